"""
The rules that simplify or split one case of a zero decomposition.

The scheme is Ritt's and Wu's, with Rosenfeld's lemma for the final chain, factorisation at every step, and
Reid's order of work: whatever needs no split and is short goes first.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from sage_symmetry.elimination.case_state import HEADROOM, CaseState, Outcome, Pending, Rule
from sage_symmetry.elimination.chain import EmptyCase, Swell
from sage_symmetry.elimination.irreducible import splitting_polynomials
from sage_symmetry.elimination.shortcuts.closure import simpler_consequences
from sage_symmetry.elimination.shortcuts.other_rankings import short_consequence
from sage_symmetry.errors import TooLargeError
from sage_symmetry.kernel.polynomials import Poly, degree, size, slots, split
from sage_symmetry.kernel.separation import are_independent, degeneracies, varying_slots
from sage_symmetry.kernel.space import Kind
from sage_symmetry.runtime.driver import EPOCH, Case, Finished
from sage_symmetry.runtime.limits import checkpoint

# Work is tried with polynomials of at most this many terms first, then with ever more.
_FIRST_ALLOWANCE = 24
_GROWTH = 4
_ACTIONS_PER_STEP = 40
# Splitting on a factor of this many terms is cheaper than any search for a better one.
_SHORT = 4


class Branch(CaseState):
    """
    A case on its way to irreducible, passive chains. Its leaves are branches too.

    A leaf ``is_open`` if it outgrew ``size_limit`` or the computation's budget. With a size limit, ``ancestors`` are
    the cases that it came from, just before each split, and ``trail`` is the choice made at each.
    """

    takes_shortcuts = True

    def __init__(self, *arguments: Any, size_limit: int | None = None, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.size_limit = size_limit
        self.is_open = False
        # Whether the last action had no short equation to work with.
        self.is_strained = False
        self.trail: tuple[Any, ...] = ()
        self.ancestors: tuple[Any, ...] = ()

    def work(self) -> int:
        return self.chain.work

    def abandon(self) -> Finished:
        leaf = self.copy()
        leaf.is_open = True
        return Finished(leaf)

    def step(self) -> list[Case | Finished]:
        branch = self.copy()
        try:
            for _ in range(_ACTIONS_PER_STEP):
                checkpoint()
                outcomes = branch._act()
                if outcomes is not None:
                    return branch._as_parent_of(outcomes)
                if branch.work() > self.work() + EPOCH:
                    break
        except EmptyCase:
            return []
        except TooLargeError:
            # A derived value of an exponent, such as 1/20011, must not cost the other cases.
            return [self.abandon()]
        return [branch]

    def _as_parent_of(self, outcomes: list[Case | Finished]) -> list[Case | Finished]:
        if self.size_limit is not None and len(outcomes) > 1:
            ancestors, self.ancestors = (*self.ancestors, self), ()
            for index, child in enumerate(outcomes):
                if isinstance(child, Branch):
                    child.trail, child.ancestors = (*self.trail, index), ancestors
        return outcomes

    def _act(self) -> list[Case | Finished] | None:
        """Take one action; return the outcomes if it ends this branch."""
        allowance = _FIRST_ALLOWANCE
        while True:
            self.is_strained = allowance > _FIRST_ALLOWANCE
            self._absorb_inequations(allowance * HEADROOM)
            self._prepare_pending(allowance)
            for rule in self._rules():
                outcome = rule(allowance)
                if outcome is not None:
                    return None if outcome == [self] else outcome
            if not self.pending and not self.unfactored and not self._open_pairs():
                return self._finish()
            allowance *= _GROWTH
            if self.size_limit is not None and allowance > self.size_limit:
                return [self.abandon()]

    def _rules(self) -> list[Rule]:
        return [
            self._separate,
            self._insert_free,
            self._split_cheaply,
            self._cross_differentiate,
            self._search,
            self._split,
        ]

    def _separate(self, allowance: int) -> Outcome:
        """Split an equation by the variables that none of its unknowns depends on."""
        space = self.space
        for entry in sorted(self.pending, key=lambda entry: size(entry.poly)):
            if entry.parts is None or len(entry.parts) > 1:
                continue
            inside = [space.atoms[slot] for slot in space.closure(slots(entry.poly))]
            bound = {name for atom in inside if atom.kind == Kind.JET for name in atom.variables}
            free = space.variables_of(entry.poly) - bound
            if not free:
                continue
            (p,) = space.reduce_jointly([entry.poly])
            chosen = varying_slots(space, [p], free)
            coordinates = [space.variable(name) for name in sorted(free)]
            if not are_independent(space, chosen, coordinates):
                continue
            groups = split(p, chosen)
            conditions = [self.chain.reduce(found) for found in degeneracies(space, groups, coordinates)]
            if not all(conditions):
                continue
            undecided = [factor for condition in conditions for factor in self.doubtful_factors(condition)]
            if undecided:
                # What is known about the parameters, and all that is shorter, may make the split needless.
                others = [other.poly for other in self.pending if other.parts and self._is_about_constants(other.poly)]
                if size(p) > allowance or others:
                    continue
                return self._either(undecided[0])
            self.pending.remove(entry)
            self.pending += [Pending(groups[monomial]) for monomial in sorted(groups)]
            return [self]
        return None

    def _either(self, factor: Poly) -> list[Case | Finished]:
        return [self.extended(nonzero=[factor]), self.extended(equations=[factor])]

    def _one_of(self, polys: list[Poly]) -> list[Case | Finished]:
        return [self.extended([p], polys[:index]) for index, p in enumerate(polys)]

    def _split_cheaply(self, allowance: int) -> Outcome:
        """Split on short factors and on conditions for constants, which keep all cases simple."""
        candidates = []
        for entry, parts in self._ready(allowance):
            leader = self.chain.leader(entry.poly)
            if len(parts) > 1:
                varying = [part for part in parts if not self._is_about_constants(part)]
                if len(varying) < 2 or size(parts[-1]) <= _SHORT:
                    candidates.append((sum(map(size, parts)), entry))
            elif (
                leader is not None
                and (degree(entry.poly, leader) == 1 or self._is_about_constants(entry.poly))
                and all(map(self._is_about_constants, self._obstacles(entry.poly, leader)))
            ):
                candidates.append((2 * size(entry.poly), entry))
        return self._split_on(min(candidates, key=lambda candidate: candidate[0])[1]) if candidates else None

    def _search(self, allowance: int) -> Outcome:
        """Before a split whose cases would all swell, try the shortcuts. They are optional, and entered only here."""
        if not self.takes_shortcuts:
            return None
        ready = self._ready(allowance)
        if not ready or any(size(parts[-1]) <= _SHORT for _, parts in ready):
            return None
        found = []
        if "closure" not in self.searched and all(len(parts) == 1 for _, parts in ready):
            self.searched.add("closure")
            with suppress(Swell):
                found = simpler_consequences(
                    self.chain, [entry.poly for entry in self.pending if entry.parts], self.length
                )
        if not found and allowance not in self.searched and allowance <= _FIRST_ALLOWANCE * _GROWTH:
            self.searched.add(allowance)
            shortest = min(max(map(size, parts)) for _, parts in ready)
            if shortest // 2 >= _SHORT:
                found = list(filter(None, [short_consequence(self, allowance, shortest // 2)]))
        self.pending += map(Pending, found)
        return [self] if found else None

    def _split(self, allowance: int) -> Outcome:
        """Take the most promising equation that needs cases: its factors, or those of its initial and separant."""
        candidates: list[tuple[tuple[Any, ...], Pending]] = []
        atoms = self.space.atoms
        for entry, parts in self._ready(allowance):
            p, leader = entry.poly, self.chain.leader(entry.poly)
            if len(parts) > 1:
                candidates.append(((0, sum(map(size, parts)), self._rank_of(p)), entry))
            elif leader is not None:
                # Equations in few unknowns tend to form a small system of their own.
                unknowns = len({atoms[slot].name for slot in slots(p) if atoms[slot].kind == Kind.JET})
                candidates.append(((1, unknowns, self.chain.rank(leader), degree(p, leader), size(p)), entry))
        if candidates:
            return self._split_on(min(candidates, key=lambda candidate: candidate[0])[1])
        stuck = [entry for entry in self.pending if entry.parts and self.chain.leader(entry.poly) is None]
        # A relation among the coefficients that separation could not decide is never guessed at.
        return [self.abandon()] if any(size(entry.poly) <= allowance for entry in stuck) else None

    def _split_on(self, entry: Pending) -> Outcome:
        leader = self.chain.leader(entry.poly)
        assert entry.parts is not None
        if len(entry.parts) > 1:
            # This case keeps the product, as it becomes the ancestor of the others.
            rest = self.copy()
            rest.pending.remove(entry)
            return rest._one_of(list(entry.parts))
        assert leader is not None
        obstacles = self._obstacles(entry.poly, leader)
        if obstacles:
            return self._either(obstacles[0])
        self._insert(entry, leader)
        return [self]

    def _finish(self) -> list[Case | Finished]:
        for leader in self.chain.leaders():
            self.chain.reducer(leader)
        parts = splitting_polynomials(self.chain, list(self.nonzero))
        if parts:
            return [self.extended([part]) for part in parts]
        for leader, p in list(self.chain.elements.items()):
            # Formulas that come later may hold a solved parameter inside a function.
            if self.space.atoms[leader].kind == Kind.PARAMETER and degree(p, leader) == 1:
                self.images[self.space.atoms[leader].name] = self.chain.normal_form(self.space.value(leader))
        self.ancestors = ()
        return [Finished(self)]
