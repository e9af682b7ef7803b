"""Deciding whether complex formulas are a solution, for real variables and constants."""

from __future__ import annotations

from collections.abc import Mapping

from sage_symmetry.formulas.build import ZERO
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.numeric import decide_zero
from sage_symmetry.kernel.space import Space
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.model import Model


def read_complex_solution(model: Model, given: object) -> dict[str, Tree]:
    """Return a formula for each unknown that the user sees."""
    door = model.translation
    formulas = checks.read_solution(Model.from_trees(model.independent, list(door.unknowns), ()), given)
    return {name: door.with_unit(tree) for name, tree in formulas.items()}


def real_solution(model: Model, formulas: Mapping[str, Tree]) -> dict[str, Tree] | None:
    """Return a formula for each real dependent variable, or ``None`` if that of a real unknown is not real."""
    door = model.translation
    split, space = door.splitter(list(formulas.values())), Space(model.independent, model.space.unknowns)
    found: dict[str, Tree] = {}
    for name, parts in door.unknowns.items():
        z = split(formulas[name])
        if len(parts) == 1 and z.imaginary != ZERO and not decide_zero(space, evaluate(space, z.imaginary).num):
            return None
        found.update(zip(parts, z))
    return found


def is_complex_solution(model: Model, given: object) -> bool:
    parts = real_solution(model, read_complex_solution(model, given))
    return parts is not None and checks.is_solution(model, parts)
