"""The grammar of formulas, by recursive descent. Nothing is evaluated."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas import foreign
from sage_symmetry.formulas.build import MINUS_ONE, ONE
from sage_symmetry.formulas.derivatives import Head
from sage_symmetry.formulas.functions import known_function
from sage_symmetry.formulas.limits import MAX_DEPTH, MAX_ORDER
from sage_symmetry.formulas.names import FUNCTION_LETTERS, GREEK_CONSTANTS, LATIN_CONSTANTS
from sage_symmetry.formulas.operators import applied, operators_in
from sage_symmetry.formulas.statements import CLOSING, separated
from sage_symmetry.formulas.syntax import (
    Derived,
    Equation,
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
    parts,
    plain_name,
    ungrouped,
)
from sage_symmetry.formulas.tokens import Token, split_coefficients, tokenize
from sage_symmetry.formulas.tree import Number

_CONSTRUCTS = frozenset(("frac", "root", "derivative", "quotient", "operator", "nabla", "head", "bar"))
_STARTS = _CONSTRUCTS | {"word", "number", "constant", *CLOSING}
_SPATIAL = {
    **dict.fromkeys(("laplacian", "Laplacian", "laplace", "Laplace", "lap", "Lap"), "laplacian"),
    **dict.fromkeys(("grad", "Grad", "gradient", "Gradient"), "grad"),
    **dict.fromkeys(("div", "Div", "divergence", "Divergence"), "div"),
    "Delta": "Delta",
}
_FIELDS = ("u", "v", "w", "psi", "phi", "varphi", "theta", "rho")
_PARTS = {"Re": "real", "re": "real", "Im": "imag", "im": "imag"}
_COMPLEX_WORDS = ("I", "i", "Im", "imag", "conj", "conjugate", "Conjugate")
_SIZED = re.compile(r"(?:\s|\\,)\\(?:left|[bB]igg?l?)\Z|\\,\Z")
_DIFF_ADVICE = "write diff(e, x) or diff(e, x, 2)"


def parse(
    source: Source, declared: Collection[str] = (), labelled: bool = False, directions: Collection[str] = ()
) -> list[Equation]:
    """
    Return the equations in a text. Line breaks, semicolons and commas part them.

    ``declared`` names are no operators, ``labelled`` equations may have numbers and names, and a vector field may
    point in the ``directions``.
    """
    tokens = separated(source, split_coefficients(source, tokenize(source, labelled, directions), declared))
    parser = _Parser(source, tokens, declared)
    equations = parser.equations()
    if not parser.has_operators:
        return equations
    # A Delta that found no operand is a name.
    nodes = (node for equation in equations for node in equation.nodes())
    idle = {node.place for node in nodes if isinstance(node, Operator) and node.name == "Delta"}
    return _Parser(source, tokens, declared, idle).equations() if idle else equations


class _Parser:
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

    def go_to(self, index: int) -> None:
        self.index = index
        self.kind, self.value, self.place = self.tokens[index]

    def kinds_ahead(self, count: int) -> list[str]:
        return [token[0] for token in self.tokens[self.index : self.index + count]]

    def advance(self) -> None:
        self.go_to(self.index + 1)

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.source.error(f"the formula is nested more than {MAX_DEPTH} deep", self.place)

    def unexpected(self) -> InputError:
        if self.kind in CLOSING.values():
            return self.source.error(f"unbalanced brackets: nothing opens the {self.kind!r}", self.place)
        if self.kind == "primes":
            return self.source.error("unexpected quote", self.place, "a prime must follow a name or a bracket")
        if self.kind == "subscript":
            return self.source.error("unexpected '_'", self.place, "a subscript must follow a name or a bracket")
        return self.source.error(f"unexpected {self.source.text[self.place]!r}", self.place)

    def equations(self) -> list[Equation]:
        found = []
        while self.kind != "end":
            if self.kind == ";":
                self.advance()
                continue
            place, left, right = self.place, self.sum(), None
            if self.kind == "=":
                self.advance()
                right = self.sum()
            elif isinstance(left, Word) and left.text in ("Eq", "Equal") and len(left.arguments or ()) == 2:
                left, right = parts(left)
            if self.kind == "=":
                raise self.source.error("a second '='", self.place, "an equation has one; part equations by ';'")
            if self.kind == ",":
                if self.source.text[self.place + 1 : self.place + 2].isdigit():
                    raise self.source.error("unexpected ','", self.place, "decimals are written with a point")
                self.advance()
            elif self.kind not in (";", "end"):
                raise self.unexpected()
            found.append(Equation(left, right, self.source, place))
        return found

    def signs(self) -> bool:
        negative = False
        while self.kind == "+" or self.kind == "-":
            negative ^= self.kind == "-"
            self.advance()
        return negative

    def sum(self) -> Node:
        terms = [(self.signs(), self.product())]
        while self.kind == "+" or self.kind == "-":
            terms.append((self.signs(), self.product()))
        return terms[0][1] if len(terms) == 1 and not terms[0][0] else Terms(terms)

    def at_operand(self) -> bool:
        return self.kind in _STARTS or (self.kind == "|" and not self.in_bars)

    def product(self) -> Node:
        factors = [("*", self.factor(), -1)]
        while True:
            sign, place = self.kind, self.place
            if sign == "*" or sign == "/":
                self.advance()
                if self.signs():
                    factors.append(("*", MINUS_ONE, place))
            elif sign == "number":
                raise self.source.error("a sign is missing before the number", place, "write * or ^")
            elif self.at_operand():
                sign = ""
            else:
                return factors[0][1] if len(factors) == 1 else Factors(factors)
            factors.append((sign, self.factor(), place))

    def factor(self) -> Node:
        """Read a power, or an operator with its operand."""
        place = self.place
        node = self.power()
        if not self.has_operators or not (operators := operators_in(node)):
            return node
        # Delta*u is a product, and so is (1 - Delta)*u.
        if self.kind == "*" and any(operator.name != "Delta" for operator in operators):
            self.advance()
        if not self.at_operand():
            return node
        self.descend()
        operand = self.factor()
        self.depth -= 1
        if operators_in(operand):
            return Group((Factors([("*", node, place), ("*", operand, place)]),), place)
        if self.at_operand():
            # As in "∂_x u ∂_y v". In "∂_x k ∂_x u" the first derivative may reach to the end.
            is_field = plain_name(operand) in _FIELDS and self.at_derivative() and operators[0].name != "div"
            if not (is_field or isinstance(operand, Group | Derived | Spatial)):
                raise self.source.error("it is unclear how far the derivative reaches", place, "add brackets")
            self.source.notes.append("a derivative acts on the next factor only; add brackets for more")
        return applied(self.source, node, operand, place)

    def at_derivative(self) -> bool:
        return self.kind in ("operator", "nabla") or (self.kind == "word" and self.value in _SPATIAL)

    def marked(self, node: Node) -> Node:
        """Read the primes, subscripts, stars and methods after an atom."""
        marks = 0
        while self.kind in ("primes", "subscript", "star", "method"):
            kind, value, place = self.kind, self.value, self.place
            marks += 1
            if isinstance(node, Number | Operator):
                raise self.unexpected()
            if marks > 4:
                raise self.source.error("too many primes and subscripts in a row", place)
            self.advance()
            if kind == "star":
                node = self.starred(node, place)
            elif kind == "method":
                arguments = (node, *self.group().items)
                node = Known(value, arguments, place) if value == "conjugate" else self.diff(arguments, place)
            elif kind == "primes":
                node = Derived(node, place, primes=value)
            else:
                node = Derived(node, place, subscript=value)
        return node

    def starred(self, node: Node, place: int) -> Node:
        if isinstance(node, Word) and node.arguments is None:
            if self.kind == "subscript":
                node.text += "_" + self.value
                self.advance()
            if self.kind == "(" and self.at_names():
                node.arguments = self.group().items
        elif isinstance(node, Word) and not all(map(plain_name, parts(node))):
            raise self.source.error("it is unclear how far the star reaches", place, "write conjugate(...)")
        return Known("bar", (node,), place)

    def power(self) -> Node:
        node = self.marked(self.atom())
        if self.kind != "^":
            return node
        place = self.place
        self.advance()
        self.descend()
        negative = self.signs()
        # In u^{2}_x the subscript would otherwise differentiate the exponent.
        if self.kind == "{":
            exponent: Node = self.group()
            if self.kind == "^":
                raise self.source.error("a double exponent", self.place, "add brackets")
        elif self.kinds_ahead(2) == ["number", "subscript"]:
            exponent = self.atom()
        else:
            exponent = self.power()
        self.depth -= 1
        if self.kind == "subscript" and isinstance(node, Word) and plain_name(node):
            # LaTeX sets u^2_x as it does u_x^2.
            node.text += "_" + self.value
            self.advance()
        return Raised(node, Terms([(True, exponent)]) if negative else exponent, place)

    def atom(self) -> Node:
        kind, value, place = self.kind, self.value, self.place
        if kind == "word":
            self.advance()
            return self.word(value, place)
        if kind == "number":
            self.advance()
            return Number(value)
        if kind == "constant":
            self.advance()
            return value
        if self.kinds_ahead(4) == ["{", "word", "}", "subscript"] and "_" not in self.tokens[self.index + 1][1]:
            text = f"{self.tokens[self.index + 1][1]}_{self.tokens[self.index + 3][1]}"
            self.go_to(self.index + 4)
            return self.word(text, place)
        if kind in CLOSING:
            return self.group()
        if kind not in _STARTS and kind != "|":
            if kind in ("primes", "subscript") or (kind in CLOSING.values() and not self.depth):
                raise self.unexpected()
            side = "at the end," if kind == "end" else f"before {value!r}"
            raise self.source.error(f"a formula is missing {side}", place)
        self.advance()
        self.descend()
        node = self.construct(kind, value, place)
        self.depth -= 1
        return node

    def construct(self, kind: str, value: Any, place: int) -> Node:
        if kind == "derivative":
            word = Word(value[0], place)
            if self.kind == "(" and self.at_names():
                word.arguments = self.group().items
            return Derived(word, place, value[1])
        if kind == "operator":
            return self.operator("", place, value)
        if kind == "quotient":
            operand = self.braced()
            if len(operand.items) != 1 or isinstance(operand.items[0], Terms):
                raise self.source.error("it is unclear how far the derivative reaches", place, "add brackets")
            return Derived(operand, place, value)
        if kind == "nabla":
            return self.nabla(place)
        if kind == "head":
            return self.head(value, place)
        if kind == "bar":
            if self.kind != "word":
                return Known("bar", (self.braced(),), place)
            word = Word(self.value, self.place)
            self.advance()
            word.primes = self.primes()
            if self.kind == "(" and self.at_names():
                word.arguments = self.group().items
            return Known("bar", (word,), place)
        if kind == "frac":
            above, below = self.braced(), self.braced()
            return Group((Factors([("*", above, place), ("/", below, place)]),), place)
        if kind == "root":
            if self.kind != "[":
                return Known("sqrt", (self.atom(),), place)
            exponent = Factors([("*", ONE, place), ("/", self.group(), place)])
            return Group((Raised(self.braced(), exponent, place),), place)
        outer, self.in_bars = self.in_bars, True
        inside = self.sum()
        if self.kind != "|":
            raise self.source.error("unbalanced bars: nothing closes the '|'", place)
        self.advance()
        self.in_bars = outer
        return Known("abs", (inside,), place)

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
        name = _SPATIAL[text]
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

    def braced(self) -> Group:
        if self.kind != "{":
            raise self.source.error("a '{' is missing", self.place)
        return self.group()

    def group(self) -> Group:
        opening, place, start = self.kind, self.place, self.index
        if start in self.groups:
            self.go_to(self.groups[start][1])
            return self.groups[start][0]
        self.descend()
        self.advance()
        outer, self.in_bars = self.in_bars, False
        items = []
        if self.kind not in (CLOSING[opening], "end"):
            items.append(self.item())
            while self.kind == ",":
                self.advance()
                items.append(self.item())
        if self.kind == "=" and any(token[0] == CLOSING[opening] for token in self.tokens[self.index :]):
            advice = "give the equations alone, without a command around them"
            raise self.source.error(f"an equation inside the {opening!r}", place, advice)
        if self.kind != CLOSING[opening]:
            if self.kind in ("end", "=", ";", *CLOSING.values()):
                raise self.source.error(f"unbalanced brackets: nothing closes the {opening!r}", place)
            raise self.unexpected()
        self.advance()
        self.in_bars = outer
        self.depth -= 1
        self.groups[start] = Group(tuple(items), place), self.index
        return self.groups[start][0]

    def item(self) -> Node:
        node, place = self.sum(), self.place
        if self.kind == "over":
            self.advance()
            return Factors([("*", Group((node,)), place), ("/", Group((self.sum(),)), place)])
        if self.kind == "$":
            self.advance()
            return Group((node, self.atom()), place)
        return node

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
            if text in _SPATIAL and (operator := self.spatial(text, place)):
                return operator
            if text in _PARTS and self.is_part(text, place):
                return self.call(text, _PARTS[text], place)
            if re.match("(?:Delta|nabla)_[^0-9]", text) and self.at_operand() and not self.source.is_mathematica:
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
        return self.tokens[self.groups[self.index][1]][0] in _STARTS | {"^"}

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
