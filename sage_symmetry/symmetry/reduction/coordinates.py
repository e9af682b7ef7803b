"""Coordinates adapted to a vector field: similarity variables, new unknowns, and the old variables in terms of them."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, count, permutations

from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.algebraic import root_candidates
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    depends,
    differentiate,
    has_imaginary_unit,
    is_rational_in,
    linear_slope,
    looks_negative,
    product,
    size,
    split_constant,
    substitute,
    total,
)
from sage_symmetry.closed_forms.flows import flow
from sage_symmetry.closed_forms.invariants import along, first_integrals
from sage_symmetry.closed_forms.quadrature import antiderivative
from sage_symmetry.closed_forms.simplify import free_of, is_nonzero, reduced, tidy, vanishes
from sage_symmetry.closed_forms.undetermined_coefficients import combine, determinant, null_space, relations
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.jets.fields import PointField
from sage_symmetry.runtime.limits import checkpoint

Values = dict[Expression, Expression]


@dataclass(frozen=True)
class Chart:
    """
    New variables ``similarity`` and unknowns ``unknowns``, as coordinates together with the parameters ``along``.

    ``invariants`` has the unknowns in the old variables, if that is known, and ``old`` has each old variable in
    the new coordinates. Each of the ``branches`` is an ansatz: the old unknowns in terms of the new ones.
    """

    similarity: dict[str, Tree]
    unknowns: tuple[str, ...]
    invariants: dict[str, Tree]
    along: tuple[str, ...]
    old: dict[str, Tree]
    branches: tuple[dict[str, Tree], ...]


def trees_of(values: Mapping[Expression, Expression]) -> dict[str, Tree]:
    return {str(key): from_symbolic(value) for key, value in values.items()}


def expressions_of(trees: Mapping[str, Tree]) -> Values:
    return {symbol(name): to_symbolic(tree) for name, tree in trees.items()}


def numbered(stem: str, taken: Collection[str]) -> Iterator[str]:
    return (name for number in count(1) if (name := f"{stem}{number}") not in taken)


def new_names(number: int, taken: Collection[str], *stems: str) -> list[str]:
    """Return ``z``, or ``z1, z2, ...``, with the first stem that is free."""
    for stem in stems:
        names = [stem] if number == 1 else [f"{stem}{index + 1}" for index in range(number)]
        if not any(name in taken for name in [stem, *names]):
            return names
    fresh = numbered(stems[0], taken)
    return [next(fresh) for _ in range(number)]


def unknown_names(dependent: Sequence[str], taken: Collection[str]) -> list[str]:
    capitals = [name.capitalize() for name in dependent]
    usable = len(set(capitals)) == len(capitals) > 1 and not {*taken, "I"} & set(capitals)
    return capitals if usable else new_names(len(dependent), taken, "w", "W", "v", "q")


def _roots(equation: Expression, unknown: Expression) -> list[Expression]:
    try:
        slope = linear_slope(equation, unknown)
        if slope is not None and not vanishes(slope):
            return [tidy(-substitute(equation, {unknown: ZERO}) / slope)]
        found = root_candidates(equation, unknown) or []
    except DEAD_ENDS:
        return []
    return sorted(found, key=lambda root: (has_imaginary_unit(root), size(root) // 4, str(root).count("-"), str(root)))


def solve_in_turn(equations: Sequence[Expression], unknowns: Sequence[Expression]) -> Iterator[Values]:
    """Yield unchecked solutions, one for each branch, with one unknown for each equation. Other unknowns stay free."""
    checkpoint()
    if not equations:
        yield {}
        return

    def cost(pair: tuple[int, int]) -> tuple[object, ...]:
        equation, unknown = equations[pair[0]], unknowns[pair[1]]
        slope = linear_slope(equation, unknown)
        weight = size(differentiate(equation, unknown))
        return slope is None, not is_rational_in(equation, unknown), pair[0], weight, pair[1]

    pairs = [(i, j) for i, equation in enumerate(equations) for j, x in enumerate(unknowns) if equation.has(x)]
    for i, j in sorted(pairs, key=cost):
        solved = False
        for root in _roots(equations[i], unknowns[j]):
            try:
                rest = [tidy(substitute(e, {unknowns[j]: root})) for k, e in enumerate(equations) if k != i]
                for values in solve_in_turn(rest, [*unknowns[:j], *unknowns[j + 1 :]]):
                    solved = True
                    yield {unknowns[j]: tidy(substitute(root, values)) if values else root, **values}
            except DEAD_ENDS:
                continue
        if solved:
            return


def _inverts(old: Values, new: Values) -> bool:
    try:
        return all(vanishes(substitute(formula, old) - name) for name, formula in new.items())
    except DEAD_ENDS:
        return False


def _inverts_locally(old: Values, new: Values) -> bool:
    """Whether the new names come back up to constants, such as the multiples of pi in an angle."""
    try:
        misses = [substitute(formula, old) - name for name, formula in new.items()]
        return all(vanishes(differentiate(miss, x)) for miss in misses for x in miss.variables())
    except DEAD_ENDS:
        return False


def inverse_of(new: Values, variables: Sequence[Expression]) -> tuple[Values, list[Expression]] | None:
    """Return the variables in terms of the new ones and of those among them that stay free."""
    equations = [formula - name for name, formula in new.items()]
    for chosen in [variables, *combinations(variables, len(new))]:
        for values in solve_in_turn(equations, chosen):
            if _inverts(values, new):
                return {x: values.get(x, x) for x in variables}, [x for x in variables if x not in values]
    return None


def _inverse_by_flow(new: Values, field: Values, time: Expression) -> tuple[Values, list[Expression]] | None:
    """Invert on a cross-section and move along the orbits, as for a spiral, whose angle has no algebraic inverse."""
    moved = flow(field, time)
    if moved is None:
        return None
    for pivot in (x for x in reversed(field) if not vanishes(field[x])):
        for start in (ZERO, ONE):
            try:
                section = {name: reduced(substitute(formula, {pivot: start})) for name, formula in new.items()}
                found = inverse_of(section, [x for x in field if x is not pivot])
                if found is not None and moved is not None:
                    old = {x: substitute(value, found[0] | {pivot: start}) for x, value in moved.items()}
                    if _inverts(old, new):
                        return old, [time]
            except DEAD_ENDS:
                continue
    return None


def _splittings(
    invariants: list[Expression], dependent: list[Expression]
) -> Iterator[tuple[list[Expression], list[Expression]]]:
    """Yield similarity variables and unknowns, first those in which the former are free of the old unknowns."""

    def cost(chosen: tuple[int, ...]) -> tuple[object, ...]:
        curved = sum(linear_slope(invariants[i], u) is None for i in chosen for u in dependent if invariants[i].has(u))
        mixed = sum(depends(f, *dependent) for i, f in enumerate(invariants) if i not in chosen)
        return mixed, curved, sum(size(invariants[i]) for i in chosen), chosen

    for chosen in sorted(combinations(range(len(invariants)), len(dependent)), key=cost):
        if is_nonzero(determinant([[invariants[i].diff(u) for u in dependent] for i in chosen])):
            unknowns = [invariants[i] for i in chosen]
            if len(unknowns) <= 6:
                # Each new unknown takes its name from an old one that it holds.
                unknowns = list(
                    max(permutations(unknowns), key=lambda fs: sum(f.has(u) for f, u in zip(fs, dependent)))
                )
            yield [f for i, f in enumerate(invariants) if i not in chosen], unknowns


def _linear_where_possible(
    invariants: list[Expression], field: Values, dependent: list[Expression]
) -> list[Expression]:
    """Prefer ``x*u + y*v`` to ``u^2 + v^2``: linear invariants need no roots in the ansatz."""
    mixed = [f for f in invariants if depends(f, *dependent)]
    curved = [f for f in mixed if any(depends(f.diff(u), *dependent) for u in dependent)]
    if not curved or len(mixed) != len(dependent) or len(dependent) == 1:
        return invariants
    moving = [x for x, value in field.items() if x not in set(dependent) and not value.is_trivial_zero()]
    weights = [product(chosen) for degree in range(3) for chosen in combinations_with_replacement(moving, degree)]
    basis = [weight * u for weight in weights for u in dependent if any(f.has(u) for f in curved)]
    linear = [combine(vector, basis) for vector in relations([along(field, f) for f in basis], list(field))]
    kept: list[Expression] = []
    for f in [*(f for f in mixed if not any(f is other for other in curved)), *linear, *curved]:
        if not null_space([[reduced(g.diff(u)) for g in [*kept, f]] for u in dependent], len(kept) + 1):
            kept.append(f)
    return [f for f in invariants if not depends(f, *dependent)] + kept


def _centred(invariant: Expression, variables: list[Expression], dependent: list[Expression]) -> Expression:
    """Scale and shift an invariant ``a*u + b`` by constants, so that the ansatz is short."""
    inside = [u for u in dependent if invariant.has(u)]
    scale = linear_slope(invariant, inside[0]) if len(inside) == 1 else None
    if scale is None:
        return invariant
    offset, scale = substitute(invariant, {inside[0]: ZERO}), tidy(scale)
    varying = split_constant(scale, *variables)[1]
    for x in (x for x in variables if scale.has(x) and not offset.is_trivial_zero()):
        shift = None if vanishes(scale.diff(x)) else free_of(offset.diff(x) / scale.diff(x), *variables)
        if shift is not None and free_of(offset - shift * scale, *variables) is not None:
            return varying * (inside[0] + shift)
    return invariant if size(scale) == size(varying) else varying * (inside[0] + tidy(offset / scale))


def _collected(value: Expression, names: list[Expression]) -> Expression:
    """Write an ansatz that is linear in the new unknowns as a sum over them."""
    slopes = [differentiate(value, name) for name in names]
    if any(depends(slope, *names) for slope in slopes):
        return value
    offset = tidy(substitute(value, dict.fromkeys(names, ZERO)))
    return offset + total(tidy(slope) * name for slope, name in zip(slopes, names))


def _branches(unknowns: Values, dependent: list[Expression]) -> tuple[dict[str, Tree], ...]:
    found = list(solve_in_turn([formula - name for name, formula in unknowns.items()], dependent))
    # The signs of several roots are guessed one by one, and not every combination gives the unknowns back.
    if len(found) > 1 and len(dependent) > 1:
        found = [values for values in found if _inverts_locally(values, unknowns)] or found
    return tuple(trees_of({u: _collected(values[u], list(unknowns)) for u in dependent}) for values in found)


def _invariants(field: Values, thorough: bool, leading: int) -> list[Expression]:
    found = first_integrals(field, thorough, leading)
    if found is None:
        raise UnsupportedError(
            "the characteristics of the field could not be integrated; invariant_solutions does not need them"
        )
    return [-f if looks_negative(f) else f for f in found]


def orbit_charts(field: PointField, taken: Collection[str], thorough: bool, first: bool = False) -> Iterator[Chart]:
    """
    Yield charts in which the field moves only the one parameter. They differ in which invariants are unknowns.

    The characteristics are followed along the last variable that suits, or along the ``first``.
    """
    values = expressions_of(field.trees)
    independent, dependent = list(values)[: len(field.independent)], list(values)[len(field.independent) :]
    names = new_names(len(independent) - 1, taken, "z", "y", "s", "r")
    capitals = unknown_names(field.dependent, {*taken, *names})
    time = symbol(new_names(1, {*taken, *names, *capitals}, "epsilon")[0])
    every = _linear_where_possible(_invariants(values, thorough, 1 if first else len(independent)), values, dependent)
    for variables, invariants in _splittings(every, dependent):
        invariants = [_centred(f, independent, dependent) for f in invariants]
        similarity, unknowns = dict(zip(map(symbol, names), variables)), dict(zip(map(symbol, capitals), invariants))
        new = unknowns | similarity
        found = inverse_of(new, dependent + independent) or _inverse_by_flow(new, values, time)
        if found is not None:
            along, branches = tuple(map(str, found[1])), _branches(unknowns, dependent)
            yield Chart(trees_of(similarity), tuple(capitals), trees_of(unknowns), along, trees_of(found[0]), branches)


def canonical_chart(field: PointField, taken: Collection[str], thorough: bool = True) -> Chart:
    """
    Return coordinates for an ODE in which the field is the translation of the one parameter.

    That parameter is listed among the ``invariants``, although it is none. The first unknown is left for its slope.
    """
    values = expressions_of(field.trees)
    (z,) = new_names(1, taken, "z", "r", "s")
    names = new_names(len(field.dependent), {*taken, z}, "w", "W", "v", "q")
    time = symbol(new_names(1, {*taken, z, *names}, "s", "sigma")[0])
    (x, speed), *others = values.items()
    found = _invariants(values | {time: ONE}, thorough, -1 if vanishes(speed) else 1)
    invariants = sorted((f for f in found if not f.has(time)), key=lambda f: depends(f, *list(values)[1:]))
    clocks = [root for f in found if f.has(time) for level in (ZERO, ONE) for root in _roots(f - level, time)]
    if not vanishes(speed) and not depends(speed, *dict(others)):
        own = antiderivative(1 / speed, x, thorough)
        clocks = clocks if own is None else [own]
    if len(invariants) == len(names) and clocks:
        unknowns = {time: clocks[0], **dict(zip(map(symbol, names[1:]), invariants[1:]))}
        similarity = {symbol(z): invariants[0]}
        inverse = inverse_of(unknowns | similarity, list(reversed(values))) or _inverse_by_flow(
            dict(list((unknowns | similarity).items())[1:]), values, time
        )
        if inverse is not None and _inverts(inverse[0], unknowns):
            old = trees_of(inverse[0])
            plain = not depends(invariants[0], *list(values)[1:])
            branches = _branches(unknowns, list(values)[1:]) if plain else ()
            return Chart(trees_of(similarity), tuple(names), trees_of(unknowns), (str(time),), old, branches)
    raise UnsupportedError("no canonical coordinates of the field were found")


def is_projectable(chart: Chart, dependent: Sequence[str]) -> bool:
    """Whether the similarity variables are free of the old unknowns."""
    return not any(depends(to_symbolic(tree), *map(symbol, dependent)) for tree in chart.similarity.values())


def plain_variables(chart: Chart) -> dict[str, str]:
    """Return the similarity variables that are old variables under a new name."""
    return {name: tree.name for name, tree in chart.similarity.items() if isinstance(tree, Name)}
