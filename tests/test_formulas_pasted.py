"""What people paste from papers, lists, Mathematica and Maple is read as they mean it, or refused with advice."""

import pickle

import pytest
import sympy
from sage.all import QQ, SR, diff
from sage.symbolic.function_factory import function

from sage_symmetry import DifferentialPolynomialRing, DifferentialSystem
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.assignments import read_assignments, read_vector_field
from sage_symmetry.formulas.input.files import placed, read_lines
from sage_symmetry.formulas.input.reading import read_system
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.tree import Scope

HEAT, BURGERS, WAVES = "u_t - u_xx", "u_t + u*u_x - u_xx", "u_t - v_x; v_t - u_x"
NLS = "I*psi_t + psi_xx + abs(psi)^2*psi"
SCOPE = Scope(("x", "t"), {"u": ("x", "t")})
x, t = SR.var("x t")


def shown(equations, *arguments, **keywords):
    return "; ".join(map(to_text, read_system(equations, *arguments, **keywords).equations))


MATHEMATICA = [
    ("y'[x] == y[x]^2", "y_x - y^2"),
    ("u_t = f[u] + K[u] u_xx", "u_t - f(u) - K(u)*u_xx"),
    ("u_t = a[1]*u_xx + a[0]*u^2", "u_t - a_1*u_xx - a_0*u^2"),
    ("D[u[x,t],t] == D[u[x,t],{x,2}]", HEAT),
    ("In[3]:= pde = Derivative[0,1][u][x,t] == (u^(2,0))[x,t]; (* heat *)", HEAT),
    ("D[u[x,t],t] == D[v[x,t],x] && D[v[x,t],t] == D[u[x,t],x]", WAVES),
    ("{\n x'[t] == y[t],\n y'[t] == -x[t]\n}", "x_t - y; y_t + x"),
    (r"\[Theta]''[t] + \[Omega]^2 Sin[\[Theta][t]] == 0", "theta_tt + omega^2*sin(theta)"),
    ("y'[x] == E^x (1 + y[x]) + a(x + 1) + 2*^-1 Pi", "y_x - exp(x)*(1 + y) - a*(x + 1) - pi/5"),
    ("y'[x] == Log[2, x] + ArcTan[x, y[x]] + ProductLog[x]", "y_x - log(x)/log(2) - arctan2(y, x) - lambert_w(x)"),
    ("Subscript[x, 1]'[t] == Subscript[k, 2] Subscript[x, 1][t]", "x_1_t - k_2*x_1"),
    ("D[u[x,y,t],t] == Laplacian[u[x,y,t],{x,y}]", "u_t - u_xx - u_yy"),
    ("u_t == a[1]*u_xx + f(u + 1)", "u_t - a_1*u_xx - f(u + 1)"),
]
MAPLE = [
    ("diff(y(x),x,x) = D(y)(x) + sin(Pi*x)", "y_xx - y_x - sin(pi*x)"),
    ("> pde := diff(u(x,t),t) = Diff(u(x,t),x$2):", HEAT),
    ("D[2](u)(x,t) = D[1,1](u)(x,t)", HEAT),
    ("D[1](u)(x,t) = D[0,0](u)(x,t)", HEAT),
    ("(D@@2)(y)(x) + ((D@@3)(y))(x) + D(f)(y(x))", "y_xx + y_xxx + f'(y)"),
    ("sys := {diff(u(x,t),t) = diff(v(x,t),x), diff(v(x,t),t) = diff(u(x,t),x)};", WAVES),
    ("e1 := diff(x(t),t) = y(t): e2 := diff(y(t),t) = -x(t):", "x_t - y; y_t + x"),
    ("diff(y(x),x) = _C1*JacobiSN(x,k) + log[2](x)", "y_x - C1*jacobi_sn(x, k^2) - log(x)/log(2)"),
    ("u_t = D(u)(u_xx + u_yy)", "u_t - D(u)*(u_xx + u_yy)"),
    ("y' = D[0](WeierstrassP)(x, 4, 1)", "y_x - diff(weierstrass_p(x, 4, 1), x)"),
]
LATEX = [
    (
        r"\begin{align} u_t &= v_x, \label{a:1} \\ v_t &= 2u_x \nonumber \\ &\quad - u_x. \tag{2} \end{align}",
        "u_t - v_x; v_t - 2*u_x + u_x",
    ),
    ("\\begin{equation}\nu_t + u\nu_x\n- u_{xx} = 0 \\,. % Burgers\n\\end{equation}", BURGERS),
    (r"\left\{\begin{array}{ll} u_t = v_x, \\[2mm] v_t = u_x \end{array}\right.", WAVES),
    (r"\begin{eqnarray} && u_t = v_x \\ && v_t = \\ && u_x \end{eqnarray}", WAVES),
    (r"$u_t = v_x$ and $v_t = u_x$.", WAVES),
    (r"u_t = v_x \qquad v_t = u_x \qquad (1)", WAVES),
    (r"\partial^2_t u = \partial_{xx}^2 u + \partial_xu", "u_tt - u_xx - u_x"),
    (r"(\partial_t - \partial_x^2) u", HEAT),
    (r"\left(x\frac{d}{dx}\right)^2 y = y", "x*diff(x*y_x, x) - y"),
    (r"\ddot\theta + \sin\theta", "theta_tt + sin(theta)"),
    (
        r"\frac{{\rm d}^2 y}{{\rm d} x^2} + \frac{\mathrm{d}(x y)}{\mathrm{d}x} + {dy \over dx}",
        "y_xx + diff(x*y, x) + y_x",
    ),
    (r"\frac{\partial}{\partial t} u{\left(x,t \right)} = f{\left(u{\left(x,t \right)} \right)}", "u_t - f(u)"),
    (r"u_t + c_0u_{xx} + \alpha_1xu = 0,", "u_t + c_0*u_xx + alpha_1*x*u"),
    (r"V_t + rS\frac{\partial V}{\partial S} = rV", "V_t + r*S*V_S - r*V"),
    (r"{\displaystyle {\frac {\partial u}{\partial t}}={\frac {\partial ^{2}u}{\partial x^{2}}}.}", HEAT),
    (r"{\frac {\rm d}{{\rm d}x}}y \left( x \right) = y^{iv} + y_{x}{}^{2}", "y_x - y_xxxx - y_x^2"),
    (r"\pdv{u}{t} = \pdv[2]{u}{x}", HEAT),
    ("u_t + u_{3x} + u u_x", "u_t + u_xxx + u*u_x"),
    ("u_{2t} = u_{4x} + (u^2)_{2x}", "u_tt - u_xxxx - diff(u^2, x, x)"),
    ("u_{1t} = u_{2x}, u_{2t} = u_{1x}", "u_1_t - u_2_x; u_2_t - u_1_x"),
    (r"u_t + a(u^2)_x + \beta \left(u u_x\right)", "u_t + a*diff(u^2, x) + beta*u*u_x"),
    (r"u_t = u^2_x + u_xu_{xx} + \frac{u}2", "u_t - u_x^2 - u_x*u_xx - u/2"),
    (r"u_t = \nu[u_{xx} + u] + \left[u^2\right]_x", "u_t - nu*(u_xx + u) - diff(u^2, x)"),
    (r"\frac{dC_A}{dt} = -k C_A", "C_A_t + k*C_A"),
    (r"\dot\theta = \Delta - \Pi", "theta_t - Delta + Pi"),
]
LISTS = [
    ("u_t = u_xx + u*(1-u)   (3)", "u_t - u_xx - u*(1 - u)"),
    ("u_t = u_xx.", HEAT),
    ("2. u_t + u*u_x = u_xx", BURGERS),
    ("Burgers: u_t + u*u_x = u_xx  (viscous)", BURGERS),
    ("(a) u_t = v_x\n(b) v_t = u_x", WAVES),
    ("1) u_t = v_x; 2) v_t = u_x", WAVES),
    ("u_t = v_x, (1)\nv_t = u_x. (2)", WAVES),
    ("- u_t = v_x\n- v_t = u_x", WAVES),
    ("• u_t = v_x\n• v_t = u_x", WAVES),
    ("- u_t = u_xx", "-u_t - u_xx"),
    ("u_t + u*u_x\n - u_xx = 0", BURGERS),
    ("u_t +\nu*u_x =\nu_xx", BURGERS),
    ("(0.5) u_t = u_xx", "u_t/2 - u_xx"),
    ("v_t = u_x\nu_t = v_x", "v_t - u_x; u_t - v_x"),
    ("u_t = a\n* u_xx + sin (2)", "u_t - a*u_xx - sin(2)"),
    ("ẍ + ẋ + ½x", "x_tt + x_t + x/2"),
    ("∂ₜu = ∂ₓ²u", HEAT),
    ("Eq(Derivative(u(x, t), t), u(x, t).diff(x, 2))", HEAT),
]
COMPLEX = [
    ("i psi_t + psi_xx + |psi|^2 psi = 0", NLS),
    (r"\mathrm{i}\psi_t + \psi_{xx} + \lvert\psi\rvert^2\psi", NLS),
    (r"I D[\[Psi][x,t],t] + D[\[Psi][x,t],x,x] + Abs[\[Psi][x,t]]^2 \[Psi][x,t] == 0", NLS),
    (r"iq_t + q^2\bar q + \bar{q}_x", "I*q_t + q^2*conjugate(q) + conjugate(q_x)"),
    (r"q_t + q^*_x + q^{*2} + \overline{q q_x}", "q_t + conjugate(q_x) + conjugate(q)^2 + conjugate(q*q_x)"),
    (r"u_t = Re(u) + Im[u] + \Re u + Conjugate[u]", "u_t - real(u) - imag(u) - real(u) - conjugate(u)"),
    ("A_t = (1 + ib)A_{xx} + e^{ikx}|A|", "A_t - (1 + I*b)*A_xx - exp(I*k*x)*abs(A)"),
    ("Re(u_t + u*u_x) = u_xx", "Re*(u_t + u*u_x) - u_xx"),
    ("u_t = i*u_xx", "u_t - i*u_xx"),
]


@pytest.mark.parametrize(("text", "expected"), MATHEMATICA + MAPLE + LATEX + LISTS + COMPLEX)
def test_reading(text, expected):
    assert shown(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u_t = Δu + u^2", "u_t - u_xx - u_yy - u^2"),
        (r"u_t = \nabla^2 u", "u_t - u_xx - u_yy"),
        (r"u_t = \Delta u^m", "u_t - diff(u^m, x, x) - diff(u^m, y, y)"),
        (r"u_t = (1 - \Delta) u_t", "u_t - u_t + u_xxt + u_yyt"),
        (r"u_t = \nabla\cdot(D(u)\nabla u)", "u_t - diff(D(u)*u_x, x) - diff(D(u)*u_y, y)"),
        ("u_t = div(u*grad(u))", "u_t - diff(u*u_x, x) - diff(u*u_y, y)"),
        ("u_t = |∇u|^2 + (a, b)·∇u", "u_t - u_x^2 - u_y^2 - a*u_x - b*u_y"),
        ("u_t = ∇u·∇u + laplacian(u, [x])", "u_t - u_x*u_x - u_y*u_y - u_xx"),
        ("I*u_t = |∇u|^2", "I*u_t - abs(u_x)^2 - abs(u_y)^2"),
        ("u_t = Delta*u", "u_t - Delta*u"),
    ],
)
def test_vector_calculus(text, expected):
    assert shown(text, "x y t") == expected


def test_declared_functions_do_not_multiply():
    text = "u_t = mu(1 - u) + K(u_x + 1) + div(u)"
    assert shown(text, parameters="mu(), K(), div()") == "u_t - mu(1 - u) - K(u_x + 1) - div(u)"


def test_declared_names_are_no_notation():
    assert shown("u_t = Δu + i |u| + Pi + Re(u + 1)", parameters="Delta i Pi Re") == (
        "u_t - Delta*u - i*abs(u) - Pi - Re*(u + 1)"
    )


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("2. u_t = u_xx", "2. is a label"),
        ("u_t = u_{3x}", "u_3x is u_xxx"),
        ("u_{2t} = u_{2x}", "derivative of u_2"),
        ("i*u_t = |u|*u_xx", "imaginary unit"),
        ("u_t(x, y, t) = Δu", "taken over x, y"),
        (r"u_t = \bar u", "complex conjugate"),
        ("y' = D[1](f)(x, y)", "from 0"),
    ],
)
def test_guesses_are_noted(text, note):
    assert note in " ".join(read_system(text).notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u_t + u u_x = \nu u_{xx}", "put r before"),
        ("u_t = 2\nu u_{xx}", "put r before"),
        ("u_t = \nu*u_xx", "put r before"),
        ("u_t+u*u_x-\nu*u_xx", "put r before"),
        *((f"u_t = {name} u", "put r before") for name in ("\rho", "\theta", "\tan", "\alpha", "\beta", "\nabla^2")),
        ("u_t = Δu + u^2", "pass independent="),
        (r"u_t = \Delta u", "pass independent="),
        ("u_t(r, t) = Δu", "Cartesian"),
        ("u_t(x, y, t) + u·∇u = 0", "each component"),
        ("u_t(x, y, t) = ∇u ∇u", "dot product"),
        ("u_t(x, y, t) = ∇×u", "curl"),
        (r"u_t = \mathbf{v} u", "each component"),
        (r"u_t = \Delta_\perp u", "laplacian"),
        (r"u_t = \bar{c} u_x", "name of its own"),
        ("u_t = u_xx + u (3)", "label or a factor"),
        ("2.u_t = u_xx", "label or a factor"),
        ("u_t - v_x\n-v_t + u_x", "whether a new equation starts"),
        ("Heat equation\nu_t = u_xx", "with #"),
        ("u_t = u_xx where u", "without words"),
        (r"u_t = u_{xx}, \quad x \in R", "domain"),
        (r"u_t &= a \\ &\quad (u_x + u)", "sign is missing"),
        (r"u_t = u_{xx} \quad u", "sign is missing"),
        (r"u_t = \begin{cases} u & x \\ 0 & y \end{cases}", "by cases"),
        (r"\frac{Du}{Dt} = u_{xx}", "derivative by Dt"),
        (r"u_t = \frac{\delta H}{\delta u}", "variational"),
        (r"u_t = \partial_x^{-1} u", "power of an operator"),
        (r"u_t = \partial_1 u", "cannot read this derivative"),
        (r"\frac{d}{dx} p(x) \frac{d}{dx} y", "add brackets"),
        ("D_t u = D_x^2 u", "operator or a factor"),
        ("u_t = pi(x)*Pi", "both as a constant"),
        ("u_t = sgn u", "not supported"),
        ("u_t = u_x + f(u)(x)", "argument or a factor"),
        ("u_t = diff(u, xx)", "write x, x"),
        ("diff(u(x,t),t) = D[1,1](u)(x,t)", "from 1 in Maple"),
        ("m := u - u_xx; m_t + u*m_x = 0", "defined here"),
        ("DSolve[y'[x] == y[x], y, x]", "equations alone"),
        ("{y'[x] == y[x], y[0] == 1}", "fixed point"),
        ("y'[x] == UnitStep[x]", "not supported"),
        ("D[u[x,t],t] == D[u[x,t],{x,n}]", "number for the order"),
        ("u_t = u^9000*u^9000*u^9000*u^9000*u_xx", "degree above the limit"),
        ("u_t = sin((1 + u^9000)^4)", "degree above the limit"),
        ("u_t = (∂_x + ∂_y + ∂_z)^40 u", "more than the limit"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_system(text)


def test_complex_parts_are_typeset():
    tree = read_system("u_t + conjugate(u_x)^2 + real(u)").equations[0]
    assert to_latex(tree) == r"u_{t} + \overline{u_{x}}^{2} + \operatorname{Re}(u)"


@pytest.mark.parametrize("name", ["c_p", "k_B", "omega_n", "v_x", "D_xx", "k_t", "T_c", "x_c", "Pi", "Delta", "dx"])
def test_symbols_are_what_they_are(name):
    field = function("T")(x, t)
    in_sage = DifferentialSystem(SR.symbol(name) * diff(field, t) == diff(field, x, 2))
    X, T = sympy.symbols("x t")
    field = sympy.Function("T")(X, T)
    in_sympy = DifferentialSystem(sympy.Eq(sympy.Symbol(name) * field.diff(T), field.diff(X, 2)))
    for system in (in_sage, in_sympy, pickle.loads(pickle.dumps(in_sage))):
        assert str(system).splitlines()[0] == f"Differential system for T(x, t) with parameter {name}:"


def test_a_symbol_named_like_a_derivative_is_refused():
    speed = function("v")(t)
    with pytest.raises(InputError, match="rename it"):
        read_system(diff(speed, t) == 1 - speed**2 / SR.symbol("v_t") ** 2)


@pytest.mark.parametrize("text", ["c_p*u_t = (K(u)*u_x)_x", "q_t = (a(x)*q_x)_x", "y' = f'(x)*y", "x'' + V'(x)"])
def test_own_expressions_go_back_in(text):
    system = DifferentialSystem(text)
    again = DifferentialSystem(SR(system.equations()[0]))
    assert again.dependent_variables() == system.dependent_variables()
    assert str(again.equations()) == str(system.equations())


@pytest.mark.parametrize(
    "text", ["2*t*d/dx - x*u*d/du", "X = 2t∂_x - xu∂_u", r"2 t \, \partial_{x} - x u \frac{\partial}{\partial u}"]
)
def test_vector_fields(text):
    assert {name: to_text(tree) for name, tree in read_vector_field(text, SCOPE).items()} == {"x": "2*t", "u": "-x*u"}


@pytest.mark.parametrize("text", ["d/dy", "d/dx + 1", "d^2/dx^2", "d/dx*t", "d/dx; d/du"])
def test_bad_vector_fields(text):
    with pytest.raises(InputError):
        read_vector_field(text, SCOPE)


def test_solutions_as_equations():
    applied = function("u")(x, t)
    for given in ("u = x/t", "x/t", "{{u[x,t] -> x/t}}", "u(x,t) := x/t;", SR.symbol("u") == x / t, [applied == x / t]):
        assert {name: to_text(tree) for name, tree in read_assignments(given, SCOPE).items()} == {"u": "x/t"}
    assert to_text(read_assignments("u = E^x", SCOPE)["u"]) == "exp(x)"
    for given in ("u^2 = x", "u_x = 1", "u = x; u = t"):
        with pytest.raises(InputError):
            read_assignments(given, SCOPE)


def test_an_ideal_clears_denominators():
    ring = DifferentialPolynomialRing(QQ, "y", derivations="x")
    ideal = ring.ideal("y' = 1/(1 + y)")
    assert (tuple(ideal.gens()), tuple(ideal.nonzero())) == ((ring("(1 + y)*y' - 1"),), (ring("1 + y"),))
    assert tuple(ring.ideal("y' = 1/x").gens()) == (ring("y' - 1/x"),)
    assert len(ring.ideal("{y' = y, y'' = 1}").gens()) == 2


def test_a_ring_warns_of_the_sign_that_it_assumes():
    with pytest.warns(UserWarning, match="y is taken as positive"):
        DifferentialPolynomialRing(QQ, "y", derivations="x").ideal("y' = abs(y)")


def lines_of(tmp_path, content):
    path = tmp_path / "system.txt"
    path.write_text(content, encoding="utf-8")
    return read_lines(str(path))


@pytest.mark.parametrize(
    "content",
    [
        "1. u_t = v_x\n2. v_t = u_x\n",
        "- u_t = v_x\n- v_t = u_x\n",
        "u_t = v_x    (1)\n\nv_t =\n  u_x.   (2)\n",
        "\\begin{align}\nu_t &= v_x, \\\\\nv_t &= u_x.\n\\end{align}\n",
        "(* waves *)\n{D[u[x,t],t] == D[v[x,t],x],\n D[v[x,t],t] == D[u[x,t],x]}\n",
    ],
)
def test_files(tmp_path, content):
    assert shown([line.text for line in lines_of(tmp_path, content)]) == WAVES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Burgers' equation\nu_t + u*u_x = u_xx\n", "line 1: .* with #"),
        ("KdV\nu_t + u*u_x = u_xxx\n", "line 1: .* with #"),
        ("- u_t + u*u_x = u_xx\n", "bullet or a minus"),
        ("u_t + u*u_x\n - u_xx = 0\n", "may continue line 1"),
    ],
)
def test_bad_files(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        lines_of(tmp_path, content)


def test_an_error_in_joined_lines_names_its_line(tmp_path):
    lines = lines_of(tmp_path, "# title\nu_t = u_xx +\n\n  u ? 2\n")
    with pytest.raises(InputError) as caught:
        read_system([line.text for line in lines])
    assert "line 4: unexpected character '?' at column 5" in placed(caught.value, lines)
