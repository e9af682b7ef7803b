"""
Absolute values, roots and logarithms, whose values in a space depend on the signs of real quantities.

A space splits a radicand into irreducible bases and takes these as positive. Equations are read on one region, which
:func:`evaluate_on_region` chooses and records. A check visits all :func:`regions`, and has principal values on each.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from sage.rings.rational_field import QQ

from sage_symmetry.errors import UndecidedError
from sage_symmetry.formulas import tree as node
from sage_symmetry.formulas.operations import children, walk
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.balls import Ball, function_value, is_finite, is_nonzero, real_sign
from sage_symmetry.kernel.definitions import definition
from sage_symmetry.kernel.evaluation import Evaluator
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.functions import apply_function
from sage_symmetry.kernel.inequalities import definite_sign, is_complex, is_numerical, is_proven_empty, witness
from sage_symmetry.kernel.polynomials import Poly, factors, partial, primitive
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution

MAX_REGIONS = 256
_REAL_SEARCHES = 3


def is_branching(tree: node.Tree) -> bool:
    """Whether the outermost operation is ``abs`` or has several branches."""
    if isinstance(tree, node.Power):
        is_whole = isinstance(tree.exponent, node.Number) and tree.exponent.value.denominator == 1
        return not is_whole and not _is_positive_number(tree.base)
    if isinstance(tree, node.Call) and (tree.name in ("abs", "log") or tree.name.startswith("arc")):
        return not all(map(_is_positive_number, tree.arguments))
    return False


def _is_positive_number(tree: node.Tree) -> bool:
    return isinstance(tree, node.Number) and tree.value > 0 or tree == node.Constant("pi")


def branching_parts(trees: Iterable[node.Tree]) -> list[node.Tree]:
    """Return the largest subtrees that are branching."""
    found: list[node.Tree] = []
    for tree in trees:
        found += [tree] if is_branching(tree) else branching_parts(children(tree))
    return found


def _is_even_power(tree: node.Tree) -> bool:
    return isinstance(tree, node.Power) and isinstance(tree.exponent, node.Number) and tree.exponent.value % 2 == 0


def has_modulus(equations: Iterable[node.Tree], candidates: Iterable[node.Tree]) -> bool:
    """Whether ``abs`` occurs, or a root or logarithm of a square, or in the equations of a sum of squares."""
    for trees, with_sums in ((equations, True), (candidates, False)):
        for part in filter(is_branching, (part for tree in trees for part in walk(tree))):
            inner = children(part)[0]
            terms = inner.terms if with_sums and isinstance(inner, node.Sum) else (inner,)
            if isinstance(part, node.Call) and part.name == "abs" or all(map(_is_even_power, terms)):
                return True
    return False


def _shows_sign(count: int, exponent: Any) -> bool:
    """Whether the power of ``base^count`` is written differently for a negative base."""
    return exponent is None or (count * exponent / 2).denominator() != 1 or count % 2 == 1


def _modulus_squared(space: Space, z: Rational) -> Rational:
    unit = elementary.imaginary_unit(space)
    conjugate = Substitution(space, space, rule=lambda slot: -unit if space.value(slot) == unit else None)
    square = space.normal(z * conjugate(z))
    real, imaginary = elementary.real_and_imaginary(space, square)
    return square if imaginary else real


class _OnOneRegion(Evaluator):
    """Keeps the signs that a space would choose if they are compatible, and records those that matter."""

    def _taken_positive(self, value: Rational) -> Rational:
        """Return the value or its negative, whichever is positive on the region, which may shrink for that."""
        space = self.space
        known = [*space.taken_positive, *(Rational(p) for p in space.bases if not is_complex(space, Rational(p)))]
        sign = definite_sign(space, value)
        if sign is not None:
            return value * sign
        for other in space.taken_positive:
            if (ratio := space.normal(value / other).number()) is not None:
                return value * ratio.sign()
        if known and witness(space, [*known, value]) is None and witness(space, [*known, -value]) is not None:
            value = -value
        space.taken_positive.append(value)
        return value

    def _orient(self, radicand: Rational, exponent: Any) -> None:
        space = self.space
        radicand = space.normal(radicand)
        if not radicand or is_complex(space, radicand):
            return
        known = list(space.bases)
        bases = elementary.split_radicand(space, radicand)
        fresh, space.bases[:] = space.bases[len(known) :], known
        odd = [Rational(p) for p, count in bases if count % 2 and definite_sign(space, Rational(p)) is None]
        # With one odd base, or two that cannot both be negative, the region is where the root is real.
        is_forced = len(odd) < 2 or len(odd) == 2 and is_proven_empty(space, [-value for value in odd])
        for base, count in bases:
            value = Rational(base)
            if _shows_sign(count, exponent) and not (count % 2 and is_forced):
                value = self._taken_positive(value)
            if base in fresh:
                space.bases.append(value.num)

    def _orient_inverse_angles(self, angle: Rational) -> None:
        """The sine and cosine of an odd multiple of ``arctan`` or ``arcsin`` hold a root."""
        for slot in angle.slots():
            atom = self.space.atoms[slot]
            if atom.kind == Kind.FUNCTION and atom.name in ("arctan", "arcsin"):
                multiple = Rational.of(partial(angle.num, slot), angle.den).number()
                if multiple is not None and multiple.denominator() == 1 and multiple.numerator() % 2:
                    square = atom.arguments[0] ** 2
                    self._orient(1 + square if atom.name == "arctan" else 1 - square, QQ((1, 2)))

    def power(self, base: Rational, exponent: Rational) -> Rational:
        number = self.space.normal(exponent).number()
        if number is None or number.denominator() != 1:
            self._orient(base, number)
        return super().power(base, exponent)

    def call(self, tree: node.Call) -> Rational:
        space = self.space
        if tree.name.startswith("arc") and tree.name != "arccosh" and (basic := definition(tree)) is not None:
            return self.value(basic)
        return super().call(tree) if tree.name != "abs" else self._absolute(space.normal(self.value(tree.arguments[0])))

    def _absolute(self, z: Rational) -> Rational:
        if is_complex(self.space, z):
            return self.power(_modulus_squared(self.space, z), self.space.number(QQ((1, 2))))
        return self._taken_positive(z) if z else z

    def apply(self, name: str, arguments: tuple[Rational, ...]) -> Rational:
        space, z = self.space, self.space.normal(arguments[0])
        if name == "log":
            self._orient(z, None)
        elif name == "arccosh":
            self._orient(z**2 - 1, QQ((1, 2)))
        elif name.startswith("bessel") and z.number() is not None and z.number().denominator() == 2:
            self._orient(arguments[1], QQ((1, 2)))
        elif name in ("sin", "cos", "sec", "csc"):
            self._orient_inverse_angles(z)
        result = super().apply(name, arguments)
        if name in ("arctan", "arcsin") and not is_complex(space, z) and not _is_slot_of(space, result, name, z):
            # The function was written by another angle, which is its value between -pi/2 and pi/2 only.
            for bound in (elementary.pi(space) / 2 - result, elementary.pi(space) / 2 + result):
                if definite_sign(space, bound) is None and bound not in space.taken_positive:
                    space.taken_positive.append(bound)
        return result


def _is_slot_of(space: Space, result: Rational, name: str, z: Rational) -> bool:
    """Whether the result is just the odd function of that name at ``z``."""
    found = ((space.find(name, (z * sign,)), sign) for sign in (1, -1))
    return not z or any(slot is not None and result == space.value(slot) * sign for slot, sign in found)


def evaluate_on_region(space: Space, tree: node.Tree) -> Rational:
    """Return the value of a formula, and add to ``space.taken_positive`` whatever it needs to be positive."""
    return _OnOneRegion(space).evaluate(tree)


def assumed_signs(trees: Iterable[node.Tree], scope: node.Scope) -> list[node.Tree]:
    """Return what a space takes as positive in order to write the formulas without ``abs``."""
    parts = [part for part in branching_parts(trees) if has_modulus((), [part])]
    if not parts:
        return []
    space = Space(scope.independent, scope.unknowns)
    for part in parts:
        evaluate_on_region(space, part)
    return [to_tree(space, value) for value in space.taken_positive]


class SignRegion:
    """
    A sign for each real quantity that is asked about: that at the ``point``, or without one the next of ``forced``,
    and after those the one at ``guide``.

    - ``walls`` are the quantities times their signs, so that the region is where all are positive;
    - ``folds`` are the signs of those constants for which both signs give real values, as inside ``abs``;
    - ``radicands`` are the real arguments of roots and logarithms, and ``imaginary`` counts the negative ones;
    - ``has_open_branches`` tells that signs do not settle every branch, as for complex radicands.
    """

    def __init__(self, point: Point | None = None, forced: Sequence[int] = (), guide: Point | None = None) -> None:
        self.point, self.forced, self.guide = point, forced, guide
        self.signs: dict[node.Tree, int] = {}
        self.walls: list[Rational] = []
        self.folds: dict[node.Tree, int] = {}
        self.radicands: list[Rational] = []
        self.imaginary = 0
        self.has_open_branches = False

    def sign(self, space: Space, p: Poly, folds: bool = False) -> int:
        """Return the sign of a real polynomial."""
        if (sign := definite_sign(space, Rational(p))) is not None:
            return sign
        scale = int(p.lc().sign())
        value = Rational(primitive(p) * scale)
        key, opposite = to_tree(space, value), to_tree(space, -value)
        if opposite in self.signs:
            key, value, scale = opposite, -value, -scale
        if key not in self.signs:
            self.signs[key] = self._chosen(space, value)
            self.walls.append(value * self.signs[key])
        if folds and space.is_constant(value):
            self.folds[key] = self.signs[key]
        return self.signs[key] * scale

    def _chosen(self, space: Space, value: Rational) -> int:
        if self.point is None:
            if len(self.signs) < len(self.forced):
                return self.forced[len(self.signs)]
            return (self.guide and real_sign(self.guide.of_value(space, value))) or 1
        sign = real_sign(self.point.of_value(space, value))
        if sign is None:
            raise UndecidedError("the sign of a quantity inside abs, a root or a logarithm could not be found")
        return sign


class PrincipalValues(Evaluator):
    """Evaluates on a region. If that has a point, each result is compared with the principal value there."""

    def __init__(self, space: Space, region: SignRegion, unknowns: Substitution | None = None) -> None:
        super().__init__(space)
        self.region, self.unknowns = region, unknowns

    def value(self, tree: node.Tree) -> Rational:
        if isinstance(tree, node.Name | node.Jet) and self.unknowns and tree.name in self.unknowns.values:
            return self.unknowns.of_jet(tree.name, tree.variables if isinstance(tree, node.Jet) else ())
        return super().value(tree)

    def _orient(self, radicand: Rational, exponent: Any) -> None:
        """Make the new real bases of a radicand positive, and note whether it is negative itself."""
        space, region = self.space, self.region
        known = len(space.bases)
        bases = elementary.split_radicand(space, radicand)
        rest, sign = radicand, 1
        for base, count in bases:
            rest /= Rational(base) ** count
            if is_complex(space, Rational(base)):
                self._note_complex(Rational(base))
                sign = 0
            elif _shows_sign(count, exponent):
                own = region.sign(space, base, folds=count % 2 == 0)
                sign *= own ** abs(count)
                if own < 0 and base in space.bases[known:]:
                    space.bases[space.bases.index(base, known)] = -base
                elif own < 0:
                    region.has_open_branches = True
            elif base in space.bases[known:]:
                space.bases.remove(base)
        if sign:
            region.radicands.append(radicand)
            region.imaginary += sign * space.normal(rest).number() < 0

    def _note_complex(self, base: Rational) -> None:
        space = self.space
        if is_numerical(space, base):
            return
        self.region.has_open_branches = True
        for part in elementary.real_and_imaginary(space, base):
            if part and not is_complex(space, part):
                self.region.sign(space, part.num)

    def _ball(self, value: Rational) -> Ball:
        assert self.region.point is not None
        return self.region.point.of_value(self.space, value)

    def _confirmed(self, candidates: Iterable[Rational], true: Ball) -> Rational:
        """Return the one among the branches of a function that has the principal value."""
        for candidate in candidates:
            ball = self._ball(candidate)
            if is_finite(ball - true) and ball.overlaps(true) and (ball - true).above_abs() * 10**9 <= true.above_abs():
                return candidate
            if not candidate and true.contains_zero():
                return candidate
        raise UndecidedError("the branch of a root, a logarithm or an inverse function could not be found")

    def _shifted(self, value: Rational, period: Callable[[], Rational], size: Ball, true: Ball) -> Rational:
        count = _nearest((true - self._ball(value)) / size)
        return value + period() * count if count else value

    def _full_turn(self) -> Rational:
        return 2 * elementary.pi(self.space) * elementary.imaginary_unit(self.space)

    def _logarithm(self, z: Rational) -> Rational:
        if not z:
            raise ZeroDivisionError
        self._orient(z, None)
        result = elementary.log(self.space, z)
        if self.region.point is None:
            return result
        true, field = self._ball(z).log(), self.region.point.field
        return self._confirmed([self._shifted(result, self._full_turn, field(0, 2) * field.pi(), true)], true)

    def power(self, base: Rational, exponent: Rational) -> Rational:
        space = self.space
        base, number = space.normal(base), space.normal(exponent).number()
        if number is None:
            return elementary.exp(space, exponent * self._logarithm(base))
        if number.denominator() == 1 or not base:
            return super().power(base, exponent)
        self._orient(base, number)
        result = super().power(base, exponent)
        if self.region.point is None:
            return result
        field, index = self.region.point.field, number.denominator()
        true = self._ball(base) ** field(number)
        ratio = true / self._ball(result)
        if real_sign(ratio) == -1:
            result = -result
        elif count := _nearest(ratio.log() * index / (field(0, 2) * field.pi())):
            result = space.normal(result * elementary.exp(space, self._full_turn() * QQ((count, index))))
        return self._confirmed([result], true)

    def call(self, tree: node.Call) -> Rational:
        basic = definition(tree) if tree.name.startswith("arc") else None
        return super().call(tree) if basic is None else self.value(basic)

    def apply(self, name: str, arguments: tuple[Rational, ...]) -> Rational:
        arguments = tuple(map(self.space.normal, arguments))
        z = arguments[0]
        if name == "log":
            return self._logarithm(z)
        if name == "abs":
            return self._absolute(z)
        if name == "arctan2":
            return self._polar_angle(*arguments)
        if name in ("arctan", "arcsin"):
            return self._inverse_angle(name, z)
        if name.startswith("bessel") and z.number() is not None and z.number().denominator() == 2 and arguments[1]:
            self._orient(arguments[1], QQ((1, 2)))
        result = super().apply(name, arguments)
        has_root = any(self.space.atoms[slot].name in ("root", "log") for slot in self.space.closure(result.slots()))
        if self.region.point is not None and name.startswith(("bessel", "hypergeometric")) and has_root:
            # An elementary form of the function has branches of its own.
            true = function_value(name, [self._ball(argument) for argument in arguments])
            if is_nonzero(true - self._ball(result)):
                return self._confirmed([-result], true)
        return result

    def _real_sign(self, z: Rational) -> int:
        sign = int(z.num.lc().sign())
        for factor, count in (*factors(z.num), *factors(z.den)):
            if count % 2:
                sign *= self.region.sign(self.space, factor, folds=True)
        return sign

    def _absolute(self, z: Rational) -> Rational:
        space = self.space
        if is_complex(space, z):
            result = self.power(_modulus_squared(space, z), space.number(QQ((1, 2))))
        else:
            result = z * self._real_sign(z)
        if self.region.point is None:
            return result
        return self._confirmed([result], function_value("abs", [self._ball(z)]))

    def _polar_angle(self, y: Rational, x: Rational) -> Rational:
        space = self.space
        if not x and not y:
            raise ZeroDivisionError
        if is_complex(space, x) or is_complex(space, y):
            raise UndecidedError("arctan2 is defined for real arguments only")
        if not x:
            return elementary.pi(space) / 2 * self._real_sign(y)
        angle = self._inverse_angle("arctan", space.normal(y / x))
        return angle if self._real_sign(x) > 0 else angle + elementary.pi(space) * (self._real_sign(y) or 1)

    def _inverse_angle(self, name: str, z: Rational) -> Rational:
        space, region = self.space, self.region
        # The cosine of the angle, and the derivative of arcsin, hold this root.
        if radicand := space.normal(1 + z**2 if name == "arctan" else 1 - z**2):
            self._orient(radicand, QQ((1, 2)))
        result = apply_function(space, name, (z,))
        if _is_slot_of(space, result, name, z):
            return result
        region.has_open_branches = True
        if region.point is None:
            return result
        true, half_turn = function_value(name, [self._ball(z)]), elementary.pi(space)
        turns = 1 if name == "arctan" else 2
        starts = [result] if name == "arctan" else [result, half_turn - result]
        size = region.point.field.pi() * turns
        return self._confirmed((self._shifted(start, lambda: half_turn * turns, size, true) for start in starts), true)


def _nearest(ball: Ball) -> int:
    return int(ball.real().mid().round()) if is_finite(ball) else 0


def real_point(survey: Callable[[SignRegion], Space]) -> Point | None:
    """Search for a point at which no radicand is negative."""
    point: Point | None = Point()
    # A change of signs may change the radicands further out.
    for _ in range(_REAL_SEARCHES):
        region = SignRegion(point)
        try:
            space = survey(region)
        except UndecidedError:
            return None
        if not region.imaginary:
            return point
        if (point := witness(space, region.radicands)) is None:
            break
    return None


def regions(
    survey: Callable[[SignRegion], Space], start: Point | None = None, every_constant: bool = True
) -> Iterator[tuple[SignRegion, Space, Point | None]]:
    """
    Yield all regions that are not proven empty, each with the space of its walls, and a point if one was found.

    The first is that of ``start``. Without ``every_constant``, the constants keep the signs that they have there.
    ``survey`` evaluates some formulas on a region, always in the same order, and returns the space that it used.
    """
    start = start or Point()
    pending: list[list[int]] = [[]]
    for _ in range(MAX_REGIONS):
        if not pending:
            return
        region = SignRegion(forced=pending.pop(), guide=start)
        space = survey(region)
        signs = list(region.signs.values())
        for index in range(len(region.forced), len(signs)):
            if not every_constant and space.is_constant(region.walls[index]):
                continue
            if not is_proven_empty(space, [*region.walls[:index], -region.walls[index]]):
                pending.append([*signs[:index], -signs[index]])
        if not is_proven_empty(space, region.walls):
            yield region, space, witness(space, region.walls, start)
    if pending:
        raise UndecidedError(f"the signs inside abs, roots and logarithms form more than {MAX_REGIONS} regions")
