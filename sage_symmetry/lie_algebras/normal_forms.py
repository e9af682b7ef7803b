"""
Normalising an element of a Lie algebra, one layer of a chain of ideals at a time.

The part of the element above the layer is settled. Its stabiliser, with rescaling of the element, acts on the
layer by affine vector fields. Each move follows the flow of one such field, and replaces a family of elements
by smaller families that meet all of its orbits. Leaving a coordinate free is always allowed, so the result
is complete whichever moves are found.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import Any

from sage.matrix.constructor import matrix

from sage_symmetry.lie_algebras.table import BracketTable
from sage_symmetry.lie_algebras.vectors import Span, Vector, combination, complexity, plus, times
from sage_symmetry.runtime.limits import checkpoint

# Beyond these the rest of a family stays free. They count work, not time, so results are reproducible.
MAX_STEPS = 4000
MAX_CONSTANTS = 5

# A field is a vector: (SOURCE, i, 0) is its coefficient of the i-th generator, (RATE, p, q) the coefficient of
# coordinate q in the velocity of coordinate p, and (DRIFT, ...) any motion that leaves the family.
SOURCE, RATE, DRIFT = range(3)
# The coordinate that is always 1, which makes affine forms linear.
UNIT = -1


@dataclass(frozen=True)
class AffineFamily:
    """
    The elements ``point + span(directions)``, modulo ``removable`` and the layers below ``layer``.

    ``point`` may hold free constants, restricted only by ``nonzero``. A direction is 1 at its key, where
    the point and the other directions are 0. The stabiliser can translate freely along ``removable``.
    """

    layer: int
    point: Vector
    directions: dict[int, Vector]
    removable: tuple[tuple[int, Vector], ...] = ()
    nonzero: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Move:
    """Families that together meet every orbit, wherever none of ``regular`` has a pole."""

    families: list[AffineFamily]
    regular: list[Any]


def _restrict(family: AffineFamily, form: Vector, value: Any = 0) -> AffineFamily:
    """Return the part of the family where an affine form has the given value."""
    pivot = _pivot(form)
    along = times(~form[pivot], family.directions[pivot])
    directions = {q: plus(u, -form.get(q, 0), along) for q, u in family.directions.items() if q != pivot}
    return replace(family, point=plus(family.point, value - form.get(UNIT, 0), along), directions=directions)


def _constrained(rows: list[Vector], columns: Iterable[Any]) -> tuple[list[Vector], list[Any]]:
    """
    Return a basis of the combinations of independent ``rows`` that vanish in ``columns``, and the pivots.

    Each pivot that is no number is an assumption or a case, so the simplest in the whole matrix is taken.
    """
    rows, wanted = list(rows), set(columns)
    pivots: list[Any] = []
    while True:
        checkpoint()
        choices = [
            (complexity(c), len(row), i, key) for i, row in enumerate(rows) for key, c in row.items() if key in wanted
        ]
        if not choices:
            return rows, pivots
        _, _, index, key = min(choices)
        chosen = rows.pop(index)
        pivots.append(chosen[key])
        rows = [plus(row, -row[key] / chosen[key], chosen) if key in row else row for row in rows]


def _pivot(form: Vector) -> int:
    return min((q for q in form if q != UNIT), key=lambda q: (complexity(form[q]), -q))


def _velocity(field: Vector, form: Vector) -> Vector:
    """Return the derivative of an affine form along a field."""
    result: Vector = {}
    for (kind, p, q), c in field.items():
        if kind == RATE and p in form:
            result = plus(result, form[p], {q: c})
    return result


def _linear(form: Vector) -> Vector:
    return {q: c for q, c in form.items() if q != UNIT}


class Descent:
    """The search for normal forms in a table whose basis is adapted to a chain of ideals."""

    def __init__(self, table: BracketTable, layers: list[tuple[range, bool]], basis: list[Vector]) -> None:
        #: The adapted basis in terms of the user's.
        self.basis = basis
        self.table = table
        self.scalars = table.scalars
        self.layers = layers
        self.one = table.one
        #: Polynomials in the parameters that the moves need to be nonzero.
        self.assumptions: set[Any] = set()
        #: The divisors met in finding stabilisers, which are no larger wherever these are nonzero.
        self.pivots: set[Any] = set()
        #: Whether some move depended on the values of free constants, or the search was cut short.
        self.has_cases = False
        self._lines = {index: self._classes(span) for index, (span, semisimple) in enumerate(layers) if semisimple}

    def run(self) -> list[Vector]:
        """Return vectors with free constants such that every nonzero element is conjugate to a multiple of one."""
        found, seen = [], set()
        pending = [AffineFamily(len(self.layers), {}, {})]
        while pending:
            checkpoint()
            family = pending.pop()
            if family.directions:
                key = repr(family)
                if key not in seen:
                    seen.add(key)
                    pending.extend(reversed(self._step(family, len(seen) > MAX_STEPS)))
            elif family.layer:
                pending.extend(reversed(self._enter(family)))
            elif family.point:
                found.append(family.point)
        return found

    def constants_in(self, entries: Any) -> list[Any]:
        """Return the free constants on which the entries depend."""
        fractions = map(self.scalars.field, entries)
        used = {v for c in fractions for part in (c.numerator(), c.denominator()) for v in part.variables()}
        return [v for v in self.scalars.spare if v in used]

    def _enter(self, family: AffineFamily) -> list[AffineFamily]:
        layer = family.layer - 1
        lines = self._lines.get(layer)
        choices = (
            [Span([line]).rows for line in lines] if lines else [{i: {i: self.one} for i in self.layers[layer][0]}]
        )
        return [AffineFamily(layer, family.point, directions, (), family.nonzero) for directions in choices]

    def _classes(self, span: range) -> list[Vector] | None:
        """Return one line of each conjugacy class of sl(2, R) or so(3), where the Killing form separates them."""
        if len(span) != 3:
            return None
        b = self.table.brackets
        zero = 0 * self.one
        form = [
            [
                self.scalars.number(sum(b[i][p].get(q, zero) * b[j][q].get(p, zero) for p in span for q in span))
                for j in span
            ]
            for i in span
        ]
        if any(c is None for row in form for c in row):
            return None
        minors = [self.scalars.sign(matrix(form)[:k, :k].det()) for k in (1, 2, 3)]
        if minors == [-1, 1, -1]:
            return [{span[0]: self.one}]
        lines: dict[int | None, Vector] = {}
        trials = sorted(
            product((1, -1, 2, -2, 3, -3, 4, -4, 0), repeat=3), key=lambda c: (-c.count(0), sum(map(abs, c)))
        )
        for c in trials[1:]:
            sign = self.scalars.sign(sum(form[i][j] * c[i] * c[j] for i in range(3) for j in range(3)))
            lines.setdefault(sign, {i: entry * self.one for i, entry in zip(span, c) if entry})
            if len(lines) == 3:
                return [lines[1], lines[-1], lines[0]]
        return None

    def _step(self, family: AffineFamily, exhausted: bool) -> list[AffineFamily]:
        if family.point and (exhausted or len(self.constants_in(family.point.values())) > MAX_CONSTANTS):
            self.has_cases = True
        else:
            for move in self._moves(family, self._fields(family)):
                checkpoint()
                families = self._with_cases(family, move)
                if families is not None:
                    return families
        return [self._freeze(family, {max(family.directions): self.one})]

    def _freeze(self, family: AffineFamily, form: Vector) -> AffineFamily:
        return _restrict(family, form, self.scalars.field(self.scalars.spare[_pivot(form)]))

    def _fields(self, family: AffineFamily) -> list[Vector]:
        """Return a basis of the generators that preserve the family; the last generator rescales the element."""
        n, lowest = self.table.dimension, self.layers[family.layer][0].start
        vectors = {UNIT: family.point, **family.directions, **dict(family.removable)}
        rows = []
        for i in range(lowest, n + 1):
            row: Vector = {(SOURCE, i, 0): self.one}
            for q, vector in vectors.items():
                image = combination(vector, self.table.brackets[i]) if i < n else vector
                image = {k: c for k, c in image.items() if k >= lowest}
                for p, direction in family.removable:
                    image = plus(image, -image.get(p, 0), direction)
                if q == UNIT or q in family.directions:
                    for p, direction in family.directions.items():
                        if p in image:
                            row[RATE, p, q] = image[p]
                            image = plus(image, -image[p], direction)
                row.update({(DRIFT, p, q): c for p, c in image.items()})
            rows.append(row)
        rows, pivots = _constrained(rows, [key for row in rows for key in row if key[0] == DRIFT])
        self.pivots.update(pivot for pivot in pivots if complexity(pivot))
        return [row for row in rows if any(key[0] == RATE for key in row)]

    def _moves(self, family: AffineFamily, fields: list[Vector]) -> Iterator[Move]:
        """Yield moves, beginning with those that lose none of the stabiliser."""
        yield from self._translations(family, fields)
        others = []
        for form in self._forms(family, fields):
            pivot = _pivot(form)
            velocities = [_velocity(field, form) for field in fields]
            scaled = [
                (field, velocity)
                for field, velocity in zip(fields, velocities)
                if not plus(_linear(velocity), -velocity.get(pivot, 0), form)
            ]
            if len(scaled) < len(fields):
                others.append((form, scaled))
                continue
            yield from self._scalings(family, form, scaled)
            yield Move([self._freeze(family, form)], [])
        yield from self._rotations(family, fields)
        yield from self._shears(family, fields)
        for form, scaled in others:
            yield from self._scalings(family, form, scaled)

    def _translations(self, family: AffineFamily, fields: list[Vector]) -> Iterator[Move]:
        shifts, _ = _constrained(
            fields, [key for field in fields for key in field if key[0] == RATE and key[2] != UNIT]
        )
        choices = [(times(~c, shift), key[1]) for shift in shifts for key, c in shift.items() if key[0] == RATE]
        choices.sort(key=lambda choice: (max(c.denominator().degree() for c in choice[0].values()), -choice[1]))
        for shift, p in choices:
            direction = combination({key[1]: c for key, c in shift.items() if key[0] == RATE}, family.directions)
            smaller = replace(_restrict(family, {p: self.one}), removable=(*family.removable, (p, direction)))
            yield Move([smaller], list(shift.values()))

    def _forms(self, family: AffineFamily, fields: list[Vector]) -> Iterator[Vector]:
        """Yield the coordinates, then the eigenforms of the fields with numerical entries; each is 1 at its pivot."""
        keys = sorted(family.directions, reverse=True)
        forms = [{q: self.one} for q in keys]
        yield from forms
        for field in fields:
            checkpoint()
            rows = [[self.scalars.number(field.get((RATE, p, q), 0)) for q in keys] for p in keys]
            if any(c is None for row in rows for c in row):
                continue
            linear = matrix(self.scalars.base, rows)
            for root in sorted(linear.charpoly().roots(multiplicities=False)):
                for eigenform in (linear - root).left_kernel().basis():
                    form = {q: c * self.one for q, c in zip(keys, eigenform) if c}
                    form = times(~form[_pivot(form)], form)
                    if form not in forms:
                        forms.append(form)
                        yield form

    def _scalings(self, family: AffineFamily, form: Vector, scaled: list[tuple[Vector, Vector]]) -> Iterator[Move]:
        """Normalise a form whose velocity along the given fields depends on nothing but the form."""
        growth, shift, pivot = (DRIFT, 0, 0), (DRIFT, 1, 0), _pivot(form)
        rows = [
            field | {key: velocity[q] for key, q in ((growth, pivot), (shift, UNIT)) if q in velocity}
            for field, velocity in scaled
        ]
        for row in _constrained(rows, [growth])[0]:
            if shift in row:
                yield Move([_restrict(family, form)], [c / row[shift] for c in row.values()])
        for row in sorted((row for row in rows if growth in row), key=lambda row: complexity(row[growth])):
            centre = -row.get(shift, 0) / row[growth]
            # While nothing is settled, the element may be negated.
            signs = (1, -1) if family.point else (1,)
            families = [self._on_ray(family, form, centre, sign) for sign in signs]
            yield Move([*families, _restrict(family, form, centre)], [c / row[growth] for c in row.values()])

    def _on_ray(self, family: AffineFamily, form: Vector, centre: Any, sign: int) -> AffineFamily:
        """Fix a form on one side of ``centre``, at the value that leaves the fewest of the user's basis elements."""
        start = combination(_restrict(family, form, centre).point, self.basis)
        along = combination(family.directions[_pivot(form)], self.basis)
        cancelling = (-start[k] / c for k, c in along.items() if k in start)
        offsets = [sign, *(k for k in cancelling if not complexity(k) and self.scalars.sign(k) == sign)]
        return _restrict(family, form, centre + min(offsets, key=lambda k: len(plus(start, k, along))))

    def _rotations(self, family: AffineFamily, fields: list[Vector]) -> Iterator[Move]:
        """Turn a point of a coordinate plane onto a line through the centre of a rotation or a spiral."""
        mixed = (plus(x, sign, y) for x, y in combinations(fields, 2) for sign in (1, -1))
        for group in (fields, mixed):
            for field in group:
                checkpoint()
                pairs = [(p, q) for kind, p, q in field if kind == RATE and p > q and (RATE, q, p) in field]
                for p, q in sorted(pairs, reverse=True):
                    if any(kind == RATE and i in (p, q) and j not in (p, q, UNIT) for kind, i, j in field):
                        continue
                    turn = times(~field[RATE, p, q], field)
                    a, b, e, c, d, f = (turn.get((RATE, i, j), 0) for i in (p, q) for j in (p, q, UNIT))
                    discriminant = (a - d) ** 2 + 4 * b * c
                    if self.scalars.sign(discriminant) == -1:
                        centre = (b * f - d * e) / (a * d - b * c)
                        yield Move([_restrict(family, {p: self.one}, centre)], [*turn.values(), ~discriminant])

    def _shears(self, family: AffineFamily, fields: list[Vector]) -> Iterator[Move]:
        """Remove a coordinate that moves at a constant velocity, unless that velocity is zero."""
        for p in sorted(family.directions, reverse=True):
            for field in fields:
                velocity = _velocity(field, {p: self.one})
                if not velocity or _velocity(field, velocity):
                    continue
                families = [_restrict(family, {p: self.one})]
                leading = velocity[_pivot(velocity) if _linear(velocity) else UNIT]
                if _linear(velocity):
                    families.append(_restrict(family, times(~leading, velocity)))
                yield Move(families, [c / leading for c in field.values()])

    def _with_cases(self, family: AffineFamily, move: Move) -> list[AffineFamily] | None:
        """Return the result of a move and the special cases where it fails, or ``None`` if those are out of reach."""
        denominators = {c.denominator() for c in move.regular if not c.denominator().is_constant()}
        factors = sorted({f * ~f.lc() for denominator in denominators for f, _ in denominator.factor()})
        nonzero, special, assumptions = family.nonzero, [], set()
        for factor in factors:
            if not self.constants_in([factor]):
                assumptions.add(factor)
                continue
            self.has_cases = True
            if any(factor.divides(known) for known in nonzero):
                continue
            zeros = self._zeros(factor)
            if zeros is None:
                return None
            for variable, value in zeros:
                assumptions.add(factor.coefficient({variable: factor.degree(variable)}))
                # Only the factor's own zeros need cover, so earlier cases may be left out.
                special.extend(self._substitute(replace(family, nonzero=nonzero), variable, value))
            nonzero = (*nonzero, factor)
        self.assumptions |= assumptions
        return [replace(result, nonzero=nonzero) for result in move.families] + special

    def _zeros(self, factor: Any) -> list[tuple[Any, Any]] | None:
        """Return substitutions for free constants that cover the real zeros of an irreducible polynomial."""
        field, variables = self.scalars.field, self.constants_in([factor])
        for v in variables:
            slope = factor.coefficient({v: 1})
            if factor.degree(v) == 1 and not self.constants_in([slope]):
                return [(v, field(-factor.coefficient({v: 0})) / slope)]
        if self.scalars.has_no_real_zero(factor):
            return []
        if not self.scalars.sign(factor):
            return None
        for v in variables:
            # A zero of a semidefinite polynomial is a critical point.
            leading = factor.coefficient({v: 2})
            if factor.degree(v) == 2 and not self.constants_in([leading]):
                value = field(-factor.coefficient({v: 1})) / (2 * leading)
                return [] if self.scalars.number(factor.coefficient({v: 0}) - leading * value**2) else [(v, value)]
        return None

    def _substitute(self, family: AffineFamily, variable: Any, value: Any) -> list[AffineFamily]:
        field = self.scalars.field
        arguments = [value if v == variable else field(v) for v in self.scalars.ring.gens()]

        def at(polynomial: Any) -> Any:
            return field(polynomial(*arguments) if polynomial.degree(variable) > 0 else polynomial)

        def image(vector: Vector) -> Vector:
            return {k: entry for k, c in vector.items() if (entry := at(c.numerator()) / at(c.denominator()))}

        nonzero = [at(known).numerator() for known in family.nonzero]
        if not all(nonzero):
            return []
        nonzero = [known for known in nonzero if not known.is_constant()]
        for known in nonzero:
            # This may be a denominator of the family, which now depends on the parameters alone.
            self.assumptions.update(f for f, _ in known.factor() if not self.constants_in([f]))
        directions = {q: image(u) for q, u in family.directions.items()}
        removable = tuple((p, image(u)) for p, u in family.removable)
        return [AffineFamily(family.layer, image(family.point), directions, removable, tuple(nonzero))]
