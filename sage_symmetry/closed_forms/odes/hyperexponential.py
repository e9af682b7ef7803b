"""Solutions with a rational logarithmic derivative, by Beke's method: local exponents, then a polynomial factor."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.algebraic import known_roots
from sage_symmetry.closed_forms.expressions import (
    ONE,
    ZERO,
    as_integer,
    distinct,
    dummy,
    is_rational_in,
    simplicity,
    total,
)
from sage_symmetry.closed_forms.odes.operators import Operator, apply, by_new_variable, falling, twisted
from sage_symmetry.closed_forms.quadrature import antiderivative
from sage_symmetry.closed_forms.simplify import coefficients_in, exponential, fraction, irreducible_factors, reduced
from sage_symmetry.closed_forms.undetermined_coefficients import combine, relations
from sage_symmetry.runtime.limits import checkpoint

_MAX_COMBINATIONS = 256
_MAX_DEGREE = 40

# y'/y = irregular + exponent/t + O(1) in a local variable t.
Exponent = tuple[Expression, Expression]


def _leading_term(f: Expression, t: Expression) -> tuple[int, Expression]:
    above, below = (
        next((k, entry) for k, entry in enumerate(coefficients_in(part, t) or []) if not entry.is_trivial_zero())
        for part in fraction(f)
    )
    return above[0] - below[0], above[1] / below[1]


def _local_exponents(operator: Operator, t: Expression, steepest: int | None = None) -> Iterator[Exponent]:
    """Follow the integer slopes of the Newton polygon at ``t = 0``. Of exponents an integer apart, keep the least."""
    checkpoint()
    r = dummy("r", t, *operator)
    leading = {k: _leading_term(a, t) for k, a in enumerate(operator) if not a.is_trivial_zero()}

    def edge(slope: int) -> list[int]:
        lowest = min(order - slope * k for k, (order, _) in leading.items())
        return [k for k, (order, _) in leading.items() if order - slope * k == lowest]

    exponents = known_roots(coefficients_in(total(leading[k][1] * falling(r, k) for k in edge(1)), r))
    for exponent in exponents:
        if not any((as_integer(reduced(exponent - other)) or 0) > 0 for other in exponents):
            yield ZERO, exponent
    if steepest is None:
        steepest = -min(order for order, _ in leading.values())
    for slope in range(2, steepest + 1):
        indices = edge(slope)
        for value in known_roots(coefficients_in(total(leading[k][1] * r ** (k - indices[0]) for k in indices), r)):
            rate = value / t**slope
            for irregular, exponent in _local_exponents(twisted(operator, rate, t), t, slope - 1):
                yield rate + irregular, exponent


def _choices_at_poles(operator: Operator, x: Expression) -> list[list[Exponent]]:
    """For each singular point, the possible polar parts of ``y'/y`` with their residues."""
    bases = distinct(base for a in operator for base, _ in irreducible_factors(fraction(a)[1]) if base.has(x))
    choices = []
    for point in distinct(
        point for base in sorted(bases, key=simplicity) for point in known_roots(coefficients_in(base, x))
    ):
        local = [reduced(a.subs({x: x + point})) for a in operator]
        choices.append(
            [
                (irregular.subs({x: x - point}) + exponent / (x - point), exponent)
                for irregular, exponent in _local_exponents(local, x)
            ]
        )
    return choices


def hyperexponential_solutions(operator: Operator, x: Expression) -> list[Expression]:
    """Return independent hyperexponential solutions of a monic operator with rational coefficients."""
    if not all(is_rational_in(a, x) for a in operator):
        return []
    inverted = [reduced(a.subs({x: 1 / x})) for a in by_new_variable(operator, -1 / x**2, x)]
    at_infinity = list(_local_exponents(inverted, x))
    if not at_infinity:
        return []
    solutions = []
    for (irregular, exponent), *poles in islice(
        product(at_infinity, *_choices_at_poles(operator, x)), _MAX_COMBINATIONS
    ):
        checkpoint()
        degree = as_integer(reduced(-exponent - total(residue for _, residue in poles)))
        if degree is None or not 0 <= degree <= _MAX_DEGREE:
            continue
        rate = reduced(total(part for part, _ in poles) - irregular.subs({x: 1 / x}) / x**2)
        polynomials = polynomial_solutions(twisted(operator, rate, x), x, degree)
        logarithm = antiderivative(rate, x, thorough=False) if polynomials else None
        if logarithm is not None:
            solutions += [exponential(logarithm) * polynomial for polynomial in polynomials]
        if len(solutions) == len(operator) - 1:
            break
    return solutions


def polynomial_solutions(operator: Operator, x: Expression, degree: int) -> list[Expression]:
    monomials = [ONE] + [x**power for power in range(1, degree + 1)]
    images = [apply(operator, monomial, x) for monomial in monomials]
    return [combine(vector, monomials) for vector in relations(images, [x])]
