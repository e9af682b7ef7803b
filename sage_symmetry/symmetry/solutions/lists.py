"""Solutions that remember their generator, and keeping a list of them free of repeats and spurious constants."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from sage_symmetry.closed_forms.simplify import vanishes
from sage_symmetry.formulas.display import latex_lines, latex_text
from sage_symmetry.formulas.operations import ONE, ZERO, all_names, names_in, rewritten, walk, with_values
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Call, Constant, Diff, Integral, Jet, Name, Tree
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.runtime.work import within
from sage_symmetry.solutions import membership
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.symmetry.reduction.coordinates import new_names, numbered
from sage_symmetry.symmetry.reduction.lifting import written
from sage_symmetry.symmetry.vector_field import VectorField

_MAX_COMPARISONS = 15


class InvariantSolution(Solution):
    """
    A family of solutions, with the generator that led to it.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = (u*u_x)_x").invariant_solutions({"x": "x", "u": "2*u"})[0].constants()
        (C1,)
    """

    _stored = "_field _is_shown"

    def __init__(
        self, solution: Solution, field: VectorField | None, values: Mapping[str, Tree], is_shown: bool = False
    ) -> None:
        """``values`` solves the conditions. ``is_shown`` says whether the generator is printed."""
        super().__init__(**solution._data())
        self._field, self._values, self._is_shown = field, dict(values), is_shown

    def generator(self) -> VectorField | None:
        """
        Return the generator that led to this family, or ``None`` if the system was integrated without one.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").invariant_solutions({"x": "c", "t": 1})[0].generator()
            c*d/dx + d/dt
        """
        return self._field

    def _repr_(self) -> str:
        return super()._repr_() + (f"\nfrom {self._field}" if self._is_shown and self._field is not None else "")

    def _latex_(self) -> str:
        if not self._is_shown or self._field is None:
            return super()._latex_()
        return latex_lines([super()._latex_(), latex_text("from ") + self._field._latex_()])


def _mapped(solution: Solution, change: Any, **changes: Any) -> Solution:
    found: dict[str, Any] = {
        "formulas": {name: change(tree) for name, tree in solution._trees.items()},
        "invariants": {name: change(tree) for name, tree in solution._invariants.items()},
        **{key: [change(tree) for tree in solution._data()[key]] for key in ("conditions", "nonzero", "remaining")},
    }
    return solution._replace(**(found | changes))


def specialised(solution: Solution, values: Mapping[str, Tree]) -> Solution:
    """Put in values of constants. A pole, or a broken inequation, raises ``ZeroDivisionError``."""

    def put(tree: Tree) -> Tree:
        if names_in([tree]).isdisjoint(values):
            return tree
        changed = with_values(tree, values)
        return changed if any(isinstance(node, Jet) for node in walk(tree)) else written(changed)

    found = _mapped(solution, put)
    if any(vanishes(to_symbolic(tree)) for tree in found._nonzero):
        raise ZeroDivisionError
    left = names_in([*found._trees.values(), *found._remaining, *found._invariants.values()])
    return found._replace(
        constants=[name for name in found._constants if name in left],
        conditions=[tree for tree in found._conditions if not vanishes(to_symbolic(tree))],
        nonzero=[tree for tree in found._nonzero if all_names([tree])],
    )


def with_fresh_names(solution: Solution, taken: Collection[str], kept: Collection[str] = ()) -> Solution:
    """Number the constants from the first free name on, and rename auxiliary functions and variables that clash."""
    constants = [name for name in solution._constants if name not in kept]
    used = {*taken, *solution._variables, *solution._trees, *kept} | all_names(solution._all_trees()) - set(constants)
    names = dict(zip(constants, numbered("C", used)))
    for own, stems in ((solution._functions, ("F", "G")), (solution._invariants, ("z", "s", "r"))):
        for name in own:
            if name in taken and name not in solution._trees:
                (names[name],) = new_names(1, {*used, *names.values()}, *stems)

    def new(name: str) -> str:
        return names.get(name, name)

    def rule(node: Tree) -> Tree:
        if isinstance(node, Name | Arbitrary):
            return replace(node, name=new(node.name))
        if isinstance(node, Jet):
            return Jet(new(node.name), tuple(map(new, node.variables)))
        if isinstance(node, Diff):
            return replace(node, variables=tuple(map(new, node.variables)))
        return replace(node, variable=new(node.variable)) if isinstance(node, Integral) else node

    found = _mapped(solution, lambda tree: rewritten(tree, rule))
    return found._replace(
        constants=map(new, solution._constants),
        functions={new(name): tuple(map(new, own)) for name, own in solution._functions.items()},
        invariants={new(name): tree for name, tree in found._invariants.items()},
    )


def _heads(solution: Solution) -> set[str]:
    calls = (node for tree in solution._trees.values() for node in walk(tree) if isinstance(node, Call))
    return {call.name for call in calls if not names_in([call]).isdisjoint(solution._variables)}


def _as_written(solution: Solution) -> list[Tree]:
    """Return the formulas and equations up to the names of the constants."""
    names: dict[str, Tree] = {name: Name(f"constant {index}") for index, name in enumerate(solution._constants)}
    return [with_values(tree, names) for tree in (*solution._trees.values(), *solution._remaining)]


def is_member(solution: Solution, family: Solution) -> bool:
    """A formula with other functions than the family is worth keeping, as a tanh wave is beside exponentials."""
    if _as_written(solution) == _as_written(family) and not family._conditions:
        return True
    if solution._remaining or family._functions or family._conditions or not _heads(solution) <= _heads(family):
        return False
    member, formulas = list(solution._trees.values()), [family._trees[name] for name in solution._trees]
    if not names_in(member) & set(solution._variables) <= names_in(formulas):
        return False
    variables = list(solution._variables)
    (formulas, names), (member, others) = membership.taken_apart(formulas), membership.taken_apart(member)
    if others and names != others:
        return False
    # An elementary member has to do without the special functions, whatever their arguments.
    formulas = formulas[: len(member)]
    variables += names
    return all(
        membership.contains(formulas, family._constants, member, variables, negative=negative)
        for negative in dict.fromkeys([(), solution._constants])
    )


def without_spurious_constants(solution: Solution) -> tuple[Solution, dict[str, Tree]]:
    """Fix the constants that others make up for, and return their values too."""
    fixed: dict[str, Tree] = {}
    for name in reversed(solution._constants) if not solution._functions and not solution._conditions else ():
        formulas, constants = list(solution._trees.values()), solution._constants
        if name not in constants or not membership.is_cheap(formulas, constants):
            continue
        if not membership.may_have_spurious_constants(formulas, constants, solution._variables):
            break
        for value in (ZERO, ONE):
            with suppress(ZeroDivisionError):
                smaller = specialised(solution, {name: value})
                if is_member(solution, smaller):
                    solution, fixed[name] = smaller, value
                    break
    return solution, fixed


def _covers(family: InvariantSolution, solution: InvariantSolution) -> bool:
    try:
        return is_member(solution, specialised(family, solution._values) if solution._values else family)
    except ZeroDivisionError:
        return False


def _likeliest(given: Sequence[InvariantSolution], kept: list[int], index: int) -> list[int]:
    """In a long list, compare only with the families that are built most alike, since fits take time."""
    heads = _heads(given[index])
    wider = [other for other in kept if heads <= _heads(given[other])]
    return sorted(wider, key=lambda other: len(_heads(given[other])))[:_MAX_COMPARISONS]


def _rank(solution: InvariantSolution) -> tuple[bool, bool, bool]:
    is_complex = any(node == Constant("I") for tree in solution._trees.values() for node in walk(tree))
    return not solution.is_explicit(), bool(solution._values), is_complex


def without_repeats(solutions: Iterable[InvariantSolution], allowance: float = math.inf) -> list[InvariantSolution]:
    """
    Drop the members of other families. Explicit solutions come first, and of those the generic and real ones.

    What cannot be compared within the allowance of work is kept.
    """
    given: Sequence[InvariantSolution] = list(dict.fromkeys(solutions))
    order = sorted(range(len(given)), key=lambda i: (len(given[i]._values), -len(given[i]._constants)))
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
