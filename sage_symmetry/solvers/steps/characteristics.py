"""Linear PDEs by characteristics: in the invariants of these, an equation of first order is an ODE."""

from __future__ import annotations

from dataclasses import replace

from sage_symmetry.elimination.chain import EmptyCase
from sage_symmetry.formulas.operations import add, multiply, names_in
from sage_symmetry.formulas.tree import Arbitrary, Name, Tree
from sage_symmetry.kernel.derivation import differentiate, jet_variables
from sage_symmetry.kernel.linear_algebra import matrices_over
from sage_symmetry.kernel.polynomials import Poly, content, partial, size
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.solvers.bridge import field_invariants, inverse_change, radical_roots
from sage_symmetry.solvers.steps.composition import has_integral, singular_parts, written
from sage_symmetry.solvers.steps.state import Outcome, SolvingState, searched


def _field(state: SolvingState, p: Poly) -> dict[str, Poly] | None:
    """Return the coefficients of the derivatives, if these are first ones of a single unknown."""
    space = state.space
    slopes = [slot for slot in state.jets(p) if any(space.atoms[slot].orders)]
    if len(slopes) < 2 or any(sum(space.atoms[slot].orders) > 1 for slot in slopes):
        return None
    if len({space.atoms[slot].name for slot in slopes}) > 1 or state.is_opaque(p):
        return None
    speeds = {jet_variables(space, slot)[0]: partial(space.lift(p), slot) for slot in slopes}
    common = content(speeds.values())
    speeds = {x: speeds[x] // common for x in space.variables if x in speeds}
    return None if any(map(state.jets, speeds.values())) or set(slopes) & set(state.jets(common)) else speeds


def straighten(state: SolvingState, equations: list[Poly]) -> Outcome:
    # Each change frees an unknown of a variable; this bound only guards against a change that is not seen to.
    if len(state.invariants) > len(state.space.variables) ** 2 * len(state.formulas):
        return None
    space = state.space
    for p in sorted(equations, key=size):
        speeds = _field(state, p)
        if speeds is None:
            continue
        rows = [jet_variables(space, slot) for q in state.all_equations() for slot in state.jets(q)]
        # The equations are simplest if the variable that stays moves on its own and has few derivatives.
        costs = {
            x: (not space.variables_of(speed) <= {x}, max(row.count(x) for row in rows), -position)
            for position, (x, speed) in enumerate(speeds.items())
        }
        for kept in sorted(speeds, key=costs.__getitem__):
            outcome = _along(state, speeds, kept)
            if outcome is not None:
                return outcome
    return None


def _along(state: SolvingState, speeds: dict[str, Poly], kept: str) -> Outcome:
    """Replace the other moving variables by invariants."""
    space = state.space
    gone = [x for x in speeds if x != kept]
    involved = set(speeds).union(*map(space.variables_of, speeds.values()))
    touched = [name for name, own in space.unknowns.items() if not set(own).isdisjoint(gone)]
    partly = {name for name in touched if not involved <= set(space.unknowns[name])}
    if any(partly & state.unknowns_in(p) for p in state.all_equations()) or state.implicit:
        return None
    if obstacle := state.obstacle_to([speeds[kept]]):
        return obstacle.cases
    field = tuple((x, written(space, Rational(speeds[x]))) for x in (kept, *gone))
    found = searched(field_invariants, field, state.thorough)
    if found is None or any(map(has_integral, found)) and state.invariants:
        return None
    twin = state.copy()
    invariants = {twin.fresh("z"): tree for tree in found}
    inverse = searched(inverse_change, invariants, gone)
    if inverse is None:
        return None
    gradients = _gradients(state, invariants)
    jacobian = matrices_over(space).determinant([[gradients[z][x] for x in gone] for z in invariants])
    parts = [part for tree in (*found, *inverse.values()) for part in singular_parts(tree)]
    conditions = [state.value_of(part).num for part in parts if names_in([part]).isdisjoint(invariants)]
    if obstacle := state.obstacle_to([*conditions, jacobian.num]):
        return obstacle.cases
    twin.chain = state.chain.copy()
    try:
        _change(twin, invariants, inverse, gradients, partly)
    except EmptyCase:
        return None
    return [twin]


def _change(
    state: SolvingState,
    invariants: dict[str, Tree],
    inverse: dict[str, Tree],
    gradients: dict[str, dict[str, Rational]],
    free: set[str],
) -> None:
    """Carry the change of variables through the system. The ``free`` unknowns occur in no equation and stay behind."""
    space, ranking = state.space, state.chain.ranking
    successor = dict(zip([x for x in space.variables if x in inverse], invariants))
    names, unknowns, trees = {}, {}, {}
    for name, own in space.unknowns.items():
        if name in free:
            state.retired[name] = own
            ranking = ranking.replacing(name, [])
        elif set(own).isdisjoint(inverse):
            names[name], unknowns[name] = name, own
        else:
            new = names[name] = state.fresh("f")
            unknowns[new] = tuple(successor.get(x, x) for x in own)
            trees[name] = Arbitrary(new, tuple(invariants.get(x, Name(x)) for x in unknowns[new]), (0,) * len(own))
            ranking = ranking.replacing(name, [new])
            if name in state.given:
                state.given.add(new)
    target = Space([successor.get(x, x) for x in space.variables], unknowns)

    def rule(slot: int) -> Rational | None:
        atom = space.atoms[slot]
        if atom.kind != Kind.JET:
            return None
        if not any(atom.orders):
            return target.value(target.jet(names[atom.name]))
        *earlier, x = jet_variables(space, slot)
        lower = change.of_slot(space.jet(atom.name, tuple(map(earlier.count, space.unknowns[atom.name]))))
        total = target.number(0) if x in inverse else differentiate(target, lower, [x])
        for z, gradient in gradients.items():
            total += change(gradient[x]) * differentiate(target, lower, [z])
        return target.normal(total)

    change = Substitution(space, target, {x: state.value_of(tree, target) for x, tree in inverse.items()}, rule)
    state.unfactored = [p for p in [*state.nonzero, *state.unfactored] if free.isdisjoint(state.unknowns_in(p))]
    state.nonzero = {}
    state.invariants |= {z: state.in_original_variables(tree) for z, tree in invariants.items()}
    state.move(change, replace(ranking, derivations=tuple(successor.get(x, x) for x in ranking.derivations)), trees)


def factor_operator(state: SolvingState) -> Outcome:
    """Take the characteristics of ``a*u_xx + b*u_xt + c*u_tt = f(x, t)``, for constant coefficients, as variables."""
    space, equations = state.space, state.all_equations()
    if len(equations) != 1 or len(state.unknowns_in(equations[0])) != 1 or state.is_opaque(equations[0]):
        return None
    (p,), (name,) = equations, state.unknowns_in(equations[0])
    jets = state.jets(p)
    directions = [x for x in space.variables if any(x in jet_variables(space, slot) for slot in jets)]
    if len(directions) != 2 or len(jets) < 2 or any(sum(space.atoms[slot].orders) != 2 for slot in jets):
        return None
    by_direction = {jet_variables(space, slot).count(directions[0]): partial(space.lift(p), slot) for slot in jets}
    c, b, a = (by_direction.get(k, space.ring.zero()) for k in range(3))
    if any(map(space.variables_of, (a, b, c))):
        return None
    x, t = directions if c else directions[::-1]
    a, c = (a, c) if c else (c, a)
    if obstacle := state.obstacle_to([c]):
        return obstacle.cases
    discriminant = b * b - 4 * a * c
    if not discriminant:
        return _along(state, {x: b, t: 2 * c}, t)
    if obstacle := state.obstacle_to([discriminant]):
        return obstacle.cases
    roots = searched(radical_roots, tuple(written(space, Rational(entry)) for entry in (a, b, c))) or ()
    twin = state.copy()
    invariants = {twin.fresh("z"): add([Name(x), multiply([root, Name(t)])]) for root in roots}
    inverse = inverse_change(invariants, directions) if len(roots) == 2 else None
    if inverse is None:
        return None
    free = {other for other, own in space.unknowns.items() if other != name and not set(own).isdisjoint(directions)}
    _change(twin, invariants, inverse, _gradients(twin, invariants), free)
    return [twin]


def _gradients(state: SolvingState, invariants: dict[str, Tree]) -> dict[str, dict[str, Rational]]:
    space = state.space
    values = {z: state.value_of(tree) for z, tree in invariants.items()}
    return {z: {x: differentiate(space, value, [x]) for x in space.variables} for z, value in values.items()}
