"""The methods of a system for point symmetries and their classification."""

from __future__ import annotations

from typing import Any

from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.system import SystemBase
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.determining_ideal import DeterminingIdeal
from sage_symmetry.symmetry.point.algebra import SymmetryAlgebra
from sage_symmetry.symmetry.point.criterion import PointSymmetries
from sage_symmetry.symmetry.point.ideal import classical_ideal
from sage_symmetry.symmetry.vector_field import VectorField, field_of, read_field


class PointMethods(SystemBase):
    _algebra: SymmetryAlgebra | None = None

    def vector_field(self, coefficients: Any) -> VectorField:
        """
        Return the vector field with these coefficients; those left out are zero.

        INPUT:

        - ``coefficients`` -- a dictionary from variables to formulas, or text such as ``"t*d/dx + d/du"``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx").vector_field({"x": "2*t", "u": "-x*u"})
            2*t*d/dx - x*u*d/du
        """
        return read_field(self._model.independent, self._model.dependent, coefficients, self._reading.parameters)

    def is_symmetry(self, field: Any, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the field is a classical symmetry for all values of the constants.

        With ``abs`` or roots, it must be one for all signs that keep the equations and the field real. If that
        cannot be decided, an error is raised.

        INPUT:

        - ``field`` -- a vector field, or what :meth:`vector_field` takes

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx")
            sage: S.is_symmetry({"x": "2*t", "u": "-x*u"}), S.is_symmetry({"x": "2*t"})
            (True, False)
        """
        return self._check(field, False, timeout, verbose)

    def _check(self, field: Any, nonclassical: bool, timeout: float | None, verbose: bool | None) -> bool:
        record = field_of(self.vector_field(field))
        return run_call(self._holds_everywhere, record, nonclassical, timeout=timeout, verbose=verbose)

    def _holds_everywhere(self, field: PointField, nonclassical: bool) -> bool:
        return checks.is_symmetry_everywhere(self._model, self._sheets, field, nonclassical)

    @long_call
    def determining_equations(
        self, names: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> DeterminingIdeal:
        """
        Return the linear equations for the coefficients of a classical symmetry.

        INPUT:

        - ``names`` -- (optional) a name for the coefficient of each independent and then each dependent variable

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = 0").determining_equations("xi, eta")
            Determining equations for xi*d/dx + eta*d/dy:
              eta_xx = 0
              xi_yy = 0
              2*eta_xy - xi_xx = 0
              eta_yy - 2*xi_xy = 0
        """
        return classical_ideal(self._model, self._sheets, names)

    @long_call
    def symmetries(self, *, timeout: float | None = None, verbose: bool | None = None) -> SymmetryAlgebra:
        """
        Return the algebra of point symmetries, for generic parameters and arbitrary functions.

        ALGORITHM: Lie's criterion gives linear equations, which are made passive and then integrated.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").symmetries()
            Symmetry algebra of dimension 5
              X1 = d/dx
              X2 = d/dt
              X3 = t*d/dx + d/du
              X4 = x*d/dx + 2*t*d/dt - u*d/du
              X5 = x*t*d/dx + t^2*d/dt + (x - t*u)*d/du
        """
        if self._algebra is None:
            self._algebra = SymmetryAlgebra(PointSymmetries(self._model, self._sheets))
        return self._algebra
