"""Invariants and flows, checked numerically."""

import pytest
from sage.all import SR, cos, exp, sage_eval, sin, sqrt
from sampling import is_large, is_small

from sage_symmetry.closed_forms.flows import flow
from sage_symmetry.closed_forms.invariants import first_integrals

NAMES = {name: SR.var(name) for name in "abckstuxy"}
a, b, c, k, s, t, u, x, y = NAMES.values()

WITH_FLOWS = [
    "-2*t, 1, x*u",
    "x*t, t^2, -(x^2 + 2*t)*u/4",
    "a + b*x/2, c + b*t, 1 + k*u",
    "-t, x, k*u",
    "t, x, 1",
    "x - t, x + t, 1",
    "x^2 - t^2, 2*x*t, -x*u",
    "b*u - c*t, c*x - a*u, a*t - b*x",
    "-3/(x + k), 1, -3*u/(x + k)^2",
    "3*u/sqrt(2), 1, -3*u^3/2",
    "1, 0, (u - a)*(u - b)",
    "1 + x^2, x*t, 0",
    "3*a*tan(a*x + k), 1, -3*a^2*u*sec(a*x + k)^2",
]
OTHERS = [
    "a + x*(b + t*c) + t*k, 1 + t*(2*b + t*c), u*(-c*t/2 - x*(c*x + 2*k)/4 + s)",
    "x*(t - u), t*(u - x), u*(x - t)",
]


def read(text):
    return dict(zip((x, t, u), map(SR, sage_eval(text, NAMES))))


@pytest.mark.parametrize("text", WITH_FLOWS + OTHERS)
def test_invariants(text):
    field = read(text)
    first, second = first_integrals(field, thorough=False)
    for invariant in (first, second):
        assert is_small(sum(coefficient * invariant.diff(variable) for variable, coefficient in field.items()))
    assert any(
        is_large(first.diff(p) * second.diff(q) - first.diff(q) * second.diff(p)) for p, q in [(x, t), (x, u), (t, u)]
    )


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        ({x: x, t: 2 * t, u: 0}, [x / sqrt(t), u]),
        ({x: c, t: 1, u: a * u}, [x - c * t, u * exp(-a * t)]),
        ({x: -y, y: x, u: 0}, [x**2 + y**2, u]),
        ({x: 2 * t, t: 0, u: -x * u}, [t, u * exp(x**2 / (4 * t))]),
        ({x: 1, u: 0}, [u]),
    ],
)
def test_textbook_invariants(field, expected):
    assert list(map(str, first_integrals(field))) == list(map(str, expected))


@pytest.mark.parametrize("text", WITH_FLOWS)
def test_flows(text):
    field = read(text)
    moved = flow(field, s)
    for variable, value in moved.items():
        assert is_small(value.subs({s: 0}) - variable)
        assert is_small(value.diff(s) - field[variable].subs(moved))


def test_rotation_by_a_given_angle():
    assert str(flow({x: -y, y: x}, SR(1))[x]) == str(x * cos(1) - y * sin(1))


def test_a_field_without_closed_form():
    field = {x: y, y: (1 - x**2) * y - x}
    assert first_integrals(field, thorough=False) is None
    assert flow(field, s) is None
