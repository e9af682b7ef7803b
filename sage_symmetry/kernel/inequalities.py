"""
Signs of the values of a space, when all variables, parameters and jets are real.

Radicands count as positive. Zeros on a set without interior are ignored, so ``x^2`` is positive.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

from sage_symmetry.kernel.polynomials import Monomial, Poly, coefficients, degree, size, slots, terms
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import Point, is_finite, real_sign, slot_name
from sage_symmetry.kernel.space import Kind, Space

# The terms of a polynomial whose sign is sought by discriminants.
_SHORT = 40
# The starting points of a search for a witness, the Newton steps from each, and their difference in a coordinate.
_STARTS = 8
_STEPS = 8
_PROBE = Fraction(1, 10**9)


def _name(space: Space, slot: int) -> str:
    return space.atoms[slot].name if space.atoms[slot].kind == Kind.FUNCTION else ""


def is_numerical(space: Space, value: Rational) -> bool:
    return all(space.atoms[slot].kind == Kind.FUNCTION for slot in space.closure(value.slots()))


def is_complex(space: Space, value: Rational) -> bool:
    """Whether the imaginary unit occurs, at any depth."""
    return any(_name(space, slot) == "I" for slot in space.closure(value.slots()))


def definite_sign(space: Space, value: Rational) -> int | None:
    """Return 1 or -1 if a nonzero value is proven to have that sign everywhere, else ``None``."""
    if not value or is_complex(space, value):
        return None
    above, below = _sign(space, value.num), _sign(space, value.den)
    return above * below if above and below else None


def _sign(space: Space, p: Poly, depth: int = 3) -> int | None:
    if p.is_constant():
        return int(p.lc().sign()) or None
    if is_numerical(space, Rational(p)):
        return real_sign(Point().of_poly(space, p))
    for unit in (1, -1):
        if _is_positive_by_terms(space, p * unit):
            return unit
    if not depth or size(p) > _SHORT:
        return None
    for slot in slots(p):
        parts = coefficients(p, slot)
        if len(parts) == 3:
            excess = 4 * parts[0] * parts[2] - parts[1] ** 2
        elif len(parts) == 2 and _name(space, slot) == "root" and degree(space.relations[slot], slot) == 2:
            excess = space.reduce((parts[1] * space.poly(slot)) ** 2 - parts[0] ** 2)[0]
        else:
            continue
        # The top coefficient decides if a quadratic has no two real roots, or if a square root outweighs the rest.
        if (sign := _sign(space, parts[-1], depth - 1)) and (not excess or _sign(space, excess, depth - 1) == 1):
            return sign
    return None


def _is_positive_by_terms(space: Space, p: Poly) -> bool:
    def is_positive(monomial: Monomial) -> bool:
        return all(power % 2 == 0 or _name(space, slot) in ("exp", "root", "pi") for slot, power in monomial)

    reserve = p.constant_coefficient()
    for monomial, value in terms(p):
        if not monomial or value > 0 and is_positive(monomial):
            continue
        if not all(_name(space, slot) in ("sin", "cos") for slot, _ in monomial):
            return False
        reserve -= abs(value)
    return bool(reserve >= 0)


def is_proven_empty(space: Space, positive: Sequence[Rational]) -> bool:
    """Whether one of the values, or a positive combination of two, is nowhere positive."""
    polys = [space.lift(value.num) * space.lift(value.den) for value in positive]
    if any(_sign(space, p) == -1 for p in polys):
        return True
    for first, second in combinations(polys, 2):
        others = dict(terms(second))
        for ratio in {-value / others[monomial] for monomial, value in terms(first) if monomial in others}:
            if ratio > 0 and (not (rest := first + second * ratio) or _sign(space, rest) == -1):
                return True
    return False


def witness(space: Space, positive: Sequence[Rational], start: Point | None = None) -> Point | None:
    """Search for a real point at which all the values are positive. Finding none proves nothing."""
    if any(definite_sign(space, value) == -1 for value in positive):
        return None
    source = random.Random(0)
    for seed in range(_STARTS):
        point: Point | None = Point(seed, scattered=True) if seed else start or Point()
        for _ in range(_STEPS):
            if point is None:
                break
            wrong = [value for value in positive if real_sign(point.of_value(space, value)) != 1]
            if not wrong:
                return point
            point = _across(space, wrong[0], point, source)
    return None


def _across(space: Space, value: Rational, point: Point, source: random.Random) -> Point | None:
    """Change one coordinate by a step of Newton's method that aims a little beyond the zero of the value."""
    inside = sorted(slot_name(space, slot) for slot in space.closure(value.slots()) if not space.atoms[slot].arguments)
    names = [name for name in inside if name in point.values]
    if not names:
        return None
    name = source.choice(names)
    start, height = point.values[name], point.of_value(space, value)
    step = height / (height - point.changed({name: start + _PROBE}).of_value(space, value))
    if not is_finite(step) or not step.above_abs() < 10**60:
        return None
    # The overshoot is random, since formulas must not be sampled at special values.
    overshoot = 1 + Fraction(source.randint(10**5, 10**6), 999_983 * source.choice((1, 1, 10, 1000, 10**6)))
    return point.changed({name: start + Fraction(float(step.real().mid())) * _PROBE * overshoot})
