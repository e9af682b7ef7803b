"""Coordinates in which a system is linear, from its fibres: invariants of these, and affine coordinates on them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, islice

from sage_symmetry.closed_forms.invariants import first_integrals
from sage_symmetry.elimination.linear.completion import Derivatives, LinearSystem
from sage_symmetry.elimination.linear.forms import Form, packed
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.operations import ZERO, names_in, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.jets.fields import bracket_values, point_action
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.linear_algebra import echelon_form
from sage_symmetry.kernel.polynomials import content, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Space
from sage_symmetry.solvers.linear.odes import antiderivative
from sage_symmetry.solvers.linear.solver import LinearSolver
from sage_symmetry.symmetry.linearization.isotropy import Symmetries, Vector
from sage_symmetry.symmetry.reduction.coordinates import numbered
from sage_symmetry.symmetry.transformations.coordinates import Coordinates

# Formulas for new independent variables, and for new dependent ones.
Candidate = tuple[list[Tree], list[Tree]]
# The second derivatives of an unknown by two variables, as weights of its first derivatives and, under "", of itself.
Hessian = Mapping[tuple[str, str], Mapping[str, Rational]]


def invariants_of(field: Mapping[str, Tree], first: str) -> list[Tree] | None:
    """Return a full set of invariants, by following the characteristics along the variable ``first`` if possible."""
    found = first_integrals({symbol(x): to_symbolic(field[x]) for x in (first, *field)}, leading=1)
    if found is None:
        return None
    space = Space(field)
    return [shortest_tree(space, without_constants(space, evaluate(space, from_symbolic(f)))) for f in found]


def _common_invariants(fields: Sequence[Mapping[str, Tree]], first: str, taken: Collection[str]) -> list[Tree] | None:
    """Return the invariants of commuting fields: those of the first are the variables for the others."""
    field, *others = fields
    found = invariants_of(field, first)
    if found is None or not others:
        return found
    formulas = dict(zip(numbered("I", {*taken, *field}), found))
    coordinates = Coordinates(tuple(field), {**formulas, first: Name(first)})
    space, projected = coordinates.space, []
    for other in others:
        action = point_action(space, {x: evaluate(space, tree) for x, tree in other.items()})
        projected.append({I: coordinates.written(space.normal(action(coordinates.values[I]))) for I in formulas})
    moving = next(name for name, tree in projected[0].items() if tree != ZERO)
    inner = _common_invariants(projected, moving, {*taken, *field})
    return None if inner is None else [with_values(tree, formulas) for tree in inner]


def solutions_of(space: Space, hessian: Hessian) -> tuple[Space, list[Rational]] | None:
    """Return a basis of the functions of the space's variables that have the given second derivatives."""
    variables = space.variables
    table = Derivatives(variables, {"w": variables})

    def term(*steps: str) -> tuple[str, tuple[int, ...]]:
        return "w", tuple(map(steps.count, variables))

    equations: list[Form] = [
        {term(*steps): space.number(-1), **{term(x): weight for x, weight in weights.items() if weight}}
        for steps, weights in hessian.items()
    ]
    system = LinearSystem(space, table)
    system.complete(packed(table, form) for form in equations)
    solver = LinearSolver(system)
    solver.solve()
    basis = list(solver.solution["w"].values())
    is_solved = not solver.equations and not any(solver.unknowns.values()) and len(basis) == len(variables) + 1
    return (solver.space, basis) if is_solved else None


def without_constants(space: Space, value: Rational) -> Rational:
    """Remove the constant term and the constant factors of a function of the space's variables."""
    if space.is_constant(Rational(value.den)):
        parts = split(value.num, varying_slots(space, [value.num], space.variables))
        value = Rational(value.num - parts.get((), 0))
    above, below = (
        p // content(split(p, varying_slots(space, [p], space.variables)).values()) for p in (value.num, value.den)
    )
    exporter = Exporter(space)
    return Rational.of(exporter.tidy(above), exporter.tidy(below))


def shortest_tree(space: Space, value: Rational) -> Tree:
    exporter = Exporter(space)
    return min(exporter.tree(value), exporter.factored(value), key=lambda tree: len(repr(tree)))


def _affine_coordinates(
    algebra: Symmetries, frame: Mapping[str, Vector], invariants: list[Tree], taken: Collection[str]
) -> list[Tree] | None:
    """Return functions with a vanishing covariant Hessian on each fibre. There the invariants are constants."""
    symbols = algebra.connection(frame)
    if symbols is None:
        return None
    formulas = dict(zip(numbered("I", taken), invariants)) | {name: Name(name) for name in frame}
    coordinates, fibre = Coordinates(algebra.variables, formulas), Space(frame)

    def on_fibre(value: Rational) -> Rational:
        return evaluate(fibre, coordinates.written(evaluate(coordinates.space, to_tree(algebra.space, value))))

    found = solutions_of(fibre, {steps: {x: on_fibre(v) for x, v in own.items()} for steps, own in symbols.items()})
    if found is None:
        return None
    space, basis = found
    varying = [without_constants(space, value) for value in basis if not space.is_constant(value)]
    # Each new unknown takes the place of an old one that it holds, as far as that goes.
    varying.sort(key=lambda value: [x not in space.variables_of(value.num * value.den) for x in frame])
    values = [coordinates.pulled(to_tree(space, value)) for value in varying]
    trees = [shortest_tree(coordinates.space, without_constants(coordinates.space, value)) for value in values]
    return trees if len(trees) == len(frame) else None


def _frames(algebra: Symmetries, directions: Sequence[Vector]) -> Iterator[dict[str, Vector]]:
    """Yield the coordinate fields for each choice of variables as coordinates on the fibres, simple ones first."""
    space, frames = algebra.space, []
    for chosen in combinations(reversed(algebra.variables), len(directions)):
        rows = echelon_form(space, directions, chosen.__contains__)
        if rows.keys() == set(chosen):
            zero = dict.fromkeys(algebra.variables, space.number(0))
            frames.append({name: zero | rows[name] for name in reversed(chosen)})
    yield from sorted(frames, key=lambda frame: sum(v.den.degree() for own in frame.values() for v in own.values()))


def adapted_coordinates(
    algebra: Symmetries, directions: Sequence[Vector], taken: Collection[str]
) -> Iterator[Candidate]:
    """Yield unchecked linear coordinates for fibres with these directions, to which the ``algebra`` is tangent."""
    space, invariants = algebra.space, None
    for frame in islice(_frames(algebra, directions), len(algebra.variables)):
        if any(any(bracket_values(space, *pair).values()) for pair in combinations(frame.values(), 2)):
            return
        fields = [{x: to_tree(space, value) for x, value in field.items()} for field in frame.values()]
        try:
            invariants = invariants or _common_invariants(fields, next(iter(frame)), taken)
            unknowns = invariants and _affine_coordinates(algebra, frame, invariants, taken)
        except UnsupportedError:
            # The invariants could not be solved for the other variables. Another choice may do.
            continue
        if invariants and unknowns:
            yield invariants, unknowns


def bernoulli_coordinates(field: Mapping[str, Tree]) -> Iterator[Candidate]:
    """
    Yield the unknown ``U(y)`` for ``y' = (a(x)*U + b(x))/U'``, which needs no integral of ``a`` or ``b``.

    The right side and its derivative by ``x`` are fields in ``y`` whose commutator is a multiple of ``1/U'``.
    """
    (x, y), space = field, Space(field)
    speed = evaluate(space, field[y])
    commutator = bracket_values(space, {y: speed}, {y: differentiate(space, speed, [x])})[y]
    line = Space([y])
    if commutator and x not in names_in([to_tree(space, differentiate(space, commutator, [y]) / commutator)]):
        slope = without_constants(line, evaluate(line, to_tree(space, commutator.inverse())))
        if (unknown := antiderivative(line, slope, y, effort=1)) is not None:
            yield [Name(x)], [shortest_tree(line, without_constants(line, unknown))]
