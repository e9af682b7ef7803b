"""Fundamental systems and particular solutions, checked numerically."""

import pytest
from sage.all import SR, airy_ai, airy_bi, bessel_J, bessel_Y, cos, erf, exp, hypergeometric, log, sage_eval, sin, sqrt
from sampling import is_large, is_small

from sage_symmetry.closed_forms.odes import particular_solution, solve_linear_ode
from sage_symmetry.errors import InputError
from sage_symmetry.kernel.symbolic import is_proven_zero

NAMES = {name: SR.var(name) for name in "abcnx"}
a, b, c, n, x = NAMES.values()

EQUATIONS = """
    x, 1; c, b, a; 1, 0, 0, 1; 1, 0, 2, 0, 1; a, 0, 0, 0, 1; a, b*(2*x + 1), (2*x + 1)^2; 0, 0, 1, x
    a*x + b, 0, 1; -x^2 - 1, x, x^2; x^2 - 2, 0, x^2; a*x^n, 0, 1; -2*a, b*x, 2*c; 4, -2*x, 1; a - x^2, 0, 1
    -a, 1 - x, x; -a*b, c - (a + b + 1)*x, x*(1 - x); 6, -2*x, 1 - x^2; n^2, -x, 1 - x^2; exp(2*x) - n^2, 0, 1
    -a + 2*sech(x)^2, 0, 1; 1, 0, x^4; a, 0, (1 + x^2)^2; 1, -x, x - 1; 3/(16*x^2) - 1/x, 0, 1; a + b*log(x), x, x^2
    2, -2*tan(x), 1; 1, -x, x^2*(log(x) - 1); -2, -4*x, 0, 1; 9*x^2, -10, -10*x, 0, 1; a, -x/3, 0, 1
"""


def applied(coefficients, y):
    return sum(coefficient * y.diff(x, k) for k, coefficient in enumerate(coefficients))


def determinant(rows):
    if not rows:
        return 1
    return sum((-1) ** k * row[0] * determinant([r[1:] for r in rows if r is not row]) for k, row in enumerate(rows))


@pytest.mark.parametrize("text", [part.strip() for line in EQUATIONS.strip().splitlines() for part in line.split(";")])
def test_fundamental_systems(text):
    coefficients = sage_eval(text, NAMES)
    basis = solve_linear_ode(coefficients, x, thorough=False)
    assert len(basis) == len(coefficients) - 1
    assert all(is_small(applied(coefficients, y)) for y in basis)
    assert is_large(determinant([[y.diff(x, k) for k in range(len(basis))] for y in basis]))


@pytest.mark.parametrize(
    ("coefficients", "expected"),
    [
        ([a**2, 0, 1], [cos(a * x), sin(a * x)]),
        ([a, 0, 1], [cos(sqrt(a) * x), sin(sqrt(a) * x)]),
        ([-a, 0, 1], [exp(sqrt(a) * x), exp(-sqrt(a) * x)]),
        ([1, x, x**2], [cos(log(x)), sin(log(x))]),
        ([0, x / 2, 1], [1, erf(x / 2)]),
        ([-x, 0, 1], [airy_ai(x), airy_bi(x)]),
        ([x**2 - n**2, x, x**2], [bessel_J(n, x), bessel_Y(n, x)]),
    ],
)
def test_textbook_forms(coefficients, expected):
    assert sorted(map(str, solve_linear_ode(coefficients, x))) == sorted(map(str, expected))


def test_equations_out_of_reach():
    assert solve_linear_ode([x**3 + x + 1, 0, 1], x, thorough=False) is None
    with pytest.raises(InputError):
        solve_linear_ode([0, 0], x)


@pytest.mark.parametrize(
    "text", ["(1, 0, 1), sin(x)", "(1, 0, 1), tan(x)", "(1, x, x^2), log(x)", "(0, x/2, 1), 1", "(-1, 0, 1), x*exp(x)"]
)
def test_particular_solutions(text):
    coefficients, right_side = sage_eval(text, NAMES)
    found = particular_solution(coefficients, right_side, x, solve_linear_ode(coefficients, x), thorough=False)
    assert is_small(applied(coefficients, found) - right_side)


def test_integrals_only_on_request():
    arguments = [-1, 1], exp(x**3), x, [exp(x)]
    assert particular_solution(*arguments, thorough=False) is None
    assert "integrate" in str(particular_solution(*arguments, thorough=False, allow_integrals=True))


def test_the_kernel_relates_shifted_series_in_either_order():
    f = hypergeometric([a], [b], x)
    pieces = [x * f.diff(x, 2), (b - x) * f.diff(x), -a * f]
    assert is_proven_zero(sum(pieces))
    assert not is_proven_zero(sum(pieces) + f)
    g = hypergeometric([1], [b], x)
    assert is_small(x * g.diff(x) + (b - 1 - x) * g - (b - 1))
    assert is_proven_zero(x * g.diff(x) + (b - 1 - x) * g - (b - 1))
