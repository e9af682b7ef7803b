"""The order of the multipliers that is searched when the user names none."""

from __future__ import annotations

from sage.rings.infinity import Infinity

from sage_symmetry.conservation.laws import ConservationLaws
from sage_symmetry.conservation.multipliers import Multipliers
from sage_symmetry.jets.free_derivatives import up_to_order
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.space import Kind
from sage_symmetry.runtime.work import MILLION, room, within

# The work for one order, with its basis and fluxes, before a lower order is tried.
_ORDER_WORK = 12 * MILLION
# Under a caller's allowance, the share that one order may take, so that the lower ones get their turn.
_SHARE = 0.6


def _is_evolution(model: Model) -> bool:
    """Whether an equation has the first derivative of an unknown by some variable, and no higher one by it."""
    space = model.space
    for value in model.equations:
        atoms = [space.atoms[slot] for slot in space.closure(value.slots())]
        orders = [atom.orders for atom in atoms if atom.kind == Kind.JET]
        for position in range(len(model.independent)):
            if max((own[position] for own in orders), default=0) == 1 and any(
                own[position] == sum(own) == 1 for own in orders
            ):
                return True
    return False


def default_order(model: Model) -> int:
    """
    Return an order that holds the multipliers of mass, momentum and energy.

    For a Lagrangian system these are characteristics of point symmetries, of order 1. For a Hamiltonian evolution the
    multiplier of the energy is its variational derivative, whose order is even and at most that of the equations.
    """
    order = model.order()
    if len(model.independent) == 1:
        return min(order - 1, 1)
    return max(order - order % 2, 1) if _is_evolution(model) else 1


def _written_out(model: Model, order: int, wanted: int) -> ConservationLaws:
    laws = ConservationLaws(Multipliers(model, up_to_order(model, order)), wanted_order=wanted)
    repr(laws)
    return laws


def default_laws(model: Model) -> ConservationLaws:
    """Return the laws up to the default order, or up to the highest one that a fixed amount of work allows."""
    wanted = default_order(model)
    if model.order() == wanted == 1:
        # Systems of hydrodynamic type have their classical laws in families of order 0.
        lowest = ConservationLaws(Multipliers(model, up_to_order(model, 0)))
        if lowest.dimension() is Infinity:
            return lowest
    for order in range(wanted, 0, -1):
        if (laws := within(int(min(_ORDER_WORK, _SHARE * room())), _written_out, model, order, wanted)) is not None:
            return laws
    return ConservationLaws(Multipliers(model, up_to_order(model, 0)), wanted_order=wanted)
