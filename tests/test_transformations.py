"""Changes of variables, against equations that are known or derived by hand."""

import pytest
from sage.all import SR, I, dumps, latex, loads

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.kernel.symbolic import is_zero

POLAR = {"r": "sqrt(x^2 + y^2)", "a": "arctan(y/x)"}
NLS = "I*q_t + q_xx + abs(q)^2*q = 0"


def has_equations(system, expected):
    """Whether each equation is the expected one, up to a factor without derivatives."""
    names = system.independent_variables(), system.dependent_variables()
    other = DifferentialSystem(expected, *names, complex="Q" if "complex" in str(system) else None)
    for p, q in zip(system.equations(), other.equations(), strict=True):
        ratio = SR(str(p).replace("f(", "sinh(")) / SR(str(q).replace("f(", "sinh("))
        jets = [x for x in ratio.variables() if "_" in str(x).replace("_re", "").replace("_im", "")]
        if not all(is_zero(ratio.diff(x)) for x in jets):
            return False
    return True


@pytest.mark.parametrize(
    "equations, formulas, independent, expected",
    [
        ("u_xx + u_yy = x*u", POLAR, "r, a", "u_rr + u_r/r + u_aa/r^2 = r*cos(a)*u"),
        ("u_xx + u_yy = f(u)", {"x": "r*cos(a)", "y": "r*sin(a)"}, "r, a", "u_rr + u_r/r + u_aa/r^2 = f(u)"),
        (
            "u_xx + u_yy + u_zz = 0",
            {"r": "sqrt(x^2 + y^2 + z^2)", "a": "arctan(y/x)", "b": "arccos(z/sqrt(x^2 + y^2 + z^2))"},
            "r, a, b",
            "u_rr + 2*u_r/r + (u_bb + u_b*cos(b)/sin(b))/r^2 + u_aa/(r*sin(b))^2 = 0",
        ),
        ("u_t = f(u_x)*u_xx", {"x": "u", "u": "x"}, None, "u_t*u_x^2 = f(1/u_x)*u_xx"),
        ("u_t = f(u)*u_xx", {"x": "a*x", "u": "c*u + d"}, None, "u_t = a^2*f((u - d)/c)*u_xx"),
        ("u_t = u_xx + x*u", {"t": "2*t", "u": "u*exp(-7*t)"}, None, "2*u_t = u_xx + (x - 7)*u"),
        ("u_t = f(t)*u_xx", {"T": "integrate(f(t), t)"}, None, "u_T = u_xx"),
        ("(1 + exp(u))*u_t = ((1 + exp(u))*u_x)_x + f(u + exp(u))", {"v": "u + exp(u)"}, None, "v_t = v_xx + f(v)"),
        ("y'' = sqrt(y)", {"Y": "-sqrt(y)"}, None, "2*Y*Y_xx + 2*Y_x^2 = -Y"),
        ("y''' = 0", {"X": "y", "Y": "x"}, None, "Y_X*Y_XXX = 3*Y_XX^2"),
        (NLS, {"Q": "q*exp(-I*w*t)"}, None, "I*Q_t + Q_xx + abs(Q)^2*Q = w*Q"),
        (NLS, {"q": "R*exp(I*S)"}, None, ["R*S_t = R_xx - R*S_x^2 + R^3", "R_t + 2*R_x*S_x + R*S_xx = 0"]),
    ],
)
def test_known_changes(equations, formulas, independent, expected):
    assert has_equations(DifferentialSystem(equations).change_variables(formulas, independent), expected)


def test_the_comparison_tells_equations_apart():
    assert not has_equations(DifferentialSystem("u_t = u_xx"), "u_t = 2*u_xx")


@pytest.mark.parametrize(
    "equation, formulas, statement",
    [
        ("y'' = x*y", {"X": "x^2"}, "on the region x > 0 of the old variables"),
        ("u_x = x*u + u_y", {"X": POLAR["r"], "Y": POLAR["a"]}, "on the region x > 0 of the old variables"),
        ("u_t = abs(u)*u_xx", {"v": "-u"}, "on the region u > 0 of the old variables"),
        ("u_t = sqrt(1 + u_x^2)", {"X": "u", "U": "x"}, "on the region U_X > 0"),
        ("u_t = u_xx", {"X": "u", "U": "x"}, "on solutions with U_X != 0"),
        ("u_t = u_xx", {"U": "u^n"}, "n != 0"),
        ("u_t = u_xx", {"U": "g(t)*u"}, "assuming g(t) != 0"),
    ],
)
def test_conditions_are_stated_and_saved(equation, formulas, statement):
    change = DifferentialSystem(equation).transformation(formulas)
    for result in (change, change.system()):
        assert statement in str(result)
        assert (str(loads(dumps(result))), latex(loads(dumps(result)))) == (str(result), latex(result))


def test_inequations_are_carried():
    system = DifferentialSystem("u_t = u_xx", nonzero="u_x - 1").change_variables({"v": "u - x"})
    assert system.is_solution({"v": "x"}) and not system.is_solution({"v": "1"})


def test_a_vanishing_jacobian_adds_no_branch():
    system = DifferentialSystem(["P_TT = 0", "Q_TT = 0"]).change_variables(
        {"T": "t + p", "P": "p", "Q": "q"}, "t", "p, q"
    )
    assert system.symmetries().dimension() == 15 and not system.is_solution({"p": "-t", "q": "t^3"})


@pytest.mark.parametrize(
    "formulas, error, message",
    [
        ({"X": "x + t", "T": "2*x + 2*t"}, InputError, "singular"),
        ({"X": "x*u", "U": "sin(x*u)^2"}, InputError, "singular"),
        ({"z": "x - t"}, InputError, "independent="),
        ({"U": "u_x"}, InputError, "derivative"),
        ({"a": "u"}, InputError, "parameter"),
        ({"U": "u", "V": "u^2"}, InputError, "1 dependent"),
        ("U = u", InputError, "dictionary"),
        ({"U": "u + exp(u)"}, UnsupportedError, "could not be written"),
    ],
)
def test_refusals(formulas, error, message):
    with pytest.raises(error, match=message):
        DifferentialSystem("u_t = a*u_xx").change_variables(formulas)


@pytest.mark.parametrize(
    "equation, formulas, solution",
    [
        ("u_t = u_xx/u_x^2", {"X": "u", "U": "x"}, {"u": "log(x) - t"}),
        ("u_t + u*u_x = u_xx", {"x": "X + c*T", "t": "T", "u": "U + c"}, {"u": "x/t"}),
        ("u_t + u*u_x = u_xx", {"x": "x/t", "t": "-1/t", "u": "t*u - x"}, {"u": "-2/x"}),
        (NLS, {"X": "x - t", "Q": "q*exp(I*t)"}, {"q": "exp(I*t)"}),
    ],
)
def test_fields_and_solutions_go_both_ways(equation, formulas, solution):
    system = DifferentialSystem(equation)
    change = system.transformation(formulas, dependent="U" if "U + c" in formulas.values() else None)
    image = change.push(solution)
    assert change.system().is_solution(image)
    ((name, formula),) = solution.items()
    # Once anything has made a symbol named I, that is what SR("I") gives.
    assert is_zero(change.pull(image)[name] - SR(formula).subs({SR.symbol("I"): I}))
    for field in system.symmetries().generators():
        assert change.system().is_symmetry(change.push(field)) and change.pull(change.push(field)) == field


def test_images_may_be_implicit_or_no_graphs():
    hodograph = DifferentialSystem("u_t = u_xx/u_x^2").transformation({"X": "u", "U": "x"})
    assert not hodograph.pull("X^2 + 2*t + exp(X + t)").is_explicit()
    with pytest.raises(InputError, match="no function"):
        hodograph.pull("1")
    with pytest.raises(InputError, match="no solution"):
        hodograph.pull("X^2")


def test_a_local_inverse_names_its_region():
    system = DifferentialSystem("u_xx + u_yy = 0")
    with pytest.warns(UserWarning, match="x > 0"):
        assert str(system.transformation(POLAR, "r, a").push(system.vector_field({"x": 1}))["r"]) == "cos(a)"
    with pytest.warns(UserWarning, match="r > 0"):
        found = system.transformation({"x": "r*cos(a)", "y": "r*sin(a)"}, "r, a").formulas()
    assert is_zero(found["r"] - SR(POLAR["r"]))


def test_a_stopped_change_resumes():
    system = DifferentialSystem("u_t = u_xx")
    with pytest.raises(ComputationTimeout) as caught:
        system.change_variables({"v": "exp(u)"}, timeout=0)
    assert caught.value.partial.resume() == system.change_variables({"v": "exp(u)"})
