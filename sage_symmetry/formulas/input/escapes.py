"""LaTeX in a Python string without ``r``, where the start of a command has become a control character."""

from __future__ import annotations

import re

from sage_symmetry.formulas.input.syntax import Source

_LETTERS = {"\a": "a", "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t", "\v": "v"}
_BROKEN = re.compile(
    r"""[\a\x08\f\v][A-Za-z]+
      | \t(?:heta|au|anh?|imes|ext(?:rm|it|bf|style)?|frac|ag|ilde|riangle)(?![A-Za-z])
      | \r(?:ho|ight|m|[vV]ert|angle|brace|brack)(?![A-Za-z])
      | \n(?:abla|onumber|otag|eq(?=[ ]*[0-9\\])|ewline)(?![A-Za-z])""",
    re.VERBOSE,
)
# Python would have changed these, so a text that holds one was a raw string.
_INTACT = re.compile(r"\\[abfnrtv]")
_NU = re.compile(r"\nu(?![A-Za-z])")
_ROW_START = re.compile(r"(?:\A|[,;:\\\n]|\$\$|\\\[|\\begin\{[^{}]*\}|(?:\A|=)\s*[{\[])\s*\Z")
_DIFFERENTIATED = re.compile(r"u(?:_\{?[A-Za-z\\]|['\[]|\([a-z][,)])")
_FACTOR_FOLLOWS = re.compile(r"u(?:_\{?[0-9]+\}?)?(?: +[A-Za-z\\(]|[\\})])")
_ADVICE = 'put r before the string, as in r"\\nu u_{xx}"'


def check_escapes(source: Source) -> None:
    """Refuse a text in which Python has taken a LaTeX command for an escape."""
    text = source.text
    if match := _BROKEN.search(text):
        command = "\\" + _LETTERS[match[0][0]] + match[0][1:]
        raise source.error(f"Python has turned {command} into a control character", match.start(), _ADVICE)
    if "\nu" not in text or _INTACT.search(text) or "\r\n" in text:
        return
    is_latex = re.search(r"\\|[_^]\{", text) is not None
    for match in _NU.finditer(text):
        place = match.start()
        before, after = text[max(0, place - 400) : place], text[place + 1 : place + 400]
        if _starts_equation(before, after):
            continue
        # Whoever leaves a space before a sign would leave one between it and a \nu.
        if is_latex or not before.endswith((" +", " -")) or _FACTOR_FOLLOWS.match(after):
            advice = f"{_ADVICE}, or indent the line if it is one"
            raise source.error("a line break before u may be a \\nu that Python has changed", place, advice)
        source.notes.append("a line starts with u; for \\nu, put r before the string")


def _starts_equation(before: str, after: str) -> bool:
    if not before:
        return bool(_DIFFERENTIATED.match(after)) or "\n" in after
    if _ROW_START.search(before):
        return True
    line = before.rpartition("\n")[2].rstrip()
    if line.endswith(tuple("+-*/^=_({[")):
        return bool(_DIFFERENTIATED.match(after)) and before.endswith(("+", "-", "(", " =", "*"))
    both_whole = "=" in re.split("[,;] ", line)[-1] and "=" in re.split(r"[;\n]|, |\\", after)[0]
    return (
        both_whole
        or bool(_DIFFERENTIATED.match(after))
        or ("=" in line and not _FACTOR_FOLLOWS.match(after) and "=" in after)
    )
