"""
Reduction of a system by a symmetry, or by a given ansatz.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("u_t = u_xx + u^2").reduce({"x": "x", "t": "2*t", "u": "-2*u"})
    Reduction by u = w(z)/t with z = x/sqrt(t):
      2*w_zz + z*w_z + 2*w^2 + 2*w = 0
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.expressions import (
    ZERO,
    as_integer,
    as_power,
    as_rational,
    distinct,
    head,
    linear_slope,
    parts,
    same,
    terms,
    total,
)
from sage_symmetry.closed_forms.simplify import tidy, vanishes
from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.display import Entries, Formulas, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.operations import MINUS_ONE, all_names, names_in, rewritten, walk, with_values
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Jet, Name, Power, Scope, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.system import SystemBase, model_of, sheets_of
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.space import Space
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.rings.element import DifferentialPolynomial, element_of
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.solutions.check import Verdict
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.simplify import simplified_at
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.coordinates import (
    Chart,
    canonical_chart,
    expressions_of,
    inverse_of,
    is_projectable,
    orbit_charts,
    trees_of,
)
from sage_symmetry.symmetry.reduction.record import ReductionRecord, WrittenReduction
from sage_symmetry.symmetry.reduction.reduced_equations import Reduced, reduce_equations
from sage_symmetry.symmetry.vector_field import as_vector_field


class Reduction(Typeset, SageObject):
    """
    An ansatz, and the system in fewer variables or of lower order that it leads to.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t + u*u_x = u_xx").reduce({"x": "t", "u": 1})
        Reduction by u = w(z)/t + x/t with z = t:
          w_z = 0
        sage: DifferentialSystem("y'' + y' = y^2").reduce({"x": 1})
        Reduction by z = y, w = y_x:
          w*w_z + w - z^2 = 0
          where y_x != 0
    """

    def __init__(self, kind: type, record: ReductionRecord) -> None:
        self._kind, self._record = kind, record

    def _written(self) -> WrittenReduction:
        return self._record

    def _kinds(self) -> dict[str, list[str]]:
        """Return the new unknowns that are complex and those that are real, if that needs saying."""
        return {}

    def _definitions(self) -> list[dict[str, Tree]]:
        written = self._written()
        ansatz = written.ansatz() if self._record.slope is None else None
        return [written.invariants()] if ansatz is None else [ansatz, written.similarity()]

    def _notes(self) -> list[str]:
        return notes(self._record.model)

    def _repr_(self) -> str:
        groups = [", ".join(f"{name} = {to_text(tree)}" for name, tree in g.items()) for g in self._definitions()]
        heading = " with ".join(groups)
        if kinds := self._kinds():
            heading += ", for " + " and ".join(f"{kind} {', '.join(names)}" for kind, names in kinds.items())
        lines = [f"{to_text(tree)} = 0" for tree in self._written().equations()] or ["no equations"]
        if nonzero := self._written().nonzero():
            lines.append("where " + ", ".join(f"{to_text(tree)} != 0" for tree in nonzero))
        return "\n".join([f"Reduction by {heading}:", *map(indented, [*lines, *self._notes()])])

    def _latex_(self) -> str:
        comma = r",\quad "
        groups = [comma.join(f"{name_to_latex(n)} = {to_latex(t)}" for n, t in g.items()) for g in self._definitions()]
        kinds = [", ".join(map(name_to_latex, names)) + latex_text(f" {kind}") for kind, names in self._kinds().items()]
        lines = [f"{to_latex(tree)} = 0" for tree in self._written().equations()] or [latex_text("no equations")]
        if nonzero := self._written().nonzero():
            lines.append(latex_text("where ") + comma.join(rf"{to_latex(tree)} \neq 0" for tree in nonzero))
        lines += map(latex_sentence, self._notes())
        heading = comma.join([(r"\quad " + latex_text("with ")).join(groups), *kinds])
        return latex_lines([heading, *(r"\qquad " + line for line in lines)])

    def ansatz(self) -> Formulas:
        """
        Return each dependent variable as a formula in the new unknowns.

        If a similarity variable holds a dependent variable, the ansatz is implicit. For an ODE it may be parametric,
        with a formula for the independent variable too. Of several branches one is shown.

        OUTPUT: a dictionary of symbolic expressions, whose keys may be given as symbols or as names

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = (u*u_x)_x").reduce({"x": "x", "u": "2*u"}).ansatz()
            {u: w(z)*x^2}
        """
        trees = self._written().ansatz()
        if trees is None:
            raise UnsupportedError("the invariants cannot be solved for the dependent variables; see invariants()")
        return Formulas(trees)

    def similarity_variables(self) -> Formulas:
        """
        Return each new independent variable as a formula in the old variables.

        OUTPUT: a dictionary of symbolic expressions, whose keys may be given as symbols or as names

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u_yy").reduce({"x": "-y", "y": "x"}).similarity_variables()
            {z1: x^2 + y^2, z2: t}
        """
        return Formulas(self._written().similarity())

    def invariants(self) -> Formulas:
        """
        Return the new variables and unknowns in terms of the old ones. A given ansatz has only the former.

        OUTPUT: a dictionary of symbolic expressions, whose keys may be given as symbols or as names

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' + x*y = 0").reduce({"y": "y"}).invariants()
            {z: x, w: y_x/y}
        """
        return Formulas(self._written().invariants())

    def equations(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the reduced equations, also where they hold no derivative and so make no system.

        OUTPUT: a tuple of differential polynomials, each of which vanishes

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_x = u^2 - t", independent="x, t").reduce({"x": 1}).equations()
            (w^2 - z,)
        """
        variables = tuple(self._record.chart.similarity)
        space = Space(variables, dict.fromkeys(self._record.chart.unknowns, variables))
        values = [evaluate(space, tree) for tree in self._record.reduced.equations]
        ring = ring_of(space)
        return Entries(element_of(ring, space, value) for value in values)

    def system(self) -> SystemBase:
        """
        Return the reduced system, which can be analysed and reduced again.

        OUTPUT: a ``DifferentialSystem``; it is an error if no derivative is left

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + 6*u*u_x + u_xxx = 0").reduce({"x": "c", "t": 1}).system()
            Differential system for w(z) with parameter c:
              w_zzz + 6*w*w_z - c*w_z = 0
        """
        equations, chart = self._record.reduced.equations, self._record.chart
        if not any(isinstance(node, Jet) and node.variables for tree in equations for node in walk(tree)):
            what = f"only {', '.join(f'{to_text(tree)} = 0' for tree in equations)}" if equations else "no equation"
            raise UnsupportedError(f"the reduction leaves {what}, which is no differential system; see equations()")
        parameters = sorted(
            names_in([*equations, *self._record.reduced.nonzero]) - {*chart.similarity, *chart.unknowns}
        )
        return self._kind(equations, list(chart.similarity), chart.unknowns, self._record.reduced.nonzero, parameters)

    def nonzero(self) -> tuple[Expression, ...]:
        """
        Return the expressions that the reduction takes as nonzero.

        OUTPUT: a tuple of symbolic expressions

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").reduce({"t": "a", "u": "u"}).nonzero()
            (a,)
        """
        return Entries(map(to_symbolic, self._written().nonzero()))

    def lift(
        self, solution: Any, branch: int = 0, *, timeout: float | None = None, verbose: bool | None = None
    ) -> Solution:
        """
        Return the solution of the original system that a solution of the reduced one stands for.

        INPUT:

        - ``solution`` -- a ``Solution``, a dictionary of formulas or one formula
        - ``branch`` -- the number of the root to take, where the invariants have several inverses

        OUTPUT: a ``Solution`` that has been checked against the original system

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: reduction = DifferentialSystem("u_t = (u*u_x)_x").reduce({"x": "x", "u": "2*u"})
            sage: reduction.lift("1/(C - 6*z)")
            u = x^2/(C - 6*t)
            sage: reduction.lift("z")
            Traceback (most recent call last):
            ...
            InputError: that is no solution of the reduced system
        """
        return run_call(self._checked_lift, solution, branch, timeout=timeout, verbose=verbose)

    def _checked_lift(self, given: Any, branch: int) -> Solution:
        reduced = self._record.reduced_model()
        if isinstance(given, Solution):
            solution = record_of(given)
        else:
            formulas = checks.read_solution(reduced, given)
            constants = sorted(names_in(formulas.values()) - self._record.names() - set(reduced.independent))
            solution = SolutionRecord(formulas, reduced.independent, constants=constants)
        if set(solution.formulas) != set(reduced.dependent):
            raise InputError(f"a solution of the reduced system has formulas for {', '.join(reduced.dependent)}")
        if clash := sorted(names_in(solution.formulas.values()) & set(self._record.model.variables)):
            raise InputError(f"a solution of the reduced system cannot hold the old variable {clash[0]}")
        if lifting.verdict(reduced, solution) in (Verdict.REFUTED, Verdict.UNDEFINED):
            raise InputError("that is no solution of the reduced system")
        found = self._record.lifted(solution)
        verdicts = [lifting.verdict(self._record.model, s) for s in found]
        good = [s for s, verdict in zip(found, verdicts) if verdict is Verdict.HOLDS]
        if not good and any(verdict is not Verdict.UNDEFINED for verdict in verdicts):
            raise UndecidedError("the lifted formula could not be checked; it may need another branch of a root")
        if not good:
            raise InputError("that solution gives no function of the old variables for which the system is defined")
        if not 0 <= branch < len(good):
            raise InputError(f"the branch must be a number from 0 to {len(good) - 1}")
        return Solution(lifting.with_notes(self._record.model, good[branch]))


def reduction_of(reduction: Reduction) -> ReductionRecord:
    """Return the record of a reduction; for complex unknowns, that of the real system in its frame."""
    return reduction._record


def written_form(reduction: Reduction) -> WrittenReduction:
    return reduction._written()


def names_of(model: Model, field: PointField) -> set[str]:
    return model.names() | all_names(field.trees.values())


def is_vertical(field: PointField) -> bool:
    return all(vanishes(to_symbolic(field.trees[x])) for x in field.independent)


def require_reducing(system: SystemBase, field: PointField) -> None:
    """Refuse a field by which the system cannot be reduced."""
    if len(model_of(system).independent) == 1:
        if not as_vector_field(field) or not checks.is_symmetry(sheets_of(system), field):
            raise InputError(f"{field} is no classical symmetry, so it cannot lower the order of the system")
        return
    require_symmetry(system, field)
    if is_vertical(field):
        raise InputError(f"{field} moves no independent variable, so it has no invariant solutions to reduce to")


def require_symmetry(system: SystemBase, field: PointField) -> None:
    if not as_vector_field(field):
        raise InputError("the field is zero")
    if not checks.is_nonclassical_symmetry(model_of(system), sheets_of(system), field):
        raise InputError(f"{field} is no symmetry of the system, neither classical nor nonclassical")


def lower_order(model: Model, field: PointField, taken: Collection[str], thorough: bool) -> ReductionRecord:
    """Reduce an ODE by a classical symmetry, through canonical coordinates."""
    chart = canonical_chart(field, taken, thorough)
    w = chart.unknowns[0]
    slopes: list[Tree] = [Jet(w, tuple(chart.similarity))] if model.order() == 1 else [Jet(w), Power(Jet(w), MINUS_ONE)]
    found = [ReductionRecord(model, chart, reduce_equations(model, chart, slope), slope) for slope in slopes]

    def cost(reduction: ReductionRecord) -> tuple[bool, int]:
        """Prefer ``y'`` to ``1/y'``, then the shorter equations."""
        below = [n.base for n in walk(reduction.invariants()[w]) if isinstance(n, Power) and n.exponent == MINUS_ONE]
        divides = any(isinstance(node, Jet) and node.variables for tree in below for node in walk(tree))
        return divides, sum(len(to_text(tree)) for tree in reduction.reduced.equations)

    return min(found, key=cost)


def _substituted(chart: Chart, values: Mapping[str, Tree]) -> Chart:
    old, *branches = (simplified_at(trees, values) for trees in (chart.old, *chart.branches))
    return replace(chart, old=old, branches=tuple(branches))


def _new_unknowns(reduced: Reduced, name: str) -> Iterator[tuple[Tree, Tree]]:
    """Yield ``w`` in terms of a power or an exponential of it that the equations hold, and the inverse."""
    w = symbol(name)
    for part in distinct(part for tree in reduced.equations for part in parts(to_symbolic(tree))):
        base, exponent = as_power(part)
        if head(part) == "exp" and (rate := linear_slope(part.operands()[0], w)) is not None:
            for k in (rate, -rate):
                yield from_symbolic(w.log() / k), from_symbolic((k * w).exp())
        elif same(base, w) and as_integer(exponent) is None and not exponent.has(w):
            number = as_rational(exponent)
            whole = number.floor() if number is not None else total(t for t in terms(exponent) if t.is_numeric())
            for shift in (0, -1, -2, 1) if number is not None else (0,):
                for k in (exponent - whole + shift, whole - shift - exponent):
                    yield from_symbolic(w ** tidy(1 / k)), from_symbolic(w**k)


def _polynomial_if_shorter(model: Model, chart: Chart, reduced: Reduced) -> tuple[Chart, Reduced]:
    """Take a power or an exponential as the unknown if that makes the equations polynomial and shorter."""

    def length(pair: tuple[Chart, Reduced]) -> int:
        return sum(1 for tree in pair[1].equations for _ in walk(tree))

    if not chart.branches:
        return chart, reduced
    for name in chart.unknowns:
        options = [(chart, reduced)]
        for value, inverse in islice(dict.fromkeys(_new_unknowns(reduced, name)), 8):
            if not names_in([value]).isdisjoint({*chart.similarity, *chart.unknowns} - {name}):
                continue
            invariant = with_values(inverse, {name: chart.invariants[name]})
            other = replace(_substituted(chart, {name: value}), invariants=chart.invariants | {name: invariant})
            try:
                shorter = reduce_equations(model, other)
            except UnsupportedError:
                continue
            if next(_new_unknowns(shorter, name), None) is None:
                options.append((other, shorter))
        chart, reduced = min(options, key=length)
    return chart, reduced


def by_chart(model: Model, chart: Chart) -> ReductionRecord:
    chart, reduced = _polynomial_if_shorter(model, chart, reduce_equations(model, chart))
    return ReductionRecord(model, *_without_algebraic(model, chart, reduced))


def by_field(model: Model, field: PointField, chart: Chart, taken: Collection[str]) -> ReductionRecord:
    """Without a time, nothing says whether ``x/y^k`` or ``y/x^(1/k)`` is better, so the shorter equations decide."""
    found = [by_chart(model, chart)]
    moving = [x for x in model.independent if x in dict(field.terms())]
    if "t" not in moving and moving[1:] and not names_in(found[0].reduced.equations).isdisjoint(chart.similarity):
        with suppress(UnsupportedError):
            others = islice(orbit_charts(field, taken, False, True), 1)
            found += [
                by_chart(model, other) for other in others if other != chart and is_projectable(other, model.dependent)
            ]
    return min(found, key=lambda reduction: sum(1 for tree in reduction.reduced.equations for _ in walk(tree)))


def _without_algebraic(model: Model, chart: Chart, reduced: Reduced) -> tuple[Chart, Reduced]:
    """Use equations without derivatives to drop unknowns, since a differential system holds no such equation."""
    if len(chart.unknowns) < 2 or not chart.branches:
        return chart, reduced
    for tree in reduced.equations:
        if any(isinstance(node, Jet) and node.variables for node in walk(tree)):
            continue
        equation = to_symbolic(tree)
        for name in reversed(chart.unknowns):
            slope = linear_slope(equation, symbol(name))
            if slope is None or not names_in([from_symbolic(slope)]).isdisjoint(chart.unknowns):
                continue
            value = {name: from_symbolic(tidy(-equation.subs({symbol(name): ZERO}) / slope))}
            unknowns = tuple(other for other in chart.unknowns if other != name)
            invariants = {other: chart.invariants[other] for other in unknowns}
            chart = replace(_substituted(chart, value), unknowns=unknowns, invariants=invariants)
            smaller = reduce_equations(model, chart)
            assumed = tuple(dict.fromkeys((*reduced.assumed, *smaller.assumed)))
            return _without_algebraic(model, chart, replace(smaller, assumed=assumed))
    return chart, reduced


def reduce_system(system: SystemBase, field: PointField) -> Reduction:
    """Return the reduction by a symmetry."""
    model = model_of(system)
    taken = names_of(model, field)
    require_reducing(system, field)
    if len(model.independent) == 1:
        return Reduction(type(system), lower_order(model, field, taken, True))
    chart = next(orbit_charts(field, taken, True), None)
    if chart is None:
        raise UnsupportedError("the invariants of the field could not be inverted; try invariant_solutions")
    reduction = by_field(model, field, chart, taken)
    if (obstruction := reduction.reduced.obstruction) is not None:
        raise InputError(f"{field} has no invariant solutions: they would need {to_text(obstruction)} = 0")
    return Reduction(type(system), reduction)


def read_ansatz(ansatz: Any, unknowns: Collection[str], scope: Scope, is_complex: bool = False) -> dict[str, Tree]:
    if not isinstance(ansatz, Mapping) and len(unknowns) == 1:
        ansatz = dict.fromkeys(unknowns, ansatz)
    if not isinstance(ansatz, Mapping) or sorted(map(variable_name, ansatz)) != sorted(unknowns):
        raise InputError(f"an ansatz is a dictionary with a formula for each of {', '.join(unknowns)}")
    return {variable_name(key): read_formula(value, scope, is_complex=is_complex) for key, value in ansatz.items()}


def _chart_of_ansatz(model: Model, ansatz: Any, similarity: Any) -> Chart:
    if not isinstance(similarity, Mapping) or not 0 < len(similarity) <= len(model.independent):
        raise InputError('expected a dictionary of similarity variables, such as {"z": "x - c*t"}')
    variables = {variable_name(key): read_formula(value, model.scope()) for key, value in similarity.items()}
    if clash := [name for name in variables if name in model.space.names()]:
        raise InputError(f"the name {clash[0]} is in use; give the similarity variable another")
    given = read_ansatz(ansatz, model.dependent, Scope((*model.independent, *variables)))
    if not all_names([*given.values(), *variables.values()]).isdisjoint(model.dependent):
        raise InputError("an ansatz and its similarity variables cannot hold a dependent variable")
    definitions = expressions_of(variables)
    unknowns: set[str] = set()

    def rule(node: Tree) -> Tree:
        if not isinstance(node, Arbitrary) or node.name in model.space.names():
            return node
        arguments = [to_symbolic(argument).subs(definitions) for argument in node.arguments]
        if len(arguments) != len(variables) or not all(
            vanishes(a - z) for a, z in zip(arguments, definitions.values())
        ):
            return node
        if any(node.orders):
            raise InputError(f"an ansatz cannot hold a derivative of {node.name}")
        unknowns.add(node.name)
        return Name(node.name)

    branch = {name: rewritten(given[name], rule) for name in model.dependent}
    if not unknowns:
        raise InputError(f"the ansatz holds no new function of {', '.join(variables)}")
    found = inverse_of(definitions, [symbol(name) for name in model.independent])
    if found is None:
        raise UnsupportedError("the similarity variables are dependent, or could not be solved for the old variables")
    old = trees_of(found[0])
    old |= {name: with_values(tree, old) for name, tree in branch.items()}
    return Chart(variables, tuple(sorted(unknowns)), {}, tuple(map(str, found[1])), old, (branch,))


def reduce_by_ansatz(system: SystemBase, ansatz: Any, similarity: Any) -> Reduction:
    """Return the reduction by a given ansatz, or refuse one from which the old variables do not drop out."""
    model = model_of(system)
    chart = _chart_of_ansatz(model, ansatz, similarity)
    reduced = reduce_equations(model, chart)
    if reduced.obstruction is not None:
        raise InputError(f"no solution has this form: it would need {to_text(reduced.obstruction)} = 0")
    if len(reduced.equations) > max(len(model.equations), len(chart.unknowns)):
        needed = ", ".join(f"{to_text(tree)} = 0" for tree in reduced.equations)
        raise InputError(f"this is no reduction: {', '.join(chart.along)} drops out only if {needed}")
    return Reduction(type(system), ReductionRecord(model, chart, reduced))
