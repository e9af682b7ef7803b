"""Lagrangians, Noether's theorem and the inverse problem."""

import os
import random

import pytest
from references import assert_same_span, dimension, numerical_rank, table
from sage.all import Infinity, dumps, latex, loads

from sage_symmetry import DifferentialSystem, Lagrangian
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.runtime import stored

SCALE = int(os.environ.get("PROPERTY_SCALE", 1))


@pytest.mark.parametrize("problem", table("noether"))
def test_reference_problems(problem):
    lagrangian = Lagrangian(problem["lagrangian"], problem["independent"], problem["dependent"])
    found, system = lagrangian.symmetries(), lagrangian.euler_lagrange()
    assert found.dimension() == dimension(problem["dimension"]) and found.is_complete()
    if found.dimension() is not Infinity:
        names = problem["independent"] + problem["dependent"]
        listed = [[field.get(name, 0) for name in names] for field in problem["generators"]]
        assert_same_span([[field[name] for name in names] for field in found], listed)
    for field in problem["generators"]:
        law = lagrangian.conservation_law(field)
        assert system.is_conservation_law(law.fluxes()) and system.is_multiplier(law.multipliers())
    for field in problem.get("not_variational", ()):
        assert system.is_symmetry(field)
        with pytest.raises(InputError, match="divergence"):
            lagrangian.conservation_law(field)


@pytest.mark.parametrize("seed", range(6 * SCALE))
def test_noethers_laws_lie_among_those_of_the_multipliers(seed):
    chance = random.Random(seed)
    kinetic = chance.choice(["u_t^2 - u_x^2", "u_x*u_t", "u_t^2 - u_xx^2", "u*u_t^2 - u_x^4", "t*(u_t^2 + u_x^2)"])
    potential = chance.choice(["u^4", "u^6", "exp(u) + u", "cos(u)", "x*u^3", "1/u^2"])
    lagrangian = Lagrangian(f"{kinetic} + {chance.randint(1, 5)}*({potential})", "x, t", "u")
    noether = [lagrangian.conservation_law(field).multipliers() for field in lagrangian.symmetries()]
    laws = lagrangian.euler_lagrange().conservation_laws(depends_on="x, t, u, u_x, u_t")
    direct = [law.multipliers() for law in laws]
    assert laws.dimension() == len(direct) == numerical_rank(direct + noether)
    assert numerical_rank(noether) == len(noether) == lagrangian.symmetries().dimension()


def test_the_vector_of_runge_and_lenz_comes_from_a_higher_symmetry():
    kepler = Lagrangian("(x_t^2 + y_t^2)/2 + 1/sqrt(x^2 + y^2)")
    law = kepler.conservation_law({"x": "y*y_t", "y": "y*x_t - 2*x*y_t"})
    assert_same_span([[law.density()]], [["y_t*(x*y_t - y*x_t) - x/sqrt(x^2 + y^2)"]])


def test_complex_unknowns():
    lagrangian = Lagrangian("I*conjugate(q)*q_t - abs(q_x)^2 + abs(q)^4/2")
    system = lagrangian.euler_lagrange()
    assert system.equations() == DifferentialSystem("I*q_t + q_xx + abs(q)^2*q = 0").equations()
    laws = [lagrangian.conservation_law(field) for field in lagrangian.symmetries()]
    assert len(laws) == 4 and all(system.is_multiplier(law.multipliers()) for law in laws)
    assert all(system.is_conservation_law(law.fluxes()) for law in laws)


def test_a_lagrangian_of_first_order_has_its_families():
    found = Lagrangian("u_x^2 + u_y^2").symmetries()
    assert found.is_complete() and len(found.families()) == 2
    assert found.families()[1].generator()["u"] == 0


@pytest.mark.parametrize(
    ("equations", "order"),
    [
        ("u_tt - u_xx + f(u) = 0", 1),
        ("y'' + y^p + 1/y = 0", 1),
        ("(x^2*y')' + x^2*y^5 = 0", 1),
        ("(u_x/sqrt(1 + u_x^2 + u_y^2))_x + (u_y/sqrt(1 + u_x^2 + u_y^2))_y = 0", 1),
        ("u_tt = K''(u_x)*u_xx", 1),
        ("u_xx*u_yy - u_xy^2 = 1", 2),
        ("u_xt + u_x*u_xx + u_xxxx = 0", 2),
        ("u_tt - u_xxtt + u_xxxx = (u_x^2)_x", 2),
        ("I*q_t + q_xx + abs(q)^2*q = 0", 1),
        (["x_tt = B*y_t - x/(x^2 + y^2)^(3/2)", "y_tt = -B*x_t - y/(x^2 + y^2)^(3/2)"], 1),
        (["-p_t = q", "q_t = p"], 1),
    ],
)
def test_the_inverse_problem(equations, order):
    system = DifferentialSystem(equations)
    lagrangian = system.lagrangian()
    assert set(map(str, lagrangian.euler_lagrange().equations())) == set(map(str, system.equations()))
    assert max(len(str(symbol).partition("_")[2]) for symbol in lagrangian.formula().variables()) == order


@pytest.mark.parametrize(
    "equations",
    ["u_t = u_xx", "u_t + u*u_x + u_xxx = 0", "y'' + y' = 0", "y*y'' = 1", ["u_x = v", "u_t = v_x", "v_t = 0"]],
)
def test_helmholtzs_conditions_fail(equations):
    assert DifferentialSystem(equations).lagrangian() is None


def test_refusals():
    for formula, message in [("L = y_x^2", "equals sign"), ("y*y_x", "divergence"), ("I*abs(q_x)^2", "real")]:
        with pytest.raises(InputError, match=message):
            Lagrangian(formula)
    with pytest.raises(UnsupportedError, match="sign"):
        Lagrangian("abs(u_x)^3 + u_y^2").euler_lagrange()
    assert "u_x > 0" in repr(Lagrangian("abs(u_x)^3 + u_y^2").symmetries())


@pytest.mark.parametrize("formula", ["u_t^2 - u_x^2 - V(u)", "I*conjugate(q)*q_t - abs(q_x)^2 + a*abs(q)^4"])
def test_saving(formula, monkeypatch):
    lagrangian = Lagrangian(formula)
    found, saved = lagrangian.symmetries(), dumps(lagrangian.symmetries())
    assert loads(dumps(lagrangian)) == lagrangian
    monkeypatch.setattr(stored, "fingerprint", lambda: "another")
    assert latex(loads(saved)) == latex(found)
