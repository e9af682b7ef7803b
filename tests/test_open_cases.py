"""Classes whose special cases multiply still give a table, in which what was not settled is open."""

import pytest
from sage.all import oo

from sage_symmetry import DifferentialSystem


@pytest.mark.parametrize(
    "equation, members",
    [
        # With K = 1 the equation is linear. The other K has no symmetry.
        ("2*(K(u)*u')' + x*u' = 0", [({"K(u)": "1"}, 8), ({"K(u)": "u^3 + u + 1"}, 0)]),
        # For n = 0 these are Liouville's equation, and a wave equation with only translations and a boost.
        (
            "w_tt = (a*(x + b)^n*w_x)_x + f(w)",
            [({"a": 1, "b": 0, "n": 0, "f(w)": "exp(w)"}, oo), ({"a": 1, "b": 0, "n": 0, "f(w)": "w^4 + w^2"}, 3)],
        ),
    ],
)
def test_the_table_returns_and_places_the_known_members(equation, members):
    cases = DifferentialSystem(equation).classify()
    assert sum(case.is_open() for case in cases) < 10
    for member, dimension in members:
        (case,) = [case for case in cases if case.matches(member)]
        assert case.dimension() == dimension
