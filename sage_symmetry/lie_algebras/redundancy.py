"""Dropping representatives that others cover, and telling apart those that remain."""

from __future__ import annotations

from itertools import combinations
from typing import Any

from sage.matrix.constructor import matrix
from sage.matrix.special import identity_matrix
from sage.rings.rational_field import QQ

from sage_symmetry.lie_algebras.table import BracketTable
from sage_symmetry.lie_algebras.vectors import Span, Vector, combination, plus, times
from sage_symmetry.runtime.limits import checkpoint

MAX_TURNS = 48


def turns(table: BracketTable) -> list[list[Vector]]:
    """Return the columns of some rational inner automorphisms: the identity, half and quarter turns, products."""
    n, scalars = table.dimension, table.scalars
    b = table.brackets
    candidates = list(table.units)
    for i, j in combinations(range(n), 2):
        if b[i][j] and table.killing(table.units[i], table.units[j]):
            candidates += [plus(table.units[i], sign, table.units[j]) for sign in (1, -1)]
    identity = identity_matrix(QQ, n)
    generators = []
    for x in candidates:
        checkpoint()
        entries = {(i, j): scalars.number(c) for j, column in enumerate(table.ad(x)) for i, c in column.items()}
        if all(c is not None and c in QQ for c in entries.values()):
            turn = _smallest_turn(matrix(QQ, n, n, {key: QQ(c) for key, c in entries.items()}, sparse=False))
            if turn is not None:
                generators.append(turn)
    group = [identity]
    for element in group:
        checkpoint()
        for generator in generators:
            if len(group) < MAX_TURNS and (new := element * generator) not in group:
                group.append(new)
    return [[{i: c * table.one for i, c in column.dict().items()} for column in g.columns()] for g in group]


def _smallest_turn(ad: Any) -> Any:
    """Return a quarter turn of a periodic flow, or a half turn if only that is rational, or ``None``."""
    minimal = ad.minpoly()
    factors = [f for f, _ in minimal.factor() if f.list() != [0, 1]]
    if not factors or not minimal.is_squarefree() or any(f.degree() != 2 or f[1] or f[0] < 0 for f in factors):
        return None
    slowest = min(f[0] for f in factors)
    if any(not (f[0] / slowest).is_square() or (f[0] / slowest).denominator() != 1 for f in factors):
        return None
    turn = ad**0
    for f in factors:
        cofactor = minimal // f
        projector = (cofactor * cofactor.inverse_mod(f))(ad)
        quarters = int((f[0] / slowest).sqrt()) * (1 if slowest.is_square() else 2)
        turn += projector * ((ad / f[0].sqrt()) ** quarters if quarters % 2 else (-1) ** (quarters // 2)) - projector
    return turn


class _Cover:
    """The multiples of the members of a family, as far as it is affine in its free constants."""

    def __init__(self, vector: Vector, table: BracketTable) -> None:
        self.scalars = scalars = table.scalars
        self.vector = vector
        self.support = set(vector)
        self.directions, self.point = Span(), vector
        # Comparisons that divide by parameters would need further assumptions.
        if all(c.denominator().is_constant() for c in vector.values()):
            slopes = {v: {k: d for k, c in vector.items() if (d := c.derivative(v))} for v in self._variables()}
            if all(scalars.number(c) is not None for slope in slopes.values() for c in slope.values()):
                self.directions = Span(slopes.values())
                self.point = self.directions.reduce(vector)

    def _variables(self) -> list[Any]:
        used = {v for c in self.vector.values() for v in c.numerator().variables()}
        return [v for v in self.scalars.spare if v in used]

    def holds(self, vector: Vector) -> bool:
        """Return whether, for all values of its constants, ``vector`` is a multiple of a member."""
        if not self.support.issuperset(vector):
            return False
        rest = self.directions.reduce(vector)
        if not rest or set(rest) != set(self.point):
            return not rest and not self.point
        key = max(rest)
        ratio = rest[key] / self.point[key]
        return self.scalars.number(ratio) is not None and rest == times(ratio, self.point)


def without_repeats(vectors: list[Vector], table: BracketTable) -> list[Vector]:
    """Drop each vector that is conjugate into one that stays; of two that cover each other, the earlier stays."""
    group = turns(table) if len(vectors) > 1 else []
    kept = {i: _Cover(vector, table) for i, vector in enumerate(vectors)}
    for i in reversed(range(len(vectors))):
        for columns in group:
            checkpoint()
            image = combination(vectors[i], columns)
            if any(j != i and cover.holds(image) for j, cover in kept.items()):
                del kept[i]
                break
    return [vectors[i] for i in kept]


def line_invariants(x: Vector, table: BracketTable, ideals: list[Span]) -> tuple[Any, ...]:
    """Return invariants of the line through an element without parameters, under conjugation."""
    columns, image, ranks = table.ad(x), table.units, [table.dimension + 1]
    while len(image) < ranks[-1]:
        ranks.append(len(image))
        image = Span(combination(vector, columns) for vector in image).basis()
    membership = tuple(not ideal.reduce(x) for ideal in ideals)
    return tuple(ranks), table.scalars.sign(table.killing(x, x)), membership
