"""The leaves of a decomposition as sets of solutions: their size, their description and their inclusions."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any, TypeVar

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.chain import Chain, Swell, initial_and_separant
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.kernel.polynomials import (
    Poly,
    coefficients,
    content,
    degree,
    factors,
    leading_coefficient,
    size,
    slots,
)
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import may_vanish
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.driver import run

Leaf = TypeVar("Leaf", bound=Branch)

# Settling an inclusion is worth no more work than this allowance, and no deeper recursion.
_INCLUSION_ALLOWANCE = 200
_INCLUSION_DEPTH = 3
_COMPARISON_ORDER = 40


def free_data(leaf: Branch, ignored: Collection[str] = ()) -> list[tuple[str, initial_data.Cone]]:
    leaders: dict[str, list[tuple[int, ...]]] = {}
    for slot in leaf.chain.elements:
        leaders.setdefault(leaf.space.atoms[slot].name, []).append(leaf.space.atoms[slot].orders)
    unknowns = {name: variables for name, variables in leaf.space.unknowns.items() if name not in ignored}
    return initial_data.all_cones(leaders, unknowns)


def essential_inequations(leaf: Branch) -> list[Poly]:
    """
    Return the factors of the initials, the separants and the required inequations.

    The other inequations of a finished leaf only kept it apart from its siblings: its chain is irreducible, so all
    its solutions with nonzero initials and separants solve the system.
    """
    if leaf.is_open:
        return [*leaf.nonzero, *leaf.unfactored]
    multipliers = [q for leader, p in leaf.chain.elements.items() for q in initial_and_separant(p, leader)]
    return _vanishing_factors(leaf.space, [*multipliers, *map(leaf.chain.reduce, leaf.required)])


def _vanishing_factors(space: Space, polys: list[Poly]) -> list[Poly]:
    found: dict[Poly, None] = {}
    for p in polys:
        for factor, _ in factors(space.lift(p)):
            has_jet = any(space.atoms[slot].kind == Kind.JET for slot in Rational(factor).slots())
            if has_jet or may_vanish(space, factor, lambda slot: space.atoms[slot].kind == Kind.VARIABLE):
                found[factor] = None
    return list(found)


def original_inequations(leaf: Branch) -> list[Poly]:
    """Return the inequations that go with the leaf's ``original_equations``."""
    back = leaf.to_origin()
    polys = [*(back.of_poly(p).num for p in essential_inequations(leaf)), *leaf.origin_denominators()]
    return _vanishing_factors(back.target, polys)


def interreduced(space: Space, ranking: Ranking, equations: Sequence[Poly]) -> list[Poly]:
    """Return equivalent equations, reduced by those that give their leader without a division that could fail."""

    def is_safe(p: Poly) -> bool:
        return all(space.atoms[slot].kind == Kind.VARIABLE for slot in slots(p))

    chain = Chain(space, ranking, ranks_parameters=False)
    waiting = list(equations)
    others: list[Poly] = []
    limit = 10 * max(map(size, equations), default=0)
    try:
        while waiting:
            waiting.sort(key=size, reverse=True)
            p = chain.reduce(waiting.pop(), limit)
            leader = chain.leader(p)
            if leader is not None and is_safe(common := content(filter(None, coefficients(p, leader)))):
                p //= common
            if leader is not None and degree(p, leader) == 1 and is_safe(leading_coefficient(p, leader)):
                waiting, others = [*waiting, *others, *chain.insert(p, leader)], []
            elif p:
                others.append(p)
        found = [*(chain.reducer(leader, limit) for leader in chain.leaders()), *others]
    except Swell:
        return list(equations)
    return sorted(found, key=lambda p: [chain.rank(slot) for slot in chain.ranked_slots(p)])


def into_leaf(source: Space, leaf: Branch) -> Substitution:
    """Return the map from the original unknowns to those of a leaf."""
    return Substitution(source, leaf.space, leaf.images)


def generality(leaf: Branch) -> tuple[bool, int]:
    fixed = sum(leaf.space.atoms[slot].kind == Kind.PARAMETER for slot in leaf.chain.elements)
    return leaf.is_open, fixed - initial_data.growth(free_data(leaf), _COMPARISON_ORDER)


class _Description:
    """A finished leaf in the original unknowns. Its parts are translated only as far as comparisons need them."""

    def __init__(self, leaf: Branch) -> None:
        self.leaf = leaf
        self.back = leaf.to_origin()

    @cached_property
    def equations(self) -> list[Poly]:
        return sorted(self.leaf.original_equations(), key=size)

    @cached_property
    def nonzero(self) -> list[Poly]:
        return original_inequations(self.leaf)


def _is_covered(leaf: Branch, others: Sequence[_Description], depth: int = 0) -> bool:
    """Whether all solutions of the leaf are seen to lie in the other leaves, taken with essential inequations."""
    for other in others:
        probe = leaf.copy()
        into = into_leaf(other.back.target, probe)
        try:
            if not all(probe.chain.implies(into.of_poly(p).num) for p in other.equations):
                continue
            conditions = [probe.chain.reduce(into.of_poly(p).num) for p in other.nonzero]
        except ZeroDivisionError:
            continue
        if any(map(probe.space.vanishes, conditions)):
            continue
        doubtful = list(dict.fromkeys(factor for p in conditions for factor in probe.doubtful_factors(p)))
        if not doubtful:
            return True
        if depth < _INCLUSION_DEPTH and not leaf.is_open:
            probe.size_limit = _INCLUSION_ALLOWANCE
            rest = run([probe.extended([p], doubtful[:index]) for index, p in enumerate(doubtful)])
            if all(not part.is_open and _is_covered(part, others, depth + 1) for part in rest):
                return True
    return False


def with_open_cases_merged(leaves: Sequence[Leaf]) -> list[Leaf]:
    """Replace each open leaf by its earliest ancestor that has no finished leaf, which is far shorter to read."""
    fruitful = {leaf.trail[:length] for leaf in leaves if not leaf.is_open for length in range(len(leaf.trail) + 1)}
    merged: dict[Any, Leaf] = {}
    for index, leaf in enumerate(leaves):
        ancestor = next((case for case in leaf.ancestors if case.trail not in fruitful), None) if leaf.is_open else None
        if ancestor is None:
            merged[index] = leaf
        else:
            merged[ancestor.trail] = ancestor.abandon().value
    return list(merged.values())


def without_included(leaves: Sequence[Leaf], may_absorb: Callable[[Leaf, Leaf], bool] | None = None) -> list[Leaf]:
    """Order the leaves from general to special, and drop those that are seen to lie in the ones before."""
    kept: list[Leaf] = []
    descriptions: list[_Description] = []
    for leaf in sorted(leaves, key=generality):
        others = [d for other, d in zip(kept, descriptions) if may_absorb is None or may_absorb(other, leaf)]
        if not _is_covered(leaf, others):
            kept.append(leaf)
            descriptions += [] if leaf.is_open else [_Description(leaf.copy())]
    return kept
