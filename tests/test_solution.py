"""Solutions as objects, and their pictures."""

import math
import pickle

import pytest
from sage.all import QQ, SR, latex

from sage_symmetry import DifferentialPolynomialRing, DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.solutions.floating import value_at
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.solutions.solving import solve_ideal

RING = DifferentialPolynomialRing(QQ, "u", derivations="x, t", parameters="a")
x, t = SR.symbol("x"), SR.symbol("t")


def solve(*equations):
    return solve_ideal(RING.ideal(list(equations)), thorough=False)


def written(formula):
    return Solution(SolutionRecord({"u": read_formula(formula, Scope(("x", "t")))}, "xt"))


def curves(picture):
    return [list(line) for line in picture]


def test_formulas_are_found_by_name_symbol_or_indeterminate():
    (s,) = solve("u_t = u_xx", "u_t = 2")
    assert str(s["u"]) == str(s[SR.symbol("u")]) == str(s[RING.gen()]) == str(s.formulas()["u"])
    assert DifferentialSystem("u_t = u_xx").is_solution(s)
    with pytest.raises(InputError, match="no unknown"):
        s["v"]


def test_remaining_equations_are_differential_polynomials_in_the_new_variable():
    (s,) = solve("u_t + a*u_x", "u_xx = u^2 + x - a*t")
    assert str(s.remaining()[0].leader()) == "F_zz" and not s.is_explicit()
    assert str(s.similarity_variables()) == "{z: x - a*t}" and len(s.functions()) == 1
    assert pickle.loads(pickle.dumps(s)) == s and "F_{zz}" in latex(s)
    assert repr(s.subs(a=2)).startswith("u = F(x - 2*t)")


def test_values_must_respect_conditions():
    general, special = solve("x*u_x = x^a", "u_t")
    assert general.subs(a=2, C1=0).constants() == () and special.subs(a=0).conditions() == ()
    for solution, values, message in [
        (general, {"a": 0}, "needs a != 0"),
        (special, {"a": 1}, "needs a = 0"),
        (general, {"C7": 1}, "no constant"),
        (general, {"C1": "x"}, "cannot depend on x"),
        (written("x/a"), {"a": 0}, "undefined"),
    ]:
        with pytest.raises(InputError, match=message):
            solution.subs(values)


def test_a_curve_is_cut_at_a_pole():
    picture = written("1/(x - t)").plot(t=1)
    left, right = curves(picture)
    assert left[-1][0] < 1 < right[0][0] and picture.ymax() < 20


def test_a_narrow_wave_is_not_cut():
    assert written("sech(x)^2").plot((x, -60, 60)).ymax() > 0.95


def test_complex_values_leave_gaps_unless_a_part_is_chosen():
    root = written("sqrt(x)")
    assert min(point[0] for point in curves(root.plot())[0]) >= 0
    assert curves(root.plot(part="imag"))[0][0][1] == pytest.approx(math.sqrt(5))
    with pytest.raises(InputError, match="no real value"):
        root.plot(x=(-2, -1))


@pytest.mark.parametrize("formula", ["airy_ai(x)", "jacobi_sn(x, 1/2)", "weierstrass_p(x, 2, 1)", "bessel_J(1, x)"])
def test_special_functions_have_sages_values(formula):
    solution = written(formula)
    for position, height in curves(solution.plot(x=(0.5, 2), plot_points=4, clip=(-9, 9)))[0]:
        assert height == pytest.approx(complex(solution["u"].subs({x: position}).n()).real, rel=1e-7)


@pytest.mark.parametrize("kind", [None, "density", "contour"])
def test_pictures_in_two_variables(kind):
    picture = written("x/(x^2 + 6*t)").plot(kind=kind, plot_points=12)
    assert ("3d" in repr(picture)) == (kind is None)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("a*x + b", {}, r"values for a, b, as in plot\(a=1, b=1\)"),
        ("x*t", {"kind": "curve"}, "needs t fixed"),
        ("f(x)", {}, "closed formulas"),
        ("x", {"kind": "pie"}, "kind is one of"),
        ("x", {"x": (1, 0)}, "lower number"),
        ("a*x*t", {"a": [1, 2]}, "only curves"),
    ],
)
def test_plots_say_what_is_missing(formula, options, message):
    with pytest.raises(InputError, match=message):
        written(formula).plot(**options)


@pytest.mark.parametrize(
    "formula", ["weierstrass_p(x, 1, 2)", "jacobi_dc(x, 2)", "arcsin(x)", "arctanh(x)", "x^(1/3)*sech(x)", "Ei(x)"]
)
@pytest.mark.parametrize("x", [-1.75, 0.5, 2.5])
def test_floating_point_takes_the_branches_of_the_kernel(formula, x):
    tree = read_formula(formula, Scope(("x",)))
    expected = complex(Point(values={"x": x}).of_tree(tree).mid())
    assert complex(value_at(tree, {"x": x + 0j})) == pytest.approx(expected)
