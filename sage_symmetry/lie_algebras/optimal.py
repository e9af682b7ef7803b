"""Optimal systems of one-dimensional subalgebras."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.lie_algebras.normal_forms import Descent
from sage_symmetry.lie_algebras.redundancy import line_invariants, without_repeats
from sage_symmetry.lie_algebras.scalars import Constants, is_nonzero
from sage_symmetry.lie_algebras.table import BracketTable
from sage_symmetry.lie_algebras.vectors import Span, Vector, combination, complexity, times
from sage_symmetry.runtime.limits import checkpoint


@dataclass(frozen=True)
class Representatives:
    """
    One-dimensional subalgebras such that every other one is conjugate to one of them.

    ``representatives`` are coefficient vectors, whose free constants range over the real numbers.
    ``is_minimal`` is true only if it is proven that no two of the subalgebras, for any values of those constants,
    are conjugate under the connected adjoint group. Both statements hold for the real values of the parameters
    at which all ``assumptions`` are nonzero.
    """

    representatives: list[list[Any]]
    is_minimal: bool
    assumptions: list[Any]


def optimal_system(constants: Constants, reserved_names: Iterable[str] = ()) -> Representatives:
    """
    Return a complete list of the one-dimensional subalgebras of a real Lie algebra, up to conjugacy.

    Free constants are named ``a, b, c, ...``, avoiding the parameters and ``reserved_names``.

    EXAMPLES::

        sage: from sage_symmetry.lie_algebras import optimal_system
        sage: optimal_system([[[0, 0], [1, 0]], [[-1, 0], [0, 0]]])
        Representatives(representatives=[[1, 0], [0, 1]], is_minimal=True, assumptions=[])
    """
    n = len(constants)
    table = BracketTable.read(constants, n)
    scalars = table.scalars
    if not scalars.is_real:
        raise UnsupportedError("an optimal system needs real structure constants")
    symbols = list(islice(_symbols({*map(str, reserved_names), *scalars.parameters}), n))
    if table.is_lie_algebra():
        system = _classify(table, symbols)
        if scalars.faithful or all(map(is_nonzero, system.assumptions)):
            return system
    elif scalars.faithful:
        raise InputError("the structure constants are not antisymmetric, or violate the Jacobi identity")
    # A relation between irrational constants matters and is unknown to the field: list every line.
    return Representatives([[*symbols[:i], *(SR(int(j == i)) for j in range(i, n))] for i in range(n)], False, [])


def _symbols(taken: set[str]) -> Iterator[Any]:
    # Sage gives e and i meanings of their own, and o looks like zero.
    for index in count():
        for letter in "abcdfghjklmnpqrs":
            if (name := f"{letter}{index or ''}") not in taken:
                yield SR.var(name)


def _classify(table: BracketTable, symbols: list[Any]) -> Representatives:
    basis: list[Vector] = []
    layers = []
    for vectors, semisimple in table.layers():
        layers.append((range(len(basis), len(basis) + len(vectors)), semisimple))
        basis += vectors
    adapted, inverse = table.in_basis(basis)
    descent = Descent(adapted, layers, basis)
    vectors = [_tidy(combination(point, basis), descent) for point in descent.run()]
    vectors.sort(key=lambda x: (max(x), len(x), sorted(x), [(str(x[k]).count("-"), str(x[k])) for k in sorted(x)]))
    vectors = without_repeats(vectors, table)

    given = [*basis, *inverse, *(bracket for row in table.brackets for bracket in row)]
    nonzero = descent.assumptions | {c.denominator() for vector in given for c in vector.values()}
    # With a full flag of ideals the group is triangular and its stabilisers are connected. So the descent
    # finds the orbits exactly, provided that no stabiliser grows at special values of the free constants.
    minimal = len(layers) == table.dimension and not descent.has_cases and not descent.constants_in(descent.pivots)
    if minimal:
        nonzero |= {part for pivot in descent.pivots for part in (pivot.numerator(), pivot.denominator())}
    elif not table.scalars.meanings and not any(complexity(c) for x in vectors for c in x.values()):
        ideals = [Span(basis[: span.stop]) for span, _ in layers]
        minimal = len({line_invariants(x, table, ideals) for x in vectors}) == len(vectors)

    # Numbers have factors too, which are no polynomials.
    polynomials = [part for part in nonzero if part not in QQ]
    factors = sorted({f * ~f.lc() for polynomial in polynomials for f, _ in polynomial.factor()})
    factors = [f for f in factors if not table.scalars.has_no_real_zero(f)]
    assumptions = [table.scalars.symbolic(f * f.denominator() if table.scalars.base is QQ else f) for f in factors]
    return Representatives([_symbolic(x, descent, symbols) for x in vectors], minimal, assumptions)


def _tidy(vector: Vector, descent: Descent) -> Vector:
    """Rescale so that no free constant is in a denominator and the last numerical entry is 1."""
    for key in list(vector):
        checkpoint()
        if descent.constants_in([vector[key].denominator()]):
            vector = times(vector[key].denominator(), vector)
    numerical = [key for key, c in vector.items() if not complexity(c)]
    return times(~vector[max(numerical)], vector) if numerical else vector


def _symbolic(vector: Vector, descent: Descent, symbols: list[Any]) -> list[Any]:
    used = dict.fromkeys(v for key in sorted(vector) for v in descent.constants_in([vector[key]]))
    names = dict(zip(used, symbols))
    spare = [names.get(v) for v in descent.scalars.spare]
    return [descent.scalars.symbolic(vector.get(k, 0), spare) for k in range(descent.table.dimension)]
