"""An exact field that holds the structure constants, and the way back to symbolic expressions."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from math import lcm
from typing import Any

from sage.matrix.constructor import matrix
from sage.misc.misc_c import prod
from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import AA, QQbar, number_field_elements_from_algebraics
from sage.rings.rational_field import QQ
from sage.symbolic.operators import add_vararg, mul_vararg
from sage.symbolic.ring import SR

from sage_symmetry.errors import InputError
from sage_symmetry.runtime.limits import checkpoint

Constants = Sequence[Sequence[Sequence[Any]]]
Entries = dict[tuple[int, int, int], Any]


def nonzero_entries(constants: Constants) -> Entries:
    """Return the nonzero constants as symbolic expressions, by their three indices."""
    n = len(constants)
    if any(len(row) != n or any(len(bracket) != n for bracket in row) for row in constants):
        raise InputError(f"the structure constants must form a {n} x {n} x {n} array")
    entries = {(i, j, k): SR(c) for i in range(n) for j in range(n) for k, c in enumerate(constants[i][j])}
    return {key: c for key, c in entries.items() if not c.is_trivial_zero()}


def _rational(expression: Any) -> Any:
    if expression.is_numeric() and expression.pyobject() in QQ:
        return QQ(expression.pyobject())
    return None


def _exponent(expression: Any) -> Any:
    return _rational(expression.operands()[1]) if expression.operator() is operator.pow else None


def _collect(expression: Any, atoms: dict[str, Any]) -> None:
    exponent = _exponent(expression)
    if expression.operator() in (add_vararg, mul_vararg):
        for operand in expression.operands():
            _collect(operand, atoms)
    elif exponent is not None and exponent.denominator() == 1:
        _collect(expression.operands()[0], atoms)
    elif _rational(expression) is None:
        atoms[str(expression)] = expression


def _algebraic(atom: Any) -> Any:
    if atom.variables():
        return None
    try:
        return QQbar(atom)
    except (TypeError, ValueError, NotImplementedError):
        return None


def is_nonzero(expression: Any) -> bool:
    """Return whether interval arithmetic at one point proves that the expression is not identically zero."""
    point = {v: QQ((37 + 16 * k, 101)) for k, v in enumerate(expression.variables())}
    try:
        return not ComplexIntervalField(200)(expression.subs(point)).contains_zero()
    except (TypeError, ValueError, ZeroDivisionError):
        return False


class Scalars:
    """
    Rational functions, over a number field, of the parameters and of ``spare`` further variables.

    A root of a parameter replaces that parameter as a generator. Any other irrational part becomes a
    generator of its own; ``faithful`` is then false, as a relation between generators may have been lost.
    """

    def __init__(self, expressions: Sequence[Any], spare: int) -> None:
        atoms: dict[str, Any] = {}
        for expression in expressions:
            _collect(expression, atoms)
        atoms = dict(sorted(atoms.items()))
        numbers = {name: value for name, atom in atoms.items() if (value := _algebraic(atom)) is not None}
        self.is_real = all(value.imag() == 0 for value in numbers.values())
        self.base, images = QQ, []
        if numbers:
            values = [AA(value) if self.is_real else value for value in numbers.values()]
            self.base, images, self._embedding = number_field_elements_from_algebraics(values, minimal=True)
        self._span_base([atoms[name] for name in numbers], images)

        others = {name: atom for name, atom in atoms.items() if name not in numbers}
        self.parameters = sorted({str(v) for atom in others.values() for v in atom.variables()})
        roots = self._roots(others)
        radicands = {str(radicand) for radicand, _ in roots.values()}
        rooted = {
            name: atom
            for name, atom in others.items()
            if _exponent(atom) is not None and str(atom.operands()[0]) in radicands
        }
        plain = {name: atom for name, atom in others.items() if name not in rooted and name not in roots}
        self.faithful = all(atom.is_symbol() for atom in plain.values())
        self.meanings = [*plain.values(), *(radicand ** QQ((1, order)) for radicand, order in roots.values())]
        count = len(self.meanings)
        size = max(count + spare, 1)
        self.ring = PolynomialRing(self.base, size, [f"z{i}" for i in range(size)])
        self.field = self.ring.fraction_field()
        self.spare = self.ring.gens()[count:]
        self._images = {
            name: self.field(value) for name, value in zip([*numbers, *plain], [*images, *self.ring.gens()])
        }
        for generator, (name, (radicand, order)) in zip(self.field.gens()[len(plain) :], roots.items()):
            slope = radicand.diff(radicand.variables()[0])
            self._images[name] = (generator**order - QQ(radicand.subs({radicand.variables()[0]: 0}))) / QQ(slope)
            for key, atom in rooted.items():
                if str(atom.operands()[0]) == str(radicand):
                    self._images[key] = generator ** int(_exponent(atom) * order)

    @staticmethod
    def _roots(atoms: dict[str, Any]) -> dict[str, tuple[Any, int]]:
        """Return for each parameter one radicand that is linear in it, with the order of the root needed."""
        roots: dict[str, tuple[Any, int]] = {}
        for atom in atoms.values():
            exponent = _exponent(atom)
            if exponent is None or len(atom.variables()) != 1:
                continue
            radicand, (symbol,) = atom.operands()[0], atom.variables()
            if not _rational(radicand.diff(symbol)) or _rational(radicand.subs({symbol: 0})) is None:
                continue
            known, order = roots.get(str(symbol), (radicand, 1))
            if str(known) == str(radicand):
                roots[str(symbol)] = (radicand, lcm(order, int(exponent.denominator())))
        return roots

    def _span_base(self, atoms: list[Any], images: list[Any]) -> None:
        """Span the number field by products of the user's radicals, so that answers are written in them."""
        if self.base is QQ:
            return
        products = [(SR(1), self.base(1))]
        for expression, value in products:
            for atom, image in zip(atoms, images):
                checkpoint()
                if matrix(QQ, [v.list() for _, v in products] + [(value * image).list()]).rank() > len(products):
                    products.append((expression * atom, value * image))
        self._products = [expression for expression, _ in products]
        self._to_products = matrix(QQ, [value.list() for _, value in products]).inverse()

    def convert(self, expression: Any) -> Any:
        """Return the field element for one of the expressions given to the constructor."""
        rational = _rational(expression)
        if rational is not None:
            return self.field(rational)
        if expression.operator() is add_vararg:
            return sum(map(self.convert, expression.operands()))
        if expression.operator() is mul_vararg:
            return prod(map(self.convert, expression.operands()))
        if str(expression) in self._images:
            return self._images[str(expression)]
        return self.convert(expression.operands()[0]) ** int(_exponent(expression))

    def symbolic(self, value: Any, spare: Sequence[Any] = ()) -> Any:
        """Return ``value`` as a symbolic expression, with ``spare`` for the spare variables."""
        if not value:
            return SR(0)
        value, meanings = self.field(value), [*self.meanings, *spare]
        top, bottom = (
            sum(
                self._symbolic_number(c) * prod(m**e for m, e in zip(meanings, exponents) if e)
                for exponents, c in (part * ~value.denominator().lc()).dict().items()
            )
            for part in (value.numerator(), value.denominator())
        )
        return SR(top / bottom)

    def _symbolic_number(self, number: Any) -> Any:
        if self.base is QQ:
            return SR(number)
        return sum(c * p for c, p in zip(number.vector() * self._to_products, self._products))

    def number(self, value: Any) -> Any:
        """Return ``value`` as an element of the number field, or ``None`` if it holds a variable."""
        value = self.field(value)
        top, bottom = value.numerator(), value.denominator()
        if top.is_constant() and bottom.is_constant():
            return top.constant_coefficient() / bottom.constant_coefficient()
        return None

    def embedded(self, number: Any) -> Any:
        """Return an element of the number field as an algebraic number."""
        return number if self.base is QQ else self._embedding(number)

    def sign(self, value: Any) -> int | None:
        """Return a sign that ``value`` has wherever it is defined and nonzero, if that can be shown."""
        value = self.field(value)
        if not value:
            return 0
        if not self.is_real:
            return None
        polynomial = value.numerator() * value.denominator()
        signs = {1 if self.embedded(c) > 0 else -1 for c in polynomial.coefficients()}
        if len(signs) == 1 and all(e % 2 == 0 for exponents in polynomial.exponents() for e in exponents):
            return signs.pop()
        for variable in polynomial.variables():
            if polynomial.degree(variable) == 2:
                c, b, a = (polynomial.coefficient({variable: k}) for k in range(3))
                if a.is_constant() and self.sign(4 * a * c - b * b) in (0, 1):
                    return self.sign(a)
        return None

    def has_no_real_zero(self, polynomial: Any) -> bool:
        """Return whether a polynomial is seen to be a nonzero number plus terms of the same sign."""
        constant = polynomial.constant_coefficient()
        return bool(constant) and self.sign(polynomial - constant) in (0, self.sign(constant))
