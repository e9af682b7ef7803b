"""The check that every solution passes, on families that are right and on near misses."""

import pytest
from sage.all import QQ

from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing, DifferentialSystem, SymmetryError
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.solutions import assembly
from sage_symmetry.solutions.check import Verdict
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.solutions import reduced_systems

WITH_POLE = "x' = 1/(x*y+1), y' = 1/(x*y+1)"


def implicit(equations, *relations):
    model = DifferentialSystem(equations)._model
    trees = [read_formula(relation, model.scope()) for relation in relations]
    return lifting.verdict(model, lifting.unsolved(model.independent, model.dependent, trees).replace(constants=["C"]))


def wave(equation, formula, remaining, conditions=()):
    old, new = Scope(("x", "t")), Scope(("z",), {"w": ("z",)})
    family = SolutionRecord(
        {"u": read_formula(formula, old)},
        ("x", "t"),
        functions={"w": ("z",)},
        invariants={"z": read_formula("x - c*t", old)},
        remaining=[read_formula(remaining, new)],
        conditions=[read_formula(condition, old) for condition in conditions],
    )
    return lifting.verdict(DifferentialSystem(equation)._model, family)


@pytest.mark.parametrize(
    ("equations", "relations", "verdict"),
    [
        (WITH_POLE, ["x - y", "t - y - y^3/3 - C"], Verdict.HOLDS),
        (WITH_POLE, ["x - y", "t - y - y^3/2 - C"], Verdict.UNDECIDED),
        (WITH_POLE, ["t - C", "y + 1/x"], Verdict.UNDEFINED),
        (WITH_POLE, ["x - y", "x*y + 1"], Verdict.UNDEFINED),
        (WITH_POLE, ["x - y", "x - y + t - C"], Verdict.UNDEFINED),
        ("y' = y/(y + 1)", ["y + log(y) - x - C"], Verdict.HOLDS),
        ("y' = -x/y", ["x^2 + y^2 - C"], Verdict.HOLDS),
        ("y'/y = y", ["y"], Verdict.UNDEFINED),
        ("y' + 1/y = y + 1/y", ["y"], Verdict.UNDEFINED),
        ("u_t + u*u_x = 0", ["u - sin(x - u*t)"], Verdict.HOLDS),
        ("u_t + u*u_x = 0", ["u - sin(x + u*t)"], Verdict.UNDECIDED),
    ],
)
def test_implicit_solutions(equations, relations, verdict):
    assert implicit(equations, *relations) is verdict


@pytest.mark.parametrize(
    ("formula", "remaining", "conditions", "holds"),
    [
        ("w(x - c*t)", "w_zz - w*w_z + c*w_z", [], True),
        ("w(x - c*t)", "w_z - w^2/2 + c*w + K", [], True),
        ("w(x - c*t)", "w_zz - w*w_z", ["c"], True),
        ("w(x - c*t)", "w_zz - w*w_z + 2*c^3*w_z", ["2*c^2 - 1"], True),
        ("w(x - c*t)", "w_zz - w*w_z", [], False),
        ("-w(x - c*t)", "w_zz - w*w_z + c*w_z", [], False),
        ("w(x + c*t)", "w_zz - w*w_z + c*w_z", [], False),
    ],
)
def test_families_are_checked_modulo_what_remains(formula, remaining, conditions, holds):
    assert (wave("u_t + u*u_x = u_xx", formula, remaining, conditions) is Verdict.HOLDS) == holds


def test_a_first_integral_leaves_out_its_singular_solutions():
    (integral,) = [s for s in DifferentialSystem("y'' = exp(y) + y^3").exact_solutions() if "y_x^2" in str(s)]
    assert str(integral).endswith("where y'(x) != 0")


def test_constants_keep_a_family_off_the_poles():
    (family,) = DifferentialSystem("u_t = u_xx/u").invariant_solutions({"x": 1})
    assert str(family) == "u = C1\nwhere C1 != 0"
    with pytest.raises(InputError, match="C1 != 0"):
        family.subs(C1=0)


def test_a_dropped_candidate_is_admitted(monkeypatch):
    monkeypatch.setattr(reduced_systems, "verdict", lambda *_: Verdict.UNDECIDED)
    found = DifferentialSystem("u_t = u_xx + u^2").invariant_solutions({"x": "x", "t": "2*t", "u": "-2*u"})
    assert not found and any("left out u = w(x/sqrt(t))/t" in remark for remark in found.remarks())
    monkeypatch.setattr(assembly, "check", lambda *_: Verdict.UNDECIDED)
    (unsolved,) = DifferentialPolynomialRing(QQ, "y", derivations="x").ideal(["y_x - y"]).solve()
    assert str(unsolved) == "remaining: y_x - y = 0"


def test_lifting_checks_a_family_with_remaining_equations():
    reduction = DifferentialSystem("u_t = u_xx + u^2").reduce({"x": "c", "t": 1})
    ring = DifferentialPolynomialRing(QQ, "w", derivations="z", parameters="c")
    right, wrong = (ring.ideal([f"w_zz {sign} c*w_z + w^2 + z*{k}"]) for sign, k in (("+", 0), ("-", 1)))
    assert not reduction.lift(right.solve()[-1]).is_explicit()
    with pytest.raises(SymmetryError):
        reduction.lift(wrong.solve()[-1])
    with pytest.raises(ComputationTimeout):
        reduction.lift(0, timeout=0)


def test_solutions_name_their_region():
    system = DifferentialSystem("u_t = u_xx + abs(u)*u")
    found = system.invariant_solutions({"x": 1})
    assert [str(s) for s in found] == ["u = 1/(C1 - t)\non the region u > 0", "u = 0"]
    assert found.remarks() == ("On the region u > 0",)
    reduction = system.reduce({"x": 1})
    assert all("on the region u > 0" in str(result) for result in (reduction, reduction.lift("1/(C - z)")))
    with pytest.raises(InputError, match="no solution|no function"):
        system.reduce({"t": 1}).lift("6/z^2")
