"""Derivations of a space: total derivatives, partial derivatives and vector fields."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from sage_symmetry.kernel.functions import integral, partial_derivative
from sage_symmetry.kernel.polynomials import Poly, multiply, partial, slots, total
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.work import uncounted


class Derivation:
    """A derivation given on variables, parameters and jets, and extended to functions by the chain rule."""

    def __init__(
        self, space: Space, rule: Callable[[int], Rational], images: dict[int, Rational] | None = None
    ) -> None:
        self.space = space
        self.rule = rule
        self.images = {} if images is None else images
        self._is_shared = images is not None

    def of_slot(self, slot: int) -> Rational:
        image = self.images.get(slot)
        if image is None:
            plain = self.space.atoms[slot].kind <= Kind.JET
            if plain:
                image = self.rule(slot)
            else:
                # A space keeps its images, but not when it is sent to a worker.
                image = uncounted(self._chain_rule, slot) if self._is_shared else self._chain_rule(slot)
            self.images[slot] = image
        return image

    def _chain_rule(self, slot: int) -> Rational:
        space = self.space
        atom = space.atoms[slot]
        image = space.number(0)
        if atom.kind == Kind.FUNCTION and atom.name == "integral":
            integrand, variable = atom.arguments
            for other in sorted(atom.support - set(variable.slots())):
                if speed := self.of_slot(other):
                    image += speed * integral(space, space.normal(by_slot(space, other)(integrand)), variable)
            return image + integrand * self(variable)
        for position, argument in enumerate(atom.arguments):
            if speed := self(argument):
                image += partial_derivative(space, slot, position) * speed
        return space.normal(image)

    def of_poly(self, p: Poly) -> Rational:
        images = [(slot, image) for slot in slots(p) if (image := self.of_slot(slot)).num]
        if not images:
            return Rational(p.parent().zero())
        p = self.space.lift(p)
        by_denominator: dict[Poly, list[Poly]] = {}
        whole: list[Poly] = []
        for slot, image in images:
            term = multiply(partial(p, slot), image.num)
            (whole if image.den.is_one() else by_denominator.setdefault(image.den, [])).append(term)
        result = Rational(total(whole) if whole else p.parent().zero())
        for den, parts in by_denominator.items():
            result += Rational.of(total(parts), den)
        return result

    def __call__(self, value: Rational) -> Rational:
        top = self.of_poly(value.num)
        if value.den.is_one():
            return top
        return (top - value * self.of_poly(value.den)) / Rational(value.den)


def by_slot(space: Space, slot: int) -> Derivation:
    """Return the partial derivative by one variable, parameter or jet, with all others fixed."""
    return Derivation(space, lambda other: space.number(other == slot))


def total_derivative(space: Space, variable: str) -> Derivation:
    """Return the derivative by a variable, under which the unknowns vary too."""

    def rule(slot: int) -> Rational:
        atom = space.atoms[slot]
        if variable not in atom.variables:
            return Rational(space.ring.zero())
        if atom.kind == Kind.VARIABLE:
            return Rational(space.ring.one())
        orders = tuple(order + (name == variable) for name, order in zip(space.unknowns[atom.name], atom.orders))
        return space.value(space.jet(atom.name, orders))

    return Derivation(space, rule, space.derivatives.setdefault(variable, {}))


def differentiate(space: Space, value: Rational, variables: Iterable[str]) -> Rational:
    """Differentiate once by each of the variables."""
    for variable in variables:
        value = space.normal(total_derivative(space, variable)(value))
    return value


def jet_variables(space: Space, slot: int) -> tuple[str, ...]:
    """Return the variables by which a jet is differentiated, with repeats."""
    atom = space.atoms[slot]
    return tuple(name for name, order in zip(space.unknowns[atom.name], atom.orders) for _ in range(order))
