"""The method of a system for the equivalence transformations of its class."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sage_symmetry.jets.system import SystemBase
from sage_symmetry.runtime.driver import run_call

if TYPE_CHECKING:
    from sage_symmetry.symmetry.equivalence.algebra import EquivalenceAlgebra


class EquivalenceMethods(SystemBase):
    def equivalence_algebra(self, *, timeout: float | None = None, verbose: bool | None = None) -> EquivalenceAlgebra:
        """
        Return the algebra of the point transformations that only change the parameters and arbitrary functions.

        Each function keeps its arguments. The change of a variable holds no arbitrary function, but it may hold
        parameters, which count as constants in the dimension.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: E = DifferentialSystem("u_t = (K(u)*u_x)_x + f(u)*u_x").equivalence_algebra()
            sage: E.dimension(), [X for X in E if X["f"] == -1]
            (7, [t*d/dx - d/df])

        REFERENCES:

        - L. V. Ovsiannikov, Group Analysis of Differential Equations, Academic Press, 1982, section 6.4
        """
        from sage_symmetry.symmetry.equivalence.algebra import EquivalenceAlgebra
        from sage_symmetry.symmetry.equivalence.problem import EquivalenceProblem

        return run_call(EquivalenceAlgebra, EquivalenceProblem(self._model), timeout=timeout, verbose=verbose)
