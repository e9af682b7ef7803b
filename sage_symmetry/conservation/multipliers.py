"""
The linear problem of the multipliers, whose product with the equations as they are written is a divergence.

This is the direct method of Anco and Bluman. The adjoint of the linearised system must annul the multipliers on
solutions. That is cheap and leaves few candidates, on which Euler's operator is then imposed identically.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sage_symmetry.conservation.constraints import modulo_constraints
from sage_symmetry.conservation.identities import Identities, identities_of
from sage_symmetry.elimination.linear.completion import Modulus
from sage_symmetry.elimination.linear.forms import Form, unpacked
from sage_symmetry.jets.calculus import Calculus
from sage_symmetry.jets.coordinates import JetCoordinates
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.arguments import order_of, read_coordinates
from sage_symmetry.jets.problems.conditions import Condition, JetProblem
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.integration import RawFamily
from sage_symmetry.kernel.linear_algebra import add_multiple, null_space
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution

# The highest order that is searched unasked.
_MAX_DEFAULT_ORDER = 8


def equations_in(jets: JetCoordinates, model: Model) -> list[Rational]:
    """Return each left side minus its right side, with all its factors and denominators."""
    return list(map(jets.out_of(model.space), model.equations))


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    """The space keeps these names apart from those of users."""
    return tuple(f"{stem} {number}" for number in range(1, count + 1))


class Multipliers(JetProblem):
    """One multiplier for each equation of the model. That of an equation which follows from the others is zero."""

    @property
    def components(self) -> tuple[str, ...]:
        return _numbered("multiplier", len(self.model.equations))

    @cached_property
    def identities(self) -> Identities:
        return identities_of(self.model, self.coordinates.sheets)

    def conditions(self) -> list[Condition]:
        conditions = [Condition(self._adjoint, on_solutions=True), Condition(self._euler, on_solutions=False)]
        # For complex unknowns the adjoint gives Cauchy-Riemann equations, which swell in several space variables.
        # At low orders Euler's operator is then the cheaper start.
        model, is_low = self.model, max(map(order_of, self.coordinates.listed), default=0) <= 2
        return (
            conditions[::-1] if model.translation.is_complex and len(model.independent) > 2 and is_low else conditions
        )

    def _adjoint(self, calculus: Calculus, values: Mapping[str, Form]) -> Iterable[Form]:
        multipliers = [values[name] for name in self.components]
        unused = [multipliers[index] for index in self.identities.redundant]
        return [*unused, *calculus.adjoint(equations_in(calculus.jets, self.model), multipliers).values()]

    def _euler(self, calculus: Calculus, values: Mapping[str, Form]) -> Iterable[Form]:
        multipliers = [values[name] for name in self.components]
        return calculus.euler(calculus.combination(zip(equations_in(calculus.jets, self.model), multipliers))).values()


@dataclass
class _GaugeCombinations(JetProblem):
    """The constant weights for which a combination of some multipliers comes from the identities."""

    problem: Multipliers
    space: Space
    answers: Sequence[Answer]

    @property
    def weights(self) -> tuple[str, ...]:
        return _numbered("weight", len(self.answers))

    @property
    def functions(self) -> tuple[str, ...]:
        return _numbered("gauge", len(self.problem.identities.differential))

    @property
    def components(self) -> tuple[str, ...]:
        return *self.functions, *self.weights

    @property
    def arguments(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.model.independent, *self.problem.arguments)))

    def unknowns(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(self.functions, self.arguments) | dict.fromkeys(self.weights, ())

    def jets(self, space: Space) -> JetCoordinates:
        jets = super().jets(space)
        # The arbitrary functions of a family must be known before anything is split.
        move = Substitution(self.space, space)
        for answer in self.answers:
            for value in answer.values():
                move(value)
        return jets

    def conditions(self) -> list[Condition]:
        return [Condition(self._difference, on_solutions=True)]

    def _difference(self, calculus: Calculus, values: Mapping[str, Form]) -> Iterable[Form]:
        move, components = Substitution(self.space, calculus.space), self.problem.components
        sums = [
            calculus.combination((-move(answer[name]), values[c]) for answer, c in zip(self.answers, self.weights))
            for name in components
        ]
        for identity, function in zip(self.problem.identities.differential, self.functions):
            for total, part in zip(sums, identity.gauge(calculus, values[function], len(components))):
                add_multiple(calculus.space, total, calculus.space.number(1), part)
        return sums


def without_gauge(problem: Multipliers, space: Space, answers: Sequence[Answer]) -> list[Answer]:
    """
    Return as many of the multipliers as have independent laws, preferring the earlier ones.

    The functions of a gauge are sought among those of the independent variables and of the multipliers' arguments.
    """
    return [answers[index] for index in _independent(problem, space, answers, None)]


def is_gauge(problem: Multipliers, space: Space, family: RawFamily) -> bool:
    """Whether all members of a family are proven to come from the identities."""
    return not _independent(problem, space, [family.member], family)


def _independent(problem: Multipliers, space: Space, answers: Sequence[Answer], family: RawFamily | None) -> list[int]:
    if not answers or not problem.identities.differential:
        return list(range(len(answers)))
    gauge = _GaugeCombinations(problem.model, problem.coordinates, problem, space, answers)
    determining = gauge.determining()
    modulus = None if family is None else _modulus(space, determining.space, family)
    system, table = determining.completed(modulus, must_state=False), determining.table
    columns: list[Form] = [{} for _ in answers]
    for column, weight in zip(columns, gauge.weights):
        for term, value in determining.components[weight].items():
            add_multiple(system.space, column, value, unpacked(table, system.normal_form(table.key(*term))))
    # A weight that the later ones determine cannot be chosen so as to make its own multiplier a gauge.
    return sorted(len(answers) - 1 - max(relation) for relation in null_space(system.space, columns[::-1]))


def _modulus(source: Space, target: Space, family: RawFamily) -> Modulus:
    """Return the reduction by the constraints of a family, in another space."""
    move = Substitution(source, target)
    modulo = modulo_constraints(target, replace(family, constraints=[move.of_poly(p).num for p in family.constraints]))
    return lambda polys: list(map(target.lift, common_denominator([modulo(Rational(p)) for p in polys])[0]))


def _is_evolution(model: Model) -> bool:
    """Whether an equation has the first derivative of an unknown by some variable, and no higher one by it."""
    space = model.space
    for value in model.equations:
        atoms = [space.atoms[slot] for slot in space.closure(value.slots())]
        orders = [atom.orders for atom in atoms if atom.kind == Kind.JET]
        for position in range(len(model.independent)):
            if max((own[position] for own in orders), default=0) == 1 and any(
                own[position] == sum(own) == 1 for own in orders
            ):
                return True
    return False


def default_order(model: Model) -> int:
    """
    Return an order that holds the multipliers of mass, momentum and energy.

    For a Lagrangian system these are characteristics of point symmetries, of order 1. For a Hamiltonian evolution the
    multiplier of the energy is its variational derivative, whose order is even and at most that of the equations.
    """
    order = model.order()
    if len(model.independent) == 1:
        return min(order - 1, 1)
    return min(max(order - order % 2, 1), _MAX_DEFAULT_ORDER) if _is_evolution(model) else 1


def multiplier_problem(model: Model, order: object = None, depends_on: object = None) -> Multipliers:
    """Return the problem that a user's arguments ask for."""
    return Multipliers(model, read_coordinates(model, order, depends_on, default_order(model)))
