"""Cancelling, factoring and testing symbolic expressions through the kernel, and choosing readable forms."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import cache
from math import gcd

from sage.functions.hyperbolic import cosh, coth, csch, sech, sinh, tanh
from sage.functions.log import exp
from sage.functions.trig import cos, cot, csc, sec, sin, tan
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ONE,
    ZERO,
    I,
    as_integer,
    as_power,
    depends,
    distinct,
    dummy,
    expanded,
    expanded_terms,
    factors,
    has_integral,
    head,
    is_rational_in,
    is_sum,
    looks_negative,
    parts,
    product,
    rebuild,
    rename,
    same,
    simplicity,
    size,
    split_constant,
    split_fraction,
    terms,
    total,
    unit_root,
    varying_terms,
)
from sage_symmetry.errors import UndecidedError, UnsupportedError
from sage_symmetry.formulas.sage_bridge import sage_function, to_symbolic
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.symbolic import factored, from_expression, is_proven_zero, is_zero, normalize

# The most nodes of a part of a formula for which other forms are tried.
MAX_TIDIED = 160


def vanishes(expression: Expression) -> bool:
    """Return whether the expression is proven zero."""
    if expression.is_numeric():
        return bool(expression.is_trivial_zero())
    try:
        hidden = _hide_angle(expression)[0]
        if is_proven_zero(hidden) or (hidden is not expression and is_proven_zero(expression)):
            return True
        # The kernel does not see a square once it has multiplied out the radicals in it.
        nested = expression.has((SR.wild(0) ** SR.wild(1)) ** SR.wild(2))
        return nested and is_proven_zero(rebuild(expression, _power_of_power))
    except DEAD_ENDS:
        return False


def _power_of_power(part: Expression) -> Expression | None:
    base, outer = as_power(part)
    if base.operator() is not operator.pow:
        return None
    return rebuild(as_power(base)[0], _power_of_power) ** (as_power(base)[1] * outer)


def _hide_angle(expression: Expression) -> tuple[Expression, Callable[[Expression], Expression]]:
    """
    Keep ``tan(a*x + b)`` or ``tanh(x)`` from being taken apart by the kernel, if no other angle is related to it.

    Return a stand-in for the expression, and the map that undoes the change.
    """
    calls = [call for pattern in _angle_patterns() for call in expression.find(pattern)]
    angles = distinct(call.operands()[0] for call in calls)
    kinds = {head(call).endswith("h") for call in calls}
    if len(angles) != 1 or len(kinds) != 1 or any(head(part) for part in parts(angles[0])):
        return expression, _unchanged
    angle, hyperbolic = angles[0], kinds.pop()
    if has_integral(expression) or not (hyperbolic or is_sum(expanded(angle))):
        return expression, _unchanged
    for part in parts(expression):
        if head(part) == "exp" and _shares_a_term(part.operands()[0], angle):
            return expression, _unchanged
    s = dummy("w", expression)
    if not hyperbolic:
        return rename(expression, [(call, call.operator()(s)) for call in calls]), lambda e: e.subs({s: angle})
    c = (1 + s**2) ** HALF
    values = {"sinh": s, "cosh": c, "tanh": s / c, "coth": c / s, "sech": 1 / c, "csch": 1 / s}

    def rule(part: Expression) -> Expression | None:
        base, exponent = as_power(part)
        return cosh(angle) ** (2 * exponent) if same(base, 1 + s**2) else sinh(angle) if same(part, s) else None

    return rename(expression, [(call, values[head(call)]) for call in calls]), lambda e: rebuild(e, rule)


@cache
def _angle_patterns() -> list[Expression]:
    return [function(SR.wild(0)) for function in (sin, cos, tan, cot, sec, csc, sinh, cosh, tanh, coth, sech, csch)]


def _unchanged(expression: Expression) -> Expression:
    return expression


def _shares_a_term(first: Expression, second: Expression) -> bool:
    return any((a / b).is_numeric() for a in terms(expanded(first)) for b in terms(expanded(second)))


def is_nonzero(expression: Expression) -> bool:
    """Return whether the expression is proven not to vanish identically."""
    try:
        return not is_zero(expression)
    except DEAD_ENDS:
        return False


def fraction(expression: Expression) -> tuple[Expression, Expression]:
    """Return numerator and denominator after cancelling."""
    if expression.operator() is None:
        return expression, ONE
    expression, restore = _hide_angle(expression)
    space = Space(sorted(map(str, expression.variables())))
    tree = Exporter(space).factored(from_expression(space, expression), numerator=False)
    return split_fraction(restore(to_symbolic(tree)))


def coefficients_in(expression: Expression, x: Expression) -> list[Expression] | None:
    """Return the normalised coefficients of a polynomial in ``x``, lowest first, or ``None`` for anything else."""
    found: dict[int, Expression] = {}
    for term in expanded_terms(expression, x):
        constant, rest = split_constant(term, x)
        base, exponent = as_power(rest)
        degree = as_integer(exponent) if rest.has(x) else 0
        if degree is None or degree < 0 or (degree and not base.is_symbol()):
            return None
        found[degree] = found.get(degree, ZERO) + constant
    result = [reduced(found.get(degree, ZERO)) for degree in range(max(found) + 1)]
    while result and result[-1].is_trivial_zero():
        result.pop()
    return result


def polynomial_in(expression: Expression, x: Expression) -> list[Expression] | None:
    """Like :func:`coefficients_in`, after cancelling."""
    return coefficients_in(reduced(expression), x)


def reduced(expression: Expression) -> Expression:
    """``normalize``, skipping the kernel for numbers and symbols."""
    if expression.operator() is None:
        return expression
    expression, restore = _hide_angle(expression)
    return restore(normalize(expression))


def free_of(expression: Expression, *symbols: Expression) -> Expression | None:
    """Return the expression written without the symbols, or ``None`` if they do not cancel."""
    result = reduced(expression)
    return None if depends(result, *symbols) else result


def _factored(expression: Expression) -> Expression:
    """The kernel's factors, with ``(sin + 1)*(sin - 1)`` put back together."""
    expression, restore = _hide_angle(expression)
    result = restore(factored(expression))
    pieces = [as_power(factor) for factor in factors(result)]
    for base, power in pieces:
        if is_sum(base) and head(base - 1) == "sin":
            for other, other_power in pieces:
                if same(power, other_power) and (same(other, base - 2) or same(other, 2 - base)):
                    sign = -ONE if same(other, base - 2) else ONE
                    result = (
                        result / base**power / other**power * sign**power * cos((base - 1).operands()[0]) ** (2 * power)
                    )
    return result


def irreducible_factors(expression: Expression) -> list[tuple[Expression, Expression]]:
    """Return bases and exponents of the factors."""
    if expression.operator() is None:
        return [(expression, ONE)]
    return sorted((as_power(factor) for factor in factors(_factored(expression))), key=lambda pair: simplicity(pair[0]))


def root(expression: Expression, degree: int = 2) -> Expression:
    """Return one root, with perfect powers taken out, and with ``I`` only if the radicand looks negative."""
    outside, inside = ONE, ONE
    for base, exponent in irreducible_factors(expression):
        power = as_integer(exponent)
        if head(base) == "exp":
            outside *= exp(base.operands()[0] * exponent / degree)
        elif power is None or gcd(power, degree) > 1:
            outside *= base ** (exponent / degree)
        else:
            whole = int(power / degree)
            outside *= base**whole
            inside *= base ** (power - whole * degree)
    if inside.is_trivial_zero():
        return ZERO
    if looks_negative(inside):
        inside = -inside
        outside *= -1 if degree % 2 else I if degree == 2 else unit_root(1, 2 * degree)
    above, below = split_fraction(inside)
    if is_sum(expanded(above)) and size(expanded(above)) < size(above):
        inside = expanded(above) / below
    return outside * inside ** (ONE / degree)


def exponential(exponent: Expression) -> Expression:
    """Return ``exp(exponent)``, with multiples of logarithms as powers."""
    logarithms = distinct(part for part in parts(exponent) if head(part) == "log")
    if not logarithms:
        return exp(exponent)
    powers = [ZERO] * len(logarithms)
    rest = ZERO
    for term in expanded_terms(exponent, *logarithms):
        inside = [index for index, logarithm in enumerate(logarithms) if term.has(logarithm)]
        if len(inside) == 1 and not (term / logarithms[inside[0]]).has(logarithms[inside[0]]):
            powers[inside[0]] += term / logarithms[inside[0]]
        else:
            rest += term
    return exp(rest) * product(logarithm.operands()[0] ** tidy(power) for logarithm, power in zip(logarithms, powers))


def merge_powers(expression: Expression) -> Expression:
    """Write ``x*x^n`` as ``x^(n + 1)`` and ``exp(a)^n`` as ``exp(a*n)``, in one product."""
    bases: list[Expression] = []
    exponents: list[Expression] = []
    argument = ZERO
    for factor in factors(expression):
        base, exponent = as_power(factor)
        while base.operator() is operator.pow and as_integer(exponent) is not None:
            base, exponent = as_power(base)[0], as_power(base)[1] * exponent
        if head(base) == "exp":
            argument += base.operands()[0] * exponent
            continue
        index = next((index for index, other in enumerate(bases) if same(base, other)), None)
        if index is None:
            bases.append(base)
            exponents.append(exponent)
        else:
            exponents[index] += exponent
    exponents = [_shortest(exponent) for exponent in exponents]
    merged = ONE
    # The kernel splits the root of a polynomial into the roots of its factors.
    for exponent in distinct(exponents):
        group = [base for base, other in zip(bases, exponents) if same(exponent, other)]
        sums = [base for base in group if is_sum(base)]
        if len(sums) > 1 and as_integer(exponent) is None and not any(map(has_integral, sums)):
            joined = expanded(product(sums))
            if size(joined) <= sum(map(size, sums)):
                group = [joined, *(base for base in group if not is_sum(base))]
        merged *= product(base**exponent for base in group)
    return merged * exp(_shortest(argument))


def join_radicals(expression: Expression) -> Expression:
    """Write ``sqrt(1 - y)*sqrt(1 + y)`` as one root again, so that it simplifies when ``y`` is a sine."""

    def rule(part: Expression) -> Expression | None:
        roots = [base for base, power in map(as_power, factors(part)) if is_sum(base) and as_integer(power) is None]
        return merge_powers(part) if len(roots) > 1 else None

    return (
        rebuild(expression, rule)
        if expression.has(SR.wild(0) ** HALF) or expression.has(SR.wild(0) ** -HALF)
        else expression
    )


def _shortest(expression: Expression) -> Expression:
    if size(expression) <= 3:
        return expression
    return min((expression, reduced(expression), _factored(expression)), key=size)


def tidy(expression: Expression) -> Expression:
    """Return the shortest of a few equal forms."""
    if size(expression) <= 3:
        return expression
    try:
        forms = [expression, reduced(expression), _factored(expression)]
        return min((merge_powers(form) for form in forms), key=size)
    except (UndecidedError, UnsupportedError):
        return expression


def tidy_if_rational(part: Expression) -> Expression | None:
    if part.operator() is tuple or not all(is_rational_in(part, symbol) for symbol in part.variables()):
        return None
    return tidy(part)


def tidy_by_parts(expression: Expression) -> Expression:
    """Tidy from the inside out, and keep the form as written unless another is shorter."""

    def rule(part: Expression) -> Expression | None:
        if part.operator() is None or part.operator() is tuple or head(part) in ("integrate", "hypergeometric"):
            return None
        if not part.variables() and not any(map(head, parts(part))):
            return reduced(part)
        logarithmic = head(part) in ("exp", "tanh") and any(head(inner) == "log" for inner in parts(part))
        if logarithmic and head(part) == "tanh":
            growth = exponential(2 * part.operands()[0])
            return (growth - 1) / (growth + 1)
        if logarithmic and head(power := exponential(part.operands()[0])) != "exp":
            return merge_powers(power)
        if size(part) <= 4 * MAX_TIDIED and (rational := tidy_if_rational(part)) is not None:
            return rational
        if is_sum(part):
            part = total(rebuild(term, rule) for term in terms(part))
        elif len(factors(part)) > 1:
            part = merge_powers(product(rebuild(factor, rule) for factor in factors(part)))
        elif head(part) in ("exp", "log") or not head(part):
            part = part.operator()(*(rebuild(operand, rule) for operand in part.operands()))
        else:
            return None
        plain = all(head(inner) in ("", "exp", "log") for inner in parts(part))
        return tidy(part) if plain and size(part) <= MAX_TIDIED and as_power(part)[1].is_numeric() else part

    return rebuild(rebuild(expression, rule), _joined_surds)


def _joined_surds(part: Expression) -> Expression | None:
    """Write ``sqrt(2)*sqrt(3)`` as ``sqrt(6)``, and ``cos(x)*tan(x)`` as ``sin(x)``."""
    for tangent in (f for f in factors(part) if head(f) in ("tan", "tanh")):
        cosine, sine = (sage_function(name + head(tangent)[3:])(tangent.operands()[0]) for name in ("cos", "sin"))
        if any(same(f, cosine) for f in factors(part)):
            return rebuild(part / tangent / cosine * sine, _joined_surds)
    surds = [f for f in factors(part) if (as_integer(as_power(f)[0]) or 0) > 1 and same(as_power(f)[1], HALF)]
    if len(surds) < 2:
        return None
    rest = (rebuild(f, _joined_surds) for f in factors(part) if not any(same(f, surd) for surd in surds))
    return product(rest) * product(as_power(surd)[0] for surd in surds) ** HALF


def without_constant_factor(expression: Expression, *symbols: Expression) -> Expression:
    """Return a tidy multiple of the expression by something free of the symbols."""
    forms = [split_constant(form, *symbols)[1] for form in (expression, _factored(expression))]
    pieces = []
    for factor in factors(min((merge_powers(form) for form in forms), key=size)):
        if head(factor) == "exp":
            varying = varying_terms(factor.operands()[0], *symbols)
            factor = min(factor, exp(varying), key=size)
        pieces.append(factor)
    result = product(pieces)
    return -result if is_sum(result) and looks_negative(result) else result


def linear_root(expression: Expression, x: Expression) -> Expression | None:
    """Return the root of a polynomial of degree one in ``x``, or ``None`` for anything else."""
    line = coefficients_in(expression, x)
    return -line[0] / line[1] if line is not None and len(line) == 2 else None
