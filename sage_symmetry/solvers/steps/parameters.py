"""An equation seen as a problem in some of its variables, with everything else as a plain constant."""

from __future__ import annotations

from collections.abc import Iterable

from sage_symmetry.formulas.operations import with_values
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.solvers.steps.composition import written


class Frozen:
    """Jets, and the variables not chosen, become parameters of a space of their own."""

    def __init__(self, source: Space, variables: Iterable[str]) -> None:
        self.source = source
        self.space = Space(variables)
        self.meanings: dict[str, Tree] = {}
        self.freeze = Substitution(source, self.space, rule=self._rule)

    def name(self, jet: int) -> str:
        atom = self.source.atoms[jet]
        name = "_".join(["jet", atom.name, *map(str, atom.orders)])
        self.meanings[name] = written(self.source, self.source.value(jet))
        return name

    def _rule(self, slot: int) -> Rational | None:
        is_jet = self.source.atoms[slot].kind == Kind.JET
        return self.space.value(self.space.symbol(self.name(slot))) if is_jet else None

    def tree(self, value: Rational) -> Tree:
        return to_tree(self.space, self.freeze(value))

    def thaw(self, tree: Tree) -> Tree:
        return with_values(tree, self.meanings)
