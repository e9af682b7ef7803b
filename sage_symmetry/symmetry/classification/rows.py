"""
Merging the regions of a partition into the rows of a table, each with conditions that describe it exactly.

A row takes the equations of its most general region. These have further solutions, both special ones and those where
a leading coefficient vanishes. Each irreducible piece of them that belongs to another row is cut out by an inequation
that holds throughout the row, or by a further equation. A region that stands in the way of both goes to another row.

Nothing here depends on what the regions' sizes measure.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import essential_inequations, generality, into_leaf
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.kernel.polynomials import Poly, degree, resultant, size
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.driver import run
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.classification.partition import OPEN, Region, coarsened

# Polynomials of which at least one does not vanish identically.
Inequation = tuple[Poly, ...]

# An intersection that needs longer polynomials or more work counts as not empty.
_SIZE_LIMIT = 100
_WORK = 20 * MILLION
# The work of a first attempt, without the shortcuts of elimination.
_PLAIN_WORK = MILLION
# Resultants are taken of equations with at most this many terms, and this product of degrees.
_SHORT, _LOW_DEGREE = 20, 6


@dataclass
class TableRow:
    """
    The union of some regions of one size, which is the set of solutions of ``equations`` and ``inequations``.

    The ``further`` equations follow from the others wherever no leading coefficient vanishes, and hold there too.
    ``outside`` lists the pieces that the inequations cut out: the region of each, and the inequations that it fails.
    """

    regions: list[Region]
    space: Space
    equations: list[Poly]
    inequations: list[Inequation]
    outside: list[tuple[Region, list[Inequation]]] = field(default_factory=list)
    further: list[Poly] = field(default_factory=list)

    @property
    def head(self) -> Region:
        return self.regions[0]

    def abbreviated(self, later: Mapping[Region, int]) -> tuple[list[Inequation], list[int]]:
        """Return fewer inequations, and the numbers of later rows whose exclusion stands for the others."""
        kept: list[Inequation] = [inequation for inequation in self.inequations if len(inequation) == 1]
        for region, failed in self.outside:
            if region not in later and set(kept).isdisjoint(failed):
                kept.append(failed[0])
        return kept, sorted({later[region] for region, failed in self.outside if set(kept).isdisjoint(failed)})


class _Obstacle(NamedTuple):
    """Regions that cannot stay whole in a row, and perhaps an inequation whose zeros in them belong in another."""

    guests: list[Region]
    inequation: Inequation = ()


def _decomposed(start: Branch) -> list[Branch]:
    start.is_open, start.size_limit = False, _SIZE_LIMIT
    # Most intersections are easy, and a shortcut that fails would cost more than all the rest of the table.
    plain = start.copy()
    plain.takes_shortcuts = False
    leaves = within(_PLAIN_WORK, run, [plain])
    if leaves is None or any(leaf.is_open for leaf in leaves):
        start.takes_shortcuts = True
        leaves = within(_WORK, run, [start])
    return [start.abandon().value] if leaves is None else leaves


def _resultants(leaf: Branch) -> list[Poly]:
    """Eliminate each leader from the pairs of short equations that share it."""
    short = [leaf.space.lift(p) for p in leaf.chain.polynomials() if size(p) <= _SHORT]
    found = [
        resultant(p, q, leaf.space.poly(slot))
        for p, q in combinations(short, 2)
        for slot in leaf.chain.leaders()
        if 0 < degree(p, slot) * degree(q, slot) <= _LOW_DEGREE
    ]
    return [p for p in found if p and size(p) <= _SIZE_LIMIT]


def _under_other_rankings(leaf: Branch) -> list[Branch]:
    """Decompose a leaf again for each of several functions, eliminating the others."""
    names = list(leaf.space.unknowns)
    if leaf.is_open or len(names) < 2:
        return []
    parts = []
    for name in names:
        others = tuple(other for other in names if other != name)
        start = leaf.restarted(Ranking(leaf.chain.ranking.derivations, (others, (name,))))
        start.nonzero, start.unfactored = {}, essential_inequations(leaf)
        parts += _decomposed(start)
    return parts


class Partition:
    """Answers questions about the regions into which ``root`` was split, with all polynomials in one space."""

    def __init__(self, root: Branch, regions: Iterable[Region]) -> None:
        self.regions = sorted(coarsened(list(regions)), key=lambda region: generality(region.leaf))
        self._common = Branch(root.space, root.chain.ranking, [])
        self.space = self._common.space
        self._required = self._factors(root.unfactored)
        self._equations = {region: self._collected(region.leaf, region.leaf.equations()) for region in self.regions}
        self._pieces: dict[tuple[Region, Inequation], list[Branch]] = {}
        self._probes: dict[Branch, tuple[Branch, Substitution]] = {}
        self._vanishing: dict[tuple[Branch, Poly], bool] = {}
        self._eliminants: dict[Branch, list[Poly]] = {}

    def _collected(self, leaf: Branch, polys: Iterable[Poly]) -> list[Poly]:
        for name in leaf.space.variables:
            self.space.variable(name)
        move = Substitution(leaf.space.copy(), self.space)
        return [move.of_poly(p).num for p in polys]

    def _factors(self, polys: Iterable[Poly]) -> list[Poly]:
        return list(dict.fromkeys(factor for p in polys for factor in self._common.doubtful_factors(p)))

    def _on(self, leaf: Branch, polys: Iterable[Poly]) -> tuple[Branch, list[Poly]]:
        """Return the working copy of a leaf, and those of the polynomials that are defined there."""
        if leaf not in self._probes:
            probe = leaf.copy()
            self._probes[leaf] = probe, into_leaf(self.space, probe)
        (probe, move), moved = self._probes[leaf], []
        for name in self.space.variables:
            probe.space.variable(name)
        for p in polys:
            with suppress(ZeroDivisionError):
                moved.append(move.of_poly(p).num)
        return probe, [probe.space.lift(p) for p in moved]

    def _vanishes(self, p: Poly, leaf: Branch) -> bool:
        if (leaf, p) not in self._vanishing:
            probe, moved = self._on(leaf, [p])
            self._vanishing[leaf, p] = any(q in probe.equations() or probe.chain.implies(q) for q in moved)
        return self._vanishing[leaf, p]

    def _vanish(self, polys: Sequence[Poly], leaf: Branch) -> bool:
        return all(self._vanishes(p, leaf) for p in polys)

    def _remainders(self, polys: Iterable[Poly], leaf: Branch) -> list[Poly]:
        probe, moved = self._on(leaf, polys)
        return self._collected(probe, [q for p in moved if (q := probe.chain.reduce(p))])

    def _zeros(self, polys: Sequence[Poly], region: Region) -> list[Branch]:
        """Return the pieces of a region on which the polynomials vanish. An open piece may be empty."""
        key = region, tuple(polys)
        if key not in self._pieces:
            probe, moved = self._on(region.leaf, polys)
            if self._vanish(polys, region.leaf):
                self._pieces[key] = [region.leaf]
            elif any(p and not probe.doubtful_factors(p) for p in moved):
                self._pieces[key] = []
            else:
                self._pieces[key] = _decomposed(probe.extended(moved))
        return self._pieces[key]

    def _holds(self, inequation: Inequation, regions: list[Region]) -> bool:
        # A region on which it fails throughout settles this without an elimination.
        if any(self._vanish(inequation, region.leaf) for region in regions):
            return False
        return not any(self._zeros(inequation, region) for region in regions)

    def _own_inequations(self, region: Region) -> list[Poly]:
        return self._factors(self._collected(region.leaf, [*region.leaf.nonzero, *region.leaf.unfactored]))

    def _eliminated(self, leaf: Branch) -> list[Poly]:
        """Return further equations of a leaf, which the solutions with a vanishing leading coefficient may fail."""
        if leaf not in self._eliminants:
            found = [] if leaf.is_open else self._collected(leaf, _resultants(leaf))
            for part in _under_other_rankings(leaf):
                found += self._collected(part, part.chain.polynomials())
            self._eliminants[leaf] = sorted((p for p in self._factors(found) if self._vanishes(p, leaf)), key=size)
        return self._eliminants[leaf]

    def solutions(self, row: TableRow) -> list[Branch]:
        """Return the pieces of the solutions of a row's equations alone."""
        equations = row.equations + row.further
        return _decomposed(Branch(self.space, self._common.chain.ranking, equations))

    def alone(self, region: Region) -> TableRow:
        """Return a row of one region, with all the inequations that its derivation needed."""
        return TableRow([region], self.space, self._equations[region], [(p,) for p in self._own_inequations(region)])

    def _customary(self, regions: list[Region], heads: list[Region]) -> list[Poly]:
        """Return the leading coefficients, the class's requirements and single further conditions of special rows."""
        head = regions[0]
        candidates = self._collected(head.leaf, essential_inequations(head.leaf))
        for other in heads:
            if other is not head and self._vanish(self._equations[head], other.leaf):
                further = self._remainders(self._equations[other], head.leaf)
                if len(further) == 1:
                    candidates += further
        found = [p for p in self._factors(candidates) if self._holds((p,), regions)]
        for p in self._required:
            if p not in found and not set(self._factors(self._remainders([p], head.leaf))) <= set(found):
                found.append(p)
        return found

    def _candidates(self, piece: Branch, head: Region, known: list[Poly], more: list[Poly]) -> Iterator[Inequation]:
        """Yield inequations that fail on a piece, the simple ones first. The last is the weakest."""
        own = self._collected(piece, piece.equations())
        polys = [*known, *own, *self._remainders([*known, *own], head.leaf), *self._own_inequations(head), *more]
        vanishing = [p for p in self._factors(polys) if self._vanishes(p, piece) and not self._vanishes(p, head.leaf)]
        vanishing.sort(key=lambda p: (size(p), p.degree()))
        yield from ((p,) for p in vanishing)
        if named := [p for p in vanishing if p in self._factors(known)]:
            yield tuple(named)
        yield tuple(vanishing)

    def _shortened(self, inequation: Inequation, regions: list[Region]) -> Inequation:
        for p in reversed(inequation):
            rest = tuple(q for q in inequation if q != p)
            if rest and self._holds(rest, regions):
                inequation = rest
        return inequation

    def _cutting_out(self, piece: Branch, known: list[Poly], regions: list[Region]) -> tuple[Inequation, bool]:
        """Return an inequation that fails on a piece, and whether it holds on the regions. Else it is the weakest."""
        for is_thorough in (False, True):
            more = self._eliminated(piece) if is_thorough else []
            for inequation in self._candidates(piece, regions[0], known, more):
                if self._holds(inequation, regions):
                    return self._shortened(inequation, regions), True
        return inequation, False

    def _described(
        self, regions: list[Region], heads: dict[Region, Region], further: list[Poly]
    ) -> TableRow | _Obstacle:
        """Return the row of some regions, or those of them that must leave it. ``heads`` gives each region's row."""
        head, *guests = regions
        if head.failure == OPEN:
            # Its conditions are no chain, and too long to be compared with others.
            return self.alone(head)
        equations = self._equations[head]
        customary = [(p,) for p in self._customary(regions, list(dict.fromkeys(heads.values())))]
        pieces = [
            (other, piece)
            for other in self.regions
            if other not in regions and not any(self._vanish(inequation, other.leaf) for inequation in customary)
            for piece in self._zeros(equations + further, other)
        ]
        added: list[Inequation] = []
        for other, piece in sorted(pieces, key=lambda pair: generality(pair[1])):
            if any(self._vanish(inequation, piece) for inequation in customary + added):
                continue
            inequation, holds = self._cutting_out(piece, self._equations[heads[other]], regions)
            if holds:
                added.append(inequation)
                continue
            for p in self._eliminated(head.leaf):
                if p not in further and not self._vanishes(p, piece):
                    strangers = [guest for guest in guests if not self._vanishes(p, guest.leaf)]
                    return _Obstacle(strangers) if strangers else self._described(regions, heads, [*further, p])
            if met := [guest for guest in guests if self._zeros(inequation, guest)]:
                return _Obstacle(met, inequation if other.size() == head.size() else ())
            return _Obstacle(guests) if guests else self.alone(head)
        outside = [(other, [q for q in customary + added if self._vanish(q, piece)]) for other, piece in pieces]
        # A later inequation may have made an earlier one needless.
        for inequation in list(added):
            if all(failed != [inequation] for _, failed in outside):
                added.remove(inequation)
                outside = [(other, [q for q in failed if q != inequation]) for other, failed in outside]
        return TableRow(regions, self.space, equations, customary + added, outside, further)

    def _grouped(self, barred: set[tuple[Region, Region]]) -> list[list[Region]]:
        """Put each region into the most special earlier row that has its size and whose equations it satisfies."""
        groups: list[list[Region]] = []
        for region in self.regions:
            hosts = [
                group
                for group in groups
                if region.failure != OPEN
                and group[0].size() == region.size()
                and (region, group[0]) not in barred
                and self._vanish(self._equations[group[0]], region.leaf)
            ]
            if hosts:
                hosts[-1].append(region)
            else:
                groups.append([region])
        return groups

    def _split(self, region: Region, inequation: Inequation) -> list[Region]:
        """Replace a region by its parts, if several are found, and return those that fail the inequation."""
        probe, polys = self._on(region.leaf, inequation)
        zeros = self._zeros(inequation, region)
        rest = [part for index, p in enumerate(polys) for part in _decomposed(probe.extended(polys[:index], [p]))]
        if not rest or len(polys) < len(inequation) or any(part.is_open for part in zeros + rest):
            return [region]
        parts = [replace(region, leaf=part) for part in zeros + rest]
        self._equations |= {part: self._collected(part.leaf, part.leaf.equations()) for part in parts}
        others = [other for other in self.regions if other is not region]
        self.regions = sorted(others + parts, key=lambda other: generality(other.leaf))
        return parts[: len(zeros)]

    def rows(self) -> list[TableRow]:
        """Return disjoint rows that cover all regions, from general to special."""
        barred: set[tuple[Region, Region]] = set()
        finished: dict[tuple[Region, ...], TableRow] = {}
        # Splitting only keeps the table short, so it may stop at any time.
        most_regions = 2 * len(self.regions)
        while True:
            groups = self._grouped(barred)
            heads = {region: group[0] for group in groups for region in group}
            for group in groups:
                outcome = finished.get(tuple(group)) or self._described(group, heads, [])
                if not isinstance(outcome, TableRow):
                    leaving = outcome.guests
                    if outcome.inequation and len(self.regions) < most_regions:
                        leaving = [part for guest in leaving for part in self._split(guest, outcome.inequation)]
                        finished.clear()
                    barred.update((guest, group[0]) for guest in leaving)
                    break
                finished[tuple(group)] = outcome
            else:
                return [finished[tuple(group)] for group in groups]
