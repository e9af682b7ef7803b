"""The calls to Singular's Groebner bases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder
from sage.rings.rational_field import QQ

from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.polynomials import Monomial, Poly, from_terms, size, slots, terms
from sage_symmetry.runtime.limits import heavy

# From this many terms on, a basis may take seconds.
_HEAVY_TERMS = 60


def standard_basis(ring: Any, polys: list[Poly], degree_bound: int = 0) -> list[Poly]:
    """Return a reduced Groebner basis; of homogeneous polynomials, only up to a weighted degree if one is given."""
    return heavy(_std, ring, polys, degree_bound, weight=sum(map(size, polys)) / _HEAVY_TERMS)


def _std(ring: Any, polys: list[Poly], degree_bound: int) -> list[Poly]:
    from sage.libs.singular.function import singular_function
    from sage.libs.singular.option import opt_ctx

    with opt_ctx(deg_bound=degree_bound, red_sb=True, red_tail=True):
        return [p for p in singular_function("std")(ring.ideal(polys)) if p]


def renamed(ring: Any, p: Poly, positions: Any) -> Poly:
    """Move to another ring; a variable whose position is ``None`` becomes 1."""
    pairs = terms(p)
    return from_terms(
        ring, [(tuple((positions[s], e) for s, e in monomial if positions[s] is not None), c) for monomial, c in pairs]
    )


def block_groebner_basis(ring: Any, polys: Sequence[Poly], main: Sequence[int], units: Sequence[Poly]) -> list[Poly]:
    """Return a basis that is lexicographic in the ``main`` slots, saturated by the units, which hold none of them."""
    others = sorted({slot for p in (*polys, *units) for slot in slots(p)} - set(main))
    order = [None, *main, *others]
    positions = {slot: position for position, slot in enumerate(order)}
    blocks = TermOrder("lex", 1 + len(main)) + TermOrder("degrevlex", len(others) + 1)
    larger = PolynomialRing(QQ, len(order) + 1, "g", order=blocks)
    inverse = larger.gen(0)
    for unit in units:
        inverse *= renamed(larger, unit, positions)
    basis = standard_basis(larger, [inverse - 1, *(renamed(larger, p, positions) for p in polys)])
    return [renamed(ring, p, order) for p in basis if not p.degree(larger.gen(0))]


class GradedIdeal:
    """
    The ideal of some homogenised polynomials, whose Groebner basis is computed one weighted degree at a time.

    ``weights`` lists the slots from highest to lowest. In one degree the work is linear algebra, which keeps the
    rational coefficients far smaller than an inhomogeneous computation does.
    """

    def __init__(self, weights: Mapping[int, int]) -> None:
        self.weights = weights
        self._order = [*weights, None]
        self._positions = {slot: position for position, slot in enumerate(self._order)}
        self._ring = PolynomialRing(QQ, len(self._order), "g", order=TermOrder("wdegrevlex", [*weights.values(), 1]))
        self._waiting: list[Poly] = []
        self._basis: list[Poly] = []
        self._bound = 0

    def _weight(self, monomial: Monomial) -> int:
        return sum(self.weights[slot] * power for slot, power in monomial)

    def add(self, p: Poly, degree: int = 0) -> None:
        """Add a nonzero polynomial, homogenised to at least a given degree."""
        pairs = [(monomial, self._weight(monomial), value) for monomial, value in terms(p)]
        top = max(degree, *(weight for _, weight, _ in pairs))
        filled = []
        for monomial, weight, value in pairs:
            powers = [(self._positions[slot], power) for slot, power in monomial]
            if weight < top:
                powers.append((self._positions[None], top - weight))
            filled.append((tuple(powers), value))
        self._waiting.append(from_terms(self._ring, filled))

    def advance(self, ring: Any) -> list[tuple[Poly, int]] | None:
        """Take in the lowest waiting polynomials; return the new basis elements, dehomogenised, with their degrees."""
        if not self._waiting:
            return None
        self._bound = max(self._bound, min(p.degree() for p in self._waiting))
        given = [p for p in self._waiting if p.degree() <= self._bound]
        self._waiting = [p for p in self._waiting if p.degree() > self._bound]
        known = {p.lm() for p in self._basis}
        self._basis = standard_basis(self._ring, self._basis + given, self._bound)
        return [(renamed(ring, p, self._order), int(p.degree())) for p in self._basis if p.lm() not in known]

    def saturation(self, ring: Any) -> list[Poly]:
        """
        Return polynomials of the radical: saturate by the lowest variables, and multiply by them again.

        That removes what is embedded at the origin, which makes a complete basis far longer than its zeros need.
        """
        basis, divided = self._basis, self._ring.one()
        for variable in reversed(self._ring.gens()):
            stripped = [quotient(p, p.gcd(variable ** p.degree(variable))) for p in basis]
            if stripped != basis:
                basis = standard_basis(self._ring, stripped, self._bound)
                divided *= variable
        return [renamed(ring, p * divided, self._order) for p in basis] if divided != 1 else []

    def effort(self) -> int:
        """Estimate the work of the last step."""
        words = sum(size(p) * (2 + max(int(c.height().nbits()) for c in p.coefficients()) // 32) for p in self._basis)
        return words * len(self._basis) // 20
