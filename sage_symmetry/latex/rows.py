r"""
Rows of LaTeX that fit a page, in the part of LaTeX that MathJax knows too.

EXAMPLES::

    sage: from sage_symmetry.latex.rows import latex_lines, rows_of
    sage: rows_of(latex_lines(["a = 1", r"\qquad " + latex_lines(["b = 2", "c = 3"])]))
    ['a = 1', '\\qquad b = 2', '\\qquad c = 3']
    sage: len(rows_of(latex_lines([" + ".join(["x y"] * 30)])))
    2
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

# Widths are estimates, in letters of about half an em.
_WIDTH = 76
_INDENT = r"\qquad "
_CONTINUED = r"\quad\quad {}"
_BEGIN, _BETWEEN, _END = r"\begin{array}{l}\displaystyle ", r" \\[3pt] \displaystyle ", r"\end{array}"

_TOKEN = re.compile(r"\\text(?:bf)?\{[^{}]*\}|\\(?:left|right)(?:\\[{}]|[^A-Za-z])|\\[A-Za-z]+|\\.|.", re.DOTALL)
_WIDTHS = {"+": 2.4, "-": 2.4, "=": 2.6, r"\neq": 2.6, r"\quad": 2, r"\qquad": 4, r"\,": 0.3, r"\sqrt": 1.8, " ": 0}
_WIDTHS |= dict.fromkeys([r"\!", r"\mathrm", r"\operatorname", r"\displaystyle"], 0)
_WIDTHS |= {"\\" + name: 3.6 for name in ("sin", "cos", "tan", "cot", "sec", "csc", "log", "exp")}
_WIDTHS |= {"\\" + name: 5.2 for name in ("sinh", "cosh", "tanh", "coth", "arcsin", "arccos", "arctan")}
_SPECIAL = {"\\": r"\backslash ", "^": r"\hat{}", "~": r"\sim ", "<": "<", ">": ">", "|": "|", "\n": r";\ "}


def latex_text(text: str) -> str:
    """Typeset plain words; characters that LaTeX and MathJax treat differently are set in math mode."""
    escaped = re.sub(r"[\\^~\n<>|_{}#$%&]", lambda m: "}" + _SPECIAL.get(m[0], "\\" + m[0]) + r"\text{", text)
    return (r"\text{" + escaped + "}").replace(r"\text{}", "")


def _atoms(latex: str) -> list[str]:
    """Split into tokens and whole groups."""
    atoms: list[str] = []
    start = depth = 0
    for match in _TOKEN.finditer(latex):
        token = match[0]
        depth += (token == "{" or token.startswith(r"\left")) - (token == "}" or token.startswith(r"\right"))
        if depth <= 0:
            atoms.append(latex[start : match.end()])
            start = match.end()
    return [*atoms, latex[start:]] if start < len(latex) else atoms


def _units(latex: str) -> Iterator[list[str]]:
    """Yield the atoms, each together with the groups that are its arguments."""
    atoms = iter(_atoms(latex))
    for atom in atoms:
        count = {r"\frac": 2, r"\sqrt": 1, "^": 1, "_": 1}.get(atom, 0)
        yield [atom, *(next(atoms, "") for _ in range(count))]


def _inside(group: str) -> str:
    if group.startswith(r"\left"):
        return group[6 + (group[5] == "\\") : group.rindex(r"\right")]
    return group[1:-1] if group.startswith("{") else group


def width(latex: str) -> float:
    """Return roughly how many letters wide a formula is."""
    total = 0.0
    for head, *arguments in _units(latex):
        if head == r"\frac":
            total += max(width(_inside(group)) for group in arguments) + 0.5
        elif head in ("^", "_"):
            total += 0.75 * width(_inside(arguments[0]))
        elif head.startswith(r"\text"):
            total += 0.95 * len(head[head.find("{") + 1 : -1])
        elif head.startswith(("{", r"\left")):
            total += width(_inside(head)) + (0 if head[0] == "{" else 2.6)
        else:
            total += _WIDTHS.get(head, 0.7 if head in "(),;'" else 1.1) + sum(width(_inside(g)) for g in arguments)
    return total


def _opened(unit: list[str]) -> str | None:
    """Rewrite a group so that a row can end inside it."""
    head, *groups = unit
    if head == r"\frac":
        above, below = map(_inside, groups)
        return rf"\left({above}\right)\Big/\left({below}\right)"
    if head == r"\sqrt":
        return rf"\left({_inside(groups[0])}\right)^{{1/2}}"
    if head == "^":
        return rf"\mathbin{{\wedge}}\left({_inside(groups[0])}\right)"
    return None


def _pieces(latex: str, room: float, depth: int = 0) -> Iterator[tuple[float, str]]:
    """Yield the pieces between which a row may end, each with the cost of ending it just before."""
    cost, before, brackets = 12.0 if depth else 0.0, "", 0
    for unit in _units(latex):
        head, text = unit[0], "".join(unit)
        if head in ("+", "-", "=") and before == " ":
            cost = min(depth + 2 * brackets, 4) + (1.5 if head == "=" else 1)
        if head.startswith(r"\text{"):
            for word in re.findall(r" *[^ ]{1,40} *| +", head[6:-1]):
                yield cost, rf"\text{{{word}}}"
                cost = 1
        elif len(text) > room / 4 and width(text) > room and head.startswith((r"\left(", r"\left|")):
            yield 6, r"\Bigl" + head[5]
            yield from _pieces(_inside(head), room, depth + 1)
            yield 99, r"\Bigr" + head[-1]
        elif len(text) > room / 4 and width(text) > room and (opened := _opened(unit)):
            yield from _pieces(opened, room, depth + 1)
        else:
            yield (1 if head == r"\Big" else 99 if head in "^_,;')/" or before == r"\Big" else cost), text
        brackets += (head == "(") - (head == ")")
        cost = 0 if head == r"\quad" else 6 + 3 * brackets if head == " " and before not in "+-=" else 12
        before = head


def _broken(row: str) -> list[str]:
    body = row
    while body.startswith(_INDENT):
        body = body.removeprefix(_INDENT)
    indent = row[: len(row) - len(body)]
    room = _WIDTH - width(indent)
    if len(body) < room / 3 or width(body) <= room:
        return [row]
    pieces = [(cost, text, width(text)) for cost, text in _pieces(body, room - 14)]
    rows: list[str] = []
    start = 0
    while start < len(pieces):
        used = 4.0 if rows else 0.0
        ends: list[tuple[float, int]] = []
        for end in range(start + 1, len(pieces) + 1):
            used += pieces[end - 1][2]
            if used > room and ends:
                break
            ends.append(((pieces[end][0] if end < len(pieces) else -99) - 4 * used / room + 8 * (used < 6), end))
        end = min(ends)[1]
        text = "".join(piece[1] for piece in pieces[start:end])
        rows.append(indent + (_CONTINUED if rows else "") + _rejoined(text))
        start = end
    return rows


def _rejoined(text: str) -> str:
    return re.sub(r"(?:\\text\{[^{}]*\})+", lambda match: match[0].replace(r"}\text{", ""), text)


def rows_of(latex: str) -> list[str]:
    """Return the rows of what :func:`latex_lines` made, or of one formula, none wider than a page."""
    indent, found, rest = latex.partition(_BEGIN)
    if not found:
        return _broken(latex)
    rows = rest.removesuffix(_END).split(_BETWEEN)
    if indent.replace(_INDENT, ""):
        # A label stands above its rows.
        return [indent, *(part for row in rows for part in _broken(_INDENT + row))]
    return [indent + row for row in rows]


def latex_array(rows: Iterable[str]) -> str:
    return _BEGIN + _BETWEEN.join(rows) + _END


def latex_lines(lines: Iterable[str]) -> str:
    """Return the lines below one another. They may be results of this function, after a label or an indent."""
    return latex_array(row for line in lines for row in rows_of(line))


def latex_tuple(entries: list[str]) -> str:
    """Return the entries in brackets if they fit one row, and else below one another."""
    row = r"\left(" + r",\quad ".join(entries) + r"\right)"
    return row if _BEGIN not in row and width(row) <= _WIDTH else latex_lines(entries)


def labelled(label: str, latex: str) -> str:
    """Return a paragraph with a bold label, which holds nothing but letters, digits and punctuation."""
    first, *rest = rows = rows_of(latex)
    bold = rf"\textbf{{{label}}} \quad "
    if rest and not first.startswith(r"\text{"):
        return bold + latex_array(rows)
    return latex_lines([bold + first, *(_INDENT + row for row in rest)])


def abbreviated(rows: list[str], limit: int, pointer: str) -> list[str]:
    """Cut each formula that takes more than ``limit`` rows, and say where it is in full."""
    formulas: list[list[str]] = []
    for row in rows:
        if _CONTINUED in row and formulas:
            formulas[-1].append(row)
        else:
            formulas.append([row])
    kept = []
    for formula in formulas:
        if len(formula) > limit:
            words = latex_text(f" ({len(formula) - limit // 2} more lines: {pointer})")
            formula = [*formula[: limit // 2], rf"{_INDENT}\cdots {words}"]
        kept += formula
    return kept


def is_notebook(display_manager: Any) -> bool:
    """Tell whether Sage's display can typeset, and was not told to show text."""
    is_able = display_manager.types.OutputHtml in display_manager.supported_output()
    return is_able and display_manager.preferences.text in (None, "latex")


class Shown:
    """Shows an object's ``_latex_`` in a notebook, where no formula runs out of the cell or fills the screen."""

    __slots__ = ()

    def _latex_(self) -> str:
        raise NotImplementedError

    def _repr_latex_(self) -> str:
        rows = abbreviated(rows_of(self._latex_()), 10, "print() shows all")
        return rf"$\displaystyle {rows[0] if len(rows) == 1 else latex_array(rows)}$"

    def _rich_repr_(self, display_manager: Any, **options: Any) -> Any:
        # Sage's kernel does not ask a SageObject for its `_repr_latex_`.
        return display_manager.types.OutputLatex(self._repr_latex_()) if is_notebook(display_manager) else None
