"""``y'^2 = P(y)`` by Weierstrass and Jacobi functions, or by their elementary limits."""

from __future__ import annotations

from sage.functions.hyperbolic import cosh, sech, sinh, tanh
from sage.functions.jacobi import jacobi_cn, jacobi_ds, jacobi_sd, jacobi_sn
from sage.functions.log import exp, log
from sage.functions.trig import sec, sin, tan
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.algebraic import polynomial_roots, root_candidates
from sage_symmetry.closed_forms.expressions import (
    ONE,
    ZERO,
    as_integer,
    as_power,
    as_rational,
    distinct,
    expanded_terms,
    factors,
    from_coefficients,
    head,
    is_sum,
    looks_negative,
    product,
    simplicity,
    size,
    substitute,
    terms,
)
from sage_symmetry.closed_forms.odes.equation import Symbols
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    fraction,
    free_of,
    irreducible_factors,
    linear_root,
    polynomial_in,
    reduced,
    root,
    tidy,
)
from sage_symmetry.closed_forms.substitutions import substitutions, with_inverse
from sage_symmetry.formulas.weierstrass import weierstrass_p, weierstrass_p_prime


def solutions(
    symbols: Symbols, f: Expression, y: Expression, t: Expression, energy: Expression | None = None
) -> list[Expression]:
    """
    Return unchecked solutions of ``(dy/dt)^2 = f(y)``, where ``t`` may be a formula.

    ``energy`` is an arbitrary constant in ``f``. It may be given a more convenient meaning, and the limits of the
    family at its special values are added.
    """
    polynomial = polynomial_in(f, y)
    if polynomial is not None and len(polynomial) <= 5:
        return _with_limits(polynomial, y, t, symbols.constant(), energy)
    s = symbols.symbol()
    exponents = [free_of(y * term.diff(y) / term, y) for term in expanded_terms(reduced(f), y)]
    steps = [
        tidy(scale * (2 - n))
        for scale in (ONE, -ONE, ONE / 2, -ONE / 2)
        for n in exponents
        if n is not None and as_integer(n) != 2
    ]
    changes = [with_inverse(y, s, y**k, s ** (1 / k)) for k in distinct([2 * ONE, *steps])]
    changes += [with_inverse(y, s, exp(-k * y), -log(s) / k) for k in _rates(f, y)]
    options = []
    for change in [*changes, *substitutions([f], y)]:
        new = change.rewrite(f * change.value.diff(y) ** 2)
        polynomial = None if new is None else coefficients_in(new, change.symbol)
        if polynomial is not None and len(polynomial) <= 5:
            options.append((polynomial, change))
    if not options:
        return []
    polynomial, change = min(options, key=lambda option: max(len(option[0]), 3))
    base, power = as_power(change.value)
    values = _with_limits(polynomial, change.symbol, t, symbols.constant(), energy)
    if base.is_symbol():
        signs = (1, -1) if (as_integer(power) or 1) % 2 == 0 else (1,)
        return [sign * _power(value, tidy(1 / power)) for value in values for sign in signs]
    return [branch for value in values for branch in root_candidates(change.value - value, y) or []]


def _power(value: Expression, exponent: Expression) -> Expression:
    constant = [factor for factor in factors(value) if not head(as_power(factor)[0]) and not is_sum(factor)]
    rest = [as_power(factor) for factor in factors(value / product(constant))]
    if any(is_sum(base) for base, _ in rest) or len(rest) > 1:
        return value**exponent
    return product(constant) ** exponent * rest[0][0] ** (rest[0][1] * exponent)


def _rates(f: Expression, y: Expression) -> list[Expression]:
    rates = [free_of(term.diff(y) / term, y) for term in expanded_terms(f, y) if term.has(y)]
    return distinct(rate for rate in rates if rate is not None)


def _with_limits(
    polynomial: list[Expression], y: Expression, t: Expression, shift: Expression, energy: Expression | None
) -> list[Expression]:
    values = _polynomial(polynomial, y, t, shift, energy)
    if energy is None or len(polynomial) < 3:
        return values
    if len(polynomial) == 3:
        discriminant = polynomial[1] ** 2 - 4 * polynomial[0] * polynomial[2]
    else:
        g2, g3 = _invariants(polynomial)
        discriminant = g2**3 - 27 * g3**2
    for base, _ in irreducible_factors(fraction(discriminant * polynomial[-1])[0]):
        if (level := linear_root(base, energy)) is not None:
            special = coefficients_in(substitute(from_coefficients(polynomial, y), {energy: level}), y)
            values += _polynomial(special or [], y, t, shift, None)
    return values


def _invariants(polynomial: list[Expression]) -> tuple[Expression, Expression]:
    e, d, c, b, a = (entry / weight for entry, weight in zip([*polynomial, ZERO], (1, 4, 6, 4, 1)))
    return tidy(a * e - 4 * b * d + 3 * c**2), tidy(a * c * e + 2 * b * c * d - c**3 - a * d**2 - e * b**2)


def _polynomial(
    polynomial: list[Expression], y: Expression, t: Expression, shift: Expression, energy: Expression | None
) -> list[Expression]:
    if len(polynomial) <= 3:
        return _quadratic(polynomial, t, shift)
    p = from_coefficients(polynomial, y)
    pieces = [(base, int(power)) for base, power in irreducible_factors(p) if base.has(y)]
    if len(pieces) == 1 and pieces[0][1] == 2:
        return _square(polynomial[-1], coefficients_in(pieces[0][0], y) or [], t, shift)
    points = [(power, tidy(point)) for base, power in pieces if (point := linear_root(base, y)) is not None]
    repeated = [point for power, point in points if power > 1]
    if len(repeated) == 2:
        return _square(polynomial[-1], [repeated[0] * repeated[1], -repeated[0] - repeated[1], ONE], t, shift)
    if repeated:
        return [repeated[0] + value for value in _double_root(_shifted(p, y, repeated[0])[2:], t, shift)]
    if len(polynomial) == 4:
        wave = weierstrass_p(t + shift, *_invariants(polynomial))
        return [tidy(4 / polynomial[3]) * wave - tidy(polynomial[2] / (3 * polynomial[3]))]
    centre = tidy(-polynomial[3] / (4 * polynomial[4]))
    e, d, c, _, a = _shifted(p, y, centre)
    if energy is not None and (any(entry.has(energy) for entry in polynomial[1:]) or not e.has(energy)):
        energy = None
    if d.is_trivial_zero():
        return [centre + value for value in _biquadratic(a, c, e, t, shift, energy)]
    if energy is not None:
        # The turning point replaces the energy as constant.
        p, points = p - p.subs({y: energy}), [(1, energy)]
        polynomial = coefficients_in(p, y) or []
    invariants = _invariants(polynomial)
    wave = weierstrass_p(t + shift, *invariants)
    if points:
        point = min((point for _, point in points), key=simplicity)
        local = _shifted(p, y, point)
        return [point + 3 * tidy(local[1]) / (12 * wave - tidy(local[2]))]
    # Weierstrass's formula needs no root of the quartic.
    wave -= c / 12
    above = root(e) * weierstrass_p_prime(t + shift, *invariants) + d * wave / 2
    return [centre + above / (2 * wave**2 - e * a / 2)]


def _shifted(p: Expression, y: Expression, point: Expression) -> list[Expression]:
    return coefficients_in(p.subs({y: y + point}), y) or []


def _quadratic(polynomial: list[Expression], t: Expression, shift: Expression) -> list[Expression]:
    if not polynomial:
        return [shift]
    if len(polynomial) == 1:
        return [sign * root(polynomial[0]) * (t + shift) for sign in (1, -1)]
    if len(polynomial) == 2:
        return [polynomial[1] * (t + shift) ** 2 / 4 - tidy(polynomial[0] / polynomial[1])]
    c, b, a = polynomial
    centre, square = tidy(-b / (2 * a)), reduced((b**2 - 4 * a * c) / (4 * a**2))
    if square.is_trivial_zero():
        return [centre + shift * exponential(sign * root(a) * t) for sign in (1, -1)]
    if looks_negative(a):
        return [centre + root(square) * sin(root(-a) * t + shift)]
    amplitude, wave = (root(-square), sinh) if looks_negative(square) else (root(square), cosh)
    return [centre + sign * amplitude * wave(root(a) * t + shift) for sign in (1, -1)]


def _square(a: Expression, quadratic: list[Expression], t: Expression, shift: Expression) -> list[Expression]:
    """``y'^2 = a*(y - r)^2*(y - s)^2``."""
    centre = tidy(-quadratic[1] / (2 * quadratic[2]))
    square = reduced(centre**2 - quadratic[0] / quadratic[2])
    if looks_negative(a * square):
        wave = root(-square) * tan(root(-a * square) * t + shift)
    else:
        wave = root(square) * tanh(root(a * square) * t + shift)
    return [centre + wave, centre - wave]


def _double_root(cofactor: list[Expression], t: Expression, shift: Expression) -> list[Expression]:
    """``y'^2 = y^2*(a + b*y + c*y^2)``, so that ``1/y`` has a quadratic."""
    a, b, c = [*cofactor, ZERO][:3]
    if not a.is_trivial_zero() and (b.is_trivial_zero() or c.is_trivial_zero()):
        rate, wave = (root(-a), sec) if looks_negative(a) else (root(a), sech)
        if c.is_trivial_zero():
            return [tidy(-a / b) * wave(rate * t / 2 + shift) ** 2]
        return [sign * root(-a / c) * wave(rate * t + shift) for sign in (1, -1)]
    reciprocal = [c, b, a]
    while reciprocal[-1].is_trivial_zero():
        reciprocal.pop()
    return [1 / value for value in _quadratic(reciprocal, t, shift)]


def _biquadratic(
    a: Expression, c: Expression, e: Expression, t: Expression, shift: Expression, energy: Expression | None
) -> list[Expression]:
    """``y'^2 = a*y^4 + c*y^2 + e``. With an energy, ``e`` is arbitrary and the wave number or modulus replaces it."""
    if energy is not None and not c.is_trivial_zero() and not looks_negative(a):
        k = root(-c / (1 + energy))
        return [k * root(energy / a) * jacobi_sn(k * t + shift, energy)]
    if energy is None:
        squares = [value for value, _ in polynomial_roots([e, c, a])[0] if not looks_negative(value)]
        if len(squares) == 2 and all(len(terms(value)) == 1 for value in squares):
            first, second = sorted(squares, key=lambda value: (size(value), as_rational(value) or 0, str(value)))
            return [root(first) * jacobi_sn(root(e / first) * t + shift, tidy(first / second))]
    k = root(c**2 - 4 * a * e, 4) if energy is None else energy
    m = tidy((1 + c / k**2) / 2)
    if not looks_negative(a):
        return [tidy(k / root(a)) * jacobi_ds(k * t + shift, m)]
    if c.is_trivial_zero():
        return [tidy(k / root(-4 * a)) * jacobi_sd(k * t + shift, m)]
    return [root((k**2 + c) / (-2 * a)) * jacobi_cn(k * t + shift, m)]
