"""
Shrinking a linear system before it is completed.

A condition on functions of many derivatives splits into short equations, which say that the unknowns are linear in
the highest derivatives. Once these are integrated the rest splits again, one order lower. Completion would find the
same solutions, but only after swelling.
"""

from __future__ import annotations

import operator
from collections.abc import Collection, Iterable, Mapping

from sage_symmetry.elimination.linear.completion import coefficient_may_vanish
from sage_symmetry.elimination.linear.forms import Form, Term
from sage_symmetry.kernel.polynomials import Poly, content, factors, size
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solvers.linear.steps import LinearSteps

# The work that is counted for looking at one term.
_TERM_WORK = 20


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
        self._safe: dict[Poly, bool] = {}

    def impose(self, equations: Iterable[Form]) -> None:
        """Add equations on the present unknowns, and simplify as far as possible."""
        self.equations += [form for form in equations if form]
        self._settle()
        while self._drop_variables() or self._integrate_explicit() or self._eliminate(plain=True):
            self._settle()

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
