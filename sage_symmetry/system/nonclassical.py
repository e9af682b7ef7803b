"""The methods of a system for the nonclassical method."""

from __future__ import annotations

from typing import Any

from sage_symmetry.formulas.display import Listing
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.symmetry.determining_ideal import DeterminingIdeal, nonclassical_ideal
from sage_symmetry.symmetry.nonclassical.reading import read_problem, with_ansatz
from sage_symmetry.system.point import PointMethods


class NonclassicalMethods(PointMethods):
    def is_nonclassical_symmetry(
        self, field: Any, *, timeout: float | None = None, verbose: bool | None = None
    ) -> bool:
        """
        Return whether the field preserves the system together with its own invariant surface conditions.

        Every classical symmetry does, and so does any multiple of one.

        INPUT:

        - ``field`` -- a vector field, or what :meth:`vector_field` takes

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx - u^3")
            sage: X = S.vector_field({"x": "-3/x", "t": 1, "u": "-3*u/x^2"})
            sage: S.is_nonclassical_symmetry(X), S.is_symmetry(X)
            (True, False)
        """
        return self._check(field, True, timeout, verbose)

    def nonclassical_determining_equations(
        self, variable: Any = None, names: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> DeterminingIdeal:
        """
        Return the equations for the nonclassical symmetries of one case.

        INPUT:

        - ``variable`` -- (optional) the case, as ``{"x": 1, "t": 0}``; coefficients that are not named are free. A bare
          name has the coefficient 1, and the later independent variables 0. By default the evolution variable has 1
        - ``names`` -- (optional) a name for each unknown coefficient

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: I = DifferentialSystem("u_t = u_xx + f(u)").nonclassical_determining_equations("t")
            sage: I.gens()[:2]
            (xi_uu, phi_uu - 2*xi_xu + 2*xi*xi_u)
        """
        problem = read_problem(self._model, variable, names)
        return run_call(nonclassical_ideal, problem, timeout=timeout, verbose=verbose)

    def has_nonclassical_symmetries(
        self,
        variable: Any = None,
        *,
        effort: float = 1,
        timeout: float | None = None,
        verbose: bool | None = None,
        executor: Any = None,
    ) -> bool:
        """
        Return whether some nonclassical symmetry of this case is no multiple of a classical one.

        Parameters and functions are generic. The answer is ``False`` only if every branch is closed.

        INPUT:

        - ``variable`` -- as for :meth:`nonclassical_determining_equations`
        - ``effort`` -- a factor on the work after which a branch that is still open raises an error

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t + u*u_x = u_xx").has_nonclassical_symmetries()
            True
            sage: DifferentialSystem("u_t + 6*u*u_x + u_xxx = 0").has_nonclassical_symmetries({"t": 1})
            False
        """
        from sage_symmetry.symmetry.nonclassical.components import Components, Existence, require_real_member, search

        problem = read_problem(self._model, variable, None, generic=True)
        options: dict[str, Any] = {"timeout": timeout, "verbose": verbose, "executor": executor}
        exists: bool = search(Existence, problem, effort, options)
        if exists and self._complex is not None:
            run_call(require_real_member, search(Components, problem, effort, options), timeout=timeout)
        return exists

    def nonclassical_symmetries(
        self,
        variable: Any = None,
        names: Any = None,
        *,
        ansatz: Any = None,
        generic: bool = False,
        effort: float = 1,
        timeout: float | None = None,
        verbose: bool | None = None,
        executor: Any = None,
    ) -> Listing:
        """
        Return the components of the nonclassical determining equations, for all parameters and functions.

        INPUT:

        - ``variable``, ``names`` -- as for :meth:`nonclassical_determining_equations`
        - ``ansatz`` -- (optional) the highest degree of the coefficients in the dependent variables, equations such
          as ``"phi_uu = 0"``, or a dictionary such as ``{"u": "a(x, t)*u + b"}``, whose new names are unknown
        - ``generic`` -- whether to leave out special parameters and functions
        - ``effort`` -- a factor on the work after which the remaining cases are returned as open

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx - u^3")
            sage: found = S.nonclassical_symmetries("x", ansatz={"u": "c*u^2"})
            sage: sorted(str(family.generator()["u"]) for C in found for family in C.families())
            ['-1/2*sqrt(2)*u^2', '0', '1/2*sqrt(2)*u^2']
        """
        from sage_symmetry.symmetry.nonclassical.components import Components, search

        problem = with_ansatz(read_problem(self._model, variable, names, generic), ansatz)
        return search(Components, problem, effort, {"timeout": timeout, "verbose": verbose, "executor": executor})
