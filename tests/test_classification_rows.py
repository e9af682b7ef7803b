"""Each row of a classification is true by what it shows."""

from functools import cache

import pytest
from members import by_methods, by_text, vanishes
from sage.all import Infinity, latex

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.errors import InputError, UndecidedError

SOURCE = "u_t = (K(u)*u_x)_x + Q(u)"


@cache
def table(equation):
    cases = DifferentialSystem(equation, nonzero=["K(u)"] if "K(u)" in equation else []).classify()
    return cases, [str(case) for case in cases]


@pytest.mark.parametrize(
    ("equation", "member", "dimension"),
    [
        (SOURCE, {"K(u)": "1", "Q(u)": "u*(1 - u)"}, 2),
        (SOURCE, {"K(u)": "1 + u^2", "Q(u)": "0"}, 3),
        (SOURCE, {"K(u)": "1 + u^2", "Q(u)": "1"}, 2),
        (SOURCE, {"K(u)": "1", "Q(u)": "u^3"}, 3),
        (SOURCE, {"K(u)": "1", "Q(u)": "u*log(u)"}, 4),
        (SOURCE, {"K(u)": "u^2", "Q(u)": "u"}, 4),
        (SOURCE, {"K(u)": "u^(-4/3)", "Q(u)": "u^(-1/3)"}, 5),
        ("y'' = x^n*y^m", {"n": "0", "m": "1"}, 8),
        ("y'' = x^n*y^m", {"n": "-3", "m": "0"}, 8),
        ("y'' = x^n*y^m", {"n": "-15/7", "m": "2"}, 2),
        # A sum of squares of the conditions m - 2 and 7*n + 15 would vanish here.
        ("y'' = x^n*y^m", {"n": "(I - 15)/7", "m": "3"}, 1),
        ("u_t = u_xx + (abs(a) - 1)*u^2", {"a": "-1"}, Infinity),
        ("u_t = u_xx + (abs(a) - 1)*u^2", {"a": "1"}, Infinity),
        ("u_t = u_xx + (abs(a) - 1)*u^2", {"a": "0"}, 3),
        ("u_t = u_xx + (abs(a) - 1)*u^2", {"a": "-2"}, 3),
        ("u_t = u_xx + (sqrt(a^2)^3 - 2)*u^2", {"a": "-2^(1/3)"}, Infinity),
        ("u_t = u_xx + (abs(a) + a)*u^2 + u^3", {"a": "-5"}, 3),
        ("u_t = u_xx + (abs(a) + a)*u^2 + u^3", {"a": "5"}, 2),
    ],
    ids=str,
)
def test_text_methods_and_matches_agree(equation, member, dimension):
    cases, texts = table(equation)
    (number,) = [number for number, case in enumerate(cases, 1) if case.matches(member)]
    assert cases[number - 1].dimension() == dimension
    assert [n for n, case in enumerate(cases, 1) if by_methods(case, member)] == [number]
    assert [n for n in range(1, len(cases) + 1) if by_text(texts, n, member)] == [number]


def test_exact_conditions_need_no_more_rows():
    assert [case.dimension() for case in table(SOURCE)[0]] == [2, 3, 3, 3, 4, 4, 5, Infinity]
    # Here rows of one dimension cross, as a = 0 and n = 0 do.
    assert len(DifferentialSystem("u_t = (u^m*u_x)_x + a*u^n*u_x + b*u^k").classify()) <= 28


def test_latex_has_the_inequations_and_the_cited_cases():
    cases, _ = table("y'' = x^n*y^m")
    assert "outside cases 4 and 5" in latex(cases[0])
    assert r"m - 1 \neq 0" in latex(cases[1])
    assert "a < 0" in latex(table("u_t = u_xx + (abs(a) - 1)*u^2")[0])


def test_a_form_rules_out_the_constants_of_other_cases():
    power = DifferentialSystem("u_t = (K(u)*u_x)_x").classify()[1].forms()[0]
    excluded = [n for n in ("-2", "-4/3", "0", "1") if any(vanishes(p, {"C3": n}) for p in power.nonzero())]
    assert excluded == ["-4/3", "0"]
    negative = DifferentialSystem("u_t = u_xx + (abs(b) + b)*u^2 + u^3").classify()[1]
    assert any(vanishes(p, {"b": "0"}) for p in negative.forms()[0].nonzero())


def test_a_table_names_its_region_and_refuses_members_outside():
    cases = DifferentialSystem("u_t = u_xx + abs(f(u)) + f(u)").classify()
    assert "On the region f(u) > 0" in cases.remarks()
    assert "u > 0" in str(cases[-1].symmetries({"f": "u"}))
    with pytest.raises(UndecidedError, match="empty for this member"):
        cases[0].matches({"f": "-1 - u^2"})


def test_signs_inside_a_member_are_all_treated():
    cases = DifferentialSystem("u_t = u_xx + f(u)").classify()
    assert [case.dimension() for case in cases if case.matches({"f(s)": "abs(s)^3"})] == [3]
    with pytest.raises(UndecidedError, match="sign"):
        cases[-1].matches({"f": "u*(abs(u) - u)"})


def test_parameters_of_a_complex_system_are_real():
    cases = DifferentialSystem("I*psi_t + psi_xx + (b^3 + b)*abs(psi)^2*psi = 0").classify()
    assert [(list(map(str, case.conditions())), case.dimension()) for case in cases] == [([], 5), (["b"], Infinity)]
    with pytest.raises(InputError, match="real"):
        cases[0].matches({"b": "I"})


def test_matches_takes_a_timeout():
    with pytest.raises(ComputationTimeout) as stopped:
        table(SOURCE)[0][0].matches({"K": "1", "Q": "sin(u)"}, timeout=0)
    assert stopped.value.partial.resume() is True
