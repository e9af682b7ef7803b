"""Carrying solutions of a reduced system back to the old variables."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

from sage_symmetry.closed_forms.quadrature import integral
from sage_symmetry.closed_forms.simplify import vanishes
from sage_symmetry.formulas.operations import add, all_names, names_in, negate, rewritten, walk, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Integral, Jet, Name, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.model import Model
from sage_symmetry.solutions.assembly import simplest_nonzero
from sage_symmetry.solutions.check import Equations, Verdict, check, divisors_on
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.simplify import simplified
from sage_symmetry.symmetry.reduction.coordinates import Chart, is_projectable, numbered, plain_variables, solve_in_turn


def applied(name: str, variables: Sequence[str]) -> Tree:
    return Arbitrary(name, tuple(map(Name, variables)), (0,) * len(variables))


def as_jets(tree: Tree, functions: Mapping[str, tuple[str, ...]]) -> Tree:
    """Write the functions, at their own variables or bare, as the unknowns of an equation."""

    def rule(node: Tree) -> Tree:
        if isinstance(node, Name) and node.name in functions:
            return Jet(node.name)
        if isinstance(node, Arbitrary) and node.arguments == tuple(map(Name, functions.get(node.name, ()))):
            return Jet(node.name, tuple(x for x, order in zip(functions[node.name], node.orders) for _ in range(order)))
        return node

    return rewritten(tree, rule)


def unsolved(
    variables: Sequence[str], unknowns: Sequence[str], equations: Iterable[Tree], nonzero: Iterable[Tree] = ()
) -> SolutionRecord:
    """Return the family of all solutions of the equations."""
    functions = dict.fromkeys(unknowns, tuple(variables))
    formulas = {name: applied(name, variables) for name in unknowns}
    remaining = [as_jets(tree, functions) for tree in equations]
    return SolutionRecord(formulas, variables, functions=functions, remaining=remaining, nonzero=list(nonzero))


def integrated(solution: SolutionRecord, chart: Chart, slope: Tree, taken: Collection[str]) -> SolutionRecord:
    """For an ODE, add the canonical parameter, which is the integral of the slope."""
    (z,), (time,) = chart.similarity, chart.along
    if isinstance(slope, Jet) and slope.variables:
        return solution.replace(formulas={**solution.formulas, time: solution.formulas[slope.name]})
    value = with_values(rewritten(slope, lambda n: Name(n.name) if isinstance(n, Jet) else n), solution.formulas)
    if solution.functions:
        equation = add([Jet(time, (z,)), negate(as_jets(value, solution.functions))])
        return solution.replace(
            formulas={**solution.formulas, time: applied(time, [z])},
            functions={**solution.functions, time: (z,)},
            remaining=[*solution.remaining, equation],
        )
    constant = next(numbered("C", {*taken, *all_names(solution.all_trees())}))
    primitive = integral(to_symbolic(simplified(value)), symbol(z), thorough=False) + symbol(constant)
    formulas = {**solution.formulas, time: from_symbolic(primitive)}
    return solution.replace(formulas=formulas, constants=[*solution.constants, constant])


def _without_integrals(solution: SolutionRecord, renamed: Mapping[str, str], taken: Collection[str]) -> SolutionRecord:
    """An integral over a similarity variable cannot be written in the old ones, so it becomes a function."""
    functions, remaining = dict(solution.functions), list(solution.remaining)
    names = numbered("F", {*taken, *functions, *all_names(solution.all_trees())})
    known: dict[Tree, Tree] = {}

    def rule(node: Tree) -> Tree:
        if not isinstance(node, Integral) or node.variable in renamed:
            return node
        if node not in known:
            name = next(names)
            functions[name] = tuple(solution.variables)
            remaining.append(add([Jet(name, (node.variable,)), negate(as_jets(node.integrand, functions))]))
            known[node] = applied(name, solution.variables)
        return known[node]

    formulas = {name: rewritten(tree, rule) for name, tree in solution.formulas.items()}
    return solution.replace(formulas=formulas, functions=functions, remaining=remaining)


def lift(model: Model, chart: Chart, solution: SolutionRecord, taken: Collection[str]) -> list[SolutionRecord]:
    """Return the unchecked solutions of the old system that a solution of the reduced one stands for."""
    projectable = is_projectable(chart, model.dependent)
    renamed = plain_variables(chart) if projectable else {}
    solution = _without_integrals(solution, renamed, taken)

    def back(tree: Tree) -> Tree:
        moved = with_values(tree, chart.similarity)
        return rewritten(
            moved,
            lambda n: Integral(n.integrand, renamed.get(n.variable, n.variable)) if isinstance(n, Integral) else n,
        )

    values = {name: back(tree) for name, tree in solution.formulas.items()}
    used = names_in(solution.remaining).union(*solution.functions.values())
    invariants = {name: simplified(back(tree)) for name, tree in solution.invariants.items()}
    invariants = {name: tree for name, tree in (chart.similarity | invariants).items() if name in used}
    nonzero = [simplified(back(tree)) for tree in solution.nonzero]
    base = solution.replace(variables=model.independent, invariants=invariants, nonzero=nonzero)
    if projectable and chart.branches:
        found = []
        for branch in chart.branches:
            try:
                formulas = {u: simplified(with_values(tree, chart.similarity | values)) for u, tree in branch.items()}
                found.append(base.replace(formulas=formulas))
            except ZeroDivisionError:
                continue
        return found
    relations = [simplified(add([tree, negate(values[name])])) for name, tree in chart.invariants.items()]
    return implicit(model, relations, base)


def implicit(model: Model, relations: Sequence[Tree], base: SolutionRecord) -> list[SolutionRecord]:
    """Return the solutions on which the relations between the old variables hold, explicitly if that can be checked."""
    equations, dependent = [to_symbolic(tree) for tree in relations], [symbol(name) for name in model.dependent]
    inside = [node for tree in relations for node in walk(tree) if isinstance(node, Arbitrary | Integral)]
    # A relation without an unknown would fix an independent variable.
    if not all(any(e.has(u) and not vanishes(e.diff(u)) for u in dependent) for e in equations):
        return []
    if all_names(inside).isdisjoint(model.dependent) and not any(isinstance(node, Integral) for node in inside):
        found = []
        for values in solve_in_turn(equations, dependent):
            try:
                formulas = {str(u): simplified(from_symbolic(values[u])) for u in dependent}
                found.append(base.replace(formulas=formulas))
            except ZeroDivisionError:
                continue
        # Roots are guessed, and some belong to another branch of the relations.
        graph = _graph(model, relations)
        verdicts = [check(graph, solution) for solution in found]
        if Verdict.HOLDS in verdicts and Verdict.UNDECIDED not in verdicts:
            return [solution for solution, verdict in zip(found, verdicts) if verdict is Verdict.HOLDS]
    whole = unsolved(model.independent, model.dependent, relations)
    functions, remaining = whole.functions | base.functions, [*whole.remaining, *base.remaining]
    return [base.replace(formulas=whole.formulas, functions=functions, remaining=remaining)]


def _graph(model: Model, relations: Sequence[Tree]) -> Equations:
    """Return the system, or for an image under a group, which belongs to none, the relations that define it."""
    return equations_of(model if model.equations else Model.from_trees(model.independent, model.dependent, relations))


def equations_of(model: Model) -> Equations:
    return Equations(model.space, model.equations, model.nonzero, model.given, model.given_nonzero)


def with_notes(model: Model, solution: SolutionRecord) -> SolutionRecord:
    """Let a checked solution say what it rests on: a region, and constants that keep it off the system's poles."""
    if solution.constants and not solution.functions:
        divisors = simplest_nonzero(model.independent, divisors_on(equations_of(model), solution))
        needed = [tree for tree in divisors if not names_in([tree]).isdisjoint(solution.constants)]
        known = simplest_nonzero(model.independent, solution.nonzero) if needed else []
        solution = solution.replace(nonzero=[*solution.nonzero, *(tree for tree in needed if tree not in known)])
    # Plain numbers were checked with their own signs.
    return solution.replace(notes=notes(model) if all_names(solution.all_trees()) else ())


def verdict(model: Model, solution: SolutionRecord) -> Verdict:
    """Check a solution against a system."""
    return check(equations_of(model), solution)
