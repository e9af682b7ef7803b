"""The methods of a system for conservation laws and potentials."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sage_symmetry.formulas.display import Listing
from sage_symmetry.jets.system import SystemBase
from sage_symmetry.runtime.driver import run_call

if TYPE_CHECKING:
    from sage_symmetry.conservation.laws import ConservationLaws


class ConservationMethods(SystemBase):
    def conservation_laws(
        self,
        order: object = None,
        depends_on: object = None,
        *,
        timeout: float | None = None,
        verbose: bool | None = None,
    ) -> ConservationLaws:
        """
        Return all conservation laws whose multipliers depend on given arguments, in any way.

        INPUT:

        - ``order`` -- (optional) the multipliers depend on the variables and the free derivatives up to this order
        - ``depends_on`` -- (optional) the variables and derivatives on which they depend

        With neither, the order is one that holds mass, momentum and energy, or a lower one if that takes too much
        work. The result says what it searched.

        ALGORITHM:

        The product of the multipliers with the equations is a divergence exactly if Euler's operator annuls it. These
        linear equations are completed and integrated. The fluxes come from integration by parts.

        REFERENCES:

        S. Anco and G. Bluman, Direct construction method for conservation laws of partial differential equations, 2002.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").conservation_laws()
            Conservation laws of dimension 1
              multiplier 1: D_t(u) + D_x(-u_x + u^2/2) = 0
              searched: all multipliers up to order 2 in x, t, u, u_x, u_xx
            sage: [DifferentialSystem("u_t + u*u_x + u_xxx = 0").conservation_laws(n).dimension() for n in (0, 2, 4)]
            [3, 4, 5]
        """
        from sage_symmetry.conservation.laws import conservation_laws

        return run_call(conservation_laws, self._model, order, depends_on, timeout=timeout, verbose=verbose)

    def is_multiplier(self, multipliers: object, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the sum of the multipliers times the equations is a divergence, for all functions.

        INPUT:

        - ``multipliers`` -- a list with one formula for each equation, which is read as left minus right

        With complex unknowns the real part of the sum counts. A multiplier must be finite on the solutions. With
        ``abs`` or roots it must be one for all signs; if that cannot be decided, an error is raised.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_tt = u_xx + u^3")
            sage: S.is_multiplier(["u_t"]), S.is_multiplier(["u + x*u_x + t*u_t"])
            (True, False)
        """
        from sage_symmetry.conservation import checks

        trees = checks.read_multipliers(self._model, multipliers)
        return run_call(checks.is_multiplier, self._model, trees, timeout=timeout, verbose=verbose)

    def is_conservation_law(self, fluxes: object, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the divergence of the fluxes vanishes on all solutions. Trivial laws count.

        INPUT:

        - ``fluxes`` -- a dictionary with a flux for each independent variable; those left out are zero

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t + u*u_x = u_xx")
            sage: S.is_conservation_law({"t": "u", "x": "u^2/2 - u_x"}), S.is_conservation_law({"t": "u^2"})
            (True, False)
        """
        from sage_symmetry.conservation import checks

        trees = checks.read_fluxes(self._model, fluxes)
        return run_call(checks.is_conservation_law, self._model, trees, timeout=timeout, verbose=verbose)

    def potential_systems(
        self,
        order: object = None,
        depends_on: object = None,
        *,
        timeout: float | None = None,
        verbose: bool | None = None,
    ) -> Listing:
        """
        Return a system with a potential for each conservation law, in two independent variables.

        INPUT:

        - ``order``, ``depends_on`` -- (optional) as for :meth:`conservation_laws`

        OUTPUT: a list of systems. The potential is their last unknown, and their first two equations define it.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").potential_systems()[0]
            Differential system for u(x, t), v(x, t):
              v_x = u
              v_t = u_x - u^2/2
        """
        from sage_symmetry.conservation import potentials

        return run_call(potentials.potential_systems, self, order, depends_on, timeout=timeout, verbose=verbose)

    def potential_symmetries(
        self,
        order: object = None,
        depends_on: object = None,
        *,
        timeout: float | None = None,
        verbose: bool | None = None,
    ) -> Listing:
        """
        Return the point symmetries of the :meth:`potential_systems` that are nonlocal for this system.

        INPUT:

        - ``order``, ``depends_on`` -- (optional) as for :meth:`conservation_laws`

        OUTPUT: a list of symmetries with ``system()`` and ``generator()``, independent modulo the local ones.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: found = DifferentialSystem("u_t = (u_x/(1 + u^2))_x").potential_symmetries()
            sage: found[0].generator()
            v*d/dx - (u^2 + 1)*d/du - x*d/dv
        """
        from sage_symmetry.conservation import potentials

        return run_call(potentials.potential_symmetries, self, order, depends_on, timeout=timeout, verbose=verbose)
