"""
Linear equations that a shift, Moebius map or power of the variable takes to a classical one.

With ``theta = w*d/dw``, the equation ``theta^2 v = Q(w)*v`` is Bessel's if ``Q`` is linear, Whittaker's if ``Q`` is
quadratic, and Gauss's if ``Q`` is a quadratic over a square.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from sage.functions.airy import airy_ai, airy_bi
from sage.functions.bessel import bessel_I, bessel_J, bessel_K, bessel_Y
from sage.functions.hypergeometric import hypergeometric, hypergeometric_M, hypergeometric_U
from sage.functions.log import exp
from sage.functions.trig import cos, sin
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.algebraic import polynomial_roots
from sage_symmetry.closed_forms.expressions import (
    HALF,
    ONE,
    ZERO,
    as_integer,
    distinct,
    dummy,
    expanded_terms,
    is_rational_in,
    looks_negative,
    product,
    same,
    simplicity,
    total,
)
from sage_symmetry.closed_forms.odes.operators import Operator, in_theta
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    fraction,
    free_of,
    irreducible_factors,
    linear_root,
    reduced,
    root,
    tidy,
)
from sage_symmetry.closed_forms.substitutions import common_measure, invert_moebius
from sage_symmetry.runtime.limits import checkpoint

Basis = list[Expression]
_MAX_TERMS = 40


def classical_bases(r: Expression, x: Expression) -> Iterator[Basis]:
    """Yield solutions of ``y'' = r*y``: pairs, or a single one if it is elementary and its partner is not at hand."""
    s = dummy("m", r, x)
    for value in _coordinates(r, x):
        checkpoint()
        slope = tidy(value.diff(x))
        # A Moebius map has no Schwarzian derivative.
        inverse = invert_moebius(value, x, s)
        assert inverse is not None
        potential = reduced((r / slope**2).subs({x: inverse}))
        scale = product(base ** (-power / 2) for base, power in irreducible_factors(slope) if base.has(x))
        found = False
        for basis in _at_origin(potential, s, value):
            found = True
            yield [scale * y for y in basis]
        if found:
            return


def _coordinates(r: Expression, x: Expression) -> Iterator[Expression]:
    """Yield Moebius maps that put singular points or a centre of symmetry at zero and infinity."""
    above, below = fraction(r)
    polynomial = coefficients_in(above, x) if not below.has(x) else None
    if polynomial is not None and len(polynomial) > 1:
        yield x + tidy(polynomial[-2] / polynomial[-1] / (len(polynomial) - 1))
        return
    yield x
    points = singular_points([r], x)
    shifts = [x - point for point in points if not point.is_trivial_zero()]
    if len(points) == 2:
        shifts.insert(0, x - tidy(total(points) / 2))
    yield from (shift for shift in shifts if not same(shift, x))
    if len(points) == 1:
        inverted = coefficients_in(reduced(r.subs({x: points[0] + 1 / x}) / x**4), x)
        if inverted is not None and len(inverted) > 1:
            yield 1 / (x - points[0]) + tidy(inverted[-2] / inverted[-1] / (len(inverted) - 1))
    if len(points) <= 4:
        yield from ((x - first) / (x - second) for first, second in combinations(points, 2))


def singular_points(coefficients: Sequence[Expression], x: Expression) -> list[Expression]:
    points = []
    for coefficient in coefficients:
        for base, power in irreducible_factors(coefficient):
            polynomial = coefficients_in(base, x) if (as_integer(power) or -1) < 0 else None
            if polynomial is not None and 2 <= len(polynomial) <= 3:
                points += [value for value, _ in polynomial_roots(polynomial)[0]]
    return sorted(distinct(points), key=simplicity)


def series_centres(operator: Operator, x: Expression) -> list[Expression]:
    """Return the points about which the equation might have a recurrence of two terms."""
    roots = [tidy(value) for a in operator if (value := linear_root(a, x)) is not None]
    return distinct([ZERO, *singular_points(operator, x), *roots])


def _step(f: Expression, s: Expression) -> Expression | None:
    """Return the greatest ``k`` such that ``f`` is a rational function of ``s^k``."""
    exponents = []
    for term in (term for part in fraction(f) for term in expanded_terms(part, s)):
        exponent = free_of(s * term.diff(s) / term, s) if term.has(s) else ZERO
        if exponent is None:
            return None
        exponents.append(exponent)
    gaps = [reduced(exponent - exponents[0]) for exponent in distinct(exponents)[1:]]
    return common_measure(gaps) if gaps else None


def _at_origin(r: Expression, s: Expression, value: Expression) -> Iterator[Basis]:
    q = reduced(s**2 * r + ONE / 4)
    step = _step(q, s)
    if step is None:
        return
    w = dummy("w", r, s)
    for k in (step, -step):
        potential = reduced(q.subs({s: w ** tidy(1 / k)}) / k**2)
        if not is_rational_in(potential, w):
            return
        above, below = (coefficients_in(part, w) or [] for part in fraction(potential))
        if below[0].is_trivial_zero() or len(above) > 3 or len(below) > 3:
            continue
        a, b, c = (reduced(entry / below[0]) for entry in [*above, ZERO, ZERO, ZERO][:3])
        bases: Iterator[Basis]
        if len(below) == 1:
            bases = _bessel(a, b, value, k) if c.is_trivial_zero() else _whittaker(a, b, c, value, k)
        else:
            scale = tidy(-below[1] / below[0] / (len(below) - 1))
            numerator = (
                coefficients_in(reduced(potential.subs({w: w / scale}) * (1 - w) ** 2), w)
                if not scale.is_trivial_zero()
                else None
            )
            if numerator is None or len(numerator) > 3:
                return
            bases = _gauss([*numerator, ZERO, ZERO][:3], scale, value, k)
        yield from ([value**HALF * v for v in basis] for basis in bases)
        return


def _positive_root(square: Expression) -> Expression:
    value = tidy(root(square))
    return -value if looks_negative(value) else value


def _bessel(a: Expression, b: Expression, s: Expression, k: Expression) -> Iterator[Basis]:
    order = 2 * _positive_root(a)
    oscillates = looks_negative(b)
    z = tidy(2 * root(-b if oscillates else b)) * s ** (k / 2)
    half_odd = as_integer(order - HALF)
    if same(order, ONE / 3):
        argument = tidy(root(9 * b, 3)) * s ** (k / 3)
        yield [airy(argument) * s ** (-k / 6) for airy in (airy_ai, airy_bi)]
    elif half_odd is not None and half_odd <= _MAX_TERMS:
        t = dummy("t", z)
        pair = [sin(t), cos(t)] if oscillates else [exp(t), exp(-t)]
        for n in range(half_odd):
            pair = [((n + 1) * y / t - y.diff(t)).expand() for y in pair]
        yield [y.subs({t: z}) * s ** (-k / 4) for y in pair]
    else:
        yield [bessel(order, z) for bessel in ((bessel_J, bessel_Y) if oscillates else (bessel_I, bessel_K))]


def _terminating(upper: Sequence[Expression], lower: Sequence[Expression], z: Expression) -> Expression | None:
    """Return a hypergeometric series if it is a polynomial."""
    ends = [-n for n in map(as_integer, upper) if n is not None and -_MAX_TERMS <= n <= 0]
    if not ends or any(n is not None and -min(ends) < n <= 0 for n in map(as_integer, lower)):
        return None
    result, coefficient = ONE, ONE
    for n in range(min(ends)):
        coefficient *= product(a + n for a in upper) / product(b + n for b in lower) / (n + 1)
        result += coefficient * z ** (n + 1)
    return result


def _whittaker(a: Expression, b: Expression, c: Expression, s: Expression, k: Expression) -> Iterator[Basis]:
    """Yield a basis for each sign of the exponential; the caller takes the one that its own factor cancels."""
    mu = _positive_root(a)
    for rate in (_positive_root(c), -_positive_root(c)):
        z = tidy(2 * rate) * s**k
        basis, elementary = [], []
        for exponent in (-mu, mu):
            factor = s ** tidy(k * exponent) * exp(z / -2)
            first, second = tidy(HALF + exponent + b / (2 * rate)), tidy(1 + 2 * exponent)
            polynomial = _terminating([first], [second], z)
            if polynomial is not None:
                elementary.append(factor * polynomial)
            basis.append(factor * (hypergeometric_M(first, second, z, hold=True) if polynomial is None else polynomial))
        if as_integer(2 * mu) is not None:
            basis = [basis[1], factor * hypergeometric_U(first, second, z, hold=True)]
        if elementary:
            yield elementary[:1]
        if not (elementary and as_integer(2 * mu) is not None):
            yield basis


def _series(upper: list[Expression], lower: list[Expression], z: Expression) -> Expression:
    upper, lower = [tidy(entry) for entry in upper], [tidy(entry) for entry in lower]
    polynomial = _terminating(upper, lower, z)
    if polynomial is not None:
        return polynomial
    return hypergeometric(sorted(upper, key=simplicity), sorted(lower, key=simplicity), z)


def _gauss(numerator: list[Expression], scale: Expression, s: Expression, k: Expression) -> Iterator[Basis]:
    mu, nu = _positive_root(numerator[0]), _positive_root(numerator[2])
    gap = _positive_root(total(numerator) + ONE / 4)
    z = scale * s**k
    for rho in distinct([HALF + gap, HALF - gap]):
        factor = tidy(1 - z) ** tidy(rho)
        basis = [
            s ** tidy(k * m) * factor * _series([m + rho + nu, m + rho - nu], [1 + 2 * m], z)
            for m in ((mu,) if as_integer(2 * mu) is not None else (-mu, mu))
        ]
        upper = [reduced(mu + rho + nu), reduced(mu + rho - nu)]
        if len(basis) == 2 or _terminating(upper, [1 + 2 * mu], z) is not None:
            yield basis
        elif (as_integer(2 * rho) is None or not looks_negative(rho)) and not rho.is_trivial_zero():
            yield [*basis, s ** tidy(k * mu) * factor * _series(upper, [2 * rho], tidy(1 - z))]


def generalized_hypergeometric(operator: Operator, x: Expression) -> Basis | None:
    """Solve ``P(theta)*y = x^k*Q(theta)*y`` by series, if no two exponents at zero differ by a multiple of ``k``."""
    theta, w = dummy("t", x, *operator), dummy("w", x, *operator)
    symbol = reduced(in_theta(operator, x, theta))
    step = _step(symbol, x)
    if step is None:
        return None
    for k in (step, -step):
        pair = coefficients_in(fraction(symbol.subs({x: w ** tidy(1 / k)}))[0], w)
        if pair is None or len(pair) != 2:
            return None
        p, q = (coefficients_in(part.subs({theta: k * theta}), theta) or [] for part in pair)
        if len(p) != len(operator):
            continue
        exponents, complete = polynomial_roots(p, cubics=False)
        zeros, all_zeros = polynomial_roots(q, cubics=False) if len(q) > 1 else ([], True)
        if not (complete and all_zeros and len(exponents) == len(p) - 1):
            return None
        values = [value for value, _ in exponents]
        if any(as_integer(reduced(first - second)) is not None for first, second in combinations(values, 2)):
            return None
        return [
            x ** tidy(k * value)
            * _series(
                [value - zero for zero, count in zeros for _ in range(count)],
                [1 + value - other for other in values if other is not value],
                tidy(-q[-1] / p[-1]) * x**k,
            )
            for value in values
        ]
    return None


def forced_series(operator: Operator, right_side: Expression, x: Expression) -> Expression | None:
    """Solve ``P(theta)*y = x^k*Q(theta)*y + c*x^m`` by a series with an upper parameter 1."""
    theta, w = dummy("t", x, right_side, *operator), dummy("w", x, right_side, *operator)
    symbol = reduced(in_theta(operator, x, theta) / (right_side * x ** (len(operator) - 1)))
    k = _step(symbol, x)
    if k is None:
        return None
    pieces = expanded_terms(symbol, x)
    degrees = [free_of(x * piece.diff(x) / piece, x) for piece in pieces]
    if None in degrees:
        return None
    for start in distinct(-degree for degree in degrees if degree is not None):
        pair = coefficients_in(reduced((symbol * x**start).subs({x: w ** tidy(1 / k)})), w)
        if pair is None or len(pair) != 2:
            continue
        p, q = (coefficients_in(part.subs({theta: start + k * theta}), theta) or [] for part in pair)
        if len(p) != len(operator) or p[0].is_trivial_zero():
            continue
        (lower, upper) = (
            [-value for value, count in polynomial_roots(part, cubics=False)[0] for _ in range(count)]
            if len(part) > 1
            else []
            for part in (p, q)
        )
        if any((as_integer(reduced(b)) or 1) < 0 for b in lower):
            return None
        return x**start / p[0] * _series([ONE, *upper], [1 + b for b in lower], tidy(-q[-1] / p[-1]) * x**k)
    return None
