"""
Whether formulas solve equations on some open set of real points, with principal values.

A sample that excludes zero refutes, and only the relations of a space prove. With ``abs``, roots or logarithms, that
is done on each region of signs.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas import tree as node
from sage_symmetry.formulas.operations import walk
from sage_symmetry.kernel.evaluation import UndefinedError, evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import Point, is_finite, is_nonzero
from sage_symmetry.kernel.signs import PrincipalValues, SignRegion, branching_parts, has_modulus, real_point, regions
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import QuotientSubstitution, Substitution
from sage_symmetry.kernel.zero_test import cancels_with_whole_angles, decide_zero, decide_zero_near

# A special function may equal an elementary one on a part of its domain only, so one sample is not relied on.
_REFUTATIONS = 3
_SCATTERED = 16


def solves(
    space: Space,
    equations: Sequence[Rational],
    nonzero: Sequence[Poly],
    formulas: Mapping[str, node.Tree],
    given: Sequence[node.Tree] = (),
    given_nonzero: Sequence[node.Tree] = (),
    every_constant: bool = False,
) -> bool:
    """
    Decide whether formulas for the unknowns, and perhaps for parameters, satisfy the equations and inequations.

    ``given`` and ``given_nonzero`` are the same as they were written, with ``abs`` and with all denominators. An open
    set of the constants suffices; where ``abs`` or the root of a square occurs, ``every_constant`` asks for each sign.
    A pole gives ``False``, and :class:`UndecidedError` is raised if neither answer is proven.
    """
    for tree in formulas.values():
        if any(isinstance(part, node.Jet | node.Name) and part.name in space.unknowns for part in walk(tree)):
            raise InputError("the formulas of a solution cannot hold a dependent variable")
    check = _Check(
        space,
        equations,
        nonzero,
        formulas,
        given or [to_tree(space, value) for value in equations],
        given_nonzero or [to_tree(space, Rational(p)) for p in nonzero],
    )
    if check.has_branches or branching_parts(formulas.values()):
        is_folded = bool(space.taken_positive) or has_modulus(check.given, formulas.values())
        return check.on_some_region(every_constant and is_folded)
    return check.everywhere()


@dataclass
class _Check:
    source: Space
    equations: Sequence[Rational]
    nonzero: Sequence[Poly]
    formulas: Mapping[str, node.Tree]
    given: Sequence[node.Tree]
    given_nonzero: Sequence[node.Tree]

    @cached_property
    def has_branches(self) -> bool:
        """Whether the equations have, whatever the formulas are."""
        return bool(branching_parts([*self.given, *self.given_nonzero]))

    def _space(self) -> Space:
        return Space(self.source.variables, self.source.unknowns)

    def _sampled(self, point: Point) -> tuple[bool, bool]:
        """Return whether the point refutes the formulas, and whether it shows that they meet no pole."""
        names = set(self.formulas) - set(self.source.unknowns)
        # A formula may hold a parameter that is replaced too, which a point cannot tell apart.
        if any(isinstance(p, node.Name) and p.name in names for tree in self.formulas.values() for p in walk(tree)):
            return False, False
        point = point.changed(formulas=self.formulas)
        is_defined = all(is_finite(point.coordinate(name)) for name in self.formulas)
        for tree in self.given:
            residual = point.of_tree(tree)
            if is_nonzero(residual) and not point.has_guessed:
                return True, False
            is_defined = is_defined and is_finite(residual)
        return False, is_defined and not point.has_guessed

    def everywhere(self) -> bool:
        """Decide for formulas without branches, which hold everywhere or nowhere."""
        is_refuted, is_defined = self._sampled(Point())
        if is_refuted and all(self._sampled(Point(seed))[0] for seed in range(1, _REFUTATIONS)):
            return False
        space = self._space()
        values = {name: evaluate(space, tree) for name, tree in self.formulas.items()}
        move = QuotientSubstitution(self.source, space, values)
        if not is_defined:
            return self._as_given(PrincipalValues(space, SignRegion(), move))
        return self._in_normal_form(move)

    def _in_normal_form(self, move: Substitution, point: Point | None = None) -> bool:
        """Put the formulas into the expanded equations, which is quicker, but blind to denominators that cancel."""

        def value_of(space: Space, tree: node.Tree) -> Rational:
            return evaluate(space, tree) if point is None else PrincipalValues(space, SignRegion(point)).evaluate(tree)

        try:
            is_settled = cancels_with_whole_angles(move, self.equations, self.formulas, value_of)
            residuals = [] if is_settled else [move(value).num for value in self.equations]
            conditions = [move.of_poly(p).num for p in self.nonzero]
        except ZeroDivisionError:
            return False
        return _holds(move.target, residuals, conditions, point)

    def _as_given(self, values: PrincipalValues) -> bool:
        try:
            residuals = [values.evaluate(tree).num for tree in self.given]
            conditions = [values.evaluate(tree).num for tree in self.given_nonzero]
        except UndefinedError:
            return False
        return _holds(values.space, residuals, conditions, values.region.point)

    def _entered(self, region: SignRegion, space: Space) -> PrincipalValues:
        """Evaluate the formulas on a region, and return the evaluator that puts them in."""
        plain = PrincipalValues(space, region)
        values = {name: plain.evaluate(tree) for name, tree in self.formulas.items()}
        return PrincipalValues(space, region, QuotientSubstitution(self.source, space, values))

    def _survey(self, region: SignRegion) -> Space:
        """Ask for every sign, with as little of the work as possible."""
        space = self._space()
        parts = branching_parts([*self.given, *self.given_nonzero])
        try:
            for tree in branching_parts(self.formulas.values()):
                PrincipalValues(space, region).evaluate(tree)
            if parts:
                values = self._entered(region, space)
                for tree in parts:
                    values.evaluate(tree)
        except UndefinedError:
            # The proof on this region meets the same pole.
            pass
        return space

    def _proven(self, region: SignRegion, is_defined: bool = False) -> bool:
        space = self._space() if region.point is not None else self._survey(region)
        try:
            values = self._entered(region, space)
        except UndefinedError:
            if region.signs:
                return False
            raise
        if not is_defined or self.has_branches:
            return self._as_given(values)
        assert values.unknowns is not None
        return self._in_normal_form(values.unknowns, region.point)

    def _near(self, point: Point) -> tuple[bool | None, SignRegion]:
        """Decide near a point; ``None`` stands for undecided."""
        region = SignRegion(point)
        is_refuted, is_defined = self._sampled(point)
        try:
            return not is_refuted and self._proven(region, is_defined), region
        except UndecidedError:
            return None, region

    def _on(self, region: SignRegion, point: Point | None) -> bool | None:
        """Decide on a region. Without a point it may be empty, and then a proof shows nothing."""
        verdicts = [] if point is None else [self._near(point)[0]]
        if True in verdicts:
            return True
        if point is None or region.has_open_branches:
            try:
                verdicts.append(None if self._proven(SignRegion(forced=list(region.signs.values()))) else False)
            except UndecidedError:
                verdicts.append(None)
        return None if None in verdicts else False

    def on_some_region(self, every_constant: bool) -> bool:
        real = real_point(self._survey) if self.has_branches else None
        # Equations with roots ask for real values, if the formulas have any.
        is_real = real is not None
        # Where a root is imaginary, exponentials of it would swell into sines and cosines.
        first, start = self._near(real or real_point(self._survey) or Point())
        if first and not (every_constant and start.folds):
            return True
        has_open_branches = False
        # The outcomes for each choice of the signs of the constants.
        groups: dict[frozenset[tuple[node.Tree, int]], list[_CheckResult]] = {}
        for region, _, point in regions(self._survey, real):
            has_open_branches = has_open_branches or region.has_open_branches
            if is_real and region.imaginary:
                continue
            group = groups.setdefault(frozenset(region.folds.items() if every_constant else ()), [])
            if not any(outcome.verdict for outcome in group):
                group.append(_CheckResult(self._on(region, point), region.imaginary, point is not None))
            if group[-1].verdict and not every_constant:
                return True
        outcomes = [outcome for group in groups.values() for outcome in group]
        if solved := [outcome.imaginary for outcome in outcomes if outcome.verdict]:
            return _for_every_sign([g for g in groups.values() if min(entry.imaginary for entry in g) <= min(solved)])
        is_open = any(outcome.verdict is None for outcome in outcomes)
        for seed in range(_SCATTERED if has_open_branches else _REFUTATIONS):
            verdict, region = self._near(Point(seed, scattered=has_open_branches)) if seed else (first, start)
            if verdict is False or is_real and region.imaginary:
                continue
            if verdict and not (every_constant and region.folds):
                return True
            is_open = True
        if is_open:
            raise _undecided()
        return False


class _CheckResult(NamedTuple):
    verdict: bool | None
    imaginary: int
    has_point: bool


def _for_every_sign(groups: list[list[_CheckResult]]) -> bool:
    failed = [group for group in groups if not any(outcome.verdict for outcome in group)]
    for group in failed:
        if all(outcome.verdict is False for outcome in group) and any(outcome.has_point for outcome in group):
            return False
    if failed:
        raise _undecided()
    return True


def _undecided() -> UndecidedError:
    return UndecidedError("the formulas could be neither proven nor refuted for every sign and branch")


def _holds(space: Space, residuals: list[Poly], conditions: list[Poly], point: Point | None) -> bool:
    def vanishes(p: Poly) -> bool:
        return decide_zero(space, p) if point is None else decide_zero_near(space, p, point)

    return all(map(vanishes, residuals)) and not any(map(vanishes, conditions))
