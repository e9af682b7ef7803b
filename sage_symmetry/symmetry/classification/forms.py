"""Solving the conditions of a classification for the functions and parameters."""

from __future__ import annotations

from collections.abc import Iterable
from math import prod
from typing import Any

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import without_included
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.jets.manifold import doubtful_factors
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import may_vanish
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.rings.component import Component
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.driver import run
from sage_symmetry.solutions.solution import Solution, SolutionRecord, record_of
from sage_symmetry.solutions.solving import solve_component
from sage_symmetry.solvers.linearisation import linearised
from sage_symmetry.symmetry.classification.conditions import as_one
from sage_symmetry.symmetry.classification.members import Form, at_member, read_member, with_nonzero
from sage_symmetry.symmetry.classification.rows import TableRow
from sage_symmetry.symmetry.classification.sign_cases import Bound


def _easier_cases(leaf: Branch) -> list[Branch]:
    """Replace the lowest nonlinear ODE of order three or more by linear ones, where that is possible."""
    space = leaf.space
    for leader in leaf.chain.leaders():
        atom = space.atoms[leader]
        jets = [slot for slot in slots(leaf.chain.elements[leader]) if space.atoms[slot].kind == Kind.JET]
        if len(atom.orders) == 1 and atom.orders[0] > 2 and len(jets) > 1 and (cases := linearised(leaf, atom.name)):
            found = run(cases)
            return [leaf] if any(case.is_open for case in found) else without_included(found)
    return [leaf]


def solved_forms(model: Model, leaf: Branch) -> list[Form]:
    ring = ring_of(leaf.space, leaf.chain.ranking)
    solutions: list[Any] = [s for case in _easier_cases(leaf) for s in solve_component(Component(ring, case))]
    return [
        Form(model, {**record_of(solution).shown(), **record_of(solution).values}, solution) for solution in solutions
    ]


def unsolved_form(model: Model, leaf: Branch) -> Form:
    """Return the form that only repeats the equations of a leaf."""
    space = leaf.space
    remaining = [Exporter(space).equation(p) for p in leaf.equations()]
    record = SolutionRecord({}, space.variables, functions=dict(space.unknowns), remaining=remaining)
    return Form(model, {}, Solution(record))


def _not_all_zero(model: Model, space: Space, polys: list[Poly]) -> list[Poly]:
    """Return factors that are all nonzero exactly if one of the polynomials is."""
    factored = [doubtful_factors(space, p) for p in polys if not space.vanishes(p)]
    if not factored:
        return [space.ring.zero()]
    common = [factor for factor in factored[0] if all(factor in others for others in factored)]
    rests = [[factor for factor in factors if factor not in common] for factors in factored]
    if not all(rests):
        return common
    return [*common, as_one(model, space, list(dict.fromkeys(prod(rest[1:], start=rest[0]) for rest in rests)))]


def restricted(model: Model, form: Form, row: TableRow, bounds: Iterable[Bound]) -> Form:
    """Return the form with the inequations under which it is defined and lies in the row."""
    member = read_member(model, form)
    source = row.space.copy()
    walls = [(evaluate(source, bound.formula).num,) for bound in bounds if bound.is_strict]
    move = at_member(member, source)
    space = move.target
    formulas = list(member.values.values())
    inner = space.closure(slot for value in formulas for slot in value.slots())
    formulas += [argument for slot in inner for argument in space.atoms[slot].arguments]
    found = [factor for value in formulas for factor in doubtful_factors(space, value.den)]
    for inequation in row.inequations + walls:
        values = [move.of_poly(p) for p in inequation]
        found += _not_all_zero(model, space, [value.num for value in values])
        found += [factor for value in values for factor in doubtful_factors(space, value.den)]
    constant = [p for p in found if not space.variables_of(p)]

    def is_needed(p: Poly) -> bool:
        return p in constant or may_vanish(space, p, lambda slot: space.atoms[slot].kind != Kind.PARAMETER, constant)

    exporter = Exporter(space)
    trees = {exporter.tree(Rational(exporter.tidy(p))) for p in found if is_needed(p)}
    return with_nonzero(form, sorted(trees, key=lambda tree: (len(to_text(tree)), to_text(tree))))
