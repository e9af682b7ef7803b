"""A system, perhaps with a vector field, on each region of the signs inside ``abs``, roots and logarithms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.coordinates import coordinate_rule
from sage_symmetry.jets.manifold import Sheet, has_derivative, is_derivative
from sage_symmetry.jets.model import Model, jet_space
from sage_symmetry.kernel.evaluation import UndefinedError, evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.inequalities import is_proven_empty, witness
from sage_symmetry.kernel.polynomials import degree, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.kernel.signs import (
    PrincipalValues,
    SignRegion,
    branching_parts,
    evaluate_on_region,
    has_modulus,
    real_point,
    regions,
)
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution


@dataclass
class Signed:
    """
    The equations and a field's coefficients on one region, where the ``walls`` of ``model.space`` are positive.

    The coefficients are values of ``space``, whose variables include the dependent ones. Without a ``point``, the
    region may be empty.
    """

    model: Model
    walls: list[Rational]
    space: Space
    coefficients: dict[str, Rational]
    point: Point | None

    def meets(self, piece: Sheet) -> bool | None:
        """Whether a piece of the equations has points in the region; ``None`` if that is not known."""
        space = piece.space
        bound = set(space.closure(slot for wall in self.walls for slot in wall.slots()))
        free = [[s for s in slots(p) if is_derivative(space, s) and s not in bound] for p in piece.equations]
        is_solvable = all(any(degree(p, slot) % 2 for slot in own) for p, own in zip(piece.equations, free))
        if is_solvable or not any(has_derivative(space, slot) for slot in bound):
            return self.point is not None or None
        sides = [[*self.walls, Rational(p * sign)] for p in piece.equations for sign in (1, -1)]
        if any(is_proven_empty(space, side) for side in sides):
            return False
        # One equation that has both signs on the region vanishes in between.
        return len(sides) == 2 and all(witness(space, side) is not None for side in sides) or None


def _survey(model: Model, trees: list[Tree], region: SignRegion) -> Space:
    values = PrincipalValues(jet_space(model.independent, model.dependent), region)
    try:
        for tree in trees:
            values.evaluate(tree)
    except UndefinedError:
        # The region is left out when it is entered.
        pass
    return values.space


def _entered(model: Model, field: Mapping[str, Tree], parts: list[Tree], region: SignRegion) -> Signed:
    """Read the equations again, on a region."""
    space = _survey(model, parts, region)
    values = PrincipalValues(space, region)
    equations = [values.evaluate(tree) for tree in model.given]
    nonzero = tuple(values.evaluate(tree).num for tree in model.given_nonzero)
    if any(map(space.vanishes, nonzero)):
        raise UndefinedError("what is declared nonzero vanishes")
    coefficients = {name: values.evaluate(tree) for name, tree in field.items()}
    # The field may bring finer roots and exponentials, in which the equations factor.
    kept = tuple(space.normal(value) for value in equations if value)
    signed = replace(model, space=space, equations=kept, nonzero=nonzero, origins=())
    target = Space(model.variables)
    move = Substitution(space, target, rule=coordinate_rule(space, target))
    moved = {name: move(value) for name, value in coefficients.items()}
    return Signed(signed, region.walls, move.target, moved, region.point)


def on_every_region(model: Model, field: Mapping[str, Tree]) -> Iterator[Signed]:
    """
    Yield the regions on which the equations and the field are real, or as nearly so as they get.

    Constants change their signs only if ``abs`` or the root of a square occurs.
    """
    parts = branching_parts([*model.given, *model.given_nonzero, *field.values()])

    def survey(region: SignRegion) -> Space:
        return _survey(model, parts, region)

    every_constant = bool(model.space.taken_positive) or has_modulus(model.given, field.values())
    found = list(regions(survey, real_point(survey), every_constant))
    least = min((region.imaginary for region, _, point in found if point is not None), default=0)
    for surveyed, _, point in found:
        if surveyed.imaginary > least:
            continue
        try:
            signed = _entered(model, field, parts, SignRegion(point, list(surveyed.signs.values())))
        except UndefinedError:
            continue
        yield signed


def _read_with(model: Model, positive: list[Tree]) -> Model:
    """Read the equations again, with some formulas taken as positive beforehand."""
    space = jet_space(model.independent, model.dependent)
    space.taken_positive += [evaluate(space, tree) for tree in positive]
    values = [evaluate_on_region(space, tree) for tree in model.given]
    nonzero = tuple(evaluate_on_region(space, tree).num for tree in model.given_nonzero)
    equations = tuple(space.normal(value) for value in values if value)
    origins = model.origins if len(equations) == len(model.equations) else ()
    return replace(model, space=space, equations=equations, nonzero=nonzero, origins=origins)


def by_parameter_signs(model: Model, fixed: int = 0) -> list[Model]:
    """
    Return the model for each choice of the signs that were assumed of its parameters, but for the first ``fixed``.

    Choices that are proven contradictory, or that leave the equations undefined, are left out.
    """
    space = model.space
    constant = [value for value in space.taken_positive if space.is_constant(value)]
    if is_proven_empty(space, constant[:fixed]):
        return []
    if fixed >= len(constant) or not model.given:
        return [model]
    found = by_parameter_signs(model, fixed + 1)
    try:
        opposite = _read_with(model, [to_tree(space, value) for value in (*constant[:fixed], -constant[fixed])])
    except UndefinedError:
        return found
    if any(map(opposite.space.vanishes, opposite.nonzero)):
        return found
    return found + by_parameter_signs(opposite, fixed + 1)
