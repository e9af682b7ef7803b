"""
The solutions that one generator leaves invariant, with a case for each special value of its constants.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("u_t = u_xx").invariant_solutions({"x": 1, "u": "a*u"})
    Solution 1:
      u = C1*exp((a*t + x)*a)
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from sage_symmetry.closed_forms.algebraic import polynomial_roots
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ZERO,
    depends,
    has_imaginary_unit,
    has_integral,
    simplicity,
    size,
    substitute,
)
from sage_symmetry.closed_forms.simplify import (
    MAX_TIDIED,
    coefficients_in,
    fraction,
    irreducible_factors,
    reduced,
    vanishes,
)
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.display import Listing
from sage_symmetry.formulas.operations import ONE, all_names, names_in, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Name, Sum, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.system import SystemBase, model_of
from sage_symmetry.kernel.symbolic import linear_coefficients
from sage_symmetry.runtime.cpu_limit import GaveUp
from sage_symmetry.runtime.driver import Case, Finished, Goal, run
from sage_symmetry.runtime.limits import checkpoint, isolated
from sage_symmetry.runtime.work import MILLION, limited, room, within
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.repeats import is_member, specialised, without_repeats
from sage_symmetry.solutions.simplify import simplified, simplified_at
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.coordinates import numbered
from sage_symmetry.symmetry.reduction.group_action import image_under
from sage_symmetry.symmetry.reduction.reduced_equations import assumed_in
from sage_symmetry.symmetry.reduction.reduction import names_of, require_symmetry
from sage_symmetry.symmetry.solutions import candidates
from sage_symmetry.symmetry.solutions.families import InvariantSolution
from sage_symmetry.symmetry.solutions.lists import InvariantRecord, led_to, with_fresh_names, without_spurious_constants
from sage_symmetry.symmetry.solutions.reduced_systems import Effort, SolutionSearch, shown, whole
from sage_symmetry.symmetry.solutions.routes import invariant_families, surface_model
from sage_symmetry.symmetry.vector_field import as_vector_field

THOROUGH = Effort(30 * MILLION, thorough=True, is_exhaustive=True)
# One generator may take the work of so many attempts.
_ATTEMPTS = 5
# The most work for one attempt in a special case or a second reduction, and for all second reductions of a system.
_SIDE_WORK = 8 * MILLION
_AGAIN_WORK = 16 * MILLION
# The most for letting one group act on one solution.
_SPREAD_WORK = 200_000
Values = dict[str, Tree]


@dataclass(frozen=True)
class Outcome:
    solutions: tuple[InvariantRecord, ...] = ()
    remarks: tuple[str, ...] = ()
    # Whether nothing was given up or left out.
    is_exhaustive: bool = False


def _field_at(generator: PointField, values: Mapping[str, Tree]) -> PointField:
    return PointField(generator.independent, generator.dependent, simplified_at(generator.trees, values))


def _solved(condition: Tree, constants: Sequence[str]) -> tuple[list[Values], list[Tree]] | None:
    """Solve for one of the constants. Return the roots, and what else was divided by."""
    expression = to_symbolic(condition)
    shapes = [(coefficients_in(expression, symbol(name)), name) for name in reversed(constants)]
    usable = [(polynomial, name) for polynomial, name in shapes if polynomial and len(polynomial) > 1]
    if not usable:
        return None
    polynomial, name = min(usable, key=lambda pair: (len(pair[0]), size(pair[0][-1]), bool(pair[0][-1].variables())))
    roots, complete = polynomial_roots(polynomial, cubics=False)
    return ([{name: from_symbolic(root)} for root, _ in roots], [from_symbolic(polynomial[-1])]) if complete else None


def _factors(trees: Iterable[Tree], variables: Sequence[str]) -> list[Tree]:
    """Return irreducible constants, one of which vanishes wherever one of the formulas does identically."""
    found: list[Any] = []
    symbols = [symbol(x) for x in variables]
    for tree in trees:
        with suppress(*DEAD_ENDS):
            expression = fraction(to_symbolic(tree))[0]
            if depends(expression, *symbols):
                expression = min((row[0] for row in linear_coefficients([expression], symbols)), key=simplicity)
            for base, _ in irreducible_factors(expression):
                if base.variables() and not any(vanishes(base - old) or vanishes(base + old) for old in found):
                    found.append(base)
    return [from_symbolic(base) for base in sorted(found, key=simplicity)]


@dataclass(frozen=True, eq=False)
class Invariance(Case):
    """
    One generator at the special ``values`` of its constants, which solve ``conditions``.

    Where something in ``elsewhere`` vanishes, another case is in charge. With ``is_own``, the generator was chosen
    by the package, and its constants become constants of the solutions.
    """

    model: Model
    generator: PointField
    effort: Effort
    is_own: bool
    taken: frozenset[str] = frozenset()
    values: Values = field(default_factory=dict)
    conditions: tuple[Tree, ...] = ()
    elsewhere: tuple[Tree, ...] = ()
    is_extra: bool = False

    def describe(self) -> str:
        where = ", ".join(f"{to_text(tree)} = 0" for tree in self.conditions)
        return f"{self.generator}" + (f" where {where}" if where else "")

    def specialised_generator(self) -> str:
        return str(_field_at(self.generator, self.values))

    def size(self) -> int:
        return len(self.conditions)

    def _names(self) -> set[str]:
        return {*self.taken, *names_of(self.model, self.generator)}

    def step(self) -> list[Case | Finished]:
        """Work in a process of its own, since a single operation on polynomials can hang."""
        try:
            return limited(_ATTEMPTS * self.effort.work, isolated, self.explore, is_attempt=True)
        except GaveUp as error:
            generator = _field_at(self.generator, self.values)
            unsolved = whole(surface_model(self.model, generator)).replace(
                conditions=self.conditions, notes=notes(self.model)
            )
            kept = (led_to(unsolved, generator, self.values),) if self.effort.is_exhaustive else ()
            return [Finished(Outcome(kept, (f"For {self.describe()}: gave up, as {error}",)))]

    def explore(self) -> list[Case | Finished]:
        generator = _field_at(self.generator, self.values)
        constants = candidates.constants_of(self.model, generator)
        search = SolutionSearch(self.effort, self._names(), reduce_again)
        found, assumed, smaller = invariant_families(search, self.model, generator, constants)
        variables = [*self.model.variables, *(x for solution in found for x in solution.invariants)]
        # While equations remain, the explicit solutions are only examples, and their special values are among those.
        widest = [s for s in found if not s.is_explicit()] or found
        divisors = _factors([*assumed, *(tree for s in widest if not s.conditions for tree in s.nonzero)], variables)
        own = {name for solution in found for name in solution.constants}
        children, unsplit = self._special_cases(
            [tree for tree in divisors if names_in([tree]).isdisjoint(own)], constants
        )
        if smaller is not None and constants and not all(solution.is_explicit() for solution in found):
            hints = search.attempt(
                "the search for exact cases", lambda: list(candidates.exact_values(smaller, constants))
            )
            extra = [hint for hint in _factors(hints or [], ()) if hint not in divisors]
            children += [replace(case, is_extra=True) for case in self._special_cases(extra, constants)[0]]
        solutions = [
            self._finished(
                search, s, constants, [t for t in _factors([*assumed, *s.nonzero], variables) if t in unsplit]
            )
            for s in found
        ]
        kept = tuple(solution for solution in solutions if solution is not None)
        remarks = [f"For {self.describe()}: {remark}" for remark in dict.fromkeys(search.remarks)]
        if self.effort.is_exhaustive and unsplit and not kept:
            where = ", ".join(f"{to_text(tree)} != 0" for tree in unsplit)
            remarks.append(f"For {self.describe()}: there are none if {where}")
        return [Finished(Outcome(kept, tuple(remarks), is_exhaustive=not search.remarks)), *children]

    def _is_wanted(self, solution: SolutionRecord) -> bool:
        if self.is_extra and not solution.is_explicit():
            return False
        return self.effort.is_exhaustive or not solution.is_residual

    def _special_cases(self, divisors: list[Tree], constants: Sequence[str]) -> tuple[list[Invariance], list[Tree]]:
        """Return a case for the zeros of each divisor, and the divisors that no constant of the generator can meet."""
        cases, unsplit, passed = [], [], list(self.elsewhere)
        queue = list(divisors)
        for divisor in queue:
            checkpoint()
            solved = _solved(divisor, constants)
            if solved is None:
                unsplit.append(divisor)
                continue
            # Where the leading coefficient vanishes the root is no use, so that is a case too.
            queue += [tree for tree in _factors(solved[1], ()) if tree not in queue and names_in([tree]) & {*constants}]
            for root in solved[0]:
                with suppress(ZeroDivisionError):
                    values = {name: simplified(with_values(tree, root)) for name, tree in self.values.items()}
                    elsewhere = tuple(simplified(with_values(tree, root)) for tree in passed)
                    if any(vanishes(to_symbolic(tree)) for tree in elsewhere):
                        continue
                    if _is_usable(_field_at(self.generator, values | root)):
                        effort = replace(
                            self.effort, work=min(self.effort.work, _SIDE_WORK), thorough=False, is_deep=False
                        )
                        condition = divisor if len(solved[0]) == 1 else _as_condition(root)
                        cases.append(
                            replace(
                                self,
                                effort=effort,
                                values=values | root,
                                conditions=(*self.conditions, condition),
                                elsewhere=elsewhere,
                            )
                        )
            passed.append(divisor)
        return cases, unsplit

    def _finished(
        self, search: SolutionSearch, solution: SolutionRecord, constants: Sequence[str], unsplit: list[Tree]
    ) -> InvariantRecord | None:
        """Apply the solution's own conditions, check it, and tidy its constants."""
        values, conditions = dict(self.values), list(self.conditions)
        try:
            while (root := _adjustment(solution, constants)) is not None:
                conditions.append(_as_condition(root))
                solution = specialised(solution, root)
                values = {name: simplified(with_values(tree, root)) for name, tree in values.items()} | root
            if not _is_usable(_field_at(self.generator, values)):
                return None
        except ZeroDivisionError:
            return None
        if solution.is_explicit() and not solution.conditions:
            solution = solution.replace(
                formulas={u: _without_idle_names(t, self.model.independent) for u, t in solution.formulas.items()}
            )
            generic = unsplit if self.effort.is_exhaustive else []
            try:
                defined = assumed_in(solution.formulas.values(), self.model.independent)
            except (InputError, *DEAD_ENDS):
                # The check below says what is wrong with the formulas.
                defined = list(solution.nonzero)
            solution = solution.replace(nonzero=dict.fromkeys([*generic, *defined]))
        present = names_in([*solution.formulas.values(), *solution.remaining, *solution.invariants.values()])
        own = [name for name in constants if self.is_own and name in present]
        free = [name for name in solution.constants if name in present or name in names_in(solution.conditions)]
        used = all_names([*solution.formulas.values(), *solution.remaining, *solution.conditions])
        functions = {name: variables for name, variables in solution.functions.items() if name in used}
        solution = solution.replace(constants=[*own, *free], functions=functions)
        if self.is_own or len(values) == len(self.values):
            solution, fixed = without_spurious_constants(solution)
            with suppress(ZeroDivisionError):
                merged = {name: simplified(with_values(tree, fixed)) for name, tree in values.items()} | fixed
                values = merged if _is_usable(_field_at(self.generator, merged)) else values
        # Values may hold constants of the solution, so they are renamed with it.
        carried = solution.replace(conditions=[*solution.conditions, *conditions, *values.values()])
        carried = with_fresh_names(carried, self._names(), own)
        cut = len(carried.conditions) - len(values)
        values = dict(zip(values, carried.conditions[cut:]))
        solution = carried.replace(conditions=carried.conditions[: len(solution.conditions) if self.is_own else cut])
        if not self._is_wanted(solution) or not search.passes(self.model, solution):
            return None
        generator = _field_at(self.generator, values)
        given = {name: tree for name, tree in values.items() if not self.is_own and name in self._names()}
        return led_to(lifting.with_notes(self.model, solution), generator, given, self.is_own)


def _without_idle_names(tree: Tree, variables: Sequence[str]) -> Tree:
    """A quotient with complex coefficients can be constant without cancelling as written."""
    expression = to_symbolic(tree)
    if not has_imaginary_unit(expression) or has_integral(expression) or size(expression) > MAX_TIDIED:
        return tree
    for name in (x for x in map(symbol, variables) if expression.has(x)):
        with suppress(*DEAD_ENDS):
            if vanishes(expression.diff(name)):
                expression = reduced(substitute(expression, {name: ZERO}))
                tree = from_symbolic(expression)
    return tree


def _as_condition(root: Values) -> Tree:
    ((name, value),) = root.items()
    return from_symbolic(fraction(symbol(name) - to_symbolic(value))[0])


def _adjustment(solution: SolutionRecord, constants: Sequence[str]) -> Values | None:
    for condition in solution.conditions:
        # A condition that the ODE solver made begins with the constant that it is solved for.
        first = condition.terms[0] if isinstance(condition, Sum) else condition
        solved = _solved(condition, [name for name in constants if Name(name) == first] or constants)
        if solved is not None and len(solved[0]) == 1:
            return solved[0][0]
    return None


def _is_usable(generator: PointField) -> bool:
    try:
        return not all(vanishes(to_symbolic(tree)) for tree in generator.trees.values())
    except InputError:
        return False


def reduce_again(search: SolutionSearch, model: Model) -> list[SolutionRecord]:
    """Return the explicit solutions of an unsolved reduced system that its own symmetries give."""
    found: list[InvariantRecord] = []
    used: list[PointField] = []
    effort = Effort(min(search.effort.work // 2, _SIDE_WORK), thorough=False, is_exhaustive=False)

    def fields() -> Iterator[PointField]:
        if len(model.independent) > 1:
            yield from candidates.translations(model, search.taken)
        if search.effort.is_deep or len(model.independent) == 1:
            yield from candidates.classical_fields(search, model)

    def collect() -> None:
        for generator in fields():
            used.append(generator)
            queue: list[Any] = [Invariance(model, generator, effort, True, frozenset(search.taken))]
            for item in queue:
                if isinstance(item, Finished):
                    found.extend(solution for solution in item.value.solutions if solution.is_explicit())
                else:
                    queue += item.explore()

    try:
        limited(min(search.effort.work, _AGAIN_WORK), collect)
    except GaveUp:
        search.remarks.append(f"gave up on reducing {shown(model)} further")
    if len(model.independent) > 1:
        return list(without_repeats(found))
    shifts = [x for x in model.independent if x in candidates.absent_variables(model)]
    used += [PointField(model.independent, model.dependent, {x: ONE}) for x in shifts]
    plain = [generator for generator in used if not candidates.constants_of(model, generator)]
    return [_spread(search, solution, plain) for solution in without_repeats(found)]


def _spread(search: SolutionSearch, solution: SolutionRecord, generators: Sequence[PointField]) -> SolutionRecord:
    """Restore the constants that the choice of an optimal system has fixed, by letting the group act."""
    if solution.functions:
        return solution
    for generator in generators:
        name = next(numbered("C", search.taken | all_names(solution.all_trees())))
        with suppress(InputError, *DEAD_ENDS):
            wider = within(_SPREAD_WORK, _wider_image, generator, solution, name)
            solution = solution if wider is None else wider
    return solution


def _wider_image(generator: PointField, solution: SolutionRecord, constant: str) -> SolutionRecord | None:
    moved = image_under(generator, solution, constant)
    return moved if moved.is_explicit() and not is_member(moved, solution) and is_member(solution, moved) else None


@dataclass
class Solutions(Goal):
    """Collects outcomes. If ``generator`` is given, the proof that it has no solutions is an error."""

    generator: PointField | None = None
    notes: Sequence[str] = ()

    def listing(self, solutions: Sequence[InvariantRecord], remarks: Sequence[str], outcomes: list[Any]) -> Listing:
        """Write the records, which come from these outcomes, for the user."""
        shown = [
            InvariantSolution(s, None if s.generator is None else as_vector_field(s.generator), s.is_shown)
            for s in solutions
        ]
        return Listing(shown, "solution", remarks)

    def present(self, value: Outcome) -> Listing:
        return self.listing(value.solutions, value.remarks, [value])

    def conclude(self, values: list[Outcome]) -> Listing:
        found = [solution for outcome in values for solution in outcome.solutions]
        solutions = without_repeats(found, allowance=0.8 * room())
        remarks = list(dict.fromkeys(remark for outcome in values for remark in outcome.remarks))
        is_exhaustive = all(outcome.is_exhaustive for outcome in values)
        remarks += [note[0].upper() + note[1:] for note in self.notes]
        if self.generator is not None and not solutions and is_exhaustive:
            raise InputError(". ".join([f"{self.generator} has no invariant solutions", *remarks]))
        return self.listing(solutions, remarks, values)


@dataclass(frozen=True, eq=False)
class _Start(Case):
    system: SystemBase
    generator: PointField

    def describe(self) -> str:
        return str(self.generator)

    def step(self) -> list[Case | Finished]:
        require_symmetry(self.system, self.generator)
        return [Invariance(model_of(self.system), self.generator, THOROUGH, False)]


def invariant_solutions(
    system: SystemBase, generator: PointField, *, timeout: float | None, verbose: bool | None, executor: Any
) -> Listing:
    """Return the solutions of the system together with the invariant surface conditions."""
    goal = Solutions(generator, notes(model_of(system)))
    return run([_Start(system, generator)], goal, timeout=timeout, verbose=verbose, executor=executor)
