"""
All symmetries of ODEs whose first integrals are known.

In the coordinates ``x, I_1, ..., I_n`` the system says that the integrals are constant. So its symmetries are just the
combinations of the fields ``d/dI_k`` with arbitrary functions of the integrals.
"""

from __future__ import annotations

from dataclasses import replace

from sage_symmetry.closed_forms.invariants import first_integrals
from sage_symmetry.errors import UndecidedError, UnsupportedError
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol
from sage_symmetry.jets.calculus import ValueCalculus
from sage_symmetry.jets.manifold import doubtful_factors
from sage_symmetry.jets.problems.conditions import JetProblem
from sage_symmetry.jets.problems.integration import Integrated, RawFamily, integrate
from sage_symmetry.jets.problems.results import with_positive_lead
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.linear_algebra import matrices_over
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind
from sage_symmetry.kernel.symbolic import to_expression
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.work import MILLION, within

# The work that the search for all first integrals may take.
_INTEGRALS_WORK = 2 * MILLION


def _all_integrals(calculus: ValueCalculus, coordinates: tuple[str, ...]) -> list[Rational] | None:
    """Return one first integral for each coordinate after the independent variable, if those are all free ones."""
    space = calculus.space
    speeds = {name: calculus.total(space.value(space.variable(name)), 0) for name in coordinates}
    if any(space.variables_of(speed.num * speed.den) - set(coordinates) for speed in speeds.values()):
        return None
    field = {symbol(name): to_expression(space, speed) for name, speed in speeds.items()}
    found = first_integrals(field, thorough=False, leading=1)
    if found is None:
        return None
    integrals = [evaluate(space, from_symbolic(integral)) for integral in found]
    return integrals if all(space.vanishes(calculus.total(value, 0).num) for value in integrals) else None


def _by_first_integrals(problem: JetProblem, found: Integrated) -> Integrated | None:
    model, space = problem.model, found.space.copy()
    time, *free = problem.arguments
    sheet, *others = problem.coordinates.sheets
    if others or (time,) != model.independent or not set(model.dependent) <= set(free):
        return None
    jets = problem.jets(space)
    calculus = ValueCalculus(jets, sheet)
    if (integrals := _all_integrals(calculus, problem.arguments)) is None:
        return None
    integrals = [with_positive_lead(jets, value) for value in integrals]
    inverted = matrices_over(space).inverse([[calculus.partial(value, name) for name in free] for value in integrals])
    if inverted is None or decide_zero(space, inverted[1].num):
        return None
    inverse, determinant = inverted
    function_names = (name for name in model.fresh_names("F") if name != "F")
    integral_names = (name for name in model.fresh_names("J") if name != "J")
    arguments = tuple(next(integral_names) for _ in free)
    families = []
    for column, name in zip(range(len(free)), function_names):
        function = space.value(space.function(name, tuple(integrals), (0,) * len(free), Kind.ARBITRARY))
        member = {u: space.normal(function * inverse[free.index(u)][column]) for u in problem.components}
        families.append(RawFamily(member, {name: arguments}, []))
    if not problem.holds(space, [family.member for family in families]):
        return None
    divisors = [determinant.num, determinant.den, *(value.den for value in integrals)]
    assumed = [*found.assumed, *(factor for p in divisors for factor in doubtful_factors(space, p))]
    return replace(found, space=space, families=families, assumed=assumed, is_exact=True, searched_degree=None)


class SolvedCharacteristics(SolvedProblem):
    """Where the constraints that are left are as hard as an ODE, they are solved by its first integrals."""

    problem: JetProblem

    def integrated(self) -> Integrated:
        if self.found is None:
            self.found = run_call(self._integrated, verbose=None)
        return self.found

    def _integrated(self) -> Integrated:
        found = integrate(self.problem, self.determining, self.system)
        is_left = any(family.constraints for family in found.families)
        if not is_left or len(self.model.independent) > 1 or set(self.problem.components) != set(self.model.dependent):
            return found
        try:
            return within(_INTEGRALS_WORK, _by_first_integrals, self.problem, found) or found
        except (UndecidedError, UnsupportedError):
            return found
