"""The one-parameter group of a vector field, for generic values of its constants."""

from __future__ import annotations

from collections.abc import Iterator

from sage.functions.log import log
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.algebraic import root_candidates
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    ONE,
    ZERO,
    depends,
    dummy,
    has_integral,
    head,
    is_rational_in,
    rebuild,
    size,
    substitute,
    total,
    varying_terms,
)
from sage_symmetry.closed_forms.invariants import Field, along, closure, first_integrals, moving_part, tidy_terms
from sage_symmetry.closed_forms.odes.linear import constant_coefficient_basis
from sage_symmetry.closed_forms.odes.operators import derivatives
from sage_symmetry.closed_forms.quadrature import antiderivative
from sage_symmetry.closed_forms.simplify import coefficients_in, exponential, merge_powers, reduced, tidy, vanishes
from sage_symmetry.closed_forms.undetermined_coefficients import combine, null_space, relations

_MAX_SIZE = 150


def flow(field: Field, parameter: Expression) -> Field | None:
    """Return where each variable has gone after the time ``parameter``, or ``None``."""
    moving = moving_part(field)
    if any(has_integral(coefficient) for coefficient in moving.values()):
        return None
    # The parameter may be a number or a formula, or occur in the field.
    s = dummy("t", *field, *moving.values())
    moved: Field = {}
    try:
        for variable in sorted(moving, key=lambda v: len(closure(moving, v))):
            for method in (_flow_linear, _flow_projective, _flow_by_invariants):
                value = next((v for v in method(moving, moved, variable, s) if _starts_at(v, variable, s)), None)
                if value is not None:
                    moved[variable] = value
                    break
            else:
                return None
        if not all(vanishes(value.diff(s) - substitute(moving[v], moved)) for v, value in moved.items()):
            return None
        return {variable: substitute(moved.get(variable, variable), {s: parameter}) for variable in field}
    except DEAD_ENDS:
        return None


def _starts_at(value: Expression, variable: Expression, s: Expression) -> bool:
    try:
        return vanishes(rebuild(substitute(value, {s: ZERO}), _undo_inverse) - variable)
    except DEAD_ENDS:
        return False


def _undo_inverse(part: Expression) -> Expression | None:
    """Write ``arcsin(sin(a))`` as ``a``, which holds locally."""
    if head(part).startswith("arc") and head(part) == "arc" + head(part.operands()[0]):
        return part.operands()[0].operands()[0]
    return None


def _is_next(field: Field, moved: Field, variable: Expression) -> bool:
    return all(other is variable or other in moved for other in closure(field, variable))


def _from_zero(f: Expression, s: Expression) -> Expression | None:
    found = antiderivative(f, s, thorough=False)
    if found is None:
        return None

    def from_one(part: Expression) -> Expression | None:
        """Keep the argument of a logarithm positive for small times."""
        if head(part) != "log" or not part.has(s):
            return None
        start = substitute(part.operands()[0], {s: ZERO})
        return log(reduced(part.operands()[0] / start)) + log(start)

    found = varying_terms(rebuild(found, from_one), s)
    return found - substitute(found, {s: ZERO})


def _flow_linear(field: Field, moved: Field, variable: Expression, s: Expression) -> Iterator[Expression]:
    line = coefficients_in(field[variable], variable)
    if line is None or len(line) > 2 or not _is_next(field, moved, variable):
        return
    forcing, rate = (substitute(entry, moved) for entry in [*line, ZERO][:2])
    logarithm = _from_zero(rate, s)
    if logarithm is not None:
        growth = exponential(tidy_terms(logarithm))
        offset = _from_zero(forcing / growth, s)
        if offset is not None:
            yield min(
                merge_powers(variable * growth) + tidy(growth * offset), tidy(growth * (variable + offset)), key=size
            )


def _flow_projective(field: Field, moved: Field, variable: Expression, s: Expression) -> Iterator[Expression]:
    """Affine, projective and conformal fields act linearly on a few polynomials, weighted by a power of the volume."""
    block = closure(field, variable)
    if not all(is_rational_in(field[v], w) for v in block for w in block):
        return
    divergence = total(field[v].diff(v) for v in block)
    varying = depends(reduced(divergence), *block)
    for weight in (ONE / (len(block) + 1), ONE / len(block)) if varying else (ZERO,):
        shift = varying_terms(reduced(weight * divergence), *block)
        below = _evolve(field, shift, ONE, block, s)
        above = None if below is None else _evolve(field, shift, variable, block, s)
        if above is not None and below is not None:
            yield min(above / below, tidy(above / below), key=size)


def _evolve(
    field: Field, shift: Expression, f: Expression, block: list[Expression], s: Expression
) -> Expression | None:
    """Return ``exp(s*(X - shift))*f`` if the iterates of ``f`` span a small space."""
    iterates = [f]
    for _ in range(len(block) + 2):
        iterates.append(reduced(along(field, iterates[-1]) - shift * iterates[-1]))
        for polynomial in relations(iterates, block):
            basis = constant_coefficient_basis(polynomial, s)
            if basis is None:
                return None
            starts = [[substitute(d, {s: ZERO}) for d in derivatives(y, s, len(basis) - 1)] for y in basis]
            rows = [[reduced(entry) for entry in (*row, -iterate)] for row, iterate in zip(zip(*starts), iterates)]
            return combine([tidy(weight) for weight in null_space(rows, len(basis) + 1)[0]], basis)
    return None


def _flow_by_invariants(field: Field, moved: Field, variable: Expression, s: Expression) -> Iterator[Expression]:
    """The time function, or an invariant shared with the variables already moved, is solved for the new position."""
    if not _is_next(field, moved, variable):
        return
    block, new = closure(field, variable), dummy("n", s, *field, *field.values())
    ordered = {v: field[v] for v in block if v is not variable} | {variable: field[variable]}
    if len(block) == 1:
        time = antiderivative(1 / field[variable], variable, thorough=False)
        equations = [] if time is None else [time.subs({variable: new}) - time - s]
    else:
        invariants = [f for f in first_integrals(ordered, thorough=False) or [] if f.has(variable)]
        equations = [substitute(f, moved | {variable: new}) - f for f in invariants]
    for equation in equations:
        if size(equation) <= _MAX_SIZE:
            yield from map(tidy, root_candidates(equation, new) or [])
