"""
The cases of the nonclassical method: which coefficient of a field is 1, and which are 0.

The variables are put in order by the part that they play in the equations, so neither their names nor the order in
which they were declared decides what is computed.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import NamedTuple

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.polynomials import coefficients, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space


class Normalisation(NamedTuple):
    """The fields in which ``axis`` has the coefficient 1 and the ``zeros`` have 0."""

    axis: str
    zeros: tuple[str, ...] = ()

    def spelled_out(self) -> dict[str, int]:
        return {self.axis: 1, **dict.fromkeys(self.zeros, 0)}


class _Occurrence(NamedTuple):
    """A derivative in one equation: its order in some variable, and whether it has a constant coefficient."""

    order: int
    total_order: int
    is_plain: bool


def _has_constant_coefficient(space: Space, equation: Rational, jet: int) -> bool:
    is_inside = any(slot != jet and jet in space.atoms[slot].support for slot in equation.slots())
    if is_inside or jet in slots(equation.den):
        return False
    parts = coefficients(equation.num, jet)
    return len(parts) == 2 and space.is_constant(Rational.of(parts[1], equation.den))


def _occurrences(model: Model, variable: str) -> list[_Occurrence]:
    space, position = model.space, model.independent.index(variable)
    return [
        _Occurrence(atom.orders[position], sum(atom.orders), _has_constant_coefficient(space, equation, slot))
        for equation in model.equations
        for slot in space.closure(equation.slots())
        if (atom := space.atoms[slot]).kind == Kind.JET and atom.orders[position]
    ]


def _order_in(model: Model, variable: str) -> int:
    return max((occurrence.order for occurrence in _occurrences(model, variable)), default=0)


def _unlikeness_to_time(model: Model, variable: str) -> tuple[object, ...]:
    """The evolution variable has the lowest order, and the system is most nearly solved for its derivatives."""
    found, order = _occurrences(model, variable), _order_in(model, variable)
    highest = [occurrence for occurrence in found if occurrence.order == order]
    lower = [occurrence for occurrence in found if occurrence.order < order]
    damping = sum(occurrence.is_plain for occurrence in lower)
    is_explicit = model.space.variable(variable) in model.slots()
    return (
        not found,
        order,
        sum(not occurrence.is_plain for occurrence in highest),
        len(highest),
        -damping,
        len(lower),
        sorted(occurrence.total_order for occurrence in found),
        is_explicit,
    )


def evolution_order(model: Model) -> list[str]:
    """Return the independent variables, the evolution variable first. Of equals, ``t`` or the last name goes first."""
    by_name = sorted(model.independent, key=lambda name: (name == "t", name), reverse=True)
    return sorted(by_name, key=lambda name: _unlikeness_to_time(model, name))


def all_cases(model: Model) -> list[Normalisation]:
    """Return disjoint cases that cover all fields which move an independent variable, the regular one first."""
    order = evolution_order(model)
    return [Normalisation(name, tuple(order[:index])) for index, name in enumerate(order)]


def read_case(model: Model, given: object) -> Normalisation:
    """Read nothing, a dictionary such as ``{"x": 1, "t": 0}``, or a name after which all coefficients are 0."""
    if given is None:
        return all_cases(model)[0]
    if isinstance(given, Mapping):
        return _read_dictionary(model, given)
    axis = variable_name(given)
    if axis not in model.independent:
        raise InputError(f"{axis} is no independent variable; those are {', '.join(model.independent)}")
    case = Normalisation(axis, model.independent[model.independent.index(axis) + 1 :])
    if higher := [name for name in case.zeros if _order_in(model, name) > _order_in(model, axis)]:
        message = (
            f"the case {axis!r} sets the coefficient of {', '.join(higher)} to 0, though the system is of higher order "
            f"in {higher[0]}; pass {{{axis!r}: 1}} to leave the other coefficients free, or {case.spelled_out()} "
            "if this is meant"
        )
        # Unlike `warn`, this does not keep quiet the second time.
        warnings.warn_explicit(message, UserWarning, "sage_symmetry", 0)
    return case


def _read_dictionary(model: Model, given: Mapping[object, object]) -> Normalisation:
    values = {variable_name(key): str(value).strip() for key, value in given.items()}
    if foreign := [name for name in values if name not in model.variables]:
        raise InputError(f"{foreign[0]} is no variable of the system; those are {', '.join(model.variables)}")
    others = [name for name, value in values.items() if value != "0"]
    if len(values) < len(given) or len(others) != 1 or values[others[0]] != "1" or others[0] in model.dependent:
        raise InputError(
            "a case gives one independent variable the coefficient 1, and may give other variables 0, as in "
            f"{all_cases(model)[-1].spelled_out()}; nonclassical_symmetries takes other formulas in ansatz="
        )
    return Normalisation(others[0], tuple(name for name in model.variables if values.get(name) == "0"))
