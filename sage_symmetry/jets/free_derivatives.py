"""Which derivatives serve as coordinates on the solutions. The choice of a ranking decides that."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations_with_replacement

from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Jet, Name
from sage_symmetry.jets.manifold import Sheet, passive_sheets, rankings_by_cost, solvable_form
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.polynomials import Poly, degree, leading_coefficient, slots
from sage_symmetry.kernel.space import Atom, Kind


@dataclass
class FreeCoordinates:
    """
    Variables and derivatives, and passive ``sheets`` on which the ``listed`` ones take any values.

    With an ``order``, they were chosen as all free ones up to that order.
    """

    model: Model
    listed: tuple[Name | Jet, ...]
    order: int | None = None

    @cached_property
    def sheets(self) -> list[Sheet]:
        return _sheets_sparing(self.model, self.listed)

    def branching(self) -> list[Jet]:
        """Return the derivatives of no higher order than the listed ones that are many-valued functions of these."""
        order = max([1, *(len(tree.variables) for tree in self.listed if isinstance(tree, Jet))])
        found = []
        for sheet in self.sheets:
            assert sheet.chain is not None
            space = sheet.chain.space
            for leader, p in sheet.chain.elements.items():
                jets = {
                    slot: Jet(space.atoms[slot].name, jet_variables(space, slot))
                    for slot in space.closure(slots(p))
                    if space.atoms[slot].kind == Kind.JET
                }
                jet = jets.pop(leader)
                if degree(p, leader) > 1 and len(jet.variables) <= order and set(jets.values()) <= set(self.listed):
                    found.append(jet)
        return list(dict.fromkeys(found))

    def for_model(self, model: Model) -> FreeCoordinates:
        """Return the same coordinates for another member of a class, or those that its lower order leaves."""
        try:
            return with_free(model, self.listed, self.order)
        except InputError:
            if self.order is None:
                raise
            return up_to_order(model, self.order)


def _leaders(model: Model, ranking: Ranking) -> list[int]:
    """Return the leader of each equation as it stands."""
    space = model.space

    def rank(slot: int) -> tuple[object, ...]:
        return ranking.key(space.atoms[slot].name, model.independent, space.atoms[slot].orders)

    own = [space.closure(slots(value.num)) for value in model.equations]
    return [max(jets, key=rank) for found in own if (jets := [s for s in found if space.atoms[s].kind == Kind.JET])]


def _kovalevskaya_order(model: Model, ranking: Ranking) -> float:
    """
    Return the sum of the leaders' orders, if the equations give derivatives of distinct unknowns by one variable.

    In that form every symmetry and every conservation law can be written in the free derivatives. Other rankings,
    and those that would divide by something to solve for a derivative of higher order, get infinity.
    """
    leaders = _leaders(model, ranking)
    atoms = [model.space.atoms[slot] for slot in leaders]
    directions = {position for atom in atoms for position, order in enumerate(atom.orders) if order}
    is_solved = all(
        degree(value.num, slot) == 1 and (sum(atom.orders) == 1 or _is_constant(model, value.num, slot))
        for value, slot, atom in zip(model.equations, leaders, atoms)
    )
    if not is_solved or len(directions) > 1 or len({atom.name for atom in atoms}) < len(model.equations):
        return math.inf
    return sum(sum(atom.orders) for atom in atoms)


def _is_constant(model: Model, p: Poly, leader: int) -> bool:
    return not model.space.variables_of(leading_coefficient(p, leader))


def _choices(given: Model, jets: Sequence[Jet]) -> Iterator[list[Sheet]]:
    """Yield sheets on which the jets are free, those first that write the system as an evolution of low order."""
    model, divisors = solvable_form(given)

    def spares_the_jets(ranking: Ranking) -> bool:
        leaders = [model.space.atoms[slot] for slot in _leaders(model, ranking)]
        return not any(_derives(model, jet, leader) for jet in jets for leader in leaders)

    rankings = sorted(filter(spares_the_jets, rankings_by_cost(model)), key=partial(_kovalevskaya_order, model))
    if rankings:
        for sheets in passive_sheets(model, rankings):
            if all(_is_free(model, sheets, jet) for jet in jets):
                yield [replace(sheet, divisors=[*sheet.divisors, *divisors]) for sheet in sheets]


def _sheets_sparing(model: Model, listed: Sequence[Name | Jet]) -> list[Sheet]:
    jets = [tree for tree in listed if isinstance(tree, Jet)]
    if (found := next(_choices(model, jets), None)) is None:
        names = ", ".join(map(to_text, for_users(model, jets)))
        raise InputError(f"{names} are not all free: however the system is solved, it determines one of them")
    return found


def for_users(model: Model, listed: Iterable[Name | Jet]) -> list[Name | Jet]:
    """Return the coordinates with each complex derivative in place of its two parts."""
    listed = list(listed)
    pairs = {part: (name, pair) for name, pair in model.translation.pairs.items() for part in pair}

    def whole(tree: Name | Jet) -> Name | Jet:
        if isinstance(tree, Name) or tree.name not in pairs:
            return tree
        name, pair = pairs[tree.name]
        return Jet(name, tree.variables) if all(Jet(part, tree.variables) in listed for part in pair) else tree

    return list(dict.fromkeys(map(whole, listed)))


def _orders(model: Model, jet: Jet) -> tuple[int, ...]:
    return tuple(map(jet.variables.count, model.independent))


def _is_free(model: Model, sheets: Sequence[Sheet], jet: Jet) -> bool:
    leaders = [sheet.space.atoms[slot] for sheet in sheets if sheet.chain for slot in sheet.chain.elements]
    return not any(_derives(model, jet, leader) for leader in leaders)


def _derives(model: Model, jet: Jet, leader: Atom) -> bool:
    return leader.name == jet.name and all(map(operator.ge, _orders(model, jet), leader.orders))


def _derivatives(model: Model, order: int) -> Iterator[Jet]:
    for count in range(order + 1):
        for variables in combinations_with_replacement(model.independent, count):
            yield from (Jet(name, variables) for name in model.dependent)


def up_to_order(model: Model, order: int) -> FreeCoordinates:
    """Return the independent variables and all free derivatives up to an order."""
    sheets = next(_choices(model, ()))
    free = [jet for jet in _derivatives(model, order) if _is_free(model, sheets, jet)]
    coordinates = FreeCoordinates(model, (*map(Name, model.independent), *free), order)
    coordinates.sheets = sheets
    return coordinates


def with_free(model: Model, listed: Sequence[Name | Jet], order: int | None = None) -> FreeCoordinates:
    """Return the listed coordinates, under a ranking that leaves them free."""
    coordinates = FreeCoordinates(model, tuple(listed), order)
    coordinates.sheets = _sheets_sparing(model, listed)
    return coordinates
