"""The methods of a system for changes of variables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sage_symmetry.jets.problems.solution_space import solved_problem
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.system.point import PointMethods

if TYPE_CHECKING:
    from sage_symmetry.symmetry.transformations.transformation import Transformation


class TransformationMethods(PointMethods):
    @long_call
    def change_variables(
        self,
        formulas: Any,
        independent: Any = None,
        dependent: Any = None,
        *,
        timeout: float | None = None,
        verbose: bool | None = None,
    ) -> Any:
        """
        Return the system in new variables.

        INPUT:

        - ``formulas`` -- a dictionary from the new variables to formulas in the old ones, or from the old variables
          to formulas in the new ones. Variables that are left out stay, and a new variable may take an old name
        - ``independent`` -- the new independent variables; by default the old names, or their capitals
        - ``dependent`` -- (optional) the new dependent variables, if they cannot be inferred

        OUTPUT: a system whose notes say where it stands for this one. Factors without derivatives are removed.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_xx + u_yy = 0")
            sage: S.change_variables({"r": "sqrt(x^2 + y^2)", "a": "arctan(y/x)"}, independent=["r", "a"])
            Differential system for u(r, a):
              r^2*u_rr + u_aa + r*u_r = 0
            sage: S.change_variables({"x": "r*cos(a)", "y": "r*sin(a)"}, independent=["r", "a"]).equations()
            (r^2*u_rr + u_aa + r*u_r,)
        """
        return self.transformation(formulas, independent, dependent).system()

    @long_call
    def transformation(
        self,
        formulas: Any,
        independent: Any = None,
        dependent: Any = None,
        *,
        timeout: float | None = None,
        verbose: bool | None = None,
    ) -> Transformation:
        """
        Return the map of :meth:`change_variables` as an object, which carries solutions and fields both ways.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: swap = DifferentialSystem("y'' = y*y'^3").transformation({"x": "y", "y": "x"}); swap
            Transformation by x = y, y = x to y(x):
              y_xx + x = 0
              on solutions with y_x != 0
        """
        from sage_symmetry.symmetry.transformations.point_map import read_map
        from sage_symmetry.symmetry.transformations.transformation import transformation

        return transformation(self, read_map(self._model, formulas, independent, dependent))

    @long_call
    def linearization(self, *, timeout: float | None = None, verbose: bool | None = None) -> Transformation | None:
        """
        Return an invertible point map to a linear system, or ``None`` if it is proven that there is none.

        Parameters and arbitrary functions are generic; if ``None`` rests on that or on a region, a warning says so.
        An error tells if the question stays open, or if a map exists but could not be integrated.

        OUTPUT: a transformation, as from :meth:`transformation`. Its system may be inhomogeneous.

        ALGORITHM: The passive determining equations give the size of the symmetry algebra, the fibres to which the
        symmetries of superposition would be tangent, and the affine structure on these. Only the map itself needs
        integration, and it is checked by carrying the system through it.

        REFERENCES: Kumei and Bluman, SIAM J. Appl. Math. 42 (1982); Mahomed and Leach, J. Math. Anal. Appl. 151 (1990);
        Lyakhov, Gerdt and Michels, ISSAC 2017.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u_x^2").linearization()
            Transformation by X = x, T = t, U = exp(u) to U(X, T):
              U_XX - U_T = 0
            sage: DifferentialSystem("u_xt = exp(u)").linearization() is None
            True
        """
        from sage_symmetry.symmetry.linearization.search import linearise
        from sage_symmetry.symmetry.transformations.transformation import Transformation

        found = linearise(self._model, self._sheets, lambda: solved_problem(self.symmetries()))
        return None if found is None else Transformation(self, *found)
