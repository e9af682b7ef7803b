"""Names of variables: Greek letters, subscripts, and the ways in which a user may hand a name over."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.limits import MAX_NAME
from sage_symmetry.latex.greek import GREEK, GREEK_LETTERS

# Subscripts that are words, as in u_max, and so no derivatives.
LABELS = frozenset(
    ("max", "min", "inf", "infty", "ref", "eff", "ext", "int", "in", "out", "eq", "crit", "init", "tot", "avg", "amb")
)
# What names usually stand for.
FUNCTION_LETTERS = frozenset("fghFGH")
LATIN_CONSTANTS = frozenset("abcdkmnr")
GREEK_CONSTANTS = frozenset(
    ("alpha", "beta", "gamma", "epsilon", "varepsilon", "kappa", "lambda", "mu", "nu", "sigma", "omega")
)

_TO_LATIN = str.maketrans(GREEK_LETTERS)
_NAME = re.compile(r"[^\W\d_]\w*")
LETTER_NAME = "(?:" + "|".join(sorted(GREEK, key=len, reverse=True)) + r"|[^\W\d_])"
_LETTER = re.compile(LETTER_NAME + "(?:_?[0-9]+)?")
_DECLARATION = re.compile(r"\s*([^\s,()]+)\s*(?:\(([^()]*)\))?\s*,?")


def latin(name: str) -> str:
    """Spell out Greek letters, so that ``α`` and ``alpha`` are one name."""
    return name if name.isascii() else name.translate(_TO_LATIN)


def split_into(text: str, names: Collection[str]) -> tuple[str, ...] | None:
    """Write ``text`` as a run of ``names``, preferring long ones. Spaces and underscores may part them."""
    if text in names:
        return (text,)
    ordered = sorted(names, key=len, reverse=True)
    tails: dict[int, tuple[str, ...]] = {len(text): ()}
    for start in range(len(text) - 1, -1, -1):
        if text[start] in " _":
            if start + 1 in tails:
                tails[start] = tails[start + 1]
            continue
        for name in ordered:
            if start + len(name) in tails and text.startswith(name, start):
                tails[start] = (name, *tails[start + len(name)])
                break
    return tails.get(0) or None


def letters(text: str) -> tuple[str, ...]:
    """Split a subscript without knowing the variables: each is a Latin or Greek letter, perhaps numbered."""
    return tuple(_LETTER.findall(text))


def variable_order(name: str) -> tuple[bool, str]:
    return name == "t", name


def plain(text: str) -> str:
    """Return the name of a symbol as text would spell it."""
    return text if text.isascii() and text.isidentifier() and len(text) <= MAX_NAME else _checked(text)


def _checked(text: str) -> str:
    name = latin(text.strip().removeprefix("\\"))
    if "{" in name:
        name = re.sub(r"_\{(\w+)\}", r"_\1", name)
    if len(name) > MAX_NAME or not _NAME.fullmatch(name):
        raise InputError(f"{text[:40]!r} is not a name for a variable")
    return name


def declaration(value: Any) -> tuple[str, tuple[str, ...] | None]:
    """Return the name of a variable, and its arguments if it is written with them."""
    if isinstance(value, str):
        if "(" not in value:
            return _checked(value), None
        found = read_declarations(value)
        if len(found) != 1:
            raise InputError(f"{value[:40]!r} is not one variable")
        return found[0]
    # Symbols, functions and their applications print as one would declare them, in Sage and in SymPy alike.
    if value is None or isinstance(value, bool | float):
        raise InputError(f"{value!r} is not a variable")
    text = str(value)
    if "|-->" in text:
        text = text.partition("|-->")[2]
    try:
        return declaration(text)
    except InputError:
        raise InputError(f"{text[:40]} is not a variable: pass a name or a symbol") from None


def read_declarations(values: Any) -> list[tuple[str, tuple[str, ...] | None]]:
    """
    Return names with their arguments, or with ``None`` where there are no brackets.

    EXAMPLES::

        sage: from sage_symmetry.formulas.input.reading import read_declarations
        sage: read_declarations("xi, f(u), G(x, t)")
        [('xi', None), ('f', ('u',)), ('G', ('x', 't'))]
    """
    if isinstance(values, str):
        found = []
        text, position = values.strip(), 0
        while position < len(text):
            match = _DECLARATION.match(text, position)
            if match is None or "(" in (match[2] or ""):
                raise InputError(f"cannot read the variables {text[:60]!r} at column {position + 1}")
            found.append((_checked(match[1]), None if match[2] is None else variable_names(match[2])))
            position = match.end()
    elif is_collection(values):
        found = [declaration(value) for value in values]
        if isinstance(values, set | frozenset):
            found.sort(key=lambda entry: variable_order(entry[0]))
    else:
        found = [declaration(values)]
    seen = set()
    for name, _ in found:
        if name in seen:
            raise InputError(f"the variable {name} is listed twice")
        seen.add(name)
    return found


def is_collection(value: Any) -> bool:
    """Tell several things from one. Sage's polynomials and numbers can be iterated too."""
    if isinstance(value, list | tuple):
        return True
    if isinstance(value, str | bytes) or hasattr(value, "_tree_") or not isinstance(value, Iterable):
        return False
    # The command imports this module before it loads Sage.
    from sage.structure.element import RingElement

    return not isinstance(value, RingElement)


def as_list(values: Any) -> list[Any]:
    """Return what a user gave as nothing, as one thing or as several."""
    if values is None:
        return []
    return list(values) if is_collection(values) else [values]


def variable_name(value: Any) -> str:
    """Return the name of a variable given as a name, a symbol, a function or an application such as ``u(x, t)``."""
    return declaration(value)[0]


def variable_names(values: Any) -> tuple[str, ...]:
    """Return the names in an iterable of variables, or in a string that parts them by commas or spaces."""
    return tuple(name for name, _ in read_declarations(values))
