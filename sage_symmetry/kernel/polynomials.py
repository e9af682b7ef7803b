"""
Operations on Sage's polynomials over ``QQ`` whose variables are addressed by number ("slots").

All computations share a few nested rings ``QQ[z0, ..., z(N-1)]``. Singular never frees a ring, so memory stays
flat, and a polynomial from a smaller ring still combines with one from a larger ring by coercion.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from functools import cache
from typing import Any, TypeAlias

from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomial_libsingular, MPolynomialRing_libsingular
from sage.rings.polynomial.polydict import ETuple
from sage.rings.rational_field import QQ

from sage_symmetry.errors import TooLargeError
from sage_symmetry.kernel.division import quotient
from sage_symmetry.runtime.limits import checkpoint, heavy
from sage_symmetry.runtime.work import charge, metering

Poly: TypeAlias = MPolynomial_libsingular
Monomial = tuple[tuple[int, int], ...]

# Singular ignores interrupts inside one product; this many term pairs take a few hundredths of a second.
_PAIRS_AT_ONCE = 200_000
# From this many terms or this degree on, a gcd or a factorisation may take seconds.
_HEAVY_TERMS = 2000
_HEAVY_DEGREE = 200
# Up to this many terms, an operation is charged the same whatever its operands.
_FEW_TERMS = 12


class _PoolRing(MPolynomialRing_libsingular):
    def get_action(self, other: Any, *arguments: Any, **options: Any) -> Any:
        # Before it coerces, Sage looks for an action of one ring on the other, through a tower with one level for
        # each variable. That takes seconds for 256 variables and overflows the stack for 1024.
        return None if isinstance(other, _PoolRing) else super().get_action(other, *arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return pool_ring, (self.ngens(),)


# How many variables are compared in search of the shortest coefficient.
_LINEAR_TRIES = 8

# Elimination asks again and again about the same polynomials. An entry keeps its polynomial, and so its id, alive.
_RECENT = 500
_recent_slots: dict[int, tuple[Poly, tuple[int, ...]]] = {}


@cache
def pool_ring(size: int) -> Any:
    return _PoolRing(QQ, size, tuple(f"z{slot}" for slot in range(size)), "degrevlex")


def slots(p: Poly) -> list[int]:
    """Return the slots that occur in ``p``, in increasing order."""
    if p.is_constant():
        return []
    known = _recent_slots.get(id(p))
    if known is not None:
        return list(known[1])
    found = p._variable_indices_()
    if len(found) > 4:
        if len(_recent_slots) >= _RECENT:
            _recent_slots.clear()
        _recent_slots[id(p)] = p, tuple(found)
    return found


def degree(p: Poly, slot: int) -> int:
    generators = p.parent().gens()
    return int(p.degree(generators[slot])) if slot < len(generators) else 0


def partial(p: Poly, slot: int) -> Poly:
    generators = p.parent().gens()
    return p._derivative(generators[slot]) if slot < len(generators) else p.parent().zero()


def leading_coefficient(p: Poly, slot: int) -> Poly:
    power = degree(p, slot)
    # Dividing by a monomial drops the terms that it does not divide, and is far faster than `coefficient`.
    return quotient(p, p.parent().gen(slot) ** power) if power > 0 else p


def coefficients(p: Poly, slot: int) -> list[Poly]:
    """Return the coefficients of the powers of one slot, constant term first."""
    if degree(p, slot) <= 0:
        return [p]
    generator = p.parent().gen(slot)
    found = []
    while p:
        higher = quotient(p, generator)
        found.append(p - higher * generator)
        p = higher
    return found


def terms(p: Poly) -> list[tuple[Monomial, Any]]:
    return [(tuple(exponents.sparse_iter()), value) for exponents, value in p.dict().items()]


def from_terms(ring: Any, pairs: Iterable[tuple[Monomial, Any]]) -> Poly:
    """Build a polynomial from terms with distinct monomials."""
    size = ring.ngens()
    return ring({ETuple(dict(monomial), size): value for monomial, value in pairs})


def split(p: Poly, chosen: Collection[int]) -> dict[Monomial, Poly]:
    """Return the coefficients of the monomials in the chosen slots."""
    ring = p.parent()
    generators, one = ring.gens(), ring.one()
    groups: dict[Monomial, list[Poly]] = {}
    for exponents, value in p.dict().items():
        key = []
        rest = one * value
        for slot, power in exponents.sparse_iter():
            if slot in chosen:
                key.append((slot, power))
            else:
                rest *= generators[slot] if power == 1 else generators[slot] ** power
        groups.setdefault(tuple(key), []).append(rest)
    return {key: total(parts) for key, parts in groups.items()}


def total(parts: list[Poly]) -> Poly:
    """Add a nonempty list in pairs, which avoids the quadratic cost of a running sum."""
    while len(parts) > 8:
        parts = [parts[i] + parts[i + 1] if i + 1 < len(parts) else parts[i] for i in range(0, len(parts), 2)]
    return sum(parts[1:], parts[0])


def _words(p: Poly) -> int:
    """Estimate the length of the coefficients, by which the work on a nonzero polynomial grows."""
    return 1 + int(p.lc().height().nbits()) // 128


def _library_work(p: Poly) -> int:
    """Estimate the share of one operand in the work of a gcd."""
    count = p.number_of_terms()
    return 15 + (count * (2 + int(p.degree()) // 8) * _words(p) if count > _FEW_TERMS else 0)


def exponent_overflow() -> TooLargeError:
    return TooLargeError("a power is too large to compute with; use a parameter for the exponent")


def multiply(a: Poly, b: Poly) -> Poly:
    """Multiply, in pieces if the product is large, so that deadlines and interrupts are seen."""
    count_a, count_b = a.number_of_terms(), b.number_of_terms()
    pairs = count_a * count_b
    if (meter := metering()) is not None:
        meter.charge(10 + (pairs * _words(a) * _words(b) // 12 if pairs > _FEW_TERMS else 0))
    if pairs <= _PAIRS_AT_ONCE:
        try:
            product = a * b
        except OverflowError:
            raise exponent_overflow() from None
        if meter is not None and pairs > _FEW_TERMS:
            # A product whose terms do not collapse is far dearer.
            meter.charge(product.number_of_terms() // 2)
        return product
    if count_a > count_b:
        a, b, count_b = b, a, count_a
    pieces = [value * monomial for value, monomial in a]
    step = max(1, _PAIRS_AT_ONCE // count_b)
    product = b.parent().zero()
    for start in range(0, len(pieces), step):
        count = product.number_of_terms()
        checkpoint(count, count // 2)
        try:
            product += total(pieces[start : start + step]) * b
        except OverflowError:
            raise exponent_overflow() from None
    return product


def power(p: Poly, exponent: int) -> Poly:
    if p.number_of_terms() <= 2 or exponent < 2:
        try:
            return p**exponent
        except OverflowError:
            raise exponent_overflow() from None
    result = p
    for _ in range(exponent - 1):
        checkpoint()
        result = multiply(result, p)
    return result


def gcd(a: Poly, b: Poly) -> Poly:
    """Return a greatest common divisor, with an unspecified rational factor."""
    if a.is_constant() and a or b.is_constant() and b:
        return a.parent().one()
    if a.parent() is not b.parent():
        a, b = a + 0 * b, b + 0 * a
    work = 0 if metering() is None else _library_work(a) + _library_work(b)
    return heavy(a.gcd, b, weight=(a.number_of_terms() + b.number_of_terms()) / _HEAVY_TERMS, work=work)


def resultant(a: Poly, b: Poly, generator: Poly) -> Poly:
    rows = int(a.degree(generator) + b.degree(generator))
    return heavy(a.resultant, b, generator, weight=size(a) * size(b) * rows**2 / _HEAVY_TERMS)


def content(polys: Iterable[Poly]) -> Poly:
    """Return a greatest common divisor of nonzero polynomials."""
    first, *others = sorted(polys, key=size)
    for p in others:
        if first.is_constant():
            break
        first = gcd(first, p)
    return first


def size(p: Poly) -> int:
    return p.number_of_terms()


def monic(p: Poly) -> Poly:
    scale = p.lc()
    return p if scale == 1 or not scale else p * ~scale


def primitive(p: Poly) -> Poly:
    """Scale ``p`` to coprime integer coefficients, keeping its sign."""
    return p * ~abs(p.content()) if p else p


def factors(p: Poly) -> list[tuple[Poly, int]]:
    """Return the monic irreducible factors with their multiplicities, in an order that depends on ``p`` alone."""
    if p.is_constant():
        return []
    if p.degree() == 1:
        return [(monic(p), 1)]
    if p.number_of_terms() == 1:
        return [(generator, int(p.degree(generator))) for generator in p.variables()]
    checkpoint(work=100 + 2 * size(p))
    found = [(monic(p), 1)] if _is_irreducible_binomial(p) else _factors_if_linear(p)
    if found is None:
        highest = int(p.degree())
        work = 100 + 8 * _library_work(p) + highest**2 // 2
        found = heavy(_factors, p, weight=size(p) / _HEAVY_TERMS + highest / _HEAVY_DEGREE, work=work)
    return sorted(found, key=lambda pair: pair[0])


def _is_irreducible_binomial(p: Poly) -> bool:
    """Recognise coprime terms that are no common powers, or only squares up to a ratio that is no square."""
    if size(p) != 2:
        return False
    (first, a), (second, b) = terms(p)
    if not dict(first).keys().isdisjoint(dict(second)):
        return False
    common = math.gcd(*(exponent for _, exponent in first + second))
    return common == 1 or common == 2 and not (-a / b).is_square()


def _factors(p: Poly) -> list[tuple[Poly, int]]:
    return [(monic(factor), int(count)) for factor, count in p.factor(proof=False)]


def _factors_if_linear(p: Poly) -> list[tuple[Poly, int]] | None:
    """
    Factor a polynomial that is linear in some variable, as most differential polynomials are.

    All factors but one divide that variable's coefficient, which is usually short.
    """
    shortest = None
    tried = 0
    for generator in reversed(p.variables()):
        if p.degree(generator) == 1:
            coefficient = quotient(p, generator)
            if shortest is None or size(coefficient) < size(shortest):
                shortest = coefficient
            tried += 1
            if size(shortest) == 1 or tried == _LINEAR_TRIES:
                break
    if shortest is None:
        return None
    found = []
    for factor, most in factors(shortest):
        count = 0
        while count < most and (rest := exact_quotient(p, factor)) is not None:
            p, count = rest, count + 1
        if count:
            found.append((factor, count))
    return [*found, (monic(p), 1)]


def exact_quotient(p: Poly, divisor: Poly) -> Poly | None:
    """Return the quotient of two polynomials of one ring, or ``None`` if there is a remainder."""
    charge(20 + size(p) // 2)
    if size(divisor) == 1:
        divided = quotient(p, divisor)
        return divided if size(divided) == size(p) else None
    return p // divisor if divisor.divides(p) else None


def pseudo_remainder(
    p: Poly, divisor: Poly, slot: int, before_step: Callable[[Poly, int], None] | None = None
) -> tuple[Poly, Poly]:
    """
    Return ``(r, m)`` with ``m*p = r`` modulo the divisor, where ``m`` divides a power of the initial.

    ``before_step`` is told the present remainder and how many products of terms are to come, and may raise.
    """
    low = degree(divisor, slot)
    high = degree(p, slot)
    multiplier = p.parent().one()
    if high < low:
        return p, multiplier
    generator = divisor.parent().gen(slot)
    initial = quotient(divisor, generator**low)
    if initial.is_constant():
        divisor, initial = divisor * ~initial.lc(), multiplier
    while high >= low:
        count = p.number_of_terms()
        checkpoint(count, 40 + count // 2)
        top = leading_coefficient(p, slot)
        if before_step is not None:
            before_step(p, size(top) * size(divisor) + size(p) * (size(initial) - 1))
        if not initial.is_one():
            common = gcd(initial, top)
            scale, top = (initial, top) if common.is_one() else (quotient(initial, common), quotient(top, common))
            p = multiply(p, scale)
            multiplier = multiply(multiplier, scale)
        p = p - multiply(top * generator ** (high - low), divisor)
        high = degree(p, slot)
    return p, multiplier


def joint_remainder(polys: list[Poly], divisor: Poly, slot: int) -> list[Poly]:
    """Pseudo-reduce several polynomials with one and the same multiplier."""
    pairs = [pseudo_remainder(p, divisor, slot) for p in polys]
    common = divisor.parent().one()
    for _, multiplier in pairs:
        if not multiplier.is_one():
            common = common * monic(multiplier // gcd(common, multiplier))
    if all(multiplier.is_one() for _, multiplier in pairs):
        return [remainder for remainder, _ in pairs]
    return [multiply(remainder, common // multiplier) for remainder, multiplier in pairs]
