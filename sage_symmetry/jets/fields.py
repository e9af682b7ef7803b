"""Vector fields on the space of the independent and dependent variables, as algorithms pass them around."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas import operations
from sage_symmetry.formulas.operations import names_in
from sage_symmetry.formulas.printing import signed_sum, to_text
from sage_symmetry.formulas.tree import Name, Product, Tree
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.kernel.derivation import Derivation
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.signs import assumed_signs
from sage_symmetry.kernel.space import Kind, Space


def point_action(space: Space, coefficients: Mapping[str, Rational]) -> Derivation:
    """Return a field as a derivation of a space in which the dependent variables are variables."""

    def rule(slot: int) -> Rational:
        atom = space.atoms[slot]
        return coefficients.get(atom.name, space.number(0)) if atom.kind == Kind.VARIABLE else space.number(0)

    return Derivation(space, rule)


def bracket_values(space: Space, first: Mapping[str, Rational], second: Mapping[str, Rational]) -> dict[str, Rational]:
    left, right = point_action(space, first), point_action(space, second)
    return {name: space.normal(left(second[name]) - right(first[name])) for name in first}


def linear_combination(terms: list[tuple[Tree, str]], write: Callable[[Tree], str], times: str) -> str:
    """Write a sum of coefficients times symbols that are already written."""
    parts = []
    for coefficient, written in terms:
        # The printer places signs and brackets around a stand-in factor.
        factors: list[Tree] = []
        for factor in coefficient.factors if isinstance(coefficient, Product) else (coefficient,):
            negative, rest = signed_sum(factor)
            factors += [operations.MINUS_ONE, rest] if negative else [rest]
        text = write(Product((*factors, Name("Q"))))
        if not text.endswith("Q") or coefficient == Name("Q"):
            text = write(coefficient) + times + "Q"
        parts.append(text[:-1] + written)
    return " + ".join(parts).replace("+ -", "- ") or "0"


class PointField:
    """A coefficient for each variable. With complex unknowns, the variables are their real and imaginary parts."""

    def __init__(self, independent: tuple[str, ...], dependent: tuple[str, ...], trees: Mapping[str, Tree]) -> None:
        self.independent, self.dependent = independent, dependent
        self.trees = {name: trees.get(name, operations.ZERO) for name in independent + dependent}

    @property
    def translation(self) -> Translation:
        constants = names_in(self.trees.values()) - set(self.trees)
        return Translation(self.independent, self.dependent, tuple(sorted(constants)))

    def shown(self) -> dict[str, Tree]:
        """Return the coefficients of the user's variables."""
        return self.translation.join_values(self.trees)

    def terms(self) -> list[tuple[str, Tree]]:
        return [(name, tree) for name, tree in self.trees.items() if tree != operations.ZERO]

    def shown_terms(self) -> list[tuple[str, Tree]]:
        return [(name, tree) for name, tree in self.shown().items() if tree != operations.ZERO]

    def space(self) -> Space:
        return Space(self.trees)

    def values(self, space: Space) -> dict[str, Rational]:
        return {name: evaluate(space, tree) for name, tree in self.trees.items()}

    def with_values(self, space: Space, values: Mapping[str, Rational]) -> PointField:
        return PointField(self.independent, self.dependent, {n: to_tree(space, v) for n, v in values.items()})

    def signs(self, *others: Tree) -> list[Tree]:
        """Return the formulas whose signs arithmetic on the coefficients and the other trees would assume."""
        return assumed_signs([*self.trees.values(), *others], self.translation.scope())

    def require_no_signs(self, *others: Tree) -> None:
        if signs := self.signs(*others):
            raise UnsupportedError(
                f"the result depends on the sign of {to_text(signs[0])}; write the field for one sign"
            )

    def __str__(self) -> str:
        return linear_combination([(tree, f"d/d{name}") for name, tree in self.shown_terms()], to_text, "*")
