"""
First integrals of ODEs that are polynomials in some coordinates, with any functions of the others as coefficients.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("y'' + sin(y) = 0").first_integrals()
    First integrals of dimension 1
      I1 = y_x^2 - 2*cos(y)
      searched: all polynomials of degree at most 2 in y_x, with coefficients in x, y
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement
from math import comb

from sage.rings.integer import Integer
from sage.symbolic.expression import Expression

from sage_symmetry.conservation.law import ConservationLaw, written_law
from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.elimination.linear.forms import Form
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.display import Entries
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.calculus import Calculus, ValueCalculus
from sage_symmetry.jets.coordinates import JetCoordinates, JetExporter
from sage_symmetry.jets.free_derivatives import up_to_order, with_free
from sage_symmetry.jets.manifold import doubtful_factors
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.arguments import order_of, read_count, read_listed
from sage_symmetry.jets.problems.conditions import Condition, JetProblem
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import Integrated, RawFamily, integrate
from sage_symmetry.jets.problems.results import JetSolutionSpace, adapted, with_positive_lead
from sage_symmetry.jets.problems.solution_space import Row
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.linear_algebra import matrices_over, null_space
from sage_symmetry.kernel.polynomials import size, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.symmetry.higher.odes import all_first_integrals, function_of

# The highest degree that may be asked for, and the most coefficients that the polynomial may then have.
MAX_DEGREE = 15
_MAX_COEFFICIENTS = 2000
# Energies and the vector of Runge and Lenz are quadratic.
_DEFAULT_DEGREE = 2
# The one component, under a name that no user has.
_INTEGRAL = "first integral"


@dataclass
class PolynomialIntegrals(JetProblem):
    """The functions of the coordinates that are constant on solutions, and have a degree in some of them."""

    polynomial_in: tuple[Name | Jet, ...]
    degree: int

    @property
    def components(self) -> tuple[str, ...]:
        return (_INTEGRAL,)

    def conditions(self) -> list[Condition]:
        # The derivative must vanish degree by degree, from the top: there stand the equations of a Killing tensor,
        # and each lower degree only adds right sides.
        stages = [Condition(partial(self._constant, count), True) for count in range(self.degree + 1, -1, -1)]
        return [Condition(self._polynomial, on_solutions=False), *stages]

    def _slopes(self, calculus: Calculus, form: Form, order: int) -> Iterable[Form]:
        """Return all derivatives of an order by the variables of the polynomial."""
        slopes: dict[tuple[str, ...], Form] = {(): form}
        for count in range(1, order + 1):
            chosen = combinations_with_replacement(map(to_text, self.polynomial_in), count)
            slopes = {names: calculus.partial(slopes[names[:-1]], names[-1]) for names in chosen}
        return slopes.values()

    def _polynomial(self, calculus: Calculus, values: Mapping[str, Form]) -> Iterable[Form]:
        return self._slopes(calculus, values[_INTEGRAL], self.degree + 1)

    def _constant(self, order: int, calculus: Calculus, values: Mapping[str, Form]) -> Iterable[Form]:
        return self._slopes(calculus, calculus.total(values[_INTEGRAL], 0), order)


def integral_problem(model: Model, degree: object, polynomial_in: object, others: object) -> PolynomialIntegrals:
    """Read the user's arguments. By default the velocities are the polynomial's variables, or else the unknowns."""
    if len(model.independent) > 1:
        raise InputError("first integrals belong to ordinary differential equations; use conservation_laws()")
    most = read_count(_DEFAULT_DEGREE if degree is None else degree, "degree", MAX_DEGREE)
    inner = None if polynomial_in is None else read_listed(model, polynomial_in, "polynomial_in")
    outer = None if others is None else read_listed(model, others, "coefficients_depend_on")
    given = (*(inner or ()), *(outer or ()))
    if twice := [tree for tree in given if given.count(tree) > 1]:
        raise InputError(f"{to_text(twice[0])} is both in polynomial_in and in coefficients_depend_on")
    free = up_to_order(model, max(model.order() - 1, 0)).listed if inner is None or outer is None else ()
    if inner is None:
        jets = [tree for tree in free if isinstance(tree, Jet)]
        velocities = [jet for jet in jets if order_of(jet)]
        inner = tuple(jet for jet in velocities or jets if jet not in given)
    if outer is None:
        outer = tuple(tree for tree in free if tree not in inner)
    if comb(len(inner) + most, most) > _MAX_COEFFICIENTS:
        raise InputError(f"that polynomial has more than {_MAX_COEFFICIENTS} coefficients; lower the degree")
    listed = read_listed(model, [*outer, *inner], "polynomial_in")
    return PolynomialIntegrals(model, with_free(model, listed), inner, most)


def _gradient(calculus: ValueCalculus, names: Iterable[str], value: Rational) -> dict[str, Rational]:
    return {name: slope for name in names if (slope := calculus.partial(value, name))}


def _without_constant(space: Space, value: Rational) -> Rational:
    """Subtract the constant that leaves the fewest terms."""
    chosen = varying_slots(space, [value.num, value.den], space.variables)
    above, below = split(value.num, chosen), split(value.den, chosen)
    shifts = [Rational.of(above[monomial], p) for monomial, p in below.items() if monomial in above]
    return min([value, *(space.normal(value - shift) for shift in shifts)], key=lambda shifted: size(shifted.num))


class _SolvedIntegrals(SolvedProblem):
    """The space of first integrals modulo the constants."""

    problem: PolynomialIntegrals

    def __init__(self, problem: PolynomialIntegrals, dimension: Dimension | None = None) -> None:
        super().__init__(problem, dimension)
        if isinstance(self.dimension, Integer):
            self.dimension = Integer(self.dimension - 1)

    def integrated(self) -> Integrated:
        if self.found is None:
            self.found = run_call(self._integrated, verbose=None)
        return self.found

    def _integrated(self) -> Integrated:
        found = integrate(self.problem, self.determining, self.system)
        space, calculus = found.space, ValueCalculus(self.problem.jets(found.space))
        if found.searched_degree is not None and (general := self._by_characteristics(found)) is not None:
            return general
        gradients = [_gradient(calculus, self.problem.arguments, answer[_INTEGRAL]) for answer in found.basis]
        values = [answer[_INTEGRAL] for answer in adapted(space, found.basis, gradients)]
        varying = [value for value in values if _gradient(calculus, self.problem.arguments, value)]
        return replace(found, basis=[{_INTEGRAL: _without_constant(space, value)} for value in varying])

    def _by_characteristics(self, found: Integrated) -> Integrated | None:
        """Return all integrals as the functions of a few, if they may depend on their arguments in any way."""
        space, (sheet, *others) = found.space.copy(), self.problem.coordinates.sheets
        if others or self.problem.polynomial_in:
            return None
        integrals = all_first_integrals(ValueCalculus(self.problem.jets(space), sheet), self.problem.arguments)
        if integrals is None:
            return None
        function, signature = function_of(space, self.model, next(self.model.fresh_names("F")), integrals)
        assumed = [*found.assumed, *(factor for value in integrals for factor in doubtful_factors(space, value.den))]
        basis, family = [{_INTEGRAL: value} for value in integrals], RawFamily({_INTEGRAL: function}, signature, [])
        return replace(
            found, space=space, basis=basis, families=[family], assumed=assumed, is_exact=True, searched_degree=None
        )


class FirstIntegrals(JetSolutionSpace):
    """
    A space of first integrals, without the constants, for generic parameters and functions.

    It is the list of its :meth:`integrals`. The dimension is that of a vector space, so products count.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: kepler = DifferentialSystem(["x_tt = -x/(x^2 + y^2)^(3/2)", "y_tt = -y/(x^2 + y^2)^(3/2)"])
        sage: found = kepler.first_integrals()
        sage: found.dimension(), len(found.independent())
        (5, 3)
    """

    _members = "integrals"
    _solver = _SolvedIntegrals
    _problem: PolynomialIntegrals

    def _title(self) -> str:
        return f"First integrals of {self._size()}"

    def _searched(self) -> Row:
        problem = self._problem
        others = [tree for tree in problem.coordinates.listed if tree not in problem.polynomial_in]
        if not problem.polynomial_in:
            return super()._searched()
        start = self._listed(f"searched: all polynomials of degree at most {problem.degree} in ", problem.polynomial_in)
        end = self._listed(", with coefficients in " if others else ", with constant coefficients", others)
        return Row(start.text + end.text, start.latex + end.latex)

    def _arrange(self, jets: JetCoordinates, basis: Sequence[Answer]) -> list[Answer]:
        """Return a basis of the lowest degrees possible, in that sequence."""
        space = jets.space
        chosen = {space.variable(to_text(tree)) for tree in self._problem.polynomial_in}

        def parts(answer: Answer) -> dict[str, tuple[int, Rational]]:
            value = answer[_INTEGRAL]
            groups = split(value.num, chosen).items()
            return {str(m): (sum(power for _, power in m), Rational.of(p, value.den)) for m, p in groups}

        def cost(answer: Answer) -> tuple[int, int]:
            return max(degree for degree, _ in parts(answer).values()), size(answer[_INTEGRAL].num)

        for level in range(self._problem.degree, 0, -1):
            basis = sorted(basis, key=cost)
            tops = [{key: part for key, (degree, part) in parts(one).items() if degree >= level} for one in basis]
            basis = adapted(space, basis, tops)
        return [{_INTEGRAL: with_positive_lead(jets, answer[_INTEGRAL])} for answer in sorted(basis, key=cost)]

    def _tree(self, answer: Answer) -> Tree:
        return self._model.translation.join(JetExporter(self._basis()[0]).tree(answer[_INTEGRAL]))

    def _items(self) -> tuple[Expression, ...]:
        return Entries(to_symbolic(self._tree(answer)) for answer in self._basis()[1])

    def _basis_rows(self) -> list[Row]:
        trees = enumerate(map(self._tree, self._basis()[1]), 1)
        return [Row(f"I{number} = {to_text(tree)}", f"I_{{{number}}} = {to_latex(tree)}") for number, tree in trees]

    def _family(self, space: Space, raw: RawFamily) -> Family:
        return self._family_of(to_symbolic(self._tree(raw.member)), raw)

    def integrals(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Expression, ...]:
        """
        Return a basis, lowest degree first. Each member was checked against the equations.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = 0").first_integrals(1).integrals()
            (y_x, x*y_x - y)
        """
        return run_call(self._items, timeout=timeout, verbose=verbose)

    @long_call
    def independent(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Expression, ...]:
        """
        Return those of the :meth:`integrals` that are no functions of the earlier ones.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: found = DifferentialSystem("y'' = 0").first_integrals(3)
            sage: len(found), found.independent()
            (9, (y_x, x*y_x - y))
        """
        jets, basis = self._basis()
        calculus, names = ValueCalculus(jets.copy()), self._problem.arguments
        rows = [[calculus.partial(answer[_INTEGRAL], name) for answer in basis] for name in names]
        relations = matrices_over(calculus.space).null_space(rows, len(basis))
        dependent = {max(index for index, weight in enumerate(relation) if weight) for relation in relations}
        return Entries(integral for index, integral in enumerate(self._items()) if index not in dependent)

    @long_call
    def integrating_factors(
        self, *, timeout: float | None = None, verbose: bool | None = None
    ) -> tuple[tuple[Expression, ...], ...]:
        """
        Return for each integral a factor for each equation, whose products add up to the integral's derivative.

        An equation is read as its left side minus its right side. :meth:`DifferentialSystem.conservation_laws` searches
        for integrating factors of any form.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("x*y'' + y' = 0").first_integrals(1).integrating_factors()
            ((1,), (log(x),))
        """
        jets, basis = self._basis()
        return Entries(self._law(jets.copy(), answer[_INTEGRAL]).multipliers() for answer in basis)

    def _law(self, jets: JetCoordinates, integral: Rational) -> ConservationLaw:
        space, calculus, model = jets.space, ValueCalculus(jets), self._model
        equations = list(map(jets.out_of(model.space), model.equations))
        slope = calculus.total(integral, 0)
        if len(equations) == 1:
            weights = [space.normal(slope / equations[0])]
            with suppress(ZeroDivisionError):
                for sheet in self._problem.coordinates.sheets:
                    ValueCalculus(jets, sheet).forms.restricted(weights[0])
                return written_law(jets, model, weights, {model.independent[0]: integral})
        else:
            # The factors cancel the principal derivatives. That is enough if the equations are linear in them.
            free = set(map(to_text, up_to_order(model, model.order()).listed))
            principal = [name for name in jets.derivatives if name not in free]
            columns = [_gradient(calculus, principal, value) for value in (*equations, -slope)]
            for relation in null_space(space, columns)[-1:]:
                weights = [relation.get(index, space.number(0)) for index in range(len(equations))]
                if space.equal(sum((w * e for w, e in zip(weights, equations)), space.number(0)), slope):
                    return written_law(jets, model, weights, {model.independent[0]: integral})
        raise UnsupportedError("for integrating factors, write the equations as linear in their highest derivatives")
