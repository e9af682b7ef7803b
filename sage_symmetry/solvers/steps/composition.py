"""Formulas as they were written. The kernel would turn tanh into exponentials, so these are composed as trees."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from sage_symmetry.closed_forms.expressions import differentiate
from sage_symmetry.formulas.operations import ONE, add, multiply, names_in, rewritten, walk, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Call, Integral, Jet, Name, Number, Power, Product, Tree
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space

Signatures = Mapping[str, tuple[str, ...]]


def applied(name: str, variables: Iterable[str]) -> Tree:
    """Return an unknown at its own variables; without any it is a constant."""
    arguments = tuple(map(Name, variables))
    return Arbitrary(name, arguments, (0,) * len(arguments)) if arguments else Name(name)


def written(space: Space, value: Rational) -> Tree:
    """Return the tree of a value, with the unknowns as functions of their variables."""
    tree = Exporter(space, applied=[name for name, own in space.unknowns.items() if own]).tree(value)
    return rewritten(tree, lambda node: Name(node.name) if isinstance(node, Jet) else node)


def composed(tree: Tree, values: Mapping[str, Tree], signatures: Signatures) -> Tree:
    """Replace constants by values, and functions by formulas in the variables of their signatures."""

    def rule(node: Tree) -> Tree:
        if isinstance(node, Name) and not signatures.get(node.name):
            return values.get(node.name, node)
        if not isinstance(node, Arbitrary) or node.name not in values:
            return node
        body, own = values[node.name], signatures[node.name]
        if any(node.orders):
            formula = to_symbolic(body)
            for variable, order in zip(own, node.orders):
                for _ in range(order):
                    formula = differentiate(formula, symbol(variable))
            body = from_symbolic(formula)
        return with_values(body, dict(zip(own, node.arguments)))

    return rewritten(tree, rule)


def has_integral(tree: Tree) -> bool:
    return any(isinstance(node, Integral) for node in walk(tree))


def singular_parts(tree: Tree, branches: bool = True) -> list[Tree]:
    """Return what must be nonzero for a formula to be defined and, with ``branches``, analytic."""
    found: list[Tree] = []
    for node in walk(tree):
        if isinstance(node, Power):
            number = node.exponent.value if isinstance(node.exponent, Number) else None
            if number is None or number < 0 or branches and number.denominator > 1:
                found.append(node.base)
        elif isinstance(node, Call) and node.name in ("log", "Ei", "cos_integral", "bessel_Y", "bessel_K"):
            found.append(node.arguments[-1])
        elif branches and isinstance(node, Call) and node.name in ("arctan", "arcsinh", "arctanh", "arcsin", "arccos"):
            sign = ONE if node.name in ("arctan", "arcsinh") else Number(-ONE.value)
            found.append(add([ONE, multiply([sign, node.arguments[0], node.arguments[0]])]))
    pieces = [piece for part in found for piece in (part.factors if isinstance(part, Product) else (part,))]
    return [piece for piece in dict.fromkeys(pieces) if names_in([piece])]
