"""Files with one equation per line, as editors save them."""

from __future__ import annotations

import codecs
import re
import sys
from typing import NamedTuple

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.pasted import is_title
from sage_symmetry.formulas.input.syntax import equation_label
from sage_symmetry.formulas.limits import MAX_LENGTH

_MAX_BYTES = 4_000_000
# The mark of UTF-32 begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANK = " \t\f\u00a0\u200b\ufeff\x1a"
_DASH = re.compile(r"\s*[-−–]\s")
_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{(?!itemize|enumerate)")
_NO_FORMULA = re.compile(r"[\s,;]*|(?:%|//).*|\(\*.*\*\)|\\(?:begin|end)\{(?:itemize|enumerate)\}|```\w*|[-=_*]{3,}")


class Line(NamedTuple):
    file: str
    number: int
    text: str
    # The numbers of the lines that were joined to it.
    further: tuple[int, ...] = ()

    def place(self) -> str:
        return f"{self.file}, line {self.number}"


def _decoded(data: bytes, name: str) -> str:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if encoding is None:
        # A comment may be in any code page.
        return data.decode("utf-8-sig", "replace")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        raise InputError(f"{name} is no text file: save it as UTF-8") from None


def _check(line: Line, before: Line | None) -> None:
    if "\ufffd" in line.text:
        raise InputError(f"{line.place()}: column {line.text.index(chr(0xFFFD)) + 1} is not UTF-8: save it as UTF-8")
    if is_title(line.text):
        raise InputError(f"{line.place()}: words in place of an equation: start a title or a comment with #")
    # Read as an equation of its own, the rest of a broken line would silently change the system.
    sign = line.text.lstrip(_BLANK)[0]
    if before and sign in "+-−–":
        sides = ("=" in before.text) + ("=" in line.text)
        if sides == 1 or (sides == 0 and (sign == "+" or _DASH.match(line.text))):
            advice = "join the two, or end each with = 0"
            raise InputError(f"{line.place()}: this may continue line {before.number}: {advice}")
    if _DASH.match(line.text):
        advice = "remove it, or the space after it"
        raise InputError(f"{line.place()}: the dash may be a bullet or a minus sign: {advice}")


def _is_unfinished(text: str) -> bool:
    """Tell whether a line ends with a sign, or inside brackets or a display of LaTeX."""
    environments = _ENVIRONMENT.findall(text)
    if environments.count("begin") > environments.count("end") or text.count("$$") % 2:
        return True
    opened = sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))
    if "\\right." in text or "\\left." in text:
        opened -= text.count("\\left\\{") - text.count("\\right\\}")
    return opened > 0 or (text.endswith(tuple("+-−*/=")) and not text.endswith("^*"))


def _joined(lines: list[Line]) -> list[Line]:
    """Make one line of each formula that is plainly spread over several."""
    joined: list[Line] = []
    for line in lines:
        if joined and len(joined[-1].text) <= MAX_LENGTH and _is_unfinished(joined[-1].text):
            first = joined[-1]
            joined[-1] = first._replace(text=f"{first.text}\n {line.text}", further=(*first.further, line.number))
        else:
            joined.append(line)
    return joined


def _with_bullets(lines: list[Line]) -> list[Line]:
    """Dashes before all of several equations make a list."""
    if len(lines) > 1 and all(_DASH.match(line.text) and "=" in line.text for line in lines):
        return [line._replace(text=re.sub("[-−–]", "•", line.text, count=1)) for line in lines]
    return lines


def read_lines(path: str) -> list[Line]:
    """Return the lines of a file, or of standard input for ``-``, without comments and blank lines."""
    name = "standard input" if path == "-" else path
    try:
        if path == "-":
            data = sys.stdin.buffer.read(_MAX_BYTES + 1) if sys.stdin else b""
        else:
            with open(path, "rb") as file:
                data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{name} has more than {_MAX_BYTES} bytes")
    lines: list[Line] = []
    for number, whole in enumerate(re.split("\r*\n|[\r\x85\u2028\u2029]", _decoded(data, name)), 1):
        text = whole.partition("#")[0].rstrip(_BLANK)
        if not _NO_FORMULA.fullmatch(text.strip(_BLANK)):
            lines.append(Line(name, number, text))
    lines = _with_bullets(_joined(lines))
    for before, line in zip([None, *lines], lines):
        _check(line, before)
    if not lines:
        raise InputError(f"{name} holds no equation")
    return lines


def placed(error: InputError, lines: list[Line]) -> str:
    """Return the message about the list of these equations as one about the lines of their file."""
    if not lines:
        return str(error)
    if error.mistake is None:
        return f"{lines[0].place() if len(lines) == 1 else lines[0].file}: {error}"
    by_label = {equation_label(number, len(lines)): line for number, line in enumerate(lines, 1)}
    if error.mistake.label not in by_label:
        return str(error)
    line, mistake = by_label[error.mistake.label], error.mistake._replace(label="")
    if mistake.line > 1:
        # Each further line was joined with a space before it.
        line = line._replace(number=line.further[mistake.line - 2])
        mistake = mistake._replace(column=mistake.column - 1)
    return f"{line.place()}: {mistake._replace(line=0)}"
