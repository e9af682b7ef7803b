"""
Contact and higher symmetries, as users see them.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("u_t = u_xxx + 6*u*u_x").higher_symmetries()
    Symmetries of dimension 5
      Q1 = u_x  (point)
      Q2 = 6*t*u_x + 1  (point)
      Q3 = u_xxx + 6*u*u_x  (point)
      Q4 = 3*t*u_xxx + 18*t*u*u_x + x*u_x + 2*u  (point)
      Q5 = u_xxxxx + 10*u*u_xxx + 20*u_x*u_xx + 30*u^2*u_x  (higher)
      searched: all characteristics up to order 5 in x, t, u, u_x, u_xx, u_xxx, u_xxxx, u_xxxxx
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import combinations

from sage.misc.table import table
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.formulas.display import Entries, Formulas, latex_text, trees_of
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import symbol
from sage_symmetry.formulas.tree import Jet
from sage_symmetry.jets.calculus import ValueCalculus
from sage_symmetry.jets.coordinates import JetCoordinates, JetExporter
from sage_symmetry.jets.free_derivatives import up_to_order
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.basis import expand_in_basis, scaled
from sage_symmetry.jets.problems.checks import in_coordinates, require_no_signs
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import RawFamily
from sage_symmetry.jets.problems.results import JetSolutionSpace, by_order
from sage_symmetry.jets.problems.solution_space import Row
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.symbolic import to_expression
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.higher.characteristics import (
    Characteristics,
    FirstOrderCharacteristics,
    PointCharacteristics,
    bracket,
    default_order,
    higher_problem,
    read_generalised_field,
)
from sage_symmetry.symmetry.higher.kinds import HIGHER, POINT, by_kind, kinds_of
from sage_symmetry.symmetry.higher.odes import SolvedCharacteristics

# The work that a search without a given order may spend on one order, before it falls back on a lower one.
_ORDER_WORK = 5 * MILLION
# It does not try an order that gives the characteristics more arguments than this.
_DEFAULT_ARGUMENTS = 16


class HigherSymmetries(JetSolutionSpace):
    """
    The symmetries whose characteristics depend on some free derivatives, for generic parameters and functions.

    It is the list of its :meth:`characteristics`.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: H = DifferentialSystem("u_t = u_xx + 2*u*u_x").higher_symmetries(depends_on="u, u_x, u_xx, u_xxx")
        sage: H.dimension(), H[2]["u"].coefficient(var("u_xx"))
        (3, 3*u)
    """

    _members = "characteristics"
    _solver = SolvedCharacteristics

    def _title(self) -> str:
        return f"Symmetries of {self._size()}"

    def _branching(self) -> list[Jet]:
        return [] if isinstance(self._problem, PointCharacteristics) else super()._branching()

    def _calculus(self, jets: JetCoordinates) -> ValueCalculus:
        """Return the calculus on the solutions, unless these have several pieces or the answers need none."""
        if isinstance(self._problem, PointCharacteristics):
            return ValueCalculus(jets)
        sheet, *others = self._problem.coordinates.sheets
        return ValueCalculus(jets, None if others else sheet)

    def _arrange(self, jets: JetCoordinates, basis: Sequence[Answer]) -> list[Answer]:
        calculus, exporter = self._calculus(jets), JetExporter(jets)
        if isinstance(self._problem, PointCharacteristics):
            return [scaled(exporter, self._in_order(calculus.characteristic(field))) for field in basis]
        return [scaled(exporter, answer) for answer in by_kind(calculus, by_order(jets, basis))]

    def _in_order(self, answer: Answer) -> Answer:
        return {name: answer[name] for name in self._model.basis_order if name in answer}

    @cached_property
    def _kinds(self) -> tuple[list[str], list[str]]:
        """The kinds of the members of the basis, and those of the families, read without their constraints."""
        jets, basis = self._basis()
        calculus = self._calculus(jets)
        members = [calculus.characteristic(raw.member) for raw in self._solved.integrated().families]
        kinds = kinds_of(calculus, [*basis, *members])
        return kinds[: len(basis)], kinds[len(basis) :]

    def _shown(self, jets: JetCoordinates, answer: Answer) -> Formulas:
        exporter = JetExporter(jets)
        trees = {name: exporter.tree(answer[name]) for name in self._model.dependent}
        return Formulas(self._model.translation.join_values(trees))

    def _items(self) -> tuple[Formulas, ...]:
        jets, basis = self._basis()
        return Entries(self._shown(jets, answer) for answer in basis)

    def _family(self, space: Space, raw: RawFamily) -> Family:
        jets, _ = self._basis()
        return self._family_of(self._shown(jets, self._calculus(jets).characteristic(raw.member)), raw)

    def _basis_rows(self) -> list[Row]:
        rows = []
        for number, (formulas, kind) in enumerate(zip(self._items(), self._kinds[0]), 1):
            trees = trees_of(formulas)
            if len(trees) == 1:
                (tree,) = trees.values()
                text, latex = f"Q{number} = {to_text(tree)}", f"Q_{{{number}}} = {to_latex(tree)}"
            else:
                parts = (f"Q_{{{number}}}^{{{name_to_latex(u)}}} = {to_latex(tree)}" for u, tree in trees.items())
                text, latex = f"Q{number} = {formulas}", r",\quad ".join(parts)
            rows.append(Row(f"{text}  ({kind})", latex + r" \quad " + latex_text(f"({kind})")))
        return rows

    def _verdict(self) -> str | None:
        """Return what is proven not to exist among the searched characteristics."""
        kinds = {kind for own in self._kinds for kind in own}
        if HIGHER in kinds or not self._solved.is_complete() or self._branching():
            return None
        order = self._problem.coordinates.order
        scope = "with these arguments" if order is None else f"up to order {order}"
        return f"proven: no higher symmetry {scope}" + ("; all are point symmetries" if kinds == {POINT} else "")

    def _rows(self, stated: Collection[str]) -> list[Row]:
        verdict = self._verdict()
        return super()._rows(stated) + ([] if verdict is None else [Row(verdict, latex_text(verdict))])

    def characteristics(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Formulas, ...]:
        """
        Return a basis, or the finite part of an infinite space. Each member was checked against the equations.

        OUTPUT: dictionaries from the dependent variables to formulas, in which ``u_x`` is a symbol

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y''' + y*y'' = 0").contact_symmetries().characteristics()
            ({y: y_x}, {y: x*y_x + y})
        """
        return run_call(self._items, timeout=timeout, verbose=verbose)

    @long_call
    def kinds(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[str, ...]:
        """
        Return for each characteristic whether it is ``"point"``, else ``"contact"``, or else ``"higher"``.

        A combination of the characteristics has the highest kind that occurs in it.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: kinds = DifferentialSystem("y''' = 0").contact_symmetries().kinds()
            sage: kinds.count("point"), kinds.count("contact")
            (7, 3)
        """
        return tuple(self._kinds[0])

    @long_call
    def bracket(
        self, first: object, second: object, *, timeout: float | None = None, verbose: bool | None = None
    ) -> Formulas:
        """
        Return the characteristic of the commutator of two symmetries, on the solutions.

        INPUT:

        - ``first``, ``second`` -- characteristics or vector fields, which need not lie in this space

        EXAMPLES:

        The Galilean boost lowers the flows of the Korteweg-de Vries equation::

            sage: from sage_symmetry import DifferentialSystem
            sage: H = DifferentialSystem("u_t = u_xxx + 6*u*u_x").higher_symmetries()
            sage: H.bracket(H[1], H[4]), H.bracket(H[2], H[4])
            ({u: 10*u_xxx + 60*u*u_x}, {u: 0})
        """
        fields = [read_generalised_field(self._model, field) for field in (first, second)]
        trees = {f"{index} {name}": tree for index, field in enumerate(fields) for name, tree in field.items()}
        require_no_signs(self._model, trees.values())
        jets, values = in_coordinates(self._model, trees)
        calculus = self._calculus(jets)
        left, right = (
            calculus.characteristic({name: values[f"{index} {name}"] for name in field})
            for index, field in enumerate(fields)
        )
        return self._shown(jets, bracket(calculus, left, right))

    @long_call
    def commutator_table(self, *, timeout: float | None = None, verbose: bool | None = None) -> table:
        """
        Return the table whose row ``Qi`` and column ``Qj`` holds ``[Qi, Qj]``.

        Of a commutator outside the span of the basis it shows the order; :meth:`bracket` writes that out.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y''' + y*y'' = 0").contact_symmetries().commutator_table()
              [ , ] ... Q1    Q2
            ...
              Q1    ... 0     -Q1
              Q2    ... Q1    0
        """
        jets, basis = self._basis()
        jets = jets.copy()
        space, calculus = jets.space, self._calculus(jets)
        names = [symbol(f"Q{number}") for number in range(1, len(basis) + 1)]
        pairs = list(combinations(range(len(basis)), 2))
        brackets = [bracket(calculus, basis[i], basis[j]) for i, j in pairs]
        rows: list[list[Expression | str]] = [[SR.zero() for _ in basis] for _ in basis]
        expansions = expand_in_basis(space, self._model.dependent, basis, brackets)
        for (i, j), whole, (weights, rest) in zip(pairs, brackets, expansions):
            if rest is None:
                combination = sum((to_expression(space, w) * name for w, name in zip(weights, names)), SR.zero())
                rows[i][j], rows[j][i] = combination, -combination
            else:
                rows[i][j] = rows[j][i] = f"(order {max(jets.order(whole.values()), 0)})"
        cells = [["[ , ]", *names], *([name, *row] for name, row in zip(names, rows))]
        return table(cells, header_row=True, header_column=True)


class ContactSymmetries(HigherSymmetries):
    """
    The contact symmetries, among which the point symmetries count, by their characteristics.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("y''' + y*y'' = 0").contact_symmetries()
        Contact symmetries of dimension 2
          Q1 = y_x  (point)
          Q2 = x*y_x + y  (point)
          searched: all characteristics in x, y, y_x
          proven: all contact symmetries are point symmetries
    """

    def _title(self) -> str:
        return f"Contact symmetries of {self._size()}"

    def _searched(self) -> Row:
        if isinstance(self._problem, PointCharacteristics):
            return self._listed("searched: all point fields, since there are several real unknowns (Baecklund)", ())
        if isinstance(self._problem, FirstOrderCharacteristics):
            return self._listed("searched: all characteristics of first order, written on the solutions", ())
        return super()._searched()

    def _verdict(self) -> str | None:
        is_point = all(kind == POINT for own in self._kinds for kind in own) and self._solved.is_complete()
        return "proven: all contact symmetries are point symmetries" if is_point and self._model.order() > 1 else None


def higher_symmetries(model: Model, order: object, depends_on: object) -> HigherSymmetries:
    """Search as asked, or else up to the default order, from which it steps down by two while the work runs out."""
    if order is not None or depends_on is not None:
        return HigherSymmetries(higher_problem(model, order, depends_on))
    for trial in range(default_order(model), 1, -2):
        problem = Characteristics(model, up_to_order(model, trial))
        if len(problem.arguments) > _DEFAULT_ARGUMENTS:
            continue
        if (found := within(_ORDER_WORK, HigherSymmetries, problem)) is not None:
            return found
    return HigherSymmetries(higher_problem(model, 1, None))
