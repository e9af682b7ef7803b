"""The methods of a system for contact and higher symmetries."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sage_symmetry.jets.system import SystemBase
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.long_call import long_call

if TYPE_CHECKING:
    from sage_symmetry.symmetry.higher.algebra import ContactSymmetries, HigherSymmetries


class HigherMethods(SystemBase):
    @long_call
    def contact_symmetries(self, *, timeout: float | None = None, verbose: bool | None = None) -> ContactSymmetries:
        """
        Return the contact symmetries by their characteristics, for generic parameters and arbitrary functions.

        Point symmetries count. With several real unknowns there are no others, by Baecklund's theorem.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("2*y'*y''' = 3*y''^2")
            sage: S.symmetries().dimension(), S.contact_symmetries().dimension()
            (6, 10)
        """
        from sage_symmetry.symmetry.higher.algebra import ContactSymmetries
        from sage_symmetry.symmetry.higher.characteristics import contact_problem

        return ContactSymmetries(contact_problem(self._model))

    @long_call
    def higher_symmetries(
        self,
        order: object = None,
        depends_on: object = None,
        *,
        timeout: float | None = None,
        verbose: bool | None = None,
    ) -> HigherSymmetries:
        """
        Return all symmetries whose characteristics depend on given arguments, in any way. Point symmetries count.

        INPUT:

        - ``order`` -- (optional) the arguments are the variables and the free derivatives up to this order, at most 15
        - ``depends_on`` -- (optional) the variables and derivatives that are the arguments

        With neither, the order is two above that of a system in two independent variables, that of a system in more,
        and two below that of an ODE. It is lowered if it takes too much work. The result says what it searched.

        ALGORITHM:

        The linearised system must annul the characteristic on the solutions. These linear equations are completed,
        which gives the dimension, and integrated. No ansatz is made.

        REFERENCES:

        P. Olver, Applications of Lie Groups to Differential Equations, chapter 5.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u^3*u_x + u_xxx = 0").higher_symmetries(5)
            Symmetries of dimension 3
              Q1 = u_x  (point)
              Q2 = u_xxx + u^3*u_x  (point)
              Q3 = 9*t*u_xxx + 9*t*u^3*u_x - 3*x*u_x - 2*u  (point)
              searched: all characteristics up to order 5 in x, t, u, u_x, u_xx, u_xxx, u_xxxx, u_xxxxx
              proven: no higher symmetry up to order 5; all are point symmetries
        """
        from sage_symmetry.symmetry.higher.algebra import higher_symmetries

        return higher_symmetries(self._model, order, depends_on)

    def is_higher_symmetry(
        self, characteristic: object, *, timeout: float | None = None, verbose: bool | None = None
    ) -> bool:
        """
        Return whether a characteristic is that of a symmetry, for all values of the constants.

        INPUT:

        - ``characteristic`` -- a dictionary with formulas, which may hold any derivatives, for the dependent variables.
          Entries for independent variables are read as in a vector field

        With ``abs`` or roots, it must be one for all signs. If that cannot be decided, an error is raised.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_xt = sin(u)")
            sage: S.is_higher_symmetry({"u": "u_xxx + u_x^3/2"}), S.is_higher_symmetry({"u": "u_xxx"})
            (True, False)
        """
        from sage_symmetry.symmetry.higher.characteristics import is_higher_symmetry

        return run_call(is_higher_symmetry, self._model, characteristic, timeout=timeout, verbose=verbose)
