"""
Nonclassical symmetries: whether there are any, and all of them.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: found = DifferentialSystem("u_t = u_xx - u^3").nonclassical_symmetries()
    sage: [component.is_classical() for component in found]
    [True, False, False]
    sage: found[1].families()[0].generator()
    -3/(x + C1)*d/dx + d/dt - 3*u/(x + C1)^2*d/du
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import free_data, with_open_cases_merged, without_included
from sage_symmetry.errors import ComputationTimeout, UndecidedError
from sage_symmetry.formulas.display import Listing, indented, latex_lines, latex_text
from sage_symmetry.formulas.tree import Number
from sage_symmetry.jets.regions import on_every_region
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.rings.component import Component, condition_latex, condition_lines
from sage_symmetry.runtime.driver import Case, Goal, Path, run, run_call
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.solutions.solving import solve_component
from sage_symmetry.symmetry.determining_ideal import nonclassical_ring
from sage_symmetry.symmetry.nonclassical.containment import holds_field
from sage_symmetry.symmetry.nonclassical.equations import NonclassicalProblem
from sage_symmetry.symmetry.nonclassical.families import NonclassicalFamily, is_real, unsolved
from sage_symmetry.symmetry.nonclassical.search import ALGEBRAIC, SearchLeaf, retries, root_search, search_limits
from sage_symmetry.symmetry.vector_field import field_of, read_field

# The work that printing a component may spend on solving it.
_PRINTING = 15 * MILLION


class NonclassicalComponent(Component):
    """
    A component of the nonclassical determining equations.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: found = DifferentialSystem("u_t + u*u_x = u_xx").nonclassical_symmetries()
        sage: (component,) = [C for C in found if C.contains({"x": "u", "t": 1})]
        sage: component.is_classical(), component.dimension()
        (False, 0)
        sage: component.families()
        (u*d/dx + d/dt,)
    """

    def __init__(self, problem: NonclassicalProblem, found: SearchLeaf) -> None:
        super().__init__(nonclassical_ring(problem), found.leaf)
        self._problem, self._is_classical = problem, found.is_classical

    def _verdict(self) -> str:
        if self._is_classical is None:
            return "Open: these conditions were not decomposed further, and may have no solutions"
        if self._is_classical:
            return "Multiples of classical symmetries"
        return "Nonclassical" + (", as hard to solve as the original system (try ansatz=)" if self._is_hard() else "")

    def _is_hard(self) -> bool:
        """Whether the equations are not overdetermined, and in more variables than the system."""
        leaf, model = self._leaf, self._problem.model
        names = [leaf.space.atoms[leader].name for leader in leaf.chain.elements]
        is_large = any(len(leaf.space.unknowns.get(name, ())) > len(model.independent) for name in names)
        is_differential = any(any(leaf.space.atoms[leader].orders) for leader in leaf.chain.elements)
        return is_large and is_differential and len(set(names)) == len(names)

    def _free_data(self) -> list[tuple[str, initial_data.Cone]]:
        leaf = self._finished_leaf()
        return free_data(leaf, getattr(leaf, "given", ()))

    def _open_lines(self) -> tuple[list[Any], list[Any]]:
        equations, nonzero = self._description
        return [p for p in equations if len(str(p)) < 200], [p for p in nonzero if len(str(p)) < 200]

    def _omitted(self) -> list[str]:
        missing = sum(map(len, self._description)) - sum(map(len, self._open_lines()))
        return [f"and {missing} longer conditions: see equations() and nonzero()"] if missing else []

    @cached_property
    def _solves_quickly(self) -> bool:
        try:
            families = run_call(within, _PRINTING, getattr, self, "_families", timeout=None)
        except ComputationTimeout:
            # Memory has run out.
            return False
        if families is not None:
            # A helper process may have done the work.
            self._families = families
        return families is not None

    def _shown_families(self) -> tuple[list[NonclassicalFamily], list[str]]:
        """Return what to print of a finished component, and remarks. Printing must not wait long for the solver."""
        if "_families" not in vars(self) and not self._solves_quickly:
            return [self.general_form()], ["not solved within the allowance for printing: families() works longer"]
        if not self._families and self._problem.model.translation.is_complex:
            return [], ["none of its families is real"]
        explicit = [family for family in self._families if not family.constraints()]
        if len(explicit) == len(self._families) or len(self._families) == 1:
            return list(self._families), []
        remark = "the families after the first are members of it; families() has all that the solver found"
        return [self.general_form(), *explicit], [remark] if explicit else []

    def _repr_(self) -> str:
        scope = self._problem.scope()
        if self.is_open():
            return "\n".join([self._verdict(), *condition_lines(*self._open_lines()), *self._omitted(), scope])
        families, remarks = self._shown_families()
        return "\n".join([self._verdict(), *(indented(repr(family)) for family in families), *remarks, scope])

    def _latex_(self) -> str:
        if self.is_open():
            lines, remarks = condition_latex(*self._open_lines()), self._omitted()
        else:
            families, remarks = self._shown_families()
            lines = [family._latex_() for family in families]
        scope = latex_sentence(self._problem.scope())
        return latex_lines([latex_text(self._verdict()), *lines, *map(latex_text, remarks), scope])

    def _family(self, solution: Solution) -> NonclassicalFamily:
        problem = self._problem
        return NonclassicalFamily(problem.model, problem.names, {problem.axis: Number(Fraction(1))}, solution)

    @long_call
    def general_form(self, *, timeout: float | None = None, verbose: bool | None = None) -> NonclassicalFamily:
        r"""
        Return the whole component as one family, with the constraints that elimination left and no further solving.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: (component,) = DifferentialSystem("u_tt + (u*u_x)_x + u_xxxx = 0").nonclassical_symmetries()
            sage: family = component.general_form()
            sage: family.generator()["x"]
            -1/2*x*phi2(t) + xi1(t)
            sage: family.constraints()
            (xi1_tt - phi2*xi1_t - xi1*phi2^2, phi2_tt - phi2*phi2_t - phi2^3)

        With `f = -\phi_2/2` and `g = \xi_1` these are `f'' + 2 f f' = 4 f^3` and `g'' + 2 f g' = 4 f^2 g`.
        """
        return self._family(unsolved(self._problem, self._finished_leaf()))

    def is_classical(self) -> bool:
        """
        Return whether the general member is a multiple of a classical symmetry; the class has an example.

        If so, every member is, except those that a nonclassical component holds too.
        """
        if self._is_classical is None:
            raise UndecidedError(f"this case {self._problem.scope()} is open; a higher effort= may decide it")
        return self._is_classical

    def contains(
        self, field: Any, member: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> bool:
        """
        Return whether a multiple of the field lies in this component; the class has an example.

        Parameters and functions of the system that the field holds range over all that the component allows. The
        others may take any allowed value, unless ``member`` fixes them, as in ``{"a": 2, "f(u)": "u^3"}``.
        """
        model = self._problem.model
        field = field_of(read_field(model.independent, model.dependent, field))
        return run_call(holds_field, self._problem, self._leaf, field, member, timeout=timeout, verbose=verbose)

    @cached_property
    def _families(self) -> tuple[NonclassicalFamily, ...]:
        self._finished_leaf()
        return tuple(family for family in map(self._family, solve_component(self)) if is_real(family))

    def families(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[NonclassicalFamily, ...]:
        """Return the generators, as explicit as the solver can make them; the class has an example."""
        return run_call(getattr, self, "_families", timeout=timeout, verbose=verbose)


class ComponentOutline(NamedTuple):
    """The problem that a component belongs to, and its verdict: ``None`` if it is open, and in words."""

    problem: NonclassicalProblem
    is_classical: bool | None
    verdict: str


def component_outline(component: NonclassicalComponent) -> ComponentOutline:
    return ComponentOutline(component._problem, component._is_classical, component._verdict())


def require_real_member(components: Iterable[NonclassicalComponent]) -> None:
    """The nonclassical determining equations of a real form may have solutions, yet no real ones."""
    if not any(component.families() for component in components if component._is_classical is False):
        raise UndecidedError("the complexified system has nonclassical symmetries, but no real one was found")


@dataclass
class Components(Goal):
    problem: NonclassicalProblem
    budget: int | None = None

    def present(self, value: SearchLeaf | str) -> NonclassicalComponent | str:
        return value if isinstance(value, str) else NonclassicalComponent(self.problem, value)

    def second_attempts(self, leaves: dict[Path, Any]) -> tuple[list[Path], list[Case]]:
        found = {path: leaves[path] for path in sorted(leaves) if isinstance(leaves[path], SearchLeaf)}
        paths = [path for path, value in found.items() if value.leaf.is_open]
        if all(found[path].is_final for path in paths):
            return [], []
        merged = with_open_cases_merged([value.leaf for value in found.values()])
        return paths, retries(self.problem, [leaf for leaf in merged if leaf.is_open], self.budget or 0)

    def conclude(self, leaves_and_remarks: list[Any]) -> Listing:
        values = [value for value in leaves_and_remarks if isinstance(value, SearchLeaf)]
        verdicts = {id(value.leaf): value.is_classical for value in values}

        def may_absorb(outer: Branch, inner: Branch) -> bool:
            return not verdicts[id(outer)] or bool(verdicts.get(id(inner)))

        leaves = without_included([value.leaf for value in values], may_absorb)
        found = [SearchLeaf(leaf, verdicts.get(id(leaf))) for leaf in leaves]
        found.sort(key=lambda value: (value.is_classical is None, not value.is_classical))
        problem = self.problem
        generic = [name for name in problem.model.arbitrary_functions() if name not in problem.functions()]
        generic += problem.model.parameters() if problem.generic else ()
        remarks = [f"For generic {', '.join(generic)}; special ones may have more"] if generic else []
        if len(values) < len(leaves_and_remarks):
            remarks.append(ALGEBRAIC)
        if problem.model.translation.is_complex:
            remarks.append("Only members with real coefficients and parameters are symmetries of the complex system")
        if not found:
            remarks.append(
                f"There is no symmetry {problem.scope()}" + (" that fits the ansatz" if problem.ansatz else "")
            )
        return Listing(map(self.present, found), remarks=remarks)


@dataclass
class Existence(Components):
    def settles(self, value: SearchLeaf | str) -> bool:
        return isinstance(value, SearchLeaf) and value.is_classical is False

    def conclude(self, leaves_and_remarks: list[Any]) -> Any:
        values = [value for value in leaves_and_remarks if isinstance(value, SearchLeaf)]
        if any(map(self.settles, values)):
            return True
        if undecided := [value.leaf for value in values if value.leaf.is_open]:
            raise UndecidedError(
                f"no nonclassical symmetry was found {self.problem.scope()}, "
                f"but a case stayed open ({undecided[0].describe()}); a higher effort= may decide it"
            )
        return False


def _exists_for_some_sign(problem: NonclassicalProblem, budget: int, size_limit: int) -> bool:
    """A bare verdict cannot name the region that it holds on, so it covers all."""
    undecided: list[UndecidedError] = []
    for signed in on_every_region(problem.model, {}):
        own = replace(problem, model=signed.model)
        try:
            if run([root_search(own, size_limit)], Existence(own, budget)):
                if signed.point is not None:
                    return True
                undecided.append(UndecidedError("there are nonclassical symmetries only for signs that may not occur"))
        except UndecidedError as error:
            undecided.append(error)
    if undecided:
        raise undecided[0]
    return False


def search(goal: type[Components], problem: NonclassicalProblem, effort: Any, options: Mapping[str, Any]) -> Any:
    budget, size_limit = search_limits(effort)
    if goal is Existence and problem.model.space.taken_positive:
        return run_call(_exists_for_some_sign, problem, budget, size_limit, **options)
    return run([root_search(problem, size_limit)], goal(problem, budget), **options)
