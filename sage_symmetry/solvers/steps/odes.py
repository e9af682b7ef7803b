"""
Equations that are ODEs in one variable. Their constants of integration become functions of the other variables.

A list of families replaces an equation only if it is known to hold all solutions. Otherwise the equation stays too.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from sage_symmetry.formulas.operations import MINUS_ONE, multiply, names_in, walk, with_values
from sage_symmetry.formulas.tree import Call, Name, Number, Power, Product, Sum, Tree
from sage_symmetry.kernel.derivation import by_slot, jet_variables
from sage_symmetry.kernel.polynomials import (
    Poly,
    coefficients,
    degree,
    factors,
    leading_coefficient,
    partial,
    size,
    slots,
    split,
)
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.runtime.driver import Case, Finished
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solvers.bridge import OdeFamilies, OdeFamily, inverses, ode_families
from sage_symmetry.solvers.steps.composition import applied, has_integral, singular_parts
from sage_symmetry.solvers.steps.parameters import Frozen
from sage_symmetry.solvers.steps.state import Outcome, SolvingState, searched

_MAX_TERMS = 2000
_MAX_NONLINEAR_TERMS = 16


class OrdinaryEquation(NamedTuple):
    """An equation in the ``jets`` of one unknown by one variable, lowest first."""

    poly: Poly
    name: str
    variable: str
    jets: list[int]
    is_linear: bool

    @property
    def order(self) -> int:
        return len(self.jets) - 1


def ordinary_equations(state: SolvingState, equations: list[Poly]) -> list[OrdinaryEquation]:
    """Return the equations that are ODEs, easiest first."""
    found = [ode for p in equations if size(p) <= _MAX_TERMS for ode in _readings(state, p)]
    return sorted(
        found, key=lambda ode: (len(state.unknowns_in(ode.poly)), not ode.is_linear, ode.order, size(ode.poly))
    )


def _readings(state: SolvingState, p: Poly) -> Iterator[OrdinaryEquation]:
    space, jets = state.space, state.jets(p)
    for name in sorted(state.unknowns_in(p) - set(state.implicit)):
        own = [slot for slot in jets if space.atoms[slot].name == name]
        directions = {x for slot in own for x in jet_variables(space, slot)}
        if len(directions) != 1 or not space.variables_of(p) <= set(space.unknowns[name]):
            continue
        (x,) = directions
        if any(x in space.atoms[slot].variables for slot in jets if slot not in own):
            continue
        if name in state.given and not state.given.issuperset(state.unknowns_in(p)):
            continue
        order = max(sum(space.atoms[slot].orders) for slot in own)
        ladder = [space.jet(name, tuple(k * (v == x) for v in space.unknowns[name])) for k in range(order + 1)]
        inside = any(
            not space.atoms[slot].support.isdisjoint(own)
            for slot in space.closure(Rational(p).slots())
            if slot not in own
        )
        is_linear = not inside and all(sum(power for _, power in monomial) <= 1 for monomial in split(p, own))
        yield OrdinaryEquation(p, name, x, ladder, is_linear)


def families_of(state: SolvingState, ode: OrdinaryEquation, thorough: bool) -> OdeFamilies:
    """Return the families that are found, as trees in the unknowns of the state."""
    if not ode.is_linear and len(split(ode.poly, ode.jets)) > _MAX_NONLINEAR_TERMS:
        return OdeFamilies((), False)
    frozen = Frozen(state.space, [ode.variable])
    jets = tuple(map(frozen.name, ode.jets))
    arguments = (frozen.tree(Rational(ode.poly)), ode.variable, jets)
    found = searched(ode_families, *arguments, False) or OdeFamilies((), False)
    # Maxima takes a second or more, and adds nothing to a general solution or a first integral.
    progress = [f for f in found.members if len(f.constants) == ode.order or not f.is_explicit]
    if thorough and degree(ode.poly, ode.jets[-1]) <= 2 and all(has_integral(f.formula) for f in progress):
        found = searched(ode_families, *arguments, True) or found
    members = [
        family._replace(formula=frozen.thaw(family.formula), nonzero=tuple(map(frozen.thaw, family.nonzero)))
        for family in (with_plain_shift(member, ode.variable) for member in found.members)
    ]
    # An unevaluated integral cannot be taken at a formula, which is what a new variable is.
    usable = [f for f in members if not has_integral(f.formula) or names_in([f.formula]).isdisjoint(state.invariants)]
    return OdeFamilies(tuple(usable), found.exhaustive and len(usable) == len(members))


def requirements(family: OdeFamily) -> list[Tree]:
    return [*family.nonzero, *singular_parts(family.formula)]


def conditions_of(state: SolvingState, ode: OrdinaryEquation, families: list[OdeFamily]) -> list[Poly]:
    """Return what the families take as nonzero, besides expressions in their own constants."""
    parts = [part for f in families for part in requirements(f) if names_in([part]).isdisjoint(f.constants)]
    values = [state.value_of(part).num for part in dict.fromkeys(parts)]
    return [leading_coefficient(ode.poly, ode.jets[-1]), *(p for p in values if ode.name not in state.unknowns_in(p))]


def with_family(state: SolvingState, ode: OrdinaryEquation, family: OdeFamily) -> list[Case | Finished]:
    checkpoint()
    twin = state.copy()
    others = tuple(x for x in state.space.unknowns[ode.name] if x != ode.variable)
    names = {old: twin.fresh("c") for old in family.constants}
    new = {old: applied(name, others) for old, name in names.items()}
    nonzero = [with_values(part, new) for part in [*family.nonzero, *singular_parts(family.formula, branches=False)]]
    return twin.assigned(ode.name, with_values(family.formula, new), dict.fromkeys(names.values(), others), nonzero)


def solve_completely(
    state: SolvingState, ode: OrdinaryEquation, thorough: bool = False, integrals: bool = False
) -> Outcome:
    """Replace the equation by explicit families, if these and some special cases are known to be all."""
    if ode.order > 1 and not ode.is_linear:
        return None
    found = families_of(state, ode, thorough)
    families = [family for family in found.members if family.is_explicit]
    if not families or not integrals and any(has_integral(family.formula) for family in families):
        return None
    isolated: list[OdeFamily] = []
    special: list[Poly] = []
    needed: list[Poly] = []
    if not found.exhaustive or len(families) < len(found.members):
        isolated = [family for family in families if not family.constants]
        families = [family for family in families if family.constants]
        proof = _exceptions(state, ode, families) if ode.order == 1 and families else None
        if proof is None:
            return None
        special, needed = proof
    if not ode.is_linear:
        needed += [p for family in families for c in family.constants for p in _steady_factors(state, family, c)]
    if obstacle := state.obstacle_to([*conditions_of(state, ode, families), *needed]):
        return obstacle.cases
    if special and not state.is_first("exceptions", state.signature(ode.poly)):
        return None
    cases = [case for family in families for case in with_family(state, ode, family)]
    cases += _extra_cases(state, ode, isolated)
    return cases + [state.extended([p], special[:index]) for index, p in enumerate(special)]


def _exceptions(
    state: SolvingState, ode: OrdinaryEquation, families: list[OdeFamily]
) -> tuple[list[Poly], list[Poly]] | None:
    """
    Return the curves on which lie all solutions of a first-order equation that its general families miss,
    and what must be nonzero for that.

    On an irreducible equation the constant of a family is a first integral, so only its singularities are missed.
    If the equation is autonomous, all solutions but the constant ones are translates of each other.
    """
    space, (y, slope) = state.space, ode.jets
    needed = _irreducibility(state, ode)
    if needed is None:
        return None
    x = space.variable(ode.variable)
    if all(x not in space.atoms[slot].support for slot in Rational(ode.poly).slots()):
        moving = [_steady_factors(state, family, ode.variable) for family in families]
        return [space.poly(slope)], needed + [p for found in moving for p in found]
    curves: list[Poly] = []
    for family in families:
        (constant,) = family.constants
        frozen = Frozen(space, [ode.variable])
        plain = frozen.tree(state.value_of(family.formula))
        levels = searched(inverses, plain, constant, Name(frozen.name(y)))
        if not levels:
            return None
        for level in map(frozen.thaw, levels):
            broken = [
                with_values(part, {constant: level}) for part in requirements(family) if constant in names_in([part])
            ]
            for part in [*singular_parts(level), *broken]:
                value = state.value_of(part)
                found = [factor for p in (value.num, value.den) for factor, _ in factors(p)]
                curves += [p for p in found if y in state.jets(p) and p not in curves]
                needed += [p for p in found if y not in state.jets(p)]
    return None if any(map(state.is_opaque, curves)) else (curves, needed)


def _steady_factors(state: SolvingState, family: OdeFamily, name: str) -> list[Poly]:
    """Return the factors of a family's derivative, by its variable or constant, that hold no constant."""
    space = state.space
    speed = space.normal(by_slot(space, space.symbol(name))(state.value_of(family.formula)))
    own = set(map(space.symbol, family.constants))
    return [p for p, _ in factors(speed.num) if own.isdisjoint(space.closure(slots(p)))] if speed else [speed.num]


def _irreducibility(state: SolvingState, ode: OrdinaryEquation) -> list[Poly] | None:
    """Return what must be nonzero for the equation to have one sheet over the complex numbers."""
    y, slope = ode.jets
    if any(slope in state.space.atoms[slot].support for slot in slots(ode.poly) if slot != slope):
        return None
    if degree(ode.poly, slope) == 1:
        return []
    if degree(ode.poly, slope) > 2 or state.is_opaque(ode.poly):
        return None
    c, b, a = coefficients(state.space.lift(ode.poly), slope)
    odd = a.parent().one()
    for factor, count in factors(b * b - 4 * a * c):
        odd *= factor if count % 2 and degree(factor, y) else 1
    if not degree(odd, y):
        return None
    return [leading_coefficient(odd, y), odd.resultant(partial(odd, y), odd.parent().gen(y))]


def solve_partly(state: SolvingState, ode: OrdinaryEquation) -> Outcome:
    """Return the explicit families that are found, and a case that keeps the equation."""
    if ("families", state.signature(ode.poly)) in state.tried:
        return None
    found = families_of(state, ode, state.thorough)
    families = [family for family in found.members if family.is_explicit]
    state.is_first("families", state.signature(ode.poly))
    elliptic = [f for f in families if _is_elliptic_translate(f, ode)][:1] if _is_weierstrass(state, ode) else []
    cases = _extra_cases(state, ode, [f for f in families if not (elliptic and "weierstrass_p" in _calls(f))])
    if elliptic:
        return [*with_family(state, ode, elliptic[0]), *cases, state.extended([state.space.poly(ode.jets[1])])]
    if not cases:
        return None
    rest = state.copy()
    rest.is_residual = any(len(family.constants) == ode.order for family in families)
    return [*cases, rest]


def _extra_cases(state: SolvingState, ode: OrdinaryEquation, families: list[OdeFamily]) -> list[Case | Finished]:
    """Return cases for families that are worth having in closed form, although other cases hold their members."""
    cases: list[Case | Finished] = []
    for family in families:
        conditions = [state.chain.reduce(p) for p in conditions_of(state, ode, [family])[1:]]
        if not any(map(state.space.vanishes, conditions)):
            start = state.extended(nonzero=conditions)
            start.is_extra = True
            cases += with_family(start, ode, family)
    return cases


def _is_weierstrass(state: SolvingState, ode: OrdinaryEquation) -> bool:
    """Whether the equation, or its integral, makes ``y'^2`` a cubic in ``y`` with constant coefficients."""
    y, slope, top = ode.jets[0], ode.jets[1], ode.jets[-1]
    groups = split(ode.poly, ode.jets)
    shapes = [((top, 1),), ((y, 2),), ((y, 1),), ()]
    if ode.order == 3:
        shapes[1:] = [tuple(sorted([(y, 1), (slope, 1)])), ((slope, 1),)]
    if ode.order not in (2, 3) or state.is_opaque(ode.poly) or not set(shapes[:2]) <= set(groups) <= set(shapes):
        return False
    is_autonomous = all(ode.variable not in state.space.variables_of(p) for p in groups.values())
    return is_autonomous and not state.doubtful_factors(groups[shapes[0]] * groups[shapes[1]])


def _is_elliptic_translate(family: OdeFamily, ode: OrdinaryEquation) -> bool:
    """Then all nonconstant solutions are translates of one Weierstrass function, degenerate ones included."""
    needs = names_in(requirements(family))
    is_general = len(family.constants) == ode.order and needs.isdisjoint(family.constants)
    return is_general and _calls(family) == {"weierstrass_p"}


def _calls(family: OdeFamily) -> set[str]:
    return {node.name for node in walk(family.formula) if isinstance(node, Call)}


def with_plain_shift(family: OdeFamily, variable: str) -> OdeFamily:
    """Write ``C - 3*x`` as ``-3*(x + C)``, or it would become the base of all later powers and logarithms."""
    for node in walk(family.formula) if family.is_explicit else ():
        if not isinstance(node, Power) or not isinstance(node.base, Sum) or node.exponent != MINUS_ONE:
            continue
        multiples = dict(map(_with_coefficient, node.base.terms))
        for constant in family.constants:
            if set(multiples) == {Name(variable), Name(constant)}:
                ratio = Number(multiples[Name(variable)] / multiples[Name(constant)])
                new = {constant: multiply([ratio, Name(constant)])}
                nonzero = tuple(with_values(part, new) for part in family.nonzero)
                return family._replace(formula=with_values(family.formula, new), nonzero=nonzero)
    return family


def _with_coefficient(term: Tree) -> tuple[Tree, Fraction]:
    if isinstance(term, Product) and isinstance(term.factors[0], Number):
        return multiply(term.factors[1:]), term.factors[0].value
    return term, Fraction(1)
