"""Methods that lower the order of a nonlinear equation, or make it linear."""

from __future__ import annotations

from collections.abc import Iterator

from sage.functions.log import exp, log
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.expressions import (
    HALF,
    ONE,
    ZERO,
    as_integer,
    depends,
    differentiate,
    has_integral,
    is_rational_in,
    product,
    same,
    simplicity,
    size,
    substitute,
    total,
)
from sage_symmetry.closed_forms.odes import elliptic
from sage_symmetry.closed_forms.odes.context import Solver
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolution, OdeSolutions, explicit, total_derivative
from sage_symmetry.closed_forms.odes.first_order import powers_of
from sage_symmetry.closed_forms.odes.linear import degenerations, solve_linear_ode
from sage_symmetry.closed_forms.odes.operators import derivatives, wronskian
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    fraction,
    free_of,
    irreducible_factors,
    reduced,
    tidy,
    vanishes,
)
from sage_symmetry.closed_forms.undetermined_coefficients import combine, null_space, relations
from sage_symmetry.kernel.symbolic import linear_coefficients

_MAX_INTEGRALS = 3
# Euler's operator about triples the size of an expression with each order.
_MAX_EFFORT = 30_000


def lacking_y(solver: Solver, ode: Ode) -> OdeSolutions:
    if ode.expression.has(ode.y):
        return OdeSolutions()
    found = OdeSolutions()
    for solution in solver.solve(ode.expression, ode.x, ode.jets[1:]):
        if solution.value is None:
            found.append(solution)
            continue
        constant = solver.constant()
        for slope in solver.with_special_constants(ode, solution.value):
            found.append(OdeSolution(solver.integral(slope, ode.x) + constant))
    return found


def linearizing_unknown(solver: Solver, ode: Ode) -> OdeSolutions:
    """The term in ``y'*y^(n-1)`` tells which function of ``y`` could satisfy a linear equation."""
    if ode.top_value is None:
        return OdeSolutions()
    x, y, order = ode.x, ode.y, ode.order
    rate = free_of(-ode.solved.diff(ode.jets[-2]).diff(ode.jets[1]) / order, x, *ode.jets[1:])
    logarithm = None if rate is None or rate.is_trivial_zero() else solver.antiderivative(rate, y)
    slope = None if logarithm is None else exponential(logarithm)
    value = None if slope is None else solver.antiderivative(slope, y)
    if value is None:
        return OdeSolutions()
    value = product(base**power for base, power in irreducible_factors(value) if depends(base**power, y))
    new = [value]
    for _ in range(order):
        new.append(reduced(ode.total(new[-1])))
    rest = reduced(new[-1].subs({ode.top: ode.solved}))
    jets = solver.jets(order)
    equation = jets[-1]
    for k in reversed(range(order)):
        weight = free_of(rest.diff(ode.jets[k]) / value.diff(y), *ode.jets)
        if weight is None:
            return OdeSolutions()
        rest, equation = reduced(rest - weight * new[k]), equation - weight * jets[k]
    return solver.pulled_back(ode, solver.solve(equation - rest, x, jets), jets, value)


def riccati_chain(solver: Solver, ode: Ode) -> OdeSolutions:
    """``y = k*w'/w`` with a linear equation for ``w``, as for ``y'' + 3*y*y' + y^3 = 0``."""
    if ode.top_value is None:
        return OdeSolutions()
    x = ode.x
    weight = free_of(-ode.solved.diff(ode.jets[-2]).diff(ode.y), *ode.jets)
    if weight is None or weight.is_trivial_zero():
        return OdeSolutions()
    scale, jets = tidy((ode.order + 1) / weight), solver.jets(ode.order + 1)
    linear = Ode(fraction(ode.in_new_unknown(scale * jets[1] / jets[0], jets))[0], x, jets).linear
    basis = None if linear is None else solve_linear_ode(linear[0], x, solver.thorough)
    if linear is None or basis is None:
        return OdeSolutions()
    basis.sort(key=simplicity)
    constants = [solver.constant() for _ in basis[1:]]
    sums = [combine(constants, basis[:k]) + basis[k] for k in reversed(range(len(basis)))]
    nonzero = tuple(degenerations(linear[0], basis, x))
    return OdeSolutions((OdeSolution(tidy(scale * w.diff(x) / w), nonzero=nonzero) for w in sums), exhaustive=True)


def _linear_part(ode: Ode) -> tuple[Expression, Expression, Expression, Expression] | None:
    """Return ``p, q, r, n`` of ``y'' + p*y' + q*y = r*y^n``."""
    if ode.order != 2 or ode.top_value is None:
        return None
    p = free_of(-ode.solved.diff(ode.jets[1]), *ode.jets)
    pairs = None if p is None else powers_of(reduced(ode.solved + p * ode.jets[1]), ode.y)
    others = [(n, r) for n, r in pairs or [] if not same(n, ONE)]
    if p is None or len(others) != 1:
        return None
    return p, -total(weight for n, weight in pairs or [] if same(n, ONE)), others[0][1], others[0][0]


def pinney(solver: Solver, ode: Ode) -> OdeSolutions:
    """For ``n = -3``, ``y^2`` is a quadratic form in solutions of the linear part."""
    shape = _linear_part(ode)
    if shape is None or as_integer(shape[3]) != -3 or not vanishes(shape[2].diff(ode.x) + 2 * shape[0] * shape[2]):
        return OdeSolutions()
    basis = solve_linear_ode([shape[1], shape[0], ONE], ode.x, solver.thorough)
    if basis is None:
        return OdeSolutions()
    a, b = solver.constant(), solver.constant()
    square = a * (basis[0] + b * basis[1]) ** 2 + tidy(shape[2] / wronskian(basis, ode.x) ** 2) * basis[1] ** 2 / a
    return explicit([square**HALF, -(square**HALF)])


def emden_fowler(solver: Solver, ode: Ode) -> OdeSolutions:
    """Scale ``y`` and change ``x`` so that ``y'' + p*y' + q*y = r*y^n`` becomes autonomous and loses ``y'``."""
    shape = _linear_part(ode)
    if shape is None or as_integer(shape[3]) == -3:
        return OdeSolutions()
    (p, q, r, n), x = shape, ode.x
    if p.is_trivial_zero() and ode.is_autonomous:
        return OdeSolutions()
    rate = reduced(-(r.diff(x) / r + 2 * p) / (n + 3))
    rest = reduced(rate.diff(x) + rate**2 + p * rate + q)
    if not vanishes(rest.diff(x) + 2 * (2 * rate + p) * rest):
        return OdeSolutions()
    scale, slope = (exponential(solver.integral(f, x)) for f in (rate, -2 * rate - p))
    return solver.by_affine_change(ode, scale, ZERO, solver.integral(slope, x))


def by_first_integral(solver: Solver, ode: Ode) -> OdeSolutions:
    if ode.top_value is None or size(ode.solved) * 3**ode.order > _MAX_EFFORT:
        return OdeSolutions()
    found = OdeSolutions()
    levels: list[tuple[Expression, Expression]] = []
    for count, level in enumerate(_first_integrals(solver, ode), start=1):
        constant = solver.constant()
        found += _on_level(solver, ode, level, constant)
        if solver.is_done(ode, found) or has_integral(level):
            break
        for other, other_constant in levels:
            for slope in solver.zeros(other - other_constant, ode.jets[1]):
                eliminated = tidy(substitute(level, {ode.jets[1]: slope}))
                if eliminated.has(ode.y):
                    found += solver.from_relation(ode, eliminated - constant)
        if ode.order == 2:
            levels.append((level, constant))
        if count == (_MAX_INTEGRALS if ode.order <= 3 else 1) or solver.has_general(ode, found):
            break
    return found


def _on_level(solver: Solver, ode: Ode, level: Expression, constant: Expression) -> OdeSolutions:
    found = OdeSolutions([OdeSolution(relation=level - constant)])
    polynomial = coefficients_in(level - constant, ode.jets[1]) if ode.order == 2 and not level.has(ode.x) else None
    if polynomial is not None and len(polynomial) == 3 and polynomial[1].is_trivial_zero():
        square = -polynomial[0] / polynomial[2]
        values = [] if has_integral(square) else elliptic.solutions(solver, square, ode.y, ode.x, energy=constant)
        checked = [solution for solution in explicit(values) if ode.is_solved_by(solution)]
        if solver.has_general(ode, checked):
            return OdeSolutions(checked)
        time, shift = solver.integral(tidy(square) ** -HALF, ode.y), solver.constant()
        lower = OdeSolutions(s for sign in (1, -1) for s in solver.from_relation(ode, time - sign * ode.x - shift))
    else:
        lower = solver.solve(level - constant, ode.x, ode.jets)
    found += lower
    if not lower.exhaustive or not Ode(level, ode.x, ode.jets).linear:
        for value in solver.special_values(lower, constant):
            found += solver.solve(level - value, ode.x, ode.jets)
    return found


def _first_integrals(solver: Solver, ode: Ode) -> Iterator[Expression]:
    seen: list[Expression] = []
    for factor in _integrating_factors(solver, ode):
        if any(free_of(factor / other, ode.x, *ode.jets) is not None for other in seen):
            continue
        seen.append(factor)
        level = _integrate_total(solver, ode, reduced(factor * (ode.top - ode.solved)))
        if level is not None:
            yield level


def _integrate_total(solver: Solver, ode: Ode, f: Expression) -> Expression | None:
    level = ZERO
    for lower, higher in reversed(list(zip(ode.jets, ode.jets[1:]))):
        weight = free_of(differentiate(f, higher), higher)
        if weight is None:
            return None
        # Unevaluated integrals are of use only if they depend on nothing else that varies.
        alone = not depends(weight, ode.x, *(jet for jet in ode.jets if jet is not lower))
        part = solver.integral(weight, lower) if alone else solver.antiderivative(weight, lower)
        if part is None:
            return None
        level, f = level + part, reduced(f - ode.total(part))
    return None if depends(f, *ode.jets) else level + solver.integral(f, ode.x)


def _integrating_factors(solver: Solver, ode: Ode) -> Iterator[Expression]:
    """Yield factors that make ``y^(n) - f`` a total derivative, which is when Euler's operator annihilates it."""
    x, y, slope = ode.x, ode.y, ode.jets[1]
    jets = ode.jets + solver.jets(ode.order - 1)
    monic = ode.top - ode.solved
    leading = reduced(ode.expression.diff(ode.top))
    shapes = [(ONE, x), (leading, x), (ONE, y), (slope, y), (slope, x), (y, x), (1 / slope, y), (1 / slope, x)]
    if ode.order > 2:
        del shapes[-2:]
    elif ode.is_autonomous:
        shapes.insert(0, shapes.pop(3))
    if not depends(leading, *ode.jets):
        shapes = [shape for shape in shapes if shape[0] is not leading]
    elif leading.has(slope):
        shapes.insert(2, (leading / slope, x))
    if solver.is_too_long(ode, 80):
        shapes = shapes[:4]
    for shape, variable in shapes:
        yield from (shape * factor for factor in _factors_in(solver, ode, jets, shape * monic, variable))
    if ode.order <= 3 and not solver.is_too_long(ode, 80) and all(is_rational_in(monic, jet) for jet in ode.jets[1:]):
        candidates = [x**power * jet for jet in ode.jets[:-1] for power in range(4)]
        images = [_euler(candidate * monic, ode, jets, []) for candidate in candidates]
        yield from (combine(vector, candidates) for vector in relations(images, [x, *jets]))


def _euler(
    f: Expression, ode: Ode, jets: list[Expression], chain: list[Expression], along: Expression = ONE
) -> Expression:
    """Euler's operator. ``chain`` stands for a function of ``x`` or ``y`` and its derivatives; ``along`` says which."""
    result = ZERO
    for jet in reversed(ode.jets):
        moved = total_derivative(result, ode.x, jets) + along * total(
            b * result.diff(a) for a, b in zip(chain, chain[1:])
        )
        result = reduced(f.diff(jet) - moved)
    if chain and not same(along, ONE):
        result += chain[1] * f.diff(chain[0])
    return result


def _factors_in(
    solver: Solver, ode: Ode, jets: list[Expression], f: Expression, variable: Expression
) -> list[Expression]:
    """Return the functions of one variable that make ``f`` a total derivative. They satisfy linear equations."""
    chain = solver.jets(ode.order)
    condition = _euler(chain[0] * f, ode, jets, chain, ONE if variable is ode.x else jets[1])
    others = [symbol for symbol in [ode.x, *jets] if symbol is not variable]
    # The combinations of derivatives that the conditions allow; the lowest equation is orthogonal to them all.
    allowed = null_space(linear_coefficients([condition.diff(link) for link in chain], others), len(chain))
    equations = null_space(allowed, len(chain))
    if not equations:
        return [ONE]
    basis = solve_linear_ode(equations[0], variable, thorough=False)
    if not basis:
        return []
    marker = solver.symbol()
    values = [derivatives(factor, variable, ode.order) for factor in basis]
    images = [total(marker**k * combine(row, value) for k, row in enumerate(equations)) for value in values]
    return sorted((combine(vector, basis) for vector in relations(images, [variable, marker])), key=size)


def autonomous(solver: Solver, ode: Ode) -> OdeSolutions:
    """Take ``y`` as independent variable and ``y'`` as unknown."""
    # Above the third order this only swaps one hard equation for a longer one.
    if not ode.is_autonomous or ode.order > 3:
        return OdeSolutions()
    y, jets = ode.y, solver.jets(ode.order - 1)
    values = [y, jets[0]]
    back = [ode.jets[1]]
    for _ in range(ode.order - 1):
        values.append(reduced(jets[0] * total_derivative(values[-1], y, jets)))
        back.append(reduced(ode.total(back[-1]) / ode.jets[1]))
    found = OdeSolutions()
    for solution in solver.solve(ode.at(values), y, jets):
        if solution.value is None:
            found.append(OdeSolution(relation=substitute(solution.formula, dict(zip(jets, back)))))
            continue
        for slope in solver.with_special_constants(ode, solution.value):
            if slope.is_trivial_zero():
                continue
            found.append(OdeSolution(relation=ode.jets[1] - slope))
            if has_integral(slope):
                continue
            square = reduced(slope**2)
            lower = (
                ode.jets[1] - slope
                if is_rational_in(slope, y) or not is_rational_in(square, y)
                else ode.jets[1] ** 2 - square
            )
            found += solver.solve(lower, ode.x, ode.jets[:2])
    return found


def by_symmetry(solver: Solver, ode: Ode) -> OdeSolutions:
    """Straighten a scaling or a projective symmetry, so that ``x`` or ``y`` disappears from the equation."""
    if ode.top_value is None or not ode.expression.has(ode.y):
        return OdeSolutions()
    x, y = ode.x, ode.y
    fields = [(ZERO, eta) for eta in (ONE, x, x**2, y)] + [(ONE, ZERO), (x, ZERO)]
    fields += [(ZERO, eta) for eta in (x * y, y / x, 1 / x)] + [(x**2, ZERO), (1 / x, ZERO), (ZERO, y / x**2)]
    monic, images = ode.top - ode.solved, []
    for xi, eta in fields:
        image, prolonged = xi * monic.diff(x) + eta * monic.diff(y), eta
        for jet in ode.jets[1:]:
            prolonged = ode.total(prolonged) - jet * xi.diff(x)
            image += prolonged * monic.diff(jet)
        images.append(image.subs({ode.top: ode.solved}))
    found = OdeSolutions()
    for vector in relations(images, [x, *ode.jets]):
        xi, eta = (combine(vector, [field[k] for field in fields]) for k in (0, 1))
        rate, shift = eta.diff(y), eta.subs({y: 0})
        if not xi.is_trivial_zero():
            if not ode.is_autonomous:
                growth = exponential(solver.integral(rate / xi, x))
                offset = tidy(growth * solver.integral(shift / (xi * growth), x))
                found += solver.by_affine_change(ode, growth, offset, solver.integral(1 / xi, x))
        elif rate.is_trivial_zero():
            found += solver.by_affine_change(ode, shift, ZERO)
        else:
            jets = solver.jets(ode.order)
            lower = solver.solve(ode.in_new_unknown(exp(rate * jets[0]) - shift / rate, jets), x, jets)
            found += solver.pulled_back(ode, lower, jets, log(y + shift / rate) / rate)
        if solver.has_general(ode, found):
            break
    return found


def inverse(solver: Solver, ode: Ode) -> OdeSolutions:
    """The equation for ``x(y)`` is linear."""
    if ode.top_value is None:
        return OdeSolutions()
    jets = [ode.x, *solver.jets(ode.order - 1)]
    values = [ode.y, 1 / jets[1]]
    for _ in range(ode.order - 1):
        values.append(reduced(total_derivative(values[-1], ode.y, jets) / jets[1]))
    swapped = fraction(ode.at(values))[0]
    if Ode(swapped, ode.y, jets).linear is None:
        return OdeSolutions()
    found = OdeSolutions()
    for solution in solver.solve(swapped, ode.y, jets):
        found += solver.from_relation(ode, ode.x - solution.formula)
    return found


METHODS = (
    lacking_y,
    linearizing_unknown,
    riccati_chain,
    pinney,
    emden_fowler,
    by_first_integral,
    autonomous,
    by_symmetry,
    inverse,
)
