"""An ordinary differential equation in plain symbols, its solutions, and the check that they are solutions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from sage.functions.hyperbolic import sech, tanh
from sage.functions.trig import sec, tan
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ONE,
    ZERO,
    depends,
    differentiate,
    distinct,
    dummy,
    has_integral,
    head,
    parts,
    simplicity,
    substitute,
    total,
)
from sage_symmetry.closed_forms.odes.operators import derivatives
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    fraction,
    is_nonzero,
    join_radicals,
    linear_root,
    reduced,
    vanishes,
)
from sage_symmetry.runtime.limits import checkpoint


@dataclass(frozen=True, eq=False)
class OdeSolution:
    """
    A family of solutions: ``y = value``, or those on which ``relation``, in ``x`` and the jets, vanishes.

    A relation holds where its derivative by its highest jet is nonzero. ``is_general`` says that there are as many
    ``constants`` as the order. The family was found assuming that nothing in ``nonzero`` vanishes, and it solves
    the equation only after the substitution ``conditions`` of adjustable parameters.
    """

    value: Expression | None = None
    relation: Expression | None = None
    constants: tuple[Expression, ...] = ()
    is_general: bool = False
    nonzero: tuple[Expression, ...] = ()
    conditions: tuple[tuple[Expression, Expression], ...] = ()

    @property
    def formula(self) -> Expression:
        formula = self.relation if self.value is None else self.value
        assert formula is not None
        return formula


class OdeSolutions(list[OdeSolution]):
    """``exhaustive`` is true only if, for generic parameters, every local solution is proven to be in a family."""

    def __init__(self, solutions: Iterable[OdeSolution] = (), exhaustive: bool = False) -> None:
        super().__init__(solutions)
        self.exhaustive = exhaustive


def explicit(values: Iterable[Expression], exhaustive: bool = False) -> OdeSolutions:
    return OdeSolutions((OdeSolution(value) for value in values), exhaustive)


def total_derivative(
    expression: Expression, x: Expression, jets: Sequence[Expression], slope: Expression = ONE
) -> Expression:
    """Differentiate by ``x``, where the jets are derivatives by a variable whose own derivative is ``slope``."""
    checkpoint(work=200)
    chain = total(higher * differentiate(expression, jet) for jet, higher in zip(jets, jets[1:]))
    return differentiate(expression, x) + slope * chain


class Ode:
    def __init__(self, expression: Expression, x: Expression, jets: Sequence[Expression]) -> None:
        self.expression = expression
        self.x = x
        self.order = max((k for k, jet in enumerate(jets) if expression.has(jet)), default=0)
        self.jets = list(jets[: self.order + 1])
        self.y = jets[0]
        self.top = self.jets[-1]

    @cached_property
    def top_value(self) -> Expression | None:
        """The highest derivative if the equation is linear in it."""
        value = linear_root(self.expression, self.top)
        return None if value is None else reduced(value)

    @property
    def solved(self) -> Expression:
        """The same, for methods that are tried on such equations only."""
        assert self.top_value is not None
        return self.top_value

    @cached_property
    def linear(self) -> tuple[list[Expression], Expression] | None:
        """The coefficients and right side, if the equation is linear."""
        coefficients = []
        for jet in self.jets:
            coefficient = reduced(differentiate(self.expression, jet))
            if depends(coefficient, *self.jets):
                return None
            coefficients.append(coefficient)
        return coefficients, reduced(total(a * jet for a, jet in zip(coefficients, self.jets)) - self.expression)

    @property
    def is_autonomous(self) -> bool:
        return not self.expression.has(self.x)

    def total(self, expression: Expression) -> Expression:
        return total_derivative(expression, self.x, self.jets)

    def at(self, values: Sequence[Expression]) -> Expression:
        return substitute(join_radicals(self.expression), dict(zip(self.jets, values)))

    def residual(self, value: Expression) -> Expression:
        return self.at(derivatives(value, self.x, self.order))

    def _holds_for_wave(self, value: Expression) -> bool:
        """Substitute with symbols for tanh and sech, or tan and sec. As exponentials, their powers swell."""
        waves = distinct(part for part in parts(value) if head(part) in ("tanh", "sech", "tan", "sec"))
        if not waves or has_integral(value):
            return False
        angle, sign = waves[0].operands()[0], -1 if head(waves[0]).endswith("h") else 1
        tangent, secant = (tanh, sech) if sign < 0 else (tan, sec)
        t, s = dummy("t", value, self.expression), dummy("s", value, self.expression)
        values = [value.subs({tangent(angle): t, secant(angle): s})]
        for _ in range(self.order):
            last = values[-1]
            chain = (1 + sign * t**2) * last.diff(t) + sign * s * t * last.diff(s)
            values.append(reduced(last.diff(self.x) + angle.diff(self.x) * chain))
        return vanishes(substitute(self.at(values), {t: (sign * (s**2 - 1)) ** HALF} if values[0].has(s) else {}))

    def in_new_unknown(self, y: Expression, jets: Sequence[Expression], slope: Expression = ONE) -> Expression:
        """Substitute a formula in ``x`` and other jets for ``y``."""
        values = [y]
        for _ in range(self.order):
            values.append(reduced(total_derivative(values[-1], self.x, jets, slope)))
        return self.at(values)

    def is_solved_by(self, solution: OdeSolution) -> bool:
        try:
            if solution.conditions:
                special = Ode(substitute(self.expression, dict(solution.conditions)), self.x, self.jets)
                return special.is_solved_by(OdeSolution(solution.value, solution.relation))
            if solution.value is not None:
                value = solution.value
                return self._holds_for_wave(value) or vanishes(self.residual(value))
            return self._follows_from(solution.formula)
        except DEAD_ENDS:
            return False

    def _follows_from(self, relation: Expression) -> bool:
        lower = Ode(relation, self.x, self.jets)
        separant = differentiate(relation, lower.top)
        if lower.order >= self.order or not (
            is_nonzero(separant) or (has_integral(separant) and not vanishes(separant))
        ):
            return False
        following = self.jets[lower.order + 1]
        values = [reduced(-substitute(self.total(relation), {following: ZERO}) / separant)]
        for _ in range(lower.order + 1, self.order):
            values.append(reduced(substitute(self.total(values[-1]), {following: values[0]})))
        residual = self.at([*lower.jets, *values])
        if vanishes(residual):
            return True
        # Reduce by the relation itself, in a symbol in which both are polynomials.
        above, divisor = fraction(residual)[0], fraction(relation)[0]
        for symbol in sorted(divisor.variables(), key=simplicity):
            modulus = coefficients_in(divisor, symbol) or []
            if len(modulus) == 2:
                if vanishes(substitute(residual, {symbol: -modulus[0] / modulus[1]})):
                    return True
            elif len(modulus) > 2 and _divides(modulus, coefficients_in(above, symbol)):
                return True
        return False


def _divides(modulus: list[Expression], dividend: list[Expression] | None) -> bool:
    if dividend is None:
        return False
    while len(dividend) >= len(modulus):
        checkpoint()
        multiple = dividend.pop() / modulus[-1]
        for offset, entry in enumerate(reversed(modulus[:-1]), start=1):
            dividend[-offset] = reduced(dividend[-offset] - multiple * entry)
    return all(vanishes(entry) for entry in dividend)


class Symbols:
    """A supply of symbols that the problem does not hold. Particular solutions may fix the ``adjustable`` ones."""

    def __init__(self, problem: Expression, adjustable: Sequence[Expression]) -> None:
        self.adjustable = list(adjustable)
        self.constants: list[Expression] = []
        self._taken = {str(symbol) for symbol in problem.variables()}
        self._serial = 0

    def symbol(self) -> Expression:
        while True:
            self._serial += 1
            name = f"ode{self._serial:04d}"
            if name not in self._taken:
                return SR.symbol(name)

    def occurs_in(self, expression: Expression) -> bool:
        return any(str(symbol).startswith("ode") for symbol in expression.variables())

    def jets(self, order: int) -> list[Expression]:
        return [self.symbol() for _ in range(order + 1)]

    def constant(self) -> Expression:
        self.constants.append(self.symbol())
        return self.constants[-1]
