"""Quotients of polynomials in lowest terms."""

from __future__ import annotations

from typing import Any

from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.polynomials import Poly, gcd, multiply, power, slots


class Rational:
    """
    A quotient ``num/den`` with a monic denominator.

    Arithmetic knows nothing of relations such as ``cos^2 + sin^2 = 1``; ``Space.normal`` applies those.
    """

    __slots__ = ("den", "num")

    def __init__(self, num: Poly, den: Poly | None = None) -> None:
        self.num = num
        self.den = num.parent().one() if den is None else den

    @staticmethod
    def of(num: Poly, den: Poly) -> Rational:
        """Return ``num/den`` in lowest terms."""
        if not den:
            raise ZeroDivisionError
        if not num:
            return Rational(num)
        common = gcd(num, den)
        if not common.is_constant():
            num, den = quotient(num, common), quotient(den, common)
        return Rational._scaled(num, den)

    @staticmethod
    def _scaled(num: Poly, den: Poly) -> Rational:
        if den.is_one():
            return Rational(num, den)
        scale = den.lc()
        return Rational(num, den) if scale.is_one() else Rational(num * ~scale, den * ~scale)

    def _coerce(self, other: Any) -> Rational:
        return other if type(other) is Rational else Rational(self.num.parent().one() * other)

    def __add__(self, other: Any) -> Rational:
        other = self._coerce(other)
        if other.den.is_one():
            return Rational(self.num + (other.num if self.den.is_one() else multiply(other.num, self.den)), self.den)
        if self.den.is_one():
            return Rational(multiply(self.num, other.den) + other.num, other.den)
        common = self.den if self.den == other.den else gcd(self.den, other.den)
        left, right = self.den // common, other.den // common
        num = multiply(self.num, right) + multiply(other.num, left)
        if not num:
            return Rational(num)
        shared = gcd(num, common)
        return Rational._scaled(quotient(num, shared), quotient(multiply(left, other.den), shared))

    __radd__ = __add__

    def __neg__(self) -> Rational:
        return Rational(-self.num, self.den)

    def __sub__(self, other: Any) -> Rational:
        return self + -other

    def __rsub__(self, other: Any) -> Rational:
        return -self + other

    def __mul__(self, other: Any) -> Rational:
        other = self._coerce(other)
        if self.den.is_one() and other.den.is_one():
            return Rational(multiply(self.num, other.num))
        if not self.num or not other.num:
            return Rational(self.num * 0)
        first, second = gcd(self.num, other.den), gcd(other.num, self.den)
        return Rational._scaled(
            multiply(quotient(self.num, first), quotient(other.num, second)),
            multiply(quotient(self.den, second), quotient(other.den, first)),
        )

    __rmul__ = __mul__

    def inverse(self) -> Rational:
        if not self.num:
            raise ZeroDivisionError
        return Rational._scaled(self.den, self.num)

    __invert__ = inverse

    def __truediv__(self, other: Any) -> Rational:
        return self * self._coerce(other).inverse()

    def __rtruediv__(self, other: Any) -> Rational:
        return self.inverse() * other

    def __pow__(self, exponent: int) -> Rational:
        base = self if exponent >= 0 else self.inverse()
        return Rational(power(base.num, abs(int(exponent))), power(base.den, abs(int(exponent))))

    def __bool__(self) -> bool:
        return bool(self.num)

    def __eq__(self, other: object) -> bool:
        return type(other) is Rational and self.num == other.num and self.den == other.den

    def __hash__(self) -> int:
        return hash((self.num, self.den))

    def __repr__(self) -> str:
        return f"({self.num})/({self.den})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Rational, (self.num, self.den)

    def is_number(self) -> bool:
        return self.num.is_constant() and self.den.is_one()

    def number(self) -> Any:
        """Return the value as a rational number, or ``None`` if it is none."""
        return self.num.constant_coefficient() if self.den.is_one() and self.num.is_constant() else None

    def slots(self) -> list[int]:
        return slots(self.num) if self.den.is_one() else sorted({*slots(self.num), *slots(self.den)})


def common_denominator(values: list[Rational]) -> tuple[list[Poly], Poly]:
    """Return the numerators of a nonempty list over their least common denominator, and that denominator."""
    den = values[0].den
    for value in values:
        if not value.den.is_one() and value.den != den:
            den = den * (value.den // gcd(den, value.den))
    if den.is_one():
        return [value.num for value in values], den
    return [multiply(value.num, den // value.den) for value in values], den
