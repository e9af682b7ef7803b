"""
Consequences from other rankings.

An equation that needs a split under one ranking often needs none under another. Whatever follows without a split
holds in the whole case, so short equations found that way can be brought back.
"""

from __future__ import annotations

from collections.abc import Iterator

from sage_symmetry.elimination.case_state import HEADROOM, CaseState
from sage_symmetry.elimination.chain import Swell
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.kernel.polynomials import Poly

# The counted work for one ranking, per term of the allowance, and for all rankings together.
_WORK_PER_TERM = 1000
_TOTAL_WORK = 250_000


def _other_rankings(state: CaseState) -> Iterator[Ranking]:
    ranking = state.chain.ranking
    if not ranking.blocks:
        return
    top, *lower = ranking.blocks
    used = tuple(v for v in ranking.derivations if any(v in state.space.unknowns[name] for name in top))
    rest = tuple(v for v in ranking.derivations if v not in used)
    orders = dict.fromkeys(order[i:] + order[:i] + rest for order in (used[::-1], used) for i in range(len(used)))
    blocks = dict.fromkeys((top, top[::-1]))
    found = [Ranking(derivations, (block, *lower)) for block in blocks for derivations in orders]
    found += [Ranking(ranking.derivations, (*((name,) for name in block), *lower)) for block in blocks]
    found.append(Ranking.orderly(ranking.derivations, ranking.unknowns()))
    yield from (other for other in dict.fromkeys(found) if other != ranking)


def short_consequence(state: CaseState, allowance: int, terms: int) -> Poly | None:
    """Return a new equation whose factors have at most so many terms, if another ranking gives one."""
    stop = state.chain.work + _TOTAL_WORK
    for ranking in _other_rankings(state):
        if state.chain.work > stop:
            break
        # Sharing the space makes the scout's polynomials valid in the state.
        scout = state.restarted(ranking, state.space)
        start = scout.chain.work
        try:
            for p in scout.free_consequences(allowance, _WORK_PER_TERM * allowance):
                if scout.length(p) <= terms:
                    reduced = state.chain.reduce(p, HEADROOM * allowance)
                    if reduced and state.length(reduced) <= terms:
                        return reduced
        except Swell:
            pass
        finally:
            state.chain.work += scout.chain.work - start
    return None
