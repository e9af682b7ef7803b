"""Lower bounds on the rank of linear equations with polynomial coefficients, which need no elimination."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import Any

from sage.arith.misc import next_prime
from sage.rings.finite_rings.finite_field_constructor import GF

from sage_symmetry.elimination.groebner import block_groebner_basis
from sage_symmetry.elimination.linear.completion import Equation, difference, term_count
from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.linear_algebra import SageField, add_multiple
from sage_symmetry.kernel.polynomials import (
    Poly,
    degree,
    factors,
    gcd,
    leading_coefficient,
    size,
    slots,
    split,
)
from sage_symmetry.kernel.separation import depends_on_parameters
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

_FIRST_PRIME = 2**28
_PRIMES = 100
# The products of terms that finding a condition for independence may take, and the longest one worth stating.
_MAX_PRODUCTS = 2_500_000
_MAX_CONDITION = 600
_SHORT = 8


class UnluckyPoint(Exception):
    """The point does not extend to a new slot, or its prime divides a denominator."""


class ModularSpan:
    """The span of some rows at a random point modulo a prime. Rows that are independent there are so in general."""

    def __init__(self, space: Space, prime: int) -> None:
        self._space, self._field, self._random = space, GF(prime), Random(int(prime))
        self._rows: dict[int, dict[int, Any]] = {}
        self._values: dict[int, Any] = {}
        self._extend()

    @staticmethod
    def somewhere(space: Space) -> ModularSpan:
        prime = _FIRST_PRIME
        for _ in range(_PRIMES):
            try:
                return ModularSpan(space, prime := next_prime(prime))
            except UnluckyPoint:
                continue
        raise UnluckyPoint

    def _extend(self) -> None:
        for slot in range(len(self._space.atoms)):
            self._assign(slot)
        # A slot gains a relation when the space meets a finer root or angle.
        if any(self._at(relation, self._values) for relation in self._space.relations.values()):
            raise UnluckyPoint

    def _assign(self, slot: int) -> None:
        if slot in self._values:
            return
        choices = [self._field(self._random.randrange(self._field.order()))]
        if (relation := self._space.relations.get(slot)) is not None:
            # These may be later slots, as exp(x/2) is in the relation of exp(x).
            for other in slots(relation):
                if other != slot:
                    self._assign(other)
            line = self._field["T"]
            roots = line(self._at(relation, {**self._values, slot: line.gen()})).roots()
            choices = sorted(root for root, multiplicity in roots if multiplicity == 1)
        if not choices:
            raise UnluckyPoint
        self._values[slot] = choices[0]

    def _at(self, p: Poly, values: dict[int, Any]) -> Any:
        checkpoint(size(p), 2 * size(p))
        found = self._field.zero()
        for exponents, value in p.dict().items():
            if not self._field(value.denominator()):
                raise UnluckyPoint
            term = self._field(value)
            for slot, power in exponents.sparse_iter():
                term *= values[slot] ** power
            found += term
        return found

    def remainder(self, row: Equation) -> dict[int, Any]:
        self._extend()
        left = {key: value for key, p in row.items() if (value := self._at(p, self._values))}
        for pivot, other in self._rows.items():
            if pivot in left:
                add_multiple(SageField(self._field), left, -left[pivot], other)
        return left

    def add(self, row: Equation) -> bool:
        """Add a row, and return whether it is independent of the others."""
        if left := self.remainder(row):
            self._rows[max(left)] = {key: value / left[max(left)] for key, value in left.items()}
        return bool(left)


def independence_conditions(
    space: Space, rows: list[Equation], clean: Callable[[Equation], Equation], effort: int
) -> list[Poly] | None:
    """
    Return polynomials such that the rows are independent wherever none vanishes identically, if short ones are found.

    The rows are combined until their highest powers of one slot stand in different columns: the weak Popov form of
    Mulders and Storjohann. ``clean`` brings a row to normal form.
    """
    attempts = (_leading_coefficients(space, rows, clean, main, effort) for main in _main_slots(space, rows)[:2])
    return next(filter(None, attempts), None)


def _leading_coefficients(
    space: Space, rows: list[Equation], clean: Callable[[Equation], Equation], main: int, effort: int
) -> list[Poly] | None:
    shifts = _shifts(rows, main)
    placed: dict[int, Equation] = {}
    products = 0

    def head(row: Equation) -> tuple[int, int]:
        return max((degree(p, main) + shifts[key], key) for key, p in row.items())

    for row in rows:
        while row and (column := head(row)[1]) in placed:
            row, placed[column] = sorted((row, placed[column]), key=head, reverse=True)
            other = placed[column]
            ours, theirs = (space.lift(leading_coefficient(one[column], main)) for one in (row, other))
            products += size(theirs) * term_count(row) + size(ours) * term_count(other)
            if products > effort * _MAX_PRODUCTS:
                return None
            common, shift = gcd(ours, theirs), space.poly(main) ** (head(row)[0] - head(other)[0])
            row = clean(difference(quotient(theirs, common), row, quotient(ours, common) * shift, other))
        if not row:
            return None
        placed[column] = row
    found = [leading_coefficient(row[column], main) for column, row in placed.items()]
    return found if max(map(size, found)) <= effort * _MAX_CONDITION else None


def _main_slots(space: Space, rows: list[Equation]) -> list[int]:
    """Return the slots that stay independent of the rest whatever the parameters, those of high degree first."""
    present = {slot for row in rows for p in row.values() for slot in slots(p)}
    present -= {slot for relation in space.relations.values() for slot in slots(relation)}
    flexible = {
        name
        for slot, atom in enumerate(space.atoms)
        if atom.kind == Kind.JET or depends_on_parameters(space, space.poly(slot))
        for name in atom.variables
    }
    free = [slot for slot in sorted(present) if (own := space.atoms[slot].variables) and flexible.isdisjoint(own)]
    return sorted(free, key=lambda slot: -max(degree(p, slot) for p in rows[0].values()))


def _shifts(rows: list[Equation], main: int) -> dict[int, int]:
    """Return degrees to add to the columns, so that the entries of a row come out about level."""
    shifts: dict[int, int] = {}
    for row in rows:
        level = max((degree(p, main) + shifts[key] for key, p in row.items() if key in shifts), default=0)
        shifts.update({key: level - degree(p, main) for key, p in row.items() if key not in shifts})
    return shifts


def simpler_conditions(space: Space, polys: list[Poly], known: list[Poly]) -> list[Poly]:
    """Return what keeps the polynomials from vanishing identically: single parameters, where some suffice."""

    def is_constant(p: Poly) -> bool:
        return all(space.atoms[slot].kind == Kind.PARAMETER for slot in slots(p))

    found = list(known)
    for factor in sorted({f: None for p in polys for f, _ in factors(space.lift(p))}, key=size):
        varying = {slot for slot in slots(factor) if space.atoms[slot].kind == Kind.VARIABLE}
        parts = sorted(split(factor, varying).values(), key=size)
        if varying and all(map(is_constant, parts)) and (short := [p for p in parts[:_SHORT] if size(p) <= _SHORT]):
            basis = block_groebner_basis(space.ring, short, [], [p for p in found if size(p) == 1 and is_constant(p)])
            factor = min((p for p in basis if size(p) == 1), key=lambda p: len(slots(p)), default=factor)
        found.append(factor)
    return found
