"""Short conditions on the parameters under which solutions of a linear ODE are defined and independent."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.polynomials import Poly, content, factors, partial, resultant, split
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Kind, Space


def inner_denominators(space: Space, values: Sequence[Rational]) -> list[Poly]:
    """Return the denominators in the arguments of the functions in the values."""
    inside = space.closure(slot for value in values for slot in value.slots())
    return [argument.den for slot in inside for argument in space.atoms[slot].arguments]


def _is_series(space: Space, slot: int) -> bool:
    atom = space.atoms[slot]
    return atom.kind == Kind.FUNCTION and atom.name.startswith("hypergeometric") and atom.name != "hypergeometric_U"


def by_exponents(space: Space, basis: Sequence[Rational], variable: str) -> list[Poly] | None:
    """
    Return conditions for a basis ``g*z^c*F(z)`` with one ``g`` and ``z``, and power series ``F`` that start with 1.

    Such functions are independent if their exponents ``c`` differ and ``z`` is not constant (Frobenius).
    """
    leading, arguments = [], set()
    for member in basis:
        for slot in [slot for slot in member.slots() if _is_series(space, slot)][:1]:
            arguments.add(space.atoms[slot].arguments[-1])
            member /= space.value(slot)
        if any(_is_series(space, slot) for slot in space.closure(member.slots())):
            return None
        leading.append(member)
    if len(arguments) != 1:
        return None
    (z,) = arguments
    speed = differentiate(space, z, [variable])
    if not speed:
        return None
    rates = [differentiate(space, member, [variable]) / member for member in leading]
    gaps = [space.normal((first - second) * z / speed) for first, second in combinations(rates, 2)]
    if not all(gap and not varying_slots(space, [gap.num, gap.den], [variable]) for gap in gaps):
        return None
    return [value.num for value in (speed, *leading, *gaps)]


def by_roots(
    space: Space, coefficients: Sequence[Rational], basis: Sequence[Rational], variable: str
) -> list[Poly] | None:
    """Return conditions for the exponential basis of an ODE with constant coefficients: its roots must not meet."""
    weights = common_denominator(list(coefficients))[0]
    if varying_slots(space, weights, [variable]):
        return None
    slot = space.variable(variable)
    x = space.poly(slot)
    distinct = space.ring.one()
    for factor, _ in factors(sum((space.lift(p) * x**power for power, p in enumerate(weights)), space.ring.zero())):
        distinct *= factor
    discriminant = space.reduce(resultant(distinct, partial(distinct, slot), x))[0]
    scales = [content(split(y.num, varying_slots(space, [y.num], [variable])).values()) for y in basis]
    return [discriminant, *scales] if discriminant else None
