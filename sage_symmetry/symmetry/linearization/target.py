"""Checking that new coordinates make a system linear, by carrying it through the map."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import comb

from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.operations import add, negate, walk, with_values
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.signs import evaluate_on_region
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.symmetry.linearization.fibres import Candidate, shortest_tree
from sage_symmetry.symmetry.reduction.coordinates import numbered
from sage_symmetry.symmetry.transformations.coordinates import constant_relations, monomials
from sage_symmetry.symmetry.transformations.equations import Carried, CarriedJets
from sage_symmetry.symmetry.transformations.point_map import PointMap, with_parts

# A particular solution is sought among the polynomials of up to this degree and this many terms.
_MAX_DEGREE = 4
_MAX_TERMS = 36

Linearised = tuple[PointMap, Carried]


def _capitals(names: Sequence[str], taken: Collection[str]) -> dict[str, str]:
    """Return a new name for each old one."""
    used, found = {*taken, "I", "Pi"}, {}
    for name in names:
        capital = name[0].upper() + name[1:]
        found[name] = next(numbered(capital[0], used)) if capital in used else capital
        used.add(found[name])
    return found


def _named(model: Model, candidate: Candidate) -> PointMap:
    """Name the new variables after the old. One that is an old independent variable keeps its place."""
    (independent, dependent), door = candidate, model.translation
    names = _capitals((*model.independent, *door.unknowns), model.names())
    if not door.pairs and dependent[1:] and all(isinstance(tree, Name) for tree in independent + dependent):
        # In a hodograph of a system, each variable keeps its letter.
        first, second = ([x for x in model.variables if Name(x) in trees] for trees in candidate)
        formulas: dict[str, Tree] = {names[x]: Name(x) for x in first + second}
        return PointMap(tuple(names[x] for x in first), tuple(names[x] for x in second), formulas)
    others = iter(tree for tree in independent if not any(tree == Name(x) for x in model.independent))
    trees = [Name(x) if Name(x) in independent else next(others) for x in model.independent]
    variables = tuple(names[x] for x in model.independent)
    sizes = {names[u]: len(parts) for u, parts in door.unknowns.items()}
    unknowns = with_parts(sizes, variables, model.names())
    return PointMap(variables, unknowns, dict(zip(variables + unknowns, trees + dependent)))


def as_it_is(model: Model) -> Linearised | None:
    """Return the identity, if the system is linear already."""
    return _checked(model, _named(model, (list(map(Name, model.independent)), list(map(Name, model.dependent)))))


def _checked(model: Model, point_map: PointMap) -> Linearised | None:
    try:
        carried = CarriedJets(model, point_map).carried(must_be_linear=True)
    except (InputError, UndecidedError, UnsupportedError, ZeroDivisionError):
        return None
    return None if carried is None else (point_map, carried)


def _with_time(model: Model, found: Linearised) -> Linearised:
    """Give the name of the time to the new variable with the lowest derivatives."""
    point_map, carried = found
    if "t" not in model.independent or all(isinstance(tree, Name) for tree in point_map.formulas.values()):
        return found
    jets = [node for tree in carried.equations for node in walk(tree) if isinstance(node, Jet)]
    time = point_map.independent[model.independent.index("t")]
    lowest = min(point_map.independent, key=lambda x: (max(jet.variables.count(x) for jet in jets), x != time))
    if lowest == time or Name("t") in (point_map.formulas[x] for x in point_map.independent):
        return found
    swapped = {time: point_map.formulas[lowest], lowest: point_map.formulas[time]}
    return _checked(model, replace(point_map, formulas=point_map.formulas | swapped)) or found


def linearised_by(model: Model, candidate: Candidate) -> Linearised | None:
    """Return the map and the new system if that is linear; homogeneous, if a particular solution is easily found."""
    found = _checked(model, _named(model, candidate))
    found = found and _with_time(model, found)
    if found is None or model.translation.pairs or (particular := _particular_solution(*found)) is None:
        return found
    point_map, space = found[0], Space(model.variables)
    formulas = dict(point_map.formulas)
    for name, tree in particular.items():
        shifted = add([formulas[name], negate(with_values(tree, point_map.formulas))])
        value = evaluate_on_region(space, shifted)
        formulas[name] = shortest_tree(space, value * Exporter(space).sign(value.num))
    return _checked(model, replace(point_map, formulas=formulas)) or found


def _particular_solution(point_map: PointMap, carried: Carried) -> dict[str, Tree] | None:
    """Return a solution of an inhomogeneous system that is a polynomial in the variables and its functions."""
    linear, space = (
        Model.from_trees(point_map.independent, point_map.dependent, carried.equations),
        Space(point_map.independent),
    )
    zero = dict.fromkeys(linear.dependent, space.number(0))

    def residuals(values: dict[str, Rational]) -> list[Rational]:
        move = Substitution(linear.space, space, zero | values)
        return [move.of_poly(value.num) for value in linear.equations]

    forcing = residuals({})
    if not any(forcing):
        return None
    inside = {*map(space.variable, linear.independent), *(slot for value in forcing for slot in value.slots())}
    generators = [space.value(slot) for slot in sorted(inside) if space.atoms[slot].variables]
    degree = max(d for d in range(_MAX_DEGREE + 1) if comb(len(generators) + d, d) <= _MAX_TERMS)
    trials = [(name, term) for term in monomials(space, generators, degree) for name in linear.dependent]
    vectors = [[a - b for a, b in zip(residuals({name: term}), forcing)] for name, term in trials]
    for weights in constant_relations(space, [*vectors, forcing]):
        if weights.pop(len(trials), None) is not None:
            values = dict(zero)
            for index, weight in weights.items():
                values[trials[index][0]] += weight * trials[index][1]
            return {name: to_tree(space, value) for name, value in values.items()}
    return None
