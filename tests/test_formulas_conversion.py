"""Trees as text, LaTeX, Sage and SymPy expressions, and the Weierstrass functions."""

import pickle
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from sage.all import CC, SR, ComplexField, I, diff, function, latex, pari
from sympy_trees import to_sympy

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.functions import ARITY
from sage_symmetry.formulas.input.reading import read_formula, read_system
from sage_symmetry.formulas.operations import walk
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.sympy_bridge import from_sympy
from sage_symmetry.formulas.tree import Arbitrary, Call, Constant, Diff, Jet, Name, Number, Power, Product, Scope, Sum
from sage_symmetry.formulas.weierstrass import weierstrass_p, weierstrass_p_prime

SCOPE = Scope(("x", "theta", "t"), {"u": ("x", "theta", "t")})


def read(text):
    return read_formula(text, SCOPE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b", "a - b"),
        ("-a/(2*b*c)", r"-\frac{a}{2 b c}"),
        ("(a + b)/sqrt(x)", r"\frac{a + b}{\sqrt{x}}"),
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("(-2)^x*(x^a)^b", r"\left(-2\right)^{x} \left(x^{a}\right)^{b}"),
        ("3*2^x", r"3 \cdot 2^{x}"),
        ("u_xx^2*u_{x theta}", r"u_{xx}^{2} u_{x \theta}"),
        ("C1*exp(-lambda*t)", r"C_{1} e^{-\lambda t}"),
        ("f''(u)*g_u(x, u)", "f''(u) g_{u}(x, u)"),
        ("D[0, 0](g)(x + t, u)", "g^{(2,0)}(x + t, u)"),
        ("sin(x)^2*bessel_J(1, x)", r"\sin^{2}(x) J_{1}(x)"),
        ("diff(u^(4/3), x)", r"\left(u^{4/3}\right)_{x}"),
        ("integrate(f(x), x)", r"\int f(x) \, dx"),
    ],
)
def test_printing(text, expected):
    assert to_text(read(text)) == text
    assert to_latex(read(text)) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [("xi1", r"\xi_{1}"), ("Re", r"\mathrm{Re}"), ("u_max", r"u_{\mathrm{max}}"), ("a%$", r"\mathrm{a\%\$}")],
)
def test_names_in_latex(name, expected):
    assert name_to_latex(name) == expected


def is_jet(tree):
    return isinstance(read(to_text(tree)), Jet)


def random_tree(generator, depth):
    if depth == 0 or generator.random() < 0.15:
        number = Number(Fraction(generator.choice((-3, -2, -1, 1, 2, 5)), generator.choice((1, 1, 2, 3))))
        jet = Jet("u", tuple(name for name in SCOPE.independent for _ in range(generator.randrange(2))))
        return generator.choice((number, number, jet, Name(generator.choice(("x", "t", "a", "k_1"))), Constant("pi")))
    first, second, third = (random_tree(generator, depth - 1) for _ in range(3))
    exponent = Number(Fraction(generator.choice((-2, -1, -1, 1, 3)), generator.choice((1, 1, 2))))
    return generator.choice(
        (
            Sum((first, second, third)),
            Sum((first, second)),
            Product((first, second, third)),
            Product((first, Power(second, exponent))),
            Power(first, exponent),
            Power(Name("a"), second),
            Call(generator.choice(("sin", "exp")), (first,)),
            Arbitrary("p", (first,), (generator.randrange(3),)),
            Arbitrary("q", (first, second), (generator.randrange(2), generator.randrange(2))),
            Diff(Product((first, Jet("u"))), ("x",)),
        )
    )


def value(tree):
    """Evaluate with some fixed function in place of each call and derivative, away from branch cuts."""
    if isinstance(tree, Number):
        return complex(tree.value)
    if isinstance(tree, Name | Jet | Constant):
        generator = random.Random(repr(tree))
        return complex(generator.uniform(0.5, 1), generator.uniform(0.1, 0.3))
    if isinstance(tree, Sum):
        return sum(map(value, tree.terms))
    if isinstance(tree, Product):
        return value(tree.factors[0]) * (value(Product(tree.factors[1:])) if tree.factors[1:] else 1)
    if isinstance(tree, Power):
        base = value(tree.base)
        return complex(base.real, base.imag if abs(base.imag) > 1e-12 * abs(base) else 0.0) ** value(tree.exponent)
    if isinstance(tree, Diff):
        return value(tree.operand) * value(Name("x")) ** len(tree.variables)
    head = value(Name(tree.name + str(getattr(tree, "orders", ""))))
    return head + sum(value(argument) * head**index for index, argument in enumerate(tree.arguments))


@pytest.mark.parametrize("seed", range(5))
def test_printing_then_parsing_keeps_the_value(seed):
    generator = random.Random(seed)
    compared = 0
    for _ in range(200):
        tree = random_tree(generator, 3)
        text = to_text(tree)
        latex_text = to_latex(tree)
        assert latex_text.count("{") == latex_text.count("}")
        try:
            expected = value(tree)
        except (ZeroDivisionError, OverflowError):
            continue
        # The reader turns diff(u, x) into a jet and exp(1)^a into exp(a), which `value` does not follow.
        if "exp(1)" in text or any(isinstance(part, Diff) and is_jet(part.operand) for part in walk(tree)):
            continue
        assert value(read(text)) == pytest.approx(expected, rel=1e-7, abs=1e-7), text
        compared += 1
    assert compared > 150


def test_random_text_is_read_or_refused():
    generator = random.Random(0)
    pieces = "u y x t f e I D d u_x u_t y' _ _x ' ( ( ) ) [ ] { } | + - * / ^ = , ; 0 2 .5 sin diff log dy/dx ² α ∂ √"
    pieces = [*pieces.split(), " ", "\n", r"\frac", r"\partial_x", r"\dot", "f(u)", "u(x,t)", "integrate", "\\"]
    for _ in range(20000):
        text = generator.choice(("", "u_t = ", "y'' + ")) + "".join(
            generator.choices(pieces, k=generator.randint(1, 6))
        )
        try:
            system = read_system(text)
        except InputError:
            continue
        for tree in system.equations:
            read_formula(to_text(tree), system.scope)


CALLS = [f"{name}({', '.join(('x', 'a', 'b')[:count])})" for name, count in ARITY.items()]
OTHERS = ["hypergeometric([1, a], [b], x)", "f''(x*t)*g_x(x, t)", "integrate(f(x), x)", "I*pi*exp(1)/3", "lambda^D"]


@pytest.mark.parametrize("text", CALLS + OTHERS)
def test_sage_and_sympy_round_trips(text):
    expression = to_symbolic(read(text))
    for tree in (from_symbolic(expression), from_sympy(to_sympy(read(text)))):
        assert (to_symbolic(tree) - expression).is_trivial_zero() or str(to_symbolic(tree)) == str(expression)
    assert to_latex(read(text))


def test_jets():
    x, theta, t = map(symbol, SCOPE.independent)
    u = function("u")(x, theta, t)
    assert (to_symbolic(read("diff(u^2, x) + u_xt"), SCOPE) - diff(u**2, x) - diff(u, x, t)).is_trivial_zero()
    assert str(to_symbolic(read("diff(x*diff(2*u, t), x)"))) == str(2 * x * symbol("u_xt") + 2 * symbol("u_t"))


def test_symbols():
    for name in ("lambda", "D", "I", "e"):
        assert from_symbolic(pickle.loads(pickle.dumps(symbol(name)))) == Name(name)
    positive = SR.var("kept_positive", domain="positive")
    assert symbol("kept_positive").is_positive()
    (positive > 0).forget()


@pytest.mark.parametrize("z", [0.3, 2.9, 17, 1.5 + 2.25 * I])
def test_weierstrass_against_pari(z):
    field = ComplexField(200)
    z = field(z)
    expected = pari.ellinit([-1, -1 / field(4).real()], precision=256).ellwp(pari(z), flag=1, precision=256)
    for special, exact in zip((weierstrass_p, weierstrass_p_prime), expected):
        assert abs(field(special(z, 4, 1)) / field(exact.sage()) - 1) < 1e-50


def test_weierstrass():
    x = symbol("x")
    p = weierstrass_p(x, 4, 1)
    assert (p.diff(x, 2) - 6 * p**2 + 2).is_trivial_zero()
    assert latex(p) == r"\wp\left(x; 4, 1\right)"
    assert abs(p(x=2).n() - float(p(x=2))) < 1e-12
    assert abs(CC(weierstrass_p(9.0, 12, -8)) - 1 - 3 / (CC(3).sqrt() * 9).sinh() ** 2) < 1e-14


def test_a_fresh_process_unpickles_and_reads_without_sympy():
    program = (
        "import sys, pickle, sage_symmetry.formulas.input.reading as reading; reading.read_system('u_t = u_xx');"
        "print('sympy' in sys.modules, pickle.loads(sys.stdin.buffer.read()).diff())"
    )
    data = pickle.dumps(weierstrass_p(symbol("x"), 4, 1))
    done = subprocess.run(
        [sys.executable, "-c", program], input=data, capture_output=True, cwd=Path(__file__).parent.parent, check=True
    )
    assert done.stdout.decode().strip() == "False weierstrass_p_prime(x, 4, 1)"
