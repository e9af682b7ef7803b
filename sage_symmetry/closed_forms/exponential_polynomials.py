"""Polynomials in ``x`` and in exp, sin, cos, sinh and cosh of linear arguments."""

from __future__ import annotations

from collections.abc import Callable

from sage.functions.log import exp, log
from sage.functions.trig import cos, sin
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.expressions import (
    ZERO,
    as_integer,
    as_power,
    expanded_terms,
    factors,
    head,
    linear_slope,
    looks_negative,
    parts,
    rebuild,
    same,
    split_constant,
)
from sage_symmetry.closed_forms.simplify import reduced, tidy
from sage_symmetry.runtime.limits import checkpoint

_WAVES = ("exp", "sin", "cos", "sinh", "cosh")
Function = Callable[[Expression], Expression]
Wave = tuple[Expression, int, Expression, tuple[Function, Expression]]


def wave_terms(f: Expression, x: Expression) -> list[Wave] | None:
    """Write ``f`` as a sum of ``weight*x^degree*exp(growth)*function(angle)``, with ``cos`` or ``sin`` as function."""

    def as_exponentials(part: Expression) -> Expression | None:
        if head(part) not in ("sinh", "cosh") or not part.has(x):
            return None
        argument = part.operands()[0]
        return (exp(argument) + (1 if head(part) == "cosh" else -1) * exp(-argument)) / 2

    for part in parts(f):
        if head(part) and part.has(x) and (head(part) not in _WAVES or linear_slope(part.operands()[0], x) is None):
            return None
    result = []
    for term in expanded_terms(rebuild(f, as_exponentials), x):
        weight, body = split_constant(term, x)
        degree, growth, waves = 0, ZERO, [(weight, cos, ZERO)]
        for base, exponent in map(as_power, factors(body) if body.has(x) else []):
            power = as_integer(exponent)
            if head(base) == "exp" and not exponent.has(x):
                growth += base.operands()[0] * exponent
            elif not base.has(x) and linear_slope(exponent, x) is not None:
                growth += exponent * log(base)
            elif power is None or power < 0 or not (base.is_symbol() or head(base)):
                return None
            elif base.is_symbol():
                degree += power
            else:
                for _ in range(power):
                    waves = _times_wave(waves, base)
        result += [(weight, degree, growth, (function, angle)) for weight, function, angle in waves]
    return result


def _times_wave(
    waves: list[tuple[Expression, Function, Expression]], factor: Expression
) -> list[tuple[Expression, Function, Expression]]:
    checkpoint()
    other, is_sine = factor.operands()[0], head(factor) == "sin"
    result: list[tuple[Expression, Function, Expression]] = []
    for weight, function, angle in waves:
        new = cos if (function is sin) == is_sine else sin
        for sign in (1, -1):
            part = weight / 2 * ((-sign if function is sin else sign) if is_sine else 1)
            shifted = angle + sign * other
            if looks_negative(shifted):
                shifted, part = -shifted, -part if new is sin else part
            index = next((i for i, (_, g, old) in enumerate(result) if g is new and same(old, shifted)), None)
            if index is None:
                result.append((part, new, shifted))
            else:
                result[index] = (result[index][0] + part, new, shifted)
    return result


def integrate_waves(f: Expression, x: Expression) -> Expression | None:
    waves = wave_terms(f, x)
    if waves is None:
        return None
    result = ZERO
    for weight, degree, growth, angle in waves:
        a, b = reduced(growth.diff(x)), reduced(angle[1].diff(x))
        norm = reduced(a**2 + b**2)
        if norm.is_trivial_zero():
            if not a.is_trivial_zero():
                return None
            result += weight * x ** (degree + 1) / (degree + 1) * exp(growth) * angle[0](angle[1])
            continue
        p, q = (weight, ZERO) if angle[0] is cos else (ZERO, weight)
        for power in range(degree, -1, -1):
            p, q = (a * p - b * q) / norm, (b * p + a * q) / norm
            result += x**power * exp(growth) * (tidy(p) * cos(angle[1]) + tidy(q) * sin(angle[1]))
            p, q = -power * p, -power * q
    return tidy(result)
