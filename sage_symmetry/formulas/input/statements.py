"""Where one equation ends and the next begins."""

from __future__ import annotations

from collections.abc import Collection

from sage_symmetry.formulas.input.pasted import GAP, SOFT_BREAK
from sage_symmetry.formulas.input.syntax import Source
from sage_symmetry.formulas.input.tokens import Token

CLOSING = {"(": ")", "[": "]", "{": "}"}
_CLOSERS = frozenset(CLOSING.values())
_INFIX = frozenset("+-*/^=")
_BREAKS = frozenset(("\n", GAP, SOFT_BREAK))
_ENDS = frozenset((";", ",", "end"))


def separated(source: Source, tokens: list[Token]) -> list[Token]:
    """Return the tokens without brackets around lists of equations, and with ``;`` for each break that ends one."""
    tokens = _without_list_brackets(tokens)
    kept: list[Token] = []
    depth = 0
    has_sides = False
    for index, token in enumerate(tokens):
        kind = token[0]
        depth += (kind in CLOSING) - (kind in _CLOSERS)
        if kind in _BREAKS:
            if not kept or depth > 0 or kept[-1][0] in _INFIX | _ENDS or tokens[index - 1][0] in _BREAKS:
                continue
            if not _ends_equation(source, tokens, index, has_sides):
                continue
            kind, token = ";", (";", "\n", token[2])
        has_sides = kind == "=" or (has_sides and (depth > 0 or kind not in _ENDS))
        kept.append(token)
    return kept


def _ends_equation(source: Source, tokens: list[Token], index: int, has_sides: bool) -> bool:
    """A line goes on with the one before if it starts with a sign. A minus may also start the next equation."""
    breaks = set()
    while tokens[index][0] in _BREAKS:
        breaks.add(tokens[index][0])
        index += 1
    kind, _, place = tokens[index]
    if kind in _ENDS or (kind in _INFIX and kind != "-"):
        return False
    next_has_sides = _has_sides(tokens, index, {"\n"} if "\n" in breaks else _BREAKS)
    if has_sides and next_has_sides:
        return True
    if kind == "-":
        is_set_off = source.text[place + 1 : place + 2].isspace() or source.text[place - 1] != "\n"
        if not (has_sides or next_has_sides or is_set_off):
            advice = "end each equation with = 0, or join the lines"
            raise source.error("it is unclear whether a new equation starts", place, advice)
        return False
    # A row of LaTeX that starts with a space and has no sides of its own is hardly an equation.
    if "\n" in breaks and not (GAP in breaks and has_sides):
        if has_sides != next_has_sides:
            source.notes.append("a line without = is an equation of its own, with the right side 0")
        return True
    if SOFT_BREAK not in breaks or "\n" in breaks:
        raise source.error("a sign is missing", place, "write * between factors, and ';' between equations")
    return False


def _has_sides(tokens: list[Token], index: int, breaks: Collection[str]) -> bool:
    """Tell whether a ``=`` comes before the end of the row."""
    depth = 0
    while (kind := tokens[index][0]) not in ("=", "end"):
        depth += (kind in CLOSING) - (kind in _CLOSERS)
        index += 1
        if depth <= 0 and (kind in _ENDS or (kind in breaks and tokens[index][0] not in _BREAKS | {"="})):
            return False
    return kind == "="


def _without_list_brackets(tokens: list[Token]) -> list[Token]:
    partners: dict[int, int] = {}
    # The brackets that hold a comma or an equals sign, or start with such brackets.
    lists: set[int] = set()
    stack: list[int] = []
    for index, (kind, _, _) in enumerate(tokens):
        if kind in CLOSING:
            stack.append(index)
        elif stack and kind in ("=", ","):
            lists.add(stack[-1])
        elif stack and kind == CLOSING[tokens[stack[-1]][0]]:
            opening = stack.pop()
            partners[opening] = index
            if opening in lists and stack and stack[-1] == opening - 1:
                lists.add(stack[-1])
    dropped: set[int] = set()
    index, at_start = 0, True
    while index < len(tokens):
        kind = tokens[index][0]
        if index in partners:
            after = partners[index] + 1
            if at_start and index in lists and (tokens[after][0] in _ENDS | _BREAKS or after in dropped):
                dropped |= {index, partners[index]}
            else:
                index, at_start = partners[index], False
        else:
            at_start = kind in _ENDS or kind == "\n" or (at_start and kind in _BREAKS)
        index += 1
    return [token for index, token in enumerate(tokens) if index not in dropped]
