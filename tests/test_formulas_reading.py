"""Reading equations: notation, inference of variables, and refusals."""

import time
import tomllib
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from sage.all import GF, QQ, RR, SR, ZZ, I, QQbar, QuadraticField, airy_ai, diff, exp, floor, gamma
from sage.symbolic.function_factory import function

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import (
    read_declarations,
    read_formula,
    read_system,
    variable_name,
    variable_names,
)
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Jet, Name, Product, Scope, Sum

ROOT = Path(__file__).parent.parent
x, t, a = SR.var("x t a")
u, v, k = (function(name)(x, t) for name in "uvk")
f = function("f")


def shown(system):
    return "; ".join(map(to_text, system.equations))


def variables(system):
    return f"{' '.join(system.dependent)} of {' '.join(system.independent)}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u_t + 2u u_x == u_{xx};", "u_t + 2*u*u_x - u_xx"),
        ("u_t = u**2*u_{x,x} - 0.25u + 1e-2", "u_t - u^2*u_xx + u/4 - 1/100"),
        ("u _t = u_ x + u_{ t x }", "u_t - u_x - u_xt"),
        ("u_t + (u^2/2)_x", "u_t + diff(u^2/2, x)"),
        ("u_t + 6uu_x + ku_xxx", "u_t + 6*u*u_x + k*u_xxx"),
        ("u_t + 2u(1-u)^2 + x(x+1)u_x", "u_t + 2*u*(1 - u)^2 + x*(x + 1)*u_x"),
        ("u_t + u^n(1-u) + u^2u_x", "u_t + u^n*(1 - u) + u^2*u_x"),
        ("u_t + u_xe^u + xe^x + xsin(x)", "u_t + u_x*exp(u) + x*exp(x) + x*sin(x)"),
        ("u_t + (uv)_x; v_t + u(uv)_x", "u_t + diff(u*v, x); v_t + u*diff(u*v, x)"),
        ("u_t + nu(u_xx + u_yy)", "u_t + nu*(u_xx + u_yy)"),
        ("u_t + a(u + 1) + a*u_x", "u_t + a*(u + 1) + a*u_x"),
        ("x'' - mu(1 - x^2)*x' + x", "x_tt - mu*(1 - x^2)*x_t + x"),
        ("u_t + r(1 - u)u", "u_t + r*(1 - u)*u"),
        ("u_t + f(u + 1)*u_x", "u_t + f(u + 1)*u_x"),
        ("u_t + f(u)u_xx + f'*u_x + f_uu", "u_t + f(u)*u_xx + f'(u)*u_x + f''(u)"),
        ("u_t + f_u(x, u) + D[0,1](g)(u, u_x)", "u_t + f_u(x, u) + D[0, 1](g)(u, u_x)"),
        ("diff(u(x,t), t) + diff(u, x, 2) + diff(u, t, x) + Derivative(u, (x, 3))", "u_t + u_xx + u_xt + u_xxx"),
        ("u_t + D[0](f)(u(x,t))*u_x(x,t) + diff(f(u), u)", "u_t + f'(u)*u_x + f'(u)"),
        ("∂u/∂t − ν·∂²u/∂x² + λu²", "u_t - nu*u_xx + lambda*u^2"),
        (r"\frac{\partial u}{\partial t} + \alpha \frac{\partial^2 u}{\partial x \partial t}", "u_t + alpha*u_xt"),
        (r"$u_t + \frac12 \sin u \cdot \left(\sqrt{u_x}\right)$", "u_t + sin(u)*sqrt(u_x)/2"),
        (r"\partial_t u + \partial_x(u^{n+1}) + u_{\theta\theta}", "u_t + diff(u^(n + 1), x) + u_{theta theta}"),
        (r"\ddot x + \omega_0^2 x", "x_tt + omega_0^2*x"),
        ("d^2y/dx^2 + (dy/dx)^2 + e^{-x} + y^{(4)}", "y_xx + y_x^2 + exp(-x) + y_xxxx"),
        ("x^2y'' + xy' + ay' + by", "x^2*y_xx + x*y_x + a*y_x + b*y"),
        ("U_T + SIN(U) + Ln[U] + artanh(U) + sin^2(U)", "U_T + sin(U) + log(U) + arctanh(U) + sin(U)^2"),
        ("I*u_t + |u|^2u + log(u, 2) + 2^-1", "I*u_t + abs(u)^2*u + log(u)/log(2) + 1/2"),
        ("u_t + gamma*beta*lambda*D*E*N", "u_t + gamma*beta*lambda*D*E*N"),
        ("y' + hypergeometric([1, 1], [3/2], x)", "y_x + hypergeometric([1, 1], [3/2], x)"),
        ("u_t = v_x\n\n-v_t = u_x\n  - u\n  + v", "u_t - v_x; -v_t - u_x + u - v"),
        ("u_t = -u^2^3/-2", "u_t - u^8/2"),
    ],
)
def test_notation(text, expected):
    assert shown(read_system(text)) == expected


@pytest.mark.parametrize(
    ("equations", "expected", "noted"),
    [
        ("u_t = u_xx + u_yy", "u of x y t", False),
        ("y'' + y", "y of x", True),
        ("x'' + x", "x of t", True),
        ("y'' + t*y", "y of t", True),
        ("x' = y, y' = -x", "x y of t", True),
        ("y'(t) = y(t)", "y of t", False),
        ("y_x = x*y", "y of x", False),
        ("y''(x) + p(x)*y(x)", "y of x", False),
        ("y''(x) + p'(x)*y(x)", "y of x", True),
        ("q'' + V'(q)", "q of x", True),
        ("(x*y)' = 1", "y of x", True),
        ("u_t = V'(t)*u_xx", "u of x t", False),
        ("u_t = diff(k(x, t)*u_x, x)", "u of x t", True),
        ("v_t = (u^2/2)_x", "u v of x t", True),
        ("v_t = u*u_x", "u v of x t", True),
        ("u_x = v; u_t = v^2", "u v of x t", True),
        ("u_t = k_1*u_xx + c_0 + u_0", "u of x t", False),
        ("u_t = D_u*u_xx + c_p*u/u_max", "u of x t", True),
        ("u_t = u_rr + u_{r theta}", "u of r theta t", False),
        ("u_x1x2 = u", "u of x1 x2", False),
        ("u_1_t = u_{2x}; u_{2,t} = u_1x", "u_1 u_2 of x t", False),
        ("V_t + S^2*V_SS", "V of S t", False),
        ("S_t = -b*S*I; I_t = b*S*I", "I S of t", False),
        ("u_t = x*u", "u of t", True),
        ("u_t = a(u + 1)*u_x", "u of x t", True),
        ("u_t = u_x/2u", "u of x t", True),
        ("i*u_t = u_xx", "u of x t", True),
        ("u_t = e*u_xx", "u of x t", True),
        (diff(u, t) == diff(f(u) * diff(u, x), x), "u of x t", False),
        (diff(u, t) == diff(k * diff(u, x), x), "u of x t", True),
        (diff(u, t) == diff(f(t), t) * diff(u, x), "u of x t", False),
        (diff(u, t) == u, "u of x t", False),
        ([diff(u, t) == diff(k, x), diff(k, t) - diff(u, x, 2)], "k u of x t", False),
        (SR.var("u_t") == SR.var("u") * SR.var("u_xx"), "u of x t", False),
    ],
    ids=str,
)
def test_inference(equations, expected, noted):
    system = read_system(equations)
    assert variables(system) == expected
    assert bool(system.notes) == noted, system.notes


def test_given_variables():
    system = read_system("v_t = c_p*u_xx + e*k_x; u_t = v", [t, "x"], [v, function("u")], "c_p != 1", "e k_x")
    assert variables(system) == "v u of t x"
    assert system.parameters == ("c_p", "e", "k_x")
    assert to_text(system.nonzero[0]) == "c_p - 1"
    assert variables(read_system("u_t = c_p*u", dependent="u(x, t)")) == "u of x t"
    assert read_system(diff(u, t) - f(u), nonzero=[f(u), a != 1]).parameters == ("a",)


def test_sage_and_sympy_agree_with_text():
    expected = to_symbolic(read_system("u_t = f'(u)*u_x^2 + f(u)*u_xx + airy_ai(x)*exp(u)/2").equations[0])
    X, T = sympy.symbols("x t")
    U, F = sympy.Function("u")(X, T), sympy.Function("f")
    for equation in (
        diff(u, t) == diff(f(u) * diff(u, x), x) + 0.5 * airy_ai(x) * exp(u),
        sympy.Eq(U.diff(T), (F(U) * U.diff(X)).diff(X) + 0.5 * sympy.airyai(X) * sympy.exp(U)),
    ):
        assert (to_symbolic(read_system(equation).equations[0]) - expected).expand().is_trivial_zero()


def test_differential_polynomials_bring_their_variables():
    class Polynomial:
        def _tree_(self):
            return Sum((Jet("v", ("t",)), Product((Name("e"), Jet("p", ("x",)), Jet("u")))))

        def _scope_(self):
            return Scope(("t", "x"), {"v": ("t", "x"), "u": ("t", "x"), "p": ("x",)}, ("e",))

    system = read_system(Polynomial())
    assert (variables(system), shown(system)) == ("v u of t x", "v_t + e*p'(x)*u")


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("", "empty"),
        ([], "empty"),
        (["u_t = u", " "], "equation 2 is empty"),
        ("u_t = (u_xx", r"nothing closes the '\(' at column 7"),
        ("u_t = u_xx)", "nothing opens .* column 11"),
        ("u_t = u = 1", "second '=' at column 9"),
        ("u_t = u\nv_t >= v", "inequality at line 2, column 5"),
        (diff(u, t) < 1, "inequality"),
        ("u_t =", "missing at the end"),
        ("u_t = u *", "missing at the end"),
        ("u + 1", "no derivative"),
        (u == 1, "no derivative"),
        ("u_t = u; a = 1", "no dependent variable"),
        ("u_t = u/(1 - 1)", "division by zero at column 8"),
        ("u_t = 0^-1", "division by zero"),
        ("__import__('os')", "column 1"),
        ("u_t = os.system(1)", "not code"),
        ("u_t = u if x else 1", "not code"),
        ("u_t = 0,5*u", "decimals"),
        ("u_t = floor(u)", "floor is not supported"),
        (diff(u, t) == floor(u), "floor is not supported"),
        (diff(u, t) == gamma(u), "gamma is not supported"),
        ("u_t = sin(u, x)", "takes 1 argument"),
        ("u_t = sinu", r"write sin\(u\)"),
        ("u_t = sin u u_x", "add brackets"),
        ("u_t = sin^-1(u)", "power of sin"),
        ("u_t = uxx", "write u_xx"),
        ("u_t = e^2x", "add brackets"),
        ("u_t = D_x(u^2)", "parameters="),
        ("u_t = u_x + u'", "one variable"),
        ("u_t = f(u) + f(x, u)", "numbers of arguments"),
        ("u_t(x, t) = u(t, x)", "other arguments"),
        ("u_t = u_x(0, t)", "other arguments"),
        ("y'(x) = y(x - 1)", "other arguments"),
        ("y' = x*t", "pass independent="),
        ("u_t = diff(g*h^2, x)", "pass dependent="),
        (r"u_t = \aleph u", "unknown LaTeX command"),
        (True, "compared its sides"),
        ({"u": 1}, "dictionary"),
        (object(), "cannot read"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else type(value).__name__,
)
def test_bad_input(equations, message):
    with pytest.raises(InputError) as caught:
        read_system(equations)
    assert caught.match(f"^.*{message}")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"independent": "t", "dependent": "u v"}, "cannot read u_x as a derivative"),
        ({"dependent": "u"}, "v_x is a derivative of v"),
        ({"independent": "x, x"}, "twice"),
        ({"independent": "x t", "dependent": "x"}, "both"),
        ({"independent": [x + 1]}, "not a variable"),
        ({"independent": "x t", "dependent": "u, v(x)"}, "must depend on all"),
        ({"nonzero": [0]}, "zero"),
    ],
)
def test_bad_keywords(keywords, message):
    with pytest.raises(InputError, match=message):
        read_system("u_t = u_x + v_x", **keywords)


@pytest.mark.parametrize(
    "right",
    [
        "u+" * 200_000 + "u",
        "(" * 5000 + "u" + ")" * 5000,
        "sin " * 5000 + "u",
        "u^" * 5000 + "u",
        "u_" + "x" * 60,
        "u" + "'" * 5000,
        "diff(u, x, 1000000000000)",
        "diff(diff(u^2, x, 40)*u, x, 40)",
        "9^9^9",
        "u^(10^9)",
        "(2^5000)^5000",
        "*".join(["10^1000"] * 5000),
        "1e999999999",
        "1" * 5000,
    ],
    ids=lambda text: text[:12],
)
def test_limits_refuse_quickly(right):
    start = time.process_time()
    with pytest.raises(InputError, match="limit|more than"):
        read_system("u_t = " + right if "'" not in right else right)
    assert time.process_time() - start < 2


SCOPE = Scope(("x", "t", "u"), {"xi": ("x", "t", "u"), "f": ("u",), "G": ("x", "t")})


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("xi_ux + f''(u) + f_u + f' + f(u)", "xi_xu + f_uu + f_u + f_u + f"),
        ("diff(G(x, t), t, x) + G_u + diff(f, x)", "G_xt"),
        ("G(x + 1) = xu", "G*(x + 1) - x*u"),
        ("integrate(h(x), x)", "integrate(h(x), x)"),
        (SR.var("xi_tx") * diff(f(SR.var("u"))), "xi_xt*f_u"),
        (3, "3"),
        (ZZ(3), "3"),
        (QQ(1) / 3, "1/3"),
        (Fraction(1, 3), "1/3"),
        (0.1, "1/10"),
        (RR("1e-20"), "1/100000000000000000000"),
        (1.5j, "3*I/2"),
        (1 - QuadraticField(2).gen(), "1 - sqrt(2)"),
        (QQbar(3).sqrt(), "sqrt(3)"),
        (1 / QQ["x"].gen() ** 2, "1/x^2"),
        (QQ["x, t"].gen(1) * 2, "2*t"),
    ],
    ids=str,
)
def test_formula(value, expected):
    assert to_symbolic(read_formula(value, SCOPE)) - to_symbolic(read_formula(expected, SCOPE)) == 0
    if isinstance(value, str):
        assert to_text(read_formula(value, SCOPE)) == expected


@pytest.mark.parametrize(
    "value", ["f(x)", "f(u + 1)", "G(x, u)", "xi_y", "eta_x", "x; t", "", "x/2t", float("nan"), GF(5)(2), None]
)
def test_bad_formula(value):
    with pytest.raises(InputError):
        read_formula(value, SCOPE)


def test_closed_scope():
    scope = Scope(("x",), {"y": ("x",)}, ("a", "e"), ("g",))
    assert to_text(read_formula("a(x + 1)*e^x*g(x + 1)", scope)) == "a*(x + 1)*e^x*g(x + 1)"
    for text in ("b*y", "h(x)", "a(x)"):
        with pytest.raises(InputError, match="unknown|no function"):
            read_formula(text, scope)


def test_names():
    assert [variable_name(value) for value in ("α", x, u, f, sympy.Symbol("z"))] == ["alpha", "x", "u", "f", "z"]
    assert variable_names("x, t u") == variable_names([x, "t", u]) == ("x", "t", "u")
    assert read_declarations("xi, f(u), G(x, t)") == [("xi", None), ("f", ("u",)), ("G", ("x", "t"))]


def entries():
    for path in (*ROOT.glob("tests/data/published/*.toml"), *ROOT.glob("benchmarks/*classical.toml")):
        data = tomllib.loads(path.read_text())
        yield from data.get("result") or data.get("problem", ())


def strings(value):
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from strings(item)


def test_published_equations_need_no_keywords():
    for entry in entries():
        given = read_system(entry["equations"], entry["independent"], entry["dependent"])
        inferred = read_system(entry["equations"])
        assert given.equations == inferred.equations, entry["id"]
        assert set(given.dependent) == set(inferred.dependent), entry["id"]
        assert given.notes == inferred.notes == (), entry["id"]


def test_published_formulas():
    """Each prints back as it was read, and those in plain names have the value that Sage's own parser gives."""
    for entry in entries():
        names = (*entry["independent"], *entry["dependent"])
        unknowns = dict.fromkeys(strings(entry.get("infinitesimals")), names)
        new = tuple(entry.get("similarity", ()))
        for keys, scope in (
            (("generator", "witness", "solution", "ansatz", "similarity"), Scope(names + new)),
            (("determining", "consequence", "components", "assuming", "nonzero"), Scope(names, unknowns)),
            (("reduced",), Scope(new, dict.fromkeys("wUV", new))),
        ):
            for text in strings([entry.get(key) for key in keys]):
                tree = read_formula(text, scope)
                value = to_symbolic(tree)
                assert_same(to_symbolic(read_formula(to_text(tree), scope)), value, text)
                if "generator" in keys and not any(mark in text for mark in ("'", "[", "diff", "weierstrass")):
                    # Once anything has made a symbol named I, that is what SR("I") gives.
                    assert_same(SR(text).subs({SR.symbol("I"): I}), value, text)


def assert_same(first, second, text):
    assert (first - second).is_trivial_zero() or (first - second).expand().is_trivial_zero(), text
