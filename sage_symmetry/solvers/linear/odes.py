"""Quadrature and linear ODEs for values of a space; polynomial cases never leave the kernel."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import comb, prod
from typing import Any, NamedTuple, TypeVar

from sage_symmetry.formulas.sage_bridge import symbol
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.functions import integral
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import depends_on_parameters
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.symbolic import from_expression, to_expression
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.solvers.linear.fundamental_systems import by_exponents, by_roots, inner_denominators

T = TypeVar("T")

# The work that one search for a closed form may take, by effort.
_SEARCH_WORK = {1: 3 * MILLION, 2: 8 * MILLION}


class GeneralSolution(NamedTuple):
    """A fundamental system, a particular solution for each right side, and what both need to be nonzero."""

    basis: list[Rational]
    particular: list[Rational]
    nonzero: list[Poly]


def _searched(effort: int, search: Callable[..., T], *arguments: Any) -> T | None:
    return within(_SEARCH_WORK[effort], search, *arguments, thorough=effort > 1)


def polynomial_antiderivative(space: Space, value: Rational, variable: str) -> Rational | None:
    """Integrate a value that depends on the variable through its powers alone, or return ``None``."""
    slot = space.variable(variable)
    if any(variable in space.atoms[other].variables for other in value.slots() if other != slot):
        return None
    if degree(value.den, slot):
        return None
    return Rational(integrated(space, value.num, slot), value.den)


def integrated(space: Space, p: Poly, slot: int) -> Poly:
    """Integrate a polynomial by one of its slots."""
    powers = enumerate(coefficients(p, slot), start=1)
    return sum((part * space.poly(slot) ** power / power for power, part in powers), space.ring.zero())


def antiderivative(space: Space, value: Rational, variable: str, effort: int) -> Rational | None:
    """Integrate. Effort 0 tries polynomials only, 1 closed forms, and 2 leaves an integral if it must."""
    found = polynomial_antiderivative(space, value, variable)
    if found is not None or effort == 0:
        return found
    # Imported late, as below, for start-up time.
    from sage_symmetry.closed_forms import quadrature

    formula = _searched(effort, quadrature.antiderivative, to_expression(space, value), symbol(variable))
    if formula is not None:
        return from_expression(space, formula)
    return integral(space, value, space.value(space.variable(variable))) if effort > 1 else None


def solve_ode_in_space(
    space: Space, variable: str, coefficients: list[Rational], right_sides: list[Rational], effort: int
) -> GeneralSolution | None:
    """Solve ``sum(coefficients[k] * y^(k)) = right side``, where the last coefficient is 1."""
    order = len(coefficients) - 1
    x = space.value(space.variable(variable))
    if not any(coefficients[:-1]):
        basis = [x**power for power in range(order)]
        particular = [_repeated_antiderivative(space, side, variable, order, effort) for side in right_sides]
    elif effort == 0:
        return None
    elif order == 1:
        exponent = antiderivative(space, -coefficients[0], variable, effort)
        if exponent is None:
            return None
        basis = [elementary.exp(space, exponent)]
        parts = [antiderivative(space, space.normal(side / basis[0]), variable, effort) for side in right_sides]
        particular = [None if part is None else space.normal(part * basis[0]) for part in parts]
    else:
        reduced = _by_reduction_of_order(space, variable, coefficients, right_sides, effort) if effort > 1 else None
        basis, particular = reduced or _by_formulas(space, variable, coefficients, right_sides, effort)
    solved = [part for part in particular if part is not None]
    if not basis or len(solved) < len(particular):
        return None
    nonzero = [value.den for value in basis + solved]
    if order > 1 and any(depends_on_parameters(space, value.num * value.den) for value in basis):
        nonzero += _independence_conditions(space, coefficients, basis, variable)
    return GeneralSolution(basis, solved, nonzero)


def _independence_conditions(
    space: Space, coefficients: list[Rational], basis: list[Rational], variable: str
) -> list[Poly]:
    """Return what keeps the Wronskian from vanishing, without computing it where that would be long."""
    found = by_exponents(space, basis, variable)
    if found is None and len(basis) > 2 and any(slot in space.relations for slot in space.closure(basis[-1].slots())):
        found = by_roots(space, coefficients, basis, variable)
    if found is None:
        # The identities hold the Wronskians of the functions of Airy and Bessel.
        found = space.reduce_jointly([wronskian(space, basis, variable).num])
    return found + inner_denominators(space, basis)


def _repeated_antiderivative(space: Space, value: Rational, variable: str, times: int, effort: int) -> Rational | None:
    result: Rational | None = value
    for _ in range(times):
        result = None if result is None else antiderivative(space, result, variable, effort)
    return result


def _by_reduction_of_order(
    space: Space, variable: str, coefficients: list[Rational], right_sides: list[Rational], effort: int
) -> tuple[list[Rational], list[Rational | None]] | None:
    """Lower the order if 1, or a power of an arbitrary function or of a known exponential, is a solution."""
    present = {slot for value in coefficients for slot in value.slots()}
    functions = [space.value(slot) for slot in sorted(present) if space.atoms[slot].kind == Kind.ARBITRARY]
    exponentials = [slot for slot in space.functions if space.atoms[slot].name == "exp"]
    functions += [space.value(slot) for slot in exponentials if space.atoms[slot].variables == {variable}]
    for first in [space.number(1), *(function**power for function in functions for power in (-1, 1, -2, 2))]:
        slopes = [first]
        for _ in coefficients[1:]:
            slopes.append(differentiate(space, slopes[-1], [variable]))
        # With y = first * v, this is the coefficient of the j-th derivative of v.
        lowered = [
            space.normal(
                sum((c * slopes[k - j] * comb(k, j) for k, c in enumerate(coefficients) if k >= j), 0 * first) / first
            )
            for j in range(len(coefficients))
        ]
        if not lowered[0]:
            found = solve_ode_in_space(space, variable, lowered[1:], [side / first for side in right_sides], effort)
            if found is None:
                return None
            parts = [antiderivative(space, value, variable, effort) for value in found.basis + found.particular]
            lifted = [space.normal(first * part) for part in parts if part is not None]
            return [first, *lifted[: len(found.basis)]], list(lifted[len(found.basis) :])
    return None


def _by_formulas(
    space: Space, variable: str, coefficients: list[Rational], right_sides: list[Rational], effort: int
) -> tuple[list[Rational], list[Rational | None]]:
    from sage_symmetry.closed_forms.odes import particular_solution, solve_linear_ode

    x, formulas = symbol(variable), [to_expression(space, value) for value in coefficients]
    basis = _searched(effort, solve_linear_ode, formulas, x)
    if basis is None:
        return [], []
    solve = partial(_searched, effort, partial(particular_solution, allow_integrals=effort > 1), formulas)
    particular = [solve(to_expression(space, side), x, basis) for side in right_sides]
    return (
        [from_expression(space, member) for member in basis],
        [None if part is None else from_expression(space, part) for part in particular],
    )


def wronskian_quotients(
    space: Space, functions: list[Rational], variable: str, normal: Callable[[Rational], Rational] = lambda value: value
) -> Iterator[Rational]:
    """
    Yield values of which the ``k``-th vanishes when the ``k``-th function depends on those before it.

    They are the first factors in ``W(y1, ..., yn) = y1^n * W((y2/y1)', ..., (yn/y1)')``. None can follow a zero.
    """
    while functions:
        first, *others = functions
        yield first
        functions = [normal(differentiate(space, other / first, [variable])) for other in others]


def wronskian(space: Space, basis: list[Rational], variable: str) -> Rational:
    quotients = enumerate(wronskian_quotients(space, basis, variable))
    return space.normal(prod((first ** (len(basis) - k) for k, first in quotients), start=space.number(1)))
