"""
Whether nonclassical symmetries are multiples of classical ones (after Chaolu and Bluman, J. Math. Anal. Appl. 411).

``X`` is such a multiple exactly if the classical determining system for ``m*X`` has a solution ``m != 0``. That system
is linear in ``m``, so on an irreducible component it is completed over the component's function field.
"""

from __future__ import annotations

from sage.rings.infinity import Infinity

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.linear.completion import LinearSystem
from sage_symmetry.elimination.linear.forms import FormAlgebra, form_of, packed
from sage_symmetry.errors import InputError, TooLargeError
from sage_symmetry.jets.problems.determining import Determining, free_data
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.symmetry.classification.restriction import Restriction
from sage_symmetry.symmetry.nonclassical.equations import NonclassicalProblem
from sage_symmetry.symmetry.point.criterion import PointSymmetries


def _classical(problem: NonclassicalProblem, leaf: Branch) -> tuple[Determining, LinearSystem]:
    """Return the passive classical equations on a leaf, with all that they divided by, and their system."""
    chain = leaf.chain
    restriction = Restriction(problem.model, leaf.space, leaf.images, chain)
    if problem.classical is not None:
        general, system = problem.classical
        carried = restriction.carried(general)
        if not any(map(chain.implies, carried.divisors)):
            return carried, system
    return restriction.determining(PointSymmetries(problem.model), classifying=False).passive(chain.reduce_jointly)


def judge(problem: NonclassicalProblem, leaf: Branch) -> tuple[bool, list[Poly]]:
    """
    Return whether the generic solution of a finished leaf is a multiple of a classical symmetry. If it is, also
    return polynomials such that every solution that annuls none of them is one too. The leaf gains slots.
    """
    chain, space, model = leaf.chain, leaf.space, problem.model
    try:
        determining, classical = _classical(problem, leaf)
    except TooLargeError:
        raise
    except InputError:
        # No differential equation is left, so nothing is gained by its invariant surface conditions.
        return True, []
    origin = problem.space()
    field = map(Substitution(origin, space, leaf.images), problem.coefficients(origin).values())
    algebra = FormAlgebra(space, determining.table.variables, {"m": model.variables})
    compose = algebra.composer(
        {
            determining.names[name]: {algebra.term("m"): value} if value else {}
            for name, value in zip(model.variables, field)
        }
    )
    table = algebra.table()
    forms = (compose(form_of(determining.table, equation)) for equation in determining.equations)
    multipliers = LinearSystem(space, table, chain.reduce_jointly)
    multipliers.complete(packed(table, form) for form in forms if form)
    if table.key("m") in multipliers.basis:
        return False, []
    doubts = list(determining.divisors)
    # The multiples of a finite-dimensional algebra form a closed set, so special solutions need no second look.
    if initial_data.dimension(free_data(classical)) is Infinity:
        doubts += multipliers.pivots
    return True, list(dict.fromkeys(factor for p in doubts for factor in leaf.doubtful_factors(chain.reduce(p))))
