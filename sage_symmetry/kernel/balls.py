"""The known functions on complex balls. Each result encloses the principal value; at a pole it is not finite."""

from __future__ import annotations

from functools import cache
from typing import Any

from sage.rings.complex_arb import ComplexBallField

from sage_symmetry.formulas.functions import COMPLEX_PARTS, hypergeometric_shape

Ball = Any

_METHODS = {"sin_integral": "Si", "cos_integral": "Ci"}
# Beyond this many doublings of its argument, nothing is left of the accuracy of Weierstrass's function.
_MAX_DOUBLINGS = 60


@cache
def ball_field(bits: int) -> Any:
    return ComplexBallField(bits)


def undefined(field: Any) -> Ball:
    return field.one() / field.zero()


def is_finite(ball: Ball) -> bool:
    return bool(ball.real().is_finite() and ball.imag().is_finite())


def is_nonzero(ball: Ball) -> bool:
    """Whether the value is proven finite and not zero. The opposite proves nothing."""
    return is_finite(ball) and not ball.contains_zero()


def real_sign(ball: Ball) -> int | None:
    """Return the sign of a value that is proven nonzero, and that no imaginary part shows to be complex."""
    if not is_finite(ball) or ball.real().contains_zero() or not ball.imag().contains_zero():
        return None
    return 1 if ball.real().mid() > 0 else -1


def _jacobi(name: str, z: Ball, m: Ball) -> Ball:
    """Quotients of theta functions, DLMF 22.2.4-6."""
    field = z.parent()
    if m.is_zero():
        letters = {"s": z.sin(), "c": z.cos(), "d": field.one(), "n": field.one()}
    elif (m - 1).is_zero():
        letters = {"s": (z.exp() - (-z).exp()) / 2, "c": field.one(), "d": field.one(), "n": (z.exp() + (-z).exp()) / 2}
    else:
        tau = field(0, 1) * (1 - m).elliptic_k() / m.elliptic_k()
        _, second, third, fourth = field.zero().jacobi_theta(tau)
        thetas = (z / (field.pi() * third**2)).jacobi_theta(tau)
        scales = (third / second, fourth / second, fourth / third, 1)
        letters = {letter: scale * theta for letter, scale, theta in zip("scdn", scales, thetas)}
    return letters[name[-2]] / letters[name[-1]]


def _weierstrass(z: Ball, g2: Ball, g3: Ball) -> tuple[Ball, Ball]:
    """Return value and slope, from the Laurent series (DLMF 23.9.2-5) at ``z/2^n`` and ``n`` doublings."""
    field = z.parent()
    doublings = 0
    while not ((g2 * z**4 * 8**4).above_abs() < 1 and (g3 * z**6 * 8**6).above_abs() < 1):
        z, doublings = z / 2, doublings + 1
        if doublings > _MAX_DOUBLINGS:
            return undefined(field), undefined(field)
    # The terms c[k]*z^(2*k). By induction on the recurrence, each is below 64^-k.
    count = field.precision() // 6 + 4
    terms = {2: g2 * z**4 / 20, 3: g3 * z**6 / 28}
    for k in range(4, count):
        terms[k] = 3 * sum(terms[j] * terms[k - j] for j in range(2, k - 1)) / ((2 * k + 1) * (k - 3))
    tail = (4 * count / field(64) ** count).above_abs()
    value, slope = 1 + sum(terms.values()), sum((2 * k - 2) * term for k, term in terms.items()) - 2
    value, slope = _widened(value, tail) / z**2, _widened(slope, tail) / z**3
    for _ in range(doublings):
        tangent = (6 * value**2 - g2 / 2) / slope
        doubled = tangent**2 / 4 - 2 * value
        value, slope = doubled, -slope - tangent * (doubled - value)
    return value, slope


def _widened(ball: Ball, error: Any) -> Ball:
    """A series with real terms stays real, so that it keeps clear of the cuts of later functions."""
    return ball.parent()(ball.real().add_error(error)) if ball.imag().is_zero() else ball.add_error(error)


def function_value(name: str, arguments: list[Ball]) -> Ball:
    """Return the value of ``abs``, of ``arctan2``, or of a function that a space keeps as a slot."""
    z = arguments[-1]
    field = z.parent()
    if name in COMPLEX_PARTS or not all(map(is_finite, arguments)):
        return undefined(field)
    if name == "root":
        return arguments[0] ** (1 / z)
    if name == "abs":
        return field(z.abs())
    if name == "arctan2":
        is_real = all(argument.imag().contains_zero() for argument in arguments)
        return field(field(z.real(), arguments[0].real()).arg()) if is_real else undefined(field)
    if name == "erfi":
        return (field(0, 1) * z).erf() * field(0, -1)
    if name.startswith("jacobi"):
        return _jacobi(name, *arguments)
    if name.startswith("weierstrass"):
        value, slope = _weierstrass(*arguments)
        return slope if name.endswith("prime") else value
    if name.startswith("bessel"):
        return getattr(z, name)(arguments[0])
    if name == "hypergeometric_U":
        return z.hypergeometric_U(*arguments[:2])
    if name.startswith("hypergeometric"):
        upper, _ = hypergeometric_shape(name) or (1, 1)
        return z.hypergeometric(arguments[:upper], arguments[upper:-1])
    return getattr(z, _METHODS.get(name, name))()
