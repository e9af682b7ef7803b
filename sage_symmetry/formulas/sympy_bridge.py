"""Reading SymPy's expressions as trees. Sage's own conversion fails on Airy functions and on the chain rule."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.functions import ARITY, JACOBI, TRIGONOMETRIC
from sage_symmetry.formulas.limits import MAX_DIGITS, MAX_ORDER
from sage_symmetry.formulas.operations import EULER, HALF, MINUS_ONE, add, multiply, negate
from sage_symmetry.formulas.tree import (
    Arbitrary,
    Call,
    Constant,
    Diff,
    Integral,
    Name,
    Number,
    Power,
    Product,
    Tree,
)

SYMPY_NAMES = {
    **{name: name for name in (*TRIGONOMETRIC, "exp", "log", "erf", "erfc", "erfi", "Ei")},
    **{"arc" + name: "a" + name for name in (*TRIGONOMETRIC, "tan2")},
    **{"bessel_" + kind: "bessel" + kind.lower() for kind in "JYIK"},
    **{name: name.replace("_", "") for name in ARITY if name.startswith("airy")},
    "abs": "Abs",
    "conjugate": "conjugate",
    "real": "re",
    "imag": "im",
    "sin_integral": "Si",
    "cos_integral": "Ci",
    "lambert_w": "LambertW",
}
_SAGE_NAMES = {theirs: ours for ours, theirs in SYMPY_NAMES.items()}
# SymPy lacks these. They travel as undefined functions of the same name.
_OPAQUE = frozenset((*JACOBI, "hypergeometric_U", "weierstrass_p", "weierstrass_p_prime"))


def from_sympy(expression: Any) -> Tree:
    """
    Return the tree of a SymPy expression, or of left minus right for an equation.

    Every symbol is a ``Name`` and every undefined function is ``Arbitrary``.
    """
    return _tree(expression, {})


def _tree(expression: Any, bound: dict[Any, Tree]) -> Tree:
    """``bound`` holds the values of the variables of enclosing ``Subs``."""
    if isinstance(expression, sympy.Poly):
        expression = expression.as_expr()
    if not isinstance(expression, sympy.Basic):
        raise InputError(f"cannot read a {type(expression).__name__} as one formula")
    if expression in bound:
        return bound[expression]
    if expression.is_Symbol:
        return Name(expression.name)
    if expression.is_Rational:
        return Number(Fraction(int(expression.p), int(expression.q)))
    if expression.is_Float:
        if abs(expression._mpf_[2]) > 4 * MAX_DIGITS:
            raise InputError(f"a number of more than {MAX_DIGITS} digits")
        return Number(Fraction(str(expression)))
    if expression is sympy.pi or expression is sympy.I:
        return Constant(str(expression))
    if expression is sympy.E:
        return EULER
    if expression is sympy.GoldenRatio:
        return multiply((HALF, _tree(1 + sympy.sqrt(5), bound)))
    if isinstance(expression, sympy.Derivative):
        return _derivative(expression, bound)
    if isinstance(expression, sympy.Subs):
        values = {variable: _tree(point, bound) for variable, point in zip(expression.variables, expression.point)}
        return _tree(expression.expr, bound | values)
    if isinstance(expression, sympy.Integral):
        return _integral(expression, bound)
    if isinstance(expression, sympy.hyper):
        flat = tuple(_tree(part, bound) for part in (*expression.ap, *expression.bq, expression.argument))
        shape = f"{len(expression.ap)}F{len(expression.bq)}"
        return Call("hypergeometric_" + ("M" if shape == "1F1" else shape), flat)
    if expression.is_Relational and not expression.is_Equality:
        raise InputError(f"{str(expression)[:60]} is an inequality, not an equation")
    return _compound(expression, bound)


def _compound(expression: Any, bound: dict[Any, Tree]) -> Tree:
    name = type(expression).__name__
    undefined = isinstance(expression, AppliedUndef)
    arithmetic = expression.is_Add or expression.is_Mul or expression.is_Pow or expression.is_Equality
    if not (undefined or arithmetic or name in _SAGE_NAMES):
        kind = f"the function {name}" if expression.args else "the value"
        raise InputError(f"{kind} is not supported, in {str(expression)[:60]}")
    parts = tuple(_tree(argument, bound) for argument in expression.args)
    if undefined:
        if name in _OPAQUE and ARITY[name] == len(parts):
            return Call(name, parts)
        return Arbitrary(name, parts, (0,) * len(parts))
    if expression.is_Add:
        return add(parts)
    if expression.is_Mul:
        return multiply(parts)
    if expression.is_Pow:
        return Power(*parts)
    if expression.is_Equality:
        return add((parts[0], negate(parts[1])))
    if name == "log" and len(parts) == 2:
        return Product((Call("log", parts[:1]), Power(Call("log", parts[1:]), MINUS_ONE)))
    if len(parts) != ARITY[_SAGE_NAMES[name]]:
        raise InputError(f"only the principal branch of {name} is supported, in {str(expression)[:60]}")
    return Call(_SAGE_NAMES[name], parts)


def _derivative(expression: Any, bound: dict[Any, Tree]) -> Tree:
    counts = expression.variable_count
    if not all(count.is_Integer for _, count in counts) or sum(count for _, count in counts) > MAX_ORDER:
        raise InputError(f"the order of {str(expression)[:60]} must be a number up to {MAX_ORDER}")
    operand = expression.expr
    inner = _tree(operand, bound)
    if isinstance(operand, AppliedUndef) and isinstance(inner, Arbitrary):
        slots = operand.args
        if all(by in slots and sum(slot.has(by) for slot in slots) == 1 for by, _ in counts):
            orders = tuple(sum(int(count) for by, count in counts if by == slot) for slot in slots)
            return Arbitrary(inner.name, inner.arguments, orders)
    if not bound and all(by.is_Symbol for by, _ in counts):
        return Diff(inner, tuple(by.name for by, count in counts for _ in range(count)))
    evaluated = expression.doit(deep=False)
    if isinstance(evaluated, sympy.Derivative) and evaluated.expr == operand:
        raise InputError(f"the derivative {str(expression)[:60]} is not supported")
    return _tree(evaluated, bound)


def _integral(expression: Any, bound: dict[Any, Tree]) -> Tree:
    if any(len(limit) != 1 or limit[0] in bound for limit in expression.limits):
        raise InputError(f"integrals with limits are not supported, in {str(expression)[:60]}")
    result = _tree(expression.function, bound)
    for (variable,) in expression.limits:
        result = Integral(result, variable.name)
    return result
