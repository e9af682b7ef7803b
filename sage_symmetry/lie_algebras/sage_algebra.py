"""Structure constants as one of Sage's Lie algebras."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import AA, number_field_elements_from_algebraics
from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from sage_symmetry.errors import InputError
from sage_symmetry.lie_algebras.scalars import Constants, Scalars, nonzero_entries
from sage_symmetry.runtime.helper import is_helper


def _unpickles_without_pari(field: Any) -> bool:
    """Sage factors the discriminant of a quadratic field, and needs minimal polynomials to compare other ones."""
    return field.degree() == 2 and field.polynomial().discriminant().height() < 2**32


def _smallest_field(expressions: list[Any]) -> tuple[Any, list[Any]]:
    scalars = Scalars(expressions, 0)
    values = [scalars.convert(expression) for expression in expressions]
    numbers = [scalars.number(value) for value in values]
    if all(number is not None for number in numbers):
        if all(number in QQ for number in numbers):
            return QQ, [QQ(number) for number in numbers]
        if scalars.is_real:
            reals = [AA(scalars.embedded(number)) for number in numbers]
            field, elements, _ = number_field_elements_from_algebraics(reals, minimal=True, embedded=True)
            if not is_helper() or _unpickles_without_pari(field):
                return field, elements
    elif scalars.base is QQ and all(meaning.is_symbol() and str(meaning)[0].isalpha() for meaning in scalars.meanings):
        ring = PolynomialRing(QQ, len(scalars.meanings), [str(meaning) for meaning in scalars.meanings])
        return ring.fraction_field(), [v.numerator()(*ring.gens()) / v.denominator()(*ring.gens()) for v in values]
    return SR, expressions


def sage_lie_algebra(constants: Constants, names: Sequence[str]) -> Any:
    """
    Return Sage's ``LieAlgebra`` with these structure constants and a basis called ``names``.

    The base ring is the first to hold the constants among the rationals, the rational functions of the
    parameters, a real number field and the symbolic ring. A thread gets only small quadratic number fields.

    EXAMPLES::

        sage: from sage_symmetry.lie_algebras import sage_lie_algebra
        sage: L = sage_lie_algebra([[[0, 0], [1, 0]], [[-1, 0], [0, 0]]], ["P", "D"])
        sage: L.bracket(*L.gens())
        P
    """
    from sage.algebras.lie_algebras.abelian import AbelianLieAlgebra
    from sage.algebras.lie_algebras.lie_algebra import LieAlgebra

    names = tuple(map(str, names))
    if len(names) != len(constants) or len(set(names)) != len(names):
        raise InputError(f"a Lie algebra of dimension {len(constants)} needs as many distinct names")
    entries = {(i, j, k): c for (i, j, k), c in nonzero_entries(constants).items() if i < j}
    field, values = _smallest_field(list(entries.values()))
    brackets: dict[tuple[str, str], dict[str, Any]] = {}
    for (i, j, k), value in zip(entries, values):
        if field is SR or value:
            brackets.setdefault((names[i], names[j]), {})[names[k]] = field(value)
    if not brackets:
        return AbelianLieAlgebra(field, names=names, index_set=names)
    return LieAlgebra(field, brackets, names=names)
