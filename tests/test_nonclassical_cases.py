"""The case of the nonclassical method follows the equations, and results say which it is."""

import warnings

import pytest
from sage.all import latex, var

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError

HUXLEY = "u_t = u_xx + u^2*(1 - u)"


@pytest.mark.parametrize(
    ("equation", "independent", "expected"),
    [
        (HUXLEY, ["t", "x"], True),
        ("u_tau = u_xx + u^2*(1 - u)", None, True),
        ("u_T = u_xx + u^2*(1 - u)", None, True),
        ("u_x = u_tt + u^2*(1 - u)", None, True),
        ("u_s = u_yy + u*(1 - u)", None, False),
    ],
)
def test_the_default_case_is_the_regular_one(equation, independent, expected):
    assert DifferentialSystem(equation, independent).has_nonclassical_symmetries() is expected


@pytest.mark.parametrize(
    "equations",
    [
        "u_aa + (u*u_z)_z + u_zzzz = 0",
        "u_a + u_z + u*u_z = u_zza",
        "u_aa = (u*u_z)_z",
        "u_aa + u_a = u_zz + u^2",
        "u_a + u*u_z = 0",
        "u_a = v_z; v_a = u*u_z",
        "v_z = u; v_a = u_z + u^2",
        "u_a + z*u_y = u_zz",
    ],
)
def test_the_evolution_variable_is_told_by_the_equations(equations):
    for independent in (None, ["z", "a"] if "y" not in equations else ["z", "a", "y"]):
        title = str(DifferentialSystem(equations, independent).nonclassical_determining_equations()).splitlines()[0]
        assert " d/da" in title and "*d/dz" in title


def test_a_dictionary_spells_the_case_out():
    system = DifferentialSystem(HUXLEY, ["t", "x"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert system.has_nonclassical_symmetries({"t": 1})
        assert system.has_nonclassical_symmetries({var("t"): 1})
        assert not system.has_nonclassical_symmetries({"t": 1, "x": 0})
        (equation,) = system.nonclassical_determining_equations({"x": 1, "t": 0}).gens()
    assert str(equation).count("phi_t") == 1
    found = system.nonclassical_symmetries({"t": 1})
    assert any(C.contains({"t": 1, "x": "(3*u - 1)/sqrt(2)", "u": "3*u^2*(1 - u)/2"}) for C in found)


def test_the_coefficient_of_a_dependent_variable_may_be_zero():
    found = DifferentialSystem("u_t + u*u_x = u_xx").nonclassical_symmetries({"t": 1, "u": 0})
    assert any(C.contains({"x": "u", "t": 1}) for C in found)
    assert not any(C.contains({"x": "t", "t": 1, "u": 1}) for C in found)


@pytest.mark.parametrize(
    "case", [{}, {"t": 0}, {"t": 2}, {"t": 1, "x": 1}, {"u": 1}, {"t": 1, "y": 0}, {"t": 1, "x": 0, "u": 0}], ids=str
)
def test_other_dictionaries_are_refused(case):
    with pytest.raises(InputError):
        DifferentialSystem(HUXLEY).has_nonclassical_symmetries(case)


def test_a_bare_name_warns_if_it_drops_a_variable_of_higher_order():
    with pytest.warns(UserWarning, match="coefficient of x to 0"):
        assert not DifferentialSystem(HUXLEY, ["t", "x"]).has_nonclassical_symmetries("t")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for name in "xt":
            DifferentialSystem(HUXLEY).nonclassical_determining_equations(name)


def test_results_and_errors_show_their_fields():
    for component in DifferentialSystem(HUXLEY).nonclassical_symmetries():
        assert "xi*d/dx + d/dt + phi*d/du" in str(component)
        assert r"\xi \,\partial_{x}" in latex(component)
    found = DifferentialSystem(HUXLEY).nonclassical_symmetries({"t": 1, "x": 0})
    assert "d/dt + phi*d/du, with the coefficient 0 for x" in str(found)
    found = DifferentialSystem("u_t = u_xx + t*u^2").nonclassical_symmetries({"t": 1, "u": 0})
    assert not found and "xi*d/dx + d/dt" in str(found)
    with pytest.raises(UnsupportedError, match=r"d/dx \+ phi\*d/du"):
        DifferentialSystem("u_t = exp(u_x)*u_xx").nonclassical_symmetries("x")
    found = DifferentialSystem("u_tt + u_xx + u_xxxx = 0").nonclassical_symmetries(effort=0.01)
    assert found[-1].is_open() and "xi*d/dx + d/dt" in str(found[-1])
    with pytest.raises(UndecidedError, match=r"xi\*d/dx \+ d/dt"):
        found[-1].is_classical()


def test_methods_of_a_component_take_a_timeout():
    component = DifferentialSystem("u_t + u*u_x = u_xx").nonclassical_symmetries()[0]
    with pytest.raises(ComputationTimeout) as stopped:
        component.contains({"t": 1}, timeout=0)
    assert stopped.value.partial.resume() is True
    with pytest.raises(ComputationTimeout):
        component.general_form(timeout=0)
