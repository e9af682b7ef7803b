"""Pseudo-reduction by any list of polynomials, which need be no chain, exactly as Ritt defines it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from sage_symmetry.elimination.chain import Chain, cancel_leader, cross_multiplied
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.kernel.polynomials import (
    Poly,
    degree,
    factors,
    leading_coefficient,
    multiply,
    partial,
    size,
    slots,
)
from sage_symmetry.kernel.separation import may_vanish
from sage_symmetry.kernel.space import Kind, Space


class PlainChain(Chain):
    """A chain that assumes nothing nonzero: its elements are only ever differentiated, never divided or reduced."""

    def __init__(self, space: Space, ranking: Ranking, polys: Sequence[Poly], ranks_parameters: bool = False) -> None:
        super().__init__(space, ranking, ranks_parameters)
        for p in polys:
            leader = self.leader(p)
            if leader is None:
                continue
            known = self.elements.get(leader)
            if known is None or (degree(p, leader), size(p)) < (degree(known, leader), size(known)):
                self.elements[leader] = p

    def source(self, slot: int) -> int | None:
        # A proper derivative removes the slot altogether, so it goes before an element that the slot leads.
        proper = [leader for leader in self.elements if leader != slot and self.derives(slot, leader)]
        fallback = slot if slot in self.elements else None
        return min(proper, key=lambda leader: (size(self.elements[leader]), self.rank(leader)), default=fallback)

    def _reduce_tail(self, p: Poly, leader: int, limit: int | None) -> Poly:
        return p

    def reducer(self, slot: int, limit: int | None = None) -> Poly:
        source = self.source(slot)
        assert source is not None
        if slot not in self._reducers:
            self._reducers[slot] = self._prolonged(source, slot, limit)
        return self._reducers[slot]

    def _prolonged(self, leader: int, slot: int, limit: int | None) -> Poly:
        return self.elements[leader] if slot == leader else super()._prolonged(leader, slot, limit)

    def rank_of(self, p: Poly) -> tuple[Any, ...]:
        """Return Ritt's rank of any polynomial: its leader, then its degree in that."""
        leader = self.leader(p)
        return ((), 0) if leader is None else (self.rank(leader), degree(p, leader))

    def s_polynomial(self, a: Poly, b: Poly) -> Poly:
        """Differentiate two polynomials with leaders until those agree, and cancel the highest terms."""
        first, second = self.leader(a), self.leader(b)
        assert first is not None and second is not None
        if first == second:
            return cancel_leader(a, b, first)
        atoms = self.space.atoms
        if atoms[first].kind == atoms[second].kind == Kind.JET and atoms[first].name == atoms[second].name:
            top = self._meeting(first, second)
            a, b = (PlainChain(self.space, self.ranking, [p]).reducer(top) for p in (a, b))
            return cancel_leader(self.space.lift(a), self.space.lift(b), top)
        if is_linear(self.space, a) and is_linear(self.space, b):
            return a * 0
        left, right = (
            leading_coefficient(p, slot) * self.space.poly(slot) ** degree(p, slot)
            for p, slot in ((a, first), (b, second))
        )
        return cross_multiplied(a, left, b, right)


def is_linear(space: Space, p: Poly) -> bool:
    """Whether no term holds a product of jets."""
    jets = {slot for slot in slots(p) if space.atoms[slot].kind == Kind.JET}
    return all(jets.isdisjoint(slots(partial(p, slot))) for slot in jets)


def open_factors(space: Space, p: Poly, nonzero: Collection[Poly] = ()) -> list[Poly]:
    """Return the factors that may vanish, if only for special parameters, and are not among the monic ``nonzero``."""
    return [
        factor
        for factor, _ in factors(space.lift(p))
        if factor not in nonzero
        and (
            any(space.atoms[slot].kind == Kind.JET for slot in slots(factor))
            or may_vanish(space, factor, lambda slot: space.atoms[slot].kind == Kind.VARIABLE)
        )
    ]


def essential_part(space: Space, p: Poly, nonzero: Collection[Poly] = ()) -> Poly:
    """Return the same equation without powers and without factors that cannot vanish."""
    if space.vanishes(p):
        return space.ring.zero()
    product = space.ring.one()
    for factor in open_factors(space, p, nonzero):
        product = multiply(product, factor)
    return product


def pseudo_divide(space: Space, ranking: Ranking, p: Poly, divisors: Sequence[Poly]) -> tuple[Poly, Poly]:
    """Return ``(r, m)``: the pseudo-remainder, and the multiplier with ``m*p = r`` modulo the divisors."""
    divisors = [divisor for divisor in divisors if not space.vanishes(divisor)]
    # Conditions on the parameters act as elements of their own; any other coefficient is a unit.
    chain = PlainChain(space, ranking, divisors, ranks_parameters=True)
    if any(chain.leader(divisor) is None for divisor in divisors):
        return space.ring.zero(), space.ring.one()
    return chain.reduce_with_multiplier(p)
