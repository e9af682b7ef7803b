"""Trees as text in the input notation, and as LaTeX."""

from __future__ import annotations

import re
from fractions import Fraction

from sage_symmetry.formulas.functions import TRIGONOMETRIC, hypergeometric_shape
from sage_symmetry.formulas.names import GREEK, latin, letters
from sage_symmetry.formulas.operations import HALF, MINUS_ONE, ONE
from sage_symmetry.formulas.tree import (
    Arbitrary,
    Call,
    Constant,
    Diff,
    Integral,
    Jet,
    Name,
    Number,
    Power,
    Product,
    Sum,
    Tree,
)


def _quotient(tree: Tree) -> tuple[bool, list[Tree], list[Tree]]:
    """Return whether a term has a minus sign, and the factors above and below the line."""
    coefficient = ONE.value
    above: list[Tree] = []
    below: list[Tree] = []
    stack = [tree]
    while stack:
        factor = stack.pop()
        if isinstance(factor, Product):
            stack.extend(reversed(factor.factors))
        elif isinstance(factor, Sum) and len(factor.terms) < 2:
            stack.append(factor.terms[0] if factor.terms else Number(Fraction(0)))
        elif isinstance(factor, Number):
            coefficient *= factor.value
        elif isinstance(factor, Power) and isinstance(factor.exponent, Number) and factor.exponent.value < 0:
            exponent = -factor.exponent.value
            below.append(factor.base if exponent == 1 else Power(factor.base, Number(exponent)))
        elif isinstance(factor, Power) and factor.exponent == ONE:
            stack.append(factor.base)
        else:
            above.append(factor)
    if abs(coefficient.numerator) != 1 or not above:
        above.insert(0, Number(Fraction(abs(coefficient.numerator))))
    if coefficient.denominator != 1:
        below.insert(0, Number(Fraction(coefficient.denominator)))
    return coefficient.numerator < 0, above, below


def _terms(tree: Tree) -> list[tuple[bool, list[Tree], list[Tree]]]:
    if isinstance(tree, Sum) and tree.terms:
        return [part for term in tree.terms for part in _terms(term)]
    negative, above, below = _quotient(tree)
    if not negative and not below and len(above) == 1 and isinstance(above[0], Sum):
        return _terms(above[0])
    return [(negative, above, below)]


def _signed(terms: list[tuple[bool, str]]) -> str:
    text = "".join((" - " if negative else " + ") + term for negative, term in terms)
    return "-" + text[3:] if terms[0][0] else text[3:]


def signed_sum(tree: Tree) -> tuple[bool, Tree]:
    """Return whether a sum should lose a minus sign, and the rest, which then begins with a positive term."""
    terms = tree.terms if isinstance(tree, Sum) and len(tree.terms) > 1 else ()
    first = next((index for index, term in enumerate(terms) if not _quotient(term)[0]), None)
    if first is not None:
        return False, Sum((terms[first], *terms[:first], *terms[first + 1 :]))
    return (True, Sum(tuple(Product((MINUS_ONE, term)) for term in terms))) if terms else (False, tree)


def _is_atom(tree: Tree) -> bool:
    if isinstance(tree, Number):
        return tree.value.denominator == 1 and tree.value >= 0
    return not isinstance(tree, Sum | Product | Power)


def _is_factor(tree: Tree) -> bool:
    """Tell whether the tree can stand in a product without brackets."""
    if isinstance(tree, Power):
        return not isinstance(tree.exponent, Number) or (tree.exponent.value >= 0 and tree.exponent.value != 1)
    return _is_atom(tree)


def _slots(tree: Arbitrary) -> list[str] | None:
    """Return the names of the arguments by which it is differentiated, if these tell the arguments apart."""
    names = [
        argument.name if isinstance(argument, Name) or (isinstance(argument, Jet) and not argument.variables) else ""
        for argument in tree.arguments
    ]
    if any(order and (not name or names.count(name) > 1) for name, order in zip(names, tree.orders)):
        return None
    return [name for name, order in zip(names, tree.orders) for _ in range(order)]


def to_text(tree: Tree) -> str:
    """
    Return the tree in the input notation, with its terms and factors in their order.

    EXAMPLES::

        sage: from sage_symmetry.formulas.printing import to_text
        sage: from sage_symmetry.formulas.input.reading import read_system
        sage: to_text(read_system("u_t = f'(u) u_{xx} x^(-1/2) - 0.5e^u").equations[0])
        "u_t - f'(u)*u_xx/sqrt(x) + exp(u)/2"
    """
    if isinstance(tree, Name | Constant):
        return tree.name
    terms = []
    for negative, above, below in _terms(tree):
        text = "*".join(map(_factor_text, above))
        if below:
            divisor = "*".join(map(_factor_text, below))
            text += f"/({divisor})" if len(below) > 1 else f"/{divisor}"
        terms.append((negative, text))
    return _signed(terms)


def _subscript_text(variables: tuple[str, ...]) -> str:
    joined = "".join(variables)
    if len(variables) == 1 or (
        all(not name[1:].strip("0123456789") for name in variables) and letters(joined) == variables
    ):
        return "_" + joined
    return "_{" + " ".join(variables) + "}"


def _factor_text(tree: Tree) -> str:
    if isinstance(tree, Name | Constant):
        return tree.name
    if isinstance(tree, Jet):
        return tree.name + _subscript_text(tree.variables) if tree.variables else tree.name
    if isinstance(tree, Sum | Product) or not _is_factor(tree):
        return f"({to_text(tree)})"
    if isinstance(tree, Number):
        return str(tree.value)
    if isinstance(tree, Power):
        if tree.exponent == HALF:
            return f"sqrt({to_text(tree.base)})"
        return f"{_operand_text(tree.base)}^{_operand_text(tree.exponent, in_exponent=True)}"
    if isinstance(tree, Diff):
        return (
            f"diff({', '.join((to_text(tree.operand), *tree.variables))})"
            if tree.variables
            else _operand_text(tree.operand)
        )
    if isinstance(tree, Integral):
        return f"integrate({to_text(tree.integrand)}, {tree.variable})"
    arguments = [to_text(argument) for argument in tree.arguments]
    if isinstance(tree, Arbitrary) and _head_text(tree) == "Delta":
        # With round brackets it would be read as the Laplacian.
        return f"Delta[{', '.join(arguments)}]"
    if isinstance(tree, Arbitrary):
        return f"{_head_text(tree)}({', '.join(arguments)})"
    if shape := hypergeometric_shape(tree.name):
        upper, lower = ", ".join(arguments[: shape[0]]), ", ".join(arguments[shape[0] : -1])
        return f"hypergeometric([{upper}], [{lower}], {arguments[-1]})"
    return f"{tree.name}({', '.join(arguments)})"


def _operand_text(tree: Tree, in_exponent: bool = False) -> str:
    if isinstance(tree, Arbitrary) and in_exponent:
        # u^n(1 - u) reads as a product.
        return f"({to_text(tree)})"
    bare = _is_atom(tree) or (isinstance(tree, Power) and tree.exponent == HALF)
    return _factor_text(tree) if bare else f"({to_text(tree)})"


def _head_text(tree: Arbitrary) -> str:
    if len(tree.orders) == 1 or not any(tree.orders):
        return tree.name + "'" * sum(tree.orders)
    if slots := _slots(tree):
        return tree.name + _subscript_text(tuple(slots))
    positions = [str(position) for position, order in enumerate(tree.orders) for _ in range(order)]
    return f"D[{', '.join(positions)}]({tree.name})"


_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {"\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim ", " ": r"\ "}
)
_NUMBERED = re.compile(r"(.*?[^0-9])([0-9]*)", re.DOTALL)
_OPERATORS = {"sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "log", "exp"}
_OPERATORS |= {"arcsin", "arccos", "arctan"}
_SYMBOLS = {
    "airy_ai": r"\operatorname{Ai}",
    "airy_bi": r"\operatorname{Bi}",
    "airy_ai_prime": r"\operatorname{Ai}'",
    "airy_bi_prime": r"\operatorname{Bi}'",
    "sin_integral": r"\operatorname{Si}",
    "cos_integral": r"\operatorname{Ci}",
    "real": r"\operatorname{Re}",
    "imag": r"\operatorname{Im}",
    "lambert_w": "W",
    "hypergeometric_M": "M",
    "hypergeometric_U": "U",
    "weierstrass_p": r"\wp",
    "weierstrass_p_prime": r"\wp'",
}


def _word_latex(word: str) -> str:
    if word in GREEK:
        return "\\" + word
    if (len(word) == 1 and word.isalpha()) or word.isdigit():
        return word
    return rf"\mathrm{{{word.translate(_ESCAPES)}}}"


def _stem_and_indices(name: str) -> tuple[str, list[str]]:
    stem, *rest = latin(name).split("_")
    match = _NUMBERED.fullmatch(stem)
    if match is None or not all(rest):
        return _word_latex(latin(name)), []
    indices = [match[2]] if match[2] else []
    for part in rest:
        pieces = letters(part)
        # The symbol u_xt stands for a derivative, while the subscript of u_max is a word.
        if "".join(pieces) == part and all(piece in GREEK or piece[0] in "xyztrsuvw" for piece in pieces):
            indices.append(_variables_latex(pieces))
        else:
            indices.append(_word_latex(part))
    return _word_latex(match[1]), indices


def _variables_latex(variables: tuple[str, ...]) -> str:
    parts = [name_to_latex(variable) for variable in variables]
    return ("" if all(len(part) == 1 for part in parts) else " ").join(parts)


def name_to_latex(name: str, variables: tuple[str, ...] = ()) -> str:
    r"""
    Return a name as LaTeX, with ``variables`` as a further subscript.

    EXAMPLES::

        sage: from sage_symmetry.formulas.printing import name_to_latex
        sage: print(name_to_latex("alpha"), name_to_latex("C1"), name_to_latex("xi1", ("x", "u")))
        \alpha C_{1} \xi_{1,xu}
    """
    stem, indices = _stem_and_indices(name)
    if variables:
        indices.append(_variables_latex(variables))
    return f"{stem}_{{{','.join(indices)}}}" if indices else stem


def to_latex(tree: Tree) -> str:
    """Return the tree as LaTeX for math mode."""
    if isinstance(tree, Sum) and len(tree.terms) == 2:
        tree = _positive_first(tree)
    terms = []
    for negative, above, below in _terms(tree):
        text = rf"\frac{{{_line_latex(above)}}}{{{_line_latex(below)}}}" if below else _product_latex(above)
        terms.append((negative, text))
    return _signed(terms)


def _positive_first(tree: Tree) -> Tree:
    negative, rest = signed_sum(tree)
    return tree if negative else rest


def _line_latex(factors: list[Tree]) -> str:
    return to_latex(_positive_first(factors[0])) if len(factors) == 1 else _product_latex(factors)


def _product_latex(factors: list[Tree]) -> str:
    text = ""
    for factor in factors:
        part = _factor_latex(factor)
        if isinstance(factor, Integral) and factor is not factors[-1]:
            part = _bracketed(part)
        text += part if not text else (r" \cdot " if part[0].isdigit() else " ") + part
    return text


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


def _applied_latex(head: str, arguments: str) -> str:
    tall = any(mark in arguments for mark in (r"\frac", r"\left", r"\int", "^"))
    return rf"{head}\!{_bracketed(arguments)}" if tall else f"{head}({arguments})"


def _factor_latex(tree: Tree) -> str:
    if isinstance(tree, Name):
        return name_to_latex(tree.name)
    if isinstance(tree, Constant):
        return r"\pi" if tree.name == "pi" else "i"
    if isinstance(tree, Jet):
        return name_to_latex(tree.name, tree.variables)
    if isinstance(tree, Sum | Product) or not _is_factor(tree):
        return _bracketed(to_latex(_positive_first(tree)))
    if isinstance(tree, Number):
        return str(tree.value)
    if isinstance(tree, Power):
        return _power_latex(tree)
    if isinstance(tree, Diff):
        return f"{_bracketed(to_latex(tree.operand))}_{{{_variables_latex(tree.variables)}}}"
    if isinstance(tree, Integral):
        integrand = _factor_latex(tree.integrand) if isinstance(tree.integrand, Sum) else to_latex(tree.integrand)
        return rf"\int {integrand} \, d{name_to_latex(tree.variable)}"
    if isinstance(tree, Call):
        return _call_latex(tree)
    return _applied_latex(_head_latex(tree), ", ".join(map(to_latex, tree.arguments)))


def _head_latex(tree: Arbitrary) -> str:
    order = sum(tree.orders)
    if not order or (len(tree.orders) == 1 and order < 4):
        return name_to_latex(tree.name) + "'" * order
    if len(tree.orders) > 1 and (slots := _slots(tree)):
        return name_to_latex(tree.name, tuple(slots))
    return f"{name_to_latex(tree.name)}^{{({','.join(map(str, tree.orders))})}}"


def _power_latex(tree: Power) -> str:
    base, exponent = tree.base, tree.exponent
    if exponent == HALF:
        return rf"\sqrt{{{to_latex(base)}}}"
    raised = str(exponent.value) if isinstance(exponent, Number) else to_latex(exponent)
    if isinstance(base, Call) and base.name in TRIGONOMETRIC and raised.isdigit():
        return _applied_latex(
            f"{_function_latex(base.name)}^{{{raised}}}", to_latex(_positive_first(base.arguments[0]))
        )
    bare = _is_atom(base) and not isinstance(base, Integral) and not (isinstance(base, Call) and base.name == "exp")
    return f"{_factor_latex(base) if bare else _bracketed(to_latex(base))}^{{{raised}}}"


def _function_latex(name: str) -> str:
    if name in _OPERATORS:
        return "\\" + name
    return _SYMBOLS.get(name) or rf"\operatorname{{{name.removeprefix('jacobi_').translate(_ESCAPES)}}}"


def _call_latex(tree: Call) -> str:
    name, arguments = tree.name, [to_latex(_positive_first(argument)) for argument in tree.arguments]
    if name == "exp" and r"\frac" not in arguments[0] and len(arguments[0]) < 40:
        return "e" if arguments[0] == "1" else f"e^{{{arguments[0]}}}"
    if name == "conjugate":
        return rf"\overline{{{arguments[0]}}}"
    if name == "abs":
        return rf"\left|{arguments[0]}\right|"
    if name.startswith("bessel_"):
        return _applied_latex(f"{name[-1]}_{{{arguments[0]}}}", arguments[1])
    if name.startswith("jacobi_"):
        return _applied_latex(_function_latex(name), r" \mid ".join(arguments))
    if name.startswith("weierstrass"):
        return _applied_latex(_SYMBOLS[name], f"{arguments[0]}; {arguments[1]}, {arguments[2]}")
    if shape := hypergeometric_shape(name):
        groups = (arguments[: shape[0]], arguments[shape[0] : -1], arguments[-1:])
        return _applied_latex(f"{{}}_{{{shape[0]}}}F_{{{shape[1]}}}", "; ".join(", ".join(group) for group in groups))
    return _applied_latex(_function_latex(name), ", ".join(arguments))
