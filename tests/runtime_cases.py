"""Cases with a known behaviour, in a module that worker processes can import."""

import os
import time
from dataclasses import dataclass, replace
from pathlib import Path

from sage.all import QQ, SR, PolynomialRing, pari, prod

from sage_symmetry import DifferentialPolynomialRing, DifferentialSystem, batch
from sage_symmetry.closed_forms.expressions import expanded
from sage_symmetry.runtime.driver import EPOCH, Case, Finished, Goal
from sage_symmetry.runtime.limits import checkpoint


@dataclass(frozen=True)
class Node(Case):
    """A binary tree with uneven work. The first worker at node 5 writes its and its parent's id to ``trap``."""

    number: int = 1
    spent: int = 0
    trap: str = ""
    driver: int = 0

    def work(self):
        return self.spent

    def abandon(self):
        return Finished(-self.number)

    def step(self):
        if self.trap and self.number == 5 and os.getpid() != self.driver and not Path(self.trap).exists():
            Path(self.trap).write_text(f"{os.getpid()} {os.getppid()}")
            time.sleep(120)
        if self.trap:
            time.sleep(0.02)
        if self.number >= 32:
            # PARI, which crashes in threads.
            return [Finished(self.number * len(pari(6).factor()))]
        cost = self.number % 3 * EPOCH // 2
        return [replace(self, number=2 * self.number + side, spent=self.spent + cost + side) for side in (0, 1)]


class Thrifty(Goal):
    budget = 6 * EPOCH


def spin():
    while True:
        pass


def linger(seconds):
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        checkpoint(77)


def hoard():
    kept = []
    while len(kept) < 400:
        kept.append(b"x" * (1 << 20))
        linger(0.002)


def expand():
    return expanded((sum(SR.var("a1 a2 a3 a4 a5 a6 a7 a8")) + 1) ** 40)


def cyclic(size=9):
    from sage_symmetry.elimination.groebner import standard_basis

    ring = PolynomialRing(QQ, size, "g")
    twice = ring.gens() * 2
    sums = [sum(prod(twice[start : start + length]) for start in range(size)) for length in range(1, size)]
    return standard_basis(ring, [*sums, prod(ring.gens()) - 1], 50)


def calls():
    """Return calls that split into cases; each takes the options."""
    ring = DifferentialPolynomialRing(QQ, "u, v", derivations="x", parameters="a, b")
    ideal = ring.ideal(["(u_x^2 - a*u)*(v - exp(x))", "v*v_x - b*u"])
    huxley = DifferentialSystem("u_t = u_xx + u*(1 - u)*(u - a)")
    return [
        ideal.decompose,
        ring.ideal(["u_xx - a*u", "v_x - b*v^2"]).solve,
        DifferentialSystem("u_t + u^n*u_x + a*u_xxx + b*u = 0").classify,
        huxley.nonclassical_symmetries,
        DifferentialSystem("u_t + u*u_x = u_xx").has_nonclassical_symmetries,
        lambda **options: batch("symmetries", ["u_t = u_xx + exp(u)", "u_t = (", "y'' = 0"], **options),
    ]


def answers(**options):
    return [str(call(**options)) for call in calls()]


def disturb():
    """Fill the shared spaces and caches differently."""
    ring = DifferentialPolynomialRing(QQ, "u, v", derivations="x", parameters="a, b")
    kept = [ring(text) for text in ("v_xxx*b", "exp(x/2)*u_xx", "exp(-x)*sqrt(a)", "log(1 - x)")]
    SR.var("zz C2 C1 b a n")
    return kept, [call() for call in reversed(calls()[:3])]
