"""
Formulas as they are written, before the names in them have a meaning.

Whether ``a(u + 1)`` is a call or a product, and ``c_p`` a derivative or a name, depends on the whole system. So text
and expressions alike first take this form. A ``place`` is an offset into the text, or -1 where there is no text.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from sage_symmetry.errors import InputError, Mistake
from sage_symmetry.formulas import tree as trees
from sage_symmetry.formulas.limits import MAX_DEPTH, TOO_DEEP
from sage_symmetry.formulas.names import plain
from sage_symmetry.formulas.tree import Constant, Number, Tree


@dataclass(slots=True)
class Word:
    """A name with its subscript, its primes and the brackets that follow it."""

    text: str
    place: int = -1
    primes: int = 0
    arguments: tuple[Node, ...] | None = None
    # Set where it is certainly a function: derivatives by each argument.
    orders: tuple[int, ...] | None = None
    # Whether a space precedes the brackets.
    spaced: bool = False
    # Whether the brackets are square, and whether the subscript was an index in such brackets, as in a[1].
    square: bool = False
    indexed: bool = False
    # The numbers in D[0, 1](f).
    positions: tuple[int, ...] = ()


@dataclass(slots=True)
class Terms:
    """Each term with whether it is subtracted."""

    terms: list[tuple[bool, Node]]


@dataclass(slots=True)
class Factors:
    """Each factor with the sign before it, which is ``*``, ``/`` or empty, and the place of that sign."""

    factors: list[tuple[str, Node, int]]


@dataclass(slots=True)
class Raised:
    base: Node
    exponent: Node
    place: int = -1


@dataclass(slots=True)
class Group:
    """Brackets. With other than one item, they are a list."""

    items: tuple[Node, ...]
    place: int = -1


@dataclass(slots=True)
class Known:
    name: str
    arguments: tuple[Node, ...]
    place: int = -1


@dataclass(slots=True)
class Derived:
    """A total derivative by named variables, by a subscript that is still to be split, or by primes."""

    operand: Node
    place: int = -1
    variables: tuple[str, ...] = ()
    subscript: str = ""
    primes: int = 0


@dataclass(slots=True)
class Spatial:
    """``grad``, ``div`` or ``laplacian``, over the given variables or else over all those of space."""

    name: str
    operand: Node
    place: int = -1
    variables: tuple[str, ...] = ()


@dataclass(slots=True)
class Operator:
    """A derivative by ``variables``, or the ``Spatial`` operator of this name, that has no operand yet."""

    name: str
    place: int = -1
    variables: tuple[str, ...] = ()


Node = Number | Constant | Word | Terms | Factors | Raised | Group | Known | Derived | Spatial | Operator


@dataclass(slots=True)
class Source:
    """Where a formula came from, for messages, and what was found out about its text as a whole."""

    text: str = ""
    label: str = ""
    is_mathematica: bool = False
    is_maple: bool = False
    notes: list[str] = field(default_factory=list)
    # The names given to equations, as in "pde := ...", with their places.
    assigned: dict[str, int] = field(default_factory=dict)
    # The uses of D[1](f), whose numbering depends on all of them.
    numbered: list[Word] = field(default_factory=list)

    def error(self, cause: str, place: int = -1, advice: str = "") -> InputError:
        mistake, pointer = Mistake(cause, advice, self.label), ""
        if place >= 0:
            start = self.text.rfind("\n", 0, place) + 1
            line, column = self.text[start:].partition("\n")[0], place - start
            number = self.text.count("\n", 0, place) + 1 if "\n" in self.text.strip() else 0
            mistake = mistake._replace(line=number, column=column + 1)
            first = max(0, column - 50)
            shown = "".join(character if character.isprintable() else " " for character in line[first : column + 30])
            pointer = f"\n    {shown}\n    {' ' * (column - first)}^"
        error = InputError(f"{mistake}{pointer}")
        error.mistake = mistake
        return error


def equation_label(number: int, count: int) -> str:
    return f"equation {number}" if count > 1 else ""


@dataclass(slots=True)
class Equation:
    left: Node
    right: Node | None
    source: Source
    place: int = -1

    def nodes(self) -> Iterator[Node]:
        yield from nodes_in(self.left)
        if self.right is not None:
            yield from nodes_in(self.right)


def ungrouped(node: Node) -> Node:
    while isinstance(node, Group) and len(node.items) == 1:
        node = node.items[0]
    return node


def plain_name(node: Node) -> str | None:
    """Return the text of a word that stands alone."""
    node = ungrouped(node)
    return node.text if isinstance(node, Word) and node.arguments is None and not node.primes else None


def parts(node: Node) -> tuple[Node, ...]:
    """Return the nodes directly inside a node."""
    if isinstance(node, Word):
        return node.arguments or ()
    if isinstance(node, Factors):
        return tuple(factor for _, factor, _ in node.factors)
    if isinstance(node, Terms):
        return tuple(term for _, term in node.terms)
    if isinstance(node, Raised):
        return node.base, node.exponent
    if isinstance(node, Group):
        return node.items
    if isinstance(node, Known):
        return node.arguments
    return (node.operand,) if isinstance(node, Derived | Spatial) else ()


def nodes_in(node: Node) -> Iterator[Node]:
    """Yield the node and all nodes inside it."""
    stack = [node]
    while stack:
        yield (node := stack.pop())
        stack.extend(parts(node))


def is_call(word: Word) -> bool:
    """Tell whether the brackets after a word that is no variable can only be its arguments."""
    arguments = word.arguments or ()
    return bool(word.primes) or word.orders is not None or len(arguments) != 1 or plain_name(arguments[0]) is not None


def from_tree(tree: Tree, depth: int = 0) -> Node:
    """Return a tree as syntax, so that its names can be given their meaning."""
    if isinstance(tree, Number | Constant):
        return tree
    if isinstance(tree, trees.Name):
        return Word(plain(tree.name))
    if isinstance(tree, trees.Jet):
        return Derived(Word(tree.name), variables=tree.variables) if tree.variables else Word(tree.name)
    # One pair of brackets is up to three levels of a tree: a sum of products of powers.
    if depth > 3 * MAX_DEPTH:
        raise InputError(TOO_DEEP)
    depth += 1
    if isinstance(tree, trees.Sum):
        return Terms([(False, from_tree(term, depth)) for term in tree.terms])
    if isinstance(tree, trees.Product):
        return Factors([("*", from_tree(factor, depth), -1) for factor in tree.factors])
    if isinstance(tree, trees.Power):
        return Raised(from_tree(tree.base, depth), from_tree(tree.exponent, depth))
    if isinstance(tree, trees.Diff):
        return Derived(from_tree(tree.operand, depth), variables=tuple(map(plain, tree.variables)))
    if isinstance(tree, trees.Integral):
        return Known("integrate", (from_tree(tree.integrand, depth), Word(plain(tree.variable))))
    arguments = tuple([from_tree(argument, depth) for argument in tree.arguments])
    if isinstance(tree, trees.Call):
        return Known(tree.name, arguments)
    return Word(plain(tree.name), arguments=arguments, orders=tree.orders)
