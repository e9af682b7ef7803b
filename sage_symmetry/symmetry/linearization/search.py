"""
Deciding whether a point map makes a system linear, and finding one.

A negative answer rests on a necessary condition for the symmetry algebra, which is read off its passive determining
equations. A positive one is a map that was checked by carrying the system through it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import UndecidedError, UnsupportedError, warn
from sage_symmetry.formulas.operations import ONE, ZERO
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.manifold import Sheet, has_derivative, is_derivative, passive_sheets, solvable_form
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import (
    Poly,
    degree,
    factors,
    leading_coefficient,
    partial,
    resultant,
    slots,
    split,
)
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.linearization.fibres import (
    Candidate,
    adapted_coordinates,
    bernoulli_coordinates,
    invariants_of,
)
from sage_symmetry.symmetry.linearization.isotropy import Symmetries, Vector, idle_directions, symbol_of_solutions
from sage_symmetry.symmetry.linearization.projective import pencils, rational_symmetries, straightening
from sage_symmetry.symmetry.linearization.target import Linearised, as_it_is, linearised_by
from sage_symmetry.symmetry.point.criterion import PointSymmetries
from sage_symmetry.symmetry.transformations.point_map import as_point_formula

# The order at which the sizes of two spaces of Taylor polynomials are compared. Any order gives a necessary condition.
_HIGH_ORDER = 1000
# The work that one way to construct the map may take, and how many choices of old variables are tried as unknowns.
_ROUTE_WORK = 30 * MILLION
_MAX_HODOGRAPHS = 20
# With so many rational symmetries, a second-order ODE has solutions that are easy to find.
_MANY_FIELDS = 4


def linearise(model: Model, pieces: Sequence[Sheet], symmetries: Callable[[], SolvedProblem]) -> Linearised | None:
    """Return a map and the linear system that it gives, or ``None`` if it is proven that there is none."""
    if (found := as_it_is(model)) is not None:
        return found
    search, *lesser = sorted((_LinearisationSearch(model, piece) for piece in pieces), key=lambda s: -s.solutions)
    # Branches with fewer solutions are singular. A map must linearise the main one, and have a pole on the others.
    if any(other.solutions == search.solutions for other in lesser) or _may_have_rational_branches(search.sheet):
        raise UnsupportedError("the system may have several branches, of which some may be linearisable; give one")
    if (field := search.characteristic_field()) is not None:
        return search.by_characteristics(field)
    solved = SolvedProblem(PointSymmetries(model, [search.sheet])) if lesser else symmetries()
    system = solved.system.copy()
    system.space = system.space.copy()
    found = search.by_algebra(Symmetries(model.variables, solved.determining.names, system))
    if found is None:
        _warn_of_assumptions(model)
    return found


def _warn_of_assumptions(model: Model) -> None:
    """A plain ``None`` cannot say what it rests on."""
    remarks = notes(model)
    if names := [*model.parameters(), *model.arbitrary_functions()]:
        remarks.insert(0, f"for generic {', '.join(names)}; classify() lists the special cases")
    if remarks:
        warn(f"the system is not linearisable {'; '.join(remarks)}")


def _leaders(sheet: Sheet) -> dict[int, Poly]:
    if sheet.chain is not None:
        return dict(sheet.chain.elements)
    assert sheet.leader is not None
    return {sheet.leader: sheet.equations[0]}


def _may_have_rational_branches(sheet: Sheet) -> bool:
    """
    Whether an equation may factor once roots of functions of the variables are allowed, as ``y''^2 = x`` does.

    A linearisable branch is rational in the derivatives. Then so are its conjugates, and the discriminant is a square.
    """
    for leader, p in _leaders(sheet).items():
        if degree(p, leader) > 1:
            generator = sheet.space.poly(leader)
            p = sheet.space.lift(p)
            discriminant = resultant(p, partial(p, leader), generator) // leading_coefficient(p, leader)
            odd = [factor for factor, count in factors(discriminant) if count % 2]
            if not any(has_derivative(sheet.space, slot) for factor in odd for slot in slots(factor)):
                return True
    return False


class _LinearisationSearch:
    def __init__(self, model: Model, sheet: Sheet) -> None:
        self.model, self.sheet = model, sheet
        self.is_ode, self.width = len(model.independent) == 1, len(model.dependent)
        self.is_scalar = self.width == len(model.equations) == 1
        # For each unknown, the orders of its derivatives that the system gives in terms of others.
        self.leaders: dict[str, list[tuple[int, ...]]] = {name: [] for name in model.dependent}
        space = sheet.space
        leaders: Iterable[int] = _leaders(sheet)
        if sheet.chain is None:
            derivatives = [slot for slot in space.closure(slots(sheet.equations[0])) if is_derivative(space, slot)]
            leaders = [max(derivatives, key=lambda slot: sum(space.atoms[slot].orders))]
        for slot in leaders:
            self.leaders[space.atoms[slot].name].append(space.atoms[slot].orders)
        self.lowest_order = min(sum(orders) for own in self.leaders.values() for orders in own)
        cones = initial_data.all_cones(self.leaders, dict.fromkeys(model.dependent, model.independent))
        # This counts independent derivatives, so it is a lower bound under every ranking.
        self.solutions = initial_data.growth(cones, _HIGH_ORDER)

    def _orderly_chain(self) -> Chain | None:
        model = self.model
        try:
            pieces = next(
                passive_sheets(solvable_form(model)[0], [Ranking.orderly(model.independent, model.dependent)])
            )
        except UnsupportedError:
            return None
        return max((_LinearisationSearch(model, piece) for piece in pieces), key=lambda s: s.solutions).sheet.chain

    def _varies_in_all_directions(self, order: int) -> bool:
        """Whether the solutions' symbol, which point maps preserve, has no idle direction from this order down."""
        if self.is_scalar:
            return self.lowest_order > 1
        if (chain := self._orderly_chain()) is None:
            return False
        order = max(order, *(sum(chain.space.atoms[slot].orders) + 1 for slot in chain.elements))
        symbol = symbol_of_solutions(self.model, chain, order)
        return not idle_directions(chain.space, self.model.independent, symbol)

    def _solved_for(self, order: int) -> tuple[Space, dict[str, Rational]] | None:
        """Return the derivatives of one order of all unknowns, if these ODEs say just what they are."""
        model = self.model
        if not self.is_ode or self.solutions != order * self.width:
            return None
        if (chain := self._orderly_chain()) is None:
            return None
        space = chain.space
        values = {u: chain.normal_form(space.value(space.jet(u, (order,)))) for u in model.dependent}
        inside = space.closure(slot for value in values.values() for slot in value.slots())
        is_solved = all(sum(space.atoms[slot].orders) < order for slot in inside if space.atoms[slot].kind == Kind.JET)
        return (space, values) if is_solved else None

    def characteristic_field(self) -> dict[str, Tree] | None:
        """Return the field to which the solutions are tangent, for ODEs or a quasilinear PDE of first order."""
        model = self.model
        if (found := self._solved_for(1)) is not None:
            speeds = {u: as_point_formula(to_tree(found[0], value), ()) for u, value in found[1].items()}
            return {model.independent[0]: ONE, **speeds}
        if not self.is_scalar or self.lowest_order > 1:
            return None
        space, p = self.sheet.space.copy(), self.sheet.equations[0]
        parts = split(p, {slot for slot in slots(p) if has_derivative(space, slot)})
        (u,), field = model.dependent, {}
        for x in model.independent:
            slot = space.jet(u, tuple(int(x == other) for other in model.independent))
            field[x] = parts.pop(((slot, 1),), space.ring.zero())
        field[u] = -parts.pop((), space.ring.zero())
        return None if parts else {x: as_point_formula(to_tree(space, Rational(q)), ()) for x, q in field.items()}

    def by_characteristics(self, field: dict[str, Tree]) -> Linearised:
        """Straighten the field. Then some of its invariants are unknowns that do not depend on one variable."""
        model = self.model
        if self.is_ode and self.is_scalar and (found := self._first(bernoulli_coordinates(field))):
            return found
        moving = [x for x in model.independent if field[x] != ZERO]
        invariants = invariants_of(field, moving[-1])
        if invariants is not None:
            candidate = [*invariants[: -self.width], Name(moving[-1])], invariants[-self.width :]
            if (found := linearised_by(model, candidate)) is not None:
                return found
        raise UnsupportedError(
            "the system is linearisable, as its solutions consist of the curves of one vector field; but to construct "
            "the map is to solve it, and no first integrals were found"
        )

    def _is_too_small(self, algebra: Symmetries) -> bool:
        """A linear system has a symmetry for each solution, and the scaling."""
        return algebra.growth(_HIGH_ORDER) <= self.solutions

    def _first(self, candidates: Iterable[Candidate]) -> Linearised | None:
        def search() -> Linearised | None:
            with suppress(UnsupportedError):
                return next(filter(None, (linearised_by(self.model, candidate) for candidate in candidates)), None)
            return None

        return within(_ROUTE_WORK, search)

    def _with_fibres(self, algebra: Symmetries, choices: Iterable[list[Vector]]) -> Iterator[Candidate]:
        for directions in choices:
            if len(directions) == self.width and not self._is_too_small(tangent := algebra.tangent_to(directions)):
                yield from adapted_coordinates(tangent, directions, self.model.names())

    def _hodographs(self, algebra: Symmetries) -> list[list[Vector]]:
        """Return the fibres for which the new independent variables are old variables."""
        chosen = list(combinations(reversed(algebra.variables), self.width))[:_MAX_HODOGRAPHS]
        return [[{name: algebra.space.number(1)} for name in names] for names in chosen]

    def by_algebra(self, algebra: Symmetries) -> Linearised | None:
        if self._is_too_small(algebra):
            return None
        # Only the free particle has the projective algebra (Lie; Fels), and every linear scalar ODE of order 2 has it.
        if (explicit := self._solved_for(2)) is not None:
            if algebra.growth(_HIGH_ORDER) == (self.width + 2) ** 2 - 1:
                return self._projective(algebra, *explicit)
            if self.is_scalar:
                return None
        if self.is_ode:
            # Where the first derivatives are free, the commutators of the scaling with the solutions span the fibres.
            fibres = algebra.values(algebra.linear_commutators())
            is_forced = self.lowest_order > 1 and len(fibres) <= self.width
            others = []
        else:
            # The symmetries of superposition are constant along the fibres, and as a rule in no other direction.
            order = algebra.stable_order()
            symbol = algebra.symbol(order)
            fibres, others = idle_directions(algebra.space, algebra.variables, symbol), [algebra.values(symbol)]
            is_forced = len(fibres) >= self.width and self._varies_in_all_directions(order)
        if not is_forced:
            found = self._first(self._with_fibres(algebra, [fibres, *others, *self._hodographs(algebra)]))
        elif len(fibres) != self.width or self._is_too_small(tangent := algebra.tangent_to(fibres)):
            return None
        else:
            found = self._first(adapted_coordinates(tangent, fibres, self.model.names()))
        if found is not None:
            return found
        if is_forced and self.is_ode and self.is_scalar and self.lowest_order > 2:
            # By Lie's list, four or more fields with the same orbits in the plane are solutions and the scaling.
            raise _not_constructed()
        raise UndecidedError("the symmetry algebra is as large as that of a linear system, but no map to one was found")

    def _projective(self, algebra: Symmetries, jets: Space, accelerations: dict[str, Rational]) -> Linearised:
        """Here the fibres are not unique. Those of a simple symmetry give a map without solving the linear equation."""
        variables = self.model.variables
        if found := self._first(self._with_fibres(algebra, self._hodographs(algebra))):
            return found
        fields = within(_ROUTE_WORK, rational_symmetries, algebra) or []
        if self.is_scalar:
            orbits = pencils(jets, accelerations[variables[1]], algebra.space, fields, variables)
            choices: Iterable[list[Vector]] = ([field] for field in orbits)
        else:
            choices = [algebra.span_of_commutators(fields)]
        routes = [self._with_fibres(algebra, choices), straightening(jets, accelerations, variables)]
        if self.is_scalar and len(fields) >= _MANY_FIELDS:
            routes.reverse()
        found = next(filter(None, map(self._first, routes)), None)
        if found is None:
            raise _not_constructed()
        return found


def _not_constructed() -> UnsupportedError:
    return UnsupportedError("the system is linearisable, but the equations for the map could not be integrated")
