"""What the methods for nonlinear equations share: solving a simpler equation, and translating its solutions back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms import quadrature
from sage_symmetry.closed_forms.algebraic import root_candidates
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    as_integer,
    as_power,
    depends,
    distinct,
    has_integral,
    head,
    looks_negative,
    parts,
    product,
    rebuild,
    rename,
    same,
    size,
    substitute,
)
from sage_symmetry.closed_forms.odes import particular
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolution, OdeSolutions, Symbols, explicit
from sage_symmetry.closed_forms.simplify import exponential, fraction, irreducible_factors, linear_root, reduced, tidy
from sage_symmetry.runtime.limits import checkpoint

# Bounds on the nesting of equations, on their number in one call, and on the nodes of one.
_MAX_DEPTH = 7
_MAX_EQUATIONS = 60
_MAX_SIZE = 2500

# A method gives unchecked solutions, and none if it does not apply.
Method = Callable[["Solver", Ode], Iterable[OdeSolution]]


class Solver(Symbols):
    """One call's state: the equations under way, and a budget that does not depend on the clock."""

    def __init__(
        self, problem: Expression, adjustable: Sequence[Expression], solve_factor: Callable[[Solver, Ode], OdeSolutions]
    ) -> None:
        super().__init__(problem, adjustable)
        self._solve_factor = solve_factor
        self.thorough = False
        self.lacked_integral = False
        self.count = 0
        self._open: list[tuple[Expression, Expression]] = []

    @property
    def depth(self) -> int:
        """How many equations are being solved, each for the sake of the one before."""
        return len(self._open)

    def is_too_long(self, ode: Ode, limit: int) -> bool:
        """Costly searches are made on the given equation, but on a derived one only if it is short."""
        return self.depth > 1 and size(ode.expression) > limit

    def antiderivative(self, f: Expression, x: Expression) -> Expression | None:
        return quadrature.antiderivative(f, x, thorough=False)

    def integral(self, f: Expression, x: Expression) -> Expression:
        result = quadrature.integral(f, x, self.thorough and self.depth <= 1)
        self.lacked_integral |= self.depth <= 1 and has_integral(result)
        return result

    def zeros(self, expression: Expression, unknown: Expression) -> list[Expression]:
        """Return the unchecked roots of those factors that can be solved."""
        values: list[Expression] = []
        for base, power in irreducible_factors(fraction(expression)[0]):
            if base.has(unknown) and not looks_negative(power):
                values += root_candidates(base, unknown) or []
        return values

    def new_constants(self, ode: Ode, formula: Expression) -> list[Expression]:
        present = {str(symbol) for symbol in formula.variables()} - {str(old) for old in ode.expression.variables()}
        return [constant for constant in self.constants if str(constant) in present]

    def has_general(self, ode: Ode, solutions: Iterable[OdeSolution], implicit: bool = False) -> bool:
        return any(
            (implicit or solution.value is not None)
            and len(self.new_constants(ode, solution.formula)) >= ode.order
            and not has_integral(solution.formula)
            for solution in solutions
        )

    def is_done(self, ode: Ode, solutions: Sequence[OdeSolution]) -> bool:
        """Other methods would only meet the same integrals of an autonomous or first-order equation again."""
        if ode.order > 1 and not ode.is_autonomous:
            return self.has_general(ode, solutions, implicit=True)
        return any(len(self.new_constants(ode, solution.formula)) >= ode.order for solution in solutions)

    def solve(self, expression: Expression, x: Expression, jets: Sequence[Expression]) -> OdeSolutions:
        """Return checked solutions of each factor."""
        found = OdeSolutions(exhaustive=True)
        try:
            pieces = irreducible_factors(fraction(expression)[0])
        except DEAD_ENDS:
            return OdeSolutions()
        for base, power in reversed(pieces):
            if not depends(base, *jets) or head(base) == "exp":
                continue
            # Whether the zeros of the base count depends on the sign of a symbolic power.
            found.exhaustive &= power.is_numeric()
            self.count += 1
            stuck = self.count > _MAX_EQUATIONS or self.depth > _MAX_DEPTH or size(base) > _MAX_SIZE
            if stuck or any(same(base, other) and same(jets[0], y) for other, y in self._open):
                found.exhaustive = False
                continue
            self._open.append((base, jets[0]))
            try:
                part = self._solve_factor(self, Ode(base, x, jets))
            except DEAD_ENDS:
                part = OdeSolutions()
            finally:
                self._open.pop()
            found += part
            found.exhaustive &= part.exhaustive
        return found

    def attempt(self, method: Method, ode: Ode) -> OdeSolutions:
        checkpoint()
        checked = OdeSolutions()
        try:
            candidates = method(self, ode)
            complete = isinstance(candidates, OdeSolutions) and candidates.exhaustive
            for solution in candidates:
                if ode.is_solved_by(solution):
                    checked.append(solution)
                else:
                    complete = False
        except DEAD_ENDS:
            return checked
        checked.exhaustive = complete
        return checked

    def from_relation(self, ode: Ode, relation: Expression) -> OdeSolutions:
        """Solve a relation between ``x`` and ``y`` for ``y`` if that can be done and checked."""
        integrals = [part for part in parts(relation) if head(part) == "integrate"]
        hidden = [(part, self.symbol()) for part in integrals]
        try:
            inside = any(part.has(ode.y) for part in integrals)
            values = None if inside else root_candidates(rename(relation, hidden), ode.y)
            values = [rename(value, [(new, old) for old, new in hidden]) for value in values or []]
        except DEAD_ENDS:
            values = None
        checked = [solution for solution in explicit(values or []) if ode.is_solved_by(solution)]
        return OdeSolutions(checked or [OdeSolution(relation=relation)])

    def pulled_back(
        self,
        ode: Ode,
        solutions: Iterable[OdeSolution],
        jets: Sequence[Expression],
        unknown: Expression,
        time: Expression | None = None,
    ) -> OdeSolutions:
        """Translate solutions for a new ``unknown``, a formula in ``x`` and ``y``, as a function of ``time``."""
        x, found = ode.x, OdeSolutions()
        back = [unknown]
        for _ in range(ode.order - 1):
            back.append(reduced(ode.total(back[-1]) / (ONE if time is None else time.diff(x))))
        values = dict(zip(jets, back)) | ({} if time is None else {x: time})
        for solution in solutions:
            try:
                formula = rebuild(substitute(solution.formula, values), _exponentials_as_powers)
                if solution.value is None:
                    found.append(OdeSolution(relation=formula))
                elif not unknown.diff(ode.y).has(ode.y):
                    scale = 1 / unknown.diff(ode.y)
                    found.append(OdeSolution(tidy(scale) * formula + tidy(-unknown.subs({ode.y: 0}) * scale)))
                else:
                    found += self.from_relation(ode, unknown - formula)
            except DEAD_ENDS:
                continue
        return found

    def by_affine_change(
        self, ode: Ode, scale: Expression, shift: Expression, time: Expression | None = None
    ) -> OdeSolutions:
        """Put ``y = scale*v + shift``. A new ``time`` must make the equation autonomous."""
        if has_integral(scale + shift) or (time is not None and has_integral(time)):
            return OdeSolutions()
        jets = self.jets(ode.order)
        new = fraction(ode.in_new_unknown(scale * jets[0] + shift, jets, ONE if time is None else time.diff(ode.x)))[0]
        if time is not None:
            new = product(base for base, _ in irreducible_factors(new) if depends(base, *jets))
            if new.has(ode.x):
                return OdeSolutions()
        lower = self.solve(new, ode.x, jets)
        if time is not None and not self.has_general(Ode(new, ode.x, jets), lower):
            lower += self.attempt(particular.waves, Ode(new, ode.x, jets))
        lower = OdeSolutions(solution for solution in lower if not solution.conditions)
        return self.pulled_back(ode, lower, jets, (ode.y - shift) / scale, time)

    def special_values(self, solutions: Iterable[OdeSolution], constant: Expression) -> list[Expression]:
        """Return zero and the values of the constant at which the families break down."""
        values = [ZERO]
        for solution in solutions:
            for condition in [*solution.nonzero, *assumed_nonzero(solution.formula)]:
                value = linear_root(condition, constant) if condition.has(constant) else None
                if value is not None and not self.occurs_in(value := tidy(value)):
                    values.append(value)
        return distinct(values)

    def with_special_constants(self, ode: Ode, slope: Expression) -> list[Expression]:
        """Return a family of derivatives, and its members with one constant zero, which may integrate differently."""
        members = [slope]
        for constant in self.new_constants(ode, slope):
            try:
                members.append(tidy(substitute(slope, {constant: ZERO})))
            except DEAD_ENDS:
                continue
        return members


def _exponentials_as_powers(part: Expression) -> Expression | None:
    return exponential(part.operands()[0]) if head(part) == "exp" else None


def assumed_nonzero(formula: Expression) -> list[Expression]:
    """Return the denominators, and the radicands, at whose zeros branches meet."""
    return [
        base
        for base, power in map(as_power, parts(formula))
        if base.variables() and (looks_negative(power) or as_integer(power) is None)
    ]
