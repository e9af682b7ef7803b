"""Equivalence algebras against the reference classes, and their finite transformations against the equations."""

import re
import tomllib
from pathlib import Path

import pytest
from members import are_proportional
from sage.all import QQ, SR, I, Infinity, dumps, exp, latex, loads, matrix

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UnsupportedError

CLASSES = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / "equivalence.toml").read_text())["equivalence"]


def rank(fields, names):
    """Return the rank of polynomial fields, given as lists of Sage expressions."""
    ring = QQ[tuple(names)]
    terms = [
        {(k, key): c for k, value in enumerate(field) for key, c in ring(value).dict().items()} for field in fields
    ]
    keys = list({key for own in terms for key in own})
    return matrix(QQ, [[own.get(key, 0) for key in keys] for own in terms]).rank()


@pytest.mark.parametrize("problem", CLASSES, ids=lambda problem: problem["id"])
def test_the_reference_generators_span_the_algebra(problem):
    algebra = DifferentialSystem(
        problem["equations"], problem["independent"], problem["dependent"]
    ).equivalence_algebra()
    names = [*problem["independent"], *problem["dependent"], *problem["elements"]]
    found = [[field[name] for name in names] for field in algebra.generators()]
    listed = [field for field in problem["generators"] if "h(" not in str(field)]
    expected = [[SR(field.get(name, "0")) for name in names] for field in listed]
    assert algebra.is_complete()
    assert algebra.dimension() == (Infinity if problem["dimension"] == "infinite" else problem["dimension"])
    assert rank(found, names) == rank(expected, names) == rank(found + expected, names) == len(found)
    assert len(algebra.families()) == len(problem["generators"]) - len(listed)


def test_the_change_of_an_element_may_hold_a_derivative():
    algebra = DifferentialSystem("u_tt = f(x, u_x)*u_xx + g(x, u_x)").equivalence_algebra()
    texts = {re.sub(r"F\d", "h", str(family)) for family in algebra.families()}
    assert texts == {"h(x)*d/du - f*h''(x)*d/dg", "h(x)*d/dx + 2*f*h'(x)*d/df + u_x*f*h''(x)*d/dg"}


@pytest.mark.parametrize(
    ("template", "name", "argument"),
    [("u_t = ({})*u_xx", "F", "u_x"), ("y'' = ({})*y^2", "f", "x"), ("u_t = u_xx + ({})*u", "V", "x")],
)
def test_each_flow_takes_a_member_to_a_member(template, name, argument):
    """The image of a constant element is a formula in the old variables, which the flow back writes in the new."""
    system = DifferentialSystem(template.format(f"{name}({argument})"))
    variables = [*system.independent_variables(), *system.dependent_variables()]
    for field in system.equivalence_algebra():
        forward, back = field.flow("1/2"), field.flow("-1/2")
        # Going back takes the new element to the old one, which is 3.
        (image,) = (back[name] == 3).solve(SR.var(name))
        moved = DifferentialSystem(template.format(3)).change_variables({str(z): forward[z] for z in variables})
        (found,), (expected,) = moved.equations(), DifferentialSystem(template.format(image.rhs())).equations()
        assert are_proportional(found, expected)


def test_parameters_are_elements_and_may_stand_in_the_coefficients():
    algebra = DifferentialSystem("u_t = a*(u^n*u_x)_x").equivalence_algebra()
    assert algebra.dimension() == 5
    assert all(field["n"] == 0 for field in algebra) and any(field["a"] != 0 for field in algebra)


def test_a_function_of_one_formula_and_complex_unknowns():
    algebra = DifferentialSystem("I*q_t + q_xx + f(abs(q)^2)*q = 0").equivalence_algebra()
    (gauge,) = [field for field in algebra if field["f"] == 1]
    assert (algebra.dimension(), str(gauge)) == (7, "I*t*q*d/dq + d/df")
    assert gauge.flow("c")["q"] == SR("q") * exp(I * SR("c*t"))


def test_an_algebra_is_saved_and_typeset():
    algebra = DifferentialSystem("u_t + f(t)*u*u_x + g(t)*u_xxx = 0").equivalence_algebra()
    assert str(loads(dumps(algebra))) == str(algebra) and loads(dumps(algebra[1])) == algebra[1]
    assert r"\partial_{g}" in latex(algebra)


def test_refusals():
    with pytest.raises(UnsupportedError, match="same arguments"):
        DifferentialSystem(["u_t = u_xx + f(v)", "v_t = v_xx + f(u)"]).equivalence_algebra()
    field = DifferentialSystem("y'' = f(y)").equivalence_algebra()[-1]
    with pytest.raises(InputError, match="no variable or arbitrary element"):
        field["g"]
    with pytest.raises(InputError, match="cannot hold x"):
        field.flow("x")
