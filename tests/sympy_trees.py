"""Trees without jets as SymPy's expressions, for round trips."""

from typing import Any

import sympy

from sage_symmetry.formulas.functions import hypergeometric_shape
from sage_symmetry.formulas.sympy_bridge import SYMPY_NAMES
from sage_symmetry.formulas.tree import Arbitrary, Constant, Integral, Name, Number, Power, Product, Sum, Tree


def to_sympy(tree: Tree) -> Any:
    """Return the tree as a SymPy expression."""
    if isinstance(tree, Number):
        return sympy.Rational(tree.value.numerator, tree.value.denominator)
    if isinstance(tree, Name):
        return sympy.Symbol(tree.name)
    if isinstance(tree, Constant):
        return sympy.pi if tree.name == "pi" else sympy.I
    if isinstance(tree, Sum):
        return sympy.Add(*[to_sympy(term) for term in tree.terms])
    if isinstance(tree, Product):
        return sympy.Mul(*[to_sympy(factor) for factor in tree.factors])
    if isinstance(tree, Power):
        return sympy.Pow(to_sympy(tree.base), to_sympy(tree.exponent))
    if isinstance(tree, Integral):
        return sympy.Integral(to_sympy(tree.integrand), sympy.Symbol(tree.variable))
    arguments = [to_sympy(argument) for argument in tree.arguments]
    if isinstance(tree, Arbitrary):
        return _arbitrary(tree, arguments)
    if tree.name in SYMPY_NAMES:
        return getattr(sympy, SYMPY_NAMES[tree.name])(*arguments)
    if shape := (1, 1) if tree.name == "hypergeometric_M" else hypergeometric_shape(tree.name):
        return sympy.hyper(arguments[: shape[0]], arguments[shape[0] : -1], arguments[-1])
    return sympy.Function(tree.name)(*arguments)


def _arbitrary(tree: Arbitrary, arguments: list[Any]) -> Any:
    slots = list(arguments)
    replaced = {}
    for position, (argument, order) in enumerate(zip(arguments, tree.orders)):
        if order and not (argument.is_Symbol and sum(other.has(argument) for other in arguments) == 1):
            slots[position] = sympy.Dummy("xi")
            replaced[slots[position]] = argument
    result = sympy.Function(tree.name)(*slots)
    if any(tree.orders):
        result = sympy.Derivative(result, *[(slot, order) for slot, order in zip(slots, tree.orders) if order])
    return sympy.Subs(result, tuple(replaced), tuple(replaced.values())) if replaced else result
