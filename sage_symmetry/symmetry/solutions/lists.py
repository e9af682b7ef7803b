"""The entries of a list of invariant solutions: their generators, and the names and the number of their constants."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from sage_symmetry.formulas.operations import ONE, ZERO, all_names
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.fields import PointField
from sage_symmetry.solutions import membership
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.repeats import is_member, specialised, without_repeats
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.symmetry.reduction.coordinates import new_names, numbered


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


def distinct_solutions(solutions: Iterable[Solution]) -> list[Solution]:
    """Drop the repeats among solutions from several lists."""
    given: dict[SolutionRecord, Solution] = {}
    for solution in solutions:
        given.setdefault(record_of(solution), solution)
    return [given[record] for record in without_repeats(given)]
