"""
Direct Search (Clarkson and Mansfield, Physica D 70, 1994): a bounded hunt for short consequences of low rank.

The source's template descends by S-polynomials in one ranking, and succeeds if the user picks the right equations
and the right ranking. Here it is followed by a descent along each variable, in a ranking chosen for that variable:
one that solves as many equations as it can for derivatives by that variable alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from sage_symmetry.elimination.chain import Swell, initial_and_separant
from sage_symmetry.elimination.pseudo_reduction import PlainChain, essential_part, open_factors
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.kernel.polynomials import Poly, degree, size, slots
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

# Reduction may pass through larger polynomials than it ends with.
_HEADROOM = 10
# A descent ends by Dickson's lemma, but it may climb through many orders first.
_LONGEST_DESCENT = 12


class DirectSearch:
    """The consequences of one system. Nothing is divided by but the given inequations."""

    def __init__(
        self, space: Space, ranking: Ranking, equations: Iterable[Poly], nonzero: Iterable[Poly], *, max_terms: int
    ) -> None:
        self.space, self.ranking, self.max_terms = space, ranking, max_terms
        self.equations, self.inequations = list(equations), list(nonzero)
        self.nonzero = list(dict.fromkeys(factor for p in self.inequations for factor in open_factors(space, p)))

    def consequences(self) -> list[Poly]:
        """Return the equations found, which are ``[1]`` if the system is seen to have no solutions."""
        if any(map(self.space.vanishes, self.inequations)):
            return [self.space.ring.one()]
        vanishing: list[Poly] = []
        found: list[Poly] = []
        while True:
            # A derivative that vanishes simplifies everything at no cost, so the search starts again with it.
            chain = self._chain(self.ranking, vanishing)
            given, found = self._remainders(chain, self.equations), self._remainders(chain, found)
            if not any(map(self._is_decisive, given + found)):
                found += self._round([*vanishing, *given])
                found = self._remainders(chain, found)
            fresh = [p for p in given + found if self._is_decisive(p)]
            if any(p.is_constant() for p in fresh):
                return [self.space.ring.one()]
            if not fresh:
                return vanishing + self._without_multiples(found, given)
            both = list(dict.fromkeys(vanishing + fresh))
            vanishing = [p for p in both if self._chain(self.ranking, [q for q in both if q != p]).is_reduced(p)]

    def _is_decisive(self, p: Poly) -> bool:
        return p.is_constant() or size(p) == p.degree() == 1 and self.space.atoms[slots(p)[0]].kind <= Kind.JET

    def _chain(self, ranking: Ranking, polys: Sequence[Poly]) -> PlainChain:
        return PlainChain(self.space, ranking, polys, ranks_parameters=True)

    def _remainders(self, chain: PlainChain, polys: Iterable[Poly]) -> list[Poly]:
        remainders = (essential_part(self.space, chain.reduce(p), self.nonzero) for p in polys)
        return list(dict.fromkeys(p for p in remainders if p))

    def _normal_form(self, p: Poly, *chains: PlainChain) -> Poly:
        """Reduce by each chain in turn; give zero for what is too long to be of use."""
        checkpoint()
        try:
            for chain in chains:
                p = chain.reduce(p, _HEADROOM * self.max_terms)
        except Swell:
            return p * 0
        p = essential_part(self.space, p, self.nonzero)
        return p if size(p) <= self.max_terms else p * 0

    def _round(self, polys: list[Poly]) -> list[Poly]:
        found = list(self._template(polys))
        for variable in self.space.variables:
            ranking, base = self._solved_along(variable, polys)
            others = [p for p in polys if p not in base]
            crossed = list(self._crossed(ranking, polys)) if base else []
            found += crossed
            for start in others + crossed:
                found += self._descend(variable, ranking, base, start)
        return found

    def _share_unknown(self, chain: PlainChain, a: Poly, b: Poly) -> bool:
        first, second = chain.leader(a), chain.leader(b)
        atoms = self.space.atoms
        return first is not None and second is not None and atoms[first].name == atoms[second].name

    def _template(self, polys: list[Poly]) -> Iterator[Poly]:
        """Cross the highest equation with each lower one for as long as that gives something new."""
        order = self._chain(self.ranking, [])
        known = sorted(polys, key=order.rank_of)
        if not known:
            return
        current = known[-1]
        for partner in known[-2::-1]:
            for _ in range(_LONGEST_DESCENT):
                if not self._share_unknown(order, current, partner):
                    break
                lower = self._normal_form(order.s_polynomial(current, partner), self._chain(self.ranking, known))
                if not lower:
                    break
                yield lower
                known.append(lower)
                current = lower
            current = min(current, partner, key=order.rank_of)

    def _is_solved(self, p: Poly, leader: int) -> bool:
        initial = initial_and_separant(p, leader)[0]
        return degree(p, leader) == 1 and not open_factors(self.space, initial, self.nonzero)

    def _crossed(self, ranking: Ranking, polys: list[Poly]) -> Iterator[Poly]:
        """Yield the integrability conditions of the equations that are solved for their leaders."""
        order = self._chain(ranking, [])
        solved = [p for p in polys if (leader := order.leader(p)) is not None and self._is_solved(p, leader)]
        chain = self._chain(ranking, solved)
        for a, b in combinations(solved, 2):
            if self._share_unknown(order, a, b) and (found := self._normal_form(order.s_polynomial(a, b), chain)):
                yield found

    def _solved_along(self, variable: str, polys: list[Poly]) -> tuple[Ranking, list[Poly]]:
        """Return a lexicographic ranking, and the equations that it solves for derivatives by the variable alone."""
        space = self.space
        derivations = (*(name for name in self.ranking.derivations if name != variable), variable)
        # Both lists run from low to high. Functions of fewer variables are what conditions are sought for.
        waiting = self.ranking.unknowns()[::-1]
        placed = [name for name in waiting if len(space.unknowns[name]) < len(derivations)]
        waiting = [name for name in waiting if name not in placed]

        def ranking() -> Ranking:
            return Ranking(derivations, tuple((name,) for name in reversed(placed + waiting)), graded=False)

        def order_along(p: Poly, chain: PlainChain) -> int | None:
            leader = chain.leader(p)
            if leader is None or space.atoms[leader].kind != Kind.JET or not self._is_solved(p, leader):
                return None
            atom = space.atoms[leader]
            order = dict(zip(space.unknowns[atom.name], atom.orders)).get(variable, 0)
            return order if order == sum(atom.orders) else None

        while waiting:
            chain, candidates = self._chain(ranking(), []), []
            for p in polys:
                names = {space.atoms[slot].name for slot in slots(p) if space.atoms[slot].kind == Kind.JET}
                new = [name for name in waiting if name in names]
                if len(new) == 1 and (order := order_along(p, chain)) is not None:
                    candidates.append((order, waiting.index(new[0])))
            placed.append(waiting.pop(min(candidates)[1] if candidates else 0))
        chain = self._chain(ranking(), [])
        return ranking(), [p for p in polys if order_along(p, chain) is not None]

    def _descend(self, variable: str, ranking: Ranking, base: list[Poly], start: Poly) -> list[Poly]:
        """Differentiate and eliminate, again and again: the analogue of comparing the powers of the variable."""
        solved = self._chain(ranking, base)
        reach = max((sum(self.space.atoms[leader].orders) for leader in solved.elements), default=0)
        members = [start]
        while len(members) <= _LONGEST_DESCENT:
            # The last member comes last, or it would cancel its own derivative.
            chains = self._chain(ranking, base + members[:-1]), self._chain(ranking, base + members)
            derivative = members[-1]
            for _ in range(max(reach, 1)):
                derivative = self._normal_form(solved.derivative(derivative, variable), solved)
                if lower := self._normal_form(derivative, *chains):
                    members.append(lower)
                    break
            else:
                break
        return members[1:]

    def _without_multiples(self, found: list[Poly], given: list[Poly]) -> list[Poly]:
        parts = {p: set(open_factors(self.space, p)) for p in (*given, *found)}
        return [p for p in found if p not in given and not any(other < parts[p] for other in parts.values())]
