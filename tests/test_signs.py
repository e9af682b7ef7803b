"""Signs and regions: what is assumed is said, and the checks treat every sign."""

import pytest

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UndecidedError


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
