"""Taking symbolic expressions apart and putting them together as they are written, without Maxima."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from math import comb, prod
from typing import Any

from sage.functions.trig import cos, sin
from sage.rings.rational_field import QQ
from sage.symbolic.expression import Expression
from sage.symbolic.operators import FDerivativeOperator, add_vararg, mul_vararg
from sage.symbolic.ring import SR

from sage_symmetry.errors import UndecidedError, UnsupportedError
from sage_symmetry.kernel.symbolic import derivative
from sage_symmetry.runtime.limits import heavy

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


def unevaluated(f: Expression, x: Expression) -> Expression:
    # Imported late for start-up time.
    from sage.symbolic.integration.integral import indefinite_integral

    return indefinite_integral(f, x, hold=True)


@cache
def _any_integral() -> Expression:
    return unevaluated(SR.wild(0), SR.wild(1))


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
            return rename(expression, [(old, SR(new)) for old, new in values.items()])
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


def from_coefficients(coefficients: Sequence[Expression], x: Expression) -> Expression:
    return total(coefficient * x**degree for degree, coefficient in enumerate(coefficients))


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


def linear_slope(expression: Expression, x: Expression) -> Expression | None:
    """Return the derivative of an expression that is linear in ``x`` as written."""
    slope = expression.diff(x)
    return None if slope.has(x) or slope.is_trivial_zero() else slope


def rename(expression: Expression, pairs: list[tuple[Expression, Expression]]) -> Expression:
    """Replace subexpressions as they are written, and nothing inside them."""
    return rebuild(expression, lambda part: next((new for old, new in pairs if same(part, old)), None))


# So many terms take a tenth of a second or more.
_HEAVY_TERMS = 10_000
_COUNTLESS = 10**9


def expanded(expression: Expression) -> Expression:
    """Return ``expression.expand()``. An alarm in the middle of that can leave the memory allocator locked."""
    return heavy(expression.expand, weight=_terms_at_most(expression) / _HEAVY_TERMS)


def _terms_at_most(expression: Expression) -> int:
    function = expression.operator()
    if function in (add_vararg, mul_vararg):
        counts = map(_terms_at_most, expression.operands())
        return min(_COUNTLESS, sum(counts) if function is add_vararg else prod(counts))
    if function is operator.pow:
        base, exponent = expression.operands()
        if exponent.is_numeric() and exponent.is_integer():
            count, power = _terms_at_most(base), abs(int(exponent))
            return min(_COUNTLESS, comb(count + power - 1, min(power, count - 1, 64)))
    return 1


def varying_terms(expression: Expression, *symbols: Expression) -> Expression:
    """Drop the terms that are free of the symbols."""
    return total(term for term in expanded_terms(expression, *symbols) if depends(term, *symbols))


def calls_of(expression: Expression, x: Expression) -> list[Expression]:
    """Return the calls of functions that hold ``x``, at any depth."""
    return [part for part in parts(expression) if head(part) and part.has(x)]


def radicands(expression: Expression, x: Expression) -> list[Expression]:
    """Return the bases that hold ``x`` and have an exponent other than an integer."""
    return [base for base, power in map(as_power, parts(expression)) if base.has(x) and as_integer(power) is None]


def conjugated(expression: Expression, radicand: Expression) -> Expression:
    """Change the sign of the square root of the radicand."""

    def rule(part: Expression) -> Expression | None:
        base, exponent = as_power(part)
        return -part if as_integer(exponent) is None and same(base, radicand) else None

    return rebuild(expression, rule)
