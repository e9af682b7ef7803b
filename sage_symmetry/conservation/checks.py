"""Deciding whether formulas are multipliers, and whether they are the fluxes of a conservation law."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from sage_symmetry.conservation.law import ConservationLaw, count_of_equations, trees_of_law
from sage_symmetry.elimination.linear.forms import FormAlgebra
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.operations import ZERO, add, multiply, negate
from sage_symmetry.formulas.names import is_collection, variable_name
from sage_symmetry.formulas.tree import Diff, Name, Tree
from sage_symmetry.jets.calculus import Calculus
from sage_symmetry.jets.coordinates import JetCoordinates
from sage_symmetry.jets.free_derivatives import up_to_order
from sage_symmetry.jets.manifold import Sheet
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.regions import Signed, on_every_region
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.kernel.signs import branching_parts
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.zero_test import decide_zero

# Added to a formula that is read beside the equations, so that it is not dropped if it vanishes.
_MARK = "the mark"

# Decides a claim about some values of the model's space, on one piece of the solutions.
Test = Callable[[Model, Sheet, list[Rational]], bool]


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


def _on_regions(model: Model, trees: Sequence[Tree]) -> Iterator[tuple[Signed, list[Rational]]]:
    """Yield the equations and the values of some formulas, on each region of the signs in them."""
    if not branching_parts([*model.given, *model.given_nonzero, *trees]):
        space = model.space.copy()
        values = [evaluate(space, tree) for tree in trees]
        yield Signed(replace(model, space=space), [], space, {}, Point()), values
        return
    marked = [add((tree, Name(_MARK))) for tree in trees]
    for signed in on_every_region(replace(model, given=(*marked, *model.given)), {}):
        space, values = signed.model.space, signed.model.equations
        own = replace(signed.model, equations=values[len(trees) :], given=model.given)
        yield replace(signed, model=own), [value - space.value(space.symbol(_MARK)) for value in values[: len(trees)]]


def _holds_everywhere(model: Model, trees: Sequence[Tree], test: Test) -> bool:
    verdicts: list[bool | None] = []
    for signed, values in _on_regions(model, trees):
        try:
            sheets = up_to_order(signed.model, 0).sheets
        except InputError:
            # Here the equations hold identically or never.
            continue
        for sheet in sheets:
            if (meets := signed.meets(sheet)) is False:
                continue
            holds = test(signed.model, sheet, values)
            if meets and not holds:
                return False
            verdicts.append(holds or None)
    if not verdicts or None in verdicts:
        raise UndecidedError("the claim fails for some signs, and it is not known whether the equations allow these")
    return True


def _on_solutions(model: Model, sheet: Sheet, value: Rational) -> tuple[Space, Rational] | None:
    """Return a value without principal derivatives, or ``None`` if it has a pole on the solutions."""
    jets = JetCoordinates(model, Space(model.variables))
    algebra = FormAlgebra(jets.space, (), {"1": ()})
    calculus = Calculus(jets, algebra, sheet)
    try:
        restricted = calculus.restricted(jets.out_of(model.space)(value))
    except ZeroDivisionError:
        return None
    one = algebra.term("1")
    if not calculus.reduced({one: Rational(restricted.den)}):
        return None
    return jets.space, calculus.reduced({one: restricted}).get(one, jets.space.number(0))


def _is_multiplier(model: Model, sheet: Sheet, values: list[Rational]) -> bool:
    product, *multipliers = values
    if any(_on_solutions(model, sheet, multiplier) is None for multiplier in multipliers):
        return False
    jets = JetCoordinates(model, Space(model.variables))
    algebra = FormAlgebra(jets.space, (), {"1": ()})
    forms = Calculus(jets, algebra).euler({algebra.term("1"): jets.out_of(model.space)(product)})
    return all(decide_zero(jets.space, value.num) for form in forms.values() for value in form.values())


def is_multiplier(model: Model, multipliers: Sequence[Tree]) -> bool:
    """Decide whether the multipliers are regular on solutions, and turn the equations into a divergence."""
    product = add(map(multiply, zip(multipliers, model.given)))
    return _holds_everywhere(model, [product, *multipliers], _is_multiplier)


def _vanish(model: Model, sheet: Sheet, values: list[Rational]) -> bool:
    restricted = map(partial(_on_solutions, model, sheet), values)
    return all(pair is not None and decide_zero(pair[0], pair[1].num) for pair in restricted)


def is_conservation_law(model: Model, divergences: Sequence[Tree]) -> bool:
    return _holds_everywhere(model, divergences, _vanish)
