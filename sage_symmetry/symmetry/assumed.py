"""Writing down what a computation took as nonzero."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from sage_symmetry.elimination.linear import LinearSystem, coefficient_may_vanish
from sage_symmetry.elimination.ranks import simpler_conditions
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Arbitrary, Tree
from sage_symmetry.kernel.circular import circular_factors
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly, factors, size, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import depends_on_parameters, may_vanish
from sage_symmetry.kernel.space import Kind, Space

# A longer assumption gives way to some parameters, if it follows from those being nonzero.
_READABLE = 12
# The name of a polynomial that was too long to compute.
GENERIC = "generic"


def _factored(polys: Iterable[Poly]) -> list[Poly]:
    return list(dict.fromkeys(factor for p in polys for factor, _ in factors(p)))


def _circular_parts(space: Space, p: Poly) -> list[Poly]:
    parts = [part for part in circular_factors(space, p) if part == p or coefficient_may_vanish(space, part)]
    return parts if parts and sum(map(size, parts)) < size(p) else [p]


def written_factors(space: Space, polys: Iterable[Poly]) -> list[Tree]:
    """Return the irreducible factors as formulas, short ones first, except those that the constant ones imply."""
    exporter = Exporter(space)
    found = _factored(part for p in _factored(map(space.lift, polys)) for part in _circular_parts(space, p))
    short = [p for p in found if size(p) <= _READABLE]
    found = _factored(simpler_conditions(space, [p for p in found if p not in short], short))
    constant = [p for p in found if all(space.atoms[slot].kind == Kind.PARAMETER for slot in slots(p))]

    def is_needed(p: Poly) -> bool:
        if p in constant or not constant or not depends_on_parameters(space, p):
            return True
        return may_vanish(space, p, lambda slot: space.atoms[slot].kind != Kind.PARAMETER, constant)

    trees = {exporter.tree(Rational(exporter.tidy(p))) for p in found if is_needed(p)}
    return sorted(trees, key=lambda tree: (len(to_text(tree)), to_text(tree)))


def unstated_assumption(system: LinearSystem) -> list[Tree]:
    """Return ``generic(...)`` of the parameters and arbitrary functions, if a condition on them was not computed."""
    trees = map(Exporter(system.space).atom, system.unstated)
    plain = {replace(tree, orders=(0,) * len(tree.orders)) if isinstance(tree, Arbitrary) else tree for tree in trees}
    return [Arbitrary(GENERIC, tuple(sorted(plain, key=to_text)), (0,) * len(plain))] if plain else []
