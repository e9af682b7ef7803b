"""What the results of all linear problems have in common, as users see it."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from sage.rings.infinity import Infinity
from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.formulas.display import Entries, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.jets.model import functions_as_unknowns
from sage_symmetry.jets.problems.determining import LinearProblem
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import RawFamily
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.rings.element import DifferentialPolynomial, equation_of
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.long_call import long_call


class Row(NamedTuple):
    """One printed line."""

    text: str
    latex: str


class SolutionSpace(Typeset, SageObject):
    """
    The answers of a linear determining problem, for generic parameters and arbitrary functions.

    The dimension comes from the passive determining equations. These are integrated when a basis is first asked for.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: L = DifferentialSystem("u_t = (u^n*u_x)_x").symmetries()
        sage: L.dimension(), L.families(), L.is_complete(), L.assumptions()
        (4, (), True, (n, 3*n + 4))
    """

    # What the members of a basis are called.
    _members: str

    def __init__(self, problem: LinearProblem, dimension: Dimension | None = None) -> None:
        self._solved, self._model = SolvedProblem(problem, dimension), problem.model

    def _title(self) -> str:
        raise NotImplementedError

    def _basis_rows(self) -> list[Row]:
        raise NotImplementedError

    def _family(self, space: Space, raw: RawFamily) -> Family:
        raise NotImplementedError

    def _brief_family(self, space: Space, raw: RawFamily) -> Family:
        """Return a family without anything that is derived from its answers, as a table shows it."""
        return self._family(space, raw)

    def _scope_rows(self) -> list[Row]:
        """Return what was searched, if that needs saying."""
        return []

    def _size(self) -> str:
        return "infinite dimension" if self._solved.dimension is Infinity else f"dimension {self._solved.dimension}"

    def _rows(self, stated: Collection[str]) -> list[Row]:
        rows = self._basis_rows()
        is_unsolved = self._solved.integrated().searched_degree is not None
        for family in self.families():
            # A family that only restates the problem would be a wall of terms.
            if not (is_unsolved and family.constraints()):
                rows.append(Row(f"family: {family}", latex_text("family: ") + family._latex_()))
        if assumed := [tree for tree in self._solved.assumed() if to_text(tree) not in stated]:
            text = ", ".join(f"{to_text(tree)} != 0" for tree in assumed)
            latex = r",\quad ".join(rf"{to_latex(tree)} \neq 0" for tree in assumed)
            rows.append(Row(f"assuming {text}", latex_text("assuming ") + latex))
        return rows + [Row(remark, latex_text(remark)) for remark in self._solved.remarks(self._members, stated)]

    def _repr_(self) -> str:
        return "\n".join([self._title(), *(indented(row.text) for row in self._rows(()))])

    def _latex_(self) -> str:
        return latex_lines([latex_text(self._title()), *(row.latex for row in self._rows(()))])

    def dimension(self) -> Dimension:
        """
        Return the dimension or ``Infinity``, without integrating anything.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: [DifferentialSystem(e).symmetries().dimension() for e in ("y'' = 0", "y'' = 6*y^2 + x", "u_t = u_xx")]
            [8, 0, +Infinity]
        """
        return self._solved.dimension

    @long_call
    def families(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Family, ...]:
        """
        Return the answers that hold functions: the infinite part, and whatever could not be integrated.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_xt = exp(u)").symmetries().families()
            (f(x)*d/dx - f'(x)*d/du, g(t)*d/dt - g'(t)*d/du)
        """
        found = self._solved.integrated()
        return Entries(self._family(found.space, raw) for raw in found.families)

    def is_complete(self, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the basis and the families are proven to be all. A finite space needs an explicit basis.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' + y = 0").symmetries().is_complete()
            True
            sage: DifferentialSystem("y'' + f(x)*y = 0", dependent="y").symmetries().is_complete()
            False
        """
        return run_call(self._solved.is_complete, timeout=timeout, verbose=verbose)

    @long_call
    def assumptions(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Expression, ...]:
        """
        Return the expressions in parameters and arbitrary functions that were taken as nonzero.

        Where one vanishes the result may differ; :meth:`DifferentialSystem.classify` tells where it does.
        ``generic(a, b)`` stands for a nonzero polynomial in ``a`` and ``b`` that was too long to compute.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u^2 + c").symmetries().assumptions()
            (c,)
        """
        return Entries(map(to_symbolic, self._solved.assumed()))


def solved_problem(result: SolutionSpace) -> SolvedProblem:
    return result._solved


def heading_of(result: SolutionSpace) -> str:
    return result._title()


def rows_of(result: SolutionSpace, stated: Collection[str]) -> list[Row]:
    """Return the lines below the title, without the assumptions that the surrounding text has ``stated``."""
    return result._rows(stated)


def brief_family(result: SolutionSpace, space: Space, raw: RawFamily) -> Family:
    return result._brief_family(space, raw)


def scope_rows(result: SolutionSpace) -> list[Row]:
    return result._scope_rows()


def members_noun(result: SolutionSpace) -> str:
    return result._members


def constraints_of(solved: SolvedProblem, raw: RawFamily) -> list[DifferentialPolynomial]:
    """Return the constraints of a family as elements of a ring of its functions."""
    if not raw.constraints:
        return []
    space, target = solved.integrated().space, Space(solved.problem.arguments, raw.functions)
    move = Substitution(space, target, rule=lambda slot: functions_as_unknowns(space, target, slot))
    polys = [move.of_poly(p).num for p in raw.constraints]
    ring = ring_of(target, polys=polys)
    return [equation_of(ring, target, p) for p in polys]
