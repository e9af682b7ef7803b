"""The involutive solver, from an ideal or a component to a list of solutions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sage_symmetry.elimination.components import essential_inequations
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.display import Listing
from sage_symmetry.formulas.names import variable_names
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.rings.component import leaf_of
from sage_symmetry.rings.element import elements_of
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.runtime.driver import Goal, run
from sage_symmetry.runtime.work import uncounted
from sage_symmetry.solutions.assembly import Problem, simplest_nonzero, solution_of
from sage_symmetry.solutions.repeats import without_repeats
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.solvers.steps.branch import SolvingBranch
from sage_symmetry.solvers.steps.composition import applied, written
from sage_symmetry.solvers.steps.state import Assumptions


@dataclass
class Solving(Goal):
    problem: Problem
    assumed: tuple[Tree, ...] = ()

    def present(self, value: SolvingBranch | Assumptions) -> Any:
        if isinstance(value, Assumptions):
            return "assumed nonzero: " + ", ".join(map(to_text, value.trees))
        found = solution_of(self.problem, value)
        return None if found is None else Solution(found)

    def conclude(self, values: list[SolvingBranch | Assumptions]) -> Listing:
        variables = self.problem.space.variables
        logged = [tree for value in values if isinstance(value, Assumptions) for tree in value.trees]
        assumed = simplest_nonzero(variables, [*self.assumed, *logged])
        found = [solution_of(self.problem, value) for value in values if not isinstance(value, Assumptions)]
        solutions = without_repeats([solution for solution in found if solution is not None], assumed)
        solutions = [s.replace(nonzero=simplest_nonzero(variables, [*s.nonzero, *assumed])) for s in solutions]
        remarks = []
        if assumed and not solutions:
            remarks.append("Taken as nonzero: " + ", ".join(map(to_text, assumed)))
        if functions := self.problem.functions:
            remarks.append(f"Special forms of {', '.join(functions)} may have more solutions")
        return Listing(map(Solution, solutions), "solution", remarks)


def _generic_names(ring: Any, generic: Any) -> tuple[str, ...]:
    if generic is None or isinstance(generic, bool):
        return tuple(presentation(ring).parameters) if generic else ()
    names = variable_names(generic)
    if foreign := [name for name in names if name not in presentation(ring).parameters]:
        raise InputError(f"{foreign[0]} is no parameter of the ring, so it cannot be generic")
    return names


def solve_ideal(
    ideal: Any,
    nonzero: Any = (),
    *,
    generic: Any = False,
    thorough: bool = True,
    timeout: float | None = None,
    verbose: bool | None = None,
    executor: Any = None,
) -> Listing:
    """
    Return families that together hold all solutions of the ideal on which the given expressions are nonzero.

    ``generic`` is ``True`` or some names of parameters; special values of those are not looked at. Only if
    ``thorough`` is Maxima asked.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: from sage_symmetry.solutions.solving import solve_ideal
        sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
        sage: solve_ideal(R.ideal(["x*y_x - x^a"]), generic=True)
        Solution 1:
          y = x^a/a + C1
          where a != 0
    """
    ring = ideal.ring()
    # Rings are shared, so the work in one depends on what it has seen.
    problem = uncounted(lambda: Problem.of(ring, ideal.gens(), (*ideal.nonzero(), *elements_of(ring, nonzero))))
    start = SolvingBranch(
        problem.space,
        presentation(ring).ranking,
        problem.equations,
        problem.nonzero,
        {name: applied(name, own) for name, own in problem.space.unknowns.items()},
        parameters=problem.parameters,
        generic=_generic_names(ring, generic),
        thorough=thorough,
    )
    cases = [start.with_evolution_ranking()]
    return run(cases, Solving(problem), timeout=timeout, verbose=verbose, executor=executor)


def solve_component(component: Any, *, thorough: bool = False) -> list[Solution]:
    """
    Return families that together hold all solutions of a component, under the caller's deadline.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: from sage_symmetry.solutions.solving import solve_component
        sage: R = DifferentialPolynomialRing(QQ, "K", derivations="u")
        sage: solve_component(R.ideal(["4*K*K_uu - 7*K_u^2"], nonzero=["K_u"]).decompose()[0])
        [K = C1/(u + C2)^(4/3)
         where C1 != 0]
    """
    ring, leaf = component.ring(), leaf_of(component).copy()
    problem = uncounted(lambda: Problem.of(ring, component.equations(), component.nonzero()))
    formulas = {
        name: written(leaf.space, leaf.images[name]) if name in leaf.images else applied(name, own)
        for name, own in problem.space.unknowns.items()
    }
    start = SolvingBranch(
        leaf.space,
        leaf.chain.ranking,
        leaf.equations(),
        essential_inequations(leaf),
        formulas,
        parameters=problem.parameters,
        generic=() if leaf.chain.ranks_parameters else problem.parameters,
        thorough=thorough,
        given=getattr(leaf, "given", ()),
        size_limit=leaf.size_limit,
    )
    assumed = tuple(written(leaf.space, Rational(p)) for p in leaf.assumed)
    return list(run([start], Solving(problem, assumed)))
