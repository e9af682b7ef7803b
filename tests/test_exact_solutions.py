"""Invariant solutions of one generator, and exact solutions from the equation alone."""

import importlib.util
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.solutions.membership import contains, may_have_spurious_constants

_spec = importlib.util.spec_from_file_location("published", Path(__file__).parents[1] / "benchmarks" / "solutions.py")
published = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(published)
SOLUTIONS = {entry["id"]: entry for entry in published.entries("solution")}


def holds(system, families, formula):
    formulas = formula if isinstance(formula, dict) else {str(system.dependent_variables()[0]): formula}
    return any(published.has_member(system, family, formulas) for family in families)


def all_solve(system, families):
    return all(system.is_solution(s) for s in families if s.is_explicit() and not s.conditions())


@pytest.mark.parametrize(
    "name",
    [
        *("heat-erf", "heat-airy", "porous-solution", "diffusion-12", "diffusion-21", "diffusion-24"),
        *("black-scholes-gaussian", "volatility-kernel", "volatility-airy", "flux-line-2", "flux-line-circle"),
        *("burgers-4", "burgers-8", "swirl-3", "reactive-4", "hasegawa-mima-16"),
    ],
)
def test_published_invariant_solutions(name):
    entry = SOLUTIONS[f"invol-{name}"]
    system = DifferentialSystem(entry["equations"], entry["independent"], entry["dependent"])
    assert holds(system, system.invariant_solutions(entry["generator"]), entry["solution"])


def cubic(b, f, sign=""):
    return {"x": f"{sign}sqrt(2)*(3*u + ({b}))/2", "t": 1, "u": f"3*({f})/2"}


def elliptic(cotangent, cosecant):
    return {"x": f"-3*{cotangent}", "t": 1, "u": f"-3*u*{cosecant}^2"}


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("3-fitzhugh-nagumo-plus", cubic("-1 - a", "u*(1 - u)*(u - a)")),
        ("3-imaginary-roots", cubic(0, "-u*(u^2 + 1)", "-")),
        ("3-complex-roots", cubic(-2, "-u*(u^2 - 2*u + 2)", "-")),
        ("3-double-root", cubic("b", "-u^2*(u + b)", "-")),
        ("3-triple-root", cubic(0, "-u^3")),
        *((f"4-cube-{sign}", elliptic("1/(x + k1)", "1/(x + k1)")) for sign in ("plus", "minus")),
        *((f"4-{kind}-trigonometric", elliptic("cot(x + k2)", "csc(x + k2)")) for kind in ("sd", "ds")),
        *((f"4-{kind}-hyperbolic", elliptic("coth(x + k2)", "csch(x + k2)")) for kind in ("sd", "ds")),
    ],
)
def test_solutions_of_cubic_heat_equations_from_nonclassical_generators(name, field):
    entry = SOLUTIONS[f"heat-table{name}"]
    system, formula = DifferentialSystem(entry["equations"]), entry["solution"]["u"]
    assert holds(system, system.invariant_solutions(field), formula)


def test_special_constants_give_their_own_solutions():
    found = DifferentialSystem("u_t = u_xx").invariant_solutions({"x": "c", "t": 1})
    assert [(str(s.conditions()), "exp" in str(s)) for s in found] == [("()", True), ("(c,)", False)]


def test_a_special_speed_is_a_condition_and_the_rest_remains():
    found = DifferentialSystem("u_t = u_xx + u*(1 - u)").invariant_solutions({"x": "c", "t": 1})
    assert any("tanh" in str(s["u"]) and s.conditions() for s in found)
    assert any(not s.is_explicit() and not s.conditions() and "w_zz" in str(s.remaining()) for s in found)


def test_solutions_outside_the_chart_are_kept():
    system = DifferentialSystem("u_t + u*u_x = 0")
    assert holds(system, system.invariant_solutions({"x": "u", "t": 1}), "(x + C)/t")
    assert [s["u"] for s in DifferentialSystem("u_t = u_xx").invariant_solutions({"u": "u"})] == [0]


def test_invariant_solutions_of_an_ode():
    found = DifferentialSystem("y' = y^2 - 2/x^2").invariant_solutions({"x": "x", "y": "-y"})
    assert sorted(str(s["y"]) for s in found) == ["-2/x", "1/x"]


@pytest.mark.parametrize(
    ("equation", "field", "message"),
    [
        ("u_t = u_xx + u^2", {"x": "x", "t": 1}, "no symmetry"),
        ("u_t = u_xx", {"u": 1}, "no invariant solutions"),
        ("u_xt = 1", {"x": 1}, "no invariant solutions"),
    ],
)
def test_fields_without_solutions_are_refused(equation, field, message):
    with pytest.raises(InputError, match=message):
        DifferentialSystem(equation).invariant_solutions(field)


@pytest.mark.parametrize(
    ("equation", "formulas", "function"),
    [
        ("u_t + 6*u*u_x + u_xxx = 0", ["c*sech(sqrt(c)*(x - c*t)/2 + k)^2/2"], "sech"),
        ("u_t + u*u_x = u_xx", ["c - 2*k*tanh(k*(x - c*t))"], "tanh"),
        ("u_t = (u*u_x)_x", ["k/t^(1/3) - x^2/(6*t)"], "/t^("),
        ("u_t = u_xx + u*(1 - u)*(u - a)", ["1/(1 + exp(-x/sqrt(2) + (a - 1/2)*t))"], "tanh"),
        ("u_xt = sin(u)", ["4*arctan(exp(k*x + t/k))"], "arctan"),
        ("u_t = u_xx", ["exp(-x^2/(4*t))/sqrt(t)"], "sqrt(t)"),
    ],
)
def test_textbook_solutions_from_the_equation_alone(equation, formulas, function):
    system = DifferentialSystem(equation)
    found = system.exact_solutions(nonclassical=False)
    short = sorted(
        (s for s in found if s.is_explicit() and len(str(s["u"])) < 80), key=lambda s: function not in str(s)
    )
    assert function in str(short[0])
    assert all(holds(system, short, formula) for formula in formulas)
    assert all_solve(system, short)
    assert all(system.is_symmetry(s.generator()) for s in found)
    flags = [s.is_explicit() for s in found]
    assert flags == sorted(flags, reverse=True)


def test_nonclassical_generators_add_solutions():
    system = DifferentialSystem("u_t = u_xx - u^3")
    rational = [s for s in system.exact_solutions() if "jacobi" not in str(s)]
    assert holds(system, rational, SOLUTIONS["heat-table3-triple-root"]["solution"])


def test_an_ode_gives_its_general_solution_or_what_remains():
    assert [len(s.constants()) for s in DifferentialSystem("y'' + y = 0").exact_solutions()] == [2]
    assert [s.is_explicit() for s in DifferentialSystem("y'' = 6*y^2 + x").exact_solutions()] == [False]


def test_results_survive_pickling_executors_and_timeouts():
    system, field = DifferentialSystem("u_t = u_xx"), {"x": "c", "t": 1}
    found = system.invariant_solutions(field)
    copy = pickle.loads(pickle.dumps(found))
    assert repr(copy) == repr(found) and copy[1].generator() == found[1].generator()
    with ThreadPoolExecutor(2) as executor:
        assert repr(system.invariant_solutions(field, executor=executor)) == repr(found)
    with pytest.raises(ComputationTimeout) as caught:
        system.invariant_solutions(field, timeout=0)
    assert repr(caught.value.partial.resume()) == repr(found)


def test_membership_tells_members_from_limits_and_neighbours():
    def trees(text):
        return [read_formula(text, Scope(("x",)))]

    assert contains(trees("A*exp(x) + B*exp(-x)"), ["A", "B"], trees("k*cosh(x + m)"), ["x"])
    assert not contains(trees("tanh(x + C)"), ["C"], trees("1"), ["x"])
    assert not contains(trees("1/(x + C)"), ["C"], trees("0"), ["x"])
    assert not contains(trees("A*x"), ["A"], trees("x + x^2/10^12"), ["x"])
    assert may_have_spurious_constants(trees("A*exp(x + B)"), ["A", "B"], ["x"])
    assert not may_have_spurious_constants(trees("A*sin(x + B)"), ["A", "B"], ["x"])
