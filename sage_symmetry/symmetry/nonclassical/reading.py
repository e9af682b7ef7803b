"""Reading which nonclassical case is meant, and an ansatz for it."""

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
from sage_symmetry.jets.model import Model
from sage_symmetry.symmetry.determining_ideal import read_names
from sage_symmetry.symmetry.nonclassical.equations import NonclassicalProblem
from sage_symmetry.symmetry.nonclassical.normalisation import read_case


def read_problem(model: Model, case: Any, names: Any, generic: bool = False) -> NonclassicalProblem:
    axis, zeros = read_case(model, case)
    free = [name for name in model.variables if name != axis and name not in zeros]
    if not free:
        raise InputError("this case leaves no coefficient free; is_nonclassical_symmetry tests a single field")
    return NonclassicalProblem(model, axis, read_names(model, free, names), generic)


def with_ansatz(problem: NonclassicalProblem, given: Any) -> NonclassicalProblem:
    """Add a degree in the dependent variables, equations for the coefficients, or formulas for some of them."""
    if given is None:
        return problem
    model = problem.model
    scope = Scope(model.variables, problem.space().unknowns)
    trees: list[Tree]
    if isinstance(given, Integral):
        if given < 0:
            raise InputError("the degree of an ansatz cannot be negative")
        directions = list(combinations_with_replacement(model.dependent, int(given) + 1))
        trees = [Jet(name, variables) for name in problem.names.values() for variables in directions]
    elif isinstance(given, Mapping):
        names = [problem.names.get(variable_name(key), variable_name(key)) for key in given]
        if foreign := [name for name in names if name not in problem.names.values()]:
            raise InputError(f"{foreign[0]} has no unknown coefficient; those are {', '.join(problem.names.values())}")
        trees = [
            operations.add([Jet(n), operations.negate(read_formula(f, scope))]) for n, f in zip(names, given.values())
        ]
    else:
        trees = [read_formula(equation, scope) for equation in (given if is_collection(given) else [given])]
    known = model.space.names() | set(problem.names.values())
    auxiliary: dict[str, tuple[str, ...]] = {}
    for part in (part for tree in trees for part in operations.walk(tree)):
        if isinstance(part, Name | Arbitrary) and part.name not in known:
            own = tuple(getattr(argument, "name", "") for argument in getattr(part, "arguments", ()))
            if auxiliary.setdefault(part.name, own) != own or not set(own) <= set(model.variables):
                raise InputError(f"the function {part.name} of an ansatz must always have the same plain variables")
    return replace(problem, ansatz=tuple(trees), auxiliary=auxiliary)
