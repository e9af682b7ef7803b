"""
The one check that a solution passes before it leaves the package, in the form in which it is printed.

Explicit formulas are substituted. An implicit solution, or one with remaining equations or conditions, is substituted
and reduced by those equations and their derivatives.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: from sage_symmetry.solutions.check import Equations, check
    sage: from sage_symmetry.solutions.solution import record_of
    sage: model = DifferentialSystem("u_t = u_xx + u^2")._model
    sage: family = DifferentialSystem("u_t = u_xx + u^2").invariant_solutions({"x": "x", "t": "2*t", "u": "-2*u"})[-1]
    sage: family.is_explicit(), check(Equations(model.space, model.equations), record_of(family))
    (False, <Verdict.HOLDS: 1>)
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.operations import all_names, names_in, walk, with_values
from sage_symmetry.formulas.tree import Call, Name, Number, Power, Tree
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.evaluation import UndefinedError, evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.solution_check import solves
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import QuotientSubstitution
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.solutions.modulo import FamilySpace, Inconsistent, Relations
from sage_symmetry.solutions.record import SolutionRecord

# The allowance for reducing by remaining equations. A candidate that is no solution may use all of it.
_REDUCTION_WORK = 6 * MILLION


class Verdict(Enum):
    HOLDS = auto()
    # It lies on a pole, breaks an inequation, or is no function of the independent variables.
    UNDEFINED = auto()
    REFUTED = auto()
    UNDECIDED = auto()


@dataclass(frozen=True, eq=False)
class Equations:
    """What a solution must satisfy. ``given`` and ``given_nonzero`` keep the signs and denominators as written."""

    space: Space
    zero: Sequence[Rational]
    nonzero: Sequence[Poly] = ()
    given: Sequence[Tree] = ()
    given_nonzero: Sequence[Tree] = ()


def _singular_parts(trees: Iterable[Tree]) -> list[Tree]:
    """Return the denominators and the arguments of logarithms."""
    found = []
    for node in (node for tree in trees for node in walk(tree)):
        if isinstance(node, Power) and isinstance(node.exponent, Number) and node.exponent.value < 0:
            found.append(node.base)
        elif isinstance(node, Call) and node.name == "log":
            found.append(node.arguments[0])
    return [part for part in dict.fromkeys(found) if all_names([part])]


def _solved_conditions(solution: SolutionRecord) -> tuple[dict[str, Tree], list[Tree]]:
    """Return the values that the conditions give to parameters or constants, and the other conditions."""
    values = dict(solution.values)
    unsolved: list[Tree] = []
    space = Space(solution.variables)
    for condition in solution.conditions:
        p = evaluate(space, with_values(condition, values)).num
        inside = {
            inner for slot in slots(p) if space.atoms[slot].kind > Kind.JET for inner in space.atoms[slot].support
        }
        linear = [
            slot
            for slot in slots(p)
            if space.atoms[slot].kind == Kind.PARAMETER and slot not in inside and degree(p, slot) == 1
        ]
        free = [slot for slot in linear if coefficients(p, slot)[1].is_constant()]
        if free and not space.variables_of(p):
            rest, slope = coefficients(p, free[0])
            root = {space.atoms[free[0]].name: to_tree(space, Rational.of(-rest, slope))}
            values = {name: with_values(tree, root) for name, tree in values.items()} | root
        elif p:
            unsolved.append(condition)
    return values, unsolved


class _Substituted:
    """The equations on a family, in a space that has the jets of its bound functions."""

    def __init__(self, equations: Equations, solution: SolutionRecord) -> None:
        self.equations, self.solution, self._source = equations, solution, equations.space.copy()
        values, conditions = _solved_conditions(solution)
        bound = all_names(solution.remaining)
        functions = {
            name: own for name, own in solution.functions.items() if name in bound or name in solution.formulas
        }
        formulas = {name: with_values(tree, values) for name, tree in solution.formulas.items()}
        self._known = values | {name: tree for name, tree in formulas.items() if name not in functions}
        self.family = FamilySpace(
            solution.variables,
            functions,
            {name: with_values(tree, self._known) for name, tree in solution.invariants.items()},
            [with_values(tree, values) for tree in (*conditions, *solution.remaining)],
        )
        self.space = self.family.space
        self.formulas = values | formulas
        images = {name: self.family.value(tree) for name, tree in self.formulas.items()}
        self._derivatives: dict[tuple[str, tuple[str, ...]], Rational] = {(n, ()): v for n, v in images.items()}
        self._move = QuotientSubstitution(self._source, self.space, images, self._image_of_jet)

    def _derivative(self, name: str, variables: tuple[str, ...]) -> Rational:
        if (name, variables) not in self._derivatives:
            lower = self._derivative(name, variables[:-1])
            self._derivatives[name, variables] = self.family.derivative(lower, variables[-1])
        return self._derivatives[name, variables]

    def _image_of_jet(self, slot: int) -> Rational | None:
        source = self._source
        atom = source.atoms[slot]
        return self._derivative(atom.name, jet_variables(source, slot)) if atom.kind == Kind.JET else None

    def residuals(self) -> list[Poly]:
        return [self._move.of_poly(value.num).num for value in self.equations.zero]

    def divisors(self) -> Iterator[Poly]:
        """Yield what must not vanish: the inequations of both sides, and whatever either of them divides by."""
        equations, solution, source = self.equations, self.solution, self._source
        given = equations.given or [to_tree(source, value) for value in equations.zero if source.functions]
        below = [evaluate(source, tree).num for tree in _singular_parts([*given, *equations.given_nonzero])]
        for p in dict.fromkeys([*equations.nonzero, *(value.den for value in equations.zero), *below]):
            yield self._move.of_poly(p).num
        trees = list(solution.nonzero)
        if self.family.equations:
            trees += _singular_parts([*solution.formulas.values(), *solution.invariants.values(), *solution.remaining])
        for tree in dict.fromkeys(trees):
            yield self.family.value(with_values(tree, self._known)).num

    def relations(self) -> Iterator[Relations]:
        """Yield the family's equations together with more and more of their derivatives."""
        family, solution = self.family, self.solution
        relations = Relations(self.space, solution.formulas, solution.constants)
        # Each equation comes with the first variable by which it is still to be differentiated.
        waiting = [(value.num, 0) for value in family.equations]
        for p, _ in sorted(waiting, key=lambda pair: relations.order(pair[0])):
            relations.add(p)
        source = self.equations.space
        jets = source.closure(slot for value in self.equations.zero for slot in value.slots())
        needed = max(
            (sum(source.atoms[slot].orders) for slot in jets if source.atoms[slot].kind == Kind.JET), default=0
        )
        orders = [relations.order(p) for p, _ in waiting] or [0]
        # Only the derivatives of an implicit solution show that it fixes an independent variable.
        if min(orders) > 0:
            yield relations
        for order in range(min(orders) + 1, max(orders) + max(needed, 1) + 2):
            lower = [pair for pair in waiting if relations.order(pair[0]) < order]
            waiting = [pair for pair in waiting if relations.order(pair[0]) >= order]
            for p, first in lower:
                for index in range(first, len(solution.variables)):
                    if derivative := family.derivative(Rational(p), solution.variables[index]).num:
                        relations.add(derivative)
                        waiting.append((derivative, index))
            yield relations


def _by_reduction(substituted: _Substituted) -> Verdict:
    residuals, divisors = substituted.residuals(), list(substituted.divisors())
    # Differential equations may have singular solutions, of which a reduction says nothing.
    atoms = substituted.space.atoms
    inside = substituted.space.closure(slot for value in substituted.family.equations for slot in value.slots())
    is_differential = any(atoms[slot].kind == Kind.JET and any(atoms[slot].orders) for slot in inside)
    empty = Verdict.UNDECIDED if is_differential else Verdict.UNDEFINED
    try:
        for relations in substituted.relations():
            if not relations.is_regular():
                continue
            if not all(map(relations.remainder, divisors)):
                return empty
            residuals = [p for p in residuals if relations.remainder(p)]
            if not residuals:
                return Verdict.HOLDS
    except Inconsistent:
        return empty
    return Verdict.UNDECIDED


def _verdict(equations: Equations, solution: SolutionRecord) -> Verdict:
    substituted = _Substituted(equations, solution)
    formulas = substituted.formulas
    # An unknown constant that stays free is a parameter of the formulas, and needs no reduction.
    free = [name for name, own in equations.space.unknowns.items() if not own and formulas.get(name) == Name(name)]
    parameters: dict[str, Tree] = {name: Name(f"free {name}") for name in free}
    formulas = {name: with_values(tree, parameters) for name, tree in formulas.items()}
    if substituted.family.equations or not names_in(formulas.values()).isdisjoint(equations.space.unknowns):
        return within(_REDUCTION_WORK, _by_reduction, substituted) or Verdict.UNDECIDED
    if any(map(substituted.space.vanishes, substituted.divisors())):
        return Verdict.UNDEFINED
    holds = solves(
        equations.space, equations.zero, equations.nonzero, formulas, equations.given, equations.given_nonzero
    )
    return Verdict.HOLDS if holds else Verdict.REFUTED


def divisors_on(equations: Equations, solution: SolutionRecord) -> list[Tree]:
    """Return the denominators and inequations of the equations on an explicit solution that has passed the check."""
    substituted = _Substituted(equations, solution.replace(nonzero=()))
    return [to_tree(substituted.space, Rational(p)) for p in substituted.divisors() if not p.is_constant()]


def check(equations: Equations, solution: SolutionRecord) -> Verdict:
    """Substitute a solution as it is printed, for generic values of whatever its conditions leave free."""
    try:
        return _verdict(equations, solution)
    except (ZeroDivisionError, UndefinedError):
        return Verdict.UNDEFINED
    except (InputError, UndecidedError, UnsupportedError):
        return Verdict.UNDECIDED
