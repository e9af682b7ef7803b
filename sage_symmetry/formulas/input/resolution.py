"""Syntax to trees: every name gets its meaning from a scope."""

from __future__ import annotations

import re
from fractions import Fraction

from sage_symmetry.formulas.functions import arity
from sage_symmetry.formulas.input.foreign import is_unsupported
from sage_symmetry.formulas.input.identifiers import WordReader
from sage_symmetry.formulas.input.syntax import (
    Derived,
    Equation,
    Factors,
    Group,
    Known,
    Node,
    Operator,
    Raised,
    Spatial,
    Terms,
    Word,
    plain_name,
)
from sage_symmetry.formulas.limits import MAX_DEGREE, MAX_DIGITS, MAX_EXPONENT
from sage_symmetry.formulas.names import GREEK, split_into
from sage_symmetry.formulas.operations import (
    EULER,
    HALF,
    MINUS_ONE,
    ZERO,
    add,
    children,
    highest_degree,
    multiply,
    negate,
    walk,
)
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import (
    Arbitrary,
    Call,
    Constant,
    Diff,
    Integral,
    Jet,
    Name,
    Number,
    Power,
    Product,
    Sum,
    Tree,
)

_MAX_BITS = (10**MAX_DIGITS).bit_length()
_PROSE = re.compile(
    "where|when|with|the|then|let|given|solve|consider|subject|such|that|equations?|eqn?|ode|pde|system"
    "|times|plus|minus|over|squared|cubed|equals|prime|dot|of|on|to|is"
)


def difference(left: Tree, right: Tree) -> Tree:
    return add((left, *map(negate, right.terms if isinstance(right, Sum) else (right,))))


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _is_numbered_derivative(tree: Tree) -> bool:
    """Sage typesets ``D[0](f)`` as ``D_0(f)``."""
    return isinstance(tree, Arbitrary) and re.fullmatch("D_[0-9_]+", tree.name) is not None


class Reader(WordReader):
    """
    Reads formulas in one scope, and gathers the parameters, functions and notes that it meets.

    One node may be several factors, as ``uu_x`` and ``u(1 - u)`` are. Exponents and division signs then bind only
    the factor next to them.
    """

    def sides(self, equation: Equation) -> tuple[Tree, Tree]:
        self.source = equation.source
        sides = self.tree(equation.left), ZERO if equation.right is None else self.tree(equation.right)
        if self.system and self.source.text:
            for name in {part.name for side in sides for part in walk(side) if isinstance(part, Constant)}:
                if name in self.variables or name in self.survey.called:
                    raise self.source.error(f"{name} is used both as a constant and as a name", equation.place)
        if (self.system or self.source.text) and max(map(highest_degree, sides)) > MAX_DEGREE:
            advice = "use a parameter for the exponent"
            raise self.source.error(f"a degree above the limit of {MAX_DEGREE}", equation.place, advice)
        return sides

    def tree(self, node: Node) -> Tree:
        factors = self.factors(node)
        return factors[0] if len(factors) == 1 else multiply(factors)

    def factors(self, node: Node) -> list[Tree]:
        if isinstance(node, Word):
            return self.word(node)
        if isinstance(node, Number):
            return [self.bounded(node, -1)]
        if isinstance(node, Factors):
            return [self.product(node)]
        if isinstance(node, Terms):
            terms = [negate(self.tree(term)) if negative else self.tree(term) for negative, term in node.terms]
            self.check_total(terms, -1, add_up=True)
            return [add(terms)]
        if isinstance(node, Raised):
            return self.raised(node)
        if isinstance(node, Group):
            if len(node.items) != 1:
                raise self.source.error("a list in place of a formula" if node.items else "empty brackets", node.place)
            return [self.tree(node.items[0])]
        if isinstance(node, Known):
            return [self.known(node.name, node.arguments, node.place)]
        if isinstance(node, Derived):
            return self.derived(node)
        if isinstance(node, Operator | Spatial):
            raise self.source.error("nothing follows the operator", node.place, "write it before its operand")
        return [node]

    def bounded(self, number: Number, place: int) -> Number:
        if _bits(number.value) > _MAX_BITS:
            raise self.source.error(f"a number of more than {MAX_DIGITS} digits", place)
        return number

    def check_total(self, parts: list[Tree], place: int, add_up: bool = False) -> None:
        """Refuse numbers whose sum or product is too long, before it is computed in full."""
        heads = [part.factors[0] if isinstance(part, Product) and not add_up else part for part in parts]
        numbers = [head.value for head in heads if isinstance(head, Number)]
        if len(numbers) > 1:
            total = numbers[0]
            for number in numbers[1:]:
                total = self.bounded(Number(total + number if add_up else total * number), place).value

    def product(self, node: Factors) -> Tree:
        result: list[Tree] = []
        divisor = None
        before: Node | None = None
        for sign, factor, place in node.factors:
            parts = self.factors(factor)
            if not sign and before is not None:
                self.check_neighbours(before, result[-1], factor, parts[0], place)
            if sign == "/" and place >= 0:
                self.check_divisor(parts, place)
            before = factor
            if divisor is not None and not sign:
                self.note_reach(divisor, parts[0], result[-2], place)
            divisor = None
            if sign == "/":
                if len(parts) > 1:
                    advice = "add brackets or *"
                    raise self.source.error("it is unclear how far the denominator reaches", place, advice)
                divisor, parts = parts[0], [self.power(parts[0], MINUS_ONE, place)]
            result += parts
        self.check_total(result, node.factors[-1][2] if node.factors else -1)
        return multiply(result)

    def check_neighbours(self, first: Node, left: Tree, second: Node, right: Tree, place: int) -> None:
        """Refuse factors without a sign between them, where a product is not the one likely reading."""
        head = first.base if isinstance(first, Raised) else first
        name = plain_name(head) or ""
        if re.fullmatch("[dD]_[xyzt]+", name) and not self.is_declared(name) and name[0] not in self.survey.bare:
            advice = f"write diff(u, x) for a derivative, or {name}* for a product"
            raise self.source.error(f"{name} may be an operator or a factor", place, advice)
        for node, is_first in ((first, True), (second, False)):
            node = node.base if isinstance(node, Raised) else node
            if not isinstance(node, Word) or node.text not in self.parameters - self.declared or node.text in GREEK:
                continue
            if _PROSE.fullmatch(node.text.lower()):
                raise self.source.error(f"the word {node.text!r}", node.place, "give the equations without words")
            if is_first and is_unsupported(node.text):
                raise self.source.error(f"the function {node.text} is not supported", node.place)
            if is_first and re.fullmatch("(?:D|d|partial)_?[xyzt]+|sh|ch|th|partial", node.text):
                advice = "write diff(u, x), sinh(u) and the like, or * for a product"
                raise self.source.error(f"{node.text} may be an operator or a constant", node.place, advice)
            if len(node.text) > 2 and node.text.isalpha():
                self.note(f"{node.text} is a parameter that multiplies")
        if isinstance(second, Group) and self.source.text[place - 1] == ")" and self.source.text[place] in "([":
            is_function = isinstance(left, Jet | Diff | Arbitrary) and not isinstance(first, Word)
            is_variable = isinstance(right, Name) and right.name in self.variables
            if (is_variable and (is_function or isinstance(left, Arbitrary))) or _is_numbered_derivative(left):
                advice = "write diff(f(x), x) for a derivative, or * for a product"
                raise self.source.error("the brackets may hold an argument or a factor", place, advice)

    def check_divisor(self, parts: list[Tree], place: int) -> None:
        """What is divided by ``dx`` or ``Dt`` is a derivative that could not be read."""
        divisor = parts[0].base if isinstance(parts[0], Power) else parts[0]
        for name in (part.name for part in (divisor, *children(divisor)) if isinstance(part, Name)):
            is_differential = name[0] in "dD" and split_into(name[1:].rstrip("23456789"), {*self.variables, *"xyzt"})
            if is_differential and not self.is_declared(name):
                advice = f"write dy/dx, d^2y/dx^2 or diff(y, x), or list {name} in parameters="
                raise self.source.error(f"cannot read this derivative by {name}", place, advice)

    def note_reach(self, divisor: Tree, factor: Tree, dividend: Tree, place: int) -> None:
        # Nobody means 1/(2*u) by "1/2 u".
        if not (isinstance(divisor, Number) and self.source.text[place - 1].isspace()):
            if not self.system:
                raise self.source.error("it is unclear how far the denominator reaches", place, "add brackets or *")
            shown = to_text(Product((dividend, Power(divisor, MINUS_ONE), factor)))
            self.note(f"a factor after a denominator multiplies: {shown}")

    def raised(self, node: Raised) -> list[Tree]:
        base, exponent, place = node.base, node.exponent, node.place
        before: list[Tree] | None = None
        # In a solution or a field, nobody raises a constant of integration to a power that varies.
        is_exponential = self.source.is_mathematica or not (self.system or isinstance(exponent, Number) or place < 0)
        if is_exponential and plain_name(base) == "E" and not self.is_declared("E"):
            before = []
        elif isinstance(base, Word) and base.text[-1] == "e" and plain_name(base):
            before = self.before_exponential(base, isinstance(exponent, Number))
        *front, last = self.factors(base) if before is None else [*before, EULER]
        if last == Name("E") and place >= 0 and not isinstance(exponent, Number) and not self.is_declared("E"):
            self.note("E is a parameter; Euler's number is e")
        negative = False
        if isinstance(exponent, Terms) and len(exponent.terms) == 1:
            negative, exponent = exponent.terms[0]
        first, *back = self.exponent(exponent)
        written = self.source.text[place : place + 40] if place >= 0 else ""
        # e^xt and e^2x mean one thing to their writer and another by the rules of precedence.
        bracket_follows = isinstance(exponent, Word) and exponent.arguments is not None
        letter_follows = (
            last == EULER and isinstance(exponent, Number) and written.lstrip("^*-0123456789.")[:1].isalpha()
        )
        if letter_follows or (back and (last == EULER or not (bracket_follows or isinstance(back[-1], Jet)))):
            raise self.source.error("it is unclear how far the exponent reaches", place, "add brackets")
        if isinstance(last, Jet) and isinstance(first, Number) and len(self.scope.independent) == 1:
            order = f"^({first.value})"
            if first.value.denominator == 1 and first.value > 0 and written.startswith(order):
                self.note(f"{last.name}{order} is a power; a derivative is written with primes or diff")
        if isinstance(last, Jet) and (mark := re.match(r"\^\{\([kmn](?: ?[-+] ?[0-9])?\)\}", written)):
            self.note(f"{last.name}{mark[0]} is a power; the order of a derivative must be a number")
        return [*front, self.power(last, negate(first) if negative else first, place), *back]

    def exponent(self, node: Node) -> list[Tree]:
        """The n of ``u^n(1 - u)`` is no function."""
        if isinstance(node, Word) and node.arguments and self.is_exponent_before_bracket(node):
            return [*self.word(Word(node.text, node.place)), self.tree(node.arguments[0])]
        return self.factors(node)

    def power(self, base: Tree, exponent: Tree, place: int) -> Tree:
        if isinstance(base, Call) and base == EULER:
            return Call("exp", (exponent,))
        if not isinstance(exponent, Number):
            return Power(base, exponent)
        value = exponent.value
        if abs(value.numerator) > MAX_EXPONENT * value.denominator:
            raise self.source.error(f"an exponent above the limit of {MAX_EXPONENT}", place)
        head = base.factors[0] if isinstance(base, Product) else base
        if isinstance(head, Number):
            if not head.value and value < 0:
                raise self.source.error("division by zero", place)
            if (_bits(head.value) - 1) * abs(value) > _MAX_BITS:
                raise self.source.error(f"a number of more than {MAX_DIGITS} digits", place)
            if head is base and value.denominator == 1:
                return self.bounded(Number(head.value**value.numerator), place)
        if isinstance(base, Power) and isinstance(base.exponent, Number) and value.denominator == 1:
            inner = base.exponent.value
            # 1/(1/a) stays, since a may turn out to be zero.
            if inner > 0 or value > 0:
                return self.power(base.base, Number(inner * value), place)
        return base if value == 1 else Power(base, exponent)

    def known(self, name: str, nodes: tuple[Node, ...], place: int) -> Tree:
        if name == "hypergeometric":
            if len(nodes) != 3 or not isinstance(nodes[0], Group) or not isinstance(nodes[1], Group):
                raise self.source.error("wrong arguments", place, "write hypergeometric([a, b], [c], z)")
            name = f"hypergeometric_{len(nodes[0].items)}F{len(nodes[1].items)}"
            nodes = (*nodes[0].items, *nodes[1].items, nodes[2])
        arguments = tuple([self.tree(node) for node in nodes])
        if name == "bar":
            return self.conjugate(arguments[0], place)
        if name == "dot":
            raise self.source.error("a dot product of other than two vectors", place)
        if name == "integrate":
            variable = arguments[1] if len(arguments) == 2 else None
            if not isinstance(variable, Name | Jet) or (isinstance(variable, Jet) and variable.variables):
                raise self.source.error("cannot read this integral", place, "write integrate(e, x), without limits")
            return Integral(arguments[0], variable.name)
        if name in ("log2", "log10") and len(arguments) == 1:
            name, arguments = "log", (arguments[0], Number(Fraction(name[3:])))
        if name == "log" and ZERO in arguments:
            raise self.source.error("the logarithm of zero", place)
        if name == "log" and len(arguments) == 2:
            return Product((Call("log", arguments[:1]), Power(Call("log", arguments[1:]), MINUS_ONE)))
        if len(arguments) != (count := arity(name)):
            raise self.source.error(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)},", place)
        if name in ("sqrt", "cbrt"):
            return self.power(arguments[0], HALF if name == "sqrt" else Number(Fraction(1, 3)), place)
        return Call(name, arguments)

    def conjugate(self, operand: Tree, place: int) -> Tree:
        """A bar or a star also makes new names, as in a mean or an equilibrium."""
        if self.system and not any(isinstance(part, Jet) or part == Constant("I") for part in walk(operand)):
            advice = "parameters and independent variables are real; give it a name of its own"
            raise self.source.error(f"a bar or star on {to_text(operand)}", place, advice)
        if not (self.survey.has_unit or any(name.startswith("i") for name in self.survey.bare)):
            self.note("a bar or star is the complex conjugate")
        return Call("conjugate", (operand,))

    def derived(self, node: Derived) -> list[Tree]:
        *front, operand = self.factors(node.operand)
        variables = node.variables
        if not (variables or node.subscript or node.primes):
            return [*front, operand]
        if node.subscript:
            variables = split_into(node.subscript, self.variables) or ()
            if not variables:
                raise self.not_a_variable(node.subscript, node.place)
        elif node.primes:
            variables = self.primed(operand, node.primes, node.place)
        if isinstance(operand, Name | Constant) and operand.name not in self.scope.independent:
            advice = "list it in dependent=" if self.system else "it is no unknown function"
            raise self.source.error(f"the constant {operand.name} is differentiated", node.place, advice)
        return [*front, self.differentiate(operand, variables, node.place)]
