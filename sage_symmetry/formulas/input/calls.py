"""The part of the grammar that starts with a name: calls, indices, derivatives and operators written as words."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Collection

from sage_symmetry.formulas.functions import known_function
from sage_symmetry.formulas.input import foreign
from sage_symmetry.formulas.input.derivatives import Head
from sage_symmetry.formulas.input.operators import operators_in
from sage_symmetry.formulas.input.statements import CLOSING
from sage_symmetry.formulas.input.syntax import (
    Derived,
    Factors,
    Group,
    Known,
    Node,
    Operator,
    Raised,
    Source,
    Spatial,
    Terms,
    Word,
    is_call,
    nodes_in,
    plain_name,
    ungrouped,
)
from sage_symmetry.formulas.input.tokens import Token
from sage_symmetry.formulas.limits import MAX_DEPTH, MAX_ORDER, TOO_DEEP
from sage_symmetry.formulas.names import FUNCTION_LETTERS, GREEK_CONSTANTS, LATIN_CONSTANTS
from sage_symmetry.formulas.tree import Number

_CONSTRUCTS = frozenset(("frac", "root", "derivative", "quotient", "operator", "nabla", "head", "bar"))
STARTS = _CONSTRUCTS | {"word", "number", "constant", *CLOSING}
SPATIAL = {
    **dict.fromkeys(("laplacian", "Laplacian", "laplace", "Laplace", "lap", "Lap"), "laplacian"),
    **dict.fromkeys(("grad", "Grad", "gradient", "Gradient"), "grad"),
    **dict.fromkeys(("div", "Div", "divergence", "Divergence"), "div"),
    "Delta": "Delta",
}
_PARTS = {"Re": "real", "re": "real", "Im": "imag", "im": "imag"}
_COMPLEX_WORDS = ("I", "i", "Im", "imag", "conj", "conjugate", "Conjugate")
_SIZED = re.compile(r"(?:\s|\\,)\\(?:left|[bB]igg?l?)\Z|\\,\Z")
_DIFF_ADVICE = "write diff(e, x) or diff(e, x, 2)"


class CallParser(ABC):
    """A place in the tokens, and how to read a name there with whatever belongs to it."""

    def __init__(
        self, source: Source, tokens: list[Token], declared: Collection[str], idle: Collection[int] = ()
    ) -> None:
        self.source = source
        self.tokens = tokens
        self.declared = declared
        self.idle = idle
        self.index = 0
        self.kind, self.value, self.place = tokens[0]
        self.depth = 0
        self.in_bars = False
        self.is_complex: bool | None = None
        # Whether an operator without an operand was met at all, which spares most formulas the search for one.
        self.has_operators = False
        # Brackets that were read ahead, by the index of their first token, with the index after their last.
        self.groups: dict[int, tuple[Group, int]] = {}

    @abstractmethod
    def group(self) -> Group: ...

    @abstractmethod
    def atom(self) -> Node: ...

    @abstractmethod
    def power(self) -> Node: ...

    def go_to(self, index: int) -> None:
        self.index = index
        self.kind, self.value, self.place = self.tokens[index]

    def kinds_ahead(self, count: int) -> list[str]:
        return [token[0] for token in self.tokens[self.index : self.index + count]]

    def advance(self) -> None:
        self.go_to(self.index + 1)

    def at_operand(self) -> bool:
        return self.kind in STARTS or (self.kind == "|" and not self.in_bars)

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.source.error(TOO_DEEP, self.place)

    def operator(self, name: str, place: int, variables: tuple[str, ...] = ()) -> Operator:
        self.has_operators = True
        return Operator(name, place, variables)

    def nabla(self, place: int) -> Node:
        if self.kind == "*":
            if self.value in ("×", "times"):
                raise self.source.error("the curl is not supported", place, "write out its components")
            self.advance()
            return self.operator("div", place)
        if self.kind != "^":
            return self.operator("grad", place)
        self.advance()
        exponent = ungrouped(self.atom())
        if not isinstance(exponent, Number) or exponent.value % 2:
            raise self.source.error("cannot read this power of nabla", place, "it must be an even number")
        return Raised(self.operator("laplacian", place), Number(exponent.value / 2), place)

    def spatial(self, text: str, place: int) -> Node | None:
        """Read an operator that is written as a word, unless it is the name of a constant here."""
        name = SPATIAL[text]
        if name == "Delta":
            has_variables = self.kind == "(" and self.at_names() and self.tokens[self.index + 1][1] in ("x", "t", "r")
            is_name = has_variables or place in self.idle or self.kind in ("primes", "star", "method")
            is_name |= self.source.is_mathematica or self.source.text.startswith("Delta[", place)
            return None if is_name else self.operator(name, place)
        if self.kind not in ("(", "["):
            return self.operator(name, place) if self.at_operand() or len(text) > 4 else None
        operand, *rest = self.group().items or (Group((), place),)
        variables = tuple(plain_name(item) or "" for entry in rest for item in _items(entry))
        if not all(variables) or len(set(variables)) < len(variables):
            raise self.source.error(f"cannot read the variables of {text}", place, f"write {text}(u, [x, y])")
        return Spatial(name, Group((operand,)), place, variables)

    def head(self, head: Head, place: int) -> Node:
        if self.kind not in ("(", "[") and len(head.orders) == 1:
            return Word(head.name, place, primes=head.orders[0])
        if self.kind not in ("(", "[") and self.kinds_ahead(2) != ["{", "("]:
            raise self.source.error(f"this derivative of {head.name} has no arguments", place)
        square = self.kind == "["
        arguments = self.arguments()
        word = Word(head.name, place, arguments=arguments, orders=head.orders, square=square, positions=head.positions)
        if name := known_function(head.name):
            return self.known_derivative(name, head, arguments, place)
        if head.positions:
            self.source.numbered.append(word)
        elif len(head.orders) != len(arguments):
            raise self.source.error(f"the derivative of {head.name} needs one order for each argument", place)
        return word

    def known_derivative(self, name: str, head: Head, arguments: tuple[Node, ...], place: int) -> Node:
        """A known function can be differentiated by its first argument, if that is a name."""
        order = head.positions.count(0) + sum(head.orders[:1])
        variable = plain_name(arguments[0]) if arguments else None
        words = [node.text for argument in arguments for node in nodes_in(argument) if isinstance(node, Word)]
        if (
            not variable
            or words.count(variable) > 1
            or not 0 < order == len(head.positions) + sum(head.orders) <= MAX_ORDER
        ):
            raise self.source.error(f"cannot read this derivative of {head.name}", place, _DIFF_ADVICE)
        return Derived(Known(name, arguments, place), place, (variable,) * order)

    def at_names(self) -> bool:
        """Tell whether the brackets ahead hold nothing but a list of names."""
        index = self.index + 1
        while self.tokens[index][0] == "word" and self.tokens[index + 1][0] == ",":
            index += 2
        return self.tokens[index][0] == "word" and self.tokens[index + 1][0] == ")"

    def arguments(self) -> tuple[Node, ...]:
        """SymPy's LaTeX has braces around the brackets."""
        braced = self.kinds_ahead(2) == ["{", "("]
        items = self.group().items
        return items[0].items if braced and len(items) == 1 and isinstance(items[0], Group) else items

    def primes(self) -> int:
        count = 0
        while self.kind == "primes":
            count += self.value
            self.advance()
        return count

    def word(self, text: str, place: int) -> Node:
        if text not in self.declared:
            if text == "nabla":
                return self.nabla(place)
            if text in SPATIAL and (operator := self.spatial(text, place)):
                return operator
            if text in _PARTS and self.is_part(text, place):
                return self.call(text, _PARTS[text], place)
            match = re.match("(Delta|nabla)_[^0-9]", text)
            if match and match[1] not in self.declared and self.at_operand() and not self.source.is_mathematica:
                advice = "write laplacian(u, [x, y]) or grad(u, [x, y]), or * for a product"
                raise self.source.error(f"cannot read the operator {text}", place, advice)
        name = foreign.function_name(text, self.kind in ("(", "[") and text not in self.declared)
        if len(text) > 1 and name and (self.kind == "^" or self.at_operand()):
            return self.call(text, name, place)
        word = Word(text, place)
        if self.kind == "[" and self.source.text[self.place - 1] not in " \t":
            if text in ("D", "Dt") and len(self.group_ahead().items) > 1 and not self.at_index():
                return self.diff(self.group().items, place)
            if text == "Subscript":
                word = self.subscript(place)
            elif self.at_index():
                word.text = "_".join((text, *map(_label, self.group().items)))
                word.indexed = True
        word.primes = self.primes()
        if self.at_arguments(word):
            word.square = self.kind == "["
            before = self.source.text[max(0, self.place - 8) : self.place]
            word.arguments = self.arguments()
            # As in "a(u^2)_x" and "a \left(u^2\right)", unless the brackets hold a mere name.
            is_set_off = self.kind == "subscript" or _SIZED.search(before) is not None
            is_coefficient = re.sub("_?[0-9]+", "", text) in LATIN_CONSTANTS | GREEK_CONSTANTS and not word.square
            word.spaced = before[-1].isspace() or (is_set_off and is_coefficient and not is_call(word))
            if word.square and self.source.is_mathematica and not word.primes and not re.search("_[^0-9]", word.text):
                word.orders = (0,) * len(word.arguments)
        return word

    def is_part(self, text: str, place: int) -> bool:
        """Tell the real part from Reynolds's number, which multiplies what follows it."""
        if not self.at_operand() or (text.islower() and self.kind != "("):
            return False
        if text != "Re":
            return True
        if self.is_complex is None:
            self.is_complex = any(
                kind in ("bar", "star", "constant") or (kind == "word" and value in _COMPLEX_WORDS)
                for kind, value, _ in self.tokens
            )
        is_close = self.kind in CLOSING and not self.source.text[self.place - 1].isspace()
        if self.is_complex and not is_close and self.source.text[place] == "R":
            raise self.source.error("Re may be the real part or a number", place, "write real(...) or Re*...")
        is_name = is_close and any(map(plain_name, self.group_ahead().items))
        if not (self.is_complex or is_name or (is_close and self.source.is_mathematica)):
            return False
        self.source.notes.append("Re is the real part; list it in parameters= if it is a number")
        return True

    def group_ahead(self) -> Group:
        start = self.index
        group = self.group()
        self.go_to(start)
        return group

    def at_index(self) -> bool:
        items = self.group_ahead().items
        return bool(items) and all(isinstance(item, Number) and item.value.denominator == 1 for item in items)

    def at_arguments(self, word: Word) -> bool:
        """Tell whether brackets follow that may hold the arguments of the word."""
        if self.kind not in CLOSING or (self.kind == "{" and self.kinds_ahead(2) != ["{", "("]):
            return False
        if self.tokens[self.index + 1][0] == "nabla":
            return False
        group = self.group_ahead()
        if self.has_operators and any(
            operator.name != "Delta" or self.is_applied() for operator in operators_in(group)
        ):
            return False
        before = self.source.text[self.place - 1]
        if self.kind == "{":
            return len(group.items) == 1 and isinstance(group.items[0], Group) and not before.isspace()
        names = bool(group.items) and all(map(plain_name, group.items))
        if self.kind == "(":
            is_product = self.source.is_mathematica and (before.isspace() or not names)
            if is_product and word.text in FUNCTION_LETTERS and not before.isspace():
                self.source.notes.append(f"{word.text}(...) is a product, as in Mathematica")
            return not is_product
        # Elsewhere square brackets group, if a space or a size precedes them or a subscript follows.
        is_close = not before.isspace() and not self.source.text[: self.place].endswith(("left", "big", "Big", "igl"))
        is_differentiated = self.tokens[self.groups[self.index][1]][0] == "subscript"
        if self.source.is_mathematica or (names and is_close):
            return True
        is_sum = len(group.items) == 1 and isinstance(group.items[0], Terms | Factors)
        is_function = word.text in FUNCTION_LETTERS or (not is_sum and "_" not in word.text)
        if is_close and not is_function and word.text.partition("_")[0] not in ("u", "v", "w", "x", "y", "t"):
            self.source.notes.append(f"{word.text}[...] is a product; write {word.text}(...) for a function")
        return is_close and is_function and not is_differentiated

    def is_applied(self) -> bool:
        """Tell whether an operand or an exponent follows the brackets ahead."""
        return self.tokens[self.groups[self.index][1]][0] in STARTS | {"^"}

    def subscript(self, place: int) -> Word:
        labels = [_label(item) for item in self.group().items]
        if len(labels) < 2 or not all(labels) or labels[0][0].isdigit():
            raise self.source.error("cannot read the subscript", place, "it may hold only names and digits")
        return Word("_".join(labels), place)

    def call(self, spelling: str, name: str, place: int) -> Node:
        exponent = base = None
        if self.kind == "^":
            self.advance()
            exponent = ungrouped(self.atom()) if self.kind in ("number", "{", "(") else None
            if not isinstance(exponent, Number) or exponent.value < 0 or not self.at_operand():
                raise self.source.error(f"cannot read this power of {name}", place, f"write {name}(x)^n")
        if spelling == "log" and self.kind == "[" and self.tokens[self.index + 1 : self.index + 4][-1][0] == "(":
            # Maple's log[b](x).
            base = self.group() if self.kinds_ahead(3)[-1] == "]" else None
        square = self.kind == "[" and spelling[0].isupper()
        arguments = self.arguments() if self.kind in CLOSING else (self.bare_argument(name, place),)
        if name == "diff":
            node = self.diff(arguments, place)
        else:
            node = foreign.call(self.source, spelling, name, (*arguments, base) if base else arguments, square, place)
        return node if exponent is None else Group((Raised(node, exponent, place),), place)

    def bare_argument(self, name: str, place: int) -> Node:
        """Read the argument of ``sin x`` or ``sin 2x``."""
        self.descend()
        argument = self.power()
        if isinstance(argument, Number) and self.kind == "word" and not known_function(self.value):
            argument = Factors([("*", argument, place), ("*", self.power(), place)])
        self.depth -= 1
        last = argument.factors[-1][1] if isinstance(argument, Factors) else argument
        if (
            self.kind == "/"
            or (isinstance(last, Word) and last.arguments is not None)
            or (self.at_operand() and not (self.kind == "word" and known_function(self.value)))
        ):
            raise self.source.error(f"it is unclear how far the argument of {name} reaches", place, "add brackets")
        return argument

    def diff(self, arguments: tuple[Node, ...], place: int) -> Node:
        """Read ``diff(e, x, 2, t)``, SymPy's ``diff(e, (x, 2))``, or ``diff(e)`` for the only variable."""
        if len(arguments) == 1:
            return Derived(Group(arguments), place, primes=1)
        lists = [entry.items for entry in arguments[1:] if isinstance(entry, Group)]
        if self.source.is_mathematica and any(len(items) != 2 or not isinstance(items[1], Number) for items in lists):
            raise self.source.error("cannot read this derivative", place, "write {x, 2}, with a number for the order")
        variables: list[str] = []
        counted = True
        for item in (part for entry in arguments[1:] for part in _items(entry)):
            if name := plain_name(item):
                variables.append(name)
                counted = False
            elif isinstance(item, Number) and item.value.denominator == 1 and not counted:
                if item.value > MAX_ORDER:
                    raise self.source.error(f"a derivative of order above the limit of {MAX_ORDER}", place)
                variables[-1:] = variables[-1:] * int(item.value)
                counted = True
            else:
                raise self.source.error("cannot read this derivative", place, _DIFF_ADVICE)
        if not arguments:
            raise self.source.error("diff has no arguments", place)
        return Derived(Group(arguments[:1]), place, tuple(variables)) if variables else Group(arguments[:1])


def _items(node: Node) -> list[Node]:
    """Return the entries of nested lists."""
    return [part for item in node.items for part in _items(item)] if isinstance(node, Group) else [node]


def _label(node: Node) -> str:
    """Return a name or a whole number as text, and anything else as the empty string."""
    return str(node.value) if isinstance(node, Number) and node.value.denominator == 1 else plain_name(node) or ""
