"""First integrals of ODEs for one function that make them linear and of first order."""

from __future__ import annotations

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.components import essential_inequations
from sage_symmetry.kernel.polynomials import size
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.solvers.functional_separation import SeparatingBranch
from sage_symmetry.solvers.linear.odes import wronskian_quotients

_MAX_WRONSKIAN = 400

# Terms (power of the variable, order of the derivative or None for 1) of the linear ODEs that conditions come from.
Shape = tuple[tuple[int, int | None], ...]
_LINEAR_SHAPES: tuple[Shape, ...] = (
    ((0, 0), (0, 1), (1, 1)),
    ((0, None), (1, None), (0, 0), (0, 1), (1, 1)),
    ((0, 0), (1, 0), (0, 1), (1, 1), (2, 1)),
    ((0, None), (1, None), (2, None), (3, None), (0, 0), (0, 1), (1, 1)),
)


def linearised(leaf: Branch, name: str) -> list[Branch] | None:
    """
    Split a finished leaf into cases where a function of one variable solves a first-order linear ODE whose
    coefficients are polynomials with new unknown constants, if all its solutions do.

    The conditions of a classification arise by eliminating such constants, and are far harder to integrate as they are.
    """
    (variable,) = leaf.space.unknowns[name]
    for shape in _LINEAR_SHAPES:
        root = SeparatingBranch(
            leaf.space, leaf.chain.ranking, leaf.equations(), essential_inequations(leaf), given=leaf.space.unknowns
        )
        chain = leaf.chain.copy()
        count = independent_count(chain, _functions(chain.space, name, shape), variable)
        if count < len(shape):
            return _cases_of_dependence(root, _functions(root.space, name, shape[: count + 1]), variable)
    return None


def _functions(space: Space, name: str, shape: Shape) -> list[Rational]:
    x = space.value(space.variable(*space.unknowns[name]))
    return [x**power * (1 if order is None else space.value(space.jet(name, (order,)))) for power, order in shape]


def independent_count(chain: Chain, functions: list[Rational], variable: str) -> int:
    """Return how many of the first functions are linearly independent on the chain's general solution."""
    reduced = list(map(chain.normal_form, functions))
    for count, quotient in enumerate(wronskian_quotients(chain.space, reduced, variable, chain.normal_form)):
        if not quotient:
            return count
        if size(quotient.num) > _MAX_WRONSKIAN:
            break
    return len(functions)


def _cases_of_dependence(root: SeparatingBranch, functions: list[Rational], variable: str) -> list[Branch]:
    wronskians = [quotient.num for quotient in wronskian_quotients(root.space, functions, variable)]
    cases: list[Branch] = []
    for index in reversed(range(len(functions))):
        if root.chain.leader(functions[index].num) is not None:
            case = root.extended(nonzero=wronskians[:index])
            case.relate(functions[: index + 1], wronskians[: index + 1], variable)
            cases.append(case)
    return cases
