"""From the equations alone to a list of solutions: symmetries, optimal system, reductions, no repeats."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from sage_symmetry.formulas.display import Listing
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.system import model_of, sheets_of
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.runtime.cpu_limit import GaveUp
from sage_symmetry.runtime.driver import Case, Finished, run
from sage_symmetry.runtime.limits import isolated
from sage_symmetry.runtime.work import MILLION, room, uncounted
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.reduction.lifting import with_notes
from sage_symmetry.symmetry.reduction.reduction import lower_order
from sage_symmetry.symmetry.solutions import candidates
from sage_symmetry.symmetry.solutions.invariant import Invariance, Outcome, Solutions, reduce_again
from sage_symmetry.symmetry.solutions.lists import InvariantRecord, led_to, with_fresh_names, without_spurious_constants
from sage_symmetry.symmetry.solutions.rationing import Rationed
from sage_symmetry.symmetry.solutions.reduced_systems import Effort, SolutionSearch
from sage_symmetry.symmetry.vector_field import field_of

# Many reductions lead to equations without closed solutions, so no single one may take long.
_QUICK = Effort(6 * MILLION, thorough=False, is_exhaustive=False)
_PATIENT = replace(_QUICK, work=15 * MILLION)
# The most generators that are used for a system in three or more variables.
_MAX_FIELDS = 8
# The search for nonclassical generators takes its turn as a generator of so many characters does.
_NONCLASSICAL_COMPLEXITY = 16


def _search(model: Model, effort: Effort) -> SolutionSearch:
    return SolutionSearch(effort, model.names(), reduce_again)


def _at_most(effort: Effort, part: float) -> Effort:
    """Under an allowance, an attempt that gives up must leave work for what follows it."""
    return replace(effort, work=int(min(effort.work, part * room())))


def _outcome(search: SolutionSearch, solutions: list[InvariantRecord] | None = None) -> Finished:
    return Finished(Outcome(tuple(solutions or ()), search.sentences()))


class _Stage(Case):
    """A case that works in a process of its own, since only there can the guard end a library call that hangs."""

    def explore(self) -> list[Case | Finished]:
        raise NotImplementedError

    def step(self) -> list[Case | Finished]:
        try:
            return isolated(self.explore, is_attempt=True)
        except GaveUp as error:
            return [Finished(Outcome((), (f"Gave up on {self.describe()}, as {error}",)))]


@dataclass(frozen=True, eq=False)
class _Classical(_Stage):
    model: Model

    def describe(self) -> str:
        return "the classical symmetries"

    def explore(self) -> list[Case | Finished]:
        model, search = self.model, _search(self.model, _at_most(_PATIENT, 0.25))
        # Symbolic speeds would make the symmetries of a reduced PDE slow, so waves are only reduced to plane waves.
        effort = replace(_PATIENT, is_deep=False)
        waves = [Invariance(model, field, effort, True) for field in candidates.translations(model, search.taken)]
        fields = candidates.classical_fields(search, model)
        if len(model.independent) > 2 and len(fields) > _MAX_FIELDS:
            # Each of these leads to a PDE with an optimal system of its own.
            fields.sort(key=lambda field: len(str(field)))
            search.remarks.append(f"not used; try invariant_solutions: {'; '.join(map(str, fields[_MAX_FIELDS:]))}")
            del fields[_MAX_FIELDS:]
        others = [Invariance(model, field, _QUICK, True) for field in fields]
        return [_outcome(search), *waves, *others]


def _nonclassical_fields(system: Any) -> tuple[list[PointField], int]:
    """Return the explicit generators for generic parameters, and the number of families that are not explicit."""
    components = system.nonclassical_symmetries(generic=True)
    families = [family for component in components if not component.is_classical() for family in component.families()]
    # These are written in shared rings, where the work depends on what they have seen.
    explicit = uncounted(
        lambda: [field_of(f.generator()) for f in families if not f.constraints() and not f.conditions()]
    )
    return [field for field in explicit if not _is_rescaled(system, field)], len(families) - len(explicit)


def _is_rescaled(system: Any, field: PointField) -> bool:
    """A nonclassical component may hold classical families, divided by their last coefficient."""
    space = field.space()
    values = list(field.values(space).values())
    cleared = common_denominator(values)[0]
    rescaled = field.with_values(space, dict(zip(field.trees, map(Rational, cleared))))
    return checks.is_symmetry(uncounted(sheets_of, system), rescaled)


@dataclass(frozen=True, eq=False)
class _Nonclassical(Case):
    system: Any

    def describe(self) -> str:
        return "the nonclassical symmetries"

    def size(self) -> int:
        return 10

    def step(self) -> list[Case | Finished]:
        model = model_of(self.system)
        search = _search(model, replace(_QUICK, work=8 * MILLION))
        found = search.attempt(self.describe(), _nonclassical_fields, self.system, apart=True)
        fields, unsolved = found or ([], 0)
        if unsolved:
            search.remarks.append("nonclassical symmetries that are not explicit were not used")
        return [_outcome(search), *(Invariance(model, field, _PATIENT, True) for field in fields)]


def _checked(
    search: SolutionSearch, model: Model, found: list[SolutionRecord], field: PointField | None
) -> list[InvariantRecord]:
    plain = [without_spurious_constants(solution)[0] for solution in found]
    named = [with_fresh_names(solution, model.names()) for solution in plain]
    good = [with_notes(model, solution) for solution in named if search.passes(model, solution)]
    return [led_to(solution, field, {}, True) for solution in good]


@dataclass(frozen=True, eq=False)
class _Direct(Case):
    """Some PDEs can be integrated as they stand. Then there is nothing left for the symmetries to find."""

    system: Any
    nonclassical: bool
    integrates: bool = True

    def describe(self) -> str:
        return "the direct integration of the system"

    def step(self) -> list[Case | Finished]:
        # This attempt is an extra, so its failure needs no remark.
        model = model_of(self.system)
        search = _search(model, _at_most(replace(_QUICK, work=3 * MILLION), 0.1))
        found = (search.eliminate(model) or []) if self.integrates else []
        explicit = _checked(search, model, [solution for solution in found if solution.is_explicit()], None)
        cases: list[Case | Finished] = [Finished(Outcome(tuple(explicit)))]
        if found and len(explicit) == len(found):
            return cases
        if (field := candidates.characteristic_field(model)) is not None:
            cases.append(Invariance(model, field, _PATIENT, True))
        return [*cases, _Classical(model), *([_Nonclassical(self.system)] if self.nonclassical else [])]


@dataclass(frozen=True, eq=False)
class _Ordinary(_Stage):
    """Integrates an ODE, first as it stands, then after lowering its order, and last through invariant solutions."""

    model: Model

    def describe(self) -> str:
        return "the integration of the system"

    def explore(self) -> list[Case | Finished]:
        model = self.model
        search = _search(model, Effort(15 * MILLION, thorough=True, is_exhaustive=True))
        if room() < math.inf:
            # The generators get turns of their own.
            search = SolutionSearch(_at_most(search.effort, 0.45), search.taken, lambda *_: [])
        found = _checked(search, model, search.solve(model), None)
        if found and all(solution.is_explicit() for solution in found):
            return [_outcome(search, found)]
        is_integrated = any(solution.constants and not solution.is_explicit() for solution in found)
        return [_outcome(search, found), _OrdinarySymmetries(model, lowers_order=not is_integrated)]


@dataclass(frozen=True, eq=False)
class _OrdinarySymmetries(_Stage):
    model: Model
    lowers_order: bool

    def describe(self) -> str:
        return "the classical symmetries"

    def explore(self) -> list[Case | Finished]:
        model, search = self.model, _search(self.model, _at_most(_QUICK, 0.4))
        fields = [*candidates.translations(model, search.taken), *candidates.classical_fields(search, model)]
        cases: list[Case | Finished] = [_outcome(search)]
        if self.lowers_order:
            cases += [_Lowering(model, field) for field in fields if not candidates.constants_of(model, field)]
        return [*cases, *(Invariance(model, field, _QUICK, True) for field in fields)]


@dataclass(frozen=True, eq=False)
class _Lowering(_Stage):
    model: Model
    generator: PointField

    def describe(self) -> str:
        return f"lowering the order by {self.generator}"

    def _lowered(self, search: SolutionSearch) -> list[SolutionRecord]:
        reduction = lower_order(self.model, self.generator, search.taken, False)
        return [lifted for s in search.solve(reduction.reduced_model()) for lifted in reduction.lifted(s)]

    def explore(self) -> list[Case | Finished]:
        search = _search(self.model, _QUICK)
        lowered = search.attempt(self.describe(), self._lowered, search)
        return [_outcome(search, _checked(search, self.model, lowered or [], self.generator))]


def _complexity(case: Case) -> int:
    """First the stages that find generators, then the generators that deserve patience, then the others by length."""
    if isinstance(case, Invariance):
        return 0 if case.effort.work == _PATIENT.work and not case.conditions else len(case.describe())
    if isinstance(case, _Lowering):
        return len(str(case.generator))
    return _NONCLASSICAL_COMPLEXITY if isinstance(case, _Nonclassical) else -1


def first_case(system: Any, nonclassical: bool, allowance: float, direct: bool = True) -> Case:
    """Return the start of the search. A finite allowance of work is spent on the simplest generators first."""
    model = model_of(system)
    start: Case = _Direct(system, nonclassical, direct) if len(model.independent) > 1 else _Ordinary(model)
    return Rationed((start,), _complexity, int(allowance)) if allowance < math.inf else start


def exact_solutions(
    system: Any, nonclassical: bool, *, timeout: float | None, verbose: bool | None, executor: Any
) -> Listing:
    """Return the solutions that the symmetries lead to, for generic parameters, within the caller's allowance."""
    start, goal = first_case(system, nonclassical, room()), Solutions(notes=notes(model_of(system)))
    return run([start], goal, timeout=timeout, verbose=verbose, executor=executor)
