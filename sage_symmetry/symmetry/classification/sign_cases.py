"""Splitting a class of equations by the signs of the constants inside ``abs``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import AA
from sage.rings.rational_field import QQ

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import into_leaf
from sage_symmetry.errors import UndecidedError
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.regions import by_parameter_signs
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.inequalities import definite_sign, is_complex, is_proven_empty, witness
from sage_symmetry.kernel.polynomials import Poly, coefficients, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.symmetry.classification.members import Member
from sage_symmetry.symmetry.classification.restriction import Restriction

_RELATIONS = {"<=": r"\leq", ">=": r"\geq"}


class Bound(NamedTuple):
    """A formula in the parameters that is positive, or also zero unless ``is_strict``."""

    formula: Tree
    negative: Tree
    is_strict: bool

    def opposite(self) -> Bound:
        return Bound(self.negative, self.formula, not self.is_strict)

    def _relation(self) -> tuple[Tree, str]:
        formula, sign = (self.negative, "<") if to_text(self.formula).startswith("-") else (self.formula, ">")
        return formula, sign if self.is_strict else f"{sign}="

    def text(self) -> str:
        formula, sign = self._relation()
        return f"{to_text(formula)} {sign} 0"

    def latex(self) -> str:
        formula, sign = self._relation()
        return f"{to_latex(formula)} {_RELATIONS.get(sign, sign)} 0"


@dataclass(frozen=True)
class Side:
    """The members whose parameters keep the ``bounds``. For them the equations read as in ``model``."""

    model: Model
    bounds: tuple[Bound, ...] = ()

    def holds(self, member: Member) -> bool:
        """Whether a member keeps the bounds, for some values of the constants that it leaves open."""
        space = member.space.copy()
        values = self._at(member, space, [bound.formula for bound in self.bounds])
        if values is None or any(bound.is_strict and not value for bound, value in zip(self.bounds, values)):
            return False
        return _are_positive_somewhere(space, [*filter(None, values), *member.space.taken_positive])

    def check_region(self, member: Member) -> None:
        """Refuse a member for which the region that the equations were read on is empty."""
        space, own = member.space.copy(), self.model.space
        walls = [to_tree(own, value) for value in own.taken_positive]
        values = self._at(member, space, walls)
        if values is not None and not _are_positive_somewhere(space, [value for value in values if value]):
            region = ", ".join(f"{to_text(tree)} > 0" for tree in walls)
            raise UndecidedError(
                f"the classification holds on the region {region}, which is empty for this member; "
                "put the member into the equations and call symmetries()"
            )

    def _at(self, member: Member, space: Space, formulas: Sequence[Tree]) -> list[Rational] | None:
        """Return the values of formulas for a member, or ``None`` if one is undefined."""
        source = self.model.space.copy()
        values = [evaluate(source, tree) for tree in formulas]
        move = Restriction(self.model, space, member.values).carrier(source)
        try:
            return [move(value) for value in values]
        except ZeroDivisionError:
            return None

    def is_empty_on(self, leaf: Branch) -> bool:
        """Whether a leaf is seen to have no real parameters within the bounds."""
        return self._has_no_point(leaf, self.bounds)

    def needed_bounds(self, leaves: Sequence[Branch]) -> list[Bound]:
        """Return the bounds that the solutions of some leaves are not seen to keep anyway."""
        return [
            bound for bound in self.bounds if not all(self._has_no_point(leaf, [bound.opposite()]) for leaf in leaves)
        ]

    def _has_no_point(self, leaf: Branch, bounds: Sequence[Bound]) -> bool:
        probe, source = leaf.copy(), self.model.space.copy()
        values = [evaluate(source, bound.formula) for bound in bounds]
        move = into_leaf(source, probe)
        try:
            values = [probe.chain.normal_form(move(value)) for value in values]
        except ZeroDivisionError:
            return False
        space, signed = probe.space, [(value.num * value.den, bound.is_strict) for value, bound in zip(values, bounds)]
        for p, is_strict in signed:
            if not p and is_strict or p.is_constant() and p.constant_coefficient() < 0:
                return True
        return any(
            not _has_real_value(slot, probe.chain.elements.get(slot), signed)
            for slot, atom in enumerate(space.atoms)
            if atom.kind == Kind.PARAMETER
        )


def _has_real_value(slot: int, equation: Poly | None, signed: Sequence[tuple[Poly, bool]]) -> bool:
    """Whether one parameter can meet those of the conditions that hold nothing else."""
    ring = PolynomialRing(QQ, "s")

    def univariate(p: Poly) -> Any:
        return ring([part.constant_coefficient() for part in coefficients(p, slot)])

    own = [(univariate(p), is_strict) for p, is_strict in signed if list(slots(p)) == [slot]]
    if equation is not None and list(slots(equation)) == [slot]:
        points = univariate(equation).roots(AA, multiplicities=False)
    else:
        roots = sorted(root for p, _ in own for root in p.roots(AA, multiplicities=False)) or [AA(0)]
        points = [roots[0] - 1, *roots, *((a + b) / 2 for a, b in pairwise(roots)), roots[-1] + 1]
    return any(all(p(point) > 0 if is_strict else p(point) >= 0 for p, is_strict in own) for point in points)


def _are_positive_somewhere(space: Space, values: list[Rational]) -> bool:
    if not any(is_complex(space, value) for value in values):
        if any(definite_sign(space, value) == -1 for value in values) or is_proven_empty(space, values):
            return False
        if witness(space, values) is not None:
            return True
    written = ", ".join(to_text(to_tree(space, value)) for value in values)
    raise UndecidedError(f"the equations depend on the sign of {written}, which is not known for this member")


def _constant_walls(model: Model) -> list[Tree]:
    return [to_tree(model.space, value) for value in model.space.taken_positive if model.space.is_constant(value)]


def sides(model: Model) -> list[Side]:
    """Return disjoint sides that cover all real parameters. Unless the sign of a constant matters there is one."""
    walls = _constant_walls(model)
    # The stored model of an early release has only the formulas for one sign.
    if not walls or walls != _constant_walls(
        Model.from_trees(model.independent, model.dependent, model.given, model.given_nonzero)
    ):
        return [Side(model)]
    found: list[Side] = []
    earlier: list[list[Tree]] = []
    for signed in by_parameter_signs(model):
        walls, bounds = _constant_walls(signed), []
        for index, wall in enumerate(walls):
            # The zeros of a wall belong to the side that comes first.
            is_strict = any(other[:index] == walls[:index] and other[index] != wall for other in earlier)
            bounds.append(Bound(wall, to_tree(signed.space, -evaluate(signed.space.copy(), wall)), is_strict))
        found.append(Side(signed, tuple(bounds)))
        earlier.append(walls)
    return found
