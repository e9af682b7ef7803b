"""A linear problem with all that is known about its answers."""

from __future__ import annotations

from collections.abc import Collection

from sage.rings.infinity import Infinity

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.elimination.linear.completion import coefficient_may_vanish
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.assumptions import notes, series_conditions, unproven, unstated_assumption, written_factors
from sage_symmetry.jets.manifold import doubtful_factors
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import LinearProblem, free_data
from sage_symmetry.jets.problems.integration import Integrated, integrate
from sage_symmetry.kernel.polynomials import Poly, factors, size, slots, split
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.driver import run_call


class SolvedProblem:
    """
    The determining equations are completed at once, which gives the dimension, and integrated on demand.

    With a ``dimension`` it stands for a larger space, of which only the answers for the model can be written down.
    """

    def __init__(self, problem: LinearProblem, dimension: Dimension | None = None) -> None:
        self.problem, self.model, self.is_partial = problem, problem.model, dimension is not None
        self.determining = problem.determining()
        self.system = self.determining.completed(must_state=False)
        self.dimension = initial_data.dimension(free_data(self.system)) if dimension is None else dimension
        self.found: Integrated | None = None

    def integrated(self) -> Integrated:
        if self.found is None:
            self.found = run_call(integrate, self.problem, self.determining, self.system, verbose=None)
        return self.found

    def is_complete(self) -> bool:
        found = self.integrated()
        if self.is_partial or found.searched_degree is not None:
            return False
        return found.is_exact if self.dimension is Infinity else len(found.basis) == self.dimension

    def assumed(self) -> list[Tree]:
        """Return what was taken as nonzero, as the user would write it."""
        found, model = self.integrated(), self.model
        divisors = [*self.determining.divisors, *self.system.pivots, *found.assumed]
        written = written_factors(found.space.copy(), _without_derivatives(found.space, model, divisors))
        denominators = [value.den for value in model.equations]
        denominators += [argument.den for atom in model.space.atoms for argument in atom.arguments]
        own = model.space.copy()
        defined = written_factors(own, [factor for p in denominators for factor in doubtful_factors(own, p)])
        written += series_conditions(found.space, (value for answer in found.basis for value in answer.values()))
        known = set(map(to_text, written))
        written += [tree for tree in [*defined, *unproven(model)] if to_text(tree) not in known]
        return [*map(model.translation.join, written), *unstated_assumption(self.system)]

    def remarks(self, members: str, stated: Collection[str] = ()) -> list[str]:
        """Return what a reader must know, except what is ``stated`` elsewhere. ``members`` names the answers."""
        found = self.integrated()
        remarks = [note for note in notes(self.model) if note not in stated]
        if any(to_text(tree) not in stated for tree in unstated_assumption(self.system)):
            remarks.append("generic(...) stands for a polynomial that was too long to compute")
        if found.searched_degree is not None:
            remarks.append(
                f"not complete: the search covered polynomial {members} up to degree {found.searched_degree}"
            )
            remarks.append("finding the rest is as hard as solving the system; families() has their equations")
        elif self.dimension is not Infinity and found.families:
            remarks.append("the last constraints could not be integrated")
        elif not self.is_complete():
            remarks.append("not proven complete")
        return remarks


def _without_derivatives(space: Space, model: Model, divisors: list[Poly]) -> list[Poly]:
    """
    Replace each divisor that is a polynomial in derivatives by one of its coefficients, which is enough.

    The derivatives are those that lie inside no function. A coefficient that is assumed anyway is preferred.
    """

    def doubtful(p: Poly) -> list[Poly]:
        return [factor for factor, _ in factors(space.lift(p)) if coefficient_may_vanish(space, factor)]

    inside = {name for slot in space.functions for name in space.atoms[slot].variables}
    free = {space.variable(name) for name in space.variables if name not in inside and name not in model.variables}
    kept = [p for p in divisors if free.isdisjoint(slots(p))]
    for p in sorted((p for p in divisors if not free.isdisjoint(slots(p))), key=size):
        known = {factor for q in kept for factor in doubtful(q)}
        choices = [[f for f in doubtful(q) if f not in known] for q in split(p, free).values()]
        kept += min(choices, key=lambda choice: sum(size(factor) * factor.degree() for factor in choice))
    return kept
