"""Deciding whether complex formulas are a solution, for real variables and constants."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain

from sage_symmetry.formulas.build import ZERO
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.numeric import decide_zero
from sage_symmetry.kernel.space import Space
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.complex_parts import Splitter
from sage_symmetry.symmetry.model import Model


def read_complex_solution(model: Model, given: object) -> dict[str, Tree]:
    """Return a formula for each unknown that the user sees."""
    door = model.translation
    formulas = checks.read_solution(Model.from_trees(model.independent, list(door.unknowns), ()), given)
    return {name: door.with_unit(tree) for name, tree in formulas.items()}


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


def is_complex_solution(model: Model, given: object) -> bool:
    """Any open set of the variables will do, while constants lie where their roots are real, if they can."""
    formulas = read_complex_solution(model, given)
    regions = model.translation.splitters(list(formulas.values()))
    first = next(regions)
    for split in chain([first], filter(first.has_constants_like, regions)):
        parts = real_solution(model, formulas, split)
        if parts is not None and checks.is_solution(model, parts):
            return True
    return False
