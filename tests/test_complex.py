import cmath
import os
import pickle
import random

import pytest
from sage.all import SR, I, Infinity, latex, var
from sage.misc.persist import dumps, loads

from sage_symmetry import DifferentialSystem, SymmetryError

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
NLS = "I*psi_t + psi_xx + abs(psi)^2*psi = 0"
DEFOCUSING = "I*psi_t + psi_xx - 2*abs(psi)^2*psi = 0"
DAVEY_STEWARTSON = "I*u_t + u_xx - u_yy + abs(u)^2*u - u*phi_x = 0; phi_xx + phi_yy = 2*(abs(u)^2)_x"
MANAKOV = "I*u_t + u_xx + (abs(u)^2 + abs(v)^2)*u = 0; I*v_t + v_xx + (abs(u)^2 + abs(v)^2)*v = 0"


@pytest.mark.parametrize(
    ("equations", "dimension"),
    [
        (NLS, 5),
        ("i*psi_t + psi_xx + psi^2*conjugate(psi) = 0", 5),
        ("I*psi_t + psi_xx + (real(psi)^2 + imag(psi)^2)^2*psi = 0", 6),
        ("I*psi_t + psi_xx + psi_yy + abs(psi)^2*psi = 0", 9),
        ("I*q_t + q_xx + I*(abs(q)^2*q)_x = 0", 4),
        ("A_t = A + (1 + I*b)*A_xx - (1 + I*c)*abs(A)^2*A", 3),
        (MANAKOV, 8),
        (DAVEY_STEWARTSON, Infinity),
    ],
)
def test_dimensions_and_printed_generators(equations, dimension):
    system = DifferentialSystem(equations)
    algebra = system.symmetries()
    assert algebra.dimension() == system.real_form().symmetries().dimension() == dimension
    assert algebra.is_complete()
    for field in [*algebra.generators(), *(family.generator() for family in algebra.families())]:
        assert "_re" not in str(field) and system.is_symmetry(dict(field.coefficients()))


def test_the_algebra_is_real():
    system = DifferentialSystem(NLS)
    assert system.is_symmetry({"psi": "I*psi"}) and system.is_symmetry("2*t*d/dx + i*x*psi*d/dpsi")
    assert not system.is_symmetry({"psi": "psi"})
    for refused in (lambda: system.vector_field({"x": "I"}), lambda: system.vector_field({"x": 1}) * I):
        with pytest.raises(SymmetryError, match="must be real"):
            refused()


@pytest.mark.parametrize(
    ("equation", "formula", "verdict"),
    [
        (NLS, "sqrt(2)*sech(x)*exp(I*t)", True),
        (NLS, "sqrt(2)*I/x", False),
        (NLS, "sqrt(-2)/x", False),
        (NLS, "sqrt(-2/x^2)", False),
        (NLS, "sqrt(2)*sech(x + I)*exp(I*t)", False),
        (NLS, "sqrt(a)*tanh(sqrt(-a/2)*x)*exp(I*a*t)", False),
        (NLS, "sqrt(2*a)*sech(sqrt(a)*(x - 2*k*t))*exp(I*(k*x + (a - k^2)*t))", True),
        (NLS, "sqrt(2)*(1 - 4*(1 + 4*I*t)/(1 + 4*x^2 + 16*t^2))*exp(2*I*t)", True),
        (DEFOCUSING, "I/x", True),
        ("I*q_t + q_xx + abs(q)*q = 0", "-3/2*sech(x/2)^2*exp(I*t)", True),
        ("I*q_t + q_xx + abs(q)*q = 0", "-6/x^2", False),
        ("I*q_t + q_xx + abs(q)*q = 0", "C*exp(I*C*t)", False),
        ("I*q_t + q_xx + abs(q)*q = 0", "C*exp(I*abs(C)*t)", True),
        ("2*x*y' = conjugate(y)", "I/sqrt(x)", True),
        ("2*x*y' = -conjugate(y)", "sqrt(x)", True),
        ("I*u_t + u_xx = n*u; n = abs(u)^2 - 2*abs(u)^2 + n_x", {"u": "0", "n": "I*exp(x)"}, False),
    ],
)
def test_solutions_are_checked_for_real_variables(equation, formula, verdict):
    assert DifferentialSystem(equation).is_solution(formula) is verdict


def test_roots_have_their_principal_values():
    system = DifferentialSystem("I*q_t + q_xx = 0", complex="q")
    assert system.is_solution("exp(-x^2/(1 + 4*I*t))/sqrt(1 + 4*I*t)") and system.is_solution("erf(x/sqrt(4*I*t))")
    assert not system.is_solution("erf(x/sqrt(-4*I*t))")


@pytest.mark.parametrize(
    ("equations", "title"),
    [
        (DAVEY_STEWARTSON, "real phi(x, y, t), complex u(x, y, t)"),
        ("I*u_t + u_xx + conjugate(u)*v = 0; I*v_t + v_xx + u^2 = 0", "complex u(x, t), complex v(x, t)"),
        ("I*E_t + E_xx = n*E; n_tt - n_xx = (abs(E)^2)_xx", "complex E(x, t), real n(x, t)"),
        ("I*u_t + u_xx = 0", "for u(x, t)"),
        ("u_t = u_xx + abs(u)", "for u(x, t)"),
    ],
)
def test_inference_is_shown(equations, title):
    system = DifferentialSystem(equations)
    assert title in str(system) and title in system._repr_latex_() and title in latex(system)


def test_a_holomorphic_equation_is_complex_only_on_request():
    assert DifferentialSystem("I*y'' = y").symmetries().dimension() == 8
    system = DifferentialSystem("I*y' = y", complex="y")
    assert system.is_symmetry({"y": "abs(y)^2*y"}) and len(system.real_form().dependent_variables()) == 2


@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        ("I*u_t + u_xx + a*u = 0", {"complex": "a"}, r"a \+ I\*b"),
        ("I*u_t + u_xx + conjugate(a)*u = 0", {}, r"a \+ I\*b"),
        ("I*u_t + u_xx + f(u)*abs(u) = 0", {}, "arguments are real"),
        ("I*u_t + u_xx + erf(u)*abs(u) = 0", {}, "not known"),
    ],
)
def test_refusals(equation, options, message):
    with pytest.raises(SymmetryError, match=message):
        DifferentialSystem(equation, **options)


def test_fields_in_complex_form():
    system = DifferentialSystem(NLS)
    boost = system.vector_field({"x": "2*t", "psi": "I*x*psi"})
    x, t, k, psi, psi_x = map(SR.symbol, ("x", "t", "k", "psi", "psi_x"))
    assert boost.bracket({"x": 1}) == {"psi": "-I*psi"} and boost("abs(psi)^2") == 0
    assert boost.prolongation(1)["psi_x"] == I * psi + I * x * psi_x
    assert boost.characteristic()["psi"] == I * x * psi - 2 * t * psi_x
    assert boost.flow("k")["psi"] == psi * (I * k * (x + k * t)).exp()
    assert [boost(invariant) for invariant in boost.invariants()] == [0, 0, 0]
    assert system.is_solution(boost.transform("sqrt(2)*sech(x)*exp(I*t)", "k"))
    assert system.vector_field({"psi": "conjugate(psi)"}).flow("k")["psi"].subs(psi=I) == I * (-k).exp()


def test_classification():
    powers = DifferentialSystem("I*u_t + u_xx + abs(u)^(2*s)*u = 0").classify()
    assert [(str(case.forms()), case.dimension()) for case in powers] == [
        ("[{}]", 5),
        ("[{s: 2}]", 6),
        ("[{s: 0}]", Infinity),
    ]
    cases = DifferentialSystem("I*u_t + u_xx + f(abs(u))*u = 0").classify()
    for formula, dimension in {"abs(u)^2 + abs(u)^4": 4, "log(abs(u))": 5, "abs(u)^4": 6}.items():
        assert [case.dimension() for case in cases if case.matches({"f(abs(u))": formula})] == [dimension]


def test_reductions():
    system = DifferentialSystem(NLS)
    reduction = system.reduce({"x": "2*k", "t": 1, "psi": "I*(1 + k^2)*psi"})
    assert system.is_solution(reduction.lift("sqrt(2)*sech(z)*exp(I*k*z)"))
    assert reduction.system().is_symmetry({"w": "I*w"})
    with pytest.raises(SymmetryError, match="no solution"):
        system.reduce({"t": 1}).lift("sqrt(2)*I/z")
    by_ansatz = system.reduce_by_ansatz("exp(I*(k*x + b*t))*w(z)", {"z": "x - 2*k*t"})
    assert by_ansatz.system().is_solution("sqrt(2*(b + k^2))*sech(sqrt(b + k^2)*z)")
    coupled = DifferentialSystem(MANAKOV)
    lifted = coupled.reduce({"t": 1, "u": "v", "v": "-u"}).lift({"U": "sech(z)", "V": "I*sech(z)"})
    assert coupled.is_solution(lifted)


def residual(formula, coefficient, values):
    """Evaluate ``I*psi_t + psi_xx + coefficient*|psi|^2*psi`` by finite differences, relative to its terms."""
    x, t, step = var("x"), var("t"), 1e-4
    member = formula.subs(values)

    def psi(dx=0.0, dt=0.0):
        return complex(member.subs({x: 0.37 + dx, t: 0.61 + dt}).n())

    terms = [
        1j * (psi(dt=step) - psi(dt=-step)) / (2 * step),
        (psi(dx=step) - 2 * psi() + psi(dx=-step)) / step**2,
        coefficient * abs(psi()) ** 2 * psi(),
    ]
    return abs(sum(terms)) / (1 + sum(map(abs, terms)))


@pytest.mark.parametrize(("equation", "coefficient", "wave"), [(NLS, 1, "sech"), (DEFOCUSING, -2, "tanh")])
def test_listed_solutions_hold_wherever_they_say(equation, coefficient, wave):
    system, source = DifferentialSystem(equation), random.Random(1)
    found = [s for s in system.invariant_solutions({"x": 2, "t": 1, "psi": "I*b*psi"}) if s.is_explicit()]
    assert any(wave in str(solution) for solution in found)
    for solution in (solution for solution in found if not solution.conditions()):
        names = [*solution.constants(), var("b")]
        samples = [{name: source.uniform(-3, 3) for name in names} for _ in range(30)]
        allowed = [values for values in samples if all(p.subs(values).n() > 0 for p in solution.positive())]
        assert allowed and all(residual(solution["psi"], coefficient, values) < 1e-4 for values in allowed[:5])


def test_members_respect_the_region():
    found = DifferentialSystem(NLS).invariant_solutions({"t": 1, "psi": "I*a*psi"})
    (soliton,) = [solution for solution in found if "sech" in str(solution)]
    for values in ({"a": -1}, {"C1": I}):
        with pytest.raises(SymmetryError, match="a > 0|must be real"):
            soliton.subs(values)
    assert str(loads(dumps(soliton))) == str(soliton)


def test_nonclassical_families_are_real():
    system = DifferentialSystem(NLS)
    assert not system.has_nonclassical_symmetries()
    families = [family for case in system.nonclassical_symmetries({"x": 1, "t": 0}) for family in case.families()]
    explicit = [family.generator() for family in families if not family.constraints()]
    assert all(system.is_nonclassical_symmetry(dict(field.coefficients())) for field in explicit)


def test_saving():
    system = DifferentialSystem("I*psi_t + psi_xx = V(x)*psi", complex="psi")
    field = system.vector_field({"t": 1, "psi": "I*psi"})
    for value in (system, field, field.prolongation(1), system.symmetries(), system.reduce(field)):
        assert str(loads(dumps(value))) == str(pickle.loads(pickle.dumps(value))) == str(value)


# Terms of an equation for q = u + I*v, each with its two parts worked out by hand.
TERMS = [
    ("abs(q)^2*q", "(u^2 + v^2)*u", "(u^2 + v^2)*v"),
    ("abs(q)^4*q", "(u^2 + v^2)^2*u", "(u^2 + v^2)^2*v"),
    ("conjugate(q)", "u", "-v"),
    ("conjugate(q)^2", "u^2 - v^2", "-2*u*v"),
    ("q^2*conjugate(q_x)", "(u^2 - v^2)*u_x + 2*u*v*v_x", "2*u*v*u_x - (u^2 - v^2)*v_x"),
    ("abs(q)^2*q_x", "(u^2 + v^2)*u_x", "(u^2 + v^2)*v_x"),
    ("real(q)*q", "u^2", "u*v"),
    ("imag(q)^2", "v^2", "0"),
    ("x*q", "x*u", "x*v"),
    ("q/conjugate(q)", "(u^2 - v^2)/(u^2 + v^2)", "2*u*v/(u^2 + v^2)"),
]


def random_pair(source):
    """Return a complex equation and its real form."""
    chosen = [("q_xx", "u_xx", "v_xx"), *source.sample(TERMS, source.choice((1, 1, 2)))]
    weights = [source.choice([(1, 0), (0, 1), (0, 1), (0, -2), (1, 1)]) for _ in chosen]
    pairs = list(zip(weights, chosen))
    whole = " + ".join(f"({a} + ({b})*I)*({term})" for (a, b), (term, _, _) in pairs)
    real = " + ".join(f"({a})*({x}) - ({b})*({y})" for (a, b), (_, x, y) in pairs)
    imaginary = " + ".join(f"({a})*({y}) + ({b})*({x})" for (a, b), (_, x, y) in pairs)
    return DifferentialSystem(f"q_t = {whole}", complex="q"), DifferentialSystem(
        [f"u_t = {real}", f"v_t = {imaginary}"]
    )


@pytest.mark.parametrize("seed", range(5 * SCALE))
def test_a_complex_equation_agrees_with_its_real_form(seed):
    source = random.Random(seed)
    system, real = random_pair(source)
    assert system.symmetries().dimension() == real.symmetries().dimension()
    for field in real.symmetries().generators():
        parts = {name: f"({field[name]})".replace("u", "real(q)").replace("v", "imag(q)") for name in "xtuv"}
        assert system.is_symmetry({"x": parts["x"], "t": parts["t"], "q": f"{parts['u']} + I*{parts['v']}"})
    point = {name: source.uniform(0.5, 1.5) for name in "xtuv"}
    for field in system.symmetries().generators():
        printed = field["q"].subs({var(name): point[name] for name in "xt"} | {var("q"): point["u"] + I * point["v"]})
        renamed = {
            name: str(tree).replace("q_re", "u").replace("q_im", "v") for name, tree in real_parts(system, field)
        }
        assert real.is_symmetry(dict(zip("xtuv", renamed.values())))
        u, v = (
            SR(renamed[part]).subs({var(name): value for name, value in point.items()}) for part in ("q_re", "q_im")
        )
        assert cmath.isclose(complex(printed), complex(u + I * v), abs_tol=1e-9)
    for size, k, rate in [(1, 0, 0), (1, 0, 1), (1, 1, 0), (1, 1, -1), (1, 0, -2), (2, 2, 0)]:
        phase = f"{k}*x + ({rate})*t"
        parts = {"u": f"{size}*cos({phase})", "v": f"{size}*sin({phase})"}
        assert system.is_solution(f"{size}*exp(I*({phase}))") == real.is_solution(parts)


def real_parts(system, field):
    return [(str(name), value) for name, value in system.real_form().vector_field(field).coefficients().items()]


def test_results_in_real_parts_say_what_these_are():
    system = DifferentialSystem("I*psi_t + psi_xx + f(abs(psi)^2)*psi = 0")
    cubic = DifferentialSystem("I*psi_t + psi_xx + abs(psi)^2*psi = 0")
    for result in (cubic.determining_equations(), cubic.nonclassical_determining_equations()):
        assert "with psi = psi_re + I*psi_im" in repr(result)
    assert "Here psi = psi_re + I*psi_im" in system.classify().remarks()
