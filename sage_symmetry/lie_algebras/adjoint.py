"""The adjoint representation in closed form, from the Jordan decomposition of each ``ad X``."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sage.functions.hyperbolic import cosh, sinh
from sage.functions.log import exp
from sage.functions.trig import cos, sin
from sage.matrix.constructor import matrix
from sage.misc.misc_c import prod
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import QQbar
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from sage_symmetry.errors import UndecidedError, UnsupportedError
from sage_symmetry.kernel.linear_algebra import SageField, null_space
from sage_symmetry.lie_algebras.scalars import Constants, Scalars, is_nonzero
from sage_symmetry.lie_algebras.table import BracketTable
from sage_symmetry.lie_algebras.vectors import Vector, combination, times
from sage_symmetry.runtime.limits import checkpoint


def minimal_polynomial(columns: list[Vector], scalars: Scalars) -> tuple[Any, list[Vector]]:
    """Return the minimal polynomial of a matrix, and its lower powers as vectors with keys ``(row, column)``."""
    one = scalars.field.one()
    power = [{j: one} for j in range(len(columns))]
    powers: list[Vector] = []
    while True:
        powers.append({(i, j): c for j, column in enumerate(power) for i, c in column.items()})
        for relation in null_space(SageField(scalars.field), powers):
            ring = PolynomialRing(scalars.field, "t")
            return ring([relation.get(k, 0) for k in range(len(powers))]).monic(), powers[:-1]
        power = [combination(column, columns) for column in power]


def irreducible_factors(polynomial: Any, scalars: Scalars) -> list[tuple[Any, int]]:
    """Return the monic factors, with multiplicities, of a polynomial whose coefficients hold only parameters."""
    t = scalars.spare[0]
    cleared = scalars.field(sum(c * t**k for k, c in enumerate(polynomial.list()))).numerator()
    return [
        (polynomial.parent()([f.coefficient({t: k}) for k in range(f.degree(t) + 1)]).monic(), multiplicity)
        for f, multiplicity in cleared.factor()
        if f.degree(t) > 0
    ]


def _check_divisor(value: Any, scalars: Scalars) -> None:
    """Refuse to divide by what a relation unknown to the field might make zero."""
    if not scalars.faithful and not is_nonzero(scalars.symbolic(value)):
        raise UndecidedError(f"cannot decide whether {scalars.symbolic(value)} is zero; simplify the constants")


def _square_root(value: Any, scalars: Scalars) -> Any:
    """Return either square root, with square factors taken out and without absolute values."""
    factors = (value.numerator() * value.denominator()).factor()
    outside = scalars.field(prod(f ** (m // 2) for f, m in factors)) / value.denominator()
    return scalars.symbolic(outside) * scalars.symbolic(value / outside**2) ** QQ((1, 2))


def _modes(factor: Any, epsilon: Any, scalars: Scalars) -> Iterator[tuple[Any, Any]]:
    """Yield functions and polynomials whose products sum to ``exp(epsilon * t)`` at the roots of ``factor``."""
    t = factor.parent().gen()
    if factor.degree() == 1:
        yield exp(scalars.symbolic(-factor[0]) * epsilon), t**0
    elif factor.degree() == 2:
        centre = -factor[1] / 2
        square = centre**2 - factor[0]
        # Either pair of functions is right for either sign; choose the one that looks real.
        sign = scalars.sign(square) or scalars.sign(square.numerator().lc() / square.denominator().lc()) or 1
        even, odd = (cos, sin) if sign < 0 else (cosh, sinh)
        rate, growth = _square_root(sign * square, scalars), exp(scalars.symbolic(centre) * epsilon)
        _check_divisor(square, scalars)
        yield growth * even(rate * epsilon), t**0
        yield growth * odd(rate * epsilon) / rate, t - centre
    else:
        numbers = [scalars.number(c) for c in factor.list()]
        if any(number is None for number in numbers) or not scalars.is_real:
            raise UnsupportedError(
                f"the adjoint action needs the roots of a polynomial of degree {factor.degree()} "
                "with parameters or complex coefficients"
            )
        exact = PolynomialRing(QQbar, "t")([scalars.embedded(number) for number in numbers])
        functions = [SR(0)] * factor.degree()
        for root in exact.roots(multiplicities=False):
            checkpoint()
            if root.imag() < 0:
                continue
            growth, angle = exp(_real(root.real()) * epsilon), _real(root.imag()) * epsilon
            weight = (2 if root.imag() > 0 else 1) / exact.derivative()(root)
            for k in range(factor.degree()):
                c = weight * sum(exact[m] * root ** (m - k - 1) for m in range(k + 1, factor.degree() + 1))
                functions[k] += growth * (_real(c.real()) * cos(angle) - _real(c.imag()) * sin(angle))
        yield from ((function, t**k) for k, function in enumerate(functions))


def _real(number: Any) -> Any:
    """Return a real algebraic number in square roots if it is quadratic, else as itself."""
    polynomial = number.minpoly()
    if polynomial.degree() == 1:
        return SR(-polynomial[0])
    if polynomial.degree() == 2:
        centre = -polynomial[1] / 2
        return centre + (1 if number > centre else -1) * SR(centre**2 - polynomial[0]) ** QQ((1, 2))
    return SR(number)


def exponential(columns: list[Vector], epsilon: Any, scalars: Scalars) -> Vector:
    """Return the symbolic entries of ``exp(epsilon * M)``, by ``(row, column)``."""
    minimal, powers = minimal_polynomial(columns, scalars)
    t = minimal.parent().gen()
    entries: Vector = {}
    for factor, multiplicity in irreducible_factors(minimal, scalars):
        primary = factor**multiplicity
        cofactor = minimal // primary
        term = cofactor * _inverse(cofactor, primary) % minimal
        # Newton's method finds the semisimple part as a polynomial in M.
        semisimple = t % primary
        while factor(semisimple) % primary:
            checkpoint()
            semisimple = (
                semisimple - factor(semisimple) * _inverse(factor.derivative()(semisimple), primary)
            ) % primary
        modes = list(_modes(factor, epsilon, scalars))
        for k in range(multiplicity):
            for function, polynomial in modes:
                checkpoint()
                coefficients = (term * polynomial(semisimple) % minimal).list()
                for key, c in combination(dict(enumerate(coefficients)), powers).items():
                    _check_divisor(c.denominator(), scalars)
                    entries[key] = entries.get(key, 0) + scalars.symbolic(c) * epsilon**k * function
            term = term * (t - semisimple) * QQ((1, k + 1)) % minimal
    return entries


def _inverse(polynomial: Any, modulus: Any) -> Any:
    divisor, inverse, _ = modulus.parent()(polynomial).xgcd(modulus)
    return inverse * ~divisor[0]


def adjoint_matrices(constants: Constants, epsilon: Any) -> list[Any]:
    """
    Return the symbolic matrices of ``Ad(exp(epsilon X_i))``; column ``j`` is the image of ``X_j``.

    The convention is Olver's: ``Ad(exp(epsilon X)) Y = Y - epsilon [X, Y] + ...``. Parameters are generic:
    where two eigenvalues meet, a denominator may vanish.

    EXAMPLES::

        sage: from sage_symmetry.lie_algebras import adjoint_matrices
        sage: adjoint_matrices([[[0, 0], [1, 0]], [[-1, 0], [0, 0]]], var("s"))[1]
        [e^s   0]
        [  0   1]
    """
    table = BracketTable.read(constants, 1)
    n = table.dimension
    matrices = []
    for row in table.brackets:
        entries = exponential([times(-1, column) for column in row], SR(epsilon), table.scalars)
        matrices.append(matrix(SR, n, n, [entries.get((i, j), 0) for i in range(n) for j in range(n)]))
    return matrices
