"""The shortcuts of elimination are optional: with all of them switched off, the answers are the same."""

import pytest
from sage.all import QQ

from sage_symmetry import DifferentialPolynomialRing, DifferentialSystem
from sage_symmetry.elimination import branch
from sage_symmetry.elimination.shortcuts import by_rank
from sage_symmetry.jets.problems import determining


def by_elimination(system, must_state=True):
    system.complete()
    return system


@pytest.fixture(params=["eager", "off"])
def shortcuts(request, monkeypatch):
    """Enter the shortcuts at every chance, or never."""
    if request.param == "off":
        monkeypatch.setattr(branch.Branch, "takes_shortcuts", False)
        monkeypatch.setattr(determining, "completed", by_elimination)
    else:
        monkeypatch.setattr(branch, "_SHORT", 0)
        monkeypatch.setattr(by_rank, "_STEP_WORK", 0)


@pytest.mark.parametrize(
    ("equation", "dimension"),
    [("u_t + u*u_x = u_xx", 5), ("u_t + u*u_x + u_xxx = 0", 4), ("y'' = 6*y^2 + x", 0), ("y'' + 3*y*y' + y^3 = 0", 8)],
)
def test_point_symmetries(shortcuts, equation, dimension):
    assert DifferentialSystem(equation).symmetries().dimension() == dimension


def test_a_classification(shortcuts):
    cases = DifferentialSystem("u_t = diff(K(u)*u_x, x)", nonzero="K'(u)").classify()
    assert {case.dimension() for case in cases} == {3, 4, 5}


def test_a_singular_solution(shortcuts):
    ring = DifferentialPolynomialRing(QQ, "y", derivations="x")
    assert sorted(case.dimension() for case in ring.ideal("y_x^2 - 4*y").decompose()) == [0, 1]


def test_two_flows_that_meet_only_in_constants(shortcuts):
    ring = DifferentialPolynomialRing(QQ, "u, v", derivations="x")
    ideal = ring.ideal("u_x - v", "v_x + u", "u^2*v + v^3 + u^3 + u*v^2 - 1")
    # u^2 + v^2 is constant, so u + v is too; then u = v = 0, which the last equation forbids.
    assert ideal.decompose() == []
