"""
Where the elements of a ring live: each in a space with just the functions that it holds.

Such a space is built from the set of those functions alone and never gains another, so elements can share it. It does
gain jets, in whatever order they are met. Nothing may depend on that order: algorithms work in spaces of their own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from sage_symmetry.formulas.operations import walk
from sage_symmetry.formulas.tree import Call, Tree
from sage_symmetry.kernel.derivation import total_derivative
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import Poly, size, total
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.special import has_recurrence
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.limits import checkpoint

# How many towers a ring keeps for reuse. Any other is built again, and comes out the same.
_KEPT = 64
# Up to this size a loop over the terms is faster than calling the polynomial.
_FEW_TERMS = 8
_MANY_TERMS = 2000
_PARTNERS = {"sin": "cos", "cos": "sin"}


@dataclass(frozen=True, order=True)
class Function:
    """A function's slot, apart from any space. Inner ones sort first, so that radicands are in the finest terms."""

    depth: int
    text: str
    tree: Tree = field(compare=False)


Functions = frozenset[Function]
_NONE: Functions = frozenset()


def read_into(space: Space, trees: Iterable[Tree]) -> list[Rational]:
    """Evaluate formulas as the elements of a ring mean them."""
    trees = list(trees)
    related = [node for tree in trees for node in walk(tree) if isinstance(node, Call) and has_recurrence(node.name)]

    def order(call: Call) -> Any:
        return evaluate(space, call.arguments[0]).num.constant_coefficient()

    with space.fixing_branches():
        # A recurrence keeps the first order that it meets and those above it, so the lowest goes first.
        for call in sorted(related, key=order):
            evaluate(space, call)
        values = [evaluate(space, tree) for tree in trees]
    return list(map(space.normal, values))


def _renamed(p: Poly, monomials: dict[int, Poly], ring: Any) -> Poly:
    """Put monomials for the slots, in a ring that is no smaller."""
    # Singular substitutes faster, but in a time that grows with the square of the terms, and sees no interrupt.
    if _FEW_TERMS < size(p) <= _MANY_TERMS:
        zero = ring.zero()
        return ring(ring(p)(*(ring(monomials.get(slot, zero)) for slot in range(ring.ngens()))))
    parts, one = [], ring.one()
    for exponents, coefficient in p.dict().items():
        checkpoint(work=0)
        term = one * coefficient
        for slot, power in exponents.sparse_iter():
            term *= monomials[slot] if power == 1 else monomials[slot] ** power
        parts.append(term)
    return total(parts) if parts else ring.zero()


class _Named:
    """A space whose functions can be looked for in others."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self._writer = Exporter(space)
        self._functions: dict[int, Function] = {}
        self._needs: dict[int, Functions] = {}

    def function(self, slot: int) -> Function:
        if slot not in self._functions:
            atoms, tree = self.space.atoms, self._writer.atom(slot)
            inner = [s for value in atoms[slot].arguments for s in value.slots() if atoms[s].kind > Kind.JET]
            depth = max((self.function(other).depth + 1 for other in inner), default=0)
            self._functions[slot] = Function(depth, repr(tree), tree)
        return self._functions[slot]

    def needs(self, value: Rational) -> Functions:
        """Return the functions in a value, at any depth."""
        found, atoms = _NONE, self.space.atoms
        if not self.space.functions:
            return found
        for slot in value.slots():
            if atoms[slot].kind > Kind.JET:
                found |= self._needs.get(slot) or self._with_inner(slot)
        return found

    def _with_inner(self, slot: int) -> Functions:
        space = self.space
        atoms = {other: space.atoms[other] for other in space.closure([slot]) if space.atoms[other].kind > Kind.JET}
        angles = [atom for atom in atoms.values() if atom.kind == Kind.FUNCTION and atom.name in _PARTNERS]
        partners = [space.function(_PARTNERS[atom.name], atom.arguments) for atom in angles]
        self._needs[slot] = frozenset(map(self.function, [*atoms, *partners]))
        return self._needs[slot]


class Tower(_Named):
    """The space of one set of functions. ``exporter`` writes its values in the ranking of the ring."""

    def __init__(
        self, space: Space, functions: Functions, images: dict[Function, Rational], exporter: Exporter
    ) -> None:
        super().__init__(space)
        self.functions, self._images, self.exporter = functions, images, exporter
        self._wider: dict[str, tuple[Tower, dict[int, Rational]] | None] = {}

    def _image(self, source: _Named, slot: int) -> Rational:
        atom, space = source.space.atoms[slot], self.space
        if atom.kind <= Kind.JET:
            return space.value(space.jet(atom.name, atom.orders) if atom.kind == Kind.JET else space.symbol(atom.name))
        if isinstance(source, Tower) and source.functions == self.functions:
            return space.value(slot)
        return self._images[source.function(slot)]

    def receive(self, source: _Named, value: Rational) -> Rational:
        """Return a value whose functions are among this tower's."""
        if source is self:
            return value
        space = self.space
        images = {slot: self._image(source, slot) for slot in value.slots()}
        monomials: dict[int, Poly] = {}
        for slot, image in images.items():
            if size(image.num) != 1 or not image.den.is_one():
                return Substitution(source.space, space, rule=images.get)(value)
            monomials[slot] = image.num
        space.reserve(len(source.space.gens))
        num = _renamed(value.num, monomials, space.ring)
        return Rational(num) if value.den.is_one() else Rational.of(num, _renamed(value.den, monomials, space.ring))

    def derivative(self, value: Rational, variable: str) -> Placed:
        """Differentiate here, or in a copy that also has the functions which the chain rule brings."""
        if variable not in self._wider:
            space = self.space.copy()
            along = total_derivative(space, variable)
            rules = {slot: along.of_slot(slot) for slot in self.space.functions}
            is_closed = space.functions == self.space.functions
            self._wider[variable] = None if is_closed else (Tower(space, self.functions, {}, Exporter(space)), rules)
        tower, rules = self._wider[variable] or (self, {})
        value = tower.receive(self, value)
        along = total_derivative(tower.space, variable)
        # A space forgets its derivatives when it grows, and a second chain rule might write them differently.
        along.images.update(rules)
        return tower, tower.space.normal(along(value))


Placed = tuple[Tower, Rational]


class Towers:
    """The towers of one ring."""

    def __init__(self, empty: Space, exporter_of: Callable[[Space], Exporter]) -> None:
        self._empty, self._exporter_of = empty, exporter_of
        self._kept = lru_cache(_KEPT)(self._build)
        self.plain = self._build(_NONE)

    def scratch(self) -> Space:
        """Return a space to build a value in, which :meth:`adopt` then takes."""
        return self._empty.copy()

    def _build(self, functions: Functions) -> Tower:
        space, ordered = self.scratch(), sorted(functions)
        images = read_into(space, [function.tree for function in ordered])
        return Tower(space, functions, dict(zip(ordered, images)), self._exporter_of(space))

    def _holding(self, functions: Functions) -> Tower:
        return self._kept(functions) if functions else self.plain

    def adopt(self, space: Space, value: Rational) -> Placed:
        """Place a value from a space with the names of the ring."""
        return self._settled(_Named(space), space.normal(value))

    def _settled(self, source: _Named, value: Rational) -> Placed:
        tower = self._holding(source.needs(value))
        return tower, tower.space.normal(tower.receive(source, value))

    def trimmed(self, tower: Tower, value: Rational) -> Placed:
        """Bring a value to normal form, and leave behind the functions that it no longer holds."""
        value = tower.space.normal(value)
        return (tower, value) if tower.needs(value) == tower.functions else self._settled(tower, value)

    def joined(self, first: Placed, second: Placed) -> Tower:
        """Return the tower in which two values meet."""
        if first[0].functions == second[0].functions:
            return first[0]
        return self._holding(first[0].needs(first[1]) | second[0].needs(second[1]))

    def derivative(self, tower: Tower, value: Rational, variables: list[str]) -> Placed:
        for variable in variables:
            wider, value = tower.derivative(value, variable)
            tower, value = self.trimmed(tower, value) if wider is tower else self._settled(wider, value)
        return tower, value
