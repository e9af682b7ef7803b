"""
Finishing a linear system whose last conditions swell, without eliminating them against each other.

At a random point modulo a prime, the conditions and their derivatives show which single derivatives vanish on all
solutions. The system with those guesses added is far easier. It has the same solutions if the conditions have a rank
as high as the guesses demand, and that is proven exactly, by leading coefficients in one variable (the weak Popov form
of Mulders and Storjohann, J. Symbolic Comput. 35). So an unlucky point only loses the shortcut.
"""

from __future__ import annotations

from collections.abc import Iterable
from random import Random
from typing import TYPE_CHECKING, Any

from sage.rings.finite_rings.finite_field_constructor import GF

from sage_symmetry.elimination.groebner import block_groebner_basis
from sage_symmetry.kernel.polynomials import (
    Poly,
    degree,
    factors,
    gcd,
    leading_coefficient,
    multiply,
    size,
    slots,
    split,
)
from sage_symmetry.kernel.separation import depends_on_parameters
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

if TYPE_CHECKING:
    from sage_symmetry.elimination.linear import Equation, LinearSystem

_PRIME = 2**29 - 3
_POINTS = 20
_MAX_ROWS = 20
_PARTS = 8
_MAX_TERMS = 200_000


class _Span:
    """The span of some equations at a random point modulo a prime."""

    def __init__(self, space: Space, seed: int) -> None:
        self.space, self.field, self.random = space, GF(_PRIME), Random(seed)
        self.rows: dict[int, dict[int, Any]] = {}
        self.values: list[Any] = []

    def has_point(self) -> bool:
        """Give values to any new slots; return whether their relations have roots."""
        line = self.field["T"]
        for slot in range(len(self.values), len(self.space.atoms)):
            choices = [self.field(self.random.randrange(_PRIME))]
            if slot in self.space.relations:
                choices = sorted(line(self._at(self.space.relations[slot], line.gen())).roots(multiplicities=False))
            if not choices:
                return False
            self.values.append(choices[0])
        return True

    def _at(self, p: Poly, others: Any = 0) -> Any:
        found = self.field.zero()
        for exponents, value in p.dict().items():
            term = self.field(value)
            for slot, power in exponents.sparse_iter():
                term *= (self.values[slot] if slot < len(self.values) else others) ** power
            found += term
        return found

    def remainder(self, equation: Equation) -> dict[int, Any]:
        row = {key: self._at(p) for key, p in equation.items()}
        for pivot, other in self.rows.items():
            if factor := row.get(pivot):
                row.update({key: row.get(key, 0) - factor * value for key, value in other.items()})
        return {key: value for key, value in row.items() if value}

    def add(self, equation: Equation) -> bool:
        """Add an equation, and return whether it was independent of the others."""
        row = self.remainder(equation)
        if row:
            self.rows[max(row)] = {key: value / row[max(row)] for key, value in row.items()}
        return bool(row)


def _terms(equation: Equation) -> int:
    return sum(map(size, equation.values()))


def _independent_rows(system: LinearSystem, span: _Span, conditions: list[Equation]) -> list[Equation] | None:
    """Return conditions and derivatives of them that span all the others at the point, if there are few."""
    rows: list[Equation] = []
    waiting: list[tuple[Equation, int | None]] = [(condition, None) for condition in conditions]
    columns = {key for condition in conditions for key in condition}
    while waiting:
        checkpoint()
        equation, position = waiting.pop(min(range(len(waiting)), key=lambda index: _terms(waiting[index][0])))
        equation = system.reduce(equation if position is None else system.differentiate(equation, position))
        if _terms(equation) > _MAX_TERMS or len(rows) > _MAX_ROWS or not span.has_point():
            return None
        columns.update(equation)
        if span.add(equation):
            rows.append(equation)
            waiting += [(equation, position) for position in range(len(system.derivatives.variables))]
        if len(rows) == len(columns) and _are_closed(system, columns):
            break
    return rows


def _are_closed(system: LinearSystem, columns: set[int]) -> bool:
    """Whether the derivatives of some parametric derivatives reduce to these again."""
    return all(columns.issuperset(system.normal_form(key)) for key in _derivatives_of(system, columns))


def _derivatives_of(system: LinearSystem, keys: Iterable[int]) -> list[int]:
    table = system.derivatives
    return [
        key + step for key in keys for step, depends in zip(table.steps, table.depends[table.number(key)]) if depends
    ]


def _main_slot(space: Space, rows: list[Equation]) -> int | None:
    """Return the slot of highest degree among those that stay independent of the rest, whatever the parameters."""
    present = {slot for row in rows for p in row.values() for slot in slots(p)}
    bound = {slot for relation in space.relations.values() for slot in slots(relation)}
    flexible = {
        name
        for slot, atom in enumerate(space.atoms)
        if atom.kind == Kind.JET or depends_on_parameters(space, space.poly(slot))
        for name in atom.variables
    }
    free = [
        s for s in sorted(present - bound) if space.atoms[s].variables and flexible.isdisjoint(space.atoms[s].variables)
    ]
    return max(free, key=lambda slot: max(degree(p, slot) for p in rows[0].values()), default=None)


def _leading_coefficients(system: LinearSystem, rows: list[Equation], main: int) -> list[Poly] | None:
    """Combine the rows until they lead in different columns. Return what is nonzero if the rows are independent."""
    lift = system.space.lift
    shifts = _shifts(rows, main)
    placed: dict[int, Equation] = {}

    def head(row: Equation) -> tuple[int, int]:
        return max((degree(p, main) + shifts[key], key) for key, p in row.items())

    for row in rows:
        while row and _terms(row) <= _MAX_TERMS and (column := head(row)[1]) in placed:
            if head(row) < head(placed[column]):
                row, placed[column] = placed[column], row
            other = placed[column]
            a, b = (lift(leading_coefficient(equation[column], main)) for equation in (row, other))
            common = gcd(a, b)
            a, b = a // common * system.space.poly(main) ** (head(row)[0] - head(other)[0]), b // common
            zero = 0 * a
            pairs = (
                (key, multiply(lift(row.get(key, zero)), b) - multiply(lift(other.get(key, zero)), a))
                for key in sorted({*row, *other})
            )
            row = system.clean({key: p for key, p in pairs if p})
        if not row or _terms(row) > _MAX_TERMS:
            return None
        placed[column] = row
    return [leading_coefficient(row[column], main) for column, row in placed.items()]


def _shifts(rows: list[Equation], main: int) -> dict[int, int]:
    """Return degrees to add to the columns, so that the entries of a row come out about level."""
    shifts: dict[int, int] = {}
    for row in rows:
        level = max((degree(p, main) + shifts[key] for key, p in row.items() if key in shifts), default=0)
        shifts.update({key: level - degree(p, main) for key, p in row.items() if key not in shifts})
    return shifts


def _simpler_conditions(system: LinearSystem, polys: list[Poly]) -> list[Poly]:
    """Return what keeps the polynomials from vanishing identically: single parameters, where some suffice."""
    space = system.space

    def is_constant(p: Poly) -> bool:
        return all(space.atoms[slot].kind == Kind.PARAMETER for slot in slots(p))

    found = [p for p in system.pivots if is_constant(p)]
    for factor in sorted({f: None for p in polys for f, _ in factors(space.lift(p))}, key=size):
        varying = {slot for slot in slots(factor) if space.atoms[slot].kind == Kind.VARIABLE}
        parts = list(split(factor, varying).values())
        if system.modulus is None and varying and all(map(is_constant, parts)):
            short = sorted(parts, key=size)[:_PARTS]
            basis = block_groebner_basis(space.ring, short, [], [p for p in found if is_constant(p)])
            factor = min((p for p in basis if size(p) == 1), key=lambda p: len(slots(p)), default=factor)
        found.append(factor)
    return found


def completed_by_rank(system: LinearSystem, conditions: list[Equation]) -> LinearSystem | None:
    """Return the passive form of a system with further conditions, which are all that keeps it from being passive."""
    space = system.space
    span = next((span for seed in range(_POINTS) if (span := _Span(space, seed)).has_point()), None)
    if span is None or space.identities:
        return None
    rows = _independent_rows(system, span, conditions)
    if not rows:
        return None
    columns = {key for row in rows for key in row}
    one = space.ring.one()
    first = _derivatives_of(system, columns)
    candidates = sorted({*columns, *first, *_derivatives_of(system, first)})
    forms = {key: system.reduce({key: one}) for key in candidates}
    guesses = [{key: one} for key, form in forms.items() if form and span.has_point() and not span.remainder(form)]
    main = _main_slot(space, rows)
    if not guesses or main is None or not all(columns.issuperset(forms[key]) for (key,) in guesses):
        return None
    easier = system.with_equations([*guesses, *conditions])
    if sum(easier.source(key) is None for key in columns) < len(columns) - len(rows):
        return None
    nonzero = _leading_coefficients(system, rows, main)
    if nonzero is None:
        return None
    easier.divide_by(_simpler_conditions(easier, nonzero))
    return easier
