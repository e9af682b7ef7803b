"""Cases, goals, and the state of the work on a tree of cases."""

from __future__ import annotations

import copy
import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from sage_symmetry.runtime.limits import checkpoint

Path = tuple[int, ...]

# Work is counted in operations on terms; this is roughly a quarter of a second. Cases advance one epoch at a time,
# and a budget is checked only between epochs, so that its effect depends neither on timing nor on scheduling.
EPOCH = 100_000


@dataclass(frozen=True)
class Finished:
    """A leaf of the tree."""

    value: Any


class Case:
    """A piece of work that can be pickled and depends on nothing but itself."""

    def step(self) -> list[Case | Finished]:
        """Do a bounded amount of work and return what replaces this case, leaving it unchanged."""
        raise NotImplementedError

    def size(self) -> int:
        """Return the number of terms of the largest polynomial; small cases go first."""
        return 0

    def work(self) -> int:
        """Return the work done on the way from the root to this case."""
        return 0

    def abandon(self) -> Finished | None:
        """Return the leaf that reports this case as open, or ``None`` if it must be worked on whatever the budget."""
        return None

    def describe(self) -> str:
        """Return one line that tells a user which case this is."""
        return "the whole computation"


@dataclass(frozen=True)
class FunctionCall(Case):
    """A computation that does not split."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()

    def step(self) -> list[Case | Finished]:
        return [Finished(self.function(*self.arguments))]


class Goal:
    """What to make of the leaves. The default collects them in the order of the tree."""

    # The total work after which open cases are abandoned.
    budget: int | None = None

    def present(self, value: Any) -> Any:
        """Return one leaf as a user should see it."""
        return value

    def settles(self, value: Any) -> bool:
        """Whether this leaf makes all open cases irrelevant. Any such leaf must lead to the same conclusion."""
        return False

    def second_attempts(self, leaves: dict[Path, Any]) -> tuple[list[Path], list[Case]]:
        """Once no case is open, return the paths of some leaves, and cases to work on in their place."""
        return [], []

    def conclude(self, values: list[Any]) -> Any:
        return values


class Single(Goal):
    """The goal of a :class:`FunctionCall`."""

    def conclude(self, values: list[Any]) -> Any:
        return values[0]


class Tree:
    """
    The finished and the open cases, by their paths from the root.

    A path depends only on the steps that led to it, so the leaves and their order do not depend on who did which step.
    """

    def __init__(self, goal: Goal, cases: Iterable[Case]) -> None:
        self.goal = goal
        self.open: dict[Path, Case] = {(index,): case for index, case in enumerate(cases)}
        self.finished: dict[Path, Any] = {}
        self.settled: list[Any] = []
        self.spent = self.epoch = self.steps = self.largest = 0
        self.is_exhausted = False
        self._change: tuple[Any, ...] | None = None

    def copy(self) -> Tree:
        twin = copy.copy(self)
        twin.open, twin.finished = dict(self.open), dict(self.finished)
        return twin

    def counts(self) -> tuple[int, int]:
        return len(self.finished), 0 if self.settled else len(self.open)

    def is_done(self) -> bool:
        return bool(self.settled) or not self.open

    def reopen(self) -> bool:
        """Let the goal replace leaves of a tree that is done; return whether there is more to do."""
        paths, cases = ([], []) if self.settled else self.goal.second_attempts(self.finished)
        if cases:
            new: dict[Path, Case] = {(index,): case for index, case in enumerate(cases, max(self.finished)[0] + 1)}
            self._replace(paths, new, {}, self.spent, self.steps, self.settled)
        return bool(cases)

    def conclusion(self) -> Any:
        return self.goal.conclude(self.settled[:1] or [self.finished[path] for path in sorted(self.finished)])

    def _replace(self, old: Iterable[Path], new: dict[Path, Case], leaves: dict[Path, Any], *totals: Any) -> None:
        # One assignment decides the change, so that an interrupt finds it either not begun or easy to complete.
        self._change = old, new, leaves, totals
        self.mend()

    def mend(self) -> None:
        """Complete the change that was under way, if any."""
        if self._change is not None:
            old, new, leaves, (self.spent, self.steps, self.settled) = self._change
            for path in old:
                self.open.pop(path, None)
                self.finished.pop(path, None)
            self.open.update(new)
            self.finished.update(leaves)
            self._change = None

    def enter(self, epoch: int) -> None:
        """Begin an epoch; no case of an earlier one may be open."""
        if epoch > self.epoch:
            self.is_exhausted = self.goal.budget is not None and self.spent > self.goal.budget
            self.epoch = epoch

    def may_advance(self, epoch: int) -> bool:
        """Whether a case of this epoch can be worked on without knowing what the earlier ones will spend."""
        return epoch <= self.epoch or self.goal.budget is None or self.is_exhausted

    def advance(self, is_enough: Callable[[Tree], bool] | None = None, is_part: bool = False) -> None:
        """Work through the cases, small ones first. A tree that ``is_part`` of another cannot judge the budget."""
        queue = [(case.work() // EPOCH, case.size(), path) for path, case in self.open.items()]
        heapq.heapify(queue)
        while queue and not self.settled:
            epoch, size, path = heapq.heappop(queue)
            self.largest = max(self.largest, size)
            checkpoint(size)
            if not is_part:
                self.enter(epoch)
            elif not self.may_advance(epoch):
                return
            for child, case in self._step(path).items():
                heapq.heappush(queue, (case.work() // EPOCH, case.size(), child))
            if is_enough is not None and is_enough(self):
                return

    def _step(self, path: Path) -> dict[Path, Case]:
        case = self.open[path]
        leaf = case.abandon() if self.is_exhausted else None
        outcomes = case.step() if leaf is None else [leaf]
        new, leaves, settled = {}, {}, self.settled
        for index, outcome in enumerate(outcomes):
            child = path if len(outcomes) == 1 else (*path, index)
            if isinstance(outcome, Finished):
                leaves[child] = outcome.value
                if not settled and self.goal.settles(outcome.value):
                    settled = [outcome.value]
            else:
                new[child] = outcome
        cost = max(child.work() for child in new.values()) - case.work() if new else 0
        self._replace((path,), new, leaves, self.spent + cost, self.steps + 1, settled)
        return new

    def part(self, paths: Iterable[Path]) -> Tree:
        """Return a tree of some open cases, to be advanced elsewhere and then joined."""
        part = Tree(self.goal, ())
        part.open = {path: self.open[path] for path in paths}
        part.epoch, part.is_exhausted = self.epoch, self.is_exhausted
        return part

    def join(self, paths: list[Path], part: Tree) -> None:
        self.largest = max(self.largest, part.largest)
        totals = self.spent + part.spent, self.steps + part.steps, self.settled or part.settled
        self._replace(paths, part.open, part.finished, *totals)
