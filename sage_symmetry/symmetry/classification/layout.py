"""A classification as papers print it, in text, LaTeX and HTML."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from itertools import zip_longest
from typing import Any

from sage_symmetry.formulas.display import Listing, latex_text
from sage_symmetry.jets.problems.solution_space import Row
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.latex.rows import is_notebook, latex_array, rows_of, width
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.symmetry.classification.case import ClassificationCase, case_record
from sage_symmetry.symmetry.classification.lines import TableContent, table_content

# The letters in a line of text, and at most in its column of forms; the same for LaTeX.
_TEXT_WIDTH, _TEXT_FORMS = 120, 48
_LATEX_ANSWERS, _LATEX_FORMS = 40, 30
_CLAUSE, _SIGN = re.compile(r"(?<== 0,) | (?=where |with )"), re.compile(r" (?=[+-] )")


def _wrapped(items: Iterable[str], room: float, measure: Callable[[str], float], comma: str) -> list[str]:
    """Fill rows with items, which are never broken."""
    rows: list[str] = []
    for item in items:
        if rows and measure(rows[-1] + comma + item) <= room:
            rows[-1] += comma + item
        else:
            if rows:
                rows[-1] += comma[0]
            rows.append(item)
    return rows


def _pieces(text: str, room: int) -> Iterator[str]:
    """Split after constraints. A piece that is too long is split before signs, and at need inside brackets."""
    for clause in _CLAUSE.split(text):
        terms: list[list[str]] = []
        depth = 0
        for part in [clause] if len(clause) < room - 1 else _SIGN.split(clause):
            if not depth:
                terms.append([])
            terms[-1].append(part)
            depth += part.count("(") - part.count(")")
        for parts in terms:
            yield from [" ".join(parts)] if len(" ".join(parts)) < room - 1 else parts


def _text_cell(rows: Iterable[Row], room: int, comma: str) -> list[str]:
    """Return the rows of a cell. An item that is too long by itself goes on with an indent."""
    lines = []
    for row in _wrapped((" ".join(row.text.split()) for row in rows), room, len, comma):
        first, *rest = _pieces(row, room)
        lines.append(first)
        for piece in rest:
            if len(lines[-1]) + len(piece) <= room:
                lines[-1] += f" {piece}"
            else:
                lines.append(f"  {piece}")
    return lines


def _headings(content: TableContent) -> tuple[str, str, str, str]:
    return "Case", "Normal form", "Dim", f"Further {content.noun}" if content.common else content.noun.capitalize()


def _as_text(content: TableContent) -> list[str]:
    forms = [_text_cell(line.form, _TEXT_FORMS, ", ") for line in content.lines]
    headings = _headings(content)
    labels, sizes = [line.label for line in content.lines], [line.dimension.text for line in content.lines]
    columns = labels, [row for own in forms for row in own], sizes
    widths = [max(map(len, [heading, *column])) + 2 for heading, column in zip(headings, columns)]
    rows: list[Sequence[str]] = [headings]
    for line, form in zip(content.lines, forms):
        answers = _text_cell(line.answers, _TEXT_WIDTH - sum(widths), ";  ")
        rows += zip_longest([line.label], form, [line.dimension.text], answers, fillvalue="")
    lead = f"Common {content.noun}: "
    common = _text_cell(content.common, _TEXT_WIDTH - len(lead), ";  ")
    above = [(" " * len(lead) if index else lead) + row for index, row in enumerate(common)]
    body = ["".join(cell.ljust(size) for cell, size in zip(row, [*widths, 0])).rstrip() for row in rows]
    return [*above, *body, *(row.text for row in content.remarks)]


def _latex_cell(rows: Iterable[Row], room: float) -> list[str]:
    return [part for row in _wrapped((row.latex for row in rows), room, width, r",\quad ") for part in rows_of(row)]


def _as_latex(content: TableContent) -> list[str]:
    rows = [" & ".join(map(latex_text, _headings(content))) + r" \\ \hline "]
    for line in content.lines:
        form, answers = _latex_cell(line.form, _LATEX_FORMS), _latex_cell(line.answers, _LATEX_ANSWERS)
        cells = zip_longest([latex_text(line.label)], form, [line.dimension.latex], answers, fillvalue="")
        rows += [" & ".join(row) + r" \\[2pt] " for row in cells]
    table = r"\begin{array}{llcl}" + "".join(rows) + r"\end{array}"
    common = _latex_cell(content.common, _LATEX_ANSWERS + _LATEX_FORMS)
    above = [latex_text(f"Common {content.noun}:"), *(r"\qquad " + row for row in common)] if common else []
    return [*above, table, *(row.latex for row in content.remarks)]


def _formulas(rows: Iterable[Row]) -> str:
    return ",&ensp; ".join(rf"\({escape(row.latex)}\)" for row in rows)


def _as_html(content: TableContent) -> list[str]:
    def row(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{cell}</{tag}>' for cell in cells) + "</tr>"

    rows = [
        row("td", [line.label, _formulas(line.form), _formulas([line.dimension]), _formulas(line.answers)])
        for line in content.lines
    ]
    above = [f"<p>Common {content.noun}: {_formulas(content.common)}</p>"] if content.common else []
    table = ["<table>", f"<thead>{row('th', _headings(content))}</thead>", "<tbody>", *rows, "</tbody>", "</table>"]
    return [*above, *table, *(f"<p>{_formulas([remark])}</p>" for remark in content.remarks)]


class ClassificationTable(Listing):
    """
    The list of the cases of a classification. It prints one line for each normal form, with the number of its case.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t + f(u)*u_x + u_xxx = 0", nonzero=["f'(u)"]).classify()
        Common generators: d/dx;  d/dt
        Case  Normal form                            Dim  Further generators
        1     f(u) arbitrary, outside cases 2 and 3  2
        2a    f(u) = epsilon*exp(u)                  3    x*d/dx + 3*t*d/dt - 2*d/du
        2b    f(u) = epsilon*log(u)                  3    epsilon*t*d/dx + u*d/du
        2c    f(u) = epsilon*u^n, n != 0, 1          3    n*x*d/dx + 3*n*t*d/dt - 2*u*d/du
        3     f(u) = u                               4    t*d/dx + d/du;  x*d/dx + 3*t*d/dt - 2*u*d/du
        epsilon is 1 or -1
    """

    _known: tuple[list[ClassificationCase], TableContent] | None = None

    def _content(self) -> TableContent | None:
        """Return the table, unless the list was changed so that its cases no longer have their numbers."""
        numbers = [case_record(case).place if isinstance(case, ClassificationCase) else None for case in self]
        if not self or numbers != [(number, len(self)) for number in range(1, len(self) + 1)]:
            return None
        if self._known is None or self._known[0] != list(self):
            self._known = list(self), run_call(table_content, list(self))
        return self._known[1]

    def __repr__(self) -> str:
        content = self._content()
        return super().__repr__() if content is None else "\n".join([*_as_text(content), *self.remarks()])

    def _latex_(self) -> str:
        if (content := self._content()) is None:
            return super()._latex_()
        remarks = [row for remark in self.remarks() for row in rows_of(latex_sentence(remark))]
        return latex_array([*_as_latex(content), *remarks])

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._latex_()}$"

    def _repr_html_(self) -> str:
        if (content := self._content()) is None:
            return f"<pre>{escape(repr(self))}</pre>"
        remarks = [f"<p>{escape(remark)}</p>" for remark in self.remarks()]
        return "\n".join(["<div>", *_as_html(content), *remarks, "</div>"])

    def _rich_repr_(self, display_manager: Any, **options: Any) -> Any:
        return display_manager.types.OutputHtml(self._repr_html_()) if is_notebook(display_manager) else None
