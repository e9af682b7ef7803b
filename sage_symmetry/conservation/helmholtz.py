"""
The inverse problem of the calculus of variations, for expressions as they are written.

They are the Euler-Lagrange expressions of some Lagrangian exactly if their linearisation is self-adjoint (Olver,
Applications of Lie Groups to Differential Equations, theorem 5.92). The homotopy in the proof gives a Lagrangian of
needlessly high order, so it takes only what is left after the highest derivatives have been integrated away.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice, permutations, product

from sage_symmetry.conservation.antiderivatives import integrated
from sage_symmetry.conservation.law import origins_of
from sage_symmetry.elimination.linear.forms import FormAlgebra
from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.operations import walk
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Integral, Tree
from sage_symmetry.jets.assumptions import region
from sage_symmetry.jets.calculus import Calculus, ValueCalculus
from sage_symmetry.jets.coordinates import JetCoordinates, JetExporter, Orders
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.checks import in_coordinates
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solvers.linear.odes import antiderivative

# How many ways of matching the equations with the unknowns are tried.
_MAX_MATCHINGS = 720
# The parameter of the homotopy, under a name that no user has.
_PATH = "homotopy_parameter"

# An expression for each dependent variable.
Expressions = dict[str, Rational]
# The order of a derivative, its orders, its unknown, and the unknown of the expression in which it stands.
_Leader = tuple[int, Orders, str, str]


def _matchings(model: Model, jets: JetCoordinates) -> Iterator[Expressions]:
    """Yield the equations as one expression for each real unknown, first in the order in which they were given."""
    values = dict(zip(origins_of(model), map(jets.out_of(model.space), model.equations)))
    numbers, unknowns = sorted({number for number, _ in values}), list(model.translation.unknowns.values())
    if len(numbers) != len(unknowns):
        return
    for matching in islice(permutations(numbers), _MAX_MATCHINGS):
        places = {name: (number, part) for number, own in zip(matching, unknowns) for part, name in enumerate(own)}
        # The equation of a complex unknown is the variation by its conjugate: half of those by its parts.
        weights = {name: len(own) for own in unknowns for name in own}
        if values.keys() <= set(places.values()):
            yield {name: values.get(place, jets.space.number(0)) * weights[name] for name, place in places.items()}


def _is_self_adjoint(jets: JetCoordinates, expressions: Expressions) -> bool:
    algebra = FormAlgebra(jets.space, jets.independent, dict.fromkeys(jets.dependent, jets.independent))
    calculus, one = Calculus(jets, algebra), jets.space.number(1)
    variations = {name: {algebra.term(name): one} for name in expressions}
    adjoint = calculus.adjoint(expressions.values(), variations.values())
    for name, change in zip(expressions, calculus.linearised(expressions.values(), variations)):
        difference = calculus.combination([(one, change), (-one, adjoint[name])])
        if not all(decide_zero(jets.space, value.num) for value in difference.values()):
            return False
    return True


class _Construction:
    """Keeps the given expressions equal to those of the ``lagrangian`` plus the ``rest``."""

    def __init__(self, jets: JetCoordinates, expressions: Expressions) -> None:
        self.jets, self.space, self.calculus = jets, jets.space, ValueCalculus(jets)
        self.lagrangian, self.rest = self.space.number(0), expressions

    def _leader(self, expressions: Expressions) -> _Leader | None:
        leaders = [
            (sum(orders), orders, name, owner)
            for owner, value in expressions.items()
            for name, orders, slope in self.calculus.forms.slopes(value)
            if any(orders) and not self.space.vanishes(slope.num)
        ]
        return max(leaders, default=None)

    def _coordinate(self, name: str, orders: Orders) -> str:
        return self.space.atoms[self.jets.slot(name, orders)].name

    def _less(self, expressions: Mapping[str, Rational], weight: Rational) -> Expressions:
        return {name: self.space.normal(value - weight * expressions[name]) for name, value in self.rest.items()}

    def _add(self, part: Rational) -> None:
        self.lagrangian += part
        self.rest = self._less(self.calculus.euler(part), self.space.number(1))

    def _remove(self, leader: _Leader) -> bool:
        """Integrate the coefficient of the leader by two derivatives whose orders add up to the leader's."""
        total, orders, name, owner = leader
        coordinate = self._coordinate(name, orders)
        slope = self.calculus.partial(self.rest[owner], coordinate)
        halves = product(*(range(order + 1) for order in orders))
        for half in sorted(halves, key=lambda half: (abs(2 * sum(half) - total), sum(half))):
            checkpoint()
            other = tuple(order - taken for order, taken in zip(orders, half))
            part = integrated(self.space, slope, self._coordinate(name, other))
            part = integrated(self.space, part, self._coordinate(owner, half))
            made = self.calculus.euler(part)
            if not (own := self.calculus.partial(made[owner], coordinate)):
                continue
            weight = self.space.normal(slope / own)
            if weight.is_number() and (self._leader(rest := self._less(made, weight)) or ()) < leader:
                self.lagrangian, self.rest = self.lagrangian + weight * part, rest
                return True
        return False

    def _by_homotopy(self) -> bool:
        """Integrate along the straight path from a constant function at which the rest is regular."""
        space, jets = self.space, self.jets
        path = space.value(space.variable(_PATH))
        for start in (0, 1):
            steps = {
                name: space.value(space.variable(name)) - (0 if any(orders) else start)
                for name, (_, orders) in jets.derivatives.items()
            }
            on_path = {name: space.value(space.variable(name)) + (path - 1) * step for name, step in steps.items()}
            move = Substitution(space, space, on_path)
            try:
                speed = sum((steps[name] * move(value) for name, value in self.rest.items()), space.number(0))
                if (primitive := antiderivative(space, space.normal(speed), _PATH, effort=1)) is None:
                    continue
                end, beginning = (Substitution(space, space, {_PATH: space.number(at)})(primitive) for at in (1, 0))
            except (ZeroDivisionError, InputError):
                # The path starts at a singularity.
                continue
            self._add(space.normal(end - beginning))
            return True
        return False

    def run(self) -> Rational:
        while (leader := self._leader(self.rest)) is not None:
            if not self._remove(leader):
                if not self._by_homotopy():
                    raise UnsupportedError("the equations have a Lagrangian, but none was found in closed form")
                break
        # What is left is a gradient.
        for name in self.jets.dependent:
            if self.rest[name]:
                self._add(integrated(self.space, self.rest[name], name))
        return self.space.normal(self.lagrangian)


def _without_phase(model: Model, jets: JetCoordinates, lagrangian: Rational) -> Rational:
    """Take the mean with each complex unknown turned by a right angle, where that adds only a divergence."""
    space, calculus = jets.space, ValueCalculus(jets)
    if any(space.atoms[slot].name == "integral" for slot in space.functions):
        return lagrangian
    for real, imaginary in model.translation.pairs.values():
        turned: dict[str, Rational] = {}
        for orders in {orders for _, orders in jets.derivatives.values()}:
            first, second = jets.slot(real, orders), jets.slot(imaginary, orders)
            turned |= {space.atoms[first].name: -space.value(second), space.atoms[second].name: space.value(first)}
        change = space.normal(Substitution(space, space, turned)(lagrangian) - lagrangian)
        if not any(calculus.euler(change).values()):
            lagrangian += change / 2
    return lagrangian


def lagrangian_of(model: Model) -> Tree | None:
    """Return a Lagrangian whose Euler-Lagrange expressions are the equations in some order, if there is one."""
    jets = JetCoordinates(model, Space(model.variables))
    expressions = next((found for found in _matchings(model, jets) if _is_self_adjoint(jets, found)), None)
    if expressions is None:
        return None
    if signs := region(model):
        raise UnsupportedError(f"the result depends on the sign of {to_text(signs[0])}; write the system for one sign")
    tree = JetExporter(jets).tree(_without_phase(model, jets, _Construction(jets, expressions).run()))
    if any(isinstance(part, Integral) and part.variable not in model.variables for part in walk(tree)):
        raise UnsupportedError(
            "the Lagrangian holds an integral by a derivative; write the function of that derivative as F'(...)"
        )
    # The formula is checked as it will be read.
    again, values = in_coordinates(model, {"": tree})
    made, move = ValueCalculus(again).euler(values[""]), Substitution(jets.space, again.space)
    if not all(again.space.equal(made[name], move(value)) for name, value in expressions.items()):
        raise UndecidedError("a Lagrangian failed its check; please report the equation")
    return model.translation.join(tree)
