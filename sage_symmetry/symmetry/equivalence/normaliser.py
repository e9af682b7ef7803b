"""
Removing the constants of a family of members that equivalence transformations can remove.

The generators that keep a family in its shape act on its constants as vector fields. A constant that such a field
translates becomes 0, and one that it scales becomes a sign or 0. The members at which the field stands still are
treated apart. A constant may always stay, so the forms cover the family whichever moves are found.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product, zip_longest

from sage_symmetry.errors import UndecidedError
from sage_symmetry.formulas.operations import MINUS_ONE, ONE, ZERO, add, multiply, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.inequalities import definite_sign
from sage_symmetry.kernel.linear_algebra import matrices_over
from sage_symmetry.kernel.polynomials import Poly, coefficients, content, degree, slots, terms
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.symmetry.equivalence.constants import ConstantSolver
from sage_symmetry.symmetry.equivalence.families import MemberFamily, without_special
from sage_symmetry.symmetry.equivalence.groups import EquivalenceGroup
from sage_symmetry.symmetry.equivalence.transformations import ClassMap, Trees, flow_map, substituted


@dataclass(frozen=True)
class _Motion:
    """
    The generator with these ``weights`` moves a constant at the velocity ``speed``, or if it has a ``centre`` at
    ``speed * (constant - centre)``. Neither changes on the way.
    """

    constant: str
    weights: list[Tree]
    speed: Tree
    centre: Tree | None


@dataclass(frozen=True)
class _Step:
    """A move, the family that it leads to, and the members that it leaves where they are."""

    move: _Motion
    result: MemberFamily
    special: list[MemberFamily]


class Normaliser:
    """Finds normal forms under a group for the members of a set, which ``belongs`` recognises by their formulas."""

    def __init__(self, group: EquivalenceGroup, belongs: Callable[[Trees], bool]) -> None:
        self.group, self.elements = group, group.elements
        self._belongs, self._known = belongs, dict[tuple[Tree, ...], bool]()

    def belongs(self, family: MemberFamily | None) -> bool:
        if family is None:
            return False
        key = tuple(family.formulas.values())
        if key not in self._known:
            self._known[key] = self._belongs(family.formulas)
        return self._known[key]

    def _conditions(self, space: Space, family: MemberFamily) -> list[list[Poly]]:
        """Return linear conditions on the velocities of the constants and the weights of the generators."""
        source = self.elements.extended_space()
        values = {name: evaluate(space, tree) for name, tree in family.formulas.items()}
        at_family = Substitution(source, space, values)
        rows: list[list[Poly]] = []
        for name in family.restricted():
            slopes = {z: by_slot(space, space.variable(z))(values[name]) for z in self.elements.variables_of(name)}
            entries = [-by_slot(space, space.symbol(constant))(values[name]) for constant in family.constants]
            for generator in self.group.generators:
                drifts = (at_family(evaluate(source, generator[z])) * slope for z, slope in slopes.items())
                entries.append(at_family(evaluate(source, generator[name])) - sum(drifts, space.number(0)))
            if any(entries):
                rows += coefficient_rows(space, list(map(space.normal, entries)), space.variables)
        return [list(map(space.lift, row)) for row in rows]

    def _fields(self, space: Space, family: MemberFamily) -> Iterator[list[Poly]]:
        """Yield the velocities of the constants and the weights of the generators, for motions within the family."""
        count, rows = len(family.constants), self._conditions(space, family)
        width = count + len(self.group.generators)
        fields = _null_vectors(space, rows, width)
        yield from fields
        # A basis may hide the motions whose weights are free of one constant, and whose velocities are linear in it.
        for slot in map(space.symbol, family.constants):
            if any(degree(p, slot) > 0 for field in fields for p in field[count:]):
                constant = space.poly(slot)
                wide = ([coefficients(p, slot) for p in (*(constant * q for q in row[:count]), *row)] for row in rows)
                finer = [list(row) for own in wide for row in zip_longest(*own, fillvalue=space.ring.zero())]
                for field in _null_vectors(space, finer, count + width):
                    yield [*(a * constant + b for a, b in zip(field[:count], field[count:])), *field[2 * count :]]

    def _moves(self, family: MemberFamily) -> Iterator[_Motion]:
        space, count = self.elements.space(), len(family.constants)
        for field in self._fields(space, family):
            velocities = {space.symbol(name): p for name, p in zip(family.constants, field) if p}
            moving = set(velocities)

            def is_fixed(p: Poly, moving: set[int] = moving) -> bool:
                return moving.isdisjoint(space.closure(slots(p)))

            # An affine motion exists for all times.
            if not all(map(is_fixed, field[count:])) or not all(_is_affine(space, p, moving) for p in field[:count]):
                continue
            weights = [to_tree(space, Rational(p)) for p in field[count:]]
            for slot, velocity in velocities.items():
                drift, rate = [*coefficients(velocity, slot), space.ring.zero()][:2]
                if is_fixed(drift):
                    centre = to_tree(space, Rational.of(-drift, rate)) if rate else None
                    yield _Motion(space.atoms[slot].name, weights, to_tree(space, Rational(rate or drift)), centre)

    def _standing_still(self, family: MemberFamily, speed: Tree) -> list[MemberFamily] | None:
        """Return the members of the set at which a speed vanishes, or ``None`` if they cannot be written down."""
        space, solver = self.elements.space(), ConstantSolver([*reversed(family.constants), *reversed(family.signs)])
        found = []
        for values in solver.solutions(space, [evaluate(space, speed).num]):
            fixed = [tree for name, tree in values.items() if name in family.signs]
            if all(map(family.is_sign, fixed)):
                found.append(family.at(values))
        return [part for part in found if part is not None and self.belongs(part)] if solver.is_complete else None

    def _attempt(self, family: MemberFamily, move: _Motion) -> _Step | None:
        name = move.constant
        if (special := self._standing_still(family, move.speed)) is None:
            return None
        if move.centre is None:
            result = family.at({name: ZERO})
            return _Step(move, result, special) if result is not None and self.belongs(result) else None
        result = family.at({name: add([move.centre, Name(name)])}, [name])
        if result is None or not all(self.belongs(result.at({name: sign})) for sign in (ONE, MINUS_ONE)):
            return None
        centre = family.at({name: move.centre})
        return _Step(move, result, [*special, centre] if centre is not None and self.belongs(centre) else special)

    def _step(self, family: MemberFamily) -> _Step | None:
        """Translate before scaling, scale arguments before factors, and prefer a speed that cannot vanish."""
        checkpoint()
        space = self.elements.space()
        used = space.closure(slot for tree in family.formulas.values() for slot in evaluate(space, tree).slots())
        inner = {space.atoms[s].name for slot in used if space.atoms[slot].arguments for s in space.atoms[slot].support}

        def rank(move: _Motion) -> tuple[object, ...]:
            special = self._standing_still(family, move.speed)
            is_outer = move.constant not in inner
            splits = len(special) if special is not None else 0
            position = family.constants.index(move.constant)
            return move.centre is not None, move.centre not in (None, ZERO), is_outer, splits, position

        moves = sorted(self._moves(family), key=rank) if family.constants else []
        return next((step for move in moves if (step := self._attempt(family, move)) is not None), None)

    def _without_constants(self, family: MemberFamily) -> Iterator[MemberFamily]:
        if (step := self._step(family)) is None:
            yield family
        else:
            for part in (step.result, *step.special):
                yield from self._without_constants(part)

    def _without_signs(self, family: MemberFamily) -> list[MemberFamily]:
        """Return a choice of signs from each orbit of the reflections. Two that differ in one sign become one."""
        images = (self.image(reflection, family) for reflection in self.group.reflections[1:] if family.signs)
        actions = [values for image in images if (values := family.values_for(image)) is not None]
        kept: list[Trees] = []
        covered: list[Trees] = []
        for choice in product((ONE, MINUS_ONE), repeat=len(family.signs)):
            signs: Trees = dict(zip(family.signs, choice))
            if (signed := family.at(signs)) is None or not self.belongs(signed):
                continue
            reached = (substituted(self.elements.space(), {n: action[n] for n in signs}, signs) for action in actions)
            # A constant may absorb a sign, and without constants the images can be compared outright.
            maps = self.group.reflections[:1] if family.constants else self.group.reflections
            pairs = product(filter(None, map(family.at, kept)), (self.image(m, signed) for m in maps if kept))
            if not any(other in covered for other in reached) and all(a.values_for(b) is None for a, b in pairs):
                kept.append(signs)
            covered.append(signs)

        def merged(name: str) -> list[Trees]:
            pairs = [s for s in kept if s | {name: ONE} in kept and s | {name: MINUS_ONE} in kept]
            joined = [{other: s[other] for other in s if other != name} for s in pairs if s[name] == ONE]
            return joined + [s for s in kept if s not in pairs]

        choices = min(map(merged, reversed(family.signs)), key=len, default=kept)
        return [form for signs in choices if (form := family.at(signs)) is not None]

    def image(self, transformation: ClassMap, family: MemberFamily) -> MemberFamily:
        return replace(family, formulas=transformation.image(self.elements, family.formulas))

    def normal_forms(self, families: Sequence[MemberFamily]) -> list[MemberFamily]:
        """Return forms with at most one sign, to one of which every member of the families is equivalent."""
        forms = []
        for index, family in enumerate(families):
            for form in self._without_constants(family):
                images = (self.image(inversion, form) for inversion in self.group.inversions if index)
                if not any(
                    earlier.values_for(image, False) is not None for image in images for earlier in families[:index]
                ):
                    forms += self._without_signs(form)
        return without_special(forms)

    def route(
        self, member: MemberFamily, families: Sequence[MemberFamily], forms: Sequence[MemberFamily]
    ) -> tuple[MemberFamily, list[ClassMap]] | None:
        """Return the image of a member that lies in one of the normal forms, and transformations that lead there."""
        maps: list[ClassMap] = []
        reflections = self.group.reflections
        inverted = [first.then(then, self.elements) for first in self.group.inversions for then in reflections]
        inverted += [first.then(then, self.elements) for first in reflections[1:] for then in inverted]
        # A round normalises the member in the simplest family that it can reach.
        for _ in range(len(families) + 1):
            images = [(discrete, self.image(discrete, member)) for discrete in reflections]
            for (discrete, image), form in product(images, forms):
                if form.values_for(image) is not None:
                    return image, [*maps, discrete]
            images += [(discrete, self.image(discrete, member)) for discrete in inverted if maps]
            starts = (start for start in product(families, images) if start[0].values_for(start[1][1]) is not None)
            if (start := next(starts, None)) is None:
                return None
            family, (discrete, member) = start
            maps.append(discrete)
            member = self._carried(family, member, maps)
        return None

    def _carried(self, family: MemberFamily, member: MemberFamily, maps: list[ClassMap]) -> MemberFamily:
        """Take a member along the steps that normalise its family, and add their transformations to the list."""
        while (step := self._step(family)) is not None and (values := family.values_for(member)) is not None:
            family = next((part for part in step.special if part.values_for(member) is not None), step.result)
            if family is step.result and (transformation := self._flow(step.move, member, values)) is not None:
                maps.append(transformation)
                member = self.image(transformation, member)
        return member

    def _flow(self, move: _Motion, member: MemberFamily, values: Mapping[str, Tree]) -> ClassMap | None:
        space = self.elements.space()
        start, speed = evaluate(space, values[move.constant]), evaluate(space, with_values(move.speed, values))
        if move.centre is not None:
            distance = start - evaluate(space, with_values(move.centre, values))
            if (sign := definite_sign(space, distance)) is None:
                written = to_text(to_tree(space, distance))
                raise UndecidedError(f"the normal form depends on the sign of {written}; give it a value")
            start = elementary.log(space, distance * sign)
        weights = [with_values(weight, values) for weight in move.weights]
        field = {
            name: add(multiply([weight, own[name]]) for weight, own in zip(weights, self.group.generators))
            for name in (*self.elements.coordinates, *self.elements.names)
        }
        field = substituted(self.elements.extended_space(), field, {})
        fixed = {name: member.formulas[name] for name in self.elements.parameters if field[name] == ZERO}
        field = substituted(self.elements.extended_space(), field, fixed)
        return flow_map(self.elements, field, to_tree(space, -start / speed))


def _null_vectors(space: Space, rows: list[list[Poly]], width: int) -> list[list[Poly]]:
    """Return a basis of the solutions, each with coprime polynomial entries."""
    matrices = replace(matrices_over(space), cost=lambda entry: entry.num.degree() + entry.den.degree())
    found = []
    for vector in matrices.null_space([list(map(Rational, row)) for row in rows], width):
        numerators = list(map(space.lift, common_denominator(vector)[0]))
        common = content(filter(None, numerators))
        found.append([p // common for p in numerators])
    return found


def _is_affine(space: Space, p: Poly, chosen: set[int]) -> bool:
    is_inside = any(space.atoms[slot].arguments and chosen & space.atoms[slot].support for slot in slots(p))
    return not is_inside and all(sum(k for slot, k in powers if slot in chosen) <= 1 for powers, _ in terms(p))
