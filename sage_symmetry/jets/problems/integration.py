"""From a passive determining system to a verified basis and families."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from math import comb

from sage_symmetry.elimination.linear.completion import LinearSystem
from sage_symmetry.elimination.linear.forms import Form, packed, unpacked
from sage_symmetry.errors import UndecidedError
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.basis import scaled, textbook_basis
from sage_symmetry.jets.problems.determining import Answer, Determining, LinearProblem, free_data
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.linear_algebra import add_multiple
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.solvers.linear.ansatz import decouple_constants, evaluate_form, polynomial_solutions
from sage_symmetry.solvers.linear.solver import LinearSolver

# An unsolved problem is searched for polynomial answers of the highest of these degrees that needs no more
# undetermined coefficients than _MAX_COEFFICIENTS.
_DEGREES = (2, 1, 0)
_MAX_COEFFICIENTS = 300


@dataclass
class RawFamily:
    """An answer and linear constraints on the ``functions`` in it; those of no variable are constants."""

    member: Answer
    functions: dict[str, tuple[str, ...]]
    constraints: list[Poly]


@dataclass
class Integrated:
    """
    All answers of a problem: the combinations of the basis and of members of the families.

    ``is_exact`` is false if a step may have lost solutions. If the families only restate the problem, the basis holds
    their polynomial members up to ``searched_degree``.
    """

    space: Space
    basis: list[Answer]
    families: list[RawFamily]
    assumed: list[Poly]
    is_exact: bool
    solver: LinearSolver
    searched_degree: int | None = None


def integrate(problem: LinearProblem, determining: Determining, system: LinearSystem) -> Integrated:
    """Solve the determining equations, and check every answer by the definition of the problem."""
    solver = LinearSolver(system)
    solver.solve()
    if solver.equations:
        decouple_constants(solver)
    space, forms = solver.space, _components(solver, determining)
    groups = _coupled_unknowns(solver)
    lone = [group[0] for group in groups if len(group) == 1 and not solver.unknowns[group[0]]]
    answers = [_answer(solver, forms, {name: space.number(1)}) for name in lone]
    degree = None
    if _restates_the_problem(problem.model, solver):
        unsolved = LinearSolver(system)
        unsolved.space, degree = space, _polynomial_degree(unsolved)
        answers += _polynomial_answers(unsolved, determining, degree)
    basis = textbook_basis(space, problem.components, answers)
    if not problem.holds(space, basis):
        raise UndecidedError("a member of the basis failed its check; please report the equation")
    families = _families(problem, determining, solver, [group for group in groups if group[0] not in lone])
    integrals = sum(atom.kind == Kind.FUNCTION and atom.name == "integral" for atom in space.atoms)
    return Integrated(space, basis, families, list(solver.assumed), integrals < 2, solver, degree)


def _families(
    problem: LinearProblem, determining: Determining, solver: LinearSolver, groups: list[list[str]]
) -> list[RawFamily]:
    """Return a family for each group of unknowns, simple ones first, with functions that are named for users."""
    if not groups:
        return []
    space, forms = solver.space, _components(solver, determining)
    _verify_families(problem, determining, solver, {name for group in groups for name in group})
    forms = _shortened(solver, forms)
    groups.sort(key=lambda group: _family_order(solver, forms, group))
    names = _function_names(problem.model, solver, [name for group in groups for name in group])
    families = []
    for group in groups:
        arguments = {name: tuple(v for v in problem.arguments if v in solver.unknowns[name]) for name in group}
        values = {name: _as_function(space, names[name], arguments[name]) for name in group}
        member = _answer(solver, forms, values)
        if len(group) == 1:
            member = scaled(Exporter(space), member)
        constraints = [evaluate_form(solver, f, values).num for f in solver.equations if next(iter(f))[0] in group]
        families.append(RawFamily(member, {names[name]: arguments[name] for name in group}, constraints))
    return families


def _shortened(solver: LinearSolver, forms: dict[str, Form]) -> dict[str, Form]:
    """Reduce each form by the constraints, where that only removes terms."""
    if not solver.equations:
        return forms
    system = solver.complete()
    table, shortened = system.derivatives, {}
    for component, form in forms.items():
        reduced: Form = {}
        for term, value in form.items():
            add_multiple(solver.space, reduced, value, unpacked(table, system.normal_form(table.key(*term))))
        shortened[component] = reduced if reduced.keys() < form.keys() else form
    return shortened


def _restates_the_problem(model: Model, solver: LinearSolver) -> bool:
    """
    Whether the constraints that are left are as hard as the system, as for equations of first order.

    ODEs, and PDEs of first order for one function, are solved by curves. Partial differential equations that are
    left for their symmetries have those curves as characteristics.
    """
    constrained = {name for form in solver.equations for name, _ in form}
    most = max((len(solver.unknowns[name]) for name in constrained), default=0)
    has_curves = len(model.independent) == 1 or len(model.dependent) == model.order() == 1
    cones = free_data(solver.complete()) if has_curves and most > 1 else []
    return any(free and name in constrained for name, (_, free) in cones)


def _polynomial_degree(solver: LinearSolver) -> int:
    counts = {d: sum(comb(len(own) + d, d) for own in solver.unknowns.values()) for d in _DEGREES}
    return next((degree for degree in _DEGREES if counts[degree] <= _MAX_COEFFICIENTS), 0)


def simple_members(
    problem: LinearProblem, determining: Determining, found: Integrated, degree: int = 1
) -> tuple[Space, list[Answer]]:
    """Return the members of the families whose functions are polynomials up to a degree, and their space."""
    solver = copy(found.solver)
    solver.space = solver.space.copy()
    answers = _polynomial_answers(solver, determining, degree) if found.families else []
    return solver.space, textbook_basis(solver.space, problem.components, answers)


def _polynomial_answers(solver: LinearSolver, determining: Determining, degree: int) -> list[Answer]:
    forms = _components(solver, determining)
    return [_answer(solver, forms, values) for values in polynomial_solutions(solver, degree)]


def _components(solver: LinearSolver, determining: Determining) -> dict[str, Form]:
    """Write each component in the solver's present unknowns."""
    compose = solver.composer(solver.solution)
    return {component: compose(form) for component, form in determining.components.items()}


def _answer(solver: LinearSolver, forms: Mapping[str, Form], values: dict[str, Rational]) -> Answer:
    return {component: evaluate_form(solver, form, values) for component, form in forms.items()}


def _as_function(space: Space, name: str, variables: Sequence[str]) -> Rational:
    if not variables:
        return space.value(space.symbol(name))
    arguments = tuple(space.value(space.variable(variable)) for variable in variables)
    return space.value(space.function(name, arguments, (0,) * len(arguments), Kind.ARBITRARY))


def _coupled_unknowns(solver: LinearSolver) -> list[list[str]]:
    """Group the unknowns that equations tie together."""
    groups = [[name] for name in solver.unknowns]
    for form in solver.equations:
        names = {name for name, _ in form}
        merged = [name for group in groups if not names.isdisjoint(group) for name in group]
        groups = [group for group in groups if names.isdisjoint(group)] + [merged]
    return groups


def _first_component(forms: Mapping[str, Form], name: str) -> int:
    return next((index for index, form in enumerate(forms.values()) if any(name == other for other, _ in form)), 0)


def _family_order(solver: LinearSolver, forms: Mapping[str, Form], group: list[str]) -> tuple[int, int, int]:
    group.sort(key=lambda name: _first_component(forms, name))
    terms = sum(name in group for form in forms.values() for name, _ in form)
    return max(len(solver.unknowns[name]) for name in group), terms, _first_component(forms, group[0])


def _function_names(model: Model, solver: LinearSolver, unknowns: list[str]) -> dict[str, str]:
    functions = [name for name in unknowns if solver.unknowns[name]]
    letters = [letter for letter in "fgh" if letter not in model.names()]
    numbered = (name for name in model.fresh_names("F") if name != "F")
    constants = (name for name in model.fresh_names("C") if name != "C")
    chosen = iter(letters) if len(functions) <= len(letters) else numbered
    return {name: next(chosen if name in functions else constants) for name in unknowns}


def _verify_families(problem: LinearProblem, determining: Determining, solver: LinearSolver, names: set[str]) -> None:
    """Put the families into the conditions of the problem, and reduce by their constraints."""
    remaining = solver.complete()
    family = {
        component: {term: value for term, value in form.items() if term[0] in names}
        for component, form in _components(solver, determining).items()
    }
    for residual in problem.residuals(determining, solver, family):
        if residual and remaining.reduce(remaining.clean(packed(remaining.derivatives, residual))):
            raise UndecidedError("a family failed its check; please report the equation")
