"""Weierstrass's elliptic function and its derivative, which Sage lacks as symbolic functions."""

from __future__ import annotations

from typing import Any

from sage.misc.latex import latex
from sage.rings.complex_mpfr import ComplexField
from sage.symbolic.function import BuiltinFunction

from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.undefined_functions import keeping_definitions


def _values(z: Any, g2: Any, g3: Any, precision: int) -> tuple[Any, Any]:
    """Sum the Laurent series at ``z/2^n`` and double ``n`` times. It needs no periods, which may be infinite."""
    rough = ComplexField(53)
    size = abs(rough(z)) * max(abs(rough(g2)) ** 0.25, abs(rough(g3)) ** (1 / 6))
    halvings = max(0, int(size.log2().ceil()) + 3) if size else 0
    # With a double root of the cubic, the slope decays exponentially in z, and the doubling divides by it.
    field = ComplexField(precision + 40 + 8 * halvings + min(8 * int(size), 4000))
    z, g2, g3 = field(z) / 2**halvings, field(g2), field(g3)
    # DLMF 23.9.2-5. Each term gains at least 8 bits.
    coefficients = {2: g2 / 20, 3: g3 / 28}
    value, slope = 1 / z**2, -2 / z**3
    for k in range(2, field.precision() // 8 + 4):
        if k > 3:
            convolution = sum(coefficients[m] * coefficients[k - m] for m in range(2, k - 1))
            coefficients[k] = 3 * convolution / ((2 * k + 1) * (k - 3))
        term = coefficients[k] * z ** (2 * k - 3)
        value += term * z
        slope += (2 * k - 2) * term
    for _ in range(halvings):
        tangent = (6 * value**2 - g2 / 2) / slope
        doubled = tangent**2 / 4 - 2 * value
        value, slope = doubled, -slope - tangent * (doubled - value)
    return value, slope


class _Weierstrass(BuiltinFunction):
    def __init__(self, name: str, latex_name: str, order: int) -> None:
        self._order = order
        self._symbol = latex_name
        with keeping_definitions(name):
            BuiltinFunction.__init__(self, name, nargs=3)

    def __reduce__(self) -> tuple[Any, ...]:
        return _by_order, (self._order,)

    def _evalf_(self, z: Any, g2: Any, g3: Any, parent: Any = None, algorithm: Any = None) -> Any:
        precision = int(parent.precision()) if hasattr(parent, "precision") else 53
        field = ComplexField(precision)
        if not field(z):
            raise ValueError(f"{self.name()} has a pole at 0")
        value = field(_values(z, g2, g3, precision)[self._order])
        if not value.imag():
            value = value.real()
        if parent is None:
            return value
        try:
            return parent(value)
        except (TypeError, ValueError):
            return complex(value) if parent is float else value

    def _derivative_(self, z: Any, g2: Any, g3: Any, diff_param: int | None = None) -> Any:
        if diff_param != 0:
            raise UnsupportedError(f"{self.name()} can be differentiated only by its first argument")
        if self._order == 0:
            return weierstrass_p_prime(z, g2, g3)
        return 6 * weierstrass_p(z, g2, g3) ** 2 - g2 / 2

    def _print_latex_(self, z: Any, g2: Any, g3: Any) -> str:
        return rf"{self._symbol}\left({latex(z)}; {latex(g2)}, {latex(g3)}\right)"


class WeierstrassP(_Weierstrass):
    """
    The solution of ``p'^2 = 4*p^3 - g2*p - g3`` with a double pole at 0.

    EXAMPLES::

        sage: from sage_symmetry.formulas.weierstrass import weierstrass_p
        sage: diff(weierstrass_p(x, 4, 1), x, 2)
        6*weierstrass_p(x, 4, 1)^2 - 2
        sage: weierstrass_p(1/2, 0, 0).n()
        4.00000000000000
    """

    def __init__(self) -> None:
        super().__init__("weierstrass_p", r"\wp", 0)


class WeierstrassPPrime(_Weierstrass):
    """The derivative of ``weierstrass_p(z, g2, g3)`` by ``z``."""

    def __init__(self) -> None:
        super().__init__("weierstrass_p_prime", r"\wp'", 1)


weierstrass_p = WeierstrassP()
weierstrass_p_prime = WeierstrassPPrime()


def _by_order(order: int) -> _Weierstrass:
    return (weierstrass_p, weierstrass_p_prime)[order]
