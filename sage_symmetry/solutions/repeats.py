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
from sage_symmetry.solutions.simplify import length
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.solvers.steps.branch import SolvingBranch
from sage_symmetry.solvers.steps.composition import applied, composed, singular_parts
from sage_symmetry.solvers.steps.state import Assumptions

_MAX_LENGTH = 200
_MAX_TERMS = 100


def _generality(solution: Solution) -> tuple[object, ...]:
    arities = sorted(-len(own) for own in solution._functions.values())
    trees = list(solution._trees.values())
    return (
        bool(solution._remaining),
        len(solution._conditions),
        [*arities, 0],
        -len(solution._constants),
        names_in(trees).isdisjoint(solution._variables),
        sum(map(length, trees)),
        [to_text(tree) for tree in solution._all_trees()],
    )


def without_members(solutions: Sequence[Solution], assumed: Sequence[Tree]) -> list[Solution]:
    """Order the solutions from general to special, the explicit ones first, and drop repeats."""
    kept = sorted(dict.fromkeys(solutions), key=_generality)
    for solution in reversed(list(kept)):
        if any(other is not solution and _is_member(solution, other, assumed) for other in kept):
            kept.remove(solution)
    return kept


def _is_member(solution: Solution, family: Solution, assumed: Sequence[Tree]) -> bool:
    """Solve for the family's constants and functions. They must exist wherever the solution is defined."""
    if family._remaining or solution._remaining or len(family._conditions) > len(solution._conditions):
        return False
    if not family._functions and (solution._functions or len(family._constants) < len(solution._constants)):
        return False
    if _special_functions(solution) - _special_functions(family) and not family._functions:
        return False
    if family._invariants or sum(map(length, [*solution._trees.values(), *family._trees.values()])) > _MAX_LENGTH:
        return False
    try:
        return _has_values(solution, family, assumed)
    except (InputError, UnsupportedError, ZeroDivisionError):
        return False


def _has_values(solution: Solution, family: Solution, assumed: Sequence[Tree]) -> bool:
    own = {name: f"own_{name}" for name in (*family._constants, *family._functions)}
    space = Space(solution._variables, {own[name]: variables for name, variables in family._functions.items()})
    unknowns = {name: applied(new, family._functions.get(name, ())) for name, new in own.items()}
    known = sorted(names_in([*solution._all_trees(), *family._all_trees()]) - {*space.variables, *solution._values})
    ranking = Ranking.orderly(space.variables, [*space.unknowns])
    formulas = {own[name]: tree for name, tree in unknowns.items()}
    probe = SolvingBranch(space, ranking, [], [], formulas, parameters=known, generic=known, thorough=False)
    probe.is_exact, probe.size_limit = True, _MAX_TERMS
    required = [*family._nonzero, *_denominators(family._trees.values())]

    def at(values: Mapping[str, Tree], tree: Tree) -> Tree:
        return with_values(composed(tree, values, family._functions), solution._values)

    def differences(values: Mapping[str, Tree]) -> list[Rational]:
        found = [probe.value_of(at(values, family._trees[n])) - probe.value_of(t) for n, t in solution._trees.items()]
        return found + [probe.value_of(at(values, p)) for p in family._conditions if p not in solution._conditions]

    wanted = differences(unknowns)
    if any(size(value.num) > _MAX_TERMS for value in wanted):
        return False
    nonzero = [value.den for value in wanted] + [probe.value_of(at(unknowns, tree)).num for tree in required]
    safe = [*solution._nonzero, *assumed, *_denominators(solution._trees.values())]
    for leaf in run([probe.extended([value.num for value in wanted], nonzero)]):
        if isinstance(leaf, Assumptions) or leaf.all_equations():
            continue
        chosen = {name: leaf.formulas[new] for name, new in own.items()}
        # The values are right wherever they, and the family at them, are defined.
        needed = [*_denominators(chosen.values()), *(at(chosen, tree) for tree in required)]
        if all(probe.space.vanishes(value.num) for value in differences(chosen)) and all(
            _is_kept_nonzero(tree, safe, solution._variables) for tree in needed
        ):
            return True
    return False


def _special_functions(solution: Solution) -> set[str]:
    calls = {node.name for tree in solution._trees.values() for node in walk(tree) if isinstance(node, Call)}
    return calls - {"exp", "log", *TRIGONOMETRIC}


def _denominators(trees: Iterable[Tree]) -> list[Tree]:
    return [part for tree in trees for part in singular_parts(tree, branches=False)]


def _is_kept_nonzero(tree: Tree, known: list[Tree], variables: tuple[str, ...]) -> bool:
    return simplest_nonzero(variables, [*known, tree]) == simplest_nonzero(variables, known)
