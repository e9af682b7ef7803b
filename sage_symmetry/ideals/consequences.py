"""The results of the algorithms that do not split into cases."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from sage_symmetry.elimination.chain import Chain
from sage_symmetry.elimination.characteristic_sets import CoherentCompletion
from sage_symmetry.elimination.direct_search import DirectSearch
from sage_symmetry.formulas.display import Entries, Typeset, indented, latex_lines, latex_text
from sage_symmetry.kernel.polynomials import Poly, leading_coefficient, partial, size
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.rings.component import condition_latex, condition_lines, root_case
from sage_symmetry.rings.element import DifferentialPolynomial, element_of, equation_of, jets_of, placed, polynomial_in
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.rings.ring import DifferentialPolynomialRing
from sage_symmetry.runtime.driver import Goal


class Consequences(Typeset, list):
    """
    A list of equations that follow from a system, lowest first, with the expressions taken as nonzero.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
        sage: found = R.ideal(["u_x - u^2", "u_t - u"]).direct_search(); found
        Direct Search:
          u = 0
          u_t - u = 0
          u_x - u^2 = 0
        sage: found[0]
        u
    """

    _stored = "_ring _title _nonzero"

    def __init__(self, ring: Any, title: str, equations: Iterable[Any], nonzero: Iterable[Any]) -> None:
        super().__init__(equations)
        self._ring, self._title, self._nonzero = ring, title, tuple(nonzero)

    def __repr__(self) -> str:
        return f"{self._title}:\n" + indented("\n".join(condition_lines(self, self._nonzero)) or "no equations")

    def _latex_(self) -> str:
        return latex_lines(condition_latex(self, self._nonzero) or [latex_text("no equations")])

    def ring(self) -> DifferentialPolynomialRing:
        """
        Return the ring of the equations.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_x"]).kolchin_ritt().ring() is R
            True
        """
        return self._ring

    def equations(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the equations. They are ``(1,)`` if the system was seen to have no solutions.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_x - 1", "y_xx - 1"]).kolchin_ritt().equations()
            (1,)
        """
        return Entries(self)

    def nonzero(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the factors taken as nonzero. Where none vanishes, the equations have the solutions of the system.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x", parameters="a")
            sage: R.ideal(["a*y_x - y"]).kolchin_ritt().nonzero()
            (a,)
        """
        return Entries(self._nonzero)


class CoherentChain(Consequences):
    """
    An autoreduced chain by which a system's equations and the chain's own integrability polynomials reduce to zero.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
        sage: R.ideal(["y_x^2 - 4*y", "y_xx - 2"]).characteristic_set()
        Characteristic set:
          y_x^2 - 4*y = 0
          where y_x != 0
    """

    def reduce(self, p: Any, *, timeout: float | None = None, verbose: bool | None = None) -> DifferentialPolynomial:
        """
        Return the pseudo-remainder. If it is zero, ``p`` vanishes on the solutions that respect :meth:`nonzero`.

        INPUT:

        - ``p`` -- an element of the ring, or a formula for one

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_x - y^2"]).characteristic_set().reduce("y_xx")
            2*y^3
        """
        return self._ring(p).reduce(list(self), timeout=timeout, verbose=verbose)

    def initials(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the initial of each member. In a condition on the parameters alone, the last by name leads.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: chain = R.ideal(["y*y_x^2 - 1"]).characteristic_set()
            sage: chain.initials(), chain.separants()
            ((y,), (2*y*y_x,))
        """
        return tuple(self._by_leader(leading_coefficient, p) for p in self)

    def separants(self) -> tuple[DifferentialPolynomial, ...]:
        """Return the separant of each member; see :meth:`initials` for an example."""
        return tuple(self._by_leader(partial, p) for p in self)

    def _by_leader(self, operation: Callable[[Poly, int], Poly], member: Any) -> DifferentialPolynomial:
        space = presentation(self._ring).new_space()
        value = polynomial_in(self._ring, member, space)
        leader = Chain(space, presentation(self._ring).ranking, ranks_parameters=True).leader(value.num)
        if leader is None:
            return member
        return element_of(self._ring, space, Rational.of(operation(value.num, leader), value.den))


@dataclass
class Coherence(Goal):
    ring: Any
    title: str

    def present(self, value: CoherentCompletion) -> CoherentChain:
        groups = (value.members, [] if value.is_contradictory else value.multipliers())
        equations, nonzero = ([equation_of(self.ring, value.space, p) for p in group] for group in groups)
        return CoherentChain(self.ring, self.title, equations, dict.fromkeys(nonzero))

    def conclude(self, values: list[CoherentCompletion]) -> CoherentChain:
        return self.present(values[0])


def search_directly(ideal: Any, max_terms: int) -> Consequences:
    ring, search = ideal.ring(), root_case(ideal, DirectSearch, max_terms=max_terms)
    found = search.consequences()
    if any(p.is_constant() for p in found):
        return Consequences(ring, "Direct Search", [ring.one()], ())
    polys = sorted((p for p in search.equations + found if p), key=size)
    equations = dict.fromkeys(equation_of(ring, search.space, p) for p in polys)
    ordered = sorted(
        equations, key=lambda p: (placed(p)[0].exporter.key(jets_of(p)[0]), p.degree()) if jets_of(p) else ()
    )
    return Consequences(ring, "Direct Search", ordered, [equation_of(ring, search.space, p) for p in search.nonzero])
