"""Undetermined coefficients: constant linear relations between functions."""

from __future__ import annotations

from collections.abc import Sequence

from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import size, total
from sage_symmetry.closed_forms.simplify import reduced, tidy
from sage_symmetry.kernel.linear_algebra import Arithmetic
from sage_symmetry.kernel.symbolic import linear_coefficients

# For generic parameters, and with the kernel's normal form; Sage's symbolic matrices would start Maxima.
_MATRICES: Arithmetic[Expression] = Arithmetic(SR, reduced, Expression.is_trivial_zero, size)
null_space = _MATRICES.null_space
determinant = _MATRICES.determinant


def relations(functions: Sequence[Expression], variables: Sequence[Expression]) -> list[list[Expression]]:
    """Return a basis of the vectors of constants whose combination of the functions vanishes."""
    return null_space(linear_coefficients(list(functions), list(variables)), len(functions))


def combine(weights: Sequence[Expression], functions: Sequence[Expression]) -> Expression:
    return total(weight * function for weight, function in zip(weights, functions))


def match(
    candidates: Sequence[Expression], images: Sequence[Expression], target: Expression, *variables: Expression
) -> Expression | None:
    """Return a combination of the candidates that a linear map, given by its images of them, takes to the target."""
    for vector in relations([*images, -target], variables):
        if not vector[-1].is_trivial_zero():
            return combine([tidy(weight) for weight in vector[:-1]], candidates)
    return None
