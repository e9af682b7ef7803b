"""What a case of the solver knows, and the operations that its steps share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, Self, TypeVar

from sage_symmetry.elimination.branch import Branch, Pending
from sage_symmetry.elimination.case_state import Outcome
from sage_symmetry.elimination.chain import Chain, EmptyCase
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.operations import rewritten, with_values
from sage_symmetry.formulas.tree import Arbitrary, Jet, Name, Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import Poly, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import may_vanish
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import QuotientSubstitution, Substitution
from sage_symmetry.runtime.driver import Case, Finished
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.solvers.integrating_branch import IntegratingBranch
from sage_symmetry.solvers.steps.composition import applied, composed, written

T = TypeVar("T")

# A safety net for searches in closed forms, which have budgets of their own. A search cut short leaves its equation.
_WORK_PER_SEARCH = 18 * MILLION


def searched(function: Callable[..., T], *arguments: Any) -> T | None:
    return within(_WORK_PER_SEARCH, function, *arguments)


@dataclass
class DivisionObstacle:
    """Something that a step would divide by may vanish. The ``cases``, if there are any, decide whether it does."""

    cases: Outcome = None


@dataclass
class Assumptions:
    """Expressions in generic parameters and arbitrary functions that were taken as nonzero, in empty cases too."""

    trees: list[Tree]


class _SolvingChain(Chain):
    """Generic parameters are coefficients, and constants of integration rank above the other parameters."""

    def __init__(self, space: Space, ranking: Ranking, parameters: Collection[str], generic: Collection[str]) -> None:
        super().__init__(space, ranking, True)
        self.parameters, self.generic = parameters, generic

    def copy(self) -> _SolvingChain:
        twin = _SolvingChain(self.space, self.ranking, self.parameters, self.generic)
        vars(twin).update(vars(super().copy()))
        return twin

    def rank(self, slot: int) -> tuple[Any, ...] | None:
        atom = self.space.atoms[slot]
        if slot not in self._ranks and atom.kind != Kind.JET and not atom.variables:
            names = [self.space.atoms[inner].name for inner in atom.support]
            keys = [(int(name not in self.parameters), len(name), name) for name in names if name not in self.generic]
            self._ranks[slot] = (*max(keys), -1 if atom.kind == Kind.PARAMETER else slot) if keys else None
        return super().rank(slot)


class SolvingState(IntegratingBranch):
    """
    A branch whose unknowns and variables change for good.

    ``formulas`` gives the original unknowns and parameters, and ``invariants`` the new variables, as trees in the
    original variables. Constants of integration are parameters. Equations with an unknown inside a function are
    ``held`` back from elimination. ``retired`` are free functions of variables that are gone. ``implicit`` maps an
    unknown to a transcendental first integral that is shown in the place of its equation.
    """

    def __init__(
        self,
        space: Space,
        ranking: Ranking,
        equations: Iterable[Poly],
        nonzero: Iterable[Poly],
        formulas: Mapping[str, Tree],
        *,
        parameters: Collection[str],
        generic: Collection[str],
        thorough: bool,
        **options: Any,
    ) -> None:
        super().__init__(space, ranking, equations, nonzero, **options)
        self.parameters, self.generic, self.thorough = tuple(parameters), frozenset(generic), thorough
        self.chain = _SolvingChain(self.space, self.chain.ranking, self.parameters, self.generic)
        self.formulas = {**{name: Name(name) for name in parameters}, **formulas}
        self.invariants: dict[str, Tree] = {}
        self.held: list[Poly] = []
        self.retired: dict[str, tuple[str, ...]] = {}
        self.implicit: dict[str, Rational] = {}
        # Unknowns brought in to lower an order, oldest first, and the attempts that are not to be repeated.
        self.auxiliary: list[str] = []
        self.tried: set[Any] = set()
        self.taken = space.names() | set(self.formulas)
        # Whether this case only makes sure that the families found beside it leave nothing out.
        self.is_residual = False
        # Whether other cases hold all its solutions, so that what it assumes is no limit on the whole list.
        self.is_extra = False
        self.log = Assumptions([])

    def to_origin(self) -> Substitution:
        """The steps cannot be undone, so the present unknowns stand for themselves."""
        return Branch.to_origin(self)

    def step(self) -> list[Case | Finished]:
        start = self.copy()
        start.log = log = Assumptions([])
        outcomes = IntegratingBranch.step(start)
        return [*outcomes, Finished(log)] if log.trees and not self.is_extra else outcomes

    # Reading the state

    def in_original_variables(self, tree: Tree) -> Tree:
        return with_values(tree, self.invariants)

    def jets(self, p: Poly) -> list[int]:
        """Return the jets in ``p``, at any depth."""
        return [slot for slot in self.space.closure(slots(p)) if self.space.atoms[slot].kind == Kind.JET]

    def unknowns_in(self, p: Poly) -> set[str]:
        return {self.space.atoms[slot].name for slot in self.jets(p)}

    def is_opaque(self, p: Poly) -> bool:
        """Whether an unknown stands inside a function."""
        atoms = self.space.atoms
        inner = (other for slot in slots(p) if atoms[slot].kind > Kind.JET for other in atoms[slot].support)
        return bool(self.space.functions) and any(atoms[slot].kind == Kind.JET for slot in inner)

    def all_equations(self) -> list[Poly]:
        return [*self.equations(), *self.held]

    def is_first(self, *key: Any) -> bool:
        """Record an attempt and return whether it is new."""
        known = key in self.tried
        self.tried.add(key)
        return not known

    def signature(self, p: Poly) -> Tree:
        """Return a form of an equation that survives a change of space."""
        return written(self.space, Rational(p / p.lc()))

    # What may vanish

    def is_unit(self, factor: Poly) -> bool:
        if factor in self.nonzero:
            return True
        if factor not in self._units:
            self._units[factor] = self._is_coefficient(factor)
        return self._units[factor]

    def _is_coefficient(self, factor: Poly) -> bool:
        space, found = self.space, slots(factor)
        if factor.is_monomial() and all(space.atoms[slot].name == "exp" for slot in found):
            return True
        if self.jets(factor):
            return False
        if not may_vanish(space, factor, lambda slot: space.atoms[slot].kind == Kind.VARIABLE):
            return True
        inside = space.closure(found)
        if any(self.chain.rank(slot) is not None for slot in inside):
            if all(space.atoms[slot].kind != Kind.ARBITRARY for slot in inside):
                return False
            parts = split(factor, {slot for slot in found if space.atoms[slot].variables})
            if all(self.chain.leader(part) is not None for part in parts.values()):
                return False
        if all(
            space.atoms[slot].name in self.parameters for slot in inside if space.atoms[slot].kind == Kind.PARAMETER
        ):
            self.log.trees.append(self.in_original_variables(written(space, Rational(factor))))
        return True

    def obstacle_to(self, conditions: Iterable[Poly]) -> DivisionObstacle | None:
        """Return what stands in the way of taking the conditions as nonzero, if anything does."""
        reduced = [self.chain.reduce(p) for p in conditions]
        if any(map(self.space.vanishes, reduced)):
            return DivisionObstacle()
        undecided = [factor for p in reduced for factor in self.doubtful_factors(p)]
        if not undecided:
            return None
        # Elimination cannot settle a factor with an unknown inside a function, so the case splits on it only once.
        if self.is_opaque(undecided[0]) and not self.is_first("doubt", self.signature(undecided[0])):
            return DivisionObstacle()
        return DivisionObstacle(self._either(undecided[0]))

    # Changing the state

    def fresh(self, stem: str) -> str:
        self.taken |= self.space.names()
        name = next(name for index in count(len(self.taken)) if (name := f"{stem}{index}") not in self.taken)
        self.taken.add(name)
        return name

    def fresh_unknowns(self, stem: str, number: int) -> list[str]:
        return [self.fresh("c") for _ in range(number)]

    def value_of(self, tree: Tree, space: Space | None = None) -> Rational:
        """Evaluate a tree in which the unknowns are written as functions."""
        space = self.space if space is None else space

        def rule(node: Tree) -> Tree:
            if isinstance(node, Arbitrary) and node.name in space.unknowns:
                own = space.unknowns[node.name]
                return Jet(node.name, tuple(x for x, order in zip(own, node.orders) for _ in range(order)))
            return node

        return evaluate(space, rewritten(tree, rule))

    def substitute(self, target: Space, ranking: Ranking, values: Mapping[str, Rational]) -> None:
        trees = {name: written(target, value) for name, value in values.items()}
        self.move(Substitution(self.space, target, values), ranking, trees)

    def move(self, change: Substitution, ranking: Ranking, trees: Mapping[str, Tree]) -> None:
        """Carry everything to the target of the change. The trees are what it puts for unknowns and parameters."""
        signatures, equations = self.space.unknowns, self.all_equations()
        inequations = [*self.nonzero, *self.unfactored]
        try:
            moved = [change.of_poly(p).num for p in equations]
            inequations = [change.of_poly(p).num for p in inequations]
            self.implicit = {name: change(value) for name, value in self.implicit.items() if name not in trees}
        except ZeroDivisionError:
            raise EmptyCase from None
        self.formulas = {name: composed(tree, trees, signatures) for name, tree in self.formulas.items()}
        self.invariants = {name: composed(tree, trees, signatures) for name, tree in self.invariants.items()}
        self.chain = Chain(change.target, ranking, True)
        self.pending, self.held, self.nonzero, self.unfactored, self.required, self.assumed = [], [], {}, [], [], {}
        self.images, self.inverses, self.definitions = {}, {}, []
        super().substitute(change.target, ranking, {})
        self.images = {name: change.target.number(0) for name in trees}
        self.chain = _SolvingChain(change.target, ranking, self.parameters, self.generic)
        self.pending = [Pending(p) for p in moved if p]
        self.unfactored += inequations

    def assigned(
        self, name: str, tree: Tree, new: Mapping[str, tuple[str, ...]] | None = None, nonzero: Iterable[Tree] = ()
    ) -> list[Case | Finished]:
        """Return the case, if there is one, in which an unknown or parameter is a formula in old and new unknowns."""
        twin = self.copy()
        functions = {other: own for other, own in (new or {}).items() if own}
        unknowns = {other: own for other, own in self.space.unknowns.items() if other != name}
        target = Space(self.space.variables, {**unknowns, **functions})
        if name in self.given:
            twin.given.update(functions)
        try:
            value = self.value_of(tree, target)
            conditions = [value.den, *(self.value_of(part, target).num for part in nonzero)]
            ranking = self.chain.ranking.replacing(name, list(functions))
            twin.move(QuotientSubstitution(self.space, target, {name: value}), ranking, {name: tree})
        except EmptyCase:
            return []
        except InputError as error:
            raise UnsupportedError(str(error)) from None
        twin.unfactored += conditions
        return [twin]

    def with_unknown(self, name: str, variables: tuple[str, ...]) -> Self:
        """Return a copy with one more unknown, lower than all others."""
        ranking = self.chain.ranking
        twin = self.reranked(replace(ranking, blocks=(*ranking.blocks, (name,))), {name: variables})
        twin.auxiliary.append(name)
        return twin

    def reranked(self, ranking: Ranking, new: Mapping[str, tuple[str, ...]] | None = None) -> Self:
        twin = self.copy()
        twin.substitute(Space(self.space.variables, {**self.space.unknowns, **(new or {})}), ranking, {})
        return twin

    def unknown(self, name: str) -> Tree:
        return applied(name, self.space.unknowns[name])
