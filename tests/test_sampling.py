"""The numerical evaluator, the refutations that rest on it, and the limits of the kernel."""

import os
import random
from fractions import Fraction

import pytest
from sage.all import QQ, SR, ComplexField

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.functions import ARITY, COMPLEX_PARTS
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Call, Diff, Name, Number, Scope
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import multiply, pool_ring, power
from sage_symmetry.kernel.sampling import Point, is_finite, is_nonzero
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.work import MILLION, limited
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.vector_field import field_of

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
FUNCTIONS = sorted(set(ARITY) - set(COMPLEX_PARTS))


def tree_of(text):
    return read_formula(text, Scope(("x", "t")))


def call_of(name):
    parameters = [Number(Fraction(2, 7)), Number(Fraction(4, 3))][: ARITY[name] - 1]
    is_last = name.startswith(("bessel", "hyper"))
    return Call(name, (*parameters, Name("x")) if is_last else (Name("x"), *parameters))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_values_and_slopes_agree_with_sage_and_with_differences(name):
    tree, step = call_of(name), QQ(1) / 10**15
    place = QQ(7) / 5 if name in ("arccosh", "arccoth", "arcsec", "arccsc") else QQ(3) / 5
    left, middle, right = (Point(values={"x": place + k * step}) for k in (-1, 0, 1))
    expected = ComplexField(53)(to_symbolic(tree).subs({SR.symbol("x"): place}).n())
    assert abs(middle.of_tree(tree).mid() - expected) < 1e-10
    for variables in ("", "x", "xx"):
        difference = (right.of_tree(tree, variables) - left.of_tree(tree, variables)) / (2 * step)
        assert float((difference - middle.of_tree(tree, variables + "x")).above_abs()) < 1e-20


def random_formula(source, depth):
    if not depth:
        return source.choice(["x", "t", "a", "2", "(x + t)"])
    left, right = random_formula(source, depth - 1), random_formula(source, source.randrange(depth))
    shapes = ["({} + {})", "{}*{}", "({}/(1 + ({})^2))", "exp({})*{}", "sin({})*{}", "f({}, {})", "sqrt(3 + ({})^2)*{}"]
    return source.choice(shapes).format(left, right)


def test_derivatives_agree_with_exact_ones():
    source = random.Random(1)
    for _ in range(25 * SCALE):
        tree = Diff(tree_of(random_formula(source, 2)), tuple(source.choices("xt", k=source.randint(1, 3))))
        space, point = Space(["x", "t"]), Point(source.randrange(100))
        difference = point.of_value(space, evaluate(space, tree)) - point.of_tree(tree)
        assert is_finite(difference) and difference.contains_zero()


def test_only_a_ball_without_zero_proves_anything():
    point = Point()
    assert is_nonzero(point.of_tree(tree_of("exp(-1000*x)")))
    assert not is_nonzero(point.of_tree(tree_of("exp(200)*(sin(x)^2 + cos(x)^2 - 1)")))
    assert not is_finite(point.of_tree(tree_of("1/(sin(x)^2 + cos(x)^2 - 1)")))
    assert not DifferentialSystem("y' = y").is_solution("exp(x) + 1/10^200")
    assert not DifferentialSystem("y' = abs(y)").is_solution("exp(x) + 1/10^200")


def test_a_wrong_solution_is_refuted_before_it_is_expanded():
    system = DifferentialSystem("u_tt + u_xx + beta*u_x*u_xt + beta*u_t*u_xx/2 + u_xxxx = 0")
    phases = (f"tan(sqrt(1 + k^2)*(x + {speed}*t + {shift})/2)" for speed, shift in (("k", "c"), ("(-k)", "d")))
    wrong = "3*sqrt(1 + k^2)/(k*beta)*({} - {}) + x*t^5/1000".format(*phases)
    assert not limited(MILLION, checks.is_solution, system._model, checks.read_solution(system._model, wrong))


@pytest.mark.parametrize(
    ("equation", "nonclassical"),
    [("u_t = u*u_x + u_xxxxx", False), ("u_t = u*u_x + u_xxxxx", True), ("u_t = v_xxx; v_t = u*u_xxx", False)],
)
def test_a_wrong_field_is_refuted_before_it_is_expanded(equation, nonclassical):
    system = DifferentialSystem(equation)
    field = system.vector_field({"x": "tan(x + a*t + u) + tan(x - b*t)", "t": 1, "u": "tan(a*x + t*u)"})
    assert not limited(
        MILLION, checks.is_symmetry_everywhere, system._model, system._sheets, field_of(field), nonclassical
    )


def test_a_derivative_that_swells_is_refused_early():
    with pytest.raises(InputError, match="10000 terms"):
        limited(5 * MILLION, DifferentialSystem, "u_t = diff(exp(u)*f(u)/(1 + u^2), x, 50)")


@pytest.mark.parametrize(
    "equation",
    [
        "u_t = u^9000*u^9000*u^9000*u^9000*u_xx",
        "u_t = exp(u)*exp(9000*u)*exp(9000*u)*exp(9000*u)*exp(9000*u)*u_xx",
        "u_t = u_xx/u^9000/u^9000/u^9000/u^9000",
    ],
)
def test_large_exponents_are_refused(equation):
    with pytest.raises(InputError):
        DifferentialSystem(equation).symmetries()


def test_overflow_in_a_product_is_an_error_of_the_package():
    large = pool_ring(16).gen(0) ** 30000
    with pytest.raises(InputError):
        power(large, 100_000)
    with pytest.raises(InputError):
        for _ in range(20):
            large = multiply(large, large)
