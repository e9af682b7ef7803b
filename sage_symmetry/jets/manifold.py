"""
The equations as a submanifold of jet space: which derivatives they determine, and reduction by them.

A single equation needs only one derivative to be eliminated. A system is first made passive, because its
integrability conditions change the symmetry condition.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, permutations

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.case_state import Outcome
from sage_symmetry.elimination.chain import Chain, initial_and_separant
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.functions import apply_function
from sage_symmetry.kernel.independence import degenerate_moduli, doubtful_number
from sage_symmetry.kernel.polynomials import (
    Poly,
    coefficients,
    degree,
    factors,
    joint_remainder,
    leading_coefficient,
    monic,
    size,
    slots,
)
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import depends_on_parameters, may_vanish
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.driver import run
from sage_symmetry.runtime.threads import thread_safe
from sage_symmetry.runtime.work import MILLION, within

# The work that making a system may spend on seeing that it is inconsistent.
_CHECK_WORK = 3 * MILLION
# The cost of a ranking whose leader cannot be solved for.
_HOPELESS = 10**6
_INVERSES = {"exp": "log", "log": "exp", "sin": "arcsin", "arcsin": "sin", "arctan": "tan"}


@dataclass
class Sheet:
    """One irreducible piece. ``divisors`` were taken as nonzero and vanish for special parameters or functions."""

    space: Space
    equations: list[Poly]
    divisors: list[Poly]
    leader: int | None = None
    chain: Chain | None = None

    def copy(self) -> Sheet:
        chain = self.chain.copy() if self.chain else None
        return Sheet(chain.space if chain else self.space.copy(), self.equations, self.divisors, self.leader, chain)

    def reduce_point_action(self, polys: list[Poly]) -> list[Poly]:
        """
        Reduce the action of a point field. For one equation that needs none of its derivatives, since the action
        has no higher order; everything else is reduced by the chains of :func:`passive_sheets`.
        """
        if self.chain:
            return self.chain.reduce_jointly(polys)
        assert self.leader is not None
        lift = self.space.lift
        return self.space.reduce_jointly(joint_remainder(list(map(lift, polys)), lift(self.equations[0]), self.leader))


def is_derivative(space: Space, slot: int) -> bool:
    return space.atoms[slot].kind == Kind.JET and any(space.atoms[slot].orders)


def has_derivative(space: Space, slot: int) -> bool:
    return any(is_derivative(space, other) for other in space.atoms[slot].support)


def _embedded(space: Space, p: Poly) -> set[int]:
    """Return the jets inside the functions of ``p``."""
    functions = [space.atoms[slot] for slot in slots(p) if space.atoms[slot].kind > Kind.JET]
    return {slot for atom in functions for slot in atom.support if space.atoms[slot].kind == Kind.JET}


def doubtful_factors(space: Space, p: Poly) -> list[Poly]:
    if p.is_constant() or not depends_on_parameters(space, p):
        return []
    return [f for f, _ in factors(p) if may_vanish(space, f, lambda slot: space.atoms[slot].kind != Kind.PARAMETER)]


def _is_differential(space: Space, p: Poly) -> bool:
    """Whether ``p`` has a derivative and can vanish."""
    found = slots(p)
    if len(found) == 1 and size(p) == 1 and space.atoms[found[0]].name == "exp":
        return False
    return any(has_derivative(space, slot) for slot in found)


def _show(space: Space, p: Poly) -> str:
    return to_text(Exporter(space).equation(p))


def sheets(model: Model) -> list[Sheet]:
    """Return the pieces that a symmetry must preserve."""
    if not model.equations:
        raise InputError("the equations hold identically")
    for value in model.equations:
        if (number := doubtful_number(model.space, value.num)) is not None:
            raise UnsupportedError(f"the coefficient {_show(model.space, number)} seems to be zero; simplify it first")
    moduli = _moduli(model)
    return [replace(sheet, divisors=[*sheet.divisors, *moduli]) for sheet in _pieces(model)]


def _moduli(model: Model) -> list[Poly]:
    return [factor for p in degenerate_moduli(model.space, model.slots()) for factor, _ in factors(p)]


def _pieces(model: Model) -> list[Sheet]:
    if len(model.equations) > 1:
        return next(passive_sheets(model, rankings_by_cost(model)))
    space = model.space.copy()
    p = model.equations[0].num
    excluded = [factor for q in model.nonzero for factor, _ in factors(q)]
    parts = [factor for factor, _ in factors(p)]
    kept = [factor for factor in parts if _is_differential(space, factor) and factor not in excluded]
    if not kept:
        raise InputError(f"{_show(space, p)} = 0 is no differential equation: its derivatives cancel or are nonzero")
    dropped = [divisor for factor in parts if factor not in kept for divisor in doubtful_factors(space, factor)]
    return [_hypersurface(space.copy(), factor, dropped) for factor in kept]


@thread_safe
def check_consistency(model: Model) -> list[Sheet] | None:
    """Refuse a system that is quickly seen to be unusable. Return its sheets if they came along the way."""
    try:
        return within(_CHECK_WORK, sheets, model)
    except UnsupportedError:
        return None


def _hypersurface(space: Space, p: Poly, divisors: list[Poly], depth: int = 0) -> Sheet:
    inside = _embedded(space, p)
    candidates = []
    for slot in slots(p):
        if is_derivative(space, slot) and slot not in inside:
            initial = leading_coefficient(p, slot)
            cost = (degree(p, slot), depends_on_parameters(space, initial), size(initial), initial.degree())
            candidates.append((cost, -sum(space.atoms[slot].orders), slot))
    if candidates:
        leader = min(candidates)[-1]
        assumed = [f for q in initial_and_separant(p, leader) for f in doubtful_factors(space, q)]
        return Sheet(space, [p], divisors + assumed, leader)
    equivalents = _unwrapped(space, p) if depth < 3 else ()
    for unwrapped in equivalents:
        parts = [factor for factor, _ in factors(unwrapped) if _is_differential(space, factor)]
        if len(parts) == 1:
            extra = [f for q in _function_coefficients(space, p) for f in doubtful_factors(space, q)]
            try:
                return _hypersurface(space, parts[0], divisors + extra, depth + 1)
            except UnsupportedError:
                continue
    raise UnsupportedError(f"every derivative in {_show(space, p)} = 0 is inside a function; solve it for one first")


def _function_coefficients(space: Space, p: Poly) -> list[Poly]:
    """Return what must not vanish if a function is to be inverted: coefficients and exponents."""
    functions = [slot for slot in slots(p) if space.atoms[slot].kind == Kind.FUNCTION and has_derivative(space, slot)]
    arguments = [argument.num for slot in functions for argument in space.atoms[slot].arguments]
    return arguments + [part for slot in functions for part in coefficients(p, slot) if part]


def _unwrapped(space: Space, p: Poly) -> Iterator[Poly]:
    """Yield equations that are locally equivalent to ``p``, each with one function inverted."""
    for slot in reversed(slots(p)):
        atom = space.atoms[slot]
        parts = coefficients(p, slot)
        if atom.kind != Kind.FUNCTION or not has_derivative(space, slot) or any(parts[1:-1]):
            continue
        value = Rational.of(-parts[0], parts[-1])
        argument = atom.arguments[0]
        if atom.name == "root":
            yield space.normal(argument ** (len(parts) - 1) - value ** int(atom.arguments[1].number())).num
        elif atom.name == "exp" and value:
            logarithms = [s for s in slots(argument.num) if space.atoms[s].name == "log" and has_derivative(space, s)]
            exponent = elementary.log(space, value) / (len(parts) - 1)
            for inner in logarithms:
                power = elementary.exp(space, exponent * space.value(inner) / argument)
                yield space.normal(space.atoms[inner].arguments[0] - power).num
            yield space.normal(argument - exponent).num
        elif atom.name in _INVERSES and len(parts) == 2 and (value or atom.name != "exp"):
            yield space.normal(argument - apply_function(space, _INVERSES[atom.name], (value,))).num


class _RankingFails(Exception):
    """Under this ranking a leader lies inside a function."""


class _MainBranch(Branch):
    """Elimination that follows the general solutions only: initials, and factors without derivatives, are nonzero."""

    # Relations without derivatives that ended a case. A callback, so that all copies report to one list.
    report: Callable[[str], None]

    def is_unit(self, factor: Poly) -> bool:
        if _is_differential(self.space, factor):
            return factor in self.nonzero
        self.assumed.update(dict.fromkeys(doubtful_factors(self.space, factor)))
        return True

    def equation_factors(self, p: Poly) -> list[Poly]:
        parts = self.doubtful_factors(p)
        if not parts:
            closure = self.space.closure(slot for f, _ in factors(p) if f not in self.nonzero for slot in slots(f))
            if any(self.space.atoms[slot].kind in (Kind.JET, Kind.ARBITRARY, Kind.PARAMETER) for slot in closure):
                self.report(_show(self.space, p))
        for part in parts:
            leader = self.chain.leader(part)
            inside = [slot for slot in _embedded(self.space, part) if is_derivative(self.space, slot)]
            if leader is None or not is_derivative(self.space, leader):
                raise _RankingFails
            if any(
                self.chain.source(s) is not None or self._rank_of(self.space.poly(s)) >= self._rank_of(part)
                for s in inside
            ):
                raise _RankingFails
        return parts

    def _obstacles(self, p: Poly, leader: int) -> list[Poly]:
        for multiplier in initial_and_separant(p, leader):
            self.assumed.update(dict.fromkeys(doubtful_factors(self.space, multiplier)))
            if any(is_derivative(self.space, slot) for slot in slots(multiplier)):
                self.nonzero.update({factor: None for factor, _ in factors(multiplier)})
        return []

    def _separate(self, allowance: int) -> Outcome:
        return None


def rankings_by_cost(model: Model) -> Iterator[Ranking]:
    """Yield rankings by their likely cost. The dearer kinds are rated only when their turn may have come."""
    variables, unknowns = model.independent[::-1], model.dependent
    rotations = [variables[index:] + variables[:index] for index in range(len(variables))]
    first = (1,) + (0,) * (len(variables) + len(unknowns) - 1)
    kinds = {
        0: (Ranking.orderly(derivations, order) for order in (unknowns, unknowns[::-1]) for derivations in rotations),
        3: (Ranking(derivations, (unknowns,), weights=(first,)) for derivations in rotations),
        10: (Ranking.elimination(d, order) for order in islice(permutations(unknowns), 24) for d in rotations),
    }
    costs = [_leader_costs(model.space, value.num) for value in model.equations]
    rated: list[tuple[int, Ranking]] = []
    for surcharge, rankings in kinds.items():
        while rated and rated[0][0] <= surcharge:
            yield rated.pop(0)[1]
        rated += [(surcharge + _difficulty(model.space, costs, ranking), ranking) for ranking in rankings]
        rated.sort(key=lambda pair: pair[0])
    yield from (ranking for _, ranking in rated)


def _leader_costs(space: Space, p: Poly) -> dict[int, int]:
    """Guess how much work each jet of an equation makes as its leader."""
    inside = _embedded(space, p)
    costs = {slot: _HOPELESS for slot in slots(p) if space.atoms[slot].kind == Kind.JET}
    for leader in costs:
        if is_derivative(space, leader) and leader not in inside:
            initial = leading_coefficient(p, leader)
            costs[leader] = 20 * (degree(p, leader) - 1) + (0 if initial.is_constant() else size(initial))
            costs[leader] += 6 * any(has_derivative(space, slot) for slot in slots(initial))
    return costs


def _difficulty(space: Space, costs: list[dict[int, int]], ranking: Ranking) -> int:
    """Guess how much work a ranking makes, from the leaders that it gives the equations."""
    atoms = {slot: space.atoms[slot] for own in costs for slot in own}
    ranks = {slot: ranking.key(atom.name, space.unknowns[atom.name], atom.orders) for slot, atom in atoms.items()}
    cost = 0
    names: Counter[str] = Counter()
    for own in costs:
        leader = max(own, key=ranks.__getitem__, default=None)
        if leader is None or own[leader] == _HOPELESS:
            return _HOPELESS
        cost += own[leader] + 4 * names[atoms[leader].name]
        names[atoms[leader].name] += 1
    return cost


def passive_sheets(model: Model, rankings: Iterable[Ranking]) -> Iterator[list[Sheet]]:
    """Yield the pieces, each with a chain, under each of the rankings that works."""
    equations = [value.num for value in model.equations]
    denominators = [value.den for value in model.equations]
    inside = [slot for p in equations for slot in _embedded(model.space, p)]
    has_worked = False
    for ranking in rankings:
        start = _MainBranch(model.space, ranking, equations, [*model.nonzero, *denominators], generic=True)
        relations: list[str] = []
        start.report = relations.append
        try:
            leaves = run([start])
        except _RankingFails:
            continue
        if not leaves:
            raise _inconsistency(relations)
        if all(leaf.chain.source(slot) is None for leaf in leaves for slot in inside):
            has_worked = True
            yield [_sheet_of(leaf, equations) for leaf in leaves]
    if not has_worked:
        raise UnsupportedError(
            "no ranking keeps the leading derivatives out of the functions; solve the system for them"
        )


def solvable_form(model: Model) -> tuple[Model, list[Poly]]:
    """
    Return the model with a function inverted, if its one equation has all derivatives inside functions.

    What that took as nonzero comes with it, in its space.
    """
    pieces = sheets(model)
    if len(model.equations) > 1 or len(pieces) > 1:
        return model, _moduli(model)
    (sheet,) = pieces
    if sheet.equations[0] in (factor for factor, _ in factors(model.equations[0].num)):
        return model, _moduli(model)
    return replace(model, space=sheet.space, equations=(Rational(sheet.equations[0]),)), sheet.divisors


def _sheet_of(leaf: Branch, equations: list[Poly]) -> Sheet:
    # Where an equation factors, the factor that vanishes on this piece is the one to be preserved.
    parts = [[f for f, _ in factors(p) if _is_differential(leaf.space, f)] for p in equations]
    vanishing = [monic(f) for found in parts for f in found if len(found) == 1 or leaf.chain.implies(f)]
    return Sheet(leaf.space, vanishing, list(leaf.assumed), chain=leaf.chain)


def _inconsistency(relations: list[str]) -> Exception:
    if not relations:
        return InputError("the system is inconsistent: it has no solutions")
    return InputError(
        f"the system has solutions only where {relations[0]} = 0; "
        "use that relation to eliminate a variable or parameter first"
    )
