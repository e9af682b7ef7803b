"""
The linear problems of contact and higher symmetries: the linearised system annuls a characteristic on solutions.

See Olver, Applications of Lie Groups to Differential Equations, section 5.1.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from sage_symmetry.elimination.linear.forms import Form, FormAlgebra
from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.input.assignments import read_vector_field
from sage_symmetry.formulas.names import is_collection, variable_name
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.calculus import Calculus, ValueCalculus
from sage_symmetry.jets.coordinates import JetCoordinates
from sage_symmetry.jets.free_derivatives import FreeCoordinates, up_to_order, with_free
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.arguments import MAX_ORDER, read_coordinates
from sage_symmetry.jets.problems.checks import holds_everywhere
from sage_symmetry.jets.problems.conditions import Condition, JetProblem
from sage_symmetry.jets.problems.determining import Answer, Determining
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.linear_algebra import null_space
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.symmetry.point.criterion import PointSymmetries
from sage_symmetry.symmetry.vector_field import VectorField, field_of


class Characteristics(JetProblem):
    """One function of the free coordinates for each dependent variable."""

    @property
    def components(self) -> tuple[str, ...]:
        return self.model.basis_order[len(self.model.independent) :]

    def conditions(self) -> list[Condition]:
        return [Condition(self._invariance, on_solutions=True)]

    def _invariance(self, calculus: Calculus, values: Mapping[str, Form]) -> Iterable[Form]:
        return calculus.linearised(calculus.equations, calculus.characteristic(values))


def first_derivatives(calculus: Calculus) -> list[Rational]:
    """Return the first derivatives of a single unknown, on the solutions."""
    jets, space = calculus.jets, calculus.space
    steps = [tuple(int(x == other) for other in jets.independent) for x in jets.independent]
    return [calculus.restricted(space.value(jets.slot(jets.dependent[0], step))) for step in steps]


def along_first_derivatives(calculus: Calculus, coordinates: Iterable[str]) -> list[dict[str, Rational]]:
    """Return the fields in the derivatives among the coordinates that annul just the functions of the first ones."""
    space, firsts = calculus.space, first_derivatives(calculus)
    names = [name for name in coordinates if name not in (*calculus.jets.independent, *calculus.jets.dependent)]
    columns = []
    for name in names:
        slopes = (space.normal(by_slot(space, space.variable(name))(value)) for value in firsts)
        columns.append({row: slope for row, slope in enumerate(slopes) if slope})
    return [{names[index]: speed for index, speed in field.items()} for field in null_space(space, columns)]


class FirstOrderCharacteristics(Characteristics):
    """Functions of the first derivatives, although the equation is solved for one of these."""

    def conditions(self) -> list[Condition]:
        return [Condition(self._of_first_order, on_solutions=True), *super().conditions()]

    def _of_first_order(self, calculus: Calculus, values: Mapping[str, Form]) -> Iterator[Form]:
        (form,) = values.values()
        for field in along_first_derivatives(calculus, self.arguments):
            yield calculus.combination((speed, calculus.partial(form, name)) for name, speed in field.items())


class PointCharacteristics(JetProblem):
    """The coefficients of a point symmetry. By Baecklund's theorem, several unknowns allow no other contact fields."""

    @cached_property
    def _point(self) -> PointSymmetries:
        return PointSymmetries(self.model)

    @property
    def components(self) -> tuple[str, ...]:
        return self._point.components

    def conditions(self) -> list[Condition]:
        return []

    def determining(self, classifying: bool = False) -> Determining:
        return self._point.determining(classifying)

    def holds(self, space: Space, answers: Sequence[Mapping[str, Rational]]) -> bool:
        return self._point.holds(space, answers)

    def residuals(self, determining: Determining, algebra: FormAlgebra, family: Mapping[str, Form]) -> Iterator[Form]:
        return iter(self._point.residuals(determining, algebra, family))


def point_coordinates(model: Model) -> FreeCoordinates:
    return FreeCoordinates(model, (*map(Name, model.independent), *map(Jet, model.dependent)))


def contact_problem(model: Model) -> JetProblem:
    if len(model.dependent) > 1:
        return PointCharacteristics(model, point_coordinates(model))
    firsts = [Jet(model.dependent[0], (x,)) for x in model.independent]
    try:
        return Characteristics(model, with_free(model, [*point_coordinates(model).listed, *firsts]))
    except (InputError, UnsupportedError):
        # The equation has the first order, or all its higher derivatives lie inside functions.
        lowest = up_to_order(model, 1)
    jets = JetCoordinates(model, Space(model.variables))
    order = max(jets.order(first_derivatives(ValueCalculus(jets, sheet).forms)) for sheet in lowest.sheets)
    return FirstOrderCharacteristics(model, up_to_order(model, max(order, 1)))


def default_order(model: Model) -> int:
    """
    Return an order at which the usual hierarchies show their first higher flow.

    An ODE has infinitely many symmetries as soon as they may depend on all its free derivatives.
    """
    if len(model.independent) == 1:
        return max(1, model.order() - 2)
    return min(MAX_ORDER, model.order() + 2) if len(model.independent) == 2 else max(2, model.order())


def higher_problem(model: Model, order: object, depends_on: object) -> Characteristics:
    return Characteristics(model, read_coordinates(model, order, depends_on, default_order(model)))


def read_generalised_field(model: Model, given: object) -> dict[str, Tree]:
    """Return formulas, which may hold derivatives, for some of the real variables."""
    door = model.translation
    if isinstance(given, VectorField):
        given = field_of(given).shown()
    elif isinstance(given, str) and "d/d" in given:
        given = read_vector_field(given, door.scope(), is_complex=door.is_complex)
    if not isinstance(given, Mapping):
        formulas = list(given) if is_collection(given) else [given]  # type: ignore[call-overload]
        if len(formulas) != len(door.unknowns):
            raise InputError(f"a characteristic is a dictionary with formulas for {', '.join(door.unknowns)}")
        given = dict(zip(door.unknowns, formulas))
    trees = {variable_name(key): door.read(formula) for key, formula in given.items()}
    variables = (*model.independent, *door.unknowns)
    if strangers := [name for name in trees if name not in variables]:
        raise InputError(f"{strangers[0]} is no variable of the system; those are {', '.join(variables)}")
    return door.split_values(trees)


def is_higher_symmetry(model: Model, given: object) -> bool:
    def claim(signed: Model, jets: JetCoordinates, field: Answer) -> bool:
        return Characteristics(signed, point_coordinates(signed)).is_answer(jets, field)

    trees = read_generalised_field(model, given)
    try:
        return holds_everywhere(model, trees, claim, on_solutions=True)
    except ZeroDivisionError:
        raise UndecidedError("the characteristic is not defined on the solutions") from None


def bracket(calculus: ValueCalculus, first: Answer, second: Answer) -> Answer:
    """Return the characteristic of the commutator of two evolutionary fields."""
    names = calculus.jets.dependent
    forwards = calculus.linearised([second[name] for name in names], first)
    backwards = calculus.linearised([first[name] for name in names], second)
    return {name: calculus.space.normal(a - b) for name, a, b in zip(names, forwards, backwards)}
