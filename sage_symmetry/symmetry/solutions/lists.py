"""Keeping a list of invariant solutions free of repeats and spurious constants."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from sage_symmetry.closed_forms.simplify import vanishes
from sage_symmetry.formulas.operations import ONE, ZERO, all_names, names_in, walk, with_values
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Call, Constant, Jet, Name, Tree
from sage_symmetry.jets.fields import PointField
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.runtime.work import within
from sage_symmetry.solutions import membership
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.solutions.tidying import written
from sage_symmetry.symmetry.reduction.coordinates import new_names, numbered

# The most families against which one solution is fitted.
_MAX_COMPARISONS = 15
Record = TypeVar("Record", bound=SolutionRecord)


@dataclass(frozen=True, eq=False)
class InvariantRecord(SolutionRecord):
    """A family with the generator that led to it. ``is_shown`` says whether that is printed."""

    generator: PointField | None = None
    is_shown: bool = False


def led_to(
    solution: SolutionRecord, generator: PointField | None, values: Mapping[str, Tree], is_shown: bool = False
) -> InvariantRecord:
    """``values`` solves the conditions."""
    return InvariantRecord(**{**solution.data(), "values": values}, generator=generator, is_shown=is_shown)


def specialised(solution: SolutionRecord, values: Mapping[str, Tree]) -> SolutionRecord:
    """Put in values of constants. A pole, or a broken inequation, raises ``ZeroDivisionError``."""

    def put(tree: Tree) -> Tree:
        if names_in([tree]).isdisjoint(values):
            return tree
        changed = with_values(tree, values)
        return changed if any(isinstance(node, Jet) for node in walk(tree)) else written(changed)

    found = solution.mapped(put)
    if any(vanishes(to_symbolic(tree)) for tree in found.nonzero):
        raise ZeroDivisionError
    left = names_in([*found.formulas.values(), *found.remaining, *found.invariants.values()])
    return found.replace(
        constants=[name for name in found.constants if name in left],
        conditions=[tree for tree in found.conditions if not vanishes(to_symbolic(tree))],
        nonzero=[tree for tree in found.nonzero if all_names([tree])],
    )


def with_fresh_names(solution: SolutionRecord, taken: Collection[str], kept: Collection[str] = ()) -> SolutionRecord:
    """Number the constants from the first free name on, and rename auxiliary functions and variables that clash."""
    constants = [name for name in solution.constants if name not in kept]
    used = {*taken, *solution.variables, *solution.formulas, *kept} | all_names(solution.all_trees()) - set(constants)
    names = dict(zip(constants, numbered("C", used)))
    for own, stems in ((solution.functions, ("F", "G")), (solution.invariants, ("z", "s", "r"))):
        for name in own:
            if name in taken and name not in solution.formulas:
                (names[name],) = new_names(1, {*used, *names.values()}, *stems)
    return solution.renamed(names)


def _heads(solution: SolutionRecord) -> set[str]:
    calls = (node for tree in solution.formulas.values() for node in walk(tree) if isinstance(node, Call))
    return {call.name for call in calls if not names_in([call]).isdisjoint(solution.variables)}


def _as_written(solution: SolutionRecord) -> list[Tree]:
    """Return the formulas and equations up to the names of the constants."""
    names: dict[str, Tree] = {name: Name(f"constant {index}") for index, name in enumerate(solution.constants)}
    return [with_values(tree, names) for tree in (*solution.formulas.values(), *solution.remaining)]


def is_member(solution: SolutionRecord, family: SolutionRecord) -> bool:
    """A formula with other functions than the family is worth keeping, as a tanh wave is beside exponentials."""
    if _as_written(solution) == _as_written(family) and not family.conditions:
        return True
    if solution.remaining or family.functions or family.conditions or not _heads(solution) <= _heads(family):
        return False
    member, formulas = list(solution.formulas.values()), [family.formulas[name] for name in solution.formulas]
    if not names_in(member) & set(solution.variables) <= names_in(formulas):
        return False
    variables = list(solution.variables)
    (formulas, names), (member, others) = membership.taken_apart(formulas), membership.taken_apart(member)
    if others and names != others:
        return False
    # An elementary member has to do without the special functions, whatever their arguments.
    formulas = formulas[: len(member)]
    variables += names
    return all(
        membership.contains(formulas, family.constants, member, variables, negative=negative)
        for negative in dict.fromkeys([(), solution.constants])
    )


def without_spurious_constants(solution: SolutionRecord) -> tuple[SolutionRecord, dict[str, Tree]]:
    """Fix the constants that others make up for, and return their values too."""
    fixed: dict[str, Tree] = {}
    if solution.functions or solution.conditions:
        return solution, fixed
    for name in reversed(solution.constants):
        formulas, constants = list(solution.formulas.values()), solution.constants
        if name not in constants or not membership.is_cheap(formulas, constants):
            continue
        if not membership.may_have_spurious_constants(formulas, constants, solution.variables):
            break
        for value in (ZERO, ONE):
            with suppress(ZeroDivisionError):
                smaller = specialised(solution, {name: value})
                if is_member(solution, smaller):
                    solution, fixed[name] = smaller, value
                    break
    return solution, fixed


def _covers(family: SolutionRecord, solution: SolutionRecord) -> bool:
    try:
        return is_member(solution, specialised(family, solution.values) if solution.values else family)
    except ZeroDivisionError:
        return False


def _likeliest(given: Sequence[Record], kept: list[int], index: int) -> list[int]:
    """In a long list, compare only with the families that are built most alike, since fits take time."""
    heads = _heads(given[index])
    wider = [other for other in kept if heads <= _heads(given[other])]
    return sorted(wider, key=lambda other: len(_heads(given[other])))[:_MAX_COMPARISONS]


def _rank(solution: SolutionRecord) -> tuple[bool, bool, bool]:
    is_complex = any(node == Constant("I") for tree in solution.formulas.values() for node in walk(tree))
    return not solution.is_explicit(), bool(solution.values), is_complex


def without_repeats(solutions: Iterable[Record], allowance: float = math.inf) -> list[Record]:
    """
    Drop the members of other families. Explicit solutions come first, and of those the generic and real ones.

    What cannot be compared within the allowance of work is kept.
    """
    given: Sequence[Record] = list(dict.fromkeys(solutions))
    order = sorted(range(len(given)), key=lambda i: (len(given[i].values), -len(given[i].constants)))
    kept: list[int] = []

    def compare() -> None:
        while order:
            checkpoint()
            if not any(_covers(given[other], given[order[0]]) for other in _likeliest(given, kept, order[0])):
                kept.append(order[0])
            del order[0]

    if allowance < math.inf:
        within(int(allowance), compare)
    else:
        compare()
    return [given[index] for index in sorted([*kept, *order], key=lambda i: (*_rank(given[i]), i))]


def distinct_solutions(solutions: Iterable[Solution]) -> list[Solution]:
    """Drop the repeats among solutions from several lists."""
    given: dict[SolutionRecord, Solution] = {}
    for solution in solutions:
        given.setdefault(record_of(solution), solution)
    return [given[record] for record in without_repeats(given)]
