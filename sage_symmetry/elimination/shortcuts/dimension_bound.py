"""
Consequences from a bound on the dimension, where a Groebner basis over the rationals would swell.

Let ``I`` be the homogenised differential ideal of a finite system in ``k`` variables, and ``J`` that of the special
case ``s = 0``, which is simple enough to compute exactly. If ``I + (g1, ..., gk)*J`` equals ``J`` in all high degrees,
for any forms ``g``, then by Nakayama's lemma the zeros of ``I`` outside those of ``J`` have an affine dimension below
``k``. So where ``s != 0``, any ``k`` derivatives of a solution are functionally dependent. A system that is homogeneous
by itself has zeros of dimension ``k`` at most there, and its scaling depends on the ``k`` translations.

That equality says that matrices have at least some rank. A rank can only drop modulo a prime, so one computation
modulo a prime proves it over the rationals; an unlucky prime or form loses the consequence and nothing else.
"""

from __future__ import annotations

from itertools import combinations
from math import gcd, prod
from random import Random
from typing import Any

from sage.combinat.integer_vector_weighted import WeightedIntegerVectors
from sage.matrix.constructor import matrix
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.polynomial.hilbert import first_hilbert_series
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder
from sage.rings.rational_field import QQ

from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.groebner import renamed, standard_basis
from sage_symmetry.elimination.shortcuts.finite_type import MAX_TERMS, FiniteSystem
from sage_symmetry.kernel.polynomials import Poly, from_terms, size, terms
from sage_symmetry.runtime.limits import checkpoint

_PRIME = 32003
# The counted work of one proof and of a call to Singular; the degrees tried; the minors returned.
_MAX_WORK = 500_000
_CALL_WORK = 100
_MAX_DEGREES = 30
_MINORS = 10
# The terms of the basis of a special case that still counts as simple.
_SIMPLE = 400

# The values of a derivation on the generators of a ring.
Table = list[Poly]


def dependent_derivatives(system: FiniteSystem, payer: Chain) -> tuple[Poly, list[Poly]] | None:
    """Return a monomial, and Jacobian minors that are proven to vanish unless it does. ``payer`` counts the work."""
    slopes = _slopes(system)
    if not slopes:
        return None
    cone = _Cone(system, slopes)
    special = cone.largest_special_case()
    is_proven = special is not None and cone.is_thin_outside(special[1])
    payer.work += cone.work
    if special is None or not is_proven:
        return None
    space = system.chain.space
    factor = space.poly(special[0])
    constants = [slot for slot, row in zip(system.weights, zip(*slopes)) if not any(row)]
    if not cone.filler and constants:
        # No translation changes a constant, so one that is nonzero acts as the homogenising variable.
        factor *= space.poly(constants[-1])
    elif not cone.filler:
        slopes.append([weight * space.poly(slot) for slot, weight in system.weights.items()])
    rows = [row for row in zip(*slopes) if any(row)]
    minors = [minor for chosen in combinations(rows, len(slopes)) if (minor := matrix(space.ring, chosen).det())]
    return (factor, sorted(minors, key=size)[:_MINORS]) if minors else None


def _slopes(system: FiniteSystem) -> list[list[Poly]]:
    """Return each derivation's values on the slots, or nothing unless all are polynomials."""
    chain, found = system.chain, []
    for variable in system.steps:
        derivatives = (chain.derivative(chain.space.poly(slot), variable) for slot in system.weights)
        pairs = [chain.reduce_with_multiplier(p, MAX_TERMS) for p in derivatives]
        if not all(multiplier.is_constant() for _, multiplier in pairs):
            return []
        found.append([p * ~multiplier.lc() for p, multiplier in pairs])
    return [[chain.space.lift(p) for p in row] for row in found]


def _derived(table: Table, p: Poly) -> Poly:
    ring = p.parent()
    return sum((p.derivative(generator) * value for generator, value in zip(ring.gens(), table) if value), ring.zero())


class _Cone:
    """
    A finite system on which the derivations act homogeneously.

    ``filler`` is the weight of a last, homogenising variable, or 0 if none is needed.
    """

    def __init__(self, system: FiniteSystem, slopes: list[list[Poly]]) -> None:
        self.work = 0
        self.slots = list(system.weights)
        weights = system.weights

        def graded(p: Poly) -> list[tuple[Any, int, Any]]:
            return [(monomial, sum(weights[s] * e for s, e in monomial), value) for monomial, value in terms(p)]

        def top(p: Poly) -> int:
            return max((weight for _, weight, _ in graded(p)), default=0)

        self.steps = [max(1, *(top(p) - weights[slot] for slot, p in zip(weights, row))) for row in slopes]
        wanted = [(p, top(p)) for p in system.polys]
        wanted += [(p, weights[slot] + step) for row, step in zip(slopes, self.steps) for slot, p in zip(weights, row)]
        self.filler = gcd(*(degree - weight for p, degree in wanted for _, weight, _ in graded(p)))
        self.weights = [*weights.values(), *filter(None, [self.filler])]
        self.ring = PolynomialRing(QQ, len(self.weights), "g", order=TermOrder("wdegrevlex", self.weights))

        def homogenised(p: Poly, degree: int) -> Poly:
            parts: dict[int, list[Any]] = {}
            for monomial, weight, value in graded(p):
                parts.setdefault((degree - weight) // (self.filler or 1), []).append((monomial, value))
            positions, last = {slot: index for index, slot in enumerate(self.slots)}, self.ring.gens()[-1]
            moved = (renamed(self.ring, from_terms(p.parent(), parts[k]), positions) * last**k for k in parts)
            return sum(moved, self.ring.zero())

        images = iter([homogenised(*pair) for pair in wanted])
        self.polys = [next(images) for _ in system.polys]
        self.tables = [[next(images) for _ in row] for row in slopes]

    def _basis(self, polys: list[Poly], degree_bound: int = 0) -> list[Poly]:
        basis = standard_basis(polys[0].parent(), polys, degree_bound)
        self.work += _CALL_WORK + sum(map(size, polys)) + sum(map(size, basis)) * len(basis) // 60
        return basis

    def _numerator(self, basis: list[Poly]) -> Any:
        """Return the numerator of the Hilbert series that the leading monomials give."""
        return first_hilbert_series(basis[0].parent().ideal([p.lm() for p in basis]), grading=self.weights)

    def _near_one(self, basis: list[Poly]) -> Any:
        """Expand that numerator about 1: its lowest term has the codimension as degree and shows the multiplicity."""
        numerator = self._numerator(basis)
        return numerator(1 - numerator.parent().gen())

    def _special_case(self, generator: Poly) -> list[Poly] | None:
        """Return the basis of the differential ideal with a generator added, if it stays simple."""
        basis: list[Poly] = []
        waiting = [generator, *self.polys]
        while waiting:
            checkpoint()
            bound = max([min(p.degree() for p in waiting), *(p.degree() for p in basis[-1:])])
            known = {p.lm() for p in basis}
            given = [p for p in waiting if p.degree() <= bound]
            waiting = [p for p in waiting if p.degree() > bound]
            basis = sorted(self._basis(basis + given, bound if waiting else 0), key=lambda p: p.degree())
            if sum(map(size, basis)) > _SIMPLE:
                return None
            waiting += [q for p in basis if p.lm() not in known for table in self.tables if (q := _derived(table, p))]
        return basis

    def largest_special_case(self) -> tuple[int, list[Poly]] | None:
        """Return the slot whose simple special case has the greatest dimension and then multiplicity, and its basis."""
        found = []
        for index in sorted(range(len(self.slots)), key=self.weights.__getitem__):
            if basis := self._special_case(self.ring.gen(index)):
                near_one = self._near_one(basis)
                codimension = near_one.valuation()
                found.append(((-codimension, near_one[codimension]), self.slots[index], basis))
        return max(found, key=lambda entry: entry[0])[1:] if found else None

    def _forms(self, special: list[Poly]) -> list[Poly]:
        """
        Return a general form for each derivation. Low degrees are cheap, but a form must cut the special case.

        The last has a degree in which most variables have a power, so that the forms share no zero with a small set.
        """
        ring, random = special[0].parent(), Random(0)
        top = max(self.weights, key=lambda degree: (sum(degree % weight == 0 for weight in self.weights), -degree))

        def general(degree: int) -> Poly:
            return ring({tuple(m): random.randrange(1, _PRIME) for m in WeightedIntegerVectors(degree, self.weights)})

        def codimension(forms: list[Poly]) -> int:
            return self._near_one(self._basis(special + forms)).valuation()

        forms: list[Poly] = []
        for _ in self.tables[1:]:
            before = codimension(forms)
            cutting = (form for form in map(general, range(1, top)) if codimension([*forms, form]) > before)
            forms.append(next(cutting, general(top)))
        return [*forms, general(top)]

    def is_thin_outside(self, special: list[Poly]) -> bool:
        """Whether the equality of the module's description is found, for the ideal with the basis ``special``."""
        ring = self.ring.change_ring(GF(_PRIME))
        try:
            tables = [[ring(p) for p in table] for table in self.tables]
            # Each entry may still be differentiated by the first so many derivations.
            waiting = [(ring(p), len(tables)) for p in self.polys]
            reduced = [ring(p) for p in special]
        except ZeroDivisionError:
            return False
        waiting += [(form * p, 0) for form in self._forms(reduced) for p in reduced]
        target = self._numerator(special)
        denominator = prod(1 - target.parent().gen() ** weight for weight in self.weights)
        basis: list[Poly] = []
        for _ in range(_MAX_DEGREES):
            checkpoint()
            waiting = [entry for entry in waiting if entry[0]]
            if not waiting or self.work > _MAX_WORK:
                break
            bound = min(p.degree() for p, _ in waiting)
            given = [entry for entry in waiting if entry[0].degree() == bound]
            waiting = [entry for entry in waiting if entry[0].degree() > bound]
            basis = self._basis(basis + [p for p, _ in given], bound)
            if not (self._numerator(basis) - target) % denominator:
                return True
            waiting += [(_derived(tables[index], p), index + 1) for p, count in given for index in range(count)]
        return False
