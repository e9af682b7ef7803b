"""Building, walking and rewriting trees. They stay flat, and keep their written form but for plain numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from math import ceil

from sage_symmetry.formulas.tree import Arbitrary, Call, Diff, Integral, Jet, Name, Number, Power, Product, Sum, Tree

ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))
MINUS_ONE = Number(Fraction(-1))
HALF = Number(Fraction(1, 2))
EULER = Call("exp", (ONE,))


def add(terms: Iterable[Tree]) -> Tree:
    flat: list[Tree] = []
    for term in terms:
        if isinstance(term, Sum):
            flat.extend(term.terms)
        elif not isinstance(term, Number) or term.value:
            flat.append(term)
    if len(flat) == 1:
        return flat[0]
    numbers = [term.value for term in flat if isinstance(term, Number)]
    return Number(sum(numbers, ZERO.value)) if len(numbers) == len(flat) else Sum(tuple(flat))


def multiply(factors: Iterable[Tree]) -> Tree:
    """The numbers are gathered in front. A factor 0 hides nothing, since the rest may divide by zero."""
    coefficient: Number | None = None
    flat: list[Tree] = []
    for factor in factors:
        for part in factor.factors if isinstance(factor, Product) else (factor,):
            if not isinstance(part, Number):
                flat.append(part)
            else:
                coefficient = part if coefficient is None else Number(coefficient.value * part.value)
    if coefficient is not None and coefficient.value != 1:
        flat.insert(0, coefficient)
    if len(flat) > 1:
        return Product(tuple(flat))
    return flat[0] if flat else ONE


def negate(tree: Tree) -> Tree:
    return multiply((MINUS_ONE, tree))


def children(tree: Tree) -> tuple[Tree, ...]:
    if isinstance(tree, Sum):
        return tree.terms
    if isinstance(tree, Product):
        return tree.factors
    if isinstance(tree, Power):
        return tree.base, tree.exponent
    if isinstance(tree, Call | Arbitrary):
        return tree.arguments
    if isinstance(tree, Diff):
        return (tree.operand,)
    if isinstance(tree, Integral):
        return (tree.integrand,)
    return ()


def walk(tree: Tree) -> Iterator[Tree]:
    """Yield the tree and all its subtrees."""
    stack = [tree]
    while stack:
        node = stack.pop()
        yield node
        stack.extend(children(node))


def rewritten(tree: Tree, rule: Callable[[Tree], Tree]) -> Tree:
    """Apply the rule to every node, innermost first."""
    if isinstance(tree, Sum | Product):
        parts = [rewritten(part, rule) for part in children(tree)]
        joined = add(parts) if isinstance(tree, Sum) else multiply(parts)
        # In t/2 with 2*t for t, all that is left is a part of the image, which the rule must not meet again.
        if type(joined) is not type(tree):
            return joined
        tree = joined
    elif isinstance(tree, Power):
        tree = Power(rewritten(tree.base, rule), rewritten(tree.exponent, rule))
    elif isinstance(tree, Call):
        tree = Call(tree.name, tuple(rewritten(argument, rule) for argument in tree.arguments))
    elif isinstance(tree, Arbitrary):
        tree = Arbitrary(tree.name, tuple(rewritten(argument, rule) for argument in tree.arguments), tree.orders)
    elif isinstance(tree, Diff):
        tree = Diff(rewritten(tree.operand, rule), tree.variables)
    elif isinstance(tree, Integral):
        tree = Integral(rewritten(tree.integrand, rule), tree.variable)
    return rule(tree)


def with_values(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """Replace parameters, all at once."""
    return rewritten(tree, lambda node: values.get(node.name, node) if isinstance(node, Name) else node)


def names_in(trees: Iterable[Tree]) -> set[str]:
    """Return the names of the variables and parameters."""
    return {node.name for tree in trees for node in walk(tree) if isinstance(node, Name)}


def functions_in(trees: Iterable[Tree]) -> set[str]:
    return {node.name for tree in trees for node in walk(tree) if isinstance(node, Arbitrary)}


def all_names(trees: Iterable[Tree]) -> set[str]:
    """Return the names of variables, parameters, unknowns and arbitrary functions."""
    return {node.name for tree in trees for node in walk(tree) if isinstance(node, Name | Jet | Arbitrary)}


def highest_degree(tree: Tree) -> int:
    """Return the highest degree in one name or call, also inside the arguments of functions."""
    inner: list[int] = []
    return max([*_degrees(tree, inner).values(), *inner], default=0)


def _degrees(tree: Tree, inner: list[int]) -> Counter[Tree]:
    total: Counter[Tree] = Counter()
    if isinstance(tree, Sum | Diff):
        for term in children(tree):
            total |= _degrees(term, inner)
    elif isinstance(tree, Product):
        for factor in tree.factors:
            total.update(_degrees(factor, inner))
    elif isinstance(tree, Power) and isinstance(tree.exponent, Number):
        for part, degree in _degrees(tree.base, inner).items():
            total[part] = ceil(degree * abs(tree.exponent.value))
    elif not isinstance(tree, Number):
        total[tree] = 1
        inner.extend(map(highest_degree, children(tree)))
    return total
