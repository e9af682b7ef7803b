"""Particular solutions of linear equations with a right side."""

from __future__ import annotations

from collections.abc import Sequence

from sage.functions.log import exp
from sage.functions.trig import cos, sin
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.exponential_polynomials import wave_terms
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    distinct,
    expanded_terms,
    has_integral,
    is_sum,
    simplicity,
    size,
    split_constant,
    total,
)
from sage_symmetry.closed_forms.odes import operators
from sage_symmetry.closed_forms.odes.operators import Operator, apply, monic, trimmed
from sage_symmetry.closed_forms.odes.special_functions import Basis, forced_series, series_centres
from sage_symmetry.closed_forms.quadrature import Integrator
from sage_symmetry.closed_forms.simplify import fraction, free_of, merge_powers, reduced, tidy, vanishes
from sage_symmetry.closed_forms.undetermined_coefficients import match


def particular_solution(
    coefficients: Sequence[Expression],
    right_side: Expression,
    x: Expression,
    basis: Sequence[Expression] | None,
    thorough: bool = True,
    allow_integrals: bool = False,
) -> Expression | None:
    """Return one solution of ``sum(coefficients[k]*y^(k)) = right_side``. Without a basis, only guesses are tried."""
    operator, right_side = trimmed(coefficients), SR(right_side)
    if vanishes(right_side):
        return ZERO
    attempts = [lambda: _by_undetermined_coefficients(operator, right_side, x)]
    if basis is not None:
        attempts.append(lambda: _by_variation(operator, right_side, x, list(basis), Integrator(False, False)))
    if len(operator) > 2 and not has_integral(right_side):
        attempts.append(lambda: _by_forced_series(operator, right_side, x))
    if basis is not None and (thorough or allow_integrals):
        attempts.append(
            lambda: _by_variation(operator, right_side, x, list(basis), Integrator(thorough, allow_integrals))
        )
    for attempt in attempts:
        try:
            found = attempt()
            if found is not None and vanishes(apply(operator, found, x) - right_side):
                return found
        except DEAD_ENDS:
            continue
    return None


def _by_undetermined_coefficients(operator: Operator, right_side: Expression, x: Expression) -> Expression | None:
    if len(operator) == 1:
        return tidy(right_side / operator[0])
    if has_integral(right_side):
        return None
    waves = wave_terms(right_side, x)
    if waves is not None:
        shapes = [
            x**power * exp(growth) * function(angle)
            for _, degree, growth, (_, angle) in waves
            for function in (cos, sin)
            for power in range(degree + len(operator))
        ]
    else:
        bodies = [split_constant(term, x)[1] for term in expanded_terms(right_side / operator[-1], x)]
        shapes = [merge_powers(x**power * body) for body in bodies for power in range(len(operator))]
        shapes += [ONE, x, x**2]
    candidates = sorted(distinct(shape for shape in shapes if not shape.is_trivial_zero()), key=simplicity)
    if len(candidates) > 80:
        return None
    return match(candidates, [apply(operator, candidate, x) for candidate in candidates], right_side, x)


def _by_forced_series(operator: Operator, right_side: Expression, x: Expression) -> Expression | None:
    for point in series_centres(monic(operator), x):
        shift = {x: x + point}
        found = forced_series([reduced(a.subs(shift)) for a in operator], right_side.subs(shift), x)
        if found is not None:
            return found.subs({x: x - point})
    return None


def _by_variation(
    operator: Operator, right_side: Expression, x: Expression, basis: Basis, integrator: Integrator
) -> Expression | None:
    order = len(basis)
    wronskian = operators.wronskian(basis, x)
    if is_sum(fraction(wronskian)[0]) and not has_integral(wronskian):
        # By Abel's formula it is simple, although the identities of special functions may hide that.
        abel = integrator.from_rate(-operator[-2] / operator[-1], x)
        simple = None if abel is None or has_integral(abel) else match([abel], [abel], wronskian, x)
        wronskian = wronskian if simple is None else simple
    result = ZERO
    for index, y in enumerate(basis):
        minor = operators.wronskian(basis[:index] + basis[index + 1 :], x) * (-1) ** (order - 1 - index)
        weight = integrator.integrate(tidy(minor * right_side / (operator[-1] * wronskian)), x)
        if weight is None:
            return None
        result += y * weight
    if has_integral(result):
        return result
    # Terms that solve the homogeneous equation only make the answer longer.
    pieces = expanded_terms(result, x)
    kept = total(piece for piece in pieces if not any(free_of(piece / y, x) is not None for y in basis))
    return min(tidy(result), tidy(kept), key=size)
