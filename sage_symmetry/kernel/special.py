"""
Special functions: how each is written in slots.

A solution of a linear equation of order ``k`` keeps ``k`` slots; recurrences rewrite its other relatives.
Formulas follow the NIST Digital Library of Mathematical Functions.
"""

from __future__ import annotations

from collections.abc import Callable
from math import prod

from sage_symmetry.kernel.degenerate import elementary_value, parameter_lists, shifted_bessel, without_common_parameters
from sage_symmetry.kernel.elementary import exp, imaginary_unit, pi, real_and_imaginary
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Atom, Kind, Space

Arguments = tuple[Rational, ...]


def main_argument(name: str) -> int:
    """Return the position of the argument by which the function can be differentiated."""
    return -1 if has_recurrence(name) else 0


def has_recurrence(name: str) -> bool:
    """Whether the function is written in terms of its relatives with shifted parameters."""
    return name.startswith(("bessel", "hypergeometric"))


def _slot(space: Space, name: str, *arguments: Rational) -> Rational:
    return space.value(space.function(name, tuple(space.normal(argument) for argument in arguments)))


def _odd(space: Space, name: str, z: Rational) -> Rational:
    if not z:
        return z
    mirrored = space.find(name, (-z,))
    return _slot(space, name, z) if mirrored is None else -space.value(mirrored)


def _error_function(space: Space, name: str, z: Rational) -> Rational:
    real, imaginary = real_and_imaginary(space, z)
    if imaginary and not real:
        return imaginary_unit(space) * _odd(space, "erfi" if name == "erf" else "erf", imaginary)
    return _odd(space, name, z)


def _add_identity(space: Space, leader: Rational, identity: Rational) -> None:
    space.identities.setdefault(leader.slots()[0], space.normal(identity).num)


def _airy(space: Space, name: str, z: Rational) -> Rational:
    value = _slot(space, name, z)
    names = ("airy_ai", "airy_ai_prime", "airy_bi", "airy_bi_prime")
    if all(space.find(other, (z,)) is not None for other in names):
        ai, ai_prime, bi, bi_prime = (_slot(space, other, z) for other in names)
        _add_identity(space, bi_prime, ai * bi_prime - ai_prime * bi - 1 / pi(space))
    return value


def _integer_offset(space: Space, a: Rational, b: Rational) -> int | None:
    difference = space.normal(a - b).number()
    return int(difference) if difference is not None and difference.denominator() == 1 else None


def _family(space: Space, name: str, z: Rational) -> list[Atom]:
    atoms = (space.atoms[slot] for slot in space.functions)
    return [a for a in atoms if a.kind == Kind.FUNCTION and a.name == name and space.equal(a.arguments[-1], z)]


def _bessel(space: Space, name: str, order: Rational, z: Rational) -> Rational:
    """Use the recurrence to keep two neighbouring orders only."""
    first = next(
        (a.arguments[0] for a in _family(space, name, z) if _integer_offset(space, order, a.arguments[0]) is not None),
        order,
    )
    offset = _integer_offset(space, order, first) or 0
    if offset in (0, 1):
        value = _slot(space, name, order, z)
        _add_bessel_wronskian(space, name, first, z)
        return value
    low, high = _bessel(space, name, first, z), _bessel(space, name, first + 1, z)
    return shifted_bessel(name, first, z, low, high, offset)


def _add_bessel_wronskian(space: Space, name: str, order: Rational, z: Rational) -> None:
    modified = name in ("bessel_I", "bessel_K")
    names = ("bessel_I", "bessel_K") if modified else ("bessel_J", "bessel_Y")
    keys = [(other, (space.normal(order + shift), z)) for other in names for shift in (0, 1)]
    if all(space.find(*key) is not None for key in keys):
        a, a_next, b, b_next = (space.value(space.function(*key)) for key in keys)
        wronskian = a * b_next + a_next * b - 1 / z if modified else a_next * b - a * b_next - 2 / (pi(space) * z)
        _add_identity(space, b_next, wronskian)


def _shift_factor(space: Space, name: str, parameters: Arguments) -> Rational:
    """Return ``c`` with ``F'(a; b; z) = c * F(a + 1; b + 1; z)``."""
    upper, lower = parameter_lists(name, parameters)
    one = space.number(1)
    return -upper[0] if name == "hypergeometric_U" else prod(upper, start=one) / prod(lower, start=one)


def _hypergeometric(space: Space, name: str, *arguments: Rational) -> Rational:
    """Use the differential equation to keep as many shifts of all parameters as its order."""
    name, arguments = without_common_parameters(space, name, arguments)
    if (value := elementary_value(space, name, arguments)) is not None:
        return value
    *parameters, z = arguments
    upper, lower = parameter_lists(name, tuple(parameters))
    if not all(upper) or (name != "hypergeometric_U" and not z):
        return space.number(1)
    order = max(len(upper), len(lower) + 1)
    depth = _depth_above_one(name, upper, lower)
    if depth is not None and order > 1:
        if depth < order - 1:
            return _slot(space, name, *arguments)
        if depth == order - 1:
            return _from_inhomogeneous(space, name, tuple(parameter - depth for parameter in parameters), z, depth)
        return _solve_for_shift(space, name, tuple(parameter - order for parameter in parameters), z, order, order)
    for atom in _family(space, name, z):
        offsets = {_integer_offset(space, new, old) for new, old in zip(parameters, atom.arguments)}
        offset = offsets.pop() if len(offsets) == 1 else None
        if offset is None:
            continue
        if offset >= order:
            return _solve_for_shift(space, name, tuple(parameter - order for parameter in parameters), z, order, order)
        if offset < 0:
            return _solve_for_shift(space, name, tuple(parameters), z, order, 0)
        break
    return _slot(space, name, *arguments)


def _depth_above_one(name: str, upper: Arguments, lower: Arguments) -> int | None:
    """Return how often all parameters can be lowered until an upper one is 1, if no other gets to 0 first."""

    def counts(parameters: Arguments) -> list[int]:
        numbers = (parameter.number() for parameter in parameters)
        return [int(n) for n in numbers if n is not None and n.denominator() == 1 and n > 0]

    if name == "hypergeometric_U" or not counts(upper) or min(counts(upper)) > min(counts(upper + lower)):
        return None
    return min(counts(upper)) - 1


def _euler_product(space: Space, shifts: list[Rational], order: int) -> list[Rational]:
    """Expand the product of (z d/dz + shift) in the operators z^k (d/dz)^k."""
    weights = [space.number(1)]
    for shift in shifts:
        padded = [space.number(0), *weights, space.number(0)]
        weights = [padded[k] + (shift + k) * padded[k + 1] for k in range(len(weights) + 1)]
    return weights + [space.number(0)] * (order + 1 - len(weights))


def _from_inhomogeneous(space: Space, name: str, parameters: Arguments, z: Rational, order: int) -> Rational:
    """With an upper parameter 1, the equation can be integrated once. Return the shift by its new order."""
    upper, lower = parameter_lists(name, parameters)
    one = next(index for index, a in enumerate(upper) if a.number() == 1)
    left = _euler_product(space, [b - 1 for b in lower], order)
    right = _euler_product(space, [*upper[:one], *upper[one + 1 :]], order)
    scale, rest = space.number(1), left[0]
    for k in range(order):
        shifted = tuple(parameter + k for parameter in parameters)
        rest -= (left[k] - z * right[k]) * z**k * scale * _hypergeometric(space, name, *shifted, z)
        scale *= _shift_factor(space, name, shifted)
    return rest / ((left[order] - z * right[order]) * z**order * scale)


def _solve_for_shift(space: Space, name: str, parameters: Arguments, z: Rational, order: int, wanted: int) -> Rational:
    """The equation relates the shifts from 0 to its order; return the ``wanted`` one in terms of the others."""
    upper, lower = parameter_lists(name, parameters)
    left = _euler_product(space, [space.number(0), *(b - 1 for b in lower)], order)
    right = _euler_product(space, list(upper), order)
    shifts = [tuple(parameter + k for parameter in parameters) for k in range(order + 1)]
    scale, weights = space.number(1), []
    for k, shifted in enumerate(shifts):
        weights.append((left[k] - z * right[k]) * z**k * scale)
        if k < order:
            scale *= _shift_factor(space, name, shifted)
    rest = space.number(0)
    for k, shifted in enumerate(shifts):
        if k != wanted:
            rest += weights[k] * _hypergeometric(space, name, *shifted, z)
    return -rest / weights[wanted]


def _jacobi(space: Space, name: str, z: Rational, m: Rational) -> Rational:
    if space.find("jacobi_sn", (-z, m)) is not None:
        return _jacobi(space, name, -z, m) * (-1 if "s" in name[-2:] else 1)
    sn, cn, dn = (_slot(space, f"jacobi_{letter}n", z, m) for letter in "scd")
    space.relations.setdefault(cn.slots()[0], (cn**2 + sn**2 - 1).num)
    space.relations.setdefault(dn.slots()[0], (dn**2 + m * sn**2 - 1).num)
    letters = {"s": sn, "c": cn, "d": dn, "n": space.number(1)}
    return letters[name[-2]] / letters[name[-1]]


def _weierstrass(space: Space, name: str, z: Rational, g2: Rational, g3: Rational) -> Rational:
    if space.find("weierstrass_p", (-z, g2, g3)) is not None:
        return _weierstrass(space, name, -z, g2, g3) * (1 if name == "weierstrass_p" else -1)
    p = _slot(space, "weierstrass_p", z, g2, g3)
    if name == "weierstrass_p":
        return p
    slope = _slot(space, name, z, g2, g3)
    space.relations.setdefault(slope.slots()[0], (slope**2 - 4 * p**3 + g2 * p + g3).num)
    return slope


def special_function(space: Space, name: str, arguments: Arguments) -> Rational:
    """Return a special function of normal arguments."""
    if (value := elementary_value(space, name, arguments)) is not None:
        return value
    if name == "sin_integral":
        return _odd(space, name, *arguments)
    if name == "erfc":
        return 1 - _error_function(space, "erf", *arguments)
    constructors: dict[str, Callable[..., Rational]] = {
        "erf": _error_function,
        "erfi": _error_function,
        "airy": _airy,
        "bessel": _bessel,
        "hypergeometric": _hypergeometric,
        "jacobi": _jacobi,
        "weierstrass": _weierstrass,
    }
    if name == "lambert_w":
        value = _slot(space, name, *arguments)
        growth = exp(space, value)
        space.relations.setdefault(growth.slots()[0], (growth * value - arguments[0]).num)
        return value
    return constructors.get(name.split("_")[0], _slot)(space, name, *arguments)
