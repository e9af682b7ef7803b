"""The functions of Mathematica and Maple whose names or arguments differ from Sage's."""

from __future__ import annotations

import re
from fractions import Fraction

from sage_symmetry.formulas.functions import is_refused, known_function
from sage_symmetry.formulas.input.syntax import Factors, Group, Known, Node, Raised, Source, Terms
from sage_symmetry.formulas.names import GREEK
from sage_symmetry.formulas.tree import Number

_RENAMED = {
    "ProductLog": "lambert_w",
    "ExpIntegralEi": "Ei",
    "CubeRoot": "cbrt",
    "Hypergeometric1F1": "hypergeometric_M",
    "Hypergeometric2F1": "hypergeometric_2F1",
    "Hypergeometric0F1": "hypergeometric_0F1",
    "HypergeometricPFQ": "hypergeometric",
    "hypergeom": "hypergeometric",
    "KummerM": "hypergeometric_M",
    "KummerU": "hypergeometric_U",
    "int": "integrate",
    "Int": "integrate",
    "Norm": "abs",
    "norm": "abs",
    "Dot": "dot",
    "dot": "dot",
    "Power": "power",
    "Times": "times",
    "Plus": "plus",
    "Rational": "rational",
}
# Taken for arbitrary functions or for constants, these would answer another question than the one asked.
_BUILT_IN = re.compile(
    r"Dirac|Heaviside\w*|RootOf|surd|csgn|rot|lg|tg|ctg|arc[a-z]+|[pP]?[dD][sS]olve|NDSolve|desolve|evalf|simplify"
)
# These may be taken as arbitrary, since that gives results that hold for them too.
_SPECIAL = re.compile(
    "[gG]amma|GAMMA|[zZ]eta|delta|[ABSC]i|[scd]n"
    r"|(?:Legendre|Elliptic|Whittaker|Hermite|Laguerre|Chebyshev|Mathieu|Heun|Hankel|Struve|Fresnel|Kelvin)[A-Z]\w*"
)
_ONLY_IN_MATHEMATICA = ("Gamma", "Beta", "Zeta", "If", "N")


def function_name(spelling: str, is_bracketed: bool) -> str | None:
    """Return the name of the known function. The foreign ones are also usable names, unless brackets follow."""
    return known_function(spelling) or (_RENAMED.get(spelling) if is_bracketed else None)


def is_unsupported(spelling: str, in_mathematica: bool = False) -> bool:
    """Tell whether this is a function of some system of computer algebra that equations may not hold."""
    if is_refused(spelling) or _BUILT_IN.fullmatch(spelling):
        return True
    is_long = re.fullmatch("[A-Z][a-z]{3,}[A-Za-z0-9]*|(?:[A-Z][a-z]+){2,}", spelling) and spelling not in GREEK
    return in_mathematica and (bool(is_long) or spelling in _ONLY_IN_MATHEMATICA)


def is_special(spelling: str) -> bool:
    """Tell whether the name of an arbitrary function is also that of a special one."""
    return _SPECIAL.fullmatch(spelling) is not None


def call(source: Source, spelling: str, name: str, arguments: tuple[Node, ...], square: bool, place: int) -> Node:
    """Return the call with its arguments as Sage takes them."""
    if name in ("plus", "times") and arguments:
        factors = [("*", argument, place) for argument in arguments]
        return Group((Factors(factors) if name == "times" else Terms([(False, term) for term in arguments]),), place)
    if len(arguments) == 2:
        first, second = arguments
        if name == "power":
            return Group((Raised(Group((first,)), Group((second,)), place),), place)
        if name == "rational":
            return Group((Factors([("*", first, place), ("/", Group((second,)), place)]),), place)
        if name in ("log", "arctan") and square:
            arguments = second, first
        if name == "arctan":
            name = "arctan2"
        elif name.startswith("weierstrass") and isinstance(second, Group):
            arguments = first, *second.items
        elif name.startswith("airy") and first == Number(Fraction(1)) and not name.endswith("prime"):
            name, arguments = name + "_prime", (second,)
        elif spelling.startswith("Jacobi") and "_" not in spelling and not square:
            source.notes.append(f"{spelling}(z, k) is Maple's, with the modulus k; {name}(z, m) has m = k^2")
            arguments = first, Raised(Group((second,)), Number(Fraction(2)))
    if name in ("plus", "times", "power", "rational"):
        raise source.error(f"wrong arguments for {spelling}", place)
    return Known(name, arguments, place)
