"""The grammar of formulas, by recursive descent. Nothing is evaluated."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.calls import SPATIAL, STARTS, CallParser
from sage_symmetry.formulas.input.operators import applied, operators_in
from sage_symmetry.formulas.input.statements import CLOSING, separated
from sage_symmetry.formulas.input.syntax import (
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
    parts,
    plain_name,
)
from sage_symmetry.formulas.input.tokens import split_coefficients, tokenize
from sage_symmetry.formulas.operations import MINUS_ONE, ONE
from sage_symmetry.formulas.tree import Number

_FIELDS = ("u", "v", "w", "psi", "phi", "varphi", "theta", "rho")


def parse(
    source: Source, declared: Collection[str] = (), labelled: bool = False, directions: Collection[str] = ()
) -> list[Equation]:
    """
    Return the equations in a text. Line breaks, semicolons and commas part them.

    ``declared`` names are no operators, ``labelled`` equations may have numbers and names, and a vector field may
    point in the ``directions``.
    """
    tokens = separated(source, split_coefficients(source, tokenize(source, labelled, directions), declared))
    parser = _FormulaParser(source, tokens, declared)
    equations = parser.equations()
    if not parser.has_operators:
        return equations
    # A Delta that found no operand is a name.
    nodes = (node for equation in equations for node in equation.nodes())
    idle = {node.place for node in nodes if isinstance(node, Operator) and node.name == "Delta"}
    return _FormulaParser(source, tokens, declared, idle).equations() if idle else equations


class _FormulaParser(CallParser):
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
        return self.kind in ("operator", "nabla") or (self.kind == "word" and self.value in SPATIAL)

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
            node.arguments = self.variable_list()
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
        if kind not in STARTS and kind != "|":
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
            return Derived(Word(value[0], place, arguments=self.variable_list()), place, value[1])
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
            word.primes, word.arguments = self.primes(), self.variable_list()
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

    def variable_list(self) -> tuple[Node, ...] | None:
        return self.group().items if self.kind == "(" and self.at_names() else None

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
