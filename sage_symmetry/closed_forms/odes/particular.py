"""Particular solutions of nonlinear equations, by substituting a form and solving for its coefficients."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice

from sage.functions.hyperbolic import sech, tanh
from sage.functions.log import exp
from sage.functions.trig import sec, tan
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.algebraic import known_roots
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    I,
    as_integer,
    as_rational,
    depends,
    distinct,
    expanded_terms,
    from_coefficients,
    is_rational_in,
    looks_negative,
    product,
    real_and_imaginary,
    same,
    simplicity,
    size,
    substitute,
    total,
)
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolution, Symbols
from sage_symmetry.closed_forms.simplify import coefficients_in, fraction, irreducible_factors, reduced, tidy, vanishes
from sage_symmetry.kernel.symbolic import linear_coefficients
from sage_symmetry.runtime.limits import checkpoint

# Bounds on the eliminations in one system, on the nodes of one equation and of all, and on the degree of a wave.
_MAX_STEPS = 80
_MAX_SIZE = 1000
_MAX_TOTAL_SIZE = 4000
_MAX_DEGREE = 6
Values = dict[Expression, Expression]


class _System:
    """Finds some solutions of a small polynomial system, by factoring and eliminating one unknown at a time."""

    def __init__(self, unknowns: Sequence[Expression], parameters: Sequence[Expression]) -> None:
        self.unknowns = [*unknowns, *parameters]
        self.parameters = parameters
        self.steps = 0

    def solve(self, equations: list[Expression], nonzero: list[Expression]) -> Iterator[Values]:
        checkpoint()
        self.steps += 1
        if (
            self.steps > _MAX_STEPS
            or sum(map(size, equations)) > _MAX_TOTAL_SIZE
            or any(vanishes(entry) for entry in nonzero)
        ):
            return
        pending, equations = sorted(equations, key=size), []
        for equation in pending:
            checkpoint()
            above = fraction(equation)[0]
            if not above.is_trivial_zero():
                if not depends(above, *self.unknowns):
                    return
                equations.append(above)
        if not equations:
            yield {}
            return
        known = [base for entry in nonzero for base, _ in irreducible_factors(entry)]
        splittings = [
            [
                base
                for base, _ in irreducible_factors(equation)
                if depends(base, *self.unknowns) and not any(same(base, other) for other in known)
            ]
            for equation in equations
            if size(equation) <= _MAX_SIZE
        ]
        options = [[self._pivot(base) for base in bases] for bases in splittings]
        usable = [option for option in options if None not in option]
        if not usable:
            return
        for pivot in min(usable, key=lambda option: max((pivot[0] for pivot in option if pivot), default=())):
            assert pivot is not None
            _, unknown, polynomial = pivot
            for value in known_roots(polynomial):
                try:
                    rest = [[substitute(entry, {unknown: value}) for entry in part] for part in (equations, nonzero)]
                    for values in self.solve(*rest):
                        yield {**values, unknown: tidy(substitute(value, values))}
                except DEAD_ENDS:
                    continue

    def _pivot(self, equation: Expression) -> tuple[tuple[int, ...], Expression, list[Expression]] | None:
        """Return the best unknown to solve for, after its cost. Parameters go first: they tend to hold the radicals."""
        choices = []
        for position, unknown in enumerate(self.unknowns):
            polynomial = coefficients_in(equation, unknown) if equation.has(unknown) else None
            if polynomial is not None and 2 <= len(polynomial) <= 5:
                is_parameter = position >= len(self.unknowns) - len(self.parameters)
                alone = sum(bool(equation.has(other)) for other in self.unknowns) == 1
                # The root of a binomial disappears again wherever the unknown occurs squared.
                length = sum(not entry.is_trivial_zero() for entry in polynomial)
                degree = 2 if alone or length == 1 else len(polynomial)
                cost = (degree, not is_parameter, length > 2, size(polynomial[-1]) > 3, size(equation), position)
                choices.append((cost, unknown, polynomial))
        return min(choices, key=lambda choice: choice[0], default=None)


def _fit(
    symbols: Symbols, equations: list[Expression], unknowns: list[Expression], nonzero: list[Expression]
) -> Iterator[tuple[Values, tuple[tuple[Expression, Expression], ...]]]:
    found = list(_System(unknowns, []).solve(equations, nonzero))
    if not found and symbols.adjustable:
        found = list(_System(unknowns, symbols.adjustable).solve(equations, nonzero))
    for values in found:
        yield values, tuple((symbol, values[symbol]) for symbol in symbols.adjustable if symbol in values)


def _weights(ode: Ode) -> list[tuple[Expression, Expression, Expression]]:
    """Return for each term its degree in the jets, its number of derivatives and its degree in ``x``."""
    weights: list[tuple[Expression, Expression, Expression]] = []
    for term in expanded_terms(ode.expression, ode.x, *ode.jets):
        powers = [reduced(symbol * term.diff(symbol) / term) for symbol in [*ode.jets, ode.x]]
        if any(depends(power, ode.x, *ode.jets) for power in powers):
            return []
        weights.append((total(powers[:-1]), total(k * power for k, power in enumerate(powers[:-1])), powers[-1]))
    return weights


def _balances(ode: Ode) -> list[Expression]:
    """Return the exponents ``p`` for which two terms agree in degree when ``y = x^p``."""
    return distinct(
        tidy((w1 - x1 - w2 + x2) / (d1 - d2))
        for (d1, w1, x1), (d2, w2, x2) in combinations(_weights(ode), 2)
        if not same(d1, d2)
    )


def waves(symbols: Symbols, ode: Ode) -> Iterator[OdeSolution]:
    """Polynomials in tanh or sech, or powers of them, whose degree is the order of the solution's poles."""
    if not ode.is_autonomous:
        return
    weights = _weights(ode)
    for degree in sorted((-p for p in _balances(ode)), key=simplicity):
        heights = [reduced(d * degree + w) for d, w, _ in weights]
        numbers = [as_rational(height) for height in heights]
        if looks_negative(degree) or degree.is_trivial_zero():
            continue
        if None not in numbers and numbers.count(max(numbers)) < 2:
            continue
        whole = as_integer(degree)
        if whole is not None and all(is_rational_in(ode.expression, jet) for jet in ode.jets):
            if whole <= _MAX_DEGREE:
                yield from _polynomial_waves(symbols, ode, whole, ONE)
            continue
        for inner in (1, 2):
            jets = symbols.jets(ode.order)
            new = fraction(ode.in_new_unknown(jets[0] ** (degree / inner), jets))[0]
            new = product(base for base, _ in irreducible_factors(new) if depends(base, *jets[1:]))
            if all(is_rational_in(new, jet) for jet in jets):
                yield from _polynomial_waves(symbols, Ode(new, ode.x, jets), inner, degree / inner)


def _polynomial_waves(symbols: Symbols, ode: Ode, degree: int, power: Expression) -> Iterator[OdeSolution]:
    coefficients = [symbols.constant() for _ in range(degree + 1)]
    k, shift, t, s = symbols.constant(), symbols.constant(), symbols.symbol(), symbols.symbol()
    for base in (t, s) if degree % 2 else (t,):
        values = [from_coefficients(coefficients, base)]
        for _ in range(ode.order):
            values.append((k * ((1 - t**2) * values[-1].diff(t) - s * t * values[-1].diff(s))).expand())
        equations = coefficients_in(ode.at(values), t) or []
        if base is s:
            halves = [from_coefficients(equations[parity::2], 1 - s**2) for parity in (0, 1)]
            equations = [entry for half in halves for entry in coefficients_in(half, s) or []]
        for found, conditions in _fit(symbols, equations, [*reversed(coefficients), k], [k, coefficients[-1]]):
            rate = found.get(k, k)
            # Changing the sign of the argument gives another of the solutions.
            if looks_negative(rate):
                continue
            polynomial = [found.get(entry, entry) for entry in coefficients]
            real, imaginary = real_and_imaginary(rate)
            if real.is_trivial_zero():
                if looks_negative(imaginary):
                    continue
                tangent, secant = I * tan(imaginary * ode.x + shift), sec(imaginary * ode.x + shift)
            else:
                tangent, secant = tanh(rate * ode.x + shift), sech(rate * ode.x + shift)
            if base is t and all(entry.is_trivial_zero() for entry in polynomial[1::2]):
                even = coefficients_in(from_coefficients(polynomial[::2], 1 - s**2), s) or []
                value = from_coefficients([tidy(entry) for entry in even], secant)
            else:
                value = from_coefficients(polynomial, tangent if base is t else secant)
            if as_rational(power) is not None or not looks_negative(value):
                yield OdeSolution(value**power, conditions=conditions)


def _of_form(
    symbols: Symbols, ode: Ode, form: Expression, unknowns: list[Expression], nonzero: list[Expression]
) -> Iterator[OdeSolution]:
    equations = [row[0] for row in linear_coefficients([ode.residual(form)], [ode.x])]
    for values, conditions in _fit(symbols, equations, unknowns, nonzero):
        yield OdeSolution(substitute(form, values), conditions=conditions)


def power_laws(symbols: Symbols, ode: Ode) -> Iterator[OdeSolution]:
    x, amplitude, exponent = ode.x, symbols.constant(), symbols.constant()
    is_polynomial = all(is_rational_in(ode.expression, jet) for jet in ode.jets)
    shifted = x + symbols.constant() if ode.is_autonomous else x
    for p in [*islice(_balances(ode), 8), exponent]:
        if not p.is_trivial_zero():
            # Straight lines come from the polynomials.
            for solution in _of_form(
                symbols, ode, amplitude * x**p, [amplitude, exponent], [amplitude, p, p - 1 if is_polynomial else ONE]
            ):
                yield OdeSolution(solution.formula.subs({x: shifted}), conditions=solution.conditions)
    yield from _of_form(symbols, ode, amplitude * exp(exponent * x), [amplitude, exponent], [amplitude, exponent])


def polynomials(symbols: Symbols, ode: Ode) -> Iterator[OdeSolution]:
    if not all(is_rational_in(ode.expression, jet) for jet in ode.jets):
        return
    degrees = {1, 2} | {n for n in map(as_integer, _balances(ode)) if n is not None and 2 < n <= 4}
    for degree in sorted(degrees):
        coefficients = [symbols.constant() for _ in range(degree + 1)]
        form = from_coefficients(coefficients, ode.x)
        yield from _of_form(symbols, ode, form, coefficients, [coefficients[-1]])


METHODS = (power_laws, waves, polynomials)
