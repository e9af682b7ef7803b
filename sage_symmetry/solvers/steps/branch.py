"""The order in which the solver takes its steps (after Engelmann, Involutive Reductions, chapter 4)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from sage_symmetry.elimination.case_state import Rule
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.polynomials import Poly, size
from sage_symmetry.kernel.polynomials import partial as derivative_by
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.driver import Case, Finished, Goal, run
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solvers.steps import algebraic, order_reduction, transcendental
from sage_symmetry.solvers.steps import odes as ordinary
from sage_symmetry.solvers.steps.characteristics import factor_operator, straighten
from sage_symmetry.solvers.steps.mixed import integrate_mixed
from sage_symmetry.solvers.steps.riccati import linearise
from sage_symmetry.solvers.steps.state import Assumptions, Outcome, SolvingState

Step = Callable[[], Outcome]

# Elimination under another ranking is given up when its polynomials outgrow this.
_PROBE_SIZE = 100
_NONLINEAR_PROBE_SIZE = 50
# Beyond this sum of orders, an ODE that elimination finds in a nonlinear system is out of reach.
_NONLINEAR_PROBE_ORDER = 4


_ORDER_REDUCTIONS = (order_reduction.by_exactness, order_reduction.by_phase_plane)


class _AllSolved(Goal):
    def settles(self, value: Any) -> bool:
        return isinstance(value, SolvingState) and (value.is_open or any(map(value.jets, value.all_equations())))

    def conclude(self, values: list[Any]) -> list[Any] | None:
        return None if any(map(self.settles, values)) else values


def _first(steps: Iterable[Step]) -> Outcome:
    for step in steps:
        checkpoint()
        try:
            outcome = step()
        except (InputError, UnsupportedError):
            # The kernel cannot hold the result, so the equation stays.
            continue
        if outcome is not None:
            return outcome
    return None


class SolvingBranch(SolvingState):
    """Elimination, with cheap integrations on the way and the others once it ends. ``is_probe`` turns those off."""

    is_probe = False
    # Whether to take only the steps that leave no case with the same equations.
    is_exact = False

    def _act(self) -> list[Case | Finished] | None:
        if constants := [name for name, own in self.space.unknowns.items() if not own]:
            ranking = self.chain.ranking
            for name in constants:
                ranking = ranking.replacing(name, [])
            functions = {name: own for name, own in self.space.unknowns.items() if own}
            self.substitute(Space(self.space.variables, functions), ranking, {})
        if opaque := [entry.poly for entry in self.pending if self.is_opaque(entry.poly)]:
            self.held += [self.space.lift(p) for p in opaque]
            self.pending = [entry for entry in self.pending if entry.poly not in opaque]
        return super()._act()

    def _rules(self) -> list[Rule]:
        first, *others = super()._rules()
        return [first, *others] if self.is_probe else [first, self._integrate_early, *others]

    def _linear_odes(self, p: Poly) -> Iterator[Any]:
        # A pending equation among constants may be the answer to a split that the integration would ask for again.
        if any(entry.parts and len(entry.parts) == 1 and not self.jets(entry.poly) for entry in self.pending):
            return iter(())
        # Solving for an unknown that was brought in to lower an order would undo that.
        return iter(()) if self.is_probe or self._defines_auxiliary(p) else super()._linear_odes(p)

    def _defines_auxiliary(self, p: Poly) -> bool:
        names = self.unknowns_in(p) if self.auxiliary else set()
        return len(names) > 1 and not names.isdisjoint(self.auxiliary)

    def _integrate_early(self, allowance: int) -> Outcome:
        """Use first-order linear equations before elimination makes the others swell."""
        if any(not self.jets(entry.poly) for entry in self.pending):
            return None
        ready = [entry.poly for entry in self.pending if entry.parts and len(entry.parts) == 1]
        ready = [p for p in ready if self._is_linear_first_order(p) and size(p) > 1]
        odes = [ode for ode in ordinary.ordinary_equations(self, ready) if ode.is_linear]
        return _first(
            [*(partial(ordinary.solve_completely, self, ode) for ode in odes), partial(straighten, self, ready)]
        )

    def _is_linear_first_order(self, p: Poly) -> bool:
        jets = self.jets(p)
        return all(sum(self.space.atoms[slot].orders) <= 1 for slot in jets) and not any(
            self.jets(derivative_by(p, slot)) for slot in jets
        )

    def _finish(self) -> list[Case | Finished]:
        outcomes = super()._finish()
        if self.is_probe or not any(isinstance(outcome, Finished) for outcome in outcomes):
            return outcomes
        outcome = _first(self._final_steps())
        return outcomes if outcome is None else outcome

    def _exact_steps(self) -> Iterator[Step]:
        """Yield the steps that leave fewer or simpler unknowns."""
        yield partial(algebraic.fix_constant, self)
        for step in (transcendental.factor_held, transcendental.separate_held, transcendental.rationalise):
            yield partial(step, self)
        yield partial(algebraic.solve_for_unknown, self, radicals=False)
        yield partial(algebraic.split_by_radicals, self)
        odes = ordinary.ordinary_equations(self, self.all_equations())
        yield from (partial(ordinary.solve_completely, self, ode) for ode in odes if ode.is_linear)
        yield partial(straighten, self, self.equations())
        for ode in odes:
            yield partial(linearise, self, ode)
            yield partial(order_reduction.by_new_unknown, self, ode)
            yield partial(ordinary.solve_completely, self, ode)
        yield partial(integrate_mixed, self)
        yield partial(factor_operator, self)

    def _final_steps(self) -> Iterator[Step]:
        yield from self._exact_steps()
        odes = ordinary.ordinary_equations(self, self.all_equations())
        reductions = [partial(step, self, ode) for ode in odes for step in _ORDER_REDUCTIONS]
        if self.is_exact:
            yield from reductions
            return
        yield from (partial(self._if_it_solves, step) for step in reductions)
        yield self._try_rankings
        yield from (partial(ordinary.solve_completely, self, ode, self.thorough, integrals=True) for ode in odes)
        yield from (partial(ordinary.solve_partly, self, ode) for ode in odes)
        if not self.is_residual:
            yield from (partial(order_reduction.by_first_integral, self, ode) for ode in odes)
        yield partial(algebraic.solve_for_unknown, self, radicals=True)

    def _if_it_solves(self, step: Step) -> Outcome:
        """Take a step only if exact steps then solve everything. Else particular families are easier to find."""
        cases = step()
        if cases is None:
            return None
        for case in cases:
            assert isinstance(case, SolvingBranch)
            case.is_exact, case.size_limit = True, _PROBE_SIZE
        found = run(cases, _AllSolved())  # type: ignore[arg-type]
        return None if found is None else [Finished(value) for value in found]

    def _try_rankings(self) -> Outcome:
        """Look for a hidden ODE: eliminate all variables but one, or all unknowns but one."""
        space, equations = self.space, self.equations()
        known = {(ode.name, ode.variable) for ode in ordinary.ordinary_equations(self, equations)}
        jets = [slot for p in equations for slot in self.jets(p) if any(space.atoms[slot].orders)]
        wanted = {(space.atoms[slot].name, x) for slot in jets for x in jet_variables(space, slot)} - known
        if not space.unknowns.keys().isdisjoint(self.auxiliary):
            return None
        if len(equations) < 2 or self.held or self.implicit or max(map(size, equations)) > _PROBE_SIZE:
            return None
        # Eliminating an unknown whose own ODE resists would only carry the difficulty elsewhere.
        if len(set().union(*(space.atoms[slot].variables for slot in jets))) == 1 and known:
            return None
        is_linear = not any(self.jets(derivative_by(p, slot)) for p in equations for slot in self.jets(p))
        orders = [max((sum(space.atoms[slot].orders) for slot in self.jets(p)), default=0) for p in equations]
        if not is_linear and sum(orders) > _NONLINEAR_PROBE_ORDER:
            return None
        for name, x in sorted(wanted, key=lambda pair: (pair[0] not in self.given, pair)):
            if not self.is_first("ranking", name, x):
                continue
            others = tuple(other for other in self.chain.ranking.unknowns() if other != name)
            variables = (*(other for other in self.chain.ranking.derivations if other != x), x)
            probe = self.reranked(Ranking(variables, (*((other,) for other in others), (name,)), graded=False))
            probe.is_probe, probe.size_limit = True, _PROBE_SIZE if is_linear else _NONLINEAR_PROBE_SIZE
            found = run([probe])
            leaves = [leaf for leaf in found if not isinstance(leaf, Assumptions)]
            if leaves and not any(leaf.is_open for leaf in leaves) and leaves[0]._has_solvable_ode(name):
                for leaf in leaves:
                    leaf.is_probe, leaf.size_limit = False, self.size_limit
                return [Finished(entry) if isinstance(entry, Assumptions) else entry for entry in found]
        return None

    def _has_solvable_ode(self, name: str) -> bool:
        odes = [ode for ode in ordinary.ordinary_equations(self, self.equations()) if ode.name == name]
        if any(linearise(self.copy(), ode) is not None for ode in odes):
            return True
        odes = [ode for ode in odes if ode.is_linear or ode.order <= 2]
        families = [(ode, family) for ode in odes for family in ordinary.families_of(self, ode, False).members]
        return any(family.is_explicit and len(family.constants) == ode.order for ode, family in families)

    def with_evolution_ranking(self) -> SolvingBranch:
        """If first-order equations give the rate of every unknown in one variable, eliminate those derivatives."""
        space, ranking = self.space, self.chain.ranking
        first_order = [p for p in self.equations() if all(sum(space.atoms[s].orders) <= 1 for s in self.jets(p))]
        slopes = [
            (space.atoms[slot].name, jet_variables(space, slot))
            for p in first_order
            if len({space.atoms[slot].name for slot in self.jets(p) if any(space.atoms[slot].orders)}) == 1
            for slot in self.jets(p)
            if all(space.atoms[inner].kind != Kind.JET for inner in self.jets(derivative_by(p, slot)))
        ]
        for t in reversed(space.variables):
            if len(space.variables) == 2 and all((name, (t,)) in slopes for name in space.unknowns):
                order = (t, *(x for x in ranking.derivations if x != t))
                weights = (1, 0, *(0 for _ in ranking.unknowns()))
                return self.reranked(Ranking(order, ranking.blocks, weights=(weights,)))
        return self
