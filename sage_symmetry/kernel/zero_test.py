"""The zero test: relations prove that a value vanishes, and a sample that excludes zero proves that it does not."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from sage_symmetry.errors import UndecidedError
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import Poly, coefficients, degree, multiply, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.sampling import BITS, Point, is_finite, is_nonzero
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.threads import thread_safe
from sage_symmetry.runtime.work import uncounted

_SAMPLES = 4


def _excludes_zero(space: Space, p: Poly, seed: int, bits: int) -> bool | None:
    value = uncounted(Point(seed, bits=bits).of_poly, space, p)
    return is_nonzero(value) if is_finite(value) else None


def _undecided() -> UndecidedError:
    return UndecidedError("an expression could be proven neither zero nor nonzero")


@thread_safe
def decide_zero(space: Space, p: Poly) -> bool:
    """Return whether ``p`` vanishes identically, or raise :class:`UndecidedError`."""
    (p,) = space.reduce_jointly([p])
    if not p:
        return True
    if all(space.atoms[slot].kind != Kind.FUNCTION for slot in space.closure(slots(p))):
        return False
    integrals = any(space.atoms[slot].name == "integral" for slot in space.closure(slots(p)))
    verdicts = [_excludes_zero(space, p, seed, BITS) for seed in range(_SAMPLES)]
    if True in verdicts:
        # A polynomial of high degree can be tiny at one point without vanishing there.
        verdicts = [v if v is not False else _excludes_zero(space, p, n, 8 * BITS) for n, v in enumerate(verdicts)]
    # An unevaluated integral may secretly have a closed form, so its random sample proves nothing.
    if True in verdicts and False not in verdicts and not (integrals and p.number_of_terms() > 1):
        return False
    raise _undecided()


def decide_zero_near(space: Space, p: Poly, point: Point) -> bool:
    """Return whether ``p`` vanishes around a point, with principal values, or raise :class:`UndecidedError`."""
    (p,) = space.reduce_jointly([p])
    if not p:
        return True
    if any(space.atoms[slot].name == "integral" for slot in space.closure(slots(p))):
        return decide_zero(space, p)
    if is_nonzero(point.of_poly(space, p)) or is_nonzero(point.changed(bits=8 * BITS).of_poly(space, p)):
        return False
    # A radicand may be a square that does not look it. Then the norm vanishes, and the conjugate does not.
    for slot in reversed(slots(p)):
        if space.atoms[slot].name == "root" and degree(space.relations[slot], slot) == 2:
            rest, weight = coefficients(p, slot)
            conjugate = rest - weight * space.poly(slot)
            if is_nonzero(point.of_poly(space, conjugate)):
                return decide_zero_near(space, multiply(p, conjugate), point)
    raise _undecided()


def cancels_with_whole_angles(
    move: Substitution,
    equations: Sequence[Rational],
    formulas: Mapping[str, Tree],
    value_of: Callable[[Space, Tree], Rational] = evaluate,
) -> bool:
    """
    Whether polynomial equations hold without the addition theorems, which swell; ``False`` proves nothing.

    ``move`` puts in the formulas in the usual way. Other equations are left out, since they could divide by something
    that only those theorems show to vanish.
    """
    source, target = move.source, move.target
    names = [target.atoms[slot].name for slot in target.functions]
    # The imaginary part of an angle becomes an exponential.
    if "sin" not in names or names.count("sin") + names.count("exp") <= 2:
        return False
    if source.functions or not all(value.den.is_one() for value in equations):
        return False
    space = Space(target.variables, target.unknowns)
    space.whole_angles = True
    whole = Substitution(source, space, {name: value_of(space, tree) for name, tree in formulas.items()})
    return all(space.vanishes(whole(value).num) for value in equations)
