from itertools import combinations

import pytest
from sage.all import QQ, SR, airy_ai, airy_bi, bessel_J, bessel_Y, hypergeometric, hypergeometric_M, jacobi_sd, pi, var

from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import factors, joint_remainder, pool_ring, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.kernel.separation import are_independent, degeneracies
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.symbolic import derivative, is_zero, normalize
from sage_symmetry.kernel.zero_test import decide_zero


def value_of(text, space=None):
    space = space or Space(["x", "y"])
    return space, evaluate(space, read_formula(text, Scope(("x", "y"))))


IDENTITIES = [
    "exp(2*x) - exp(x)^2",
    "exp(x) - exp(x/3)^3",
    "exp((a + b)*x) - exp(a*x)*exp(b*x)",
    "x^(n + 1) - x*x^n",
    "x^(n/(n - 1)) - x*x^(1/(n - 1))",
    "exp(n*log(x)) - x^n",
    "log(x^2*y) - 2*log(x) - log(y)",
    "log(exp(x)*6) - x - log(2) - log(3)",
    "sqrt(x)*x^(1/3) - x^(5/6)",
    "sqrt(1 - x^2) - sqrt(1 - x)*sqrt(1 + x)",
    "sqrt(8) - 2*sqrt(2)",
    "sqrt(-4) - 2*I",
    "sqrt(1 - sin(x)^2) - cos(x)",
    "sin(2*x) - 2*sin(x)*cos(x)",
    "sin(x + y) - sin(x)*cos(y) - cos(x)*sin(y)",
    "tan(x/2) - sin(x)/(1 + cos(x))",
    "cos(x + pi/3) - cos(x)/2 + sqrt(3)*sin(x)/2",
    "sin(5*pi/12) - (sqrt(6) + sqrt(2))/4",
    "exp(I*x) - cos(x) - I*sin(x)",
    "cosh(x)^2 - sinh(x)^2 - 1",
    "tanh(arctanh(x)) - x",
    "tan(arctan(x)) - x",
    "arctan(tan(x)) - x",
    "arctan(1) - pi/4",
    "exp(x/(x + 1))*exp(1/(x + 1)) - exp(1)",
    "diff(arcsin(x), x) - 1/sqrt(1 - x^2)",
    "diff(f(x*y), x) - y*f'(x*y)",
    "diff(erf(x), x) - 2*exp(-x^2)/sqrt(pi)",
    "diff(integrate(f(x), x), x) - f(x)",
]


@pytest.mark.parametrize("text", IDENTITIES)
def test_identities_are_proven(text):
    space, value = value_of(text)
    assert decide_zero(space, value.num)
    space, value = value_of(text + " + x/10^30")
    assert not decide_zero(space, value.num)


@pytest.mark.parametrize(
    "text",
    ["(x + y)^n/(x + y)", "exp(-x^2/(4*y))/sqrt(y)", "sqrt(1 - x^2)/(a - 1)", "x^(-4/3)*log(2*x)", "tan(a*x) + 2^x"],
)
def test_writing_keeps_the_value(text):
    space, value = value_of(text)
    for tree in (Exporter(space).tree(value), Exporter(space).factored(value)):
        assert space.equal(value_of(to_text(tree), space)[1], value)


def test_sample_agrees_with_sage():
    space, value = value_of("x^a*arctan(y) + sqrt(x + y)*cos(3*x)")
    point = Point()
    ball = point.of_value(space, value)
    values = {var(name): QQ((number.numerator, number.denominator)) for name, number in point.values.items()}
    assert abs(ball.mid() - SR("x^a*arctan(y) + sqrt(x + y)*cos(3*x)").subs(values).n(200)) < 1e-40


def test_special_functions_satisfy_their_equations():
    x, a, b = var("x a b")
    for y in (bessel_J(a, x), bessel_Y(a, x)):
        assert is_zero(x**2 * y.diff(x, 2) + x * y.diff(x) + (x**2 - a**2) * y)
    y = hypergeometric_M(a, b, x)
    assert is_zero(x * derivative(y, x, 2) + (b - x) * derivative(y, x) - a * y)
    y = hypergeometric([a, b], [3], x)
    assert is_zero(x * (1 - x) * derivative(y, x, 2) + (3 - (a + b + 1) * x) * derivative(y, x) - a * b * y)
    y = jacobi_sd(x, SR(1) / 2) / SR(2).sqrt()
    assert is_zero(derivative(y, x, 2) + y**3)
    assert is_zero(airy_ai(x) * airy_bi(x).diff(x) - airy_ai(x).diff(x) * airy_bi(x) - 1 / pi)
    assert normalize((x**2 - 1) / (x - 1)) == x + 1


def test_a_hidden_identity_is_undecided_and_seen_as_dependent():
    space, value = value_of("2*arctan(x/3) - arctan(6*x/(9 - x^2))")
    with pytest.raises(UndecidedError):
        decide_zero(space, value.num)
    assert not are_independent(space, slots(value.num), [0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^n + x^2 + y + 1", {"n", "n - 2"}),
        ("exp(a*x) + exp(2*x) + x", {"a - 2"}),
        ("sin(a*x) + sin(x)", {"a", "a - 1", "a + 1"}),
        ("log(x + a) + log(x)", {"a"}),
        ("sqrt(x^2 + a) + x", {"a"}),
    ],
)
def test_special_parameters_of_a_separation(text, expected):
    space, value = value_of(text)
    chosen = {slot for slot in slots(value.num) if space.atoms[slot].variables}
    found = degeneracies(space, list(split(value.num, chosen)), [0, 1])
    assert {to_text(Exporter(space).tree(Rational(p))) for p in found} == expected


@pytest.mark.parametrize("text", ["1/(sin(x)^2 + cos(x)^2 - 1)", "log(x - x)", "(a + b + c + d + x + y)^60", "9^9^9"])
def test_undefined_and_huge_formulas_are_refused(text):
    with pytest.raises(InputError):
        value_of(text)


def test_large_rings_of_different_sizes_multiply():
    small, large = pool_ring(512).gen(1), pool_ring(1024).gen(700)
    assert slots(small * large) == slots(large * small) == [1, 700]


def test_a_radicand_stays_one_base_when_its_exponentials_are_refined():
    from sage.all import SR, exp

    from sage_symmetry.formulas.sage_bridge import from_symbolic
    from sage_symmetry.kernel.evaluation import evaluate
    from sage_symmetry.kernel.space import Space

    t, space = SR.symbol("t"), Space(["t"])
    root = from_symbolic((exp(t) + 1) ** (SR(1) / 3))
    before = evaluate(space, root)
    evaluate(space, from_symbolic(exp(t / 3)))
    assert space.equal(before, evaluate(space, root))


def test_joint_remainders_share_one_multiplier():
    x, y, z = pool_ring(16).gens()[:3]
    # The separate multipliers are -1, -1 and 1, whose product hides that they differ.
    polys = [x * y, 2 * x * y, z]
    remainders = joint_remainder(polys, z - x * y, 1)
    assert [r / remainders[-1] for r in remainders] == [1, 2, 1]


def test_a_value_that_is_tiny_at_one_sample_is_nonzero():
    assert not is_zero((SR("exp(x)") - 3) ** 50)


def test_binomials_factor_as_singular_factors_them():
    x, y, z = pool_ring(16).gens()[:3]
    monomials = [x**0, x, x**2, x**4, y**2, y**3, x * y, x**2 * y**2, y**2 * z**4, z**6]
    for first, second in combinations(monomials, 2):
        for ratio in (1, -1, 2, 4, -4, -8, -QQ(9) / 4):
            p = first + ratio * second
            assert dict(factors(p)) == {factor / factor.lc(): count for factor, count in p.factor()}
