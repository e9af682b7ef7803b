"""Deciding whether a field is a symmetry and whether formulas are a solution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.input.assignments import read_assignments
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.tree import Scope, Tree
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.manifold import Sheet, sheets
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.regions import Signed, on_every_region
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.kernel.signs import branching_parts
from sage_symmetry.kernel.solution_check import solves
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.symmetry.nonclassical.equations import is_nonclassical
from sage_symmetry.symmetry.point.criterion import leaves_invariant
from sage_symmetry.symmetry.point.refutation import refutes_classical, refutes_nonclassical


def is_symmetry(pieces: list[Sheet], field: PointField) -> bool:
    """Decide for the region on which the equations were read."""
    space = field.space()
    return leaves_invariant(pieces, space, field.values(space))


def is_nonclassical_symmetry(model: Model, pieces: list[Sheet], field: PointField) -> bool:
    """Decide for the region on which the equations were read."""
    space = field.space()
    values = field.values(space)
    return leaves_invariant(pieces, space, values) or _preserves_surface(model, space, values)


def _preserves_surface(model: Model, space: Space, values: Mapping[str, Rational]) -> bool:
    is_vertical = all(decide_zero(space, values[x].num) for x in model.independent)
    return not is_vertical and is_nonclassical(model, space, values)


def _holds(signed: Signed, pieces: list[Sheet], trees: Mapping[str, Tree], nonclassical: bool) -> bool:
    """Decide on one region, where a sample may spare the proof."""
    model, space, values, point = signed.model, signed.space, signed.coefficients, signed.point
    is_refuted = point is not None and refutes_classical(model, pieces, trees, point)
    if not is_refuted and leaves_invariant(pieces, space, values):
        return True
    if not nonclassical or point is not None and refutes_nonclassical(model, trees, point):
        return False
    return _preserves_surface(model, space, values)


def is_symmetry_everywhere(model: Model, pieces: list[Sheet], field: PointField, nonclassical: bool = False) -> bool:
    """Decide for every region of signs on which the equations and the field are real."""
    trees = field.trees
    has_branches = bool(branching_parts([*model.given, *model.given_nonzero]))
    if not model.given or not has_branches and not branching_parts(trees.values()):
        space = field.space()
        return _holds(Signed(model, [], space, field.values(space), Point()), pieces, trees, nonclassical)
    verdicts: list[bool | None] = []
    for signed in on_every_region(model, trees):
        # The derivative of arcsin holds a root, whose signs only the region's own space knows.
        is_shared = not has_branches and all(atom.name != "arcsin" for atom in signed.space.atoms)
        try:
            own = pieces if is_shared else sheets(signed.model)
        except InputError:
            # Here the equations hold identically or never.
            continue
        meeting = [(piece, signed.meets(piece)) for piece in own]
        certain = [piece for piece, meets in meeting if meets]
        possible = [piece for piece, meets in meeting if meets is None]
        if certain and not _holds(signed, certain, trees, nonclassical):
            return False
        if certain:
            verdicts.append(True)
        if possible:
            verdicts.append(_holds(signed, possible, trees, nonclassical) or None)
    if verdicts and True not in verdicts:
        return False
    if not verdicts or None in verdicts:
        raise UndecidedError("the field fails for some signs, and it is not known whether the equations allow these")
    return True


def read_solution(model: Model, given: Any) -> dict[str, Tree]:
    """Return a formula for each dependent variable, from a dictionary, from equations or from a bare formula."""
    if hasattr(given, "_formulas_"):
        given = given._formulas_()
    if not isinstance(given, Mapping):
        given = read_assignments(given, model.scope())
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
