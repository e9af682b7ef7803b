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

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from sage.rings.infinity import Infinity
from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import without_included
from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.display import Entries, Listing, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.operations import functions_in, names_in
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.assumptions import GENERIC, notes, parts_note
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import LinearProblem
from sage_symmetry.jets.problems.solution_space import Row, SolutionSpace, rows_of, solved_problem
from sage_symmetry.kernel.inequalities import is_complex
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.rings.component import condition_latex, condition_lines
from sage_symmetry.rings.element import DifferentialPolynomial
from sage_symmetry.runtime.driver import Goal, run, run_call
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.symmetry.classification.conditions import as_one, written
from sage_symmetry.symmetry.classification.forms import restricted, solved_forms
from sage_symmetry.symmetry.classification.members import (
    Form,
    Member,
    form_entries,
    form_inequations,
    form_trees,
    lies_in,
    member_model,
    on_each_region,
    read_member,
)
from sage_symmetry.symmetry.classification.partition import DEGENERATE, UNDEFINED, Region, root_conditions
from sage_symmetry.symmetry.classification.rows import Partition, TableRow
from sage_symmetry.symmetry.classification.sign_cases import Bound, Side, sides

Elements = tuple[DifferentialPolynomial, ...]
# A row, with the signs that it must state.
_Entry = tuple[TableRow, list[Bound]]


def _shortest_first(elements: Iterable[DifferentialPolynomial]) -> Elements:
    return tuple(sorted(elements, key=lambda p: (len(str(p)), str(p))))


class ClassificationCase(Typeset, SageObject):
    """
    One row of a classification: exactly the members that satisfy :meth:`conditions` and :meth:`nonzero`.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: case = DifferentialSystem("u_t = (K(u)*u_x)_x", nonzero=["K(u)"]).classify()[2]
        sage: case.dimension(), case.conditions(), case.forms()
        (5, (4*K(u)*K''(u) - 7*K'(u)^2,), [{K(u): C1/(u + C2)^(4/3)}])
    """

    def __init__(
        self,
        problem: LinearProblem,
        result: type[SolutionSpace],
        side: Side,
        row: TableRow,
        bounds: Sequence[Bound],
        later: Mapping[Region, int],
    ) -> None:
        """``later`` has the numbers of the rows that this one may cite, by their regions."""
        self._problem, self._result = problem, result
        self._model, self._side, self._bounds = problem.model, side, bounds
        self._row, self._head = row, row.head
        self._shown, self._excluded = row.abbreviated(later)

    def _written(self, polys: Iterable[Poly]) -> Elements:
        return written(self._side.model, self._row.space, polys)

    @cached_property
    def _equations(self) -> Elements:
        return self._written(self._row.equations + self._row.further)

    @cached_property
    def _single_inequations(self) -> Elements:
        return _shortest_first(self._written(polys[0] for polys in self._row.inequations if len(polys) == 1))

    def _exceptions(self) -> list[Elements]:
        """Return the sets of equations that are printed, since no later rows stand for them."""
        return [self._written(polys) for polys in self._shown if len(polys) > 1]

    def _size(self) -> str:
        if self._head.failure == DEGENERATE:
            return "The system degenerates"
        if self._head.failure == UNDEFINED:
            return "The system is undefined"
        if self._head.failure:
            return "Open: the symmetries were not determined"
        return "Infinite dimension" if self._head.dimension is Infinity else f"Dimension {self._head.dimension}"

    def _heading(self) -> str:
        heading = self._size() if self._equations else f"{self._size()} in general"
        if not self._excluded:
            return heading
        *others, last = map(str, self._excluded)
        return (
            f"{heading}, outside cases {', '.join(others)} and {last}" if others else f"{heading}, outside case {last}"
        )

    def _condition_lines(self) -> list[str]:
        exceptions = [f"except where {' and '.join(condition_lines(polys, ()))}" for polys in self._exceptions()]
        signs = [bound.text() for bound in self._bounds]
        return signs + condition_lines(self._equations, self._single_inequations) + exceptions

    def _condition_latex(self) -> list[str]:
        both = latex_text(" and ")
        exceptions = [
            latex_text("except where ") + both.join(condition_latex(polys, ())) for polys in self._exceptions()
        ]
        signs = [bound.latex() for bound in self._bounds]
        return signs + condition_latex(self._equations, self._single_inequations) + exceptions

    def _settled(self, algebra: SolutionSpace) -> set[str]:
        """Return the algebra's assumptions that the case states, or about data that the generators do not hold."""
        found = solved_problem(algebra).integrated()
        answers = [*found.basis, *(family.member for family in found.families)]
        used = found.space.closure(slot for answer in answers for value in answer.values() for slot in value.slots())
        absent = self._side.model.space.names() - {found.space.atoms[slot].name for slot in used} | {
            *self._side.model.variables,
            GENERIC,
        }
        idle = (tree for tree in solved_problem(algebra).assumed() if names_in([tree]) | functions_in([tree]) <= absent)
        return {*map(str, self._single_inequations), *map(to_text, idle)}

    def _unstated(self, form: Form, algebra: SolutionSpace) -> list[Tree]:
        """Return the inequations for a form's own constants that are not among the assumptions of its algebra."""
        assumed, known = set(map(to_text, solved_problem(algebra).assumed())), self._model.names()
        constants = names_in(form_trees(form).values()) - known
        return [
            tree for tree in form_inequations(form) if names_in([tree]) & constants and to_text(tree) not in assumed
        ]

    def _lines(self) -> list[Row]:
        """Return what is printed below the conditions: each form with its algebra."""
        lines = []
        for form, algebra in algebras_of(self):
            body = rows_of(algebra, self._settled(algebra))
            if unstated := self._unstated(form, algebra):
                latex = r",\quad ".join(rf"{to_latex(tree)} \neq 0" for tree in unstated)
                body.append(Row(condition_lines((), map(to_text, unstated))[0], latex_text("where ") + latex))
            equations = [f"{key} = {formula}" for key, formula in form_entries(form).items()]
            equations += [f"{p} = 0" for p in form.remaining()]
            if equations:
                lines.append(Row(f"for {', '.join(equations)}:", latex_text("for ") + form._latex_() + latex_text(":")))
            lines += [Row(indented(row.text) if equations else row.text, r"\qquad " + row.latex) for row in body]
        return lines

    def _repr_(self) -> str:
        return "\n".join([self._heading(), *self._condition_lines(), *(row.text for row in self._lines())])

    def _latex_(self) -> str:
        lines = [latex_text(self._heading()), *self._condition_latex(), *(row.latex for row in self._lines())]
        return latex_lines(lines)

    def conditions(self) -> tuple[Any, ...]:
        """
        Return the equations for the parameters and functions. A condition ``a >= 0`` is written ``abs(a) - a``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: [case.conditions() for case in DifferentialSystem("u_t = u_xx + (abs(a) - 1)*u^2").classify()]
            [(-a + abs(a),), (a + abs(a),), (a - 1,), (a + 1,)]
        """
        return Entries((*self._equations, *self._sign_equations()))

    def _sign_equations(self) -> tuple[Any, ...]:
        values = [to_symbolic(bound.formula) for bound in self._bounds]
        return tuple(value.abs() - value for value in values)

    def nonzero(self) -> tuple[Any, ...]:
        """
        Return the expressions that do not vanish identically. With the conditions they describe this case exactly.

        Where several expressions must not all vanish, they are the coefficients of the powers of a variable.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u^n").classify()[0].nonzero()
            (n, n - 1)
            sage: cases = DifferentialSystem("u_t = (u^m*u_x)_x + u^n").classify()
            sage: cases[-1].conditions(), cases[0].nonzero()[:2]
            ((m, n), (n - 1, n*x + m))
        """
        space = self._row.space.copy()
        joint = [as_one(self._side.model, space, polys) for polys in self._row.inequations if len(polys) > 1]
        strict = [to_symbolic(bound.formula) for bound in self._bounds if bound.is_strict]
        return Entries((*self._single_inequations, *_shortest_first(written(self._side.model, space, joint)), *strict))

    def is_open(self) -> bool:
        """
        Return whether the symmetries of this case were not determined, or the system degenerates in it.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: [case.is_open() for case in DifferentialSystem("u_t = u_xx + a*u^2").classify()]
            [False, False]
        """
        return bool(self._head.failure)

    def dimension(self) -> Dimension:
        """Return the dimension of every member's symmetry algebra; the class has an example."""
        if self._head.failure:
            raise UndecidedError(f"{self._size().lower()} in this case")
        return self._head.dimension

    @long_call
    def matches(self, member: Any, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether a member lies in this case. What the dictionary leaves out stays generic, of either sign.

        INPUT:

        - ``member`` -- a dictionary from parameters and functions to formulas

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: cases = DifferentialSystem("u_t = u_xx + f(u)").classify()
            sage: [[case.dimension() for case in cases if case.matches({"f(u)": f})] for f in ("u^3", "u^3 + u")]
            [[3], [2]]
        """
        members = list(on_each_region(self._side.model, member))
        verdicts = set(map(self._holds, members))
        if len(verdicts) != 1:
            raise UndecidedError("the case of this member depends on a sign inside its formulas; write it for one sign")
        (verdict,) = verdicts
        if self._side.model.space.taken_positive and (verdict or not self._side.bounds):
            self._side.check_region(members[0])
        return verdict

    def _holds(self, member: Member) -> bool:
        is_on_side = not self._side.bounds or self._side.holds(member)
        return is_on_side and any(lies_in(member, region.leaf) for region in self._row.regions)

    def _holds_form(self, form: Form) -> bool:
        member = read_member(self._side.model, form)
        if self._side.bounds or self._model.translation.is_complex:
            parameters = [value for name, value in member.values.items() if name in self._model.parameters()]
            if any(is_complex(member.space, value) for value in parameters):
                return False
        return not form.is_explicit() or self._holds(member)

    @cached_property
    def _forms(self) -> list[Form]:
        model = self._side.model
        if not self._equations:
            return [restricted(model, Form(model, {}), self._row, self._bounds)]
        forms: list[Form] = []
        for leaf in without_included([region.leaf for region in self._row.regions]):
            for form in solved_forms(model, leaf):
                if form not in forms and self._holds_form(form):
                    forms.append(form)
        forms.sort(key=lambda form: not form.is_explicit())
        return [restricted(model, form, self._row, self._bounds) for form in forms]

    def forms(self, *, timeout: float | None = None, verbose: bool | None = None) -> list[Form]:
        """
        Return the solved conditions, as dictionaries from functions and parameters to formulas.

        A form's own ``nonzero()`` rules out the values of its constants that belong to other cases. The class
        has an example.
        """
        return list(run_call(getattr, self, "_forms", timeout=timeout, verbose=verbose))

    @long_call
    def symmetries(
        self, member: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> SolutionSpace:
        """
        Return the symmetry algebra of a member of this case, by default of its first form.

        INPUT:

        - ``member`` -- (optional) one of :meth:`forms`, or a dictionary as for :meth:`matches`

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u^n*u_x + u_xxx = 0").classify()[1].symmetries().generators()[2]
            t*d/dx + d/du
        """
        dimension = self.dimension()
        member = next(iter(self._forms), {}) if member is None else member
        is_unsolved = isinstance(member, Form) and not member.is_explicit() or not member and self._equations
        if is_unsolved:
            return self._result(self._problem.for_model(self._side.model), dimension)
        values = read_member(self._side.model, member)
        if not (self._holds(values) if isinstance(member, Form) else self.matches(member)):
            raise InputError("that member does not lie in this case")
        return self._result(self._problem.for_model(member_model(self._side.model, values)))


class CaseOutline(NamedTuple):
    """The model of a case, its first printed line, and the numbers of the later cases that it excludes."""

    model: Model
    heading: str
    excluded: list[int]


def outline_of(case: ClassificationCase) -> CaseOutline:
    return CaseOutline(case._model, case._heading(), case._excluded)


def question_of(case: ClassificationCase) -> tuple[LinearProblem, type[SolutionSpace]]:
    return case._problem, case._result


def defining_equations(case: ClassificationCase) -> Elements:
    """Return the conditions by which a stored case is found again."""
    return (*case._written(case._row.equations), *case._sign_equations())


def algebras_of(case: ClassificationCase) -> list[tuple[Form, SolutionSpace]]:
    return [] if case.is_open() else [(form, case.symmetries(form)) for form in case.forms()]


def _in_order(rows: list[_Entry]) -> list[_Entry]:
    """Return the general row of each side first, and the others by growing algebra."""
    general = {row.head.part: (row, bounds) for row, bounds in reversed(rows)}
    first = [general[part] for part in sorted(general)]
    rest = [entry for entry in rows if entry[0] is not general[entry[0].head.part][0]]
    return first + sorted(rest, key=lambda entry: (bool(entry[0].head.failure), entry[0].head.growth))


@dataclass
class Classifying(Goal):
    problem: LinearProblem
    result: type[SolutionSpace]
    sides: list[Side]
    roots: list[Branch]

    def _case(self, row: TableRow, bounds: Sequence[Bound], later: Mapping[Region, int]) -> ClassificationCase:
        return ClassificationCase(self.problem, self.result, self.sides[row.head.part], row, bounds, later)

    def present(self, value: Region) -> ClassificationCase:
        row = Partition(self.roots[value.part], [value]).alone(value)
        return self._case(row, self.sides[value.part].bounds, {})

    def _rows(self, part: int, values: list[Region]) -> list[_Entry]:
        side, regions = self.sides[part], [region for region in values if region.part == part]
        if side.bounds or self.problem.model.translation.is_complex:
            regions = [region for region in regions if not side.is_empty_on(region.leaf)]
        partition = Partition(self.roots[part], regions)
        return [(row, side.needed_bounds(partition.solutions(row)) if side.bounds else []) for row in partition.rows()]

    def conclude(self, values: list[Region]) -> Listing:
        rows = [entry for part in range(len(self.sides)) for entry in self._rows(part, values)]
        listed = _in_order([entry for entry in rows if entry[0].head.failure not in (DEGENERATE, UNDEFINED)])
        numbers = {region: number for number, (row, _) in enumerate(listed, 1) for region in row.regions}
        cases = [
            self._case(row, bounds, {region: other for region, other in numbers.items() if other > number})
            for number, (row, bounds) in enumerate(listed, 1)
        ]
        degenerate = [self._case(row, bounds, {}) for row, bounds in rows if row.head.failure == DEGENERATE]
        remarks = [f"The system degenerates for {', '.join(case._condition_lines())}" for case in degenerate]
        if len(self.sides) > 1 or self.problem.model.translation.is_complex:
            remarks.append("Parameters and arbitrary functions are real")
        if self.problem.model.arbitrary_functions():
            remarks += [f"Here {text}" for text in parts_note(self.problem.model)]
        return Listing(cases, remarks=[*remarks, *self._notes()])

    def _notes(self) -> list[str]:
        """Return what the whole table rests on, apart from the bounds that its rows state."""
        found = []
        for side in self.sides:
            space, stated = side.model.space.copy(), bool(side.bounds)
            space.taken_positive[:] = [v for v in space.taken_positive if not (stated and space.is_constant(v))]
            found += notes(replace(side.model, space=space))
        return [note[0].upper() + note[1:] for note in dict.fromkeys(found)]


def classify(problem: LinearProblem, result: type[SolutionSpace], options: Mapping[str, Any]) -> Listing:
    """Return the cases of a problem. Each shows the answers for its members as a ``result``."""
    parts = sides(problem.model)
    roots = [root_conditions(problem.for_model(side.model), part) for part, side in enumerate(parts)]
    return run(roots, Classifying(problem, result, parts, [root.branch for root in roots]), **options)
