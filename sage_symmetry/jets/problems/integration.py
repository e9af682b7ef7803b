"""From a passive determining system to verified generators and families."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import comb

from sage_symmetry.elimination.linear.completion import LinearSystem
from sage_symmetry.elimination.linear.forms import Form, form_of, packed
from sage_symmetry.errors import UndecidedError
from sage_symmetry.jets.manifold import Sheet
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.basis import Field, scaled, textbook_basis
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.solvers.linear.ansatz import decouple_constants, evaluate_form, polynomial_solutions
from sage_symmetry.solvers.linear.solver import LinearSolver
from sage_symmetry.symmetry.point.criterion import Determining, free_data, leaves_invariant

# An unsolved problem is searched for polynomial generators of the highest of these degrees that needs no more
# undetermined coefficients than _MAX_COEFFICIENTS.
_DEGREES = (2, 1, 0)
_MAX_COEFFICIENTS = 300


@dataclass
class RawFamily:
    """A field and linear constraints, in which the ``functions`` are arbitrary; those of no variable are constants."""

    field: Field
    functions: dict[str, tuple[str, ...]]
    constraints: list[Poly]


@dataclass
class Generators:
    """
    ``is_exact`` is false if a step may have lost solutions.

    If the families only restate the problem, the basis holds their polynomial members up to ``searched_degree``.
    """

    space: Space
    basis: list[Field]
    families: list[RawFamily]
    assumed: list[Poly]
    is_exact: bool
    solver: LinearSolver
    searched_degree: int | None = None


def integrate(model: Model, pieces: Sequence[Sheet], determining: Determining, system: LinearSystem) -> Generators:
    """Solve the determining equations, and check every generator against the equations themselves."""
    solver = LinearSolver(system)
    solver.solve()
    if solver.equations:
        decouple_constants(solver)
    space = solver.space
    field_with = partial(_field, solver, determining)
    groups = _coupled_unknowns(solver)
    lone = [group[0] for group in groups if len(group) == 1 and not solver.unknowns[group[0]]]
    fields = [field_with({name: space.number(1)}) for name in lone]
    degree = None
    if _restates_the_problem(model, solver):
        unsolved = LinearSolver(system)
        unsolved.space, degree = space, _polynomial_degree(unsolved)
        fields += [_field(unsolved, determining, values) for values in polynomial_solutions(unsolved, degree)]
    basis = textbook_basis(space, model.basis_order, fields)
    if not leaves_invariant(pieces, space, *basis):
        raise UndecidedError("a generator failed its check; please report the equation")
    groups = [group for group in groups if group[0] not in lone]
    families = []
    if groups:
        _verify_families(solver, determining, {name for group in groups for name in group})
        groups.sort(key=lambda group: _family_order(solver, determining, group))
        names = _function_names(model, solver, [name for group in groups for name in group])
        for group in groups:
            values = {name: _as_function(space, names[name], solver.unknowns[name], model) for name in group}
            field = field_with(values)
            constraints = [evaluate_form(solver, f, values).num for f in solver.equations if next(iter(f))[0] in group]
            functions = {names[name]: _ordered(solver.unknowns[name], model) for name in group}
            families.append(
                RawFamily(scaled(Exporter(space), field) if len(group) == 1 else field, functions, constraints)
            )
    integrals = sum(atom.kind == Kind.FUNCTION and atom.name == "integral" for atom in space.atoms)
    return Generators(space, basis, families, list(solver.assumed), integrals < 2, solver, degree)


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


def simple_members(model: Model, determining: Determining, found: Generators) -> list[Field]:
    """Return the members of the families whose functions are constant or linear."""
    solver = found.solver
    choices = polynomial_solutions(solver, 1) if found.families else []
    return textbook_basis(found.space, model.basis_order, [_field(solver, determining, values) for values in choices])


def _field(solver: LinearSolver, determining: Determining, values: dict[str, Rational]) -> Field:
    return {v: evaluate_form(solver, solver.solution[name], values) for v, name in determining.names.items()}


def _ordered(variables: Sequence[str], model: Model) -> tuple[str, ...]:
    return tuple(variable for variable in model.variables if variable in variables)


def _as_function(space: Space, name: str, variables: Sequence[str], model: Model) -> Rational:
    if not variables:
        return space.value(space.symbol(name))
    arguments = tuple(space.value(space.variable(variable)) for variable in _ordered(variables, model))
    return space.value(space.function(name, arguments, (0,) * len(arguments), Kind.ARBITRARY))


def _coupled_unknowns(solver: LinearSolver) -> list[list[str]]:
    """Group the unknowns that equations tie together."""
    groups = [[name] for name in solver.unknowns]
    for form in solver.equations:
        names = {name for name, _ in form}
        merged = [name for group in groups if not names.isdisjoint(group) for name in group]
        groups = [group for group in groups if names.isdisjoint(group)] + [merged]
    return groups


def _first_variable(solver: LinearSolver, determining: Determining, name: str) -> int:
    forms = [solver.solution[coefficient] for coefficient in determining.names.values()]
    return next((index for index, form in enumerate(forms) if any(name == other for other, _ in form)), 0)


def _family_order(solver: LinearSolver, determining: Determining, group: list[str]) -> tuple[int, int, int]:
    group.sort(key=lambda name: _first_variable(solver, determining, name))
    terms = sum(name in group for form in solver.solution.values() for name, _ in form)
    return max(len(solver.unknowns[name]) for name in group), terms, _first_variable(solver, determining, group[0])


def _function_names(model: Model, solver: LinearSolver, unknowns: list[str]) -> dict[str, str]:
    functions = [name for name in unknowns if solver.unknowns[name]]
    letters = [letter for letter in "fgh" if letter not in model.names()]
    numbered = (name for name in model.fresh_names("F") if name != "F")
    constants = (name for name in model.fresh_names("C") if name != "C")
    chosen = iter(letters) if len(functions) <= len(letters) else numbered
    return {name: next(chosen if name in functions else constants) for name in unknowns}


def _verify_families(solver: LinearSolver, determining: Determining, names: set[str]) -> None:
    """Put the families into the original determining equations, and reduce by their constraints."""
    remaining = solver.complete()
    values = {
        name: {term: value for term, value in form.items() if term[0] in names}
        for name, form in solver.solution.items()
    }
    # An unknown that was never replaced keeps its name, and stands for itself.
    compose = solver.composer(values)
    for equation in determining.equations:
        residual: Form = compose(form_of(determining.table, equation))
        if residual and remaining.reduce(remaining.clean(packed(remaining.derivatives, residual))):
            raise UndecidedError("a family of generators failed its check; please report the equation")
