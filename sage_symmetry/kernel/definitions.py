"""The known functions as trees: in terms of the basic ones, and the derivatives of those."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from sage_symmetry.formulas.functions import hypergeometric_shape
from sage_symmetry.formulas.operations import HALF, MINUS_ONE, ONE, add, multiply, negate
from sage_symmetry.formulas.tree import Call, Constant, Number, Power, Tree

OF_RECIPROCAL = {
    "arccot": "arctan",
    "arcsec": "arccos",
    "arccsc": "arcsin",
    "arcsech": "arccosh",
    "arccsch": "arcsinh",
    "arccoth": "arctanh",
}
# Each function as a quotient of (cosine, sine, 1), by position.
QUOTIENTS = {"cos": (0, 2), "sin": (1, 2), "tan": (1, 0), "cot": (0, 1), "sec": (2, 0), "csc": (2, 1)}

_PI = Constant("pi")
_TWO = Number(Fraction(2))


def _call(name: str, *arguments: Tree) -> Tree:
    return Call(name, arguments)


def _times(*factors: Tree) -> Tree:
    return multiply(factors)


def _plus(*terms: Tree) -> Tree:
    return add(terms)


def _minus(left: Tree, right: Tree) -> Tree:
    return add((left, negate(right)))


def _over(above: Tree, below: Tree) -> Tree:
    return multiply((above, Power(below, MINUS_ONE)))


def _sqrt(z: Tree) -> Tree:
    return Power(z, HALF)


def _square(z: Tree) -> Tree:
    return Power(z, _TWO)


_DEFINITIONS: dict[str, Callable[[Tree], Tree]] = {
    "cosh": lambda z: _times(HALF, _plus(_call("exp", z), _call("exp", negate(z)))),
    "sinh": lambda z: _times(HALF, _minus(_call("exp", z), _call("exp", negate(z)))),
    "arccos": lambda z: _minus(_times(HALF, _PI), _call("arcsin", z)),
    "arctanh": lambda z: _times(HALF, _minus(_call("log", _plus(ONE, z)), _call("log", _minus(ONE, z)))),
    "arcsinh": lambda z: _call("log", _plus(z, _sqrt(_plus(ONE, _square(z))))),
    "arccosh": lambda z: _call("log", _plus(z, _times(_sqrt(_minus(z, ONE)), _sqrt(_plus(z, ONE))))),
    "erfc": lambda z: _minus(ONE, _call("erf", z)),
}


def definition(call: Call) -> Tree | None:
    """Write the principal value of a function in more basic ones, or return ``None`` if it is basic."""
    name, z = call.name, call.arguments[0]
    if name in _DEFINITIONS:
        return _DEFINITIONS[name](z)
    if name in OF_RECIPROCAL:
        return _call(OF_RECIPROCAL[name], Power(z, MINUS_ONE))
    circular = name.removesuffix("h")
    if circular in QUOTIENTS and name not in ("sin", "cos"):
        suffix = name[len(circular) :]
        parts = (_call("cos" + suffix, z), _call("sin" + suffix, z), ONE)
        return _over(*(parts[position] for position in QUOTIENTS[circular]))
    if name.startswith("jacobi") and not name.endswith("n"):
        above, below = (ONE if letter == "n" else Call(f"jacobi_{letter}n", call.arguments) for letter in name[-2:])
        return _over(above, below)
    return None


_SLOPES: dict[str, Callable[..., Tree]] = {
    "exp": lambda z: _call("exp", z),
    "log": lambda z: Power(z, MINUS_ONE),
    "sin": lambda z: _call("cos", z),
    "cos": lambda z: negate(_call("sin", z)),
    "arctan": lambda z: _over(ONE, _plus(ONE, _square(z))),
    "arcsin": lambda z: _over(ONE, _sqrt(_minus(ONE, _square(z)))),
    "erf": lambda z: _over(_times(_TWO, _call("exp", negate(_square(z)))), _sqrt(_PI)),
    "erfi": lambda z: _over(_times(_TWO, _call("exp", _square(z))), _sqrt(_PI)),
    "Ei": lambda z: _over(_call("exp", z), z),
    "sin_integral": lambda z: _over(_call("sin", z), z),
    "cos_integral": lambda z: _over(_call("cos", z), z),
    "lambert_w": lambda z: _over(_call("lambert_w", z), _times(z, _plus(ONE, _call("lambert_w", z)))),
    "airy_ai": lambda z: _call("airy_ai_prime", z),
    "airy_bi": lambda z: _call("airy_bi_prime", z),
    "airy_ai_prime": lambda z: _times(z, _call("airy_ai", z)),
    "airy_bi_prime": lambda z: _times(z, _call("airy_bi", z)),
    "jacobi_sn": lambda z, m: _times(_call("jacobi_cn", z, m), _call("jacobi_dn", z, m)),
    "jacobi_cn": lambda z, m: _times(MINUS_ONE, _call("jacobi_sn", z, m), _call("jacobi_dn", z, m)),
    "jacobi_dn": lambda z, m: _times(MINUS_ONE, m, _call("jacobi_sn", z, m), _call("jacobi_cn", z, m)),
    "weierstrass_p": lambda *arguments: Call("weierstrass_p_prime", arguments),
    "weierstrass_p_prime": lambda z, g2, g3: _minus(
        _times(Number(Fraction(6)), _square(_call("weierstrass_p", z, g2, g3))), _times(HALF, g2)
    ),
}


def slope(call: Call, position: int) -> Tree | None:
    """Return the derivative of a basic function by one of its arguments, if it is known."""
    name = call.name
    *parameters, z = call.arguments
    if name == "arctan2":
        return _over(negate(parameters[0]) if position else z, _plus(*map(_square, call.arguments)))
    if name in _SLOPES:
        return None if position else _SLOPES[name](*call.arguments)
    if position != len(parameters):
        return None
    shifted = [_plus(parameter, ONE) for parameter in parameters]
    following = _call(name, *shifted, z)
    if name.startswith("bessel"):
        return _plus(_over(_times(parameters[0], call), z), following if name == "bessel_I" else negate(following))
    if name == "hypergeometric_U":
        return _times(MINUS_ONE, parameters[0], following)
    if name.startswith("hypergeometric"):
        upper, _ = hypergeometric_shape(name) or (1, 1)
        return _over(_times(*parameters[:upper], following), _times(*parameters[upper:]))
    return None
