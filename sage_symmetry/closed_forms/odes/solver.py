"""The driver for nonlinear equations: it splits into factors, tries the methods, and checks what they return."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms import maxima
from sage_symmetry.closed_forms.algebraic import polynomial_roots
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    depends,
    differentiate,
    distinct,
    has_imaginary_unit,
    has_integral,
    head,
    is_rational_in,
    same,
    simplicity,
    size,
    substitute,
)
from sage_symmetry.closed_forms.odes import first_order, higher_order, particular
from sage_symmetry.closed_forms.odes.constants import is_member, simplify_constants
from sage_symmetry.closed_forms.odes.context import Method, Solver, assumed_nonzero
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolution, OdeSolutions, explicit
from sage_symmetry.closed_forms.odes.inhomogeneous import particular_solution
from sage_symmetry.closed_forms.odes.linear import degenerations, solve_linear_ode
from sage_symmetry.closed_forms.simplify import coefficients_in, fraction, irreducible_factors, reduced, vanishes
from sage_symmetry.closed_forms.undetermined_coefficients import combine
from sage_symmetry.errors import InputError
from sage_symmetry.kernel.symbolic import linear_coefficients


def solve_ode(
    equation: Expression,
    x: Expression,
    jets: Sequence[Expression],
    new_constant: Callable[[], Expression],
    thorough: bool = True,
    adjustable: Sequence[Expression] = (),
) -> OdeSolutions:
    """
    Return solutions of ``equation = 0``, where ``jets`` are symbols for ``y, y', y'', ...``; general ones first.

    The families are alternatives and share their constants. Relations, and values only where no closed form was found,
    may hold unevaluated integrals. Particular families may fix the parameters in ``adjustable``, such as a wave speed.
    """
    equation = SR(equation)
    if equation.is_relational():
        equation = equation.lhs() - equation.rhs()
    if not jets or not all(symbol.is_symbol() for symbol in [x, *jets]):
        raise InputError("the variable and the jets of an ordinary differential equation must be symbols")
    if vanishes(equation):
        raise InputError("the ordinary differential equation holds identically")
    try:
        ode = Ode(fraction(equation)[0], x, jets)
    except DEAD_ENDS:
        return OdeSolutions()
    solver = Solver(equation + x + sum(jets), adjustable, _solve_factor)
    found = solver.solve(ode.expression, x, jets)
    if thorough and not solver.has_general(ode, found, implicit=True):
        solver.thorough, solver.count = True, 0
        if solver.lacked_integral:
            found = OdeSolutions([*solver.solve(ode.expression, x, jets), *found])
        if not any(len(solver.new_constants(ode, solution.formula)) >= ode.order for solution in found):
            found += solver.attempt(_by_backends, ode)
    if not found.exhaustive and ode.linear is None and (ode.order > 1 or not solver.has_general(ode, found)):
        for method in particular.METHODS:
            found += solver.attempt(method, ode)
    return _finished(solver, Ode(equation, x, jets), ode, found, new_constant)


def _by_backends(solver: Solver, ode: Ode) -> Iterable[OdeSolution]:
    if 1 <= ode.order <= 2:
        constants = [solver.constant() for _ in range(ode.order)]
        for relation in maxima.ode_relations(ode.expression, ode.x, ode.jets, constants):
            yield from solver.from_relation(ode, relation)


def _solve_factor(solver: Solver, ode: Ode) -> OdeSolutions:
    if ode.order == 0:
        return solver.attempt(_algebraic, ode)
    if ode.linear is not None:
        return solver.attempt(_linear, ode)
    if has_integral(ode.expression):
        return OdeSolutions()
    methods: Sequence[Method]
    if ode.order > 1:
        methods = higher_order.METHODS if ode.top_value is not None else (*higher_order.METHODS, _by_branches)
    elif ode.top_value is not None:
        methods = first_order.SOLVED
    else:
        methods = (first_order.clairaut, first_order.squared, _by_branches, first_order.by_differentiating)
    found = OdeSolutions()
    for method in methods:
        part = solver.attempt(method, ode)
        if part.exhaustive and (not found or solver.has_general(ode, part)):
            return part
        found += part
        # An intermediate equation of high order is not worth reducing in more than one way.
        if solver.is_done(ode, found) or (found and ode.order > 2 and solver.depth > 1):
            break
    return _best(solver, ode, [*found, *solver.attempt(_singular, ode)])


def _algebraic(solver: Solver, ode: Ode) -> OdeSolutions:
    polynomial = coefficients_in(ode.expression, ode.y)
    if polynomial is None:
        return explicit(solver.zeros(ode.expression, ode.y))
    roots, complete = polynomial_roots(polynomial)
    return explicit((value for value, _ in roots), complete)


def _linear(solver: Solver, ode: Ode) -> OdeSolutions:
    assert ode.linear is not None
    (coefficients, right_side), x = ode.linear, ode.x
    thorough = solver.thorough and solver.depth <= 1
    basis = solve_linear_ode(coefficients, x, thorough, allow_integrals=True)
    offset = particular_solution(coefficients, right_side, x, basis, thorough, allow_integrals=True)
    if offset is None:
        return OdeSolutions()
    if basis is None:
        return explicit([offset])
    value = offset + combine([solver.constant() for _ in basis], basis)
    solver.lacked_integral |= has_integral(value)
    nonzero = [coefficients[-1], *degenerations(coefficients, basis, x)]
    return OdeSolutions([OdeSolution(value, nonzero=tuple(nonzero))], exhaustive=True)


def _by_branches(solver: Solver, ode: Ode) -> OdeSolutions:
    found = OdeSolutions()
    for value in solver.zeros(ode.expression, ode.top):
        found += solver.solve(ode.top - value, ode.x, ode.jets)
    return found


def _singular(solver: Solver, ode: Ode) -> OdeSolutions:
    """Constant solutions, and those on which the equation cannot be solved for its highest derivative."""
    y = ode.y
    found = OdeSolutions()
    polynomial = coefficients_in(ode.expression, ode.top) or []
    if ode.order == 1 and len(polynomial) == 3:
        found += explicit(solver.zeros(polynomial[1] ** 2 - 4 * polynomial[0] * polynomial[2], y))
    if ode.order == 1 and len(polynomial) == 4:
        d, c, b, a = polynomial
        found += explicit(
            solver.zeros(b**2 * c**2 - 4 * a * c**3 - 4 * b**3 * d - 27 * a**2 * d**2 + 18 * a * b * c * d, y)
        )
    at_rest = reduced(ode.at([y] + [ZERO] * ode.order))
    if at_rest.is_trivial_zero():
        found.append(OdeSolution(solver.constant()))
    elif at_rest.has(y):
        if at_rest.has(ode.x) and is_rational_in(at_rest, y):
            at_rest = min((row[0] for row in linear_coefficients([at_rest], [ode.x])), key=simplicity)
        found += explicit(value for value in distinct([*solver.zeros(at_rest, y), ONE]) if not value.has(ode.x))
    return found


def _best(solver: Solver, ode: Ode, solutions: Sequence[OdeSolution]) -> OdeSolutions:
    """Keep the closed formulas. Of the rest, keep the widest and furthest solved, with and without integrals."""

    def progress(solution: OdeSolution) -> tuple[int, int, bool, bool]:
        count = len(solver.new_constants(ode, solution.formula))
        unsolved = 0 if solution.value is not None else Ode(solution.formula, ode.x, ode.jets).order
        return count + unsolved, count, not has_integral(solution.formula), solution.value is not None

    ranks = [progress(solution) for solution in solutions]
    best = [max(ranks, default=None), max((rank for rank in ranks if rank[2]), default=None)]
    kept = OdeSolutions()
    for solution, rank in zip(solutions, ranks):
        # Several methods find the same first integral; a much longer one is rarely another branch.
        shortest = min(size(other.formula) for other, other_rank in zip(solutions, ranks) if other_rank == rank)
        if all(rank[2:]) or (rank in best and (rank[0] == rank[1] or size(solution.formula) <= shortest + 4)):
            kept.append(solution)
    return kept


def _finished(
    solver: Solver, original: Ode, ode: Ode, found: OdeSolutions, new_constant: Callable[[], Expression]
) -> OdeSolutions:
    """Simplify, drop repeats, name the constants, and check against the equation as it was given."""
    variables = [ode.x, *ode.jets]
    names: list[Expression] = []
    result = OdeSolutions(exhaustive=found.exhaustive)
    if not found.exhaustive:
        found = OdeSolutions(_simplified(solver, ode, solution) for solution in _best(solver, ode, found))
    found.sort(
        key=lambda s: (
            -len(solver.new_constants(ode, s.formula)),
            s.value is None,
            len(s.conditions),
            has_imaginary_unit(s.formula),
            size(s.formula) // 8,
        )
    )
    for solution in found:
        own = solver.new_constants(ode, solution.formula)
        if len(own) > ode.order:
            continue
        names += [new_constant() for _ in own[len(names) :]]
        renaming = dict(zip(own, names))
        formula = substitute(solution.formula, renaming)
        assumed = [*solution.nonzero, *assumed_nonzero(solution.formula)]
        if solution.value is not None and len(own) == ode.order:
            assumed.append(differentiate(ode.expression, ode.top))
        nonzero = [
            substitute(base, renaming)
            for entry in assumed
            for base, _ in irreducible_factors(entry)
            if base.variables()
            and not depends(base, *variables)
            and head(base) != "exp"
            and len(solver.new_constants(ode, base + solution.formula)) == len(own)
        ]
        named = OdeSolution(
            formula if solution.value is not None else None,
            formula if solution.value is None else None,
            tuple(names[: len(own)]),
            len(own) == ode.order and not solution.conditions,
            tuple(sorted(distinct(nonzero), key=simplicity)),
            tuple((symbol, substitute(value, renaming)) for symbol, value in solution.conditions),
        )
        if any(is_member(named, other, ode.x) for other in result):
            continue
        if original.is_solved_by(named):
            result.append(named)
        elif not _meets_pole(original, named):
            result.exhaustive = False
    return result


def _simplified(solver: Solver, ode: Ode, solution: OdeSolution) -> OdeSolution:
    constants = solver.new_constants(ode, solution.formula)
    if solution.conditions or not constants or has_integral(solution.formula):
        return solution
    formula = simplify_constants(solution.formula, constants, [ode.x, *ode.jets])
    new = OdeSolution(formula) if solution.value is not None else OdeSolution(relation=formula)
    return new if not same(formula, solution.formula) and ode.is_solved_by(new) else solution


def _meets_pole(ode: Ode, solution: OdeSolution) -> bool:
    try:
        if solution.value is not None:
            reduced(ode.residual(solution.value))
    except ZeroDivisionError:
        return True
    except DEAD_ENDS:
        pass
    return False
