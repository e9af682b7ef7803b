"""Polynomials in derivatives whose coefficients are functions: dividing, combining and writing them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from math import prod

from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.manifold import doubtful_factors, has_derivative, is_derivative
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.linear_algebra import add_multiple, echelon_form
from sage_symmetry.kernel.polynomials import (
    Monomial,
    Poly,
    content,
    exact_quotient,
    factors,
    from_terms,
    size,
    slots,
    split,
)
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import depends_on_parameters
from sage_symmetry.kernel.space import Kind, Space


def derivative_slots(space: Space, polys: Iterable[Poly]) -> set[int]:
    return {slot for p in polys for slot in slots(p) if has_derivative(space, slot)}


def highest_order(space: Space, slot: int) -> int:
    return max((sum(space.atoms[s].orders) for s in space.atoms[slot].support if is_derivative(space, s)), default=0)


def are_linear(space: Space, polys: Sequence[Poly]) -> bool:
    """Whether the equations have degree one in the jets of the space. They may be inhomogeneous."""
    jets = {slot for slot, atom in enumerate(space.atoms) if atom.kind == Kind.JET}
    for p in polys:
        if any(slot not in jets and not space.atoms[slot].support.isdisjoint(jets) for slot in slots(p)):
            return False
        if any(sum(power for _, power in monomial) > 1 for monomial in split(p, jets)):
            return False
    return True


def is_exponential(space: Space, p: Poly) -> bool:
    return size(p) == 1 and all(space.atoms[slot].name == "exp" for slot in slots(p))


def solved_for_monomials(
    space: Space, polys: Sequence[Poly], chosen: Collection[int], favoured: Collection[Monomial] = ()
) -> tuple[dict[Monomial, Rational], list[Poly]]:
    """Solve for favoured or high monomials in the chosen slots. Return the equations by these, and the divisors."""
    exporter = Exporter(space)

    def preference(column: Monomial | int) -> tuple[object, ...]:
        if isinstance(column, int):
            return (-1, column)
        order = max((highest_order(space, slot) for slot, _ in column), default=0)
        return column in favoured, order, -sum(power for _, power in column), exporter.monomial_key(column)

    # A column for each equation records the combinations that are taken.
    rows: list[dict[Monomial | int, Rational]] = [
        {index: space.number(1), **{monomial: Rational(part) for monomial, part in split(p, chosen).items()}}
        for index, p in enumerate(polys)
    ]
    solved, divisors = {}, []
    for pivot, row in echelon_form(space, rows, preference).items():
        divisors += [value.den for value in row.values()]
        if not isinstance(pivot, int):
            parts = (v * Rational(from_terms(space.ring, [(m, 1)])) for m, v in row.items() if not isinstance(m, int))
            solved[pivot] = sum(parts, space.number(0))
    places = {name: index for index, name in enumerate(space.unknowns)}
    ordered = sorted(solved, key=lambda pivot: [places.get(space.atoms[slot].name, 0) for slot, _ in pivot])
    return {pivot: solved[pivot] for pivot in ordered}, divisors


def quotient_in_derivatives(space: Space, p: Poly, divisor: Poly) -> Poly | None:
    """Divide polynomials in the derivatives, up to a factor without any. The coefficients may hold roots and sines."""
    p, divisor = space.lift(p), space.lift(divisor)
    if (plain := exact_quotient(p, divisor)) is not None or not space.relations:
        return plain
    chosen = derivative_slots(space, [p, divisor])
    rest, by = (
        {from_terms(space.ring, [(monomial, 1)]): Rational(part) for monomial, part in split(q, chosen).items()}
        for q in (p, divisor)
    )
    top, quotient = max(by), space.number(0)
    while rest:
        leading = max(rest)
        if (shift := exact_quotient(leading, top)) is None:
            return None
        weight = space.normal(rest[leading] / by[top])
        quotient += weight * Rational(shift)
        del rest[leading]
        add_multiple(space, rest, -weight, {shift * term: value for term, value in by.items() if term != top})
    return space.normal(quotient).num


def left_side(exporter: Exporter, p: Poly) -> Tree:
    """Write an equation without denominators, except that no exponential multiplies all its highest terms."""
    space = exporter.space
    groups = split(p, derivative_slots(space, [p]))
    leading = groups[max(groups, key=exporter.monomial_key)]
    units = (factor**power for factor, power in factors(content(leading.monomials())) if is_exponential(space, factor))
    return exporter.collected(Rational.of(exporter.tidy(p), prod(units, start=space.ring.one())))


def complex_equations(space: Space, door: Translation, equations: list[Poly]) -> tuple[list[Tree], list[Poly]]:
    """Join the equations that are solved for the two parts of one derivative. Return what that takes as nonzero too."""
    chosen = derivative_slots(space, equations)
    terms = [term for p in equations for term in split(p, chosen).items()]
    linear = {monomial for monomial, _ in terms if [power for _, power in monomial] == [1]}
    rows, divisors = solved_for_monomials(
        space, equations, chosen, linear - {m for m, p in terms if depends_on_parameters(space, p)}
    )
    exporter, trees = Exporter(space), []
    while rows:
        pivot = next(iter(rows))
        atom, pair = space.atoms[pivot[0][0]], [pivot]
        for parts in door.pairs.values():
            if atom.name in parts and pivot == ((pivot[0][0], 1),):
                pair = [((space.jet(part, atom.orders), 1),) for part in parts]
        values = [rows.pop(monomial) for monomial in (pair if rows.keys() >= set(pair) else [pivot])]
        scale = Rational(common_denominator(values)[1])
        sides = [exporter.collected(value * scale) for value in values]
        trees.append(door.join(*sides) if sides[1:] else door.join(exporter.equation(values[0].num)))
    return trees, [factor for p in divisors for factor in doubtful_factors(space, p)]
