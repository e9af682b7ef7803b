"""Signs and regions: what is assumed is said, and the checks treat every sign."""

import os
import random

import pytest

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.regions import by_parameter_signs
from sage_symmetry.kernel.signs import assumed_signs


@pytest.mark.parametrize(
    ("equation", "formula", "expected"),
    [
        ("y' = abs(y)", "exp(x)", True),
        ("y' = abs(y)", "-exp(x)", False),
        ("y' = abs(y)", "-exp(-x)", True),
        ("y' = abs(y)", "exp(-x)", False),
        ("y' = abs(y)", "0", True),
        ("y' = abs(y)", "C*exp(x)", False),
        ("y' = abs(y)", "C^2*exp(x)", True),
        ("y' = abs(y)", "abs(C)*exp(x)", True),
        ("y' = abs(y)", "-exp(C - x)", True),
        ("y' = abs(y)", "(1 - sqrt(2))*exp(x)", False),
        ("y' = abs(y)", "(pi - 4)*exp(-x)", True),
        ("y' = abs(y)", "I*exp(x)", False),
        ("y' = sqrt(y^2)", "-exp(x)", False),
        ("y' = (y^2)^(1/2)", "-exp(-x)", True),
        ("y' = (y^2)^(3/2)", "-1/sqrt(2*x)", True),
        ("y' = (y^2)^(3/2)", "1/sqrt(2*x)", False),
        ("y' = (y^2)^(3/2)", "-1/sqrt(-2*x)", False),
        ("y' = y*log(y^2)", "-exp(exp(2*x))", True),
        ("y' = 2*y*log(y)", "-exp(exp(2*x))", False),
        ("y' = y*log(abs(y))", "-exp(C*exp(x))", True),
        ("y' = sqrt(y)", "x^2/4", True),
        ("y' = sqrt(y)", "(x - 1000)^2/4", True),
        ("y' = -sqrt(y)", "x^2/4", True),
        ("y' = -sqrt(y)", "(x + C)^2/4", True),
        ("y' = sqrt(y)", "x^2/3", False),
        ("y' = sqrt(y)", "0", True),
        ("y' = 4*x*sqrt(y)", "(x^2 + 1)^2", True),
        ("y' = -4*x*sqrt(y)", "(x^2 + 1)^2", False),
        ("y' = -4*x*sqrt(y)", "(x^2 - 1/10^6)^2", True),
        ("y' = -2*(2*x + 1)*sqrt(y)", "(x^2 + x + 1)^2", False),
        ("y' = -2*cos(x)*sqrt(y)", "(2 + sin(x))^2", False),
        ("y' = -sqrt(y)", "(x + I)^2/4", True),
        ("y' = sqrt(1 - y^2)", "cos(x)", True),
        ("y' = -sqrt(1 + y^2)", "sinh(x)", False),
        ("y' = -sqrt(1 + y^2)", "-sinh(x)", True),
        ("y' = abs(x)", "-x^2/2", True),
        ("y' = abs(x)", "x*abs(x)/2", True),
        ("y' = abs(x)", "x^2", False),
        ("y' = abs(a)*y", "exp(a*x)", False),
        ("y' = abs(a)*y", "exp(-a*x)", False),
        ("y' = abs(a)*y", "exp(sqrt(a^2)*x)", True),
        ("y'' = a*y", "exp(sqrt(a)*x)", True),
        ("y' = abs(abs(x) - 1)", "x + x^2/2", True),
        ("y' = abs(abs(x) - 1) + abs(x)", "-x", False),
        ("y' = -1", "arcsin(sin(x))", True),
        ("y' = x - pi", "x*arctan(tan(x)) - x^2/2 + 0*x", True),
        ("y' = 1/(1 + x^2)", "arctan2(-x, -1)", True),
        ("u_t = abs(u_x)^n", "t - x", True),
        ("u_t = abs(u_x)^3", "-t - x", False),
        ("u_t = u_xx + abs(u)", "-exp(t)", False),
        ("y'' + 2*abs(y)^2*y = 0", "I/x", False),
        ("y'' - 2*abs(y)^2*y = 0", "I/x", True),
        ("y'' + abs(y)*y = 0", "-exp(I*x)", True),
        ("I*psi_t + psi_xx + abs(psi)*psi = 0", "-3/2*sech(x/2)^2*exp(I*t)", True),
        ("I*psi_t + psi_xx + abs(psi)*psi = 0", "-6/x^2", False),
        ("I*psi_t + psi_xx + abs(psi)*psi = 0", "A*exp(I*A*t)", False),
        ("y' = sqrt(3 + 2*sqrt(2))", "(1 + sqrt(2))*x", True),
        ("y' = sqrt(3 - 2*sqrt(2))", "(1 - sqrt(2))*x", False),
        # Denominators count as they are written.
        ("y*y'/y = 0", "0", False),
        ("y*y'/y = 0", "1", True),
        ("(y'^2 - 1)/(y' - 1) = 2", "x", False),
        ("y' + 1/y = 1/y", "sin(x)^2 + cos(x)^2 - 1", False),
        ("y'*tan(y)*cos(y) = 0", "pi/2", False),
        ("y' + log(y) = log(y)", "0", False),
    ],
)
def test_solutions_hold_with_real_variables(equation, formula, expected):
    assert DifferentialSystem(equation).is_solution(formula) is expected


def test_a_region_without_a_known_point_is_undecided():
    # exp(x) - x is positive, which no rule proves.
    with pytest.raises(UndecidedError):
        DifferentialSystem("y' = abs(exp(x) - x)").is_solution("x^2/2 - exp(x)")


def test_a_solution_cannot_hold_the_unknown():
    with pytest.raises(InputError):
        DifferentialSystem("y' = y").is_solution("y")


@pytest.mark.parametrize(
    ("equation", "field", "expected"),
    [
        ("u_t = u_xx + abs(u)", {"u": "u"}, True),
        ("u_t = u_xx + abs(u)", {"u": "exp(t)"}, False),
        ("u_t = u_xx + abs(u)", {"u": "exp(-t)"}, False),
        ("u_t = u_xx + sqrt(u^2)", {"u": "exp(t)"}, False),
        ("u_t = u_xx + abs(u)", {"u": "exp(t*abs(u)/u)"}, True),
        ("u_t = u_xx + (u^2)^(3/2)", {"x": "x", "t": "2*t", "u": "-u"}, True),
        ("u_t = u_xx + u*log(u^2)", {"u": "exp(2*t)*u"}, True),
        ("u_t = u_xx + u*log(u)", {"u": "exp(t)*u"}, True),
        ("u_t = abs(u_x)^n*u_xx", {"x": "x", "t": "(n + 2)*t"}, True),
        ("u_t = abs(u_x)*u_xx", {"x": "x", "t": "3*t"}, True),
        ("u_t + abs(u)*u_x = u_xx", {"x": "t", "u": 1}, False),
        ("u_t + abs(u)*u_x = u_xx", {"x": "t", "u": "abs(u)/u"}, True),
        ("u_t = abs(a)*u_xx", {"x": "2*a*t", "u": "-x*u"}, False),
        ("u_t = abs(a)*u_xx", {"x": "2*abs(a)*t", "u": "-x*u"}, True),
        ("y'' = abs(x)", {"x": 1, "y": "x^2/2"}, False),
        ("y'' = abs(x)", {"x": 1, "y": "x*abs(x)/2"}, True),
        ("y' = 1", {"y": "abs(y) - x"}, False),
        ("y' = 1", {"y": "abs(y - x)"}, True),
        # These fields are real for one sign only.
        ("y' = abs(y)", {"y": "y*(log(y) - x)"}, True),
        ("y' = abs(y)", {"y": "y*(log(-y) + x)"}, True),
        ("y' = abs(y)", {"y": "y*(log(-y) - x)"}, False),
        ("y' = abs(y)", {"y": "y*(log(abs(y)) - x)"}, False),
        ("y' = sqrt(y)", {"y": "sqrt(y)"}, True),
        # The equation leaves one sign to the derivative.
        ("y'*abs(y') = exp(2*x)", {"x": 1, "y": "exp(x)"}, True),
        ("abs(y') = exp(x)", {"x": 1, "y": "exp(x)"}, False),
        ("u_t = v_x; v_t = abs(u)*u_x", {"x": "x", "u": "2*u", "v": "3*v"}, True),
        ("u_t = v_x; v_t = abs(u)_x", {"u": "v", "v": "u"}, False),
    ],
)
def test_symmetries_hold_for_every_sign(equation, field, expected):
    assert DifferentialSystem(equation).is_symmetry(field) is expected


def test_nonclassical_symmetries_hold_for_every_sign():
    field = {"x": "-3/x", "t": 1, "u": "-3*u/x^2"}
    assert DifferentialSystem("u_t = u_xx - abs(u)^3").is_nonclassical_symmetry(field)
    field = {"x": "3*u/sqrt(2)", "t": 1, "u": "-3*u^3/2"}
    assert DifferentialSystem("u_t = u_xx - u^3").is_nonclassical_symmetry(field)
    assert not DifferentialSystem("u_t = u_xx - abs(u)^3").is_nonclassical_symmetry(field)


@pytest.mark.parametrize(
    ("term", "region"),
    [
        ("abs(u)", "u > 0"),
        ("sqrt(u^2)", "u > 0"),
        ("(u^2)^(3/2)", "u > 0"),
        ("(u^2)^n", "u > 0"),
        ("log(u^2)", "u > 0"),
        ("abs(u_x)^n", "u_x > 0"),
        ("abs(a)*u + abs(x)", "a > 0, x > 0"),
        ("abs(u) + abs(-2*u)", "u > 0"),
        ("abs(u) + abs(-u - 1)", "u > 0, u + 1 > 0"),
        ("sqrt(-u) + abs(u)", "-u > 0"),
        ("sqrt(u*x)", "x > 0, u > 0"),
        ("sqrt(1 - sin(u)^2)", "cos(u) > 0"),
        ("sqrt(u) + u^n + log(u) + sqrt(1 - u^2) + sqrt(u^4)", None),
        ("abs(exp(u)) + abs(-1 - u^2) + abs(1 - sqrt(2)) + abs(2 + sin(u)) + arcsinh(u)", None),
    ],
)
def test_the_region_is_stated(term, region):
    system = DifferentialSystem(f"u_t = u_xx + {term}")
    stated = [sorted(note.removeprefix("on the region ").split(", ")) for note in notes(system._model)]
    assert stated == ([sorted(region.split(", "))] if region else [])
    assert ("taken as positive" in repr(system)) == bool(region)


@pytest.mark.parametrize("factor", ["abs(-exp(u))/exp(u)", "abs(1 - sqrt(2))/(sqrt(2) - 1)", "abs(-2*u)/abs(2*u)"])
def test_a_known_sign_is_used(factor):
    algebra = DifferentialSystem(f"u_t = u_xx + ({factor} - 1)*u^2").symmetries()
    assert algebra.dimension() == DifferentialSystem("u_t = u_xx").symmetries().dimension()


@pytest.mark.parametrize(
    ("coefficient", "regions"),
    [
        ("a + abs(u)", ["u > 0"]),
        ("abs(a) - 1", ["a > 0", "-a > 0"]),
        ("sqrt(a^2) + abs(u)", ["a > 0, u > 0", "-a > 0, u > 0"]),
        ("abs(a) + abs(a - 1)", ["a > 0, a - 1 > 0", "a > 0, -a + 1 > 0", "-a > 0, -a + 1 > 0"]),
    ],
)
def test_parameters_are_split_by_sign(coefficient, regions):
    models = by_parameter_signs(DifferentialSystem(f"u_t = u_xx + ({coefficient})*u^2")._model)
    assert [notes(model)[0].removeprefix("on the region ").replace("1 - a", "-a + 1") for model in models] == regions


def test_a_solution_may_be_an_equation():
    system = DifferentialSystem("u_t + u*u_x = 0")
    assert system.is_solution("u = x/t") and not system.is_solution("u = x*t")


def test_a_choice_of_signs_solves_exactly_if_some_interval_has_them():
    """The oracle is a look at the signs between the zeros, which are integers."""
    source = random.Random(5)
    for _ in range(15 * int(os.environ.get("PROPERTY_SCALE", "1"))):
        zeros, signs = source.sample(range(-40, 40), 3), source.choices((1, -1), k=3)
        spellings = source.choices(("abs({})", "sqrt(({})^2)", "exp(log(({})^2)/2)"), k=3)
        right = (f"{3**k}*" + spellings[k].format(f"x - ({zeros[k]})") for k in range(3))
        formula = " + ".join(f"({signs[k] * 3**k})*(x - ({zeros[k]}))^2/2" for k in range(3))
        occurs = any(all((x + 0.5 - z) * s > 0 for z, s in zip(zeros, signs)) for x in range(-42, 42))
        assert DifferentialSystem("y' = " + " + ".join(right)).is_solution(formula) is occurs, (zeros, signs)


def test_the_signs_that_a_formula_loses_are_known():
    scope = Scope(("x",), {"y": ("x",)})
    tree = read_formula("abs(y) + sqrt(x^2) + abs(exp(y)) + sqrt(y + 1)", scope)
    assert sorted(map(to_text, assumed_signs([tree], scope))) == ["x", "y"]


@pytest.mark.parametrize("term", ["abs(u)^3", "(u^2)^(3/2)"])
def test_every_result_prints_its_region(term):
    system = DifferentialSystem(f"u_t = u_xx + {term}")
    solutions = system.invariant_solutions({"x": 1})
    report = system.report("algebra")
    results = [
        system.symmetries(),
        system.classify(),
        system.determining_equations(),
        system.nonclassical_determining_equations(),
        system.nonclassical_symmetries(),
        system.reduce({"x": 1}),
        solutions,
    ]
    for result in results:
        assert "region u > 0" in repr(result) and "region" in result._latex_()
    assert "region u > 0" in report.text() and "region u > 0" in str(report.json())


def test_a_negative_parameter_inside_abs_has_its_own_case():
    cases = DifferentialSystem("u_t = u_xx + (abs(a) - 1)*u^2").classify()
    found = [[str(case.dimension()) for case in cases if case.matches({"a": a})] for a in (-2, -1, 0, 1)]
    assert found == [["3"], ["+Infinity"], ["3"], ["+Infinity"]]


@pytest.mark.parametrize(
    ("term", "has_region"),
    [("cos(arctan(u/x))", True), ("sin(arctan(1/x))", True), ("sin(2*arctan(u/x))", False), ("cos(arctan(u))", False)],
)
def test_a_root_inside_the_cosine_of_an_angle_states_its_region(term, has_region):
    # cos(arctan(u/x)) is abs(x)/sqrt(x^2 + u^2).
    assert ("on the region x > 0" in str(DifferentialSystem(f"u_t = u_xx + {term}").symmetries())) == has_region
