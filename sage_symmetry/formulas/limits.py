"""Bounds on input, far above real use. Past them, input is refused before any work is spent on it."""

from collections.abc import Iterator
from contextlib import contextmanager

from sage_symmetry.errors import InputError

MAX_LENGTH = 200_000  # characters of one text
MAX_DEPTH = 60  # brackets, calls and exponents inside one another
MAX_ORDER = 50  # of one derivative
MAX_EXPONENT = 10_000  # absolute value of a numerical exponent
MAX_DIGITS = 2_000  # of a numerator or a denominator
MAX_NAME = 200  # characters of a name with its subscript
MAX_DEGREE = 20_000  # in one name, once products and powers are multiplied out
MAX_EXPANSION = 50_000  # parts of a formula, once the operators in it are applied

TOO_DEEP = f"the formula is nested more than {MAX_DEPTH} deep"


@contextmanager
def refusing_deep_nesting() -> Iterator[None]:
    """Expressions of Sage and SymPy may be nested deeper than Python's stack allows."""
    try:
        yield
    except RecursionError:
        raise InputError(TOO_DEEP) from None
