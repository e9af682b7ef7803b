"""Whether a given field lies in a component of the nonclassical determining equations."""

from __future__ import annotations

from math import inf
from typing import Any

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import into_leaf, original_inequations
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import UndecidedError
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import functions_as_unknowns
from sage_symmetry.kernel.polynomials import Poly, size, slots
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.driver import run
from sage_symmetry.symmetry.classification.members import read_member
from sage_symmetry.symmetry.nonclassical.equations import NonclassicalProblem


def _names_in(space: Space, p: Poly) -> set[str]:
    atoms = (space.atoms[slot] for slot in space.closure(slots(p)))
    return {atom.name for atom in atoms if atom.kind in (Kind.PARAMETER, Kind.JET, Kind.ARBITRARY)}


def _plain_parameters(problem: NonclassicalProblem) -> list[str]:
    """Return the parameters that may take special values and occur in no exponent or other function."""
    space = problem.model.space
    inner = {name for slot in space.functions for name in _names_in(space, space.poly(slot))}
    return [] if problem.generic else [name for name in problem.model.parameters() if name not in inner]


def _solutions(
    problem: NonclassicalProblem, leaf: Branch, field: PointField, member: Any, constants: list[str]
) -> list[Branch]:
    """Solve the leaf's conditions on the field, identically in the ``constants``, which become variables."""
    model, source = problem.model, field.space()
    given = field.values(source)
    unknowns = {name: own for name, own in problem.space().unknowns.items() if name not in problem.names.values()}
    chosen = read_member(model, member)
    fixed = _fixed_names(member)
    # Whatever is left to be chosen may be chosen differently for each value of those constants.
    held = fixed | {atom.name for atom in source.atoms}
    loose = [name for name in _plain_parameters(problem) if name not in held] if constants else []
    unknowns |= dict.fromkeys(loose, ())
    unknowns = {name: own if name in held else (*own, *constants) for name, own in unknowns.items()}
    space = Space((*model.variables, *constants), unknowns)
    values = {name: Substitution(chosen.space, space)(value) for name, value in chosen.values.items() if name in fixed}
    ranking = problem.ranking()
    for name in problem.names.values():
        ranking = ranking.replacing(name, ())
    blocks = (tuple(loose), *ranking.blocks) if loose else ranking.blocks
    ranking = Ranking((*ranking.derivations, *constants), blocks)
    back = leaf.to_origin()
    try:
        bring = Substitution(source, space, values, lambda slot: functions_as_unknowns(source, space, slot))
        coefficients = {name: bring(given[v] / given[problem.axis]) for v, name in problem.names.items()}
        move = Substitution(back.target, space, {**values, **coefficients})
        conditions = leaf.original_equations(), original_inequations(leaf)
        # The short conditions rule out most fields, before the long ones swell.
        for limit in (4, inf):
            equations, nonzero = ([move.of_poly(p).num for p in group if size(p) <= limit] for group in conditions)
            for p in equations + nonzero:
                decide_zero(space, p)
            if not (solutions := run([Branch(space, ranking, equations, nonzero, generic=problem.generic)])):
                return []
    except ZeroDivisionError:
        return []
    if any(solution.is_open for solution in solutions):
        raise UndecidedError("it could not be decided whether the component holds this field")
    mentioned = {name for value in coefficients.values() for name in _names_in(space, value.num * value.den)}

    def is_unconstrained(solution: Branch) -> bool:
        """Whether the solution restricts what the field mentions no more than the component does."""
        conditions = [p for p in solution.equations() if _names_in(solution.space, p) <= mentioned]
        return all(leaf.chain.implies(into_leaf(solution.space, leaf).of_poly(p).num) for p in conditions)

    return list(filter(is_unconstrained, solutions))


def _fixed_names(member: Any) -> set[str]:
    return {str(key).split("(")[0] for key in member}


def holds_field(problem: NonclassicalProblem, leaf: Branch, field: PointField, member: Any) -> bool:
    model, source, member = problem.model, field.space(), member or {}
    given = field.values(source)
    if decide_zero(source, given[problem.axis].num) or not all(
        decide_zero(source, given[x].num) for x in problem.zeros()
    ):
        return False
    constants = [a.name for a in source.atoms if a.kind == Kind.PARAMETER and a.name not in problem.parameters()]
    if _solutions(problem, leaf.copy(), field, member, constants):
        return True
    # A parameter inside a function could not follow the constants above, so a tie between them may have been missed.
    settled = {*_plain_parameters(problem), *_fixed_names(member), *(atom.name for atom in source.atoms)}
    inner = set(model.parameters()) - settled
    if constants and inner and not problem.generic:
        for solution in _solutions(problem, leaf.copy(), field, member, []):
            for names in (_names_in(solution.space, p) for p in solution.equations()):
                if (tied := names & inner) and not names.isdisjoint(constants):
                    raise UndecidedError(f"{min(tied)} would have to vary with the field; give its value in member=")
    return False
