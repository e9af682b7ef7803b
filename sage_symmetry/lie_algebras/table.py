"""A multiplication table over an exact field, and its chain of ideals."""

from __future__ import annotations

from itertools import combinations
from typing import Any

from sage_symmetry.kernel.linear_algebra import SageField, null_space
from sage_symmetry.lie_algebras.scalars import Constants, Scalars, nonzero_entries
from sage_symmetry.lie_algebras.vectors import Span, Vector, combination, plus
from sage_symmetry.runtime.limits import checkpoint


class BracketTable:
    """The brackets of the basis elements, as sparse vectors."""

    def __init__(self, scalars: Scalars, brackets: list[list[Vector]]) -> None:
        self.scalars = scalars
        self.brackets = brackets
        self.dimension = len(brackets)
        self.one = scalars.field.one()
        self.units: list[Vector] = [{i: self.one} for i in range(self.dimension)]

    @classmethod
    def read(cls, constants: Constants, spare: int) -> BracketTable:
        """Return the table of symbolic structure constants, over a field with ``spare`` further variables."""
        entries = nonzero_entries(constants)
        scalars = Scalars(list(entries.values()), spare)
        brackets: list[list[Vector]] = [[{} for _ in constants] for _ in constants]
        for (i, j, k), expression in entries.items():
            if value := scalars.convert(expression):
                brackets[i][j][k] = value
        return cls(scalars, brackets)

    def bracket(self, x: Vector, y: Vector) -> Vector:
        """Return ``[x, y]``."""
        return combination(x, {i: combination(y, self.brackets[i]) for i in x})

    def ad(self, x: Vector) -> list[Vector]:
        """Return the columns of ``ad x``."""
        return [self.bracket(x, unit) for unit in self.units]

    def killing(self, x: Vector, y: Vector) -> Any:
        """Return the Killing form of ``x`` and ``y``."""
        left, right = self.ad(x), self.ad(y)
        terms = (c * right[k][j] for j, column in enumerate(left) for k, c in column.items() if j in right[k])
        return sum(terms, 0 * self.one)

    def is_lie_algebra(self) -> bool:
        """Return whether the table is antisymmetric and satisfies the Jacobi identity."""
        indices, b = range(self.dimension), self.brackets
        if any(plus(b[i][j], 1, b[j][i]) for i in indices for j in range(i + 1)):
            return False
        for i, j, k in combinations(indices, 3):
            checkpoint()
            total = plus(combination(b[j][k], b[i]), 1, combination(b[k][i], b[j]))
            if plus(total, 1, combination(b[i][j], b[k])):
                return False
        return True

    def product(self, left: list[Vector], right: list[Vector]) -> Span:
        """Return the span of all brackets of ``left`` with ``right``."""
        return Span(self.bracket(x, y) for x in left for y in right)

    def radical(self) -> Span:
        """Return the radical: the orthogonal complement of the derived algebra under the Killing form."""
        derived = self.product(self.units, self.units).basis()
        pairings = [{j: c for j, y in enumerate(derived) if (c := self.killing(x, y))} for x in self.units]
        return Span(null_space(SageField(self.scalars.field), pairings))

    def _ideal(self, below: Span, generator: Vector) -> Span:
        ideal, pending = below, [generator]
        while fresh := Span(map(ideal.reduce, pending)).basis():
            ideal = Span(ideal.basis() + fresh)
            pending = [image for vector in fresh for image in self.ad(vector)]
        return ideal

    def layers(self) -> list[tuple[list[Vector], bool]]:
        """
        Return bases for the quotients of a chain of ideals, smallest ideal first, and whether each is semisimple.

        The chain refines the radical and the lower central series of its bracket with the whole algebra.
        """
        radical = self.radical()
        nilpotent = self.product(self.units, radical.basis())
        chain = [radical, nilpotent]
        while chain[-1]:
            chain.append(self.product(nilpotent.basis(), chain[-1].basis()))
        layers, below = [], Span()
        for ideal in reversed(chain):
            while len(below) < len(ideal):
                layer = self._small_ideal(below, ideal.basis())
                layers.append((layer, False))
                below = Span(below.basis() + layer)
        # The semisimple layers commute modulo the radical, so each can be conjugated on its own.
        rest = Span(map(radical.reduce, self.units)).basis()
        while rest:
            layer = self._small_ideal(radical, rest)
            layers.append((layer, True))
            actions = [
                {(j, k): c for j, y in enumerate(layer) for k, c in radical.reduce(self.bracket(x, y)).items()}
                for x in rest
            ]
            rest = [combination(relation, rest) for relation in null_space(SageField(self.scalars.field), actions)]
        return layers

    def _small_ideal(self, below: Span, above: list[Vector]) -> list[Vector]:
        """Return a basis, modulo the ideal ``below``, of a small ideal that a vector of ``above`` generates."""
        generators = Span(map(below.reduce, above)).basis()
        step = min((self._ideal(below, x) for x in generators), key=len)
        if len(step) - len(below) in (2, 6):
            # Light-cone bases, and the two halves of so(4) and so(2, 2).
            mixed = (plus(x, 1, y) for x, y in combinations(generators, 2))
            step = min([step, *(self._ideal(below, x) for x in mixed)], key=len)
        return Span(map(below.reduce, step.basis())).basis()

    def in_basis(self, basis: list[Vector]) -> tuple[BracketTable, list[Vector]]:
        """Return the table in another basis, and the old basis in terms of the new."""
        graph = Span({(1, k): c for k, c in x.items()} | {(0, i): self.one} for i, x in enumerate(basis))
        inverse = [{i: c for (side, i), c in graph.rows[1, k].items() if not side} for k in range(self.dimension)]
        brackets = [[combination(self.bracket(x, y), inverse) for y in basis] for x in basis]
        return BracketTable(self.scalars, brackets), inverse
