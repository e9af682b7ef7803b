"""Generators that depend on functions or constants."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import essential_inequations, into_leaf
from sage_symmetry.formulas.build import walk
from sage_symmetry.formulas.display import Entries, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.rewriting import rewritten
from sage_symmetry.formulas.sage_bridge import symbol, undefined_function
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.fields import VectorField
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.rings.component import condition_latex
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.solvers.steps.composition import written
from sage_symmetry.symmetry.classification.members import Form
from sage_symmetry.symmetry.nonclassical.equations import Setting


class Family(Typeset, SageObject):
    """
    Generators that depend on arbitrary functions or constants, which may have to satisfy constraints.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: (family,) = DifferentialSystem("u_t = u_xx").symmetries().families()
        sage: family.generator(), family.constraints(), family.functions()
        (f(x, t)*d/du, (f_xx - f_t,), (f(x, t),))
    """

    _stored = "_generator _functions _constraints"

    def __init__(
        self, generator: VectorField, functions: dict[str, tuple[str, ...]], constraints: Iterable[Any]
    ) -> None:
        self._generator, self._functions, self._constraints = generator, functions, tuple(constraints)

    def _repr_(self) -> str:
        constraints = ", ".join(f"{p} = 0" for p in self._constraints)
        return f"{self._generator}, where {constraints}" if constraints else repr(self._generator)

    def _latex_(self) -> str:
        constraints = r",\quad ".join(condition_latex(self._constraints, ()))
        return self._generator._latex_() + (r",\quad " + latex_text("where ") + constraints if constraints else "")

    def generator(self) -> VectorField:
        """Return the general member; the class has an example."""
        return self._generator

    def constraints(self) -> tuple[Any, ...]:
        """Return differential polynomials that the functions must annul; the class has an example."""
        return Entries(self._constraints)

    def functions(self) -> tuple[Any, ...]:
        """Return the functions, applied to their variables; the class has an example."""
        return tuple(undefined_function(name)(*map(symbol, own)) for name, own in self._functions.items() if own)


class NonclassicalFamily(Family):
    """
    Nonclassical symmetries with free constants or functions, for the parameters and functions of :meth:`member`.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: found = DifferentialSystem("u_t = u_xx + u*(1 - u)*(u - a)").nonclassical_symmetries()
        sage: sorted({family.member()["a"] for C in found for family in C.families() if family.conditions()})
        [-1, 1/2, 2]
        sage: (family,) = found[0].families()
        sage: family.generator(), family.constants(), family.functions(), family.nonzero()
        (C1*d/dx + d/dt, (C1,), (), ())
    """

    _stored = "_member _solution _rest"

    def __init__(self, model: Model, names: Mapping[str, str], known: Mapping[str, Tree], solution: Any) -> None:
        formulas = solution._formulas_()
        trees = {**known, **{variable: formulas[name] for variable, name in names.items()}}
        super().__init__(VectorField(model.independent, model.dependent, trees), {}, solution.remaining())
        data = {name: tree for name, tree in solution._shown().items() if name in model.arbitrary_functions()}
        self._member = Form(model, {**data, **solution._values})
        self._solution = solution
        # All that the solution says beside the coefficients.
        self._rest = solution._replace(formulas={name: tree for name, tree in formulas.items() if name in data})

    def _is_real(self) -> bool:
        """Whether this is a field for a system with complex unknowns, whose determining equations hold more."""
        field, solution = self._generator, self._solution
        if not field._door().is_complex:
            return True
        door, trees = Translation(tuple(field._trees), ()), [*field._trees.values(), *solution._values.values()]
        if any(IMAGINARY_UNIT in walk(tree) for tree in (*solution._remaining, *solution._conditions)):
            return False
        return door.real_region(trees) is not None

    def _has_rest(self) -> bool:
        rest = self._rest
        return bool(rest._trees or rest._conditions or rest._nonzero or rest._remaining or rest._functions)

    def _repr_(self) -> str:
        return "\n".join([repr(self._generator), *([indented(repr(self._rest))] if self._has_rest() else [])])

    def _latex_(self) -> str:
        rest = [r"\qquad " + self._rest._latex_()] if self._has_rest() else []
        return latex_lines([self._generator._latex_(), *rest])

    def functions(self) -> tuple[Any, ...]:
        """Return the free and the constrained functions, as for a solution."""
        return self._solution.functions()

    def constants(self) -> tuple[Any, ...]:
        """Return the free constants, as for a solution."""
        return self._solution.constants()

    def conditions(self) -> tuple[Any, ...]:
        """Return the equations that parameters and constants must satisfy; the class has an example."""
        return self._solution.conditions()

    def nonzero(self) -> tuple[Any, ...]:
        """Return the expressions that must not vanish, as for a solution."""
        return self._solution.nonzero()

    def member(self) -> Form:
        """Return the parameters and functions of the system that this family fixes; the class has an example."""
        return self._member


def unsolved(setting: Setting, leaf: Branch) -> Solution:
    """Write a finished leaf as one solution, whose remaining equations are the leaf's chain."""
    space, origin = leaf.space, setting.space()
    exporter = Exporter(space, leaf.chain.rank)
    move = into_leaf(origin, leaf)
    formulas = {
        name: written(space, leaf.chain.normal_form(move(origin.value(origin.jet(name))))) for name in origin.unknowns
    }
    equations = [Rational(exporter.tidy(p)) for p in leaf.chain.polynomials()]
    constants = [name for name, own in space.unknowns.items() if not own]
    names: dict[Tree, Tree] = {Jet(name): Name(name) for name in constants}

    def as_equation(value: Rational) -> Tree:
        return rewritten(exporter.collected(value), lambda node: names.get(node, node))

    return Solution(
        formulas,
        setting.model.variables,
        constants=constants,
        functions={name: own for name, own in space.unknowns.items() if own},
        conditions=[written(space, value) for value in equations if space.is_constant(value)],
        nonzero=[written(space, Rational(exporter.tidy(p))) for p in essential_inequations(leaf)],
        remaining=[as_equation(value) for value in equations if not space.is_constant(value)],
        values={name: written(space, value) for name, value in leaf.images.items() if name not in origin.unknowns},
    )
