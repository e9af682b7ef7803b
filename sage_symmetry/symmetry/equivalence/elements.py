"""The arbitrary elements of a class of equations, as further coordinates beside its variables."""

from __future__ import annotations

from collections.abc import Mapping

from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.operations import functions_in, names_in, rewritten
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Arbitrary, Jet, Name, Tree
from sage_symmetry.jets.coordinates import JetCoordinates, Orders
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution


def flattened(tree: Tree) -> Tree:
    """Write dependent variables and their derivatives as plain names."""
    return rewritten(tree, lambda node: Name(to_text(node)) if isinstance(node, Jet) else node)


class Elements:
    """
    The parameters and arbitrary functions of a model.

    ``coordinates`` are the variables, and the derivatives up to the highest order among the functions' arguments
    that those hold. All formulas here have plain names for them.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.parameters = model, model.parameters()
        self.arguments: dict[str, tuple[Tree, ...]] = {}
        jets = JetCoordinates(model, Space(model.variables))
        move = jets.out_of(model.space)
        for atom in model.space.atoms:
            if atom.kind == Kind.ARBITRARY:
                self._declare(atom.name, tuple(to_tree(jets.space, move(value)) for value in atom.arguments))
        self.arguments = dict(sorted(self.arguments.items()))
        self.derivatives = {name: jet for name, jet in jets.derivatives.items() if any(jet[1])}
        self.coordinates = (*model.variables, *self.derivatives)
        self.names = (*self.arguments, *self.parameters)

    def _declare(self, name: str, arguments: tuple[Tree, ...]) -> None:
        are_plain = all(isinstance(tree, Name) for tree in arguments) and len(set(arguments)) == len(arguments)
        if (
            self.arguments.setdefault(name, arguments) != arguments
            or not (are_plain or len(arguments) == 1)
            or functions_in(arguments)
            or not all(names_in([tree]).difference(self.parameters) for tree in arguments)
        ):
            raise UnsupportedError(
                f"to be transformed, {name} must always have the same arguments: distinct variables, or one formula"
            )

    def variables_of(self, name: str) -> tuple[str, ...]:
        """Return the coordinates on which an element depends."""
        used = names_in(self.arguments.get(name, ()))
        return tuple(coordinate for coordinate in self.coordinates if coordinate in used)

    def general(self, name: str) -> Tree:
        """Return the formula that leaves an element arbitrary."""
        arguments = self.arguments.get(name)
        return Name(name) if arguments is None else Arbitrary(name, arguments, (0,) * len(arguments))

    def completed(self, formulas: Mapping[str, Tree]) -> dict[str, Tree]:
        """Return a formula for every element; those that are not given stay arbitrary."""
        return {name: flattened(formulas[name]) if name in formulas else self.general(name) for name in self.names}

    def as_jet(self, name: str) -> Jet:
        dependent, orders = self.derivatives[name]
        steps = zip(self.model.independent, orders)
        return Jet(dependent, tuple(variable for variable, order in steps for _ in range(order)))

    def with_jets(self, tree: Tree) -> Tree:
        """Undo :func:`flattened` for the derivatives."""
        jets: dict[Tree, Tree] = {Name(name): self.as_jet(name) for name in self.derivatives}
        return rewritten(tree, lambda node: jets.get(node, node))

    def space(self) -> Space:
        """Return a space for the formulas of members."""
        return Space(self.coordinates)

    def extended_space(self) -> Space:
        """Return a space in which the functions are variables too."""
        return Space((*self.coordinates, *self.arguments))


class ElementJets:
    """Makes the functions of a class and their derivatives variables of ``space``, beside the jet coordinates."""

    def __init__(self, elements: Elements, space: Space) -> None:
        self.elements, self.space = elements, space
        self.jets = JetCoordinates(elements.model, space, map(elements.as_jet, elements.derivatives))
        self.arguments = {name: [evaluate(space, tree) for tree in own] for name, own in elements.arguments.items()}
        self._meanings: dict[int, tuple[str, Orders]] = {}
        for name, own in self.arguments.items():
            self.slot(name, (0,) * len(own))

    def slot(self, name: str, orders: Orders) -> int:
        slot = self.space.variable(f"{name} {orders}" if any(orders) else name)
        self._meanings[slot] = name, orders
        return slot

    def function_at(self, slot: int) -> tuple[str, Orders] | None:
        return self._meanings.get(slot)

    def out_of(self, source: Space) -> Substitution:
        """Return the map from a space of the model, in which the functions are arbitrary."""
        plain = self.jets.out_of(source)

        def rule(slot: int) -> Rational | None:
            atom = source.atoms[slot]
            if atom.kind == Kind.ARBITRARY:
                return self.space.value(self.slot(atom.name, atom.orders))
            return plain.of_slot(slot) if atom.kind == Kind.JET else None

        return Substitution(source, self.space, rule=rule)

    def into(self, target: Space) -> Substitution:
        """Return the map to a space of the model."""
        plain = self.jets.into(target)

        def rule(slot: int) -> Rational | None:
            if (function := self.function_at(slot)) is None:
                return plain.of_slot(slot) if self.jets.derivative_at(slot) else None
            name, orders = function
            return target.value(target.function(name, tuple(map(plain, self.arguments[name])), orders, Kind.ARBITRARY))

        return Substitution(self.space, target, rule=rule)
