"""Tidying formulas as Sage expressions, which keep the functions and powers that a change of variables brought."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ZERO,
    as_integer,
    as_power,
    factors,
    has_imaginary_unit,
    has_integral,
    head,
    is_rational_in,
    is_sum,
    parts,
    product,
    rebuild,
    same,
    size,
    substitute,
    terms,
    total,
)
from sage_symmetry.closed_forms.simplify import exponential, merge_powers, reduced, tidy, vanishes
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.operations import names_in, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, sage_function, symbol, to_symbolic
from sage_symmetry.formulas.tree import Tree

# The most nodes of a formula for which other forms are tried.
_MAX_TIDIED = 160


def _tidied(expression: Expression) -> Expression:
    """Tidy from the inside out, and keep the form as written unless another is shorter."""

    def rule(part: Expression) -> Expression | None:
        if part.operator() is None or part.operator() is tuple or head(part) in ("integrate", "hypergeometric"):
            return None
        if not part.variables() and not any(map(head, parts(part))):
            return reduced(part)
        logarithmic = head(part) in ("exp", "tanh") and any(head(inner) == "log" for inner in parts(part))
        if logarithmic and head(part) == "tanh":
            growth = exponential(2 * part.operands()[0])
            return (growth - 1) / (growth + 1)
        if logarithmic and head(power := exponential(part.operands()[0])) != "exp":
            return merge_powers(power)
        if all(is_rational_in(part, x) for x in part.variables()) and size(part) <= 4 * _MAX_TIDIED:
            return tidy(part)
        if is_sum(part):
            part = total(rebuild(term, rule) for term in terms(part))
        elif len(factors(part)) > 1:
            part = merge_powers(product(rebuild(factor, rule) for factor in factors(part)))
        elif head(part) in ("exp", "log") or not head(part):
            part = part.operator()(*(rebuild(operand, rule) for operand in part.operands()))
        else:
            return None
        plain = all(head(inner) in ("", "exp", "log") for inner in parts(part))
        return tidy(part) if plain and size(part) <= _MAX_TIDIED and as_power(part)[1].is_numeric() else part

    return rebuild(rebuild(expression, rule), _joined_surds)


def _joined_surds(part: Expression) -> Expression | None:
    """Write ``sqrt(2)*sqrt(3)`` as ``sqrt(6)``, and ``cos(x)*tan(x)`` as ``sin(x)``."""
    for tangent in (f for f in factors(part) if head(f) in ("tan", "tanh")):
        cosine, sine = (sage_function(name + head(tangent)[3:])(tangent.operands()[0]) for name in ("cos", "sin"))
        if any(same(f, cosine) for f in factors(part)):
            return rebuild(part / tangent / cosine * sine, _joined_surds)
    surds = [f for f in factors(part) if (as_integer(as_power(f)[0]) or 0) > 1 and same(as_power(f)[1], HALF)]
    if len(surds) < 2:
        return None
    rest = (rebuild(f, _joined_surds) for f in factors(part) if not any(same(f, surd) for surd in surds))
    return product(rest) * product(as_power(surd)[0] for surd in surds) ** HALF


def written(tree: Tree) -> Tree:
    """Return a tidy form of a formula. A pole raises ``ZeroDivisionError``."""
    try:
        expression = to_symbolic(tree)
    except (ValueError, RuntimeError) as error:
        raise ZeroDivisionError from error
    if any(part.is_infinity() for part in parts(expression)):
        raise ZeroDivisionError
    try:
        return from_symbolic(expression if has_integral(expression) else _tidied(expression))
    except InputError as error:
        raise ZeroDivisionError from error
    except DEAD_ENDS:
        return from_symbolic(expression)


def written_at(trees: Mapping[str, Tree], values: Mapping[str, Tree]) -> dict[str, Tree]:
    """Put in values, and tidy the formulas that this changes."""
    return {
        name: tree if names_in([tree]).isdisjoint(values) else written(with_values(tree, values))
        for name, tree in trees.items()
    }


def without_idle_names(tree: Tree, variables: Sequence[str]) -> Tree:
    """A quotient with complex coefficients can be constant without cancelling as written."""
    expression = to_symbolic(tree)
    if not has_imaginary_unit(expression) or has_integral(expression) or size(expression) > _MAX_TIDIED:
        return tree
    for name in (x for x in map(symbol, variables) if expression.has(x)):
        with suppress(*DEAD_ENDS):
            if vanishes(expression.diff(name)):
                expression = reduced(substitute(expression, {name: ZERO}))
                tree = from_symbolic(expression)
    return tree
