"""A census of how the names in some formulas are used."""

from __future__ import annotations

from collections.abc import Iterable

from sage_symmetry.formulas.functions import COMPLEX_PARTS
from sage_symmetry.formulas.input.syntax import (
    Derived,
    Equation,
    Known,
    Node,
    Raised,
    Word,
    is_call,
    parts,
    plain_name,
)
from sage_symmetry.formulas.tree import Constant, Number


class Survey:
    def __init__(self, equations: Iterable[Equation] = ()) -> None:
        self.words: list[Word] = []
        # Words under an exponent: their last letter may be the e of an exponential.
        self.bases: set[str] = set()
        # Each derivative with the words under it, inner derivatives first.
        self.derivatives: list[tuple[Derived, list[Word]]] = []
        # The words under an absolute value or a conjugate, and what else tells of complex numbers.
        self.measured: list[Word] = []
        self.has_conjugate = False
        self.has_unit = False
        for equation in equations:
            self.visit(equation.left)
            if equation.right is not None:
                self.visit(equation.right)
        self.bare = {word.text for word in self.words if word.arguments is None}
        self.applied: dict[str, list[Word]] = {}
        # Names whose brackets are certainly arguments somewhere, and those where they hold only names.
        self.called: set[str] = set()
        self.at_names: set[str] = set()
        self.has_unit |= "I" in self.bare and not any(word.text.startswith("I_") for word in self.words)
        for word in self.words:
            if word.arguments is not None:
                self.applied.setdefault(word.text, []).append(word)
                if is_call(word):
                    self.called.add(word.text)
                if all(map(plain_name, word.arguments)):
                    self.at_names.add(word.text)

    def visit(self, node: Node) -> None:
        start = len(self.words)
        if isinstance(node, Word):
            self.words.append(node)
        for part in parts(node):
            self.visit(part)
        if isinstance(node, Raised) and isinstance(node.base, Word) and not isinstance(node.exponent, Number):
            self.bases.add(node.base.text)
        elif isinstance(node, Known) and node.name in ("abs", "bar", *COMPLEX_PARTS):
            self.measured += self.words[start:]
            self.has_conjugate |= node.name != "abs"
        elif isinstance(node, Constant):
            self.has_unit |= node.name == "I"
        elif isinstance(node, Derived):
            self.derivatives.append((node, self.words[start:]))
