"""Nonlinear equations. Explicit solutions are substituted numerically."""

from itertools import count

import pytest
from sage.all import SR, function, jacobi, sage_eval, sech, sqrt, tanh
from sampling import is_small

from sage_symmetry.closed_forms.odes import solve_ode
from sage_symmetry.errors import InputError

NAMES = {name: SR.var(name) for name in ["a", "b", "c", "n", "x", "y", "y1", "y2", "y3", "K1", "K2"]}
a, b, c, n, x, y, y1, y2, y3, K1, K2 = NAMES.values()
JETS = [y, y1, y2, y3]

GENERAL = """
    y1 - a*y^2 - b*y - c; y1 + y/x - x*y^3; y1 - y^n; y1 - y^2 - x; y1 - exp(x - y); y1 - y*log(y); y1 - sin(y)
    y1 - (x + y + 1)^2; y1*(x + y^2) - y; y1 - y/(1 + y); cos(y)*y1 + sin(y) - x; x*y1 - y*log(x*y)
    y1 - y/x - tan(y/x); y - x*y1 - y1^2; y1^2 + y^2 - 1; y1^2 - 4*y^3 + a*y + b; y1^2 - (1 - y^2)*(1 - a*y^2)
    y2 + y - tan(x); y2 + 3*y*y1 + y^3; y2 - 6*y^2; y2 + y - y^3; y2 - y + 2*y^3; y2 + y^3 + y^2 + 1; y2 - exp(y)
    y2 + sin(y); x^2*y2 - 2*x*y1 + 2*y + y^3; y2 + y - 1/y^3; y*y2 + y1^2 - x; x*y2 + y1 + x*exp(y); y2 + x*y1^3
    y2 - y^2/x^5; y2 + 5*y1 + 6*y*(1 - y); x^2*y*y2 - (y - x*y1)^2; 2*y1*y3 - 3*y2^2; x^4*y2 + (x*y1 - y)^3
"""


def solve(equation, **options):
    constants = (SR.var(f"K{index}") for index in count(1))
    solutions = solve_ode(equation, x, JETS, lambda: next(constants), **{"thorough": False, **options})
    for solution in solutions:
        if solution.value is not None:
            derivatives = {jet: solution.value.diff(x, k) for k, jet in enumerate(JETS) if equation.has(jet)}
            assert is_small(equation.subs(dict(solution.conditions)).subs(derivatives))
    return solutions


def contains(solutions, member, first=0, second=0):
    values = (solution.value for solution in solutions if solution.value is not None)
    return any(
        is_small(value.subs({K1: first, K2: second}) - member) for value in values if _finite(value, first, second)
    )


def _finite(value, first, second):
    try:
        value.subs({K1: first, K2: second})
    except (ValueError, ZeroDivisionError):
        return False
    return True


@pytest.mark.parametrize("text", [part.strip() for line in GENERAL.strip().splitlines() for part in line.split(";")])
def test_general_solutions(text):
    first = solve(sage_eval(text, NAMES))[0]
    assert first.is_general
    assert first.value is not None


def test_bernoulli_keeps_the_solution_lost_by_dividing():
    solutions = solve(y1 - 6 * y**2)
    assert [str(solution.value) for solution in solutions] == ["1/(K1 - 6*x)", "0"]
    assert solutions.exhaustive


def test_zero_is_not_offered_when_it_depends_on_the_exponent():
    assert all(solution.constants or solution.value != 0 for solution in solve(y1 - y**n))


def test_envelope():
    assert contains(solve(y - x * y1 - y1**2), -(x**2) / 4)


def test_lemniscatic_families():
    half = SR(1) / 2
    assert contains(solve(y2 + y**3), jacobi("sd", x, half) / sqrt(2), 1 / sqrt(2))
    assert contains(solve(y2 - y**3), sqrt(2) * jacobi("ds", x, half), 1)
    assert contains(solve(y2 - y**3), sqrt(2) / x)


def test_kdv_waves():
    solutions = solve(y3 + 6 * y * y1 - c * y1)
    assert solutions[0].is_general and "weierstrass_p" in str(solutions[0].value)
    assert contains(solutions, c / 2 * sech(sqrt(c) * x / 2) ** 2)
    assert not solutions.exhaustive


def test_burgers_wave():
    assert contains(solve(y2 - y * y1 + c * y1), c - 2 * tanh(x), 1)


def test_barenblatt_profile():
    assert contains(solve(y * y2 + y1**2 + (x * y1 + y) / 3), 1 - x**2 / 6, 1)


def test_fisher_front_fixes_the_speed():
    fronts = [
        solution for solution in solve(y2 + c * y1 + y * (1 - y), adjustable=[c]) if "tanh" in str(solution.value)
    ]
    assert any(is_small(dict(front.conditions)[c] - 5 / sqrt(6)) for front in fronts)


def test_nagumo_front():
    solutions = solve(y2 + c * y1 + y * (1 - y) * (y - a), adjustable=[c])
    assert any(is_small(dict(s.conditions)[c] ** 2 - (1 - 2 * a) ** 2 / 2) for s in solutions if s.conditions)


def test_implicit_solution():
    general = solve(2 * x * y + (x**2 + 3 * y**2) * y1)[0]
    assert general.value is None and general.is_general
    assert is_small(general.relation.diff(x) * (x**2 + 3 * y**2) - general.relation.diff(y) * 2 * x * y)


def test_arbitrary_functions_give_quadratures():
    general = solve(y2 + function("f")(y))[0]
    assert general.is_general and "integrate" in str(general.relation)


def test_degenerate_parameters_are_reported():
    (general,) = solve(y2 - (a + b) * y1 + a * b * y)
    assert any(condition.subs({a: b}).is_trivial_zero() for condition in general.nonzero)


def test_a_pole_of_the_equation_is_no_solution():
    assert not contains(solve((y1 - y**2) / y), 0)


def test_painleve_has_no_answer():
    solutions = solve(y2 - 6 * y**2 - x)
    assert solutions == [] and not solutions.exhaustive


def test_bad_input():
    with pytest.raises(InputError):
        solve(SR(0))
    with pytest.raises(InputError):
        solve_ode(y1, x, [y, 2 * y1], lambda: K1)


def test_a_riccati_chain_names_the_parameters_at_which_it_degenerates():
    s, b, c, *jets = map(SR.symbol, ("s", "b", "c", "w", "w1", "w2"))
    w, slope, top = jets
    names = iter((c, SR.symbol("d")))
    found = solve_ode(top + 3 * w * slope + w**3 + b * (slope + w**2), s, jets, lambda: next(names))
    assert found.exhaustive and "b" in map(str, found[0].nonzero)
