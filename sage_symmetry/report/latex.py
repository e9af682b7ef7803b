"""Sections as LaTeX and as HTML with MathJax."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable

from sage_symmetry.latex.prose import latex_sentence, sentence_parts
from sage_symmetry.latex.rows import latex_lines, latex_text, rows_of, width
from sage_symmetry.report.blocks import Content, Display, Table, Words
from sage_symmetry.report.layout import brackets, shown_blocks, shown_rows

_TABLE_WIDTH = 80
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{amsmath,amssymb}
\usepackage[margin=2cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\lineskiplimit}{2pt}
\raggedright
\begin{document}"""
_ESCAPES = {"\\": r"$\backslash$", "^": r"\^{}", "~": r"\~{}", "<": "$<$", ">": "$>$", "|": "$|$", '"': r'\texttt{"}'}


def _ascii(latex: str) -> str:
    """Name the characters that pdflatex may not know."""
    return re.sub(r"[^\n -~]", lambda match: f"[U+{ord(match[0]):04X}]", latex)


def _escaped(text: str) -> str:
    escaped = re.sub(r'[\\^~<>|"_{}#$%&]', lambda match: _ESCAPES.get(match[0], "\\" + match[0]), text)
    return escaped.replace("*", r"*\allowbreak{}")


def _table_rows(block: Table) -> list[str]:
    """Return the table as one row, or its entries as many if it is too wide."""
    head, *body = block.latex
    if sum(max(map(width, column)) + 2.4 for column in zip(*block.latex)) <= _TABLE_WIDTH:
        cells = r" \\[2pt] ".join(" & ".join(row) for row in body)
        return [rf"\begin{{array}}{{c|{'c' * len(body)}}} {' & '.join(head)} \\ \hline {cells} \end{{array}}"]
    found = r",\quad ".join(f"[{a}, {b}] = {value}" for a, b, value in brackets(block.latex))
    lines = [found, latex_text("The other commutators are zero.")] if found else [latex_text("All are zero.")]
    return rows_of(latex_lines(lines))


def section_latex(content: Content) -> str:
    """Return paragraphs for the body of a document. Each row is one, so that a page can end anywhere."""
    parts = [rf"\subsection*{{{_escaped(content.title)}}}"]
    for block in shown_blocks(content):
        if isinstance(block, Words):
            words = "".join(f"${p}$" if is_formula else _escaped(p) for is_formula, p in sentence_parts(block.text))
            parts.append(rf"\emph{{{words}}}" if block.is_gap else words)
            continue
        if isinstance(block, Display) and block.label:
            parts.append(rf"\textbf{{{block.label}.}}\nopagebreak")
        rows = shown_rows(block) if isinstance(block, Display) else _table_rows(block)
        parts += [rf"\quad\mbox{{$\displaystyle {row}$}}" for row in rows]
    return _ascii("\n\n".join(parts))


def document(contents: Iterable[Content], summary: str) -> str:
    closing = [r"\subsection*{Status}", _ascii(_escaped(summary)), r"\end{document}"]
    return "\n\n".join([_PREAMBLE, r"\section*{Symmetry analysis}", *map(section_latex, contents), *closing])


def section_array(content: Content) -> list[str]:
    """Return rows for math mode, which is where Sage puts what ``latex`` returns."""
    rows = [latex_text(content.title).replace(r"\text{", r"\textbf{")]
    for block in shown_blocks(content):
        if isinstance(block, Words):
            rows += rows_of(latex_sentence(block.text))
        elif isinstance(block, Table):
            rows += _table_rows(block)
        else:
            if block.label:
                rows.append(rf"\textbf{{{block.label}.}}")
            rows += [rf"\quad {row}" for row in shown_rows(block)]
    return rows


def words_html(text: str, tag: str = "p", style: str = "") -> str:
    # The classes keep MathJax 2 and 3 from reading words as formulas.
    return f'<{tag} class="tex2jax_ignore mathjax_ignore" style="{style}">{html.escape(text)}</{tag}>'


def _math_html(latex: str) -> str:
    return rf"\(\displaystyle {html.escape(latex)}\)"


def section_html(content: Content) -> str:
    parts = [words_html(content.title, "h4")]
    for block in shown_blocks(content):
        if isinstance(block, Words):
            gap = "border-left: 3px solid #d08700; padding-left: 0.6em; " * block.is_gap
            words = "".join(
                _math_html(p) if is_formula else words_html(p, "span") for is_formula, p in sentence_parts(block.text)
            )
            parts.append(f'<p style="{gap}margin: 0.4em 0">{words}</p>')
            continue
        if isinstance(block, Display) and block.label:
            parts.append(words_html(f"{block.label}.", style="font-weight: bold; margin: 0.6em 0 0"))
        rows = shown_rows(block) if isinstance(block, Display) else _table_rows(block)
        parts += [f'<div style="margin: 0.3em 0 0.3em 1.5em">{_math_html(row)}</div>' for row in rows]
    return "\n".join(parts)
