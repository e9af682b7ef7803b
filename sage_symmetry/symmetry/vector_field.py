"""Vector fields, as users see them."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.errors import InputError
from sage_symmetry.formulas import operations
from sage_symmetry.formulas.display import Formulas, Typeset
from sage_symmetry.formulas.input.assignments import read_vector_field
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Diff, Jet, Tree
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.fields import PointField, bracket_values, linear_combination
from sage_symmetry.jets.model import jet_name, jet_space
from sage_symmetry.jets.prolongation import prolonged_field
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.space import Kind
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.driver import run_call


class VectorField(Typeset, SageObject):
    """
    A vector field, made by :meth:`DifferentialSystem.vector_field` or found as a symmetry.

    With a complex unknown the field is real: to each term in ``d/dpsi`` belongs its conjugate, which is not written.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: S = DifferentialSystem("u_t = u_xx")
        sage: X = S.vector_field({"x": "x", "t": "2*t"}); X
        x*d/dx + 2*t*d/dt
        sage: X["t"], X("x^2/t")
        (2*t, 0)
        sage: 2*X - S.vector_field({"u": "x + t"})
        2*x*d/dx + 4*t*d/dt - (x + t)*d/du
    """

    _stored = "_independent _dependent _trees"

    def __init__(self, independent: tuple[str, ...], dependent: tuple[str, ...], trees: Mapping[str, Tree]) -> None:
        self._independent, self._dependent = independent, dependent
        self._trees = PointField(independent, dependent, trees).trees

    @cached_property
    def _record(self) -> PointField:
        return PointField(self._independent, self._dependent, self._trees)

    def _like(self, other: object) -> VectorField:
        return read_field(self._independent, self._dependent, other, self._record.translation.constants)

    def _repr_(self) -> str:
        return str(self._record)

    def _latex_(self) -> str:
        terms = [(tree, rf"\partial_{{{name_to_latex(name)}}}") for name, tree in self._record.shown_terms()]
        return linear_combination(terms, to_latex, r" \, ")

    def __getitem__(self, variable: Any) -> Any:
        name, shown = variable_name(variable), self._record.shown()
        if name not in shown:
            raise InputError(f"{name} is no variable of the field; those are {', '.join(shown)}")
        return to_symbolic(shown[name])

    __iter__ = None

    def __call__(self, formula: Any) -> Any:
        """Apply the field to a formula, prolonged if that holds derivatives."""
        space, door = jet_space(self._independent, self._dependent), self._record.translation
        trees = door.split(door.read(formula))
        self._record.require_no_signs()
        parts = [evaluate(space, part) for part in trees]
        action = prolonged_field(space, self._record.values(space))
        return to_symbolic(door.join(*(to_tree(space, action(part)) for part in parts)))

    def __add__(self, other: Any) -> VectorField:
        if not isinstance(other, (VectorField, Mapping)):
            return self if other == 0 else NotImplemented
        space, field = self._record.space(), self._like(other)
        if self._record.signs(*field._trees.values()):
            sums = {name: operations.add([tree, field._trees[name]]) for name, tree in self._trees.items()}
            return VectorField(self._independent, self._dependent, sums)
        mine, theirs = self._record.values(space), field._record.values(space)
        return as_vector_field(self._record.with_values(space, {name: mine[name] + theirs[name] for name in mine}))

    __radd__ = __add__

    def __mul__(self, factor: Any) -> VectorField:
        if isinstance(factor, VectorField):
            return NotImplemented
        space, door = self._record.space(), self._record.translation
        real = door.real(door.read(factor), "the factor of a real vector field")
        real = _point_formula(real, self._independent, self._dependent)
        if self._record.signs(real):
            products = {name: operations.multiply([real, tree]) for name, tree in self._record.terms()}
            return VectorField(self._independent, self._dependent, products)
        scale = evaluate(space, real)
        return as_vector_field(
            self._record.with_values(space, {name: value * scale for name, value in self._record.values(space).items()})
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> VectorField:
        return self * f"1/({to_text(read_formula(divisor, self._record.translation.scope()))})"

    def __neg__(self) -> VectorField:
        return self * -1

    def __sub__(self, other: Any) -> VectorField:
        return self + -self._like(other)

    def __bool__(self) -> bool:
        space = self._record.space()
        return not all(decide_zero(space, value.num) for value in self._record.values(space).values())

    def __eq__(self, other: object) -> bool:
        if isinstance(other, VectorField) and other._trees.keys() != self._trees.keys():
            return False
        if isinstance(other, (VectorField, Mapping)):
            field = self._like(other)
            if field._trees == self._trees:
                return True
            if self - field:
                return False
            self._record.require_no_signs(*field._trees.values())
            return True
        return not self if other == 0 else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self._trees))

    def coefficients(self) -> Formulas:
        """
        Return the dictionary from each variable to its coefficient.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").vector_field({"x": "t"}).coefficients()
            {x: t, t: 0, u: 0}
        """
        return Formulas(self._record.shown())

    def bracket(self, other: Any) -> VectorField:
        """
        Return the commutator ``[X, Y] = XY - YX``.

        INPUT:

        - ``other`` -- a vector field or a dictionary

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").vector_field({"t": 1}).bracket({"x": "x", "t": "2*t"})
            2*d/dt
        """
        space, field = self._record.space(), self._like(other)
        self._record.require_no_signs(*field._trees.values())
        return as_vector_field(
            self._record.with_values(
                space, bracket_values(space, self._record.values(space), field._record.values(space))
            )
        )

    def prolongation(self, order: int, *, timeout: float | None = None, verbose: bool | None = None) -> Prolongation:
        """
        Return the coefficients of the variables and of all derivatives up to an order.

        The result is a dictionary that can also be applied to a formula. Derivatives are symbols such as ``u_x``.

        INPUT:

        - ``order`` -- a nonnegative integer

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: rotation = DifferentialSystem("y'' = 0").vector_field({"x": "-y", "y": "x"})
            sage: rotation.prolongation(2)
            {x: -y, y: x, y_x: y_x^2 + 1, y_xx: 3*y_x*y_xx}
            sage: rotation.prolongation(2)("y_xx^2/(1 + y_x^2)^3")
            0
        """
        return run_call(Prolongation, self, order, timeout=timeout, verbose=verbose)

    def characteristic(self) -> Formulas:
        """
        Return, for each dependent variable, the left side of its invariant surface condition ``Q = 0``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").vector_field({"x": "t", "u": 1}).characteristic()
            {u: -t*u_x + 1}
        """
        if self._record.signs():
            moving = [(x, tree) for x, tree in self._record.terms() if x in self._independent]
            drifts = {
                u: operations.add(operations.multiply([tree, Jet(u, (x,))]) for x, tree in moving)
                for u in self._dependent
            }
            written = {u: operations.add([self._trees[u], operations.negate(drift)]) for u, drift in drifts.items()}
            return Formulas(self._record.translation.join_values(written))
        space = jet_space(self._independent, self._dependent)
        values = self._record.values(space)
        found = {}
        for name in self._dependent:
            slopes = (values[x] * evaluate(space, Jet(name, (x,))) for x in self._independent)
            found[name] = to_tree(space, values[name] - sum(slopes, space.number(0)))
        return Formulas(self._record.translation.join_values(found))

    def invariants(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Expression, ...]:
        """
        Return a full set of functionally independent invariants, for generic values of the constants.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").vector_field({"x": "x", "t": "2*t", "u": "-u"}).invariants()
            (x/sqrt(t), sqrt(t)*u)
        """
        from sage_symmetry.symmetry.reduction.group_action import invariants

        return run_call(invariants, self._record, timeout=timeout, verbose=verbose)

    def flow(self, parameter: Any = None, *, timeout: float | None = None, verbose: bool | None = None) -> Formulas:
        """
        Return where the one-parameter group takes each variable.

        INPUT:

        - ``parameter`` -- (optional) a name or value in place of ``epsilon``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").vector_field({"x": "t", "u": 1}).flow("c")
            {x: c*t + x, t: t, u: c + u}
        """
        from sage_symmetry.symmetry.reduction.group_action import flow_of

        return run_call(flow_of, self._record, parameter, timeout=timeout, verbose=verbose)

    def transform(
        self, solution: Any, parameter: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> Any:
        """
        Return the image of a solution under the flow: a solution again, if the field is a classical symmetry.

        INPUT:

        - ``solution`` -- a ``Solution``, a dictionary of formulas or one formula
        - ``parameter`` -- (optional) a name or value in place of ``epsilon``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").vector_field({"x": "2*t", "u": "-x*u"}).transform(1, "a")
            u = exp((a*t - x)*a)
        """
        from sage_symmetry.symmetry.reduction.group_action import transform

        return run_call(transform, self._record, solution, parameter, timeout=timeout, verbose=verbose)


def field_of(field: VectorField) -> PointField:
    return field._record


def as_vector_field(field: PointField) -> VectorField:
    return VectorField(field.independent, field.dependent, field.trees)


def read_field(
    independent: tuple[str, ...], dependent: tuple[str, ...], given: object, constants: tuple[str, ...] = ()
) -> VectorField:
    """Return a field from anything that stands for one."""
    door = Translation(independent, dependent, constants)
    variables = (*independent, *door.unknowns)
    if isinstance(given, VectorField):
        if (given._independent, given._dependent) == (independent, dependent):
            return VectorField(independent, dependent, given._trees)
        given = dict(given._record.shown_terms())
    if isinstance(given, str):
        given = read_vector_field(given, door.scope(), is_complex=door.is_complex)
    if not isinstance(given, Mapping):
        raise InputError('expected a vector field, or a dictionary such as {"x": "x", "t": "2*t"}')
    trees = {}
    for key, formula in given.items():
        name = variable_name(key)
        if name not in variables:
            advice = "; the conjugate part of a field is understood" if door.is_complex else ""
            raise InputError(f"{name} is no variable of the system; those are {', '.join(variables)}{advice}")
        trees[name] = door.read(formula)
    real = {name: _point_formula(tree, independent, dependent) for name, tree in door.split_values(trees).items()}
    field = VectorField(independent, dependent, real)
    field._record.values(field._record.space())
    return field


class Prolongation(Formulas):
    """The coefficients of a prolonged field."""

    def __init__(self, field: VectorField, order: int) -> None:
        if order != int(order) or order < 0:
            raise InputError("the order of a prolongation is a nonnegative integer")
        field._record.require_no_signs()
        self._field, self._order = field, int(order)
        space = jet_space(field._independent, field._dependent)
        action = prolonged_field(space, field._record.values(space))
        trees, door = field._record.shown(), field._record.translation
        for size in range(1, self._order + 1):
            for name, parts in door.unknowns.items():
                for variables in combinations_with_replacement(field._independent, size):
                    images = (to_tree(space, action(evaluate(space, Jet(part, variables)))) for part in parts)
                    trees[jet_name(name, variables)] = door.join(*images)
        super().__init__(trees)

    def _key(self, key: Any) -> Any:
        return super()._key(to_text(read_formula(key, self._field._record.translation.scope())))

    def __call__(self, formula: Any) -> Any:
        return self._field(formula)

    def __reduce__(self) -> tuple[Any, ...]:
        return Prolongation, (self._field, self._order)


def _point_formula(tree: Tree, independent: tuple[str, ...], dependent: tuple[str, ...]) -> Tree:
    """Check that a coefficient holds no derivative of a dependent variable, and carry out other derivatives."""
    if not any(isinstance(part, Diff) or isinstance(part, Jet) and part.variables for part in operations.walk(tree)):
        return tree
    space = jet_space(independent, dependent)
    value = evaluate(space, tree)
    if any(
        space.atoms[slot].kind == Kind.JET and any(space.atoms[slot].orders) for slot in space.closure(value.slots())
    ):
        raise InputError(f"the coefficient {to_text(tree)} holds a derivative; only point vector fields are supported")
    return to_tree(space, value)
