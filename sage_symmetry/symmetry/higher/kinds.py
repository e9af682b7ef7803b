"""
Telling point, contact and truly higher symmetries apart.

The order does not tell: where the system is solved for ``u_t``, the translation in time has the order of the system.
"""

from __future__ import annotations

from collections.abc import Sequence

from sage_symmetry.jets.calculus import ValueCalculus
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.results import adapted
from sage_symmetry.kernel.linear_algebra import add_multiple, echelon_form
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.symmetry.higher.characteristics import along_first_derivatives

POINT, CONTACT, HIGHER = "point", "contact", "higher"
KINDS = (POINT, CONTACT, HIGHER)

_Parts = dict[str, Rational]


def _beyond_point(calculus: ValueCalculus, answers: Sequence[Answer]) -> list[_Parts]:
    """Return what is left of each characteristic modulo those of all point fields."""
    jets, space = calculus.jets, calculus.space
    fields = [calculus.characteristic({name: space.number(1)}) for name in (*jets.independent, *jets.dependent)]
    derivatives = jets.derivatives.keys() - set(jets.dependent)
    # Each becomes a vector over the functions of the variables, by splitting in the derivatives.
    vectors: list[_Parts] = [{} for _ in (*fields, *answers)]
    for name in jets.dependent:
        values = [answer[name] for answer in (*fields, *answers)]
        for index, row in enumerate(coefficient_rows(space, values, derivatives)):
            for vector, p in zip(vectors, row):
                if p:
                    vector[f"{name} {index}"] = Rational(p)
    reduced = echelon_form(space, vectors[: len(fields)], str)
    for vector in vectors[len(fields) :]:
        for pivot in [key for key in vector if key in reduced]:
            add_multiple(space, vector, -vector[pivot], reduced[pivot])
    return vectors[len(fields) :]


def _beyond_contact(calculus: ValueCalculus, answers: Sequence[Answer]) -> list[_Parts]:
    """Return derivatives of each characteristic that vanish just if it is a function of the first derivatives."""
    jets, space = calculus.jets, calculus.space
    if len(jets.dependent) > 1:
        return _beyond_point(calculus, answers)
    calculus.characteristic(dict.fromkeys(jets.independent, space.number(1)))
    fields = along_first_derivatives(calculus.forms, list(jets.derivatives))

    def along(field: _Parts, value: Rational) -> Rational:
        terms = (speed * calculus.partial(value, name) for name, speed in field.items())
        return space.normal(sum(terms, space.number(0)))

    values = [answer[jets.dependent[0]] for answer in answers]
    return [{str(index): along(field, value) for index, field in enumerate(fields)} for value in values]


def kinds_of(calculus: ValueCalculus, answers: Sequence[Answer]) -> list[str]:
    def vanishes(parts: _Parts) -> bool:
        return all(calculus.space.vanishes(value.num) for value in parts.values())

    rests = zip(_beyond_point(calculus, answers), _beyond_contact(calculus, answers))
    return [POINT if vanishes(point) else CONTACT if vanishes(contact) else HIGHER for point, contact in rests]


def by_kind(calculus: ValueCalculus, basis: Sequence[Answer]) -> list[Answer]:
    """Return a basis that begins with one of the point symmetries in the span, and goes on to the contact ones."""

    def in_order(answers: Sequence[Answer]) -> list[Answer]:
        pairs = zip(kinds_of(calculus, answers), answers)
        return [answer for _, answer in sorted(pairs, key=lambda pair: KINDS.index(pair[0]))]

    for beyond in (_beyond_contact, _beyond_point):
        basis = in_order(adapted(calculus.space, basis, beyond(calculus, basis)))
    return list(basis)
