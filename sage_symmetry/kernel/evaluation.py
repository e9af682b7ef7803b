"""From formula trees into a space."""

from __future__ import annotations

from math import comb

from sage.rings.rational_field import QQ

from sage_symmetry.errors import InputError
from sage_symmetry.formulas import tree as node
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.functions import apply_function
from sage_symmetry.kernel.polynomials import exponent_overflow, size, total
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

MAX_TERMS = 200_000
# Of a formula that is differentiated, also between two steps of a higher derivative.
MAX_DIFFERENTIATED_TERMS = 10_000
# In one slot. Exponents have 16 bits, and the algorithms need room to multiply.
MAX_DEGREE = 30_000
_MAX_TERM_PAIRS = 20_000_000
_MAX_BITS = 1_000_000


class UndefinedError(InputError):
    """A formula divides by zero."""


def evaluate(space: Space, tree: node.Tree) -> Rational:
    """Return the value of a formula. A jet of something that is no unknown of the space is a plain symbol."""
    return Evaluator(space).evaluate(tree)


def _too_large() -> InputError:
    return InputError(f"the formula expands to more than {MAX_TERMS} terms")


def _length(value: Rational) -> int:
    return max(size(value.num), size(value.den))


def _bounded(value: Rational) -> Rational:
    checkpoint()
    if _length(value) > MAX_TERMS:
        raise _too_large()
    if any(p.degree() > MAX_DEGREE and max(p.degrees()) > MAX_DEGREE for p in (value.num, value.den)):
        raise exponent_overflow()
    return value


class Evaluator:
    """Carries trees into a space. Subclasses choose other branches of powers and functions."""

    def __init__(self, space: Space) -> None:
        self.space = space

    def evaluate(self, tree: node.Tree) -> Rational:
        try:
            return self.space.normal(self.value(tree))
        except OverflowError:
            raise exponent_overflow() from None

    def value(self, tree: node.Tree) -> Rational:
        space = self.space
        match tree:
            case node.Jet(name, variables) if name in space.unknowns:
                orders = tuple(variables.count(variable) for variable in space.unknowns[name])
                return space.value(space.jet(name, orders)) if sum(orders) == len(variables) else space.number(0)
            case node.Name(name) | node.Jet(name, ()):
                return space.value(space.jet(name) if name in space.unknowns else space.symbol(name))
            case node.Number(value):
                return space.number(QQ((value.numerator, value.denominator)))
            case node.Product(factors):
                product = space.number(1)
                for factor in factors:
                    operand = self.value(factor)
                    if _length(product) * _length(operand) > _MAX_TERM_PAIRS:
                        raise _too_large()
                    product = _bounded(product * operand)
                return product
            case node.Sum(terms):
                values = [self.value(term) for term in terms]
                whole = Rational(total([space.ring.zero(), *(value.num for value in values if value.den.is_one())]))
                return _bounded(sum((value for value in values if not value.den.is_one()), whole))
            case node.Constant(name):
                return apply_function(space, name, ())
            case node.Arbitrary(name, arguments, orders):
                inner = tuple(space.normal(self.value(argument)) for argument in arguments)
                return space.value(space.function(name, inner, orders, Kind.ARBITRARY))
            case node.Diff(operand_tree, variables):
                return _derivative(space, self.value(operand_tree), variables)
            case node.Integral(integrand, variable):
                return apply_function(space, "integral", (self.value(integrand), self.value(node.Name(variable))))
            case node.Power() | node.Call():
                return self._partial_function(tree)
        raise InputError(f"a derivative of {tree.name} is not allowed here")

    def _partial_function(self, tree: node.Power | node.Call) -> Rational:
        """Evaluate an operation that is undefined for some operands."""
        try:
            if isinstance(tree, node.Call):
                return self.call(tree)
            base, exponent = self.value(tree.base), self.value(tree.exponent)
            _check_power(base, exponent)
            return _bounded(self.power(base, exponent))
        except ZeroDivisionError:
            raise UndefinedError(f"division by zero in {to_text(tree)}") from None

    def call(self, tree: node.Call) -> Rational:
        return self.apply(tree.name, tuple(map(self.value, tree.arguments)))

    def apply(self, name: str, arguments: tuple[Rational, ...]) -> Rational:
        return apply_function(self.space, name, arguments)

    def power(self, base: Rational, exponent: Rational) -> Rational:
        return elementary.power(self.space, base, exponent)


def _derivative(space: Space, value: Rational, variables: tuple[str, ...]) -> Rational:
    for variable in variables:
        if _length(value) > MAX_DIFFERENTIATED_TERMS:
            raise InputError(f"a derivative of a formula with more than {MAX_DIFFERENTIATED_TERMS} terms is too large")
        value = _bounded(differentiate(space, value, (variable,)))
    return value


def _check_power(base: Rational, exponent: Rational) -> None:
    number = exponent.number()
    if number is None or abs(number) < 2 or not base:
        return
    count = int(abs(number))
    if count * int(base.num.lc().height().nbits()) > _MAX_BITS:
        raise InputError("the formula has a power that is too large")
    by_terms = comb(count + _length(base) - 1, min(count, _length(base) - 1))
    by_degrees = 1
    for top, bottom in zip(base.num.degrees(), (base.den + 0 * base.num).degrees()):
        by_degrees *= count * max(top, bottom) + 1
    if min(by_terms, by_degrees) > MAX_TERMS:
        raise _too_large()
