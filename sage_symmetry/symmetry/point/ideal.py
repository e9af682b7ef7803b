"""The determining equations of point symmetries as a differential ideal."""

from __future__ import annotations

from math import prod
from typing import Any

from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.jets.assumptions import title_notes
from sage_symmetry.jets.manifold import Sheet, doubtful_factors, has_derivative
from sage_symmetry.jets.model import Model, functions_as_unknowns
from sage_symmetry.kernel.polynomials import content, slots, total
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.rings.element import equation_of
from sage_symmetry.symmetry.determining_ideal import DeterminingIdeal, determining_ring, read_names, shortest_first
from sage_symmetry.symmetry.nonclassical.equations import field_text
from sage_symmetry.symmetry.point.criterion import determining_equations


def classical_ideal(model: Model, pieces: list[Sheet], names: Any) -> DeterminingIdeal:
    named = read_names(model, model.variables, names)
    found = determining_equations(model, pieces, list(named.values()))
    functions = {name: arguments for name, arguments in model.arbitrary_functions().items() if arguments}
    space = Space(model.variables, {**dict.fromkeys(named.values(), model.variables), **functions})
    move = Substitution(found.space, space, rule=lambda slot: functions_as_unknowns(found.space, space, slot))
    polys = []
    for equation in found.equations:
        common = content(equation.values())
        harmless = common // prod(doubtful_factors(found.space, common), start=found.space.ring.one())
        equation = {key: p // harmless for key, p in equation.items()}
        jets = [space.jet(found.table.name(key), _own_orders(found.table, key, model)) for key in equation]
        values = [move.of_poly(p) * space.value(jet) for p, jet in zip(equation.values(), jets)]
        whole = all(value.den.is_one() for value in values)
        polys.append(total([value.num for value in values]) if whole else sum(values[1:], values[0]).num)
    plain = [p for p in found.divisors if found.space.variables_of(p) <= set(model.variables)]
    nonzero = [move.of_poly(p).num for p in plain]
    blocks = (tuple(named[v] for v in (*model.dependent, *model.independent)), *((name,) for name in functions))
    ring = determining_ring(model, space, Ranking(model.variables[::-1], blocks))
    title = ", ".join([f"Determining equations for {field_text(model, named)}", *title_notes(model)])
    inequations = shortest_first(ring, space, nonzero) + _declared_nonzero(model, ring)
    return DeterminingIdeal(
        ring, shortest_first(ring, space, polys), list(dict.fromkeys(inequations)), title, None, is_classical=True
    )


def _declared_nonzero(model: Model, ring: Any) -> list[Any]:
    """Return the user's inequations that constrain parameters and arbitrary functions."""
    space = model.space.copy()
    doubtful = [factor for p in model.nonzero for factor in doubtful_factors(space, p)]
    return [equation_of(ring, space, p) for p in doubtful if not any(has_derivative(space, slot) for slot in slots(p))]


def _own_orders(table: Any, key: int, model: Model) -> tuple[int, ...]:
    orders = dict(zip(table.variables, table.orders(key)))
    return tuple(orders[variable] for variable in model.variables)
