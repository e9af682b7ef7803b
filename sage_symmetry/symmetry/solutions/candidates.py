"""Which generators are worth reducing by, and at which values of their constants."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, islice

from sage_symmetry.closed_forms.algebraic import algebraic_roots
from sage_symmetry.closed_forms.expressions import depends, dummy
from sage_symmetry.closed_forms.simplify import reduced, vanishes
from sage_symmetry.formulas.operations import ONE, names_in, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.calculus import ValueCalculus
from sage_symmetry.jets.coordinates import JetCoordinates
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.solution_space import solved_problem
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.symbolic import from_expression, to_expression
from sage_symmetry.symmetry.nonclassical.normalisation import evolution_order
from sage_symmetry.symmetry.point.algebra import SymmetryAlgebra, simple_family_members
from sage_symmetry.symmetry.point.criterion import PointSymmetries
from sage_symmetry.symmetry.reduction.coordinates import new_names
from sage_symmetry.symmetry.reduction.reduction import is_vertical
from sage_symmetry.symmetry.solutions.reduced_systems import SolutionSearch, equation_trees, shown
from sage_symmetry.symmetry.vector_field import as_vector_field, field_of

# The most differences of two members of families that are tried as generators.
_MAX_PAIRS = 3


def absent_variables(model: Model) -> list[str]:
    """Return the variables that the equations hold in derivatives only, so that translating them is a symmetry."""
    atoms = [model.space.atoms[slot] for slot in model.slots()]
    present = {atom.name for atom in atoms if atom.kind in (Kind.VARIABLE, Kind.JET) and not any(atom.orders)}
    return [name for name in model.variables if name not in present]


def translations(model: Model, taken: Collection[str]) -> list[PointField]:
    """Return the translations with symbolic speeds. An optimal system scales those away, but users want them."""
    absent = absent_variables(model)
    time = evolution_order(model)[0]
    moving = sorted((x for x in model.independent if x in absent), key=lambda x: x == time)
    lifted = [u for u in model.dependent if u in absent]
    found = []
    for last in reversed(range(len(moving))):
        speeds = new_names(last, taken, "c", "k", "v")
        rates = new_names(len(lifted), {*taken, *speeds}, "b", "q", "p")
        trees: dict[str, Tree] = {x: Name(name) for x, name in zip([*moving[:last], *lifted], speeds + rates)}
        found.append(PointField(model.independent, model.dependent, trees | {moving[last]: ONE}))
    return found


def characteristic_field(model: Model) -> PointField | None:
    """Return the field of which a quasilinear equation of first order is the invariant surface condition."""
    if len(model.equations) != 1 or len(model.dependent) != 1 or model.order() != 1:
        return None
    equation, (u,) = to_symbolic(equation_trees(model)[0]), model.dependent
    slopes = {x: to_symbolic(Jet(u, (x,))) for x in model.independent}
    speeds = {x: equation.diff(slope) for x, slope in slopes.items()}
    if any(depends(speed, *slopes.values()) for speed in speeds.values()):
        return None
    speeds[u] = reduced(sum(speeds[x] * slope for x, slope in slopes.items()) - equation)
    return PointField(model.independent, model.dependent, {x: from_symbolic(speed) for x, speed in speeds.items()})


def constants_of(model: Model, field: PointField) -> list[str]:
    """Return the constants of the field that the system does not hold."""
    return sorted(names_in(field.trees.values()) - model.space.names())


def with_free_names(model: Model, field: PointField, taken: Collection[str]) -> PointField:
    old = constants_of(model, field)
    if set(old).isdisjoint(taken):
        return field
    names: dict[str, Tree] = {name: Name(new) for name, new in zip(old, new_names(len(old), taken, "a", "m", "h"))}
    return PointField(model.independent, model.dependent, {x: with_values(t, names) for x, t in field.trees.items()})


def _algebra(model: Model) -> SymmetryAlgebra:
    algebra = SymmetryAlgebra(PointSymmetries(model))
    algebra.generators()
    return algebra


def classical_fields(search: SolutionSearch, model: Model) -> list[PointField]:
    """Return an optimal system, a basis and simple members of the families, except for travelling waves."""
    algebra = search.attempt(f"the symmetries of {shown(model)}", _algebra, model)
    if algebra is None:
        return []
    fields = [*map(field_of, algebra.generators())]
    members = [field for field in map(field_of, simple_family_members(algebra)) if not is_vertical(field)]
    if solved_problem(algebra).integrated().searched_degree is not None:
        # These are many samples of an unsolved algebra, and most of them lead back to the system itself.
        fields, members = (
            [f for f in group if _is_affine(f) and not _is_trivial(model, f)] for group in (fields, members)
        )
    elif fields:
        optimal = search.attempt("an optimal system, and took a basis instead", algebra.optimal_system)
        # The basis adds nothing up to the group, but its solutions are the familiar ones, such as the heat kernel.
        chosen = [*map(field_of, optimal or [])]
        known = [field.trees for field in chosen]
        fields = [*chosen, *(field for field in fields if field.trees not in known)]
    # Members of different families, such as x*d/dx and t*d/dt, often give more together than alone.
    varying = [field for field in members if not names_in(field.trees.values()).isdisjoint(model.independent)]
    fields += [
        *members,
        *(
            field_of(as_vector_field(first) - as_vector_field(second))
            for first, second in islice(combinations(varying, 2), _MAX_PAIRS)
        ),
    ]
    covered = [field.trees for field in translations(model, search.taken)]

    def is_new(field: PointField) -> bool:
        moved = [x for x, tree in field.terms()]
        is_wave = len(moved) > 1 and names_in(field.trees.values()).isdisjoint(model.variables)
        is_wave = is_wave and set(moved) <= set(absent_variables(model)) and not _holds_unknowns(field)
        return not is_wave and field.trees not in covered and not is_vertical(field)

    return [with_free_names(model, field, search.taken) for field in fields if is_new(field)]


def _is_affine(field: PointField) -> bool:
    variables = [symbol(name) for name in field.trees]
    return not any(depends(to_symbolic(tree).diff(x), *variables) for tree in field.trees.values() for x in variables)


def _is_trivial(model: Model, field: PointField) -> bool:
    """Whether the field is a multiple of that of a system of first-order ODEs, so that it moves no solution."""
    if len(model.independent) > 1 or model.order() > 1 or is_vertical(field):
        return False
    (x,), speeds = model.independent, {name: to_symbolic(tree) for name, tree in field.trees.items()}
    slopes = {to_symbolic(Jet(u, (x,))): speeds[u] / speeds[x] for u in model.dependent}
    return all(vanishes(to_symbolic(tree).subs(slopes)) for tree in equation_trees(model))


def _holds_unknowns(field: PointField) -> bool:
    return any(depends(to_symbolic(tree), *map(symbol, field.dependent)) for tree in field.trees.values())


def exact_values(model: Model, constants: Sequence[str]) -> Iterator[Tree]:
    """
    Yield conditions on a constant under which a nonlinear ODE, times powers of its variables, is a total derivative.

    There the similarity solution conserves a quantity, as Barenblatt's conserves mass, and can be integrated further.
    """
    if not len(model.independent) == len(model.dependent) == len(model.equations) == 1 or model.order() < 2:
        return
    (x,), (y,), order = model.independent, model.dependent, model.order()
    equation = to_symbolic(equation_trees(model)[0])
    jets = [to_symbolic(Jet(y, (x,) * k)) for k in range(order + 1)]
    unknowns = [symbol(name) for name in constants if equation.has(symbol(name))]
    if not unknowns or not any(depends(equation.diff(jet), *jets) for jet in jets):
        return
    k, m = dummy("k", equation), dummy("m", equation)
    space = Space(model.variables)
    coordinates = JetCoordinates(model, space)
    factor = from_expression(space, symbol(x) ** k * symbol(y) ** m)
    numerator = coordinates.out_of(model.space).of_poly(model.equations[0].num)
    rows = coefficient_rows(space, [ValueCalculus(coordinates).euler(factor * numerator)[y] / factor], space.variables)
    conditions = [to_expression(space, Rational(row[0])) for row in rows]
    for values, left in algebraic_roots(conditions, [k, m, *unknowns]):
        for name in unknowns:
            if not left and name in values and not depends(values[name], k, m):
                yield from_symbolic(name - values[name])
