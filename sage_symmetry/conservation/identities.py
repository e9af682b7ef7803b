"""
Differential identities among the equations of a system, such as the conservation of charge in Maxwell's equations.

By Noether's second theorem each identity gives multipliers that do not vanish on solutions, although their laws are
trivial. The identities are the compatibility conditions of the linearised system, on solutions: each linearised
equation is set equal to a new function, and the changes of the unknowns are eliminated.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sage_symmetry.elimination.linear.completion import Derivatives, LinearSystem
from sage_symmetry.elimination.linear.forms import Form
from sage_symmetry.jets.calculus import Calculus, lowered
from sage_symmetry.jets.coordinates import Orders
from sage_symmetry.jets.manifold import Sheet
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.work import MILLION, within

# The work that one elimination may take.
_ELIMINATION_WORK = 4 * MILLION
# The changes of the unknowns count as derivatives of this order, so that an orderly ranking eliminates them.
_SHIFT = 40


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
        relations = within(_ELIMINATION_WORK, _eliminated, model, sheets[0], kept) if len(sheets) == 1 else None
        if not relations:
            return replace(found, are_known=False)
        implied = [index for identity in relations for index in identity.solvable_for()]
        if not implied:
            return replace(found, differential=relations)
        kept.remove(max(implied))
        found.redundant.append(max(implied))
    return found


def _eliminated(model: Model, sheet: Sheet, kept: list[int]) -> list[Identity]:
    """Return the identities among some of the equations."""
    assert sheet.chain is not None
    chain = sheet.chain.copy()
    space, move = chain.space, Substitution(model.space, chain.space)
    sources = {f"equation {index}": index for index in kept}
    table = Derivatives(model.independent, dict.fromkeys((*model.dependent, *sources), model.independent))
    rows = []
    for source, index in sources.items():
        equation, row = move(model.equations[index]), {table.key(source): space.number(-1)}
        for slot in space.closure(equation.slots()):
            if (atom := space.atoms[slot]).kind == Kind.JET:
                key = table.key(atom.name, (atom.orders[0] + _SHIFT, *atom.orders[1:]))
                row[key] = space.normal(by_slot(space, slot)(equation))
        rows.append(dict(zip(row, common_denominator(list(row.values()))[0])))
    system = LinearSystem(space, table, lambda polys: list(map(space.lift, chain.reduce_jointly(polys))))
    system.complete(rows)
    return [
        Identity(space, {(sources[table.name(key)], table.orders(key)): Rational(p) for key, p in relation.items()})
        for relation in system.basis.values()
        if all(table.name(key) in sources for key in relation)
    ]
