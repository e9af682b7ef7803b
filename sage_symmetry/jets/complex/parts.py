"""
A complex formula as its real and imaginary parts. Variables, constants and arbitrary functions are real.

Roots and logarithms have their principal values. Whether those are real depends on the signs of their arguments,
so formulas are split near a point, by default one at which as many of the arguments as possible are positive.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import comb
from typing import NamedTuple

from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.functions import COMPLEX_PARTS, TRIGONOMETRIC
from sage_symmetry.formulas.operations import HALF, MINUS_ONE, ONE, ZERO, add, all_names, multiply, negate
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import (
    Arbitrary,
    Call,
    Constant,
    Diff,
    Integral,
    Jet,
    Name,
    Number,
    Power,
    Product,
    Sum,
    Tree,
)
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.limits import checkpoint

IMAGINARY_UNIT = Constant("I")
_PI = Constant("pi")
_TWO = Number(Fraction(2))
_POINTS = 100
_POSITIVE_POINTS = 10
_BITS = 96
# The functions that are real wherever their arguments are. Of the others, the value at the point decides.
_ALWAYS_REAL = {*TRIGONOMETRIC, *COMPLEX_PARTS, "exp", "abs", "arctan", "arccot", "arctan2", "arcsinh", "arccsch"}
_ALWAYS_REAL |= {"erf", "erfc", "erfi", "Ei", "sin_integral", "weierstrass_p", "weierstrass_p_prime"}
_QUOTIENTS = {"tan": ("sin", "cos"), "cot": ("cos", "sin"), "sec": (None, "cos"), "csc": (None, "sin")}

Test = Callable[[Point, Tree], bool]


class Parts(NamedTuple):
    real: Tree
    imaginary: Tree = ZERO

    def conjugate(self) -> Parts:
        return Parts(self.real, _times(MINUS_ONE, self.imaginary))

    def times(self, other: Parts) -> Parts:
        (a, b), (c, d) = self, other
        return Parts(add([_times(a, c), _times(MINUS_ONE, b, d)]), add([_times(a, d), _times(b, c)]))

    def norm(self) -> Tree:
        """Return the square of the modulus."""
        return add(_raised(part, 2) for part in self)

    def whole(self) -> Tree:
        return add([self.real, _times(IMAGINARY_UNIT, self.imaginary)])


def _times(*factors: Tree) -> Tree:
    return ZERO if ZERO in factors else multiply(factors)


def _raised(base: Tree, exponent: int) -> Tree:
    if exponent == 1 or (base == ZERO and exponent > 0):
        return base
    if isinstance(base, Number) and base.value:
        return Number(base.value**exponent)
    return Power(base, Number(Fraction(exponent))) if exponent else ONE


def _call(name: str, argument: Tree) -> Tree:
    if argument == ZERO and name in ("exp", "cos", "cosh", "sin", "sinh"):
        return ZERO if name.startswith("sin") else ONE
    return Call(name, (argument,))


def _product(factors: Sequence[Parts]) -> Parts:
    """Multiply by halves, since each product holds both parts of its factors twice."""
    if len(factors) == 1:
        return factors[0]
    middle = len(factors) // 2
    return _product(factors[:middle]).times(_product(factors[middle:]))


def _integer_power(z: Parts, exponent: int) -> Parts:
    if exponent < 0:
        return _integer_power(z.conjugate(), -exponent).times(Parts(_raised(z.norm(), exponent)))
    terms = [
        _times(
            Number(Fraction((-1) ** (k // 2) * comb(exponent, k))),
            _raised(z.real, exponent - k),
            _raised(z.imaginary, k),
        )
        for k in range(exponent + 1)
    ]
    return Parts(add(terms[::2]), add(terms[1::2]))


def _exponential(z: Parts) -> Parts:
    return Parts(_call("exp", z.real)).times(Parts(_call("cos", z.imaginary), _call("sin", z.imaginary)))


def _trigonometric(name: str, z: Parts) -> Parts:
    stem, suffix = name[:3], name[3:]
    if stem in _QUOTIENTS:
        above, below = (Parts(ONE) if f is None else _trigonometric(f + suffix, z) for f in _QUOTIENTS[stem])
        return above.times(_integer_power(below, -1))
    dual = "" if suffix else "h"
    slope = _call(("cos" if stem == "sin" else "sin") + suffix, z.real)
    imaginary = _times(slope, _call("sin" + dual, z.imaginary))
    real = _times(_call(name, z.real), _call("cos" + dual, z.imaginary))
    return Parts(real, _times(MINUS_ONE, imaginary) if name == "cos" else imaginary)


def is_integer(tree: Tree) -> bool:
    return isinstance(tree, Number) and tree.value.denominator == 1


def is_plainly_positive(tree: Tree) -> bool:
    """Whether a formula whose parts are all real is not negative, by its form alone."""
    if isinstance(tree, Number):
        return tree.value > 0
    if isinstance(tree, Power):
        is_even = isinstance(tree.exponent, Number) and tree.exponent.value % 2 == 0
        return is_even or not is_integer(tree.exponent) or is_plainly_positive(tree.base)
    if isinstance(tree, Sum | Product):
        return all(map(is_plainly_positive, tree.terms if isinstance(tree, Sum) else tree.factors))
    return tree == _PI or (isinstance(tree, Call) and tree.name in ("abs", "exp", "cosh", "sech"))


def may_be_imaginary(node: Tree) -> bool:
    """Whether this operation can lead from real operands to a value that is not real."""
    if isinstance(node, Power):
        return not is_integer(node.exponent) and not is_plainly_positive(node.base)
    return isinstance(node, Call) and node.name not in _ALWAYS_REAL and not node.name.startswith(("airy", "jacobi"))


def _is_negative_at(point: Point, tree: Tree) -> bool:
    return bool(point.of_tree(tree).real() < 0)


def _is_imaginary_at(point: Point, tree: Tree) -> bool:
    return bool(point.of_tree(tree).imag().is_nonzero())


class Splitter:
    """
    Splits formulas near one point.

    ``parts`` names the real and imaginary part of each complex unknown, and ``space`` has these as its unknowns.
    """

    def __init__(self, space: Space, parts: Mapping[str, tuple[str, str]], point: Point) -> None:
        self._space, self._parts, self.point = space, parts, point
        self._known: dict[Tree, Parts] = {}
        self._decisions: dict[tuple[Test, Tree], bool] = {}
        self.negative_radicands = 0

    def vanishes(self, tree: Tree) -> bool:
        return tree == ZERO or self._space.vanishes(evaluate(self._space, tree).num)

    def __call__(self, tree: Tree) -> Parts:
        if tree not in self._known:
            checkpoint()
            self._known[tree] = self._split(tree)
        return self._known[tree]

    def tidy(self, tree: Tree) -> Parts:
        """Split, and leave out a part that cancels."""
        z = self(tree)
        if self.vanishes(z.imaginary):
            return Parts(z.real)
        return Parts(ZERO, z.imaginary) if self.vanishes(z.real) else z

    def _split(self, tree: Tree) -> Parts:
        match tree:
            case Jet(name, variables) if name in self._parts:
                return Parts(*(Jet(part, variables) for part in self._parts[name]))
            case Name(name) if name in self._parts:
                return Parts(*map(Name, self._parts[name]))
            case Constant("I"):
                return Parts(ZERO, ONE)
            case Sum(terms):
                return Parts(*map(add, zip(*map(self, terms))))
            case Product(factors):
                split = [self(factor) for factor in factors]
                real = Parts(multiply(z.real for z in split if z.imaginary == ZERO))
                others = [z for z in split if z.imaginary != ZERO]
                return real.times(_product(others)) if others else real
            case Diff(operand, variables):
                return Parts(*(ZERO if part == ZERO else Diff(part, variables) for part in self(operand)))
            case Integral(integrand, variable) if variable not in self._parts:
                return Parts(*(ZERO if part == ZERO else Integral(part, variable) for part in self(integrand)))
            case Integral():
                raise InputError(f"{to_text(tree)} is an integral over a complex variable, which is not supported")
            case Power():
                return self._power(tree)
            case Call():
                return self._function(tree)
            case Arbitrary(name, arguments, orders):
                split = [self.tidy(argument) for argument in arguments]
                if any(z.imaginary != ZERO for z in split):
                    raise InputError(
                        f"arbitrary functions and their arguments are real, unlike in {to_text(tree)}; "
                        "apply it to abs(...), real(...) or imag(...), and write f + I*g for a complex function"
                    )
                return Parts(Arbitrary(name, tuple(z.real for z in split), orders))
        return Parts(tree)

    def _power(self, tree: Power) -> Parts:
        base, exponent = tree.base, tree.exponent
        if isinstance(exponent, Number) and is_integer(exponent) and self(base).imaginary != ZERO:
            return _integer_power(self(base), int(exponent.value))
        power = self.tidy(exponent)
        if power.imaginary != ZERO:
            return _exponential(power.times(self._logarithm(base)))
        if isinstance(base, Call) and base.name == "abs" and ZERO not in (z := self.tidy(base.arguments[0])):
            half = multiply([HALF, power.real])
            return Parts(z.norm() if half == ONE else Power(z.norm(), half))
        if is_integer(exponent):
            return Parts(Power(self(base).real, exponent))
        modulus, angle = self._polar(base)
        return Parts(Power(modulus, power.real)).times(_exponential(Parts(ZERO, _times(power.real, angle))))

    def _logarithm(self, tree: Tree) -> Parts:
        modulus, angle = self._polar(tree)
        return Parts(Call("log", (modulus,)), angle)

    def _polar(self, tree: Tree) -> tuple[Tree, Tree]:
        """Return the modulus and the principal argument."""
        x, y = z = self.tidy(tree)
        if y == ZERO:
            if not self._is_negative(x):
                return x, ZERO
            self.negative_radicands += 1
            return negate(x), _PI
        half_turn = negate(_PI) if self._is_negative(y) else _PI
        if x == ZERO:
            return y if half_turn == _PI else negate(y), multiply([HALF, half_turn])
        angle: Tree = Call("arctan", (multiply([y, _raised(x, -1)]),))
        return Power(z.norm(), HALF), add([angle, half_turn]) if self._is_negative(x) else angle

    def _function(self, tree: Call) -> Parts:
        name = tree.name
        if name in COMPLEX_PARTS:
            z = self(tree.arguments[0])
            return z.conjugate() if name == "conjugate" else Parts(z.real if name == "real" else z.imaginary)
        if name == "log":
            return self._logarithm(tree.arguments[0])
        split = [self.tidy(argument) for argument in tree.arguments]
        z = split[0]
        if all(argument.imaginary == ZERO for argument in split):
            value = Call(name, tuple(argument.real for argument in split))
            if may_be_imaginary(value) and self._decide(_is_imaginary_at, value):
                raise UndecidedError(f"{to_text(tree)} is not real, and its real and imaginary parts are not known")
            return Parts(value)
        if name == "abs":
            return Parts(Call(name, (z.imaginary,)) if z.real == ZERO else Power(z.norm(), HALF))
        if name == "exp":
            return _exponential(z)
        if name in TRIGONOMETRIC:
            return _trigonometric(name, z)
        if name.startswith("arc"):
            raise UndecidedError(f"the real and imaginary parts of {to_text(tree)} are not known; write it with log")
        # By the reflection principle, the conjugate is the value at the conjugate arguments.
        value = Call(name, tuple(argument.whole() for argument in split))
        mirrored = Call(name, tuple(argument.conjugate().whole() for argument in split))
        difference = add([mirrored, negate(value)])
        return Parts(multiply([HALF, add([value, mirrored])]), multiply([HALF, IMAGINARY_UNIT, difference]))

    def _decide(self, test: Test, tree: Tree) -> bool:
        self._decisions[test, tree] = test(self.point, tree)
        return self._decisions[test, tree]

    def _is_negative(self, tree: Tree) -> bool:
        if isinstance(tree, Number):
            return tree.value < 0
        return not is_plainly_positive(tree) and self._decide(_is_negative_at, tree)

    def agrees_at(self, point: Point) -> bool:
        """Whether the formulas so far split alike at this point."""
        return all(test(point, tree) == outcome for (test, tree), outcome in self._decisions.items())

    def has_constants_like(self, other: Splitter) -> bool:
        """Whether the two regions differ only in signs that the independent variables can change."""
        variables = self._space.variables
        fixed = (item for item in self._decisions.items() if all_names([item[0][1]]).isdisjoint(variables))
        return all(test(other.point, tree) == outcome for (test, tree), outcome in fixed)


def splitters(space: Space, parts: Mapping[str, tuple[str, str]], formulas: Sequence[Tree]) -> Iterator[Splitter]:
    """Yield a splitter for each region of signs that sampling meets, first those with few negative radicands."""
    met: list[Splitter] = []
    later: list[Splitter] = []
    errors: list[UndecidedError] = []
    for seed in range(_POINTS):
        point = Point(seed, dependent=tuple(space.unknowns), scattered=seed >= _POSITIVE_POINTS, bits=_BITS)
        if any(splitter.agrees_at(point) for splitter in met):
            continue
        met.append(splitter := Splitter(space, parts, point))
        try:
            for tree in formulas:
                splitter(tree)
        except UndecidedError as error:
            errors.append(error)
            continue
        if splitter.negative_radicands:
            later.append(splitter)
        else:
            yield splitter
    if len(errors) == len(met):
        raise errors[0]
    yield from sorted(later, key=lambda splitter: splitter.negative_radicands)
