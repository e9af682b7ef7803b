"""First integrals and integrating factors of ODEs."""

import pytest
from references import assert_same_span, numerical_rank, table
from sage.all import SR, Infinity, dumps, latex, loads

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.runtime import stored

KEPLER = ["x_tt = -k*x/(x^2 + y^2)^(3/2)", "y_tt = -k*y/(x^2 + y^2)^(3/2)"]


@pytest.mark.parametrize("problem", table("first_integrals"))
def test_reference_problems(problem):
    system = DifferentialSystem(problem["equations"], problem["independent"], problem["dependent"])
    found = system.first_integrals(problem["degree"], problem["polynomial_in"], problem["coefficients_depend_on"])
    assert found.dimension() == len(found) == problem["dimension"] and found.is_complete()
    rows = ([[1], *([integral] for integral in integrals)] for integrals in (found, problem["integrals"]))
    assert_same_span(*rows, system.parameters())


def test_the_defaults_find_the_vector_of_runge_and_lenz():
    found = DifferentialSystem(KEPLER).first_integrals()
    lenz = SR("y_t*(x*y_t - y*x_t) - k*x/sqrt(x^2 + y^2)")
    assert numerical_rank([[integral] for integral in (*found, lenz)]) == 5
    assert len(found.independent()) == 3 and list(map(str, found.assumptions())) == ["k"]


def test_a_system_of_first_order_is_polynomial_in_its_unknowns():
    found = DifferentialSystem(["p_t = q*r", "q_t = -2*p*r", "r_t = p*q"]).first_integrals()
    assert_same_span([[integral] for integral in found], [["p^2 - r^2"], ["q^2 + 2*r^2"]])


def test_integrals_of_any_form():
    system = DifferentialSystem(["x_t = x*(1 - y)", "y_t = y*(x - 1)"])
    assert not system.first_integrals(3)
    found = system.first_integrals(polynomial_in=[], coefficients_depend_on="x, y")
    assert found.dimension() is Infinity and found.is_complete()
    assert_same_span([[integral] for integral in found], [["x + y - log(x) - log(y)"]])
    assert not DifferentialSystem("y'' = 6*y^2 + x").first_integrals(polynomial_in=[]).is_complete()


@pytest.mark.parametrize(
    "expressions",
    [["t*x_tt + x_t"], ["x_tt + x - 1/x^3"], ["x_tt + y_tt + x", "2*y_tt + x_tt + y"], ["x_t - y", "t*y_t"]],
)
def test_integrating_factors(expressions):
    found = DifferentialSystem(expressions, "t").first_integrals()
    assert len(found) > 1
    speeds = {"t": 1, "x": "x_t", "y": "y_t", "x_t": "x_tt", "y_t": "y_tt"}
    for integral, factors in zip(found, found.integrating_factors(), strict=True):
        slope = sum(integral.diff(SR.symbol(name)) * SR(speed) for name, speed in speeds.items())
        assert numerical_rank([[slope - sum(f * SR(e) for f, e in zip(factors, expressions, strict=True))]]) == 0


@pytest.mark.parametrize(
    ("equation", "arguments", "message"),
    [
        ("u_t = u_xx", {}, "conservation_laws"),
        ("y'' = y", {"degree": 99}, "limit"),
        ("y'' = y", {"polynomial_in": "y_xx"}, "not all free"),
        ("y'' = y", {"polynomial_in": "y", "coefficients_depend_on": "x, y"}, "both"),
        ("y'' = y", {"coefficients_depend_on": "t"}, "lists t"),
    ],
)
def test_bad_arguments(equation, arguments, message):
    with pytest.raises(InputError, match=message):
        DifferentialSystem(equation).first_integrals(**arguments)


@pytest.mark.parametrize(("equations", "degree"), [(KEPLER, 2), ("y_tt + k(t)*y = 0", 1)])
def test_saving(equations, degree, monkeypatch):
    found = DifferentialSystem(equations).first_integrals(degree)
    assert repr(loads(dumps(found.families()))) == repr(found.families())
    saved = dumps(found)
    assert repr(loads(saved)) == repr(found)
    monkeypatch.setattr(stored, "fingerprint", lambda: "another")
    assert latex(loads(saved)) == latex(found)
