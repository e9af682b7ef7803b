"""
Differential identities among the equations of a system, such as the conservation of charge in Maxwell's equations.

By Noether's second theorem each identity gives multipliers that do not vanish on solutions, although their laws are
trivial. The identities are found by elimination: each equation is set equal to a new function, and these rank lowest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from sage_symmetry.elimination.linear.forms import Form
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.jets.calculus import Calculus, lowered
from sage_symmetry.jets.coordinates import Orders
from sage_symmetry.jets.manifold import Sheet, passive_sheets, rankings_by_cost
from sage_symmetry.jets.model import Model, jet_space
from sage_symmetry.kernel.polynomials import Poly, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.work import MILLION, within

# The work that one elimination may take.
_ELIMINATION_WORK = 4 * MILLION


class Identity(NamedTuple):
    """The coefficient of each derivative of each equation, by its index, in a sum that vanishes identically."""

    space: Space
    coefficients: dict[tuple[int, Orders], Rational]

    def solvable_for(self) -> list[int]:
        """Return the equations that this identity writes in terms of the others, without any division."""
        indices = [index for index, _ in self.coefficients]
        plain = [index for (index, orders), value in self.coefficients.items() if not any(orders) and value.is_number()]
        return [index for index in plain if indices.count(index) == 1]

    def gauge(self, calculus: Calculus, function: Form, count: int) -> list[Form]:
        """Return the multipliers of ``count`` equations that the adjoint of the identity makes of a function."""
        move = calculus.jets.out_of(self.space)
        parts: list[list[tuple[Rational, Form]]] = [[] for _ in range(count)]
        for (index, orders), coefficient in self.coefficients.items():
            form = calculus.combination([(calculus.restricted(move(coefficient)), function)])
            sign = calculus.space.number((-1) ** sum(orders))
            while any(orders):
                position, orders = lowered(orders)
                form = calculus.total(form, position)
            parts[index].append((sign, form))
        return [calculus.combination(own) for own in parts]


@dataclass
class Identities:
    """The equations that follow from the others, and the identities among the rest, if ``are_known``."""

    redundant: list[int] = field(default_factory=list)
    differential: list[Identity] = field(default_factory=list)
    are_known: bool = True


def identities_of(model: Model, sheets: Sequence[Sheet]) -> Identities:
    """Return the identities of a system, whose passive sheets are given."""
    # The rank of the linearised system is the number of unknowns that have a leader.
    ranks = [{sheet.space.atoms[slot].name for slot in sheet.chain.elements} for sheet in sheets if sheet.chain]
    kept, found = list(range(len(model.equations))), Identities()
    while len(kept) > max(map(len, ranks)):
        relations = within(_ELIMINATION_WORK, _eliminated, model, kept)
        if not relations:
            return replace(found, are_known=False)
        implied = [index for identity in relations for index in identity.solvable_for()]
        if not implied:
            return replace(found, differential=relations)
        kept.remove(max(implied))
        found.redundant.append(max(implied))
    return found


def _eliminated(model: Model, kept: list[int]) -> list[Identity] | None:
    """Return the identities among some of the equations, or ``None`` if elimination fails."""
    names = tuple(islice(model.fresh_names("source"), len(kept)))
    space = jet_space(model.independent, (*model.dependent, *names))
    move = Substitution(model.space, space)
    # Each new function enters by a derivative, since elimination drops relations that have none.
    first = tuple(int(position == 0) for position in range(len(model.independent)))
    sources = [space.value(space.jet(name, first)) for name in names]
    forced = Model(
        model.independent,
        (*model.dependent, *names),
        space,
        tuple(space.normal(move(model.equations[index]) - source) for index, source in zip(kept, sources)),
        tuple(move.of_poly(p).num for p in model.nonzero),
    )
    try:
        sheet, *others = next(passive_sheets(forced, (r.with_lowest(names) for r in rankings_by_cost(model))))
    except (InputError, UnsupportedError):
        return None
    if others or sheet.chain is None:
        return None
    relations = [p for leader, p in sheet.chain.elements.items() if sheet.space.atoms[leader].name in names]
    found = [_linear_part(sheet.space, p, dict(zip(names, kept))) for p in relations]
    return found if all(identity.coefficients for identity in found) else None


def _linear_part(space: Space, relation: Poly, indices: dict[str, int]) -> Identity:
    """Return the terms of first degree in the new functions; the others vanish on solutions with their adjoints."""
    atoms = space.atoms
    sources = {slot for slot in slots(relation) if atoms[slot].kind == Kind.JET and atoms[slot].name in indices}
    parts = split(relation, sources)
    inside = {inner for slot in slots(relation) if atoms[slot].kind > Kind.JET for inner in atoms[slot].support}
    if () in parts or any(atoms[slot].name in indices for slot in inside):
        return Identity(space, {})
    coefficients = {}
    for ((slot, power), *others), part in parts.items():
        if power == 1 and not others:
            first, *orders = atoms[slot].orders
            coefficients[indices[atoms[slot].name], (first - 1, *orders)] = Rational(part)
    return Identity(space, coefficients)
