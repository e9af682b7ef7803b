"""Searches with their answers and their work. As a script, this prints them, under a clock of the given speed."""

import json
import math
import sys
import time
from dataclasses import replace
from unittest.mock import patch

from sage.all import QQ, SR, cos, exp, sin

from sage_symmetry import DifferentialPolynomialRing, DifferentialSystem
from sage_symmetry.closed_forms.quadrature import antiderivative
from sage_symmetry.runtime.work import Meter, on_meter
from sage_symmetry.solvers.steps import state
from sage_symmetry.symmetry.nonclassical import components
from sage_symmetry.symmetry.solutions import exact as exact_solutions

SYSTEM = DifferentialSystem("u_t = u_xx + u*log(u)")


def with_little_work(**options):
    """Most attempts run out, and the remarks name them."""
    quick = replace(exact_solutions._QUICK, work=15_000)
    with patch.multiple(exact_solutions, _QUICK=quick, _PATIENT=replace(quick, work=40_000)):
        return SYSTEM.exact_solutions(**options)


def solved(allowance):
    ring = DifferentialPolynomialRing(QQ, "y", derivations="x")
    with patch.object(state, "_WORK_PER_SEARCH", allowance):
        return ring.ideal(["y_x - y^2 - x"]).solve()


def printed(allowance):
    with patch.object(components, "_PRINTING", allowance):
        return repr(DifferentialSystem("u_t = u_xx - u^3").nonclassical_symmetries()[1])


def by_maxima():
    a, x = SR.var("a x")
    # Maxima would work on the second for minutes.
    return [antiderivative(f, x) for f in (exp(x) * (1 + sin(x)) / (1 + cos(x)), cos(x) * exp(x) / (a + sin(x)) ** 7)]


SEARCHES = {
    "exact": SYSTEM.exact_solutions,
    "exact, exhausted": with_little_work,
    "invariant": lambda: DifferentialSystem("u_t = u_xx").invariant_solutions({"x": "c", "t": 1}),
    "solver": lambda: solved(state._WORK_PER_SEARCH),
    "solver, exhausted": lambda: solved(3000),
    "printing": lambda: printed(components._PRINTING),
    "printing, exhausted": lambda: printed(3000),
    "maxima": by_maxima,
}


def outcome(name):
    meter = Meter(math.inf)
    return [str(on_meter(meter, SEARCHES[name])), meter.spent]


if __name__ == "__main__":
    speed, direction = map(int, sys.argv[1:])
    clock, start = time.monotonic, time.monotonic()
    time.monotonic = lambda: start + speed * (clock() - start)
    print(json.dumps({name: outcome(name) for name in list(SEARCHES)[::direction]}))
