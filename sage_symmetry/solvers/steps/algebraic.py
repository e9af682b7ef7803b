"""Algebraic equations, for unknowns and for constants, by radicals where needed."""

from __future__ import annotations

from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree, leading_coefficient, size, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind
from sage_symmetry.solvers.bridge import radical_roots
from sage_symmetry.solvers.steps.composition import singular_parts, written
from sage_symmetry.solvers.steps.parameters import Frozen
from sage_symmetry.solvers.steps.state import Outcome, SolvingState, searched


def _roots(state: SolvingState, p: Poly, slot: int) -> list[Tree] | None:
    parts = coefficients(state.space.lift(p), slot)
    if len(parts) == 2:
        return [written(state.space, Rational.of(-parts[0], parts[1]))]
    frozen = Frozen(state.space, state.space.variables)
    roots = searched(radical_roots, tuple(frozen.tree(Rational(part)) for part in parts))
    return None if roots is None else [frozen.thaw(root) for root in roots]


def _conditions(state: SolvingState, p: Poly, slot: int, roots: list[Tree]) -> list[Poly]:
    parts = [part for root in roots for part in singular_parts(root, branches=False)]
    return [leading_coefficient(p, slot), *(state.value_of(part).num for part in parts)]


def _solve_for(state: SolvingState, p: Poly, slot: int) -> Outcome:
    roots = _roots(state, p, slot)
    if roots is None:
        return None
    if obstacle := state.obstacle_to(_conditions(state, p, slot, roots)):
        return obstacle.cases
    return [case for root in roots for case in state.assigned(state.space.atoms[slot].name, root)]


def _is_outside_functions(state: SolvingState, p: Poly, slot: int) -> bool:
    return all(other == slot or slot not in state.space.atoms[other].support for other in slots(p))


def fix_constant(state: SolvingState) -> Outcome:
    """Solve an equation among constants, for a constant of integration if it has one."""
    space = state.space
    for p in state.chain.polynomials():
        if space.variables_of(p):
            continue
        ranked = [slot for slot in state.chain.ranked_slots(p) if space.atoms[slot].kind == Kind.PARAMETER]
        inside = {space.atoms[s].name for s in space.closure(slots(p)) if space.atoms[s].kind == Kind.PARAMETER}
        if not inside <= set(state.parameters):
            ranked = [slot for slot in ranked if space.atoms[slot].name not in state.parameters]
        ranked = [slot for slot in ranked if _is_outside_functions(state, p, slot)]
        for slot in sorted(ranked, key=lambda slot: (degree(p, slot), leading_coefficient(p, slot).degree())):
            if (outcome := _solve_for(state, p, slot)) is not None:
                return outcome
    return None


def solve_for_unknown(state: SolvingState, radicals: bool) -> Outcome:
    """Solve for an unknown that an equation holds without derivatives, unless that would raise the order of others."""
    space, equations = state.space, state.all_equations()
    for p in sorted(equations, key=size):
        jets = state.jets(p)
        names = [space.atoms[slot].name for slot in jets]
        has_derivatives = any(any(space.atoms[slot].orders) for slot in jets)
        for slot in sorted(jets, key=lambda slot: degree(p, slot)):
            atom = space.atoms[slot]
            if any(atom.orders) or names.count(atom.name) > 1 or not space.variables_of(p) <= atom.variables:
                continue
            if not _is_outside_functions(state, p, slot) or atom.name in state.auxiliary and has_derivatives:
                continue
            if atom.name in state.given and not state.given.issuperset(names) or atom.name in state.implicit:
                continue
            if degree(p, slot) > 1 and len(jets) > 1 and not radicals:
                continue
            elsewhere = any(atom.name in state.unknowns_in(other) for other in equations if other is not p)
            if elsewhere and len(jets) > 1 and (degree(p, slot) > 1 or slot != state.chain.leader(p)):
                continue
            if (outcome := _solve_for(state, p, slot)) is not None:
                return outcome
    return None


def split_by_radicals(state: SolvingState) -> Outcome:
    """Factor an equation over the radicals of its coefficients, as in ``2*y'^2 + 9*y^2``."""
    for leader, p in list(state.chain.elements.items()):
        if degree(p, leader) < 2 or state.space.atoms[leader].kind != Kind.JET:
            continue
        roots = _roots(state, p, leader)
        if roots is None:
            continue
        lines = [(state.space.value(leader) - state.value_of(root)).num for root in roots]
        if any(map(state.is_opaque, lines)):
            continue
        if (obstacle := state.obstacle_to(_conditions(state, p, leader, roots))) is None:
            if state.is_first("radicals", state.signature(p)):
                return [state.extended([line]) for line in lines]
        elif obstacle.cases:
            return obstacle.cases
    return None
