"""Multiplying out symbolic expressions, where that can be stopped safely."""

from __future__ import annotations

from math import comb, prod

from sage.symbolic.expression import Expression
from sage.symbolic.operators import add_vararg, mul_vararg

from sage_symmetry.runtime.limits import heavy

# So many terms take a tenth of a second or more.
_HEAVY_TERMS = 10_000
_COUNTLESS = 10**9


def expanded(expression: Expression) -> Expression:
    """Return ``expression.expand()``. An alarm in the middle of that can leave the memory allocator locked."""
    return heavy(expression.expand, weight=_terms_at_most(expression) / _HEAVY_TERMS)


def _terms_at_most(expression: Expression) -> int:
    operator = expression.operator()
    if operator in (add_vararg, mul_vararg):
        counts = map(_terms_at_most, expression.operands())
        return min(_COUNTLESS, sum(counts) if operator is add_vararg else prod(counts))
    if getattr(operator, "__name__", "") == "pow":
        base, exponent = expression.operands()
        if exponent.is_numeric() and exponent.is_integer():
            count, power = _terms_at_most(base), abs(int(exponent))
            return min(_COUNTLESS, comb(count + power - 1, min(power, count - 1, 64)))
    return 1
