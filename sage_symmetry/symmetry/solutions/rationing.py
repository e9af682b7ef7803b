"""Spending a fixed amount of work on the search for solutions, on the simplest generators first."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from sage_symmetry.latex.prose import plural
from sage_symmetry.runtime.driver import Case, Finished
from sage_symmetry.runtime.work import Meter, OutOfWork, charge, on_meter
from sage_symmetry.symmetry.solutions.invariant import Invariance, Outcome

# The parts of an allowance for the main cases together, and for all others. The rest is for removing repeats.
_MAIN, _OTHERS = 0.6, 0.12
# The part that one of the others may use.
_ONE_OTHER = 0.05
# What each case is charged for its process.
_PROCESS_WORK = 25_000
# The most generators that a remark names.
_MAX_NAMED = 6


def _named(descriptions: tuple[str, ...]) -> str:
    more = len(descriptions) - _MAX_NAMED
    return "; ".join([*descriptions[:_MAX_NAMED], *([f"and {plural(more, 'other')}"] if more > 0 else [])])


@dataclass(frozen=True, eq=False)
class Rationed(Case):
    """
    Cases that share an allowance. They take turns by their complexity, so what is covered depends on no clock.

    Those of complexity at most 0 are the main ones, and have their own part of it.
    """

    waiting: tuple[Case, ...]
    complexity: Callable[[Case], int]
    allowance: int
    spent_on_main: int = 0
    spent_on_others: int = 0
    covered: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()

    def describe(self) -> str:
        return _named(tuple(case.describe() for case in self.waiting))

    def _closing_remarks(self) -> tuple[str, ...]:
        if not self.skipped:
            return ()
        covered = _named(self.covered) or "no generator"
        return (f"The allowance of work covered {covered}. Left to exact_solutions(): {_named(self.skipped)}",)

    def _offer(self, is_main: bool) -> int:
        if is_main:
            return int(_MAIN * self.allowance) - self.spent_on_main
        return min(int(_OTHERS * self.allowance) - self.spent_on_others, int(_ONE_OTHER * self.allowance))

    def step(self) -> list[Case | Finished]:
        if not self.waiting:
            return [Finished(Outcome((), self._closing_remarks()))]
        case, rest = self.waiting[0], replace(self, waiting=self.waiting[1:])
        generator = case.specialised_generator() if isinstance(case, Invariance) else None
        if generator in self.covered:
            return [rest]
        is_main = self.complexity(case) <= 0
        meter = Meter(max(self._offer(is_main), 0))
        if is_main and isinstance(case, Invariance):
            # An attempt that gives up must leave enough for the reduced system to be listed.
            case = replace(case, effort=replace(case.effort, work=min(case.effort.work, int(0.6 * meter.limit))))
        try:
            meter.charge(_PROCESS_WORK)
            outcomes = on_meter(meter, case.step)
            rest = replace(rest, covered=self.covered if generator is None else (*self.covered, generator))
        except OutOfWork:
            outcomes, rest = [], replace(rest, skipped=(*self.skipped, case.describe()))
        spent = int(min(meter.spent, meter.limit))
        charge(spent)
        if is_main:
            rest = replace(rest, spent_on_main=self.spent_on_main + spent)
        else:
            rest = replace(rest, spent_on_others=self.spent_on_others + spent)
        waiting = sorted([*rest.waiting, *(item for item in outcomes if isinstance(item, Case))], key=self.complexity)
        return [*(item for item in outcomes if isinstance(item, Finished)), replace(rest, waiting=tuple(waiting))]
