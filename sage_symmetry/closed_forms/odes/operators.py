"""Linear differential operators as lists of coefficients, lowest derivative first."""

from __future__ import annotations

from collections.abc import Sequence
from math import comb

from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import (
    ONE,
    ZERO,
    as_integer,
    as_power,
    differentiate,
    is_sum,
    parts,
    product,
    total,
)
from sage_symmetry.closed_forms.simplify import reduced, vanishes
from sage_symmetry.closed_forms.substitutions import ChangeOfVariable
from sage_symmetry.closed_forms.undetermined_coefficients import determinant
from sage_symmetry.errors import InputError
from sage_symmetry.runtime.limits import checkpoint

Operator = list[Expression]


def trimmed(coefficients: Sequence[Expression]) -> Operator:
    operator = [SR(coefficient) for coefficient in coefficients]
    while operator and vanishes(operator[-1]):
        operator.pop()
    if not operator:
        raise InputError("all coefficients of the linear equation are zero")
    return operator


def monic(operator: Sequence[Expression]) -> Operator:
    return [reduced(coefficient / operator[-1]) for coefficient in operator[:-1]] + [ONE]


def derivatives(y: Expression, x: Expression, order: int) -> list[Expression]:
    """Return ``y`` and its derivatives up to the order."""
    result = [y]
    for _ in range(order):
        checkpoint(work=200)
        slope = differentiate(result[-1], x)
        result.append(reduced(slope) if len(result) > 1 and not _has_branches(slope, x) else slope)
    return result


def _has_branches(f: Expression, x: Expression) -> bool:
    """Normalising derivatives apart could give a root of a sum a different sign in each."""
    return any(is_sum(base) and base.has(x) and as_integer(power) is None for base, power in map(as_power, parts(f)))


def apply(operator: Sequence[Expression], y: Expression, x: Expression) -> Expression:
    return total(a * derivative for a, derivative in zip(operator, derivatives(y, x, len(operator) - 1)))


def differentiated(operator: Operator, x: Expression, slope: Expression = ONE) -> Operator:
    """Return ``d/dx`` composed with an operator in a variable whose derivative by ``x`` is ``slope``."""
    checkpoint()
    return [reduced(a.diff(x) + slope * b) for a, b in zip([*operator, ZERO], [ZERO, *operator])]


def twisted(operator: Operator, rate: Expression, x: Expression) -> Operator:
    """Return the operator that ``v`` satisfies when ``y = g*v`` and ``g'/g = rate``."""
    ratios = [ONE]
    for _ in operator[1:]:
        checkpoint()
        ratios.append(reduced(ratios[-1].diff(x) + rate * ratios[-1]))
    return [
        reduced(total(comb(k, j) * operator[k] * ratios[k - j] for k in range(j, len(operator))))
        for j in range(len(operator))
    ]


def by_new_variable(operator: Operator, slope: Expression, x: Expression) -> Operator:
    """Return the monic operator in a variable with derivative ``slope``, its coefficients still written in ``x``."""
    power, result = [ONE], [operator[0]]
    for coefficient in operator[1:]:
        power = differentiated(power, x, slope)
        result = [old + coefficient * new for old, new in zip([*result, ZERO], power)]
    return monic(result)


def changed(operator: Operator, change: ChangeOfVariable) -> Operator | None:
    result = []
    for coefficient in by_new_variable(operator, change.value.diff(change.x), change.x):
        rewritten = change.rewrite(coefficient)
        if rewritten is None:
            return None
        result.append(rewritten)
    return result


def adjoint(operator: Operator, x: Expression) -> Operator:
    result = [operator[-1]]
    for coefficient in reversed(operator[:-1]):
        result = [-entry for entry in differentiated(result, x)]
        result[0] += coefficient
    return result


def falling(r: Expression, count: int) -> Expression:
    return product(r - k for k in range(count))


def in_theta(operator: Operator, x: Expression, theta: Expression) -> Expression:
    """Return ``x^n`` times the operator as a polynomial in ``theta = x*d/dx``, with ``x`` on the left."""
    order = len(operator) - 1
    return total(a * x ** (order - k) * falling(theta, k) for k, a in enumerate(operator))


def wronskian(functions: Sequence[Expression], x: Expression) -> Expression:
    return determinant([derivatives(function, x, len(functions) - 1) for function in functions])
