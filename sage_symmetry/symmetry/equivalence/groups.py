"""The part of the equivalence group of a class that normal forms are found with."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from sage_symmetry.closed_forms.algebraic import root_candidates
from sage_symmetry.closed_forms.quadrature import antiderivative
from sage_symmetry.formulas.operations import ONE, add, negate, rewritten
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Diff, Name, Power, Product, Tree
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.integration import RawFamily, simple_members
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import partial
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.symmetry.equivalence.elements import Elements
from sage_symmetry.symmetry.equivalence.problem import EquivalenceProblem
from sage_symmetry.symmetry.equivalence.transformations import (
    ClassMap,
    Trees,
    flow_map,
    inversions,
    reflections,
    substituted,
)


@dataclass(frozen=True)
class GaugeFreedom:
    """
    A family of generators with one free ``function`` of one ``variable``, which can make an ``element`` constant.

    The element changes by ``rate`` times the derivative of this ``order``, and by lower ones. It can be made 0, or if
    it ``is_factor`` of that change, 1 or -1.
    """

    element: str
    variable: str
    function: str
    order: int
    rate: Tree
    is_factor: bool
    generator: Trees

    def transformation(self, elements: Elements, formula: Tree) -> ClassMap | None:
        """Return the map that makes the element constant, if one quadrature gives it."""
        space, z = elements.extended_space(), self.variable
        unknown = evaluate(space, Arbitrary(self.function, (Name(z),), (0,)))
        slope = evaluate(space, Arbitrary(self.function, (Name(z),), (1,)))
        values = {name: evaluate(space, tree) for name, tree in self.generator.items()}
        if self.order != 1:
            return None
        if not values[z] and values[self.element] == slope * evaluate(space, self.rate):
            chosen = _integral(negate(Product((formula, Power(self.rate, negate(ONE))))), z)
            return None if chosen is None else flow_map(elements, self._generator_for(chosen, elements), ONE)
        # Else it must be a change of the variable alone, by whose slope the others are scaled.
        scale = values.pop(z) / unknown
        powers = {
            name: value / (slope * scale * space.value(space.symbol(name))) for name, value in values.items() if scale
        }
        if not self.is_factor or not scale or not all(power.is_number() for power in powers.values()):
            return None
        speed = Power(formula, to_tree(space, -~powers[self.element]))
        new = _integral(speed, z)
        target = next(elements.model.fresh_names("target"))
        roots = [] if new is None else root_candidates(to_symbolic(add([new, negate(Name(target))])), symbol(z)) or []
        if new is None or not roots:
            return None
        forward: Trees = {n: Product((Name(n), Power(speed, to_tree(space, k)))) for n, k in powers.items() if k}
        if not forward.keys() <= elements.arguments.keys():
            return None
        return ClassMap(forward | {z: new}, {z: from_symbolic(roots[-1].subs({symbol(target): symbol(z)}))})

    def _generator_for(self, chosen: Tree, elements: Elements) -> Trees:
        def rule(node: Tree) -> Tree:
            return Diff(chosen, (self.variable,) * node.orders[0]) if isinstance(node, Arbitrary) else node

        return substituted(elements.extended_space(), {n: rewritten(t, rule) for n, t in self.generator.items()}, {})


def _integral(integrand: Tree, variable: str) -> Tree | None:
    found = antiderivative(to_symbolic(integrand), symbol(variable), thorough=False)
    return None if found is None else from_symbolic(found)


@dataclass(frozen=True)
class EquivalenceGroup:
    """Prolonged generators, discrete transformations, and gauges. The first reflection is the identity."""

    elements: Elements
    generators: list[Trees] = field(default_factory=list)
    reflections: list[ClassMap] = field(default_factory=lambda: [ClassMap({}, {})])
    inversions: list[ClassMap] = field(default_factory=list)
    gauges: list[GaugeFreedom] = field(default_factory=list)


def _prolonged(problem: EquivalenceProblem, space: Space, answer: Answer) -> Trees:
    return {name: to_tree(space, value) for name, value in problem.prolonged(space, answer).items()}


def _gauges(problem: EquivalenceProblem, space: Space, family: RawFamily) -> Iterator[GaugeFreedom]:
    if family.constraints or len(family.functions) != 1:
        return
    ((function, variables),) = family.functions.items()
    for name in problem.elements.arguments:
        change = family.member[name]
        own = [slot for slot in change.slots() if space.atoms[slot].kind == Kind.ARBITRARY]
        if not own or len(variables) != 1 or problem.elements.arguments[name] != (Name(variables[0]),):
            continue
        highest = max(own, key=lambda slot: space.atoms[slot].orders)
        (order,), lead = space.atoms[highest].orders, Rational.of(partial(change.num, highest), change.den)
        for is_factor, rate in ((False, lead), (True, lead / space.value(space.variable(name)))):
            # If the variable moves too, the function itself also carries the element along.
            if rate.is_number() and (order or not family.member[variables[0]]):
                generator = _prolonged(problem, space, family.member)
                yield GaugeFreedom(name, variables[0], function, order, to_tree(space, rate), is_factor, generator)


def equivalence_group(problem: EquivalenceProblem) -> EquivalenceGroup:
    solved = SolvedProblem(problem)
    found = solved.integrated()
    space, elements = found.space.copy(), problem.elements
    generators = [_prolonged(problem, space, answer) for answer in found.basis]
    gauges = [gauge for family in found.families for gauge in _gauges(problem, space, family)]
    # Of a family, the members with a linear function take part in the search.
    simple_space, simple = simple_members(problem, solved.determining, found)
    generators += [_prolonged(problem, simple_space, answer) for answer in simple]
    return EquivalenceGroup(elements, generators, reflections(elements), inversions(elements, generators), gauges)
