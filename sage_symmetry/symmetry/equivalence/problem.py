"""
The determining problem of an equivalence algebra.

A generator is a point field together with a change of each arbitrary element. It must preserve the equations, in
which the elements and their derivatives are further coordinates, and it must keep the arguments of each function
(Ovsiannikov, Group Analysis of Differential Equations, section 6.4).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sage_symmetry.elimination.linear.forms import Form, FormAlgebra, packed
from sage_symmetry.jets.calculus import Calculus, lowered
from sage_symmetry.jets.coordinates import Orders
from sage_symmetry.jets.manifold import Sheet, sheets
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import Answer, Determining, LinearProblem, hidden_relation
from sage_symmetry.kernel.derivation import Derivation, by_slot
from sage_symmetry.kernel.polynomials import factors
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.solvers.linear.simplifier import LinearSimplifier
from sage_symmetry.symmetry.equivalence.elements import ElementJets, Elements


def _raised(orders: Orders, position: int) -> Orders:
    return (*orders[:position], orders[position] + 1, *orders[position + 1 :])


class _Prolonged:
    """A generator whose components are forms, with its action on the derivatives of the unknowns and functions."""

    def __init__(self, coordinates: ElementJets, algebra: FormAlgebra, components: Mapping[str, Form]) -> None:
        self.coordinates, self.algebra, self.components = coordinates, algebra, components
        self.space, self.jets = coordinates.space, coordinates.jets
        self.calculus = Calculus(self.jets, algebra)
        self._changes: dict[int, Form] = {}

    def change(self, value: Rational) -> Form:
        space = self.space
        plain = [slot for slot in space.closure(value.slots()) if space.atoms[slot].kind < Kind.JET]
        return self.calculus.combination((space.normal(by_slot(space, s)(value)), self._of_slot(s)) for s in plain)

    def _of_slot(self, slot: int) -> Form:
        if slot not in self._changes:
            name = self.space.atoms[slot].name
            if name in self.components:
                self._changes[slot] = self.components[name]
            elif (function := self.coordinates.function_at(slot)) is not None:
                self._changes[slot] = self._of_function(*function)
            else:
                self._changes[slot] = self._of_derivative(*self.jets.derivatives[name])
        return self._changes[slot]

    def _of_derivative(self, dependent: str, orders: Orders) -> Form:
        position, lower = lowered(orders)
        space, total = self.space, self.calculus.total
        terms = [(space.number(1), total(self._of_slot(self.jets.slot(dependent, lower)), position))]
        for index, variable in enumerate(self.jets.independent):
            slope = space.value(self.jets.slot(dependent, _raised(lower, index)))
            terms.append((-slope, total(self.components[variable], position)))
        return self.calculus.combination(terms)

    def _of_function(self, name: str, orders: Orders) -> Form:
        position, lower = lowered(orders)
        argument = self.coordinates.arguments[name][position]
        main = max(
            slot for slot in self.space.closure(argument.slots()) if self.space.atoms[slot].kind == Kind.VARIABLE
        )
        return self.calculus.combination([(~by_slot(self.space, main)(argument), self._slope(name, lower, main))])

    def _slope(self, name: str, orders: Orders, coordinate: int) -> Form:
        """Return the change of the derivative of a function by a coordinate, as far as its arguments stay fixed."""
        space, coordinates = self.space, self.coordinates
        partial = by_slot(space, coordinate)

        def rule(slot: int) -> Rational:
            if (function := coordinates.function_at(slot)) is None:
                return partial.of_slot(slot)
            other, own = function
            speeds = enumerate(map(partial, coordinates.arguments[other]))
            terms = [space.value(coordinates.slot(other, _raised(own, i))) * speed for i, speed in speeds if speed]
            return sum(terms, space.number(0))

        along = Derivation(space, rule)
        terms = [(space.number(1), self.algebra.derived(self._of_slot(coordinates.slot(name, orders)), along))]
        for index, argument in enumerate(coordinates.arguments[name]):
            slope = space.value(coordinates.slot(name, _raised(orders, index)))
            terms.append((-slope, self.algebra.derived(self.change(argument), along)))
        return self.calculus.combination(terms)

    def argument_conditions(self) -> Iterator[Form]:
        """Yield forms that vanish if each function stays a function of its arguments alone."""
        space, coordinates = self.space, self.coordinates
        for name, arguments in coordinates.arguments.items():
            plain = (0,) * len(arguments)
            slopes = [self._of_slot(coordinates.slot(name, _raised(plain, i))) for i in range(len(arguments))]
            for variable in (*self.jets.independent, *self.jets.derivatives):
                slot = space.variable(variable)
                chain_rule = zip(map(by_slot(space, slot), arguments), slopes)
                yield self.calculus.combination([(space.number(-1), self._slope(name, plain, slot)), *chain_rule])

    def invariance_conditions(self, piece: Sheet) -> Iterator[Form]:
        """Yield the change of each equation, on the equations."""
        sheet = piece.copy()
        out_of, into = self.coordinates.out_of(sheet.space), self.coordinates.into(sheet.space)
        for p in sheet.equations:
            if form := self.change(out_of.of_poly(p)):
                numerators = common_denominator([into(value) for value in form.values()])[0]
                yield {term: out_of.of_poly(q) for term, q in zip(form, sheet.reduce_point_action(numerators)) if q}


@dataclass
class EquivalenceProblem(LinearProblem):
    """
    The fields that map a class to itself.

    The coefficients of the variables hold no arbitrary functions. Parameters are constants that any coefficient may
    hold, and each changes by a constant.
    """

    model: Model

    @cached_property
    def elements(self) -> Elements:
        return Elements(self.model)

    @cached_property
    def _sheets(self) -> list[Sheet]:
        return sheets(self.model)

    @property
    def components(self) -> tuple[str, ...]:
        return (*self.model.basis_order, *self.elements.names)

    @property
    def arguments(self) -> tuple[str, ...]:
        return (*self.elements.coordinates, *self.elements.arguments)

    def for_model(self, model: Model) -> EquivalenceProblem:
        return EquivalenceProblem(model)

    def _unknowns(self) -> dict[str, tuple[str, ...]]:
        elements = self.elements
        unknowns = dict.fromkeys(self.model.basis_order, self.model.variables) | dict.fromkeys(elements.parameters, ())
        for name in elements.arguments:
            own = elements.variables_of(name)
            inner = [other for other in elements.arguments if set(elements.variables_of(other)) <= set(own)]
            unknowns[name] = (*own, *inner)
        return {name: unknowns[name] for name in self.components}

    def _conditions(self, coordinates: ElementJets, algebra: FormAlgebra, values: Mapping[str, Form]) -> list[Form]:
        field = _Prolonged(coordinates, algebra, values)
        invariance = [form for sheet in self._sheets for form in field.invariance_conditions(sheet)]
        return [*field.argument_conditions(), *invariance]

    def determining(self, classifying: bool = False) -> Determining:
        space = self.elements.extended_space()
        coordinates = ElementJets(self.elements, space)
        simplifier = LinearSimplifier(space, self.arguments, self._unknowns())
        simplifier.impose(self._conditions(coordinates, simplifier, simplifier.solution))
        if any(simplifier.variables_of(form).difference(self.arguments) for form in simplifier.equations):
            raise hidden_relation()
        table = simplifier.table()
        rows = [{key: space.lift(p) for key, p in packed(table, form).items()} for form in simplifier.equations]
        # The functions are coordinates, which special members cannot annul.
        divisors = [coordinates.out_of(s.space).of_poly(p).num for s in self._sheets for p in s.divisors]
        found = [factor for p in (*divisors, *simplifier.assumed) for factor, _ in factors(p)]
        constant = [p for p in dict.fromkeys(found) if not space.variables_of(p)]
        return Determining(space, table, simplifier.solution, rows, constant)

    def _as_forms(self, space: Space, answer: Mapping[str, Rational]) -> tuple[FormAlgebra, dict[str, Form]]:
        algebra = FormAlgebra(space, (), {"1": ()})
        return algebra, {name: {algebra.term("1"): value} if value else {} for name, value in answer.items()}

    def holds(self, space: Space, answers: Sequence[Mapping[str, Rational]]) -> bool:
        coordinates = ElementJets(self.elements, space.copy())
        return all(
            decide_zero(coordinates.space, value.num)
            for answer in answers
            for form in self._conditions(coordinates, *self._as_forms(coordinates.space, answer))
            for value in form.values()
        )

    def residuals(self, determining: Determining, algebra: FormAlgebra, family: Mapping[str, Form]) -> list[Form]:
        return self._conditions(ElementJets(self.elements, algebra.space), algebra, family)

    def prolonged(self, space: Space, answer: Answer) -> Answer:
        """Return a generator with the changes of the derivatives that are arguments of functions."""
        field = _Prolonged(ElementJets(self.elements, space), *self._as_forms(space, answer))
        changes = {name: field.change(space.value(space.variable(name))) for name in self.elements.derivatives}
        return answer | {name: sum(form.values(), space.number(0)) for name, form in changes.items()}
