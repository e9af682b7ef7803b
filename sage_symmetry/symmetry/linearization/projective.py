"""
Second-order ODEs with the full projective algebra, whose solutions are straight lines in some coordinates.

They are the geodesics of a flat projective connection. Homogeneous coordinates solve a linear system of second order
(R. Liouville; T. Y. Thomas), and their quotients are the linear coordinates.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, combinations_with_replacement, product
from math import comb

from sage_symmetry.elimination.linear.forms import Form
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.jets.fields import point_action
from sage_symmetry.kernel.derivation import by_slot, differentiate
from sage_symmetry.kernel.polynomials import coefficients, content, factors
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.symmetry.linearization.fibres import Candidate, shortest_tree, solutions_of, without_constants
from sage_symmetry.symmetry.linearization.isotropy import Symmetries, Vector
from sage_symmetry.symmetry.transformations.coordinates import constant_relations, monomials

# The ansatz for a rational symmetry has at most this many terms for each coefficient.
_MAX_TERMS = 45

Christoffel = dict[tuple[str, ...], Rational]


def _christoffel_symbols(jets: Space, accelerations: Mapping[str, Rational], space: Space) -> Christoffel:
    """Return the trace-free symbols, from ``u'' = u'*G[x](1, u') - G[u](1, u')`` with quadratic forms ``G``."""
    x, *unknowns = variables = space.variables
    slopes = {u: jets.jet(u, (1,)) for u in unknowns}
    at_rest = Substitution(jets, space, rule=lambda slot: space.number(0) if slot in slopes.values() else None)

    def taylor(u: str, *steps: str) -> Rational:
        value = accelerations[u]
        for step in steps:
            value = jets.normal(by_slot(jets, slopes[step])(value))
        return at_rest(value)

    symbols = dict.fromkeys(product(variables, repeat=3), space.number(0))
    for u in unknowns:
        symbols[u, x, x] = -taylor(u)
        for v in unknowns:
            symbols[u, x, v] = symbols[u, v, x] = -taylor(u, v) / 2
            symbols[x, u, v] = taylor(u, u, u, v) / (6 if u == v else 4)
            symbols.update({(u, v, w): -taylor(u, v, w) / 2 for w in unknowns})
    traces = {k: sum((symbols[i, i, k] for i in variables), space.number(0)) / (len(variables) + 1) for k in variables}
    for i, k in product(variables, repeat=2):
        symbols[i, i, k] -= traces[k]
        symbols[i, k, i] -= traces[k]
    return symbols


def straightening(jets: Space, accelerations: Mapping[str, Rational], variables: Sequence[str]) -> Iterator[Candidate]:
    """Yield unchecked coordinates in which the solutions of ``u'' = accelerations[u]`` are straight lines."""
    space = Space(variables)
    symbols, hessian = _christoffel_symbols(jets, accelerations, space), {}
    for i, j in combinations_with_replacement(variables, 2):
        ricci = sum((differentiate(space, symbols[k, i, j], [k]) for k in variables), space.number(0))
        ricci -= sum(symbols[k, i, m] * symbols[m, j, k] for k, m in product(variables, repeat=2))
        hessian[i, j] = {"": space.normal(-ricci / (len(variables) - 1))} | {k: symbols[k, i, j] for k in variables}
    found = solutions_of(space, hessian)
    if found is None:
        return
    space, basis = found
    charts = []
    for unit in basis:
        quotients = [without_constants(space, space.normal(value / unit)) for value in basis if value is not unit]
        charts.append(sorted((shortest_tree(space, value) for value in quotients), key=lambda t: len(to_text(t))))
    first, *others = min(charts, key=lambda trees: sum(len(to_text(tree)) for tree in trees))
    yield [first], others


def rational_symmetries(algebra: Symmetries) -> list[Vector]:
    """Return the simplest fields that are rational in the variables and the functions of the determining equations."""
    space, equations = algebra.space, algebra.equations()
    inside = {slot for form in equations for value in form.values() for slot in value.slots()}
    functions = [
        slot for slot in sorted(inside) if space.atoms[slot].kind == Kind.FUNCTION and space.atoms[slot].variables
    ]
    generators = [space.value(slot) for slot in (*map(space.variable, algebra.variables), *functions)]
    denominator = space.number(1)
    for factor in {factor for leader, row in algebra.system.basis.items() for factor, _ in factors(row[leader])}:
        denominator *= Rational(factor)
    degree = 1
    while comb(len(generators) + degree + 1, degree + 1) <= _MAX_TERMS:
        degree += 1
    terms = [space.normal(term / denominator) for term in monomials(space, generators, degree)]
    trials = [(variable, term) for term in terms for variable in algebra.variables]
    table = algebra.system.derivatives

    def residual(form: Form, variable: str, trial: Rational) -> Rational:
        total = space.number(0)
        for (name, orders), weight in form.items():
            if name == algebra.names[variable]:
                steps = [x for x, order in zip(table.variables, orders) for _ in range(order)]
                total += weight * differentiate(space, trial, steps)
        return total

    fields = []
    for weights in constant_relations(space, [[residual(form, *trial) for form in equations] for trial in trials]):
        field = dict.fromkeys(algebra.variables, space.number(0))
        for index, weight in weights.items():
            field[trials[index][0]] += weight * trials[index][1]
        fields.append({name: value for name, value in field.items() if value})
    return fields


def pencils(
    jets: Space, acceleration: Rational, source: Space, fields: Sequence[Vector], variables: Sequence[str]
) -> Iterator[Vector]:
    """Yield combinations of two of the symmetries of a scalar ODE whose orbits are solutions, as fibres must be."""
    (x, u), space = variables, source.copy()
    slot, zero = space.symbol("pencil weight"), space.number(0)
    yield from fields
    for first, second in combinations(fields, 2):
        field = {z: first.get(z, zero) + space.value(slot) * second.get(z, zero) for z in variables}
        if not field[x]:
            continue
        slope = space.normal(field[u] / field[x])
        on_orbits = Substitution(jets, space, rule={jets.jet(u, (1,)): slope}.get)
        miss = space.normal(point_action(space, field)(slope) / field[x] - on_orbits(acceleration))
        common = content(row[0] for row in coefficient_rows(space, [miss], variables)) if miss else space.ring.one()
        for factor, _ in factors(common):
            if len(parts := coefficients(factor, slot)) == 2:
                weight = Substitution(space, source, {"pencil weight": Rational.of(-parts[0], parts[1])})
                yield {z: image for z, value in field.items() if (image := weight(value))}
