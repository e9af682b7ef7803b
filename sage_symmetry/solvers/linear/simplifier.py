"""
Shrinking a linear system before it is completed.

A condition on functions of many derivatives splits into short equations, which say that the unknowns are linear in
the highest derivatives. Once these are integrated the rest splits again, one order lower. Completion would find the
same solutions, but only after swelling.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterable, Mapping
from math import perm

from sage_symmetry.elimination.linear.completion import (
    Derivatives,
    Equation,
    LinearSystem,
    coefficient_may_vanish,
    term_count,
)
from sage_symmetry.elimination.linear.forms import Form, Term, form_of, packed
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.linear_algebra import echelon_form
from sage_symmetry.kernel.polynomials import Poly, content, exact_quotient, factors, from_terms, size, split
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.solvers.linear.odes import polynomial_antiderivative
from sage_symmetry.solvers.linear.steps import LinearOde, LinearSteps

# The work that is counted for looking at one term.
_TERM_WORK = 20
# The work that one search for integrability conditions may take.
_COMPLETION_WORK = MILLION
# The search for a vanishing derivative ends at this order, or at a remainder with more terms than this.
_HIGHEST_ZERO = 16
_SHORT_REMAINDER = 30


class _WithoutSwelling(LinearSystem):
    """Counts a division by the given ``denominators`` as easy: it only undoes their clearing."""

    def __init__(self, space: Space, derivatives: Derivatives, denominators: Collection[Poly]) -> None:
        super().__init__(space, derivatives)
        self._denominators = [p for p in denominators if size(p) > 1]

    def _is_easy(self, equation: Equation) -> bool:
        if super()._is_easy(equation):
            return True
        leader = max(equation)
        pivot = self.space.lift(equation[leader])
        for p in map(self.space.lift, self._denominators):
            while (lower := exact_quotient(pivot, p)) is not None:
                pivot = lower
        return size(pivot) == 1 and super()._is_easy({leader: pivot})


class LinearSimplifier(LinearSteps):
    """
    Takes only the steps that stay in the field of the coefficients, and so always ends.

    Of the factors that special parameters or functions could annul, it divides only by those in ``nonzero``. It
    never splits by the variables in ``unsplit``.
    """

    stem = "s "

    def __init__(
        self,
        space: Space,
        variables: tuple[str, ...],
        unknowns: Mapping[str, tuple[str, ...]],
        nonzero: Collection[Poly] = (),
        unsplit: Collection[str] = (),
    ) -> None:
        super().__init__(space, variables, unknowns)
        self._nonzero, self._unsplit = nonzero, unsplit
        # The equations that need no second look, by their identity.
        self._settled: dict[int, Form] = {}
        self._denominators: set[Poly] = set()
        self._safe: dict[Poly, bool] = {}

    def impose(self, equations: Iterable[Form]) -> None:
        """Add equations on the present unknowns, and simplify as far as possible."""
        equations = [form for form in equations if form]
        below = {value.den for form in equations for value in form.values()}
        parts = (factor for p in below for factor, _ in factors(p))
        self._denominators.update(factor for factor in parts if not coefficient_may_vanish(self.space, factor))
        self.equations += equations
        self._settle()
        while self._step() or self._step_after_completion():
            self._settle()

    def impose_short(self, equations: Iterable[Form], longest: int) -> None:
        """Simplify by the parts of the equations that have at most so many terms, and forget the other parts."""
        self.equations += [form for form in equations if form]
        while True:
            self._settle()
            self.equations = [form for form in self.equations if len(form) <= longest]
            if not self._step():
                return

    def _step(self) -> bool:
        return (
            self._drop_variables()
            or self._eliminate_constants()
            or self._integrate_explicit()
            or self._eliminate(plain=True)
        )

    def _eliminate_constants(self) -> bool:
        """Solve all equations at once that relate constants by numbers."""
        rows = [
            form
            for form in self.equations
            if all(not self.unknowns[name] and value.is_number() for (name, _), value in form.items())
        ]
        if len(rows) < 2:
            return False
        positions = {name: position for position, name in enumerate(self.unknowns)}
        reduced = echelon_form(self.space, sorted(rows, key=len), lambda term: positions[term[0]])
        used = set(map(id, rows))
        self.equations = [form for form in self.equations if id(form) not in used]
        self.replace({term[0]: self._solved_for(row, term) for term, row in reduced.items()})
        return True

    def _step_after_completion(self) -> bool:
        """Add the integrability conditions that need no division, if they allow a step."""
        given = self.equations
        if not given or any(self.variables_of(form).difference(self.variables) for form in given):
            return False
        completed = within(_COMPLETION_WORK, self._easily_completed)
        if completed is not None:
            # A vanishing derivative is best put into the equations as they were, which are shorter.
            zeros = [form for form in completed if (term := _zero_of(form)) and len(self.directions(term)) <= 1]
            if zeros:
                self.equations = given + zeros
                self._settle()
                if self._step():
                    return True
            self.equations = completed
            self._settle()
            if self._step():
                return True
        self.equations, self._settled = given, {id(form): form for form in given}
        return False

    def _easily_completed(self) -> list[Form]:
        table = self.table()
        system = _WithoutSwelling(self.space, table, self._denominators)
        system.add({key: self.space.lift(p) for key, p in packed(table, form).items()} for form in self.equations)
        constrained = dict.fromkeys(name for form in self.equations for name, _ in form)
        zeros = [zero for name in constrained for v in self.unknowns[name] if (zero := self._zero_in(system, name, v))]
        return zeros + [form_of(table, equation) for equation in (*system.basis.values(), *system.deferred)]

    def _zero_in(self, system: LinearSystem, name: str, variable: str) -> Form | None:
        """Return the lowest derivative in one variable that reduces to zero, if a short search meets one."""
        for order in range(1, _HIGHEST_ZERO + 1):
            term = self.term(name, variable, order)
            rest = system.reduce({system.derivatives.key(*term): self.space.ring.one()})
            if not rest:
                return {term: self.space.number(1)}
            if term_count(rest) > _SHORT_REMAINDER:
                break
        return None

    def _integrate(self, ode: LinearOde, effort: int) -> bool:
        """Integrate ``F^(n) = rest``, if its coefficients have antiderivatives that are easily found."""
        name, variable, coefficients, rest = ode
        scale = -coefficients[-1].inverse()
        value = {term: self.space.normal(part * scale) for term, part in rest.items()}
        if not self._fits(name, value):
            return False
        for _ in coefficients[1:]:
            for term, part in value.items():
                if (primitive := _antiderivative(self.space, part, variable)) is None:
                    return False
                value[term] = primitive
        self.assume_nonzero(scale.den)
        own, others = self.space.value(self.space.variable(variable)), [v for v in self.unknowns[name] if v != variable]
        self.replace({name: {self.new_unknown(others): own**k for k in range(len(coefficients) - 1)} | value})
        return True

    def _would_swell(self, name: str, value: Form) -> bool:
        """A function is not replaced by a sum of derivatives, which would raise the order of all its equations."""
        return len(value) > 2 and any(any(orders) for _, orders in value)

    def _may_divide_by(self, divisor: Poly) -> bool:
        if divisor not in self._safe:
            doubtful = [factor for factor, _ in factors(divisor) if coefficient_may_vanish(self.space, factor)]
            self._safe[divisor] = all(factor in self._nonzero for factor in doubtful)
        return self._safe[divisor]

    def _is_plain(self, divisor: Poly) -> bool:
        return divisor.is_constant() or size(divisor) == 1 and self._may_divide_by(divisor)

    def _settle(self) -> None:
        """Split the changed equations, until they show no further derivative that vanishes."""
        zeros: dict[str, list[tuple[int, ...]]] = {}
        known = {term for form in self._settled.values() if (term := _zero_of(form))}
        settled = [form for form in self.equations if id(form) in self._settled and not _zero_of(form)]
        waiting = [form for form in self.equations if id(form) not in self._settled or _zero_of(form)]
        while waiting:
            touched = set()
            # Short ones first, since they may wipe out most terms of the others.
            waiting.sort(key=len, reverse=True)
            while waiting:
                form = {term: value for term, value in waiting.pop().items() if not _vanishes(zeros, *term)}
                checkpoint(work=_TERM_WORK * len(form))
                if not form:
                    continue
                if (parts := self._split(form, self._idle_variables(form, zeros))) is not None:
                    waiting += sorted(parts, key=len, reverse=True)
                elif (term := _zero_of(form := self._without_content(form))) is not None:
                    name, orders = term
                    zeros[name] = [*(old for old in zeros.get(name, ()) if not _derives(old, orders)), orders]
                    if term not in known:
                        touched.add(name)
                else:
                    settled.append(form)
            waiting = [form for form in settled if any(name in touched for name, _ in form)]
            settled = [form for form in settled if not any(name in touched for name, _ in form)]
        one = self.space.number(1)
        self.equations = [{(name, orders): one} for name, own in zeros.items() for orders in own] + settled
        self._settled = {id(form): form for form in self.equations}

    def _idle_variables(self, form: Form, zeros: Mapping[str, list[tuple[int, ...]]]) -> set[str]:
        """Return the variables of the coefficients on which no derivative in the form depends."""

        def is_free_of(term: Term, variable: str) -> bool:
            name, orders = term
            if variable not in self.unknowns[name]:
                return True
            higher = tuple(order + (other == variable) for order, other in zip(orders, self.variables))
            return _vanishes(zeros, name, higher)

        candidates = self.variables_of(form).difference(self._unsplit)
        return {variable for variable in candidates if all(is_free_of(term, variable) for term in form)}

    def _without_content(self, form: Form) -> Form:
        if any(value.is_number() for value in form.values()):
            return form
        numerators = [self.space.lift(p) for p in common_denominator(list(form.values()))[0]]
        common = content(numerators)
        if not common.is_constant() and self._may_divide_by(common):
            self.assume_nonzero(common)
            numerators = [p // common for p in numerators]
        return {term: Rational(p) for term, p in zip(form, numerators)}


def _antiderivative(space: Space, value: Rational, variable: str) -> Rational | None:
    """Integrate term by term, if that needs no new function and no division by a parameter."""
    if (found := polynomial_antiderivative(space, value, variable)) is not None:
        return found
    chosen = varying_slots(space, [value.num, value.den], [variable])
    if len(below := split(value.den, chosen)) > 1:
        return None
    ((divisor, outer),) = below.items()
    slot, result = space.variable(variable), space.number(0)
    along, own = by_slot(space, slot), space.value(slot)
    for monomial, factor in split(value.num, chosen).items():
        term = Rational.of(*(from_terms(space.ring, [(powers, 1)]) for powers in (monomial, divisor)))
        power = dict(monomial).get(slot, 0) - dict(divisor).get(slot, 0)
        rate = space.normal(along(term) / term)
        exponent, growth = (rate * own).number(), (rate - power / own).number()
        if exponent is not None and exponent != -1:
            primitive = term * own / (exponent + 1)
        elif growth and power >= 0:
            steps = (own**-k * (perm(power, k) * (-1) ** k / growth ** (k + 1)) for k in range(power + 1))
            primitive = term * sum(steps, space.number(0))
        else:
            return None
        result += primitive * Rational.of(factor, outer)
    return space.normal(result)


def _zero_of(form: Form) -> Term | None:
    """Return the derivative that an equation sets to zero outright."""
    if len(form) != 1:
        return None
    ((term, value),) = form.items()
    return term if value.is_number() else None


def _derives(orders: tuple[int, ...], lower: tuple[int, ...]) -> bool:
    return all(map(operator.ge, orders, lower))


def _vanishes(zeros: Mapping[str, list[tuple[int, ...]]], name: str, orders: tuple[int, ...]) -> bool:
    return name in zeros and any(_derives(orders, zero) for zero in zeros[name])
