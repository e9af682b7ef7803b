"""Deciding whether a field is a symmetry and whether formulas are a solution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.reading import read_formula
from sage_symmetry.formulas.tree import Scope, Tree
from sage_symmetry.kernel.numeric import decide_zero
from sage_symmetry.kernel.solution_check import solves
from sage_symmetry.symmetry.classical import leaves_invariant
from sage_symmetry.symmetry.fields import VectorField
from sage_symmetry.symmetry.manifold import Sheet
from sage_symmetry.symmetry.model import Model
from sage_symmetry.symmetry.nonclassical_equations import is_nonclassical


def is_symmetry(pieces: list[Sheet], field: VectorField) -> bool:
    space = field._space()
    return leaves_invariant(pieces, space, field._values(space))


def is_nonclassical_symmetry(model: Model, pieces: list[Sheet], field: VectorField) -> bool:
    space = field._space()
    values = field._values(space)
    if leaves_invariant(pieces, space, values):
        return True
    return not all(decide_zero(space, values[x].num) for x in model.independent) and is_nonclassical(
        model, space, values
    )


def read_solution(model: Model, given: Any) -> dict[str, Tree]:
    """Return a formula for each dependent variable. A scalar equation takes a bare formula too."""
    if hasattr(given, "_formulas_"):
        given = given._formulas_()
    if not isinstance(given, Mapping):
        given = {model.dependent[0]: given} if len(model.dependent) == 1 else {}
    formulas = {variable_name(key): value for key, value in given.items()}
    if sorted(formulas) != sorted(model.dependent):
        raise InputError(f"a solution is a dictionary with a formula for each of {', '.join(model.dependent)}")
    scope = Scope(model.independent, dict.fromkeys(model.dependent, model.independent))
    return {name: read_formula(formulas[name], scope) for name in model.dependent}


def is_solution(model: Model, formulas: Mapping[str, Tree], every_constant: bool = True) -> bool:
    """
    Decide whether the formulas satisfy the equations and inequations on an open set of real points.

    Without ``every_constant``, it is enough that they do for one sign of a constant inside ``abs``.
    """
    return solves(
        model.space, model.equations, model.nonzero, formulas, model.given, model.given_nonzero, every_constant
    )
