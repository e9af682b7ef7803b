"""Lowering the order of an ODE: by a new unknown, or by a first integral. Neither loses a solution."""

from __future__ import annotations

from itertools import pairwise
from math import lcm

from sage_symmetry.formulas.operations import add, multiply, names_in, negate, with_values
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.derivation import by_slot, differentiate
from sage_symmetry.kernel.polynomials import degree, factors, partial, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.solvers.bridge import OdeFamily, ode_families
from sage_symmetry.solvers.linear.odes import antiderivative, integrated
from sage_symmetry.solvers.steps.composition import applied, has_integral, singular_parts, written
from sage_symmetry.solvers.steps.odes import OrdinaryEquation, families_of, requirements, with_plain_shift
from sage_symmetry.solvers.steps.parameters import Frozen
from sage_symmetry.solvers.steps.state import Outcome, SolvingState, searched

_MAX_POWER = 12


def by_new_unknown(state: SolvingState, ode: OrdinaryEquation) -> Outcome:
    """Take the lowest derivative that occurs as the unknown or, if the equation is homogeneous, ``y'/y``."""
    if ode.order < 2 or ode.is_linear or state.is_opaque(ode.poly):
        return None
    lowest = next(k for k, slot in enumerate(ode.jets) if degree(ode.poly, slot))
    degrees = {sum(power for _, power in monomial) for monomial in split(ode.poly, ode.jets)}
    if lowest == 0 and len(degrees) > 1:
        return None
    if lowest == 0 and (obstacle := state.obstacle_to([state.space.poly(ode.jets[0])])):
        return obstacle.cases
    if not state.is_first("new unknown", state.signature(ode.poly)):
        return None
    name = state.fresh("w")
    twin = state.with_unknown(name, state.space.unknowns[ode.name])
    if ode.name in twin.given:
        twin.given.add(name)
    y = [twin.space.jet(ode.name, state.space.atoms[slot].orders) for slot in ode.jets]
    w = twin.space.jet(name)
    poly = twin.space.poly
    return [twin.extended([poly(y[lowest]) - poly(w) if lowest else poly(y[1]) - poly(w) * poly(y[0])])]


def by_first_integral(state: SolvingState, ode: OrdinaryEquation) -> Outcome:
    """Along each solution a first integral is constant or singular."""
    if ode.is_linear or ("first integral", state.signature(ode.poly)) in state.tried:
        return None
    for family in families_of(state, ode, state.thorough).members:
        if not family.is_explicit and not has_integral(family.formula) and (level := _level(state, ode, family)):
            return _on_levels(state, ode, level)
    return None


def _level(state: SolvingState, ode: OrdinaryEquation, family: OdeFamily) -> Rational | None:
    """Solve a relation for a constant that it holds linearly; a sum of logarithms becomes a product."""
    space = state.space
    relation = state.value_of(family.formula)
    if len(family.constants) != 1 or ode.jets[-2] not in state.jets(relation.num):
        return None
    constant = space.symbol(family.constants[0])
    slope = by_slot(space, constant)(relation)
    if not slope or by_slot(space, constant)(slope):
        return None
    level = space.normal(space.value(constant) - relation / slope)
    logs = [slot for slot in level.slots() if space.atoms[slot].name == "log" and state.jets(space.poly(slot))]
    weights = [_coefficient(state, level, slot) for slot in logs]
    if not logs or any(not space.is_constant(weight) for weight in weights):
        return level
    ratios = [space.normal(weight / weights[0]).number() for weight in weights]
    if None in ratios or (scale := lcm(*(int(ratio.denominator()) for ratio in ratios))) > _MAX_POWER:
        return level
    product = space.normal(elementary.exp(space, level * scale / weights[0]))
    return level if state.is_opaque(product.num * product.den) else product


def _coefficient(state: SolvingState, value: Rational, slot: int) -> Rational:
    return Rational.of(state.space.lift(value.num) // state.space.poly(slot), value.den)


def _on_levels(state: SolvingState, ode: OrdinaryEquation, level: Rational) -> Outcome:
    space, tree = state.space, written(state.space, level)
    is_algebraic = not state.is_opaque(level.num * level.den)
    alone = [p for p in state.all_equations() if ode.name in state.unknowns_in(p)] == [ode.poly]
    if not is_algebraic and not alone:
        return None
    parts = [state.value_of(part).num for part in singular_parts(tree)]
    if not is_algebraic:
        # Only where this is nonzero does the relation give the equation back.
        parts.append(space.normal(by_slot(space, ode.jets[-2])(level)).num)
    found = list(dict.fromkeys(factor for p in [level.den, *parts] for factor, _ in factors(space.lift(p))))
    singular = [p for p in found if ode.name in state.unknowns_in(p) and not state.is_unit(p)]
    if any(map(state.is_opaque, singular)):
        return None
    if obstacle := state.obstacle_to(p for p in found if ode.name not in state.unknowns_in(p)):
        return obstacle.cases
    state.is_first("first integral", state.signature(ode.poly))
    twin, new = _with_constants(state.extended(nonzero=singular), ode, ("level",))
    relation = twin.value_of(tree) - twin.value_of(new["level"])
    if is_algebraic:
        twin = twin.extended([relation.num])
    else:
        twin.implicit[ode.name] = relation
    return [twin, *(state.extended([p], singular[:index]) for index, p in enumerate(singular))]


def by_phase_plane(state: SolvingState, ode: OrdinaryEquation) -> Outcome:
    """Along a nonconstant solution of an autonomous equation of order two, ``y'`` is a function of ``y``."""
    space = state.space
    if ode.order != 2 or ode.is_linear or space.variable(ode.variable) in space.closure(slots(ode.poly)):
        return None
    if ("phase plane", state.signature(ode.poly)) in state.tried:
        return None
    frozen = Frozen(space, [])
    y, slope, top = map(frozen.name, ode.jets)
    equation = with_values(frozen.tree(Rational(ode.poly)), {top: multiply([Name(slope), Name(top)])})
    found = searched(ode_families, equation, y, (slope, top), False)
    if found is None or not found.exhaustive or not all(family.is_explicit for family in found.members):
        return None
    cases = [state.extended([space.poly(ode.jets[1])])]
    for family in (with_plain_shift(member, y) for member in found.members):
        twin, new = _with_constants(state, ode, family.constants)
        relation = twin.value_of(with_values(frozen.thaw(add([Name(slope), negate(family.formula)])), new))
        if twin.is_opaque(relation.num):
            return None
        parts = [part for part in requirements(family) if names_in([part]).isdisjoint((y, *family.constants))]
        needed = [state.value_of(frozen.thaw(part)).num for part in parts]
        if obstacle := state.obstacle_to(needed):
            return obstacle.cases
        cases.append(twin.extended([relation.num], [relation.den, twin.value_of(frozen.thaw(Name(slope))).num]))
    for case in cases:
        case.is_first("phase plane", state.signature(ode.poly))
    return [*cases]


def by_exactness(state: SolvingState, ode: OrdinaryEquation) -> Outcome:
    """Integrate an equation that is a total derivative, as it stands or times a power of its variable."""
    space, x = state.space, ode.variable
    if ode.order < 2 or state.is_opaque(ode.poly):
        return None
    for power in (0, 1, -1, 2, -2):
        level = _total_antiderivative(state, ode, Rational(ode.poly) * space.value(space.variable(x)) ** power)
        if level is not None:
            twin, new = _with_constants(state, ode, ("level",))
            return [twin.extended([(twin.value_of(written(space, level)) - twin.value_of(new["level"])).num])]
    return None


def _total_antiderivative(state: SolvingState, ode: OrdinaryEquation, rest: Rational) -> Rational | None:
    space = state.space
    total = space.number(0)
    for lower, top in reversed(list(pairwise(ode.jets))):
        if degree(rest.num, top) > 1:
            return None
        part = Rational.of(integrated(space, space.lift(partial(rest.num, top)), lower), rest.den)
        total, rest = total + part, space.normal(rest - differentiate(space, part, [ode.variable]))
    last = None if ode.name in state.unknowns_in(rest.num) else antiderivative(space, rest, ode.variable, effort=0)
    return None if last is None else total + last


def _with_constants(
    state: SolvingState, ode: OrdinaryEquation, constants: tuple[str, ...]
) -> tuple[SolvingState, dict[str, Tree]]:
    """Return a copy with new constants of integration, which are functions of the unknown's other variables."""
    variables = tuple(x for x in state.space.unknowns[ode.name] if x != ode.variable)
    twin = state.copy()
    names = {old: twin.fresh("c") for old in constants}
    if variables:
        for name in names.values():
            twin = twin.with_unknown(name, variables)
    return twin, {old: applied(name, variables) for old, name in names.items()}
