"""The constants of a family: choosing them to read well, and recognising members."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import islice, permutations

from sage.functions.log import exp
from sage.symbolic.expression import Expression
from sage.symbolic.operators import mul_vararg

from sage_symmetry.closed_forms.algebraic import root_candidates
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ZERO,
    I,
    as_integer,
    as_power,
    depends,
    distinct,
    dummy,
    expanded_terms,
    factors,
    has_imaginary_unit,
    has_integral,
    head,
    is_sum,
    parts,
    product,
    rebuild,
    same,
    simplicity,
    size,
    substitute,
    terms,
    total,
)
from sage_symmetry.closed_forms.odes.equation import OdeSolution
from sage_symmetry.closed_forms.simplify import free_of, tidy, tidy_if_rational, vanishes
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.sage_bridge import from_symbolic
from sage_symmetry.kernel.sampling import Point, is_nonzero


def _map_clusters(
    expression: Expression, variables: Sequence[Expression], change: Callable[[Expression], Expression]
) -> Expression:
    """Apply ``change`` to the largest constant pieces, taking the constant terms or factors of a node together."""

    def rule(part: Expression) -> Expression | None:
        if not depends(part, *variables):
            return None if part.operator() is tuple else change(part)
        if is_sum(part):
            fixed = total(term for term in terms(part) if not depends(term, *variables))
            return change(fixed) + total(rebuild(term, rule) for term in terms(part) if depends(term, *variables))
        if part.operator() is not mul_vararg and head(part) != "exp":
            return None
        constant, varying = [], []
        for factor in factors(part):
            if not depends(factor, *variables):
                constant.append(factor)
            elif head(factor) == "exp":
                pieces = expanded_terms(factor.operands()[0], *variables)
                constant.append(exp(total(piece for piece in pieces if not depends(piece, *variables))))
                varying.append(exp(rebuild(total(piece for piece in pieces if depends(piece, *variables)), rule)))
            else:
                varying.append(rebuild(factor, rule))
        return change(product(constant)) * product(varying)

    return rebuild(expression, rule)


def simplify_constants(
    formula: Expression, constants: Sequence[Expression], variables: Sequence[Expression]
) -> Expression:
    """Return the family with other constants under the same names. The caller checks it again."""
    formula = rebuild(formula, tidy_if_rational)
    for constant in reversed(constants):
        if formula.has(constant):
            try:
                formula = _simplify_one(formula, constant, variables)
            except DEAD_ENDS:
                continue
    return rebuild(formula, tidy_if_rational)


def _simplify_one(formula: Expression, constant: Expression, variables: Sequence[Expression]) -> Expression:
    clusters: list[Expression] = []

    def note(cluster: Expression) -> Expression:
        if cluster.has(constant):
            clusters.append(cluster)
        return cluster

    _map_clusters(formula, variables, note)
    clusters = sorted(distinct(clusters), key=simplicity)
    if len(clusters) == 1:
        return _map_clusters(formula, variables, lambda cluster: constant if cluster.has(constant) else cluster)
    if all(cluster.is_symbol() for cluster in clusters):
        return formula
    radicals = [
        part
        for cluster in clusters
        for part in parts(cluster)
        if part.has(constant) and as_integer(as_power(part)[1]) is None
    ]
    new, best = dummy("n", formula), formula
    for candidate in distinct([*radicals[:1], *clusters[:3], I * constant]):
        values = None if candidate.is_symbol() or size(candidate) > 60 else root_candidates(candidate - new, constant)
        if values and len(values) == 1:
            old = {constant: values[0].subs({new: constant})}
            trial = _map_clusters(
                formula,
                variables,
                lambda cluster, old=old: tidy(substitute(cluster, old)) if cluster.has(constant) else cluster,  # type: ignore[misc]
            )
            best = min(best, trial, key=lambda form: (has_imaginary_unit(form), size(form)))
    return best


def is_member(solution: OdeSolution, family: OdeSolution, x: Expression) -> bool:
    """Return whether some obvious choice of the family's constants gives the solution. Equilibria are kept apart."""
    if (solution.value is None) != (family.value is None) or family.formula.has(x) != solution.formula.has(x):
        return False
    if family.conditions and str(solution.conditions) != str(family.conditions):
        return False
    if has_integral(solution.formula) or has_integral(family.formula) or size(family.formula) > 300:
        return same(solution.formula, family.formula)
    for values in _choices(solution, family, x):
        try:
            difference = substitute(family.formula, values) - solution.formula
            allowed = (not vanishes(substitute(entry, values)) for entry in family.nonzero)
            if not _is_refuted(difference) and all(allowed) and vanishes(difference):
                return True
        except DEAD_ENDS:
            continue
    return False


def _choices(solution: OdeSolution, family: OdeSolution, x: Expression) -> Iterator[dict[Expression, Expression]]:
    for kept in islice(permutations(family.constants, len(solution.constants)), 24):
        for sign in (1, -1) if kept else (1,):
            yield dict.fromkeys(family.constants, ZERO) | {
                old: sign * new for old, new in zip(kept, solution.constants)
            }
    algebraic = not any(head(part) for formula in (solution.formula, family.formula) for part in parts(formula))
    if len(family.constants) == 1 and solution.value is not None and algebraic and size(family.formula) < 40:
        (constant,), unknown = family.constants, dummy("n", family.formula, solution.formula)
        try:
            values = root_candidates(family.formula.subs({constant: unknown}) - solution.formula, unknown) or []
            fixed = [free_of(value, x) for value in values]
        except DEAD_ENDS:
            return
        yield from ({constant: value} for value in fixed if value is not None)


def _is_refuted(difference: Expression) -> bool:
    """Spare the exact test if a sample excludes zero."""
    try:
        return is_nonzero(Point().of_tree(from_symbolic(difference)))
    except InputError:
        return False
