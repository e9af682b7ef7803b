"""Linear forms in the derivatives of unknown functions, with coefficients in a space."""

from __future__ import annotations

from collections.abc import Mapping

from sage_symmetry.elimination.linear.completion import Derivatives, Equation
from sage_symmetry.kernel.derivation import Derivation, total_derivative
from sage_symmetry.kernel.linear_algebra import add_multiple
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.limits import checkpoint

# The work that is counted for adding one term to a form.
_TERM_WORK = 5

# An unknown, with its orders in all the variables.
Term = tuple[str, tuple[int, ...]]
Form = dict[Term, Rational]


class FormAlgebra:
    """The unknowns, each with its variables, and the operations on forms in them."""

    def __init__(self, space: Space, variables: tuple[str, ...], unknowns: Mapping[str, tuple[str, ...]]) -> None:
        self.space = space
        self.variables = variables
        self.unknowns = dict(unknowns)

    def term(self, name: str, variable: str = "", order: int = 0) -> Term:
        return name, tuple([order if other == variable else 0 for other in self.variables])

    def directions(self, term: Term) -> list[str]:
        return [variable for variable, order in zip(self.variables, term[1]) if order]

    def differentiate(self, form: Form, variable: str) -> Form:
        position = self.variables.index(variable)
        result = {
            (name, (*orders[:position], orders[position] + 1, *orders[position + 1 :])): value
            for (name, orders), value in form.items()
            if variable in self.unknowns[name]
        }
        if varying := [(term, value) for term, value in form.items() if not value.is_number()]:
            along = total_derivative(self.space, variable)
            slopes = {term: slope for term, value in varying if (slope := along(value))}
            add_multiple(self.space, result, self.space.number(1), slopes)
        return result

    def derived(self, form: Form, derivation: Derivation) -> Form:
        """Apply any derivation of the space, by the chain rule."""
        space = self.space
        speeds = [(position, derivation.of_slot(space.variable(v))) for position, v in enumerate(self.variables)]
        speeds = [(position, speed) for position, speed in speeds if speed]
        sums: Form = {}

        def add(term: Term, value: Rational) -> None:
            sums[term] = sums[term] + value if term in sums else value

        for (name, orders), value in form.items():
            checkpoint(work=_TERM_WORK * len(speeds))
            if not value.is_number():
                add((name, orders), derivation(value))
            for position, speed in speeds:
                if self.variables[position] in self.unknowns[name]:
                    add((name, (*orders[:position], orders[position] + 1, *orders[position + 1 :])), value * speed)
        return {term: normal for term, value in sums.items() if (normal := space.normal(value))}

    def composer(self, values: Mapping[str, Form]) -> Composer:
        return Composer(self, values)

    def variables_of(self, form: Form) -> set[str]:
        """Return the variables in the coefficients."""
        atoms = self.space.atoms
        varying = [value for value in form.values() if not value.is_number()]
        return {name for value in varying for slot in value.slots() for name in atoms[slot].variables}

    def table(self) -> Derivatives:
        """Return a packing in which unknowns of more variables rank higher."""
        return Derivatives(self.variables, dict(sorted(self.unknowns.items(), key=lambda pair: -len(pair[1]))))


class Composer:
    """Replaces unknowns by forms."""

    def __init__(self, algebra: FormAlgebra, values: Mapping[str, Form]) -> None:
        self.algebra = algebra
        self.values = values
        self._images: dict[Term, Form] = {}

    def of_term(self, term: Term) -> Form:
        if term not in self._images:
            name, orders = term
            position = next((index for index, order in enumerate(orders) if order), None)
            if position is None:
                return self.values[name]
            lower = (*orders[:position], orders[position] - 1, *orders[position + 1 :])
            self._images[term] = self.algebra.differentiate(
                self.of_term((name, lower)), self.algebra.variables[position]
            )
        return self._images[term]

    def __call__(self, form: Form) -> Form:
        replaced = [term for term in form if term[0] in self.values]
        if not replaced:
            return form
        result = {term: value for term, value in form.items() if term[0] not in self.values}
        for term in replaced:
            add_multiple(self.algebra.space, result, form[term], self.of_term(term))
        return result


def packed(table: Derivatives, form: Form) -> Equation:
    """Return a nonzero form as an equation without denominators."""
    return dict(zip((table.key(*term) for term in form), common_denominator(list(form.values()))[0]))


def unpacked(table: Derivatives, equation: Mapping[int, Rational]) -> Form:
    return {(table.name(key), table.orders(key)): value for key, value in equation.items()}


def form_of(table: Derivatives, equation: Equation) -> Form:
    return unpacked(table, {key: Rational(p) for key, p in equation.items()})
