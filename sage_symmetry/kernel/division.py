"""Division by monomials, for which Sage takes a time that is quadratic in the terms, and sees no interrupt."""

from __future__ import annotations

from itertools import islice
from typing import Any

from sage.misc.misc_c import balanced_sum

from sage_symmetry.runtime.limits import checkpoint

# Sage divides this many terms in a few hundredths of a second. Beyond that, pieces are faster too.
_TERMS_AT_ONCE = 2000
_PIECE = 400


def quotient(p: Any, divisor: Any) -> Any:
    """Return ``p // divisor``. A monomial drops the terms that it does not divide."""
    count = p.number_of_terms()
    if count <= _TERMS_AT_ONCE or divisor.number_of_terms() > 1:
        return p // divisor
    terms, quotients = iter(p), []
    while piece := [value * monomial for value, monomial in islice(terms, _PIECE)]:
        checkpoint(count, work=0)
        quotients.append(balanced_sum(piece) // divisor)
    return balanced_sum(quotients)
