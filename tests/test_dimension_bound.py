"""The modular bound on the dimension, against exact decompositions."""

from random import Random

import pytest
from sage.all import QQ

from sage_symmetry import DifferentialPolynomialRing
from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.shortcuts.dimension_bound import dependent_derivatives
from sage_symmetry.elimination.shortcuts.finite_type import finite_system
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.rings.component import root_case
from sage_symmetry.runtime.driver import run

R = DifferentialPolynomialRing(QQ, "y, z, w, r", derivations="x, t")
# y = C1*exp(x) and z = C2*exp(t) are independent unless one vanishes; w and r are constants.
FLOW = ["y_x - y", "y_t", "z_x", "z_t - z", "w_x", "w_t", "r_x", "r_t"]


def bound(*conditions, flow=FLOW):
    """Return the products that the bound claims to vanish, each with whether it does."""
    start = root_case(R.ideal([*flow, *conditions]), Branch)
    state = start.copy()
    state.pending, polys = state.pending[: len(flow)], [entry.poly for entry in state.pending[len(flow) :]]
    list(state.free_consequences(100, 10**6))
    system = finite_system(state.chain, polys)
    found = dependent_derivatives(system, state.chain)
    if found is None:
        return None
    claims = [system.restored(found[0] * minor) for minor in found[1]]
    return [
        leaf.chain.implies(Substitution(state.space, leaf.space).of_poly(claim).num)
        for leaf in run([start])
        for claim in claims
    ]


def test_a_thin_rest_is_found():
    assert bound("w*y", "w*z") == [True, True]


def test_a_second_large_component_is_not_denied():
    assert bound("w*(w - 1)", "y*z*w*(w - 1)") is None
    # Modulo the prime, this one merges with the special case.
    assert bound("w*(w - 32003)", "y*z*w*(w - 32003)") is None
    assert bound("w*(32003*w - 1)", "y*z*w*(32003*w - 1)") is None


@pytest.mark.parametrize(
    ("flow", "more"),
    [(FLOW, ["w - 1", "r - 2", "y*z - 1"]), (["y_x - w*y", "y_t", "z_x", "z_t - r*z", *FLOW[4:]], ["y + z - w"])],
    ids=["general", "homogeneous"],
)
def test_every_claim_holds(flow, more):
    random = Random(1)
    parts = ["y", "z", "w", "r", "w - r", "y - w", "z - r", "y - z", *more]
    outcomes = []
    for _ in range(60):
        products = ["*".join(f"({part})" for part in random.sample(parts, 2)) for _ in range(random.randint(2, 3))]
        outcomes.append(bound(*products, flow=flow))
        assert all(outcomes[-1] or ()), products
    assert None in outcomes and sum(map(bool, outcomes)) > 5
