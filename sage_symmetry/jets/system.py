"""What every subject knows of a system: how it is read, printed and compared."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from sage.rings.rational_field import QQ
from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.formulas.display import Entries, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.input.reading import ReadSystem, read_system
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import symbol
from sage_symmetry.jets.complex.real_form import complex_unknowns, holds_imaginary_unit, real_equations
from sage_symmetry.jets.manifold import Sheet, check_consistency, sheets
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.rings.element import DifferentialPolynomial
from sage_symmetry.rings.ring import DifferentialPolynomialRing

System = TypeVar("System", bound="SystemBase")


class SystemBase(Typeset, SageObject):
    """The base of :class:`DifferentialSystem`. Lower layers make another system by ``type(system)(...)``."""

    # What a system that was derived from another says about that.
    _added_notes: tuple[str, ...] = ()

    def __init__(
        self,
        equations: Any,
        independent: Any = None,
        dependent: Any = None,
        nonzero: Any = (),
        parameters: Any = None,
        complex: Any = None,
    ) -> None:
        self._reading = read_system(equations, independent, dependent, nonzero, parameters, is_complex=bool(complex))
        self._complex = complex_unknowns(self._reading, complex)
        self._model = Model.from_reading(self._reading, self._complex)
        if (pieces := check_consistency(self._model)) is not None:
            self._sheets = pieces

    def __reduce__(self) -> tuple[Any, ...]:
        reading = self._reading
        nonzero = [to_text(tree) for tree in reading.nonzero]
        return type(self), (
            self._lines(),
            reading.independent,
            reading.dependent,
            nonzero,
            (*reading.parameters, *(f"{name}()" for name in reading.functions)),
            self._complex,
        )

    def __eq__(self, other: object) -> bool:
        """Compare the systems as they are written."""
        return isinstance(other, SystemBase) and self.__reduce__()[1] == other.__reduce__()[1]

    def __hash__(self) -> int:
        return hash(tuple(self._lines()))

    @cached_property
    def _sheets(self) -> list[Sheet]:
        return sheets(self._model)

    def _lines(self) -> list[str]:
        return [f"{to_text(left)} = {to_text(right)}" for left, right in self._reading.sides]

    def _title(self) -> str:
        reading = self._reading
        kinds = dict.fromkeys(reading.dependent, "" if self._complex is None else "real ")
        kinds |= dict.fromkeys(self._complex or (), "complex ")
        unknowns = ", ".join(f"{kind}{name}({', '.join(reading.independent)})" for name, kind in kinds.items())
        extras = [
            f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names)}"
            for noun, names in (("parameter", reading.parameters), ("arbitrary function", reading.functions))
            if names
        ]
        return f"Differential system for {unknowns}" + (f" with {' and '.join(extras)}" if extras else "")

    def _notes(self) -> list[str]:
        space, door = self._model.space, self._model.translation
        positive = [f"{to_text(door.join(to_tree(space, p)))} is taken as positive" for p in space.taken_positive]
        return [
            f"Note: {note}" for note in (*self._reading.notes, *self._added_notes, *self._complex_notes(), *positive)
        ]

    def _complex_notes(self) -> list[str]:
        reading = self._reading
        if self._complex is None:
            holomorphic = "all quantities may be complex; for real variables and a real algebra, pass complex="
            return [holomorphic] if holds_imaginary_unit(reading) else []
        names = (*reading.parameters, *reading.functions)
        return [f"{', '.join(names)} {'are' if names[1:] else 'is'} real"] if names else []

    def _repr_(self) -> str:
        lines = self._lines() + [f"{to_text(tree)} != 0" for tree in self._reading.nonzero] + self._notes()
        return "\n".join([f"{self._title()}:", *map(indented, lines)])

    def _latex_(self) -> str:
        lines = [f"{to_latex(left)} = {to_latex(right)}" for left, right in self._reading.sides]
        lines += [rf"{to_latex(tree)} \neq 0" for tree in self._reading.nonzero] + list(map(latex_text, self._notes()))
        return latex_lines([latex_text(f"{self._title()}:"), *(r"\qquad " + line for line in lines)])

    def independent_variables(self) -> tuple[Expression, ...]:
        """
        Return the independent variables, as symbols.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u_yy").independent_variables()
            (x, y, t)
        """
        return tuple(map(symbol, self._reading.independent))

    def dependent_variables(self) -> tuple[Expression, ...]:
        """
        Return the dependent variables, as symbols.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem(["u_t = v_x", "v_t = u*u_x"]).dependent_variables()
            (u, v)
        """
        return tuple(map(symbol, self._reading.dependent))

    def parameters(self) -> tuple[Expression, ...]:
        """
        Return the parameters, as symbols.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = D*u_xx + u^n").parameters()
            (D, n)
        """
        return tuple(map(symbol, self._reading.parameters))

    def equations(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return each equation's left side minus its right side, as a differential polynomial.

        With complex unknowns, these are the equations of :meth:`real_form`.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_xt = (u^2/2)_x + sin(u)").equations()
            (u_xt - u*u_x - sin(u),)
        """
        if self._complex is not None:
            return self.real_form().equations()
        reading = self._reading
        ring = DifferentialPolynomialRing(
            QQ, reading.dependent, reading.independent, reading.parameters, "orderly", reading.functions, False
        )
        return Entries(map(ring, reading.equations))

    def real_form(self: System) -> System:
        """
        Return the system for the real and imaginary parts of the unknowns, each real part first.

        A system without complex unknowns is its own real form, unless it holds ``I``: then all unknowns are split.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("I*q_t + q_xx + abs(q)^2*q = 0").real_form()
            Differential system for q_re(x, t), q_im(x, t):
              -q_im_t + q_re_xx + (q_re^2 + q_im^2)*q_re = 0
              q_re_t + q_im_xx + (q_re^2 + q_im^2)*q_im = 0
        """
        reading = self._reading
        if self._complex is None and not holds_imaginary_unit(reading):
            return self
        equations, dependent, nonzero = real_equations(
            reading, reading.dependent if self._complex is None else self._complex
        )
        return type(self)(equations, reading.independent, dependent, nonzero, reading.parameters)


def model_of(system: SystemBase) -> Model:
    return system._model


def reading_of(system: SystemBase) -> ReadSystem:
    return system._reading


def sheets_of(system: SystemBase) -> list[Sheet]:
    return system._sheets


def equation_lines(system: SystemBase) -> list[str]:
    return system._lines()


def notes_of(system: SystemBase) -> list[str]:
    return system._notes()


def with_notes(system: System, notes: Iterable[str]) -> System:
    """Add lines to what a newly made system prints."""
    system._added_notes = tuple(notes)
    return system


def added_notes(system: SystemBase) -> tuple[str, ...]:
    return system._added_notes


def avoiding(system: System, names: Iterable[str]) -> System:
    """Return the system with these names kept out of its results."""
    twin = object.__new__(type(system))
    twin._reading, twin._complex = system._reading, system._complex
    twin._model = replace(system._model, reserved=frozenset(names))
    return twin
