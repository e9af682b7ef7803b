"""Answers of a linear problem that depend on functions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sage.structure.sage_object import SageObject

from sage_symmetry.formulas.display import Entries, Typeset, latex_lines, latex_text
from sage_symmetry.formulas.sage_bridge import symbol, undefined_function
from sage_symmetry.latex.rows import rows_of
from sage_symmetry.rings.component import condition_latex


class Family(Typeset, SageObject):
    """
    Generators that depend on arbitrary functions or constants, which may have to satisfy constraints.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: (family,) = DifferentialSystem("u_t = u_xx").symmetries().families()
        sage: family.generator(), family.constraints(), family.functions()
        (f(x, t)*d/du, (f_xx - f_t,), (f(x, t),))
    """

    _stored = "_generator _functions _constraints"

    def __init__(self, generator: Any, functions: dict[str, tuple[str, ...]], constraints: Iterable[Any]) -> None:
        self._generator, self._functions, self._constraints = generator, functions, tuple(constraints)

    def _repr_(self) -> str:
        constraints = ", ".join(f"{p} = 0" for p in self._constraints)
        return f"{self._generator}, where {constraints}" if constraints else repr(self._generator)

    def _latex_(self) -> str:
        return self._latex_with(condition_latex(self._constraints, ()))

    def _latex_with(self, constraints: list[str]) -> str:
        *rows, last = rows_of(self._generator._latex_())
        if constraints:
            last += r",\quad " + latex_text("where ") + r",\quad ".join(constraints)
        return latex_lines([*rows, last]) if rows else last

    def generator(self) -> Any:
        """Return the general member; the class has an example."""
        return self._generator

    def constraints(self) -> tuple[Any, ...]:
        """Return differential polynomials that the functions must annul; the class has an example."""
        return Entries(self._constraints)

    def functions(self) -> tuple[Any, ...]:
        """Return the functions, applied to their variables; the class has an example."""
        return tuple(undefined_function(name)(*map(symbol, own)) for name, own in self._functions.items() if own)


def functions_of(family: Family) -> dict[str, tuple[str, ...]]:
    return family._functions
