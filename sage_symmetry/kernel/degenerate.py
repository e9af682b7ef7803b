"""
Special functions at the parameters that make them elementary, where a slot of their own would hide a relation.

Formulas follow the NIST Digital Library of Mathematical Functions.
"""

from __future__ import annotations

from math import factorial, prod

from sage.rings.rational_field import QQ

from sage_symmetry.formulas.functions import hypergeometric_shape
from sage_symmetry.kernel.elementary import cos_and_sin, cosh_and_sinh, exp, log, pi, power, sqrt
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space

Arguments = tuple[Rational, ...]

# Longer sums and recurrences than this stay functions.
MAX_STEPS = 60
# The signs s, t in  C[n+1] = s*(2*n/z)*C[n] + t*C[n-1].
_BESSEL_RECURRENCE = {"bessel_J": (1, -1), "bessel_Y": (1, -1), "bessel_I": (-1, 1), "bessel_K": (1, 1)}
_HALF = QQ((1, 2))


def elementary_value(space: Space, name: str, arguments: Arguments) -> Rational | None:
    """Return the value of a special function if it is known to be elementary."""
    if name.startswith("bessel"):
        return _bessel(space, name, *arguments)
    if name.startswith("jacobi"):
        return _jacobi(space, name, *arguments)
    if name.startswith("weierstrass"):
        return _weierstrass(space, name, *arguments)
    if name == "hypergeometric_U":
        return _tricomi(space, *arguments)
    if name.startswith("hypergeometric"):
        return _hypergeometric(space, *parameter_lists(name, arguments[:-1]), arguments[-1])
    if name in ("Ei", "cos_integral") and not arguments[0]:
        raise ZeroDivisionError
    return arguments[0] if name == "lambert_w" and not arguments[0] else None


def _integer(value: Rational) -> int | None:
    number = value.number()
    return int(number) if number is not None and number.denominator() == 1 and abs(number) <= MAX_STEPS else None


def _length(value: Rational) -> int | None:
    """Return ``n`` if the value is ``-n``, at which a rising factorial ends."""
    number = _integer(value)
    return None if number is None or number > 0 else -number


def _over(space: Space, above: Rational, below: Rational) -> Rational:
    return space.normal(above * power(space, below, space.number(-1)))


def shifted_bessel(name: str, order: Rational, z: Rational, low: Rational, high: Rational, offset: int) -> Rational:
    """Return the function of order ``order + offset``, from those of ``order`` and ``order + 1``."""
    s, t = _BESSEL_RECURRENCE[name]
    for step in range(1, offset):
        low, high = high, 2 * s * (order + step) / z * high + t * low
    for step in range(0, offset, -1):
        low, high = (high - 2 * s * (order + step) / z * low) * t, low
    return high if offset > 0 else low


def _bessel(space: Space, name: str, order: Rational, z: Rational) -> Rational | None:
    """DLMF 10.16.1 and 10.39.1-2."""
    if not z and (number := order.number()) is not None:
        if name in ("bessel_Y", "bessel_K") or number < 0 and number.denominator() != 1:
            raise ZeroDivisionError
        return space.number(int(number == 0))
    offset = _integer(order + _HALF)
    if offset is None:
        return None
    if name == "bessel_K":
        low = high = pi(space) / 2 * exp(space, -z)
    elif name == "bessel_I":
        low, high = cosh_and_sinh(space, z)
    else:
        cosine, sine = cos_and_sin(space, z)
        low, high = (cosine, sine) if name == "bessel_J" else (sine, -cosine)
    scale = sqrt(space, 2 / pi(space)) * power(space, z, space.number(-_HALF))
    return space.normal(scale * shifted_bessel(name, space.number(-_HALF), z, low, high, offset))


def _jacobi(space: Space, name: str, z: Rational, m: Rational) -> Rational | None:
    """DLMF tables 22.5.3-4."""
    one = space.number(1)
    if not m or not z:
        cosine, sine = cos_and_sin(space, z)
        letters = {"s": sine, "c": cosine, "d": one, "n": one}
    elif m == one:
        cosh, sinh = cosh_and_sinh(space, z)
        letters = {"s": sinh, "c": one, "d": one, "n": cosh}
    else:
        return None
    return _over(space, letters[name[-2]], letters[name[-1]])


def _weierstrass(space: Space, name: str, z: Rational, g2: Rational, g3: Rational) -> Rational | None:
    """With a double root ``e`` of the cubic, the function is ``e + 3*e/sinh(sqrt(3*e)*z)^2``."""
    if not z:
        raise ZeroDivisionError
    if not space.vanishes((g2**3 - 27 * g3**2).num):
        return None
    if not g2:
        return space.normal(1 / z**2 if name == "weierstrass_p" else -2 / z**3)
    double = space.normal(-3 * g3 / (2 * g2))
    rate = sqrt(space, 3 * double)
    cosh, sinh = map(space.normal, cosh_and_sinh(space, rate * z))
    if name == "weierstrass_p":
        return space.normal(double + _over(space, 3 * double, sinh**2))
    return _over(space, -6 * double * rate * cosh, sinh**3)


def parameter_lists(name: str, parameters: Arguments) -> tuple[Arguments, Arguments]:
    upper, _ = hypergeometric_shape(name) or (1, 1)
    return parameters[:upper], parameters[upper:]


def without_common_parameters(space: Space, name: str, arguments: Arguments) -> tuple[str, Arguments]:
    """Cancel the parameters that are both upper and lower ones."""
    if name == "hypergeometric_U":
        return name, arguments
    given, below = parameter_lists(name, arguments[:-1])
    upper, lower = [], list(below)
    for a in given:
        twin = next((b for b in lower if space.equal(a, b)), None)
        if twin is None or _length(a) is not None:
            upper.append(a)
        else:
            lower.remove(twin)
    shape = f"{len(upper)}F{len(lower)}"
    return "hypergeometric_" + ("M" if shape == "1F1" else shape), (*upper, *lower, arguments[-1])


def _polynomial(space: Space, upper: Arguments, lower: Arguments, z: Rational) -> Rational | None:
    """Sum the series if it ends."""
    lengths = [length for length in map(_length, upper) if length is not None]
    if not lengths:
        return None
    total = term = one = space.number(1)
    for k in range(min(lengths)):
        term *= z * prod((a + k for a in upper), start=one) / prod((b + k for b in lower), start=one) / (k + 1)
        total += term
    return space.normal(total)


def _hypergeometric(space: Space, upper: Arguments, lower: Arguments, z: Rational) -> Rational | None:
    if not z:
        return space.number(1)
    if (finite := _polynomial(space, upper, lower, z)) is not None:
        return finite
    if any(_length(b) is not None for b in lower):
        raise ZeroDivisionError
    match upper, lower:
        case (), ():
            return exp(space, z)
        case (a,), ():
            return power(space, 1 - z, -a)
        case (), (b,):
            return _limit_function(space, b, z)
        case (a,), (b,):
            return _kummer(space, a, b, z)
        case (a, b), (c,):
            return _gauss(space, a, b, c, z)
    return None


def _limit_function(space: Space, b: Rational, z: Rational) -> Rational | None:
    """``0F1(; b; z)`` for half an odd ``b``, from ``F(b - 1) - F(b) = z*F(b + 1)/(b*(b - 1))``."""
    offset = _integer(b - _HALF)
    if offset is None:
        return None
    root = 2 * sqrt(space, z)
    cosh, sinh = cosh_and_sinh(space, root)
    low, high = cosh, sinh / root
    for step in range(1, offset):
        low, high = high, (low - high) * (step + _HALF) * (step - _HALF) / z
    for step in range(0, offset, -1):
        low, high = low + z * high / ((step + _HALF) * (step - _HALF)), low
    return space.normal(high if offset > 0 else low)


def _kummer(space: Space, a: Rational, b: Rational, z: Rational) -> Rational | None:
    """Kummer's transformation, DLMF 13.2.39, and the integral 13.4.1 for whole parameters."""
    if (finite := _polynomial(space, (b - a,), (b,), -z)) is not None:
        return space.normal(exp(space, z) * finite)
    m, n = _integer(a), _integer(b)
    if m is None or n is None:
        return None
    # The integral of exp(z*t)*w(t) over (0, 1), by parts until the polynomial w is used up.
    t = QQ["t"].gen()
    weight = t ** (m - 1) * (1 - t) ** (n - m - 1) * QQ((factorial(n - 1), factorial(m - 1) * factorial(n - m - 1)))
    total, growth = space.number(0), exp(space, z)
    for k in range(1, n):
        total -= (growth * weight(1) - weight(0)) / (-z) ** k
        weight = weight.derivative()
    return space.normal(total)


def _gauss(space: Space, a: Rational, b: Rational, c: Rational, z: Rational) -> Rational | None:
    """Euler's transformation, DLMF 15.8.1, and the logarithm 15.4.1."""
    if (finite := _polynomial(space, (c - a, c - b), (c,), z)) is not None:
        return space.normal(power(space, 1 - z, c - a - b) * finite)
    if (a.number(), b.number(), c.number()) == (1, 1, 2):
        return space.normal(-log(space, 1 - z) / z)
    return None


def _tricomi(space: Space, a: Rational, b: Rational, z: Rational) -> Rational | None:
    """The asymptotic series, DLMF 13.7.3, is exact if it ends."""
    finite = _polynomial(space, (a, a - b + 1), (), -1 / z) if z else None
    return None if finite is None else space.normal(power(space, z, -a) * finite)
