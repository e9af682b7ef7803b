"""
All symmetries of ODEs whose first integrals are known.

In the coordinates ``x, I_1, ..., I_n`` the system says that the integrals are constant. So its symmetries are just the
combinations of the fields ``d/dI_k`` with arbitrary functions of the integrals.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice

from sage_symmetry.errors import UndecidedError, UnsupportedError
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol
from sage_symmetry.jets.calculus import ValueCalculus
from sage_symmetry.jets.coordinates import JetExporter
from sage_symmetry.jets.manifold import doubtful_factors
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.basis import scaled
from sage_symmetry.jets.problems.conditions import JetProblem
from sage_symmetry.jets.problems.integration import Integrated, RawFamily, integrate
from sage_symmetry.jets.problems.results import with_positive_lead
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.linear_algebra import matrices_over
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.symbolic import to_expression
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.work import MILLION, within

# The work that the search for all first integrals may take.
_INTEGRALS_WORK = 2 * MILLION

Signature = dict[str, tuple[str, ...]]


def all_first_integrals(calculus: ValueCalculus, coordinates: tuple[str, ...]) -> list[Rational] | None:
    """Return independent first integrals, one fewer than the coordinates, if the motion of these needs no others."""
    try:
        return within(_INTEGRALS_WORK, _first_integrals, calculus, coordinates)
    except (UndecidedError, UnsupportedError):
        return None


def _first_integrals(calculus: ValueCalculus, coordinates: tuple[str, ...]) -> list[Rational] | None:
    # Imported late, for start-up time.
    from sage_symmetry.closed_forms.invariants import first_integrals

    space = calculus.space
    speeds = {name: calculus.total(space.value(space.variable(name)), 0) for name in coordinates}
    if any(space.variables_of(speed.num * speed.den) - set(coordinates) for speed in speeds.values()):
        return None
    field = {symbol(name): to_expression(space, speed) for name, speed in speeds.items()}
    found = first_integrals(field, thorough=False, leading=1)
    if found is None:
        return None
    integrals = [evaluate(space, from_symbolic(integral)) for integral in found]
    gradients = [[calculus.partial(value, name) for value in integrals] for name in coordinates]
    are_enough = len(integrals) == len(coordinates) - 1 and not matrices_over(space).null_space(
        gradients, len(integrals)
    )
    if not are_enough or not all(space.vanishes(calculus.total(value, 0).num) for value in integrals):
        return None
    return [with_positive_lead(calculus.jets, value) for value in integrals]


def function_of(space: Space, model: Model, name: str, integrals: Sequence[Rational]) -> tuple[Rational, Signature]:
    """Return an arbitrary function of the integrals, and its name with names for its arguments."""
    names = (argument for argument in model.fresh_names("J") if argument != "J")
    slot = space.function(name, tuple(integrals), (0,) * len(integrals), Kind.ARBITRARY)
    return space.value(slot), {name: tuple(islice(names, len(integrals)))}


def _by_first_integrals(problem: JetProblem, found: Integrated) -> Integrated | None:
    model, space = problem.model, found.space.copy()
    time, *free = problem.arguments
    sheet, *others = problem.coordinates.sheets
    if others or (time,) != model.independent or not set(model.dependent) <= set(free):
        return None
    jets = problem.jets(space)
    calculus = ValueCalculus(jets, sheet)
    if (integrals := all_first_integrals(calculus, problem.arguments)) is None:
        return None
    inverted = matrices_over(space).inverse([[calculus.partial(value, name) for name in free] for value in integrals])
    if inverted is None or decide_zero(space, inverted[1].num):
        return None
    inverse, determinant = inverted
    function_names = (name for name in model.fresh_names("F") if name != "F")
    families = []
    for column, name in zip(range(len(free)), function_names):
        function, signature = function_of(space, model, name, integrals)
        member = {u: space.normal(function * inverse[free.index(u)][column]) for u in problem.components}
        families.append(RawFamily(scaled(JetExporter(jets), member), signature, []))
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

    def remarks(self, members: str, stated: Collection[str] = ()) -> list[str]:
        found = self.integrated()
        own = set(self.problem.arguments)
        is_by_integrals = any(not own >= set(names) for raw in found.families for names in raw.functions.values())
        samples = ["the families hold all symmetries, the listed ones too"] if is_by_integrals and found.basis else []
        return samples + super().remarks(members, stated)

    def _integrated(self) -> Integrated:
        found = integrate(self.problem, self.determining, self.system)
        is_left = any(family.constraints for family in found.families)
        if not is_left or len(self.model.independent) > 1 or set(self.problem.components) != set(self.model.dependent):
            return found
        try:
            return _by_first_integrals(self.problem, found) or found
        except (UndecidedError, UnsupportedError):
            return found
