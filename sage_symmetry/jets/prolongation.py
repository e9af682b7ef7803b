"""Prolongation of vector fields (Olver, Applications of Lie Groups to Differential Equations, theorem 2.36)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from math import comb, prod

from sage_symmetry.kernel.derivation import Derivation, by_slot, total_derivative
from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.polynomials import Poly, multiply, partial, slots, total
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

Orders = tuple[int, ...]


def _shifted(orders: tuple[int, ...], position: int, step: int) -> tuple[int, ...]:
    return (*orders[:position], orders[position] + step, *orders[position + 1 :])


def _last_derivative(orders: tuple[int, ...]) -> int:
    return max(position for position, order in enumerate(orders) if order)


def prolonged_field(space: Space, coefficients: Mapping[str, Rational]) -> Derivation:
    """Return the action on jet space of the field with these coefficients, one for each variable and unknown."""
    slopes: dict[tuple[str, tuple[str, ...]], list[tuple[int, Rational]]] = {}

    def rule(slot: int) -> Rational:
        atom = space.atoms[slot]
        if not any(atom.orders):
            return space.number(0) if atom.kind == Kind.PARAMETER else coefficients[atom.name]
        checkpoint()
        own = space.unknowns[atom.name]
        position = _last_derivative(atom.orders)
        lower = _shifted(atom.orders, position, -1)
        along = total_derivative(space, own[position])
        below = field.of_slot(space.jet(atom.name, lower))
        image = along(below) if below else below
        if (own[position], own) not in slopes:
            varying = [(index, coefficients[name]) for index, name in enumerate(own) if coefficients[name]]
            slopes[own[position], own] = [(index, slope) for index, value in varying if (slope := along(value))]
        for index, slope in slopes[own[position], own]:
            image -= slope * space.value(space.jet(atom.name, _shifted(lower, index, 1)))
        return space.normal(image)

    field = Derivation(space, rule)
    return field


class GeneralField:
    """
    The prolongation of a field with unknown coefficients.

    What is linear in the derivatives of one coefficient is held as one polynomial, with a symbol for the derivative
    by each variable: ``u_x*xi_xu`` is ``u_x*dx*du``. So Singular does the work on the single terms.
    """

    def __init__(self, space: Space, independent: Sequence[str], dependent: Sequence[str]) -> None:
        self.space = space
        self.independent = independent
        self.dependent = dependent
        self.symbols = {name: space.symbol(f"by {name}") for name in (*independent, *dependent)}
        self._derivatives: dict[tuple[tuple[Orders, ...], Orders], Poly] = {}

    def without(self, p: Poly, zeros: Sequence[Orders]) -> Poly:
        """Drop the terms that vanish with some derivatives, which are given by their orders in all the variables."""
        gens, p = self.space.gens, self.space.lift(p)
        for orders in zeros:
            if not p:
                break
            factors = [gens[slot] ** order for slot, order in zip(self.symbols.values(), orders) if order]
            monomial = prod(factors, start=self.space.ring.one())
            if part := quotient(p, monomial):
                p -= part * monomial
        return p

    def _derivative(self, orders: Orders, zeros: tuple[Orders, ...]) -> Poly:
        """Return a total derivative of a function of all the variables (Faa di Bruno's formula)."""
        space = self.space
        if not any(orders):
            return space.ring.one()
        if (zeros, orders) not in self._derivatives:
            checkpoint()
            position = _last_derivative(orders)
            lower = self._derivative(_shifted(orders, position, -1), zeros)
            unit = _shifted((0,) * len(orders), position, 1)
            if orders == unit:
                speeds = [(self.symbols[name], space.jet(name, unit)) for name in self.dependent]
                parts = [space.gens[symbol] * space.gens[speed] for symbol, speed in speeds]
                parts.append(space.gens[self.symbols[self.independent[position]]])
            else:
                first = self._derivative(unit, zeros)
                jets = [(slot, space.atoms[slot]) for slot in slots(lower) if space.atoms[slot].kind == Kind.JET]
                steps = [(slot, space.jet(atom.name, _shifted(atom.orders, position, 1))) for slot, atom in jets]
                lower = space.lift(lower)
                parts = [multiply(lower, space.lift(first))]
                parts += [partial(lower, slot) * space.gens[higher] for slot, higher in steps]
            self._derivatives[zeros, orders] = self.without(total(parts), zeros)
        return self._derivatives[zeros, orders]

    def _slopes(self, p: Poly) -> dict[int, Poly]:
        """Return the partial derivatives by the variables and jets, over a common denominator."""
        space = self.space
        base = [slot for slot in space.closure(slots(p)) if space.atoms[slot].kind in (Kind.VARIABLE, Kind.JET)]
        if not space.functions:
            return {slot: partial(p, slot) for slot in base}
        return dict(zip(base, common_denominator([by_slot(space, slot).of_poly(p) for slot in base])[0]))

    def action(self, p: Poly, zeros: Mapping[str, Sequence[Orders]]) -> dict[str, Poly]:
        """
        Return the share of each variable's coefficient in the action on ``p``, up to one nonzero factor.

        The coefficient of ``u_J`` is ``D_J(phi) - sum(binomial(J, K) * D_K(xi_i) * u_(J-K+i))`` over ``0 < K <= J``.
        """
        space = self.space
        weights: dict[tuple[str, Orders], list[tuple[Poly, int, int | None]]] = {}
        for slot, slope in self._slopes(p).items():
            checkpoint()
            atom = space.atoms[slot]
            weights.setdefault((atom.name, atom.orders), []).append((slope, 1, None))
            for taken in product(*(range(order + 1) for order in atom.orders)):
                if not any(taken):
                    continue
                left = tuple(order - part for order, part in zip(atom.orders, taken))
                number = -prod(map(comb, atom.orders, taken))
                for position, name in enumerate(self.independent):
                    if self._derivative(taken, tuple(zeros.get(name, ()))):
                        jet = space.jet(atom.name, _shifted(left, position, 1))
                        weights.setdefault((name, taken), []).append((slope, number, jet))
        derivatives = [self._derivative(orders, tuple(zeros.get(name, ()))) for name, orders in weights]
        lift, gens = space.lift, space.gens
        shares: dict[str, list[Poly]] = {}
        for ((name, _), terms), derivative in zip(weights.items(), derivatives):
            weight = total([lift(q) if jet is None else lift(q) * (gens[jet] * number) for q, number, jet in terms])
            shares.setdefault(name, []).append(multiply(weight, lift(derivative)))
        return {name: total(parts) for name, parts in shares.items()}
