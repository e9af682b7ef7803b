"""
What surrounds an equation that was copied from a paper, a list or a worksheet: labels, environments and comments.

It is overwritten with blanks, so that the columns in messages stay right.
"""

from __future__ import annotations

import re
import unicodedata

from sage_symmetry.formulas.functions import known_function
from sage_symmetry.formulas.input.syntax import Source
from sage_symmetry.formulas.names import FUNCTION_LETTERS, GREEK

# Stand-ins for a wide space, and for a line break in LaTeX's source. Either may part two equations.
GAP, SOFT_BREAK = "\x1e", "\x1f"

_PLAIN = str.maketrans(
    "−–—‐‑⋅∙∗÷⁄∕′’´ʹ＝（）∆△‖∣ℎⅆ\uf7d9\u00a0\u2002\u2003\u2009\u200a\u202f\u200b\u2061\u2062\ufeff",
    "-----··*///''''=()ΔΔ||hd=          ",
)
_ITALIC = re.compile("[\U0001d434-\U0001d467\U0001d6e2-\U0001d71b]")

_MATHEMATICA = re.compile(
    r"\\\[[A-Z][A-Za-z]+\]|'\[[a-z]\w*\]|\b(?:Derivative|Subscript)\[|\bDt?\[\s*[^\d\s][^=]{0,400}?,\s*[{a-z]"
)
# These tell of Mathematica only where nothing is written as it would not be there.
_LIKE_MATHEMATICA = re.compile(
    r"\w\[[^=]{0,400}==|==[^=]{0,400}\w\[|\b(?:Sin|Cos|Tan|Exp|Log|Sqrt|Sinh|Cosh|Tanh|Sech|Abs|Erf|Laplacian)\["
)
_UNLIKE_MATHEMATICA = re.compile(r"_|\\|diff\(|'\(|\)\(|∂")
_MAPLE = re.compile(r":=|@@|\w\s*\$\s*[0-9]+\s*[,)\]]|\bDiff\(|\bD\(\w+\)\)?\([xtzrs]\)")
_LATEX = re.compile(r"\\[A-Za-z]{2}|\\\\")
_NAMED_CHARACTER = re.compile(r"\\\[([A-Z][A-Za-z]+)\]")
_CHARACTERS = {
    "Equal": "==",
    "LongEqual": "==",
    "ExponentialE": "ⅇ",
    "ImaginaryI": "ⅈ",
    "Prime": "'",
    "DoublePrime": "''",
    "PartialD": "∂",
    "Del": "∇",
    "Times": "*",
    "CenterDot": "·",
    "And": "&&",
    "Rule": "->",
    "HBar": "hbar",
    "CapitalPi": "Π",
    "Conjugate": "^*",
    "InvisibleSpace": "",
    "IndentingNewLine": "",
}

_ROWS = "equation|align|aligned|alignat|alignedat|flalign|eqnarray|gather|gathered|multline|split|displaymath|math"
_ROWS += "|subequations|dmath|array|[dr]?cases|numcases|IEEEeqnarray"
_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{([A-Za-z]+)\*?\}")
_COLUMNS = re.compile(r"(?:\[[tbc]\])?\s*\{(?:[lcrLCR0-9| ]|@\{[^{}]*\})*\}")
_DISPLAY = re.compile(
    r"\\begin\{(?!itemize|enumerate).*?(?:\\end\{[A-Za-z*]+\}(?!\s*\\right)|\Z)|\\\[.*?(?:\\\]|\Z)|\$\$.*?\$\$",
    re.DOTALL,
)
_BY_CASES = re.compile(r"=[\s&]*(?:\\left\s*\\\{\s*)?\\begin\s*\{(?:array|[dr]?cases)")
_LAYOUT = re.compile(
    r"\\(?:label|tag\*?|[hv]space\*?|[hv]?phantom)\s*\{(?:[^{}]|\{[^{}]*\})*\}|\\l?eqno\s*\{?\([^()]*\)\}?"
    r"|\\(?:nonumber|notag|item|(?:display|text)style|(?:no)?limits|hfill)(?![A-Za-z])"
    r"|\\(?:left|right|[bB]igg?[lr]?)\s*\.|(?<![_^}])\{\}(?![_^])|(?<=[A-Za-z}])\{\}(?=\^)|(?<=\\\\)\s*\[-?[0-9.]+\s*[a-z]{2}\]"
)
_UPRIGHT = r"\\(?:mathrm|text|textrm|operatorname|mathop)\s*\{\s*%s\s*\}|(?<!_)\{\\rm\s+%s\s*\}|\\mathrm\s+%s"
_UPRIGHT_LETTERS = [
    (re.compile(_UPRIGHT % ((letter,) * 3) + other), meaning)
    for letter, other, meaning in (
        ("d", r"|\\(?:dd|ud|rmd)(?![A-Za-z])", "d"),
        ("i", r"|\\(?:imath|rmi|ii)(?![A-Za-z])", "ⅈ"),
        ("e", r"|\\rme(?![A-Za-z])", "ⅇ"),
    )
]
_AND = re.compile(r"\\(?:text|mbox|textrm|mathrm|hbox)\s*\{\s*and\s*\}|\\land\b|∧|(?<=[\s$])and(?=[\s$])")

_NUMBER = r"(?:[A-Z]\.?)?[1-9][0-9]{0,2}(?:[.-][0-9]{1,3}){0,2}[a-z]?'?"
_OPERATOR = re.compile("nabla|[lL]aplacian|div|grad")
_PROMPT = re.compile(r"[ \t]*(?:sage:|>>>|>(?!=)|In ?\[[0-9]+\]:=?|Out\[[0-9]+\][=:])")
_BULLET = re.compile(r"[ \t]*(?:[•◦▪‣●·]|\*(?= ))")
_DASH = re.compile(r"[ \t]*-[ \t]")
_ITEM = re.compile(
    rf"""[ \t]*(?:Eq(?:uation|n)?\.?[ ]*)?
    (?: (?:\({_NUMBER}\)|\[[0-9]{{1,3}}\])[.:]?
      | \((?:[a-h]|[ivx]{{2,4}}|i)\)
      | (?:{_NUMBER}|[a-z]|[ivx]+)\)
      | (?:[0-9]{{1,3}}(?:\.[0-9]{{1,3}})*|[a-h]|[IVX]+|[ivx]+)\.
    )[ \t]+(?![ \t*/^=+]|-[ ])""",
    re.VERBOSE,
)
_DOUBTFUL_ITEM = re.compile(
    r"[ \t]*(?:[0-9]{1,3}(?:\.(?![eE][-+]?[0-9])|(?:\.[0-9]+)?(?:\t|  )[ \t]*)|\([0-9]{1,3}(?:\.[0-9]+)?\))"
    r"(?=[^\W\d]|[\\∂])|[ \t]*(?:[0-9]{1,3}\.|\([0-9]{1,3}\))(?=[ \t]+[-+] )"
)
_CAPTION = re.compile(r"[ \t]*(?=[\w(])(?:[^\W_]|[ .'-]|_[0-9]|(?<!\w)\([\w .+]*\)){1,80}:(?!=)")
_ASSIGNMENT = re.compile(
    r"(?:^|(?<=[;:]))[ \t]*([A-Za-z]\w*(?:\[[0-9]+\])?)[ \t]*(?::=|=(?!=)(?=[^;=\n]*==|\s*Eq\(|\s*[{\[][^{}=]*=))",
    re.MULTILINE,
)
_TAG = re.compile(
    rf"(?:\(({_NUMBER}|\*+)\)|\[[0-9]{{1,3}}\]|\(([^\W\d_](?:[^\W_]|[ .']|(?<=\w\w)-(?=\w\w))*)\))"
    r"(?=[\s.,:$]*(?:\\\])?\s*\Z)"
)
_SPACING = re.compile(rf"(?:[\s&~${GAP}]|\\[,;: ]|\.{{3,}})*\Z")
_FULL_STOP = re.compile(rf"(?<!\.)\.(?=(?:[ \t\r$}}{GAP}]|\\[,;\])])*(?:[\n{SOFT_BREAK}]|\\\\|\Z))")
_TERMINATOR = re.compile(r":(?=[ \t\r]*(?:\n|\Z)|\s[^:;\n]*=)")


def _overwrite(pattern: re.Pattern[str], text: str, filler: str = "") -> str:
    return pattern.sub(lambda match: filler.rjust(len(match[0])), text)


def _blanked(text: str, start: int, end: int) -> str:
    return text[:start] + " " * (end - start) + text[end:]


def is_title(line: str) -> bool:
    """Tell whether a line is words, and no formula."""
    if re.search(r"[=_^*/\\\[∂∇]|[A-Za-z]\(|\b[A-Za-z]'|\s\+\s", line):
        return False
    words = re.findall("[A-Za-z]{3,}", line)
    return any(word not in GREEK and not known_function(word) and not _OPERATOR.fullmatch(word) for word in words)


def bare_text(source: Source, labelled: bool) -> str:
    """Return the text with nothing but formulas and separators. Only whole equations are ``labelled``."""
    text = source.text
    if not text.isascii():
        text = _ITALIC.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text).translate(_PLAIN)
    source.is_mathematica = "[" in text and bool(
        _MATHEMATICA.search(text) or (_LIKE_MATHEMATICA.search(text) and not _UNLIKE_MATHEMATICA.search(text))
    )
    source.is_maple = not source.is_mathematica and _MAPLE.search(text) is not None
    if source.is_mathematica:
        text = _without_mathematica(source, text)
    if "\\" in text or "$$" in text:
        text = _without_latex(source, text)
    if not _LATEX.search(text):
        text = text.replace("&&", " ;")
    # Maple's constants are _C1, _C2 and so on.
    text = re.sub(r"(?<![\w)\]}'])_(?=[CcF][0-9])", " ", _overwrite(_AND, text, ";"))
    if labelled:
        text = _without_labels(source, re.sub(r"(?<!\S)#.*", lambda match: " " * len(match[0]), text))
    return _overwrite(_TERMINATOR, _overwrite(_FULL_STOP, text), ";")


def _without_mathematica(source: Source, text: str) -> str:
    def spelled(match: re.Match[str]) -> str:
        name = match[1]
        greek = name[7:] if name.startswith("Capital") else name.replace("Curly", "var").lower()
        if name in _CHARACTERS:
            return _CHARACTERS[name].rjust(len(match[0]))
        if greek not in GREEK or text[match.start() - 1 : match.start()].isalpha():
            raise source.error(f"cannot read {match[0]}", match.start(), "use a plain name, and * between factors")
        return greek.rjust(len(match[0]))

    text = _overwrite(re.compile(r"\(\*(?:(?!\(\*).)*?\*\)", re.DOTALL), text)
    return _NAMED_CHARACTER.sub(spelled, text)


def _without_latex(source: Source, text: str) -> str:
    def environment(match: re.Match[str]) -> str:
        if not re.fullmatch(_ROWS + "|itemize|enumerate", match[2]):
            raise source.error(f"cannot read the environment {match[2]}", match.start(), "write one equation a row")
        return ("\n" if match[1] == "end" else "").ljust(len(match[0]))

    if _LATEX.search(text):
        text = _overwrite(re.compile(r"(?<!\\)%.*"), text)
    if match := _BY_CASES.search(text):
        raise source.error("a formula by cases", match.start(), "give each case as a system of its own")
    text = _DISPLAY.sub(lambda match: match[0].replace("\n", SOFT_BREAK), text)
    for match in _ENVIRONMENT.finditer(text):
        has_columns = match[1] == "begin" and re.search("array|at$|numcases", match[2])
        if has_columns and (columns := _COLUMNS.match(text, match.end())):
            text = _blanked(text, *columns.span())
    text = _ENVIRONMENT.sub(environment, text)
    if re.search(r"\\right\s*\.", text):
        # The brace that gathers a system has no partner.
        text = _overwrite(re.compile(r"\\left\s*(?:\\\{|\\lbrace)(?![^=]{0,400}\\right\s*\\\})"), text)
    elif re.search(r"\\left\s*\.", text):
        text = _overwrite(re.compile(r"\\right\s*\\\}"), text)
    text = _overwrite(_LAYOUT, text)
    text = re.sub(r"(frac ?\{)\\rm d\}", r"\1    d}", text)
    for pattern, letter in _UPRIGHT_LETTERS:
        text = _overwrite(pattern, text, letter)
    text = re.sub(r"(?<!_)\{\\(?:rm|it) +(\w+) *\}", lambda match: rf"\rm{{{match[1]}}}".rjust(len(match[0])), text)
    return re.sub(r"\\q?quad(?![A-Za-z])", lambda match: GAP * len(match[0]), text)


def _pieces(text: str) -> list[str]:
    """Split a text at the ends of its lines and statements, and keep what parts them as every other piece."""
    pieces = []
    start = depth = 0
    for match in re.finditer(rf"[\n{SOFT_BREAK}]|\\\\|(?<!\\)(?:[;()\[\]]|,(?=\s))|[{{}}]", text):
        if match[0] in "()[]{}":
            depth = depth + 1 if match[0] in "([{" else max(0, depth - 1)
        elif match[0] != "," or not depth:
            pieces += [text[start : match.start()], match[0]]
            start = match.end()
    return [*pieces, text[start:]]


def _without_labels(source: Source, text: str) -> str:
    pieces = _pieces(text)
    filled = [line for line in text.splitlines() if line.strip()]
    dashed = len(filled) > 1 and all(_DASH.match(line) and "=" in line for line in filled)
    if dashed:
        source.notes.append("the dash before each equation is a bullet, not a minus sign")
    start, before = 0, ""
    for index, line in enumerate(pieces):
        if index % 2 == 0 and line.strip():
            # In the middle of a formula, a number or a star at the start of a line is part of it.
            continues = before.rstrip().endswith(tuple("+-*/^=("))
            if not continues:
                line_starts = index == 0 or pieces[index - 1] == "\n"
                may_be_bullet = not before or ("=" in before and "=" in line) or _BULLET.match(source.text)
                pieces[index] = _without_prefix(source, line, start, dashed and line_starts, bool(may_be_bullet))
            pieces[index] = _without_tag(source, pieces[index], start, continues)
            before = pieces[index] if pieces[index].strip() else before
        start += len(line)
    text = "".join(pieces)
    for match in _ASSIGNMENT.finditer(text):
        source.assigned[re.sub(r"\[([0-9]+)\]", r"_\1", match[1])] = match.start(1)
    return _overwrite(_ASSIGNMENT, text)


def _without_prefix(source: Source, line: str, start: int, dashed: bool, may_be_bullet: bool) -> str:
    if match := _PROMPT.match(line) or (dashed and _DASH.match(line)) or (may_be_bullet and _BULLET.match(line)):
        line = _blanked(line, 0, match.end())
    item = _ITEM.match(line)
    # Mathematica prints the number 2.0 as "2.".
    is_number = item and source.is_mathematica and re.fullmatch(r"(?!1\.)[0-9]+\.", item[0].strip())
    if match := item if is_number else not item and _DOUBTFUL_ITEM.match(line):
        shown = match[0].strip()
        raise source.error(f"{shown} may be a label or a factor", start + line.index(shown), "remove it, or write *")
    if item:
        source.notes.append(f"{item[0].strip()} is a label, not a factor")
        line = _blanked(line, 0, item.end())
    if (match := _CAPTION.match(line)) and (line[match.end() :].strip() or is_title(match[0])):
        line = _blanked(line, 0, match.end())
    elif is_title(line) and len(line.split()) > 1 and not line.strip().startswith(("{", "(")):
        place = start + len(line) - len(line.lstrip())
        raise source.error("words in place of an equation", place, "start a title or a comment with #")
    return line


def _without_tag(source: Source, line: str, start: int, continues: bool) -> str:
    match = _TAG.search(line, max(0, len(line.rstrip()) - 120))
    if match is None:
        return line
    spacing = _SPACING.search(line, max(0, match.start() - 200), match.start())
    assert spacing is not None
    formula, gap = line[: spacing.start()], spacing[0]
    name = re.search(r"[A-Za-z][A-Za-z0-9_]*\Z|\Z", formula[-80:])
    assert name is not None
    if not formula.strip():
        is_alone = not continues and start > 0 and (not match[2] or is_title(match[2]))
        return _blanked(line, *match.span()) if is_alone else line
    if formula[-1] in "+-*/^=(_{" or known_function(name[0]) or formula.endswith(("\\left", "\\sqrt", "√")):
        return line
    ended = formula[-1] in ".,;" or re.search(r"=[\s&]*0\Z", formula[-40:]) is not None
    wide = len(gap) > 1 or gap == "\t"
    is_set_off = wide or (bool(gap) and (not name[0] or "_" in name[0]))
    if ended:
        is_label = True
    elif match[2]:
        if match[2] in GREEK or not (wide or (gap and is_title(match[2]) and name[0] not in FUNCTION_LETTERS)):
            return line
        is_label = is_set_off and is_title(match[2])
    elif gap:
        is_label = is_set_off
    elif not name[0] and formula[-1] in ")0123456789" and match[0][0] == "(" and not re.search(r"\bD\b", formula):
        is_label = False
    else:
        return line
    if not is_label:
        raise source.error(f"{match[0]} may be a label or a factor", start + match.start(), "remove it, or write *")
    if not ended:
        source.notes.append(f"{match[0]} is a label, not a factor")
    return _blanked(line, match.start() - len(gap), match.end())
