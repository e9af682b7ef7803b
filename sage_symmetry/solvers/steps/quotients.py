"""Substituting a quotient and its derivatives, whose denominators are powers of the same few factors."""

from __future__ import annotations

from collections import Counter

from sage_symmetry.kernel.polynomials import Poly, factors, multiply, power, slots, terms, total
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.limits import checkpoint


class QuotientSubstitution(Substitution):
    """Works over the least common denominator of the terms, not over the product of all denominators."""

    def _homogenised(self, p: Poly) -> tuple[Poly, Poly]:
        images = {slot: self.of_slot(slot) for slot in slots(p)}
        lift = self.target.lift
        denominators = {lift(image.den) for image in images.values() if not image.den.is_one()}
        if len(denominators) < 2:
            return super()._homogenised(p)
        factored = {den: factors(den) for den in denominators}
        rows = []
        common: Counter[Poly] = Counter()
        for monomial, value in terms(p):
            checkpoint()
            above = self.target.ring(value)
            below: Counter[Poly] = Counter()
            for slot, exponent in monomial:
                above = multiply(above, power(lift(images[slot].num), exponent))
                below.update({base: count * exponent for base, count in factored.get(lift(images[slot].den), ())})
            rows.append((above, below))
            common |= below

        def times(q: Poly, powers: Counter[Poly]) -> Poly:
            for base, count in powers.items():
                q = multiply(q, power(base, count))
            return q

        return total([times(above, common - below) for above, below in rows]), times(self.target.ring.one(), common)
