"""The involutive solver: its answers are solutions, none is missing, and they read well."""

import pickle
import tomllib
from pathlib import Path

import pytest
from sage.all import QQ

from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing, DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.rings.component import Component, root_case
from sage_symmetry.runtime.driver import run
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.repeats import without_repeats
from sage_symmetry.solutions.solution import record_of
from sage_symmetry.solutions.solving import solve_component, solve_ideal
from sage_symmetry.solvers.integrating_branch import IntegratingBranch

HEAT = Path(__file__).parent / "data" / "published" / "clarkson-mansfield-nonlinear-heat.toml"


def ideal(equations, unknowns="y", variables="x", parameters=()):
    ring = DifferentialPolynomialRing(QQ, unknowns, derivations=variables, parameters=parameters)
    return ring.ideal(equations.split(";"))


def solve(*arguments, **options):
    return solve_ideal(ideal(*arguments), thorough=False, timeout=60, **options)


def lines(solutions):
    return [repr(solution).replace("\n", "; ") for solution in solutions]


def family(formula, constants=(), variables="x"):
    return SolutionRecord({"y": read_formula(formula, Scope(tuple(variables)))}, variables, constants=constants)


def assert_solves(equations, solution):
    """Substitute with Sage's own differentiation, at a complex point."""
    ring = equations.ring()
    functions = dict(zip(ring.variable_names(), (u.to_symbolic() for u in ring.gens())))
    for p in equations.gens():
        residual = p.to_symbolic()
        for name, applied in functions.items():
            residual = residual.substitute_function(applied.operator(), solution[name].function(*applied.operands()))
        point = {v: 0.4 + 0.13 * k + 0.01j for k, v in enumerate(sorted(residual.variables(), key=str))}
        assert abs(complex(residual.subs(point))) < 1e-7


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("3*y_x = y^2", ["y = -3/(x + C1)", "y = 0"]),
        ("2*y^2 = 9*x^2", ["y = 3*sqrt(2)*x/2", "y = -3*sqrt(2)*x/2"]),
        ("4*y*y_xx = 7*y_x^2", ["y = C1/(x + C2)^(4/3)", "y = C1"]),
        ("y*y_x*y_xxx - 2*y*y_xx^2 + y_x^2*y_xx", ["y = C1*(x + C2)^C3", "y = C1*exp(C2*x)"]),
        ("y_xx*y_xxxx = 2*y_xxx^2", ["y = C1*(x + C2)*log(x + C2) + C3*x + C4", "y = C1*x^2 + C2*x + C3"]),
        (
            "y_xx*y_xxx*y_xxxxx - 2*y_xx*y_xxxx^2 + y_xxx^2*y_xxxx",
            [
                "y = C1*(x + C2)^C3 + C4*x + C5",
                "y = C1*exp(C2*x) + C3*x + C4",
                "y = C1*log(x + C2) + C3*x + C4",
                "y = C1*(x + C2)*log(x + C2) + C3*x + C4",
            ],
        ),
        ("y_x^2 = 4*y", ["y = (x + C1)^2", "y = 0"]),
        ("y = x*y_x + y_x^2", ["y = C1*(x + C1)", "y = -x^2/4"]),
        ("y_x = 1 - y^2", ["y = tanh(x + C1)", "y = 1", "y = -1"]),
        ("y_x - 1; y^2 - x", []),
    ],
)
def test_ordinary_equations_come_out_complete_and_tidy(equation, expected):
    assert lines(solve(equation)) == expected


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("u_t = u_xx; x*u_x + 2*t*u_t", ["u = C1*erf(x/(2*sqrt(t))) + C2"]),
        ("u_t = u_xx; u_t - 2*t*u_x = x*u", ["u = exp(t*x + 2*t^3/3)*(C1*airy_ai(x + t^2) + C2*airy_bi(x + t^2))"]),
        ("u_t = u_x^2 + u*u_xx; x*u_x = 2*u", ["u = -x^2/(6*(t + C1))", "u = 0"]),
        ("u_x = 1 - u^2; u_t = 2*(1 - u^2)", ["u = tanh(x + 2*t + C1)", "u = 1", "u = -1"]),
        ("u_tt = u_xx", ["u = F1(x - t) + F2(x + t); for any F1(x - t), F2(x + t)"]),
        ("u_t + u_x; u_xx = u^2 + x - t", ["u = F(x - t); remaining: F_zz - F^2 - z = 0; with z = x - t"]),
        ("u_t = u_xx", ["remaining: u_xx - u_t = 0"]),
    ],
)
def test_partial_equations(equations, expected):
    assert lines(solve(equations, "u", "x, t")) == expected


@pytest.mark.parametrize(
    ("arguments", "counts"),
    [
        (("f_x + 2*f^2; g_x + 2*f*g", "f, g"), [2, 1]),
        (("f_xx + 6*f*f_x + 4*f^3; g_xx + 4*f*g_x + 2*g*f_x + 4*f^2*g", "f, g"), [4, 3, 2]),
        (("u_x = u*v; v_x = u*v", "u, v"), [2, 1, 1]),
        (("y_x = x + y^2",), [1, 0]),
        (("y_x = x*y^3 + y",), [1, 1, 0]),
        (("y_xx = 1 + y_x^2",), [2, 1, 1]),
        (("w_xx; w*w_xt - w_x*w_t; w*w_tt - w_t^2 + 3*w*w_x*w_t", "w", "x, t"), [3, 2, 2]),
        (("u_x = 1 + u^2; u_t = t*(1 + u^2)", "u", "x, t"), [1, 0, 0]),
        (("y*u_x = x*u_y; u_t = u_xx + u_yy; u_t = 1", "u", "x, y, t"), [2]),
    ],
)
def test_families_solve_their_equations(arguments, counts):
    solutions = solve(*arguments)
    assert [len(solution.constants()) for solution in solutions] == counts
    for solution in solutions:
        assert solution.is_explicit()
        assert_solves(ideal(*arguments), solution)


def test_special_parameters_have_their_own_solutions():
    assert lines(solve("x*y_x = x^a", "y", "x", "a")) == [
        "y = x^a/a + C1; where a != 0",
        "y = log(x) + C1; where a = 0",
    ]
    assert lines(solve("6*y_x = 2*y^2 + 3*b^2 - 9*c", "y", "x", "b, c"))[-1] == "y = -3/(x + C1); where b^2 - 3*c = 0"
    found = solve("u_t = u_xx; a*u_x + b*u_t = u", "u", "x, t", "a, b")
    assert [str(s.conditions()) for s in found] == ["()", "(a^2 + 4*b,)", "(b,)", "(a, b)"]


def test_a_riccati_chain_splits_where_its_roots_meet():
    found = solve("y_xx + 3*y*y_x + y^3 + b*(y_x + y^2)", "y", "x", "b")
    assert [len(s.constants()) for s in found if s.conditions()][0] == 2


def test_generic_parameters_are_reported():
    assert lines(solve("x*y_x = x^a", "y", "x", "a", generic=True)) == ["y = x^a/a + C1; where a != 0"]
    found = solve("a*y_x = b*y", "y", "x", "a, b", generic="a")
    assert lines(found) == ["y = C1*exp(b*x/a); where a != 0"]
    empty = solve("y_x = 1; y = a*x", "y", "x", "a", generic=True)
    assert not empty and empty.remarks() == ("Taken as nonzero: a - 1",)
    with pytest.raises(InputError, match="no parameter"):
        solve("y_x", generic="a")


def test_an_unknown_in_an_exponent_is_separated():
    found = solve("u_x = k*u; u_t = u_xx + x*u", "u, k(t)", "x, t")
    assert [str(s["k"]) for s in found] == ["k(t)", "C2 + t"]


def test_indirect_separation():
    found = solve("g*f_xx = f*g_t", "f(x), g(t)", "x, t", nonzero=["f", "g"])
    assert [len(s.constants()) for s in found] == [4, 3]


def test_unsolved_cases_stay():
    assert [s.is_explicit() for s in solve("y_xx = 2*y^3")] == [True, True, True, False]
    *explicit, rest = solve("f_xx + 2*f*f_x - 4*f^3; g_xx + 2*f*g_x - 4*f^2*g", "f, g")
    assert [len(s.constants()) for s in explicit] == [3, 3, 2]
    assert [p.order() for p in rest.remaining()] == [1, 2]


def test_travelling_waves_keep_their_constant_solutions():
    found = lines(solve("u_t + 6*u*u_x + u_xxx; u_t + 4*u_x", "u", "x, t"))
    assert "u = C1" in found and "weierstrass_p" in found[0] and any("sech" in line for line in found)


@pytest.mark.parametrize(
    ("name", "roots"),
    [
        ("fitzhugh-nagumo-plus", ("0", "1", "a")),
        ("imaginary-roots", ("0", "I", "(-I)")),
        ("complex-roots", ("0", "(1 + I)", "(1 - I)")),
        ("double-root", ("0", "0", "(-b)")),
        ("triple-root", ("0", "0", "0")),
    ],
)
def test_the_heat_papers_table_3(name, roots):
    (entry,) = [e for e in tomllib.loads(HEAT.read_text())["result"] if e["id"] == f"heat-table3-{name}"]
    cubic = "*".join(f"(u - {root})" for root in roots)
    published = SolutionRecord({"u": read_formula(entry["solution"]["u"], Scope(("x", "t")))}, "xt")
    values = {k: 2 + n for n, k in enumerate(published.parameters()) if k.startswith("k")}
    published = published.member(published.read_values(values, {}))
    found = []
    for sign in "+-":
        surface = f"u_t {sign} sqrt(2)/2*(3*u - ({' + '.join(roots)}))*u_x + 3/2*{cubic}"
        general = solve(f"{entry['equations'][0]}; {surface}", "u", "x, t", "a, b", generic=True)[0]
        assert len(general.constants()) == 2 and DifferentialSystem(entry["equations"]).is_solution(general)
        found.append(record_of(general))
    assert any(without_repeats([general, published], general.nonzero) == [general] for general in found)


def test_three_distinct_roots():
    cubic = "(u - m1)*(u - m2)*(u - m3)"
    equations = f"u_t = u_xx - {cubic}; u_t + 3*sqrt(2)/2*(u - (m1 + m2 + m3)/3)*u_x + 3/2*{cubic}"
    found = solve(equations, "u", "x, t", "m1, m2, m3", generic=True)
    assert [len(s.constants()) for s in found] == [2, 1, 0]
    assert str(found[0].nonzero()) == "(m1 - m2, m1 - m3, m2 - m3)"


def test_arbitrary_functions_in_the_coefficients():
    equations = DifferentialSystem(["u_t = V'(t)*u_xx", "u_x = k*u"], ["x", "t"], ["u"]).equations()
    found = solve_ideal(equations[0].parent().ideal(equations), thorough=False)
    assert len(found) == 1 and "exp(k*(k*V(t) + x))" in repr(found[0]) and "V" in found.remarks()[0]


def test_components_of_a_nonclassical_system():
    system = DifferentialSystem("u_t = u_xx - u^3").nonclassical_determining_equations("t")
    leaves = run([root_case(system, IntegratingBranch)])
    found = [line for leaf in leaves for line in lines(solve_component(Component(system.ring(), leaf)))]
    assert "xi = -3/(x + C1); phi = -3*u/(x + C1)^2" in found
    assert "xi = 3*sqrt(2)*u/2; phi = -3*u^3/2" in found


def test_a_limit_of_a_family_is_no_member():
    wave, pole = family("C1^2*sech(C1*x + C2)^2", ["C1", "C2"]), family("-1/(x + C1)^2", ["C1"])
    assert without_repeats([wave, pole, family("0"), family("C1", ["C1"])], ()) == [wave, pole, family("C1", ["C1"])]


def test_constants_avoid_names_in_use():
    assert lines(solve("y_x = C1", "y", "x", "C1")) == ["y = C1*x + C2"]


def test_an_interrupted_solver_can_be_stored_and_resumed():
    equations = ideal("u_t = u_xx; x*u_x + 2*t*u_t", "u", "x, t")
    with pytest.raises(ComputationTimeout) as error:
        solve_ideal(equations, timeout=0)
    assert pickle.loads(pickle.dumps(error.value.partial)).resume() == solve_ideal(equations)
