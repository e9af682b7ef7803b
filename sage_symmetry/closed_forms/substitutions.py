"""Changes of variable suggested by what occurs in some expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from sage.arith.misc import binomial
from sage.functions.hyperbolic import cosh, sinh, tanh
from sage.functions.log import exp, log
from sage.functions.trig import cos, sin, tan
from sage.rings.rational_field import QQ
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ONE,
    ZERO,
    as_integer,
    as_power,
    as_rational,
    distinct,
    dummy,
    expanded_terms,
    factors,
    head,
    is_arbitrary,
    is_rational_in,
    is_sum,
    linear_slope,
    looks_negative,
    parts,
    rebuild,
    rename,
    same,
    simplicity,
    split_fraction,
    substitute,
    total,
    varying_terms,
)
from sage_symmetry.closed_forms.simplify import coefficients_in, fraction, free_of, join_radicals, reduced, tidy
from sage_symmetry.runtime.limits import checkpoint

CIRCULAR = ("sin", "cos", "tan", "cot", "sec", "csc")
HYPERBOLIC = ("sinh", "cosh", "tanh", "coth", "sech", "csch")


@dataclass(frozen=True)
class ChangeOfVariable:
    """``symbol = value(x)``, where ``convert`` tries to write a function of ``x`` in ``symbol``."""

    x: Expression
    symbol: Expression
    value: Expression
    convert: Callable[[Expression], Expression | None]

    def rewrite(self, expression: Expression) -> Expression | None:
        checkpoint(work=500)
        try:
            converted = self.convert(expression)
            return None if converted is None else free_of(converted, self.x)
        except DEAD_ENDS:
            return None

    def restore(self, expression: Expression) -> Expression:
        """Go back to ``x``, writing ``(x^a)^b`` as ``x^(a*b)`` and ``log(exp(x))`` as ``x``."""
        base, exponent = as_power(self.value)
        logarithm = self.value.operands()[0] if head(self.value) == "exp" else exponent * log(base)

        def rule(part: Expression) -> Expression | None:
            inner, power = as_power(part)
            if same(inner, self.symbol):
                power = rebuild(power, rule)
                return exp(logarithm * power) if head(base) == "exp" else base ** tidy(exponent * power)
            if head(part) == "log" and same(part.operands()[0], self.symbol):
                return logarithm
            if (
                head(part) == "log"
                and head(self.value) in ("sin", "cos", "tanh")
                and same(part.operands()[0], self.symbol - 1)
            ):
                return log(1 - self.value)
            if head(part) == "arctan" and head(self.value) == "tan" and same(part.operands()[0], self.symbol):
                return self.value.operands()[0]
            return None

        return rebuild(expression, rule)


def with_inverse(x: Expression, symbol: Expression, value: Expression, inverse: Expression) -> ChangeOfVariable:
    return ChangeOfVariable(x, symbol, value, lambda expression: substitute(expression, {x: inverse}))


def transcendence(expressions: Sequence[Expression], x: Expression) -> int:
    """Count the functions of ``x``, and the degrees of the radicands. A useful substitution does not raise this."""
    inner = [part for expression in expressions for part in parts(expression) if part.has(x)]
    radicands = distinct(base for base, power in map(as_power, inner) if as_integer(power) is None)
    degrees = [
        max(sum(len(coefficients_in(part, x) or [0, 0]) - 1 for part in split_fraction(base)), 1) for base in radicands
    ]
    return len(distinct(part for part in inner if head(part))) + sum(degrees)


def common_measure(quantities: Sequence[Expression]) -> Expression | None:
    """Return the greatest quantity of which all are integer multiples, or ``None``."""
    first = min(quantities, key=simplicity)
    measure = QQ.zero()
    for quantity in quantities:
        ratio = as_rational(reduced(quantity / first))
        if ratio is None:
            return None
        measure = measure.gcd(ratio)
    result = tidy(first * measure)
    return -result if looks_negative(result) else result


def invert_moebius(expression: Expression, x: Expression, value: Expression) -> Expression | None:
    """Solve ``expression = value`` for ``x``, if the expression is a quotient of linear polynomials."""
    if not is_rational_in(expression, x):
        return None
    above, below = (coefficients_in(part, x) or [] for part in fraction(expression))
    if max(len(above), len(below)) != 2:
        return None
    (b, a), (d, c) = [*above, ZERO][:2], [*below, ZERO][:2]
    return (d * value - b) / (a - c * value)


def substitutions(expressions: Sequence[Expression], x: Expression) -> Iterator[ChangeOfVariable]:
    """Yield the promising changes, those that remove a whole class of functions first."""
    symbol = dummy("s", x, *expressions)
    inner = distinct(part for expression in expressions for part in parts(expression) if part.has(x))
    inner.sort(key=simplicity)
    yield from _trigonometric(inner, x, symbol, hyperbolic=False)
    yield from _trigonometric(inner, x, symbol, hyperbolic=True)
    yield from _exponential(inner, x, symbol)
    yield from _powers(inner, x, symbol)
    for part in inner:
        if head(part) == "log":
            inverse = invert_moebius(part.operands()[0], x, exp(symbol))
            if inverse is not None:
                yield with_inverse(x, symbol, part, inverse)
    for part in inner:
        if head(part) and (len(part.operands()) == 1 or is_arbitrary(part)):
            yield replacing(x, symbol, part)


def replacing(x: Expression, symbol: Expression, value: Expression) -> ChangeOfVariable:
    """The change that merely renames a subexpression."""
    return ChangeOfVariable(x, symbol, value, lambda expression: rename(expression, [(value, symbol)]))


def _exponential(inner: list[Expression], x: Expression, symbol: Expression) -> Iterator[ChangeOfVariable]:
    arguments = [part.operands()[0] for part in inner if head(part) == "exp" or head(part) in HYPERBOLIC]
    arguments += [power * log(base) for base, power in map(as_power, inner) if not base.has(x)]
    rates = [free_of(argument.diff(x), x) for argument in arguments]
    linear = [rate for rate in rates if rate is not None and not rate.is_trivial_zero()]
    rate = common_measure(linear) if linear else None
    if rate is not None:
        yield with_inverse(x, symbol, exp(rate * x), log(symbol) / rate)


def _powers(inner: list[Expression], x: Expression, symbol: Expression) -> Iterator[ChangeOfVariable]:
    powers = [(base, power) for base, power in map(as_power, inner) if as_integer(power) is None and not power.has(x)]
    for base in distinct(base for base, _ in powers):
        exponents = [power for other, power in powers if same(other, base)]
        if all(as_rational(power) is not None for power in exponents):
            unit = common_measure([ONE, *exponents])
        else:
            unit = common_measure([_without_integer(power) for power in exponents])
        if unit is None:
            continue
        inverse = invert_moebius(base, x, symbol ** tidy(1 / unit))
        if inverse is not None:
            yield with_inverse(x, symbol, base**unit, inverse)
            if as_rational(unit) is None:
                for other in distinct([unit + 1, unit - 1, *exponents]):
                    if (inverse := invert_moebius(base, x, symbol ** tidy(1 / other))) is not None:
                        yield with_inverse(x, symbol, base**other, inverse)
        elif as_rational(unit) is not None:
            yield _radical(x, symbol, base, unit)


def _without_integer(exponent: Expression) -> Expression:
    summands = expanded_terms(exponent, *exponent.variables())
    return total(term for term in summands if as_integer(term) is None) if exponent.variables() else exponent


def _radical(x: Expression, symbol: Expression, radicand: Expression, unit: Expression) -> ChangeOfVariable:
    def rule(part: Expression) -> Expression | None:
        base, exponent = as_power(part)
        return symbol ** (exponent / unit) if same(base, radicand) else None

    return ChangeOfVariable(x, symbol, radicand**unit, lambda expression: rebuild(expression, rule))


def _trigonometric(
    inner: list[Expression], x: Expression, symbol: Expression, hyperbolic: bool
) -> Iterator[ChangeOfVariable]:
    names = HYPERBOLIC if hyperbolic else CIRCULAR
    angles = [part.operands()[0] for part in inner if head(part) in names]
    if not angles:
        return
    angle = common_measure(angles)
    if angle is None:
        angle = common_measure([varying_terms(other, x) for other in angles])
    if angle is None:
        return
    sine, cosine, tangent = (sinh, cosh, tanh) if hyperbolic else (sin, cos, tan)
    sign = -1 if hyperbolic else 1
    secant = (1 + sign * symbol**2) ** HALF
    table = [
        (sine(angle), symbol, (1 - sign * symbol**2) ** HALF),
        (cosine(angle), (sign * (1 - symbol**2)) ** HALF, symbol),
        (tangent(angle), symbol / secant, 1 / secant),
        (tangent(angle / 2), 2 * symbol / secant**2, (1 - sign * symbol**2) / secant**2),
    ]
    for value, s, c in table:
        yield ChangeOfVariable(x, symbol, value, _angle_converter(x, symbol, angle, s, c, hyperbolic))


def _angle_converter(
    x: Expression, symbol: Expression, angle: Expression, s: Expression, c: Expression, hyperbolic: bool
) -> Callable[[Expression], Expression | None]:
    names = HYPERBOLIC if hyperbolic else CIRCULAR
    sine, cosine = (sinh, cosh) if hyperbolic else (sin, cos)
    sign = -1 if hyperbolic else 1
    radicands = [base for base, power in map(as_power, parts(s + 2 * c)) if as_integer(power) is None]

    def rule(part: Expression) -> Expression | None:
        if head(part) not in names or not part.has(x):
            return None
        argument = part.operands()[0]
        multiple = as_rational(reduced(argument.diff(x) / angle.diff(x)))
        phase = None if multiple is None else free_of(argument - multiple * angle, x)
        if phase is None:
            return None
        if multiple.denominator() == 1:
            odd, even = _multiple_angle(s, c, int(multiple), sign)
        elif (2 * multiple).denominator() == 1 and not radicands:
            secant = (1 + sign * symbol**2) ** HALF
            odd, even = _multiple_angle(symbol / secant, 1 / secant, int(2 * multiple), sign)
        else:
            return None
        odd, even = odd * cosine(phase) + even * sine(phase), even * cosine(phase) - sign * odd * sine(phase)
        return (odd, even, odd / even, even / odd, 1 / even, 1 / odd)[names.index(head(part))]

    def convert(expression: Expression) -> Expression | None:
        converted = reduced(rebuild(join_radicals(expression), rule))
        # With the wrong parity the root in the other function of the angle survives, and nothing is gained.
        for base, power in map(as_power, parts(converted)):
            is_root = as_integer(power) is None and base.has(symbol) and is_rational_in(base, symbol)
            if (
                is_root
                and as_rational(power) is not None
                and any(not fraction(base / other)[0].has(symbol) for other in radicands)
            ):
                return None
        return converted

    return convert


def _multiple_angle(s: Expression, c: Expression, n: int, sign: int) -> tuple[Expression, Expression]:
    pieces = [binomial(abs(n), k) * (-sign) ** (k // 2) * s**k * c ** (abs(n) - k) for k in range(abs(n) + 1)]
    return total(pieces[1::2]) * (1 if n > 0 else -1), total(pieces[::2])


def integrand_changes(f: Expression, x: Expression) -> Iterator[ChangeOfVariable]:
    """Yield the changes that may simplify the integral of ``f``."""
    symbol = dummy("s", f, x)
    # x*f(x) is a function of x^n.
    powers = [power for base, power in map(as_power, outer_powers(reduced(x * f), x))]
    if powers and not any(power.has(x) for power in powers):
        step = common_measure(powers)
        if step is not None and not same(step, ONE):
            yield with_inverse(x, symbol, x**step, symbol ** tidy(1 / step))
    for step in distinct(as_power(part)[1] for part in outer_powers(f, x)):
        if (as_integer(step) or 0) > 1 and _is_function_of_power(x * f, x, int(step)):
            yield with_inverse(x, symbol, x**step, symbol ** (1 / step))
    yield from substitutions([f], x)
    # Chebyshev's third case of the binomial integral.
    radicals = [
        (base, power) for base, power in map(as_power, factors(f)) if as_integer(power) is None and is_sum(base)
    ]
    if len(radicals) == 1 and as_rational(radicals[0][1]) is not None:
        base, degree = radicals[0][0], as_rational(radicals[0][1]).denominator()
        coefficients = coefficients_in(base, x) or []
        if len(coefficients) > 1 and all(entry.is_trivial_zero() for entry in coefficients[1:-1]):
            n = len(coefficients) - 1
            inverse = (coefficients[0] / (symbol**degree - coefficients[-1])) ** (ONE / n)
            yield with_inverse(x, symbol, base ** (ONE / degree) * x ** (-SR(n) / degree), inverse)
    # Derivative divides: the base of a power, or the argument of a function, is the new variable.
    inner = [as_power(part)[0] for part in parts(f) if as_integer(as_power(part)[1]) != 1]
    inner += [part.operands()[-1] for part in parts(f) if head(part)]
    for value in sorted(distinct(part for part in inner if part.has(x) and not head(part)), key=simplicity):
        slope = linear_slope(value, x)
        if slope is None:
            yield replacing(x, symbol, value)
        elif not same(value, slope * x):
            yield with_inverse(x, symbol, value, (symbol - value.subs({x: 0})) / slope)


def outer_powers(f: Expression, x: Expression) -> Iterator[Expression]:
    if same(as_power(f)[0], x):
        yield f
    else:
        for operand in f.operands():
            yield from outer_powers(operand, x)


def _is_function_of_power(f: Expression, x: Expression, step: int) -> bool:
    exponents = [as_integer(as_power(part)[1]) for part in outer_powers(f, x)]
    return all(exponent is not None and exponent % step == 0 for exponent in exponents)
