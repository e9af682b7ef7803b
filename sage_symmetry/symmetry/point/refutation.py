"""Showing at one point of the equations that a field is no symmetry, which spares the expansion of its action."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sage_symmetry.formulas.operations import MINUS_ONE, ZERO, add, multiply, negate
from sage_symmetry.formulas.tree import Jet, Power, Tree
from sage_symmetry.jets.manifold import Sheet, has_derivative
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.derivation import by_slot, jet_variables
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import BITS, Ball, Point, Variables, coordinate_name, is_nonzero
from sage_symmetry.kernel.space import Kind, Space


def _characteristic(model: Model, field: Mapping[str, Tree], name: str, without: str = "") -> Tree:
    slopes = (multiply((field[x], Jet(name, (x,)))) for x in model.independent if x != without and field[x] != ZERO)
    return add((field[name], *map(negate, slopes)))


def _acts(model: Model, field: Mapping[str, Tree], space: Space, p: Poly, point: Point) -> bool:
    """Whether the prolonged field is proven not to annul ``p`` at the point."""
    characteristics = {name: _characteristic(model, field, name) for name in model.dependent}
    action = point.field.zero()
    for slot in space.closure(Rational(p).slots()):
        atom = space.atoms[slot]
        if atom.kind == Kind.VARIABLE:
            speed = point.of_tree(field[atom.name])
        elif atom.kind == Kind.JET:
            variables = jet_variables(space, slot)
            speed = point.of_tree(characteristics[atom.name], variables)
            for x in model.independent:
                speed += point.of_tree(field[x]) * point.of_tree(Jet(atom.name, (*variables, x)))
        else:
            continue
        action += speed * point.of_value(space, by_slot(space, slot).of_poly(p))
    return is_nonzero(action) and not point.has_guessed


def _on_sheet(sheet: Sheet, model: Model, start: Point) -> Point | None:
    """Return a point of the sheet, if that is linear in its leaders."""
    space, chain = sheet.space, sheet.chain
    leaders = chain.leaders() if chain else [sheet.leader]
    polys = chain.polynomials() if chain else sheet.equations
    if any(leader is None or degree(p, leader) != 1 for p, leader in zip(polys, leaders)):
        return None
    order = model.order()

    def determined(point: Point, name: str, variables: Variables) -> Ball | None:
        # The derivatives of the next order cancel in the action, so any value will do for them.
        if len(variables) > order:
            return None
        slot = space.jet(name, tuple(variables.count(x) for x in space.unknowns[name]))
        if chain is not None:
            return None if chain.source(slot) is None else point.of_value(space, chain.normal_form(space.value(slot)))
        if slot != sheet.leader:
            return None
        rest, initial = coefficients(polys[0], slot)
        return -point.of_poly(space, rest) / point.of_poly(space, initial)

    return start.changed(dependent=model.dependent, determined=determined)


def refutes_classical(model: Model, pieces: Sequence[Sheet], field: Mapping[str, Tree], start: Point) -> bool:
    """Whether the field is proven to be no classical symmetry, at the variables and constants of ``start``."""
    for piece in pieces:
        sheet = piece.copy()
        point = _on_sheet(sheet, model, start)
        if point is not None and any(_acts(model, field, sheet.space, p, point) for p in sheet.equations):
            return True
    return False


def refutes_nonclassical(model: Model, field: Mapping[str, Tree], start: Point) -> bool:
    """Whether the field is proven to be no nonclassical symmetry of a single equation for one unknown."""
    space = model.space.copy()
    if len(model.equations) != 1 or len(model.dependent) != 1:
        return False
    if any(has_derivative(space, slot) for slot in space.functions):
        return False
    start = start.changed(dependent=model.dependent)
    axis = next((x for x in reversed(model.independent) if is_nonzero(start.of_tree(field[x]))), None)
    if axis is None:
        return False
    (name,), p = model.dependent, model.equations[0].num
    speed = multiply((_characteristic(model, field, name, without=axis), Power(field[axis], MINUS_ONE)))
    met: set[Variables] = set()

    def determined(point: Point, _: str, variables: Variables) -> Ball | None:
        if axis not in variables:
            met.add(variables)
            return None
        position = variables.index(axis)
        return point.of_tree(speed, variables[:position] + variables[position + 1 :])

    surface = start.changed(determined=determined)
    surface.of_poly(space, p)
    if not met or surface.has_guessed:
        return False
    # Solve for the highest derivative that the invariant surface leaves free, if the equation is linear in it.
    key = coordinate_name(name, max(sorted(met), key=len))
    at_zero, at_one = (surface.changed({key: value}).of_poly(space, p) for value in (0, 1))
    root = at_zero / (at_zero - at_one)
    if root.accuracy() < BITS // 2:
        return False
    # A change of sign within the ball proves that it holds a point of the equation.
    margin = root.above_abs() / 2 ** (BITS // 3)
    ends = [surface.changed({key: root + step}).of_poly(space, p) for step in (-margin, margin)]
    if not all(end.imag().is_zero() for end in (root, *ends)) or not (ends[0] * ends[1]).real() < 0:
        return False
    point = surface.changed({key: root.add_error(margin)})
    return all(is_nonzero(point.of_poly(space, q)) for q in model.nonzero) and _acts(model, field, space, p, point)
