"""
Consequences by commutative algebra, for equations in finitely many free derivatives.

Where pseudo-remainder sequences would swell and split at every step, the ideal of the equations is closed under
differentiation one weighted degree at a time, by exact Groebner bases, until a simple equation appears.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.groebner import GradedIdeal
from sage_symmetry.elimination.shortcuts.dimension_bound import dependent_derivatives
from sage_symmetry.elimination.shortcuts.finite_type import MAX_TERMS, FiniteSystem, finite_system
from sage_symmetry.kernel.polynomials import Poly, size

# The counted work of one closure, and how many of the shortest new polynomials are factored.
_MAX_WORK = 240_000
_CANDIDATES = 10


def simpler_consequences(chain: Chain, polys: Sequence[Poly], length: Callable[[Poly], int]) -> list[Poly]:
    """
    Return short consequences of reduced polynomials, if the chain leaves them few free derivatives.

    ``length`` measures a polynomial by its longest factor that may vanish.
    """
    system = finite_system(chain, polys)
    if system is None:
        return []
    shortest = min(map(size, polys))
    found = _closure(chain, system, length, shortest // 2, shortest)
    if found is not None:
        return found
    bound = dependent_derivatives(system, chain) if chain.work < chain.ceiling else None
    if bound is None:
        return []
    factor, minors = bound
    # The minors are short, but splitting on their initials would lose what makes the rest of the closure easy.
    found = _closure(chain, system._replace(polys=[*system.polys, *minors]), length, 1, shortest // 2)
    return [system.restored(factor) * p for p in found or map(system.restored, minors)]


def _closure(
    chain: Chain, system: FiniteSystem, length: Callable[[Poly], int], wanted: int, tolerated: int
) -> list[Poly] | None:
    """Return the first consequences of the wanted length, or at the end the tolerated ones; ``None`` if it swells."""
    small, steps, stop = system.chain, system.steps, min(chain.work + _MAX_WORK, chain.ceiling)
    ideal = GradedIdeal(system.weights)
    for p in system.polys:
        ideal.add(p)

    def at_most(candidates: Iterable[Poly], terms: int) -> list[Poly]:
        return [p for p in map(system.restored, sorted(candidates, key=size)[:_CANDIDATES]) if length(p) <= terms]

    idle = 0
    while idle < max(steps.values(), default=1) and (fresh := ideal.advance(small.space.ring)) is not None:
        chain.work += ideal.effort()
        if short := at_most((p for p, _ in fresh), wanted):
            return short
        if chain.work > stop:
            return None
        idle = 0 if fresh else idle + 1
        for p, weight in fresh:
            for variable, step in steps.items():
                if slope := small.reduce(small.derivative(p, variable), MAX_TERMS):
                    ideal.add(slope, weight + step)
    return at_most(ideal.saturation(small.space.ring), tolerated)
