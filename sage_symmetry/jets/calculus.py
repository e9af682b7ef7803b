"""
The variational calculus on linear forms: total derivatives, linearisation, its adjoint, and Euler's operator.

The definitions are those of Olver, Applications of Lie Groups to Differential Equations, sections 4.1, 5.2 and 5.3.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.linear.forms import Form, FormAlgebra
from sage_symmetry.jets.coordinates import JetCoordinates, Orders
from sage_symmetry.jets.manifold import Sheet
from sage_symmetry.kernel.derivation import Derivation, by_slot
from sage_symmetry.kernel.linear_algebra import add_multiple
from sage_symmetry.kernel.polynomials import degree
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.substitution import Substitution


def lowered(orders: Orders) -> tuple[int, Orders]:
    """Return the position of the last variable in a derivative, and the derivative without one step in it."""
    position = max(position for position, order in enumerate(orders) if order)
    return position, (*orders[:position], orders[position] - 1, *orders[position + 1 :])


class Calculus:
    """
    Operators on forms whose unknowns are functions of jet coordinates.

    With a passive ``sheet`` they act on its solutions: its equations and all their derivatives eliminate the
    principal derivatives. Without one, they act identically.
    """

    def __init__(self, jets: JetCoordinates, algebra: FormAlgebra, sheet: Sheet | None = None) -> None:
        self.jets, self.algebra, self.space = jets, algebra, jets.space
        self.chain: Chain | None = None
        # The equations of the sheet, in the coordinates.
        self.equations: list[Rational] = []
        if sheet is not None:
            assert sheet.chain is not None
            self.chain = sheet.chain.copy()
            self._into, self._out_of = jets.into(self.chain.space), jets.out_of(self.chain.space)
            self._to_free = Substitution(self.space, self.space, rule=self._normal_form)
            self.equations = [self._out_of.of_poly(p) for p in sheet.equations]
        self._totals = [self._total_derivative(position) for position in range(len(jets.independent))]

    def _total_derivative(self, position: int) -> Derivation:
        jets, space = self.jets, self.space

        def rule(slot: int) -> Rational:
            derivative = jets.derivative_at(slot)
            if derivative is None:
                return space.number(int(slot == space.variable(jets.independent[position])))
            dependent, orders = derivative
            higher = tuple(order + (index == position) for index, order in enumerate(orders))
            return self.restricted(space.value(jets.slot(dependent, higher)))

        return Derivation(space, rule)

    def restricted(self, value: Rational) -> Rational:
        """Return a value without principal derivatives. If it has a pole on the solutions, raise ZeroDivisionError."""
        if self.chain is None or all(self._is_free(slot) for slot in value.slots()):
            return value
        return self._to_free(value)

    def _is_free(self, slot: int) -> bool:
        return self._to_free.of_slot(slot) == self.space.value(slot)

    def restricted_form(self, form: Form) -> Form:
        if self.chain is None:
            return form
        return {term: free for term, value in form.items() if (free := self.restricted(value))}

    def _normal_form(self, slot: int) -> Rational | None:
        if self.chain is None or self.jets.derivative_at(slot) is None:
            return None
        return self._out_of(self.chain.normal_form(self._into.of_slot(slot)))

    def reduced(self, form: Form) -> Form:
        """Return a multiple of a form in which no leader has a power that its nonlinear equation can lower."""
        chain = self.chain
        if not form or chain is None or all(degree(p, leader) == 1 for leader, p in chain.elements.items()):
            return form
        numerators = common_denominator([self._into(value) for value in form.values()])[0]
        return {term: self._out_of.of_poly(p) for term, p in zip(form, chain.reduce_jointly(numerators)) if p}

    def combination(self, pairs: Iterable[tuple[Rational, Form]]) -> Form:
        result: Form = {}
        for factor, form in pairs:
            add_multiple(self.space, result, factor, form)
        return result

    def total(self, form: Form, position: int) -> Form:
        """Return the total derivative by the independent variable at a position."""
        return self.algebra.derived(form, self._totals[position])

    def partial(self, form: Form, coordinate: str) -> Form:
        return self.algebra.derived(form, by_slot(self.space, self.space.variable(coordinate)))

    def characteristic(self, field: Mapping[str, Form]) -> dict[str, Form]:
        """Return the characteristic of a field, which has a form for each variable; a missing one is zero."""
        jets, one = self.jets, self.space.number(1)
        found = {}
        for name in jets.dependent:
            speeds = (-total.of_slot(self.space.variable(name)) for total in self._totals)
            drift = [(speed, field[x]) for x, speed in zip(jets.independent, speeds) if speed and x in field]
            found[name] = self.combination([(one, field.get(name, {})), *drift])
        return found

    def slopes(self, value: Rational) -> Iterator[tuple[str, Orders, Rational]]:
        """Yield each derivative in a value, with the partial derivative by it."""
        space = self.space
        for slot in space.closure(value.slots()):
            if (derivative := self.jets.derivative_at(slot)) is not None:
                yield *derivative, self.restricted(space.normal(by_slot(space, slot)(value)))

    def linearised(self, values: Iterable[Rational], characteristic: Mapping[str, Form]) -> list[Form]:
        """Return the change of each value when each dependent variable changes by its form (Frechet's derivative)."""
        known: dict[tuple[str, Orders], Form] = {}

        def prolonged(dependent: str, orders: Orders) -> Form:
            if not any(orders):
                return characteristic[dependent]
            if (dependent, orders) not in known:
                position, lower = lowered(orders)
                known[dependent, orders] = self.total(prolonged(dependent, lower), position)
            return known[dependent, orders]

        return [
            self.combination((slope, prolonged(name, orders)) for name, orders, slope in self.slopes(value))
            for value in values
        ]

    def adjoint(self, values: Iterable[Rational], multipliers: Iterable[Form]) -> dict[str, Form]:
        """Apply the adjoint of the linearisation of the values, which gives one form for each dependent variable."""
        parts: dict[str, dict[Orders, Form]] = {name: {} for name in self.jets.dependent}
        for value, multiplier in zip(values, multipliers):
            for name, orders, slope in self.slopes(value):
                add_multiple(self.space, parts[name].setdefault(orders, {}), slope, multiplier)
        return {name: self._by_parts(own) for name, own in parts.items()}

    def euler(self, form: Form) -> dict[str, Form]:
        """Apply Euler's operator for each dependent variable. All results vanish exactly for a divergence."""
        algebra = self.algebra
        parts: dict[str, dict[Orders, Form]] = {name: {} for name in self.jets.dependent}
        present = algebra.variables_of(form).union(*(algebra.unknowns[name] for name, _ in form))
        for variable in sorted(present & self.jets.derivatives.keys()):
            name, orders = self.jets.derivatives[variable]
            parts[name][orders] = self.partial(form, variable)
        return {name: self._by_parts(own) for name, own in parts.items()}

    def _by_parts(self, parts: dict[Orders, Form]) -> Form:
        """Return the sum of ``(-D)^J parts[J]`` by Horner's scheme, in which terms cancel early. Uses up the parts."""
        minus_one = self.space.number(-1)
        while parts and any(top := max(parts, key=lambda orders: (sum(orders), orders))):
            position, lower = lowered(top)
            add_multiple(self.space, parts.setdefault(lower, {}), minus_one, self.total(parts.pop(top), position))
        return next(iter(parts.values()), {})


class ValueCalculus:
    """The operators of :class:`Calculus` on plain values."""

    def __init__(self, jets: JetCoordinates, sheet: Sheet | None = None) -> None:
        self.jets, self.space = jets, jets.space
        self.forms = Calculus(jets, FormAlgebra(jets.space, (), {"1": ()}), sheet)
        self._one = self.forms.algebra.term("1")

    def _form(self, value: Rational) -> Form:
        return self.forms.restricted_form({self._one: value} if value else {})

    def _value(self, form: Form) -> Rational:
        return form.get(self._one, self.space.number(0))

    def partial(self, value: Rational, name: str) -> Rational:
        return self.space.normal(by_slot(self.space, self.space.variable(name))(value))

    def total(self, value: Rational, position: int) -> Rational:
        return self._value(self.forms.total(self._form(value), position))

    def euler(self, value: Rational) -> dict[str, Rational]:
        return {name: self._value(form) for name, form in self.forms.euler(self._form(value)).items()}

    def linearised(self, values: Iterable[Rational], characteristic: Mapping[str, Rational]) -> list[Rational]:
        forms = {name: self._form(value) for name, value in characteristic.items()}
        return list(map(self._value, self.forms.linearised(values, forms)))

    def characteristic(self, field: Mapping[str, Rational]) -> dict[str, Rational]:
        forms = self.forms.characteristic({name: self._form(value) for name, value in field.items()})
        return {name: self._value(form) for name, form in forms.items()}
