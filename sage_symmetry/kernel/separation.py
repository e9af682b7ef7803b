"""Splitting an identity by linearly independent functions, and the special parameters at which that fails."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from itertools import combinations, product
from typing import Any

from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.linear_algebra import rational_combination
from sage_symmetry.kernel.polynomials import Monomial, Poly, degree, factors, leading_coefficient, partial, slots, split
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.space import Kind, Space


def varying_slots(space: Space, polys: Iterable[Poly], variables: Collection[str]) -> set[int]:
    """Return the slots of the polynomials that depend on one of the variables."""
    return {slot for p in polys for slot in slots(p) if not space.atoms[slot].variables.isdisjoint(variables)}


def coefficient_rows(space: Space, values: list[Rational], variables: Collection[str]) -> list[list[Poly]]:
    """Return one row of coefficients for each independent function of the variables in the values."""
    numerators = space.reduce_jointly(common_denominator(values)[0])
    chosen = varying_slots(space, numerators, variables)
    rows: dict[Monomial, list[Poly]] = {}
    for position, p in enumerate(numerators):
        for monomial, coefficient in split(p, chosen).items():
            rows.setdefault(monomial, [space.ring.zero()] * len(values))[position] = coefficient
    return [rows[monomial] for monomial in sorted(rows)]


def are_independent(space: Space, chosen: Collection[int], coordinates: Collection[int]) -> bool:
    """
    Whether the elementary functions among the chosen slots are independent as functions of the coordinates.

    By the structure theorem they are unless their exponents, angles and logarithms have a rational linear
    relation. Construction rules that out in all common cases; this is the check behind it.
    """
    real, circular = [], []
    for slot in space.closure(chosen):
        atom = space.atoms[slot]
        if atom.kind != Kind.FUNCTION or atom.support.isdisjoint(coordinates) or slot in space.relations:
            continue
        if atom.name in ("exp", "log"):
            real.append(atom.arguments[0] if atom.name == "exp" else space.value(slot))
        elif atom.name in ("sin", "arctan", "arcsin"):
            circular.append(atom.arguments[0] if atom.name == "sin" else space.value(slot))
    for family in (real, circular):
        if len(family) > 1:
            # Fresh symbols keep the components of a gradient apart; the copy keeps them out of the space.
            scratch = space.copy()
            gradients = [scratch.number(0)] * len(family)
            for coordinate in sorted(coordinates):
                derivation, tag = by_slot(scratch, coordinate), scratch.value(scratch.symbol(f"d {coordinate}"))
                gradients = [known + derivation(member) * tag for known, member in zip(gradients, family)]
            if any(rational_combination(scratch, g, gradients[:i]) is not None for i, g in enumerate(gradients)):
                return False
    return True


def degeneracies(space: Space, monomials: Collection[Monomial], coordinates: Collection[int]) -> list[Poly]:
    """
    Return irreducible polynomials free of the coordinates, one of which vanishes wherever parameters
    make the monomials linearly dependent as functions of the coordinates.
    """

    def varies(slot: int) -> bool:
        return not space.atoms[slot].support.isdisjoint(coordinates)

    present = space.closure(slot for monomial in monomials for slot, _ in monomial)
    functions = [slot for slot in present if space.atoms[slot].kind == Kind.FUNCTION and varies(slot)]
    parametric = [
        slot
        for slot in functions
        if any(space.atoms[other].kind == Kind.PARAMETER for other in space.atoms[slot].support)
    ]
    if not parametric or len(monomials) < 2:
        return []
    conditions = _exponent_collisions(space, monomials, varies) + _base_collisions(space, functions, varies)
    found: list[Poly] = []
    for condition in conditions:
        for factor, _ in factors(space.reduce(condition)[0]):
            if factor not in found and depends_on_parameters(space, factor):
                found.append(factor)
    return found


def depends_on_parameters(space: Space, p: Poly) -> bool:
    """Whether a parameter or an arbitrary function occurs in ``p``, at any depth."""
    return any(space.atoms[slot].kind in (Kind.PARAMETER, Kind.ARBITRARY) for slot in space.closure(slots(p)))


def _simplest_coefficient(space: Space, p: Poly, varies: Callable[[int], bool]) -> list[Poly]:
    """Return one coefficient that must vanish if ``p`` does, or none if ``p`` cannot vanish."""
    parts = list(split(p, {slot for slot in slots(p) if varies(slot)}).values())
    if not parts or not all(depends_on_parameters(space, part) for part in parts):
        return []
    return [min(parts, key=lambda part: (part.degree(), part.number_of_terms()))]


def _exponent_collisions(space: Space, monomials: Collection[Monomial], varies: Callable[[int], bool]) -> list[Poly]:
    """Find where the quotient of two monomials in exponentials and powers becomes algebraic and may cancel."""
    shapes = []
    for monomial in monomials:
        exponent, angles, rest = space.number(0), [], {}
        for slot, count in monomial:
            atom = space.atoms[slot]
            if atom.kind == Kind.FUNCTION and atom.name == "exp":
                exponent += atom.arguments[0] * count
            elif atom.kind == Kind.FUNCTION and atom.name in ("sin", "cos"):
                angles.append((atom.arguments[0], count))
            else:
                rest[slot] = count
        shapes.append((exponent, angles, rest))
    groups: dict[Rational, list[dict[int, int]]] = {}
    for exponent, _, rest in shapes:
        groups.setdefault(exponent, []).append(rest)
    conditions, leading = [], _leading_monomial_of_only_base(space, monomials, varies)
    for first, second in combinations(groups, 2):
        difference = first - second
        logs = [s for s in slots(difference.num) if _is_function(space, s, "log") and varies(s)]
        pairs = product(groups[first], groups[second])
        for powers in dict.fromkeys(found for pair in pairs for found in _powers_to_meet(space, logs, *pair, leading)):
            offset = sum((space.value(slot) * power for slot, power in zip(logs, powers)), space.number(0))
            conditions += _simplest_coefficient(space, (difference + offset).num, varies)
    frequencies = {space.number(0): None}
    for _, angles, _ in shapes:
        sums = [space.number(0)]
        for angle, count in angles:
            sums = [known + angle * step for known in sums for step in range(-count, count + 1, 2)]
        frequencies.update(dict.fromkeys(sums))
    for first, second in combinations(frequencies, 2):
        conditions += _simplest_coefficient(space, (first - second).num, varies)
    return conditions


def _is_function(space: Space, slot: int, name: str) -> bool:
    return space.atoms[slot].kind == Kind.FUNCTION and space.atoms[slot].name == name


def _leading_monomial_of_only_base(
    space: Space, monomials: Collection[Monomial], varies: Callable[[int], bool]
) -> dict[int, int] | None:
    """
    Return the leading monomial of a polynomial, if all functions are exponentials and powers of that one base.

    Then a linear relation needs two members with the same leading monomial, which few exponents allow.
    """
    used = {slot for monomial in monomials for slot, _ in monomial}
    functions = [slot for slot in space.closure(used) if space.atoms[slot].kind > Kind.JET and varies(slot)]
    inner = [slot for slot in functions if not _is_function(space, slot, "exp")]
    if not all(_is_function(space, s, "root") or _is_function(space, s, "log") and s not in used for s in inner):
        return None
    bases = {space.atoms[slot].arguments[0] for slot in inner}
    if len(bases) != 1 or not (base := bases.pop()).den.is_one() or set(functions) & set(base.slots()):
        return None
    inside = [slot for slot in slots(base.num) if varies(slot)]
    parts = split(base.num, inside)
    top = max(parts, key=lambda monomial: [dict(monomial).get(slot, 0) for slot in inside])
    return None if depends_on_parameters(space, parts[top]) else dict(top)


def _powers_to_meet(
    space: Space, logs: list[int], above: dict[int, int], below: dict[int, int], leading: dict[int, int] | None
) -> Iterable[tuple[Any, ...]]:
    """Return the exponents of the logarithms' bases whose product may cancel against ``above / below``."""
    above, below = dict(above), dict(below)
    choices = []
    for slot in logs:
        base, shift = space.atoms[slot].arguments[0], 0
        for side, sign in ((above, 1), (below, -1)):
            for other in list(side):
                if _is_function(space, other, "root") and space.atoms[other].arguments[0] == base:
                    shift += sign * side.pop(other) / space.atoms[other].arguments[1].number()
                elif space.value(other) == base:
                    shift += sign * side.pop(other)
        steps: Iterable[int] = range(1)
        if base.num.number_of_terms() > 1:
            # A sum may divide the other factors up to their degree, once the monomials are combined.
            powers = {other: (above.pop(other, 0), below.pop(other, 0)) for other in slots(base.num)}
            steps = range(-sum(low for _, low in powers.values()), sum(high for high, _ in powers.values()) + 1)
            if leading is not None:
                excess = [(high - low, leading.get(other, 0)) for other, (high, low) in powers.items()]
                steps = [step for step in steps if all(power == step * unit for power, unit in excess)]
        choices.append([shift + step for step in steps])
    if above != below and all(space.atoms[slot].kind != Kind.FUNCTION for slot in {*above, *below}):
        return []
    return product(*choices)


def _base_collisions(space: Space, functions: list[int], varies: Callable[[int], bool]) -> list[Poly]:
    """Find where an argument turns constant, a base gains a repeated factor, or two bases share one."""
    conditions = []
    bases: list[Poly] = []
    others: list[tuple[str, Rational]] = []
    for slot in functions:
        atom = space.atoms[slot]
        if atom.name in ("log", "root"):
            if atom.arguments[0].num not in bases:
                bases.append(space.lift(atom.arguments[0].num))
        elif atom.name not in ("exp", "sin", "cos"):
            others += [(atom.name, argument) for argument in atom.arguments if any(map(varies, argument.slots()))]
    for _, argument in others:
        main = next(slot for slot in argument.slots() if varies(slot))
        slope = partial(argument.num, main) * argument.den - partial(argument.den, main) * argument.num
        conditions += _simplest_coefficient(space, slope, varies)
    for (name, first), (other_name, second) in combinations(others, 2):
        if name == other_name:
            conditions += _simplest_coefficient(space, (first - second).num, varies)
            conditions += _simplest_coefficient(space, (first + second).num, varies)
    for base in filter(lambda base: depends_on_parameters(space, base), bases):
        for main in filter(varies, slots(base)):
            generator = base.parent().gen(main)
            conditions += _simplest_coefficient(space, leading_coefficient(base, main), varies)
            for other in [partial(base, main), *bases]:
                if other is not base and degree(other, main) > 0:
                    resultant = base.resultant(base.parent()(other), generator)
                    conditions += _simplest_coefficient(space, resultant, varies)
    return conditions


def may_vanish(space: Space, p: Poly, is_coordinate: Callable[[int], bool], nonzero: Collection[Poly] = ()) -> bool:
    """
    Whether special parameters or arbitrary functions could make the nonzero ``p`` vanish identically.

    The irreducible monic polynomials in ``nonzero`` are known not to.
    """
    if not depends_on_parameters(space, p):
        return False
    found = slots(p)
    if len(found) == 1 and space.atoms[found[0]].name == "exp" and p.number_of_terms() == 1:
        return False
    inside = space.closure(found)
    coordinates = {slot for slot in inside if space.atoms[slot].kind <= Kind.JET and is_coordinate(slot)}
    # An arbitrary function can imitate any function of its arguments.
    for slot in inside:
        if space.atoms[slot].kind == Kind.ARBITRARY:
            coordinates -= space.atoms[slot].support
    parts = split(p, {slot for slot in found if not space.atoms[slot].support.isdisjoint(coordinates)})
    if any(factor not in nonzero for factor in degeneracies(space, list(parts), coordinates)):
        return True
    candidates = ([f for f, _ in factors(part) if f not in nonzero] if nonzero else [part] for part in parts.values())
    return all(any(depends_on_parameters(space, q) for q in found) for found in candidates)
