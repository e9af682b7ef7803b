"""Solutions that symmetries lead to, as users see them: with their generator, and for complex unknowns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from sage.symbolic.expression import Expression

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.display import Entries, latex_lines, latex_text
from sage_symmetry.formulas.operations import HALF, ZERO, all_names, walk, with_values
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Call, Power, Tree
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT, is_plainly_positive, may_be_imaginary
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import primitive
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.symmetry.vector_field import VectorField


class InvariantSolution(Solution):
    """
    A family of solutions, with the generator that led to it.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = (u*u_x)_x").invariant_solutions({"x": "x", "u": "2*u"})[0].constants()
        (C1,)
    """

    def __init__(self, record: SolutionRecord, field: VectorField | None = None, is_shown: bool = False) -> None:
        super().__init__(record)
        self._field, self._is_shown = field, is_shown

    def _fields_to_store(self) -> dict[str, Any]:
        return {**super()._fields_to_store(), "field": self._field, "is_shown": self._is_shown}

    def _set_stored_fields(self, fields: dict[str, Any]) -> None:
        rest = dict(fields)
        self._field, self._is_shown = rest.pop("field"), rest.pop("is_shown")
        super()._set_stored_fields(rest)

    def generator(self) -> VectorField | None:
        """
        Return the generator that led to this family, or ``None`` if the system was integrated without one.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").invariant_solutions({"x": "c", "t": 1})[0].generator()
            c*d/dx + d/dt
        """
        return self._field

    def _repr_(self) -> str:
        return super()._repr_() + (f"\nfrom {self._field}" if self._is_shown and self._field is not None else "")

    def _latex_(self) -> str:
        if not self._is_shown or self._field is None:
            return super()._latex_()
        return latex_lines([super()._latex_(), latex_text("from ") + self._field._latex_()])


def radicands(trees: Iterable[Tree]) -> list[Tree]:
    """Return what must be positive for the roots and logarithms of real quantities to be real."""
    nodes = [node for tree in trees for node in walk(tree) if may_be_imaginary(node)]
    found = [node.base for node in nodes if isinstance(node, Power)]
    found += [node.arguments[0] for node in nodes if isinstance(node, Call) and node.name == "log"]
    return [tree for tree in found if IMAGINARY_UNIT not in walk(tree)]


def _inequalities(trees: Iterable[Tree], variables: Sequence[str]) -> tuple[Tree, ...]:
    """Scale formulas by positive numbers, and leave out those that are plainly positive."""
    found = []
    for tree in trees:
        space = Space(variables)
        if not any(isinstance(node, Call) or may_be_imaginary(node) for node in walk(tree)):
            value = evaluate(space, tree)
            if value.num and value.den.is_constant():
                scaled = primitive(value.num)
                tree = Exporter(space).tree(Rational(scaled if scaled.lc() * value.num.lc() > 0 else -scaled))
        if all_names([tree]) and not is_plainly_positive(tree):
            found.append(tree)
    return tuple(dict.fromkeys(found))


class ComplexSolution(InvariantSolution):
    """
    A family of solutions for complex unknowns. It holds for real constants at which :meth:`positive` is positive.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: S = DifferentialSystem("I*psi_t + psi_xx + abs(psi)^2*psi = 0")
        sage: (soliton,) = [s for s in S.invariant_solutions({"t": 1, "psi": "I*a*psi"}) if "sech" in str(s)]
        sage: soliton.positive(), S.is_solution(soliton.subs(a=1))
        ((a,), True)
    """

    def __init__(self, record: SolutionRecord, field: VectorField | None = None, is_shown: bool = False) -> None:
        positive = _inequalities([*record.positive, *radicands(record.formulas.values())], record.variables)
        super().__init__(record.replace(positive=positive), field, is_shown)

    def _like(self, record: SolutionRecord) -> ComplexSolution:
        return ComplexSolution(record)

    def _fields_to_store(self) -> dict[str, Any]:
        return {**super()._fields_to_store(), "positive": self._record.positive}

    def positive(self) -> tuple[Expression, ...]:
        """
        Return the expressions that must be positive; the class has an example.

        OUTPUT: a tuple of symbolic expressions
        """
        return Entries(map(to_symbolic, self._record.positive))

    def _real_names(self) -> list[str]:
        return [*self._record.parameters(), *self._record.functions]

    def _repr_(self) -> str:
        facts = [f"{', '.join(names)} real"] if (names := self._real_names()) else []
        facts += [f"{to_text(tree)} > 0" for tree in self._record.positive]
        return super()._repr_() + (f"\nfor {', '.join(facts)}" if facts else "")

    def _latex_(self) -> str:
        names = ", ".join(map(name_to_latex, self._real_names()))
        facts = [names + latex_text(" real")] if names else []
        facts += [f"{to_latex(tree)} > 0" for tree in self._record.positive]
        return latex_lines([super()._latex_(), *([latex_text("for ") + r",\quad ".join(facts)] if facts else [])])

    def subs(self, values: Any = None, **named: Any) -> ComplexSolution:
        """
        Return the member at real values that meet the conditions; the class has an example.

        INPUT:

        - ``values`` -- a dictionary from constants or parameters to real values; keywords work too
        """
        trees, door = self._record.read_values(values, named), Translation(tuple(self._record.variables), ())
        for name, tree in trees.items():
            if door.splitter([tree]).tidy(tree).imaginary != ZERO:
                raise InputError(f"the value of {name} must be real")
        member = self._record.member(trees)
        positive = [with_values(tree, trees) for tree in self._record.positive]
        roots: list[Tree] = [Power(tree, HALF) for tree in positive]
        split = door.splitter(roots)
        for tree, root in zip(self._record.positive, roots):
            if split(root).imaginary != ZERO:
                raise InputError(f"this solution needs {to_text(tree)} > 0")
        return ComplexSolution(member.replace(positive=positive))
