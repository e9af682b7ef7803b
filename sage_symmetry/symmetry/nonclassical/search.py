"""The tree of cases behind the nonclassical symmetries: derivation, elimination, and the test for triviality."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, TooLargeError
from sage_symmetry.runtime.driver import Case, Finished
from sage_symmetry.solvers.functional_separation import SeparatingBranch
from sage_symmetry.symmetry.nonclassical.equations import NonclassicalProblem, derive
from sage_symmetry.symmetry.nonclassical.triviality import judge

# At effort 1: the total work, which is some ten seconds, and the longest polynomial worked with.
_BUDGET = 2_000_000
_SIZE_LIMIT = 400
# The same for the quick try of another ranking when a case begins to swell.
_QUICK_BUDGET = 50_000
_QUICK_SIZE_LIMIT = 100
# Second attempts at open cases share half as much work again, but each gets at most one part in this many.
_SHARES = 4

# A leaf that is only a remark.
ALGEBRAIC = "Left out: fields whose invariant solutions must obey an algebraic relation, and so are isolated"


def search_limits(effort: Any) -> tuple[int, int]:
    """Return the budget and the size limit."""
    try:
        scale = float(effort)
    except (TypeError, ValueError):
        scale = 0
    if not scale > 0:
        raise InputError("effort must be a positive number")
    scale = min(scale, 1e9)
    return int(_BUDGET * scale), int(_SIZE_LIMIT * max(scale, 1))


@dataclass
class SearchLeaf:
    """A leaf, and whether it is classical; ``None`` if it is open, which ``is_final`` once other rankings failed."""

    leaf: Branch
    is_classical: bool | None
    is_final: bool = False


@dataclass
class ComponentSearch(Case):
    """
    A branch with what is to become of its leaves.

    While ``is_deriving``, the branch holds only the conditions under which determining equations are yet to be
    derived. ``is_recheck`` marks a special part of a component that is classical in general.
    """

    problem: NonclassicalProblem
    branch: Branch
    is_deriving: bool = False
    is_recheck: bool = False
    may_rerank: bool = True

    def size(self) -> int:
        return self.branch.size()

    def work(self) -> int:
        return self.branch.work()

    def describe(self) -> str:
        return self.branch.describe()

    def abandon(self) -> Finished:
        return Finished(SearchLeaf(self.branch.abandon().value, None))

    def step(self) -> list[Case | Finished]:
        outcomes = self.branch.step()
        children = [outcome for outcome in outcomes if isinstance(outcome, Branch)]
        if not (self.may_rerank and len(children) > 1 and children[0].is_strained):
            return self._continued(outcomes)
        parent = replace(self, branch=children[0].ancestors[-1], may_rerank=False)
        # A ranking that eliminates gives cases that are harder to read, so it waits until this search has failed.
        for ranking in parent.other_rankings(eliminating=False)[:1]:
            if (leaves := parent.tried_with(ranking, _QUICK_BUDGET, _QUICK_SIZE_LIMIT)) is not None:
                return leaves
        return parent._continued(outcomes)

    def other_rankings(self, eliminating: bool) -> list[Ranking]:
        """
        Return rankings that prefer derivatives by the independent variables, in which many equations are monic.

        If ``eliminating``, the unknowns that depend on most variables go first.
        """
        ranking, model = self.branch.chain.ranking, self.problem.model
        if not isinstance(self.branch, SeparatingBranch) or not ranking.blocks:
            return []
        top, *lower = blocks = ranking.blocks
        if eliminating:
            unknowns = self.branch.space.unknowns
            blocks = (*((name,) for name in sorted(top, key=lambda name: -len(unknowns[name]))), *lower)
        orders = dict.fromkeys((self.problem.independent()[::-1], self.problem.independent()))
        found = [Ranking((*order, *model.dependent[::-1]), blocks) for order in orders]
        return [other for other in found if other != ranking]

    def tried_with(self, ranking: Ranking, budget: int, size_limit: int) -> list[Case | Finished] | None:
        """Return all leaves under another ranking, or ``None`` if one is open or the budget ends."""
        start = self.branch.restarted(ranking)
        start.size_limit, start.is_open = size_limit, False
        waiting = [replace(self, branch=start, may_rerank=False)]
        leaves: list[Case | Finished] = []
        spent = 0
        while waiting and spent <= budget:
            case = waiting.pop()
            case.branch.chain.ceiling = case.work() + budget - spent
            outcomes = case.step()
            ends = [outcome for outcome in outcomes if isinstance(outcome, Finished)]
            cases = [outcome for outcome in outcomes if isinstance(outcome, ComponentSearch)]
            reached = [*(end.value.leaf for end in ends), *cases]
            spent += max((other.work() - case.work() for other in reached), default=0)
            for end in ends:
                if end.value.is_classical is None:
                    return None
                end.value.leaf.chain.ceiling, end.value.leaf.size_limit = math.inf, self.branch.size_limit
            leaves += ends
            waiting += cases[::-1]
        return None if waiting else leaves

    def _continued(self, outcomes: Iterable[Case | Finished]) -> list[Case | Finished]:
        found: list[Case | Finished] = []
        for outcome in outcomes:
            if isinstance(outcome, Branch):
                found.append(replace(self, branch=outcome))
            elif isinstance(outcome, Finished) and outcome.value.is_open:
                found.append(Finished(SearchLeaf(outcome.value, None)))
            elif isinstance(outcome, Finished):
                try:
                    found += self._derived(outcome.value) if self.is_deriving else self._judged(outcome.value)
                except TooLargeError:
                    found.append(replace(self, branch=outcome.value).abandon())
        return found

    def _derived(self, assumed: Branch) -> list[Case | Finished]:
        problem = self.problem
        case = derive(problem, assumed)
        if case is None:
            return []
        space = case.assumed.space
        main = SeparatingBranch(
            space,
            problem.ranking(),
            case.all_equations() + problem.ansatz_in(space, assumed.images),
            case.all_nonzero(),
            given=problem.functions(),
            separable=problem.model.dependent,
            generic=problem.generic,
            size_limit=assumed.size_limit,
        )
        main.images, main.assumed = dict(assumed.images), dict(case.assumed.assumed)
        branches = [main, *case.side_branches()]
        for index, branch in enumerate(branches):
            branch.trail, branch.chain.work = (*assumed.trail, index), assumed.work()
        found: list[Case | Finished] = [ComponentSearch(problem, branch, branch is not main) for branch in branches]
        return [*found, Finished(ALGEBRAIC)] if case.has_relations else found

    def _judged(self, leaf: Branch) -> list[Case | Finished]:
        probe = leaf.copy()
        is_classical, doubts = judge(self.problem, probe)
        rechecks = [probe.extended([p], doubts[:index]) for index, p in enumerate(doubts)]
        found = [] if is_classical and self.is_recheck else [Finished(SearchLeaf(probe, is_classical))]
        for index, branch in enumerate(rechecks):
            branch.trail = (*leaf.trail, index)
        return [*found, *(replace(self, branch=branch, is_recheck=True) for branch in rechecks)]


@dataclass
class Retry(Case):
    """An open case, with the rankings that are yet to be tried on it, each with a budget of its own."""

    search: ComponentSearch
    rankings: list[Ranking]
    budget: int

    def size(self) -> int:
        return self.search.size()

    def describe(self) -> str:
        return self.search.describe()

    def step(self) -> list[Case | Finished]:
        branch = self.search.branch
        if not self.rankings:
            return [Finished(SearchLeaf(branch, None, is_final=True))]
        leaves = self.search.tried_with(self.rankings[0], self.budget, branch.size_limit or _SIZE_LIMIT)
        return [replace(self, rankings=self.rankings[1:])] if leaves is None else leaves


def retries(problem: NonclassicalProblem, leaves: list[Branch], budget: int) -> list[Case]:
    """Return the second attempts at the open leaves of a search that had the given budget."""
    searches = [ComponentSearch(problem, leaf) for leaf in leaves]
    rankings = [search.other_rankings(eliminating=True) for search in searches]
    share = budget // 2 // max(sum(map(len, rankings)), _SHARES)
    return [Retry(search, others, share) for search, others in zip(searches, rankings)]


def root_search(problem: NonclassicalProblem, size_limit: int) -> ComponentSearch:
    start = Branch(problem.space(), problem.ranking(), [], generic=problem.generic, size_limit=size_limit)
    return ComponentSearch(problem, start, is_deriving=True)
