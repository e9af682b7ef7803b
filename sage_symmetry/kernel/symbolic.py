"""Exact simplification and zero testing of Sage's symbolic expressions, without Maxima."""

from __future__ import annotations

from collections.abc import Iterable

from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.sage_bridge import from_symbolic, to_symbolic
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.evaluation import UndefinedError, evaluate
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.work import charge

# The work on a symbolic expression before and after the kernel has it, apart from what grows with its size.
_PASSAGE_WORK = 150


class _Pole(InputError, ZeroDivisionError):
    """A hidden division by zero: bad input from a user, but only a dead end for a method that built the expression."""


def from_expression(space: Space, expression: Expression) -> Rational:
    charge(_PASSAGE_WORK)
    try:
        return evaluate(space, from_symbolic(SR(expression)))
    except UndefinedError as error:
        raise _Pole(str(error)) from None


def to_expression(space: Space, value: Rational) -> Expression:
    return to_symbolic(to_tree(space, value))


def _on_its_own(expression: Expression) -> tuple[Space, Rational]:
    """Read an expression whose symbols all count as variables."""
    expression = SR(expression)
    space = Space(sorted(map(str, expression.variables())))
    return space, from_expression(space, expression)


def is_zero(expression: Expression) -> bool:
    """Decide whether the expression vanishes identically, or raise ``UndecidedError``."""
    space, value = _on_its_own(expression)
    return decide_zero(space, value.num)


def is_proven_zero(expression: Expression) -> bool:
    """Whether the expression provably vanishes; ``False`` proves nothing."""
    try:
        space, value = _on_its_own(expression)
    except (InputError, UnsupportedError):
        return False
    return space.vanishes(value.num)


def normalize(expression: Expression) -> Expression:
    """Cancel to an expanded numerator over a factored denominator."""
    return to_expression(*_on_its_own(expression))


def factored(expression: Expression) -> Expression:
    space, value = _on_its_own(expression)
    return to_symbolic(Exporter(space).factored(value))


def derivative(expression: Expression, variable: Expression, order: int = 1) -> Expression:
    space, value = _on_its_own(expression)
    return to_expression(space, differentiate(space, value, [str(variable)] * order))


def linear_coefficients(expressions: Iterable[Expression], variables: Iterable[Expression]) -> list[list[Expression]]:
    """Return rows such that constants ``c`` give ``sum(c[i] * expressions[i]) = 0`` iff each row annuls ``c``."""
    space = Space(map(str, variables))
    values = [from_expression(space, expression) for expression in expressions]
    rows = coefficient_rows(space, values, space.variables)
    return [[to_expression(space, Rational(entry)) for entry in row] for row in rows]
