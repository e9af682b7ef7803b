"""
Formulas on arrays of machine numbers, for pictures and for the search for a fit. Nothing is decided by them.

The evaluator in :mod:`sage_symmetry.kernel.sampling` is too slow for whole arrays; this follows its branches.
"""

from __future__ import annotations

import random
from collections.abc import Mapping
from fractions import Fraction
from functools import cache, reduce
from math import prod
from operator import mul
from typing import Any

import numpy

from sage_symmetry.formulas.operations import add, multiply
from sage_symmetry.formulas.tree import Arbitrary, Call, Constant, Jet, Name, Number, Power, Product, Sum, Tree
from sage_symmetry.kernel.balls import ball_field, function_value, is_finite
from sage_symmetry.kernel.definitions import definition
from sage_symmetry.runtime.limits import checkpoint

# The precision of balls, with room for what the special functions lose.
_BITS = 96
_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin", "coth": "tanh", "sech": "cosh", "csch": "sinh"}
_NATIVE = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arctan", "arcsin", "arctanh", "arcsinh")
ELEMENTARY = (*_NATIVE, *_RECIPROCALS)


def _call(name: str, arguments: list[Any]) -> Any:
    if name in _RECIPROCALS:
        return 1 / _call(_RECIPROCALS[name], arguments)
    if name in _NATIVE:
        # Adding zero turns an imaginary part of -0.0, which picks the other side of the cut, into 0.0.
        z = arguments[0] + 0j
        if name in ("arcsin", "arctanh"):
            # Sage takes the lower side of the cut to the right of 1.
            z = numpy.where((z.imag == 0) & (z.real > 1), numpy.conj(z), z)
        return getattr(numpy, name)(z)

    @cache
    def special(*values: complex) -> complex:
        checkpoint(work=0)
        ball = function_value(name, [ball_field(_BITS)(float(z.real), float(z.imag)) for z in values])
        return complex(ball.mid()) if is_finite(ball) else complex("nan")

    return numpy.vectorize(special, otypes=[complex])(*arguments)


def sample_function(node: Tree) -> Tree:
    """Put a fixed sum of exponentials in place of an arbitrary function, so that it is smooth in its arguments."""
    if not isinstance(node, Arbitrary):
        return node
    draw, terms = random.Random(node.name), []
    for _ in range(3):
        rates = [Fraction(draw.randint(8, 60), 64) for _ in node.arguments]
        growth = add(multiply([Number(rate), argument]) for rate, argument in zip(rates, node.arguments))
        terms.append(multiply([Number(Fraction(prod(map(pow, rates, node.orders)))), Call("exp", (growth,))]))
    return add(terms)


def value_at(tree: Tree, point: Mapping[str, Any]) -> Any:
    """Return the principal values, where the point has a number or an array for each name."""
    match tree:
        case Name(name) | Jet(name, ()):
            return point[name]
        case Number(value):
            return float(value)
        case Constant(name):
            return 1j if name == "I" else numpy.pi
        case Sum(terms):
            return sum(value_at(term, point) for term in terms)
        case Product(factors):
            return reduce(mul, (value_at(factor, point) for factor in factors))
        case Power(base, Number(value)) if value.denominator == 1:
            return value_at(base, point) ** int(value)
        case Power(base, exponent):
            return value_at(Call("exp", (Product((exponent, Call("log", (base,)))),)), point)
        case Call(name, arguments):
            if name not in ELEMENTARY and (equal := definition(tree)) is not None:
                return value_at(equal, point)
            return _call(name, [value_at(argument, point) for argument in arguments])
        case Arbitrary():
            return value_at(sample_function(tree), point)
    raise LookupError("a derivative or an integral has no value")
