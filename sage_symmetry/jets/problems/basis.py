"""Bases of answers: the sparse form that a textbook would print, and coordinates in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.linear_algebra import add_multiple, echelon_form
from sage_symmetry.kernel.polynomials import Monomial, Poly, content, from_terms, size, slots, split, total
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Space

# The position of a component, and a monomial of its coefficient's numerator.
Column = tuple[int, Monomial]
Vector = dict[Any, Rational]


class ConstantVectors:
    """Some answers as ``vectors`` of constants, over one denominator for each component."""

    def __init__(
        self, space: Space, components: Sequence[str], answers: Sequence[Mapping[str, Rational]], with_identities: bool
    ) -> None:
        self.space = space
        self.components = components
        self.vectors: list[Vector] = [{} for _ in answers]
        self.denominators = []
        for position, component in enumerate(components):
            numerators, den = common_denominator([space.number(1), *(answer[component] for answer in answers)])
            den, *numerators = space.reduce_jointly(numerators, with_identities)
            self.denominators.append(den)
            chosen = varying_slots(space, numerators, space.variables)
            for vector, p in zip(self.vectors, numerators):
                if p:
                    vector.update({(position, monomial): Rational(part) for monomial, part in split(p, chosen).items()})

    def answer(self, vector: Vector) -> Answer:
        space = self.space
        numerators, den = common_denominator([space.number(1), *vector.values()])
        parts: list[list[Any]] = [[space.ring.zero()] for _ in self.components]
        for (position, monomial), p in zip(vector, numerators[1:]):
            parts[position].append(p * from_terms(space.ring, [(monomial, 1)]))
        return {
            component: space.normal(Rational.of(total(found), den * below)) if len(found) > 1 else Rational(found[0])
            for component, found, below in zip(self.components, parts, self.denominators)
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
                if 2 * len(shared) < len(other):
                    continue
                for key in shared[:4]:
                    trial = dict(vectors[index])
                    add_multiple(space, trial, -trial[key] / other[key], other)
                    if _weight(trial) < _weight(vectors[index]):
                        vectors[index], improved = trial, True
                        break


def scaled(exporter: Exporter, answer: Answer) -> Answer:
    """Scale by a constant, to coprime coefficients without constant denominators and a positive first term."""
    space = exporter.space

    def constant_content(polys: list[Any]) -> Any:
        chosen = {slot for p in polys for slot in slots(p) if space.atoms[slot].variables}
        return content(part for p in polys for part in split(p, chosen).values())

    present = [value for value in answer.values() if value]
    if not all(space.atoms[slot].variables for value in present for slot in value.slots()):
        numerators, den = common_denominator(present)
        scale = Rational.of(constant_content([den]), constant_content(numerators))
        present = [value * scale for value in present]
    present = [space.normal(value) for value in present]
    numbers = [_number_content(value.num) / _number_content(value.den) for value in present]
    number = reduce(lambda a, b: a.gcd(b), numbers) * exporter.sign(present[0].num) * exporter.sign(present[0].den)
    values = (Rational(value.num * ~number, value.den) for value in present)
    return {component: next(values) if value else value for component, value in answer.items()}


def _number_content(p: Poly) -> Any:
    return reduce(lambda a, b: a.gcd(b), map(abs, p.coefficients()))


def _complexity(space: Space, answer: Answer) -> tuple[Any, ...]:
    present = [(position, value) for position, value in enumerate(answer.values()) if value]
    degrees = [
        sum(power * (2 if space.atoms[slot].arguments else 1) for slot, power in monomial)
        for _, value in present
        for p in (value.num, value.den)
        for monomial in split(p, varying_slots(space, [p], space.variables))
    ]
    return max(degrees), sum(degrees), len(degrees), [position for position, _ in present]


def textbook_basis(space: Space, components: Sequence[str], answers: Sequence[Answer]) -> list[Answer]:
    """Return a sparse basis of the span, simple members first."""
    flat = ConstantVectors(space, components, answers, with_identities=False)
    exporter = Exporter(space)

    def preference(column: Column) -> tuple[Any, ...]:
        return -column[0], exporter.monomial_key(column[1])

    reduced = echelon_form(space, flat.vectors, preference)
    vectors = [reduced[pivot] for pivot in sorted(reduced, key=preference, reverse=True)]
    _thin_out(space, vectors)
    basis = [scaled(exporter, flat.answer(vector)) for vector in vectors]
    return sorted(basis, key=lambda answer: _complexity(space, answer))


def expand_in_basis(
    space: Space, components: Sequence[str], basis: Sequence[Answer], answers: Sequence[Answer]
) -> list[tuple[list[Rational], Answer | None]]:
    """Write each answer as a constant combination of the basis, plus what is left over, if anything."""
    flat = ConstantVectors(space, components, [*basis, *answers], with_identities=True)
    tagged = [{**vector, (len(components), index): space.number(-1)} for index, vector in enumerate(flat.vectors)]
    reduced = echelon_form(space, tagged[: len(basis)], lambda column: (-column[0], column[1]))
    found = []
    for vector in flat.vectors[len(basis) :]:
        for pivot in [column for column in vector if column in reduced]:
            add_multiple(space, vector, -vector[pivot], reduced[pivot])
        weights = [vector.pop((len(components), index), space.number(0)) for index in range(len(basis))]
        found.append((weights, flat.answer(vector) if vector else None))
    return found
