"""
The general solution of a linear homogeneous system, by integration steps that alternate with completion.

Every step is an equivalence. What cannot be integrated stays as equations on the remaining unknown functions.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.linear.completion import LinearSystem
from sage_symmetry.elimination.linear.forms import Form, form_of, packed, unpacked
from sage_symmetry.kernel.linear_algebra import add_multiple, null_space
from sage_symmetry.kernel.polynomials import from_terms, size, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows, varying_slots
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solvers.linear.odes import antiderivative
from sage_symmetry.solvers.linear.steps import LinearOde, LinearSteps

# How often an unknown is differentiated in search of a hidden ODE, when the solution space is infinite.
_SEARCH_ORDER = 4
# How many functions are tried as factors of the unknowns in a first integral.
_MAX_MULTIPLIERS = 6


class LinearSolver(LinearSteps):
    """Starts from a passive system. After :meth:`solve`, the equations that are left are passive too."""

    def __init__(self, system: LinearSystem) -> None:
        table = system.derivatives
        super().__init__(system.space.copy(), table.variables, table.unknowns)
        self.equations = [form_of(table, equation) for equation in system.basis.values()]
        self.assumed = dict(system.pivots)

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

    def _hidden_odes(self, system: LinearSystem, name: str, variable: str, top: int) -> Iterator[tuple[Any, LinearOde]]:
        """Yield the lowest ODE of an unknown, and the lowest whose coefficients hold no other variable."""
        space = self.space
        others = set(self.variables) - {variable}
        slopes: list[tuple[Form, Form]] = []
        lowest_found = False
        for order in range(top + 1):
            slopes.append(self._slope(system, name, variable, order))
            columns: list[dict[Any, Rational]] = [varying for varying, _ in slopes]
            if lowest_found:
                columns = self.separated_columns(columns, others)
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

    def separated_columns(self, columns: list[dict[Any, Rational]], variables: set[str]) -> list[dict[Any, Rational]]:
        """Return vectors whose relations are those relations of the given ones that are free of the variables."""
        separated: list[dict[Any, Rational]] = [{} for _ in columns]
        for term in dict.fromkeys(term for column in columns for term in column):
            values = [column.get(term, self.space.number(0)) for column in columns]
            for index, row in enumerate(coefficient_rows(self.space, values, variables)):
                for column, p in zip(separated, row):
                    if p:
                        column[term, index] = Rational(p)
        return separated

    def _simplest_odes(self, system: LinearSystem) -> list[LinearOde]:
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
            for weights in null_space(self.space, self.separated_columns(slopes, set(self.variables))):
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
