"""
What is assumed when the slots of special functions are taken as algebraically independent.

One family at one argument is independent of the elementary functions, unless its parameters are special: by Liouville
for the integrals, by Siegel for Bessel and Airy functions, and by their periods for the elliptic ones. Between several
families or arguments, and for hypergeometric functions, relations exist that a space does not know.
"""

from __future__ import annotations

from collections.abc import Iterable

from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.inequalities import is_numerical
from sage_symmetry.kernel.polynomials import Poly, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import BITS, Point, is_finite
from sage_symmetry.kernel.space import Atom, Kind, Space
from sage_symmetry.kernel.special import main_argument

_ELEMENTARY = ("exp", "log", "root", "sin", "cos", "arctan", "arcsin", "pi", "I")
# Functions whose mutual relations at one argument are all known to a space.
_FAMILIES = {"bessel_Y": "bessel_J", "bessel_K": "bessel_I", "cos_integral": "sin_integral"}


def _special_slots(space: Space, found: Iterable[int]) -> list[int]:
    functions = (slot for slot in space.closure(found) if space.atoms[slot].kind == Kind.FUNCTION)
    return [slot for slot in functions if space.atoms[slot].name not in _ELEMENTARY]


def doubtful_number(space: Space, p: Poly) -> Poly | None:
    """Return a numerical coefficient that may be zero by a relation that the space does not know."""
    varying = {slot for slot in slots(p) if not is_numerical(space, space.value(slot))}
    if len(varying) == len(slots(p)):
        return None
    point = Point(bits=4 * BITS)
    for number in split(p, varying).values():
        if not number.is_constant() and is_finite(ball := point.of_poly(space, number)) and ball.contains_zero():
            return number
    return None


def degenerate_moduli(space: Space, found: Iterable[int]) -> list[Poly]:
    """Return the polynomials at whose zeros an elliptic function among the slots becomes elementary."""
    conditions = []
    for slot in _special_slots(space, found):
        name, (_, *moduli) = space.atoms[slot].name, space.atoms[slot].arguments
        if name.startswith("jacobi"):
            conditions += [moduli[0], moduli[0] - 1]
        elif name.startswith("weierstrass"):
            conditions.append(moduli[0] ** 3 - 27 * moduli[1] ** 2)
    return [space.normal(value).num for value in dict.fromkeys(conditions) if not is_numerical(space, value)]


def generic_orders(space: Space, found: Iterable[int]) -> list[Rational]:
    """Return ``cos(pi*n)`` for each symbolic order ``n``: where it vanishes, Bessel functions are elementary."""
    conditions: list[Rational] = []
    for slot in _special_slots(space, found):
        name, order = space.atoms[slot].name, space.atoms[slot].arguments[0]
        if name.startswith("bessel") and not is_numerical(space, order):
            cosine, _ = elementary.cos_and_sin(space, elementary.pi(space) * order)
            if cosine not in conditions and -cosine not in conditions:
                conditions.append(cosine)
    return conditions


def _family(atom: Atom) -> tuple[object, ...]:
    if not atom.name.startswith("bessel"):
        return _FAMILIES.get(atom.name, atom.name).split("_")[0], atom.arguments
    order, z = atom.arguments
    # Orders that differ by an integer are related by the recurrences.
    shift = order.num.constant_coefficient().floor() if order.den.is_one() else 0
    return _FAMILIES.get(atom.name, atom.name), order - shift, z


def _is_doubtful_alone(space: Space, atom: Atom) -> bool:
    if atom.name.startswith(("hypergeometric", "integral")):
        return True
    z = atom.arguments[main_argument(atom.name)]
    # Lambert's function undoes an elementary one.
    return atom.name == "lambert_w" and any(space.atoms[s].name in ("exp", "log") for s in space.closure(z.slots()))


def possibly_related(space: Space, found: Iterable[int]) -> list[int]:
    """Return the slots of the special functions, if their independence is not proven."""
    varying = [slot for slot in _special_slots(space, found) if space.atoms[slot].support]
    atoms = [space.atoms[slot] for slot in varying]
    is_proven = len(set(map(_family, atoms))) < 2 and not any(_is_doubtful_alone(space, atom) for atom in atoms)
    return [] if is_proven else varying
