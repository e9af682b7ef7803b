"""Determining equations as differential ideals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.display import Listing, indented, latex_lines, latex_text
from sage_symmetry.formulas.names import is_collection, variable_names
from sage_symmetry.ideals.ideal import DifferentialIdeal
from sage_symmetry.jets.assumptions import title_notes
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.polynomials import Poly, size
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.rings.element import equation_of, placed
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.symmetry.nonclassical.equations import DeterminingCase, NonclassicalProblem, derive


def read_names(model: Model, variables: Sequence[str], given: Any) -> dict[str, str]:
    """Return the name of each variable's unknown coefficient. Entries 0 and 1 may stand for the known ones."""
    if given is None:
        return {v: name for v, name in zip(model.variables, model.coefficient_names()) if v in variables}
    entries = [entry for entry in given if str(entry) not in ("0", "1")] if is_collection(given) else given
    names = variable_names(entries)
    if len(names) != len(variables) or len(set(names)) != len(names):
        raise InputError(f"give {len(variables)} distinct names, for the coefficients of {', '.join(variables)}")
    if taken := [name for name in names if name in model.space.names()]:
        raise InputError(f"the system already uses the name {taken[0]}")
    return dict(zip(variables, names))


def determining_ring(model: Model, space: Space, ranking: Ranking) -> Any:
    """Return the ring for a space of coefficients, with all the model's parameters and functions."""
    space = space.copy()
    for name in model.parameters():
        space.symbol(name)
    for name in model.arbitrary_functions():
        space.function(name, (), (), Kind.ARBITRARY)
    return ring_of(space, ranking)


class DeterminingIdeal(DifferentialIdeal):
    """
    Determining equations, which hold where the expressions of :meth:`nonzero` do not vanish.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t + u*u_x = u_xx").nonclassical_determining_equations("x")
        Nonclassical determining equations for d/dx + phi*d/du:
          phi^2*phi_uu + 2*phi*phi_xu + phi_xx - phi_t - u*phi_x - phi^2 = 0
    """

    def __init__(
        self,
        ring: Any,
        generators: Any,
        nonzero: Any,
        title: str,
        case: DeterminingCase | None,
        is_classical: bool = False,
    ) -> None:
        super().__init__(ring, generators, nonzero)
        self._heading, self._case, self._is_classical = title, case, is_classical

    def _title(self) -> str:
        return self._heading

    def _hint(self) -> list[str]:
        return ["special_cases() covers the rest"] if self._case is not None and self._case.divisors else []

    def _repr_(self) -> str:
        return "\n".join([super()._repr_(), *map(indented, self._hint())])

    def _latex_(self) -> str:
        return latex_lines(
            [latex_sentence(f"{self._heading}:"), r"\qquad " + super()._latex_(), *map(latex_text, self._hint())]
        )

    @long_call
    def special_cases(self, *, timeout: float | None = None, verbose: bool | None = None) -> Listing:
        """
        Return the nonclassical determining equations, derived afresh, for all cases in which a divisor vanishes.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: I = DifferentialSystem("u_xt = f(u)").nonclassical_determining_equations()
            sage: I.nonzero()
            (xi,)
            sage: [(J.gens()[0], J.nonzero()) for J in I.special_cases()]
            [(xi, (phi_u,)), (xi, ())]
        """
        if self._case is None:
            if self._nonzero and self._is_classical:
                raise UnsupportedError("classify() treats the special cases of the classical determining equations")
            return Listing()
        return Listing(_ideal_of(case, None) for case in self._case.special_cases())


def origin_of(ideal: DeterminingIdeal) -> tuple[str, DeterminingCase | None, bool]:
    """Return the title, the nonclassical case that has the special cases, and whether the equations are classical."""
    return ideal._heading, ideal._case, ideal._is_classical


def shortest_first(ring: Any, space: Space, polys: Sequence[Poly]) -> list[Any]:
    elements = dict.fromkeys(equation_of(ring, space, p) for p in polys)
    keys = [(size(placed(p)[1].num), p.order()) for p in elements]
    # Printing is slow, so it only breaks ties.
    counts = Counter(keys)
    keyed = [((*key, str(p) if counts[key] > 1 else ""), p) for key, p in zip(keys, elements)]
    return [p for _, p in sorted(keyed, key=lambda pair: pair[0])]


def nonclassical_ideal(problem: NonclassicalProblem) -> DeterminingIdeal:
    case = derive(problem)
    if case is None:
        raise InputError(f"{problem.scope()}, the system is undefined on every invariant surface")
    return _ideal_of(case, case)


def nonclassical_ring(problem: NonclassicalProblem) -> Any:
    return determining_ring(problem.model, problem.space(), problem.ranking())


def _ideal_of(case: DeterminingCase, parent: DeterminingCase | None) -> DeterminingIdeal:
    problem, space = case.problem, case.assumed.space
    ring = nonclassical_ring(problem)
    assumed = [equation_of(ring, space, p) for p in case.assumed.equations()[::-1]]
    equations = sorted(assumed, key=lambda p: p.order()) + shortest_first(ring, space, case.equations)
    field = problem.general_field()
    nonzero = shortest_first(ring, space, case.all_nonzero())
    title = ", ".join([f"Nonclassical determining equations for {field}", *title_notes(problem.model)])
    return DeterminingIdeal(ring, equations, nonzero, title, parent)
