"""Fundamental systems of homogeneous linear equations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import comb

from sage.functions.log import log
from sage.functions.trig import cos, sin
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.algebraic import known_roots, polynomial_roots
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    as_integer,
    distinct,
    dummy,
    from_coefficients,
    has_imaginary_unit,
    has_integral,
    head,
    is_rational_in,
    looks_negative,
    parts,
    product,
    real_and_imaginary,
    simplicity,
    size,
    total,
)
from sage_symmetry.closed_forms.odes import operators
from sage_symmetry.closed_forms.odes.hyperexponential import hyperexponential_solutions, polynomial_solutions
from sage_symmetry.closed_forms.odes.inhomogeneous import particular_solution
from sage_symmetry.closed_forms.odes.operators import Operator, apply, monic, trimmed, twisted
from sage_symmetry.closed_forms.odes.special_functions import (
    Basis,
    classical_bases,
    generalized_hypergeometric,
    series_centres,
)
from sage_symmetry.closed_forms.quadrature import Integrator
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    fraction,
    free_of,
    irreducible_factors,
    is_nonzero,
    reduced,
    root,
    tidy,
    vanishes,
    without_constant_factor,
)
from sage_symmetry.closed_forms.substitutions import substitutions, transcendence, with_inverse
from sage_symmetry.closed_forms.undetermined_coefficients import combine, relations
from sage_symmetry.kernel.symbolic import linear_coefficients
from sage_symmetry.runtime.limits import checkpoint

# How many changes of variable may follow each other, and how many are tried on one equation.
_MAX_CHANGES = 2
_MAX_TRIED = 3


def solve_linear_ode(
    coefficients: Sequence[Expression], x: Expression, thorough: bool = True, allow_integrals: bool = False
) -> list[Expression] | None:
    """
    Return a fundamental system of ``sum(coefficients[k]*y^(k)) = 0`` for generic parameters, or ``None``.

    If ``thorough``, the back ends are asked for antiderivatives that the package does not find itself.
    """
    try:
        operator = monic(trimmed(coefficients))
    except DEAD_ENDS:
        return None
    search = _BasisSearch(False, False)
    basis = search.checked(operator, x)
    if basis is None and search.lacked_integral and thorough:
        basis = _BasisSearch(True, False).checked(operator, x)
    if basis is None and search.lacked_integral and allow_integrals:
        basis = _BasisSearch(False, True).checked(operator, x)
    return basis


def constant_coefficient_basis(polynomial: Sequence[Expression], t: Expression) -> Basis | None:
    """Return the solutions in the variable ``t``, which may be a formula, given the characteristic polynomial."""
    roots, complete = polynomial_roots(polynomial)
    if not complete:
        return None
    roots.sort(key=lambda pair: (not pair[0].is_trivial_zero(), simplicity(pair[0])))
    basis = []
    while roots:
        value, count = roots.pop(0)
        real, imaginary = real_and_imaginary(value)
        waves = [exponential(value * t)]
        if not imaginary.is_trivial_zero():
            for index, (other, other_count) in enumerate(roots):
                if other_count == count and vanishes(other + value - 2 * real):
                    del roots[index]
                    angle = tidy(-imaginary if looks_negative(imaginary) else imaginary) * t
                    waves = [exponential(tidy(real) * t) * wave(angle) for wave in (cos, sin)]
                    break
        basis += [t**power * wave for power in range(count) for wave in waves]
    return basis


class _BasisSearch(Integrator):
    """The methods, with one policy on integrals. Each yields bases, of which the first that checks is taken."""

    def checked(self, operator: Operator, x: Expression) -> Basis | None:
        if len(operator) == 1:
            return []
        constant = not any(a.has(x) for a in operator)
        for basis in self.bases(operator, x, 0):
            try:
                if not constant:
                    basis = [without_constant_factor(y, x) for y in basis]
                # Exponentials with distinct rates are independent, and their Wronskian can be slow.
                if all(vanishes(apply(operator, y, x)) for y in basis) and (constant or _independent(basis, x)):
                    return basis
            except DEAD_ENDS:
                continue
        return None

    def solve(self, operator: Operator, x: Expression, changes: int) -> Basis | None:
        return [] if len(operator) == 1 else next(self.bases(operator, x, changes), None)

    def bases(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        methods = [self._constant]
        if len(operator) == 2:
            methods.append(self._first_order)
        elif any(a.has(x) for a in operator):
            methods += [
                self._euler,
                self._lacking_y,
                self._by_liouville,
                self._classical,
                self._symmetric_power,
                self._by_gauge,
                self._by_reduction,
                self._by_series,
                self._by_change,
                self._by_symmetric_square,
                self._by_adjoint,
            ]
        for method in methods:
            checkpoint()
            try:
                yield from (basis for basis in method(operator, x, changes) if len(basis) == len(operator) - 1)
            except DEAD_ENDS:
                continue

    def _constant(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        if not any(a.has(x) for a in operator):
            yield constant_coefficient_basis(operator, x) or []

    def _first_order(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        solution = self.from_rate(-operator[0], x)
        if solution is not None:
            yield [solution]

    def _euler(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        first = next(a for a in operator if a.has(x))
        bases = [base for base, _ in irreducible_factors(first) if base.has(x)]
        if len(bases) != 1 or bases[0].diff(x).has(x):
            return
        theta, slope, order = dummy("t", x, *operator), bases[0].diff(x), len(operator) - 1
        weights = [free_of(a * (bases[0] / slope) ** (order - k), x) for k, a in enumerate(operator)]
        if all(weight is not None for weight in weights):
            indicial = total(
                weight * operators.falling(theta, k) for k, weight in enumerate(weights) if weight is not None
            )
            yield constant_coefficient_basis(coefficients_in(indicial, theta) or [], log(bases[0])) or []

    def _lacking_y(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        if operator[0].is_trivial_zero():
            yield self._completed(operator, x, [ONE], changes)

    def _completed(self, operator: Operator, x: Expression, known: Basis, changes: int) -> Basis:
        """Lower the order with each known solution."""
        if len(known) == len(operator) - 1:
            return known
        if not known:
            return self.solve(operator, x, changes) or []
        first = known[0]
        lower = twisted(operator, reduced(first.diff(x) / first), x)[1:]
        others = [tidy((y / first).diff(x)) for y in known[1:]]
        result = list(known)
        for slope in self._completed(lower, x, others, changes)[len(others) :]:
            found = self.integrate(without_constant_factor(slope, x), x)
            if found is None:
                return []
            result.append(first * found)
        return result

    def _by_liouville(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        """Only the variable with derivative ``a_0^(1/n)`` can make the coefficients constant."""
        if not operator[0].has(x):
            return
        order = len(operator) - 1
        varying = product(base**power for base, power in irreducible_factors(operator[0]) if base.has(x))
        slope = root(varying, order)
        new = operators.by_new_variable(operator, slope, x)
        if any(a.has(x) for a in new):
            return
        forms = []
        for sign in (1, -1) if order == 2 else (1,):
            if sign == -1:
                if not new[1].is_trivial_zero():
                    break
                slope, new = root(-varying), [-new[0], ZERO, ONE]
            t = self.integrate(slope, x)
            if t is not None:
                forms.append(constant_coefficient_basis(new, t) or [])
        yield from sorted(forms, key=lambda basis: (any(map(has_imaginary_unit, basis)), sum(map(size, basis))))

    def _classical(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        if len(operator) != 3:
            return
        rate = reduced(-operator[1] / 2)
        r = -twisted(operator, rate, x)[0]
        found = list(classical_bases(r, x)) if r.has(x) else []
        gauge = self.from_rate(rate, x) if found else None
        if gauge is None:
            return
        found = [[without_constant_factor(gauge * y, x) for y in basis] for basis in found]
        found.sort(key=lambda basis: (len(basis), sum(map(size, basis))))
        if any(head(part) == "hypergeometric" for basis in found for y in basis for part in parts(y)):
            found = [[y] for y in hyperexponential_solutions(operator, x)] + found
        singles = [basis[0] for basis in found if len(basis) == 1]
        if len(singles) > 1 and _independent(singles[:2], x):
            yield singles[:2]
        elif singles:
            # A special function is a better partner than a slow or unevaluated integral.
            yield _BasisSearch(False, False)._completed(operator, x, singles[:1], changes)
        yield from found

    def _symmetric_power(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        """The products of ``n - 1`` solutions of ``y'' = r*y`` satisfy an equation of order ``n``."""
        order = len(operator) - 1
        if order < 3:
            return
        rate = reduced(-operator[-2] / order)
        normal = twisted(operator, rate, x)
        r = reduced(-normal[-3] / comb(order + 1, 3))
        if not all(vanishes(a - b) for a, b in zip(normal, _symmetric_operator(r, order - 1, x))):
            return
        pair = self.solve([-r, ZERO, ONE], x, changes)
        gauge = None if pair is None else self.from_rate(rate, x)
        if pair is not None and gauge is not None:
            yield [gauge * pair[0] ** (order - 1 - k) * pair[1] ** k for k in range(order)]

    def _by_gauge(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        """Remove the second highest derivative."""
        if not operator[-2].has(x):
            return
        rate = reduced(-operator[-2] / (len(operator) - 1))
        normal = twisted(operator, rate, x)
        if not any(a.has(x) for a in normal):
            basis = constant_coefficient_basis(normal, x)
        elif transcendence(normal, x) < transcendence(operator, x):
            basis = self.solve(normal, x, changes)
        else:
            basis = next(self._euler(normal, x, changes), None)
        gauge = self.from_rate(rate, x) if basis else None
        if basis and gauge is not None:
            yield [gauge * y for y in basis]

    def _by_reduction(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        if all(is_rational_in(a, x) for a in operator):
            known = hyperexponential_solutions(operator, x)
        else:
            known = _simple_solutions(operator, x)
        if known:
            yield self._completed(operator, x, sorted(known, key=simplicity), changes)

    def _by_series(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        if len(operator) == 3:
            return
        for point in series_centres(operator, x):
            basis = generalized_hypergeometric([reduced(a.subs({x: x + point})) for a in operator], x)
            if basis is not None:
                yield [y.subs({x: x - point}) for y in basis]

    def _by_change(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        if changes >= _MAX_CHANGES or self.allow_integrals:
            return
        candidates = list(substitutions(operator, x))
        if not candidates and changes == 0:
            s = dummy("s", x, *operator)
            candidates = [with_inverse(x, s, x**2, s ** (ONE / 2))]
        series = []
        tried = 0
        for change in candidates:
            if tried == _MAX_TRIED:
                break
            new = operators.changed(operator, change)
            if new is None or (transcendence(new, change.symbol) >= max(transcendence(operator, x), 1)):
                continue
            tried += 1
            for basis in self.bases(new, change.symbol, changes + 1):
                restored = [change.restore(y) for y in basis]
                # Another variable may give the same solutions in elementary form.
                if any(head(part) == "hypergeometric" for y in basis for part in parts(y)):
                    series.append(restored)
                    break
                yield restored
        yield from series

    def _by_symmetric_square(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        """Kovacic's second case: the product of two solutions is hyperexponential."""
        if len(operator) != 3:
            return
        rate = reduced(-operator[1] / 2)
        r = -twisted(operator, rate, x)[0]
        for u in hyperexponential_solutions(_symmetric_operator(r, 2, x), x):
            square = free_of(u.diff(x) ** 2 - 2 * u * u.diff(x, 2) + 4 * r * u**2, x)
            if square is None or square.is_trivial_zero():
                continue
            gauge, t = self.from_rate(rate + u.diff(x) / (2 * u), x), self.integrate(1 / u, x)
            if gauge is not None and t is not None:
                yield [gauge * y for y in constant_coefficient_basis([-square / 4, ZERO, ONE], t) or []]

    def _by_adjoint(self, operator: Operator, x: Expression, changes: int) -> Iterator[Basis]:
        """A solution of the adjoint equation is an integrating factor."""
        dual = monic(operators.adjoint(operator, x))
        rational = all(is_rational_in(a, x) for a in dual)
        for factor in (hyperexponential_solutions(dual, x) if rational else _simple_solutions(dual, x))[:1]:
            lower = [factor]
            for coefficient in reversed(operator[1:-1]):
                lower.insert(0, factor * coefficient - lower[0].diff(x))
            basis = self.solve(monic(lower), x, changes)
            if basis is None:
                continue
            last = particular_solution(lower, ONE, x, basis, self.thorough, self.allow_integrals)
            self.lacked_integral |= last is None
            if last is not None:
                yield [*basis, last]


def _symmetric_operator(r: Expression, power: int, x: Expression) -> Operator:
    previous, current = [ONE], [ZERO, ONE]
    for k in range(1, power + 1):
        raised = operators.differentiated(current, x)
        previous, current = (
            current,
            [reduced(a - k * (power - k + 1) * r * b) for a, b in zip(raised, [*previous, ZERO, ZERO])],
        )
    return current


def _simple_solutions(operator: Operator, x: Expression) -> Basis:
    """Polynomials of low degree, ``exp(k*x)`` and ``x^k``, whatever the coefficients are."""
    found = polynomial_solutions(operator, x, len(operator))
    if found:
        return found
    calls = distinct(part for a in operator for part in parts(a) if head(part) and part.has(x))
    candidates = [call * x**power for call in sorted(calls, key=simplicity)[:6] for power in (0, 1, -1)] + [ONE, x]
    vectors = relations([apply(operator, candidate, x) for candidate in candidates], [x])
    found = [y for y in (combine(vector, candidates) for vector in vectors) if not vanishes(y)]
    if found:
        return found[:1]
    k = dummy("k", x, *operator)
    for symbol, t in ((from_coefficients(operator, k), x), (operators.in_theta(operator, x, k), log(x))):
        rows = linear_coefficients([symbol], [x])
        for value in known_roots(coefficients_in(fraction(min((row[0] for row in rows), key=simplicity))[0], k)):
            if vanishes(symbol.subs({k: value})):
                found.append(exponential(value * t))
        if found:
            break
    return found


def _independent(basis: Basis, x: Expression) -> bool:
    if any(has_integral(y) for y in basis):
        # The integrals cancel from the Wronskian.
        return is_nonzero(operators.wronskian(basis, x))
    if len(basis) == 2:
        return is_nonzero(basis[0] * basis[1].diff(x) - basis[1] * basis[0].diff(x))
    if len(basis) == 1:
        return is_nonzero(basis[0])
    return not relations(basis, [x])


def degenerations(coefficients: list[Expression], basis: list[Expression], x: Expression) -> list[Expression]:
    """Return expressions in the parameters, one of which vanishes wherever the basis is dependent."""
    if len(basis) < 2 or len(sum(coefficients, x).variables()) < 2 or any(map(has_integral, basis)):
        return []
    special = [part for y in basis for part in parts(y) if head(part).startswith("hypergeometric")]
    if not special:
        if any(head(part).startswith(("airy", "bessel")) for y in basis for part in parts(y)):
            # These Wronskians vanish only with the derivative of the argument.
            return [
                part.operands()[-1].diff(x) for part in parts(basis[-1]) if head(part).startswith(("airy", "bessel"))
            ]
        return [fraction(operators.wronskian(basis, x))[0]]
    # Series break down or coincide only if one of these parameters is an integer.
    conditions = []
    for part in special:
        first, second, argument = part.operands()
        lower = second.operands() if head(part) == "hypergeometric" else [second]
        upper = first.operands() if head(part) == "hypergeometric" else [first]
        entries = lower + (upper if all(as_integer(entry) is not None for entry in lower) else [])
        conditions += [argument.diff(x), *(sin(SR.pi() * entry) for entry in entries)]
    return conditions
