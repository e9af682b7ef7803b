"""
Systems of differential equations, the entry point of the package.

Each subject has a file with one class of methods, which only delegate. :class:`DifferentialSystem` inherits them all.
A method imports its subject when it is first called, if that would slow down the start.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: S = DifferentialSystem("u_t + u*u_x = u_xx")
    sage: S.symmetries().dimension()
    5
    sage: S.is_nonclassical_symmetry({"x": "u", "t": 1})
    True
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sage_symmetry.conservation.helmholtz import lagrangian_of
from sage_symmetry.conservation.lagrangians import LagrangianBase, declared_names
from sage_symmetry.report import DEFAULT_TIMEOUT
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.system.classification import ClassificationMethods
from sage_symmetry.system.conservation import ConservationMethods
from sage_symmetry.system.equivalence import EquivalenceMethods
from sage_symmetry.system.higher import HigherMethods
from sage_symmetry.system.integrals import IntegralMethods
from sage_symmetry.system.nonclassical import NonclassicalMethods
from sage_symmetry.system.solutions import SolutionMethods
from sage_symmetry.system.transformations import TransformationMethods

if TYPE_CHECKING:
    from sage_symmetry.report.report import Report


class DifferentialSystem(
    ClassificationMethods,
    HigherMethods,
    IntegralMethods,
    ConservationMethods,
    EquivalenceMethods,
    NonclassicalMethods,
    SolutionMethods,
    TransformationMethods,
):
    """
    One or more ordinary or partial differential equations.

    INPUT:

    - ``equations`` -- text, a Sage or SymPy expression or equation, a differential polynomial, or a list of them
    - ``independent``, ``dependent`` -- (optional) names or symbols; inferred if left out
    - ``nonzero`` -- (optional) expressions that do not vanish identically
    - ``parameters`` -- (optional) names of constants that would be read as something else, such as ``e``
    - ``complex`` -- (optional) the complex unknowns; all else is then real. Inferred from ``conjugate``, ``real``
      and ``imag``, and from ``abs`` beside ``I``

    Any other symbol is a parameter, and any other function is arbitrary. Methods that may run long take
    ``timeout`` (seconds) and ``verbose``; those that split into cases take an ``executor`` too.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = (K(u) u_x)_x + a u")
        Differential system for u(x, t) with parameter a and arbitrary function K:
          u_t = diff(K(u)*u_x, x) + a*u
        sage: x, t = var("x t"); u = function("u")(x, t)
        sage: DifferentialSystem(diff(u, t) == diff(u, x, 2)).equations()
        (-u_xx + u_t,)
    """

    def report(
        self,
        sections: Any = None,
        *,
        timeout: float | None = DEFAULT_TIMEOUT,
        verbose: bool | None = None,
        effort: float = 1,
    ) -> Report:
        """
        Return the whole analysis as one object, for a terminal, a notebook, LaTeX or JSON.

        Each section does a fixed amount of counted work, which ``effort`` scales; ``timeout`` is only an upper bound.
        Reaching either is no error: each section says what it lacks.

        INPUT:

        - ``sections`` -- (optional) some of ``algebra``, ``commutators``, ``classification``, ``determining``,
          ``nonclassical``, ``reductions``, ``solutions`` and ``conservation``

        OUTPUT: a ``Report``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: report = DifferentialSystem("u_t + u*u_x = u_xx").report("algebra, reductions")
            sage: report.is_complete(), "w_zz - w*w_z - 1 = 0" in report.text()
            (True, True)
        """
        from sage_symmetry.report.analysis import analyse

        return analyse(self, sections, timeout, verbose, effort=effort)

    @long_call
    def lagrangian(self, *, timeout: float | None = None, verbose: bool | None = None) -> Lagrangian | None:
        """
        Return a Lagrangian for the equations as they are written, or ``None`` if Helmholtz's conditions fail.

        Its Euler-Lagrange expressions are exactly the left sides minus the right sides, perhaps in another order.
        A system that has none may get one when its equations are multiplied by factors.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_xx - u_tt = sin(u)").lagrangian()
            Lagrangian for u(x, t):
              u_t^2/2 - u_x^2/2 + cos(u)
            sage: DifferentialSystem("u_t = u_xx").lagrangian() is None
            True
        """
        reading, tree = self._reading, lagrangian_of(self._model)
        if tree is None:
            return None
        return Lagrangian(tree, reading.independent, reading.dependent, declared_names(reading), self._complex)


class Lagrangian(LagrangianBase):
    """
    The integrand of a variational problem.

    INPUT:

    - ``formula`` -- text, or a Sage or SymPy expression
    - ``independent``, ``dependent``, ``parameters``, ``complex`` -- (optional) as for :class:`DifferentialSystem`

    With complex unknowns it must be real, up to a divergence.

    EXAMPLES::

        sage: from sage_symmetry import Lagrangian
        sage: L = Lagrangian("y_t^2/2 - 1/(2*y^2)")
        sage: [L.conservation_law(X).multipliers() for X in L.symmetries()]
        [(-y_t,), (-2*t*y_t + y,), (-t^2*y_t + t*y,)]
    """

    @long_call
    def euler_lagrange(self, *, timeout: float | None = None, verbose: bool | None = None) -> DifferentialSystem:
        """
        Return the system with one equation for each unknown. For a complex one it is the variation by the conjugate.

        EXAMPLES::

            sage: from sage_symmetry import Lagrangian
            sage: Lagrangian("u_x*u_t/2 - cos(u)").euler_lagrange()
            Differential system for u(x, t):
              -u_xt + sin(u) = 0
        """
        reading = self._reading
        return DifferentialSystem(
            self._equations(), reading.independent, reading.dependent, (), self._names, self._complex
        )
