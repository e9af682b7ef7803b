"""One case of a classification, as users see it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from sage.rings.infinity import Infinity
from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.display import Entries, Formulas, Listing, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.operations import functions_in, names_in
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.assumptions import GENERIC
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import LinearProblem
from sage_symmetry.jets.problems.solution_space import Row, SolutionSpace, rows_of, solved_problem
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.rings.component import condition_latex, condition_lines
from sage_symmetry.rings.element import DifferentialPolynomial
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.classification.conditions import as_one, written
from sage_symmetry.symmetry.classification.forms import restricted, solved_forms, unsolved_form
from sage_symmetry.symmetry.classification.members import (
    Form,
    form_entries,
    form_inequations,
    form_trees,
    member_model,
    on_each_region,
    read_member,
)
from sage_symmetry.symmetry.classification.normal_forms import SOLVING_WORK, CaseMembers
from sage_symmetry.symmetry.classification.partition import DEGENERATE, UNDEFINED, Region
from sage_symmetry.symmetry.classification.rows import TableRow
from sage_symmetry.symmetry.classification.sign_cases import Bound, Side
from sage_symmetry.symmetry.equivalence.algebra import for_users
from sage_symmetry.symmetry.equivalence.transformations import readable

Polynomials = tuple[DifferentialPolynomial, ...]
# The general solver's forms are kept if they take no more work than this; else the classifying equations give them.
_QUICK_SOLVING = MILLION


def _shortest_first(elements: Iterable[DifferentialPolynomial]) -> Polynomials:
    return tuple(sorted(elements, key=lambda p: (len(str(p)), str(p))))


class Question(NamedTuple):
    """What is classified, the class that shows the answers for a member, and a factor on the work for each case."""

    problem: LinearProblem
    result: type[SolutionSpace]
    effort: float = 1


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
        question: Question,
        side: Side,
        row: TableRow,
        bounds: Sequence[Bound],
        later: Mapping[Region, int],
        place: tuple[int, int] | None = None,
    ) -> None:
        """
        ``later`` has the numbers of the rows that this one may cite, by their regions.

        ``place`` is its own number and that of all cases, if it stands in a table.
        """
        self._place = place
        self._question = question
        self._model, self._side, self._bounds = question.problem.model, side, bounds
        self._row, self._head = row, row.head
        self._shown, self._excluded = row.abbreviated(later)
        self._members = CaseMembers(side, row, bounds)

    def _written(self, polys: Iterable[Poly]) -> Polynomials:
        return written(self._side.model, self._row.space, polys)

    @property
    def _equations(self) -> Polynomials:
        return self._members.equations

    @cached_property
    def _single_inequations(self) -> Polynomials:
        return _shortest_first(self._written(polys[0] for polys in self._row.inequations if len(polys) == 1))

    def _exceptions(self) -> list[Polynomials]:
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
        verdicts = set(map(self._members.holds, members))
        if len(verdicts) != 1:
            raise UndecidedError("the case of this member depends on a sign inside its formulas; write it for one sign")
        (verdict,) = verdicts
        if self._side.model.space.taken_positive and (verdict or not self._side.bounds):
            self._side.check_region(members[0])
        return verdict

    def _holds_form(self, form: Form) -> bool:
        member = read_member(self._side.model, form)
        return self._members.has_real_parameters(member) and (not form.is_explicit() or self._members.holds(member))

    def _solved_forms(self) -> list[Form]:
        model, forms = self._side.model, []
        for leaf in self._members.leaves():
            allowance = _QUICK_SOLVING if model.arbitrary_functions() else 10 * SOLVING_WORK
            solved = within(allowance, solved_forms, model, leaf)
            for form in [unsolved_form(model, leaf)] if solved is None else solved:
                if form not in forms and self._holds_form(form):
                    forms.append(form)
        return [restricted(model, form, self._row, self._bounds) for form in forms]

    @cached_property
    def _forms(self) -> list[Form]:
        model, members = self._side.model, self._members
        if not self._equations:
            return [restricted(model, Form(model, {}), self._row, self._bounds)]
        forms = self._solved_forms()
        unsolved = [form for form in forms if not form.is_explicit()]
        if not unsolved or self.is_open():
            return sorted(forms, key=lambda form: not form.is_explicit())
        found = [members.as_form(family.formulas) for family in members.families()]
        if members.is_gauged():
            return [*(form for form in forms if form.is_explicit()), *found, *unsolved]
        return found if members.is_complete() else [*found, *unsolved]

    def forms(self, *, timeout: float | None = None, verbose: bool | None = None) -> list[Form]:
        """
        Return the solved conditions, as dictionaries from functions and parameters to formulas.

        A form's own ``nonzero()`` rules out the values of its constants that belong to other cases. The class
        has an example.
        """
        return list(run_call(getattr, self, "_forms", timeout=timeout, verbose=verbose))

    @long_call
    def normal_forms(self, *, timeout: float | None = None, verbose: bool | None = None) -> Listing:
        """
        Return the forms up to equivalence transformations, without the constants that those can remove.

        OUTPUT:

        A list of dictionaries like those of :meth:`forms`. A sign that cannot be removed is ``epsilon``, which is 1
        or -1. Every real member is equivalent to one of them, unless the list's ``remarks()`` say otherwise.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: list(DifferentialSystem("u_t = (K(u)*u_x)_x").classify()[1].normal_forms())
            [{K(u): exp(u)}, {K(u): u^n}]
            sage: list(DifferentialSystem("u_t = u_xx + f(u)").classify()[2].normal_forms())
            [{f(u): epsilon*u*log(u)}]

        ALGORITHM:

        The equivalence generators that keep a family of forms in its shape move its constants. Each constant that
        they translate or scale is fixed in turn, and then the signs are sorted by the reflections of the class.
        """
        members = self._members
        if self.is_open():
            return Listing((), "form", ["The case is open"])
        remarks = [] if members.is_complete() else ["Forms may be missing: conditions() describes the whole case"]
        if members.has_complex_constants():
            remarks.append("Some real members need complex constants")
        return Listing([members.as_form(form.formulas) for form in members.normal_forms], "form", remarks)

    @long_call
    def normalize(
        self, member: Any, *, timeout: float | None = None, verbose: bool | None = None
    ) -> tuple[Form, Formulas]:
        """
        Return the normal form of a member of this case, and the point transformation that takes it there.

        INPUT:

        - ``member`` -- a dictionary as for :meth:`matches`

        OUTPUT:

        One of :meth:`normal_forms` with values for its constants, and the new variables as formulas in the old ones.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: case = DifferentialSystem("u_t = (K(u)*u_x)_x").classify()[1]
            sage: case.normalize({"K(u)": "-exp(3*u + 1)"})
            ({K(u): exp(u)}, {x: x, t: -t, u: 3*u + 1})
        """
        if not self.matches(member):
            raise InputError("that member does not lie in this case")
        self.dimension()
        members, given = self._members, read_member(self._side.model, member)
        formulas = members.elements.completed({n: to_tree(given.space, value) for n, value in given.values.items()})
        normal, variables = members.normalised(formulas)
        shown = for_users(members.elements, readable(variables, members.elements.coordinates))
        return Entries((members.as_form(normal), Formulas(shown)))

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
            return self._question.result(self._question.problem.for_model(self._side.model), dimension)
        values = read_member(self._side.model, member)
        if not (self._members.holds(values) if isinstance(member, Form) else self.matches(member)):
            raise InputError("that member does not lie in this case")
        return self._question.result(self._question.problem.for_model(member_model(self._side.model, values)))


class CaseOutline(NamedTuple):
    """The model of a case, its first printed line, and the numbers of the later cases that it excludes."""

    model: Model
    heading: str
    excluded: list[int]


def outline_of(case: ClassificationCase) -> CaseOutline:
    return CaseOutline(case._model, case._heading(), case._excluded)


def question_of(case: ClassificationCase) -> Question:
    return case._question


def defining_equations(case: ClassificationCase) -> Polynomials:
    """Return the conditions by which a stored case is found again."""
    return (*case._written(case._row.equations), *case._sign_equations())


class CaseRecord(NamedTuple):
    """What a table reads of a case."""

    problem: LinearProblem
    result: type[SolutionSpace]
    members: CaseMembers
    settled: Callable[[SolutionSpace], set[str]]
    place: tuple[int, int] | None


def case_record(case: ClassificationCase) -> CaseRecord:
    problem, result, _ = case._question
    return CaseRecord(problem, result, case._members, case._settled, case._place)


def condition_text(case: ClassificationCase) -> str:
    return ", ".join(case._condition_lines())


def algebras_of(case: ClassificationCase) -> list[tuple[Form, SolutionSpace]]:
    return [] if case.is_open() else [(form, case.symmetries(form)) for form in case.forms()]
