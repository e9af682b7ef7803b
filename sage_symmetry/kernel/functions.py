"""Applying a known function by name, and the partial derivatives of the slots that result."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas import tree as node
from sage_symmetry.formulas.functions import COMPLEX_PARTS
from sage_symmetry.formulas.operations import children
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.definitions import OF_RECIPROCAL, QUOTIENTS, slope
from sage_symmetry.kernel.inequalities import definite_sign
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.special import main_argument, special_function

_DIRECT = {
    "exp": elementary.exp,
    "log": elementary.log,
    "arctanh": elementary.arctanh,
    "arcsinh": elementary.arcsinh,
    "arccosh": elementary.arccosh,
}


def _quotient(space: Space, num: Rational, den: Rational) -> Rational:
    return num * elementary.power(space, den, space.number(-1))


def apply_function(space: Space, name: str, arguments: tuple[Rational, ...]) -> Rational:
    """Return a known function of the arguments; this also rebuilds any slot of the kind ``FUNCTION``."""
    if not arguments:
        return elementary.pi(space) if name == "pi" else elementary.imaginary_unit(space)
    if name in COMPLEX_PARTS:
        raise InputError(f"{name} needs a DifferentialSystem with complex unknowns")
    arguments = tuple(space.normal(argument) for argument in arguments)
    z = arguments[0]
    if name in _DIRECT:
        return _DIRECT[name](space, z)
    if name.removesuffix("h") in QUOTIENTS:
        pair = elementary.cosh_and_sinh(space, z) if name.endswith("h") else elementary.cos_and_sin(space, z)
        num, den = ((*pair, space.number(1))[position] for position in QUOTIENTS[name.removesuffix("h")])
        return _quotient(space, num, den)
    if name in OF_RECIPROCAL:
        return apply_function(space, OF_RECIPROCAL[name], (_quotient(space, space.number(1), z),))
    if name in ("arctan", "arcsin"):
        return elementary.inverse_angle(space, name, z)
    if name == "arccos":
        return elementary.pi(space) / 2 - elementary.inverse_angle(space, "arcsin", z)
    if name == "arctan2":
        return _polar_angle(space, *arguments)
    if name == "root":
        return elementary.power(space, z, 1 / arguments[1])
    if name == "abs":
        return _absolute_value(space, z)
    if name == "integral":
        return integral(space, *arguments)
    return special_function(space, name, arguments)


def _polar_angle(space: Space, y: Rational, x: Rational) -> Rational:
    if not x:
        return elementary.pi(space) * _quotient(space, _absolute_value(space, y), 2 * y)
    angle = elementary.inverse_angle(space, "arctan", _quotient(space, y, x))
    if _absolute_value(space, x) == x:
        return angle
    return angle + elementary.pi(space) * (1 if _absolute_value(space, y) == y else -1)


def _absolute_value(space: Space, z: Rational) -> Rational:
    real, imaginary = elementary.real_and_imaginary(space, z)
    if imaginary:
        return elementary.sqrt(space, real**2 + imaginary**2)
    sign = definite_sign(space, z)
    if sign is None:
        ratios = (space.normal(z / known).number() for known in space.taken_positive)
        sign = next((int(ratio.sign()) for ratio in ratios if ratio is not None), None)
    if sign is None and z:
        space.taken_positive.append(z)
    return z * (sign or 1)


def integral(space: Space, integrand: Rational, variable: Rational) -> Rational:
    """Return an unevaluated antiderivative."""
    if not integrand:
        return integrand
    found = variable.slots()
    if len(found) != 1 or variable != space.value(found[0]) or space.atoms[found[0]].kind > Kind.JET:
        raise UnsupportedError("a formula cannot replace the variable of an unevaluated integral")
    scale = integrand.num.lc()
    return space.value(space.function("integral", (integrand / scale, variable))) * scale


def partial_derivative(space: Space, slot: int, position: int) -> Rational:
    """Return the derivative of a function's slot by one of its arguments."""
    atom = space.atoms[slot]
    if atom.kind == Kind.ARBITRARY:
        orders = tuple(order + (index == position) for index, order in enumerate(atom.orders))
        return space.value(space.function(atom.name, atom.arguments, orders, Kind.ARBITRARY))
    z = atom.arguments[0]
    # The commonest rules are spelled out for speed.
    match atom.name:
        case "exp":
            return space.value(slot)
        case "log":
            return 1 / z
        case "root":
            return space.value(slot) / (z * atom.arguments[1])
        case "sin":
            return space.value(space.function("cos", atom.arguments))
        case "cos":
            return -space.value(space.function("sin", atom.arguments))
    if position != main_argument(atom.name) % len(atom.arguments):
        raise UnsupportedError(f"{atom.name} cannot be differentiated by its parameters")
    names = [node.Name(str(index)) for index in range(len(atom.arguments))]
    rule = slope(node.Call(atom.name, tuple(names)), position)
    if rule is None:
        raise UnsupportedError(f"the derivative of {atom.name} is not known")
    return _instance(space, rule, dict(zip(names, atom.arguments)))


def _instance(space: Space, rule: node.Tree, arguments: Mapping[node.Tree, Rational]) -> Rational:
    """Evaluate a rule of differentiation at the arguments for which its names stand."""
    operands = tuple(_instance(space, child, arguments) for child in children(rule))
    match rule:
        case node.Number(value):
            return space.number(value.numerator) / value.denominator
        case node.Sum():
            return sum(operands, space.number(0))
        case node.Product():
            return prod(operands, start=space.number(1))
        case node.Power():
            return elementary.power(space, *operands)
        case node.Call(name) | node.Constant(name):
            return apply_function(space, name, operands)
    return arguments[rule]
