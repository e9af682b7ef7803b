"""Riccati equations and their relatives such as ``y'' + 3*y*y' + y^3 = 0``, which ``y = k*w'/w`` makes linear."""

from __future__ import annotations

from sage_symmetry.formulas.operations import MINUS_ONE, add, multiply, names_in, walk, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Call, Name, Power, Tree
from sage_symmetry.kernel.derivation import by_slot, differentiate
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import content, degree, factors, leading_coefficient, partial, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.solvers.bridge import OdeFamily, ode_families
from sage_symmetry.solvers.steps.composition import has_integral, singular_parts
from sage_symmetry.solvers.steps.odes import OrdinaryEquation, conditions_of, with_family
from sage_symmetry.solvers.steps.parameters import Frozen
from sage_symmetry.solvers.steps.state import Outcome, SolvingState, searched

_W = "linear_unknown"


def _scale(state: SolvingState, ode: OrdinaryEquation) -> Rational | None:
    p, (y, *_, top) = state.space.lift(ode.poly), ode.jets
    if ode.is_linear or state.is_opaque(p) or degree(p, top) > 1 or degree(p, y) != ode.order + 1:
        return None
    # With constant coefficients, tanh reads better than a quotient of exponentials.
    if ode.order == 1 and state.space.variable(ode.variable) not in state.space.closure(Rational(p).slots()):
        return None
    weight, initial = partial(partial(p, ode.jets[-2]), y), leading_coefficient(p, top)
    if not weight or ode.name in state.unknowns_in(weight * initial):
        return None
    return state.space.normal(Rational.of(initial * (ode.order + 1), weight))


def _linear_equation(
    frozen: Frozen, ode: OrdinaryEquation, scale: Rational
) -> tuple[Tree, tuple[str, ...], Rational] | None:
    """Return the equation for ``w``, its jets, and its variable: ``x/k`` if the equation is autonomous."""
    space, x = frozen.space, ode.variable
    equation, k = frozen.freeze.of_poly(ode.poly), frozen.freeze(scale)
    space.unknowns[_W] = (x,)
    jets = [space.jet(_W, (order,)) for order in range(ode.order + 2)]
    # That variable often takes the radicals out of the characteristic polynomial.
    stretch = space.number(1) if x in space.variables_of(equation.num) else k
    values = [k / stretch * space.value(jets[1]) / space.value(jets[0])]
    for _ in range(ode.order):
        values.append(space.normal(differentiate(space, values[-1], [x]) / stretch))
    image = Substitution(space, space, dict(zip(map(frozen.name, ode.jets), values)))(equation)
    parts = [factor for factor, _ in factors(image.num) if degree(factor, jets[-1])]
    if len(parts) != 1 or any(sum(power for _, power in monomial) != 1 for monomial in split(parts[0], jets)):
        return None
    names = tuple(f"{_W}_{order}" for order in range(len(jets)))
    terms = [multiply([to_tree(space, Rational(partial(parts[0], jet))), Name(name)]) for jet, name in zip(jets, names)]
    return add(terms), names, space.value(space.variable(x)) / stretch


def linearise(state: SolvingState, ode: OrdinaryEquation) -> Outcome:
    scale = _scale(state, ode)
    if scale is None:
        return None
    frozen, x = Frozen(state.space, [ode.variable]), ode.variable
    linear = _linear_equation(frozen, ode, scale)
    found = None if linear is None else searched(ode_families, linear[0], x, linear[1], False)
    if linear is None or found is None or not found.exhaustive or has_integral(found.members[0].formula):
        return None
    space, (general,) = frozen.space, found.members
    stretched = {x: to_tree(space, linear[2])}
    w = evaluate(space, with_values(general.formula, stretched))
    basis = [space.normal(by_slot(space, space.symbol(constant))(w)) for constant in general.constants]
    basis = [_without_constant_factor(space, member) for member in basis]
    k = frozen.freeze(scale)
    pairs = [(to_tree(space, k * differentiate(space, member, [x])), to_tree(space, member)) for member in basis]
    # The first function gets the coefficient 1. If it does not oscillate, the others tend to obey linear equations.
    pairs.sort(
        key=lambda pair: (_oscillates(pair[1]), not names_in([pair[1]]), -len(to_text(pair[1])), to_text(pair[1]))
    )
    nonzero = [*general.nonzero, *singular_parts(general.formula), to_tree(space, Rational(k.num * k.den))]
    nonzero = [frozen.thaw(with_values(p, stretched)) for p in nonzero if names_in([p]).isdisjoint(general.constants)]
    families = []
    for start, first in enumerate(pairs):
        constants = general.constants[: len(pairs) - start - 1]
        above, below = (
            add([first[side], *(multiply([Name(c), pair[side]]) for c, pair in zip(constants, pairs[start + 1 :]))])
            for side in (0, 1)
        )
        families.append(
            OdeFamily(frozen.thaw(multiply([above, Power(below, MINUS_ONE)])), True, constants, (*nonzero,))
        )
    if obstacle := state.obstacle_to(conditions_of(state, ode, families[-1:])):
        return obstacle.cases
    return [case for family in families for case in with_family(state, ode, family)]


def _without_constant_factor(space: Space, value: Rational) -> Rational:
    above, below = (
        content(split(p, varying_slots(space, [p], space.variables)).values()) for p in (value.num, value.den)
    )
    return space.normal(value * Rational.of(below, above))


def _oscillates(tree: Tree) -> bool:
    return any(isinstance(node, Call) and node.name in ("sin", "cos") for node in walk(tree))
