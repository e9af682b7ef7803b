"""Subscripts whose meaning depends on the whole system: the orders in ``u_{3x}``, and the names of symbols."""

from __future__ import annotations

import re
from collections.abc import Collection

from sage_symmetry.formulas.input.survey import Survey
from sage_symmetry.formulas.input.syntax import Word, plain_name, ungrouped
from sage_symmetry.formulas.limits import MAX_ORDER
from sage_symmetry.formulas.names import LETTER_NAME, letters

# The shape of a subscript with orders, in which one small letter stands for each variable.
_COUNTED = re.compile(r"(?:[a-z]+ )?(?:[2-9]|[1-9][0-9]) ?[a-z](?: ?(?:(?:[2-9]|[1-9][0-9]) ?)?[a-z])*")
_REPEAT = re.compile(rf"([0-9]+) ?({LETTER_NAME})")
_NUMBERED = re.compile(r"[^_]+(?:_[0-9]+)?")
_COORDINATES = frozenset(("x", "y", "z", "t", "r", "theta", "phi", "xi", "eta", "tau"))


def repeated(subscript: str) -> str | None:
    """Return ``x x x t`` for ``3xt``, or ``None`` if the subscript holds no order."""
    if not _COUNTED.fullmatch(re.sub(LETTER_NAME, "x", subscript)):
        return None
    spelled = _REPEAT.sub(lambda match: f" {match[2]} " * min(int(match[1]), MAX_ORDER + 1), subscript)
    return " ".join(spelled.split())


def expand_orders(survey: Survey, count: int, dependent: Collection[str] | None, taken: Collection[str]) -> list[str]:
    """
    Write ``u_{3x}`` as ``u_xxx``, unless it is a derivative of ``u_3``, and return notes on the choice.

    It is one where numbered unknowns leave no fewer equations than unknowns.
    """
    for node, _ in survey.derivatives:
        node.subscript = repeated(node.subscript) or node.subscript
    counted: dict[str, list[tuple[Word, str]]] = {}
    for word in survey.words:
        stem, _, subscript = word.text.partition("_")
        spelled = repeated(subscript) if word.place >= 0 and word.text not in taken else None
        if spelled and _COORDINATES.union(taken).issuperset(letters(spelled)):
            counted.setdefault(stem, []).append((word, spelled))
    if not counted:
        return []
    differentiated = _differentiated(survey)
    notes = []
    for stem, uses in counted.items():
        numbered = {_name(word.text) for word, _ in uses} - {stem}
        if dependent is not None:
            is_order = stem in dependent and numbered.isdisjoint(dependent)
        else:
            is_single = count == 1 and stem in survey.bare
            is_order = numbered.isdisjoint(survey.bare) and (len(differentiated) > count or is_single)
        for word, spelled in uses:
            if is_order or _name(word.text) == stem:
                notes.append(f"{word.text} is {stem}_{spelled.replace(' ', '')}")
                word.text = f"{stem}_{spelled}"
            elif dependent is None and (count == 1 or stem in differentiated):
                notes.append(f"{word.text} is a derivative of {_name(word.text)}, not of {stem}")
    return notes


def _name(text: str) -> str:
    match = _NUMBERED.match(text)
    return match[0] if match else text


def _differentiated(survey: Survey) -> set[str]:
    names = {
        _name(word.text)
        for word in survey.words
        if word.primes or not _COORDINATES.isdisjoint(letters(word.text[len(_name(word.text)) :]))
    }
    operands = (ungrouped(node.operand) for node, _ in survey.derivatives)
    return names | {_name(operand.text) for operand in operands if isinstance(operand, Word)}


def constant_symbols(survey: Survey, dependent: Collection[str] | None) -> set[str]:
    """
    Return the symbols of Sage's and SymPy's expressions that are no derivatives, whatever their subscripts.

    All are such where the unknowns are functions. In the package's own output the unknowns are symbols, and so are
    their derivatives.
    """
    words = [word for word in survey.words if word.place < 0]
    arguments = {plain_name(argument) or "" for word in words for argument in word.arguments or ()}
    variables = arguments | {name for node, _ in survey.derivatives for name in node.variables}
    symbols = {word.text for word in words if word.arguments is None and "_" in word.text} - variables
    functions = {word.text for word in words if word.arguments is not None}
    if dependent is not None:
        unknowns = set(dependent) - functions
        return {name for name in symbols - set(dependent) if not any(name.startswith(f"{u}_") for u in unknowns)}
    varying = {word.text for word in words if any(word.orders or ())}
    varying |= {word.text for _, inside in survey.derivatives for word in inside if word.text in functions}
    subscripts: dict[str, set[tuple[str, ...]]] = {}
    for name in symbols:
        stem = _name(name)
        by = letters(name[len(stem) :])
        is_usual = len(set(by)) < len(by) or all(map(_is_coordinate, by)) or set(by) <= variables
        if by and stem not in functions and (is_usual or stem in arguments):
            subscripts.setdefault(stem, set()).add(by)
    if not varying:
        return symbols if functions and not subscripts and not survey.bare.intersection(map(_name, symbols)) else set()
    has_unknown = any(_is_unknown(survey, stem, found, arguments) for stem, found in subscripts.items())
    return set() if has_unknown and varying.isdisjoint("uvwy") else symbols


def _is_coordinate(name: str) -> bool:
    return name.rstrip("0123456789_") in _COORDINATES


def _is_unknown(survey: Survey, stem: str, subscripts: set[tuple[str, ...]], arguments: set[str]) -> bool:
    """Tell the unknown of ``u_t - f'(x)*u_xx`` from the velocity of ``diff(c, t) + v_x*diff(c, x)``."""
    if stem in arguments:
        # As in u_t - K'(u)*u_x or x_tt + V'(x). The x_c of diff(T(x), x) is no derivative.
        return any(all(map(_is_coordinate, by)) for by in subscripts)
    has_time = any("t" in by for by in subscripts)
    is_high = any(len(by) > 1 for by in subscripts)
    if stem in ("u", "v", "w"):
        return has_time or is_high or stem in survey.bare
    return stem == "y" or (has_time and len(subscripts) > 1) or (is_high and stem in survey.bare)
