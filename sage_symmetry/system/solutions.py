"""The methods of a system for reductions and solutions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sage_symmetry.formulas.display import Listing
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.symmetry import checks
from sage_symmetry.symmetry.vector_field import field_of
from sage_symmetry.system.point import PointMethods

if TYPE_CHECKING:
    from sage_symmetry.symmetry.reduction.reduction import Reduction


class SolutionMethods(PointMethods):
    def is_solution(self, solution: Any, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the formulas solve the system on some open set of real variables and constants.

        Roots and logarithms have their principal values. With ``abs``, each sign of the constants must give a
        solution, except in a ``Solution``, which states its region. If undecidable, an error is raised.

        INPUT:

        - ``solution`` -- a ``Solution``, a dictionary of formulas or one formula

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t = u_xx")
            sage: S.is_solution({"u": "erf(x/(2*sqrt(t)))"}), S.is_solution({"u": "erf(x/sqrt(t))"})
            (True, False)
        """
        from sage_symmetry.symmetry.complex_checks import is_complex_solution

        if self._complex is not None:
            return run_call(is_complex_solution, self._model, solution, timeout=timeout, verbose=verbose)
        formulas = checks.read_solution(self._model, solution)
        # A family that was found says itself on which region its constants lie.
        every_constant = not hasattr(solution, "_formulas_")
        return run_call(checks.is_solution, self._model, formulas, every_constant, timeout=timeout, verbose=verbose)

    def reduce(self, field: Any, *, timeout: float | None = None, verbose: bool | None = None) -> Reduction:
        """
        Return the reduction by a classical or nonclassical symmetry: an ansatz and a system in fewer variables.

        For an ODE the reduced system has a lower order.

        INPUT:

        - ``field`` -- a vector field, or what :meth:`vector_field` takes

        OUTPUT: a ``Reduction``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: reduction = DifferentialSystem("u_t = u_xx + f(u)").reduce({"x": "c", "t": 1})
            sage: reduction.similarity_variables()["z"]
            -c*t + x
            sage: reduction.system().equations()
            (w_zz + c*w_z + f(w),)
        """
        from sage_symmetry.symmetry.reduction.complex_reduction import complex_reduction
        from sage_symmetry.symmetry.reduction.reduction import reduce_system

        method = reduce_system if self._complex is None else complex_reduction
        return run_call(method, self, field_of(self.vector_field(field)), timeout=timeout, verbose=verbose)

    def reduce_by_ansatz(
        self, ansatz: Any, similarity: Any, *, timeout: float | None = None, verbose: bool | None = None
    ) -> Reduction:
        """
        Return the reduction by a given ansatz. It is an error if the old variables do not drop out.

        INPUT:

        - ``ansatz`` -- formulas for the unknowns, in new functions of the similarity variables
        - ``similarity`` -- a dictionary from those variables to their formulas

        OUTPUT: a ``Reduction``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx - u^3").reduce_by_ansatz("x*w(z)", {"z": "x^2 + 6*t"}).equations()
            (4*w_zz - w^3,)
        """
        from sage_symmetry.symmetry.reduction.complex_reduction import complex_reduction_by_ansatz
        from sage_symmetry.symmetry.reduction.reduction import reduce_by_ansatz

        method = reduce_by_ansatz if self._complex is None else complex_reduction_by_ansatz
        return run_call(method, self, ansatz, similarity, timeout=timeout, verbose=verbose)

    def invariant_solutions(
        self, field: Any, *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None
    ) -> Listing:
        """
        Return the solutions that a classical or nonclassical symmetry leaves invariant.

        INPUT:

        - ``field`` -- a vector field, or what :meth:`vector_field` takes

        OUTPUT: a list of ``Solution`` families, each checked by substitution; its ``remarks()`` say what was given up

        ALGORITHM: reduce by the invariants of the field, solve the reduced system, and lift. Each special value of a
        constant of the field is a case of its own.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: found = DifferentialSystem("u_t = u_xx").invariant_solutions({"x": "x", "t": "2*t"})
            sage: "erf" in str(found[0]["u"]), len(found[0].constants())
            (True, 2)
        """
        from sage_symmetry.symmetry.solutions.complex_solutions import complex_solutions
        from sage_symmetry.symmetry.solutions.invariant import invariant_solutions

        if self._complex is not None:
            return complex_solutions(
                self, field_of(self.vector_field(field)), False, timeout=timeout, verbose=verbose, executor=executor
            )
        return invariant_solutions(
            self, field_of(self.vector_field(field)), timeout=timeout, verbose=verbose, executor=executor
        )

    def exact_solutions(
        self,
        *,
        nonclassical: bool = True,
        timeout: float | None = None,
        verbose: bool | None = None,
        executor: Any = None,
    ) -> Listing:
        """
        Return the solutions found through an optimal system of symmetries and through nonclassical symmetries.

        INPUT:

        - ``nonclassical`` -- whether to use nonclassical symmetries too

        OUTPUT: a list of ``Solution`` families, each checked by substitution; its ``remarks()`` say what was given up

        ALGORITHM: :meth:`invariant_solutions` of each generator, within a fixed amount of work. Repeats are found by a
        numerical fit. The list does not claim to hold all solutions.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: S = DifferentialSystem("u_t + 6*u*u_x + u_xxx = 0")
            sage: any("sech" in str(s["u"]) for s in S.exact_solutions())  # long time
            True
        """
        from sage_symmetry.symmetry.solutions.complex_solutions import complex_solutions
        from sage_symmetry.symmetry.solutions.exact import exact_solutions

        if self._complex is not None:
            return complex_solutions(self, None, nonclassical, timeout=timeout, verbose=verbose, executor=executor)
        return exact_solutions(self, nonclassical, timeout=timeout, verbose=verbose, executor=executor)
