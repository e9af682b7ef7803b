"""The table that says what each polynomial variable stands for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, NamedTuple

from sage.rings.rational_field import QQ

from sage_symmetry.kernel.polynomials import Poly, degree, joint_remainder, pool_ring, pseudo_remainder, slots
from sage_symmetry.kernel.rational import Rational


class Kind(IntEnum):
    VARIABLE = 0
    PARAMETER = 1
    JET = 2  # an unknown function or one of its derivatives
    FUNCTION = 3  # a known function of other slots, or a number such as pi
    ARBITRARY = 4  # an arbitrary function of other slots, or one of its partial derivatives


class Atom(NamedTuple):
    """
    The meaning of a slot.

    ``orders`` counts the derivatives by an unknown's variables or by an arbitrary function's arguments.
    ``support`` holds the variables, parameters and jets that the atom is built from, as slots.
    ``variables`` holds the names of the variables on which its value depends.
    """

    kind: Kind
    name: str
    orders: tuple[int, ...]
    arguments: tuple[Rational, ...]
    support: frozenset[int]
    variables: frozenset[str]


class Space:
    """
    A field of rational functions in variables, parameters, jets of unknown functions and functions of all these.

    Slots are handed out on demand. ``relations[slot]`` is the polynomial that an algebraic slot satisfies;
    all other slots are meant to be algebraically independent. ``identities`` are further relations, applied
    only to decide whether something vanishes, because they would spoil the look of formulas.
    """

    # Whether sines of sums stay unexpanded. Slots may then be dependent: what vanishes is zero, but not conversely.
    whole_angles = False
    # Whether sqrt(1 - x) is I*sqrt(x - 1) whichever came first. Otherwise the first radicand counts as positive.
    fixed_branches = False

    def __init__(self, variables: Iterable[str] = (), unknowns: Mapping[str, tuple[str, ...]] | None = None) -> None:
        self.atoms: list[Atom] = []
        self.variables: tuple[str, ...] = ()
        self.unknowns: dict[str, tuple[str, ...]] = dict(unknowns or {})
        self.relations: dict[int, Poly] = {}
        self.identities: dict[int, Poly] = {}
        self.functions: list[int] = []
        # The bases that roots and logarithms were taken of, and the arguments of `abs`.
        self.bases: list[Poly] = []
        self.taken_positive: list[Rational] = []
        # Slot to image, for each variable's derivation.
        self.derivatives: dict[str, dict[int, Rational]] = {}
        self._slots: dict[Any, int] = {}
        self._resize(16)
        for name in variables:
            self.variable(name)

    def _resize(self, size: int) -> None:
        self.ring = pool_ring(size)
        self.gens = self.ring.gens()
        self.derivatives = {}

    def copy(self) -> Space:
        """Return a space with the same slots that grows on its own."""
        twin = Space.__new__(Space)
        for name, value in self.__dict__.items():
            twin.__dict__[name] = value.copy() if isinstance(value, (list, dict)) else value
        twin.derivatives = {variable: dict(images) for variable, images in self.derivatives.items()}
        return twin

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in self.__dict__.items() if name not in ("ring", "gens", "derivatives")}
        return {**state, "size": len(self.gens)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._resize(self.__dict__.pop("size"))

    def reserve(self, size: int) -> None:
        """Move to a ring with at least this many slots."""
        if size > len(self.gens):
            self._resize(size)

    @contextmanager
    def fixing_branches(self) -> Iterator[None]:
        """Relate the roots and logarithms of opposite values in one way, as values that were made apart need."""
        before, self.fixed_branches = self.fixed_branches, True
        try:
            yield
        finally:
            self.fixed_branches = before

    def _add(self, key: Any, atom: Atom) -> int:
        slot = len(self.atoms)
        if slot == len(self.gens):
            self._resize(2 * slot)
        self.atoms.append(atom)
        self._slots[key] = slot
        return slot

    def _plain(self, key: Any, kind: Kind, name: str, orders: tuple[int, ...], variables: Iterable[str]) -> int:
        return self._add(key, Atom(kind, name, orders, (), frozenset((len(self.atoms),)), frozenset(variables)))

    def variable(self, name: str) -> int:
        """Return the slot of an independent variable, declaring it if it is new."""
        slot = self._slots.get(name)
        if slot is None:
            slot = self._plain(name, Kind.VARIABLE, name, (), (name,))
            self.variables += (name,)
        return slot

    def symbol(self, name: str) -> int:
        """Return the slot of a variable or parameter; a new name is a parameter."""
        slot = self._slots.get(name)
        return self._plain(name, Kind.PARAMETER, name, (), ()) if slot is None else slot

    def jet(self, name: str, orders: tuple[int, ...] | None = None) -> int:
        """Return the slot of an unknown, differentiated ``orders[i]`` times by its variable number ``i``."""
        if orders is None:
            orders = (0,) * len(self.unknowns[name])
        slot = self._slots.get((name, orders))
        return self._plain((name, orders), Kind.JET, name, orders, self.unknowns[name]) if slot is None else slot

    def find(
        self, name: str, arguments: tuple[Rational, ...], orders: tuple[int, ...] = (), kind: Kind = Kind.FUNCTION
    ) -> int | None:
        """Return the slot of a function of normal arguments, if it has one."""
        slot = self._slots.get((kind, name, orders, arguments))
        if slot is not None or not self.relations:
            return slot
        # With algebraic slots, one value has several forms.
        for slot in self.functions:
            atom = self.atoms[slot]
            if (atom.kind, atom.name, atom.orders, len(atom.arguments)) == (kind, name, orders, len(arguments)) and all(
                self.equal(a, b) for a, b in zip(atom.arguments, arguments)
            ):
                return slot
        return None

    def function(
        self, name: str, arguments: tuple[Rational, ...], orders: tuple[int, ...] = (), kind: Kind = Kind.FUNCTION
    ) -> int:
        """Return the slot of a function of normal arguments, adding it without any simplification."""
        slot = self.find(name, arguments, orders, kind)
        if slot is None:
            inner = [self.atoms[slot] for argument in arguments for slot in argument.slots()]
            support = frozenset(slot for atom in inner for slot in atom.support)
            variables = frozenset(variable for atom in inner for variable in atom.variables)
            slot = self._add((kind, name, orders, arguments), Atom(kind, name, orders, arguments, support, variables))
            self.functions.append(slot)
        return slot

    def poly(self, slot: int) -> Poly:
        return self.gens[slot]

    def value(self, slot: int) -> Rational:
        return Rational(self.gens[slot])

    def number(self, value: Any) -> Rational:
        if isinstance(value, int) and 0 <= value <= 1:
            return Rational(self.ring.one() if value else self.ring.zero())
        return Rational(self.ring(QQ(value)))

    def lift(self, p: Poly) -> Poly:
        """Move ``p`` into the current ring, where arithmetic needs no coercion."""
        return p if p.parent() is self.ring else self.ring(p)

    def _reducible(self, p: Poly, relations: Mapping[int, Poly]) -> int | None:
        for slot in reversed(slots(p)):
            if slot in relations and degree(p, slot) >= degree(relations[slot], slot):
                return slot
        return None

    def reduce(self, p: Poly, relations: Mapping[int, Poly] | None = None) -> tuple[Poly, Poly]:
        """Return ``(r, m)`` with ``p = r/m`` and ``r`` reduced by the relations."""
        relations = self.relations if relations is None else relations
        multiplier = self.ring.one()
        while relations and (slot := self._reducible(p, relations)) is not None:
            p, factor = pseudo_remainder(p, relations[slot], slot)
            multiplier *= factor
        return p, multiplier

    def reduce_jointly(self, polys: list[Poly], with_identities: bool = True) -> list[Poly]:
        """Reduce by all relations and identities, up to one nonzero factor common to the list."""
        relations = {**self.relations, **self.identities} if with_identities else self.relations
        while relations:
            found = next((slot for p in polys if (slot := self._reducible(p, relations)) is not None), None)
            if found is None:
                break
            polys = joint_remainder(polys, relations[found], found)
        return polys

    def normal(self, value: Rational) -> Rational:
        """Apply the relations to numerator and denominator."""
        if not self.relations:
            return value
        num, below = self.reduce(value.num)
        den, above = self.reduce(value.den)
        if num is value.num and den is value.den:
            return value
        return self.normal(Rational.of(num * above, den * below))

    def vanishes(self, p: Poly) -> bool:
        """Whether the relations and identities prove ``p`` zero."""
        return not p or not self.reduce_jointly([p])[0]

    def equal(self, a: Rational, b: Rational) -> bool:
        return a == b or self.vanishes(a.num * b.den - b.num * a.den)

    def variables_of(self, p: Poly) -> frozenset[str]:
        """Return the variables on which ``p`` depends, through unknowns too."""
        return frozenset().union(*(self.atoms[slot].variables for slot in slots(p)))

    def is_constant(self, value: Rational) -> bool:
        return not any(self.atoms[slot].variables for slot in value.slots())

    def closure(self, found: Iterable[int]) -> list[int]:
        """Return the given slots together with all those inside their arguments."""
        seen = set(found)
        stack = list(seen)
        while stack:
            for argument in self.atoms[stack.pop()].arguments:
                fresh = set(argument.slots()) - seen
                seen |= fresh
                stack.extend(fresh)
        return sorted(seen)

    def names(self) -> set[str]:
        """Return every name in use."""
        return {atom.name for atom in self.atoms if atom.kind != Kind.FUNCTION} | set(self.unknowns)
