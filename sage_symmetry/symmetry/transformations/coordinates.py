"""Functions of some variables as new coordinates, and other functions written in them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from functools import cached_property
from itertools import combinations, combinations_with_replacement, islice, permutations
from math import comb, prod

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.operations import (
    MINUS_ONE,
    add,
    all_names,
    multiply,
    names_in,
    rewritten,
    with_values,
)
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Call, Name, Number, Power, Tree
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.elementary import cos_and_sin
from sage_symmetry.kernel.evaluation import UndefinedError, evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.linear_algebra import matrices_over, null_space
from sage_symmetry.kernel.polynomials import slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.signs import evaluate_on_region
from sage_symmetry.kernel.space import Atom, Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.reduction.coordinates import numbered, solve_in_turn

# The work that one search for an inverse may take, and the number of branches that it tries.
_INVERSION_WORK = 3 * MILLION
_MAX_BRANCHES = 8
# Without an inverse, a function is sought as a quotient of polynomials with up to this degree and this many terms.
_MAX_DEGREE = 6
_MAX_TERMS = 40
# Up to this degree that is tried before any inverse, which is dearer and may hold on a smaller region.
_LOW_DEGREE = 2


def constant_relations(space: Space, vectors: Sequence[Sequence[Rational]]) -> list[dict[int, Rational]]:
    """Return a basis of the linear relations with constant weights among vectors of functions."""
    columns: list[dict[tuple[int, int], Rational]] = [{} for _ in vectors]
    for position, entries in enumerate(zip(*vectors)):
        for number, row in enumerate(coefficient_rows(space, list(entries), space.variables)):
            for column, p in zip(columns, row):
                if p:
                    column[position, number] = Rational(p)
    return null_space(space, columns)


def monomials(space: Space, generators: Sequence[Rational], degree: int) -> list[Rational]:
    """Return the products of up to ``degree`` generators, low degrees first."""
    chosen = (found for size in range(degree + 1) for found in combinations_with_replacement(generators, size))
    return [space.normal(prod(found, start=space.number(1))) for found in chosen]


def applied(atom: Atom, arguments: Sequence[Tree]) -> Tree:
    """Return the function of a slot at other arguments."""
    if atom.kind == Kind.ARBITRARY:
        return Arbitrary(atom.name, tuple(arguments), atom.orders)
    if atom.name == "root":
        return Power(arguments[0], Power(arguments[1], MINUS_ONE))
    return Call(atom.name, tuple(arguments))


def _solvable(node: Tree) -> Tree:
    """Write a polar angle so that an equation can be solved for its arguments."""
    if isinstance(node, Call) and node.name == "arctan2":
        return Call("arctan", (multiply([node.arguments[0], Power(node.arguments[1], MINUS_ONE)]),))
    return node


class Coordinates:
    """
    New coordinates, given by ``formulas`` in the ``variables``. Both sets may share names.

    ``values`` are the formulas in ``space``, whose ``taken_positive`` grows to the region on which all that was
    rewritten holds. ``slopes[x][X]`` is the derivative of the old ``x`` by the new ``X``.
    """

    def __init__(self, variables: Sequence[str], formulas: Mapping[str, Tree], positive: Iterable[Tree] = ()) -> None:
        self.variables, self.formulas = tuple(variables), dict(formulas)
        self.space = space = Space(variables)
        space.taken_positive += [evaluate(space, tree) for tree in positive]
        self.values = {name: evaluate_on_region(space, tree) for name, tree in formulas.items()}
        self.jacobian = {name: self.gradient(value) for name, value in self.values.items()}
        found = matrices_over(space).inverse(list(self.jacobian.values()))
        if found is None or decide_zero(space, found[1].num):
            listed = ", ".join(f"{name} = {to_text(tree)}" for name, tree in formulas.items())
            raise InputError(f"the map is singular: {listed} are not independent functions of {', '.join(variables)}")
        inverse, self.volume = found
        self.slopes = {x: dict(zip(formulas, row)) for x, row in zip(variables, inverse)}
        self._known: dict[Rational, Tree | None] = {}

    def copy(self) -> Coordinates:
        """Return the same coordinates with a region that shrinks on its own."""
        twin = copy(self)
        twin.space, twin._known = self.space.copy(), dict(self._known)
        return twin

    def gradient(self, value: Rational) -> list[Rational]:
        return [differentiate(self.space, value, [x]) for x in self.variables]

    def pulled(self, tree: Tree) -> Rational:
        """Return a formula in the new coordinates as a function of the old."""
        return evaluate_on_region(self.space, with_values(tree, self.formulas))

    def _stands_for(self, tree: Tree, value: Rational) -> bool:
        """Whether a formula in the new coordinates is the value, on the present region or a part of it."""
        space = self.space.copy()
        try:
            return space.equal(evaluate_on_region(space, with_values(tree, self.formulas)), value)
        except (UndefinedError, UnsupportedError):
            return False

    @cached_property
    def inverse(self) -> dict[str, Tree]:
        """Those old variables that could be written in the new ones. A result holds on the region of ``pulled``."""
        found: dict[str, Tree] = {}
        for size in range(len(self.formulas), 0, -1):
            for names in combinations(self.formulas, size):
                inside = names_in(self.formulas[name] for name in names)
                unknowns = [x for x in self.variables if x in inside]
                if len(unknowns) == size and not found.keys() >= set(unknowns):
                    found = (within(_INVERSION_WORK, self._solved, names, unknowns) or {}) | found
        return {x: found[x] for x in self.variables if x in found}

    def _without_polar_pairs(self, sides: dict[Tree, Tree]) -> dict[Tree, Tree]:
        """Replace equations ``X = r*cos(a), Y = r*sin(a)``, given as a dictionary, by those for ``r`` and ``a``."""
        space = self.space.copy()
        values = {name: evaluate(space, tree) for name, tree in sides.items()}
        for (first, across), (second, upwards) in permutations(values.items(), 2):
            for angle in (space.atoms[s].arguments[0] for s in slots(upwards.num) if space.atoms[s].name == "sin"):
                cosine, sine = cos_and_sin(space, angle)
                radius = space.normal(upwards / sine)
                if space.equal(radius * cosine, across) and set(radius.slots()).isdisjoint(sine.slots()):
                    squares = add(Power(name, Number(Fraction(2))) for name in (first, second))
                    rest = {name: tree for name, tree in sides.items() if name not in (first, second)}
                    rest[Power(squares, Number(Fraction(1, 2)))] = to_tree(space, radius)
                    rest[Call("arctan2", (second, first))] = to_tree(space, angle)
                    return self._without_polar_pairs(rest)
        return sides

    def _solved(self, names: Sequence[str], unknowns: Sequence[str]) -> dict[str, Tree] | None:
        aliases = dict(zip(names, numbered("Z", {*self.variables, *all_names(self.formulas.values())})))
        sides = self._without_polar_pairs({Name(aliases[name]): self.formulas[name] for name in names})
        equations = [to_symbolic(rewritten(left, _solvable)) - to_symbolic(right) for right, left in sides.items()]
        renaming: dict[str, Tree] = {alias: Name(name) for name, alias in aliases.items()}
        for roots in islice(solve_in_turn(equations, list(map(symbol, unknowns))), _MAX_BRANCHES):
            trees = {str(x): with_values(from_symbolic(root), renaming) for x, root in roots.items()}
            target = Space(self.formulas)
            with suppress(UndefinedError):
                normal = {x: to_tree(target, evaluate(target, tree)) for x, tree in trees.items()}
                shortest = {x: min(trees[x], normal[x], key=lambda tree: len(to_text(tree))) for x in trees}
                for option in (shortest, trees):
                    if all(self._stands_for(option[x], self.space.value(self.space.variable(x))) for x in option):
                        return option
        return None

    def written(self, value: Rational) -> Tree:
        """Return a function of the old variables as a formula in the new ones. It is checked by substitution."""
        tree = self.find(value)
        if tree is None:
            raise UnsupportedError(
                f"{to_text(to_tree(self.space, value))} could not be written in the new variables; "
                "if the inverse map is known, give the old variables in terms of the new ones"
            )
        return tree

    def find(self, value: Rational) -> Tree | None:
        """As :meth:`written`, but ``None`` if no formula is found."""
        if self.space.is_constant(value):
            return to_tree(self.space, value)
        if value not in self._known:
            self._known[value] = None
            tree = next((tree for tree in self._candidates(value) if self._stands_for(tree, value)), None)
            if tree is not None:
                # This narrows the region.
                self.pulled(tree)
            self._known[value] = tree
        return self._known[value]

    def _candidates(self, value: Rational) -> Iterator[Tree]:
        space, target = self.space, Space(self.formulas)
        yield from (Name(name) for name, own in self.values.items() if own == value)
        yield from self._quotients(value, (), range(1, _LOW_DEGREE + 1))
        tree = to_tree(space, value)
        if names_in([tree]) & set(self.variables) <= self.inverse.keys():
            images = {x: evaluate(target, root) for x, root in self.inverse.items()}
            with suppress(ZeroDivisionError, UnsupportedError, InputError):
                yield to_tree(target, Substitution(space, target, images)(value))
        yield from self._quotients(value, value.slots(), range(1, _MAX_DEGREE + 1))

    def _quotients(self, value: Rational, helpers: Iterable[int], degrees: range) -> Iterator[Tree]:
        """Find the value as a rational function of the new coordinates and of the slots that can be written in them."""
        space, target = self.space, Space(self.formulas)
        gradient, generators = self.gradient(value), {}
        for name, own in self.values.items():
            slope = sum((part * self.slopes[x][name] for x, part in zip(self.variables, gradient)), space.number(0))
            if not space.vanishes(slope.num):
                generators[own] = target.value(target.variable(name))
        for slot in helpers:
            if space.atoms[slot].variables and (tree := self._atom(slot)) is not None:
                generators.setdefault(space.value(slot), evaluate(target, tree))
        for degree in degrees:
            if comb(len(generators) + degree, degree) > _MAX_TERMS:
                return
            old, new = monomials(space, list(generators), degree), monomials(target, list(generators.values()), degree)
            vectors = [[term] for term in old] + [[space.normal(-value * term)] for term in old]
            for weights in constant_relations(space, vectors):
                above, below = target.number(0), target.number(0)
                for index, weight in weights.items():
                    term = evaluate(target, to_tree(space, weight)) * new[index % len(new)]
                    above, below = (above + term, below) if index < len(new) else (above, below + term)
                if not target.vanishes(below.num):
                    yield to_tree(target, above / below)

    def _atom(self, slot: int) -> Tree | None:
        """Write a variable by the inverse, or a function by its arguments."""
        atom = self.space.atoms[slot]
        if atom.kind == Kind.VARIABLE:
            return self.inverse.get(atom.name)
        arguments = [tree for tree in map(self.find, atom.arguments) if tree is not None]
        return applied(atom, arguments) if len(arguments) == len(atom.arguments) and atom.name != "integral" else None
