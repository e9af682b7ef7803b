"""Special functions that are elementary have their values, and independence without proof is stated."""

import pytest

from sage_symmetry import DifferentialSystem
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.sampling import Point, is_finite
from sage_symmetry.kernel.space import Space

ELEMENTARY = [
    *(f"bessel_{kind}({order}/2, x)" for kind in "JYIK" for order in (-5, -1, 1, 3, 7)),
    *(f"jacobi_{kind}(x, {m})" for kind in ("sn", "cn", "dn", "cs", "sd") for m in (0, 1)),
    *(f"weierstrass_p{slope}(x, {moduli})" for slope in ("", "_prime") for moduli in ("0, 0", "12, 8", "3, -1")),
    *(f"hypergeometric_0F1({b}/2, {z})" for b in (-3, 1, 3, 7) for z in ("x", "-x^2/4")),
    "hypergeometric_M(-3, a, x)",
    "hypergeometric_M(a, a, x)",
    "hypergeometric_M(a + 2, a, x)",
    "hypergeometric_M(1, 2, x)",
    "hypergeometric_M(2, 5, -x)",
    "hypergeometric_U(a, a + 3, x)",
    "hypergeometric_U(-2, a, x)",
    "hypergeometric_2F1(-2, a, b, x)",
    "hypergeometric_2F1(a, b, b, -x)",
    "hypergeometric_2F1(a, b + 1, b, -x)",
    "hypergeometric_2F1(1, 1, 2, -x)",
    "hypergeometric_2F1(2, 2, 3, -x)",
]


@pytest.mark.parametrize("text", ELEMENTARY)
def test_an_elementary_form_has_the_value_of_the_function(text):
    tree, space, point = read_formula(text, Scope(("x",))), Space(["x"]), Point()
    value = evaluate(space, tree)
    assert not any(atom.name.startswith(text[:5]) for atom in space.atoms)
    difference = point.of_value(space, value) - point.of_tree(tree)
    assert is_finite(difference) and float(difference.above_abs()) < 1e-50


@pytest.mark.parametrize(
    "factor",
    [
        "bessel_J(1/2, y)*sqrt(y)/sin(y)",
        "bessel_K(1/2, y)*sqrt(y)*exp(y)",
        "jacobi_sn(y, 1)/tanh(y)",
        "jacobi_cn(y, 0)/cos(y)",
        "jacobi_sn(-y, 1/2)/jacobi_sn(y, 1/2)",
        "weierstrass_p(y, 0, 0)*y^2",
        "hypergeometric_M(2, 2, y)*exp(-y)",
        "(erf(y) + erfc(y))",
        "erfi(I*y)/erf(y)",
    ],
)
def test_a_constant_in_disguise_keeps_the_scaling(factor):
    assert DifferentialSystem(f"y'' = {factor}*y^2").symmetries().dimension() == 2


@pytest.mark.parametrize(
    "factor",
    [
        "airy_ai(y)/bessel_K(1/3, 2*y^(3/2)/3)/sqrt(y)",
        "hypergeometric_M(1/2, 3/2, -y^2)*y/erf(y)",
        "hypergeometric_2F1(1/2, 1, 3/2, -y^2)*y/arctan(y)",
        "bessel_J(0, I*y)/bessel_I(0, y)",
        "lambert_w(y*exp(y))/y",
        "jacobi_sn(2*y, 1/2)/jacobi_sn(y, 1/2)",
    ],
)
def test_independence_without_proof_is_stated(factor):
    system = DifferentialSystem(f"y'' = {factor}*y^2")
    algebra = system.symmetries()
    assert "without proof" in repr(algebra) and "independent" in str(algebra.assumptions())


@pytest.mark.parametrize("term", ["bessel_J(0, y) + bessel_Y(1, y)", "airy_ai(y)", "erf(y)", "jacobi_sn(y, 1/2)"])
def test_proven_independence_needs_no_note(term):
    algebra = DifferentialSystem(f"y'' = {term}").symmetries()
    assert not algebra.assumptions() and "proof" not in repr(algebra)


def test_a_symbolic_modulus_gives_assumptions_and_cases():
    system = DifferentialSystem("y'' = jacobi_sn(y, m)/tanh(y)*y^2")
    assert {"m", "m - 1"} <= set(map(str, system.symmetries().assumptions()))
    assert [case.dimension() for case in system.classify() if case.matches({"m": 1})] == [2]


def test_a_symbolic_order_is_an_assumption():
    system = DifferentialSystem("y'' = bessel_J(n, y)*sqrt(y)/sin(y)*y^2")
    assert "cos(pi*n)" in map(str, system.symmetries().assumptions())
    assert "cos(pi*n) != 0" in repr(system.classify())


def test_a_number_that_seems_to_be_zero_is_refused():
    with pytest.raises(UnsupportedError, match="seems to be zero"):
        DifferentialSystem("y'' = (4*cos(pi/5)^2 - 2*cos(pi/5) - 1)*y^2").symmetries()
