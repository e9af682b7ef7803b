"""Simple solutions of the equations that the linear solver leaves, found by undetermined coefficients."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement
from math import prod
from typing import Any

from sage_symmetry.elimination.linear.forms import Form
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.linear_algebra import add_multiple, null_space
from sage_symmetry.kernel.polynomials import from_terms, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind
from sage_symmetry.solvers.linear.solver import LinearSolver

_MAX_COLUMNS = 300

# An unknown, and one function that it may contain.
Trial = tuple[str, Rational]


def _monomials(solver: LinearSolver, name: str, degree: int) -> list[Rational]:
    space = solver.space
    variables = [space.value(space.variable(variable)) for variable in solver.unknowns[name]]
    chosen = (found for size in range(degree + 1) for found in combinations_with_replacement(variables, size))
    return [prod(found, start=space.number(1)) for found in chosen]


def _solutions(solver: LinearSolver, trials: list[Trial]) -> list[dict[int, Rational]]:
    """Return the constant combinations of the trials that satisfy the remaining equations."""
    columns: list[dict[Any, Rational]] = [
        {number: evaluate_form(solver, form, {name: function}) for number, form in enumerate(solver.equations)}
        for name, function in trials
    ]
    return null_space(solver.space, solver.separated_columns(columns, set(solver.variables)))


def evaluate_form(solver: LinearSolver, form: Form, values: dict[str, Rational]) -> Rational:
    """Put functions for some unknowns, and zero for the others."""
    total = solver.space.number(0)
    for (name, orders), coefficient in form.items():
        if name in values:
            variables = [variable for variable, order in zip(solver.variables, orders) for _ in range(order)]
            total += coefficient * differentiate(solver.space, values[name], variables)
    return solver.space.normal(total)


def polynomial_solutions(solver: LinearSolver, degree: int) -> list[dict[str, Rational]]:
    """Return a basis of the polynomial values, up to a degree, of the remaining unknown functions."""
    trials = [(name, m) for name, own in solver.unknowns.items() if own for m in _monomials(solver, name, degree)]
    trials.sort(key=lambda trial: trial[1].num.degree())
    found = []
    for weights in _solutions(solver, trials):
        values: dict[str, Rational] = {}
        for index, weight in weights.items():
            add_multiple(solver.space, values, weight, dict([trials[index]]))
        found.append(values)
    return found


def _multiplier_sets(solver: LinearSolver) -> Iterator[list[Rational]]:
    """Yield ever larger sets of functions by which polynomials are multiplied."""
    space = solver.space
    multipliers = [space.number(1)]
    yield multipliers
    polys = [value.num for form in solver.equations for value in form.values()]
    functions = {s for p in polys for s in slots(p) if space.atoms[s].kind > Kind.JET and space.atoms[s].variables}
    monomials = sorted({monomial for p in polys for monomial in split(p, functions) if monomial})
    for monomial in monomials:
        value = Rational(from_terms(space.ring, [(monomial, 1)]))
        multipliers = [*multipliers, value, value.inverse()]
    if monomials:
        yield multipliers
    variables = [
        space.value(s) for s in sorted({s for p in polys for s in slots(p)}) if space.atoms[s].kind == Kind.VARIABLE
    ]
    if variables:
        singular = [f for v in variables for f in (v.inverse(), elementary.log(space, v))]
        yield [*multipliers, *(m * f for m in multipliers for f in singular)]


def decouple_constants(solver: LinearSolver) -> None:
    """Shift the unknown functions by particular solutions, so that the constants leave the equations."""
    for multipliers in _multiplier_sets(solver):
        for degree in (2, 4):
            names = dict.fromkeys(name for form in solver.equations for name, _ in form)
            constants = [(name, solver.space.number(1)) for name in names if not solver.unknowns[name]]
            if not constants:
                return
            trials = [
                (name, multiplier * monomial)
                for multiplier in multipliers
                for name in names
                if solver.unknowns[name]
                and solver.variables_of({solver.term(name): multiplier}) <= set(solver.unknowns[name])
                for monomial in _monomials(solver, name, degree)
            ]
            if len(trials) <= _MAX_COLUMNS:
                _shift(solver, trials + constants, len(trials))


def _shift(solver: LinearSolver, trials: list[Trial], first_constant: int) -> None:
    one = solver.space.number(1)
    values: dict[str, Form] = {}
    for weights in _solutions(solver, trials):
        last = max(weights)
        for index, weight in weights.items():
            name, function = trials[index]
            if last >= first_constant and index != last:
                solver.assume_nonzero(weight.den)
                form = values.setdefault(name, {solver.term(name): one})
                add_multiple(solver.space, form, weight, {solver.term(trials[last][0]): function})
    solver.replace(values)
