"""What defines a ring, as one record that algorithms read."""

from __future__ import annotations

from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError
from sage_symmetry.formulas.tree import Scope
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.space import Space
from sage_symmetry.rings.towers import Towers


class Presentation:
    """The names and the ranking of a ring. Unless it ``is_polynomial``, jets may stand inside functions."""

    def __init__(self, scope: Scope, ranking: Ranking, is_polynomial: bool) -> None:
        self.scope, self.ranking, self.is_polynomial = scope, ranking, is_polynomial
        self.derivations, self.unknowns, self.parameters = scope.independent, scope.unknowns, scope.parameters or ()
        empty = self.new_space()
        empty.fixed_branches = True
        for name in self.parameters:
            empty.symbol(name)
        self.towers = Towers(empty, self._exporter_of)

    def _exporter_of(self, space: Space) -> Exporter:
        applied = {name for name, own in space.unknowns.items() if len(own) == 1 < len(self.derivations)}
        return Exporter(space, Chain(space, self.ranking, ranks_parameters=False).rank, applied)

    def new_space(self) -> Space:
        """Return an empty space for one computation, whose course then depends on no earlier one."""
        return Space(self.derivations, self.unknowns)

    def declarations(self) -> list[str]:
        return [name if own == self.derivations else f"{name}({', '.join(own)})" for name, own in self.unknowns.items()]

    def derivation(self, name: str) -> str:
        if name not in self.derivations:
            raise InputError(f"{name} is no derivation of the ring; those are {', '.join(self.derivations)}")
        return name


class Presented:
    """A ring, for the modules that the ring itself is built from."""

    _presentation: Presentation


def presentation(ring: Presented) -> Presentation:
    return ring._presentation
