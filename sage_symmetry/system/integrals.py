"""The methods of a system for first integrals."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sage_symmetry.jets.system import SystemBase
from sage_symmetry.runtime.long_call import long_call

if TYPE_CHECKING:
    from sage_symmetry.conservation.first_integrals import FirstIntegrals


class IntegralMethods(SystemBase):
    @long_call
    def first_integrals(
        self,
        degree: object = None,
        polynomial_in: object = None,
        coefficients_depend_on: object = None,
        *,
        timeout: float | None = None,
        verbose: bool | None = None,
    ) -> FirstIntegrals:
        """
        Return all first integrals of ODEs that are polynomials in some coordinates, with any functions as coefficients.

        INPUT:

        - ``degree`` -- (default: 2) the highest total degree, at most 15
        - ``polynomial_in`` -- (optional) by default the free derivatives, or for a system of first order the unknowns
        - ``coefficients_depend_on`` -- (optional) by default all other variables and free derivatives

        With an empty ``polynomial_in``, the integrals may be any functions. Those are sought in closed form.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem(["x_t = 3*(y - x)", "y_t = x - y - x*z", "z_t = x*y - 6*z"]).first_integrals()
            First integrals of dimension 1
              I1 = x^2*exp(6*t) - 6*z*exp(6*t)
              searched: all polynomials of degree at most 2 in x, y, z, with coefficients in t
        """
        from sage_symmetry.conservation.first_integrals import FirstIntegrals, integral_problem

        return FirstIntegrals(integral_problem(self._model, degree, polynomial_in, coefficients_depend_on))
