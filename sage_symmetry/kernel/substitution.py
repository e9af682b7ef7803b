"""Ring homomorphisms from one space to another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping

from sage_symmetry.kernel.derivation import differentiate, jet_variables
from sage_symmetry.kernel.functions import apply_function
from sage_symmetry.kernel.polynomials import Poly, factors, multiply, power, size, slots, terms, total
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint


class Substitution:
    """
    Carries values from ``source`` to ``target``, which may be the same space.

    ``values`` replaces variables, parameters and unknowns by name; a jet of a replaced unknown becomes the
    derivative of its value. ``rule`` may give the image of any slot, or ``None``. All else keeps its name:
    functions are rebuilt from the images of their arguments, an unknown of the source that the target lacks
    becomes a symbol (if it is not differentiated), and a symbol that is an unknown of the target becomes that.
    A vanishing denominator raises ``ZeroDivisionError``.
    """

    def __init__(
        self,
        source: Space,
        target: Space,
        values: Mapping[str, Rational] | None = None,
        rule: Callable[[int], Rational | None] | None = None,
    ) -> None:
        self.source = source
        self.target = target
        self.values = values or {}
        self.rule = rule
        self.images: dict[int, Rational] = {}
        self._jets: dict[tuple[str, tuple[str, ...]], Rational] = {}

    def of_slot(self, slot: int) -> Rational:
        image = self.images.get(slot)
        if image is None:
            image = self.rule(slot) if self.rule else None
            image = self.images[slot] = self._default(slot) if image is None else image
        return image

    def _default(self, slot: int) -> Rational:
        atom, target = self.source.atoms[slot], self.target
        if atom.kind > Kind.JET:
            arguments = tuple(self(argument) for argument in atom.arguments)
            if target is self.source and arguments == atom.arguments:
                return target.value(slot)
            if atom.kind == Kind.FUNCTION:
                return apply_function(target, atom.name, arguments)
            return target.value(target.function(atom.name, arguments, atom.orders, Kind.ARBITRARY))
        if any(atom.orders):
            variables = jet_variables(self.source, slot)
            if atom.name not in self.values and target.unknowns[atom.name] == self.source.unknowns[atom.name]:
                return target.value(target.jet(atom.name, atom.orders))
            # The source may be a system's own space, whose slots later computations start from.
            if self.rule is None and target is not self.source:
                return self.of_jet(atom.name, variables)
            lower = tuple(variables[:-1].count(name) for name in self.source.unknowns[atom.name])
            return differentiate(target, self.of_slot(self.source.jet(atom.name, lower)), variables[-1:])
        return self._of_name(atom.name)

    def _of_name(self, name: str) -> Rational:
        if name in self.values:
            return self.values[name]
        return self.target.value(self.target.jet(name) if name in self.target.unknowns else self.target.symbol(name))

    def of_jet(self, name: str, variables: tuple[str, ...]) -> Rational:
        """Differentiate the image of an unknown, without slots in the source for the lower derivatives."""
        if not variables:
            return self._of_name(name)
        if (name, variables) not in self._jets:
            self._jets[name, variables] = differentiate(self.target, self.of_jet(name, variables[:-1]), variables[-1:])
        return self._jets[name, variables]

    def _homogenised(self, p: Poly) -> tuple[Poly, Poly]:
        images = {slot: self.of_slot(slot) for slot in slots(p)}
        ring = self.target.ring
        if not p:
            return ring.zero(), ring.one()
        lift = self.target.lift
        if len(images) == 1 and size(p) == 1 and p.degree() == 1:
            (image,) = images.values()
            return lift(image.num) * p.lc(), lift(image.den)
        numerators = {slot: lift(image.num) for slot, image in images.items()}
        # Slots with the same denominator share its powers.
        groups: dict[Poly, set[int]] = {}
        for slot, image in images.items():
            if not image.den.is_one():
                groups.setdefault(lift(image.den), set()).add(slot)
        pairs = terms(p)
        short = {slot for slot, image in numerators.items() if size(image) <= 1}
        depths = [
            (den, members, max(sum(e for slot, e in monomial if slot in members) for monomial, _ in pairs))
            for den, members in groups.items()
        ]
        powers: dict[tuple[int, int], Poly] = {}

        def cached_power(key: int, base: Poly, exponent: int) -> Poly:
            if (key, exponent) not in powers:
                powers[key, exponent] = power(base, exponent)
            return powers[key, exponent]

        one, parts = ring.one(), []
        for monomial, value in pairs:
            checkpoint()
            term = one * value
            for slot, exponent in monomial:
                factor = numerators[slot] if exponent == 1 else cached_power(slot, numerators[slot], exponent)
                term = term * factor if slot in short else multiply(term, factor)
            for index, (den, members, depth) in enumerate(depths):
                if missing := depth - sum(e for slot, e in monomial if slot in members):
                    term = multiply(term, cached_power(~index, den, missing))
            parts.append(term)
        below = ring.one()
        for index, (den, _, depth) in enumerate(depths):
            below = multiply(below, cached_power(~index, den, depth))
        return total(parts), below

    def of_poly(self, p: Poly) -> Rational:
        if p.is_constant():
            return self.target.number(p.constant_coefficient() if p else 0)
        num, den = self._homogenised(p)
        return self.target.normal(Rational(num) if den.is_one() else Rational.of(num, den))

    def __call__(self, value: Rational) -> Rational:
        top = self.of_poly(value.num)
        if value.den.is_one():
            return top
        bottom = self.of_poly(value.den)
        if self.target.vanishes(bottom.num):
            raise ZeroDivisionError
        return self.target.normal(top / bottom)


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
