"""Sections as text for a terminal."""

from __future__ import annotations

import re
import textwrap

from sage_symmetry.report.blocks import Content, Display, Table, Words
from sage_symmetry.report.layout import MAX_LINES, brackets, pointer, shown_blocks

# A formula of more lines than this is cut to half as many.
_MAX_FORMULA = 6


def _break(line: str, start: int, end: int, width: int) -> int:
    """Return the best place in ``line[start:end]`` to begin a new line: before a sign, and outside brackets."""
    depth = line.count("(", 0, start) - line.count(")", 0, start)
    best = (float("inf"), end)
    for place in range(start + 1, end + 1):
        before, rest = line[place - 1], line[place : place + 2]
        depth += (before == "(") - (before == ")")
        if before == " ":
            cost = 0 if line[place - 2] in ",:" else 1 if rest in ("+ ", "- ") else 9 if line[place - 2] in "+-" else 3
        elif rest[:1] in ("*", "/") and not re.match(r"\bd/d", line[place - 1 : place + 2]):
            cost = 1 if before + rest == ")/(" else 5
        else:
            continue
        best = min(best, (cost + min(depth, 4) + 6 * (end - place) / width, place))
    return best[1]


def wrapped(line: str, width: int) -> list[str]:
    """Return a line of formulas as lines of at most this width, the later ones indented."""
    indent = " " * (len(line) - len(line.lstrip()))
    lines, start = [], len(indent)
    while len(indent) + len(line) - start > width:
        end = _break(line, start, start + width - len(indent), width)
        lines.append(indent + line[start:end].rstrip())
        if len(lines) == 1:
            indent += "    "
        start = end
    return [*lines, indent + line[start:]]


def _display(block: Display, width: int) -> list[str]:
    given = block.text.splitlines()
    indent, lines = ("  ", [f"{block.label}:"]) if block.label else ("", [])
    for number, line in enumerate(given):
        if len(lines) >= MAX_LINES and len(given) - number > 2:
            return lines + wrapped(f"{indent}  ... ({len(given) - number} more lines: {pointer(block)})", width)
        # Only the start of a huge formula is needed.
        parts = wrapped(indent + line[: (_MAX_FORMULA + 1) * width], width)
        if len(parts) > _MAX_FORMULA:
            parts = parts[: _MAX_FORMULA // 2]
            missing = len(line) - sum(len(part.strip()) for part in parts)
            margin = parts[-1][: -len(parts[-1].lstrip())]
            parts += wrapped(f"{margin}... (about {missing} more characters: {pointer(block)})", width)
        lines += parts
    return lines


def _table(block: Table, width: int) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*block.text)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in block.text]
    if max(map(len, lines)) + 2 > width:
        found = [f"[{a}, {b}] = {value}" for a, b, value in brackets(block.text)]
        return [*wrapped(",  ".join(found), width), "The other commutators are zero."] if found else ["All are zero."]
    lines = [f"{line[: widths[0]]} |{line[widths[0] + 1 :]}" for line in lines]
    return [lines[0], "-" * (widths[0] + 1) + "+" + "-" * (max(map(len, lines)) - widths[0] - 2), *lines[1:]]


def sentence(text: str, width: int, is_gap: bool = False) -> list[str]:
    first, later = ("! ", "  ") if is_gap else ("", "")
    return textwrap.wrap(text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def section_text(content: Content, width: int) -> str:
    lines = [content.title, "-" * len(content.title)]
    for block in shown_blocks(content):
        if isinstance(block, Words):
            lines += sentence(block.text, width, block.is_gap)
        else:
            lines += _display(block, width) if isinstance(block, Display) else _table(block, width)
    return "\n".join(lines)
