"""The driver for nonlinear equations: it splits into factors, tries the methods, and checks what they return."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms import maxima, quadrature
from sage_symmetry.closed_forms.algebraic import polynomial_roots, root_candidates
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    as_integer,
    as_power,
    depends,
    differentiate,
    distinct,
    has_imaginary_unit,
    has_integral,
    head,
    is_rational_in,
    looks_negative,
    parts,
    product,
    rebuild,
    rename,
    same,
    simplicity,
    size,
    substitute,
)
from sage_symmetry.closed_forms.odes import first_order, higher_order, particular
from sage_symmetry.closed_forms.odes.constants import is_member, simplify_constants
from sage_symmetry.closed_forms.odes.equation import Ode, OdeSolution, OdeSolutions, explicit
from sage_symmetry.closed_forms.odes.linear import particular_solution, solve_linear_ode
from sage_symmetry.closed_forms.odes.operators import wronskian
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    fraction,
    irreducible_factors,
    reduced,
    tidy,
    vanishes,
)
from sage_symmetry.closed_forms.undetermined_coefficients import combine
from sage_symmetry.errors import InputError
from sage_symmetry.kernel.symbolic import linear_coefficients
from sage_symmetry.runtime.limits import checkpoint

_MAX_DEPTH = 7
_MAX_EQUATIONS = 60
_MAX_SIZE = 2500

Method = Callable[["Solver", Ode], "Iterable[OdeSolution] | None"]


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
    solver = Solver(equation + x + sum(jets), False, adjustable)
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
    return solver.finish(Ode(equation, x, jets), ode, found, new_constant)


def _by_backends(solver: Solver, ode: Ode) -> Iterable[OdeSolution]:
    if 1 <= ode.order <= 2:
        constants = [solver.constant() for _ in range(ode.order)]
        for relation in maxima.ode_relations(ode.expression, ode.x, ode.jets, constants):
            yield from solver.from_relation(ode, relation)


class Solver:
    """One call's state: its constants and auxiliary symbols, and a budget that does not depend on the clock."""

    def __init__(self, problem: Expression, thorough: bool, adjustable: Sequence[Expression]) -> None:
        self.thorough = thorough
        self.adjustable = list(adjustable)
        self.constants: list[Expression] = []
        self.lacked_integral = False
        self.count = 0
        self._taken = {str(symbol) for symbol in problem.variables()}
        self._serial = 0
        self._open: list[tuple[Expression, Expression]] = []

    def is_too_long(self, ode: Ode, limit: int) -> bool:
        """Costly searches are made on the given equation, but on a derived one only if it is short."""
        return len(self._open) > 1 and size(ode.expression) > limit

    def symbol(self) -> Expression:
        while True:
            self._serial += 1
            name = f"ode{self._serial:04d}"
            if name not in self._taken:
                return SR.symbol(name)

    def jets(self, order: int) -> list[Expression]:
        return [self.symbol() for _ in range(order + 1)]

    def constant(self) -> Expression:
        self.constants.append(self.symbol())
        return self.constants[-1]

    def antiderivative(self, f: Expression, x: Expression) -> Expression | None:
        return quadrature.antiderivative(f, x, thorough=False)

    def integral(self, f: Expression, x: Expression) -> Expression:
        result = quadrature.integral(f, x, self.thorough and len(self._open) <= 1)
        self.lacked_integral |= len(self._open) <= 1 and has_integral(result)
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
            stuck = self.count > _MAX_EQUATIONS or len(self._open) > _MAX_DEPTH or size(base) > _MAX_SIZE
            if stuck or any(same(base, other) and same(jets[0], y) for other, y in self._open):
                found.exhaustive = False
                continue
            self._open.append((base, jets[0]))
            try:
                part = self._solve_factor(Ode(base, x, jets))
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
            for solution in candidates or []:
                if ode.is_solved_by(solution):
                    checked.append(solution)
                else:
                    complete = False
        except DEAD_ENDS:
            return checked
        checked.exhaustive = complete
        return checked

    def _solve_factor(self, ode: Ode) -> OdeSolutions:
        if ode.order == 0:
            return self.attempt(Solver._algebraic, ode)
        if ode.linear is not None:
            return self.attempt(Solver._linear, ode)
        if has_integral(ode.expression):
            return OdeSolutions()
        methods: Sequence[Method]
        if ode.order > 1:
            methods = higher_order.METHODS if ode.solved is not None else (*higher_order.METHODS, Solver._by_branches)
        elif ode.solved is not None:
            methods = first_order.SOLVED
        else:
            methods = (first_order.clairaut, first_order.squared, Solver._by_branches, first_order.by_differentiating)
        found = OdeSolutions()
        for method in methods:
            part = self.attempt(method, ode)
            if part.exhaustive and (not found or self.has_general(ode, part)):
                return part
            found += part
            # An intermediate equation of high order is not worth reducing in more than one way.
            if self.is_done(ode, found) or (found and ode.order > 2 and len(self._open) > 1):
                break
        return self._best(ode, [*found, *self.attempt(Solver._singular, ode)])

    def _algebraic(self, ode: Ode) -> OdeSolutions:
        polynomial = coefficients_in(ode.expression, ode.y)
        if polynomial is None:
            return explicit(self.zeros(ode.expression, ode.y))
        roots, complete = polynomial_roots(polynomial)
        return explicit((value for value, _ in roots), complete)

    def _linear(self, ode: Ode) -> OdeSolutions:
        assert ode.linear is not None
        (coefficients, right_side), x = ode.linear, ode.x
        thorough = self.thorough and len(self._open) <= 1
        basis = solve_linear_ode(coefficients, x, thorough, allow_integrals=True)
        offset = particular_solution(coefficients, right_side, x, basis, thorough, allow_integrals=True)
        if offset is None:
            return OdeSolutions()
        if basis is None:
            return explicit([offset])
        value = offset + combine([self.constant() for _ in basis], basis)
        self.lacked_integral |= has_integral(value)
        nonzero = [coefficients[-1], *self.degenerations(coefficients, basis, x)]
        return OdeSolutions([OdeSolution(value, nonzero=tuple(nonzero))], exhaustive=True)

    def degenerations(self, coefficients: list[Expression], basis: list[Expression], x: Expression) -> list[Expression]:
        if len(basis) > 1 and len(sum(coefficients, x).variables()) > 1 and not any(map(has_integral, basis)):
            return _degenerations(coefficients, basis, x)
        return []

    def _by_branches(self, ode: Ode) -> OdeSolutions:
        found = OdeSolutions()
        for value in self.zeros(ode.expression, ode.top):
            found += self.solve(ode.top - value, ode.x, ode.jets)
        return found

    def _singular(self, ode: Ode) -> OdeSolutions:
        """Constant solutions, and those on which the equation cannot be solved for its highest derivative."""
        y = ode.y
        found = OdeSolutions()
        polynomial = coefficients_in(ode.expression, ode.top) or []
        if ode.order == 1 and len(polynomial) == 3:
            found += explicit(self.zeros(polynomial[1] ** 2 - 4 * polynomial[0] * polynomial[2], y))
        if ode.order == 1 and len(polynomial) == 4:
            d, c, b, a = polynomial
            found += explicit(
                self.zeros(b**2 * c**2 - 4 * a * c**3 - 4 * b**3 * d - 27 * a**2 * d**2 + 18 * a * b * c * d, y)
            )
        at_rest = reduced(ode.at([y] + [ZERO] * ode.order))
        if at_rest.is_trivial_zero():
            found.append(OdeSolution(self.constant()))
        elif at_rest.has(y):
            if at_rest.has(ode.x) and is_rational_in(at_rest, y):
                at_rest = min((row[0] for row in linear_coefficients([at_rest], [ode.x])), key=simplicity)
            found += explicit(value for value in distinct([*self.zeros(at_rest, y), ONE]) if not value.has(ode.x))
        return found

    def _best(self, ode: Ode, solutions: Sequence[OdeSolution]) -> OdeSolutions:
        """Keep the closed formulas. Of the rest, keep the widest and furthest solved, with and without integrals."""

        def progress(solution: OdeSolution) -> tuple[int, int, bool, bool]:
            count = len(self.new_constants(ode, solution.formula))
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

    def from_level_set(self, ode: Ode, level: Expression, constant: Expression) -> OdeSolutions:
        return self.from_relation(ode, level - constant)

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
                    found.append(
                        OdeSolution(
                            tidy(1 / unknown.diff(ode.y)) * formula
                            + tidy(-unknown.subs({ode.y: 0}) / unknown.diff(ode.y))
                        )
                    )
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
            for condition in [*solution.nonzero, *_assumed_nonzero(solution.formula)]:
                line = coefficients_in(condition, constant) if condition.has(constant) else None
                if line is not None and len(line) == 2:
                    value = tidy(-line[0] / line[1])
                    if not any(str(symbol).startswith("ode") for symbol in value.variables()):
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

    def finish(
        self, original: Ode, ode: Ode, found: OdeSolutions, new_constant: Callable[[], Expression]
    ) -> OdeSolutions:
        """Simplify, drop repeats, name the constants, and check against the equation as it was given."""
        variables = [ode.x, *ode.jets]
        names: list[Expression] = []
        result = OdeSolutions(exhaustive=found.exhaustive)
        if not found.exhaustive:
            found = OdeSolutions(self._simplified(ode, solution) for solution in self._best(ode, found))
        found.sort(
            key=lambda s: (
                -len(self.new_constants(ode, s.formula)),
                s.value is None,
                len(s.conditions),
                has_imaginary_unit(s.formula),
                size(s.formula) // 8,
            )
        )
        for solution in found:
            own = self.new_constants(ode, solution.formula)
            if len(own) > ode.order:
                continue
            names += [new_constant() for _ in own[len(names) :]]
            renaming = dict(zip(own, names))
            formula = substitute(solution.formula, renaming)
            assumed = [*solution.nonzero, *_assumed_nonzero(solution.formula)]
            if solution.value is not None and len(own) == ode.order:
                assumed.append(differentiate(ode.expression, ode.top))
            nonzero = [
                substitute(base, renaming)
                for entry in assumed
                for base, _ in irreducible_factors(entry)
                if base.variables()
                and not depends(base, *variables)
                and head(base) != "exp"
                and len(self.new_constants(ode, base + solution.formula)) == len(own)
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

    def _simplified(self, ode: Ode, solution: OdeSolution) -> OdeSolution:
        constants = self.new_constants(ode, solution.formula)
        if solution.conditions or not constants or has_integral(solution.formula):
            return solution
        formula = simplify_constants(solution.formula, constants, [ode.x, *ode.jets])
        new = OdeSolution(formula) if solution.value is not None else OdeSolution(relation=formula)
        return new if not same(formula, solution.formula) and ode.is_solved_by(new) else solution


def _exponentials_as_powers(part: Expression) -> Expression | None:
    return exponential(part.operands()[0]) if head(part) == "exp" else None


def _assumed_nonzero(formula: Expression) -> list[Expression]:
    """Return the denominators, and the radicands, at whose zeros branches meet."""
    return [
        base
        for base, power in map(as_power, parts(formula))
        if base.variables() and (looks_negative(power) or as_integer(power) is None)
    ]


def _degenerations(coefficients: list[Expression], basis: list[Expression], x: Expression) -> list[Expression]:
    """Return expressions in the parameters, one of which vanishes wherever the basis is dependent."""
    special = [part for y in basis for part in parts(y) if head(part).startswith("hypergeometric")]
    if not special:
        if any(head(part).startswith(("airy", "bessel")) for y in basis for part in parts(y)):
            # These Wronskians vanish only with the derivative of the argument.
            return [
                part.operands()[-1].diff(x) for part in parts(basis[-1]) if head(part).startswith(("airy", "bessel"))
            ]
        return [fraction(wronskian(basis, x))[0]]
    from sage.functions.trig import sin

    # Series break down or coincide only if one of these parameters is an integer.
    conditions = []
    for part in special:
        first, second, argument = part.operands()
        lower = second.operands() if head(part) == "hypergeometric" else [second]
        upper = first.operands() if head(part) == "hypergeometric" else [first]
        entries = lower + (upper if all(as_integer(entry) is not None for entry in lower) else [])
        conditions += [argument.diff(x), *(sin(SR.pi() * entry) for entry in entries)]
    return conditions


def _meets_pole(ode: Ode, solution: OdeSolution) -> bool:
    try:
        if solution.value is not None:
            reduced(ode.residual(solution.value))
    except ZeroDivisionError:
        return True
    except DEAD_ENDS:
        pass
    return False
