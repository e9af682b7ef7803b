"""
Dropping the solutions that are members of other families.

A list that claims to hold all solutions loses a family only on a proof, which holds where the ``assumed``
expressions are nonzero. For the other lists ``assumed`` is ``None``, and a numerical fit of real constants is enough.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from sage_symmetry.closed_forms.simplify import vanishes
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.functions import TRIGONOMETRIC
from sage_symmetry.formulas.operations import all_names, names_in, walk, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Call, Constant, Jet, Name, Tree
from sage_symmetry.kernel.polynomials import size
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.driver import run
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.runtime.work import within
from sage_symmetry.solutions.assembly import simplest_nonzero
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.simplify import length, simplified
from sage_symmetry.solvers.steps.branch import SolvingBranch
from sage_symmetry.solvers.steps.composition import applied, composed, singular_parts
from sage_symmetry.solvers.steps.state import Assumptions

# The most tokens of two families that are compared, and the most terms of a polynomial on the way.
_MAX_LENGTH = 200
_MAX_TERMS = 100
# The most families against which one solution is fitted.
_MAX_FITS = 15
Record = TypeVar("Record", bound=SolutionRecord)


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


def _plainness(solution: SolutionRecord) -> tuple[bool, bool, bool]:
    is_complex = any(node == Constant("I") for tree in solution.formulas.values() for node in walk(tree))
    return not solution.is_explicit(), bool(solution.values), is_complex


def without_repeats(
    solutions: Iterable[Record], assumed: Sequence[Tree] | None = None, allowance: float = math.inf
) -> list[Record]:
    """
    Drop the members of other families. What cannot be compared within the allowance of work is kept.

    Explicit solutions come first. A complete list goes from general to special; any other keeps its order, but for
    putting the generic and real solutions first.
    """
    given = list(dict.fromkeys(solutions))
    kept = sorted(given, key=lambda s: (len(s.values), -len(s.constants)) if assumed is None else _generality(s))

    def rivals(solution: Record) -> list[Record]:
        if assumed is not None:
            return [other for other in kept if other is not solution]
        # Fits take time, so try only the earlier families that are built most alike.
        heads = _heads(solution)
        wider = [other for other in kept[: kept.index(solution)] if heads <= _heads(other)]
        return sorted(wider, key=lambda other: len(_heads(other)))[:_MAX_FITS]

    def compare() -> None:
        # Of two equal families the earlier one stays.
        for solution in list(kept if assumed is None else reversed(kept)):
            checkpoint()
            if any(is_member(solution, other, assumed) for other in rivals(solution)):
                kept.remove(solution)

    if allowance < math.inf:
        within(int(allowance), compare)
    else:
        compare()
    return sorted((s for s in given if s in kept), key=_plainness) if assumed is None else kept


def is_member(solution: SolutionRecord, family: SolutionRecord, assumed: Sequence[Tree] | None = None) -> bool:
    """Return whether some values of the family's constants and functions are found to give the solution."""
    try:
        if assumed is not None:
            return _is_proven_member(solution, family, assumed)
        return _is_fitted_member(solution, specialised(family, solution.values) if solution.values else family)
    except (InputError, UnsupportedError, ZeroDivisionError):
        return False


def specialised(solution: SolutionRecord, values: Mapping[str, Tree]) -> SolutionRecord:
    """Put in values of constants. A pole, or a broken inequation, raises ``ZeroDivisionError``."""

    def put(tree: Tree) -> Tree:
        if names_in([tree]).isdisjoint(values):
            return tree
        changed = with_values(tree, values)
        return changed if any(isinstance(node, Jet) for node in walk(tree)) else simplified(changed)

    found = solution.mapped(put)
    if any(vanishes(to_symbolic(tree)) for tree in found.nonzero):
        raise ZeroDivisionError
    left = names_in([*found.formulas.values(), *found.remaining, *found.invariants.values()])
    return found.replace(
        constants=[name for name in found.constants if name in left],
        conditions=[tree for tree in found.conditions if not vanishes(to_symbolic(tree))],
        nonzero=[tree for tree in found.nonzero if all_names([tree])],
    )


def _heads(solution: SolutionRecord) -> set[str]:
    calls = (node for tree in solution.formulas.values() for node in walk(tree) if isinstance(node, Call))
    return {call.name for call in calls if not names_in([call]).isdisjoint(solution.variables)}


def _as_written(solution: SolutionRecord) -> list[Tree]:
    """Return the formulas and equations up to the names of the constants."""
    names: dict[str, Tree] = {name: Name(f"constant {index}") for index, name in enumerate(solution.constants)}
    return [with_values(tree, names) for tree in (*solution.formulas.values(), *solution.remaining)]


def _is_fitted_member(solution: SolutionRecord, family: SolutionRecord) -> bool:
    """A formula with other functions than the family is worth keeping, as a tanh wave is beside exponentials."""
    # NumPy takes long to load.
    from sage_symmetry.solutions.membership import contains, taken_apart

    if _as_written(solution) == _as_written(family) and not family.conditions:
        return True
    if solution.remaining or family.functions or family.conditions or not _heads(solution) <= _heads(family):
        return False
    member, formulas = list(solution.formulas.values()), [family.formulas[name] for name in solution.formulas]
    if not names_in(member) & set(solution.variables) <= names_in(formulas):
        return False
    (formulas, names), (member, others) = taken_apart(formulas), taken_apart(member)
    if others and names != others:
        return False
    # An elementary member has to do without the special functions, whatever their arguments.
    return all(
        contains(formulas[: len(member)], family.constants, member, [*solution.variables, *names], negative=negative)
        for negative in dict.fromkeys([(), solution.constants])
    )


def _is_proven_member(solution: SolutionRecord, family: SolutionRecord, assumed: Sequence[Tree]) -> bool:
    """Solve for the family's constants and functions. They must exist wherever the solution is defined."""
    if family.remaining or solution.remaining or len(family.conditions) > len(solution.conditions):
        return False
    if not family.functions and (solution.functions or len(family.constants) < len(solution.constants)):
        return False
    if not family.functions and not _heads(solution) <= {*_heads(family), "exp", "log", *TRIGONOMETRIC}:
        return False
    if family.invariants or sum(map(length, [*solution.formulas.values(), *family.formulas.values()])) > _MAX_LENGTH:
        return False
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


def _denominators(trees: Iterable[Tree]) -> list[Tree]:
    return [part for tree in trees for part in singular_parts(tree, branches=False)]


def _is_kept_nonzero(tree: Tree, known: list[Tree], variables: Sequence[str]) -> bool:
    return simplest_nonzero(variables, [*known, tree]) == simplest_nonzero(variables, known)
