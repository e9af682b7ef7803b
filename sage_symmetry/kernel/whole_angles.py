"""A short cut for checking formulas with sines of long sums."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from sage_symmetry.formulas.tree import Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution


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
