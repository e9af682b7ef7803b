"""How high the powers in a formula get once it is multiplied out."""

from __future__ import annotations

from collections import Counter
from math import ceil

from sage_symmetry.formulas.build import children
from sage_symmetry.formulas.tree import Diff, Number, Power, Product, Sum, Tree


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
