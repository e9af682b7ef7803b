"""One case of a zero decomposition, and the moves that need no split."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from sage_symmetry.elimination.chain import Chain, EmptyCase, Pair, Swell, initial_and_separant
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree, factors, monic, size, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import may_vanish
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.driver import Case, Finished

# What a rule or a step returns: the cases that replace its own, or ``None`` if it does not apply.
# One that has only changed its own case returns ``[self]``, and one that has found it empty ``[]``.
Outcome = list[Case | Finished] | None
# A rule is given the most terms of the polynomials that it may work with.
Rule = Callable[[int], Outcome]

# Reduction may pass through larger polynomials than it ends with.
HEADROOM = 8
_FACTORING_WORK = 5


@dataclass(frozen=True)
class Pending:
    """
    An equation that is not in the chain yet.

    ``parts`` are its factors that may vanish, once it is reduced; ``failed`` is the allowance that its reduction
    outgrew under the present chain.
    """

    poly: Poly
    parts: tuple[Poly, ...] | None = None
    failed: int = 0


class CaseState(Case):
    """
    A system of equations and inequations. At all times the chain, the pending equations and the inequations
    describe its solutions exactly.

    If ``generic``, parameters are coefficients; otherwise they are unknown constants. An ``allowance`` is the number
    of terms up to which a move is tried.
    """

    def __init__(
        self,
        space: Space,
        ranking: Ranking,
        equations: Iterable[Poly],
        nonzero: Iterable[Poly] = (),
        *,
        generic: bool = False,
    ) -> None:
        self.chain = Chain(space.copy(), ranking, ranks_parameters=not generic)
        self.pending = [Pending(p) for p in equations if p]
        self.required = list(nonzero)
        self.nonzero: dict[Poly, None] = {}
        # Inequations whose factors are not in `nonzero` yet.
        self.unfactored = [*self.required, *_denominators(space)]
        # Coefficients taken as nonzero for generic parameters and arbitrary functions.
        self.assumed: dict[Poly, None] = {}
        # What the original unknowns and parameters were replaced by.
        self.images: dict[str, Rational] = {}
        self._done: set[Pair] = set()
        self._failed: dict[Pair, int] = {}
        self._units: dict[Poly, bool] = {}
        # The searches for simpler equations that the present chain has been through.
        self.searched: set[Any] = set()

    @property
    def space(self) -> Space:
        return self.chain.space

    def copy(self) -> Self:
        twin = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, (list, dict, set, Chain, Space)):
                setattr(twin, name, value.copy())
        return twin

    def extended(self, equations: Iterable[Poly] = (), nonzero: Iterable[Poly] = ()) -> Self:
        """Return a copy with further equations and inequations."""
        twin = self.copy()
        twin.pending += [Pending(p) for p in equations if p]
        twin.unfactored += nonzero
        return twin

    def restarted(self, ranking: Ranking, space: Space | None = None) -> Self:
        """Return a copy at the start of an elimination under another ranking, in a space of its own by default."""
        twin = self.copy()
        twin.pending = [Pending(p) for p in self.equations()]
        twin.restart(space or twin.space, ranking)
        return twin

    def equations(self) -> list[Poly]:
        return self.chain.polynomials() + [entry.poly for entry in self.pending]

    def to_origin(self) -> Substitution:
        """Return the map to a space of the original unknowns."""
        return Substitution(self.space, self.space, rule=self.space.value)

    def original_equations(self) -> list[Poly]:
        """Return equations in the original unknowns that define this branch, in the target of :meth:`to_origin`."""
        return self.equations()

    def origin_denominators(self) -> list[Poly]:
        """Return what must be nonzero for the map to the original unknowns to be defined."""
        return []

    def size(self) -> int:
        return max(map(size, self.equations()), default=0)

    def describe(self) -> str:
        exporter = Exporter(self.space, self.chain.rank)

        def brief(polys: Iterable[Poly], relation: str) -> list[str]:
            short = sorted((p for p in polys if size(p) <= 6), key=size)[:6]
            return [f"{to_text(exporter.equation(p))} {relation} 0" for p in short]

        return ", ".join(brief(self.equations(), "=") + brief(self.nonzero, "!=")) or "the general case"

    def is_unit(self, factor: Poly) -> bool:
        """Whether an irreducible monic polynomial is nonzero on every solution."""
        if self.nonzero and factor in self.nonzero:
            return True
        atoms = self.space.atoms
        if any(atoms[slot].kind == Kind.JET for slot in slots(factor)):
            return False
        if factor not in self._units:
            unit = True
            if may_vanish(self.space, factor, lambda slot: atoms[slot].kind == Kind.VARIABLE):
                arbitrary = any(atoms[slot].kind == Kind.ARBITRARY for slot in self.space.closure(slots(factor)))
                unit = arbitrary or not self.chain.ranks_parameters
                if unit:
                    self.assumed[factor] = None
            self._units[factor] = unit
        return self._units[factor]

    def doubtful_factors(self, p: Poly) -> list[Poly]:
        """Return the factors of ``p`` that may vanish, simplest first."""
        self.chain.work += _FACTORING_WORK * size(p)
        found = [factor for factor, _ in factors(self.space.lift(p)) if not self.is_unit(factor)]
        return sorted(found, key=lambda factor: (size(factor), self._rank_of(factor)))

    def equation_factors(self, p: Poly) -> list[Poly]:
        """Return the factors of a reduced equation, one of which must vanish."""
        return self.doubtful_factors(p)

    def length(self, p: Poly) -> int:
        """Measure an equation by its longest factor that may vanish."""
        return max(map(size, self.equation_factors(p)), default=0)

    def _rank_of(self, p: Poly) -> tuple[Any, ...]:
        leader = self.chain.leader(p)
        return () if leader is None else self.chain.rank(leader) or ()

    def _is_about_constants(self, p: Poly) -> bool:
        return not self.space.variables_of(p) and self.chain.leader(p) is not None

    def _obstacles(self, p: Poly, leader: int) -> list[Poly]:
        """Return the factors that must be nonzero before ``p`` can join the chain."""
        for multiplier in initial_and_separant(p, leader):
            if not multiplier.is_constant() and (found := self.doubtful_factors(multiplier)):
                return found
        return []

    def _absorb_inequations(self, limit: int | None) -> None:
        stale = [factor for factor in self.nonzero if not self.chain.is_reduced(factor)]
        if not stale and not self.unfactored:
            return
        for p in stale:
            del self.nonzero[p]
        waiting, self.unfactored = [*stale, *self.unfactored], []
        for p in waiting:
            try:
                p = self.chain.reduce(p, limit)
            except Swell:
                self.unfactored.append(p)
                continue
            if self.space.vanishes(p):
                raise EmptyCase
            self.nonzero.update(dict.fromkeys(self.doubtful_factors(p)))

    def _prepare_pending(self, allowance: int) -> None:
        prepared: dict[Poly, Pending] = {}
        for entry in self.pending:
            if entry.parts is not None and self.chain.is_reduced(entry.poly):
                if any(part in self.nonzero for part in entry.parts):
                    entry = self._from_parts([part for part in entry.parts if part not in self.nonzero])
            elif entry.failed < allowance:
                try:
                    reduced = self.chain.reduce(entry.poly, max(allowance * HEADROOM, size(entry.poly)))
                except Swell:
                    entry = Pending(entry.poly, None, allowance)
                else:
                    if self.space.vanishes(reduced):
                        continue
                    entry = self._from_parts(self.equation_factors(reduced))
            prepared.setdefault(entry.poly, entry)
        self.pending = list(prepared.values())

    def _from_parts(self, parts: list[Poly]) -> Pending:
        if not parts:
            raise EmptyCase
        product = parts[0]
        for part in parts[1:]:
            product *= part
        return Pending(product, tuple(parts))

    def _ready(self, allowance: int) -> list[tuple[Pending, tuple[Poly, ...]]]:
        return [
            (entry, entry.parts) for entry in self.pending if entry.parts and max(map(size, entry.parts)) <= allowance
        ]

    def _insert_free(self, allowance: int) -> Outcome:
        """Insert the simplest equation that is linear in its leader and needs no split."""
        candidates = []
        for entry, parts in self._ready(allowance):
            leader = self.chain.leader(entry.poly)
            if len(parts) == 1 and leader is not None and degree(entry.poly, leader) == 1:
                candidates.append(((size(entry.poly) > 1, self.chain.rank(leader), size(entry.poly)), leader, entry))
        for _, leader, entry in sorted(candidates, key=lambda candidate: candidate[0]):
            if not self._obstacles(entry.poly, leader):
                self._insert(entry, leader)
                return [self]
        return None

    def _insert(self, entry: Pending, leader: int) -> None:
        chain = self.chain
        self.pending = [
            Pending(other.poly, other.parts) if other.failed else other for other in self.pending if other is not entry
        ]
        self._failed, self.searched = {}, set()
        displaced = chain.insert(monic(entry.poly), leader)
        # A nonlinear element may factor once its tail changes.
        displaced += [
            chain.remove(slot)
            for slot, p in list(chain.elements.items())
            if degree(p, slot) > 1 and not chain.is_reduced(p, skip=slot)
        ]
        unchanged = {*chain.elements, *self.space.variables} - {leader}
        self._done = {pair for pair in self._done if unchanged.issuperset(pair)}
        self.pending += map(Pending, displaced)
        atom = self.space.atoms[leader]
        if leader in self.space.relations:
            self.pending.append(Pending(self._consequence_of_relation(entry.poly, leader)))
        elif atom.kind == Kind.PARAMETER and degree(entry.poly, leader) == 1 and self._is_inside_function(leader):
            self._specialise(entry.poly, leader)

    def _consequence_of_relation(self, p: Poly, slot: int) -> Poly:
        return self.space.reduce(self.space.relations[slot], {slot: p})[0]

    def _is_inside_function(self, slot: int) -> bool:
        return any(slot in self.space.atoms[other].support for other in self.space.functions)

    def _specialise(self, p: Poly, slot: int) -> None:
        """Put a parameter's value into the functions, which may make them dependent or rational."""
        name = self.space.atoms[slot].name
        constant, slope = coefficients(self.chain.remove(slot), slot)
        self.required.append(slope)
        target = Space(self.space.variables, self.space.unknowns)
        value = Substitution(self.space, target)(Rational.of(-constant, slope))
        self.substitute(target, self.chain.ranking, {name: value})
        self.pending.append(Pending((target.value(target.symbol(name)) - value).num))

    def substitute(self, target: Space, ranking: Ranking, values: Mapping[str, Rational]) -> None:
        """Move to another space, replacing some unknowns or parameters by values that live there."""
        move = Substitution(self.space, target, values)
        try:
            self.pending = [Pending(image) for p in self.equations() if (image := move.of_poly(p).num)]
            self.unfactored = [move.of_poly(p).num for p in [*self.nonzero, *self.unfactored]]
            self.required = [move.of_poly(p).num for p in self.required]
            self.assumed = {move.of_poly(p).num: None for p in self.assumed}
            self.images = {**values, **{name: move(image) for name, image in self.images.items()}}
        except ZeroDivisionError:
            raise EmptyCase from None
        self.unfactored += _denominators(target)
        self.nonzero, self._units = {}, {}
        self.restart(target, ranking)

    def restart(self, space: Space, ranking: Ranking) -> None:
        """Begin a new chain; the old one's elements must be pending again."""
        old, self.chain = self.chain, Chain(space, ranking, self.chain.ranks_parameters)
        self.chain.work, self.chain.ceiling = old.work, old.ceiling
        self._done, self._failed, self.searched = set(), {}, set()

    def _open_pairs(self) -> list[Pair]:
        return [pair for pair in self.chain.pairs() if pair not in self._done]

    def _cross_differentiate(self, allowance: int) -> Outcome:
        limit = allowance * HEADROOM
        for pair in sorted(self._open_pairs(), key=self.chain.pair_rank):
            if self._failed.get(pair, 0) >= allowance:
                continue
            try:
                condition = self.chain.reduce(self.chain.integrability_condition(pair, limit), limit)
            except Swell:
                self._failed[pair] = allowance
                continue
            self._done.add(pair)
            if condition:
                self.pending.append(Pending(condition))
                return [self]
        return None

    def free_consequences(self, allowance: int, work: int) -> Iterator[Poly]:
        """Do all that needs no split, up to an amount of work, and yield the reduced equations on the way."""
        seen: set[Poly] = set()
        stop = self.chain.work + work
        while self.chain.work < stop:
            self._prepare_pending(allowance)
            fresh = [entry.poly for entry, _ in self._ready(allowance) if entry.poly not in seen]
            seen.update(fresh)
            yield from fresh
            if not (self._insert_free(allowance) or self._cross_differentiate(allowance)):
                return


def _denominators(space: Space) -> list[Poly]:
    """Return what must be nonzero for the functions of a space to be defined."""
    found = []
    for slot in space.functions:
        atom = space.atoms[slot]
        found += [argument.den for argument in atom.arguments if not argument.den.is_one()]
        if atom.name == "log":
            found.append(atom.arguments[0].num)
    return found
