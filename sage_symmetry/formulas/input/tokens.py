"""Text as tokens. Unicode and LaTeX end here: the parser sees one spelling of everything."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction
from typing import Any

from sage_symmetry.formulas.functions import known_function
from sage_symmetry.formulas.input.derivatives import (
    GREEK_CHARACTERS,
    LETTER,
    ORDER,
    SMALL,
    read_head,
    read_order,
    read_quotient,
    spelled_name,
)
from sage_symmetry.formulas.input.escapes import check_escapes
from sage_symmetry.formulas.input.pasted import GAP, SOFT_BREAK, bare_text
from sage_symmetry.formulas.input.syntax import Source, Word, from_tree
from sage_symmetry.formulas.limits import MAX_DIGITS, MAX_LENGTH, MAX_NAME
from sage_symmetry.formulas.names import GREEK, GREEK_CONSTANTS, LATIN_CONSTANTS, latin, letters
from sage_symmetry.formulas.operations import EULER
from sage_symmetry.formulas.tree import Constant

# Kind, value and place. The kind of a sign or a bracket is that character.
Token = tuple[str, Any, int]

_FONT = r"\\(?:mathrm|text|textrm|rm|mathit)"
# In u_xu_t, the second u starts a new factor.
_SUBSCRIPT = (
    rf"(?:[ ]*_[ ]*(?:\{{(?:[^{{}}\n]|\{{[^{{}}\n]*\}})*\}}|{_FONT}\{{\w+\}}|\\[A-Za-z]+|[xyzt]+(?=[uvw]_[{{xyzt])"
    rf"|(?:(?<=\w_)_)?[A-Za-z0-9{GREEK_CHARACTERS}]+)|[₀-₉ₓₜᵣᵧ]+)"
)
_ACCENTS = {"\u0307": "dot", "\u0308": "ddot", "\u20db": "dddot", "\u0304": "bar", "\u0305": "bar"}

_TOKEN = re.compile(
    rf"""[ \t\r~]*(?:
    (?P<accented>[A-Za-z{GREEK_CHARACTERS}][{"".join(_ACCENTS)}]|[ẋẏżẇṙṡṗṁṅḣȧḃċḋḟġẍẅÿüūȳāĀ])
  | (?P<word>(?:[A-Za-z][A-Za-z0-9]*|[{GREEK_CHARACTERS}][0-9]*){_SUBSCRIPT}*)
  | (?P<rule>->|→|:=)
  | (?P<inequality>[<>≤≥≠]|!=)
  | (?P<sign>\*\*|==|[-+*/^=,;()\[\]{{}}|\n·•×&$∇ⅈⅇ{GAP}{SOFT_BREAK}])
  | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?)
  | (?P<fraction>[¼-¾⅓-⅞])
  | (?P<primes>['″‴"]+)
  | (?P<subscript>{_SUBSCRIPT}+)
  | (?P<raised>⁻?[⁰¹²³⁴-⁹]+|ⁿ)
  | (?P<command>\\(?:[A-Za-z]+|.)|[∂√])
  | (?P<method>\.(?:diff|derivative|conjugate)(?=\())
  | (?P<other>.)
  | \Z)""",
    re.VERBOSE | re.DOTALL,
)
_SUBSCRIPTS = re.compile(rf"{_SUBSCRIPT}*")
# In \partial_xu the subscript is one letter, as in LaTeX. In ∂_xx it is two, as in plain text.
_BY = rf"[ ]*_[ ]*(?:{LETTER}(?<=[a-z]{{2}})|[xyzt]+|(?P<letter>[A-Za-z])(?P=letter)*)(?:_?[0-9]+)?|{_SUBSCRIPT}"
_CLOSE = rf"(?P<close>[xyzt]+|{LETTER})(?![ ]*/)"
_PARTIAL = re.compile(rf"(?P<before>{ORDER})?(?:(?P<by>{_BY})|{_CLOSE})(?P<after>{ORDER})?")
_BRACED_NAME = re.compile(
    rf"[ ]*\{{[ ]*(\\?[A-Za-z{GREEK_CHARACTERS}][A-Za-z0-9]*{_SUBSCRIPT}*)[ ]*\}}"
    rf"|[ ]*(\\[A-Za-z]+|[{GREEK_CHARACTERS}])|[ ]+([A-Za-z]+)"
)
_SHORT_ARGUMENT = re.compile(r"[ ]*(?:[0-9A-Za-z]|\\[A-Za-z]+)")
_BRACED = re.compile(r"[ ]*\{(?:[^{}]|\{[^{}]*\})*\}")
_HIGH_ORDER = re.compile(r"\{\(([0-9]{1,9}|iv|IV|v|vi)\)\}|\{(?:\\(?:rm|mathrm|text) ?)?\{?(IV|iv)\}?\}|\((iv|IV)\)")
_ROMAN = {"iv": 4, "v": 5, "vi": 6}
_PRIME_MARKS = re.compile(r"\{((?:(?:\\prime|')[ ]*)+)([0-9])?\}|(\\prime|(?:[ ]*')+)")
_STAR = re.compile(r"[ ]*(?:\*(?!\*)|\\ast\b|\\star\b|\{[ ]*(?:\*|\\ast|\\star)[ ]*([0-9]{0,4})[ ]*\})")
_DOT_PRODUCT = re.compile(r"(?:(?<=[\])}∇])|(?<=[\])}] )|(?<=nabla))\. ?(?:[({∇]|[gG]rad|nabla)")
_VARIATIONAL = re.compile(
    r"(?:\\[dt]?frac\{ ?)?(?:\\delta |δ) ?[A-Za-z\\][^{}/+-]{0,20}(?:\} ?\{|/) ?(?:\\delta[ \\]|δ) ?\w"
)
_UNBRACED = re.compile("_[0-9]+[t-z]")
_USUAL_DERIVATIVE = re.compile(r"[uvw]_\{?[xyzt]|[uy]'|(?:d|partial |∂)[uy]\b|\\partial_")
_COEFFICIENT = re.compile(
    rf"(?P<name>(?P<stem>[ABC]|{'|'.join(sorted(LATIN_CONSTANTS | GREEK_CONSTANTS))})_[0-9]+)"
    r"(?P<factor>[t-z]+(?:_[xyzt ]+)?)"
)
_REPEATS = re.compile(r"[ ]*[0-9]+[ ]*[,)\]]")

_SIGNS = {"**": "^", "==": "=", "·": "*", "•": "*", "×": "*", "&": GAP, "∇": "nabla"}
_CONSTANTS = {"ⅈ": Constant("I"), "ⅇ": from_tree(EULER)}
_COMMANDS = {"cdot": "*", "times": "*", "ast": "*", "div": "/", "\\": "\n", "cr": "\n", "newline": "\n"}
_COMMANDS |= {"{": "(", "}": ")", "lbrace": "(", "rbrace": ")", "lbrack": "[", "rbrack": "]", "over": "over"}
_COMMANDS |= dict.fromkeys(("lvert", "rvert", "vert", "lVert", "rVert", "Vert", "|"), "|")
_COMMANDS |= {"sqrt": "root", "√": "root", "nabla": "nabla", "overline": "bar", "bar": "bar"}
_WORDS = {"Re": "real", "Im": "imag", "triangle": "Delta", "bigtriangleup": "Delta", "varDelta": "Delta"}
_WORDS |= {"laplacian": "laplacian", "grad": "grad"}
_IGNORED = {"left", "right", "middle", "mathop", "enspace", "thinspace"}
_IGNORED |= {",", ";", ":", "!", " ", "(", ")", "[", "]", "\n"}
_IGNORED |= {size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")} | {SOFT_BREAK}
_FONTS = ("mathrm", "operatorname", "text", "textrm", "mathit", "rm", "mbox")
_DOTS = ("dot", "ddot", "dddot", "ddddot")
_INEQUALITIES = {"le", "leq", "ge", "geq", "ne", "neq", "lt", "gt", "leqslant", "geqslant"}
_KEYWORDS = frozenset(keyword.kwlist) - {"lambda", "as", "is"}
_ADVICE = {
    name: advice
    for names, advice in (
        ("vec mathbf boldsymbol bm bf", "write an equation for each component of a vector"),
        ("tilde widetilde hat widehat check mathcal mathbb mathscr mathfrak cal", "use a plain name"),
        ("pm mp ± ∓", "choose one sign, or write a parameter"),
        ("int ∫", "write integrate(e, x), without limits"),
        ("sum prod ∑ ldots dots cdots", "write out the terms"),
        ("in forall ∈ ∀", "give the equations without their domain"),
        ("Box square □", "write u_tt - Δu"),
        ("approx equiv simeq sim ≈ ≡", "write ="),
        ("text mbox textrm", "give the equations without words"),
        ("dagger †", "write conjugate(u)"),
        ("_", "subscripts look like u_x or u_{xx}"),
        (". : # @ % `", "a formula is mathematics, not code"),
    )
    for name in names.split()
}


def tokenize(source: Source, labelled: bool, variables: Collection[str] = ()) -> list[Token]:
    """Return the tokens of the text, and then one of kind ``end``. ``d/d`` may precede any of the ``variables``."""
    if len(source.text) > MAX_LENGTH:
        raise source.error(f"the text has {len(source.text)} characters, more than the limit of {MAX_LENGTH}")
    check_escapes(source)
    scanner = _Scanner(source, bare_text(source, labelled), labelled, variables)
    scanner.scan(0, len(source.text))
    return [*scanner.tokens, ("end", "", len(source.text.rstrip()))]


def split_coefficients(source: Source, tokens: list[Token], declared: Collection[str]) -> list[Token]:
    """Read ``c_0u_x`` and ``a_1x`` as products, as LaTeX sets them, where ``u`` or ``y`` is differentiated."""
    if not _UNBRACED.search(source.text) or not _USUAL_DERIVATIVE.search(source.text):
        return tokens
    result: list[Token] = []
    for kind, value, place in tokens:
        match = _COEFFICIENT.fullmatch(value) if kind == "word" and value not in declared else None
        if match and match["stem"] not in declared and _UNBRACED.match(source.text, source.text.find("_", place)):
            source.notes.append(f"{value} is {match['name']}*{match['factor']}")
            result += [("word", match["name"], place), ("word", match["factor"], place + len(match["name"]))]
        else:
            result.append((kind, value, place))
    return result


def _number(source: Source, text: str, place: int) -> Fraction:
    text = text.replace("*^", "e")
    digits, _, exponent = text.lower().partition("e")
    if len(text) > MAX_DIGITS or (exponent and len(digits) + abs(int(exponent)) > MAX_DIGITS):
        raise source.error(f"a number of more than {MAX_DIGITS} digits", place)
    return Fraction(int(text)) if text.isdigit() else Fraction(text)


def _word(source: Source, text: str, place: int) -> str:
    """Return a name with plain subscripts, in which single spaces stand for all separators."""
    if len(text) > MAX_NAME:
        raise source.error(f"a name or subscript of more than {MAX_NAME} characters", place)
    if text in _KEYWORDS:
        raise source.error(f"unexpected keyword {text!r}", place, "a formula is mathematics, not code or prose")
    text = text.replace("__", "_")
    if text.isascii() and text.replace("_", "").isalnum():
        return text
    text = re.sub("[₀-₉ₓₜᵣᵧ]+", lambda match: "_" + match[0].translate(SMALL), text)
    text = re.sub(rf"{_FONT}\b|\\[,;! ]|,", " ", text).replace("ⅈ", "i").replace("ⅇ", "e")
    stem, _, subscript = text.partition("_")
    subscript = re.sub(
        rf"\\([A-Za-z]+)|([{GREEK_CHARACTERS}])", lambda match: " " + latin(match[1] or match[2]), subscript
    )
    subscript = re.sub(r" *_ *", "_", " ".join(subscript.replace("{", "").replace("}", "").split()))
    if "_" in text and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_ ]*", subscript):
        raise source.error("cannot read the subscript", place, "it may hold only names and digits")
    return latin(stem.strip()) + ("_" + subscript if subscript else "")


class _Scanner:
    """Each method that reads something adds its tokens, and returns where reading goes on."""

    def __init__(self, source: Source, text: str, labelled: bool, variables: Collection[str]) -> None:
        self.source = source
        self.text = text
        self.labelled = labelled
        self.tokens: list[Token] = []
        names = "|".join(map(re.escape, sorted(variables, key=len, reverse=True)))
        self.direction = re.compile(rf"(?:d/d|∂/∂|∂_?|\\partial_|D_)({names})(?!\w)") if names else None
        self.has_heads = re.search(r"D[ ]*[(\[@,]|Derivative\[|\^\{?\(|'\)\[", text) is not None

    def add(self, kind: str, value: Any, place: int) -> None:
        self.tokens.append((kind, value, place))

    def scan(self, position: int, end: int) -> None:
        while (match := _TOKEN.match(self.text, position, end)) and (kind := match.lastgroup):
            place = match.start(kind)
            position = self.derivative(place, end) or self.token(kind, match[kind], place, match.end(), end)

    def braced(self, start: int, end: int) -> None:
        self.add("{", "{", start)
        self.scan(start, end)
        self.add("}", "}", end - 1)

    def token(self, kind: str, value: str, place: int, position: int, end: int) -> int:
        source = self.source
        if kind == "word":
            self.add("word", _word(source, value, place), place)
        elif kind == "sign":
            return self.sign(value, place, position)
        elif kind == "number":
            self.add("number", _number(source, value, place), place)
        elif kind == "fraction":
            if self.tokens and self.tokens[-1][0] == "number":
                raise source.error("a mixed number", place, "write + or * before the fraction")
            self.add("number", Fraction(unicodedata.numeric(value)).limit_denominator(10), place)
        elif kind == "primes":
            self.add("primes", sum({"'": 1, "‴": 3}.get(mark, 2) for mark in value), place)
        elif kind == "subscript":
            self.add("subscript", _word(source, value, place)[1:], place)
        elif kind == "raised":
            self.add("^", "^", place)
            if value == "ⁿ":
                self.add("constant", Word("n", place), place)
            else:
                self.add("number", _number(source, value.translate(SMALL), place), place)
        elif kind == "accented":
            decomposed = unicodedata.normalize("NFD", value)
            return self.name(latin(decomposed[0]), _ACCENTS[decomposed[1]], place, position, end)
        elif kind == "command":
            return self.command(value.removeprefix("\\"), place, position, end)
        elif kind == "method":
            self.add("method", value[1:], place)
        elif kind == "rule":
            if self.labelled:
                raise source.error(f"unexpected {value!r}", place, "write the equations alone, with = or ==")
            self.add("=", value, place)
        elif kind == "inequality":
            raise source.error("an inequality", place, "only equations can be read")
        elif _DOT_PRODUCT.match(self.text, place):
            self.add("*", "·", place)
        else:
            raise source.error(f"unexpected character {value!r}", place, _ADVICE.get(value, ""))
        return position

    def sign(self, value: str, place: int, position: int) -> int:
        if value == "^" and (end := self.raised_mark(position)):
            return end
        if value == "$":
            # Maple repeats a variable with it, and LaTeX sets formulas between two.
            self.add("$" if _REPEATS.match(self.text, position) else GAP, value, place)
        elif value in _CONSTANTS:
            self.add("constant", _CONSTANTS[value], place)
        else:
            self.add(_SIGNS.get(value, value), value, place)
        return position

    def raised_mark(self, position: int) -> int:
        """Read the rest of ``y^{(4)}``, ``y^{\\prime}`` or ``u^*``. Return 0 for an exponent."""
        exponent = None
        if match := _HIGH_ORDER.match(self.text, position):
            order = (match[1] or match[2] or match[3]).lower()
            self.add("primes", _ROMAN.get(order) or int(order), position)
        elif match := _PRIME_MARKS.match(self.text, position):
            self.add("primes", match[0].count("prime") + match[0].count("'"), position)
            exponent = match[2]
        elif match := _STAR.match(self.text, position):
            self.add("star", "*", position)
            exponent = match[1]
        if exponent:
            self.tokens += [("^", "^", position), ("number", Fraction(exponent), position)]
        return match.end() if match else 0

    def derivative(self, place: int, end: int) -> int:
        """Read a derivative that spans several tokens. Return 0 if there is none."""
        if self.direction and (match := self.direction.match(self.text, place, end)):
            self.add("operator", (match[1],), place)
            return match.end()
        if self.text[place] in "\\δ" and _VARIATIONAL.match(self.text, place, end):
            raise self.source.error("a variational derivative", place, "write it out")
        if self.has_heads and (head := read_head(self.source, self.text, place)) and head[1] <= end:
            self.add("head", head[0], place)
            return head[1]
        quotient = read_quotient(self.source, self.text, place, end) if self.text[place] in "d∂\\{" else None
        if quotient is None:
            return 0
        start, stop = quotient.operand
        if start == stop:
            self.add("operator", quotient.variables, place)
        elif re.fullmatch(rf"{LETTER}(?:_?[0-9]+|_\{{[0-9]+\}}|[₀-₉]+)?", self.text[start:stop]):
            self.add("derivative", (spelled_name(self.text[start:stop]), quotient.variables), place)
        else:
            self.add("quotient", quotient.variables, place)
            self.braced(start, stop)
        return quotient.end

    def command(self, name: str, place: int, position: int, end: int) -> int:
        """Read a LaTeX command that ends at ``position``."""
        if name in _IGNORED:
            return position
        if name in ("frac", "dfrac", "tfrac", "cfrac"):
            return self.fraction(place, position, end)
        if name in ("partial", "∂"):
            return self.partial(place, position, end)
        if name in (*_DOTS, *_FONTS, "bar", "overline") and (match := _BRACED_NAME.match(self.text, position, end)):
            written, position = match[1] or match[2] or match[3], match.end()
            if match[3] and name not in _FONTS and written not in GREEK:
                # An accent stands over one letter.
                written, position = written[0], match.start(3) + 1
            if written.startswith("\\") and re.split("[_ ]", written[1:])[0] not in GREEK:
                raise self.source.error(f"cannot read \\{name} on {written}", place, "use a plain name")
            return self.name(written.lstrip("\\"), name, place, position, end)
        if name in _COMMANDS:
            self.add(_COMMANDS[name], name, place)
            return position
        if name in _INEQUALITIES:
            raise self.source.error("an inequality", place, "only equations can be read")
        if name not in GREEK and name not in _WORDS and not known_function(name):
            cause = "cannot read" if name in _ADVICE else "unknown LaTeX command"
            raise self.source.error(f"{cause} \\{name.strip()}", place, _ADVICE.get(name, ""))
        return self.name(_WORDS.get(name, name), "", place, position, end)

    def name(self, stem: str, accent: str, place: int, position: int, end: int) -> int:
        match = _SUBSCRIPTS.match(self.text, position, end)
        assert match is not None
        word = _word(self.source, stem + match[0], place)
        if accent in _DOTS:
            self.add("derivative", (word, ("t",) * (_DOTS.index(accent) + 1)), place)
            return match.end()
        if accent in ("bar", "overline"):
            self.add("bar", accent, place)
        self.add("word", word, place)
        return match.end()

    def fraction(self, place: int, position: int, end: int) -> int:
        """An argument of one character needs no braces, as in ``\\frac12``."""
        self.add("frac", "frac", place)
        for is_last in (False, True):
            match = _SHORT_ARGUMENT.match(self.text, position, end)
            if match:
                self.braced(position, match.end())
            elif not is_last and (match := _BRACED.match(self.text, position, end)):
                if not _SHORT_ARGUMENT.match(self.text, match.end(), end):
                    break
                self.scan(position, match.end())
            else:
                break
            position = match.end()
        return position

    def partial(self, place: int, position: int, end: int) -> int:
        match = _PARTIAL.match(self.text, position, end)
        written = _word(self.source, match["by"] or "_" + match["close"], place)[1:] if match else ""
        variables = letters(written)
        if match is None or (match["before"] and match["after"]) or not variables or written[0].isdigit():
            raise self.source.error("cannot read this derivative", place, "write u_x or diff(u, x)")
        order = read_order(self.source, match["before"] or match["after"], place)
        # In ∂²_xt the exponent counts the letters.
        if len(variables) > 1 and order not in (1, len(variables)):
            raise self.source.error("the order of the derivative differs from its subscript", place)
        self.add("operator", variables if len(variables) > 1 else variables * order, place)
        return match.end()
