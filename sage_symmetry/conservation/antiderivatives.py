"""Antiderivatives by one coordinate of jet space, in a form in which equal ones cancel."""

from __future__ import annotations

from math import prod

from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.functions import integral
from sage_symmetry.kernel.polynomials import factors, from_terms, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.solvers.linear.odes import antiderivative, polynomial_antiderivative


def integrated(space: Space, value: Rational, variable: str) -> Rational:
    """Return an antiderivative, which holds unevaluated integrals where no closed form is found."""
    if (polynomial := polynomial_antiderivative(space, value, variable)) is not None:
        return space.normal(Rational.of(polynomial.num, polynomial.den))
    result = space.number(0)
    # What is left for the general search, by the factor that does not depend on the variable.
    hard: dict[Rational, Rational] = {}
    while value:
        lowered = space.number(0)
        for factor, term in _separated(space, value, variable):
            if (power := _of_power(space, term, variable)) is not None:
                result += factor * power
            elif (part := _by_parts(space, term, variable)) is not None:
                result += factor * part
                lowered += factor * (term - by_slot(space, space.variable(variable))(part))
            else:
                for outer, weight in _separated(space, factor, *space.variables):
                    hard[weight] = hard.get(weight, space.number(0)) + outer * term
        value = space.normal(lowered)
    for factor, integrand in hard.items():
        result += factor * _by_search(space, space.normal(integrand), variable)
    return space.normal(result)


def _separated(space: Space, value: Rational, *variables: str) -> list[tuple[Rational, Rational]]:
    """Write a value as a sum of products: a factor that is free of the variables, and one term that is not."""
    inner = [p**count for p, count in factors(value.den) if not space.variables_of(p).isdisjoint(variables)]
    below = prod(map(space.lift, inner), start=space.ring.one())
    outer = space.lift(value.den) // below
    chosen = {slot for slot in slots(value.num) if not space.atoms[slot].variables.isdisjoint(variables)}
    return [
        (Rational.of(factor, outer), Rational.of(from_terms(space.ring, [(monomial, 1)]), below))
        for monomial, factor in split(value.num, chosen).items()
    ]


def _is_free_of(space: Space, value: Rational, variable: str) -> bool:
    return not any(variable in space.atoms[slot].variables for slot in value.slots())


def _of_power(space: Space, term: Rational, variable: str) -> Rational | None:
    """Integrate a power of the variable, with any exponent, or an exponential."""
    slot = space.variable(variable)
    rate = space.normal(by_slot(space, slot)(term) / term)
    exponent = space.normal(rate * space.value(slot))
    if _is_free_of(space, exponent, variable):
        raised = term * space.value(slot)
        return raised / (exponent + 1) if exponent + 1 else raised * elementary.log(space, space.value(slot))
    return term / rate if _is_free_of(space, rate, variable) else None


def _by_parts(space: Space, term: Rational, variable: str) -> Rational | None:
    """Return the integrated part, if the term is a polynomial times an integral or a derived arbitrary function."""
    own = space.value(space.variable(variable))
    for slot in slots(term.num):
        atom, cofactor = space.atoms[slot], term / space.value(slot)
        if atom.kind <= Kind.JET or (primitive := polynomial_antiderivative(space, cofactor, variable)) is None:
            continue
        if atom.name == "integral" and atom.arguments[1] == own:
            return primitive * space.value(slot)
        moving = [index for index, argument in enumerate(atom.arguments) if not _is_free_of(space, argument, variable)]
        if atom.kind == Kind.ARBITRARY and [atom.arguments[index] for index in moving] == [own]:
            orders = tuple(order - (index == moving[0]) for index, order in enumerate(atom.orders))
            if min(orders) >= 0:
                return cofactor * space.value(space.function(atom.name, atom.arguments, orders, Kind.ARBITRARY))
    return None


def _by_search(space: Space, value: Rational, variable: str) -> Rational:
    """Search for a closed form of the whole, and then term by term."""
    if not value:
        return value
    if (whole := antiderivative(space, value, variable, effort=1)) is not None:
        return whole
    terms = _separated(space, value, variable)
    result = space.number(0)
    for factor, term in terms:
        closed = antiderivative(space, term, variable, effort=1) if len(terms) > 1 else None
        result += factor * (integral(space, term, space.value(space.variable(variable))) if closed is None else closed)
    return result
