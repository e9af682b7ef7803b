"""Equations with an unknown inside a function, which elimination must not see: they are simplified until none is."""

from __future__ import annotations

from fractions import Fraction

from sage_symmetry.elimination.branch import Pending
from sage_symmetry.elimination.chain import EmptyCase
from sage_symmetry.formulas.operations import multiply
from sage_symmetry.formulas.tree import Call, Constant, Number, Power, Tree
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import Poly, size, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import are_independent, degeneracies, varying_slots
from sage_symmetry.kernel.space import Kind
from sage_symmetry.solvers.steps.composition import applied
from sage_symmetry.solvers.steps.parameters import Frozen
from sage_symmetry.solvers.steps.state import Outcome, SolvingState


def factor_held(state: SolvingState) -> Outcome:
    for p in state.held:
        reduced = state.chain.reduce(p)
        parts = [] if state.space.vanishes(reduced) else state.doubtful_factors(reduced)
        if parts == [p]:
            continue
        state.held.remove(p)
        if state.space.vanishes(reduced):
            return [state]
        if not parts:
            raise EmptyCase
        return [state.extended([part], parts[:index]) for index, part in enumerate(parts)]
    return None


def separate_held(state: SolvingState) -> Outcome:
    """Split by the variables that no unknown depends on. For that, the unknowns are as good as parameters."""
    space = state.space
    for p in sorted(state.held, key=size):
        free = sorted(space.variables_of(p).difference(*(space.atoms[slot].variables for slot in state.jets(p))))
        if not free:
            continue
        frozen = Frozen(space, free)
        (image,) = frozen.space.reduce_jointly([frozen.freeze.of_poly(p).num])
        chosen = varying_slots(frozen.space, [image], free)
        coordinates = [frozen.space.variable(x) for x in free]
        if not are_independent(frozen.space, chosen, coordinates):
            continue
        groups = split(image, chosen)

        def thawed(q: Poly, frozen: Frozen = frozen) -> Poly:
            return state.value_of(frozen.thaw(to_tree(frozen.space, Rational(q)))).num

        obstacle = state.obstacle_to(map(thawed, degeneracies(frozen.space, groups, coordinates)))
        if obstacle is None:
            state.held.remove(p)
            state.pending += [Pending(thawed(groups[monomial])) for monomial in sorted(groups)]
            return [state]
        if obstacle.cases:
            return obstacle.cases
    return None


def rationalise(state: SolvingState) -> Outcome:
    """Take the exponential, root or tangent of an unknown or of a constant as the new one."""
    space = state.space
    about_constants = [p for p in state.chain.polynomials() if not space.variables_of(p)]
    for slot in space.closure(slot for p in [*state.held, *about_constants] for slot in slots(p)):
        atom = space.atoms[slot]
        if atom.kind != Kind.FUNCTION or atom.name not in ("exp", "root", "sin", "cos", "log"):
            continue
        found = atom.arguments[0].slots()
        inner = space.atoms[found[0]] if len(found) == 1 else None
        if inner is None or inner.kind not in (Kind.JET, Kind.PARAMETER) or any(inner.orders):
            continue
        scale = (atom.arguments[0] / space.value(found[0])).number()
        if scale is None or inner.name in state.parameters or ("rationalised", inner.name) in state.tried:
            continue
        if atom.name == "log" and any(found[0] in slots(p) for p in state.all_equations()):
            continue
        name, own = state.fresh("c"), space.unknowns.get(inner.name, ())
        state.is_first("rationalised", name)
        new = applied(name, own)
        factor = Number(Fraction(int(scale.denominator()), int(scale.numerator())))
        value: Tree
        if atom.name in ("sin", "cos"):
            value = multiply([factor, Number(Fraction(2)), Call("arctan", (new,))])
            half_turn = state.assigned(inner.name, multiply([factor, Constant("pi")]))
            return state.assigned(inner.name, value, {name: own}) + half_turn
        if atom.name == "root":
            value = Power(new, Number(Fraction(int(atom.arguments[1].number()))))
        else:
            value = Call("log" if atom.name == "exp" else "exp", (new,))
        return state.assigned(inner.name, multiply([factor, value]), {name: own}, [new] if atom.name == "exp" else [])
    return None
