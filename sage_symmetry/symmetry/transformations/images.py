"""Vector fields and solutions carried through a point map, in the direction of its formulas or against it."""

from __future__ import annotations

from collections.abc import Mapping

from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.operations import all_names, names_in
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.signs import evaluate_on_region
from sage_symmetry.solutions.check import Verdict
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.coordinates import Chart
from sage_symmetry.symmetry.transformations.coordinates import Coordinates
from sage_symmetry.symmetry.transformations.point_map import as_point_formula


def _require_free_names(names: set[str], source: Model, target: Model, noun: str) -> None:
    if clash := sorted(names & {*target.variables, *target.translation.unknowns} - set(source.variables)):
        raise InputError(f"{noun} in {', '.join(source.independent)} cannot hold {clash[0]}, a variable of its image")


def field_image(field: PointField, source: Model, target: Model, coordinates: Coordinates, along: bool) -> PointField:
    """Return a field in the target's variables. If ``along``, these are the ``coordinates``; else the source's are."""
    _require_free_names(all_names(field.trees.values()), source, target, "a field")
    field.require_no_signs()
    space, zero = coordinates.space, coordinates.space.number(0)
    given = {name: as_point_formula(tree, ()) for name, tree in field.trees.items()}
    trees = {}
    if along:
        values = [evaluate_on_region(space, given[x]) for x in coordinates.variables]
        for name, row in coordinates.jacobian.items():
            trees[name] = coordinates.written(space.normal(sum((a * b for a, b in zip(row, values)), zero)))
    else:
        pulled = {name: coordinates.pulled(tree) for name, tree in given.items()}
        for x, slopes in coordinates.slopes.items():
            trees[x] = to_tree(space, sum((slopes[name] * value for name, value in pulled.items()), zero))
    return PointField(target.independent, target.dependent, trees)


def _chart(source: Model, target: Model, coordinates: Coordinates, along: bool) -> Chart:
    """Return the source's variables in terms of the target's, as for the ansatz of a reduction."""
    known: Mapping[str, Tree] = coordinates.inverse if along else coordinates.formulas
    similarity = {x: known[x] for x in source.independent if x in known}
    invariants = {u: known[u] for u in source.dependent if u in known}
    is_explicit = along and names_in(similarity.values()).isdisjoint(target.dependent)
    if len(similarity) < len(source.independent) or not is_explicit and len(invariants) < len(source.dependent):
        raise UnsupportedError("the map could not be inverted, which this direction needs")
    branches = ({u: coordinates.formulas[u] for u in target.dependent},) if is_explicit else ()
    return Chart(similarity, tuple(source.dependent), invariants, (), {}, branches)


def solution_image(
    solution: SolutionRecord, source: Model, target: Model, coordinates: Coordinates, along: bool
) -> SolutionRecord:
    """Return a checked solution of the target, explicit if possible, whose graph is the image of the given one."""
    _require_free_names(names_in(solution.formulas.values()), source, target, "a solution")
    if lifting.verdict(source, solution) in (Verdict.REFUTED, Verdict.UNDEFINED):
        raise InputError(f"that is no solution of the system for {', '.join(source.translation.unknowns)}")
    try:
        found = lifting.lift(
            target, _chart(source, target, coordinates, along), solution, source.names() | target.names()
        )
    except ZeroDivisionError:
        found = []
    verdicts = [lifting.verdict(target, image) for image in found]
    if Verdict.HOLDS in verdicts:
        return lifting.with_notes(target, found[verdicts.index(Verdict.HOLDS)])
    if all(verdict is Verdict.UNDEFINED for verdict in verdicts):
        raise InputError(f"the image of this solution is no function of {', '.join(target.independent)}")
    raise UndecidedError("the image could not be checked; the solution may lie outside the region of the map")
