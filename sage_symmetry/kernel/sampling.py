"""
The numerical evaluator: formulas, their derivatives and the values of a space, at a point.

Every result is a complex ball that encloses the principal value. So a ball without zero proves that a formula does
not vanish, whereas a ball around zero proves nothing. What has no value gives a ball that is not finite.

EXAMPLES::

    sage: from sage_symmetry.formulas.input.reading import read_formula
    sage: from sage_symmetry.formulas.tree import Scope
    sage: from sage_symmetry.kernel.sampling import Point, is_nonzero
    sage: scope = Scope(("x",), {"y": ("x",)})
    sage: point = Point(values={"x": 0}, formulas={"y": read_formula("tan(x)", scope)})
    sage: point.of_tree(read_formula("y'''", scope)), is_nonzero(point.of_tree(read_formula("y' - 1 - y^2", scope)))
    (2.0000..., False)
"""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import cache
from itertools import product
from math import comb, prod
from typing import Any

from sage_symmetry.formulas import tree as node
from sage_symmetry.formulas.operations import MINUS_ONE, ONE, add, children
from sage_symmetry.kernel.balls import Ball, ball_field, function_value, is_finite, is_nonzero, real_sign, undefined
from sage_symmetry.kernel.definitions import definition, slope
from sage_symmetry.kernel.polynomials import Poly, size, terms
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

__all__ = ["BITS", "Ball", "Point", "coordinate_name", "is_finite", "is_nonzero", "real_sign", "slot_name"]

BITS = 256
# The variables of a derivative, sorted and with repeats.
Variables = tuple[str, ...]

_STEP_WORK = 6
_SPECIAL_WORK = 300
_QUICK = ("exp", "log", "sin", "cos", "root", "abs", "arctan", "arcsin")
_DENOMINATOR = 1_000_003


def coordinate_name(name: str, variables: Collection[str] = ()) -> str:
    """Return the key of a variable, a parameter or a jet among the values of a point."""
    return " ".join((name, *sorted(variables)))


def _slot_variables(space: Space, slot: int) -> Variables:
    atom = space.atoms[slot]
    pairs = zip(space.unknowns[atom.name], atom.orders) if atom.kind == Kind.JET else ()
    return tuple(sorted(name for name, order in pairs for _ in range(order)))


def slot_name(space: Space, slot: int) -> str:
    return coordinate_name(space.atoms[slot].name, _slot_variables(space, slot))


@cache
def _shares(variables: Variables) -> list[tuple[int, Variables, Variables]]:
    """Return the terms of Leibniz's rule: a weight, and the derivatives of the two factors."""
    counts = {name: variables.count(name) for name in variables}
    found = []
    for taken in product(*(range(count + 1) for count in counts.values())):
        left = tuple(name for name, part in zip(counts, taken) for _ in range(part))
        right = tuple(name for name, part in zip(counts, taken) for _ in range(counts[name] - part))
        found.append((prod(map(comb, counts.values(), taken)), left, right))
    return found


class Point:
    """
    Values for all names, drawn on demand from the ``seed``, and the evaluation there.

    - ``values`` fixes some of them, as numbers or balls, by :func:`coordinate_name`.
    - ``formulas`` replaces names by trees; the jets of such a name are the derivatives of its tree.
    - ``dependent`` lists the names that are unknown functions even where they are written as plain names.
    - ``determined`` may give the value of a jet that is not free.
    - Drawn values lie between 0.2 and 1.5, or if ``scattered`` have either sign and several sizes.

    An arbitrary function and its derivatives take unrelated values at distinct arguments. So does an unevaluated
    integral, which may hide a relation: once one was met, ``has_guessed`` is set and no result is a proof.
    """

    def __init__(
        self,
        seed: int = 0,
        values: Mapping[str, Any] | None = None,
        formulas: Mapping[str, node.Tree] | None = None,
        *,
        dependent: Collection[str] = (),
        determined: Callable[[Point, str, Variables], Ball | None] | None = None,
        scattered: bool = False,
        bits: int = BITS,
    ) -> None:
        self.seed, self.scattered, self.field = seed, scattered, ball_field(bits)
        self.values = dict(values or {})
        self.formulas, self.dependent, self.determined = formulas or {}, dependent, determined
        self.has_guessed = False
        self._zero = self.field.zero()
        self._coordinates: dict[str, Ball] = {}
        self._arguments: dict[str, list[list[Ball]]] = {}
        # Trees and spaces are known by identity, since hashing a tree takes as long as evaluating it.
        self._nodes: dict[int, _Node] = {}
        self._slots: dict[int, tuple[Space, dict[int, Ball]]] = {}

    def changed(self, values: Mapping[str, Any] | None = None, **options: Any) -> Point:
        """Return the same point, but for some values and some arguments of the constructor."""
        kept = {"formulas": self.formulas, "dependent": self.dependent, "determined": self.determined}
        settings = {**kept, "scattered": self.scattered, "bits": self.field.precision(), **options}
        twin = Point(self.seed, {**self.values, **(values or {})}, **settings)
        twin._arguments = {name: list(known) for name, known in self._arguments.items()}
        return twin

    def _number(self, value: Any) -> Ball:
        if isinstance(value, Fraction):
            return self.field(value.numerator) / value.denominator
        return self.field(value.real, value.imag) if isinstance(value, complex) else self.field(value)

    def _drawn(self, key: str) -> Fraction:
        source = random.Random(f"{self.seed} {key}")
        value = Fraction(source.randint(_DENOMINATOR // 5, 3 * _DENOMINATOR // 2), _DENOMINATOR)
        if self.scattered:
            value *= source.choice((1, -1)) * source.choice((Fraction(1, 5), 1, 1, 2, 6))
        return value

    def coordinate(self, name: str, variables: Variables = ()) -> Ball:
        """Return the value of a variable or a parameter, or of a derivative of an unknown."""
        if name in self.formulas:
            return self._derivative(self.formulas[name], variables)
        key = coordinate_name(name, variables)
        if key not in self._coordinates:
            value = self.determined(self, name, variables) if self.determined and variables else None
            if value is None:
                if key not in self.values:
                    self.values[key] = self._drawn(key)
                value = self._number(self.values[key])
            self._coordinates[key] = value
        return self._coordinates[key]

    def _arbitrary(self, name: str, orders: tuple[int, ...], arguments: list[Ball]) -> Ball:
        if not all(map(is_finite, arguments)):
            return undefined(self.field)
        known = self._arguments.setdefault(f"{name} {len(arguments)}", [])
        matches = [all(self.field(old).overlaps(new) for old, new in zip(other, arguments)) for other in known]
        index = matches.index(True) if True in matches else len(known)
        if index == len(known):
            known.append(arguments)
        return self.coordinate(f"{name}{orders}#{index}")

    def _function(self, name: str, arguments: list[Ball]) -> Ball:
        if not arguments:
            return self.field.pi() if name == "pi" else self.field(0, 1)
        if name == "integral":
            self.has_guessed = True
            return self._arbitrary(name, (), arguments)
        checkpoint(work=_STEP_WORK if name in _QUICK else _SPECIAL_WORK)
        return function_value(name, arguments)

    # Values of a space

    def of_slot(self, space: Space, slot: int) -> Ball:
        known = self._slots.setdefault(id(space), (space, {}))[1]
        if slot not in known:
            atom = space.atoms[slot]
            arguments = [self.of_value(space, argument) for argument in atom.arguments]
            if atom.kind == Kind.FUNCTION:
                known[slot] = self._function(atom.name, arguments)
            elif atom.kind == Kind.ARBITRARY:
                known[slot] = self._arbitrary(atom.name, atom.orders, arguments)
            else:
                known[slot] = self.coordinate(atom.name, _slot_variables(space, slot))
        return known[slot]

    def of_poly(self, space: Space, p: Poly) -> Ball:
        checkpoint(work=_STEP_WORK * size(p))
        result = self._zero
        for monomial, value in terms(p):
            term = self.field(value)
            for slot, power in monomial:
                term *= self.of_slot(space, slot) ** power
            result += term
        return result

    def of_value(self, space: Space, value: Rational) -> Ball:
        above = self.of_poly(space, value.num)
        return above if value.den.is_one() else above / self.of_poly(space, value.den)

    # Trees

    def of_tree(self, tree: node.Tree, variables: Collection[str] = ()) -> Ball:
        """Return the value of a formula, or of its total derivative once by each of the variables."""
        return self._derivative(tree, tuple(sorted(variables)))

    def _node(self, tree: node.Tree) -> _Node:
        found = self._nodes.get(id(tree))
        if found is None:
            found = self._nodes[id(tree)] = _Node(tree, self._varying(tree))
        return found

    def _varying(self, tree: node.Tree) -> frozenset[str] | None:
        """Return the names by which the derivative may not vanish, or ``None`` for all."""
        if isinstance(tree, node.Name | node.Jet):
            if tree.name in self.formulas:
                return self._node(self.formulas[tree.name]).varying
            return None if isinstance(tree, node.Jet) or tree.name in self.dependent else frozenset((tree.name,))
        names = frozenset((tree.variable,) if isinstance(tree, node.Integral) else ())
        for child in children(tree):
            inner = self._node(child).varying
            if inner is None:
                return None
            names |= inner
        return names

    def _derivative(self, tree: node.Tree, variables: Variables) -> Ball:
        known = self._node(tree)
        value = known.derivatives.get(variables)
        if value is None:
            checkpoint(work=_STEP_WORK * (1 + 2 * len(variables)))
            value = self._computed(known, variables) if known.varies_with(variables) else self._zero
            known.derivatives[variables] = value
        return value

    def _computed(self, known: _Node, variables: Variables) -> Ball:
        if known.substitute is not None:
            return self._derivative(known.substitute, variables)
        match tree := known.tree:
            case node.Number(value):
                return self._number(value)
            case node.Constant(name):
                return self._function(name, [])
            case node.Name(name) if variables and name not in self.formulas and name not in self.dependent:
                return self.field.one() if len(variables) == 1 else self._zero
            case node.Name(name):
                return self.coordinate(name, variables)
            case node.Jet(name, own):
                return self.coordinate(name, tuple(sorted(own + variables)))
            case node.Diff(operand, own):
                return self.of_tree(operand, own + variables)
            case node.Sum(parts):
                return sum((self._derivative(part, variables) for part in parts), self._zero)
            case node.Product((first, second)) if variables:
                return self._leibniz(first, second, variables)
            case node.Product(factors):
                return prod((self._derivative(factor, variables) for factor in factors), start=self.field.one())
            case node.Integral(integrand, variable) if variable in variables:
                position = variables.index(variable)
                return self._derivative(integrand, variables[:position] + variables[position + 1 :])
            case node.Integral(integrand, variable):
                return self._function("integral", [self._derivative(integrand, variables), self.coordinate(variable)])
        return self._chain_rule(known, variables) if variables else self._applied(tree)

    def _applied(self, tree: node.Power | node.Call | node.Arbitrary) -> Ball:
        arguments = [self._derivative(argument, ()) for argument in children(tree)]
        if isinstance(tree, node.Arbitrary):
            return self._arbitrary(tree.name, tree.orders, arguments)
        if isinstance(tree, node.Call):
            return self._function(tree.name, arguments)
        base, exponent = arguments
        if not is_finite(base) or base.contains_zero() and not isinstance(tree.exponent, node.Number):
            return undefined(self.field)
        return base**exponent

    def _leibniz(self, first: node.Tree, second: node.Tree, variables: Variables, extra: Variables = ()) -> Ball:
        """Differentiate the product of ``first`` and of the derivative of ``second`` by ``extra``."""
        result = self._zero
        one, other = self._node(first), self._node(second)
        for weight, left, right in _shares(variables):
            if one.varies_with(left) and other.varies_with(right):
                result += self._derivative(first, left) * self.of_tree(second, right + extra) * weight
        return result

    def _chain_rule(self, known: _Node, variables: Variables) -> Ball:
        tree, result = known.tree, self._zero
        if isinstance(tree, node.Call) and tree.name == "abs":
            return self._of_modulus(tree, variables)
        for position, argument in enumerate(children(tree)):
            if self._node(argument).varies_with(variables[:1]):
                outer = known.slope(position)
                if outer is None:
                    return undefined(self.field)
                result += self._leibniz(outer, argument, variables[1:], variables[:1])
        return result

    def _of_modulus(self, tree: node.Call, variables: Variables) -> Ball:
        """Solve the derivative of ``abs(z)^2 = z*conjugate(z)`` for that of ``abs(z)``. The variables are real."""
        (z,), result = tree.arguments, self._zero
        for weight, left, right in _shares(variables):
            result += self._derivative(z, left) * self._derivative(z, right).conjugate() * weight
            if left and right:
                result -= self._derivative(tree, left) * self._derivative(tree, right) * weight
        return self.field(result.real()) / (2 * self._derivative(tree, ()))


class _Node:
    """What a point knows of one tree."""

    __slots__ = ("_slopes", "derivatives", "substitute", "tree", "varying")

    def __init__(self, tree: node.Tree, varying: frozenset[str] | None) -> None:
        self.tree, self.varying = tree, varying
        self.derivatives: dict[Variables, Ball] = {}
        self._slopes: dict[int, node.Tree | None] = {}
        # An equal tree that is evaluated in its place.
        self.substitute = definition(tree) if isinstance(tree, node.Call) else None
        if isinstance(tree, node.Product) and len(tree.factors) > 2:
            middle = len(tree.factors) // 2
            halves = (tree.factors[:middle], tree.factors[middle:])
            self.substitute = node.Product(tuple(half[0] if len(half) == 1 else node.Product(half) for half in halves))

    def varies_with(self, variables: Variables) -> bool:
        return self.varying is None or self.varying.issuperset(variables)

    def slope(self, position: int) -> node.Tree | None:
        if position not in self._slopes:
            self._slopes[position] = _slope(self.tree, position)
        return self._slopes[position]


def _slope(tree: node.Tree, position: int) -> node.Tree | None:
    """Return the derivative of a power or a function by one of its arguments."""
    if isinstance(tree, node.Call):
        return tree if tree.name == "exp" else slope(tree, position)
    if isinstance(tree, node.Arbitrary):
        orders = tuple(order + (index == position) for index, order in enumerate(tree.orders))
        return node.Arbitrary(tree.name, tree.arguments, orders)
    assert isinstance(tree, node.Power)
    if position:
        return node.Product((tree, node.Call("log", (tree.base,))))
    if tree.exponent == ONE:
        return ONE
    return node.Product((tree.exponent, node.Power(tree.base, add((tree.exponent, MINUS_ONE)))))
