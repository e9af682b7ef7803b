"""
Sage's undefined functions, by their names.

Sage keeps one symbol for each name, but any number of functions: ``function("f")`` and ``function("f", nargs=1)``
differ, and each takes the other's place in the tables by which Sage reads text. So the user's own is looked up, and
no table is left changed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from sage.symbolic.function import Function, SymbolicFunction
from sage.symbolic.function_factory import function_factory

try:
    from sage.symbolic.symbols import symbol_table
except ImportError:
    # Its place in Sage 9.5.
    from sage.symbolic.expression import symbol_table

# A function with such a rule is not arbitrary, so a mere coincidence of names must not bring it into a formula.
_RULES = ("eval", "conjugate", "real_part", "imag_part", "derivative", "tderivative", "power", "series")

# The function last met in an expression, and the one that had its name in Sage's table at that time.
_met: dict[str, tuple[SymbolicFunction, Function | None]] = {}


@contextmanager
def keeping_definitions(name: str) -> Iterator[None]:
    """Put back the entries for this name in Sage's tables that the block replaces."""
    kept = [
        (table, key, value)
        for table in symbol_table.values()
        for key, value in list(table.items())
        if key == name or isinstance(key, tuple) and key[0] == name
    ]
    try:
        yield
    finally:
        for table, key, value in kept:
            table[key] = value


@cache
def _plain(name: str) -> SymbolicFunction:
    """Return a function that is equal to ``function(name)``, without entering it into Sage's tables."""
    with keeping_definitions(name):
        made = function_factory(name)
        for table in symbol_table.values():
            for key in (name, (name, 0)):
                if table.get(key) is made:
                    del table[key]
    return made


def note_function(function: SymbolicFunction) -> None:
    """Let results use this function, until the user defines or passes another one of its name."""
    name = function.name()
    if function != _plain(name):
        _met[name] = function, symbol_table["functions"].get(name)


def function_named(name: str, arity: int) -> SymbolicFunction:
    """Return the user's own function if it takes so many arguments, and else a plain one."""
    defined = symbol_table["functions"].get(name)
    met, defined_then = _met.get(name, (None, None))
    if met is not None and defined_then is defined and met.number_of_arguments() in (0, arity):
        return met
    is_arbitrary = isinstance(defined, SymbolicFunction) and not any(hasattr(defined, f"_{rule}_") for rule in _RULES)
    return defined if is_arbitrary and defined.number_of_arguments() in (0, arity) else _plain(name)
