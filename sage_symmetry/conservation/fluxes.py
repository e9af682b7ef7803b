"""
From a divergence to short fluxes of low order.

Derivatives are integrated by parts, highest first, and by time last, which leaves the density with the lowest order.
The homotopy formula (Olver, Applications of Lie Groups to Differential Equations, section 5.4) takes what is left.

EXAMPLES::

    sage: from sage_symmetry.conservation.fluxes import fluxes_of
    sage: from sage_symmetry.formulas.input.reading import read_system
    sage: from sage_symmetry.formulas.printing import to_text
    sage: from sage_symmetry.jets.coordinates import JetCoordinates
    sage: from sage_symmetry.jets.model import Model
    sage: from sage_symmetry.kernel.export import to_tree
    sage: from sage_symmetry.kernel.space import Space
    sage: model = Model.from_reading(read_system("u_t/u - u_x*u_xx"))
    sage: jets = JetCoordinates(model, Space(model.variables))
    sage: found = fluxes_of(jets, jets.out_of(model.space)(model.equations[0]))
    sage: {name: to_text(to_tree(jets.space, flux)) for name, flux in found.items()}
    {'t': 'log(u)', 'x': '-u_x^2/2'}
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, permutations

from sage_symmetry.conservation.antiderivatives import integrated
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.jets.calculus import ValueCalculus, lowered
from sage_symmetry.jets.coordinates import JetCoordinates, Orders
from sage_symmetry.kernel.polynomials import Poly, coefficients, from_terms, size, slots, split, terms
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solvers.linear.odes import antiderivative, polynomial_antiderivative

# How often integration by one variable may alternate with that by the inner ones.
_MAX_ROUNDS = 12
# How many orders of the variables are tried before the homotopy.
_MAX_ORDERS = 6
# Fluxes with more terms than this are not searched for curls.
_MAX_SHORTENED_TERMS = 400
# The parameter of the homotopy, under a name that no user has.
_PATH = "homotopy_parameter"

Fluxes = dict[str, Rational]
Reduction = Callable[[Rational], Rational]


def time_variable(independent: Sequence[str]) -> str | None:
    """Return the variable whose flux is the density, if the names tell."""
    if len(independent) == 1:
        return independent[0]
    return next((name for name in ("t", "tau", "T") if name in independent), None)


def divergence(jets: JetCoordinates, fluxes: Mapping[str, Rational]) -> Rational:
    calculus = ValueCalculus(jets)
    terms = (calculus.total(flux, jets.independent.index(name)) for name, flux in fluxes.items())
    return jets.space.normal(sum(terms, jets.space.number(0)))


def fluxes_of(jets: JetCoordinates, value: Rational, modulo: Reduction | None = None) -> Fluxes:
    """
    Return a flux for each independent variable, whose divergence is proven to be the value, identically.

    ``modulo`` gives normal forms under the constraints on arbitrary functions. The denominators of the fluxes may
    vanish for special parameters. If none are found, as for a value that is no divergence, raise ``UnsupportedError``.
    """
    time = time_variable(jets.independent)
    outermost_first = sorted(jets.independent, key=lambda name: (name != time, -jets.independent.index(name)))
    attempts = []
    for variables in islice(permutations(outermost_first), _MAX_ORDERS):
        attempts.append(attempt := _Inversion(jets, value, variables, modulo or jets.space.normal))
        attempt.by_parts()
        if attempt.is_finished():
            return attempt.shortened(time)
    attempt = min(attempts, key=lambda attempt: size(attempt.rest.num))
    if attempt.by_homotopy():
        return attempt.shortened(time)
    raise UnsupportedError("no fluxes were found in closed form")


class _Inversion:
    """Keeps the given value equal to the divergence of the ``fluxes`` plus the ``rest``."""

    def __init__(self, jets: JetCoordinates, value: Rational, variables: Sequence[str], modulo: Reduction) -> None:
        self.jets, self.space, self.variables, self.modulo = jets, jets.space, variables, modulo
        self.calculus = ValueCalculus(jets)
        self.fluxes = dict.fromkeys(jets.independent, self.space.number(0))
        self.given = self.rest = modulo(value)

    def total(self, value: Rational, variable: str) -> Rational:
        return self.calculus.total(value, self.jets.independent.index(variable))

    def _derivatives(self, value: Rational) -> list[str]:
        """Return the dependent variables and derivatives on which a value depends."""
        found = self.space.variables_of(value.num) | self.space.variables_of(value.den)
        return sorted(found & self.jets.derivatives.keys())

    def _rank(self, name: str, variable: str) -> tuple[int, ...]:
        """Rank by the order in one variable, then by the unknown, and then by the other orders."""
        dependent, orders = self.jets.derivatives[name]
        counts = dict(zip(self.jets.independent, orders))
        return counts[variable], self.jets.dependent.index(dependent), *(counts[other] for other in self.variables)

    def _below(self, name: str, variable: str) -> str | None:
        """Return the coordinate whose derivative by the variable is the named one."""
        dependent, orders = self.jets.derivatives[name]
        lower = tuple(order - (other == variable) for other, order in zip(self.jets.independent, orders))
        return self.space.atoms[self.jets.slot(dependent, lower)].name if min(lower) >= 0 else None

    def _free_part(self, value: Rational, names: set[str]) -> Rational:
        """Return the terms that depend on none of the named coordinates."""
        space, num, den = self.space, self.space.lift(value.num), self.space.lift(value.den)
        if not names.isdisjoint(space.variables_of(den)):
            return space.number(0)
        chosen = {slot for slot in slots(num) if not names.isdisjoint(space.atoms[slot].variables)}
        return Rational.of(split(num, chosen).get((), space.ring.zero()), den) if chosen else value

    def by_parts(self, depth: int = 0) -> None:
        """Integrate by the inner variables as far as possible, by the one at this depth, and so on in turn."""
        if depth == len(self.variables):
            return
        for _ in range(_MAX_ROUNDS):
            self.by_parts(depth + 1)
            if not self._integrate_by(self.variables[depth]):
                return

    def _integrate_by(self, variable: str) -> bool:
        """Integrate each term that is linear in its highest derivative, if that brings in none as high."""
        space, has_moved = self.space, False
        waiting, kept = self.rest, space.number(0)
        while present := self._derivatives(waiting):
            checkpoint()
            leader = max(present, key=lambda name: self._rank(name, variable))
            if (lower := self._below(leader, variable)) is None:
                break
            higher = {name for name in present if self._rank(name, variable) > self._rank(lower, variable)}
            if slope := self._free_part(self._slope(waiting, leader), higher):
                part = integrated(space, slope, lower)
                self.fluxes[variable] += part
                waiting, has_moved = self.modulo(waiting - self.total(part, variable)), True
            free = self._free_part(waiting, {leader})
            waiting, kept = free, kept + (waiting - free)
        self.rest = self.modulo(waiting + kept)
        return has_moved

    def _slope(self, value: Rational, name: str) -> Rational:
        """Return the coefficient of the first power of a coordinate."""
        powers = coefficients(value.num, self.space.variable(name))
        return Rational.of(powers[1], value.den) if len(powers) > 1 else self.space.number(0)

    def is_finished(self) -> bool:
        """Integrate a rest that depends on the independent variables alone, and tell whether nothing is left."""
        if self.space.vanishes(self.rest.num):
            return True
        if self._derivatives(self.rest):
            return False
        options = {name: integrated(self.space, self.rest, name) for name in reversed(self.variables)}
        name = min(options, key=lambda name: self._count_integrals(options[name]))
        self.fluxes[name] += options[name]
        self.rest = self.space.number(0)
        return True

    def _count_integrals(self, value: Rational) -> int:
        return sum(self.space.atoms[slot].name == "integral" for slot in value.slots())

    def by_homotopy(self) -> bool:
        """Integrate along the straight path from a function at which the rest is regular."""
        space = self.space
        own = [space.value(space.variable(name)) for name in self.jets.independent]
        zero, one = space.number(0), space.number(1)
        for start in (zero, one, sum(own, one), sum((x * x for x in own), zero)):
            try:
                found = self._along_path(start)
            except (ZeroDivisionError, InputError, UnsupportedError):
                # The path starts at a singularity, or runs through the variable of an unevaluated integral.
                continue
            if found is None:
                continue
            rest = self.modulo(self.rest - divergence(self.jets, found))
            if space.vanishes(rest.num) or not self._derivatives(rest):
                self.fluxes, self.rest = {name: self.fluxes[name] + found[name] for name in found}, rest
                return self.is_finished()
        return False

    def _along_path(self, start: Rational) -> Fluxes | None:
        jets, space = self.jets, self.space
        starts: dict[Orders, Rational] = {(0,) * len(jets.independent): start}

        def initial(orders: Orders) -> Rational:
            if orders not in starts:
                position, lower = lowered(orders)
                starts[orders] = self.total(initial(lower), jets.independent[position])
            return starts[orders]

        # The change of the rest along the path is a divergence, whose fluxes are linear in the direction.
        path, changes = space.value(space.variable(_PATH)), []
        for name in self._derivatives(self.rest):
            dependent, orders = jets.derivatives[name]
            slope = self.calculus.partial(self.rest, name)
            while any(orders):
                position, orders = lowered(orders)
                direction = space.value(jets.slot(dependent, orders)) - initial(orders)
                changes.append((jets.independent[position], slope, direction))
                slope = -self.total(slope, jets.independent[position])
        on_path = {
            name: initial(orders) + path * (space.value(space.variable(name)) - initial(orders))
            for name, (_, orders) in jets.derivatives.items()
        }
        move = Substitution(space, space, on_path)
        found = {}
        for variable in jets.independent:
            parts = (move(slope) * direction for name, slope, direction in changes if name == variable)
            primitive = antiderivative(space, space.normal(sum(parts, space.number(0))), _PATH, effort=1)
            if primitive is None:
                return None
            end, beginning = (Substitution(space, space, {_PATH: space.number(at)})(primitive) for at in (1, 0))
            found[variable] = space.normal(end - beginning)
        return found

    def shortened(self, time: str | None) -> Fluxes:
        """Subtract curls as long as that simplifies the density or else the fluxes, and check the result."""
        fluxes = {name: self.modulo(flux) for name, flux in self.fluxes.items()}

        def cost(trial: Fluxes) -> tuple[int, ...]:
            whole = [self._cost(flux) for flux in trial.values()]
            density = self._cost(trial[time]) if time else (0, 0)
            return *density, sum(count for _, count in whole), sum(order for order, _ in whole)

        while sum(size(flux.num) for flux in fluxes.values()) <= _MAX_SHORTENED_TERMS:
            present = cost(fluxes)
            better = next((trial for trial in self._without_a_curl(fluxes) if cost(trial) < present), None)
            if better is None:
                break
            fluxes = better
        if not self.space.vanishes(self.modulo(divergence(self.jets, fluxes) - self.given).num):
            raise UnsupportedError("the fluxes that were found could not be verified")
        return fluxes

    def _cost(self, flux: Rational) -> tuple[int, int]:
        """Return the order and the number of terms."""
        return max(self.jets.order([flux]), 0), size(flux.num)

    def _without_a_curl(self, fluxes: Fluxes) -> Iterator[Fluxes]:
        """Yield the fluxes with one term of one flux moved to another, by parts."""
        for own, other in permutations(self.variables, 2):
            for monomial, number in sorted(terms(fluxes[own].num)):
                term: Poly = from_terms(self.space.ring, [(monomial, number)])
                for slot, power in monomial:
                    name = self.space.atoms[slot].name
                    if power > 1 or self.space.atoms[slot].kind != Kind.VARIABLE or name not in self.jets.derivatives:
                        continue
                    if (lower := self._below(name, other)) is None:
                        continue
                    slope = Rational.of(term, fluxes[own].den) / self.space.value(slot)
                    if (potential := polynomial_antiderivative(self.space, slope, lower)) is not None:
                        potential = Rational.of(potential.num, potential.den)
                        yield fluxes | {
                            own: self.modulo(fluxes[own] - self.total(potential, other)),
                            other: self.modulo(fluxes[other] + self.total(potential, own)),
                        }
