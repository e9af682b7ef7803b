"""
A system carried through a point map.

The chain rule needs only the Jacobian of the map, so it first gives equations in the new derivatives whose coefficients
are still functions of the old variables. These are simplified, and only then written in the new variables. So a map
need not be inverted where the coefficients do not ask for it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import NamedTuple

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.operations import walk
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Jet, Tree
from sage_symmetry.jets.assumptions import region, written_factors
from sage_symmetry.jets.chain_rule import ChainRule
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.manifold import doubtful_factors
from sage_symmetry.jets.model import Model, jet_space
from sage_symmetry.kernel.derivation import Derivation
from sage_symmetry.kernel.evaluation import UndefinedError, evaluate
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.polynomials import (
    Poly,
    content,
    factors,
    size,
    split,
    total,
)
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.signs import evaluate_on_region
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.reduction.reduced_equations import singular_parts
from sage_symmetry.symmetry.transformations.coordinates import Coordinates, applied
from sage_symmetry.symmetry.transformations.point_map import PointMap, as_point_formula
from sage_symmetry.symmetry.transformations.polynomials import (
    are_linear,
    complex_equations,
    derivative_slots,
    highest_order,
    is_exponential,
    left_side,
    quotient_in_derivatives,
    solved_for_monomials,
)

# The functions whose values depend on the signs of their arguments' factors.
_BRANCHING = ("root", "log", "arctan", "arcsin")
# The work that may go into a formula for the solutions that are graphs in both sets of variables.
_REGULARITY_WORK = MILLION // 2


@dataclass(frozen=True)
class Carried:
    """
    The ``equations`` and inequations of a system in new variables, as the user sees them.

    They are equivalent to the old system where nothing in ``assumed`` vanishes, on solutions for which nothing in
    ``regular`` does, and where ``old_region`` and ``new_region`` are positive. ``assumed`` is written in the
    variables that the map's formulas hold. ``regular`` is ``None`` if it has no formula on that region.
    """

    equations: tuple[Tree, ...]
    nonzero: tuple[Tree, ...]
    assumed: tuple[Tree, ...]
    regular: tuple[Tree, ...] | None
    old_region: tuple[Tree, ...]
    new_region: tuple[Tree, ...]


class EquationForm(NamedTuple):
    """Equations that were divided by the ``divisors``, free of derivatives, and by factors that are ``lost``."""

    equations: list[Poly]
    divisors: list[Poly]
    lost: list[Poly]


def _holds_derivative(tree: Tree) -> bool:
    return any(isinstance(node, Jet) and node.variables for node in walk(tree))


def coordinates_of(model: Model, point_map: PointMap) -> Coordinates:
    """Return the coordinates that the map's formulas define, on the region of the model if they hold its variables."""
    if point_map.is_reversed:
        return Coordinates(point_map.variables, point_map.formulas)
    positive = [as_point_formula(tree, ()) for tree in region(model) if not _holds_derivative(tree)]
    return Coordinates(model.variables, point_map.formulas, positive)


class _SignedSubstitution(Substitution):
    """Records in the target the signs that roots and logarithms of the images need."""

    def of_slot(self, slot: int) -> Rational:
        atom = self.source.atoms[slot]
        if slot not in self.images and atom.kind == Kind.FUNCTION and atom.name in _BRANCHING:
            arguments = [to_tree(self.target, self(argument)) for argument in atom.arguments]
            self.images[slot] = evaluate_on_region(self.target, applied(atom, arguments))
        return super().of_slot(slot)


class _Rewriting(_SignedSubstitution):
    """Carries a value to the new jet space. Its coefficients are ``written`` whole, as their parts may not be."""

    def __init__(self, source: Space, target: Space, written: Callable[[Rational], Tree]) -> None:
        super().__init__(source, target, rule=self._derivative)
        self.written = written

    def _derivative(self, slot: int) -> Rational | None:
        atom = self.source.atoms[slot]
        return self.target.value(self.target.jet(atom.name.strip(), atom.orders)) if atom.kind == Kind.JET else None

    def scaled(self, p: Poly, scale: Poly) -> Rational:
        result = self.target.number(0)
        for monomial, part in split(p, derivative_slots(self.source, [p])).items():
            coefficient = evaluate(self.target, self.written(self.source.normal(Rational.of(part, scale))))
            result += prod((self.of_slot(slot) ** power for slot, power in monomial), start=coefficient)
        return self.target.normal(result)

    def simplest_coefficient(self, p: Poly) -> Poly:
        parts = split(p, derivative_slots(self.source, [p])).values()
        return min(parts, key=lambda part: (size(part), part.degree(), str(part)))

    def equation(self, p: Poly) -> Poly:
        """Carry a polynomial up to a factor that is free of derivatives."""
        return self.scaled(p, self.simplest_coefficient(p)).num

    def inequation(self, p: Poly) -> Poly:
        return self.equation(p) if derivative_slots(self.source, [p]) else self(Rational(p)).num

    def __call__(self, value: Rational) -> Rational:
        if not derivative_slots(self.source, [value.den]):
            return self.scaled(value.num, value.den)
        scale = self.simplest_coefficient(value.den)
        return self.target.normal(self.scaled(value.num, scale) / self.scaled(value.den, scale))


class CarriedJets:
    """The equations of a model in ``space``, which has the new derivatives and the variables of the map's formulas."""

    def __init__(self, model: Model, point_map: PointMap) -> None:
        self.model, self.map = model, point_map
        self.coordinates = coordinates = coordinates_of(model, point_map)
        self.space = space = coordinates.space
        # A space before its name keeps a new unknown apart from an old variable of the same name.
        space.unknowns.update({f" {name}": point_map.independent for name in point_map.dependent})
        plain = {name: space.value(space.variable(name)) for name in coordinates.variables}
        self._slopes = (
            {name: {name: space.number(1)} for name in plain} if point_map.is_reversed else coordinates.slopes
        )
        totals = [Derivation(space, partial(self._speed, position)) for position in range(len(point_map.independent))]
        old = coordinates.values if point_map.is_reversed else plain
        chain = ChainRule(model, space, old, lambda value: [space.normal(along(value)) for along in totals])
        self._move = _SignedSubstitution(model.space, space, rule=chain.image)
        for value in map(self._move, model.space.taken_positive):
            if value not in space.taken_positive:
                space.taken_positive.append(value)
        self._regular = [factor for factor, _ in factors(chain.volume.num) if derivative_slots(space, [factor])]
        self._divisors = [
            coordinates.volume.num,
            *singular_parts(space, [coordinates.volume, *coordinates.values.values()]),
        ]
        self.equations = [self._essential(self._numerator(value.num)) for value in model.equations]
        if not all(derivative_slots(space, [p]) for p in self.equations):
            raise InputError("no solution of the system is a function of the new independent variables")

    def _speed(self, position: int, slot: int) -> Rational:
        """Return the total derivative of a variable or a new derivative by a new independent variable."""
        space, atom = self.space, self.space.atoms[slot]
        step = tuple(int(index == position) for index in range(len(self.map.independent)))
        if atom.kind == Kind.JET:
            return space.value(space.jet(atom.name, tuple(a + b for a, b in zip(atom.orders, step))))
        speed = space.number(0)
        if atom.kind == Kind.VARIABLE:
            for name, slope in self._slopes[atom.name].items():
                if name in self.map.dependent:
                    speed += slope * space.value(space.jet(f" {name}", step))
                elif name == self.map.independent[position]:
                    speed += slope
        return speed

    def _essential(self, p: Poly) -> Poly:
        """Remove the factors without derivatives, and those of the Jacobian of the old independent variables."""
        space = self.space
        (p,) = space.reduce_jointly([space.lift(p)])
        if not p:
            raise InputError("an equation of the system holds identically on the range of the map")
        for factor in self._regular:
            while (quotient := quotient_in_derivatives(space, p, factor)) is not None:
                p = quotient
        common = content(split(p, derivative_slots(space, [p])).values())
        self._divisors.append(common)
        return p // common

    def _numerator(self, p: Poly) -> Poly:
        """Carry a polynomial up to its denominator. The terms share most of theirs, so they are added one by one."""
        space, move = self.space, self._move
        groups = split(p, derivative_slots(self.model.space, [p]))
        terms = [
            prod((move.of_slot(slot) ** power for slot, power in monomial), start=move.of_poly(part))
            for monomial, part in groups.items()
        ]
        return total(list(map(space.lift, common_denominator(terms)[0])))

    def _forms(self, is_generic: bool) -> Iterator[EquationForm]:
        """
        Yield the equations one by one as they were, then combinations of them.

        Only if ``is_generic`` may these lose solutions, by a divisor that holds derivatives.
        """
        space, known = self.space, list(self._divisors)
        yield EquationForm(self.equations, known, [])
        every = derivative_slots(space, self.equations)
        higher = {slot for slot in every if highest_order(space, slot) > 1}
        # The map mixes equations with weights that hold first derivatives, unless it preserves the fibres.
        for chosen in [every, higher] if higher and higher != every else [every]:
            rows, divisors = solved_for_monomials(space, self.equations, chosen)
            self._divisors = list(known)
            lost = [p for p in map(self._essential, dict.fromkeys(divisors)) if derivative_slots(space, [p])]
            if () not in rows and (is_generic or len(rows) > 1 and not lost):
                yield EquationForm([self._essential(value.num) for value in rows.values()], self._divisors, lost)

    def _rewriting(self) -> _Rewriting:
        written = partial(to_tree, self.space) if self.map.is_reversed else self.coordinates.written
        return _Rewriting(self.space, jet_space(self.map.independent, self.map.dependent), written)

    def carried(self, must_be_linear: bool = False) -> Carried | None:
        """Return the shortest form in the new variables, or the shortest linear one if there is any."""
        found, failures = [], []
        for form in self._forms(must_be_linear):
            if must_be_linear and not are_linear(self.space, form.equations):
                continue
            rewriting = self._rewriting()
            try:
                equations = list(map(rewriting.equation, form.equations))
                if not must_be_linear or are_linear(rewriting.target, equations):
                    found.append((len(form.lost), self._described(form, rewriting, equations, must_be_linear)))
            except UnsupportedError as error:
                failures.append(error)
        if failures and not found:
            raise failures[0]
        found.sort(key=lambda pair: (pair[0], len(pair[1].assumed), len("".join(map(to_text, pair[1].equations)))))
        return found[0][1] if found else None

    def _described(self, form: EquationForm, rewriting: _Rewriting, equations: list[Poly], is_linear: bool) -> Carried:
        model, space, target = self.model, self.space, rewriting.target
        door, exporter = Translation(self.map.independent, self.map.dependent), Exporter(target)

        def shown(polys: Iterable[Poly]) -> tuple[Tree, ...]:
            kept = (factor for p in polys for factor, _ in factors(p) if not is_exponential(target, factor))
            return tuple(dict.fromkeys(door.join(exporter.tree(Rational(exporter.tidy(p)))) for p in kept))

        given = [factor for p in model.nonzero for factor, _ in factors(self._move.of_poly(p).num)]
        poles = [factor for value in model.equations for factor, _ in factors(self._move.of_poly(value.den).num)]
        singular = [*self._regular, *form.lost, *(p for p in poles if derivative_slots(space, [p]))]
        if is_linear:
            # A linear system is stated without inequations for its unknowns.
            singular += [p for p in given if not space.is_constant(Rational(p))]
            given = [p for p in given if space.is_constant(Rational(p))]
        assumed = [factor for p in form.divisors for factor in doubtful_factors(space, p)]
        given += [p for p in assumed if space.is_constant(Rational(p))]
        inequations = [rewriting.inequation(p) for p in given if space.variables_of(p) or doubtful_factors(space, p)]
        if door.pairs:
            # The two parts of one equation stay together, unless the equations were combined.
            is_plain = form.equations is self.equations and model.origins
            sources = [index for index, _ in model.origins] if is_plain else [0] * len(equations)
            trees = []
            for source in dict.fromkeys(sources):
                joined, divisors = complex_equations(
                    target, door, [p for p, own in zip(equations, sources) if own == source]
                )
                trees += joined
                inequations += divisors
        else:
            trees = [left_side(exporter, p) for p in equations]
        nonzero = shown(inequations)
        is_new = self.map.is_reversed
        old, new = [], list(target.taken_positive)
        for value in list(space.taken_positive):
            if is_new or derivative_slots(space, [value.num, value.den]):
                new.append(rewriting(value))
            else:
                old.append(value)
        own = door if is_new else model.translation
        regular = self._regularity(target, list(dict.fromkeys(singular)))
        groups = [split(p, derivative_slots(target, [p])) for p in equations]
        if regular and groups[1:] and any(sum(dict(monomial).values()) > 1 for group in groups for monomial in group):
            # Where the Jacobian vanishes, several nonlinear equations may have a branch that stands for nothing.
            nonzero = tuple(dict.fromkeys(nonzero + shown(regular)))
        return Carried(
            tuple(trees),
            nonzero,
            tuple(own.join(tree) for tree in written_factors(space.copy(), assumed)),
            None if regular is None else tuple(tree for tree in shown(regular) if tree not in nonzero),
            tuple(dict.fromkeys(model.translation.join(to_tree(space, value)) for value in old)),
            tuple(dict.fromkeys(door.join(to_tree(target, value)) for value in new)),
        )

    def _regularity(self, target: Space, polys: list[Poly]) -> list[Poly] | None:
        """Carry inequations, unless that needs an inverse or a smaller region."""
        coordinates = self.coordinates.copy()
        written = partial(to_tree, self.space) if self.map.is_reversed else coordinates.written
        try:
            rewriting = _Rewriting(self.space, target, written)
            found = within(_REGULARITY_WORK, lambda: list(map(rewriting.inequation, polys)))
        except UnsupportedError:
            return None
        return found if coordinates.space.taken_positive == self.space.taken_positive else None


def carry(model: Model, point_map: PointMap) -> Carried:
    """Return the system in the new variables."""
    try:
        found = CarriedJets(model, point_map).carried()
    except (ZeroDivisionError, UndefinedError):
        raise InputError("the map, or the system on its range, is undefined") from None
    assert found is not None
    return found
