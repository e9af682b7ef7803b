"""The two ways to the invariant solutions of a generator: its reduction, and its invariant surface conditions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from sage_symmetry.closed_forms.expressions import DEAD_ENDS, as_integer, as_power, depends, distinct, head, parts
from sage_symmetry.formulas.display import trees_of
from sage_symmetry.formulas.operations import ZERO
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Jet, Tree
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import content, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind
from sage_symmetry.solutions.check import Verdict
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.coordinates import Chart, is_projectable, orbit_charts, solve_in_turn
from sage_symmetry.symmetry.reduction.record import ReductionRecord
from sage_symmetry.symmetry.reduction.reduced_equations import doubtful
from sage_symmetry.symmetry.reduction.reduction import by_chart, by_field, is_vertical
from sage_symmetry.symmetry.solutions.reduced_systems import SolutionSearch, outline, whole
from sage_symmetry.symmetry.vector_field import as_vector_field


def surface_model(model: Model, generator: PointField) -> Model:
    """Return the system together with the invariant surface conditions."""
    space = model.space.copy()
    trees = list(trees_of(as_vector_field(generator).characteristic()).values())
    conditions = [evaluate(space, tree) for tree in trees]
    given = (*model.given, *trees) if model.given else ()
    return replace(
        model, space=space, equations=(*model.equations, *(value for value in conditions if value)), given=given
    )


def leading_constants(model: Model, equation: Rational) -> list[Tree]:
    """Return constants, one of which vanishes wherever the order of the equation drops."""
    space, p = model.space, equation.num
    jets = [slot for slot in slots(p) if space.atoms[slot].kind == Kind.JET]
    top = p.derivative(p.parent().gen(max(jets, key=lambda slot: sum(space.atoms[slot].orders)))) if jets else p
    return doubtful(space, [content(split(top, {slot for slot in slots(top) if space.atoms[slot].variables}).values())])


def _tested(search: SolutionSearch, surface: Model, relations: Sequence[Tree]) -> Iterator[SolutionRecord]:
    dependent = [symbol(name) for name in surface.dependent]
    for values in solve_in_turn([to_symbolic(tree) for tree in relations], dependent):
        formulas = {str(u): from_symbolic(values[u]) for u in dependent}
        solution = SolutionRecord(formulas, surface.independent)
        found = lifting.verdict(surface, solution)
        if found is Verdict.HOLDS:
            yield solution
        elif found is Verdict.UNDECIDED:
            search.remarks.append(f"left out {outline(solution)}, which substitution did not confirm")


def _outside_chart(search: SolutionSearch, surface: Model, chart: Chart) -> list[SolutionRecord]:
    """Return the solutions on which the invariants are singular, such as ``u = 0`` for ``log(u) - t``."""
    if len(surface.dependent) > 1:
        return []
    u, singular = symbol(surface.dependent[0]), []
    for part in (p for tree in (chart.similarity | chart.invariants).values() for p in parts(to_symbolic(tree))):
        base, exponent = as_power(part)
        if head(part) == "log" or (as_integer(exponent) or -1) < 0:
            singular.append(part.operands()[0] if head(part) == "log" else base)
    return [
        s for base in distinct(singular) if depends(base, u) for s in _tested(search, surface, [from_symbolic(base)])
    ]


def _lifted(
    search: SolutionSearch, reduction: ReductionRecord, solutions: Sequence[SolutionRecord]
) -> list[SolutionRecord]:
    found = []
    for solution in solutions:
        lifted = search.attempt("lifting a solution of the reduced system", reduction.lifted, solution)
        found += reduction.lifted(whole(reduction.reduced_model())) if lifted is None else lifted
    return found


def _level_sets(search: SolutionSearch, model: Model, chart: Chart) -> list[SolutionRecord]:
    """A similarity variable that holds the unknown can be constant on a solution, as ``x - u*t`` is on a fan."""
    reduction = by_chart(model, chart)
    reduced = reduction.reduced_model()
    if reduction.reduced.obstruction is not None:
        return []
    space = reduced.space.copy()
    slopes = [evaluate(space, Jet(w, (z,))) for w in reduced.dependent for z in reduced.independent]
    constant = search.eliminate(replace(reduced, space=space, equations=(*reduced.equations, *slopes), given=()))
    if constant is None:
        search.remarks.append("solutions on which the similarity variable is constant may be missing")
    return _lifted(search, reduction, constant or [])


def _by_reduction(
    search: SolutionSearch, model: Model, generator: PointField, charts: Sequence[Chart], constants: Sequence[str]
) -> tuple[list[SolutionRecord], list[Tree], Model | None] | None:
    reduction = search.attempt("the reduction", by_field, model, generator, charts[0], search.taken)
    if reduction is None:
        return None
    search.taken |= reduction.names()
    reduced, assumed = reduction.reduced_model(), list(reduction.reduced.assumed)
    found = [] if reduction.reduced.obstruction is not None else search.solve(reduced, constants)
    if len(reduced.independent) == 1:
        # Where a leading coefficient vanishes the order drops, even if no formula shows it.
        assumed += [tree for value in reduced.equations for tree in leading_constants(reduced, value)]
    found = _lifted(search, reduction, found)
    with suppress(*DEAD_ENDS):
        found += _outside_chart(search, surface_model(model, generator), reduction.chart)
    if not is_projectable(charts[0], model.dependent):
        if len(charts) > 1 and len(model.variables) == 3:
            found += search.attempt("the level sets of an invariant", _level_sets, search, model, charts[1]) or []
        elif search.effort.is_exhaustive:
            search.remarks.append("solutions on which the similarity variables are dependent may be missing")
    return found, assumed, reduced


def invariant_families(
    search: SolutionSearch, model: Model, generator: PointField, constants: Sequence[str]
) -> tuple[list[SolutionRecord], list[Tree], Model | None]:
    """Return unchecked families, what was taken as nonzero, and the reduced system if there is one."""
    surface = surface_model(model, generator)
    if is_vertical(generator):
        coefficients = [generator.trees[u] for u in model.dependent if generator.trees[u] != ZERO]
        scales = [leading_constants(surface, value) for value in surface.equations[len(model.equations) :]]
        found = list(_tested(search, surface, coefficients)) if len(model.dependent) == 1 else search.eliminate(surface)
        return [whole(surface)] if found is None else found, [tree for part in scales for tree in part], None
    dependent = [symbol(name) for name in model.dependent]
    is_curved = any(depends(to_symbolic(generator.trees[x]), *dependent) for x in model.independent)
    direct = search.eliminate(surface) if is_curved else None
    if direct is not None and all(solution.is_explicit() for solution in direct):
        return direct, [], None
    count = 2 if is_curved else 1
    thorough, remarks = search.effort.thorough and direct is None, len(search.remarks)
    charts = search.attempt(
        "the invariants", lambda: list(islice(orbit_charts(generator, search.taken, thorough), count))
    )
    reduced = _by_reduction(search, model, generator, charts, constants) if charts else None
    if reduced is not None:
        return [*(solution for solution in direct or [] if solution.is_explicit()), *reduced[0]], *reduced[1:]
    direct = direct if is_curved else search.eliminate(surface)
    if direct is not None:
        del search.remarks[remarks:]
    return [whole(surface)] if direct is None else direct, [], None
