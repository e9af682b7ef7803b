"""
Exponentials, logarithms, powers and trigonometric functions, written in algebraically independent slots.

The slots are ``exp(a)``, ``sin(a)`` with ``cos(a)``, ``log(b)``, ``root(b, k)``, ``arctan`` and ``arcsin``.
The arguments ``a`` are linearly independent over the rationals and the bases ``b`` are irreducible, as the
structure theorem asks (Risch, Amer. J. Math. 101 (1979) 743). Roots and logarithms of products split as they
do for positive factors, so every identity holds on some open set and for some branch.
"""

from __future__ import annotations

from math import lcm
from typing import Any

from sage.rings.rational_field import QQ

from sage_symmetry.errors import TooLargeError
from sage_symmetry.kernel import polynomials
from sage_symmetry.kernel.linear_algebra import rational_combination
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree, from_terms, primitive, slots, split, terms
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.threads import thread_safe

MAX_EXPONENT = 10_000


def pi(space: Space) -> Rational:
    return space.value(space.function("pi", ()))


def imaginary_unit(space: Space) -> Rational:
    slot = space.function("I", ())
    space.relations.setdefault(slot, space.poly(slot) ** 2 + 1)
    return space.value(slot)


def real_and_imaginary(space: Space, value: Rational) -> tuple[Rational, Rational]:
    """Split by the explicit occurrences of ``I``."""
    slot = space.find("I", ())
    if slot is None or slot not in value.slots():
        return value, space.number(0)
    num, den = value.num, value.den
    if degree(den, slot):
        real, imaginary = coefficients(den, slot)
        conjugate = real - imaginary * space.poly(slot)
        value = space.normal(Rational(num * conjugate) / Rational(real**2 + imaginary**2))
        num, den = value.num, value.den
    parts = [*coefficients(num, slot), space.ring.zero()]
    return Rational.of(parts[0], den), Rational.of(parts[1], den)


def _function_at(space: Space, value: Rational) -> tuple[str, tuple[Rational, ...]]:
    """Return name and arguments if ``value`` is a single known function."""
    if value.den.is_one() and value.num.is_monomial() and value.num.degree() == 1:
        atom = space.atoms[slots(value.num)[0]]
        if atom.kind == Kind.FUNCTION:
            return atom.name, atom.arguments
    return "", ()


def _integer_power(value: Rational, exponent: Any) -> Rational:
    if abs(exponent) * max(value.num.degree(), value.den.degree(), 1) > MAX_EXPONENT:
        raise TooLargeError(f"a power of degree above {MAX_EXPONENT} is too large; use a parameter for the exponent")
    return value ** int(exponent)


# Logarithms and roots


@thread_safe
def _prime_powers(number: Any) -> list[tuple[Any, int]]:
    """Return the primes of a positive rational number, with their exponents. This is the kernel's one use of PARI."""
    return list(number.factor())


def _factor_base(space: Space, value: Rational) -> tuple[int, Any, list[tuple[Poly, int]]]:
    """Factor into a power of -1, a positive number and bases, choosing the signs of new bases to avoid the first."""
    found: list[tuple[Poly, int]] = []
    for part, sign in ((value.num, 1), (value.den, -1)):
        for slot, relation in space.relations.items():
            # 1 - sin^2 is a square although it does not look it.
            square = space.poly(slot) ** 2 - relation
            if space.atoms[slot].name != "root" and not square.is_constant() and not degree(square, slot):
                while not (division := space.lift(part).quo_rem(square))[1]:
                    part = division[0]
                    found.append((space.poly(slot), 2 * sign))
        for known in space.bases if space.relations else ():
            # A base may split once a finer exponential replaces the one that it was written in.
            refined = space.lift(space.reduce(known)[0])
            if refined != known and refined.number_of_terms() > 1:
                while not (division := space.lift(part).quo_rem(refined))[1]:
                    part = division[0]
                    found.append((refined, sign))
        found += [(factor, sign * count) for factor, count in polynomials.factors(part)]
    bases: list[tuple[Poly, int]] = []
    fresh = []
    for factor, count in found:
        base = _known_base(space, primitive(factor))
        if base is None:
            base = primitive(factor)
            fresh.append(len(bases))
        bases.append((base, count))
    product = space.number(1)
    for base, count in bases:
        product *= Rational(base) ** count
    unit = space.normal(value / product).number()
    odd = [index for index, (base, count) in enumerate(bases) if count % 2 and not _is_unit_base(space, base)]
    turns = int(unit < 0)
    if turns and odd:
        index = max(odd, key=lambda index: (index in fresh, min(bases[index][0].coefficients()) < 0, -index))
        base, count = bases[index]
        if index in fresh:
            bases[index], turns = (-base, count), 0
        elif space.fixed_branches:
            turns = count if _spelled(space, base)[0][1] > 0 else -count
    space.bases += [bases[index][0] for index in fresh]
    return turns, abs(unit), bases


def split_radicand(space: Space, value: Rational) -> list[tuple[Poly, int]]:
    """Return the bases and their exponents in a root or logarithm of the value; new ones join ``space.bases``."""
    return _factor_base(space, value)[2]


def _spelled(space: Space, p: Poly) -> list[tuple[list[Any], Any]]:
    """Return the terms by names instead of slots, the last in the alphabet first."""

    def spelling(slot: int) -> tuple[Any, ...]:
        atom = space.atoms[slot]
        return atom.name, atom.orders, [(_spelled(space, z.num), _spelled(space, z.den)) for z in atom.arguments]

    named = [(sorted(((spelling(slot), n) for slot, n in powers), reverse=True), value) for powers, value in terms(p)]
    return sorted(named, reverse=True)


def _is_unit_base(space: Space, base: Poly) -> bool:
    return _function_at(space, Rational(base))[0] in ("exp", "root", "I", "pi")


def _known_base(space: Space, base: Poly) -> Poly | None:
    for known in space.bases:
        for signed in (base, -base):
            if space.equal(Rational(known), Rational(signed)):
                return signed
    return None


def log(space: Space, value: Rational) -> Rational:
    value = space.normal(value)
    if not value:
        raise ZeroDivisionError
    turns, unit, bases = _factor_base(space, value)
    result = imaginary_unit(space) * pi(space) * turns if turns else space.number(0)
    for prime, count in _prime_powers(unit):
        result += space.value(space.function("log", (space.number(prime),))) * count
    for base, count in bases:
        name, arguments = _function_at(space, Rational(base))
        if name == "exp":
            result += arguments[0] * count
        elif name == "root":
            result += log(space, arguments[0]) * count / arguments[1]
        elif name == "I":
            result += imaginary_unit(space) * pi(space) * QQ((count, 2))
        else:
            result += space.value(space.function("log", (Rational(base),))) * count
    return result


def power(space: Space, base: Rational, exponent: Rational) -> Rational:
    exponent = space.normal(exponent)
    number = exponent.number()
    if number is not None and number.denominator() == 1:
        if number < 0 and space.vanishes(base.num):
            raise ZeroDivisionError
        return _integer_power(base, number)
    base = space.normal(base)
    if not base:
        if number is not None and number < 0:
            raise ZeroDivisionError
        return base
    if number is None:
        return exp(space, exponent * log(space, base))
    turns, unit, bases = _factor_base(space, base)
    result = _half_turns(space, number * turns) if turns else space.number(1)
    for prime, count in _prime_powers(unit):
        result *= _base_power(space, space.number(prime), number * count)
    for factor, count in bases:
        result *= _base_power(space, Rational(factor), number * count)
    return result


def sqrt(space: Space, value: Rational) -> Rational:
    return power(space, value, space.number(QQ((1, 2))))


def _half_turns(space: Space, count: Any) -> Rational:
    return exp(space, imaginary_unit(space) * pi(space) * count)


def _base_power(space: Space, base: Rational, exponent: Any) -> Rational:
    if exponent.denominator() == 1:
        return _integer_power(base, exponent)
    name, arguments = _function_at(space, base)
    if name == "exp":
        return exp(space, arguments[0] * exponent)
    if name == "root":
        return _base_power(space, arguments[0], exponent / arguments[1].number())
    if name == "I":
        return _half_turns(space, exponent / 2)
    old = next(
        (
            slot
            for slot in reversed(space.functions)
            if space.atoms[slot].name == "root" and space.equal(space.atoms[slot].arguments[0], base)
        ),
        None,
    )
    old_index = 1 if old is None else int(space.atoms[old].arguments[1].number())
    index = lcm(old_index, int(exponent.denominator()))
    slot = space.function("root", (base, space.number(index)))
    if slot != old:
        space.relations[slot] = _integer_power(space.value(slot), index).num - base.num
        if old is not None:
            space.relations[old] = space.poly(old) - space.poly(slot) ** (index // old_index)
    whole = exponent.floor()
    return _integer_power(base, whole) * space.value(slot) ** int((exponent - whole) * index)


# Exponentials and angles


def _parts(space: Space, value: Rational) -> list[tuple[Rational, Rational]]:
    """Write ``value`` as a sum of (monomial in varying slots) * (coefficient), as finely as is cheap."""
    if not value:
        return []
    special = ("log", "pi", "arctan", "arcsin")
    varying = {
        slot
        for slot in value.slots()
        if space.atoms[slot].variables or space.atoms[slot].kind == Kind.FUNCTION and space.atoms[slot].name in special
    }
    below = split(value.den, varying)
    if len(below) == 1:
        ((monomial, constant),) = below.items()
        divisor = from_terms(space.ring, [(monomial, 1)])
        return [
            (Rational.of(from_terms(space.ring, [(key, 1)]), divisor), Rational.of(part, constant))
            for key, part in split(value.num, varying).items()
        ]
    constant = polynomials.content(below.values())
    quotient, remainder = space.lift(value.num).quo_rem(space.lift(value.den // constant))
    return _parts(space, Rational.of(quotient, constant)) + [
        (Rational(from_terms(space.ring, [(key, 1)])), Rational.of(part, value.den))
        for key, part in split(remainder, varying - set(slots(value.den))).items()
    ]


def _multiples(space: Space, name: str, value: Rational) -> list[tuple[Rational, Any]]:
    """Write ``value`` as a rational combination of arguments that ``name`` already has, and of new ones."""
    found = []
    for monomial, coefficient in _parts(space, value):
        number = coefficient.number()
        if number is not None:
            found.append((monomial, number))
            continue
        known = [
            ratio
            for slot in space.functions
            if space.atoms[slot].name == name and space.atoms[slot].kind == Kind.FUNCTION and not _retired(space, slot)
            for ratio in [space.normal(space.atoms[slot].arguments[0] / monomial)]
            if ratio.number() is None and space.is_constant(ratio) == space.is_constant(coefficient)
        ]
        weights = rational_combination(space, coefficient, [space.number(1), *known])
        if weights is not None:
            found += [(monomial * part, weight) for part, weight in zip([space.number(1), *known], weights) if weight]
            continue
        if coefficient.den.is_one() and (number := coefficient.num.constant_coefficient()):
            found.append((monomial, number))
            coefficient -= number
        scale = abs(coefficient.num.content()) * coefficient.num.lc().sign()
        found.append((monomial * coefficient / scale, scale))
    return found


def _retired(space: Space, slot: int) -> bool:
    return slot in space.relations and degree(space.relations[slot], slot) == 1


def _unit(space: Space, name: str, argument: Rational, multiple: Any) -> tuple[Rational, Any, int | None, int]:
    """
    Return ``(unit, count, old, ratio)`` with ``multiple * argument = count * unit`` for an integer count.

    If the slot ``old`` has an argument that is ``ratio > 1`` times the unit, it must be retired.
    """
    for slot in space.functions:
        atom = space.atoms[slot]
        if atom.name == name and atom.kind == Kind.FUNCTION and not _retired(space, slot):
            weights = rational_combination(space, argument, [atom.arguments[0]])
            if weights is not None:
                count = multiple * weights[0]
                ratio = int(count.denominator())
                return atom.arguments[0] / ratio, count * ratio, slot if ratio > 1 else None, ratio
    return argument * abs(multiple), multiple.sign(), None, 1


def exp(space: Space, value: Rational) -> Rational:
    real, imaginary = real_and_imaginary(space, space.normal(value))
    result = space.number(1)
    if imaginary:
        cosine, sine = cos_and_sin(space, imaginary)
        result = cosine + imaginary_unit(space) * sine
    for argument, multiple in _multiples(space, "exp", real):
        name, inner = _function_at(space, argument)
        if name == "log":
            result *= _base_power(space, inner[0], multiple)
            continue
        unit, count, old, ratio = _unit(space, "exp", argument, multiple)
        generator = space.value(space.function("exp", (unit,)))
        if old is not None:
            space.relations[old] = space.poly(old) - _integer_power(generator, ratio).num
        result *= _integer_power(generator, count)
    return result


Angle = tuple[Rational, Rational]


def _add_angles(space: Space, a: Angle, b: Angle) -> Angle:
    return space.normal(a[0] * b[0] - a[1] * b[1]), space.normal(a[0] * b[1] + a[1] * b[0])


def _repeat_angle(space: Space, angle: Angle, count: Any) -> Angle:
    if abs(count) > MAX_EXPONENT // 20:
        raise TooLargeError("the ratio of two angles is too large; use a parameter for it")
    if count < 0:
        angle = (angle[0], -angle[1])
    result = (space.number(1), space.number(0))
    for _ in range(abs(int(count))):
        result = _add_angles(space, result, angle)
    return result


def _exact_angle(space: Space, argument: Rational, multiple: Any) -> Angle | None:
    name, inner = _function_at(space, argument)
    if name == "pi" and 12 % multiple.denominator() == 0:
        quarters = (2 * multiple).floor()
        angle = _repeat_angle(space, (space.number(0), space.number(1)), quarters % 4)
        twelfths = int(12 * multiple - 6 * quarters)
        if twelfths % 2:
            half_root = sqrt(space, space.number(2)) / 2
            angle = _add_angles(space, angle, (half_root, half_root))
            twelfths -= 3
        if twelfths:
            sixth = (sqrt(space, space.number(3)) / 2, space.number(QQ((1, 2))))
            angle = _add_angles(space, angle, _repeat_angle(space, sixth, twelfths // 2))
        return angle
    if name == "arctan" and multiple.denominator() == 1:
        length = sqrt(space, 1 + inner[0] ** 2)
        return _repeat_angle(space, (1 / length, inner[0] / length), multiple)
    if name == "arcsin" and multiple.denominator() == 1:
        return _repeat_angle(space, (sqrt(space, 1 - inner[0] ** 2), inner[0]), multiple)
    return None


def cosh_and_sinh(space: Space, z: Rational) -> tuple[Rational, Rational]:
    growth = exp(space, z)
    return (growth + 1 / growth) / 2, (growth - 1 / growth) / 2


def cos_and_sin(space: Space, value: Rational) -> Angle:
    real, imaginary = real_and_imaginary(space, space.normal(value))
    result = (space.number(1), space.number(0))
    if real and imaginary and space.whole_angles:
        real = space.normal(value)
    elif imaginary:
        cosh, sinh = cosh_and_sinh(space, imaginary)
        result = (cosh, imaginary_unit(space) * sinh)
    multiples = [(real, QQ(1))] if real and space.whole_angles else _multiples(space, "sin", real)
    for argument, multiple in multiples:
        angle = _exact_angle(space, argument, multiple)
        if angle is None:
            unit, count, old, ratio = _unit(space, "sin", argument, multiple)
            sine, cosine = space.function("sin", (unit,)), space.function("cos", (unit,))
            space.relations.setdefault(cosine, space.poly(cosine) ** 2 + space.poly(sine) ** 2 - 1)
            angle = (space.value(cosine), space.value(sine))
            if old is not None:
                coarse = _repeat_angle(space, angle, ratio)
                for slot, image in zip((space.function("cos", space.atoms[old].arguments), old), coarse):
                    space.relations[slot] = space.poly(slot) - image.num
            angle = _repeat_angle(space, angle, count)
        result = _add_angles(space, result, angle)
    return result


# Inverse trigonometric functions


def _angle_with(space: Space, name: str, value: Rational) -> Rational | None:
    """Return a known angle whose sine or tangent is ``value`` up to sign, with that sign."""
    angles = [space.atoms[slot].arguments[0] for slot in space.functions if space.atoms[slot].name == "sin"]
    if all(space.atoms[slot].name == "root" and not space.atoms[slot].support for slot in value.slots()):
        angles = [pi(space) * QQ((1, part)) for part in ((4, 6, 3, 2) if value.slots() else (4, 6, 2))]
    for angle in angles:
        cosine, sine = cos_and_sin(space, angle)
        for sign in (1, -1):
            if space.equal(sine * sign, value * cosine if name == "arctan" else value):
                return angle * sign
    return None


def inverse_angle(space: Space, name: str, value: Rational) -> Rational:
    """Return ``arctan`` or ``arcsin`` of the value."""
    value = space.normal(value)
    if not value:
        return value
    real, imaginary = real_and_imaginary(space, value)
    if not real:
        return imaginary_unit(space) * (arctanh if name == "arctan" else arcsinh)(space, imaginary)
    angle = _angle_with(space, name, value)
    if angle is not None:
        return angle
    for sign in (1, -1):
        if (slot := space.find(name, (value * sign,))) is not None:
            return space.value(slot) * sign
        if name == "arctan" and (slot := space.find(name, (sign / value,))) is not None:
            return (pi(space) / 2 - space.value(slot)) * sign
    return space.value(space.function(name, (value,)))


def arctanh(space: Space, value: Rational) -> Rational:
    return (log(space, 1 + value) - log(space, 1 - value)) / 2


def arcsinh(space: Space, value: Rational) -> Rational:
    return log(space, value + sqrt(space, 1 + value**2))


def arccosh(space: Space, value: Rational) -> Rational:
    return log(space, value + sqrt(space, value**2 - 1))
