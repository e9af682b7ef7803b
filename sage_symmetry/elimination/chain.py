"""Differential chains and pseudo-reduction, the core that every elimination algorithm shares."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.kernel.derivation import total_derivative
from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.polynomials import (
    Poly,
    coefficients,
    content,
    degree,
    gcd,
    joint_remainder,
    leading_coefficient,
    monic,
    multiply,
    partial,
    pseudo_remainder,
    size,
    slots,
)
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space

# An integrability condition: two leaders, or a leader and a variable on which it does not depend.
Pair = tuple[int, int | str]

# A product with this many times more term pairs than the allowance will hardly collapse to within it.
_CANCELLATION = 80
_STEP_WORK = 15
_BITS_PER_UNIT = 64


class Swell(Exception):
    """A reduction outgrew its allowance."""


class EmptyCase(Exception):
    """The equations and inequations have no common solution."""


class Chain:
    """
    Differential polynomials with distinct leaders, whose initials and separants are taken as nonzero.

    With ``ranks_parameters`` the parameters are unknown constants, lower than every jet. Without it they belong
    to the coefficients.
    """

    def __init__(self, space: Space, ranking: Ranking, ranks_parameters: bool) -> None:
        self.space = space
        self.ranking = ranking
        self.ranks_parameters = ranks_parameters
        self.elements: dict[int, Poly] = {}
        # A measure of the arithmetic done so far that, unlike time, is the same in every run.
        self.work = 0
        # From this work on, every reduction with an allowance outgrows it.
        self.ceiling = math.inf
        self._ranks: dict[int, tuple[Any, ...] | None] = {}
        self._sources: dict[int, int | None] = {}
        # Derivatives of elements by the slot that they lead, and those among them known to be fully reduced.
        self._reducers: dict[int, Poly] = {}
        self._fresh: set[int] = set()
        self._linear: set[int] = set()

    def copy(self) -> Chain:
        twin = Chain(self.space.copy(), self.ranking, self.ranks_parameters)
        twin.elements, twin._ranks, twin._sources = dict(self.elements), dict(self._ranks), dict(self._sources)
        twin._reducers, twin._fresh = dict(self._reducers), set(self._fresh)
        twin._linear, twin.work, twin.ceiling = set(self._linear), self.work, self.ceiling
        return twin

    def rank(self, slot: int) -> tuple[Any, ...] | None:
        """Return a key that grows with the rank, or ``None`` for a coefficient."""
        if slot not in self._ranks:
            atom = self.space.atoms[slot]
            rank = None
            if atom.kind == Kind.JET:
                rank = (2, *self.ranking.key(atom.name, self.space.unknowns[atom.name], atom.orders))
            elif self.ranks_parameters and atom.support and not atom.variables:
                rank = (0, atom.name) if atom.kind == Kind.PARAMETER else (1, slot)
            self._ranks[slot] = rank
        return self._ranks[slot]

    def rerank(self, ranking: Ranking) -> None:
        """Change to a ranking under which the elements keep their leaders."""
        self.ranking, self._ranks = ranking, {}

    def ranked_slots(self, p: Poly) -> list[int]:
        """Return the slots of ``p`` that are no coefficients, highest first."""
        keyed = [(rank, slot) for slot in slots(p) if (rank := self.rank(slot)) is not None]
        return [slot for _, slot in sorted(keyed, reverse=True)]

    def leader(self, p: Poly) -> int | None:
        return next(iter(self.ranked_slots(p)), None)

    def leaders(self) -> list[int]:
        """Return the leaders of the elements, lowest first."""
        return sorted(self.elements, key=lambda slot: self.rank(slot) or ())

    def polynomials(self) -> list[Poly]:
        return [self.elements[leader] for leader in self.leaders()]

    def derives(self, slot: int, leader: int) -> bool:
        """Whether ``slot`` is ``leader`` or one of its derivatives."""
        high, low = self.space.atoms[slot], self.space.atoms[leader]
        if high.kind != Kind.JET or low.kind != Kind.JET:
            return slot == leader
        return high.name == low.name and all(map(operator.ge, high.orders, low.orders))

    def insert(self, p: Poly, leader: int) -> list[Poly]:
        """Add a reduced polynomial and return the elements that it displaces."""
        gone = [old for old in self.elements if self.derives(old, leader)]
        displaced = [self.remove(old) for old in gone]
        self.elements[leader] = p
        if degree(p, leader) == 1:
            self._linear.add(leader)
        self._sources = {slot: source for slot, source in self._sources.items() if source is not None}
        self._fresh = set()
        return displaced

    def remove(self, leader: int) -> Poly:
        for slot in [slot for slot, source in self._sources.items() if source == leader]:
            del self._sources[slot]
            self._reducers.pop(slot, None)
            self._fresh.discard(slot)
        self._linear.discard(leader)
        return self.elements.pop(leader)

    def source(self, slot: int) -> int | None:
        """Return the leader of the element that reduces the slot, if there is one."""
        if slot not in self._sources:
            found = [leader for leader in self.elements if self.derives(slot, leader)]
            self._sources[slot] = min(found, key=lambda leader: (size(self.elements[leader]), leader), default=None)
        return self._sources[slot]

    def _reducible(self, p: Poly, skip: int | None = None) -> int | None:
        found, sources = [], self._sources
        for slot in slots(p):
            source = sources[slot] if slot in sources else self.source(slot)
            if source is None or slot == skip:
                continue
            if source != slot or slot in self._linear or degree(p, slot) >= degree(self.elements[slot], slot):
                found.append(slot)
        return found[0] if len(found) == 1 else max(found, key=lambda slot: self.rank(slot) or (), default=None)

    def is_reduced(self, p: Poly, skip: int | None = None) -> bool:
        return self._reducible(p, skip) is None

    def derivative(self, p: Poly, variable: str) -> Poly:
        """Differentiate an equation, clearing denominators."""
        return self.space.reduce(total_derivative(self.space, variable).of_poly(p).num)[0]

    def _towards(self, slot: int, leader: int) -> tuple[int, str]:
        """Return the slot one step below ``slot`` on the way from ``leader``, and the variable of that step."""
        atom, orders = self.space.atoms[slot], self.space.atoms[leader].orders
        index = next(index for index, order in enumerate(atom.orders) if order > orders[index])
        lower = tuple(order - (position == index) for position, order in enumerate(atom.orders))
        return self.space.jet(atom.name, lower), self.space.unknowns[atom.name][index]

    def reducer(self, slot: int, limit: int | None = None) -> Poly:
        """Return the derivative of an element that ``slot`` leads, with a reduced tail."""
        if slot in self._fresh:
            return self._reducers[slot]
        source = self.source(slot)
        assert source is not None
        p = self.elements[slot] if source == slot else self._reducers.get(slot)
        p = self._reduce_tail(self._prolonged(source, slot, limit) if p is None else p, slot, limit)
        if source == slot:
            self.elements[slot] = p
        self._reducers[slot] = p
        self._fresh.add(slot)
        return p

    def _prolonged(self, leader: int, slot: int, limit: int | None) -> Poly:
        """Differentiate the element of ``leader`` until ``slot`` leads it."""
        if slot == leader:
            return self.reducer(leader, limit)
        lower, variable = self._towards(slot, leader)
        if self.source(lower) == leader:
            return self.derivative(self.reducer(lower, limit), variable)
        return self.derivative(self._reduce_tail(self._prolonged(leader, lower, limit), lower, limit), variable)

    def _reduce_tail(self, p: Poly, leader: int, limit: int | None) -> Poly:
        power = degree(p, leader)
        p = self.reduce(p, limit, skip=leader)
        if degree(p, leader) < power:
            raise EmptyCase
        if not leading_coefficient(p, leader).is_constant():
            p = quotient(p, content(part for part in coefficients(p, leader) if part))
        return monic(self.space.lift(p))

    def reduce(self, p: Poly, limit: int | None = None, skip: int | None = None) -> Poly:
        """Return the pseudo-remainder; raise :class:`Swell` if it outgrows ``limit`` terms on the way."""
        return self.reduce_with_multiplier(p, limit, skip)[0]

    def reduce_with_multiplier(self, p: Poly, limit: int | None = None, skip: int | None = None) -> tuple[Poly, Poly]:
        """Return ``(r, m)`` with ``m*p = r`` on the chain's solutions."""

        def account(remainder: Poly, products: int) -> None:
            terms = size(remainder)
            if limit is not None and (products > _CANCELLATION * limit or terms > _CANCELLATION * limit // 8):
                raise Swell
            if limit is not None and self.work > self.ceiling:
                raise Swell
            # Long coefficients make every operation dearer.
            weight = 1 + remainder.lc().height().nbits() // _BITS_PER_UNIT if terms > _STEP_WORK else 1
            self.work += _STEP_WORK + weight * (terms + products // 8)

        p, multiplier = self.space.reduce(p)
        while (slot := self._reducible(p, skip)) is not None:
            reducer = self.reducer(slot, limit)
            p, factor = pseudo_remainder(self.space.lift(p), self.space.lift(reducer), slot, account)
            p, scale = self.space.reduce(p)
            if not (factor.is_one() and scale.is_one()):
                multiplier = multiply(multiplier, factor * scale)
            if limit is not None and size(p) > limit:
                raise Swell
        return p, multiplier

    def reduce_jointly(self, polys: list[Poly]) -> list[Poly]:
        """Reduce a list up to one nonzero factor that is common to all its members."""
        while found := [slot for p in polys if (slot := self._reducible(p)) is not None]:
            slot = max(found, key=lambda slot: self.rank(slot) or ())
            reducer = self.space.lift(self.reducer(slot))
            polys = joint_remainder([self.space.lift(p) for p in polys], reducer, slot)
        return self.space.reduce_jointly(polys)

    def normal_form(self, value: Rational) -> Rational:
        """Return a reduced quotient with the same value on the chain's solutions."""
        num, den = self.reduce_jointly([value.num, value.den])
        return Rational.of(num, den)

    def implies(self, p: Poly) -> bool:
        return self.space.vanishes(self.reduce(p))

    def pairs(self) -> Iterator[Pair]:
        """Yield the integrability conditions that no third element makes redundant (Buchberger's chain criterion)."""
        by_name: dict[str, list[int]] = {}
        for leader in self.leaders():
            atom = self.space.atoms[leader]
            for variable in sorted(self.space.variables_of(self.elements[leader]) - atom.variables):
                yield leader, variable
            if atom.kind == Kind.JET:
                by_name.setdefault(atom.name, []).append(leader)
        for leaders in by_name.values():
            for first, second in combinations(leaders, 2):
                if size(self.elements[first]) == size(self.elements[second]) == 1:
                    continue
                top = self._meeting(first, second)
                if not any(
                    self.derives(top, third) and top not in (self._meeting(first, third), self._meeting(second, third))
                    for third in leaders
                ):
                    yield first, second

    def _meeting(self, first: int, second: int) -> int:
        a, b = self.space.atoms[first], self.space.atoms[second]
        return self.space.jet(a.name, tuple(map(max, a.orders, b.orders)))

    def pair_rank(self, pair: Pair) -> tuple[Any, ...]:
        first, second = pair
        return self.rank(first if isinstance(second, str) else self._meeting(first, second)) or ()

    def integrability_condition(self, pair: Pair, limit: int | None = None) -> Poly:
        """Return the condition before its final reduction."""
        first, second = pair
        if isinstance(second, str):
            return self.derivative(self.reducer(first, limit), second)
        top = self._meeting(first, second)
        return cancel_leader(self._prolonged(first, top, limit), self._prolonged(second, top, limit), top)


def cancel_leader(a: Poly, b: Poly, slot: int) -> Poly:
    """Cross-multiply two polynomials so that their highest terms in the slot cancel."""
    if degree(a, slot) < degree(b, slot):
        a, b = b, a
    shift = b.parent().gen(slot) ** (degree(a, slot) - degree(b, slot))
    return cross_multiplied(a, leading_coefficient(a, slot), b * shift, leading_coefficient(b, slot))


def cross_multiplied(a: Poly, head_of_a: Poly, b: Poly, head_of_b: Poly) -> Poly:
    """Return the least combination of two polynomials in which the given parts of them cancel."""
    common = gcd(head_of_a, head_of_b)
    return multiply(a, quotient(head_of_b, common)) - multiply(b, quotient(head_of_a, common))


def initial_and_separant(p: Poly, leader: int) -> list[Poly]:
    initial = leading_coefficient(p, leader)
    return [initial] if degree(p, leader) == 1 else [initial, partial(p, leader)]
