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
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.manifold import Sheet, doubtful_factors, has_derivative
from sage_symmetry.jets.model import Model, functions_as_unknowns
from sage_symmetry.kernel.polynomials import Poly, content, size, slots, total
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.latex.prose import latex_sentence
from sage_symmetry.rings.element import equation_of, placed
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.symmetry.nonclassical.equations import DeterminingCase, Setting, derive, field_text
from sage_symmetry.symmetry.nonclassical.normalisation import read_case
from sage_symmetry.symmetry.point.criterion import determining_equations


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


def read_setting(model: Model, case: Any, names: Any, generic: bool = False) -> Setting:
    axis, zeros = read_case(model, case)
    free = [name for name in model.variables if name != axis and name not in zeros]
    if not free:
        raise InputError("this case leaves no coefficient free; is_nonclassical_symmetry tests a single field")
    return Setting(model, axis, read_names(model, free, names), generic)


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

    def __init__(self, ring: Any, generators: Any, nonzero: Any, title: str, case: DeterminingCase | None) -> None:
        super().__init__(ring, generators, nonzero)
        self._heading, self._case = title, case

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
        return run_call(self._special_cases, timeout=timeout, verbose=verbose)

    def _special_cases(self) -> Listing:
        if self._case is None:
            if self._nonzero and self._heading.startswith("Determining"):
                raise UnsupportedError("classify() treats the special cases of the classical determining equations")
            return Listing()
        return Listing(_nonclassical_ideal(case, None) for case in self._case.special_cases())


def _shortest_first(ring: Any, space: Space, polys: Sequence[Poly]) -> list[Any]:
    elements = dict.fromkeys(equation_of(ring, space, p) for p in polys)
    keys = [(size(placed(p)[1].num), p.order()) for p in elements]
    # Printing is slow, so it only breaks ties.
    counts = Counter(keys)
    keyed = [((*key, str(p) if counts[key] > 1 else ""), p) for key, p in zip(keys, elements)]
    return [p for _, p in sorted(keyed, key=lambda pair: pair[0])]


def classical_ideal(model: Model, pieces: list[Sheet], names: Any) -> DeterminingIdeal:
    named = read_names(model, model.variables, names)
    found = determining_equations(model, pieces, list(named.values()))
    functions = {name: arguments for name, arguments in model.arbitrary_functions().items() if arguments}
    space = Space(model.variables, {**dict.fromkeys(named.values(), model.variables), **functions})
    move = Substitution(found.space, space, rule=lambda slot: functions_as_unknowns(found.space, space, slot))
    polys = []
    for equation in found.equations:
        common = content(equation.values())
        harmless = common // _doubtful_part(found.space, common)
        equation = {key: p // harmless for key, p in equation.items()}
        jets = [space.jet(found.table.name(key), _own_orders(found.table, key, model)) for key in equation]
        values = [move.of_poly(p) * space.value(jet) for p, jet in zip(equation.values(), jets)]
        whole = all(value.den.is_one() for value in values)
        polys.append(total([value.num for value in values]) if whole else sum(values[1:], values[0]).num)
    plain = [p for p in found.divisors if found.space.variables_of(p) <= set(model.variables)]
    nonzero = [move.of_poly(p).num for p in plain]
    blocks = (tuple(named[v] for v in (*model.dependent, *model.independent)), *((name,) for name in functions))
    ring = determining_ring(model, space, Ranking(model.variables[::-1], blocks))
    title = ", ".join([f"Determining equations for {field_text(model, named)}", *notes(model)])
    inequations = _shortest_first(ring, space, nonzero) + _declared_nonzero(model, ring)
    return DeterminingIdeal(ring, _shortest_first(ring, space, polys), list(dict.fromkeys(inequations)), title, None)


def _declared_nonzero(model: Model, ring: Any) -> list[Any]:
    """Return the user's inequations that constrain parameters and arbitrary functions."""
    space = model.space.copy()
    doubtful = [factor for p in model.nonzero for factor in doubtful_factors(space, p)]
    return [equation_of(ring, space, p) for p in doubtful if not any(has_derivative(space, slot) for slot in slots(p))]


def _doubtful_part(space: Space, p: Poly) -> Poly:
    product = space.ring.one()
    for factor in doubtful_factors(space, p):
        product *= factor
    return product


def _own_orders(table: Any, key: int, model: Model) -> tuple[int, ...]:
    orders = dict(zip(table.variables, table.orders(key)))
    return tuple(orders[variable] for variable in model.variables)


def nonclassical_ideal(setting: Setting) -> DeterminingIdeal:
    case = derive(setting)
    if case is None:
        raise InputError(f"{setting.scope()}, the system is undefined on every invariant surface")
    return _nonclassical_ideal(case, case)


def nonclassical_ring(setting: Setting) -> Any:
    return determining_ring(setting.model, setting.space(), setting.ranking())


def _nonclassical_ideal(case: DeterminingCase, parent: DeterminingCase | None) -> DeterminingIdeal:
    setting, space = case.setting, case.assumed.space
    ring = nonclassical_ring(setting)
    assumed = [equation_of(ring, space, p) for p in case.assumed.equations()[::-1]]
    equations = sorted(assumed, key=lambda p: p.order()) + _shortest_first(ring, space, case.equations)
    field = setting.general_field()
    nonzero = _shortest_first(ring, space, case.all_nonzero())
    title = ", ".join([f"Nonclassical determining equations for {field}", *notes(setting.model)])
    return DeterminingIdeal(ring, equations, nonzero, title, parent)
