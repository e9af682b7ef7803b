"""Solving a standard equation whose coefficients are long."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    dummy,
    from_coefficients,
    size,
    substitute,
    total,
)
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolutions
from sage_symmetry.closed_forms.simplify import coefficients_in, tidy, vanishes

# The size from which a coefficient gets a name.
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
