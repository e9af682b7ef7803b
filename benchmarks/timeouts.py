"""
How long after its timeout a call returns, and whether Sage still computes afterwards.

Run ``python benchmarks/timeouts.py [SECONDS]``. Each job has a process of its own.
"""

import multiprocessing
import sys
import time

from sage.all import QQ, SR, PolynomialRing, prod

from sage_symmetry import ComputationTimeout, DifferentialSystem
from sage_symmetry.closed_forms import maxima
from sage_symmetry.closed_forms.expressions import expanded
from sage_symmetry.elimination.groebner import standard_basis
from sage_symmetry.kernel import polynomials
from sage_symmetry.runtime.driver import FunctionCall, Goal, run, run_call

z = polynomials.pool_ring(16).gens()


def for_ever(function, *arguments):
    """Repeat a call, so that the deadline falls inside one on a machine of any speed."""

    def work():
        while True:
            function(*arguments)

    return lambda timeout: run_call(work, timeout=timeout)


def cyclic(size):
    ring = PolynomialRing(QQ, size, "g")
    twice = ring.gens() * 2
    sums = [sum(prod(twice[start : start + length]) for start in range(size)) for length in range(1, size)]
    return ring, [*sums, prod(ring.gens()) - 1]


def integrate(task):
    x = SR.var("x")
    f = 1 / (x**7 + x + 1) ** 9 + x.sin() ** 60 * (x**3).exp() * (x**2 + 1).sqrt() ** 41
    arguments = (maxima.from_symbolic(f), maxima.from_symbolic(x))
    return for_ever(maxima.isolated, maxima._in_child, task, arguments, 10**12)


class Endless(Goal):
    def conclude(self, values):
        while True:
            pass


def jobs():
    a, b, c = (sum(z[:6]) + 1) ** 5 + z[0] ** 7, (sum(z[1:7]) - 3) ** 5 + z[1] ** 6, (sum(z[:7]) + 5) ** 4 + z[4] ** 5
    hard = DifferentialSystem("u_t = u_xx + f(u)").nonclassical_determining_equations()
    return {
        "product": for_ever(polynomials.multiply, a * b, a * c),
        "gcd": for_ever(polynomials.gcd, a * b, a * c),
        "factorisation": for_ever(polynomials.factors, a * b),
        "resultant": for_ever(polynomials.resultant, a, b, z[1]),
        "Groebner basis": for_ever(standard_basis, *cyclic(9)),
        "symbolic expansion": for_ever(expanded, (sum(SR.var("a1 a2 a3 a4 a5 a6 a7")) + 1) ** 30),
        "Maxima": integrate(maxima._maxima_integral),
        "prolongation": lambda timeout: DifferentialSystem("u_t + u*u_x = diff(u, x, 45)").symmetries(timeout=timeout),
        "conclusion": lambda timeout: run([FunctionCall(int)], Endless(), timeout=timeout),
        "decomposition": lambda timeout: hard.decompose(timeout=timeout),
    }


def measure(name, job, timeout):
    start = time.monotonic()
    try:
        job(timeout)
        outcome = "finished in time"
    except ComputationTimeout:
        outcome = f"{time.monotonic() - start - timeout:.2f} s late"
    assert len(DifferentialSystem("u_t + u*u_x = u_xx").symmetries().generators()) == 5
    print(f"{name:20}{outcome}", flush=True)


def main():
    timeout = float(sys.argv[1]) if len(sys.argv) > 1 else 1.0
    for name, job in jobs().items():
        process = multiprocessing.get_context("fork").Process(target=measure, args=(name, job, timeout))
        process.start()
        process.join(timeout + 10)
        if process.exitcode != 0:
            process.kill()
            print(f"{name:20}FAILED", flush=True)
    for options in ({}, {"timeout": 60}):
        start = time.process_time()
        for _ in range(10_000):
            run_call(int, **options)
        print(f"overhead of a call with {options or 'no timeout'}: {(time.process_time() - start) * 100:.0f} us")


if __name__ == "__main__":
    main()
