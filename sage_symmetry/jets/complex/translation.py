"""
The door between complex unknowns, which users write and see, and their real parts, which the algorithms get.

EXAMPLES::

    sage: from sage_symmetry.formulas.printing import to_text
    sage: from sage_symmetry.jets.complex.translation import RealParts, Translation
    sage: door = Translation(("x",), RealParts({"psi": ("u", "v")}))
    sage: parts = door.split(door.read("psi_x*conjugate(psi)"))
    sage: to_text(parts.real)
    'u_x*u + v_x*v'
    sage: to_text(door.join(*parts))
    'psi_x*conjugate(psi)'
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.operations import ZERO
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Scope, Tree
from sage_symmetry.jets.complex.parts import Parts, Splitter, splitters
from sage_symmetry.jets.complex.writing import Joiner
from sage_symmetry.kernel.sampling import Point
from sage_symmetry.kernel.space import Space


class RealParts(tuple[str, ...]):
    """
    The names of real dependent variables, which remember the unknowns that they are the parts of.

    ``unknowns`` maps a complex unknown to its real and imaginary part, and a real one to itself alone.
    Whatever is built on these variables, such as a model or a vector field, is thereby shown in complex form.
    """

    unknowns: dict[str, tuple[str, ...]]

    def __new__(cls, unknowns: Mapping[str, tuple[str, ...]]) -> RealParts:
        names = super().__new__(cls, (part for parts in unknowns.values() for part in parts))
        names.unknowns = dict(unknowns)
        return names

    def __reduce__(self) -> tuple[type, tuple[dict[str, tuple[str, ...]]]]:
        return RealParts, (self.unknowns,)


@dataclass(frozen=True)
class Translation:
    """Translates formulas in the jets of these variables. Unless ``dependent`` is ``RealParts``, nothing changes."""

    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    # The parameters, which are known by name whatever they look like.
    constants: tuple[str, ...] = ()

    @property
    def is_complex(self) -> bool:
        return isinstance(self.dependent, RealParts)

    @property
    def unknowns(self) -> dict[str, tuple[str, ...]]:
        """Map each unknown that the user sees to the dependent variables that make it up."""
        return self.dependent.unknowns if isinstance(self.dependent, RealParts) else {u: (u,) for u in self.dependent}

    @property
    def pairs(self) -> dict[str, tuple[str, str]]:
        return {name: (parts[0], parts[1]) for name, parts in self.unknowns.items() if len(parts) == 2}

    def scope(self) -> Scope:
        """Return the scope of the user's formulas, which may name the parts too."""
        return Scope(
            self.independent,
            dict.fromkeys((*self.unknowns, *self.dependent), self.independent),
            constants=self.constants,
        )

    def read(self, formula: object) -> Tree:
        """Read a user's formula. Beside complex unknowns, ``i`` is the imaginary unit."""
        return read_formula(formula, self.scope(), is_complex=self.is_complex)

    def splitter(self, trees: Sequence[Tree]) -> Splitter:
        return next(self.splitters(trees))

    def splitter_at(self, point: Point) -> Splitter:
        return Splitter(self._space(), self.pairs, point)

    def _space(self) -> Space:
        return Space(self.independent, dict.fromkeys(self.dependent, self.independent))

    def splitters(self, trees: Sequence[Tree]) -> Iterator[Splitter]:
        return splitters(self._space(), self.pairs, trees)

    def real_region(self, trees: Sequence[Tree]) -> Splitter | None:
        """Return the splitter for a region on which all formulas are real, if sampling meets one."""
        regions = self.splitters(trees)
        return next((split for split in regions if all(split.tidy(tree).imaginary == ZERO for tree in trees)), None)

    def split(self, tree: Tree) -> Parts:
        """Return the real and imaginary part of a formula, in the real dependent variables."""
        return self.splitter([tree]).tidy(tree) if self.is_complex else Parts(tree)

    def real(self, tree: Tree, role: str) -> Tree:
        """Return a formula that has to be real, in the real dependent variables."""
        return _real(self.split(tree), tree, role)

    def join(self, real: Tree, imaginary: Tree = ZERO) -> Tree:
        """Return ``real + I*imaginary`` in the complex unknowns."""
        parts = Parts(real, imaginary)
        return Joiner(self.independent, self.pairs)(parts) if self.is_complex else parts.whole()

    def split_values(self, values: Mapping[str, Tree]) -> dict[str, Tree]:
        """Turn a formula for each complex unknown into one for each of its parts. All others must be real."""
        if not self.is_complex:
            return dict(values)
        split, pairs = self.splitter(list(values.values())), self.pairs
        found: dict[str, Tree] = {}
        for name, tree in values.items():
            if name in pairs:
                found.update(zip(pairs[name], split.tidy(tree)))
            else:
                found[name] = _real(split.tidy(tree), tree, f"the formula for {name}")
        return found

    def join_values(self, values: Mapping[str, Tree]) -> dict[str, Tree]:
        """Turn formulas for the real variables into formulas for the user's; a missing part is zero."""
        if not self.is_complex:
            return dict(values)
        owners = {part: name for name, pair in self.pairs.items() for part in pair}
        names = dict.fromkeys(owners.get(name, name) for name in values)
        return {name: self.join(*(values.get(part, ZERO) for part in self.pairs.get(name, (name,)))) for name in names}


def _real(parts: Parts, tree: Tree, role: str) -> Tree:
    if parts.imaginary != ZERO:
        raise InputError(f"{role} must be real, but {to_text(tree)} is not")
    return parts.real
