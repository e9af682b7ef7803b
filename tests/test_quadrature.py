"""Antiderivatives and algebraic roots, checked numerically."""

import pytest
from sage.all import SR, I, assumptions, cos, erf, exp, function, log, pi, sage_eval, sin, sqrt, tan
from sampling import is_small

from sage_symmetry.closed_forms.algebraic import solve_for
from sage_symmetry.closed_forms.quadrature import antiderivative, integral
from sage_symmetry.runtime.limits import OutOfTime, time_limit

NAMES = {name: SR.var(name) for name in "abcnxy"}
a, b, c, n, x, y = NAMES.values()

INTEGRANDS = """
    (a*x + b)^n*x; 1/(x^2 - a); (x + n)/(a*x^2 + b*x + c)^2; 1/(x^4 + 1); 1/(x^3 - 2); x/(x^4 + a)
    1/(x^2 + 2*sqrt(2)*x + 2); x^2*exp(a*x)*sin(b*x); sin(x)^4; x*cosh(x); 2^x*x; x^2*exp(-a*x^2 + b*x); exp(x^2)
    exp(x)/x^2; exp(-1/x)/x^(3/2); sin(a*x)/x^2; x^n*log(x)^2; 1/(x*log(x)); 1/log(x); x*erf(a*x); x*arctan(x)
    1/cos(x); tan(a*x + b)^2; tanh(x); 1/(2 + cos(x)); x/cos(x)^2; sqrt(tan(x)); cos(x)^n*sin(x); sin(log(x))
    sqrt(1 - x^2); 1/sqrt(x^2 + a); 1/(x*sqrt(x^2 - 1)); (a*x^2 + b*x + c)^(-3/2); 1/((x^2 + 1)*sqrt(x^2 + 2))
    sqrt((1 + x)/(1 - x)); 1/(x*sqrt(1 + x^n)); (1 + x^3)^(-4/3); 1/(x - x^n); exp(sqrt(x)); 1/sqrt(exp(x) + a)
    x*airy_ai(x)^2; x*bessel_J(0, x); exp(-x^2)*erf(x)
"""


@pytest.mark.parametrize("text", [part.strip() for line in INTEGRANDS.strip().splitlines() for part in line.split(";")])
def test_own_methods(text):
    f = sage_eval(text, NAMES)
    assert is_small(antiderivative(f, x, thorough=False).diff(x) - f)


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (x**n, x ** (n + 1) / (n + 1)),
        (a, a * x),
        (tan(x), -log(cos(x))),
        (exp(-(x**2)), sqrt(pi) * erf(x) / 2),
        (1 / tan(a * x + b), log(sin(a * x + b)) / a),
    ],
)
def test_textbook_forms(f, expected):
    assert (antiderivative(f, x) - expected).is_trivial_zero()


def test_exact_derivatives_of_arbitrary_functions():
    v = function("V")(x)
    assert (antiderivative(x * v.diff(x, 2), x) - x * v.diff(x) + v).is_trivial_zero()
    assert (antiderivative(v.diff(x) / (a - v), x) + log(a - v)).is_trivial_zero()
    assert antiderivative(v, x) is None


def test_what_has_no_closed_form_stays_an_integral():
    assert antiderivative(1 / sqrt(1 - x**4), x) is None
    assert str(integral(2 * x + exp(x**3), x, thorough=False)) == "x^2 + integrate(e^(x^3), x)"


def test_back_ends_are_silent_and_leave_nothing_behind(capfd):
    f = a * exp(x) * (1 + sin(x)) / (1 + cos(x))
    assert antiderivative(f, x, thorough=False) is None
    assert is_small(antiderivative(f, x).diff(x) - f)
    assert assumptions() == []
    assert not a.is_positive()
    assert capfd.readouterr() == ("", "")


def test_a_thorough_search_finds_an_exact_derivative_that_maxima_misses():
    f = (exp(x) * sin(x) / (1 + x)).diff(x).factor()
    assert is_small(antiderivative(f, x).diff(x) - f)


def test_deadline():
    with pytest.raises(OutOfTime), time_limit(0):
        antiderivative(x * exp(x), x)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("a*y^2 + b*y + c", 2),
        ("y^4 + a", 4),
        ("y^3 + y + 1", 3),
        ("(y^2 - 1)/(y - 1)", 1),
        ("exp(2*y) - 3*exp(y) + 2", 2),
        ("log(y) - log(1 - y) - x", 1),
        ("(a*y + b)^n - x", 1),
        ("tan(2*y) - x", 1),
        ("y*exp(y) - x", 1),
        ("sqrt(y + 2) - y", 1),
        ("exp(y)", 0),
    ],
)
def test_roots(text, count):
    equation = sage_eval(text, NAMES)
    roots = solve_for(equation, y)
    assert len(roots) == count
    assert all(is_small(equation.subs({y: root})) for root in roots)


def test_roots_are_all_or_nothing():
    assert set(solve_for(y**2 + 1, y)) == {SR(I), SR(-I)}
    assert solve_for((y - 1) * (y**5 - y - 1), y) is None
    assert solve_for(cos(y) - y, y) is None
    assert solve_for(SR(0), y) is None
