"""Writing the conditions of a classification in the system's own parameters and functions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.polynomials import Poly, total
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.rings.element import DifferentialPolynomial, equation_of
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.symmetry.classification.restriction import Restriction, plain_variable


def as_one(model: Model, space: Space, polys: Sequence[Poly]) -> Poly:
    """
    Return a polynomial that vanishes identically exactly if all the given ones do.

    They become the coefficients of the powers of a variable on which none depends, which may be new to the space.
    A sum of squares or a combination with fixed weights would not do, as it has further zeros.
    """
    if len(polys) == 1:
        return polys[0]
    used = {name for p in polys for name in space.variables_of(p)}
    name = next((name for name in model.independent if name not in used), None) or next(model.fresh_names("z"))
    marker = space.poly(space.variable(name))
    return total([space.lift(p) * marker**power for power, p in enumerate(polys)])


def written(model: Model, space: Space, polys: Iterable[Poly]) -> tuple[DifferentialPolynomial, ...]:
    """Return polynomials of a space where the functions are unknowns. Those that hold by the notation drop out."""
    space = space.copy()
    restriction = Restriction(model, space, {})
    for value in model.equations:
        restriction.move(value)
    plain = Space()
    move = restriction.to_plain(plain)
    moved = [move.of_poly(p).num for p in polys]
    ring = ring_of(_names(model, space, restriction))
    return tuple(dict.fromkeys(equation_of(ring, plain, p) for p in moved if p))


def _names(model: Model, space: Space, restriction: Restriction) -> Space:
    """Return a space in which functions of plain variables are the unknowns."""
    names = Space(space.variables)
    for name, arguments in restriction.arguments.items():
        if tuple(plain_variable(space, argument) for argument in arguments) == space.unknowns[name]:
            names.unknowns[name] = space.unknowns[name]
        else:
            names.function(name, (), (), Kind.ARBITRARY)
    for name in model.parameters():
        names.symbol(name)
    return names
