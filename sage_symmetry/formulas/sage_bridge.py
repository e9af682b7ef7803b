"""Trees to Sage's symbolic expressions and back."""

from __future__ import annotations

import math
import numbers
import operator
import pickle
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sage.all
import sage.rings.abc
from sage.misc.misc_c import balanced_sum, prod
from sage.rings.integer import Integer
from sage.rings.rational import Rational
from sage.structure.element import Element
from sage.symbolic.expression import Expression
from sage.symbolic.function import SymbolicFunction
from sage.symbolic.operators import FDerivativeOperator, add_vararg, mul_vararg
from sage.symbolic.ring import SR

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.functions import ARITY, hypergeometric_shape
from sage_symmetry.formulas.operations import HALF, MINUS_ONE, add, multiply, negate, walk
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
    Scope,
    Sum,
    Tree,
)
from sage_symmetry.formulas.undefined_functions import function_named, note_function
from sage_symmetry.runtime import stored
from sage_symmetry.runtime.assumptions import without_assumptions
from sage_symmetry.runtime.threads import thread_safe

_CONSTANTS = {"pi": SR(sage.all.pi), "I": SR(sage.all.I)}
_IMAGINARY_UNIT = _CONSTANTS["I"].pyobject()
_OWN_NAMES = {"real_part": "real", "imag_part": "imag"}


def symbol(name: str) -> Expression:
    """Return the symbol that ``var(name)`` gives, for any name, and leave its domain and all globals alone."""
    return SR.symbol(name)


def undefined_function(name: str) -> Callable[..., Expression]:
    """Return what applies the undefined function of this name: the user's own, if there is one."""
    return lambda *arguments: function_named(name, len(arguments))(*arguments)


@lru_cache(maxsize=256)
def sage_function(name: str) -> Any:
    """Return the Sage function of a ``Call``, taking its arguments flat."""
    if name.startswith("weierstrass"):
        from sage_symmetry.formulas import weierstrass as special

        return getattr(special, name)
    if shape := hypergeometric_shape(name):
        p = shape[0]
        return lambda *flat: sage.all.hypergeometric(list(flat[:p]), list(flat[p:-1]), flat[-1])
    if name not in ARITY:
        raise InputError(f"the function {name} is not supported")
    return abs if name == "abs" else getattr(sage.all, name)


def to_symbolic(tree: Tree, scope: Scope | None = None) -> Expression:
    """
    Return the tree as a Sage expression.

    The unknowns of ``scope`` become functions, ``u(x, t)``. All other jets become symbols, ``u`` and ``u_x``.
    The user's assumptions simplify nothing, since the result was not derived under them.

    EXAMPLES::

        sage: from sage_symmetry.formulas.input.reading import read_system
        sage: from sage_symmetry.formulas.sage_bridge import to_symbolic
        sage: system = read_system("u_t = u*u_x")
        sage: to_symbolic(system.equations[0])
        -u*u_x + u_t
        sage: to_symbolic(system.equations[0], system.scope)
        -u(x, t)*diff(u(x, t), x) + diff(u(x, t), t)
    """
    return without_assumptions(_expression, tree, scope)


def _expression(tree: Tree, scope: Scope | None) -> Expression:
    if isinstance(tree, Name):
        return SR.symbol(tree.name)
    if isinstance(tree, Number):
        numerator, denominator = tree.value.numerator, tree.value.denominator
        return SR(Integer(numerator) if denominator == 1 else Integer(numerator) / Integer(denominator))
    if isinstance(tree, Product):
        return SR(prod([_expression(factor, scope) for factor in tree.factors]))
    if isinstance(tree, Sum):
        return SR(balanced_sum([_expression(term, scope) for term in tree.terms]))
    if isinstance(tree, Power):
        return _expression(tree.base, scope) ** _expression(tree.exponent, scope)
    if isinstance(tree, Jet):
        return _jet(tree, scope)
    if isinstance(tree, Call):
        return SR(sage_function(tree.name)(*[_expression(argument, scope) for argument in tree.arguments]))
    if isinstance(tree, Constant):
        return _CONSTANTS[tree.name]
    if isinstance(tree, Arbitrary):
        return _applied(tree.name, [_expression(argument, scope) for argument in tree.arguments], tree.orders)
    if isinstance(tree, Diff):
        return _total_derivative(tree, scope)
    from sage.symbolic.integration.integral import indefinite_integral

    return indefinite_integral(_expression(tree.integrand, scope), SR.symbol(tree.variable), hold=True)


def _applied(name: str, arguments: list[Expression], orders: tuple[int, ...]) -> Expression:
    if not any(orders):
        return undefined_function(name)(*arguments)
    positions = [position for position, order in enumerate(orders) for _ in range(order)]
    return FDerivativeOperator(function_named(name, len(arguments)), positions)(*arguments)


def _jet(jet: Jet, scope: Scope | None) -> Expression:
    variables = scope.unknowns.get(jet.name) if scope else None
    if not variables:
        return SR.symbol(f"{jet.name}_{''.join(jet.variables)}" if jet.variables else jet.name)
    orders = tuple(jet.variables.count(variable) for variable in variables)
    if sum(orders) < len(jet.variables):
        return SR.zero()
    return _applied(jet.name, [_jet(Jet(variable), scope) for variable in variables], orders)


def _total_derivative(tree: Diff, scope: Scope | None) -> Expression:
    """Jets that become plain symbols need the chain rule by hand."""
    unknowns = scope.unknowns if scope else {}
    parts = list(walk(tree))
    jets = {part for part in parts if isinstance(part, Jet) and part.name not in unknowns}
    operand, variables = tree.operand, tree.variables
    result = _expression(operand, scope)
    inner = [variable for part in parts[1:] if isinstance(part, Diff) for variable in part.variables]
    for variable in inner:
        jets |= {_raised(jet, variable) for jet in jets}
    for variable in variables:
        terms = [result.diff(_jet(jet, None)) * _jet(_raised(jet, variable), None) for jet in jets]
        result = result.diff(SR.symbol(variable)) + sum(terms)
        jets |= {_raised(jet, variable) for jet in jets}
    return result


def _raised(jet: Jet, variable: str) -> Jet:
    return Jet(jet.name, tuple(sorted((*jet.variables, variable), key=lambda name: (name == "t", name))))


def from_symbolic(expression: Any) -> Tree:
    """
    Return the tree of a Sage expression, or of left minus right for an equation.

    Every symbol is a ``Name`` and every undefined function is ``Arbitrary``.
    """
    if not isinstance(expression, Expression):
        return from_number(expression)
    head = expression.operator()
    if head is None:
        if expression.is_symbol():
            return Name(repr(expression))
        return from_number(expression.pyobject()) if expression.is_numeric() else _constant(expression)
    operands = expression.operands()
    if head is mul_vararg:
        return multiply([from_symbolic(operand) for operand in operands])
    if head is add_vararg:
        return add([from_symbolic(operand) for operand in operands])
    if head is operator.pow:
        return Power(from_symbolic(operands[0]), from_symbolic(operands[1]))
    if isinstance(head, FDerivativeOperator):
        return _derivative(head, operands)
    if isinstance(head, SymbolicFunction):
        note_function(head)
        return Arbitrary(head.name(), tuple(map(from_symbolic, operands)), (0,) * len(operands))
    if head is operator.eq:
        return add((from_symbolic(operands[0]), negate(from_symbolic(operands[1]))))
    if expression.is_relational():
        raise InputError(f"{_short(expression)} is an inequality, not an equation")
    return _call(head.name() if hasattr(head, "name") else str(head), operands, expression)


def _derivative(head: Any, operands: list[Expression]) -> Tree:
    if not isinstance(head.function(), SymbolicFunction):
        raise InputError(f"the derivative {head} is not supported")
    note_function(head.function())
    positions = list(head.parameter_set())
    orders = tuple(positions.count(position) for position in range(len(operands)))
    return Arbitrary(head.function().name(), tuple(map(from_symbolic, operands)), orders)


def _call(name: str, operands: list[Expression], expression: Expression) -> Tree:
    name = _OWN_NAMES.get(name, name)
    if name == "lambert_w" and len(operands) == 2 and operands[0].is_trivial_zero():
        operands = operands[1:]
    if ARITY.get(name) == len(operands):
        return Call(name, tuple(map(from_symbolic, operands)))
    if name == "hypergeometric":
        upper, lower = operands[0].operands(), operands[1].operands()
        flat = tuple(map(from_symbolic, (*upper, *lower, operands[2])))
        return Call(f"hypergeometric_{len(upper)}F{len(lower)}", flat)
    if name == "integrate" and len(operands) == 2 and operands[1].is_symbol():
        return Integral(from_symbolic(operands[0]), repr(operands[1]))
    if name == "log" and len(operands) == 2:
        above, below = (Call("log", (from_symbolic(operand),)) for operand in operands)
        return Product((above, Power(below, MINUS_ONE)))
    raise InputError(f"the function {name} is not supported, in {_short(expression)}")


def _constant(expression: Expression) -> Tree:
    name = repr(expression)
    if name in _CONSTANTS:
        return Constant(name)
    if name == "golden_ratio":
        return from_symbolic((1 + SR(5).sqrt()) / 2)
    if name == "log2":
        return Call("log", (Number(Fraction(2)),))
    raise InputError(f"the constant {name} is not supported")


def _short(value: Any) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def from_number(value: Any) -> Tree:
    """Return the tree of a number, or of anything else that converts to Sage's symbolic ring."""
    if isinstance(value, Integer | int):
        return Number(Fraction(int(value)))
    if isinstance(value, Rational):
        return Number(Fraction(int(value.numerator()), int(value.denominator())))
    if isinstance(value, Fraction):
        return Number(value)
    if isinstance(value, float):
        return _decimal(value)
    if isinstance(value, complex):
        return _complex(_decimal(value.real), _decimal(value.imag))
    parent = value.parent() if isinstance(value, Element) else None
    if parent is None and isinstance(value, numbers.Integral):
        return from_number(int(value))
    if parent is None:
        raise InputError(f"cannot read {_short(repr(value))}, of type {type(value).__name__}, as a formula")
    if parent is _IMAGINARY_UNIT.parent():
        return _complex(from_number(value.real()), from_number(value.imag()))
    if isinstance(parent, sage.rings.abc.RealField | sage.rings.abc.RealDoubleField):
        return _decimal(value)
    if isinstance(parent, sage.rings.abc.ComplexField | sage.rings.abc.ComplexDoubleField):
        return _complex(_decimal(value.real()), _decimal(value.imag()))
    if parent is sage.all.QQbar or parent is sage.all.AA or parent in sage.all.NumberFields():
        return _algebraic(value)
    try:
        converted = SR(value) if parent.characteristic() == 0 else None
    except (TypeError, ValueError, AttributeError, NotImplementedError):
        converted = None
    # The symbolic ring wraps what it does not understand.
    if converted is None or (converted.is_numeric() and sage.all.parent(converted.pyobject()) is parent):
        raise InputError(f"cannot read {_short(value)}, an element of {_short(parent)}, as a formula")
    return from_symbolic(converted)


def _complex(real: Tree, imaginary: Tree) -> Tree:
    return real if imaginary == Number(Fraction(0)) else add((real, multiply((imaginary, Constant("I")))))


def _decimal(value: Any) -> Tree:
    """The digits that print are the ones the user meant: 0.1 is 1/10."""
    if not math.isfinite(value):
        raise InputError(f"{value} is not a finite number")
    return Number(Fraction(str(value)))


@thread_safe
def _algebraic(value: Any) -> Tree:
    if value in sage.all.QQ:
        return from_number(sage.all.QQ(value))
    field = value.parent()
    if field in sage.all.NumberFields() and field.absolute_degree() == 2 and field.gen() ** 2 in sage.all.QQ:
        square = sage.all.QQ(field.gen() ** 2)
        root: Tree = Constant("I") if square == -1 else Power(from_number(square), HALF)
        # Without an embedding either root will do, as long as it is always the same.
        if field.coerce_embedding() is not None:
            image = complex(field.gen())
            root = negate(root) if image.real + image.imag < 0 else root
        rational, irrational = value.list()
        return add((from_number(rational), multiply((from_number(irrational), root))))
    try:
        radical = sage.all.QQbar(value).radical_expression()
    except (TypeError, ValueError):
        radical = None
    if not isinstance(radical, Expression) or radical.is_numeric():
        raise InputError(f"the algebraic number {_short(value)} has no known expression in radicals")
    return from_symbolic(radical)


def _has_undefined_function(expression: Expression) -> bool:
    head = expression.operator()
    return isinstance(head, SymbolicFunction | FDerivativeOperator) or any(
        map(_has_undefined_function, expression.operands())
    )


def _for_transport(expression: Expression) -> Any:
    """Sage would unpickle an undefined function as the first one of its name, or define it over the user's own."""
    if expression.parent() is SR and _has_undefined_function(expression):
        if expression.is_relational():
            return expression.operator(), tuple(expression.operands())
        with suppress(InputError):
            return to_symbolic, (from_symbolic(expression),)
    return expression.__reduce_ex__(pickle.HIGHEST_PROTOCOL)


stored.reducers[Expression] = _for_transport
