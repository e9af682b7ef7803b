"""Computing on a family of solutions: its derivatives, and what vanishes wherever its remaining equations hold."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from sage_symmetry.formulas.operations import add, negate, rewritten, walk, with_values
from sage_symmetry.formulas.tree import Arbitrary, Diff, Integral, Jet, Name, Tree
from sage_symmetry.kernel.derivation import Derivation
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.polynomials import Poly, degree, factors, leading_coefficient, pseudo_remainder, size, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import coefficient_rows
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

Signatures = Mapping[str, tuple[str, ...]]


class Inconsistent(Exception):
    """The equations have no solution that is a function of the independent variables."""


class FamilySpace:
    """
    The old variables, together with the jets of functions that are bound by equations.

    A function may have similarity variables of its own, which ``invariants`` defines; it is then differentiated by
    the chain rule. ``equations`` has the remaining equations, and one more for each integral over such a variable.
    """

    def __init__(
        self,
        variables: Sequence[str],
        functions: Signatures,
        invariants: Mapping[str, Tree],
        remaining: Sequence[Tree],
    ) -> None:
        self.space = Space(variables, functions)
        self._definitions = dict(invariants)
        self._coordinates = {x: evaluate(self.space, Name(x)) for x in variables}
        self._coordinates |= {z: evaluate(self.space, self._with_jets(tree)) for z, tree in invariants.items()}
        self._derivations = {x: Derivation(self.space, partial(self._rate, x)) for x in variables}
        self._primitives: dict[Tree, Tree] = {}
        self.equations: list[Rational] = []
        for tree in remaining:
            self.equations.append(self.value(tree))

    def _rate(self, variable: str, slot: int) -> Rational:
        space, atom = self.space, self.space.atoms[slot]
        if atom.kind != Kind.JET:
            return space.number(atom.kind == Kind.VARIABLE and atom.name == variable)
        rate = space.number(0)
        for index, z in enumerate(space.unknowns[atom.name]):
            if speed := self.derivative(self._coordinates[z], variable):
                orders = tuple(order + (position == index) for position, order in enumerate(atom.orders))
                rate += speed * space.value(space.jet(atom.name, orders))
        return rate

    def derivative(self, value: Rational, variable: str) -> Rational:
        """Return the total derivative by an old variable."""
        return self.space.normal(self._derivations[variable](value))

    def _as_jet(self, node: Tree) -> Tree:
        if not isinstance(node, Arbitrary) or node.name not in self.space.unknowns:
            return node
        own = self.space.unknowns[node.name]
        if len(own) != len(node.arguments) or not all(z in self._coordinates for z in own):
            return node
        arguments = (evaluate(self.space, argument) for argument in node.arguments)
        if not all(self.space.equal(argument, self._coordinates[z]) for argument, z in zip(arguments, own)):
            return node
        return Jet(node.name, tuple(z for z, order in zip(own, node.orders) for _ in range(order)))

    def _with_jets(self, tree: Tree) -> Tree:
        return rewritten(with_values(tree, self._definitions), self._as_jet)

    def _without_new_integral(self, node: Tree) -> Tree:
        if not isinstance(node, Integral) or node.variable not in self._definitions:
            return node
        if isinstance(definition := self._definitions[node.variable], Name):
            return Integral(node.integrand, definition.name)
        if node not in self._primitives:
            name = f"primitive {len(self._primitives)}"
            jets = (part for part in walk(node.integrand) if isinstance(part, Jet))
            others = {z for jet in jets for z in self.space.unknowns.get(jet.name, ())}
            others |= {part.name for part in walk(node.integrand) if isinstance(part, Name)}
            self.space.unknowns[name] = tuple(z for z in self._coordinates if z in others or z == node.variable)
            self._primitives[node] = Jet(name)
            self.equations.append(self.value(add([Jet(name, (node.variable,)), negate(node.integrand)])))
        return self._primitives[node]

    def value(self, tree: Tree) -> Rational:
        """Evaluate a formula in the old variables or in the similarity variables."""
        if not self.space.unknowns and not self._definitions:
            return evaluate(self.space, tree)
        if any(isinstance(node, Diff) for node in walk(tree)):
            tree = rewritten(tree, self._differentiated)
        return evaluate(self.space, self._with_jets(rewritten(tree, self._without_new_integral)))

    def _differentiated(self, node: Tree) -> Tree:
        """Carry out a derivative in a remaining equation, for which the similarity variables are coordinates."""
        if not isinstance(node, Diff):
            return node
        own = Space(self._coordinates, self.space.unknowns)
        return to_tree(own, evaluate(own, node))


class Relations:
    """
    A triangular set of consequences of some equations. What it reduces to zero vanishes on their generic solution.

    Derivatives are eliminated first, then the ``constants``, since an implicit solution is mostly linear in one.
    """

    def __init__(self, space: Space, unknowns: Iterable[str], constants: Iterable[str]) -> None:
        self.space, self._unknowns, self.constants = space, set(unknowns), set(constants)
        self._elements: dict[int, Poly] = {}
        self._ranks: dict[int, tuple[object, ...]] = {}

    def _rank(self, slot: int) -> tuple[object, ...]:
        if slot not in self._ranks:
            atom = self.space.atoms[slot]
            if atom.kind > Kind.JET:
                # A function ranks just above the highest of its arguments.
                inner = [self._rank(other) for argument in atom.arguments for other in argument.slots()]
                self._ranks[slot] = (*max(inner, default=(0, 0, 0, (), "", 0))[:-1], slot + 1)
            else:
                is_jet, order = atom.kind == Kind.JET, sum(atom.orders)
                level = 5 if order else 4 if atom.name in self.constants else 3 if is_jet else 1 + atom.kind
                self._ranks[slot] = (level, int(atom.name in self._unknowns), order, atom.orders, atom.name, 0)
        return self._ranks[slot]

    def _has_jets(self, p: Poly) -> bool:
        atoms = self.space.atoms
        return any(atoms[inner].kind == Kind.JET for slot in slots(p) for inner in atoms[slot].support)

    def order(self, p: Poly) -> int:
        """Return the highest order of a derivative in the polynomial."""
        atoms = self.space.atoms
        return max((sum(atoms[inner].orders) for slot in slots(p) for inner in atoms[slot].support), default=0)

    def remainder(self, p: Poly) -> Poly:
        while True:
            checkpoint(size(p))
            (p,) = self.space.reduce_jointly([p])
            reducible = [
                slot
                for slot in slots(p)
                if slot in self._elements and degree(p, slot) >= degree(self._elements[slot], slot)
            ]
            if not reducible:
                return p
            leader = max(reducible, key=self._rank)
            p = pseudo_remainder(self.space.lift(p), self.space.lift(self._elements[leader]), leader)[0]

    def is_regular(self) -> bool:
        """Whether no initial, by which a reduction multiplies, is seen to vanish."""
        return all(self.remainder(leading_coefficient(p, leader)) for leader, p in self._elements.items())

    def _essential_part(self, p: Poly) -> Poly:
        """Drop multiplicities, and the factors without an unknown, which are nonzero at a generic point."""
        found = [factor for factor, _ in factors(p)]
        product = p.parent().one()
        for factor in [factor for factor in found if self._has_jets(factor)] or found:
            product *= factor
        return product

    def add(self, equation: Poly) -> None:
        space, waiting = self.space, [equation]
        while waiting:
            p = self.remainder(waiting.pop())
            if not p:
                continue
            if not self._has_jets(p) and space.variables_of(p):
                # This has to hold for all values of the independent variables.
                waiting += [row[0] for row in coefficient_rows(space, [Rational(p)], space.variables)]
                continue
            if not any(space.atoms[slot].support or space.atoms[slot].kind == Kind.ARBITRARY for slot in slots(p)):
                raise Inconsistent
            p = self._essential_part(p)
            leader = max(slots(p), key=self._rank)
            stale = [
                other
                for other, q in self._elements.items()
                if other == leader or leader in slots(leading_coefficient(q, other))
            ]
            waiting += [self._elements.pop(other) for other in stale]
            self._elements[leader] = p
            for relations in (space.relations, space.identities):
                if leader in relations:
                    waiting.append(pseudo_remainder(space.lift(relations[leader]), space.lift(p), leader)[0])
