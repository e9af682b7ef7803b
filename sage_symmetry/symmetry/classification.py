"""
Group classification, as a table.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: for case in DifferentialSystem("u_t + u^n*u_x + u_xxx = 0").classify():
    ....:     print(case.conditions(), case.dimension())
    () 3
    (n - 1,) 4
    (n,) +Infinity
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sage.rings.infinity import Infinity
from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import essential_inequations, generality, into_leaf, without_included
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.display import Entries, Listing, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.rewriting import functions_in, names_in
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.rings.component import condition_latex, condition_lines
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.cases import Goal, run, run_call
from sage_symmetry.symmetry.algebra import SymmetryAlgebra
from sage_symmetry.symmetry.assumed import GENERIC
from sage_symmetry.symmetry.forms import solved_forms
from sage_symmetry.symmetry.manifold import sheets
from sage_symmetry.symmetry.members import Form, lies_in, member_model, read_member
from sage_symmetry.symmetry.model import Model
from sage_symmetry.symmetry.regions import Region, root_conditions
from sage_symmetry.symmetry.restriction import Restriction, plain_variable


def _holds_on(p: Poly, source: Space, leaf: Branch) -> bool:
    probe = leaf.copy()
    try:
        return probe.chain.implies(into_leaf(source, probe).of_poly(p).num)
    except ZeroDivisionError:
        return False


def _lies_within(inner: Region, outer: Region) -> bool:
    return all(_holds_on(p, outer.leaf.space, inner.leaf) for p in outer.leaf.equations())


class ClassificationCase(Typeset, SageObject):
    """
    One row of a classification: the members that satisfy its conditions and lie in no more special row.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: case = DifferentialSystem("u_t = (K(u)*u_x)_x", nonzero=["K(u)"]).classify()[2]
        sage: case.dimension(), case.conditions(), case.forms()
        (5, (4*K(u)*K''(u) - 7*K'(u)^2,), [{K(u): C1/(u + C2)^(4/3)}])
    """

    def __init__(self, model: Model, regions: list[Region], excluded: list[Region]) -> None:
        self._model, self._regions, self._excluded = model, regions, excluded
        self._head = regions[0]

    def _elements(self, leaf: Branch, polys: list[Poly]) -> tuple[Any, ...]:
        """Write polynomials of a copy of a leaf in the system's own functions."""
        restriction = Restriction(self._model, leaf.space, {})
        for value in self._model.equations:
            restriction.move(value)
        plain = Space()
        move = restriction.to_plain(plain)
        written = [move.of_poly(p).num for p in polys]
        ring = _conditions_ring(self._model, leaf.space, restriction)
        return tuple(dict.fromkeys(ring._equation(plain, p) for p in written if p))

    @cached_property
    def _description(self) -> tuple[tuple[Any, ...], tuple[Any, ...], bool]:
        """Return the conditions, the inequations, and whether those exclude every more special case."""
        leaf = self._head.leaf.copy()
        candidates = [*essential_inequations(leaf)]
        for other in self._excluded:
            move = into_leaf(other.leaf.space, leaf)
            extra = [q for p in other.leaf.equations() if (q := leaf.chain.reduce(move.of_poly(p).num))]
            candidates += extra if len(extra) == 1 else []
        relaxed = Branch(leaf.space, leaf.chain.ranking, [])
        nonzero = [
            factor
            for factor in dict.fromkeys(factor for p in candidates for factor in relaxed.doubtful_factors(p))
            if not any(_holds_on(factor, leaf.space, region.leaf) for region in self._regions)
        ]
        is_exact = all(any(_holds_on(p, leaf.space, other.leaf) for p in nonzero) for other in self._excluded)
        shortest_first = sorted(self._elements(leaf, nonzero), key=lambda p: (len(str(p)), str(p)))
        return self._elements(leaf, leaf.equations()), tuple(shortest_first), is_exact

    def _size(self) -> str:
        if self._head.problem == "degenerate":
            return "The system degenerates"
        if self._head.problem:
            return "Open: the symmetries were not determined"
        return "Infinite dimension" if self._head.dimension is Infinity else f"Dimension {self._head.dimension}"

    def _heading(self) -> str:
        conditions, _, is_exact = self._description
        return self._size() + ("" if conditions else " in general") + ("" if is_exact else ", outside the later cases")

    def _algebras(self) -> list[tuple[Form, SymmetryAlgebra]]:
        return [] if self._head.problem else [(form, self.symmetries(form)) for form in self.forms()]

    def _settled(self, algebra: SymmetryAlgebra) -> set[str]:
        """Return the algebra's assumptions that the case states, or about data that the generators do not hold."""
        fields = [*algebra.generators(), *(family.generator() for family in algebra.families())]
        used = [tree for field in fields for tree in field._trees.values()]
        absent = self._model.space.names() - (names_in(used) | functions_in(used)) | {*self._model.variables, GENERIC}
        idle = (tree for tree in algebra._assumed() if names_in([tree]) | functions_in([tree]) <= absent)
        return {*map(str, self.nonzero()), *map(to_text, idle)}

    def _repr_(self) -> str:
        lines = [self._heading(), *condition_lines(*self._description[:2])]
        for form, algebra in self._algebras():
            body = algebra._lines(self._settled(algebra))
            lines += [f"for {form._written()}:", *map(indented, body)] if form._written() else body
        return "\n".join(lines)

    def _latex_(self) -> str:
        lines = [latex_text(self._heading()), *condition_latex(*self._description[:2])]
        for form, algebra in self._algebras():
            lines += [latex_text("for ") + form._typeset() + latex_text(":")] if form._written() else []
            lines += [r"\qquad " + line for line in algebra._latex_lines(self._settled(algebra))]
        return latex_lines(lines)

    def conditions(self) -> tuple[Any, ...]:
        """Return the equations for the parameters and functions; the class has an example."""
        return Entries(self._description[0])

    def nonzero(self) -> tuple[Any, ...]:
        """
        Return expressions that vanish for no member. A special case of several conditions is not excluded by them.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u^n").classify()[0].nonzero()
            (n, n - 1)
        """
        return Entries(self._description[1])

    def is_open(self) -> bool:
        """
        Return whether the symmetries of this case were not determined, or the system degenerates in it.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: [case.is_open() for case in DifferentialSystem("u_t = u_xx + a*u^2").classify()]
            [False, False]
        """
        return bool(self._head.problem)

    def dimension(self) -> Any:
        """Return the dimension of every member's symmetry algebra; the class has an example."""
        if self._head.problem:
            raise UndecidedError(f"{self._size().lower()} in this case")
        return self._head.dimension

    def matches(self, member: Any) -> bool:
        """
        Return whether a member lies in this case. What the dictionary leaves out stays generic.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: cases = DifferentialSystem("u_t = u_xx + f(u)").classify()
            sage: [[case.dimension() for case in cases if case.matches({"f(u)": f})] for f in ("u^3", "u^3 + u")]
            [[3], [2]]
        """
        values = read_member(self._model, member)
        return any(lies_in(values, region.leaf) for region in self._regions)

    @cached_property
    def _forms(self) -> list[Form]:
        if not self.conditions():
            return [Form(self._model, {})]
        forms: list[Form] = []
        for leaf in without_included([region.leaf for region in self._regions]):
            for form in solved_forms(self._model, leaf):
                if form not in forms and (not form.is_explicit() or self.matches(form)):
                    forms.append(form)
        return sorted(forms, key=lambda form: not form.is_explicit())

    def forms(self, *, timeout: float | None = None, verbose: bool | None = None) -> list[Form]:
        """
        Return the solved conditions, as dictionaries from functions and parameters to formulas.

        Special values of their constants may belong to later cases. The class has an example.
        """
        return list(run_call(getattr, self, "_forms", timeout=timeout, verbose=verbose))

    def symmetries(
        self, member: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> SymmetryAlgebra:
        """
        Return the symmetry algebra of a member of this case, by default of its first form.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u^n*u_x + u_xxx = 0").classify()[1].symmetries().generators()[2]
            t*d/dx + d/du
        """
        return run_call(self._symmetries, member, timeout=timeout, verbose=verbose)

    def _symmetries(self, member: Any) -> SymmetryAlgebra:
        dimension = self.dimension()
        member = next(iter(self._forms), {}) if member is None else member
        is_unsolved = isinstance(member, Form) and not member.is_explicit() or not member and self.conditions()
        if is_unsolved:
            return SymmetryAlgebra(self._model, sheets(self._model), dimension)
        if not self.matches(member):
            raise InputError("that member does not lie in this case")
        model = member_model(self._model, read_member(self._model, member))
        return SymmetryAlgebra(model, sheets(model))


def _conditions_ring(model: Model, space: Space, restriction: Restriction) -> Any:
    """Return a ring in which functions of plain variables are the indeterminates."""
    names = Space(space.variables)
    for name, arguments in restriction.arguments.items():
        written = tuple(plain_variable(space, argument) for argument in arguments)
        if written == space.unknowns[name]:
            names.unknowns[name] = space.unknowns[name]
        else:
            names.function(name, (), (), Kind.ARBITRARY)
    for name in model.parameters():
        names.symbol(name)
    return ring_of(names)


def _merged(model: Model, regions: list[Region]) -> list[ClassificationCase]:
    """Put each region into the most special earlier row that has its symmetries and whose conditions it satisfies."""
    rows: list[list[Region]] = []
    for region in sorted(regions, key=lambda region: generality(region.leaf)):
        size = (region.growth, region.problem)
        hosts = [row for row in rows if (row[0].growth, row[0].problem) == size and _lies_within(region, row[0])]
        if hosts:
            hosts[-1].append(region)
        else:
            rows.append([region])
    rows[1:] = sorted(rows[1:], key=lambda row: (bool(row[0].problem), row[0].growth))
    return [
        ClassificationCase(
            model, row, [other[0] for other in rows if other is not row and _lies_within(other[0], row[0])]
        )
        for row in rows
    ]


@dataclass
class Classifying(Goal):
    model: Model

    def present(self, value: Region) -> ClassificationCase:
        return ClassificationCase(self.model, [value], [])

    def conclude(self, values: list[Region]) -> Listing:
        cases = _merged(self.model, values)
        degenerate = [case for case in cases if case._head.problem == "degenerate"]
        remarks = [
            f"The system degenerates for {', '.join(condition_lines(case.conditions(), ()))}" for case in degenerate
        ]
        return Listing([case for case in cases if case not in degenerate], remarks=remarks)


def classify(model: Model, options: Mapping[str, Any]) -> Listing:
    return run([root_conditions(model)], Classifying(model), **options)
