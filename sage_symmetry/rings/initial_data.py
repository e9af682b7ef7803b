"""The free constants and functions of a component, as users see them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.initial_data import Cone
from sage_symmetry.formulas.display import Typeset, latex_lines, latex_text
from sage_symmetry.formulas.printing import name_to_latex
from sage_symmetry.formulas.sage_bridge import symbol
from sage_symmetry.rings.element import DifferentialPolynomial, jets_of


class Datum(NamedTuple):
    """A function of ``variables`` that may be prescribed where all but the ``free`` ones are at the initial point."""

    quantity: DifferentialPolynomial
    variables: tuple[str, ...]
    free: tuple[str, ...]


def merged_cones(cones: Iterable[tuple[str, Cone]]) -> list[tuple[str, Cone]]:
    """Join data such as ``u(x0, t0)`` and ``u_t(x0, t)`` into ``u(x0, t)``."""
    found = [(name, (orders, tuple(sorted(free)))) for name, (orders, free) in cones]
    for index, (name, (orders, free)) in enumerate(found):
        for position in sorted(set(range(len(orders))) - set(free)):
            wider = tuple(sorted((*free, position)))
            above = name, (tuple(order + (other == position) for other, order in enumerate(orders)), wider)
            if above in found:
                found[index] = name, (orders, wider)
                found.remove(above)
                return merged_cones(found)
    return found


class InitialData(Typeset, SageObject):
    """
    What may be prescribed at a generic point ``(x0, t0, ...)`` to single out a power series solution.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
        sage: R.ideal(["u_xx", "u_xt"]).decompose()[0].initial_data()
        Free constants: u_x(x0, t0)
        Free functions: u(x0, t)
    """

    _stored = "_data _roots _taken"

    def __init__(self, data: Iterable[Datum], roots: Iterable[Datum], taken: Iterable[str]) -> None:
        self._data, self._roots, self._taken = tuple(data), tuple(roots), frozenset(taken)

    def _initial(self, variable: str) -> str:
        name = variable + ("_0" if variable[-1].isdigit() else "0")
        while name in self._taken:
            name += "0"
        return name

    def _rows(self, formula: Callable[[Any], str], name: Callable[[str], str]) -> list[tuple[str, str]]:
        def write(datum: Datum) -> str:
            arguments = ", ".join(name(v if v in datum.free else self._initial(v)) for v in datum.variables)
            text, quantity = formula(datum.quantity), datum.quantity
            if not arguments:
                return text
            if not jets_of(quantity) or quantity != quantity.leader():
                return f"({text})({arguments})"
            # A function of one variable among several is written with its argument already.
            if str(quantity).endswith(")"):
                text = text[: text.rindex("(")].removesuffix(r"\left")
            return f"{text}({arguments})"

        groups = {
            "Free constants: ": [datum for datum in self._data if not datum.free],
            "Free functions: ": [datum for datum in self._data if datum.free],
            "Chosen among finitely many roots: ": list(self._roots),
        }
        rows = [(title, ", ".join(map(write, group))) for title, group in groups.items() if group]
        return rows if self._data else [("No free constants or functions", ""), *rows]

    def _repr_(self) -> str:
        return "\n".join(title + entries for title, entries in self._rows(str, str))

    def _latex_(self) -> str:
        rows = self._rows(DifferentialPolynomial._latex_, name_to_latex)
        return latex_lines(latex_text(title) + entries for title, entries in rows)

    def constants(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the derivatives whose values at the point are free constants.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_xx + y"]).decompose()[0].initial_data().constants()
            (y, y_x)
        """
        return tuple(datum.quantity for datum in self._data if not datum.free)

    def functions(self) -> tuple[tuple[DifferentialPolynomial, tuple[Any, ...]], ...]:
        """
        Return pairs of a derivative and the variables of which it is a free function, the others being fixed.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_t - u_xx"]).decompose()[0].initial_data().functions()
            ((u, (t,)), (u_x, (t,)))
        """
        return tuple((datum.quantity, tuple(map(symbol, datum.free))) for datum in self._data if datum.free)
