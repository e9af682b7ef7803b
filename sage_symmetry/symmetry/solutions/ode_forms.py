"""Changes of form around the ODE solver: shorter coefficients on the way in, familiar formulas on the way out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from sage.functions.log import exp
from sage.functions.trig import arctan
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ZERO,
    as_power,
    dummy,
    from_coefficients,
    head,
    linear_slope,
    parts,
    same,
    size,
    substitute,
    total,
)
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolution, OdeSolutions
from sage_symmetry.closed_forms.simplify import coefficients_in, tidy, vanishes

_LONG = 24


def by_abbreviating(
    solve: Callable[[Expression], OdeSolutions], equation: Expression, x: Expression, jets: Sequence[Expression]
) -> OdeSolutions | None:
    """
    Solve a linear equation of second order with symbols in place of its long constants.

    A general generator brings so many constants that the arithmetic swells, although the equation is a standard one.
    """
    linear = Ode(equation, x, jets).linear if len(jets) == 3 and len(equation.variables()) > 8 else None
    if linear is None or not linear[1].is_trivial_zero():
        return None
    polynomials = [coefficients_in(coefficient, x) for coefficient in linear[0]]
    if not polynomials[2] or any(polynomial is None for polynomial in polynomials):
        return None
    scale = polynomials[2][-1]
    meanings: dict[Expression, Expression] = {}

    def short(entry: Expression) -> Expression:
        entry = tidy(entry / scale)
        if size(entry) < _LONG:
            return entry
        name = dummy("a", equation, *meanings)
        meanings[name] = entry
        return name

    shorter = total(from_coefficients([*map(short, p or [])], x) * jet for p, jet in zip(polynomials, jets))
    found = solve(shorter) if meanings else OdeSolutions()
    if not found.exhaustive or any(solution.value is None for solution in found):
        return None
    try:
        restored = [
            replace(
                s, value=substitute(s.formula, meanings), nonzero=(scale, *(substitute(p, meanings) for p in s.nonzero))
            )
            for s in found
        ]
    except DEAD_ENDS:
        return None
    return None if any(vanishes(p) for s in restored for p in s.nonzero) else OdeSolutions(restored, exhaustive=True)


def as_kink(solution: OdeSolution, x: Expression) -> Expression:
    """Write ``arccos(1 - 2*sech(k*x + C)^2)`` as ``4*arctan(exp(k*x + C))``, which is smooth at its centre."""
    value = solution.formula
    squares = [
        part for part in parts(value) if head(as_power(part)[0]) in ("sech", "sec") and same(as_power(part)[1], SR(2))
    ]
    if head(value) != "arccos" or len(squares) != 1:
        return value
    wave = as_power(squares[0])[0]
    angle = wave.operands()[0]
    rate = linear_slope(angle, x)
    shift = None if rate is None else substitute(angle, {x: ZERO})
    if rate is None or shift is None or not any(same(shift, constant) for constant in solution.constants):
        return value
    kink = 4 * arctan(exp((rate if head(wave) == "sech" else tidy(-(rate**2)) ** HALF) * x + shift))
    for sign, offset in ((1, ZERO), (-1, SR.pi())):
        if same(value.operands()[0], sign * (1 - 2 * squares[0])):
            return kink - offset
    return value
