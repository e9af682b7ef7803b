"""Methods for nonlinear equations of first order."""

from __future__ import annotations

from sage.functions.hyperbolic import tanh
from sage.functions.log import exp, log
from sage.functions.trig import tan
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.algebraic import polynomial_roots, root_candidates
from sage_symmetry.closed_forms.expressions import (
    ONE,
    ZERO,
    as_integer,
    depends,
    differentiate,
    distinct,
    expanded_terms,
    has_integral,
    head,
    is_rational_in,
    looks_negative,
    product,
    same,
    simplicity,
    split_constant,
    split_fraction,
    substitute,
    total,
    unit_root,
)
from sage_symmetry.closed_forms.odes import elliptic
from sage_symmetry.closed_forms.odes.context import Solver
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolution, OdeSolutions, explicit
from sage_symmetry.closed_forms.odes.linear import degenerations, solve_linear_ode
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    free_of,
    irreducible_factors,
    join_radicals,
    linear_root,
    polynomial_in,
    reduced,
    root,
    tidy,
    vanishes,
)
from sage_symmetry.closed_forms.substitutions import ChangeOfVariable, substitutions, with_inverse
from sage_symmetry.closed_forms.undetermined_coefficients import combine, match, relations


def separate(f: Expression, x: Expression, y: Expression) -> tuple[Expression, Expression] | None:
    """Return ``h(x)`` and ``g(y)`` with ``f = h*g``."""
    if not f.has(x) or not f.has(y):
        return split_constant(f, y)
    g = ONE
    for base, power in irreducible_factors(f):
        if head(base) == "exp":
            g *= exp(power * total(term for term in expanded_terms(base.operands()[0], x, y) if term.has(y)))
        elif depends(base**power, y):
            g *= base**power
    h = None if g.has(x) else free_of(f / g, y)
    if h is None and g.has(x) and vanishes((f.diff(y) / f).diff(x)):
        g = substitute(f, {x: ONE})
        h = free_of(f / g, y)
    return None if h is None else (h, g)


def powers_of(f: Expression, y: Expression) -> list[tuple[Expression, Expression]] | None:
    """Write ``f`` as a sum of ``coefficient*y^exponent``, and return the pairs of exponent and coefficient."""
    pairs = []
    for term in expanded_terms(f, y):
        exponent = free_of(y * term.diff(y) / term, y) if term.has(y) else ZERO
        if exponent is None:
            return None
        pairs.append((exponent, substitute(term, {y: ONE})))
    return [
        (exponent, reduced(total(weight for other, weight in pairs if same(other, exponent))))
        for exponent in sorted(distinct(exponent for exponent, _ in pairs), key=simplicity)
    ]


def bernoulli(solver: Solver, ode: Ode) -> OdeSolutions:
    x, pairs = ode.x, powers_of(ode.solved, ode.y)
    others = [(n, weight) for n, weight in pairs or [] if not same(n, ONE)]
    if len(others) != 1 or others[0][0].has(x):
        return OdeSolutions()
    (n, weight), rate = others[0], total(weight for n, weight in pairs or [] if same(n, ONE))
    growth = exponential(solver.integral(rate, x))
    body = solver.constant() + solver.integral(tidy((1 - n) * weight * growth ** (n - 1)), x)
    whole = as_integer(n)
    if whole is None or abs(whole - 1) > 4:
        value = growth * body ** tidy(1 / (1 - n))
        signs = (1, -1) if whole is not None and whole % 2 else (1,)
        candidates = explicit(sign * value for sign in signs)
        if not ode.is_solved_by(candidates[0]):
            return OdeSolutions([OdeSolution(relation=(ode.y / growth) ** (1 - n) - body)])
        return candidates
    values = [growth * unit_root(k, abs(whole - 1)) * body ** (1 / (1 - n)) for k in range(abs(whole - 1))]
    return explicit([*values, ZERO] if whole > 0 else values, exhaustive=True)


def separable(solver: Solver, ode: Ode) -> OdeSolutions:
    x, y = ode.x, ode.y
    split = separate(ode.solved, x, y)
    if split is None:
        return OdeSolutions()
    h, g = split
    time, constant = solver.integral(h, x), solver.constant()
    polynomial = coefficients_in(g, y)
    if polynomial is not None and len(polynomial) == 3:
        return _constant_riccati(polynomial, time, constant)
    return solver.from_relation(ode, solver.integral(1 / g, y) - time - constant)


def _constant_riccati(polynomial: list[Expression], time: Expression, constant: Expression) -> OdeSolutions:
    c, b, a = polynomial
    centre, square = tidy(-b / (2 * a)), tidy(b**2 / 4 - a * c)
    if vanishes(square):
        return explicit([centre - 1 / (a * time + constant), centre], exhaustive=True)
    if looks_negative(square):
        general = centre + tidy(root(-square) / a) * tan(root(-square) * time + constant)
    else:
        general = centre - tidy(root(square) / a) * tanh(root(square) * time + constant)
    equilibria = [OdeSolution(value) for value, _ in polynomial_roots(polynomial)[0]]
    return OdeSolutions([OdeSolution(general, nonzero=(square,)), *equilibria], exhaustive=True)


def along_lines(solver: Solver, ode: Ode) -> OdeSolutions:
    """``y' = f(y + k*x)``."""
    x, y, f = ode.x, ode.y, join_radicals(ode.solved)
    k = free_of(f.diff(x) / f.diff(y), x, y) if f.has(x) and f.has(y) else None
    return OdeSolutions() if k is None else solver.by_affine_change(ode, ONE, -k * x)


def riccati(solver: Solver, ode: Ode) -> OdeSolutions:
    x, polynomial = ode.x, coefficients_in(ode.solved, ode.y)
    if polynomial is None or len(polynomial) != 3:
        return OdeSolutions()
    c, b, a = polynomial
    linear = [a * c, -b - a.diff(x) / a, ONE]
    basis = solve_linear_ode(linear, x, solver.thorough, allow_integrals=True)
    if basis is None:
        return OdeSolutions()
    first, second = sorted(basis, key=simplicity)
    values = [-differentiate(w, x) / (a * w) for w in (solver.constant() * first + second, first)]
    nonzero = (a, *degenerations(linear, basis, x))
    return OdeSolutions((OdeSolution(tidy(value), nonzero=nonzero) for value in values), exhaustive=True)


def potential(solver: Solver, m: Expression, n: Expression, x: Expression, y: Expression) -> Expression | None:
    """Return a function with the differential ``m*dx + n*dy``."""
    for p, s, q, t in ((n, y, m, x), (m, x, n, y)):
        part = solver.antiderivative(p, s)
        if part is not None and (rest := free_of(q - part.diff(t), s)) is not None:
            return part + solver.integral(rest, t)
    return None


def _with_factor(solver: Solver, ode: Ode, factor: Expression) -> OdeSolutions:
    """``factor*(dy - y'*dx)`` is exact. Solutions on which the factor is infinite may be lost, so they are tried."""
    level = potential(solver, reduced(-factor * ode.solved), factor, ode.x, ode.y)
    if level is None:
        return OdeSolutions()
    found = solver.from_relation(ode, level - solver.constant())
    found += explicit(solver.zeros(split_fraction(reduced(factor))[1], ode.y))
    return found


def exact(solver: Solver, ode: Ode) -> OdeSolutions:
    """Try integrating factors that are functions of one of a few simple expressions, or ``x^a*y^b``."""
    x, y = ode.x, ode.y
    m, n = coefficients_in(ode.expression, ode.top) or []
    curl = reduced(m.diff(y) - n.diff(x))
    if curl.is_trivial_zero():
        return _with_factor(solver, ode, n)
    s = solver.symbol()
    changes = [(x, x, s), (y, y, s), (x * y, y, s / x), (x + y, y, s - x), (x - y, y, x - s), (y / x, y, s * x)]
    for value, old, new in [*changes, (x**2 + y**2, y, root(s - x**2))]:
        speed = reduced(n * value.diff(x) - m * value.diff(y))
        rate = None if speed.is_trivial_zero() else free_of(substitute(curl / speed, {old: new}), x, y)
        logarithm = None if rate is None else solver.antiderivative(rate, s)
        if logarithm is not None:
            return _with_factor(solver, ode, n * exponential(logarithm).subs({s: value}))
    # Darboux's form of the factor: powers of the coordinates and of the factors at hand, and exponentials.
    curves = distinct(
        [x, y, *(base for part in (m, n) for base, _ in irreducible_factors(part) if depends(base, x, y))]
    )
    logarithms = [log(curve) for curve in curves] + [x, y]
    images = [n * logarithm.diff(x) - m * logarithm.diff(y) for logarithm in logarithms]
    logarithm = match(logarithms, images, curl, x, y)
    return OdeSolutions() if logarithm is None else _with_factor(solver, ode, n * exponential(logarithm))


def by_symmetry(solver: Solver, ode: Ode) -> OdeSolutions:
    """A polynomial symmetry gives an integrating factor. This covers homogeneous and isobaric equations."""
    x, y, f = ode.x, ode.y, ode.solved
    for monomials in ([ONE, x, y], [ONE, x, y, x**2, x * y, y**2, 1 / x, 1 / y, y / x, x / y]):
        if len(monomials) > 3 and solver.is_too_long(ode, 60):
            break
        characteristics = monomials + [-f * monomial for monomial in monomials]
        images = [q.diff(x) + f * q.diff(y) - f.diff(y) * q for q in characteristics]
        for vector in relations(images, [x, y]):
            q = reduced(combine(vector, characteristics))
            if q.is_trivial_zero():
                continue
            xi, eta = combine(vector[len(monomials) :], monomials), combine(vector, monomials)
            found = _by_invariant(solver, ode, xi, eta) or _with_factor(solver, ode, 1 / q)
            if found:
                return found
    return OdeSolutions()


def _by_invariant(solver: Solver, ode: Ode, xi: Expression, eta: Expression) -> OdeSolutions:
    """In an invariant of the symmetry as unknown, the equation is separable and has no radicals in ``x``."""
    x, y = ode.x, ode.y
    line = polynomial_in(eta / xi, y) if not xi.is_trivial_zero() and not xi.has(y) else None
    if line is None or len(line) > 2:
        return OdeSolutions()
    shift, rate = [*line, ZERO, ZERO][:2]
    growth = exponential(solver.integral(rate, x))
    return solver.by_affine_change(ode, growth, tidy(growth * solver.integral(shift / growth, x)))


def inverse(solver: Solver, ode: Ode) -> OdeSolutions:
    """The equation for ``x(y)`` is linear, or Bernoulli's or Riccati's."""
    x, y = ode.x, ode.y
    slope = reduced(1 / ode.solved)
    exponents = [n for n, _ in powers_of(slope, x) or [] if not same(n, ONE)]
    if not exponents or not (len(exponents) == 1 or all(as_integer(n) in (0, 2) for n in exponents)):
        return OdeSolutions()
    found = OdeSolutions()
    for solution in solver.solve(ode.top - slope, y, [x, ode.top]):
        if solution.formula.has(y):
            relation = solution.formula if solution.value is None else x - solution.value
            found += solver.from_relation(ode, relation)
    return found


def unknown_changes(expression: Expression, y: Expression, symbol: Expression) -> list[ChangeOfVariable]:
    powers = [with_inverse(y, symbol, y**n, symbol ** (ONE / n)) for n in (2, 3, 4)]
    return [*substitutions([expression], y), *powers]


def by_new_unknown(solver: Solver, ode: Ode) -> OdeSolutions:
    """Some function of ``y`` satisfies a simpler equation."""
    for change in unknown_changes(ode.solved, ode.y, solver.symbol()):
        s, slope = change.symbol, change.rewrite(ode.solved * change.value.diff(ode.y))
        if slope is None or not is_rational_in(slope, s):
            continue
        if is_rational_in(ode.solved, ode.y) and not 0 < len(coefficients_in(slope, s) or []) <= 3:
            continue
        jets = [s, solver.symbol()]
        found = solver.pulled_back(ode, solver.solve(jets[1] - slope, ode.x, jets), jets, change.value)
        if found:
            return found
    return OdeSolutions()


def chini(solver: Solver, ode: Ode) -> OdeSolutions:
    """``y' = f*y^n + g*y + h`` and Abel's equation, when scaling ``y`` makes them separable."""
    x, y, shift = ode.x, ode.y, ZERO
    cubic = coefficients_in(ode.solved, y)
    if cubic is not None and len(cubic) == 4:
        shift = tidy(-cubic[2] / (3 * cubic[3]))
    slope = reduced(substitute(ode.solved, {y: y + shift}) - shift.diff(x))
    pairs = [(n, weight) for n, weight in powers_of(slope, y) or [] if not same(n, ONE)]
    if len(pairs) == 1 and not shift.is_trivial_zero():
        return solver.by_affine_change(ode, ONE, shift)
    if len(pairs) != 2:
        return OdeSolutions()
    (m, h), (n, f) = pairs
    scale = product(base ** (power / (n - m)) for base, power in irreducible_factors(h / f) if depends(base**power, x))
    scaled = reduced((substitute(slope, {y: scale * y}) - scale.diff(x) * y) / scale)
    return OdeSolutions() if separate(scaled, x, y) is None else solver.by_affine_change(ode, scale, shift)


def clairaut(solver: Solver, ode: Ode) -> OdeSolutions:
    x, y, p = ode.x, ode.y, ode.top
    intercept = solver.symbol()
    line = substitute(ode.expression, {y: x * p + intercept})
    line = product(base**power for base, power in irreducible_factors(line) if depends(base, p, intercept))
    if line.has(x):
        return OdeSolutions()
    constant, found = solver.constant(), OdeSolutions()
    for value in root_candidates(line, intercept) or []:
        found.append(OdeSolution(x * constant + substitute(value, {p: constant})))
        found += explicit(tidy(substitute(x * p + value, {p: slope})) for slope in solver.zeros(x + value.diff(p), p))
    return found


def squared(solver: Solver, ode: Ode) -> OdeSolutions:
    """``y'^2 = h(x)*g(y)``."""
    polynomial = coefficients_in(ode.expression, ode.top)
    if polynomial is None or len(polynomial) != 3 or not polynomial[1].is_trivial_zero():
        return OdeSolutions()
    split = separate(reduced(-polynomial[0] / polynomial[2]), ode.x, ode.y)
    if split is None or not split[1].has(ode.y):
        return OdeSolutions()
    h, g = split
    weight, h = split_constant(h, ode.x)
    return explicit(elliptic.solutions(solver, weight * g, ode.y, solver.integral(root(h), ode.x)))


def by_differentiating(solver: Solver, ode: Ode) -> OdeSolutions:
    """Solve for ``y`` or ``x``, differentiate to get an equation for ``p = y'``, and eliminate ``p`` afterwards."""
    x, y, p = ode.x, ode.y, ode.top
    slope, found = solver.symbol(), OdeSolutions()
    for unknown, variable in ((y, x), (x, y)):
        if (value := linear_root(ode.expression, unknown)) is None:
            continue
        value = reduced(value)
        derived = value.diff(variable) + value.diff(p) * slope - (p if unknown is y else 1 / p)
        for solution in solver.solve(derived, variable, [p, slope]):
            if solution.value is not None and not has_integral(solution.value):
                formula = tidy(substitute(value, {p: solution.value}))
                found += explicit([formula]) if unknown is y else solver.from_relation(ode, x - formula)
        if found:
            break
    return found


SOLVED = (bernoulli, separable, along_lines, riccati, exact, inverse, by_symmetry, by_new_unknown, chini)
