"""The cases of an involutive form."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sage.symbolic.expression import Expression

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.janet import janet_completion
from sage_symmetry.formulas.display import latex_lines, latex_text
from sage_symmetry.formulas.printing import name_to_latex
from sage_symmetry.formulas.sage_bridge import symbol
from sage_symmetry.kernel.space import Kind
from sage_symmetry.rings.component import Component, Decomposition, condition_latex, condition_lines
from sage_symmetry.rings.element import DifferentialPolynomial, equation_of


class InvolutiveCase(Component):
    """
    A component whose equations are complete in Janet's sense. Each prints with its multiplicative variables.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
        sage: R.ideal(["u_xx", "u_tt"]).involutive_form()[0]
        u_tt = 0   [t]
        u_xx = 0   [x, t]
        u_xtt = 0  [t]
    """

    def __init__(self, ring: Any, leaf: Branch) -> None:
        super().__init__(ring, leaf)
        # Completed here, while the caller's deadline is in force.
        self._cones = {} if leaf.is_open else self._complete(leaf.copy())

    def _complete(self, leaf: Branch) -> dict[DifferentialPolynomial, tuple[str, ...]]:
        space, chain = leaf.space, leaf.chain
        cones: dict[int, tuple[str, ...]] = {slot: () for slot in chain.elements if space.atoms[slot].kind != Kind.JET}
        for name, own in space.unknowns.items():
            variables = [variable for variable in chain.ranking.derivations if variable in own]
            leaders = [space.atoms[slot].orders for slot in chain.elements if space.atoms[slot].name == name]
            ordered = [tuple(orders[own.index(variable)] for variable in variables) for orders in leaders]
            for orders, free in janet_completion(ordered).items():
                slot = space.jet(name, tuple(orders[variables.index(variable)] for variable in own))
                cones[slot] = tuple(variables[position] for position in free)
        lowest_first = sorted(cones, key=lambda slot: chain.rank(slot) or ())
        return {equation_of(self._ring, space, chain.reducer(slot)): cones[slot] for slot in lowest_first}

    @cached_property
    def _description(self) -> tuple[tuple[DifferentialPolynomial, ...], tuple[DifferentialPolynomial, ...]]:
        equations, nonzero = self._describe()
        return equations if self.is_open() else tuple(self._cones), nonzero

    def _repr_(self) -> str:
        if not self._cones:
            return super()._repr_()
        lines = condition_lines(self._cones, ())
        width = min(max(map(len, lines)), 60)
        rows = [f"{line:{width}}  [{', '.join(free)}]" for line, free in zip(lines, self._cones.values())]
        return "\n".join(rows + condition_lines((), self.nonzero()))

    def _latex_(self) -> str:
        if not self._cones:
            return super()._latex_()
        rows = [
            rf"{line} \qquad {latex_text('[')}{', '.join(map(name_to_latex, free))}{latex_text(']')}"
            for line, free in zip(condition_latex(self._cones, ()), self._cones.values())
        ]
        return latex_lines(rows + condition_latex((), self.nonzero()))

    def multiplicative_variables(self) -> dict[DifferentialPolynomial, tuple[Expression, ...]]:
        """
        Return a dictionary from each equation to its multiplicative variables.

        Each derivative of a leader arises exactly once by differentiating an equation by such variables.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_x - u", "u_t"]).involutive_form()[0].multiplicative_variables()
            {u_t: (t,), u_x - u: (x, t)}
        """
        self._finished_leaf()
        return {p: tuple(map(symbol, free)) for p, free in self._cones.items()}


@dataclass
class InvolutiveForm(Decomposition):
    def present(self, value: Branch) -> InvolutiveCase:
        return InvolutiveCase(self.ring, value)
