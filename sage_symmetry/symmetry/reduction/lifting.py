"""Carrying solutions of a reduced system back to the old variables."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress

from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ZERO,
    as_integer,
    as_power,
    factors,
    has_imaginary_unit,
    has_integral,
    head,
    is_rational_in,
    is_sum,
    parts,
    product,
    rebuild,
    same,
    size,
    substitute,
    terms,
    total,
)
from sage_symmetry.closed_forms.quadrature import integral
from sage_symmetry.closed_forms.simplify import exponential, merge_powers, reduced, tidy, vanishes
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.operations import add, all_names, names_in, negate, rewritten, walk, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, sage_function, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Integral, Jet, Name, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.model import Model
from sage_symmetry.solutions.assembly import simplest_nonzero
from sage_symmetry.solutions.check import Equations, Verdict, check, divisors_on
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.symmetry.reduction.coordinates import Chart, is_projectable, numbered, plain_variables, solve_in_turn

_MAX_TIDIED = 160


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


def _tidied(expression: Expression) -> Expression:
    """Tidy from the inside out, and keep the form as written unless another is shorter."""

    def rule(part: Expression) -> Expression | None:
        if part.operator() is None or part.operator() is tuple or head(part) in ("integrate", "hypergeometric"):
            return None
        if not part.variables() and not any(map(head, parts(part))):
            return reduced(part)
        logarithmic = head(part) in ("exp", "tanh") and any(head(inner) == "log" for inner in parts(part))
        if logarithmic and head(part) == "tanh":
            growth = exponential(2 * part.operands()[0])
            return (growth - 1) / (growth + 1)
        if logarithmic and head(power := exponential(part.operands()[0])) != "exp":
            return merge_powers(power)
        if all(is_rational_in(part, x) for x in part.variables()) and size(part) <= 4 * _MAX_TIDIED:
            return tidy(part)
        if is_sum(part):
            part = total(rebuild(term, rule) for term in terms(part))
        elif len(factors(part)) > 1:
            part = merge_powers(product(rebuild(factor, rule) for factor in factors(part)))
        elif head(part) in ("exp", "log") or not head(part):
            part = part.operator()(*(rebuild(operand, rule) for operand in part.operands()))
        else:
            return None
        plain = all(head(inner) in ("", "exp", "log") for inner in parts(part))
        return tidy(part) if plain and size(part) <= _MAX_TIDIED and as_power(part)[1].is_numeric() else part

    return rebuild(rebuild(expression, rule), _joined_surds)


def _joined_surds(part: Expression) -> Expression | None:
    """Write ``sqrt(2)*sqrt(3)`` as ``sqrt(6)``, and ``cos(x)*tan(x)`` as ``sin(x)``."""
    for tangent in (f for f in factors(part) if head(f) in ("tan", "tanh")):
        cosine, sine = (sage_function(name + head(tangent)[3:])(tangent.operands()[0]) for name in ("cos", "sin"))
        if any(same(f, cosine) for f in factors(part)):
            return rebuild(part / tangent / cosine * sine, _joined_surds)
    surds = [f for f in factors(part) if (as_integer(as_power(f)[0]) or 0) > 1 and same(as_power(f)[1], HALF)]
    if len(surds) < 2:
        return None
    rest = (rebuild(f, _joined_surds) for f in factors(part) if not any(same(f, surd) for surd in surds))
    return product(rest) * product(as_power(surd)[0] for surd in surds) ** HALF


def written(tree: Tree) -> Tree:
    """Return a tidy form of a formula. A pole raises ``ZeroDivisionError``."""
    try:
        expression = to_symbolic(tree)
    except (ValueError, RuntimeError) as error:
        raise ZeroDivisionError from error
    if any(part.is_infinity() for part in parts(expression)):
        raise ZeroDivisionError
    try:
        return from_symbolic(expression if has_integral(expression) else _tidied(expression))
    except InputError as error:
        raise ZeroDivisionError from error
    except DEAD_ENDS:
        return from_symbolic(expression)


def without_idle_names(tree: Tree, variables: Sequence[str]) -> Tree:
    """A quotient with complex coefficients can be constant without cancelling as written."""
    expression = to_symbolic(tree)
    if not has_imaginary_unit(expression) or has_integral(expression) or size(expression) > _MAX_TIDIED:
        return tree
    for name in (x for x in map(symbol, variables) if expression.has(x)):
        with suppress(*DEAD_ENDS):
            if vanishes(expression.diff(name)):
                expression = reduced(substitute(expression, {name: ZERO}))
                tree = from_symbolic(expression)
    return tree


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
    primitive = integral(to_symbolic(written(value)), symbol(z), thorough=False) + symbol(constant)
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
    invariants = {name: written(back(tree)) for name, tree in solution.invariants.items()}
    invariants = {name: tree for name, tree in (chart.similarity | invariants).items() if name in used}
    nonzero = [written(back(tree)) for tree in solution.nonzero]
    base = solution.replace(variables=model.independent, invariants=invariants, nonzero=nonzero)
    if projectable and chart.branches:
        found = []
        for branch in chart.branches:
            try:
                formulas = {u: written(with_values(tree, chart.similarity | values)) for u, tree in branch.items()}
                found.append(base.replace(formulas=formulas))
            except ZeroDivisionError:
                continue
        return found
    relations = [written(add([tree, negate(values[name])])) for name, tree in chart.invariants.items()]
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
                formulas = {str(u): written(from_symbolic(values[u])) for u in dependent}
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
