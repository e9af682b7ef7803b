"""Every listed solution of randomly drawn equations has a zero residual, in an evaluator of the printed text."""

import os
import random
from contextlib import suppress

import pytest
from printed_solutions import Printed, Unreadable
from sage.all import QQ

from sage_symmetry import DifferentialPolynomialRing, DifferentialSystem
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.runtime.work import within

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))
WORK = 400_000

# A, B and K stand for small numbers.
PDES = [
    "u_t = A*u_xx + B*u*u_x",
    "u_t = A*u_xx + B*u^K",
    "u_t = u^K*u_xx + A*u_x^2",
    "u_t = A*u_xxx + B*u*u_x",
    "u_t + A*u^K*u_x = B*u",
    "u_t + u*u_x = A/u",
    "u_t = A*u_xx/u_x^2",
    "u_t = u_xx + A*u_x/x",
    "u_xt = A*exp(B*u)",
    "u_tt = A*u_x*u_xx",
    "u_t*u_x = A*u^K",
    "u_t + v_xx + A*(u^2 + v^2)*v = 0; v_t - u_xx - A*(u^2 + v^2)*u = 0",
    "u_t + u*u_x + A*v_x = 0; v_t + u*v_x + B*v*u_x = 0",
]
ODES = [
    "u_t = (A*t + u)/(t + B*u)",
    "u_t = A*u^K + B*u/t",
    "u_t = 1/(A*t + B*u + 1)",
    "u_t^2 = A*u^K + B",
    "u = t*u_t + A*u_t^K",
    "u_tt = A*u_t^2/u + B*u_t",
    "u_tt = A*u^K*u_t",
    "u_tt = A/u^K",
    "u_tt = A*u_t^K + B*u_t/t",
    "u_t = A/(u*v + 1); v_t = B/(u*v + 1)",
    "u_t = A*u*v; v_t = B*u*v",
    "u_t = A*v/u; v_t = B*u^K",
]


def drawn(draw, templates):
    text = draw.choice(templates)
    for name, options in (("A", "1 -1 2 -2 1/2 3"), ("B", "1 -1 2 -3"), ("K", "2 3 2 -1")):
        text = text.replace(name, f"({draw.choice(options.split())})")
    independent = ["x", "t"] if templates is PDES else ["t"]
    return text.split(";"), independent, ["u", "v"][: text.count(";") + 1]


def generator_of(draw, system):
    """Return a combination of one or two generators, or the translation if there are none."""
    fields = within(WORK, lambda: list(system.symmetries().generators())) or [system.vector_field({"t": 1})]
    first, second = draw.choice(fields), draw.choice(fields)
    return first + second * draw.choice([0, 0, 1, 2, -2])


def invariant(draw, *problem):
    system = DifferentialSystem(*problem)
    return within(WORK, system.invariant_solutions, generator_of(draw, system)) or []


def exact(draw, *problem):
    return within(3 * WORK, DifferentialSystem(*problem).exact_solutions, nonclassical=False) or []


def transformed(draw, *problem):
    system = DifferentialSystem(*problem)
    field, found = generator_of(draw, system), invariant(draw, *problem)
    images = [within(WORK, field.transform, solution, "a") for solution in found[:2] if solution.is_explicit()]
    return [image for image in images if image is not None]


def lifted(draw, *problem):
    system = DifferentialSystem(*problem)
    reduction = within(WORK, system.reduce, generator_of(draw, system))
    found = reduction and within(2 * WORK, reduction.system().exact_solutions)
    images = [within(WORK, reduction.lift, solution) for solution in (found or [])[:3]]
    return [image for image in images if image is not None]


def solved(draw, equations, independent, dependent):
    ring = DifferentialPolynomialRing(QQ, dependent, derivations=independent)
    sides = [f"{draw.choice([1, 2, 'x', 't'])}*{name}_x + {name}_t" for name in dependent if "x" in independent]
    return within(WORK, ring.ideal([*equations, *sides]).solve) or []


WAYS = [(invariant, PDES), (exact, ODES), (solved, ODES), (solved, PDES), (transformed, PDES), (lifted, PDES + ODES)]


@pytest.mark.parametrize("seed", range(len(WAYS) * SCALE))
def test_listed_solutions_have_no_residual(seed, record_property):
    draw = random.Random(seed)
    way, templates = WAYS[seed % len(WAYS)]
    problem = drawn(draw, templates if templates in (PDES, ODES) else draw.choice([PDES, ODES]))
    found = []
    # A field may have no invariant solutions, or no reduction that is a differential system.
    with suppress(InputError, UnsupportedError):
        found = way(draw, *problem)
    for solution in found:
        with suppress(Unreadable):
            verdict = Printed(str(solution), *problem).verdict()
            record_property(verdict, str(solution))
            # Differential equations that remain may contradict each other.
            may_be_empty = any("_" in line for line in str(solution).splitlines() if line.startswith("remaining"))
            assert verdict == "solves" or may_be_empty and verdict == "empty", f"{verdict}: {problem}\n{solution}"


SCHROEDINGER = ["u_t + v_xx + 2*(u^2+v^2)*v = 0", "v_t - u_xx - 2*(u^2+v^2)*u = 0"], ["x", "t"], ["u", "v"]
STANDING_WAVE = """u = sqrt(V(x))*cos(t - U(x))
v = {}sqrt(V(x))*sin(t - U(x))
remaining: 2*V*V_zz - 4*V^2*U_z^2 - V_z^2 + 8*V^3 - 4*V^2 = 0
remaining: V*U_zz + V_z*U_z = 0
with z = x
where V(x) != 0"""
WITH_POLE = ["x_t = 1/(x*y+1)", "y_t = 1/(x*y+1)"], ["t"], ["x", "y"]


@pytest.mark.parametrize(
    ("text", "problem", "verdict"),
    [
        (STANDING_WAVE.format(""), SCHROEDINGER, "solves"),
        (STANDING_WAVE.format("-"), SCHROEDINGER, "fails"),
        ("remaining: -C1 + t = 0\nremaining: y + 1/x = 0", WITH_POLE, "empty"),
        ("remaining: x - y = 0\nremaining: t - y - y^3/3 + C1 = 0", WITH_POLE, "solves"),
        ("remaining: x - y = 0\nremaining: t - y - y^3/2 + C1 = 0", WITH_POLE, "fails"),
        ("remaining: u - w(x - t*u) = 0", (["u_t + u*u_x = 0"], ["x", "t"], ["u"]), "solves"),
        ("u = x/t + 1/10^6", (["u_t + u*u_x = u_xx"], ["x", "t"], ["u"]), "fails"),
    ],
)
def test_the_evaluator_tells_solutions_from_others(text, problem, verdict):
    assert Printed(text, *problem).verdict() == verdict


def test_the_families_of_a_standing_wave_are_solutions():
    found = DifferentialSystem(*SCHROEDINGER).invariant_solutions({"t": 1, "u": "-v", "v": "u"})
    assert [Printed(str(solution), *SCHROEDINGER).verdict() for solution in found] == ["solves"] * 4
    assert sum(not solution.is_explicit() for solution in found) == 2 and not found.remarks()


def test_no_solution_fixes_the_time_or_lies_on_a_pole():
    system = DifferentialSystem(*WITH_POLE)
    found = within(4_000_000, system.exact_solutions)
    assert len(found) > 1 and {Printed(str(solution), *WITH_POLE).verdict() for solution in found} == {"solves"}
