"""
Lagrangians, their variational symmetries, and Noether's theorem.

A field changes a Lagrangian by a divergence exactly if its characteristic is a multiplier of the Euler-Lagrange
expressions (Olver, Applications of Lie Groups to Differential Equations, sections 4.4 and 5.3).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.conservation.law import ConservationLaw, law_of
from sage_symmetry.conservation.multipliers import equations_in
from sage_symmetry.elimination.linear.forms import Form
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.display import Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.input.reading import ReadSystem, read_system
from sage_symmetry.formulas.operations import ZERO
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Jet, Tree
from sage_symmetry.jets.assumptions import region
from sage_symmetry.jets.calculus import Calculus, ValueCalculus
from sage_symmetry.jets.complex.real_form import complex_unknowns
from sage_symmetry.jets.coordinates import JetCoordinates, JetExporter
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.checks import in_coordinates, require_no_signs
from sage_symmetry.jets.problems.conditions import Condition, JetProblem
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.results import JetSolutionSpace
from sage_symmetry.jets.problems.solution_space import Row
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.symmetry.higher.characteristics import point_coordinates, read_generalised_field
from sage_symmetry.symmetry.point.algebra import SymmetryAlgebra
from sage_symmetry.symmetry.vector_field import VectorField


def _euler_lagrange_model(lagrangian: Model) -> Model:
    """Return the Euler-Lagrange equations of a model whose first equation is a Lagrangian, on the same region."""
    jets, space = JetCoordinates(lagrangian, Space(lagrangian.variables)), lagrangian.space.copy()
    expressions = ValueCalculus(jets).euler(jets.out_of(lagrangian.space)(lagrangian.equations[0]))
    # The variation by the conjugate of a complex unknown is half of those by its parts.
    equations = {
        (index, part): jets.into(space)(expressions[name]) / len(parts)
        for index, parts in enumerate(lagrangian.translation.unknowns.values())
        for part, name in enumerate(parts)
        if expressions[name]
    }
    return replace(lagrangian, space=space, equations=tuple(equations.values()), origins=tuple(equations), given=())


def _owners(model: Model) -> list[tuple[str, int]]:
    """Return the real unknown of each Euler-Lagrange equation, and what its variation was divided by."""
    unknowns = list(model.translation.unknowns.values())
    return [(unknowns[index][part], len(unknowns[index])) for index, part in model.origins]


class VariationalFields(JetProblem):
    """The point fields whose characteristics are multipliers of the model, a system of Euler-Lagrange equations."""

    @property
    def components(self) -> tuple[str, ...]:
        return self.model.basis_order

    def conditions(self) -> list[Condition]:
        return [Condition(self._euler, on_solutions=False)]

    def _euler(self, calculus: Calculus, values: Mapping[str, Form]) -> Iterable[Form]:
        characteristic = calculus.characteristic(values)
        pairs = zip(equations_in(calculus.jets, self.model), _owners(self.model))
        product = calculus.combination((value * weight, characteristic[name]) for value, (name, weight) in pairs)
        return calculus.euler(product).values()


class VariationalSymmetries(JetSolutionSpace, SymmetryAlgebra):
    """
    The algebra of the point fields that change a Lagrangian by a divergence. It is the list of its generators.

    EXAMPLES::

        sage: from sage_symmetry import Lagrangian
        sage: Lagrangian("(y_t^2 - 1/y^2)/2").symmetries()
        Variational symmetries of dimension 3
          X1 = d/dt
          X2 = 2*t*d/dt + y*d/dy
          X3 = t^2*d/dt + t*y*d/dy
          searched: all point fields that change the Lagrangian by a divergence
    """

    _brackets = None

    def _title(self) -> str:
        return f"Variational symmetries of {self._size()}"

    def _searched(self) -> Row:
        return self._listed("searched: all point fields that change the Lagrangian by a divergence", ())

    def _branching(self) -> list[Jet]:
        return []

    def _arrange(self, jets: JetCoordinates, basis: Sequence[Answer]) -> list[Answer]:
        return list(basis)

    def _items(self) -> tuple[VectorField, ...]:
        return self.generators()


class LagrangianBase(Typeset, SageObject):
    """The base of :class:`Lagrangian`, which adds what needs a :class:`DifferentialSystem`."""

    def __init__(
        self,
        formula: object,
        independent: object = None,
        dependent: object = None,
        parameters: object = None,
        complex: object = None,
    ) -> None:
        self._reading = reading = read_system(formula, independent, dependent, (), parameters, is_complex=bool(complex))
        if len(reading.equations) != 1 or reading.sides[0][1] != ZERO:
            raise InputError('a Lagrangian is one formula without an equals sign, such as "y_x^2/2 + cos(y)"')
        self._complex = complex_unknowns(reading, complex)
        self._model = model = Model.from_reading(reading, self._complex)
        jets = JetCoordinates(model, Space(model.variables))
        # A Lagrangian of complex unknowns is often real only up to a divergence.
        parts = {part: jets.out_of(model.space)(value) for (_, part), value in zip(model.origins, model.equations)}
        varies = {part for part, value in parts.items() if not _is_divergence(jets, value)}
        if 1 in varies:
            raise InputError("the Lagrangian must be real, up to a divergence")
        if not varies:
            raise InputError("the Lagrangian is a divergence, so its Euler-Lagrange equations hold identically")
        varied = {index for index, _ in self._system.origins}
        if idle := [name for index, name in enumerate(reading.dependent) if index not in varied]:
            raise InputError(f"the Lagrangian gives no equation for {idle[0]}; leave it out of dependent")

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        reading = self._reading
        return type(self), (to_text(self._tree), reading.independent, reading.dependent, self._names, self._complex)

    def __eq__(self, other: object) -> bool:
        """Compare the Lagrangians as they are written."""
        return isinstance(other, LagrangianBase) and self.__reduce__()[1] == other.__reduce__()[1]

    def __hash__(self) -> int:
        return hash(to_text(self._tree))

    @property
    def _tree(self) -> Tree:
        return self._reading.sides[0][0]

    @property
    def _names(self) -> tuple[str, ...]:
        return declared_names(self._reading)

    def _title(self) -> str:
        reading, variables = self._reading, ", ".join(self._reading.independent)
        unknowns = (f"{'complex ' if u in (self._complex or ()) else ''}{u}({variables})" for u in reading.dependent)
        return f"Lagrangian for {', '.join(unknowns)}:"

    def _notes(self) -> list[str]:
        positive = [f"{to_text(tree)} is taken as positive" for tree in region(self._model)]
        return [f"Note: {note}" for note in (*self._reading.notes, *positive)]

    def _repr_(self) -> str:
        return "\n".join([self._title(), *map(indented, [to_text(self._tree), *self._notes()])])

    def _latex_(self) -> str:
        lines = [to_latex(self._tree), *map(latex_text, self._notes())]
        return latex_lines([latex_text(self._title()), *(r"\qquad " + line for line in lines)])

    def formula(self) -> Expression:
        """
        Return the Lagrangian as an expression, in which ``u_x`` is a symbol.

        EXAMPLES::

            sage: from sage_symmetry import Lagrangian
            sage: Lagrangian("y'^2/2 + cos(y)").formula()
            1/2*y_x^2 + cos(y)
        """
        return to_symbolic(self._tree)

    @cached_property
    def _system(self) -> Model:
        return _euler_lagrange_model(self._model)

    def _equations(self) -> list[Tree]:
        """Return the Euler-Lagrange expression of each of the user's unknowns."""
        system, door = self._system, self._model.translation
        require_no_signs(system, self._model.given)
        jets = JetCoordinates(system, Space(system.variables))
        trees = dict(zip(system.origins, map(JetExporter(jets).tree, equations_in(jets, system))))
        return [door.join(trees.get((k, 0), ZERO), trees.get((k, 1), ZERO)) for k in range(len(door.unknowns))]

    @long_call
    def symmetries(self, *, timeout: float | None = None, verbose: bool | None = None) -> VariationalSymmetries:
        """
        Return the point fields that change the Lagrangian by a divergence, for generic parameters and functions.

        EXAMPLES::

            sage: from sage_symmetry import Lagrangian
            sage: Lagrangian("u_x*u_t/2 - cos(u)").symmetries().generators()
            (d/dx, d/dt, x*d/dx - t*d/dt)
        """
        return VariationalSymmetries(VariationalFields(self._system, point_coordinates(self._system)))

    @long_call
    def conservation_law(
        self, field: object, *, timeout: float | None = None, verbose: bool | None = None
    ) -> ConservationLaw:
        """
        Return Noether's law for a variational symmetry. Its multipliers belong to :meth:`euler_lagrange`.

        INPUT:

        - ``field`` -- a vector field, or a dictionary of coefficients, which may hold derivatives

        EXAMPLES::

            sage: from sage_symmetry import Lagrangian
            sage: Lagrangian("y_t^2/2 + cos(y)").conservation_law({"t": 1}).density()
            1/2*y_t^2 - cos(y)
        """
        system = self._system
        trees = read_generalised_field(system, field)
        require_no_signs(system, [*self._model.given, *trees.values()])
        jets, values = in_coordinates(system, trees)
        if not VariationalFields(system, point_coordinates(system)).is_answer(jets, values):
            raise InputError("that field does not change the Lagrangian by a divergence, so it has no law")
        characteristic = ValueCalculus(jets).characteristic(values)
        multipliers = [characteristic[name] * weight for name, weight in _owners(system)]
        return law_of(jets, system, multipliers)


def _is_divergence(jets: JetCoordinates, value: Rational) -> bool:
    return all(jets.space.vanishes(expression.num) for expression in ValueCalculus(jets).euler(value).values())


def declared_names(reading: ReadSystem) -> tuple[str, ...]:
    """Return the parameters and arbitrary functions, as ``parameters=`` takes them."""
    return *reading.parameters, *(f"{name}()" for name in reading.functions)
