"""
Formulas in floating point: on arrays for pictures and fits, and at 60 digits to confirm a fit.

Balls, as in :mod:`sage_symmetry.kernel.sampling`, are too slow for whole arrays. Only the special functions use them.
"""

from __future__ import annotations

import random
from collections.abc import Mapping
from functools import cache, reduce
from operator import mul
from typing import Any

import mpmath
import numpy

from sage_symmetry.formulas.tree import Arbitrary, Call, Constant, Jet, Name, Number, Power, Product, Sum, Tree
from sage_symmetry.kernel.balls import ball_field, function_value, is_finite
from sage_symmetry.kernel.definitions import definition
from sage_symmetry.runtime.limits import checkpoint

_DIGITS = 60
# The precision of balls, with room for what the special functions lose.
_BITS, _PRECISE_BITS = 96, 300
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_NATIVE = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan", "arcsin", "arctanh", "arcsinh")
ELEMENTARY = (*_NATIVE, *_RECIPROCALS)


@cache
def precise_context() -> Any:
    """A context of our own, since the precision of mpmath's is global."""
    context = mpmath.mp.clone()
    context.dps = _DIGITS
    return context


def _call(name: str, arguments: list[Any], precise: bool) -> Any:
    if name in _RECIPROCALS:
        return 1 / _call(_RECIPROCALS[name], arguments, precise)
    if name in _NATIVE and precise:
        return getattr(precise_context(), name.replace("arc", "a"))(arguments[0])
    if name in _NATIVE:
        # Adding zero turns an imaginary part of -0.0, which picks the other side of the cut, into 0.0.
        z = arguments[0] + 0j
        if name in ("arcsin", "arctanh"):
            # Sage takes the lower side of the cut to the right of 1.
            z = numpy.where((z.imag == 0) & (z.real > 1), numpy.conj(z), z)
        return getattr(numpy, name)(z)
    if precise:
        field = ball_field(_PRECISE_BITS)
        balls = [field(field.base()(str(z.real)), field.base()(str(z.imag))).mid() for z in arguments]
        value = function_value(name, [*map(field, balls)])
        if not is_finite(value):
            raise ArithmeticError(f"{name} has no value here")
        return precise_context().mpc(str(value.real().mid()), str(value.imag().mid()))

    @cache
    def special(*values: complex) -> complex:
        checkpoint(work=0)
        ball = function_value(name, [ball_field(_BITS)(float(z.real), float(z.imag)) for z in values])
        return complex(ball.mid()) if is_finite(ball) else complex("nan")

    return numpy.vectorize(special, otypes=[complex])(*arguments)


def value_at(tree: Tree, point: Mapping[str, Any], precise: bool = False) -> Any:
    """Evaluate principal branches, on arrays or at 60 digits. An arbitrary function is a sum of exponentials."""
    context = precise_context()
    match tree:
        case Name(name) | Jet(name, ()):
            return point[name]
        case Number(value):
            return context.mpf(value.numerator) / value.denominator if precise else float(value)
        case Constant(name):
            return 1j if name == "I" else +context.pi if precise else numpy.pi
        case Sum(terms):
            return sum(value_at(term, point, precise) for term in terms)
        case Product(factors):
            return reduce(mul, (value_at(factor, point, precise) for factor in factors))
        case Power(base, Number(value)) if value.denominator == 1:
            return value_at(base, point, precise) ** int(value)
        case Power(base, exponent):
            return value_at(Call("exp", (Product((exponent, Call("log", (base,)))),)), point, precise)
        case Call(name, arguments):
            if name not in ELEMENTARY and (equal := definition(tree)) is not None:
                return value_at(equal, point, precise)
            return _call(name, [value_at(argument, point, precise) for argument in arguments], precise)
        case Arbitrary(name, arguments, orders):
            draw, found = random.Random(name), 0
            values = [value_at(argument, point, precise) for argument in arguments]
            for _ in range(3):
                rates = [draw.randint(8, 60) / 64 for _ in values]
                weight = reduce(mul, (rate**order for rate, order in zip(rates, orders)), 1)
                found += weight * _call("exp", [sum(map(mul, rates, values))], precise)
            return found
    raise LookupError("a derivative or an integral has no value")
