"""Taking symbolic expressions apart and putting them together readably, without Maxima."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from math import gcd
from typing import Any

from sage.functions.hyperbolic import cosh, coth, csch, sech, sinh, tanh
from sage.functions.log import exp
from sage.functions.trig import cos, cot, csc, sec, sin, tan
from sage.rings.rational_field import QQ
from sage.symbolic.expression import Expression
from sage.symbolic.operators import FDerivativeOperator, add_vararg, mul_vararg
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expansion import expanded
from sage_symmetry.errors import UndecidedError, UnsupportedError
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.symbolic import derivative, factored, from_expression, is_proven_zero, is_zero, normalize

ZERO = SR.zero()
ONE = SR.one()
HALF = SR(QQ((1, 2)))
I = SR(-1) ** HALF

# What a method raises when an expression is outside the kernel's reach, or a substitution meets a pole.
DEAD_ENDS = (UndecidedError, UnsupportedError, ZeroDivisionError)


def dummy(stem: str, *expressions: Expression) -> Expression:
    """Return a symbol that occurs in none of the expressions. Names are reused, so results do not depend on history."""
    taken = {str(symbol) for expression in expressions for symbol in SR(expression).variables()}
    number = 0
    while f"{stem}aux{number}" in taken:
        number += 1
    return SR.symbol(f"{stem}aux{number}")


def same(first: Expression, second: Expression) -> bool:
    """Compare as written; ``==`` would try to prove something."""
    return bool((first - second).is_trivial_zero())


def distinct(expressions: Iterable[Expression]) -> list[Expression]:
    kept: list[Expression] = []
    for expression in expressions:
        if not any(same(expression, other) for other in kept):
            kept.append(expression)
    return kept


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


def as_rational(expression: Expression) -> Any:
    """Return the rational number that the expression is as written, or ``None``."""
    if not expression.is_numeric():
        return None
    try:
        return QQ(expression.pyobject())
    except (TypeError, ValueError):
        return None


def as_integer(expression: Expression) -> int | None:
    number = as_rational(expression)
    return int(number) if number is not None and number.denominator() == 1 else None


def terms(expression: Expression) -> list[Expression]:
    return expression.operands() if expression.operator() is add_vararg else [expression]


def factors(expression: Expression) -> list[Expression]:
    return expression.operands() if expression.operator() is mul_vararg else [expression]


def is_sum(expression: Expression) -> bool:
    return expression.operator() is add_vararg


def as_power(expression: Expression) -> tuple[Expression, Expression]:
    if expression.operator() is operator.pow:
        base, exponent = expression.operands()
        return base, exponent
    return expression, ONE


def total(summands: Iterable[Expression]) -> Expression:
    return sum(summands, ZERO)


def product(multiplicands: Iterable[Expression]) -> Expression:
    result = ONE
    for factor in multiplicands:
        result *= factor
    return result


def head(expression: Expression) -> str:
    """Return the name of the outermost function, or the empty string."""
    function = expression.operator()
    if isinstance(function, FDerivativeOperator):
        function = function.function()
    return function.name() if hasattr(function, "name") else ""


def is_arbitrary(expression: Expression) -> bool:
    """Return whether this is an arbitrary function or a derivative of one."""
    function = expression.operator()
    return isinstance(function, FDerivativeOperator) or type(function).__name__ == "NewSymbolicFunction"


def depends(expression: Expression, *symbols: Expression) -> bool:
    return any(expression.has(symbol) for symbol in symbols)


def parts(expression: Expression) -> Iterator[Expression]:
    """Yield every subexpression, outermost first."""
    yield expression
    for operand in expression.operands():
        yield from parts(operand)


def size(expression: Expression) -> int:
    return 1 + sum(size(operand) for operand in expression.operands())


def simplicity(expression: Expression) -> tuple[int, str]:
    """A sort key that does not depend on Pynac's order of operands, which varies between runs."""
    return size(expression), str(expression)


def has_integral(expression: Expression) -> bool:
    return bool(expression.has(_any_integral()))


@cache
def _any_integral() -> Expression:
    from sage.symbolic.integration.integral import indefinite_integral

    return indefinite_integral(SR.wild(0), SR.wild(1), hold=True)


def differentiate(expression: Expression, x: Expression) -> Expression:
    """Like ``diff``, which would hand unevaluated integrals to Maxima."""
    if not expression.has(x):
        return ZERO
    return derivative(expression, x) if has_integral(expression) else expression.diff(x)


def rebuild(expression: Expression, rule: Callable[[Expression], Expression | None]) -> Expression:
    """Replace each outermost subexpression for which ``rule`` returns something. Integrals stay unevaluated."""
    replacement = rule(expression)
    if replacement is not None:
        return replacement
    function = expression.operator()
    if function is None:
        return expression
    operands = [rebuild(operand, rule) for operand in expression.operands()]
    if function is tuple:
        return SR._force_pyobject(tuple(operands))
    if head(expression) == "integrate":
        if not operands[1].is_symbol():
            raise UnsupportedError("the variable of an unevaluated integral cannot be replaced by a formula")
        return function(*operands, hold=True)
    if head(expression) == "hypergeometric":
        return function(operands[0].operands(), operands[1].operands(), operands[2])
    return SR(function(*operands))


def substitute(expression: Expression, values: dict[Expression, Expression]) -> Expression:
    """Like ``subs``, which would hand unevaluated integrals to Maxima. A pole raises ``ZeroDivisionError``."""
    try:
        if has_integral(expression):
            pairs = list(values.items())
            return rebuild(expression, lambda part: next((SR(new) for old, new in pairs if same(part, old)), None))
        result = expression.subs(values)
    except (ValueError, RuntimeError) as error:
        raise ZeroDivisionError(str(error)) from error
    # Whether 0^n is zero depends on n.
    if any(part.is_infinity() for part in parts(result)) or result.has(ZERO ** SR.wild(0)):
        raise ZeroDivisionError("the substitution meets a pole")
    return result


def split_constant(expression: Expression, *symbols: Expression) -> tuple[Expression, Expression]:
    """Return the product of the factors free of the symbols, and that of the others."""
    pieces = factors(expression)
    return (
        product(piece for piece in pieces if not depends(piece, *symbols)),
        product(piece for piece in pieces if depends(piece, *symbols)),
    )


def looks_negative(expression: Expression) -> bool:
    """Return whether the expression is negative when all its symbols are positive, judging by signs alone."""
    return _sign(expression) < 0


def _sign(expression: Expression) -> int:
    if expression.is_numeric():
        number = as_rational(expression)
        return 0 if number is None else int(number.sign())
    if is_sum(expression) and not expression.variables():
        value = complex(expression)
        return 0 if value.imag else (value.real > 0) - (value.real < 0)
    if is_sum(expression):
        signs = {_sign(term) for term in terms(expression)}
        return signs.pop() if len(signs) == 1 else 0
    if expression.operator() is mul_vararg:
        sign = 1
        for factor in factors(expression):
            sign *= _sign(factor)
        return sign
    base, exponent = as_power(expression)
    power = as_integer(exponent)
    if power == 1:
        return 1
    if power is None:
        return 0 if _sign(base) < 0 else 1
    return 1 if power % 2 == 0 else _sign(base)


def split_fraction(expression: Expression) -> tuple[Expression, Expression]:
    """Return numerator and denominator of a product, as written."""
    above, below = ONE, ONE
    for factor in factors(expression):
        base, exponent = as_power(factor)
        number = as_rational(exponent)
        if number is not None and number < 0:
            below *= base**-exponent
        else:
            above *= factor
    return above, below


def fraction(expression: Expression) -> tuple[Expression, Expression]:
    """Return numerator and denominator after cancelling."""
    if expression.operator() is None:
        return expression, ONE
    expression, restore = _hide_angle(expression)
    space = Space(sorted(map(str, expression.variables())))
    tree = Exporter(space).factored(from_expression(space, expression), numerator=False)
    return split_fraction(restore(to_symbolic(tree)))


def expanded_terms(expression: Expression, *symbols: Expression) -> list[Expression]:
    """Multiply out the sums that hold one of the symbols. Denominators and arguments are left alone."""
    if not depends(expression, *symbols):
        return [expression]
    if is_sum(expression):
        return [piece for term in terms(expression) for piece in expanded_terms(term, *symbols)]
    result = [ONE]
    for factor in factors(expression):
        base, exponent = as_power(factor)
        power = as_integer(exponent)
        if is_sum(base) and power is not None and power > 0 and depends(base, *symbols):
            pieces = expanded_terms(base, *symbols)
            for _ in range(power):
                result = terms(total(left * right for left in result for right in pieces))
        else:
            result = [left * factor for left in result]
    return result


def is_rational_in(expression: Expression, x: Expression) -> bool:
    if not expression.has(x) or expression.is_symbol():
        return True
    if expression.operator() in (add_vararg, mul_vararg):
        return all(is_rational_in(operand, x) for operand in expression.operands())
    base, exponent = as_power(expression)
    return expression.operator() is operator.pow and as_integer(exponent) is not None and is_rational_in(base, x)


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


def from_coefficients(coefficients: Sequence[Expression], x: Expression) -> Expression:
    return total(coefficient * x**degree for degree, coefficient in enumerate(coefficients))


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


def unit_root(numerator: int, denominator: int) -> Expression:
    """Return ``exp(2*pi*I*numerator/denominator)`` as real plus imaginary part."""
    angle = 2 * SR.pi() * numerator / denominator
    return cos(angle) + I * sin(angle)


def real_and_imaginary(expression: Expression) -> tuple[Expression, Expression]:
    """Split by the visible ``I`` in the coefficients."""
    if not has_imaginary_unit(expression):
        return expression, ZERO
    real, imaginary = ZERO, ZERO
    for term in terms(expanded(expression)):
        number = product(factor for factor in factors(term) if factor.is_numeric())
        rest = product(factor for factor in factors(term) if not factor.is_numeric())
        real += number.real_part() * rest
        imaginary += number.imag_part() * rest
    return real, imaginary


def has_imaginary_unit(expression: Expression) -> bool:
    return any(part.is_numeric() and not part.imag_part().is_trivial_zero() for part in parts(expression))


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


def without_constant_factor(expression: Expression, *symbols: Expression) -> Expression:
    """Return a tidy multiple of the expression by something free of the symbols."""
    forms = [split_constant(form, *symbols)[1] for form in (expression, _factored(expression))]
    pieces = []
    for factor in factors(min((merge_powers(form) for form in forms), key=size)):
        if head(factor) == "exp":
            varying = total(term for term in expanded_terms(factor.operands()[0], *symbols) if depends(term, *symbols))
            factor = min(factor, exp(varying), key=size)
        pieces.append(factor)
    result = product(pieces)
    return -result if is_sum(result) and looks_negative(result) else result


def linear_slope(expression: Expression, x: Expression) -> Expression | None:
    """Return the derivative of an expression that is linear in ``x`` as written."""
    slope = expression.diff(x)
    return None if slope.has(x) or slope.is_trivial_zero() else slope


def rename(expression: Expression, pairs: list[tuple[Expression, Expression]]) -> Expression:
    """Replace subexpressions as they are written, and nothing inside them."""
    return rebuild(expression, lambda part: next((new for old, new in pairs if same(part, old)), None))
