"""Deciding whether complex formulas are a solution, for real variables and constants."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.assignments import read_assignments
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.operations import ZERO, add, all_names, multiply, walk
from sage_symmetry.formulas.tree import Call, Jet, Power, Product, Scope, Tree
from sage_symmetry.jets.complex.parts import Parts, Splitter, is_plainly_positive
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.reduction.complex_frames import Frame, turned


def read_complex_solution(model: Model, given: object) -> dict[str, Tree]:
    """Return a formula for each unknown that the user sees."""
    door = model.translation
    scope = Scope(model.independent, dict.fromkeys(door.unknowns, model.independent), constants=door.constants)
    given = given._formulas_() if hasattr(given, "_formulas_") else given
    if isinstance(given, Mapping):
        formulas = {variable_name(key): door.read(value) for key, value in given.items()}
    else:
        formulas = read_assignments(given, scope, is_complex=True)
    if sorted(formulas) != sorted(door.unknowns):
        raise InputError(f"a solution is a dictionary with a formula for each of {', '.join(door.unknowns)}")
    return {name: formulas[name] for name in door.unknowns}


def real_solution(model: Model, formulas: Mapping[str, Tree], split: Splitter) -> dict[str, Tree] | None:
    """Return a formula for each real dependent variable, or ``None`` if that of a real unknown is not real."""
    space = Space(model.independent, model.space.unknowns)
    found: dict[str, Tree] = {}
    for name, parts in model.translation.unknowns.items():
        z = split(formulas[name])
        if len(parts) == 1 and z.imaginary != ZERO and not decide_zero(space, evaluate(space, z.imaginary).num):
            return None
        found.update(zip(parts, z))
    return found


def _amplitude_and_phase(formula: Tree, split: Splitter) -> tuple[Parts, Tree]:
    factors = formula.factors if isinstance(formula, Product) else (formula,)
    exponents = {f: split(f.arguments[0]) for f in factors if isinstance(f, Call) and f.name == "exp"}
    rest = [Call("exp", (exponents[f].real,)) if f in exponents else f for f in factors]
    return split(multiply(rest)), add(exponents[f].imaginary for f in factors if f in exponents)


def _with_phases_apart(
    model: Model, formulas: Mapping[str, Tree], split: Splitter
) -> tuple[Model, dict[str, Tree]] | None:
    """
    Return an equivalent problem in which each phase factor is a further unknown, where that cancels from the equations.

    The sine and cosine of a long phase would make the check swell.
    """
    door, nodes = model.translation, [node for tree in model.given for node in walk(tree)]
    divides = any(isinstance(node, Power) and not is_plainly_positive(node.exponent) for node in nodes)
    if divides or model.space.taken_positive or model.given_nonzero:
        return None
    polar = Frame.in_polar_form(door, model.names() | all_names(formulas.values()))
    shown, values = Frame.cartesian(door).formulas, {}
    for (name, pair), (_, phase) in zip(door.pairs.items(), polar.polar):
        amplitude, angle = _amplitude_and_phase(formulas[name], split)
        if angle != ZERO:
            shown[name] = turned(shown[name], Jet(phase))
            values.update({**dict(zip(pair, amplitude)), phase: angle})
    if not values:
        return None
    frame = Frame(door, tuple(dict.fromkeys((*door.dependent, *values))), shown, {})
    equations, nonzero = frame.equations(model)
    return (
        None
        if polar.holds_phase(equations)
        else (Model.from_trees(door.independent, frame.unknowns, equations, nonzero), values)
    )


def is_complex_solution(model: Model, given: object) -> bool:
    """Any open set of the variables will do, while constants lie where their roots are real, if they can."""
    formulas = read_complex_solution(model, given)
    regions = model.translation.splitters(list(formulas.values()))
    first = next(regions)
    # A family that the package found says itself for which constants it holds.
    every_constant = not isinstance(given, Solution)
    for split in chain([first], filter(first.has_constants_like, regions)):
        parts = real_solution(model, formulas, split)
        if parts is None:
            continue
        problem, values = _with_phases_apart(model, formulas, split) or (model, {})
        if checks.is_solution(problem, parts | values, every_constant):
            return True
    return False
