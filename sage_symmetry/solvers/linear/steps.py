"""
The steps on a linear homogeneous system that need no completion. Each is a bijection between the solutions.

They follow Wolf's CRACK: separate by variables, solve for an unknown, and integrate an ODE.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sage_symmetry.elimination.linear.completion import coefficient_may_vanish
from sage_symmetry.elimination.linear.forms import Form, FormAlgebra, Term
from sage_symmetry.kernel.polynomials import Monomial, Poly, factors, monic, size, split
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import are_independent, coefficient_rows, degeneracies, varying_slots
from sage_symmetry.kernel.space import Space
from sage_symmetry.solvers.linear.odes import solve_ode_in_space

# An ODE with longer coefficients than this is an artefact of elimination, and no solver will find its solutions.
_MAX_ODE_TERMS = 120

# An unknown, a variable, the coefficients of the derivatives in it, and the terms free of that variable.
LinearOde = tuple[str, str, list[Rational], Form]


class LinearSteps(FormAlgebra):
    """
    ``solution`` gives each original unknown as a form in the present unknowns, which are subject to the
    ``equations``. ``assumed`` holds what was taken as nonzero.
    """

    # New unknowns are numbered after this, with a space that keeps them apart from all names of users.
    stem = "c "

    def __init__(self, space: Space, variables: tuple[str, ...], unknowns: Mapping[str, tuple[str, ...]]) -> None:
        super().__init__(space, variables, unknowns)
        self.solution: dict[str, Form] = {name: {self.term(name): space.number(1)} for name in self.unknowns}
        self.equations: list[Form] = []
        self.assumed: dict[Poly, None] = {}
        self._count = 0
        self._failed: set[Any] = set()

    def _may_divide_by(self, divisor: Poly) -> bool:
        return True

    def _is_plain(self, divisor: Poly) -> bool:
        """Whether dividing by this is so cheap that it comes before completion."""
        return divisor.is_constant()

    def assume_nonzero(self, p: Poly) -> None:
        self.assumed.update({factor: None for factor, _ in factors(p) if coefficient_may_vanish(self.space, factor)})

    def new_unknown(self, variables: Iterable[str]) -> Term:
        name = f"{self.stem}{self._count}"
        self._count += 1
        self.unknowns[name] = tuple(variables)
        return self.term(name)

    def replace(self, values: dict[str, Form]) -> None:
        """Replace unknowns by forms; an unknown that stands in a value stays."""
        compose = self.composer(values)
        self.solution = {name: compose(form) for name, form in self.solution.items()}
        self.equations = [image for form in self.equations if (image := compose(form))]
        for name in values.keys() - {name for form in values.values() for name, _ in form}:
            del self.unknowns[name]

    def _drop_variables(self) -> bool:
        """Use all one-term equations of order 0 and 1 at once."""
        found = [(term, value) for form in self.equations if len(form) == 1 for term, value in form.items()]
        found = [(term, value) for term, value in found if sum(term[1]) <= 1 and self._may_divide_by(value.num)]
        for term, value in sorted(found, key=lambda pair: self._price(pair[1].num)):
            name = term[0]
            if name not in self.unknowns or any(v not in self.unknowns[name] for v in self.directions(term)):
                continue
            self.assume_nonzero(value.num)
            if any(term[1]):
                self.unknowns[name] = tuple(v for v in self.unknowns[name] if v not in self.directions(term))
            else:
                self.unknowns.pop(name, None)
        if not found:
            return False

        lost = {
            name: [position for position, v in enumerate(self.variables) if v not in self.unknowns.get(name, ())]
            for (name, _), _ in found
        }

        def survives(name: str, orders: tuple[int, ...]) -> bool:
            return name in self.unknowns and not any(map(orders.__getitem__, lost[name]))

        def surviving(form: Form) -> Form:
            if not any(name in lost for name, _ in form):
                return form
            return {term: value for term, value in form.items() if term[0] not in lost or survives(*term)}

        self.solution = {name: surviving(form) for name, form in self.solution.items()}
        self.equations = [image for form in self.equations if (image := surviving(form))]
        return True

    def _separate(self) -> bool:
        """Split the equations by the variables that their unknowns do not depend on."""
        changed, equations = False, []
        for form in self.equations:
            free = self.variables_of(form).difference(*(self.unknowns[name] for name, _ in form))
            parts = self._split(form, free)
            equations += [form] if parts is None else parts
            changed = changed or parts is not None
        self.equations = equations
        return changed

    def _split(self, form: Form, free: set[str]) -> list[Form] | None:
        """Return the coefficients of the functions of some variables, if there are any and they are independent."""
        space = self.space
        if not free or not self._is_separable(form, free, [space.variable(name) for name in sorted(free)]):
            return None
        rows = coefficient_rows(space, list(form.values()), free)
        return [{term: Rational(p) for term, p in zip(form, row) if p} for row in rows]

    def _is_separable(self, form: Form, free: set[str], coordinates: list[int]) -> bool:
        space = self.space
        if not space.functions:
            return True
        numerators = space.reduce_jointly(common_denominator(list(form.values()))[0])
        chosen = varying_slots(space, numerators, free)
        if not are_independent(space, chosen, coordinates):
            return False
        monomials: set[Monomial] = {monomial for p in numerators for monomial in split(p, chosen)}
        self.assumed.update(dict.fromkeys(degeneracies(space, sorted(monomials), coordinates)))
        return True

    def _fits(self, name: str, form: Form) -> bool:
        """Whether a form depends on no variable that the unknown lacks."""
        own = set(self.unknowns[name])
        return all(own.issuperset(self.unknowns[other]) for other, _ in form) and own >= self.variables_of(form)

    def _solved_for(self, form: Form, term: Term) -> Form:
        scale = -form[term].inverse()
        return {other: self.space.normal(value * scale) for other, value in form.items() if other != term}

    def _lone_terms(self, form: Form) -> Iterator[Term]:
        """Yield the terms whose unknown stands nowhere else in the form."""
        names = [name for name, _ in form]
        return (term for term in form if names.count(term[0]) == 1)

    def _eliminate(self, plain: bool) -> bool:
        """Solve an equation for an undifferentiated unknown; ``plain`` allows only plain divisors."""
        candidates = [
            ((*self._price(form[term].num), len(form), index, -position), form, term)
            for index, form in enumerate(self.equations)
            for position, term in enumerate(self._lone_terms(form))
            if not any(term[1]) and (not plain or self._is_plain(form[term].num))
        ]
        for _, form, term in sorted(candidates, key=lambda candidate: candidate[0]):
            value = self._solved_for(form, term)
            if self._fits(term[0], value) and not self._would_swell(term[0], value):
                self.assume_nonzero(form[term].num)
                self.replace({term[0]: value})
                return True
        return False

    def _price(self, divisor: Poly) -> tuple[int, bool]:
        """Rate a divisor: short ones first, and of those the ones that need no new assumption."""
        return size(divisor) * divisor.degree(), not divisor.is_constant() and monic(divisor) not in self.assumed

    def _would_swell(self, name: str, value: Form) -> bool:
        """Whether a long value would be differentiated in a system that is not overdetermined, to no gain."""
        if len(value) < 3 or not any(any(orders) for _, orders in value):
            return False
        functions = {other for form in self.equations for other, _ in form if self.unknowns[other]}
        is_differentiated = any(other == name and any(orders) for form in self.equations for other, orders in form)
        return is_differentiated and len(self.equations) <= len(functions)

    def _integrate_explicit(self) -> bool:
        """Integrate an equation that gives a derivative in one variable by terms free of that variable."""
        for form in sorted(self.equations, key=len):
            for term in self._lone_terms(form):
                directions = self.directions(term)
                if len(directions) != 1 or not self._is_plain(form[term].num):
                    continue
                if any(directions[0] in self.unknowns[other[0]] for other in form if other != term):
                    continue
                rest = {other: value for other, value in form.items() if other != term}
                zeros = [self.space.number(0)] * sum(term[1])
                if self._integrate((term[0], directions[0], [*zeros, form[term]], rest), effort=0):
                    return True
        return False

    def _integrate(self, ode: LinearOde, effort: int) -> bool:
        name, variable, coefficients, rest = ode
        scale = coefficients[-1].inverse()
        coefficients = [self.space.normal(value * scale) for value in coefficients]
        rest = {term: self.space.normal(-value * scale) for term, value in rest.items()}
        signature = (variable, tuple(coefficients), tuple(rest.values()), effort)
        own = {self.term(name, variable, order): value for order, value in enumerate(coefficients)}
        weight = sum(size(value.num) + size(value.den) for value in coefficients)
        if effort and weight > _MAX_ODE_TERMS or self._failed and signature in self._failed:
            return False
        if not self._fits(name, {**own, **rest}):
            return False
        found = solve_ode_in_space(self.space, variable, coefficients, list(rest.values()), effort)
        if found is None:
            self._failed.add(signature)
            return False
        for p in [scale.den, *found.nonzero]:
            self.assume_nonzero(p)
        others = [other for other in self.unknowns[name] if other != variable]
        value = {self.new_unknown(others): member for member in found.basis}
        self.replace({name: value | {term: part for term, part in zip(rest, found.particular) if part}})
        return True
