"""Equations that give one mixed derivative outright, such as ``u_xt = x``."""

from __future__ import annotations

from fractions import Fraction

from sage_symmetry.formulas.operations import add, multiply
from sage_symmetry.formulas.tree import Name, Number, Power
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.polynomials import coefficients, degree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.solvers.linear.odes import antiderivative
from sage_symmetry.solvers.steps.composition import applied, singular_parts, written
from sage_symmetry.solvers.steps.state import Outcome, SolvingState, searched


def integrate_mixed(state: SolvingState) -> Outcome:
    space = state.space
    for leader, p in list(state.chain.elements.items()):
        if state.jets(p) != [leader] or degree(p, leader) > 1 or len(set(jet_variables(space, leader))) < 2:
            continue
        rest, initial = coefficients(p, leader)
        particular: Rational | None = Rational.of(-rest, initial)
        for x in jet_variables(space, leader):
            particular = None if particular is None else searched(antiderivative, space, particular, x, 1)
        if particular is None:
            continue
        terms = [written(space, particular)]
        if obstacle := state.obstacle_to(state.value_of(part).num for part in singular_parts(terms[0])):
            if obstacle.cases:
                return obstacle.cases
            continue
        atom, new = space.atoms[leader], {}
        own = space.unknowns[atom.name]
        for x, order in reversed(list(zip(own, atom.orders))):
            for power in range(order):
                name = state.fresh("c")
                new[name] = tuple(other for other in own if other != x)
                terms.append(multiply([Power(Name(x), Number(Fraction(power))), applied(name, new[name])]))
        return state.assigned(atom.name, add(terms), new)
    return None
