"""The exceptions of the package."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple


def warn(message: str) -> None:
    """Say what a plain value, such as ``None``, rests on. Every call does, and without a line of source."""
    warnings.warn_explicit(message, UserWarning, "sage_symmetry", 0)


class SymmetryError(Exception):
    """
    Base class of every error that the package raises.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem, SymmetryError
        sage: try:
        ....:     DifferentialSystem("u_t = (u_xx")
        ....: except SymmetryError as error:
        ....:     print(isinstance(error, ValueError))
        True
    """


class Mistake(NamedTuple):
    """The parts of a message about a formula. ``label`` names it, and a ``line`` or ``column`` of 0 is left out."""

    cause: str
    advice: str
    label: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        where = f" in {self.label}" if self.label else ""
        if self.column:
            where = f" at line {self.line}, column {self.column}" if self.line else f" at column {self.column}"
            where += f" of {self.label}" if self.label else ""
        return self.cause + where + (f": {self.advice}" if self.advice else "")


class InputError(SymmetryError, ValueError):
    """The input cannot be used; the message names the cause."""

    mistake: Mistake | None = None


class TooLargeError(InputError):
    """A numerical exponent or a ratio of angles is beyond what can be written as a polynomial."""


class UndecidedError(SymmetryError):
    """Neither answer could be proven, so none is given."""


class UnsupportedError(SymmetryError, NotImplementedError):
    """The request makes sense, but no algorithm here covers it."""


class ComputationTimeout(SymmetryError):
    """
    Time or memory ran out. The attribute ``partial`` holds the finished cases and the open ones.

    EXAMPLES::

        sage: from sage_symmetry import ComputationTimeout, DifferentialSystem
        sage: try:
        ....:     DifferentialSystem("u_t + u*u_x = u_xx").symmetries(timeout=0)
        ....: except ComputationTimeout as error:
        ....:     partial = error.partial
        sage: partial.resume().dimension()
        5
    """

    def __init__(self, message: str, partial: Any = None, is_out_of_memory: bool = False) -> None:
        super().__init__(message)
        self.partial, self.is_out_of_memory = partial, is_out_of_memory

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.partial, self.is_out_of_memory)
