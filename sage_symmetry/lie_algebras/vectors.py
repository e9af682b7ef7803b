"""Elements and subspaces of a Lie algebra. A vector maps keys to nonzero entries in a field of rational functions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sage.rings.rational_field import QQ

from sage_symmetry.kernel.linear_algebra import SageField, add_multiple, echelon_form

Vector = dict[Any, Any]
# Entries bring their own arithmetic, so any field of Sage serves where no new entry is made.
_FIELD = SageField(QQ)


def plus(vector: Vector, factor: Any, other: Vector) -> Vector:
    """Return ``vector + factor * other``."""
    result = dict(vector)
    if factor:
        add_multiple(_FIELD, result, factor, other)
    return result


def times(factor: Any, vector: Vector) -> Vector:
    """Return ``factor * vector``."""
    return plus({}, factor, vector)


def combination(coefficients: Vector, vectors: Any) -> Vector:
    """Return the sum of ``coefficients[key] * vectors[key]``."""
    result: Vector = {}
    for key, coefficient in coefficients.items():
        result = plus(result, coefficient, vectors[key])
    return result


def complexity(entry: Any) -> int:
    """Return a measure by which to choose divisors: zero for numbers."""
    return int(entry.numerator().degree() + entry.denominator().degree())


class Span:
    """A subspace in reduced echelon form; ``rows`` maps each pivot, the last key of its row, to that row."""

    def __init__(self, vectors: Iterable[Vector] = ()) -> None:
        self.rows = echelon_form(_FIELD, vectors, lambda key: key)

    def __len__(self) -> int:
        return len(self.rows)

    def basis(self) -> list[Vector]:
        """Return the rows in the order of their pivots."""
        return [self.rows[pivot] for pivot in sorted(self.rows)]

    def reduce(self, vector: Vector) -> Vector:
        """Return the normal form of ``vector`` modulo the subspace."""
        for key in [key for key in vector if key in self.rows]:
            vector = plus(vector, -vector[key], self.rows[key])
        return vector
