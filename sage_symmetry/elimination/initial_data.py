"""The derivatives that a passive system leaves free."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import comb

from sage.rings.infinity import Infinity, PlusInfinity
from sage.rings.integer import Integer

Orders = tuple[int, ...]
Dimension = Integer | PlusInfinity
# A derivative together with the positions of the variables by which it may be differentiated further.
Cone = tuple[Orders, tuple[int, ...]]


def free_cones(leaders: Sequence[Orders], variables: int) -> list[Cone]:
    """Partition the derivatives that no leader divides into cones (Janet's complementary decomposition)."""
    if not leaders:
        return [((0,) * variables, tuple(range(variables)))]
    if variables == 0 or not all(any(leader) for leader in leaders):
        return []
    top = max(leader[-1] for leader in leaders)
    return [
        ((*orders, order), (*free, variables - 1) if order == top else free)
        for order in range(top + 1)
        for orders, free in free_cones([leader[:-1] for leader in leaders if leader[-1] <= order], variables - 1)
    ]


def all_cones(leaders: Mapping[str, Sequence[Orders]], unknowns: Mapping[str, Sequence[str]]) -> list[tuple[str, Cone]]:
    return [(name, cone) for name, own in unknowns.items() for cone in free_cones(leaders.get(name, []), len(own))]


def dimension(cones: Sequence[tuple[str, Cone]]) -> Dimension:
    """Return the number of free constants, or ``Infinity``."""
    return Infinity if any(free for _, (_, free) in cones) else Integer(len(cones))


def growth(cones: Sequence[tuple[str, Cone]], order: int) -> int:
    """Count the free derivatives up to an order; this tells infinite solution spaces apart."""
    return sum(comb(order - sum(orders) + len(free), len(free)) for _, (orders, free) in cones if sum(orders) <= order)
