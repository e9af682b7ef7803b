"""An ansatz for the coefficients of a nonclassical symmetry, as users give it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations_with_replacement
from numbers import Integral
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas import operations
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import is_collection, variable_name
from sage_symmetry.formulas.tree import Arbitrary, Jet, Name, Scope, Tree
from sage_symmetry.symmetry.nonclassical.equations import Setting


def with_ansatz(setting: Setting, given: Any) -> Setting:
    """Add a degree in the dependent variables, equations for the coefficients, or formulas for some of them."""
    if given is None:
        return setting
    model = setting.model
    scope = Scope(model.variables, setting.space().unknowns)
    trees: list[Tree]
    if isinstance(given, Integral):
        if given < 0:
            raise InputError("the degree of an ansatz cannot be negative")
        directions = list(combinations_with_replacement(model.dependent, int(given) + 1))
        trees = [Jet(name, variables) for name in setting.names.values() for variables in directions]
    elif isinstance(given, Mapping):
        names = [setting.names.get(variable_name(key), variable_name(key)) for key in given]
        if foreign := [name for name in names if name not in setting.names.values()]:
            raise InputError(f"{foreign[0]} has no unknown coefficient; those are {', '.join(setting.names.values())}")
        trees = [
            operations.add([Jet(n), operations.negate(read_formula(f, scope))]) for n, f in zip(names, given.values())
        ]
    else:
        trees = [read_formula(equation, scope) for equation in (given if is_collection(given) else [given])]
    known = model.space.names() | set(setting.names.values())
    auxiliary: dict[str, tuple[str, ...]] = {}
    for part in (part for tree in trees for part in operations.walk(tree)):
        if isinstance(part, Name | Arbitrary) and part.name not in known:
            own = tuple(getattr(argument, "name", "") for argument in getattr(part, "arguments", ()))
            if auxiliary.setdefault(part.name, own) != own or not set(own) <= set(model.variables):
                raise InputError(f"the function {part.name} of an ansatz must always have the same plain variables")
    return replace(setting, ansatz=tuple(trees), auxiliary=auxiliary)
