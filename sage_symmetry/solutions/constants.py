"""
Choosing the constants of a family so that it reads well.

Every change here keeps all members of the family; it may add limits of members, which the caller checks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.operations import MINUS_ONE, add, children, multiply, names_in, negate, walk, with_values
from sage_symmetry.formulas.tree import Arbitrary, Call, Integral, Name, Number, Power, Product, Sum, Tree
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.solutions.simplify import Writer, length

Formulas = dict[str, Tree]

# The most passes over all constants, and the most tokens of formulas in which shifts are tried.
_ROUNDS = 3
_MAX_LENGTH = 400


def _with_clusters(tree: Tree, variables: set[str], change: Callable[[Tree], Tree]) -> Tree:
    """Change the largest constant pieces, taking the constant terms or factors of a node together."""

    def is_fixed(node: Tree) -> bool:
        return names_in([node]).isdisjoint(variables)

    def visit(node: Tree) -> Tree:
        if is_fixed(node):
            return change(node)
        if isinstance(node, Sum | Product):
            join = add if isinstance(node, Sum) else multiply
            fixed = join(filter(is_fixed, children(node)))
            return join([change(fixed), *(visit(child) for child in children(node) if not is_fixed(child))])
        if isinstance(node, Power):
            return Power(visit(node.base), visit(node.exponent))
        if isinstance(node, Call):
            return Call(node.name, tuple(map(visit, node.arguments)))
        if isinstance(node, Arbitrary):
            return Arbitrary(node.name, tuple(map(visit, node.arguments)), node.orders)
        return Integral(visit(node.integrand), node.variable) if isinstance(node, Integral) else node

    return visit(tree)


def _clusters(formulas: Formulas, constant: str, variables: set[str]) -> list[Tree]:
    found: dict[Tree, None] = {}

    def note(cluster: Tree) -> Tree:
        if constant in names_in([cluster]):
            found[cluster] = None
        return cluster

    for tree in formulas.values():
        _with_clusters(tree, variables, note)
    return sorted(found, key=lambda cluster: (length(cluster), repr(cluster)))


def _renamings(formulas: Formulas, constant: str, writer: Writer) -> Iterator[Formulas]:
    """Yield the formulas with a piece in which alone the constant occurs as the new constant."""
    c = Name(constant)
    clusters = _clusters(formulas, constant, writer.variables)
    values = [writer.value(cluster) for cluster in clusters]
    slot = writer.space.symbol(constant)
    for value in values[:3]:
        ratios = [writer.space.normal(other / value) for other in values] if value else []
        if ratios and all(_is_harmless(writer.space, ratio, slot) for ratio in ratios):
            new = {cluster: multiply([to_tree(writer.space, ratio), c]) for cluster, ratio in zip(clusters, ratios)}
            change = partial(_looked_up, new)
            yield {name: _with_clusters(tree, writer.variables, change) for name, tree in formulas.items()}
    # Affine changes of the constant, with a number as their slope.
    for value in values[:3]:
        slope = by_slot(writer.space, slot)(value)
        if slope and not any(writer.space.atoms[s].support for s in slope.slots()):
            old = to_tree(writer.space, (writer.space.value(slot) * (slope + 1) - value) / slope)
            yield _put(formulas, constant, old)
    exponents = [n.exponent for tree in formulas.values() for n in walk(tree) if isinstance(n, Power) and n.base == c]
    roots = {exponent.value.denominator for exponent in exponents if isinstance(exponent, Number)} - {1}
    for index in sorted(roots)[-1:]:
        yield _put(formulas, constant, Power(c, Number(Fraction(index))))
    if any(node == Call("log", (c,)) for tree in formulas.values() for node in walk(tree)):
        yield _put(formulas, constant, Call("exp", (c,)))
    yield _put(formulas, constant, multiply([MINUS_ONE, c]))


def _is_harmless(space: Space, ratio: Rational, constant: int) -> bool:
    """Whether a factor is free of the constant and defined for all values of the others."""
    return constant not in space.closure(ratio.slots()) and not any(space.atoms[s].support for s in slots(ratio.den))


def _looked_up(table: dict[Tree, Tree], tree: Tree) -> Tree:
    return table.get(tree, tree)


def _put(formulas: Formulas, constant: str, value: Tree) -> Formulas:
    return {name: with_values(tree, {constant: value}) for name, tree in formulas.items()}


def _shifts(formulas: Formulas, constant: str, writer: Writer) -> Iterator[Formulas]:
    """A constant that enters linearly takes up other multiples of its function."""
    space = writer.space
    slot = space.symbol(constant)
    for tree in formulas.values():
        value = writer.value(tree)
        slope = by_slot(space, slot)(value)
        if not slope or slot in space.closure(slope.slots()):
            continue
        rest = space.normal(value - slope * space.value(slot))
        rows = [row for row in coefficient_rows(space, [slope, rest], space.variables) if row[0] and row[1]]
        for below, above in rows[:3]:
            shift = Rational.of(above, below)
            # A new denominator would lose the members at its zeros.
            if not space.lift(value.den**2) % space.lift(shift.den):
                yield _put(formulas, constant, add([Name(constant), negate(writer.shown(to_tree(space, shift)))]))


def with_tidy_constants(formulas: Formulas, constants: list[str], writer: Writer) -> Formulas:
    def cost(candidate: Formulas) -> tuple[int, int, int]:
        used = names_in(candidate.values()).intersection(constants)
        nodes = [node for tree in candidate.values() for node in walk(tree)]
        signs = sum(isinstance(node, Number) and node.value < 0 for node in nodes)
        # A paper would write -1/(x + C), although 1/(C - x) is shorter.
        backwards = sum(
            isinstance(node, Sum) and negate(Name(x)) in node.terms for node in nodes for x in writer.variables
        )
        return len(used), sum(map(length, candidate.values())) + 2 * backwards, signs

    for _ in range(_ROUNDS):
        before = formulas
        for constant in reversed(constants):
            checkpoint()
            moves = (_renamings, _shifts) if cost(formulas)[1] <= _MAX_LENGTH else (_renamings,)
            for move in moves:
                try:
                    trials = [
                        {n: writer(tree) for n, tree in trial.items()} for trial in move(formulas, constant, writer)
                    ]
                except (InputError, UnsupportedError):
                    continue
                formulas = min([formulas, *trials], key=cost)
        if formulas is before:
            break
    return formulas
