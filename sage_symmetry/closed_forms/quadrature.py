"""Antiderivatives in closed form, for generic values of the parameters. Each one is checked by differentiating it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import gcd

from sage.functions.error import erf, erfi
from sage.functions.exp_integral import Ei, cos_integral, sin_integral
from sage.functions.log import log
from sage.functions.trig import cos, sin
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms import maxima
from sage_symmetry.closed_forms.algebraic import known_roots
from sage_symmetry.closed_forms.exponential_polynomials import integrate_waves
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ONE,
    ZERO,
    as_integer,
    as_power,
    as_rational,
    calls_of,
    conjugated,
    differentiate,
    distinct,
    dummy,
    expanded_terms,
    factors,
    has_integral,
    head,
    is_rational_in,
    is_sum,
    linear_slope,
    looks_negative,
    parts,
    product,
    radicands,
    rename,
    same,
    simplicity,
    size,
    split_constant,
    split_fraction,
    terms,
    total,
    unevaluated,
)
from sage_symmetry.closed_forms.rational_integrals import integrate_over_root, integrate_rational
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    fraction,
    free_of,
    irreducible_factors,
    join_radicals,
    merge_powers,
    reduced,
    root,
    tidy,
    vanishes,
)
from sage_symmetry.closed_forms.substitutions import integrand_changes, outer_powers, transcendence, with_inverse
from sage_symmetry.closed_forms.undetermined_coefficients import match
from sage_symmetry.runtime.limits import checkpoint

# Bounds on nested integrals, on the summed sizes of all integrands, and on the terms of an ansatz.
_MAX_DEPTH = 5
_BUDGET = 2500
_MAX_CANDIDATES = 60
_PRIMITIVES = (
    *("log", "arctan", "arcsin", "arccos", "arccot", "arcsinh", "arccosh", "arctanh", "arccoth"),
    *("erf", "erfi", "erfc", "Ei", "sin_integral", "cos_integral"),
)


def antiderivative(f: Expression, x: Expression, thorough: bool = True) -> Expression | None:
    """Return an antiderivative of ``f`` by ``x``, or ``None``. Only if ``thorough`` is Maxima asked."""
    f = SR(f)
    if not f.has(x):
        return f * x
    if has_integral(f):
        return _with_integrals(f, x)
    found = _IntegralSearch(f).integrate(f, x, 0)
    if found is not None and vanishes(found.diff(x) - f):
        return found
    # On radicals of polynomials Maxima knows no more than the methods above, and takes a second to say so.
    if thorough and (is_rational_in(f, x) or calls_of(f, x)):
        for candidate in _last_resorts(f, x):
            if vanishes(candidate.diff(x) - f):
                return candidate
    return None


def _last_resorts(f: Expression, x: Expression) -> Iterator[Expression]:
    yield from maxima.antiderivatives(f, x)
    # The methods before this one may have left it no budget.
    with suppress(*DEAD_ENDS):
        if (found := _IntegralSearch(f)._by_closure(reduced(f), x, 0)) is not None:
            yield found


def _with_integrals(f: Expression, x: Expression) -> Expression | None:
    """Treat unevaluated integrals as constants, or one of them as the new variable."""
    plain, pairs = f, []
    for part in sorted(distinct(part for part in parts(f) if head(part) == "integrate"), key=simplicity, reverse=True):
        pairs.append((part, dummy("j", f, plain)))
        plain = rename(plain, pairs[-1:])
    varying = [(part, symbol) for part, symbol in pairs if part.has(x) and plain.has(symbol)]
    variable = x
    if varying:
        variable = varying[0][1]
        slope = rename(differentiate(varying[0][0], x), pairs)
        changed = None if has_integral(slope) else free_of(plain / slope, x)
        if changed is None:
            return None
        plain = changed
    found = antiderivative(plain, variable, thorough=False)
    found = None if found is None else rename(found, [(symbol, part) for part, symbol in pairs])
    return found if found is not None and vanishes(differentiate(found, x) - f) else None


def integral(f: Expression, x: Expression, thorough: bool = True) -> Expression:
    """Return an antiderivative, with unevaluated integrals for the terms that have none in closed form."""
    f = SR(f)
    found = antiderivative(f, x, thorough)
    if found is not None:
        return found
    result, rest = ZERO, ZERO
    for term in terms(f):
        found = antiderivative(term, x, thorough=False) if is_sum(f) else None
        if found is None:
            rest += term
        else:
            result += found
    constant, rest = split_constant(rest, x)
    return result + constant * unevaluated(rest, x)


class Integrator:
    """One policy on integrals, which remembers whether it has failed to find one."""

    def __init__(self, thorough: bool, allow_integrals: bool) -> None:
        self.thorough = thorough
        self.allow_integrals = allow_integrals
        self.lacked_integral = False

    def integrate(self, f: Expression, x: Expression) -> Expression | None:
        found = integral(f, x, self.thorough) if self.allow_integrals else antiderivative(f, x, self.thorough)
        self.lacked_integral |= found is None
        return found

    def from_rate(self, rate: Expression, x: Expression) -> Expression | None:
        logarithm = self.integrate(rate, x)
        return None if logarithm is None else exponential(logarithm)


def _from_table(f: Expression, x: Expression) -> Expression | None:
    base, exponent = as_power(f)
    if not exponent.has(x) and (slope := linear_slope(base, x)) is not None:
        raised = reduced(exponent + 1)
        return log(base) / slope if raised.is_trivial_zero() else base**raised / (raised * slope)
    if not base.has(x) and (slope := linear_slope(exponent, x)) is not None:
        return f / (slope * log(base))
    if head(f) in ("exp", "sin", "cos") and (slope := linear_slope(f.operands()[0], x)) is not None:
        return (f if head(f) == "exp" else -f.diff(x) / slope) / slope
    if head(f) in ("sinh", "cosh") and (slope := linear_slope(f.operands()[0], x)) is not None:
        return f.diff(x) / slope**2
    return None


def _rational(f: Expression, x: Expression) -> Expression | None:
    if not f.has(x):
        return f * x
    step = gcd(*(as_integer(as_power(part)[1]) or 1 for part in outer_powers(x * f, x)))
    if step < 2:
        return integrate_rational(f, x)
    change = with_inverse(x, dummy("s", f), x**step, dummy("s", f) ** (ONE / step))
    new = change.rewrite(f / change.value.diff(x))
    found = None if new is None else integrate_rational(new, change.symbol)
    return None if found is None else change.restore(found)


class _IntegralSearch:
    """A search with a budget in sizes of formulas, so that failure is quick and does not depend on the clock."""

    def __init__(self, f: Expression) -> None:
        self.budget = _BUDGET + 4 * size(f)
        self.spent = 0
        self.unsolved: list[Expression] = []

    def integrate(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        checkpoint()
        if not f.has(x):
            return f * x
        constant, body = split_constant(f, x)
        pieces = [split_constant(term, x) for term in terms(body)]
        known = [_from_table(merge_powers(rest), x) if rest.has(x) else x for _, rest in pieces]
        if all(entry is not None for entry in known):
            return total(constant * weight * entry for (weight, _), entry in zip(pieces, known) if entry is not None)
        self.spent += size(f)
        if depth > _MAX_DEPTH or self.spent > self.budget or any(same(body, other) for other in self.unsolved):
            return None
        self.unsolved.append(body)
        found = self._by_methods(body, x, depth)
        if found is None:
            return None
        self.unsolved = [other for other in self.unsolved if other is not body]
        return total(constant * term for term in terms(found))

    def _by_methods(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        try:
            normal = reduced(f)
            if is_rational_in(normal, x):
                return _rational(normal, x)
        except DEAD_ENDS:
            return None
        f = join_radicals(min(f, normal, key=size))
        methods = (
            self._by_peeling,
            lambda f, x, depth: integrate_waves(f, x),
            self._by_classes,
            self._by_parts,
            self._by_quadratic_root,
            self._by_hyperexponential,
            self._by_substitution,
            self._by_closure,
            self._by_sine_integrals,
            self._by_polynomial_factor,
        )
        for method in methods:
            try:
                found = method(f, x, depth)
            except DEAD_ENDS:
                continue
            if found is not None:
                return found
        return None

    def _by_peeling(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """An exact derivative is linear in the highest derivative of an arbitrary function."""
        derivatives = [part for part in parts(f) if hasattr(part.operator(), "parameter_set") and part.has(x)]
        if not derivatives:
            return None
        top = max(derivatives, key=lambda part: (len(part.operator().parameter_set()), simplicity(part)))
        arguments = top.operands()
        high, low = dummy("h", f), dummy("l", f)
        for index in sorted(set(top.operator().parameter_set())):
            if not arguments[index].has(x):
                continue
            orders = list(top.operator().parameter_set())
            orders.remove(index)
            function = top.operator().function()
            lower = (type(top.operator())(function, orders) if orders else function)(*arguments)
            plain = rename(f, [(top, high), (lower, low)])
            weight = free_of(plain.diff(high) / arguments[index].diff(x), high)
            part = None if weight is None else self.integrate(weight, low, depth)
            if part is None:
                continue
            part = rename(part, [(low, lower)])
            rest = self.integrate(reduced(f - part.diff(x)), x, depth + 1)
            if rest is not None:
                return part + rest
        return None

    def _by_classes(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """Integrate apart the terms whose quotient is not rational."""
        groups = _classes(f, x)
        if len(groups) < 2:
            return None
        result, left = ZERO, []
        for cofactor, kernel in groups:
            found = self.integrate(cofactor * kernel, x, depth)
            if found is None:
                left.append(cofactor * kernel)
            else:
                result += found
        if len(left) in (1, len(groups)):
            return None
        rest = self.integrate(total(left), x, depth + 1)
        return None if rest is None else result + rest

    def _by_parts(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """Lower the degree of a polynomial in a function with a simpler derivative."""
        candidates = distinct(part for part in parts(f) if head(part) in _PRIMITIVES and part.has(x))
        if not candidates:
            return None
        primitive = max(candidates, key=simplicity)
        symbol = dummy("p", f)
        coefficients = coefficients_in(rename(f, [(primitive, symbol)]), symbol)
        if coefficients is None or len(coefficients) < 2:
            return None
        slope = primitive.diff(x)
        result, carry = ZERO, ZERO
        for degree in range(len(coefficients) - 1, 0, -1):
            part = self.integrate(reduced(coefficients[degree] - carry), x, depth + 1)
            if part is None:
                return None
            # The coefficient's own integral may be a multiple of the primitive plus something free of it.
            pieces = coefficients_in(rename(part, [(primitive, symbol)]), symbol)
            if pieces is None or len(pieces) > 2 or (len(pieces) == 2 and pieces[1].has(x)):
                return None
            plain, multiple = [*pieces, ZERO, ZERO][:2]
            result += plain * primitive**degree + multiple * primitive ** (degree + 1) / (degree + 1)
            carry = degree * plain * slope
        rest = self.integrate(reduced(coefficients[0] - carry), x, depth + 1)
        return None if rest is None else result + rest

    def _by_quadratic_root(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """A rational function of ``x`` and the square root of a quadratic, or of two linear polynomials."""
        bases = distinct(radicands(f, x))
        if not 1 <= len(bases) <= 2 or not all(is_rational_in(base, x) for base in bases):
            return None
        pieces = irreducible_factors(product(bases))
        quadratic = product(base for base, power in pieces if int(power) % 2).expand()
        if len(coefficients_in(quadratic, x) or []) != 3:
            return None
        conjugate = conjugated(f, bases[0])
        even, odd = reduced((f + conjugate) / 2), reduced((f - conjugate) / 2 * quadratic**HALF)
        if not (is_rational_in(even, x) and is_rational_in(odd, x)):
            return None
        first, second = self.integrate(even, x, depth), integrate_over_root(odd, quadratic, x)
        if second is None:
            second = self._by_euler(odd, quadratic, x, depth)
        return None if first is None or second is None else first + second

    def _by_euler(self, f: Expression, quadratic: Expression, x: Expression, depth: int) -> Expression | None:
        c, b, a = coefficients_in(quadratic, x) or []
        s = dummy("s", f, quadratic, x)
        if b.is_trivial_zero() and vanishes(f - f.subs({x: -x})):
            value = x / quadratic**HALF
            new = f.subs({x: (c * s**2 / (1 - a * s**2)) ** HALF}) / (1 - a * s**2)
        elif b.is_trivial_zero() and vanishes(f + f.subs({x: -x})):
            value = quadratic**HALF
            new = (f / (a * x)).subs({x: ((s**2 - c) / a) ** HALF})
        else:
            value = quadratic**HALF + root(a) * x
            new = 2 * f.subs({x: (s**2 - c) / (b + 2 * root(a) * s)}) / (b + 2 * root(a) * s)
        found = self.integrate(reduced(new), s, depth + 1)
        return None if found is None else found.subs({s: value})

    def _by_hyperexponential(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """If ``f'/f`` is rational, try a rational multiple of ``f`` plus error functions and exponential integrals."""
        groups = _classes(f, x)
        if len(groups) != 1:
            return None
        cofactor, kernel = groups[0]
        rate = reduced(kernel.diff(x) / kernel)
        if not is_rational_in(rate, x):
            return None
        above, below = (len(coefficients_in(part, x) or []) - 1 for part in fraction(cofactor))
        poles = [(base, -int(power)) for base, power in irreducible_factors(cofactor) if _is_pole(base, power, x)]
        singular = [base for base, power in irreducible_factors(rate) if _is_pole(base, power, x)]
        denominator = product(base ** (order - 1) for base, order in poles)
        degree = above - below + 1 + len(coefficients_in(denominator, x) or []) - 1
        degree = max(degree, sum(len(coefficients_in(base, x) or []) - 1 for base in singular))
        if degree > _MAX_CANDIDATES:
            return None
        monomials = [x**power / denominator for power in range(degree + 1)]
        extras = [(g, reduced(g.diff(x) / kernel)) for g in _new_functions(kernel, [base for base, _ in poles], x)]
        extras = [(g, image) for g, image in extras if is_rational_in(image, x)]
        marker = dummy("k", f)
        found = match(
            [marker * monomial for monomial in monomials] + [g for g, _ in extras],
            [monomial.diff(x) + rate * monomial for monomial in monomials] + [image for _, image in extras],
            cofactor,
            x,
        )
        if found is None:
            return None
        return merge_powers(tidy(found.diff(marker)) * kernel) + found.subs({marker: 0})

    def _by_substitution(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        limit = (transcendence([f], x), size(f) if depth else _BUDGET)
        results: list[Expression] = []
        for change in integrand_changes(f, x):
            # Sine, cosine and tangent may all work, with answers of very different length.
            if self.spent > self.budget or (results and head(change.value) not in ("cos", "tan", "cosh", "tanh")):
                break
            new = change.rewrite(f / change.value.diff(x))
            self.spent += size(f)
            if new is None:
                new = change.rewrite(reduced(f / change.value.diff(x)))
            if (
                new is None
                or (transcendence([new], change.symbol), size(new)) >= limit
                or (results and size(new) > size(results[0]))
            ):
                continue
            found = self.integrate(new, change.symbol, depth + 1)
            if found is not None:
                found = change.restore(found)
                if vanishes(found.diff(x) - f):
                    results.append(tidy(found))
        return min(results, key=size, default=None)

    def _by_polynomial_factor(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """Integrate by parts, differentiating a polynomial."""
        polynomial = product(factor for factor in factors(f) if coefficients_in(factor, x) is not None)
        if depth > 1 or not polynomial.has(x) or not calls_of(f, x):
            return None
        first = self.integrate(f / polynomial, x, depth + 1)
        second = None if first is None else self.integrate(polynomial.diff(x) * first, x, depth + 1)
        return None if first is None or second is None else polynomial * first - second

    def _by_sine_integrals(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """Sines and cosines over a power of a linear polynomial."""
        angles = distinct(part.operands()[0] for part in parts(f) if head(part) in ("sin", "cos") and part.has(x))
        poles = [(base, as_integer(-power)) for base, power in irreducible_factors(f) if _is_pole(base, power, x)]
        if len(angles) != 1 or len(poles) != 1 or poles[0][1] is None:
            return None
        (angle,), ((base, order),) = angles, poles
        rate, slope = linear_slope(angle, x), linear_slope(base, x)
        if rate is None or slope is None:
            return None
        candidates = [wave(angle) * base**k for wave in (sin, cos) for k in range(1 - (order or 0), 3)]
        candidates += [function(rate * base / slope) for function in (sin_integral, cos_integral)]
        return match(candidates, [candidate.diff(x) for candidate in candidates], f, x)

    def _by_closure(self, f: Expression, x: Expression, depth: int) -> Expression | None:
        """Undetermined coefficients over the terms of ``x*f`` and of derivatives, as for ``x*airy_ai(x)^2``."""
        if depth > 1 or not calls_of(f, x) or size(f) > 120:
            return None
        if not calls_of(split_fraction(f)[0], x):
            return None
        above, below = split_fraction(f)
        lower = product(base ** (power - 1) for base, power in map(as_power, factors(below)) if base.has(x))
        monomials: list[Expression] = []
        for _ in range(3):
            monomials += [split_constant(term, x)[1] for term in expanded_terms(above, x)]
            above = reduced(above.diff(x))
        monomials += calls_of(f, x) + [ONE]
        candidates = distinct(x**power * monomial / lower for monomial in monomials for power in range(3))
        self.spent += sum(map(size, candidates))
        if len(candidates) > _MAX_CANDIDATES or self.spent > self.budget:
            return None
        candidates.sort(key=simplicity)
        return match(candidates, [candidate.diff(x) for candidate in candidates], f, x)


def _is_pole(base: Expression, power: Expression, x: Expression) -> bool:
    return bool(base.has(x)) and looks_negative(power)


def _classes(f: Expression, x: Expression) -> list[tuple[Expression, Expression]]:
    """Write ``f`` as a sum of rational functions times different products of other factors."""
    groups: list[tuple[Expression, Expression]] = []
    for term in expanded_terms(f, x):
        cofactor, kernel = ONE, ONE
        for factor in factors(term):
            base, exponent = as_power(factor)
            if is_rational_in(factor, x):
                cofactor *= factor
            elif is_rational_in(base, x) and not exponent.has(x):
                number = as_rational(total(piece for piece in terms(exponent) if piece.is_numeric()))
                whole = 0 if number is None else number.floor()
                cofactor *= base**whole
                kernel *= base ** (exponent - whole)
            else:
                kernel *= factor
        index = next((index for index, (_, other) in enumerate(groups) if same(other, kernel)), None)
        if index is None:
            groups.append((cofactor, kernel))
        else:
            groups[index] = (groups[index][0] + cofactor, kernel)
    return sorted(groups, key=lambda group: simplicity(group[1]))


def _new_functions(kernel: Expression, poles: list[Expression], x: Expression) -> Iterator[Expression]:
    """Yield the error functions and exponential integrals whose derivatives have the kernel's exponential."""
    exponent = total(factor.operands()[0] for factor in factors(merge_powers(kernel)) if head(factor) == "exp")
    if not exponent.has(x) or not is_rational_in(exponent, x):
        return
    points = [r for base in [*poles, fraction(exponent.diff(x))[0]] for r in known_roots(coefficients_in(base, x))]
    levels = [total(term for term in expanded_terms(exponent, x) if not term.has(x))]
    denominator = fraction(exponent)[1]
    levels += [tidy(exponent.subs({x: point})) for point in points if not vanishes(denominator.subs({x: point}))]
    for level in distinct(levels):
        argument = tidy(exponent - level)
        yield Ei(argument)
        constant, body = split_constant(product(base**power for base, power in irreducible_factors(argument)), x)
        if looks_negative(constant):
            yield erf(root(-constant) * root(body))
        else:
            yield erfi(root(constant) * root(body))
