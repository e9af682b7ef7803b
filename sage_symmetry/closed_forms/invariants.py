"""The invariants of a vector field, for generic values of its constants, by the method of characteristics."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement

from sage.functions.log import log
from sage.functions.trig import arctan, cos, sin
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.algebraic import polynomial_roots, root_candidates
from sage_symmetry.closed_forms.expressions import (
    DEAD_ENDS,
    HALF,
    ONE,
    ZERO,
    as_power,
    depends,
    distinct,
    dummy,
    expanded_terms,
    factors,
    has_integral,
    head,
    is_rational_in,
    is_sum,
    looks_negative,
    parts,
    product,
    real_and_imaginary,
    rebuild,
    same,
    simplicity,
    size,
    split_constant,
    substitute,
    terms,
    total,
)
from sage_symmetry.closed_forms.odes import solve_ode
from sage_symmetry.closed_forms.odes.first_order import separate
from sage_symmetry.closed_forms.quadrature import antiderivative
from sage_symmetry.closed_forms.simplify import (
    coefficients_in,
    exponential,
    free_of,
    irreducible_factors,
    is_nonzero,
    merge_powers,
    polynomial_in,
    reduced,
    tidy,
    vanishes,
    without_constant_factor,
)
from sage_symmetry.closed_forms.undetermined_coefficients import combine, determinant, match, null_space, relations
from sage_symmetry.runtime.limits import checkpoint

Field = dict[Expression, Expression]


def along(field: Field, f: Expression) -> Expression:
    return total(coefficient * f.diff(variable) for variable, coefficient in field.items())


def moving_part(field: Field) -> Field:
    return {variable: SR(coefficient) for variable, coefficient in field.items() if not vanishes(SR(coefficient))}


def closure(field: Field, variable: Expression) -> list[Expression]:
    """Return the variables on which the motion of this one depends, itself included, in the field's order."""
    reached = [variable]
    for known in reached:
        reached += [other for other in field if field[known].has(other) and not any(same(other, v) for v in reached)]
    return [other for other in field if any(same(other, v) for v in reached)]


def first_integrals(field: Field, thorough: bool = True, leading: int = -1) -> list[Expression] | None:
    """
    Return functionally independent invariants, one fewer than the variables, or ``None``.

    They come in the order of the variables that they replace, and are linear in the later variables where the field
    allows it. For the zero field all variables are returned. The variables before the position ``leading`` are
    preferred as parameters along the characteristics.
    """
    moving = moving_part(field)
    if any(has_integral(coefficient) for coefficient in moving.values()):
        return None
    if len(moving) <= 1:
        return [variable for variable in field if variable not in moving]
    for found in _candidates(moving, list(field), thorough, leading):
        if all(vanishes(along(moving, invariant)) for invariant in found.values()):
            return [found.get(variable, variable) for variable in field if variable in found or variable not in moving]
    return None


def _candidates(field: Field, variables: list[Expression], thorough: bool, leading: int) -> Iterator[Field]:
    """Yield invariants by the variable that each replaces. Cheap and readable routes come first."""
    early = [variable for variable in field if any(variable is other for other in variables[:leading])]
    # The best parameter along the characteristics moves by itself; of several, time usually comes last.
    early.sort(key=lambda v: (len(closure(field, v)), -_position(v, variables)))
    late = [variable for variable in field if any(variable is other for other in variables[leading:])]

    def walks(pivots: list[Expression], nonlinear: bool, backends: bool = False) -> list[Callable[[], Field | None]]:
        return [_Walk(field, pivot, nonlinear, backends).invariants for pivot in pivots]

    routes: list[Callable[[], Field | None]] = [
        *walks(early, False),
        partial(_by_eigenfunctions, field),
        *walks(early + late, True),
    ]
    routes += [partial(_by_guessing, field), *walks(early + late if thorough else [], True, True)]
    for route in routes:
        try:
            found = route()
        except DEAD_ENDS:
            continue
        if found is not None:
            yield found


def _position(variable: Expression, variables: Sequence[Expression]) -> int:
    return next(index for index, other in enumerate(variables) if same(variable, other))


class _Walk:
    """Integrates the characteristic equations one at a time, with one of the variables as parameter."""

    def __init__(self, field: Field, pivot: Expression, nonlinear: bool, thorough: bool) -> None:
        self.field = field
        self.pivot = pivot
        self.nonlinear = nonlinear
        self.thorough = thorough
        self.found: Field = {}
        # Solved variables in terms of the pivot and of constants, and the invariants that the constants stand for.
        self.curves: Field = {}
        self.meanings: Field = {}
        self.curved = False

    def _constant(self) -> Expression:
        return dummy("c", *self.field, *self.field.values(), *self.meanings)

    def invariants(self) -> Field | None:
        pending = [variable for variable in self.field if variable is not self.pivot]
        while pending:
            for variable in pending:
                checkpoint()
                others = [other for other in pending if other is not variable]
                slope = reduced(self.field[variable] / self.field[self.pivot])
                if not depends(slope, *others) and self._step(variable, slope):
                    pending = others
                    break
            else:
                return None
        return self.found

    def _step(self, variable: Expression, slope: Expression) -> bool:
        line = coefficients_in(slope, variable)
        if line is not None and len(line) <= 2:
            return self._linear_step(variable, *[*line, ZERO, ZERO][:2])
        return self.nonlinear and self._nonlinear_step(variable, slope)

    def _on_curves(self, f: Expression) -> Expression | None:
        return free_of(substitute(f, self.curves), *self.found)

    def _primitive(self, f: Expression) -> Expression | None:
        """Return a function of the solved variables whose derivative along the characteristics is ``f``."""
        order = list(self.field)
        for variable in (v for v in self.found if _position(v, order) > _position(self.pivot, order)):
            direct = free_of(f * self.field[self.pivot] / self.field[variable], *order)
            if direct is not None:
                return direct * variable
        if not depends(f, *order):
            return f * self.pivot
        found = self._guess(f) if self.curved and depends(f, *self.found) else None
        if found is not None:
            return found
        restricted = self._on_curves(f)
        found = None if restricted is None else antiderivative(restricted, self.pivot, self.thorough)
        if found is None:
            return None
        # Terms that are invariants themselves only lengthen the answer.
        found = total(term for term in terms(found) if term.has(self.pivot))
        return tidy_terms(substitute(found, self.meanings)) if depends(found, *self.meanings) else found

    def _guess(self, f: Expression) -> Expression | None:
        """Try polynomials and logarithms, which avoids the radicals in explicit characteristics."""
        variables = [self.pivot, *self.found]
        bases = [base for invariant in self.found.values() for base, _ in irreducible_factors(invariant)]
        curves = distinct(base for base in [*variables, *bases] if depends(base, *variables) and not head(base))
        candidates = _monomials(variables, 2) + [log(curve) for curve in curves]
        images = [along(self.field, candidate) for candidate in candidates]
        return match(candidates, images, f * self.field[self.pivot], *self.field)

    def _linear_step(self, variable: Expression, forcing: Expression, rate: Expression) -> bool:
        logarithm = self._primitive(rate)
        if logarithm is None:
            return False
        decay = without_constant_factor(exponential(-logarithm), *self.field)
        offset = self._primitive(forcing * decay)
        if offset is None:
            return False
        invariant = variable * decay - offset
        if not offset.is_trivial_zero() and depends(decay, *self.field):
            invariant = min(invariant, (variable - tidy(offset / decay)) * decay, key=size)
        constant = self._constant()
        curve = self._on_curves((constant + offset) / decay)
        self._record(variable, invariant, constant, curve)
        self.found[variable] = _scaled(invariant, list(self.field))
        return True

    def _record(
        self, variable: Expression, invariant: Expression, constant: Expression, curve: Expression | None
    ) -> None:
        self.found[variable] = self.meanings[constant] = invariant
        if curve is not None:
            self.curves[variable] = curve

    def _nonlinear_step(self, variable: Expression, slope: Expression) -> bool:
        restricted = self._on_curves(slope)
        if restricted is None:
            return False
        constant, jet = self._constant(), dummy("j", restricted, *self.field)
        level = _separated(restricted, self.pivot, variable, self.thorough)
        levels = [] if level is None else [level]
        if level is None:
            for solution in solve_ode(jet - restricted, self.pivot, [variable, jet], lambda: constant, self.thorough):
                if solution.is_general and not has_integral(solution.formula):
                    relation = solution.formula if solution.value is None else variable - solution.value
                    levels += root_candidates(relation, constant) or []
        for level in sorted((_simplest(level, [self.pivot, variable]) for level in levels), key=simplicity):
            if is_nonzero(level.diff(variable)) and vanishes(
                level.diff(self.pivot) + restricted * level.diff(variable)
            ):
                curves = root_candidates(level - constant, variable)
                invariant = tidy(substitute(level, self.meanings))
                self._record(variable, invariant, constant, min(curves, key=simplicity) if curves else None)
                self.curved = True
                return True
        return False


def _separated(slope: Expression, x: Expression, y: Expression, thorough: bool) -> Expression | None:
    split = separate(slope, x, y)
    if split is None:
        return None
    first, second = antiderivative(1 / split[1], y, thorough), antiderivative(split[0], x, thorough)
    return None if first is None or second is None else first - second


def _monomials(variables: Sequence[Expression], degree: int) -> list[Expression]:
    return [product(chosen) for n in range(1, degree + 1) for chosen in combinations_with_replacement(variables, n)]


def tidy_terms(expression: Expression) -> Expression:
    """Tidy the arguments of functions, then the terms apart or together, but never mix logarithms with the rest."""

    def rule(part: Expression) -> Expression | None:
        return part.operator()(tidy(part.operands()[0])) if head(part) in ("log", "arctan", "arcsin") else None

    expression = rebuild(expression, rule)
    calls = distinct(part for part in parts(expression) if head(part) in ("log", "arctan", "arcsin"))
    pieces = expanded_terms(expression, *calls) if calls else [expression]
    result = tidy(total(piece for piece in pieces if not depends(piece, *calls)))
    for call in calls:
        own = [piece for piece in pieces if piece.has(call)]
        pieces = [piece for piece in pieces if not piece.has(call)]
        result += tidy(total(piece / call for piece in own)) * call
    return result


def _scaled(invariant: Expression, variables: list[Expression]) -> Expression:
    """Write ``t - x/c`` as ``x - c*t``."""
    if not is_sum(invariant) or not all(is_rational_in(invariant, variable) for variable in variables):
        return invariant
    weights = [split_constant(term, *variables)[0] for term in sorted(terms(invariant), key=simplicity)]
    return min([invariant, *(total(term / weight for term in terms(invariant)) for weight in weights)], key=size)


def _simplest(level: Expression, variables: list[Expression]) -> Expression:
    """Return a short function of an invariant."""
    level = total(term for term in terms(level) if depends(term, *variables))
    forms = [level]
    pieces = [split_constant(term, *variables) for term in expanded_terms(level, *variables)]
    if all(head(body) == "log" for _, body in pieces):
        forms = [exponential(level / weight) for weight, _ in pieces]
    forms = [without_constant_factor(form, *variables) for form in forms]
    for form in list(forms):
        exponents = [power for _, power in map(as_power, factors(form)) if not depends(power, *variables)]
        forms += [
            merge_powers(product(base ** (power / unit) for base, power in map(as_power, factors(form))))
            for unit in exponents
        ]
    return min(forms, key=lambda form: (not all(is_rational_in(form, v) for v in variables), simplicity(form)))


def _by_eigenfunctions(field: Field) -> Field | None:
    """Decouple the variables that move by an affine field, with polar coordinates for complex eigenvalues."""
    affine = [v for v in field if not any(depends(field[v].diff(other), *field) for other in field)]
    closures = {v: set(closure(field, v)) for v in affine}
    closed = [v for v in affine if closures[v] <= set(affine)]
    coupled = [v for v in closed if any(w is not v and v in closures[w] for w in closures[v])]
    block = [v for v in field if any(v in closures[w] for w in coupled)]
    if not block:
        return None
    polynomials = _simple_invariants(
        field, block, [*block, total(v**2 for v in block), *_monomials(block, 2)[len(block) :]]
    )
    if polynomials is not None and len(block) == len(field):
        return dict(zip(block, polynomials))
    coordinates = _eigencoordinates(field, block)
    if coordinates is None:
        return None
    forms, values, cartesian, symbols = coordinates
    rows = [
        [form.diff(v) for v in block] + [form.subs(dict.fromkeys(block, ZERO)) - new]
        for form, new in zip(forms, cartesian)
    ]
    inverse = dict(zip(block, null_space([[reduced(entry) for entry in row] for row in rows], len(block) + 1)[0]))
    rest = [v for v in field if not any(same(v, b) for b in block)]
    new_field = {s: reduced(substitute(reduced(along(field, value)), inverse)) for s, value in zip(symbols, values)}
    new_field |= {v: reduced(substitute(field[v], inverse)) for v in rest}
    moving = moving_part(new_field)
    for pivot in (s for s in symbols if s in moving):
        found = _Walk(moving, pivot, True, False).invariants()
        if found is not None:
            back = dict(zip(symbols, values))
            inner = [tidy(substitute(found.get(s, s), back)) for s in symbols if s is not pivot]
            inner = polynomials or [_simplest(invariant, block) for invariant in inner]
            return dict(zip(block, inner)) | {v: tidy_terms(substitute(found[v], back)) for v in rest}
    return None


def _eigencoordinates(field: Field, block: list[Expression]) -> tuple[list[Expression], ...] | None:
    """Return affine forms, the new coordinates in the old ones, the forms in the new ones, and the new symbols."""
    r = dummy("r", *field, *field.values())
    rows = [[field[v].diff(w) - (r if v is w else 0) for w in block] for v in block]
    roots, complete = polynomial_roots(polynomial_in(determinant(rows), r) or [], cubics=False)
    if not complete:
        return None
    forms: list[Expression] = []
    values: list[Expression] = []
    cartesian: list[Expression] = []
    symbols: list[Expression] = []
    for _ in block:
        symbols.append(dummy("e", *field, *field.values(), *symbols))
    while roots:
        value, multiplicity = roots.pop(0)
        space = _root_space(field, block, value, multiplicity)
        real, imaginary = real_and_imaginary(value)
        partners = [i for i, (other, _) in enumerate(roots) if vanishes(other + value - 2 * real)]
        if partners and not imaginary.is_trivial_zero():
            del roots[partners[0]]
            for form in space:
                q, p = sorted((-f if looks_negative(f) else f for f in real_and_imaginary(form)), key=simplicity)
                angle, square = symbols[len(forms) : len(forms) + 2]
                forms += [p, q]
                values += [arctan(tidy(p / q)), p**2 + q**2]
                cartesian += [square**HALF * sin(angle), square**HALF * cos(angle)]
        else:
            cartesian += symbols[len(forms) : len(forms) + len(space)]
            forms += space
            values += space
    return (forms, values, cartesian, symbols) if len(forms) == len(block) else None


def _root_space(field: Field, block: list[Expression], value: Expression, multiplicity: int) -> list[Expression]:
    """Return generalised eigenfunctions, each moving by itself and the earlier ones."""
    basis = [ONE, *block]
    images, space = basis, [ONE]
    for _ in range(multiplicity + 1):
        images = [reduced(along(field, image) - value * image) for image in images]
        for vector in relations(images, block):
            form = combine(vector, basis)
            if not relations([*space, form], block):
                space.append(form)
    return space[1:]


def _by_guessing(field: Field) -> Field | None:
    """Combine monomials and the logarithms of the variables, as for the rigid body or Lotka and Volterra's system."""
    block = list(field)
    candidates = _monomials(block, 3 if len(block) <= 4 else 2) + [log(variable) for variable in block]
    found = _simple_invariants(field, block, candidates)
    return None if found is None else dict(zip(block, (_simplest(invariant, block) for invariant in found)))


def _simple_invariants(field: Field, block: list[Expression], monomials: list[Expression]) -> list[Expression] | None:
    """Return all invariants of the block, if enough combinations of the monomials are invariant."""
    chosen: list[Expression] = []
    for vector in relations([along(field, monomial) for monomial in monomials], block):
        if vanishes(combine(vector, monomials)):
            continue
        candidate = without_constant_factor(combine(vector, monomials), *block)
        gradients = [[reduced(f.diff(v)) for f in [*chosen, candidate]] for v in block]
        if not null_space(gradients, len(chosen) + 1):
            chosen.append(candidate)
    return chosen if len(chosen) == len(block) - 1 else None
