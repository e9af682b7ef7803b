"""
Finishing a linear system whose last conditions swell, without eliminating them against each other.

At a random point modulo a prime, the conditions and their derivatives show which single derivatives vanish on all
solutions. The system with those guesses added is far easier. If it leaves as many derivatives free as the rank of the
conditions allows, it has the same solutions. An unlucky point can only lower that rank, and so lose the shortcut.
"""

from __future__ import annotations

from collections.abc import Iterable

from sage_symmetry.elimination.linear.completion import Equation, LinearSystem, term_count
from sage_symmetry.elimination.linear.modular_rank import (
    ModularSpan,
    UnluckyPoint,
    independence_conditions,
    simpler_conditions,
)
from sage_symmetry.kernel.polynomials import Poly, factors, size, slots
from sage_symmetry.kernel.space import Kind
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.runtime.work import within

# The work from which one division counts as swelling, and what elimination may take to state its assumptions.
_STEP_WORK = 80_000
_PATIENCE = 400_000
# The terms of a factor that is too long to be a readable assumption.
_LONG_DIVISOR = 6
# How much harder a condition is sought if elimination is the only other way to it.
_NEEDED = 10
# The derivatives in all conditions together, and the terms of one condition.
_MAX_COLUMNS = 40
_MAX_TERMS = 200_000
# An order above that of every leader.
_FAR = 200


def _derivatives_of(system: LinearSystem, keys: Iterable[int], order: int = 1) -> list[int]:
    table = system.derivatives
    pairs = ((key, zip(table.steps, table.depends[table.number(key)])) for key in keys)
    return [key + order * step for key, steps in pairs for step, depends in steps if depends]


def _seems_finite(system: LinearSystem) -> bool:
    """Whether each derivative in the deferred conditions has only finitely many free derivatives."""
    columns = {key for condition in system.deferred for key in condition}
    return all(system.source(key) is not None for key in _derivatives_of(system, columns, _FAR))


def _independent_rows(system: LinearSystem, span: ModularSpan, conditions: list[Equation]) -> list[Equation]:
    """Return conditions and derivatives of them that are independent at the point, or none if they are many."""
    rows: list[Equation] = []
    waiting: list[tuple[Equation, int | None]] = [(condition, None) for condition in conditions]
    columns = {key for condition in conditions for key in condition}
    highest = _FAR if _seems_finite(system) else system.derivatives.order(max(columns))
    while waiting:
        checkpoint()
        row, position = waiting.pop(min(range(len(waiting)), key=lambda index: term_count(waiting[index][0])))
        row = system.reduce(row if position is None else system.differentiate(row, position))
        if row and system.derivatives.order(max(row)) > highest:
            continue
        columns.update(row)
        if term_count(row) > _MAX_TERMS or len(columns) > _MAX_COLUMNS:
            return []
        if span.add(row):
            rows.append(row)
            waiting += [(row, position) for position in range(len(system.derivatives.variables))]
        if len(rows) == len(columns):
            break
    return rows


def _guesses(system: LinearSystem, span: ModularSpan, columns: set[int]) -> list[Equation]:
    """Return the derivatives near the columns that are combinations of the rows at the point."""
    table, one = system.derivatives, system.space.ring.one()
    first = _derivatives_of(system, columns)
    found: list[int] = []
    for key in sorted({*columns, *first, *_derivatives_of(system, first)}):
        if any(table.number(key) == table.number(low) and table.derives(key, low) for low in found):
            continue
        if (form := system.reduce({key: one})) and columns.issuperset(form) and not span.remainder(form):
            found.append(key)
    return [{key: one} for key in found]


def completed_by_rank(system: LinearSystem, must_state: bool) -> LinearSystem | None:
    """Return the passive form of a system, by the rank of its deferred conditions."""
    space, conditions = system.space, system.deferred
    if space.identities or space.whole_angles:
        return None
    try:
        span = ModularSpan.somewhere(space)
        rows = _independent_rows(system, span, conditions)
        columns = {key for row in rows for key in row}
        guesses = _guesses(system, span, columns)
    except UnluckyPoint:
        return None
    if not guesses:
        return None
    inside = space.closure({slot for row in rows for p in row.values() for slot in slots(p)})
    data = [slot for slot in inside if space.atoms[slot].kind in (Kind.PARAMETER, Kind.JET, Kind.ARBITRARY)]
    # The point ignores a modulus, so there these conditions are also the proof of the rank.
    nonzero = independence_conditions(space, rows, system.clean, _NEEDED if must_state else 1) if data else []
    if nonzero is None and (must_state or system.modulus or space.unknowns):
        return None
    easier = system.copy()
    easier.complete(guesses)
    if sum(easier.source(key) is None for key in columns) < len(columns) - len(rows):
        return None
    if nonzero is None:
        easier.unstated = data
    else:
        easier.assume_nonzero(nonzero if system.modulus else simpler_conditions(space, nonzero, list(easier.pivots)))
    return easier


def _by_elimination(system: LinearSystem) -> LinearSystem:
    system = system.copy()
    system.complete()
    return system


def _plainest(states: list[tuple[LinearSystem, Poly | None]]) -> LinearSystem | None:
    """Return the last finite state before a long divisor. Each is given with the divisor that was taken in it."""
    found = None
    for state, divisor in states:
        if _seems_finite(state):
            found = state
            if divisor is not None and any(size(factor) > _LONG_DIVISOR for factor, _ in factors(divisor)):
                break
    return found


def completed(system: LinearSystem, must_state: bool = True) -> LinearSystem:
    """
    Return the passive form of a system: by elimination, or by ranks once that swells. The system is used up.

    Unless it ``must_state`` all of them as pivots, one condition on the parameters may be left ``unstated``.
    """
    states: list[tuple[LinearSystem, Poly | None]] = []
    while system.deferred:
        before = system.copy()
        states.append((before, divisor := within(_STEP_WORK, system.divide)))
        if divisor is not None:
            continue
        found = None
        if (plain := _plainest(states)) is not None:
            found = completed_by_rank(plain, must_state) or _by_elimination(before)
        elif sum(divisor is None for _, divisor in states) == 1:
            # With infinitely many free derivatives the guesses may help little, so they get one limited try.
            found = within(2 * _PATIENCE, completed_by_rank, before, must_state)
        if found is not None and found.unstated:
            return within(_PATIENCE, _by_elimination, before) or found
        if found is not None:
            return found
        system = before.copy()
        system.divide()
    system.complete()
    return system
