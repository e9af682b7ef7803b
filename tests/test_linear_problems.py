"""The engine behind all linear problems, on problems that are defined here in a few lines."""

import pytest
from sage.all import Infinity

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.tree import Jet, Name
from sage_symmetry.jets.free_derivatives import up_to_order, with_free
from sage_symmetry.jets.problems.conditions import Condition, JetProblem
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.runtime.driver import run
from sage_symmetry.symmetry.classification.partition import root_conditions


class Characteristics(JetProblem):
    @property
    def components(self):
        return self.model.dependent

    def conditions(self):
        return [Condition(lambda calculus, values: calculus.linearised(calculus.equations, values), True)]


class Multipliers(JetProblem):
    components = ("multiplier",)

    def conditions(self):
        def euler(calculus, values):
            equation = calculus.jets.out_of(self.model.space)(self.model.equations[0])
            return calculus.euler(calculus.combination([(equation, values["multiplier"])])).values()

        return [Condition(euler, False)]


def model_of(equations):
    return DifferentialSystem(equations)._model


@pytest.mark.parametrize(
    ("kind", "equations", "order", "dimension"),
    [
        # Four point symmetries, and the flow of fifth order, which needs the derivatives of the equation.
        (Characteristics, "u_t = u_xxx + 6*u*u_x", 5, 5),
        # Three point symmetries, and a flow of third order in each variable.
        (Characteristics, "u_xt = sin(u)", 3, 5),
        # Lie's ten contact symmetries, also with the leader inside a function.
        (Characteristics, "y''' = 0", 1, 10),
        (Characteristics, "exp(y''') = 1", 1, 10),
        # Both signs are preserved by 1, x, x^2, y_x and 3*y - x*y_x.
        (Characteristics, "y'''^2 = 1", 1, 5),
        (Characteristics, "u_t = u_xx", 1, Infinity),
        # Mass, momentum, the centre of mass and energy.
        (Multipliers, "u_t + u*u_x + u_xxx = 0", 2, 4),
        # The scaling is an adjoint symmetry and no multiplier.
        (Multipliers, "u_tt = u_xx + u^3", 1, 3),
    ],
)
def test_dimension_and_basis(kind, equations, order, dimension):
    model = model_of(equations)
    solved = SolvedProblem(kind(model, up_to_order(model, order)))
    assert solved.dimension == dimension and solved.is_complete()


@pytest.mark.parametrize(
    ("equations", "free"),
    [
        ("u_t = u_xxx", "u u_x u_xx"),
        ("u*u_t = u_xx", "u u_x u_xx"),
        ("u_s = u_zz", "u u_z u_zz"),
        ("u_tt = u_xx", "u u_x u_t u_xx u_xt"),
        ("u_xt = u + (u^3)_xx", "u u_x u_t u_xx u_tt"),
    ],
)
def test_the_free_derivatives_are_those_of_an_evolution(equations, free):
    model = model_of(equations)
    assert Characteristics(model, up_to_order(model, 2)).arguments[2:] == tuple(free.split())


def test_listed_derivatives_choose_the_ranking():
    model = model_of("u_t + u*u_x + u_xxx = 0")
    first = [Name("x"), Name("t"), Jet("u"), Jet("u", ("x",)), Jet("u", ("t",))]
    assert SolvedProblem(Characteristics(model, with_free(model, first))).dimension == 4
    with pytest.raises(InputError, match="not all free"):
        with_free(model, [*first, Jet("u", ("x",) * 3)])


def test_any_problem_can_be_classified():
    model = model_of("u_t + u^p*u_x + u_xxx = 0")
    regions = run([root_conditions(Characteristics(model, up_to_order(model, 5)))])
    special = {region.leaf.images["p"].number(): region.dimension for region in regions if region.dimension != 3}
    assert special == {0: Infinity, 1: 5, 2: 4}
