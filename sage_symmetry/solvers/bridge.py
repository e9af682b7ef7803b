"""
The searches for closed forms, from trees to trees. A case that splits asks again, so the answers are kept.

The searches are imported when they are first needed, for start-up time.
"""

from __future__ import annotations

from functools import partial
from itertools import count
from typing import NamedTuple

from sage_symmetry.closed_forms.expressions import DEAD_ENDS
from sage_symmetry.formulas.operations import add, negate, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.runtime.work import remembered


class OdeFamily(NamedTuple):
    """A value of the unknown, or a relation among its jets. ``conditions`` vanish; they fix adjustable parameters."""

    formula: Tree
    is_explicit: bool
    constants: tuple[str, ...]
    nonzero: tuple[Tree, ...]
    is_general: bool = False
    conditions: tuple[Tree, ...] = ()


class OdeFamilies(NamedTuple):
    members: tuple[OdeFamily, ...]
    exhaustive: bool


@remembered
def ode_families(
    equation: Tree, variable: str, jets: tuple[str, ...], thorough: bool, adjustable: tuple[str, ...] = ()
) -> OdeFamilies:
    from sage_symmetry.closed_forms.odes import solve_ode
    from sage_symmetry.closed_forms.odes.abbreviations import by_abbreviating

    names = (symbol(f"new_constant_{index}") for index in count())
    x, symbols, free = symbol(variable), [*map(symbol, jets)], [*map(symbol, adjustable)]
    solve = partial(solve_ode, x=x, jets=symbols, new_constant=lambda: next(names), thorough=thorough, adjustable=free)
    try:
        expression = to_symbolic(equation)
        found = by_abbreviating(solve, expression, x, symbols) or solve(expression)
        members = [
            OdeFamily(
                from_symbolic(solution.formula),
                solution.value is not None,
                tuple(map(str, solution.constants)),
                tuple(map(from_symbolic, solution.nonzero)),
                solution.is_general,
                tuple(add([from_symbolic(name), negate(from_symbolic(value))]) for name, value in solution.conditions),
            )
            for solution in found
        ]
    except DEAD_ENDS:
        return OdeFamilies((), False)
    return OdeFamilies(tuple(members), found.exhaustive)


@remembered
def inverses(formula: Tree, unknown: str, value: Tree) -> tuple[Tree, ...]:
    """Return values of the unknown at which the formula takes the value; the caller checks what it needs."""
    from sage_symmetry.closed_forms.algebraic import root_candidates

    try:
        roots = root_candidates(to_symbolic(add([formula, negate(value)])), symbol(unknown))
        return tuple(map(from_symbolic, roots or ()))
    except DEAD_ENDS:
        return ()


@remembered
def radical_roots(coefficients: tuple[Tree, ...]) -> tuple[Tree, ...] | None:
    """Return all roots of a polynomial, unless that takes Cardano's formula."""
    from sage_symmetry.closed_forms.algebraic import polynomial_roots

    try:
        roots, complete = polynomial_roots([to_symbolic(entry) for entry in coefficients], cubics=False)
        return tuple(from_symbolic(root) for root, _ in roots) if complete else None
    except DEAD_ENDS:
        return None


@remembered
def field_invariants(field: tuple[tuple[str, Tree], ...], thorough: bool) -> tuple[Tree, ...] | None:
    from sage_symmetry.closed_forms.invariants import first_integrals

    try:
        found = first_integrals({symbol(name): to_symbolic(speed) for name, speed in field}, thorough)
        return None if found is None else tuple(map(from_symbolic, found))
    except DEAD_ENDS:
        return None


def inverse_change(invariants: dict[str, Tree], old: list[str]) -> dict[str, Tree] | None:
    """Solve the definitions of the new variables for the old ones."""
    solved: dict[str, Tree] = {}
    for new, formula in invariants.items():
        formula = with_values(formula, solved)
        options = ((x, inverses(formula, x, Name(new))) for x in old if x not in solved)
        found = next(((x, roots) for x, roots in options if roots), None)
        if found is None:
            return None
        step = {found[0]: min(found[1], key=lambda root: (len(repr(root)), repr(root)))}
        solved = {x: with_values(value, step) for x, value in solved.items()} | step
    return solved
