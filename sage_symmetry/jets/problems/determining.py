"""
Linear determining problems: the one form in which symmetries, multipliers and their kin are asked for.

A problem names unknown functions and derives linear equations for them. Completion, integration, the choice of a
basis and classification know nothing else about it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.linear.completion import Derivatives, Equation, LinearSystem, Modulus
from sage_symmetry.elimination.linear.forms import Form, FormAlgebra
from sage_symmetry.elimination.shortcuts.by_rank import completed
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space

# A value for each component of a problem, such as the coefficients of a vector field.
Answer = dict[str, Rational]


@dataclass
class Determining:
    """
    Linear equations for the unknowns of ``table``, over a space in which ``u`` and its derivatives are variables.

    ``components`` writes each component of the problem in these unknowns, one to one. The equations were derived
    with the ``divisors`` nonzero.
    """

    space: Space
    table: Derivatives
    components: dict[str, Form]
    equations: list[Equation]
    divisors: list[Poly]

    @property
    def names(self) -> dict[str, str]:
        """The unknown of each component, where each is just one unknown."""
        return {component: name for component, form in self.components.items() for name, _ in form}

    def completed(
        self, modulus: Modulus | None = None, nonzero: Iterable[Poly] = (), must_state: bool = True
    ) -> LinearSystem:
        system = LinearSystem(self.space, self.table, modulus)
        system.pivots.update(dict.fromkeys(nonzero))
        system.add(self.equations)
        return completed(system, must_state)

    def passive(self, modulus: Modulus | None = None) -> tuple[Determining, LinearSystem]:
        """Return the completed equations, whose divisors include the pivots, and their system."""
        system = self.completed(modulus)
        return replace(self, equations=list(system.basis.values()), divisors=[*self.divisors, *system.pivots]), system


def free_data(system: LinearSystem) -> list[tuple[str, initial_data.Cone]]:
    return initial_data.all_cones(system.leading_orders(), system.derivatives.unknowns)


def hidden_relation() -> UnsupportedError:
    return UnsupportedError("the logarithms, exponents or angles in the equations are related; simplify them first")


class LinearProblem(ABC):
    """A question about a model whose answers form a vector space. It is plain data, and can be sent to a worker."""

    model: Model

    @property
    @abstractmethod
    def components(self) -> tuple[str, ...]:
        """The names of the parts of an answer, in the order in which a basis is brought to echelon form."""

    @property
    @abstractmethod
    def arguments(self) -> tuple[str, ...]:
        """The variables and derivatives on which the components may depend."""

    @abstractmethod
    def for_model(self, model: Model) -> Self:
        """Return the same question about another member of the model's class."""

    @abstractmethod
    def determining(self, classifying: bool = False) -> Determining:
        """
        Return equations whose solutions are the answers, wherever their divisors are nonzero.

        When ``classifying``, that holds for every choice of the arbitrary functions, not only for generic ones.
        """

    @abstractmethod
    def holds(self, space: Space, answers: Sequence[Mapping[str, Rational]]) -> bool:
        """Decide by the definition, not by the determining equations, whether all of these are answers."""

    @abstractmethod
    def residuals(self, determining: Determining, algebra: FormAlgebra, family: Mapping[str, Form]) -> Iterable[Form]:
        """Return forms that vanish exactly if a family, with a form for each component, consists of answers."""
