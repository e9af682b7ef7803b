r"""
Typesetting the formulas inside a sentence, sign by sign, so that nothing is parsed and nothing can change its meaning.

EXAMPLES::

    sage: from sage_symmetry.latex.prose import latex_sentence
    sage: print(latex_sentence("For c*d/dx: gave up on w_zz - alpha*w^(n + 1) = 0"))
    \text{For }c\,\partial_{x}\text{: gave up on }w_{zz} - \alpha \,w^{n + 1} = 0
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from sage_symmetry.latex.greek import GREEK
from sage_symmetry.latex.rows import latex_text

_NAME = r"[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)*'*"
_SIGN = re.compile(rf"d/d{_NAME}|{_NAME}|[0-9]+|!=|.")


def _name(name: str) -> str:
    stem, *indices = name.rstrip("'").split("_")
    letters = stem.rstrip("0123456789")
    if len(letters) > 1 and letters not in GREEK:
        return r"\operatorname{" + name.replace("_", r"\_") + "}"
    indices = [rf"\{index}" if index in GREEK else index for index in (stem[len(letters) :], *indices) if index]
    head, end = (rf"\{letters}", " ") if letters in GREEK else (letters, "")
    return head + (f"_{{{','.join(indices)}}}" if indices else end) + "'" * name.count("'")


def _formula(text: str) -> str:
    parts: list[str] = []
    closers: list[str] = []
    before = ""
    for sign in _SIGN.findall(text):
        if sign == "(":
            closers.append("}" if before == "^" else ")")
            part = "{" if before == "^" else "("
        elif sign == ")":
            part = closers.pop()
        elif sign.startswith("d/d"):
            part = rf"\partial_{{{_name(sign[3:])}}}"
        else:
            part = _name(sign) if sign[0].isalpha() else {"*": r"\,", "!=": r"\neq "}.get(sign, sign)
        parts.append(f"{{{part}}}" if before == "^" and sign != "(" else part)
        before = sign
    return "".join(parts)


def _end_of_formula(text: str, start: int) -> int:
    """Return where the longest formula from ``start`` ends. Outside brackets, it has spaces only around signs."""
    operand = rf"[-(]*(?:{_NAME}|[0-9]+)\)*"
    step = re.compile(rf"(?:[*/]|\^| (?:[-+=]|!=) |(?=\()|, ){operand}")
    match = re.compile(operand).match(text, start)
    end = start
    while match:
        so_far = text[start : match.end()]
        depth = so_far.count("(") - so_far.count(")")
        if depth <= 0:
            end = match.end() + depth
        if depth < 0 or not depth and text.startswith(",", end):
            break
        match = step.match(text, match.end())
    return end


def sentence_parts(text: str) -> Iterator[tuple[bool, str]]:
    """Yield the words as they are and the formulas as LaTeX, each after whether it is a formula."""
    done = 0
    for word in re.finditer(r"(?<![^ ])[^ ]", text):
        start = word.start()
        formula = text[start : _end_of_formula(text, start)] if start >= done else ""
        is_whole = re.match(r"[,.:;)]*( |$)", text[start + len(formula) :])
        if is_whole and re.search(r"[*^=]|d/d| [-+] |\b[A-Za-z]_", formula):
            yield False, text[done:start]
            yield True, _formula(formula)
            done = start + len(formula)
    yield False, text[done:]


def latex_sentence(text: str) -> str:
    """Return the sentence for math mode."""
    return "".join(part if is_formula else latex_text(part) for is_formula, part in sentence_parts(text))


def plural(number: object, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
