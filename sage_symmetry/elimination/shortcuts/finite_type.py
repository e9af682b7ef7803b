"""Equations that a chain leaves finitely many free derivatives, prepared for commutative algebra."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.initial_data import free_cones
from sage_symmetry.kernel.polynomials import Poly, degree, factors, from_terms, slots, split, terms, total
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind
from sage_symmetry.kernel.substitution import Substitution

# The terms of one reduced derivative.
MAX_TERMS = 1500
# The variables of a Groebner basis, and the choices of weights that are tried.
_MAX_SLOTS = 11
_MAX_GRID = 50_000
# A constant that does not scale gets this fraction of the lowest weight.
_FINE = 4


class FiniteSystem(NamedTuple):
    """
    Polynomials whose derivatives the ``chain`` reduces to the slots in ``weights``, which lists the highest first.

    ``steps`` are the weights of the derivations. The chain has a space of its own, which ``back`` leaves.
    """

    chain: Chain
    polys: list[Poly]
    weights: dict[int, int]
    steps: dict[str, int]
    back: Substitution

    def restored(self, p: Poly) -> Poly:
        return self.back.of_poly(p).num


def finite_system(chain: Chain, polys: Sequence[Poly]) -> FiniteSystem | None:
    """Return the system of some reduced polynomials, if the chain leaves them few free derivatives."""
    found = _finite_part(chain, polys)
    if found is None:
        return None
    small, polys, back = _with_fewer_constants(chain, *found, polys)
    present = {slot for p in [*polys, *small.polynomials()] for slot in slots(p)} - set(small.elements)
    chosen = sorted(present | {slot for slot in found[0] if chain.space.atoms[slot].variables})
    if len(chosen) > _MAX_SLOTS:
        return None
    return FiniteSystem(small, polys, *_scaling_weights(small, [*polys, *small.polynomials()], chosen), back)


def _finite_part(chain: Chain, polys: Sequence[Poly]) -> tuple[set[int], list[int]] | None:
    """Return the slots that reduced derivatives of the polynomials can hold, and the leaders that reduce them."""
    space = chain.space
    found = {slot for p in polys for slot in slots(p)}
    names: set[str] = set()
    leaders: list[int] = []
    while fresh := {space.atoms[slot].name for slot in found if space.atoms[slot].kind == Kind.JET} - names:
        names |= fresh
        for name in sorted(fresh):
            own = [leader for leader in chain.leaders() if space.atoms[leader].name == name]
            cones = free_cones([space.atoms[leader].orders for leader in own], len(space.unknowns[name]))
            if any(free for _, free in cones) or any(degree(chain.elements[leader], leader) > 1 for leader in own):
                return None
            found.update(space.jet(name, orders) for orders, _ in cones)
            found.update(slot for leader in own for slot in slots(chain.reducer(leader, MAX_TERMS)) if slot != leader)
            leaders += own
    if any(space.atoms[slot].kind > Kind.JET or slot in chain.elements for slot in found):
        return None
    return found, leaders


def _with_fewer_constants(
    chain: Chain, found: set[int], leaders: list[int], polys: Sequence[Poly]
) -> tuple[Chain, list[Poly], Substitution]:
    """Return the relevant part of the chain, with symbols for the constants' combinations if those are fewer."""
    small = Chain(chain.space.copy(), chain.ranking, chain.ranks_parameters)
    space = small.space
    varying = {slot for slot in [*found, *leaders] if space.atoms[slot].variables}
    groups = [split(p, varying) for p in [*polys, *(chain.elements[leader] for leader in leaders)]]
    factored = {part: factors(part) for group in groups for part in group.values()}
    combinations = list(dict.fromkeys(factor for parts in factored.values() for factor, _ in parts))
    if len(combinations) >= len(found - varying):
        small.elements = {leader: chain.elements[leader] for leader in leaders}
        return small, list(polys), Substitution(space, chain.space)
    symbols = {factor: space.symbol(f"k {index}") for index, factor in enumerate(combinations)}

    def renamed(monomial: tuple[tuple[int, int], ...], part: Poly) -> Poly:
        constants = tuple((symbols[factor], power) for factor, power in factored[part])
        return from_terms(space.ring, [(monomial + constants, part.lc())])

    rewritten = [total([renamed(*pair) for pair in group.items()]) for group in groups]
    small.elements = dict(zip(leaders, rewritten[len(polys) :]))
    values = {space.atoms[slot].name: Rational(factor) for factor, slot in symbols.items()}
    return small, rewritten[: len(polys)], Substitution(space, chain.space, values)


def _scaling_weights(
    chain: Chain, polys: Sequence[Poly], chosen: Sequence[int]
) -> tuple[dict[int, int], dict[str, int]]:
    """Return weights of the slots and the derivations that give as many terms as possible their polynomial's degree."""
    import numpy

    space = chain.space
    present = sorted({slot for p in polys for slot in slots(p)} | set(chosen))
    variables = sorted({variable for slot in present for variable in space.atoms[slot].variables})
    atoms = {space.atoms[slot].name: space.atoms[slot] for slot in present if space.atoms[slot].kind != Kind.VARIABLE}
    names = [*variables, *sorted(atoms)]

    def row(slot: int) -> list[int]:
        atom = space.atoms[slot]
        counts = dict(zip(space.unknowns.get(atom.name, ()), atom.orders))
        return [counts.get(name, 0) + (name == atom.name) * (-1 if atom.kind == Kind.VARIABLE else 1) for name in names]

    rows = {slot: numpy.array(row(slot)) for slot in present}
    ranges = [range(name in variables, 4 if name in variables or atoms[name].variables else 7) for name in names]
    while numpy.prod([len(choices) for choices in ranges]) > _MAX_GRID:
        longest = max(range(len(ranges)), key=lambda index: len(ranges[index]))
        ranges[longest] = ranges[longest][:-1]
    grid = numpy.array(list(product(*ranges))).T
    score = 0 * grid[0]
    for p in polys:
        degrees = numpy.array([sum((rows[s] * e for s, e in m), 0 * rows[present[0]]) for m, _ in terms(p)]) @ grid
        score += (degrees == degrees.max(axis=0)).sum(axis=0)
    best = grid[:, numpy.argmax(score)]
    ordered = sorted(chosen, key=lambda slot: chain.rank(slot) or (), reverse=True)
    weights = {slot: int(rows[slot] @ best) for slot in ordered}
    scale = _FINE if min(weights.values()) < 1 else 1
    steps = {variable: int(weight) * scale for variable, weight in zip(variables, best)}
    return {slot: max(1, weight * scale) for slot, weight in weights.items()}, steps
