"""Bases of vector fields: the sparse form that a textbook would print, and coordinates in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.linear_algebra import add_multiple, echelon_form
from sage_symmetry.kernel.polynomials import Monomial, Poly, content, from_terms, size, slots, split, total
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Space

Field = dict[str, Rational]
# The position of a variable, and a monomial of its coefficient's numerator.
Column = tuple[int, Monomial]
Vector = dict[Any, Rational]


class Coordinates:
    """Some fields as ``vectors`` of constants, over one denominator for each variable."""

    def __init__(
        self, space: Space, variables: Sequence[str], fields: Sequence[Mapping[str, Rational]], with_identities: bool
    ) -> None:
        self.space = space
        self.variables = variables
        self.vectors: list[Vector] = [{} for _ in fields]
        self.denominators = []
        for position, variable in enumerate(variables):
            numerators, den = common_denominator([space.number(1), *(field[variable] for field in fields)])
            den, *numerators = space.reduce_jointly(numerators, with_identities)
            self.denominators.append(den)
            chosen = varying_slots(space, numerators, variables)
            for vector, p in zip(self.vectors, numerators):
                for monomial, part in split(p, chosen).items() if p else ():
                    vector[position, monomial] = Rational(part)

    def field(self, vector: Vector) -> Field:
        space = self.space
        numerators, den = common_denominator([space.number(1), *vector.values()])
        parts: list[list[Any]] = [[space.ring.zero()] for _ in self.variables]
        for (position, monomial), p in zip(vector, numerators[1:]):
            parts[position].append(p * from_terms(space.ring, [(monomial, 1)]))
        return {
            variable: space.normal(Rational.of(total(found), den * below)) if len(found) > 1 else Rational(found[0])
            for variable, found, below in zip(self.variables, parts, self.denominators)
        }


def _weight(vector: Vector) -> int:
    """Count terms, with a surcharge for those that hold parameters."""
    scale = next(iter(vector.values()))
    if all(value.is_number() for value in vector.values()):
        return 4 * len(vector)
    numerators = common_denominator([value / scale for value in vector.values()])[0]
    return sum(3 + size(p) + (not p.is_constant()) for p in numerators)


def _thin_out(space: Space, vectors: list[Vector]) -> None:
    """Subtract multiples of one vector from another as long as that makes it simpler."""
    improved = True
    while improved:
        improved = False
        for index in range(len(vectors)):
            for other in vectors:
                shared = [] if other is vectors[index] else [key for key in other if key in vectors[index]]
                for key in shared[:4] if 2 * len(shared) >= len(other) else ():
                    trial = dict(vectors[index])
                    add_multiple(space, trial, -trial[key] / other[key], other)
                    if _weight(trial) < _weight(vectors[index]):
                        vectors[index], improved = trial, True
                        break


def scaled(exporter: Exporter, field: Field) -> Field:
    """Scale by a constant, to coprime coefficients without constant denominators and a positive first term."""
    space = exporter.space

    def constant_content(polys: list[Any]) -> Any:
        chosen = {slot for p in polys for slot in slots(p) if space.atoms[slot].variables}
        return content(part for p in polys for part in split(p, chosen).values())

    present = [value for value in field.values() if value]
    if not all(space.atoms[slot].variables for value in present for slot in value.slots()):
        numerators, den = common_denominator(present)
        scale = Rational.of(constant_content([den]), constant_content(numerators))
        present = [value * scale for value in present]
    present = [space.normal(value) for value in present]
    numbers = [_number_content(value.num) / _number_content(value.den) for value in present]
    number = reduce(lambda a, b: a.gcd(b), numbers) * exporter.sign(present[0].num) * exporter.sign(present[0].den)
    values = (Rational(value.num * ~number, value.den) for value in present)
    return {variable: next(values) if value else value for variable, value in field.items()}


def _number_content(p: Poly) -> Any:
    return reduce(lambda a, b: a.gcd(b), map(abs, p.coefficients()))


def _complexity(space: Space, field: Field) -> tuple[Any, ...]:
    present = [(position, value) for position, value in enumerate(field.values()) if value]
    degrees = [
        sum(power * (2 if space.atoms[slot].arguments else 1) for slot, power in monomial)
        for _, value in present
        for p in (value.num, value.den)
        for monomial in split(p, varying_slots(space, [p], space.variables))
    ]
    return max(degrees), sum(degrees), len(degrees), [position for position, _ in present]


def textbook_basis(space: Space, variables: Sequence[str], fields: Sequence[Field]) -> list[Field]:
    """Return a sparse basis of the span, translations first."""
    coordinates = Coordinates(space, variables, fields, with_identities=False)
    exporter = Exporter(space)

    def preference(column: Column) -> tuple[Any, ...]:
        return -column[0], exporter.monomial_key(column[1])

    reduced = echelon_form(space, coordinates.vectors, preference)
    vectors = [reduced[pivot] for pivot in sorted(reduced, key=preference, reverse=True)]
    _thin_out(space, vectors)
    basis = [scaled(exporter, coordinates.field(vector)) for vector in vectors]
    return sorted(basis, key=lambda field: _complexity(space, field))


def expand_in_basis(
    space: Space, variables: Sequence[str], basis: Sequence[Field], fields: Sequence[Field]
) -> list[tuple[list[Rational], Field | None]]:
    """Write each field as a constant combination of the basis, plus what is left over, if anything."""
    coordinates = Coordinates(space, variables, [*basis, *fields], with_identities=True)
    tagged = [{**vector, (len(variables), index): space.number(-1)} for index, vector in enumerate(coordinates.vectors)]
    reduced = echelon_form(space, tagged[: len(basis)], lambda column: (-column[0], column[1]))
    found = []
    for vector in coordinates.vectors[len(basis) :]:
        for pivot in [column for column in vector if column in reduced]:
            add_multiple(space, vector, -vector[pivot], reduced[pivot])
        weights = [vector.pop((len(variables), index), space.number(0)) for index in range(len(basis))]
        found.append((weights, coordinates.field(vector) if vector else None))
    return found
