"""Formulas that belong to variables: a solution given as equations, and a vector field given as it prints."""

from __future__ import annotations

from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.operators import directions
from sage_symmetry.formulas.input.parser import parse
from sage_symmetry.formulas.input.reading import equations_in, read_sides, scope_names
from sage_symmetry.formulas.input.syntax import Equation, Source, plain_name
from sage_symmetry.formulas.limits import refusing_deep_nesting
from sage_symmetry.formulas.names import is_collection
from sage_symmetry.formulas.operations import ZERO, add
from sage_symmetry.formulas.tree import Jet, Scope, Tree


@refusing_deep_nesting()
def read_assignments(given: Any, scope: Scope, is_complex: bool = False) -> dict[str, Tree]:
    """
    Return the formula that each equation gives to an unknown. A bare formula goes to the only unknown.

    EXAMPLES::

        sage: from sage_symmetry.formulas.input.assignments import read_assignments
        sage: from sage_symmetry.formulas.tree import Scope
        sage: read_assignments("u(x, t) = x", Scope(("x", "t"), {"u": ("x", "t")}))
        {'u': Name(name='x')}
    """
    values = list(given) if is_collection(given) else [given]
    equations = [equation for value in values for equation in equations_in(value, "", scope_names(scope))]
    sides = read_sides(equations, scope, is_complex)
    unknowns = list(scope.unknowns)
    if len(equations) == len(unknowns) == 1 and equations[0].right is None:
        return {unknowns[0]: sides[0][0]}
    formulas: dict[str, Tree] = {}
    for equation, (left, right) in zip(equations, sides):
        unknown, formula = (left, right) if isinstance(left, Jet) else (right, left)
        if equation.right is None or not isinstance(unknown, Jet) or unknown.variables:
            advice = f"give a formula for each of {', '.join(unknowns)}, in a dictionary or as {unknowns[0]} = ..."
            raise equation.source.error("the solution is not solved for an unknown", equation.place, advice)
        if unknown.name in formulas:
            raise equation.source.error(f"a second formula for {unknown.name}", equation.place)
        formulas[unknown.name] = formula
    return formulas


@refusing_deep_nesting()
def read_vector_field(text: str, scope: Scope, is_complex: bool = False) -> dict[str, Tree]:
    """
    Return the coefficients of a field such as ``t*d/dx + d/du`` or ``X = t ∂_x + ∂_u``.

    EXAMPLES::

        sage: from sage_symmetry.formulas.input.assignments import read_vector_field
        sage: from sage_symmetry.formulas.tree import Scope
        sage: read_vector_field("t*d/dx + x*d/du", Scope(("x", "t"), {"u": ("x", "t")}))["u"]
        Name(name='x')
    """
    source, variables = Source(text), (*scope.independent, *scope.unknowns)
    found = parse(source, scope_names(scope), directions=variables)
    if len(found) != 1:
        raise InputError(f"expected one vector field, not {len(found)}")
    left, right = found[0].left, found[0].right
    field = right if right is not None and plain_name(left) else left
    if right is not None and field is left:
        raise source.error("an equation in place of a vector field", found[0].place)
    terms = [] if field == ZERO else directions(source, field)
    sides = read_sides([Equation(coefficient, None, source) for _, coefficient in terms], scope, is_complex)
    coefficients: dict[str, Tree] = {}
    for (operator, _), (coefficient, _) in zip(terms, sides):
        name = operator.variables[0]
        if name not in variables:
            raise source.error(f"{name} is no variable", operator.place, f"those are {', '.join(variables)}")
        coefficients[name] = add((coefficients.get(name, ZERO), coefficient))
    return coefficients
