"""Deciding whether formulas are multipliers, and whether they are the fluxes of a conservation law."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from sage_symmetry.conservation.law import ConservationLaw, count_of_equations, trees_of_law
from sage_symmetry.elimination.linear.forms import FormAlgebra
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.names import is_collection, variable_name
from sage_symmetry.formulas.operations import add, multiply, negate
from sage_symmetry.formulas.tree import Diff, Tree
from sage_symmetry.jets.calculus import Calculus, ValueCalculus
from sage_symmetry.jets.coordinates import JetCoordinates
from sage_symmetry.jets.free_derivatives import up_to_order
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.checks import holds_everywhere
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.zero_test import decide_zero


def read_multipliers(model: Model, given: object) -> list[Tree]:
    """Return a real multiplier for each of the model's given formulas."""
    door, count = model.translation, count_of_equations(model)
    if isinstance(given, Mapping):
        raise InputError("multipliers are a list, with one formula for each equation")
    if isinstance(given, ConservationLaw):
        trees = list(trees_of_law(given)[0])
    else:
        trees = [door.read(entry) for entry in (given if is_collection(given) else [given])]  # type: ignore[attr-defined]
    if len(trees) != count:
        raise InputError(f"there must be one multiplier for each equation: {count}, not {len(trees)}")
    if not door.is_complex:
        return trees
    return [part for real, imaginary in map(door.splitter(trees).tidy, trees) for part in (real, negate(imaginary))]


def read_fluxes(model: Model, given: object) -> list[Tree]:
    """Return the divergence of the fluxes, or its real and its imaginary part."""
    if isinstance(given, ConservationLaw):
        given = given.fluxes()
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"a conservation law is a dictionary with a flux for each of {', '.join(model.independent)}")
    door = model.translation
    fluxes = {variable_name(name): door.read(flux) for name, flux in given.items()}
    if foreign := [name for name in fluxes if name not in model.independent]:
        raise InputError(f"{foreign[0]} is no independent variable; those are {', '.join(model.independent)}")
    parts = [list(fluxes.values())]
    if door.is_complex:
        parts = list(map(list, zip(*map(door.splitter(parts[0]).tidy, parts[0]))))
    return [add(Diff(flux, (name,)) for name, flux in zip(fluxes, part)) for part in parts]


def _on_solutions(model: Model, jets: JetCoordinates, values: Iterable[Rational]) -> list[Rational] | None:
    """Return a multiple of each value on each piece of the solutions, or ``None`` if one has a pole there."""
    algebra = FormAlgebra(jets.space, (), {"1": ()})
    one = algebra.term("1")
    found: list[Rational] = []
    for sheet, value in product(up_to_order(model, 0).sheets, values):
        calculus = Calculus(jets, algebra, sheet)
        try:
            restricted = calculus.restricted(value)
        except ZeroDivisionError:
            return None
        if not calculus.reduced({one: Rational(restricted.den)}):
            return None
        found += calculus.reduced({one: restricted}).values()
    return found


def _is_multiplier(model: Model, jets: JetCoordinates, values: Answer) -> bool:
    if not all(decide_zero(jets.space, value.num) for value in ValueCalculus(jets).euler(values["product"]).values()):
        return False
    return _on_solutions(model, jets, [value for name, value in values.items() if name != "product"]) is not None


def is_multiplier(model: Model, multipliers: Sequence[Tree]) -> bool:
    """Decide whether the multipliers are regular on solutions, and turn the equations into a divergence."""
    trees = {"product": add(map(multiply, zip(multipliers, model.given))), **_by_number(multipliers)}
    return holds_everywhere(model, trees, _is_multiplier)


def _vanish(model: Model, jets: JetCoordinates, values: Answer) -> bool:
    restricted = _on_solutions(model, jets, values.values())
    return restricted is not None and all(decide_zero(jets.space, value.num) for value in restricted)


def is_conservation_law(model: Model, divergences: Sequence[Tree]) -> bool:
    return holds_everywhere(model, _by_number(divergences), _vanish, on_solutions=True)


def _by_number(trees: Sequence[Tree]) -> dict[str, Tree]:
    return {str(index): tree for index, tree in enumerate(trees)}
