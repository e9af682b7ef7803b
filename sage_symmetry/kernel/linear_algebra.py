"""
Linear algebra over any exact field.

Sparse vectors map keys to nonzero entries, which lie in a :class:`Field`: a space, or a field of Sage. Small dense
matrices are lists of rows. Their entries may be zero without looking so, and an :class:`Arithmetic` decides that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from sage.rings.rational_field import QQ

from sage_symmetry.kernel.polynomials import terms
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.limits import checkpoint

Key = TypeVar("Key")
Entry = TypeVar("Entry", bound=Any)


class Field(Protocol[Entry]):
    def number(self, value: int, /) -> Entry: ...

    def normal(self, value: Entry, /) -> Entry: ...


class SageField:
    """A field of Sage, whose elements are always in normal form."""

    def __init__(self, parent: Any) -> None:
        self.number = parent

    def normal(self, value: Entry) -> Entry:
        return value


def add_multiple(field: Field[Entry], row: dict[Key, Entry], factor: Entry, other: dict[Key, Entry]) -> None:
    """Add ``factor * other`` to a sparse row, in place."""
    for key, value in other.items():
        entry = field.normal(row[key] + factor * value if key in row else factor * value)
        if entry:
            row[key] = entry
        else:
            row.pop(key, None)


def echelon_form(
    field: Field[Entry], rows: Iterable[dict[Key, Entry]], preference: Callable[[Key], Any]
) -> dict[Key, dict[Key, Entry]]:
    """Return the reduced rows by their pivots; a row's pivot is its column with the greatest ``preference``."""
    reduced: dict[Key, dict[Key, Entry]] = {}
    for given in rows:
        checkpoint()
        row = dict(given)
        for key in [key for key in row if key in reduced]:
            add_multiple(field, row, -row[key], reduced[key])
        if not row:
            continue
        pivot = max(row, key=preference)
        scale = ~row[pivot]
        row = {key: field.normal(value * scale) for key, value in row.items()}
        for other in reduced.values():
            if pivot in other:
                add_multiple(field, other, -other[pivot], row)
        reduced[pivot] = row
    return reduced


def null_space(field: Field[Entry], columns: list[dict[Any, Entry]]) -> list[dict[int, Entry]]:
    """Return a basis of the linear relations among sparse vectors; each has weight 1 on its last vector."""
    rows: dict[Any, dict[int, Entry]] = {}
    for index, column in enumerate(columns):
        for key, value in column.items():
            rows.setdefault(key, {})[index] = value
    reduced = echelon_form(field, sorted(rows.values(), key=len), lambda index: -index)
    return [
        {**{pivot: -row[free] for pivot, row in reduced.items() if free in row}, free: field.number(1)}
        for free in range(len(columns))
        if free not in reduced
    ]


def rational_combination(space: Space, target: Rational, parts: list[Rational]) -> list[Any] | None:
    """Return rational numbers that combine the parts into the target, or ``None``."""
    numerators = space.reduce_jointly(common_denominator([*parts, -target])[0])
    relations = null_space(SageField(QQ), [dict(terms(p)) for p in numerators])
    if not relations or len(parts) not in relations[-1]:
        return None
    return [relations[-1].get(index, QQ(0)) for index in range(len(parts))]


@dataclass(frozen=True)
class Arithmetic(Generic[Entry]):
    """Dense matrices by Gauss-Jordan elimination. Of the possible pivots, the first of least ``cost`` is taken."""

    number: Callable[[int], Entry]
    normal: Callable[[Entry], Entry]
    is_zero: Callable[[Entry], bool]
    cost: Callable[[Entry], int] = lambda entry: 0

    def _eliminate(
        self, rows: Iterable[Sequence[Entry]], width: int, upwards: bool = True
    ) -> tuple[dict[int, list[Entry]], Entry]:
        """Return the rows by their pivots among the first columns, and the signed product of the pivots."""
        pending = [list(row) for row in rows]
        pivots: dict[int, list[Entry]] = {}
        volume = self.number(1)
        for column in range(width):
            checkpoint()
            usable = [(self.cost(row[column]), i) for i, row in enumerate(pending) if not self.is_zero(row[column])]
            if not usable:
                continue
            _, position = min(usable)
            pivot = pending.pop(position)
            divisor, pivot[column] = pivot[column], self.number(1)
            volume *= -divisor if position % 2 else divisor
            targets = [*pending, *pivots.values()] if upwards else pending
            targets = [row for row in targets if not self.is_zero(row[column])]
            if upwards or targets:
                # Only later columns are read again.
                for index in range(column + 1, len(pivot)):
                    if not self.is_zero(pivot[index]):
                        pivot[index] = self.normal(pivot[index] / divisor)
                        for row in targets:
                            row[index] = self.normal(row[index] - row[column] * pivot[index])
            pivots[column] = pivot
        return pivots, volume

    def null_space(self, rows: Iterable[Sequence[Entry]], width: int) -> list[list[Entry]]:
        """Return a basis of the vectors that all rows annul. Each ends in a 1 and zeros, as early as possible."""
        pivots, _ = self._eliminate(rows, width)
        return [
            [-pivots[i][free] if i in pivots and i < free else self.number(int(i == free)) for i in range(width)]
            for free in range(width)
            if free not in pivots
        ]

    def determinant(self, rows: Sequence[Sequence[Entry]]) -> Entry:
        pivots, volume = self._eliminate((list(map(self.normal, row)) for row in rows), len(rows), upwards=False)
        return self.normal(volume) if len(pivots) == len(rows) else self.number(0)

    def inverse(self, rows: Sequence[Sequence[Entry]]) -> tuple[list[list[Entry]], Entry] | None:
        """Return the inverse and the determinant, or ``None`` for a singular matrix."""
        width = len(rows)
        augmented = ([*row, *(self.number(int(i == j)) for j in range(width))] for i, row in enumerate(rows))
        pivots, volume = self._eliminate(augmented, width)
        return ([row[width:] for row in pivots.values()], self.normal(volume)) if len(pivots) == width else None


def matrices_over(space: Space) -> Arithmetic[Rational]:
    return Arithmetic(space.number, space.normal, lambda entry: space.vanishes(entry.num))
