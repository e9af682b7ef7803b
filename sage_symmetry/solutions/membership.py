"""
Whether a formula is a member of a family, decided by fitting the family's constants numerically.

A fit in machine numbers is polished with the kernel's evaluator and checked at further points. This only removes
repeats and spurious constants; no solution is accepted on its word. A miss leaves a repeat.
"""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from typing import Any

import numpy
from sage.matrix.constructor import matrix
from sage.matrix.special import identity_matrix
from sage.modules.free_module_element import vector
from sage.rings.complex_mpfr import ComplexField

from sage_symmetry.formulas.operations import children, names_in, rewritten, walk
from sage_symmetry.formulas.tree import Call, Name, Tree
from sage_symmetry.kernel.sampling import Point, is_finite
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.runtime.work import uncounted
from sage_symmetry.solutions.floating import ELEMENTARY, sample_function, value_at

# What a fit is charged, for each constant.
_WORK_PER_NODE = 80
_WORK_PER_SPECIAL_FUNCTION = 20_000
# The precision of the polish, and the largest error of a value that it works with.
_BITS, _MAX_RADIUS = 300, 1e-50
_FAILURES = (ArithmeticError, ValueError, LookupError, TypeError, numpy.linalg.LinAlgError)


def is_cheap(family: Sequence[Tree], constants: Sequence[str]) -> bool:
    """Whether no constant is inside a special function, which is slow to evaluate."""
    calls = [node for tree in family for node in walk(tree) if isinstance(node, Call)]
    return names_in(call for call in calls if call.name not in ELEMENTARY).isdisjoint(constants)


def taken_apart(formulas: Sequence[Tree]) -> tuple[list[Tree], list[str]]:
    """Put names in place of special functions, and append their arguments. Equal results mean equal formulas."""
    names: dict[Tree, str] = {}

    def rule(node: Tree) -> Tree:
        if not isinstance(node, Call) or node.name in ELEMENTARY:
            return node
        return Name(
            names.setdefault(node, f"{node.name} {sum(name.startswith(f'{node.name} ') for name in names.values())}")
        )

    plain = [rewritten(tree, rule) for tree in formulas]
    calls = sorted(names, key=names.__getitem__)
    return [*plain, *(argument for call in calls for argument in children(call))], sorted(names.values())


class _Fit:
    """The values of a family at a few points, as a function of its constants."""

    def __init__(
        self,
        family: Sequence[Tree],
        constants: Sequence[str],
        variables: Sequence[str],
        fixed: Mapping[str, complex],
        tilt: complex = 1,
    ) -> None:
        self.family, self.constants, self.fixed = family, constants, fixed
        draw = random.Random(1)
        self.count = len(constants) + 3
        self.points = [{x: draw.uniform(0.55, 1.15) * tilt for x in variables} for _ in range(self.count + 4)]
        self.grid = {x: numpy.array([point[x] for point in self.points[: self.count]]) + 0j for x in variables}

    def values(self, trees: Sequence[Tree], constants: Any = None) -> Any:
        """The last axis of ``constants`` runs over them, that of the result over formulas and points."""
        point = {**self.fixed, **self.grid}
        shape: tuple[int, ...] = (self.count,)
        if constants is not None:
            point |= {name: constants[..., index, None] for index, name in enumerate(self.constants)}
            shape = (*constants.shape[:-1], self.count)
        return numpy.concatenate([numpy.broadcast_to(value_at(tree, point) + 0j, shape) for tree in trees], axis=-1)

    def jacobian(self, constants: Any) -> Any:
        steps = 1e-5 * numpy.eye(len(self.constants))
        around = constants[..., None, :]
        return (self.values(self.family, around + steps) - self.values(self.family, around - steps)) / 2e-5

    def descend(self, target: Any, starts: Any, real: bool) -> list[Any]:
        """Run Levenberg and Marquardt's method from all starts at once, and return where it reached the target."""
        scale = numpy.abs(target) + numpy.abs(target).mean() if numpy.abs(target).any() else numpy.ones(len(target))

        def misses(constants: Any) -> tuple[Any, Any]:
            residual = (self.values(self.family, constants) - target) / scale
            return residual, numpy.nan_to_num(numpy.linalg.norm(residual, axis=-1), nan=numpy.inf, posinf=numpy.inf)

        current, damping = starts, numpy.full(len(starts), 1e-3)
        residual, error = misses(current)
        for count in range(60 if real else 400):
            checkpoint(work=0)
            if not self.constants or error.min() < 1e-11 or damping.min() > 1e3:
                break
            if real and count >= 12 and error.min() > 0.5 ** (count - 6):
                break
            slopes = numpy.nan_to_num(self.jacobian(current) / scale, posinf=0, neginf=0)
            normal, gradient = slopes.conj() @ slopes.swapaxes(1, 2), slopes.conj() @ residual[..., None]
            if real:
                normal, gradient = normal.real, gradient.real
            diagonal = numpy.eye(len(self.constants)) * (numpy.abs(normal) + 1e-30)
            damped = numpy.nan_to_num(normal + damping[:, None, None] * diagonal, nan=1, posinf=1, neginf=1)
            trial = current - (numpy.linalg.pinv(damped, hermitian=True) @ numpy.nan_to_num(gradient))[..., 0]
            trial_residual, trial_error = misses(trial)
            better = trial_error < error
            damping = numpy.where(trial_error < 0.9999 * error, damping / 8, numpy.maximum(damping, 1e-14) * 10)
            current = numpy.where(better[:, None], trial, current)
            residual = numpy.where(better[:, None], trial_residual, residual)
            error = numpy.where(better, trial_error, error)
        return [current[index] for index in numpy.argsort(error)[:2] if error[index] < 1e-7]

    def precise_values(self, trees: Sequence[Tree], constants: Sequence[Any], points: Sequence[Any]) -> Any:
        known = {**self.fixed, **dict(zip(self.constants, constants))}
        places = [Point(values=known | point, bits=_BITS) for point in points]
        balls = [place.of_tree(tree) for tree in trees for place in places]
        if not all(is_finite(ball) and ball.rad() < _MAX_RADIUS for ball in balls):
            raise ArithmeticError("a formula has no precise value here")
        return vector([ball.mid() for ball in balls])

    def confirm(self, member: Sequence[Tree], start: Any) -> bool:
        """Polish by Newton's method. The steps must die out, or the member is only a limit of the family."""
        family, member = ([rewritten(tree, sample_function) for tree in trees] for trees in (self.family, member))
        field, near = ComplexField(_BITS), self.points[: self.count]
        constants = vector(field, [complex(value) for value in start])
        target, step = self.precise_values(member, (), near), field(10) ** -25
        units = identity_matrix(field, len(constants))
        for _ in range(50 if self.constants else 0):
            here = self.precise_values(family, constants, near)
            slopes = matrix([(self.precise_values(family, constants + step * e, near) - here) / step for e in units])
            normal = slopes.conjugate() * slopes.transpose()
            normal += units * max(map(abs, normal.list())) / 10**36
            change = normal.inverse() * (slopes.conjugate() * (here - target))
            constants -= change
            if change.norm() < 1e-15:
                break
            if change.norm() > 0.1:
                return False
        wanted = self.precise_values(member, (), self.points)
        error = (self.precise_values(family, constants, self.points) - wanted).norm()
        return bool(error <= 1e-24 * (wanted.norm() or 1))


def _generic(names: set[str], seed: int) -> dict[str, complex]:
    return {name: random.Random(f"{name} {seed}").uniform(0.4, 1.3) for name in names}


def _work_of_fit(family: Sequence[Tree], constants: Sequence[str]) -> int:
    """The number of iterations depends on a machine's rounding, so a fit is charged by its formulas alone."""
    nodes = [node for tree in family for node in walk(tree)]
    special = sum(isinstance(node, Call) and node.name not in ELEMENTARY for node in nodes)
    return (len(constants) + 1) * (_WORK_PER_NODE * len(nodes) + _WORK_PER_SPECIAL_FUNCTION * special)


def contains(
    family: Sequence[Tree],
    constants: Sequence[str],
    member: Sequence[Tree],
    variables: Sequence[str],
    *,
    negative: Sequence[str] = (),
    real: bool = True,
    starts: int = 12,
    seed: int = 0,
) -> bool:
    """
    Whether some values of the constants turn the family into the member, at generic values of all other names.

    Those values are positive except for the names in ``negative``. The member's own constants are among these names.
    """
    checkpoint(work=_work_of_fit(family, constants))
    fixed = _generic((names_in(family) - set(constants) | names_in(member)) - set(variables), seed)
    fixed |= {name: -fixed[name] for name in negative if name in fixed}
    # Leaving the real axis keeps a complex fit off the cuts of roots and logarithms.
    tilt = 1 if real else 1 + 0.03j
    fit, draw = _Fit(family, constants, variables, fixed, tilt), numpy.random.RandomState(seed)
    guesses = draw.normal(size=(starts, len(constants))) + 0j
    guesses += 0 if real else 1j * draw.normal(size=guesses.shape) * (numpy.arange(starts) % 2)[:, None]
    guesses[0] = [fixed.get(name, 0.7) for name in constants]
    guesses[1] = -guesses[0]
    try:
        with numpy.errstate(all="ignore"):
            target = fit.values(member)
            found = fit.descend(target, guesses, real) if numpy.isfinite(target).all() else []
        return any(uncounted(fit.confirm, member, start) for start in found)
    except _FAILURES:
        return False


def may_have_spurious_constants(family: Sequence[Tree], constants: Sequence[str], variables: Sequence[str]) -> bool:
    """Whether the derivatives by the constants look linearly dependent."""
    values = _generic(names_in(family) - set(variables), 0)
    fit = _Fit(family, constants, variables, values)
    try:
        with numpy.errstate(all="ignore"):
            sizes = numpy.linalg.svd(fit.jacobian(numpy.array([values[name] + 0j for name in constants])))[1]
    except _FAILURES:
        return False
    return bool(sizes[-1] <= 1e-8 * max(sizes[0], 1))
