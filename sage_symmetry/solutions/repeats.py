"""Dropping the solutions that are seen to be members of other families."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.functions import TRIGONOMETRIC
from sage_symmetry.formulas.operations import names_in, walk, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Call, Tree
from sage_symmetry.kernel.polynomials import size
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.driver import run
from sage_symmetry.solutions.assembly import simplest_nonzero
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.simplify import length
from sage_symmetry.solvers.steps.branch import SolvingBranch
from sage_symmetry.solvers.steps.composition import applied, composed, singular_parts
from sage_symmetry.solvers.steps.state import Assumptions

# The most tokens of two families that are compared, and the most terms of a polynomial on the way.
_MAX_LENGTH = 200
_MAX_TERMS = 100


def _generality(solution: SolutionRecord) -> tuple[object, ...]:
    arities = sorted(-len(own) for own in solution.functions.values())
    trees = list(solution.formulas.values())
    return (
        bool(solution.remaining),
        len(solution.conditions),
        [*arities, 0],
        -len(solution.constants),
        names_in(trees).isdisjoint(solution.variables),
        sum(map(length, trees)),
        [to_text(tree) for tree in solution.all_trees()],
    )


def without_members(solutions: Sequence[SolutionRecord], assumed: Sequence[Tree]) -> list[SolutionRecord]:
    """Order the solutions from general to special, the explicit ones first, and drop repeats."""
    kept = sorted(dict.fromkeys(solutions), key=_generality)
    for solution in reversed(list(kept)):
        if any(other is not solution and _is_member(solution, other, assumed) for other in kept):
            kept.remove(solution)
    return kept


def _is_member(solution: SolutionRecord, family: SolutionRecord, assumed: Sequence[Tree]) -> bool:
    """Solve for the family's constants and functions. They must exist wherever the solution is defined."""
    if family.remaining or solution.remaining or len(family.conditions) > len(solution.conditions):
        return False
    if not family.functions and (solution.functions or len(family.constants) < len(solution.constants)):
        return False
    if _special_functions(solution) - _special_functions(family) and not family.functions:
        return False
    if family.invariants or sum(map(length, [*solution.formulas.values(), *family.formulas.values()])) > _MAX_LENGTH:
        return False
    try:
        return _has_values(solution, family, assumed)
    except (InputError, UnsupportedError, ZeroDivisionError):
        return False


def _has_values(solution: SolutionRecord, family: SolutionRecord, assumed: Sequence[Tree]) -> bool:
    own = {name: f"own_{name}" for name in (*family.constants, *family.functions)}
    space = Space(solution.variables, {own[name]: variables for name, variables in family.functions.items()})
    unknowns = {name: applied(new, family.functions.get(name, ())) for name, new in own.items()}
    known = sorted(names_in([*solution.all_trees(), *family.all_trees()]) - {*space.variables, *solution.values})
    ranking = Ranking.orderly(space.variables, [*space.unknowns])
    formulas = {own[name]: tree for name, tree in unknowns.items()}
    probe = SolvingBranch(space, ranking, [], [], formulas, parameters=known, generic=known, thorough=False)
    probe.is_exact, probe.size_limit = True, _MAX_TERMS
    required = [*family.nonzero, *_denominators(family.formulas.values())]

    def at(values: Mapping[str, Tree], tree: Tree) -> Tree:
        return with_values(composed(tree, values, family.functions), solution.values)

    def differences(values: Mapping[str, Tree]) -> list[Rational]:
        found = [
            probe.value_of(at(values, family.formulas[n])) - probe.value_of(t) for n, t in solution.formulas.items()
        ]
        return found + [probe.value_of(at(values, p)) for p in family.conditions if p not in solution.conditions]

    wanted = differences(unknowns)
    if any(size(value.num) > _MAX_TERMS for value in wanted):
        return False
    nonzero = [value.den for value in wanted] + [probe.value_of(at(unknowns, tree)).num for tree in required]
    safe = [*solution.nonzero, *assumed, *_denominators(solution.formulas.values())]
    for leaf in run([probe.extended([value.num for value in wanted], nonzero)]):
        if isinstance(leaf, Assumptions) or leaf.all_equations():
            continue
        chosen = {name: leaf.formulas[new] for name, new in own.items()}
        # The values are right wherever they, and the family at them, are defined.
        needed = [*_denominators(chosen.values()), *(at(chosen, tree) for tree in required)]
        if all(probe.space.vanishes(value.num) for value in differences(chosen)) and all(
            _is_kept_nonzero(tree, safe, solution.variables) for tree in needed
        ):
            return True
    return False


def _special_functions(solution: SolutionRecord) -> set[str]:
    calls = {node.name for tree in solution.formulas.values() for node in walk(tree) if isinstance(node, Call)}
    return calls - {"exp", "log", *TRIGONOMETRIC}


def _denominators(trees: Iterable[Tree]) -> list[Tree]:
    return [part for tree in trees for part in singular_parts(tree, branches=False)]


def _is_kept_nonzero(tree: Tree, known: list[Tree], variables: Sequence[str]) -> bool:
    return simplest_nonzero(variables, [*known, tree]) == simplest_nonzero(variables, known)
