"""One case of a decomposition, as users see it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import (
    free_data,
    interreduced,
    into_leaf,
    original_inequations,
    without_included,
)
from sage_symmetry.elimination.initial_data import Cone, Dimension, dimension
from sage_symmetry.errors import UndecidedError
from sage_symmetry.formulas.display import Entries, Listing, Typeset, latex_lines, latex_text
from sage_symmetry.kernel.polynomials import degree
from sage_symmetry.kernel.space import Kind
from sage_symmetry.rings.element import DifferentialPolynomial, element_of, elements_of, equation_of, polynomial_in
from sage_symmetry.rings.initial_data import Datum, InitialData, merged_cones
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.rings.ring import DifferentialPolynomialRing
from sage_symmetry.rings.series import Series, taylor_series
from sage_symmetry.runtime.driver import Goal, run_call

_OPEN = "open: these equations were not made passive, and may have no solution"


def condition_lines(equations: Iterable[Any], nonzero: Iterable[Any]) -> list[str]:
    inequations = ", ".join(f"{p} != 0" for p in nonzero)
    return [f"{p} = 0" for p in equations] + ([f"where {inequations}"] if inequations else [])


def condition_latex(equations: Iterable[Any], nonzero: Iterable[Any]) -> list[str]:
    inequations = r",\quad ".join(rf"{p._latex_()} \neq 0" for p in nonzero)
    return [f"{p._latex_()} = 0" for p in equations] + ([latex_text("where ") + inequations] if inequations else [])


class Component(Typeset, SageObject):
    """
    The solutions of a passive, irreducible chain on which some expressions are nonzero. It is never empty.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialPolynomialRing
        sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
        sage: general, singular = R.ideal(["y_x^2 - 4*y"]).decompose()
        sage: general
        y_x^2 - 4*y = 0
        where y_x != 0
    """

    def __init__(self, ring: Any, leaf: Branch) -> None:
        self._ring = ring
        self._leaf = leaf

    @cached_property
    def _description(self) -> tuple[tuple[DifferentialPolynomial, ...], tuple[DifferentialPolynomial, ...]]:
        return self._describe()

    def _describe(self) -> tuple[tuple[DifferentialPolynomial, ...], tuple[DifferentialPolynomial, ...]]:
        leaf = self._leaf.copy()
        origin = leaf.to_origin().target
        defining = leaf.original_equations()
        # Equations that were used up in integration are no part of the chain, so nothing has reduced them.
        if len(defining) > len(leaf.equations()):
            defining = interreduced(origin, presentation(self._ring).ranking, defining)
        equations, nonzero = (
            tuple(dict.fromkeys(equation_of(self._ring, origin, p) for p in polys if p))
            for polys in (defining, original_inequations(leaf))
        )
        return equations, nonzero

    def _repr_(self) -> str:
        remarks = [_OPEN] if self.is_open() else []
        return "\n".join(condition_lines(*self._description) + remarks) or "no conditions"

    def _latex_(self) -> str:
        lines = condition_latex(*self._description)
        if self.is_open():
            lines.append(latex_text(_OPEN))
        return latex_lines(lines or [latex_text("no conditions")])

    def _finished_leaf(self) -> Branch:
        """Return a copy of the leaf to compute in."""
        if self._leaf.is_open:
            raise UndecidedError("this case is open: its equations are exact, but they were not made passive")
        return self._leaf.copy()

    def ring(self) -> DifferentialPolynomialRing:
        """
        Return the ring of the equations.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: R.ideal(["y_x"]).decompose()[0].ring() is R
            True
        """
        return self._ring

    def is_open(self) -> bool:
        """
        Return whether elimination stopped short of a passive chain. Then the case may even be empty.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x").ideal(["y_x"]).decompose()[0].is_open()
            False
        """
        return self._leaf.is_open

    def equations(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the equations, lowest first.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_x - t*u", "u_t - x*u"]).decompose()[0].equations()
            (u_t - x*u, u_x - t*u)
        """
        return Entries(self._description[0])

    def nonzero(self) -> tuple[DifferentialPolynomial, ...]:
        """
        Return the expressions that do not vanish identically on this component's solutions.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: DifferentialPolynomialRing(QQ, "y", derivations="x").ideal(["y*y_x - 1"]).decompose()[0].nonzero()
            (y,)
        """
        return Entries(self._description[1])

    def reduce(self, p: Any, *, timeout: float | None = None, verbose: bool | None = None) -> DifferentialPolynomial:
        """
        Return the pseudo-remainder, which is zero exactly if ``p`` vanishes on all solutions.

        INPUT:

        - ``p`` -- an element of the ring, or a formula for one

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "y", derivations="x")
            sage: [C.reduce("y_xx - 2") for C in R.ideal(["y_x^2 - 4*y"]).decompose()]
            [0, -2]
        """
        return run_call(self._reduce, p, timeout=timeout, verbose=verbose)

    def _reduce(self, p: Any) -> DifferentialPolynomial:
        leaf, source = self._leaf.copy(), presentation(self._ring).new_space()
        with leaf.space.fixing_branches():
            value = into_leaf(source, leaf)(polynomial_in(self._ring, p, source))
        remainder = leaf.chain.reduce(value.num)
        if leaf.space.vanishes(remainder) or leaf.is_open and self._ring(p) in self.equations():
            return self._ring.zero()
        if leaf.is_open:
            self._finished_leaf()
        back = leaf.to_origin()
        return element_of(self._ring, back.target, back.of_poly(remainder) / back.of_poly(value.den))

    def dimension(self) -> Dimension:
        """
        Return the number of free constants in the general solution, or ``Infinity``. Parameters do not count.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: [R.ideal(gens).decompose()[0].dimension() for gens in (["u_xx", "u_t - u"], ["u_t - u_xx"])]
            [2, +Infinity]
        """
        return dimension(self._free_data())

    def _free_data(self) -> list[tuple[str, Cone]]:
        return free_data(self._finished_leaf())

    def initial_data(self) -> InitialData:
        """
        Return the free constants and free functions that single out a power series solution at a generic point.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: R = DifferentialPolynomialRing(QQ, "u", derivations="x, t")
            sage: R.ideal(["u_t - u_xx"]).decompose()[0].initial_data()
            Free functions: u(x0, t), u_x(x0, t)
            sage: R.ideal(["u_x^2 - u", "u_t"]).decompose()[0].initial_data()
            Free constants: u(x0, t0)
            Chosen among finitely many roots: u_x(x0, t0)
        """
        leaf = self._finished_leaf()
        space, back = leaf.space, leaf.to_origin()

        def datum(slot: int, free: Iterable[int]) -> Datum:
            own = space.unknowns[space.atoms[slot].name]
            quantity = element_of(self._ring, back.target, back.of_slot(slot))
            return Datum(quantity, own, tuple(own[position] for position in sorted(free)))

        data = [datum(space.jet(name, orders), free) for name, (orders, free) in merged_cones(self._free_data())]
        nonlinear = [slot for slot in leaf.chain.leaders() if degree(leaf.chain.elements[slot], slot) > 1]
        roots = [datum(slot, ()) for slot in nonlinear if space.atoms[slot].kind == Kind.JET]
        return InitialData(
            data, roots, {*space.names(), *presentation(self._ring).parameters, *self._ring.variable_names()}
        )

    def series(
        self, order: Any, point: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> Series:
        """
        Return the Taylor polynomial of each indeterminate, with all terms up to the total degree ``order``.

        ``point`` is a number, a list with one entry per derivation, or a dictionary, which may give values to
        derivatives too; the default is the origin. Other initial values become symbols: ``y_2`` for ``y_xx``, and
        ``u_10`` for ``u_x`` if ``u`` depends on ``x, t``. A point where an initial or separant vanishes is an error.

        INPUT:

        - ``order`` -- a nonnegative integer
        - ``point`` -- (default: the origin) the centre of the expansion

        EXAMPLES::

            sage: from sage_symmetry import DifferentialPolynomialRing
            sage: C = DifferentialPolynomialRing(QQ, "y", derivations="x").ideal(["y_x - y^2"]).decompose()[0]
            sage: C.series(2)
            {y: y_0 + y_0^2*x + y_0^3*x^2}
            sage: C.series(2, {"x": 1, "y": 2})
            {y: 2 + 4*(x - 1) + 8*(x - 1)^2}
        """
        leaf = self._finished_leaf()
        return run_call(taylor_series, self._ring, leaf, order, point, timeout=timeout, verbose=verbose)


@dataclass
class Decomposition(Goal):
    ring: Any

    def present(self, value: Branch) -> Component:
        return Component(self.ring, value)

    def conclude(self, values: list[Branch]) -> Listing:
        return Listing(map(self.present, without_included(values)))


def leaf_of(component: Component) -> Branch:
    """Return the leaf of the case tree that a component shows. Compute in a copy of it."""
    return component._leaf


def described_by(component: Component, ideal: Any) -> Component:
    """Let a component that is loaded show its conditions as they were stored."""
    component._description = ideal.gens(), ideal.nonzero()
    return component


def root_case(ideal: Any, kind: Callable[..., Any], nonzero: Any = (), **options: Any) -> Any:
    """Return the root of a case tree for the system of an ideal, with further inequations."""
    ring = ideal.ring()
    space = presentation(ring).new_space()
    equations = [polynomial_in(ring, p, space) for p in ideal.gens()]
    inequations = [polynomial_in(ring, p, space) for p in (*ideal.nonzero(), *elements_of(ring, nonzero))]
    defined = [value.den for value in equations + inequations if not value.den.is_one()]
    return kind(
        space, presentation(ring).ranking, [p.num for p in equations], [p.num for p in inequations] + defined, **options
    )
