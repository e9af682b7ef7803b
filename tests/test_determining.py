"""The short cuts on the way to a dimension, against the plain way."""

import random

import pytest

from sage_symmetry import DifferentialSystem, SymmetryError
from sage_symmetry.elimination.linear.completion import Derivatives
from sage_symmetry.symmetry.point import criterion

TEMPLATES = [
    ("u_t = u_xxx + {}", "u u u_x u_x u_xx x t a exp(u) f(u)"),
    ("u_t = ({})*u_xxxx + {}", "u u u_x u_xx a 1"),
    ("u_tt = u_xx + u_yy + {}", "u u u_x u_y u_t x a"),
    ("u_xt^2 = {}", "u u_x u_t a"),
    ("u_t = u_xx + {}; v_t = a*v_xx + {}", "u v u v u_x v_x 1"),
    ("u_t = v_x + {}; v_t = {}", "u v u_x u_x 2"),
]


def random_system(seed):
    rng = random.Random(seed)
    template, atoms = TEMPLATES[seed % len(TEMPLATES)]

    def formula():
        return " + ".join("*".join(rng.choices(atoms.split(), k=rng.randint(1, 2))) for _ in range(rng.randint(1, 2)))

    return DifferentialSystem(template.format(formula(), formula()))


@pytest.mark.parametrize("seed", range(36))
def test_simplified_equations_have_the_same_leaders(seed, monkeypatch):
    monkeypatch.setattr(criterion, "_FEW_TERMS", 0)
    system = random_system(seed)
    plain, simplified = (
        criterion.determining_equations(system._model, system._sheets, simplified=flag).completed()
        for flag in (False, True)
    )
    assert plain.basis.keys() == simplified.basis.keys()


def test_a_coefficient_that_may_vanish_is_not_dropped():
    system = DifferentialSystem("u_t = u_xxxxxxxxx + a*u^2*u_x")
    assert "a" in map(str, system.symmetries().assumptions())


def test_packed_derivatives_meet_at_the_greater_orders():
    rng = random.Random(0)
    table = Derivatives("xyzt", dict.fromkeys("uv", "xyzt"))
    for _ in range(200):
        first, second = ([rng.choice([0, 0, 1, 2, 7, 200]) for _ in range(4)] for _ in range(2))
        for name in "uv":
            top = table.meeting(table.key(name, first), table.key(name, second))
            assert top == table.key(name, list(map(max, first, second)))


@pytest.mark.parametrize("count", [2, 8])
def test_rings_of_coupled_equations(count):
    names = [f"u{index}" for index in range(1, count + 1)]
    equations = [f"{u}_t + {v}*{u}_x = {u}_xx" for u, v in zip(names, names[1:] + names[:1])]
    algebra = DifferentialSystem(equations, "x, t", names).symmetries()
    assert (algebra.dimension(), algebra.is_complete()) == (4, True)


def test_a_root_of_parameters_does_not_swell_the_completion():
    F = "exp(k*arctan((2*u + b)/sqrt(4*c - b^2)))/(u^2 + b*u + c)"
    algebra = DifferentialSystem(["v_x = u_t + u", f"v_t = {F}*u_x"]).symmetries(timeout=120)
    assert (algebra.dimension(), algebra.is_complete()) == (4, True)


def test_a_hidden_algebraic_relation_is_named():
    with pytest.raises(SymmetryError, match="only where .*u.* = 0"):
        DifferentialSystem(["u_x = v", "v_x = u", "u_x = u^2"], independent="x").symmetries()
