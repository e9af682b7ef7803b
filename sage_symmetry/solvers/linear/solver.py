"""
The general solution of a linear homogeneous system, by integration steps that alternate with completion.

Every step is an equivalence. What cannot be integrated stays as equations on the remaining unknown functions.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.linear.completion import LinearSystem, coefficient_may_vanish
from sage_symmetry.elimination.linear.forms import Form, FormAlgebra, Term, form_of, packed, unpacked
from sage_symmetry.kernel.linear_algebra import add_multiple, null_space
from sage_symmetry.kernel.polynomials import Monomial, Poly, factors, from_terms, monic, size, split
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import are_independent, coefficient_rows, degeneracies, varying_slots
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solvers.linear.odes import antiderivative, solve_ode_in_space

# How often an unknown is differentiated in search of a hidden ODE, when the solution space is infinite.
_SEARCH_ORDER = 4
# An ODE with longer coefficients than this is an artefact of elimination, and no solver will find its solutions.
_MAX_ODE_TERMS = 120
_MAX_MULTIPLIERS = 6

# The coefficients of an unknown's derivatives in one variable, and the terms free of that variable.
Ode = tuple[str, str, list[Rational], Form]


class LinearSolver(FormAlgebra):
    """
    After :meth:`solve`, ``solution`` gives each original unknown as a form in the present unknowns, which are
    subject to the passive ``equations``. ``assumed`` holds what was taken as nonzero.
    """

    def __init__(self, system: LinearSystem) -> None:
        table = system.derivatives
        super().__init__(system.space.copy(), table.variables, table.unknowns)
        self.solution: dict[str, Form] = {name: {self.term(name): self.space.number(1)} for name in self.unknowns}
        self.equations: list[Form] = [form_of(table, equation) for equation in system.basis.values()]
        self.assumed: dict[Poly, None] = dict(system.pivots)
        self._count = 0
        self._failed: set[Any] = set()

    def solve(self) -> None:
        while self.equations:
            checkpoint()
            if self._drop_variables() or self._separate() or self._integrate_explicit() or self._eliminate(plain=True):
                continue
            system = self.complete()
            if (
                self._drop_variables()
                or self._integrate_explicit()
                or self._eliminate(plain=True)
                or self._integrate_polynomials(system)
                or self._use_first_integral(system)
            ):
                continue
            odes = self._simplest_odes(system)
            if not (
                any(self._integrate(ode, effort=1) for ode in odes)
                or self._eliminate(plain=False)
                or self._integrate_exact()
                or any(self._integrate(ode, effort=2) for ode in odes)
                or self._integrate_mixed()
            ):
                return

    def complete(self) -> LinearSystem:
        table = self.table()
        system = LinearSystem(self.space, table)
        system.pivots = self.assumed
        system.complete(packed(table, form) for form in self.equations)
        self.equations = [form_of(table, system.basis[leader]) for leader in sorted(system.basis)]
        return system

    def assume_nonzero(self, p: Poly) -> None:
        self.assumed.update({factor: None for factor, _ in factors(p) if coefficient_may_vanish(self.space, factor)})

    def new_unknown(self, variables: Iterable[str]) -> Term:
        name = f"c {self._count}"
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
        found = [(term, value) for term, value in found if sum(term[1]) <= 1]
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
            return {term: value for term, value in form.items() if term[0] not in lost or survives(*term)}

        self.solution = {name: surviving(form) for name, form in self.solution.items()}
        self.equations = [image for form in self.equations if (image := surviving(form))]
        return True

    def _separate(self) -> bool:
        """Split the equations by the variables that their unknowns do not depend on."""
        space, changed, equations = self.space, False, []
        for form in self.equations:
            free = self.variables_of(form).difference(*(self.unknowns[name] for name, _ in form))
            if not free or not self._is_separable(form, free, [space.variable(name) for name in sorted(free)]):
                equations.append(form)
                continue
            changed = True
            for row in coefficient_rows(space, list(form.values()), free):
                equations.append({term: Rational(p) for term, p in zip(form, row) if p})
        self.equations = equations
        return changed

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
        """Solve an equation for an undifferentiated unknown; ``plain`` allows no division."""
        candidates = [
            ((*self._price(form[term].num), len(form), index, -position), form, term)
            for index, form in enumerate(self.equations)
            for position, term in enumerate(self._lone_terms(form))
            if not any(term[1]) and (not plain or form[term].num.is_constant())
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
                if len(directions) != 1 or not form[term].num.is_constant():
                    continue
                if any(directions[0] in self.unknowns[other[0]] for other in form if other != term):
                    continue
                rest = {other: value for other, value in form.items() if other != term}
                zeros = [self.space.number(0)] * sum(term[1])
                if self._integrate((term[0], directions[0], [*zeros, form[term]], rest), effort=0):
                    return True
        return False

    def _integrate(self, ode: Ode, effort: int) -> bool:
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

    def _search_order(self, system: LinearSystem) -> int:
        # Constants stand on the right side of an ODE, so they do not raise its order.
        functions = {name: own for name, own in system.derivatives.unknowns.items() if own}
        cones = initial_data.all_cones(system.leading_orders(), functions)
        return max(_SEARCH_ORDER, sum(not free for _, (_, free) in cones))

    def _slope(self, system: LinearSystem, name: str, variable: str, order: int) -> tuple[Form, Form]:
        """Return the normal form of a derivative, split into the terms that depend on the variable and the rest."""
        form = self._normal_form(system, {self.term(name, variable, order): self.space.number(1)})
        varying = {term: value for term, value in form.items() if variable in self.unknowns[term[0]]}
        return varying, {term: value for term, value in form.items() if term not in varying}

    def _constrained(self) -> list[tuple[str, str]]:
        names = dict.fromkeys(name for form in self.equations for name, _ in form)
        return [(name, variable) for name in names for variable in self.unknowns[name]]

    def _integrate_polynomials(self, system: LinearSystem) -> bool:
        """Find an unknown that is a polynomial in one variable, although no equation says so."""
        one, passive = self.space.number(1), self.equations
        for order in range(1, _SEARCH_ORDER):
            slopes = [(name, v, *self._slope(system, name, v, order)) for name, v in self._constrained()]
            found = [(name, variable, rest) for name, variable, varying, rest in slopes if not varying]
            # Written out, the others can be integrated before the system is completed again. Redundant equations
            # with parameters would bring needless assumptions.
            plain = [ode for ode in found if all(value.is_number() for value in ode[2].values())]
            self.equations = passive + [{**rest, self.term(name, v, order): -one} for name, v, rest in plain]
            coefficients = [*[self.space.number(0)] * order, -one]
            if any(self._integrate((name, variable, coefficients, rest), effort=0) for name, variable, rest in found):
                return True
            self.equations = passive
        return False

    def _hidden_odes(self, system: LinearSystem, name: str, variable: str, top: int) -> Iterator[tuple[Any, Ode]]:
        """Yield the lowest ODE of an unknown, and the lowest whose coefficients hold no other variable."""
        space = self.space
        others = set(self.variables) - {variable}
        slopes: list[tuple[Form, Form]] = []
        lowest_found = False
        for order in range(top + 1):
            slopes.append(self._slope(system, name, variable, order))
            columns: list[dict[Any, Rational]] = [varying for varying, _ in slopes]
            if lowest_found:
                columns = self._separated_columns(columns, others)
            relations = null_space(space, columns)
            if not relations:
                continue
            coefficients = [relations[0].get(index, space.number(0)) for index in range(max(relations[0]) + 1)]
            rest: Form = {}
            for weight, (_, constant) in zip(coefficients, slopes):
                add_multiple(space, rest, -weight, constant)
            variables = {v for value in coefficients for slot in value.slots() for v in space.atoms[slot].variables}
            weight_of_terms = sum(size(value.num) + size(value.den) for value in coefficients)
            if order:
                yield (len(variables - {variable}) > 0, order, weight_of_terms), (name, variable, coefficients, rest)
            if variables <= {variable} or lowest_found and order >= _SEARCH_ORDER:
                return
            lowest_found = True

    def _separated_columns(self, columns: list[dict[Any, Rational]], variables: set[str]) -> list[dict[Any, Rational]]:
        separated: list[dict[Any, Rational]] = [{} for _ in columns]
        for term in dict.fromkeys(term for column in columns for term in column):
            values = [column.get(term, self.space.number(0)) for column in columns]
            for index, row in enumerate(coefficient_rows(self.space, values, variables)):
                for column, p in zip(separated, row):
                    if p:
                        column[term, index] = Rational(p)
        return separated

    def _simplest_odes(self, system: LinearSystem) -> list[Ode]:
        top = self._search_order(system)
        found = [ode for name, v in self._constrained() for ode in self._hidden_odes(system, name, v, top)]
        return [ode for _, ode in sorted(found, key=lambda candidate: candidate[0])]

    def _multipliers(self, variable: str) -> list[Rational]:
        """Return 1 and the simplest terms of the equations' coefficients that depend on one variable alone."""
        space = self.space
        found = {space.number(1): None}
        for form in self.equations:
            pivot = form[max(form, key=lambda term: sum(term[1]))]
            for value in (value / pivot for value in form.values() if self.variables_of(form) == {variable}):
                for monomial in split(value.num, varying_slots(space, [value.num], [variable])):
                    found[Rational.of(from_terms(space.ring, [(monomial, 1)]), value.den)] = None
        return sorted(found, key=lambda value: value.num.degree() + value.den.degree())[:_MAX_MULTIPLIERS]

    def _use_first_integral(self, system: LinearSystem) -> bool:
        """Find a simple combination of free derivatives that does not depend on a variable, and name it."""
        table, constrained = system.derivatives, self._constrained()
        for variable in self.variables:
            names = [name for name, other in constrained if other == variable]
            free = [self.term(name, variable, order) for order in range(_SEARCH_ORDER) for name in names]
            free = [term for term in free if system.source(table.key(*term)) is None]
            trials = [{term: m} for m in self._multipliers(variable) for term in free] if len(names) > 1 else []
            slopes = [self._normal_form(system, self.differentiate(trial, variable)) for trial in trials]
            for weights in null_space(self.space, self._separated_columns(slopes, set(self.variables))):
                form: Form = {}
                for index, weight in weights.items():
                    add_multiple(self.space, form, weight, trials[index])
                own = {self.unknowns[name] for name, _ in form}
                if len(own) == 1 and len({name for name, _ in form}) > 1:
                    for weight in weights.values():
                        self.assume_nonzero(weight.den)
                    constant = self.new_unknown(other for other in own.pop() if other != variable)
                    self.equations.append({**form, constant: self.space.number(-1)})
                    return True
        return False

    def _normal_form(self, system: LinearSystem, form: Form) -> Form:
        table = system.derivatives
        result: Form = {}
        for term, value in form.items():
            add_multiple(self.space, result, value, unpacked(table, system.normal_form(table.key(*term))))
        return result

    def _integrate_exact(self) -> bool:
        """Integrate ``F_x = (derivative of a form in other unknowns)``."""
        for form in self.equations:
            for term in self._lone_terms(form):
                if sum(term[1]) == 1 and self._fits(term[0], slope := self._solved_for(form, term)):
                    (variable,) = self.directions(term)
                    if (value := self._antiderivative(slope, variable)) is not None:
                        self.assume_nonzero(form[term].num)
                        constant = self.new_unknown(v for v in self.unknowns[term[0]] if v != variable)
                        self.replace({term[0]: {**value, constant: self.space.number(1)}})
                        return True
        return False

    def _antiderivative(self, form: Form, variable: str) -> Form | None:
        position = self.variables.index(variable)
        form = dict(form)
        result: Form = {}
        while form:
            name, orders = term = max(form, key=lambda term: term[1][position])
            if orders[position]:
                part = {(name, (*orders[:position], orders[position] - 1, *orders[position + 1 :])): form[term]}
            elif variable not in self.unknowns[name] and (value := antiderivative(self.space, form[term], variable, 1)):
                part = {term: value}
            else:
                return None
            add_multiple(self.space, result, self.space.number(1), part)
            add_multiple(self.space, form, self.space.number(-1), self.differentiate(part, variable))
        return result

    def _integrate_mixed(self) -> bool:
        """Write the solution of a one-term equation in several variables as a sum."""
        for form in self.equations:
            if (
                len(form) == 1
                and sum(any(term[0] == name for name, _ in f) for term in form for f in self.equations) == 1
            ):
                ((name, orders),) = form
                own = self.unknowns[name]
                value = {
                    self.new_unknown(v for v in own if v != variable): self.space.value(self.space.variable(variable))
                    ** k
                    for variable, order in zip(self.variables, orders)
                    for k in range(order)
                }
                self.replace({name: value})
                return True
        return False
