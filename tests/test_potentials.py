"""Potential systems and their nonlocal symmetries."""

import tomllib
from pathlib import Path

import pytest
from sage.all import SR, Infinity, dumps, latex, loads, matrix, var

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.kernel.symbolic import linear_coefficients

PROBLEMS = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / "potential.toml").read_text())["problem"]


def nonlocal_rank(fields):
    """Return the dimension of the span modulo the fields that act locally on x, t and u."""
    *variables, potential = var("x t u v")
    slopes = [[field[name].diff(potential) for field in fields] for name in variables]
    return matrix(SR, [row for own in slopes for row in linear_coefficients(own, [*variables, potential])]).rank()


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem["id"])
def test_reference_problems(problem):
    system = DifferentialSystem(problem["equations"], problem["independent"], problem["dependent"])
    listed = DifferentialSystem(problem["potential_system"], "x, t", "u, v")
    found = system.potential_symmetries(depends_on="u")
    first = system.potential_systems()[0]
    assert list(map(str, first.equations())) == list(map(str, listed.equations()))
    for algebra, key in ((system.symmetries(), "point_dimension"), (first.symmetries(), "dimension")):
        assert algebra.dimension() == (Infinity if problem[key] == "infinite" else problem[key])
        assert algebra.is_complete()
    assert all(symmetry.system().is_symmetry(symmetry.generator()) for symmetry in found)
    fields = [symmetry.generator() for symmetry in found if symmetry.system() == first]
    assert nonlocal_rank(fields) == len(fields) == nonlocal_rank([*fields, first.vector_field(problem["generator"])])


def test_local_symmetries_are_not_listed():
    found = DifferentialSystem("u_t = (u*u_x)_x").potential_symmetries()
    assert not found and "No nonlocal generators" in repr(found)


def test_an_equation_stays_unless_the_potential_implies_it():
    mass, momentum = DifferentialSystem("u_t + u*u_x + u_xxx = 0").potential_systems(depends_on="u")
    assert (len(mass.equations()), len(momentum.equations())) == (2, 3)


def test_the_potential_gets_a_free_name_and_stays_real():
    (system,) = DifferentialSystem("I*v_t + v_xx + abs(v)^2*v = 0").potential_systems(order=0)
    assert "complex v(x, t), real w(x, t)" in repr(system) and "w_x = abs(v)^2/2" in repr(system)


def test_other_numbers_of_variables_are_refused():
    with pytest.raises(UnsupportedError, match="two independent variables, not 3"):
        DifferentialSystem("u_t = u_xx + u_yy").potential_systems()


def test_results_are_saved_and_typeset():
    found = DifferentialSystem("u_t + u*u_x = u_xx").potential_symmetries()
    assert repr(loads(dumps(found))) == repr(found) and "v_{x} = u" in latex(found)
