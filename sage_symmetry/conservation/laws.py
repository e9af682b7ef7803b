"""
The conservation laws of a system, by their multipliers.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("u_tt = u_xx - sin(u)").conservation_laws(depends_on="u, u_x, u_t")
    Conservation laws of dimension 2
      multiplier u_x: D_t(u_x*u_t) + D_x(-u_t^2/2 - u_x^2/2 - cos(u)) = 0
      multiplier u_t: D_t(u_t^2/2 + u_x^2/2 - cos(u)) + D_x(-u_x*u_t) = 0
      searched: all multipliers in u, u_x, u_t
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from sage.rings.infinity import Infinity
from sage.rings.integer import Integer
from sage.symbolic.expression import Expression

from sage_symmetry.conservation.constraints import modulo_constraints
from sage_symmetry.conservation.fluxes import Fluxes, time_variable
from sage_symmetry.conservation.law import ConservationLaw, fluxes_for, origins_of, trees_of_law, written_law
from sage_symmetry.conservation.multipliers import (
    Multipliers,
    default_order,
    is_gauge,
    multiplier_problem,
    without_gauge,
)
from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.elimination.linear.completion import coefficient_may_vanish
from sage_symmetry.elimination.linear.forms import FormAlgebra
from sage_symmetry.formulas.display import Entries, latex_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Jet, Name
from sage_symmetry.jets.calculus import Calculus
from sage_symmetry.jets.coordinates import JetCoordinates, JetExporter
from sage_symmetry.jets.free_derivatives import for_users, up_to_order
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import Answer, LinearProblem
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import RawFamily, simple_members
from sage_symmetry.jets.problems.results import JetSolutionSpace, by_order
from sage_symmetry.jets.problems.solution_space import Row
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.polynomials import factors, size
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.runtime.work import MILLION, room, within

# The work of the default search at one order, with basis and fluxes, before a lower order is tried.
_ORDER_WORK = 12 * MILLION
# With more arguments than this each unit of work takes longer, so the allowance shrinks.
_FEW_ARGUMENTS = 18
# The most arguments that a default search takes on.
_MAX_ARGUMENTS = 36
# Under a caller's allowance, the share that one order may take, so that the lower ones get their turn.
_ORDER_SHARE = 0.6
# The work for the polynomial members of the families, of one degree.
_MEMBER_WORK = 2 * MILLION
# How many members of the families are printed.
_SHOWN_MEMBERS = 8


def _remark(text: str) -> Row:
    return Row(text, latex_text(text))


def _labelled(label: str, shown: ConservationLaw | Family) -> Row:
    return Row(f"{label}{shown}", latex_text(label) + shown._latex_() if label else shown._latex_())


def _has_wrong_sign(jets: JetCoordinates, multipliers: Sequence[Rational], fluxes: Fluxes, is_complex: bool) -> bool:
    """Whether the density is negative, although the multipliers are not plainly positive."""
    time = time_variable(jets.independent)
    if time is None or not fluxes[time]:
        return False

    exporter = JetExporter(jets)

    def signs(value: Rational) -> set[int]:
        return {int(number.sign()) for number in value.num.coefficients()} if size(value.den) == 1 else {1, -1}

    if is_complex:
        # The signs of the parts say nothing about a complex multiplier.
        return exporter.sign(fluxes[time].num) < 0
    return signs(fluxes[time]) == {-1} and any(-1 in signs(value) for value in multipliers)


class _WithoutTrivialLaws(SolvedProblem):
    """With identities among the equations, the basis is needed at once, since its gauges do not count."""

    def __init__(self, problem: LinearProblem, dimension: Dimension | None = None) -> None:
        super().__init__(problem, dimension)
        if isinstance(problem, Multipliers) and problem.identities.differential:
            found = self.integrated()
            basis = without_gauge(problem, found.space, found.basis)
            if isinstance(self.dimension, Integer):
                self.dimension = Integer(int(self.dimension) - len(found.basis) + len(basis))
            found.basis = basis


class ConservationLaws(JetSolutionSpace):
    """
    The conservation laws whose multipliers depend on given arguments, for generic parameters and functions.

    It is the list of :meth:`laws`. The dimension is that of the multipliers, without those of trivial laws.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = (u^n*u_x)_x").conservation_laws()
        Conservation laws of dimension 2
          multiplier 1: D_t(u) + D_x(-u^n*u_x) = 0
          multiplier x: D_t(x*u) + D_x(-x*u^n*u_x + u^(n + 1)/(n + 1)) = 0
          assuming n != 0, n + 1 != 0
          searched: all multipliers up to order 2 in x, t, u, u_x, u_xx
    """

    _members = "multipliers"
    _solver = _WithoutTrivialLaws
    _problem: Multipliers
    # The order that a default search has set out for.
    _wanted_order: int | None = None
    _laws: tuple[ConservationLaw, ...] | None = None
    _gauges: list[bool] | None = None
    _simple: tuple[ConservationLaw, ...] | None = None

    def __init__(
        self, problem: Multipliers, dimension: Dimension | None = None, wanted_order: int | None = None
    ) -> None:
        super().__init__(problem, dimension)
        self._wanted_order = wanted_order

    def _fields_to_store(self) -> dict[str, Any]:
        return {**super()._fields_to_store(), "wanted_order": self._wanted_order}

    def _set_stored_fields(self, fields: dict[str, Any]) -> None:
        super()._set_stored_fields(fields)
        self._wanted_order = fields["wanted_order"]

    def _title(self) -> str:
        return f"Conservation laws of {self._size()}"

    def _law(self, jets: JetCoordinates, answer: Answer, family: RawFamily | None = None) -> ConservationLaw:
        multipliers = [answer[name] for name in self._problem.components]
        modulo = None if family is None else modulo_constraints(jets.space, family)
        fluxes = None
        # Constraints cannot be applied under an integral by a dependent variable.
        if family is None or not family.constraints or jets.order(map(Rational, family.constraints)) < 0:
            fluxes = fluxes_for(jets, self._model, multipliers, modulo)
        if fluxes is not None and _has_wrong_sign(jets, multipliers, fluxes, self._model.translation.is_complex):
            multipliers, fluxes = [-value for value in multipliers], {name: -flux for name, flux in fluxes.items()}
        self._assume_defined(jets.space, fluxes or {})
        return written_law(jets, self._model, multipliers, fluxes, modulo)

    def _brief_family(self, space: Space, raw: RawFamily) -> Family:
        multipliers = [raw.member[name] for name in self._problem.components]
        return self._family_of(written_law(self._problem.jets(space.copy()), self._model, multipliers, None, None), raw)

    def _assume_defined(self, space: Space, fluxes: Fluxes) -> None:
        found = self._solved.integrated()
        for flux in fluxes.values():
            for factor, _ in factors(flux.den):
                if not space.variables_of(factor) and coefficient_may_vanish(space, factor):
                    divisor = Substitution(space, found.space).of_poly(factor).num
                    found.assumed = list(dict.fromkeys([*found.assumed, divisor]))

    def _items(self) -> tuple[ConservationLaw, ...]:
        if self._laws is None:
            jets, basis = self._basis()
            self._laws = Entries(self._law(self._problem.jets(jets.space.copy()), answer) for answer in basis)
        return self._laws

    def _family(self, space: Space, raw: RawFamily) -> Family:
        return self._family_of(self._law(self._problem.jets(space.copy()), raw.member, raw), raw)

    def _are_gauges(self) -> list[bool]:
        if self._gauges is None:
            found = self._solved.integrated()
            self._gauges = [is_gauge(self._problem, found.space, raw) for raw in found.families]
        return self._gauges

    def _simple_members(self) -> tuple[ConservationLaw, ...]:
        if self._simple is None:
            found: tuple[ConservationLaw, ...] | None = None
            # The basis of an unsolved problem holds these members already.
            if not all(self._are_gauges()) and self._solved.integrated().searched_degree is None:
                found = within(_MEMBER_WORK, self._members_of_degree, 2) or within(
                    _MEMBER_WORK, self._members_of_degree, 1
                )
            self._simple = Entries(found or ())
        return self._simple

    def _members_of_degree(self, degree: int) -> tuple[ConservationLaw, ...]:
        solved, problem = self._solved, self._problem
        space, members = simple_members(problem, solved.determining, solved.integrated(), degree)
        members = without_gauge(problem, space, by_order(problem.jets(space), members))
        return tuple(self._law(problem.jets(space.copy()), member) for member in members)

    def _basis_rows(self) -> list[Row]:
        return [_labelled("", law) for law in self._items()]

    def _rows(self, stated: Collection[str]) -> list[Row]:
        families = self.families()
        members = self._simple_members() if any(family.constraints() for family in families) else ()
        rows = super()._rows(stated)
        for family, raw, gauge in zip(families, self._solved.integrated().families, self._are_gauges()):
            if gauge and (row := _labelled("family: ", family)) in rows:
                bare = ConservationLaw(trees_of_law(family.generator())[0], None)
                rows[rows.index(row)] = _labelled("gauge family, all trivial: ", self._family_of(bare, raw))
        if members:
            shown = [_labelled("member: ", law) for law in members[:_SHOWN_MEMBERS]]
            if len(members) > _SHOWN_MEMBERS:
                shown.append(_remark(f"simple_members() has {len(members) - _SHOWN_MEMBERS} more"))
            end = len(self._items()) + len(families)
            rows[end:end] = shown
        return [*rows[:-1], *self._identity_rows(), rows[-1], *self._gaps()]

    def _gaps(self) -> list[Row]:
        """Return the reasons why a law that the user expects may lie outside the search."""
        model, wanted, rows = self._model, self._wanted_order, []
        if wanted is not None and wanted != self._problem.coordinates.order:
            rows.append(
                _remark(f"higher orders take more work than a default search does; energy may need order={wanted}")
            )
        if not model.translation.is_complex and model.space.find("I", ()) is not None:
            rows.append(_remark("without conjugates; for laws that hold them, pass complex= to the system"))
        return rows

    def _identity_rows(self) -> list[Row]:
        identities, origins = self._problem.identities, origins_of(self._model)
        rows = []
        for index in sorted(identities.redundant):
            given, part = origins[index]
            whole = [own for own, _ in origins].count(given) == 1
            name = "equation" if whole else f"the {('real', 'imaginary')[part]} part of equation"
            rows.append(_remark(f"{name} {given + 1} follows from the others, and gets the multiplier 0"))
        if not identities.are_known:
            rows.append(_remark("the equations obey identities that could not be found, so some laws may be trivial"))
        if identities.differential:
            rows += [_labelled("gauge, trivial for any function: ", law) for law in _gauge_multipliers(self._problem)]
            if self._solved.dimension is Infinity:
                rows.append(_remark("the families and the dimension include gauge multipliers"))
        return rows

    @long_call
    def assumptions(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Expression, ...]:
        """
        Return the expressions that were taken as nonzero, with those by which the fluxes divide.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = (u^n*u_x)_x").conservation_laws().assumptions()
            (n, n + 1)
        """
        self._items()
        if any(family.constraints() for family in self.families()):
            self._simple_members()
        return Entries(map(to_symbolic, self._solved.assumed()))

    def laws(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[ConservationLaw, ...]:
        """
        Return a basis, or the finite part beside the families. Each law was checked against the equations.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: [law.density() for law in DifferentialSystem("u_t + u*u_x + u_xxx = 0").conservation_laws().laws()]
            [u, 1/2*u^2, 1/2*t*u^2 - u*x, 1/3*u^3 - u_x^2]
        """
        return run_call(self._items, timeout=timeout, verbose=verbose)

    def simple_members(
        self, *, timeout: float | None = None, verbose: bool | None = None
    ) -> tuple[ConservationLaw, ...]:
        """
        Return the laws of the families whose functions are polynomials of degree 2, or of degree 1 in large problems.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: [law.multipliers() for law in DifferentialSystem("u_t = u_xx").conservation_laws().simple_members()]
            [(1,), (x,), (x^2 - 2*t,)]
        """
        return run_call(self._simple_members, timeout=timeout, verbose=verbose)


def searched_arguments(laws: ConservationLaws) -> list[Name | Jet]:
    return for_users(laws._problem.model, laws._problem.coordinates.listed)


def _gauge_multipliers(problem: Multipliers) -> list[ConservationLaw]:
    """Return the multipliers that each identity makes of an arbitrary function."""
    model = problem.model
    jets = JetCoordinates(model, Space(model.variables))
    space, name = jets.space, next(model.fresh_names("chi"))
    algebra = FormAlgebra(space, (), {"1": ()})
    calculus, one = Calculus(jets, algebra, problem.coordinates.sheets[0]), algebra.term("1")
    arguments = tuple(space.value(space.variable(variable)) for variable in model.independent)
    function = {one: space.value(space.function(name, arguments, (0,) * len(arguments), Kind.ARBITRARY))}
    gauges = [identity.gauge(calculus, function, len(model.equations)) for identity in problem.identities.differential]
    return [written_law(jets, model, [form.get(one, space.number(0)) for form in forms], None) for forms in gauges]


def _written_out(problem: Multipliers, wanted: int) -> ConservationLaws:
    laws = ConservationLaws(problem, wanted_order=wanted)
    laws.assumptions()
    return laws


def _by_default(model: Model) -> ConservationLaws:
    """Return the laws up to the default order, or up to the highest one that a fixed amount of work allows."""
    wanted = default_order(model)
    if model.order() == wanted == 1 and not model.translation.is_complex:
        # Systems of hydrodynamic type have their classical laws in families of order 0.
        lowest = ConservationLaws(multiplier_problem(model, 0))
        if lowest.dimension() is Infinity:
            return lowest
    for order in range(wanted, 0, -1):
        problem = Multipliers(model, up_to_order(model, order))
        count = len(problem.arguments)
        if count <= _MAX_ARGUMENTS:
            allowance = min(_ORDER_WORK, _ORDER_SHARE * room()) * min(1, (_FEW_ARGUMENTS / count) ** 2)
            if (laws := within(int(allowance), _written_out, problem, wanted)) is not None:
                return laws
    return ConservationLaws(multiplier_problem(model, 0), wanted_order=wanted)


def conservation_laws(model: Model, order: object, depends_on: object) -> ConservationLaws:
    if order is None and depends_on is None:
        return _by_default(model)
    return ConservationLaws(multiplier_problem(model, order, depends_on))
