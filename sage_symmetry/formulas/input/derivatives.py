"""The notations for derivatives that span several tokens: Leibniz's, Maple's, Mathematica's and Sage's."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from sage_symmetry.formulas.input.syntax import Equation, Source, Word, plain_name
from sage_symmetry.formulas.limits import MAX_ORDER
from sage_symmetry.formulas.names import GREEK, GREEK_LETTERS, latin

GREEK_CHARACTERS = "".join(GREEK_LETTERS)
SMALL = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻₀₁₂₃₄₅₆₇₈₉ₓₜᵣᵧ", "0123456789-0123456789xtry")
ORDER = r"(?:[ ]?\^[0-9]{1,9}|[ ]?\^\{[0-9]{1,9}\}|[²³⁴⁵⁶⁷⁸⁹])"
LETTER = rf"(?:\\?(?:{'|'.join(sorted(GREEK, key=len, reverse=True))})|[A-Za-z{GREEK_CHARACTERS}])"


def _nested(opening: str, closing: str) -> str:
    """Return a pattern for text with balanced brackets, up to five deep."""
    pattern = other = rf"[^{opening}{closing}=\n]"
    for _ in range(5):
        pattern = rf"(?:{other}|{opening}{pattern}*{closing})"
    return pattern + "*"


_SPACE = r"(?:[ ]|\\[,!; ])*"
_D = r"(?:d|∂|\\partial)"
_VARIABLE = rf"{LETTER}(?:_?[0-9]+|_\{{[0-9]+\}}|[₀-₉]+)?"
_DIFFERENTIAL = (
    rf"(?:{_D}{_SPACE}(?:{_VARIABLE}|\{{{_VARIABLE}\}})|\({_D}[ ]*{_VARIABLE}\)(?=\^)|\{{{_D}[ ]*{_VARIABLE}\}})"
    rf"{ORDER}?"
)
_DIFFERENTIALS = re.compile(rf"{_D}{_SPACE}\{{?({_VARIABLE})[)}}]?({ORDER})?")
_ABOVE = rf"{_D}(?P<order>{ORDER})?{_SPACE}"
_BELOW = rf"{_SPACE}(?P<below>(?:{_DIFFERENTIAL}{_SPACE})+)"
# After a plain d, a word such as "delta" is no operand.
_OPERAND = rf"(?:(?<!d)|(?=[(\[{{\\}}]|{_VARIABLE}(?![A-Za-z])))"
_BRACES, _BRACKETS = _nested(r"\{", r"\}"), _nested(r"\(", r"\)")
_LEIBNIZ = (
    re.compile(
        rf"{_ABOVE}(?P<operand>(?:{_VARIABLE}(?:_[A-Za-z]+|_\{{[\w ,]+\}})?'*)?(?:\({_BRACKETS}\))?)"
        r"[ ]*/[ ]*(?P<open>\()?"
        rf"(?P<below>{_DIFFERENTIAL}(?:{_DIFFERENTIAL}|[ ](?=[∂\\]|d{_VARIABLE}\b(?![ ]*/)){_DIFFERENTIAL})*)"
        r"(?(open)\))(?![A-Za-z0-9_])"
    ),
    re.compile(rf"\\[dtc]?frac[ ]*\{{[ ]*{_ABOVE}{_OPERAND}(?P<operand>{_BRACES})\}}[ ]*\{{{_BELOW}\}}"),
    re.compile(rf"\{{[ ]*{_ABOVE}{_OPERAND}(?P<operand>{_BRACES}?)\\over(?![A-Za-z]){_BELOW}\}}"),
)
_PHYSICS = re.compile(
    rf"\\(?:[po]?dv)(?:\[(?P<order>[0-9]{{1,9}})\])?(?:\{{(?P<operand>{_BRACES})\}})?(?P<below>(?:\{{{_VARIABLE}\}})+)"
)


class Quotient(NamedTuple):
    """A derivative as a quotient of differentials. The operand is a span of the text, and is empty in ``d/dx``."""

    variables: tuple[str, ...]
    operand: tuple[int, int]
    end: int


def read_order(source: Source, text: str | None, place: int) -> int:
    order = int(text.translate(SMALL).strip(" ^{}")) if text else 1
    if not 0 < order <= MAX_ORDER:
        raise source.error(f"a derivative of order {order}", place, f"the limit is {MAX_ORDER}")
    return order


def spelled_name(text: str) -> str:
    """Return the name that is written ``\\xi_{1}``, ``ξ₁`` or ``xi[1]``."""
    text = re.sub(r"(?=[₀-₉])(?<![₀-₉])|\[", "_", text.strip()).translate(SMALL)
    return latin(re.sub(r"[\\{}\]]", "", text))


def read_quotient(source: Source, text: str, place: int, end: int) -> Quotient | None:
    """Read ``dy/dx``, ``d/dx``, ``d(x*y)/dx`` and their kin."""
    variables: list[str] = []
    if match := _PHYSICS.match(text, place, end):
        names = re.findall(rf"\{{({_VARIABLE})\}}", match["below"])
        variables = [spelled_name(name) for name in names] * read_order(source, match["order"], place)
        return Quotient(tuple(variables), match.span("operand") if match["operand"] else (place, place), match.end())
    match = next(filter(None, (pattern.match(text, place, end) for pattern in _LEIBNIZ)), None)
    if match is None:
        return None
    for name, order in _DIFFERENTIALS.findall(match["below"]):
        variables += [spelled_name(name)] * read_order(source, order, place)
    if len(variables) != read_order(source, match["order"], place):
        raise source.error("the orders above and below the line of a derivative differ", place)
    start = match.start("operand")
    return Quotient(tuple(variables), (start, start + len(match["operand"].rstrip())), match.end())


class Head(NamedTuple):
    """A differentiated function before its arguments: by the order for each argument, or by their numbers."""

    name: str
    orders: tuple[int, ...] = ()
    positions: tuple[int, ...] = ()


_NAME = rf"[ ]*(?P<name>\\?[A-Za-z{GREEK_CHARACTERS}][A-Za-z0-9]*(?:_[A-Za-z0-9]+|_\{{[0-9]+\}}|\[[0-9]+\])?)[ ]*"
_NUMBERS = r"[ ]*(?P<numbers>[0-9]{1,9}(?:[ ]*,[ ]*[0-9]{1,9})*)[ ]*"
_BY_ORDERS = (
    re.compile(rf"Derivative\[{_NUMBERS}\]\[{_NAME}\]"),
    re.compile(rf"Derivative\[{_NUMBERS}\]\[Subscript\[{_NAME},[ ]*(?P<index>[0-9]+)\]\]"),
    re.compile(rf"{_NAME}\^\({_NUMBERS}\)(?=\)?\[[ ]*[a-z]+[ ]*[,\]])"),
    re.compile(rf"{_NAME}\^\{{?\((?=[0-9 ]+,){_NUMBERS}\)\}}?"),
)
_BY_PRIMES = re.compile(rf"{_NAME}\^?(?P<primes>(?:[ ]*')+)(?=\)\[)")
_D_OPERATOR = re.compile(
    r"(?:\([ ]*D[ ]*@@[ ]*(?P<power>[0-9]{1,9})[ ]*\)|`@@`\(D,[ ]*(?P<quoted>[0-9]{1,9})\)"
    r"|D(?:\[(?P<positions>[ ]*[0-9][0-9, $]{0,200})\])?)[ ]*\("
)
_NOT_MAPLE = re.compile(r"_\{?[xyzt]|'|==")
_D_OPERAND = re.compile(_NAME)
_ARGUMENTS = re.compile(rf"[ ]*\(({_BRACKETS})")


def read_head(source: Source, text: str, place: int) -> tuple[Head, int] | None:
    """Read ``Derivative[1, 0][u]``, ``(D@@2)(y)``, ``D[1](u)`` and their kin, and return where they end."""
    if found := _by_orders(text, place) or _by_operator(source, text, place, False):
        return found
    if text[place] == "(" and not text[place - 1 : place].isalpha():
        found = _by_orders(text, place + 1) or _by_operator(source, text, place + 1, True)
        if found and text.startswith((")(", ")[", ") ("), found[1]):
            return found[0], found[1] + 1
    return None


def _by_orders(text: str, place: int) -> tuple[Head, int] | None:
    for pattern in _BY_ORDERS:
        if match := pattern.match(text, place):
            index = match.groupdict().get("index")
            name = spelled_name(match["name"]) + (f"_{index}" if index else "")
            return Head(name, tuple(map(int, match["numbers"].split(",")))), match.end()
    if text[place - 1 : place] == "(" and (match := _BY_PRIMES.match(text, place)):
        return Head(spelled_name(match["name"]), (match["primes"].count("'"),)), match.end()
    return None


def _by_operator(source: Source, text: str, place: int, bracketed: bool) -> tuple[Head, int] | None:
    order, depth, end = 0, 0, place
    positions: list[int] = []
    while depth <= MAX_ORDER and (match := _D_OPERATOR.match(text, end)):
        depth, end = depth + 1, match.end()
        if not match["positions"]:
            order += int(match["power"] or match["quoted"] or 1)
        for entry in match["positions"].split(",") if match["positions"] else ():
            if not (parts := re.fullmatch(r" *([0-9]{1,9}) *(?:\$ *([0-9]{1,9}) *)?", entry)):
                raise source.error("cannot read this derivative", place, "write diff(e, x) or diff(e, x, 2)")
            positions += [int(parts[1])] * read_order(source, parts[2], place)
    operand = _D_OPERAND.match(text, end) if depth else None
    if operand is None or not text.startswith(")" * depth, operand.end()) or (order and positions):
        return None
    name, end = spelled_name(operand["name"]), operand.end() + depth
    arguments = _ARGUMENTS.match(text, end + bracketed)
    if text.startswith("D(", place) and depth == 1:
        # A diffusivity D(u) may stand before brackets too, but then u or a derivative of it is inside them.
        if arguments is None and not (source.is_maple and ("@@" in text or f"D({name})(" in text)):
            return None
        if (
            arguments
            and not source.is_maple
            and re.search(rf"(?<![A-Za-z]){re.escape(name)}(?![A-Za-z0-9])|_[a-z{{]", arguments[1])
        ):
            return None
    elif positions and arguments is None and not bracketed:
        raise source.error(f"this derivative of {name} has no arguments", place, f"add them, or write diff({name}, x)")
    return Head(name, (order,) if order else (), tuple(positions)), end


def number_arguments(equations: Iterable[Equation]) -> None:
    """Settle what ``D[1](u)`` means: Sage counts arguments from 0, and Maple from 1."""
    sources = {id(equation.source): equation.source for equation in equations}.values()
    uses = [(source, word) for source in sources for word in source.numbered]
    from_zero = any(0 in word.positions for _, word in uses)
    from_one = not from_zero and any(
        source.is_maple or len(word.arguments or ()) in word.positions for source, word in uses
    )
    for source, word in uses:
        count = len(word.arguments or ())
        word.orders = tuple(word.positions.count(position + from_one) for position in range(count))
        if sum(word.orders) != len(word.positions):
            advice = "count them all from 0, as Sage does, or all from 1, as Maple does"
            raise source.error(f"D[...] must list arguments of {word.text} by number", word.place, advice)
        if not from_zero and not from_one:
            _doubt_numbering(source, word, any(_NOT_MAPLE.search(other.text) for other in sources))


def _doubt_numbering(source: Source, word: Word, is_not_maple: bool) -> None:
    # Sage and this package print D[...] only where an argument is more than a name.
    names = [plain_name(argument) or "_" for argument in word.arguments or ()]
    if not is_not_maple and len(set(names)) == len(names) and not any("_" in name for name in names):
        position = word.positions[0]
        advice = f"write diff({word.text}({', '.join(names)}), ...) with {names[position - 1]} or {names[position]}"
        raise source.error(
            "D[...] counts from 1 in Maple and from 0 in Sage, and this may be either", word.place, advice
        )
    source.notes.append(f"D[...]({word.text}) counts arguments from 0, as Sage does; Maple counts from 1")
