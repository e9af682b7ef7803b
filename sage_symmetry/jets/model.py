"""A system of differential equations as the algorithms see it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import ReadSystem
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Jet, Scope, Tree
from sage_symmetry.jets.complex.real_form import real_form
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.signs import evaluate_on_region
from sage_symmetry.kernel.space import Kind, Space


@dataclass(frozen=True, eq=False)
class Model:
    """
    Equations (``= 0``) and inequations in a space whose unknowns are the dependent variables.

    Nobody adds slots to ``space``; work happens in copies, so no result depends on an earlier one.
    A system with complex unknowns is held as its real form; ``translation`` leads to and from the user's formulas.
    """

    independent: tuple[str, ...]
    dependent: tuple[str, ...]
    space: Space
    equations: tuple[Rational, ...]
    nonzero: tuple[Poly, ...] = ()
    # Names to avoid although the equations no longer hold them.
    reserved: frozenset[str] = frozenset()
    # For each equation of a user's system: the index of the given equation, and 1 if it is the imaginary part, else 0.
    origins: tuple[tuple[int, int], ...] = ()
    # The formulas that the model was built from, with the signs and denominators that its values have lost.
    given: tuple[Tree, ...] = ()
    given_nonzero: tuple[Tree, ...] = ()

    @staticmethod
    def from_trees(
        independent: Sequence[str], dependent: Sequence[str], equations: Iterable[Tree], nonzero: Iterable[Tree] = ()
    ) -> Model:
        space = jet_space(independent, dependent)
        given, given_nonzero = tuple(equations), tuple(nonzero)
        values = [evaluate_on_region(space, tree) for tree in given]
        inequations = []
        for tree in given_nonzero:
            inequations.append(evaluate_on_region(space, tree).num)
            if space.vanishes(inequations[-1]):
                raise InputError(f"{to_text(tree)} is declared nonzero, but it is zero")
        normal = {(index, 0): value for index, value in enumerate(map(space.normal, values)) if value}
        # The class of a tuple is kept, since it may tell of complex unknowns.
        unknowns = dependent if isinstance(dependent, tuple) else tuple(dependent)
        kept = tuple(normal.values())
        return Model(
            tuple(independent),
            unknowns,
            space,
            kept,
            tuple(inequations),
            frozenset(),
            tuple(normal),
            given,
            given_nonzero,
        )

    @staticmethod
    def from_reading(reading: ReadSystem, complex_unknowns: Sequence[str] | None = None) -> Model:
        if complex_unknowns is None:
            return Model.from_trees(reading.independent, reading.dependent, reading.equations, reading.nonzero)
        form = real_form(reading, complex_unknowns)
        parts = [part for equation in form.equations for part in equation]
        model = Model.from_trees(reading.independent, form.dependent, parts, form.nonzero)
        return replace(model, origins=tuple(divmod(index, 2) for index, _ in model.origins))

    @property
    def translation(self) -> Translation:
        return Translation(self.independent, self.dependent, self.parameters())

    @property
    def variables(self) -> tuple[str, ...]:
        return self.independent + self.dependent

    @property
    def basis_order(self) -> tuple[str, ...]:
        """The variables with each imaginary part first, so that a basis holds ``I*psi`` rather than ``-I*psi``."""
        return (*self.independent, *(part for parts in self.translation.unknowns.values() for part in reversed(parts)))

    def scope(self) -> Scope:
        return Scope(self.independent, dict.fromkeys(self.dependent, self.independent), constants=self.parameters())

    def slots(self) -> list[int]:
        """Return the slots in the equations, at any depth."""
        return self.space.closure(slot for value in self.equations for slot in value.slots())

    def order(self) -> int:
        atoms = [self.space.atoms[slot] for slot in self.slots()]
        return max((sum(atom.orders) for atom in atoms if atom.kind == Kind.JET), default=0)

    def parameters(self) -> tuple[str, ...]:
        return tuple(sorted(atom.name for atom in self.space.atoms if atom.kind == Kind.PARAMETER))

    def arbitrary_functions(self) -> dict[str, tuple[str, ...] | None]:
        """Map each arbitrary function to its arguments, if these are always the same distinct variables."""
        found: dict[str, tuple[str, ...] | None] = {}
        for atom in self.space.atoms:
            if atom.kind == Kind.ARBITRARY:
                names = tuple(self._variable_name(argument) for argument in atom.arguments)
                plain = "" not in names and len(set(names)) == len(names)
                found[atom.name] = names if plain and found.get(atom.name, names) == names else None
        return dict(sorted(found.items()))

    def _variable_name(self, value: Rational) -> str:
        for name in self.variables:
            if value == self.space.value(self.space.jet(name) if name in self.dependent else self.space.variable(name)):
                return name
        return ""

    def names(self) -> set[str]:
        return self.space.names() | self.reserved | self.translation.unknowns.keys()

    def fresh_names(self, *stems: str) -> Iterator[str]:
        """Yield names that the system does not use: the stems, then the first stem with numbers."""
        used = self.names()
        yield from (stem for stem in stems if stem not in used)
        yield from (name for number in count(1) if (name := f"{stems[0]}{number}") not in used)

    def coefficient_names(self) -> tuple[str, ...]:
        """Return the default name of each variable's coefficient in a vector field."""
        used = self.names()

        def family(number: int, *stems: str) -> list[str]:
            for stem in (*stems, *(stems[0] + "abcdefgh"[index] for index in range(8))):
                names = [stem] if number == 1 else [f"{stem}{index + 1}" for index in range(number)]
                if used.isdisjoint(names):
                    used.update(names)
                    return names
            raise InputError("no default names for the coefficients are free; pass names=")

        spatial = iter(family(len([name for name in self.independent if name != "t"]), "xi", "zeta", "chi"))
        horizontal = [family(1, "tau", "theta")[0] if name == "t" else next(spatial) for name in self.independent]
        return (*horizontal, *family(len(self.dependent), "phi", "eta", "psi"))


def jet_space(independent: Sequence[str], dependent: Sequence[str]) -> Space:
    space = Space(independent, dict.fromkeys(dependent, tuple(independent)))
    for name in dependent:
        space.jet(name)
    return space


def jet_name(dependent: str, variables: Sequence[str]) -> str:
    """Name a derivative that serves as a coordinate."""
    return to_text(Jet(dependent, tuple(variables)))


def functions_as_unknowns(source: Space, target: Space, slot: int) -> Rational | None:
    """A rule for a ``Substitution``: an arbitrary function that the target has as an unknown becomes its jet."""
    atom = source.atoms[slot]
    if atom.kind == Kind.ARBITRARY and atom.name in target.unknowns:
        return target.value(target.jet(atom.name, atom.orders))
    return None
