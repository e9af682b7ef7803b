import pytest
from sage.all import Infinity, dumps, loads

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import InputError, UnsupportedError

# A template, its symbolic member, and members with their dimensions from the classifications of Lie, Ovsiannikov,
# Dorodnitsyn, Akhatov, Gazizov and Ibragimov, and the sources in doctests/.
CLASSES = {
    "heat with source": (
        "u_t = u_xx + ({f})",
        {"f": "f(u)"},
        [("u*(1 - u)", 2), ("sin(u)", 2), ("u^3 + u", 2), ("log(u)", 2), ("u^2", 3), ("2*(u + 1)^(-5/3)", 3)]
        + [("exp(3*u)", 3), ("exp(u) + 1", 2), ("u*log(u) + 2*u", 4), ("u*log(u) + 1", 2), ("u + 1", Infinity)]
        + [("0", Infinity)],
    ),
    "diffusion": (
        "u_t = diff(({K})*u_x, x)",
        {"K": "K(u)"},
        [("1 + u^2", 3), ("u", 4), ("u^(-2)", 4), ("exp(u)", 4), ("(u - 2)^(-4/3)", 5), ("3", Infinity)],
    ),
    "filtration": (
        "u_t = ({F})*u_xx",
        {"F": "F(u_x)"},
        [("1 + u_x^2", 4), ("1/(1 + u_x^2)", 5), ("exp(u_x)", 5), ("u_x^3", 5), ("u_x^(-2)", Infinity)],
    ),
    "Burgers type": (
        "u_t - u*u_x - u_xx + ({f})",
        {"f": "f(u)"},
        [("u^2", 2), ("u^3", 3), ("2*(u - 3)^3", 3), ("u + 1", 3), ("1", 5), ("0", 5)],
    ),
    "variable coefficient": (
        "u_t + u*u_x + ({g})*u_xxx",
        {"g": "g(t)"},
        [("1 + t^3", 2), ("t^2", 3), ("exp(t)", 3), ("t", 4), ("1", 4)],
    ),
    "Schroedinger": (
        "u_t + v_xx + ({f})*v; v_t - u_xx - ({f})*u",
        {"f": "f(u^2 + v^2)"},
        [("exp(u^2 + v^2)", 4), ("u^2 + v^2", 5), ("(u^2 + v^2)^2", 6), ("log(u^2 + v^2)", 5), ("1", Infinity)],
    ),
    "KdV": ("u_t + u^({n})*u_x + u_xxx", {"n": "n"}, [("2", 3), ("1/2", 3), ("1", 4), ("0", Infinity)]),
    "two powers": (
        "u_t = diff(u^({m})*u_x, x) + u^({n})",
        {"m": "m", "n": "n"},
        [(("2", "5"), 3), (("2", "1"), 4), (("-4/3", "1"), 5), (("-4/3", "-1/3"), 5), (("0", "1"), Infinity)],
    ),
    "Emden-Fowler": (
        "y'' = x^({m})*y^({n})",
        {"m": "m", "n": "n"},
        [(("1", "2"), 1), (("-15/7", "2"), 2), (("-20/7", "2"), 2), (("-8", "5"), 2), (("0", "-3"), 3)],
    ),
    "power of a derivative": ("u_t = u_x^({n})*u_xx", {"n": "n"}, [("1", 5), ("-2", Infinity), ("0", Infinity)]),
    "potential system": (
        "v_x = u_t + u^({mu}); v_t = ({F})*u_x",
        {"F": "F(u)", "mu": "mu"},
        [(("1 + u^3", "1"), 3), (("exp(u)", "2"), 3), (("exp(u)", "1"), 4), (("u^5", "3"), 4)]
        + [(("exp(2*arctan(u))/(1 + u^2)", "1"), 4), (("exp(1/u)/u^2", "1"), 4), (("u^(-4/3)", "1"), 4)]
        + [(("(1 - u)^(-2)", "1"), Infinity), (("1", "1"), Infinity), (("sin(u)", "0"), Infinity)],
    ),
}


@pytest.mark.parametrize("name", CLASSES)
def test_each_member_matches_one_case_with_its_dimension(name):
    template, symbols, members = CLASSES[name]
    cases = DifferentialSystem(template.format(**symbols)).classify()
    assert len(cases) <= 10
    assert not cases[0].conditions()
    for values, dimension in members:
        values = dict(zip(symbols, [values] if isinstance(values, str) else values))
        matching = [case for case in cases if case.matches({symbols[key]: value for key, value in values.items()})]
        assert [case.dimension() for case in matching] == [dimension]
        assert DifferentialSystem(template.format(**values)).symmetries().dimension() == dimension


@pytest.mark.parametrize("name", ["heat with source", "diffusion", "Burgers type", "KdV", "two powers"])
def test_forms_are_explicit_and_have_the_generators_of_their_case(name):
    template, symbols, _ = CLASSES[name]
    for case in DifferentialSystem(template.format(**symbols)).classify():
        assert case.forms()
        for form in case.forms():
            algebra = case.symmetries(form)
            assert form.is_explicit()
            assert (algebra.dimension(), algebra.is_complete()) == (case.dimension(), True)


def test_a_limiting_form_is_not_lost():
    case = DifferentialSystem("u_t = (K(u)*u_x)_x").classify()[1]
    assert ["exp" in repr(form) for form in case.forms()] == [False, True]


def test_inequations_remove_cases():
    dimensions = [case.dimension() for case in DifferentialSystem("u_t = (K(u)*u_x)_x", nonzero=["K'(u)"]).classify()]
    assert dimensions == [3, 4, 5]


def test_a_function_may_be_given_at_another_name():
    cases = DifferentialSystem("u_t = F(u_x)*u_xx").classify()
    assert [case.dimension() for case in cases if case.matches({"F(p)": "exp(p)"})] == [5]


def test_bad_members_and_unsupported_classes_are_named():
    case = DifferentialSystem("u_t = u_xx + f(u)").classify()[0]
    with pytest.raises(InputError, match="no parameter or arbitrary function"):
        case.matches({"g(u)": "u"})
    with pytest.raises(InputError, match="cannot depend on x"):
        case.matches({"f(u)": "x*u"})
    with pytest.raises(UnsupportedError, match="same arguments"):
        DifferentialSystem(["u_t = u_xx + f(v)", "v_t = v_xx + f(u)"]).classify()


def test_a_case_says_where_its_generators_degenerate():
    (case,) = DifferentialSystem("y'' + a*y = 0").classify()
    assert "assuming a != 0" in str(case)
    assert len(case.symmetries({"a": 0}).generators()) == 8


def test_translations_need_no_assumption_about_a_function():
    assert "assuming" not in str(DifferentialSystem("u_t = u_xx + f(u)").classify()[0])


def test_an_exponent_too_large_to_write_is_open_and_not_degenerate():
    cases = DifferentialSystem("u_t = u_xx + (20011*a - 1)*u^2 + u^a").classify()
    assert [case.is_open() for case in cases] == [False, False, True]


def test_assumptions_that_others_imply_are_left_out():
    assumed = DifferentialSystem("u_t = u_xx + u^a + b*u^2").symmetries().assumptions()
    assert {"b", "a - 2"} <= set(map(str, assumed)) <= {"a", "b", "a - 1", "a - 2", "a - 3"}


def test_effort_decides_open_cases_and_is_stored(monkeypatch):
    system = DifferentialSystem("u_t = (K(u)*u_x)_x", nonzero=["K(u)"])
    hasty = system.classify(effort=1e-6)
    assert any(case.is_open() for case in hasty) and "higher effort=" in str(hasty)
    assert [case.dimension() for case in system.classify(effort=Infinity)] == [3, 4, 5, Infinity]
    monkeypatch.setattr("sage_symmetry.runtime.stored.from_snapshot", lambda saved: None)
    assert [case.is_open() for case in loads(dumps(hasty))] == [case.is_open() for case in hasty]
