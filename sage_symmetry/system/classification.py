"""The method of a system for the classification of its parameters and arbitrary functions."""

from __future__ import annotations

from concurrent.futures import Executor

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.display import Listing
from sage_symmetry.jets.problems.determining import LinearProblem
from sage_symmetry.jets.problems.solution_space import SolutionSpace
from sage_symmetry.jets.system import SystemBase
from sage_symmetry.runtime.effort import read_effort
from sage_symmetry.symmetry.point.algebra import SymmetryAlgebra
from sage_symmetry.symmetry.point.criterion import PointSymmetries


class ClassificationMethods(SystemBase):
    def _question(self, of: str, order: object, depends_on: object) -> tuple[LinearProblem, type[SolutionSpace]]:
        from sage_symmetry.conservation.laws import ConservationLaws
        from sage_symmetry.conservation.multipliers import multiplier_problem
        from sage_symmetry.symmetry.higher.algebra import HigherSymmetries
        from sage_symmetry.symmetry.higher.characteristics import higher_problem

        if of == "higher_symmetries":
            return higher_problem(self._model, order, depends_on), HigherSymmetries
        if of == "conservation_laws":
            return multiplier_problem(self._model, order, depends_on), ConservationLaws
        if of != "symmetries":
            raise InputError(f'of must be "symmetries", "higher_symmetries" or "conservation_laws", not {of!r}')
        if order is not None or depends_on is not None:
            raise InputError('order and depends_on need of="higher_symmetries" or of="conservation_laws"')
        return PointSymmetries(self._model), SymmetryAlgebra

    def classify(
        self,
        of: str = "symmetries",
        order: object = None,
        depends_on: object = None,
        *,
        effort: float = 1,
        timeout: float | None = None,
        verbose: bool | None = None,
        executor: Executor | None = None,
    ) -> Listing:
        """
        Return the cases of the parameters and arbitrary functions that differ in their symmetries or laws.

        The general case comes first. Every member for which the system is defined matches exactly one case.

        INPUT:

        - ``of`` -- ``"symmetries"`` (default, the point symmetries), ``"higher_symmetries"`` or ``"conservation_laws"``
        - ``order``, ``depends_on`` -- (optional) as for :meth:`higher_symmetries` and :meth:`conservation_laws`
        - ``effort`` -- a factor on the work after which a case of an arbitrary function is returned as open

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: cases = DifferentialSystem("u_t = (u^n*u_x)_x").classify()
            sage: [(case.forms(), case.dimension()) for case in cases]
            [([{}], 4), ([{n: -4/3}], 5), ([{n: 0}], +Infinity)]

        A symmetry of the fifth order picks out the integrable members::

            sage: cases = DifferentialSystem("u_t + u^p*u_x + u_xxx = 0").classify(of="higher_symmetries", order=5)
            sage: [(case.forms(), case.dimension()) for case in cases]
            [([{}], 3), ([{p: 2}], 4), ([{p: 1}], 5), ([{p: 0}], +Infinity)]
        """
        from sage_symmetry.symmetry.classification.case import Question
        from sage_symmetry.symmetry.classification.table import classify

        question = Question(*self._question(of, order, depends_on), read_effort(effort))
        return classify(question, {"timeout": timeout, "verbose": verbose, "executor": executor})
