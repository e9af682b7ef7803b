"""Solving one equation for one unknown."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from math import gcd

from sage.functions.hyperbolic import arccosh, arcsinh, arctanh, cosh, sinh, tanh
from sage.functions.log import exp, lambert_w, log
from sage.functions.trig import arccos, arcsin, arctan, cos, sin, tan
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    as_integer,
    as_power,
    as_rational,
    calls_of,
    conjugated,
    depends,
    distinct,
    dummy,
    factors,
    from_coefficients,
    has_integral,
    head,
    is_rational_in,
    is_sum,
    linear_slope,
    looks_negative,
    parts,
    product,
    radicands,
    same,
    simplicity,
    size,
    split_constant,
    substitute,
    terms,
    total,
    unit_root,
)
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    fraction,
    irreducible_factors,
    reduced,
    root,
    tidy,
    vanishes,
)
from sage_symmetry.closed_forms.substitutions import substitutions
from sage_symmetry.runtime.limits import checkpoint

_INVERSES: dict[str, Callable[[Expression], Expression]] = {
    "exp": log,
    "log": exponential,
    "sin": arcsin,
    "cos": arccos,
    "tan": arctan,
    "cot": lambda value: arctan(1 / value),
    "sec": lambda value: arccos(1 / value),
    "csc": lambda value: arcsin(1 / value),
    "sinh": arcsinh,
    "cosh": arccosh,
    "tanh": arctanh,
    "coth": lambda value: arctanh(1 / value),
    "sech": lambda value: arccosh(1 / value),
    "arcsin": sin,
    "arccos": cos,
    "arctan": tan,
    "arcsinh": sinh,
    "arccosh": cosh,
    "arctanh": tanh,
    "lambert_w": lambda value: value * exp(value),
}
_MAX_DEPTH = 8
_MAX_SIZE = 3000


def polynomial_roots(
    coefficients: Sequence[Expression], cubics: bool = True
) -> tuple[list[tuple[Expression, int]], bool]:
    """Return the roots in radicals, with multiplicities, and whether they are all. Coefficients start at degree 0."""
    if len(coefficients) == 2:
        return [(tidy(-coefficients[0] / coefficients[1]), 1)], True
    unknown = dummy("r", *coefficients)
    roots, complete = [], True
    for base, exponent in irreducible_factors(from_coefficients(coefficients, unknown)):
        if base.has(unknown):
            found = _irreducible_roots(coefficients_in(base, unknown) or [], cubics)
            complete = complete and found is not None
            roots += [(value, int(exponent)) for value in found or []]
    # Factoring is over the rationals, so factors with radicals in them can still share a root.
    merged: list[tuple[Expression, int]] = []
    for value, count in roots:
        index = next((index for index, (other, _) in enumerate(merged) if vanishes(other - value)), None)
        if index is None:
            merged.append((value, count))
        else:
            merged[index] = (merged[index][0], merged[index][1] + count)
    return merged, complete


def known_roots(coefficients: Sequence[Expression] | None) -> list[Expression]:
    """Return the distinct roots that need no formula of Cardano. What is no polynomial, or a constant, has none."""
    if coefficients is None or len(coefficients) < 2:
        return []
    return [value for value, _ in polynomial_roots(coefficients, cubics=False)[0]]


def _irreducible_roots(coefficients: list[Expression], cubics: bool) -> list[Expression] | None:
    degree = len(coefficients) - 1
    if degree == 1:
        return [tidy(-coefficients[0] / coefficients[1])]
    monic = [reduced(coefficient / coefficients[-1]) for coefficient in coefficients]
    centre = tidy(-monic[-2] / degree)
    if degree == 2:
        radical = root(centre**2 - monic[0])
        return [centre + radical, centre - radical]
    step = gcd(*(index for index, coefficient in enumerate(monic) if not coefficient.is_trivial_zero()))
    if step > 1:
        powers, complete = polynomial_roots(monic[::step], cubics)
        return [value for power, _ in powers for value in _all_roots(power, step)] if complete else None
    if not centre.is_trivial_zero():
        unknown = dummy("r", *monic)
        shifted = _irreducible_roots(coefficients_in(from_coefficients(monic, unknown + centre), unknown) or [], cubics)
        return None if shifted is None else [centre + value for value in shifted]
    if degree == 3 and cubics:
        q, p = monic[:2]
        cube = (-q / 2 + root(q**2 / 4 + p**3 / 27)) ** (ONE / 3)
        return [cube * unit_root(k, 3) - p / (3 * cube) * unit_root(-k, 3) for k in range(3)]
    if degree == 4:
        return _quartic_roots(monic[0], monic[1], monic[2])
    return None


def _quartic_roots(r: Expression, q: Expression, p: Expression) -> list[Expression] | None:
    """Ferrari's method, if the resolvent has a simple root; Cardano's inside it would be of no use to anyone."""
    resolvent, _ = polynomial_roots([-(q**2), p**2 - 4 * r, 2 * p, ONE], cubics=False)
    if not resolvent:
        return None
    square = min((value for value, _ in resolvent), key=simplicity)
    return [
        (slope + sign * root(-square - 2 * p - 2 * q / slope)) / 2
        for slope in (root(square), -root(square))
        for sign in (1, -1)
    ]


def _all_roots(value: Expression, degree: int) -> list[Expression]:
    if degree % 2 == 0 and looks_negative(value):
        return [root(-value, degree) * unit_root(2 * k + 1, 2 * degree) for k in range(degree)]
    principal = root(value, degree)
    return [principal * unit_root(k, degree) for k in range(degree)]


def solve_for(equation: Expression, unknown: Expression, cubics: bool = True) -> list[Expression] | None:
    """
    Return the roots of ``equation = 0``, or ``None`` if some factor cannot be solved or vanishes identically.

    All roots of polynomials are given, and one local branch of each inverse function.
    Without ``cubics``, Cardano's formula is not used.
    """
    equation = SR(equation)
    if equation.is_relational():
        equation = equation.lhs() - equation.rhs()
    try:
        if vanishes(equation):
            return None
        candidates = root_candidates(equation, unknown, cubics)
    except DEAD_ENDS:
        return None
    if candidates is None:
        return None
    roots = []
    for value in candidates:
        try:
            residual = substitute(equation, {unknown: value})
            if vanishes(residual):
                roots.append(value)
            else:
                reduced(residual)
                # The root may belong to another branch of a radical, but nothing here proves that there is no other.
                if not _is_extraneous(residual):
                    return None
        except ZeroDivisionError:
            continue
        except DEAD_ENDS:
            return None
    return roots


def _is_extraneous(residual: Expression) -> bool:
    """Return whether the residual is nonzero on every branch, because no root or inverse function is left in it."""
    residual = reduced(residual)
    return all(is_rational_in(residual, symbol) for symbol in residual.variables())


def root_candidates(
    equation: Expression, unknown: Expression, cubics: bool = False, depth: int = 0
) -> list[Expression] | None:
    """Return the roots unchecked, for callers that check them against a differential equation instead."""
    checkpoint()
    if depth > _MAX_DEPTH or size(equation) > _MAX_SIZE:
        return None
    slope = None if has_integral(equation) else linear_slope(equation, unknown)
    if slope is not None and depth > 0:
        # Normalising would take the functions in the root apart.
        return [-substitute(equation, {unknown: ZERO}) / slope]
    if not is_rational_in(equation, unknown):
        found = _by_isolating(equation, unknown, cubics, depth)
        if found is not None:
            return found
    roots: list[Expression] = []
    for base, exponent in irreducible_factors(fraction(equation)[0]):
        if not base.has(unknown) or head(base) == "exp" or looks_negative(exponent):
            continue
        found = _factor_roots(base, unknown, cubics, depth)
        if found is None:
            return None
        roots += found
    return distinct(roots)


def _factor_roots(equation: Expression, unknown: Expression, cubics: bool, depth: int) -> list[Expression] | None:
    coefficients = coefficients_in(equation, unknown)
    if coefficients is not None:
        return _irreducible_roots(coefficients, cubics)
    for method in (_by_isolating, _by_substitution, _by_lambert, _by_clearing_radical):
        found = method(equation, unknown, cubics, depth)
        if found is not None:
            return found
    return None


def _by_isolating(equation: Expression, unknown: Expression, cubics: bool, depth: int) -> list[Expression] | None:
    """Solve ``c*g + d = 0`` where ``g`` is one function, a product of powers, or a sum of logarithms."""
    pieces = [split_constant(term, unknown) for term in _spread(equation, unknown)]
    constant = total(weight for weight, rest in pieces if not rest.has(unknown))
    bodies = sorted(distinct(rest for _, rest in pieces if rest.has(unknown)), key=simplicity)
    weighted = [(reduced(total(weight for weight, rest in pieces if same(rest, body))), body) for body in bodies]
    weighted = [(weight, body) for weight, body in weighted if not weight.is_trivial_zero()]
    if not weighted:
        return None
    scale, body = weighted[0]
    value = -constant / scale
    if len(weighted) > 1:
        ratios = [as_rational(reduced(weight / scale)) for weight, _ in weighted]
        if any(ratio is None for ratio in ratios) or any(head(rest) != "log" for _, rest in weighted):
            return None
        common = product(SR(ratio.denominator()) for ratio in set(ratios))
        inside = product(rest.operands()[0] ** (ratio * common) for ratio, (_, rest) in zip(ratios, weighted))
        return root_candidates(inside - exponential(common * value), unknown, cubics, depth + 1)
    if head(body) in _INVERSES:
        if vanishes(value) and head(body) in ("exp", "sec", "csc", "sech", "cot", "coth"):
            return None if head(body) in ("cot", "coth") else []
        return root_candidates(body.operands()[-1] - _INVERSES[head(body)](value), unknown, cubics, depth + 1)
    if vanishes(value):
        return None
    powers = [as_power(factor) for factor in factors(body)]
    base, exponent = powers[0]
    if len(powers) == 1 and not base.has(unknown):
        return root_candidates(exponent - log(value) / log(base), unknown, cubics, depth + 1)
    if any(power.has(unknown) for _, power in powers) or all(as_integer(power) is not None for _, power in powers):
        return None
    unit = min((power for _, power in powers if as_integer(power) is None), key=simplicity)
    if as_rational(unit) is not None:
        unit = ONE / as_rational(unit).denominator()
    ratios = [as_integer(reduced(power / unit)) for _, power in powers]
    if None in ratios:
        return None
    inside = product(base**ratio for (base, _), ratio in zip(powers, ratios))
    if len(powers) == 1 and as_rational(exponent) is not None:
        count = abs(as_rational(exponent).numerator())
        # Of the roots of unity, only the sign is sure to survive the choice of a branch.
        found = [
            root_candidates(base - sign * value ** (1 / exponent), unknown, cubics, depth + 1)
            for sign in (1, -1)[: 2 - count % 2]
        ]
        return None if None in found else [entry for roots in found for entry in roots or []]
    return root_candidates(inside - value ** tidy(1 / unit), unknown, cubics, depth + 1)


def _spread(expression: Expression, unknown: Expression) -> list[Expression]:
    """Distribute constant factors over sums."""
    result = []
    for term in terms(expression):
        weight, rest = split_constant(term, unknown)
        result += [weight * piece for piece in _spread(rest, unknown)] if is_sum(rest) else [term]
    return result


def _by_substitution(equation: Expression, unknown: Expression, cubics: bool, depth: int) -> list[Expression] | None:
    for change in substitutions([equation], unknown):
        rewritten = change.rewrite(equation)
        if rewritten is None or not is_rational_in(rewritten, change.symbol):
            continue
        values = root_candidates(rewritten, change.symbol, cubics, depth + 1)
        if values is None:
            continue
        found = [_by_isolating(change.value - value, unknown, cubics, depth + 1) for value in values]
        zero = [ZERO] if same(as_power(change.value)[0], unknown) else None
        found = [zero if roots is None and vanishes(value) else roots for roots, value in zip(found, values)]
        if all(roots is not None for roots in found):
            return [value for roots in found for value in roots or []]
    return None


def _by_lambert(equation: Expression, unknown: Expression, cubics: bool, depth: int) -> list[Expression] | None:
    """Solve ``a*z + b*log(z) + c``, ``z*log(z) + c*z + d``, ``z*exp(a*z) + c`` and ``exp(a*z) + b*z + c``."""
    calls = distinct(part for part in parts(equation) if head(part) in ("log", "exp") and part.has(unknown))
    if len(calls) != 1:
        return None
    z, call = dummy("z", equation), dummy("c", equation)
    linear = coefficients_in(calls[0].operands()[0], unknown)
    in_call = coefficients_in(equation.subs({calls[0]: call}), call)
    if linear is None or len(linear) != 2 or in_call is None or len(in_call) != 2:
        return None
    # From here on the equation is call = ratio, with call = log(z) or exp(z).
    ratio = reduced((-in_call[0] / in_call[1]).subs({unknown: (z - linear[0]) / linear[1]}))
    logarithmic = head(calls[0]) == "log"
    direct = coefficients_in(ratio, z)
    inverse = coefficients_in(reduced(ratio * z if logarithmic else 1 / ratio), z)
    if direct is not None and len(direct) == 2:
        b, a = direct
        value = -lambert_w(-a * exponential(b)) / a if logarithmic else -lambert_w(-exp(-b / a) / a) - b / a
    elif inverse is not None and len(inverse) == 2:
        b, a = inverse
        value = b / lambert_w(b * exponential(-a)) if logarithmic else lambert_w(exp(b / a) / a) - b / a
    else:
        return None
    return [(value - linear[0]) / linear[1]]


def _by_clearing_radical(
    equation: Expression, unknown: Expression, cubics: bool, depth: int
) -> list[Expression] | None:
    """Multiply by the conjugate with respect to one square root."""
    bases = radicands(equation, unknown)
    if not 1 <= len(distinct(bases)) <= 3 or calls_of(equation, unknown):
        return None
    if any(as_integer(2 * as_power(part)[1]) is None and part.has(unknown) for part in parts(equation)):
        return None
    norm = reduced(equation * conjugated(equation, max(bases, key=simplicity)))
    return root_candidates(norm, unknown, cubics, depth + 1)


def algebraic_roots(
    equations: list[Expression], unknowns: list[Expression]
) -> Iterator[tuple[dict[Expression, Expression], list[Expression]]]:
    """Yield values and unsolved equations that together make up all solutions, for generic parameters."""
    checkpoint()
    equations = sorted((fraction(e)[0] for e in equations if not vanishes(e)), key=simplicity)
    if not equations:
        yield {}, []
    if not equations or not all(depends(equation, *unknowns) for equation in equations):
        return
    for factor in (base for base, _ in irreducible_factors(equations[0]) if depends(base, *unknowns)):
        shapes = [(coefficients_in(factor, x), x) for x in unknowns if factor.has(x)]
        polynomial, x = min(shapes, key=lambda pair: len(pair[0]) if pair[0] else 9)
        roots = solve_for(factor, x, cubics=False)
        if roots is None:
            yield {}, [factor, *equations[1:]]
        for value in roots or []:
            try:
                rest = [substitute(equation, {x: value}) for equation in equations[1:]]
                for values, left in algebraic_roots(rest, [other for other in unknowns if other is not x]):
                    yield values | {x: tidy(substitute(value, values))}, left
            except ZeroDivisionError:
                continue
        if roots and polynomial and depends(polynomial[-1], *unknowns):
            lower = factor - polynomial[-1] * x ** (len(polynomial) - 1)
            yield from algebraic_roots([polynomial[-1], lower, *equations[1:]], unknowns)
