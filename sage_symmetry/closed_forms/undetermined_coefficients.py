"""Undetermined coefficients: constant linear relations between functions."""

from __future__ import annotations

from collections.abc import Sequence

from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import ONE, ZERO, reduced, size, tidy, total
from sage_symmetry.kernel.symbolic import linear_coefficients
from sage_symmetry.runtime.limits import checkpoint


def null_space(rows: Sequence[Sequence[Expression]], width: int) -> list[list[Expression]]:
    """Return a basis for generic parameters. Each vector ends in a 1 and zeros, as early as possible."""
    pending = [[SR(entry) for entry in row] for row in rows]
    pivots: dict[int, list[Expression]] = {}
    basis = []
    for column in range(width):
        checkpoint()
        usable = [index for index, row in enumerate(pending) if not row[column].is_trivial_zero()]
        if not usable:
            vector = [-pivots[index][column] if index in pivots else ZERO for index in range(width)]
            vector[column] = ONE
            basis.append(vector)
            continue
        chosen = pending.pop(min(usable, key=lambda index: size(pending[index][column])))
        pivot = [reduced(entry / chosen[column]) for entry in chosen]
        for row in [*pending, *pivots.values()]:
            multiple = row[column]
            if not multiple.is_trivial_zero():
                for index in range(column, width):
                    if not pivot[index].is_trivial_zero():
                        row[index] = reduced(row[index] - multiple * pivot[index])
        pivots[column] = pivot
    return basis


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
