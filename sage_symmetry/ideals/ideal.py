"""Differential ideals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from sage.rings.integer import Integer
from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.characteristic_sets import CoherentCompletion
from sage_symmetry.elimination.pseudo_reduction import is_linear, open_factors
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UndecidedError
from sage_symmetry.formulas.display import Entries, Listing, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.input.reading import read_formulas
from sage_symmetry.formulas.names import as_list
from sage_symmetry.ideals.consequences import Coherence, CoherentChain, Consequences, search_directly
from sage_symmetry.ideals.involutive import InvolutiveForm
from sage_symmetry.ideals.projection import projection
from sage_symmetry.kernel.polynomials import Poly, partial, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.rings.component import Decomposition, condition_latex, condition_lines, root_case
from sage_symmetry.rings.element import DifferentialPolynomial, checked, from_tree, placed
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.rings.ring import DifferentialPolynomialRing, set_ideal_class
from sage_symmetry.runtime.driver import Goal, run, run_call
from sage_symmetry.solvers.integrating_branch import IntegratingBranch


class Emptiness(Goal):
    def settles(self, value: Branch) -> bool:
        return not value.is_open

    def conclude(self, values: list[Branch]) -> bool:
        if values and all(value.is_open for value in values):
            raise UndecidedError(f"the case {values[0].describe()} could not be decided")
        return not values


def _suitable_branch(space: Space, ranking: Ranking, equations: list[Poly], nonzero: list[Poly]) -> Branch:
    """Integrating tames nonlinear systems but swells linear ones, whose coefficients may hold functions like f(u)."""
    main = {name for name, own in space.unknowns.items() if len(own) == len(space.variables)}

    def is_linear_in_main(p: Poly) -> bool:
        jets = {slot for slot in slots(p) if space.atoms[slot].kind == Kind.JET and space.atoms[slot].name in main}
        return bool(jets) and all(jets.isdisjoint(slots(partial(p, slot))) for slot in jets)

    kind = Branch if all(map(is_linear_in_main, equations)) else IntegratingBranch
    return kind(space, ranking, equations, nonzero)


def _cleared(ring: Any, values: Any) -> tuple[tuple[DifferentialPolynomial, ...], tuple[DifferentialPolynomial, ...]]:
    """Return the numerators of some equations, and those of their denominators that hold an indeterminate."""
    numerators, denominators = [], []
    for value in as_list(values):
        if hasattr(value, "_scope_") or not presentation(ring).is_polynomial:
            numerators.append(ring(value))
            continue
        for tree in read_formulas(value, presentation(ring).scope, labelled=True):
            element = from_tree(ring, tree)
            tower, fraction = placed(element)
            if any(tower.space.atoms[slot].kind == Kind.JET for slot in tower.space.closure(slots(fraction.den))):
                denominator = ring.element_class(ring, tower, Rational(tower.exporter.tidy(fraction.den)))
                denominators.append(checked(denominator))
                element *= denominator
            numerators.append(checked(element))
    return tuple(numerators), tuple(denominators)


class DifferentialIdeal(Typeset, SageObject):
    """
    A system of differential polynomial equations, with optional inequations.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
        sage: R.ideal(["u_t - u*u_x", "u_xx"])
        Differential ideal in u:
          -u*u_x + u_t = 0
          u_xx = 0
    """

    _stored = "_ring _generators _nonzero"

    def __init__(self, ring: Any, generators: Any, nonzero: Any = ()) -> None:
        if isinstance(generators, DifferentialIdeal):
            generators, nonzero = generators.gens(), [*generators.nonzero(), *as_list(nonzero)]
        self._ring = ring
        self._generators, denominators = _cleared(ring, generators)
        self._nonzero, further = _cleared(ring, nonzero)
        for denominator in (*denominators, *further):
            if denominator not in self._nonzero:
                self._nonzero += (denominator,)

    def _title(self) -> str:
        return f"Differential ideal in {', '.join(presentation(self._ring).declarations())}"

    def _repr_(self) -> str:
        lines = condition_lines(self._generators, self._nonzero) or ["no equations"]
        return f"{self._title()}:\n" + indented("\n".join(lines))

    def _latex_(self) -> str:
        return latex_lines(condition_latex(self._generators, self._nonzero) or [latex_text("no equations")])

    def __iter__(self) -> Iterator[DifferentialPolynomial]:
        return iter(self._generators)

    def __contains__(self, p: Any) -> bool:
        """Decide membership where reduction or the radical settles it; in general it is undecidable."""
        ring, p = self._ring, self._ring(p)
        multiplier, remainder = p.pseudo_division(self._generators)
        tower, value = placed(multiplier)
        if not remainder and not open_factors(tower.space.copy(), value.num):
            return True
        if not ring.ideal(self._generators).radical_contains(p):
            return False
        if not presentation(ring).parameters and all(
            is_linear(home.space, q.num) for home, q in map(placed, self._generators)
        ):
            return True
        raise UndecidedError(f"{p} lies in the radical; whether it lies in the ideal itself is not decided")

    def __add__(self, other: Any) -> DifferentialIdeal:
        other = self._ring.ideal(other)
        return DifferentialIdeal(self._ring, self._generators + other._generators, self._nonzero + other._nonzero)

    def __eq__(self, other: object) -> bool:
        """Compare the generators as given; :meth:`radical_contains` compares solutions."""
        if not isinstance(other, DifferentialIdeal):
            return NotImplemented
        return (self._ring, self._generators, self._nonzero) == (other._ring, other._generators, other._nonzero)

    def __hash__(self) -> int:
        return hash((self._ring, self._generators, self._nonzero))

    def ring(self) -> DifferentialPolynomialRing:
        """
        Return the ring.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: I = R.ideal(["y*y_x"], nonzero=["y"])
            sage: I.ring() is R, I.gens(), I.nonzero()
            (True, (y*y_x,), (y,))
        """
        return self._ring

    def gens(self) -> tuple[DifferentialPolynomial, ...]:
        """Return the equations; see :meth:`ring` for an example."""
        return Entries(self._generators)

    def gen(self, index: int = 0) -> DifferentialPolynomial:
        """
        Return one equation.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: I = DifferentialPolynomialRing(QQ, "u, v", derivations="x").ideal(["u_x", "v_x - u"])
            sage: I.gen(1), I.ngens()
            (v_x - u, 2)
        """
        return self._generators[index]

    def ngens(self) -> Integer:
        """Return the number of equations; see :meth:`gen` for an example."""
        return Integer(len(self._generators))

    def nonzero(self) -> tuple[DifferentialPolynomial, ...]:
        """Return the inequations, which every method respects; see :meth:`ring` for an example."""
        return Entries(self._nonzero)

    def change_ranking(self, ranking: Any, derivations: Any = None) -> DifferentialIdeal:
        """
        Return the same system under another ranking, given as for the ring.

        INPUT:

        - ``ranking``, ``derivations`` -- as in :meth:`sage_symmetry.DifferentialPolynomialRing.change_ranking`

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: I = DifferentialPolynomialRing(QQ, "u, v", derivations="x").ideal(["u_x - v", "v_x + u"])
            sage: I.change_ranking("elimination").decompose()[0].equations()
            (v_xx + v, u + v_x)
        """
        return self._ring.change_ranking(ranking, derivations).ideal(self)

    def decompose(
        self, nonzero: Any = (), *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None
    ) -> Listing:
        """
        Return components whose solutions make up those of this system with the given expressions nonzero.

        Special values of the parameters are cases. A component is dropped if it is seen to lie in others; whether a
        singular one is a limit of general solutions is not decided (Ritt's problem).

        INPUT:

        - ``nonzero`` -- (optional) a formula or a list of formulas, taken as nonzero besides those of the ideal
        - ``executor`` -- (optional) a ``concurrent.futures.Executor`` that shares the cases

        OUTPUT: a list of :class:`~sage_symmetry.rings.component.Component`

        ALGORITHM: Ritt's and Wu's zero decomposition with factorisation, and Rosenfeld's lemma for each final chain.

        REFERENCES:

        - J. F. Ritt, *Differential Algebra*, 1950
        - A. Rosenfeld, *Specializations in differential algebra*, Trans. Amer. Math. Soc. 90, 1959

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_x^2 - 4*y"]).decompose()
            Case 1:
              y_x^2 - 4*y = 0
              where y_x != 0
            Case 2:
              y = 0
            sage: R.ideal(["y_x - 1", "y^2 - x"]).decompose()
            No cases
        """
        start = root_case(self, Branch, nonzero)
        return run([start], Decomposition(self._ring), timeout=timeout, verbose=verbose, executor=executor)

    def radical_contains(
        self, p: Any, *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None
    ) -> bool:
        """
        Return whether ``p`` vanishes on all solutions, for all values of the parameters.

        INPUT:

        - ``p`` -- an element of the ring, or a formula for one
        - ``executor`` -- (optional) a ``concurrent.futures.Executor`` that shares the cases

        ALGORITHM: Decompose the system with ``p != 0`` added, until a case with solutions is found.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: I = DifferentialPolynomialRing(QQ, "y", derivations="x").ideal(["y_x^2 - 4*y"])
            sage: I.radical_contains("y_xxx"), I.radical_contains("y_xx - 2")
            (True, False)
        """
        start = root_case(self, _suitable_branch, [p])
        return run([start], Emptiness(), timeout=timeout, verbose=verbose, executor=executor)

    def eliminate(
        self, indeterminates: Any, *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None
    ) -> Listing:
        """
        Return components in the ring without the given indeterminates.

        They describe the closure of the projection: every solution of the system projects into one of them, and
        the generic solution of each extends to one of the system. A special solution may fail to extend.

        INPUT:

        - ``indeterminates`` -- the names to eliminate, in a list or a string
        - ``executor`` -- (optional) a ``concurrent.futures.Executor`` that shares the cases

        ALGORITHM: Decompose in a ranking where those names are highest, and keep the lower part of each chain.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u, v", derivations="x, t")
            sage: R.ideal(["u_x - v*u", "u_t - u_xx"], nonzero=["u"]).eliminate("u")
            Case 1:
              v_xx + 2*v*v_x - v_t = 0
        """
        goal = projection(self._ring, indeterminates)
        return run(
            [root_case(goal.ring.ideal(self), Branch)], goal, timeout=timeout, verbose=verbose, executor=executor
        )

    def characteristic_set(self, *, timeout: float | None = None, verbose: bool | None = None) -> CoherentChain:
        """
        Return Wu's differential characteristic set, a list with the lowest member first.

        Its members vanish on all solutions, and the generators and its integrability polynomials reduce to zero by
        it. So it has the system's solutions where no initial or separant vanishes. That may be nowhere: no cases
        are made, as they are in :meth:`decompose`.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u, v", derivations="x, t", ranking="elimination")
            sage: chain = R.ideal(["u_x - v", "u_t - v*v_x"]).characteristic_set(); chain
            Characteristic set:
              v*v_xx + v_x^2 - v_t = 0
              u_t - v*v_x = 0
              u_x - v = 0
              where v != 0
            sage: R("u_t - u_x*u_xx").reduce(chain)
            0
        """
        goal = Coherence(self._ring, "Characteristic set")
        return run([root_case(self, CoherentCompletion, strategy="wu")], goal, timeout=timeout, verbose=verbose)

    def kolchin_ritt(
        self, strategy: str = "sorting", *, timeout: float | None = None, verbose: bool | None = None
    ) -> CoherentChain:
        """
        Return a differential Groebner basis in Mansfield's sense, autoreduced, with the factors taken as nonzero.

        With ``"sorting"`` the lowest conditions are found first. With ``"reid"`` the equations of one term go
        first, then the linear ones, then those linear in their leaders, and each class is completed before the next.
        The guarantees are those of :meth:`characteristic_set`.

        INPUT:

        - ``strategy`` -- ``"sorting"`` (default) or ``"reid"``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t", parameters="a")
            sage: R.ideal(["u_xx - u", "u_t - a*x*u_x"]).kolchin_ritt("reid")
            Kolchin-Ritt basis:
              a*u = 0
              where a != 0
        """
        if strategy not in ("sorting", "reid"):
            raise InputError(f'unknown strategy {strategy!r}: use "sorting" or "reid"')
        goal = Coherence(self._ring, "Kolchin-Ritt basis")
        return run([root_case(self, CoherentCompletion, strategy=strategy)], goal, timeout=timeout, verbose=verbose)

    def direct_search(
        self, *, max_terms: int = 30, timeout: float | None = None, verbose: bool | None = None
    ) -> Consequences:
        """
        Return the generators and short consequences of low rank, lowest first, without completing the system.

        All hold on every solution: nothing is taken as nonzero but the system's own inequations. Powers of factors
        are dropped. A line of search ends where an equation has more than ``max_terms`` terms.

        INPUT:

        - ``max_terms`` -- a positive integer (default: 30)

        REFERENCES:

        - P. A. Clarkson and E. L. Mansfield, Physica D 70, 1994

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: I = DifferentialSystem("u_t = u_xx + u*u_x").nonclassical_determining_equations()
            sage: I.direct_search()[0].factor()
            xi_u * (2*xi_u - 1) * (xi_u + 1)
        """
        if not isinstance(max_terms, (int, Integer)) or max_terms < 1:
            raise InputError(f"max_terms must be a positive integer, not {max_terms!r}")
        return run_call(search_directly, self, int(max_terms), timeout=timeout, verbose=verbose)

    def involutive_form(
        self, nonzero: Any = (), *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None
    ) -> Listing:
        """
        Return the cases of :meth:`decompose`, each completed in Janet's sense and with its multiplicative variables.

        INPUT:

        - ``nonzero`` -- (optional) a formula or a list of formulas, taken as nonzero besides those of the ideal
        - ``executor`` -- (optional) a ``concurrent.futures.Executor`` that shares the cases

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u*u_xx - u_x", "u_t"]).involutive_form()
            Case 1:
              u_t = 0           [t]
              u_xt = 0          [t]
              u*u_xx - u_x = 0  [x, t]
              where u != 0
            Case 2:
              u = 0  [x, t]
        """
        start = root_case(self, Branch, nonzero)
        return run([start], InvolutiveForm(self._ring), timeout=timeout, verbose=verbose, executor=executor)

    def solve(
        self, nonzero: Any = (), *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None
    ) -> Listing:
        """
        Return the solutions with the given expressions nonzero, integrated as far as possible.

        INPUT:

        - ``nonzero`` -- (optional) a formula or a list of formulas, taken as nonzero besides those of the ideal
        - ``executor`` -- (optional) a ``concurrent.futures.Executor`` that shares the cases

        OUTPUT: a list of families of solutions

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: [s.is_explicit() for s in R.ideal(["y_xx + y"]).solve()]
            [True]
        """
        from sage_symmetry.solutions.solving import solve_ideal

        return solve_ideal(self, nonzero, timeout=timeout, verbose=verbose, executor=executor)


set_ideal_class(DifferentialIdeal)
