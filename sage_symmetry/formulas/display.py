"""What the public objects share in order to print well, in a terminal and in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from sage.symbolic.expression import Expression

from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.latex.rows import Shown, labelled, latex_lines, latex_text, latex_tuple
from sage_symmetry.runtime.stored import Storable
from sage_symmetry.runtime.threads import ThreadSafe


class Typeset(Shown, Storable, ThreadSafe):
    """A public object: typeset in a notebook, saved in a stable form, and usable in any thread."""


def indented(text: str, prefix: str = "  ") -> str:
    return "\n".join(prefix + line for line in text.splitlines())


class Listing(Typeset, list):
    """
    A list of results, printed as numbered paragraphs.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = u_xx + u^n").nonclassical_symmetries(generic=True).remarks()
        ('For generic n; special ones may have more',)
    """

    _stored = "_noun _remarks"

    def __init__(self, items: Iterable[Any] = (), noun: str = "case", remarks: Iterable[str] = ()) -> None:
        super().__init__(items)
        self._noun = noun
        self._remarks = tuple(remarks)

    def remarks(self) -> tuple[str, ...]:
        """Return what a reader must know about the list as a whole, such as what it leaves out."""
        return self._remarks

    def __repr__(self) -> str:
        paragraphs = [f"{self._noun.capitalize()} {n}:\n{indented(repr(item))}" for n, item in enumerate(self, 1)]
        return "\n".join([*(paragraphs or [f"No {self._noun}s"]), *self._remarks])

    def _latex_(self) -> str:
        rows = [labelled(f"{self._noun.capitalize()} {n}.", item._latex_()) for n, item in enumerate(self, 1)]
        return latex_lines([*(rows or [latex_text(f"No {self._noun}s")]), *map(latex_sentence, self._remarks)])


def _typeset_entry(value: Any) -> str:
    """Return the LaTeX of one of our objects, or of a symbolic expression in our notation."""
    return to_latex(from_symbolic(value)) if isinstance(value, Expression) else value._latex_()


class Entries(Shown, tuple):
    """A tuple that a notebook typesets: in brackets if it is short, and else one entry below the other."""

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return Entries(found) if isinstance(index, slice) else found

    def _latex_(self) -> str:
        return latex_tuple([_typeset_entry(entry) for entry in self])


class Formulas(Typeset, dict):
    """A dictionary from symbols to formulas, in which a symbol's name finds it too."""

    _relation = r"\mapsto"

    def __init__(self, trees: Mapping[str, Tree]) -> None:
        super().__init__({symbol(name): to_symbolic(tree) for name, tree in trees.items()})
        self._trees = dict(trees)

    def _key(self, key: Any) -> Any:
        return symbol(key if isinstance(key, str) and key in self._trees else variable_name(key))

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._key(key))

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._key(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return super().get(self._key(key), default)

    def __reduce__(self) -> tuple[Any, ...]:
        return Formulas, (self._trees,)

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name}: {to_text(tree)}" for name, tree in self._trees.items()) + "}"

    def _latex_(self) -> str:
        return latex_lines(f"{name_to_latex(n)} {self._relation} {to_latex(tree)}" for n, tree in self._trees.items())


def trees_of(formulas: Formulas) -> dict[str, Tree]:
    return formulas._trees
