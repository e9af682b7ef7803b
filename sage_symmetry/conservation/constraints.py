"""Normal forms of values that hold the functions of a family, under the constraints of that family."""

from __future__ import annotations

from sage_symmetry.conservation.fluxes import Reduction
from sage_symmetry.elimination.linear.completion import Derivatives, LinearSystem
from sage_symmetry.jets.problems.integration import RawFamily
from sage_symmetry.kernel.polynomials import slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution


def modulo_constraints(space: Space, family: RawFamily) -> Reduction:
    """Return the map that eliminates the derivatives which the constraints determine."""
    if not family.constraints:
        return space.normal
    functions = dict(sorted(family.functions.items(), key=lambda pair: -len(pair[1])))
    table = Derivatives(space.variables, functions)

    def key(slot: int) -> int | None:
        atom = space.atoms[slot]
        if atom.kind not in (Kind.ARBITRARY, Kind.PARAMETER) or atom.name not in functions:
            return None
        orders = dict(zip(functions[atom.name], atom.orders))
        return table.key(atom.name, [orders.get(variable, 0) for variable in table.variables])

    def derivative(key: int) -> Rational:
        name, orders = table.name(key), dict(zip(table.variables, table.orders(key)))
        if not functions[name]:
            return space.value(space.symbol(name))
        arguments = tuple(space.value(space.variable(variable)) for variable in functions[name])
        return space.value(
            space.function(name, arguments, tuple(map(orders.__getitem__, functions[name])), Kind.ARBITRARY)
        )

    system, equations = LinearSystem(space, table), []
    for p in map(space.lift, family.constraints):
        keys = {slot: found for slot in slots(p) if (found := key(slot)) is not None}
        equations.append({keys[slot]: coefficient for ((slot, _),), coefficient in split(p, keys).items()})
    system.complete(equations)

    def rule(slot: int) -> Rational | None:
        if (own := key(slot)) is None:
            return None
        return sum((value * derivative(free) for free, value in system.normal_form(own).items()), space.number(0))

    return Substitution(space, space, rule=rule)
