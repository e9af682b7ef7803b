"""
What the passive determining equations tell about a symmetry algebra at a generic point, without being integrated.

A linear system has a symmetry ``b(X)*d/dU`` for each solution ``b``, and the scaling ``U*d/dU``. These are tangent to
the fibres ``X = const``. The methods here find those fibres, and their affine structure, in any coordinates.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.linear.completion import LinearSystem
from sage_symmetry.elimination.linear.forms import Form, FormAlgebra, form_of, packed, unpacked
from sage_symmetry.jets.fields import bracket_values, point_action
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import free_data
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.linear_algebra import add_multiple, echelon_form, null_space
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space

# A tangent vector or a field, by its nonzero coefficients.
Vector = dict[str, Rational]
# The derivatives of one order of a field, by the variable of the coefficient and the variables of the derivative.
Derivatives = dict[tuple[str, tuple[str, ...]], Rational]


def idle_directions(space: Space, variables: Sequence[str], symbol: Sequence[Derivatives]) -> list[Vector]:
    """Return a basis of the directions in which all members of a symbol are constant."""
    columns: dict[str, dict[object, Rational]] = {name: {} for name in variables}
    for index, member in enumerate(symbol):
        for (name, steps), value in member.items():
            for position, step in enumerate(steps):
                columns[step][index, name, steps[:position] + steps[position + 1 :]] = value
    relations = null_space(space, list(columns.values()))
    return [{variables[index]: weight for index, weight in relation.items()} for relation in relations]


def symbol_of_solutions(model: Model, chain: Chain, order: int) -> list[Derivatives]:
    """Return a basis of how an orderly chain lets the derivatives of one order change, with all lower fixed."""
    space = chain.space
    basis: dict[int, Derivatives] = {}
    for name in model.dependent:
        for steps in combinations_with_replacement(sorted(model.independent), order):
            value = chain.normal_form(space.value(space.jet(name, tuple(map(steps.count, model.independent)))))
            for slot in value.slots():
                if space.atoms[slot].kind == Kind.JET and sum(space.atoms[slot].orders) == order:
                    basis.setdefault(slot, {})[name, steps] = space.normal(by_slot(space, slot)(value))
    return list(basis.values())


@dataclass
class Symmetries:
    """The fields in ``variables`` whose coefficients, called ``names``, satisfy a passive ``system``."""

    variables: tuple[str, ...]
    names: Mapping[str, str]
    system: LinearSystem

    @property
    def space(self) -> Space:
        return self.system.space

    @property
    def forms(self) -> FormAlgebra:
        table = self.system.derivatives
        return FormAlgebra(self.space, table.variables, table.unknowns)

    def equations(self) -> list[Form]:
        return [form_of(self.system.derivatives, equation) for equation in self.system.basis.values()]

    def growth(self, order: int) -> int:
        """Return the dimension of the Taylor polynomials of the fields up to an order."""
        return initial_data.growth(free_data(self.system), order)

    def _normal_form(self, form: Form) -> Form:
        table = self.system.derivatives
        result: Form = {}
        for term, value in form.items():
            add_multiple(self.space, result, value, unpacked(table, self.system.normal_form(table.key(*term))))
        return result

    def symbol(self, order: int) -> list[Derivatives]:
        """Return a basis of the leading terms of the fields that vanish to this order. The ranking is orderly."""
        table = self.system.derivatives
        basis: dict[int, Derivatives] = {}
        for variable, name in self.names.items():
            for steps in combinations_with_replacement(sorted(self.variables), order):
                for free, value in self.system.normal_form(
                    table.key(name, [*map(steps.count, table.variables)])
                ).items():
                    if table.order(free) == order:
                        basis.setdefault(free, {})[variable, steps] = value
        return list(basis.values())

    def stable_order(self) -> int:
        """Return an order at which only the infinite part of the algebra is left in the symbol."""
        finite = [sum(orders) for _, (orders, free) in free_data(self.system) if not free]
        return max([1, *finite]) + 1

    def span(self, vectors: Iterable[Vector]) -> list[Vector]:
        return list(echelon_form(self.space, vectors, self.variables.index).values())

    def span_of_commutators(self, fields: Sequence[Vector]) -> list[Vector]:
        whole = [dict.fromkeys(self.variables, self.space.number(0)) | field for field in fields]
        brackets = (bracket_values(self.space, *pair) for pair in combinations(whole, 2))
        return self.span({name: value for name, value in bracket.items() if value} for bracket in brackets)

    def values(self, symbol: Sequence[Derivatives]) -> list[Vector]:
        """Return the span of the directions in which the members of a symbol point."""
        vectors: dict[tuple[int, tuple[str, ...]], Vector] = {}
        for index, member in enumerate(symbol):
            for (variable, steps), value in member.items():
                vectors.setdefault((index, steps), {})[variable] = value
        return self.span(vectors.values())

    def linear_commutators(self) -> list[Derivatives]:
        """Return the commutators of the linear parts of the fields that vanish at the point."""
        found = []
        for first, second in combinations(self.symbol(1), 2):
            commutator: Derivatives = {}
            for left, right, sign in ((first, second, 1), (second, first, -1)):
                for (row, (inner,)), value in left.items():
                    products = {(row, steps): entry for (other, steps), entry in right.items() if other == inner}
                    add_multiple(self.space, commutator, value * sign, products)
            found.append(commutator)
        return found

    def tangent_to(self, directions: Sequence[Vector]) -> Symmetries:
        """Return the subalgebra of the fields that lie in the span of the directions."""
        columns = [{index: own[name] for index, own in enumerate(directions) if name in own} for name in self.variables]
        conditions = [
            {self.forms.term(self.names[self.variables[index]]): weight for index, weight in covector.items()}
            for covector in null_space(self.space, columns)
        ]
        system = self.system.copy()
        system.complete(packed(system.derivatives, form) for form in conditions)
        return Symmetries(self.variables, self.names, system)

    def connection(self, frame: Mapping[str, Vector]) -> dict[tuple[str, str], Vector] | None:
        """
        Return the Christoffel symbols of the affine structure that the fields preserve on their orbits, if any.

        ``frame`` has the coordinate fields of some variables on the orbits. The symbols are minus the second
        derivatives of a field that is the scaling to first order, since that field preserves them.
        """
        forms, space = self.forms, self.space
        along = {name: point_action(space, vector) for name, vector in frame.items()}
        fields = {name: {forms.term(self.names[name]): space.number(1)} for name in frame}
        slopes = {(i, j): self._normal_form(forms.derived(fields[i], along[j])) for i in frame for j in frame}
        known = [*slopes.values(), *map(self._normal_form, fields.values())]
        diagonal = [index for index, (i, j) in enumerate(slopes) if i == j]
        symbols: dict[tuple[str, str], Vector] = {}
        for j, k in combinations_with_replacement(frame, 2):
            symbols[j, k] = {}
            for i in frame:
                second = self._normal_form(forms.derived(slopes[i, j], along[k]))
                weights = next((found for found in null_space(space, [*known, second]) if len(known) in found), None)
                if weights is None:
                    return None
                symbols[j, k][i] = space.normal(
                    sum((weights[index] for index in diagonal if index in weights), space.number(0))
                )
        return symbols
