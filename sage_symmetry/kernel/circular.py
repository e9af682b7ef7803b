"""
Common factors that ``cos^2 + sin^2 = 1`` hides.

A polynomial in the sine and cosine of an angle is a binary form in those of half the angle, and forms factor uniquely.
If all its terms have the same parity, it is a form in the sine and cosine themselves.
"""

from __future__ import annotations

from collections.abc import Callable

from sage_symmetry.kernel.polynomials import Poly, content, degree, factors, multiply, slots, split, total
from sage_symmetry.kernel.space import Space

# The coefficient of each sine and cosine power, by their exponents.
Parts = dict[tuple[int, int], Poly]


def _angles(space: Space, polys: list[Poly]) -> list[tuple[int, int]]:
    """Return the slots of the sine and the cosine of each angle in the polynomials."""
    present = {slot for p in polys for slot in slots(p)}
    found = []
    for slot, relation in space.relations.items():
        # The cosine of a multiple of another angle has a linear relation, and occurs nowhere.
        if space.atoms[slot].name == "cos" and degree(relation, slot) == 2:
            (sine,) = set(slots(relation)) - {slot}
            if present & {sine, slot}:
                found.append((sine, slot))
    return found


def _parts(polys: list[Poly], angle: tuple[int, int]) -> list[Parts]:
    groups = ([(dict(monomial), part) for monomial, part in split(p, angle).items()] for p in polys)
    return [{(powers.get(angle[0], 0), powers.get(angle[1], 0)): part for powers, part in group} for group in groups]


def _combined(parts: list[Parts], image: Callable[[int, int], Poly]) -> list[Poly]:
    return [total([multiply(part, image(*powers)) for powers, part in group.items()]) for group in parts]


def _as_forms(space: Space, polys: list[Poly], angle: tuple[int, int]) -> tuple[list[Poly], bool]:
    """Return forms of one degree, and whether the angle's slots now stand for its half."""
    s, c = map(space.poly, angle)
    parts = _parts(polys, angle)
    degrees = {i + j for group in parts for i, j in group}
    top, one = max(degrees), s * s + c * c
    if all((top - other) % 2 == 0 for other in degrees):
        return _combined(parts, lambda i, j: s**i * c**j * one ** ((top - i - j) // 2)), False
    return _combined(parts, lambda i, j: (2 * s * c) ** i * (c * c - s * s) ** j * one ** (top - i - j)), True


def _doubled(space: Space, forms: list[Poly], angle: tuple[int, int]) -> list[Poly]:
    """Return from the half angle. Forms of odd degree are first multiplied by its cosine."""
    s, c = map(space.poly, angle)

    def image(i: int, j: int) -> Poly:
        j += (i + j) % 2
        return s ** (i % 2) * (1 - c) ** (i // 2) * (1 + c) ** (j // 2)

    return _combined(_parts(forms, angle), image)


def _in_forms(space: Space, polys: list[Poly], work: Callable[[list[Poly]], list[Poly]]) -> list[Poly]:
    """Apply a function to the forms of some polynomials, and translate its results back."""
    forms, halved = list(map(space.lift, polys)), []
    for angle in _angles(space, polys):
        forms, is_half = _as_forms(space, forms, angle)
        if is_half:
            halved.append(angle)
    forms = work(forms)
    for angle in halved:
        forms = _doubled(space, forms, angle)
    return forms


def without_circular_content(space: Space, polys: list[Poly]) -> list[Poly]:
    """Divide nonzero polynomials by a common divisor, up to factors that vanish for no parameters."""

    def primitive(forms: list[Poly]) -> list[Poly]:
        common = content(forms)
        return [form // common for form in forms]

    if not _angles(space, polys):
        return polys
    return space.reduce_jointly(_in_forms(space, polys, primitive), with_identities=False)


def circular_factors(space: Space, p: Poly) -> list[Poly]:
    """Return polynomials one of which vanishes identically exactly when the irreducible ``p`` does."""
    found = _in_forms(space, [p], lambda forms: [factor for factor, _ in factors(forms[0])])
    return [factor for part in found for factor, _ in factors(space.reduce(part)[0])]
