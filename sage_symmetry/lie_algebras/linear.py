"""Sparse linear algebra over a field of rational functions. A vector maps keys to nonzero entries."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sage_symmetry.runtime.limits import checkpoint

Vector = dict[Any, Any]


def plus(vector: Vector, factor: Any, other: Vector) -> Vector:
    """Return ``vector + factor * other``."""
    result = dict(vector)
    if factor:
        for key, entry in other.items():
            total = result[key] + factor * entry if key in result else factor * entry
            if total:
                result[key] = total
            else:
                del result[key]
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


def eliminate(rows: list[Vector], columns: Iterable[Any]) -> tuple[list[Vector], list[Any]]:
    """Return a basis of the combinations of independent ``rows`` that vanish in ``columns``, and the pivots."""
    rows, wanted = list(rows), set(columns)
    pivots: list[Any] = []
    while True:
        checkpoint()
        choices = [
            (complexity(c), len(row), i, key) for i, row in enumerate(rows) for key, c in row.items() if key in wanted
        ]
        if not choices:
            return rows, pivots
        _, _, index, key = min(choices)
        chosen = rows.pop(index)
        pivots.append(chosen[key])
        rows = [plus(row, -row[key] / chosen[key], chosen) if key in row else row for row in rows]


class Span:
    """A subspace in reduced echelon form; ``rows`` maps each pivot, the last key of its row, to that row."""

    def __init__(self, vectors: Iterable[Vector] = ()) -> None:
        self.rows: dict[Any, Vector] = {}
        for vector in vectors:
            self.add(vector)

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

    def add(self, vector: Vector) -> bool:
        """Enlarge the subspace by ``vector``; return whether it grew."""
        checkpoint()
        vector = self.reduce(vector)
        if not vector:
            return False
        pivot = max(vector)
        vector = times(~vector[pivot], vector)
        self.rows = {p: plus(row, -row[pivot], vector) if pivot in row else row for p, row in self.rows.items()}
        self.rows[pivot] = vector
        return True


def relations(vectors: list[Vector], one: Any) -> list[Vector]:
    """Return a basis of the linear relations between ``vectors``."""
    rows = [{(0, i): one} | {(1, key): c for key, c in vector.items()} for i, vector in enumerate(vectors)]
    rows, _ = eliminate(rows, [key for row in rows for key in row if key[0]])
    return [{i: c for (_, i), c in row.items()} for row in rows]
