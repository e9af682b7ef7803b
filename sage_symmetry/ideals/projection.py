"""Eliminating indeterminates from a system."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.display import Listing
from sage_symmetry.formulas.names import variable_names
from sage_symmetry.rings.component import Component, Decomposition, root_case
from sage_symmetry.rings.element import jets_of, placed
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.rings.ring import variant_of
from sage_symmetry.runtime.driver import Goal, run


@dataclass
class Projection(Goal):
    """Keeps the lower part of each chain of ``ring``, in whose ranking the eliminated indeterminates are highest."""

    ring: Any
    smaller: Any

    def present(self, value: Branch) -> Any:
        """Return the ideal of the smaller ring that a leaf projects into."""
        if value.is_open:
            raise UndecidedError(f"the case {value.describe()} could not be decided")
        component, kept = Component(self.ring, value), self.smaller.variable_names()
        equations, nonzero = (
            [p for p in group if all(placed(p)[0].space.atoms[slot].name in kept for slot in jets_of(p))]
            for group in (component.equations(), component.nonzero())
        )
        return self.smaller.ideal(equations, nonzero=nonzero)

    def conclude(self, values: list[Branch]) -> Listing:
        return run([root_case(self.present(value), Branch) for value in values], Decomposition(self.smaller))


def projection(ring: Any, indeterminates: Any) -> Projection:
    names, unknowns = variable_names(indeterminates), presentation(ring).unknowns
    if foreign := [name for name in names if name not in unknowns]:
        raise InputError(f"{foreign[0]} is no indeterminate of the ring; those are {', '.join(unknowns)}")
    if not names:
        raise InputError("name the indeterminates to eliminate")
    ranking = presentation(ring).ranking
    first = (*(0 for _ in ranking.derivations), *(int(name in names) for name in ranking.unknowns()))
    kept = [name for name in unknowns if name not in names]
    return Projection(
        variant_of(ring, replace(ranking, weights=(first, *ranking.weights))),
        variant_of(ring, _restricted(ranking, kept), kept),
    )


def _restricted(ranking: Ranking, kept: Collection[str]) -> Ranking:
    blocks = [tuple(name for name in block if name in kept) for block in ranking.blocks]
    columns = [True] * len(ranking.derivations) + [name in kept for name in ranking.unknowns()]
    weights = tuple(tuple(weight for weight, stays in zip(row, columns) if stays) for row in ranking.weights)
    return replace(ranking, blocks=tuple(block for block in blocks if block) or ((),), weights=weights)
