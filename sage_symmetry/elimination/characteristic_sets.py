"""
Completion without cases: Wu's characteristic sets, and Kolchin-Ritt with sorting or with Reid's strategy.

All three lower a basic set until the given equations and all its integrability polynomials reduce to zero, and
differ in the order of work. Only factors known to be nonzero are dropped, so each member follows from the system.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

from sage_symmetry.elimination.chain import Swell, initial_and_separant
from sage_symmetry.elimination.direct_search import DirectSearch
from sage_symmetry.elimination.pseudo_reduction import PlainChain, essential_part, is_linear, open_factors
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import UndecidedError
from sage_symmetry.kernel.polynomials import Poly, degree, size, slots
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.latex.prose import plural
from sage_symmetry.runtime.driver import Case, Finished
from sage_symmetry.runtime.limits import checkpoint

# An integrability polynomial: two members, or a member and a variable on which its leader does not depend.
Pair = tuple[Poly, Any]

# Reductions that outgrow the allowance wait until nothing shorter is left.
_FIRST_ALLOWANCE = 100
_GROWTH = 4
_SEARCH_TERMS = 20


class CoherentCompletion(Case):
    """A basic set on its way to coherence. ``strategy`` is ``"wu"``, ``"sorting"`` or ``"reid"``."""

    def __init__(
        self, space: Space, ranking: Ranking, equations: Iterable[Poly], nonzero: Iterable[Poly], *, strategy: str
    ) -> None:
        self.space, self.ranking, self.strategy = space.copy(), ranking, strategy
        self.generators = list(equations)
        nonzero = list(nonzero)
        self.nonzero = list(dict.fromkeys(factor for p in nonzero for factor in open_factors(space, p)))
        self.is_contradictory = any(map(space.vanishes, nonzero))
        self.members: list[Poly] = []
        self.pending = [essential_part(self.space, p, self.nonzero) for p in self.generators]
        self.done: set[Pair] = set()
        # A remainder says nothing where its multiplier vanishes, so the final set must pass all reductions afresh.
        self.is_verified = False
        self.has_searched = False
        self._classes: dict[Poly, int] = {}

    def size(self) -> int:
        return max(map(size, self.members + self.pending), default=0)

    def describe(self) -> str:
        return f"a basic set of {plural(len(self.members), 'equation')}, with {len(self.pending)} waiting"

    def step(self) -> list[Case | Finished]:
        twin = copy.copy(self)
        twin.space, twin.done, twin._classes = self.space.copy(), set(self.done), {}
        return [twin if twin._advance() else Finished(twin)]

    def multipliers(self) -> list[Poly]:
        """Return the given inequations, and the factors of the initials and separants that may vanish."""
        chain = self._chain()
        found = [q for leader in chain.leaders() for q in initial_and_separant(chain.elements[leader], leader)]
        return list(dict.fromkeys([*self.nonzero, *(factor for q in found for factor in open_factors(self.space, q))]))

    def _chain(self) -> PlainChain:
        return PlainChain(self.space, self.ranking, self.members, ranks_parameters=True)

    def _advance(self) -> bool:
        """Lower the basic set once; return whether there is more to do."""
        chain, allowance = self._chain(), _FIRST_ALLOWANCE
        while not self.is_contradictory:
            checkpoint()
            ready, self.pending = self._reduced(chain, allowance)
            best = self._choose(chain, ready, allowance)
            if best is not None and self._class(chain, best) > 2 and self.strategy == "wu" and not self.has_searched:
                # Before any multiplier comes in, look for the short conditions that it would bury.
                known = [*self.members, *ready, *self.pending]
                search = DirectSearch(self.space, self.ranking, known, self.nonzero, max_terms=_SEARCH_TERMS)
                self.pending, self.has_searched = [*self.pending, *ready, *search.consequences()], True
                return True
            self.pending += [p for p in ready if p is not best]
            if best is not None:
                self._insert(chain, best)
                return True
            if self.pending or any(self._pairs(chain)):
                allowance *= _GROWTH
            elif self.is_verified:
                return False
            else:
                self.pending, self.done, self.is_verified = list(self.generators), set(), True
        self.members = [self.space.ring.one()]
        return False

    def _reduced(self, chain: PlainChain, allowance: int) -> tuple[list[Poly], list[Poly]]:
        """Return the nonzero remainders of the pending equations, and the equations that must wait."""
        ready: list[Poly] = []
        waiting: list[Poly] = []
        for p in self.pending:
            try:
                remainder = chain.reduce(p, max(allowance, size(p)))
            except Swell:
                waiting.append(p)
                continue
            is_tidy = remainder is p and not self.is_verified
            if remainder := p if is_tidy else essential_part(self.space, remainder, self.nonzero):
                (ready if size(remainder) <= allowance else waiting).append(remainder)
        return list(dict.fromkeys(ready)), waiting

    def _class(self, chain: PlainChain, p: Poly) -> int:
        """Return Reid's class: one term, linear, solved for the leader, linear in the leader, or none of these."""
        if p not in self._classes:
            self._classes[p] = self._classify(chain, p)
        return self._classes[p]

    def _classify(self, chain: PlainChain, p: Poly) -> int:
        leader = chain.leader(p)
        if leader is None:
            return -1
        if degree(p, leader) > 1:
            return 4
        if open_factors(self.space, initial_and_separant(p, leader)[0], self.nonzero):
            return 3
        return 0 if size(p) == 1 else 1 if is_linear(self.space, p) else 2

    def _priority(self, chain: PlainChain, p: Poly) -> tuple[Any, ...]:
        if self.strategy == "sorting":
            return self._class(chain, p) > 0, chain.rank_of(p), size(p)
        kind = self._class(chain, p)
        if kind < 3:
            return kind, self._order(p), size(p), chain.rank_of(p)
        return (kind, chain.rank_of(p), size(p)) if self.strategy == "reid" else (3, size(p))

    def _order(self, p: Poly) -> int:
        return max((sum(self.space.atoms[slot].orders) for slot in slots(p)), default=0)

    def _choose(self, chain: PlainChain, ready: list[Poly], allowance: int) -> Poly | None:
        """Return the next member, after adding to ``ready`` the integrability polynomials that are due before it."""
        best = min(ready, key=lambda p: self._priority(chain, p), default=None)
        for pair, rank in sorted(self._pairs(chain), key=lambda entry: entry[1]):
            if best is not None and not self._is_due(chain, pair, rank, best):
                continue
            checkpoint()
            first, second = pair
            condition = chain.derivative(first, second) if type(second) is str else chain.s_polynomial(first, second)
            try:
                remainder = essential_part(self.space, chain.reduce(condition, allowance), self.nonzero)
            except Swell:
                continue
            self.done.add(pair)
            if remainder:
                ready.append(remainder)
                best = min([remainder] if best is None else [best, remainder], key=lambda p: self._priority(chain, p))
        return best

    def _is_due(self, chain: PlainChain, pair: Pair, rank: Any, best: Poly) -> bool:
        if self.strategy == "sorting":
            return self._class(chain, best) > 0 and rank < chain.rank_of(best)[0]
        kind = self._class(chain, best)
        # Under an elimination ranking, remainders climb in order unless the low conditions are known early.
        if kind > 0 and all(
            type(p) is str or self._class(chain, p) < 3 and self._order(p) < self._order(best) for p in pair
        ):
            return True
        if self.strategy == "wu":
            return kind > 2
        return kind > 1 and all(type(p) is str or self._class(chain, p) < kind for p in pair)

    def _pairs(self, chain: PlainChain) -> Iterator[tuple[Pair, Any]]:
        """Yield the integrability polynomials that are still to be reduced, with the ranks at which they arise."""
        atoms, elements, leaders = self.space.atoms, chain.elements, chain.leaders()
        for leader in leaders:
            for variable in sorted(self.space.variables_of(elements[leader]) - atoms[leader].variables):
                if (elements[leader], variable) not in self.done:
                    yield (elements[leader], variable), chain.rank(leader)
        for first, second in combinations((slot for slot in leaders if atoms[slot].kind == Kind.JET), 2):
            if atoms[first].name == atoms[second].name:
                pair = elements[first], elements[second]
                if any(p.degree() > 1 or size(p) > 1 for p in pair) and pair not in self.done:
                    yield pair, chain.pair_rank((first, second))

    def _insert(self, chain: PlainChain, p: Poly) -> None:
        """Pass to the basic set of the members and a reduced polynomial."""
        if chain.leader(p) is None:
            if not p.is_constant():
                raise UndecidedError("the system constrains its coefficient functions; decompose() treats such cases")
            self.is_contradictory = True
            return
        newcomer = PlainChain(self.space, self.ranking, [p], ranks_parameters=True)
        kept = [member for member in self.members if newcomer.is_reduced(member)]
        self.pending += [member for member in self.members if not any(member is other for other in kept)]
        self.members = sorted([*kept, p], key=chain.rank_of)
        self.is_verified = False
