"""Gradients, divergences, Laplacians and dot products, written out in Cartesian coordinates."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction

from sage_symmetry.formulas.input.operators import check_size
from sage_symmetry.formulas.input.survey import Survey
from sage_symmetry.formulas.input.syntax import (
    Derived,
    Equation,
    Factors,
    Group,
    Known,
    Node,
    Raised,
    Spatial,
    Terms,
    Word,
    plain_name,
    ungrouped,
)
from sage_symmetry.formulas.operations import HALF
from sage_symmetry.formulas.tree import Number

_CARTESIAN = re.compile(r"(?:[xyzXYZ]|xi|eta|zeta)(?:_?[0-9]+)?")
_TWO = Number(Fraction(2))
_COMPONENTS = "write an equation for each component, or the vector as a list such as (u, v)"

# A scalar, or the components of a vector.
Value = Node | list[Node]


def write_out(equation: Equation, independent: Sequence[str], constants: Collection[str], is_complex: bool) -> None:
    """Replace the vector calculus in an equation by derivatives."""
    nodes = list(equation.nodes()) if equation.source.text else []
    spatial = [node for node in nodes if isinstance(node, Spatial)]
    if not spatial and not any(isinstance(node, Known) and node.name == "dot" for node in nodes):
        return
    if any(node.name == "Delta" for node in spatial) and "Delta" not in constants:
        for node in nodes:
            if isinstance(node, Word) and node.text == "Delta":
                advice = "list it in parameters= if it is a constant"
                raise equation.source.error("Delta is used both as the Laplacian and as a name", node.place, advice)
    calculus = _VectorCalculus(equation, independent, is_complex)
    equation.left = calculus.scalar(equation.left)
    if equation.right is not None:
        equation.right = calculus.scalar(equation.right)


def written_variables(equations: list[Equation], survey: Survey) -> tuple[str, ...]:
    """Return the arguments of the functions under a gradient or Laplacian, if all of them have theirs written."""
    nodes = (node for equation in equations for node in equation.nodes())
    operands = [ungrouped(node.operand) for node in nodes if isinstance(node, Spatial)]
    variables: dict[str, None] = {}
    for stem in dict.fromkeys(node.text.partition("_")[0] for node in operands if isinstance(node, Word)):
        uses = [use for name, found in survey.applied.items() if name.partition("_")[0] == stem for use in found]
        lists = [[plain_name(argument) or "" for argument in use.arguments or ()] for use in uses]
        names = next((names for names in lists if all(names)), None)
        if names is None:
            return ()
        variables.update(dict.fromkeys(names))
    return tuple(name for name in variables if name not in survey.applied)


def _sum(terms: list[Node]) -> Node:
    return Group((Terms([(False, term) for term in terms]),))


def _times(left: Node, sign: str, right: Node, place: int) -> Node:
    return Factors([("*", Group((left,)), place), (sign, Group((right,)), place)])


class _VectorCalculus:
    def __init__(self, equation: Equation, independent: Sequence[str], is_complex: bool) -> None:
        self.source = equation.source
        self.independent = independent
        self.is_complex = is_complex
        self.place = equation.place

    def space(self, node: Spatial) -> Sequence[str]:
        if node.variables:
            return node.variables
        hint = ", or write Delta*u for a product" if node.name == "Delta" else ""
        if not self.independent:
            advice = f'pass independent=, such as "x, y, t"{hint}'
            raise self.source.error("the space variables of this operator are unknown", node.place, advice)
        time = next((name for name in ("t", "tau", "T") if name in self.independent), None)
        variables = [name for name in self.independent if name != time]
        if not variables:
            raise self.source.error("this operator has no space variable", node.place, f"extend independent={hint}")
        for name in variables:
            if not _CARTESIAN.fullmatch(name):
                advice = f"write out the derivatives, or list the variables, as in laplacian(u, [x, y]){hint}"
                raise self.source.error(f"{name} may be no Cartesian coordinate for the operator", node.place, advice)
        name = {"grad": "gradient", "div": "divergence"}.get(node.name, "Laplacian")
        self.source.notes.append(f"the {name} is taken over {', '.join(variables)}")
        return variables

    def scalar(self, node: Node) -> Node:
        value = self.value(node)
        if not isinstance(value, list):
            return value
        if len(value) != 1:
            raise self.source.error("a vector in place of a scalar", self.place, _COMPONENTS)
        return value[0]

    def value(self, node: Node) -> Value:
        if isinstance(node, Spatial):
            return self.spatial(node)
        if isinstance(node, Group):
            if len(node.items) != 1:
                return [self.scalar(item) for item in node.items] if node.items else node
            inside = self.value(node.items[0])
            return inside if isinstance(inside, list) else Group((inside,), node.place)
        if isinstance(node, Terms):
            return self.terms(node)
        if isinstance(node, Factors):
            return self.factors(node)
        if isinstance(node, Raised):
            return self.raised(node)
        if isinstance(node, Known):
            return self.known(node)
        if isinstance(node, Derived):
            operand = self.value(node.operand)
            if isinstance(operand, list):
                return [replace(node, operand=Group((component,))) for component in operand]
            return replace(node, operand=operand)
        if isinstance(node, Word) and node.arguments:
            node.arguments = tuple(map(self.scalar, node.arguments))
        return node

    def spatial(self, node: Spatial) -> Value:
        variables, operand, place = self.space(node), self.value(node.operand), node.place
        self.place = place
        # On a line, vectors are scalars.
        if len(variables) == 1 and not isinstance(operand, list):
            operand = [operand]
        if len(variables) == 1 and node.name != "div" and isinstance(operand, list) and len(operand) == 1:
            operand = operand[0]
        if isinstance(operand, list) != (node.name == "div"):
            cause = "the divergence of a scalar" if node.name == "div" else "this operator acts on a vector"
            raise self.source.error(cause, place, _COMPONENTS if node.name == "div" else "a divergence is ∇·(...)")
        if isinstance(operand, list):
            self.check_lengths(operand, variables, place)
            result = _sum([Derived(Group((part,)), place, (name,)) for part, name in zip(operand, variables)])
        elif isinstance(word := ungrouped(operand), Word) and word.text in self.independent:
            raise self.source.error(f"the operator acts on the variable {word.text}", place, "rename the constant")
        elif node.name == "grad":
            return [Derived(Group((operand,)), place, (name,)) for name in variables]
        else:
            result = _sum([Derived(Group((operand,)), place, (name, name)) for name in variables])
        check_size(self.source, result, place)
        return result

    def check_lengths(self, first: Sequence[object], second: Sequence[object], place: int) -> None:
        if len(first) != len(second):
            raise self.source.error(f"a vector of {len(first)} components meets one of {len(second)}", place)

    def terms(self, node: Terms) -> Value:
        values = [(negative, self.value(term)) for negative, term in node.terms]
        vectors = [(negative, value if isinstance(value, list) else [value]) for negative, value in values]
        if len({len(vector) for _, vector in vectors}) > 1:
            raise self.source.error("a vector is added to a scalar", self.place, _COMPONENTS)
        sums: list[Node] = [
            Terms([(negative, vector[index]) for negative, vector in vectors]) for index in range(len(vectors[0][1]))
        ]
        return sums if all(isinstance(value, list) for _, value in values) else sums[0]

    def dot(self, first: list[Node], second: list[Node], place: int) -> Node:
        self.check_lengths(first, second, place)
        result = _sum([_times(left, "*", right, place) for left, right in zip(first, second)])
        check_size(self.source, result, place)
        return result

    def factors(self, node: Factors) -> Value:
        """The scalars keep their order and signs, and a 1 holds the place of each vector."""
        scalars: list[tuple[str, Node, int]] = []
        vector: list[Node] | None = None
        dotted = False
        for sign, factor, place in node.factors:
            value = self.value(factor)
            is_cross = place >= 0 and self.source.text.startswith(("×", "\\times"), place)
            dotted |= vector is not None and sign == "*" and not is_cross
            if not isinstance(value, list) or (sign == "/" and len(value) == 1):
                scalars.append((sign, value[0] if isinstance(value, list) else value, place))
            elif sign == "/":
                raise self.source.error("a division by a vector", place)
            elif vector is None:
                vector, dotted = value, False
                scalars.append(("*", Number(Fraction(1)), place))
            elif is_cross or not (dotted or len(value) == 1):
                raise self.source.error("cannot read this product of vectors", place, "write · for a dot product")
            else:
                scalars.append(("*", self.dot(vector, value, place), place))
                vector = None
        if vector is None:
            return Factors(scalars)
        return [Factors([*scalars, ("*", Group((component,)), -1)]) for component in vector]

    def raised(self, node: Raised) -> Node:
        base, exponent = self.value(node.base), self.scalar(node.exponent)
        if not isinstance(base, list):
            return Raised(base, exponent, node.place)
        if len(base) == 1:
            return Raised(Group((base[0],)), exponent, node.place)
        if ungrouped(exponent) != _TWO:
            raise self.source.error("a power of a vector", node.place, "write |∇u|^n")
        return self.dot(base, base, node.place)

    def known(self, node: Known) -> Value:
        if node.name == "hypergeometric":
            return node
        values = [self.value(argument) for argument in node.arguments]
        vectors = [value for value in values if isinstance(value, list)]
        if node.name == "dot" and len(vectors) == len(values) == 2:
            return self.dot(vectors[0], vectors[1], node.place)
        if node.name in ("conjugate", "bar", "real", "imag") and len(vectors) == len(values) == 1:
            return [Known(node.name, (component,), node.place) for component in vectors[0]]
        if node.name == "abs" and len(vectors) == len(values) == 1 and len(vectors[0]) > 1:
            sizes = [Known("abs", (part,), node.place) if self.is_complex else Group((part,)) for part in vectors[0]]
            return Group((Raised(_sum([Raised(size, _TWO) for size in sizes]), HALF),))
        if any(len(vector) != 1 for vector in vectors):
            raise self.source.error(f"{node.name} of a vector", node.place, _COMPONENTS)
        return Known(node.name, tuple(value[0] if isinstance(value, list) else value for value in values), node.place)
