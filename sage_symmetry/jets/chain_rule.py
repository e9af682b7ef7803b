"""The derivatives of a system's unknowns in other coordinates."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from sage_symmetry.errors import InputError
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.linear_algebra import matrices_over
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint


class ChainRule:
    """
    Writes the jets of a model as values of ``space``, where ``old`` has the model's variables.

    ``gradient`` gives the total derivatives of a value by the new independent variables. ``volume`` is the determinant
    of these for the old independent variables.
    """

    def __init__(
        self, model: Model, space: Space, old: Mapping[str, Rational], gradient: Callable[[Rational], list[Rational]]
    ) -> None:
        self.model, self.space, self.old, self.gradient = model, space, old, gradient
        columns = [gradient(old[x]) for x in model.independent]
        found = matrices_over(space).inverse(list(zip(*columns)))
        if found is None:
            raise InputError("the new variables are not independent")
        self.inverse, self.volume = found
        self._jets: dict[tuple[str, tuple[str, ...]], Rational] = {}
        self._gradients: dict[tuple[str, tuple[str, ...]], list[Rational]] = {}

    def _jet(self, name: str, variables: tuple[str, ...]) -> Rational:
        if not variables:
            return self.old[name]
        if (name, variables) not in self._jets:
            checkpoint()
            lower = (name, variables[:-1])
            if lower not in self._gradients:
                self._gradients[lower] = self.gradient(self._jet(*lower))
            weights = self.inverse[self.model.independent.index(variables[-1])]
            parts = (weight * part for weight, part in zip(weights, self._gradients[lower]))
            self._jets[name, variables] = self.space.normal(sum(parts, self.space.number(0)))
        return self._jets[name, variables]

    def image(self, slot: int) -> Rational | None:
        """A rule for a ``Substitution`` from the model's space."""
        atom = self.model.space.atoms[slot]
        if atom.kind == Kind.JET:
            return self._jet(atom.name, jet_variables(self.model.space, slot))
        return self.old[atom.name] if atom.kind == Kind.VARIABLE else None
