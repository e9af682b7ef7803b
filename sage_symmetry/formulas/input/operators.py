"""Differential operators that stand apart from their operand, as in ``(∂_t - ∂_x^2) u`` and ``t*d/dx + d/du``."""

from __future__ import annotations

from itertools import islice

from sage_symmetry.formulas.input.syntax import (
    Derived,
    Factors,
    Group,
    Node,
    Operator,
    Raised,
    Source,
    Spatial,
    Terms,
    nodes_in,
    parts,
    ungrouped,
)
from sage_symmetry.formulas.limits import MAX_EXPANSION, MAX_ORDER
from sage_symmetry.formulas.operations import ONE
from sage_symmetry.formulas.tree import Number


def operators_in(node: Node) -> list[Operator]:
    """Return the operators that still wait for an operand."""
    if isinstance(node, Operator):
        return [node]
    if isinstance(node, Raised):
        return operators_in(node.base)
    if isinstance(node, Terms | Factors | Group):
        return [operator for part in parts(node) for operator in operators_in(part)]
    return []


def check_size(source: Source, node: Node, place: int) -> None:
    if next(islice(nodes_in(node), MAX_EXPANSION, None), None) is not None:
        raise source.error(f"the operators expand to more than the limit of {MAX_EXPANSION} parts", place)


def applied(source: Source, operator: Node, operand: Node, place: int) -> Node:
    """Return the operator applied to the operand. A part without a derivative multiplies."""
    operator = ungrouped(operator)
    result: Node
    if isinstance(operator, Operator):
        if operator.name:
            return Spatial(operator.name, Group((operand,)), operator.place)
        return Derived(Group((operand,)), operator.place, operator.variables)
    if not operators_in(operator):
        return Factors([("*", Group((operator,)), place), ("*", Group((operand,)), place)])
    if isinstance(operator, Terms):
        result = Terms([(negative, applied(source, term, operand, place)) for negative, term in operator.terms])
    elif isinstance(operator, Factors):
        result = operand
        for sign, factor, at in reversed(operator.factors):
            if sign != "/":
                result = applied(source, factor, result, place)
            elif operators_in(factor):
                raise source.error("a division by an operator", at)
            else:
                result = Factors([("*", Group((result,)), at), ("/", factor, at)])
    elif isinstance(operator, Raised):
        result = operand
        for _ in range(_repeats(source, operator)):
            result = applied(source, operator.base, result, place)
    else:
        raise source.error("a list in place of an operator", place)
    check_size(source, result, place)
    return Group((result,))


def _repeats(source: Source, power: Raised) -> int:
    exponent = ungrouped(power.exponent)
    if not isinstance(exponent, Number) or exponent.value.denominator != 1 or not 0 < exponent.value <= MAX_ORDER:
        advice = f"it must be a whole number from 1 to the limit of {MAX_ORDER}"
        raise source.error("cannot read this power of an operator", power.place, advice)
    return int(exponent.value)


def directions(source: Source, field: Node) -> list[tuple[Operator, Node]]:
    """Return the terms of a vector field: each first derivative with its coefficient."""
    field = ungrouped(field)
    if isinstance(field, Operator) and len(field.variables) == 1:
        return [(field, ONE)]
    if isinstance(field, Terms):
        return [
            (operator, Terms([(negative, coefficient)]))
            for negative, term in field.terms
            for operator, coefficient in directions(source, term)
        ]
    if isinstance(field, Factors):
        factors = field.factors
        found = [index for index, (_, factor, _) in enumerate(factors) if operators_in(factor)]
        if len(found) == 1 and factors[found[0]][0] != "/":
            index = found[0]
            return [
                (operator, Factors([*factors[:index], ("*", Group((coefficient,)), -1), *factors[index + 1 :]]))
                for operator, coefficient in directions(source, factors[index][1])
            ]
    advice = 'each term ends with one first derivative, as in "2*t*d/dx - x*u*d/du"'
    raise source.error("cannot read the vector field", getattr(field, "place", -1), advice)
