"""Finite equivalence transformations: the flows of generators, and discrete ones."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from sage_symmetry.closed_forms.flows import flow
from sage_symmetry.formulas.operations import ONE, ZERO, negate
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.jets.fields import bracket_values
from sage_symmetry.jets.problems.basis import expand_in_basis
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.solutions.simplify import Writer
from sage_symmetry.symmetry.equivalence.elements import ElementJets, Elements

# A formula for each of some names: the coefficients of a generator, the elements of a member, or values of constants.
Trees = dict[str, Tree]

# Reflections are searched among the signs of at most this many variables and elements.
_MAX_SIGNS = 9


def substituted(space: Space, trees: Mapping[str, Tree], values: Mapping[str, Tree]) -> Trees:
    """Replace names all at once, and simplify in the space. A pole raises ``ZeroDivisionError``."""
    source = Space(space.variables)
    move = Substitution(source, space, {name: evaluate(space, tree) for name, tree in values.items()})
    images = {name: move(evaluate(source, tree)) for name, tree in trees.items()}
    return {name: to_tree(space, value) for name, value in images.items()}


def readable(trees: Mapping[str, Tree], variables: Sequence[str]) -> Trees:
    """Return the shortest of a few equal forms of each formula."""
    writer = Writer(variables)
    return {name: writer(tree) for name, tree in trees.items()}


@dataclass(frozen=True)
class ClassMap:
    """
    An equivalence transformation.

    ``forward`` has the new coordinates and elements in the old ones, and ``backward`` the old coordinates in the new
    coordinates and parameters. What they leave out stays as it is.
    """

    forward: Trees
    backward: Trees

    def image(self, elements: Elements, formulas: Mapping[str, Tree]) -> Trees:
        """Return the member to which a member goes."""
        changes = {name: self.forward.get(name, Name(name)) for name in formulas}
        at_old = substituted(elements.space(), changes, formulas)
        old = substituted(elements.space(), self.backward, {name: at_old[name] for name in elements.parameters})
        return substituted(elements.space(), at_old, old)

    def then(self, other: ClassMap, elements: Elements) -> ClassMap:
        """Return the composition. Its way back is right only if the parameters stay as they are."""
        forward = self.forward | substituted(elements.extended_space(), other.forward, self.forward)
        return ClassMap(forward, other.backward | substituted(elements.space(), self.backward, other.backward))


def flow_map(elements: Elements, generator: Mapping[str, Tree], time: Tree) -> ClassMap | None:
    """Return the transformation that a prolonged generator makes in some time, if it has a closed form."""
    parameter = next(elements.model.fresh_names("flow_time"))
    moved = flow({symbol(name): to_symbolic(tree) for name, tree in generator.items()}, symbol(parameter))
    if moved is None:
        return None
    trees = {name: from_symbolic(moved[symbol(name)]) for name in generator}
    old = {name: trees[name] for name in elements.coordinates}
    return ClassMap(
        substituted(elements.extended_space(), trees, {parameter: time}),
        substituted(elements.space(), old, {parameter: negate(time)}),
    )


def _orders(independent: Sequence[str]) -> Iterator[dict[str, str]]:
    """Yield the identity, and each exchange of two independent variables."""
    same = {name: name for name in independent}
    yield same
    for first, second in combinations(independent, 2):
        yield same | {first: second, second: first}


class _Reflections:
    """Tries the maps that change signs of variables and elements, and may exchange two independent variables."""

    def __init__(self, elements: Elements) -> None:
        self.elements, self.model = elements, elements.model
        self.space = elements.extended_space()
        self.coordinates = ElementJets(elements, self.space)
        move = self.coordinates.out_of(self.model.space)
        self.equations = [move(value) for value in self.model.equations]
        self.walls = [move(value) for value in self.model.space.taken_positive]

    def _map(self, partner: Mapping[str, str], signs: Mapping[str, int]) -> Substitution:
        space, jets, independent = self.space, self.coordinates.jets, self.model.independent

        def rule(slot: int) -> Rational | None:
            atom = space.atoms[slot]
            if (derivative := jets.derivative_at(slot)) is not None:
                name, orders = derivative
                image = space.value(jets.slot(name, tuple(orders[independent.index(partner[x])] for x in independent)))
                flips = sum(order for x, order in zip(independent, orders) if signs[x] < 0)
                return image * (signs[name] * (-1) ** flips)
            if (function := self.coordinates.function_at(slot)) is not None:
                name, orders = function
                flips = sum(k for z, k in zip(self.coordinates.arguments[name], orders) if move(z) != z)
                return space.value(slot) * (signs[name] * (-1) ** flips)
            if atom.kind < Kind.JET:
                return space.value(space.symbol(partner.get(atom.name, atom.name))) * signs[atom.name]
            return None

        move = Substitution(space, space, rule=rule)
        return move

    def _preserves(self, move: Substitution) -> bool:
        arguments = [z for own in self.coordinates.arguments.values() for z in own]
        return (
            all(move(z) in (z, -z) for z in arguments)
            and all(move(wall) == wall for wall in self.walls)
            and all(any(move(p) in (q, -q) for q in self.equations) for p in self.equations)
        )

    def found(self) -> Iterator[ClassMap]:
        space, elements = self.space, self.elements
        names = (*self.model.variables, *elements.names)
        for partner in _orders(self.model.independent):
            for chosen in product((1, -1), repeat=min(len(names), _MAX_SIGNS)):
                signs = dict.fromkeys(names, 1) | dict(zip(names, chosen))
                move = self._map(partner, signs)
                # The square of such a map is the identity, unless exchanged variables get different signs.
                if all(signs[x] == signs[y] for x, y in partner.items()) and self._preserves(move):
                    images = {n: move.of_slot(space.symbol(n)) for n in (*elements.coordinates, *elements.names)}
                    trees = {name: to_tree(space, value) for name, value in images.items()}
                    yield ClassMap(trees, {name: trees[name] for name in elements.coordinates})


def reflections(elements: Elements) -> list[ClassMap]:
    """Return changes of signs that preserve the class: the identity, and one for each other action on the members."""
    acted_on = [*elements.names, *(z for name in elements.arguments for z in elements.variables_of(name))]
    found: dict[tuple[Tree, ...], list[ClassMap]] = {}
    for reflection in _Reflections(elements).found():
        found.setdefault(tuple(reflection.forward[name] for name in acted_on), []).append(reflection)

    def changes(reflection: ClassMap) -> int:
        return sum(tree != Name(name) for name, tree in reflection.forward.items())

    return sorted((min(alike, key=changes) for alike in found.values()), key=changes)


def inversions(elements: Elements, generators: Sequence[Trees]) -> list[ClassMap]:
    """
    Return maps such as ``x -> -1/x``, which no small step along a generator reaches.

    They are the Weyl elements ``exp(X) exp(c*Y) exp(X)`` of the pairs of generators that span an ``sl(2)``.
    """
    space = Space((*elements.coordinates, *elements.names))
    fields = [{name: evaluate(space, tree) for name, tree in generator.items()} for generator in generators]
    found = []
    for (first, x), (second, y) in combinations(zip(generators, fields), 2):
        middle = bracket_values(space, x, y)
        if not any(middle.values()) or any(first[n] != ZERO or second[n] != ZERO for n in elements.parameters):
            continue
        (((rate,), rest),) = expand_in_basis(space, list(x), [x], [bracket_values(space, middle, x)])
        if rest is None and rate and rate.is_number():
            outer, inner = flow_map(elements, first, ONE), flow_map(elements, second, to_tree(space, -2 / rate))
            if outer is not None and inner is not None:
                found.append(outer.then(inner, elements).then(outer, elements))
    return found
