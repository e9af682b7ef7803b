"""Jet space with every derivative as a coordinate, so that unknown functions can depend on derivatives."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy

from sage_symmetry.formulas.operations import add
from sage_symmetry.formulas.tree import Jet, Tree
from sage_symmetry.jets.manifold import is_derivative
from sage_symmetry.jets.model import Model, jet_name
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Monomial, from_terms, size, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution

Orders = tuple[int, ...]
# The group of factors that an ``Exporter`` writes last in a term, and by which it orders the terms.
_DERIVATIVES = 5


class JetCoordinates:
    """
    Makes the dependent variables of a model and their derivatives variables of ``space``, as they are needed.

    ``derivatives`` maps the name of each such variable to its dependent variable and its orders. Those that the
    space holds already must be listed in ``known``.
    """

    def __init__(self, model: Model, space: Space, known: Iterable[Jet] = ()) -> None:
        self.independent, self.dependent, self.space = model.independent, model.dependent, space
        self.derivatives: dict[str, tuple[str, Orders]] = {}
        for jet in (*map(Jet, model.dependent), *known):
            self.slot(jet.name, tuple(map(jet.variables.count, model.independent)))

    def copy(self) -> JetCoordinates:
        """Return the same coordinates of a space that grows on its own."""
        twin = copy(self)
        twin.space, twin.derivatives = self.space.copy(), dict(self.derivatives)
        return twin

    def slot(self, dependent: str, orders: Orders) -> int:
        variables = [variable for variable, order in zip(self.independent, orders) for _ in range(order)]
        name = jet_name(dependent, variables)
        self.derivatives[name] = dependent, orders
        return self.space.variable(name)

    def derivative_at(self, slot: int) -> tuple[str, Orders] | None:
        atom = self.space.atoms[slot]
        return self.derivatives.get(atom.name) if atom.kind == Kind.VARIABLE else None

    def order(self, values: Iterable[Rational]) -> int:
        """Return the highest order of a derivative in the values, or -1 if they hold no dependent variable."""
        names = {name for value in values for slot in value.slots() for name in self.space.atoms[slot].variables}
        return max((sum(self.derivatives[name][1]) for name in names & self.derivatives.keys()), default=-1)

    def out_of(self, source: Space) -> Substitution:
        """Return the map from a space in which the dependent variables are unknown functions."""

        def rule(slot: int) -> Rational | None:
            atom = source.atoms[slot]
            if atom.kind != Kind.JET:
                return None
            return self.space.value(
                self.slot(atom.name, tuple(map(jet_variables(source, slot).count, self.independent)))
            )

        return Substitution(source, self.space, rule=rule)

    def into(self, target: Space) -> Substitution:
        """Return the map to a space in which the dependent variables are unknown functions."""

        def rule(slot: int) -> Rational | None:
            derivative = self.derivative_at(slot)
            return None if derivative is None else target.value(target.jet(*derivative))

        return Substitution(self.space, target, rule=rule)


class JetExporter(Exporter):
    """Writes coordinates as derivatives, and the terms with the highest derivative first."""

    def __init__(self, jets: JetCoordinates) -> None:
        super().__init__(jets.space)
        self.jets = jets

    def key(self, slot: int) -> tuple[object, ...]:
        derivative = self.jets.derivative_at(slot)
        if derivative is None or not any(derivative[1]):
            return super().key(slot)
        name, orders = derivative
        return _DERIVATIVES, (sum(orders), self.jets.dependent.index(name), orders[::-1])

    def monomial_key(self, monomial: Monomial) -> tuple[object, ...]:
        """Of two derivatives of one order, that of the earlier unknown leads."""
        derivatives, *others = super().monomial_key(monomial)
        keys = [(order, -index, orders, power) for (_, (order, index, orders)), power in derivatives]
        return sorted(keys, reverse=True), *others

    def atom(self, slot: int) -> Tree:
        if (derivative := self.jets.derivative_at(slot)) is None:
            return super().atom(slot)
        name, orders = derivative
        return Jet(name, tuple(x for x, order in zip(self.jets.independent, orders) for _ in range(order)))

    def tree(self, value: Rational) -> Tree:
        """Write a quotient as a sum over the powers of those derivatives that are not in its denominator."""
        space = self.space
        value = space.normal(value)
        if size(value.den) == 1:
            return super().tree(value)
        below = space.variables_of(value.den)
        outside = {s for s in slots(value.num) if self.jets.derivative_at(s) and space.atoms[s].name not in below}
        groups = split(value.num, outside)
        parts = []
        for monomial in sorted(groups, key=self.monomial_key, reverse=True):
            power = from_terms(space.ring, [(monomial, 1)])
            parts.append(super().tree(Rational.of(groups[monomial] * power, value.den)))
        return add(parts)


def coordinate_rule(source: Space, target: Space) -> Callable[[int], Rational | None]:
    """Return a rule for a ``Substitution`` that turns derivatives of the dependent variables into variables."""

    def rule(slot: int) -> Rational | None:
        if not is_derivative(source, slot):
            return None
        return target.value(target.variable(jet_name(source.atoms[slot].name, jet_variables(source, slot))))

    return rule
