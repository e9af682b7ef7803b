"""A finished case of the solver as a solution, substituted back into the equations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

from sage_symmetry.elimination.chain import initial_and_separant
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.operations import children, functions_in, names_in, rewritten, walk
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Arbitrary, Jet, Name, Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly, factors, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import may_vanish
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import QuotientSubstitution
from sage_symmetry.rings.element import value_in
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.solutions.check import Equations, Verdict, check
from sage_symmetry.solutions.constants import with_tidy_constants
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.simplify import Writer, length
from sage_symmetry.solvers.steps.composition import applied, singular_parts, written
from sage_symmetry.solvers.steps.state import SolvingState


@dataclass
class Problem:
    """The equations and inequations as they were given."""

    space: Space
    equations: list[Poly]
    nonzero: list[Poly]
    parameters: tuple[str, ...]
    functions: tuple[str, ...]

    @staticmethod
    def of(ring: Any, equations: Iterable[Any], nonzero: Iterable[Any]) -> Problem:
        space = presentation(ring).new_space()
        # Unlike elimination, the solver can do with unknowns inside functions.
        zero, others = ([value_in(p, space) for p in polys] for polys in (equations, nonzero))
        defined = [value.den for value in zero + others if not value.den.is_one()]
        functions = sorted({atom.name for atom in space.atoms if atom.kind == Kind.ARBITRARY})
        return Problem(
            space,
            [p.num for p in zero],
            [p.num for p in others] + defined,
            presentation(ring).parameters,
            (*functions,),
        )

    def unsolved(self) -> SolutionRecord:
        space, exporter = self.space, Exporter(self.space)
        return SolutionRecord(
            {name: applied(name, own) for name, own in space.unknowns.items()},
            space.variables,
            functions=space.unknowns,
            nonzero=simplest_nonzero(space.variables, [written(space, Rational(p)) for p in self.nonzero]),
            remaining=[exporter.collected(Rational(p)) for p in self.equations if p],
        )


def simplest_nonzero(variables: Iterable[str], trees: Iterable[Tree]) -> list[Tree]:
    """Return the factors that could vanish, without those that others keep from it."""
    space = Space(variables)
    exporter = Exporter(space)
    numerators = [evaluate(space, tree).num for tree in dict.fromkeys(trees)]
    found: dict[Poly, None] = {}
    while numerators:
        for factor, _ in factors(space.lift(numerators.pop())):
            atom = space.atoms[slots(factor)[0]]
            if factor.is_monomial() and atom.name == "root":
                numerators.append(atom.arguments[0].num)
            elif may_vanish(space, factor, lambda slot: space.atoms[slot].kind == Kind.VARIABLE):
                found[space.lift(factor)] = None

    def is_safe(p: Poly) -> bool:
        return all(f in found or not may_vanish(space, f, lambda slot: False) for f, _ in factors(space.lift(p)))

    def follows(p: Poly) -> bool:
        moving = {slot for slot in slots(p) if space.atoms[slot].variables}
        plain = all(space.atoms[slot].kind == Kind.VARIABLE for slot in moving)
        return bool(moving) and plain and any(map(is_safe, split(p, moving).values()))

    kept = [exporter.tree(Rational(exporter.tidy(p))) for p in found if not follows(p)]
    return sorted(kept, key=lambda tree: (length(tree), to_text(tree)))


def _inequations_on(problem: Problem, formulas: Mapping[str, Tree]) -> list[Tree] | None:
    """Return the problem's inequations on the family, or ``None`` if one fails throughout."""
    if not problem.nonzero:
        return []
    space = Space(problem.space.variables)
    into = QuotientSubstitution(problem.space, space, {name: evaluate(space, tree) for name, tree in formulas.items()})
    images = [into.of_poly(p).num for p in problem.nonzero]
    return None if any(map(space.vanishes, images)) else [written(space, Rational(p)) for p in images]


def solution_of(problem: Problem, leaf: SolvingState) -> SolutionRecord | None:
    """Return the solution of a case. If it cannot be confirmed, the whole problem takes its place, unsolved."""
    leaf = leaf.copy()
    space, variables = leaf.space, problem.space.variables
    bound = [*leaf.all_equations(), *(value.num for value in leaf.implicit.values()), *_needed_nonzero(leaf)]
    busy = {space.atoms[slot].name for p in bound for slot in space.closure(slots(p))} | names_in(
        leaf.invariants.values()
    )
    constants = sorted(names_in(leaf.formulas.values()) - {*variables, *problem.parameters} - busy, key=_by_age)
    writer = Writer(variables, constants)
    plain = {name: writer(tree) for name, tree in leaf.formulas.items()}
    equations = Equations(problem.space, [Rational(p) for p in problem.equations], problem.nonzero)
    verdict = Verdict.UNDECIDED
    for formulas in (with_tidy_constants(plain, constants, writer), plain, leaf.formulas):
        try:
            nonzero = _inequations_on(problem, formulas)
            if nonzero is None:
                return None
            solution = _assembled(problem, leaf, formulas, nonzero)
        except (InputError, UnsupportedError, ZeroDivisionError):
            continue
        if (verdict := check(equations, solution)) is Verdict.HOLDS:
            return solution
    return None if verdict is Verdict.UNDEFINED else problem.unsolved()


def _needed_nonzero(leaf: SolvingState) -> list[Poly]:
    """Unless elimination left something undecided, the other inequations only kept the case apart from its siblings."""
    if leaf.held or leaf.is_open or leaf.implicit:
        return [*leaf.nonzero, *leaf.unfactored]
    return [q for leader, p in leaf.chain.elements.items() for q in initial_and_separant(p, leader)]


def _by_age(name: str) -> tuple[int, str]:
    return len(name), name


def _assembled(
    problem: Problem, leaf: SolvingState, formulas: Mapping[str, Tree], nonzero: list[Tree]
) -> SolutionRecord:
    space = leaf.space
    exporter = Exporter(space, leaf.chain.rank)
    equations = [p for p in leaf.all_equations() if leaf.unknowns_in(p).isdisjoint(leaf.implicit)]
    remaining = [exporter.equation(p) for p in equations if leaf.jets(p)]
    remaining += [exporter.tree(value) for value in leaf.implicit.values()]
    conditions = [exporter.tree(Rational(exporter.tidy(p))) for p in equations if not leaf.jets(p)]
    conditions = [*_fixed_parameters(problem, formulas), *map(leaf.in_original_variables, conditions)]
    nonzero += [leaf.in_original_variables(written(space, Rational(p))) for p in _needed_nonzero(leaf)]
    # A denominator with a variable in it speaks for itself.
    below = [part for tree in formulas.values() for part in singular_parts(tree, branches=False)]
    nonzero += [part for part in below if names_in([part]).isdisjoint(problem.space.variables)]
    values = {name: formulas[name] for name in problem.space.unknowns}
    used = functions_in(values.values()) | {n.name for tree in remaining for n in walk(tree) if isinstance(n, Jet)}
    functions = {name: own for name, own in {**leaf.retired, **space.unknowns}.items() if name in used}
    new_variables = names_in(remaining).union(*functions.values())
    draft = SolutionRecord(
        values,
        problem.space.variables,
        functions=functions,
        invariants={name: tree for name, tree in leaf.invariants.items() if name in new_variables},
        conditions=conditions,
        nonzero=nonzero,
        remaining=remaining,
        values={name: formulas[name] for name in problem.parameters if formulas[name] != Name(name)},
        is_residual=leaf.is_residual and bool(remaining),
    )
    return _named(problem, draft)


def _fixed_parameters(problem: Problem, formulas: Mapping[str, Tree]) -> Iterator[Tree]:
    space = Space(problem.space.variables)
    exporter = Exporter(space)
    for name in problem.parameters:
        if difference := space.value(space.symbol(name)) - evaluate(space, formulas[name]):
            yield exporter.tree(Rational(exporter.tidy(difference.num)))


def _named(problem: Problem, draft: SolutionRecord) -> SolutionRecord:
    """Give the constants, functions and variables their names, in the order in which they are read."""
    taken = problem.space.names() | set(problem.parameters)
    essential = [*draft.formulas.values(), *draft.remaining, *draft.invariants.values(), *draft.conditions]
    words = [word for tree in essential for word in _in_reading_order(tree)]

    def names(stem: str, old: Iterable[str], bare: bool) -> dict[str, str]:
        old = list(dict.fromkeys(old))
        options = chain([stem] if bare and len(old) == 1 else [], (f"{stem}{index}" for index in count(1)))
        return dict(zip(old, (name for name in options if name not in taken)))

    constants = names("C", (w for w in words if w not in {*taken, *draft.functions, *draft.invariants}), False)
    renaming = names("F", (w for w in words if w in draft.functions and w not in taken), True)
    renaming |= constants | names("z", draft.invariants, True)
    known = {*taken, *renaming}
    order = sorted(draft.functions, key=lambda name: words.index(name) if name in words else len(words))
    named = draft.replace(
        constants=constants,
        functions={name: draft.functions[name] for name in order},
        nonzero=[tree for tree in draft.nonzero if names_in([tree]) | functions_in([tree]) <= known],
    ).renamed(renaming)
    writer = Writer(named.variables, list(named.constants))
    return named.replace(
        formulas={name: rewritten(tree, writer.ordered) for name, tree in named.formulas.items()},
        invariants={name: writer(tree) for name, tree in named.invariants.items()},
        nonzero=simplest_nonzero(named.variables, named.nonzero),
    )


def _in_reading_order(tree: Tree) -> list[str]:
    return [node.name for node in _left_to_right(tree) if isinstance(node, Name | Jet | Arbitrary)]


def _left_to_right(tree: Tree) -> Iterator[Tree]:
    yield tree
    for child in children(tree):
        yield from _left_to_right(child)
