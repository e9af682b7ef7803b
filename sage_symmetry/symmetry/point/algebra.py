"""
The Lie algebra of point symmetries.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("u_t + 6*u*u_x + u_xxx = 0").symmetries()
    Symmetry algebra of dimension 4
      X1 = d/dx
      X2 = d/dt
      X3 = 6*t*d/dx + d/du
      X4 = x*d/dx + 3*t*d/dt - 2*u*d/du
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from sage.misc.table import table as sage_table
from sage.structure.sage_object import SageObject

from sage_symmetry.elimination.initial_data import Dimension
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.display import Entries, Typeset, latex_lines, latex_text
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.fields import bracket_values, linear_combination
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.basis import expand_in_basis
from sage_symmetry.jets.problems.determining import Answer, LinearProblem
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import RawFamily, simple_members
from sage_symmetry.jets.problems.solution_space import Row, SolutionSpace, constraints_of, solved_problem
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.symbolic import to_expression
from sage_symmetry.runtime.long_call import long_call
from sage_symmetry.symmetry.vector_field import VectorField

# For each pair of generators: the weights of their commutator, and its part in the families.
Brackets = dict[tuple[int, int], tuple[list[Rational], Answer | None]]


def answer_as_field(model: Model, space: Space, field: Answer) -> VectorField:
    exporter = Exporter(space)
    return VectorField(
        model.independent, model.dependent, {name: exporter.tree(value) for name, value in field.items()}
    )


class SymmetryAlgebra(SolutionSpace):
    """
    The point symmetries of a system, for generic parameters and arbitrary functions.

    The dimension comes from the passive determining equations. These are integrated when generators are first
    asked for.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: DifferentialSystem("u_t = u_xx + exp(a*u)").symmetries()
        Symmetry algebra of dimension 3
          X1 = d/dx
          X2 = d/dt
          X3 = a*x*d/dx + 2*a*t*d/dt - 2*d/du
          assuming a != 0
    """

    _members = "generators"

    def __init__(self, problem: LinearProblem, dimension: Dimension | None = None) -> None:
        super().__init__(problem, dimension)
        self._brackets: tuple[Brackets, Space] | None = None

    def _names(self) -> list[str]:
        return [f"X{number}" for number in range(1, len(self._solved.integrated().basis) + 1)]

    def _title(self) -> str:
        return f"Symmetry algebra of {self._size()}"

    def _basis_rows(self) -> list[Row]:
        return [
            Row(f"X{number} = {field}", f"X_{{{number}}} = {field._latex_()}")
            for number, field in enumerate(self.generators(), 1)
        ]

    def _family(self, space: Space, raw: RawFamily) -> Family:
        return Family(answer_as_field(self._model, space, raw.member), raw.functions, constraints_of(self._solved, raw))

    @long_call
    def generators(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[VectorField, ...]:
        """
        Return a basis, or the finite part of an infinite algebra. Each field was checked against the equations.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y''' + y*y'' = 0").symmetries().generators()
            (d/dx, x*d/dx - y*d/dy)
        """
        found = self._solved.integrated()
        return Entries(answer_as_field(self._model, found.space, field) for field in found.basis)

    def _commutators(self) -> tuple[Brackets, Space]:
        found = self._solved.integrated()
        if self._brackets is None:
            # Brackets may need further functions, which must not change how the generators are written.
            space = found.space.copy()
            pairs = list(combinations(range(len(found.basis)), 2))
            brackets = [bracket_values(space, found.basis[i], found.basis[j]) for i, j in pairs]
            table = dict(zip(pairs, expand_in_basis(space, self._model.variables, found.basis, brackets)))
            for (i, j), (weights, rest) in list(table.items()):
                table[j, i] = [-weight for weight in weights], rest and {name: -value for name, value in rest.items()}
            zero = [space.number(0)] * len(found.basis)
            self._brackets = table | {(i, i): (zero, None) for i in range(len(found.basis))}, space
        return self._brackets

    def _structure_constants(self) -> list[list[list[Any]]]:
        table, space = self._commutators()
        if any(rest for _, rest in table.values()):
            raise UnsupportedError("the generators do not close: a commutator lies partly in a family")
        size = range(len(self._names()))
        return [[[to_expression(space, weight) for weight in table[i, j][0]] for j in size] for i in size]

    @long_call
    def commutator_table(self, *, timeout: float | None = None, verbose: bool | None = None) -> SageObject:
        """
        Return the table whose row ``Xi`` and column ``Xj`` holds ``[Xi, Xj]``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y''' + y*y'' = 0").symmetries().commutator_table()
              [ , ] ... X1    X2
            ...
              X1    ... 0     X1
              X2    ... -X1   0
        """
        return _table(with_headings("[ , ]", commutator_entries(self)))

    @long_call
    def adjoint_table(
        self, parameter: Any = None, *, timeout: float | None = None, verbose: bool | None = None
    ) -> SageObject:
        """
        Return the table whose row ``Xi`` and column ``Xj`` holds ``Ad(exp(epsilon*Xi)) Xj``.

        The convention is Olver's: ``Ad(exp(epsilon*X)) Y = Y - epsilon*[X, Y] + ...``.

        INPUT:

        - ``parameter`` -- (optional) a name to use in place of ``epsilon``

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y''' + y*y'' = 0").symmetries().adjoint_table()
              Ad ... X1                X2
            ...
              X1 ... X1                -epsilon*X1 + X2
              X2 ... exp(epsilon)*X1   X2
        """
        from sage_symmetry.lie_algebras import adjoint_matrices

        epsilon = symbol(str(parameter or next(self._model.fresh_names("epsilon"))))
        rows = [
            [
                TableEntry([(from_symbolic(w), k) for k, w in enumerate(column) if not w.is_trivial_zero()])
                for column in matrix.columns()
            ]
            for matrix in adjoint_matrices(self._structure_constants(), epsilon)
        ]
        return _table(with_headings("Ad", rows))

    @long_call
    def lie_algebra(self, *, timeout: float | None = None, verbose: bool | None = None) -> SageObject:
        """
        Return the span of the generators as a Sage ``LieAlgebra`` on ``X1, X2, ...``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: g = DifferentialSystem("y''' + y*y'' = 0").symmetries().lie_algebra()
            sage: X1, X2 = g.gens()
            sage: X1.bracket(X2)
            X1
        """
        from sage_symmetry.lie_algebras import sage_lie_algebra

        return sage_lie_algebra(self._structure_constants(), self._names())

    @long_call
    def optimal_system(self, *, timeout: float | None = None, verbose: bool | None = None) -> OptimalSystem:
        """
        Return fields such that each combination of the generators is conjugate to a real multiple of one of them.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: found = DifferentialSystem("y''' + y*y'' = 0").symmetries().optimal_system()
            sage: sorted(map(str, found)), found.is_minimal()
            (['d/dx', 'x*d/dx - y*d/dy'], True)
        """
        from sage_symmetry.lie_algebras import optimal_system

        found, basis = optimal_system(self._structure_constants(), sorted(self._model.space.names())), self.generators()
        fields = [
            sum(field * weight for weight, field in zip(weights, basis) if not weight.is_trivial_zero())
            for weights in found.representatives
        ]
        remarks = [] if found.is_minimal else ["complete, but not proven minimal"]
        remarks += [f"assuming {to_text(from_symbolic(condition))} != 0" for condition in found.assumptions]
        remarks += ["for the generators only, without the families"] if self._solved.integrated().families else []
        return OptimalSystem(fields, found.is_minimal, remarks)


def commutator_entries(algebra: SymmetryAlgebra) -> list[list[TableEntry]]:
    table, space = algebra._commutators()

    def entry(weights: list[Rational], rest: Answer | None) -> TableEntry:
        terms = [(to_tree(space, weight), index) for index, weight in enumerate(weights) if weight]
        return TableEntry(terms, answer_as_field(solved_problem(algebra).model, space, rest) if rest else None)

    size = range(len(algebra._names()))
    return [[entry(*table[i, j]) for j in size] for i in size]


def with_headings(corner: str, rows: list[list[TableEntry]]) -> list[list[TableEntry | str]]:
    names = [TableEntry([(from_symbolic(1), index)]) for index in range(len(rows))]
    body: list[list[TableEntry | str]] = [[name, *row] for name, row in zip(names, rows)]
    return [[corner, *names], *body]


def _table(cells: list[list[TableEntry | str]]) -> SageObject:
    return sage_table(cells, header_row=True, header_column=True)


def simple_family_members(algebra: SymmetryAlgebra) -> list[VectorField]:
    """Return the members of the families whose functions are constant or linear."""
    solved = solved_problem(algebra)
    space, members = simple_members(solved.problem, solved.determining, solved.integrated())
    return [answer_as_field(solved.model, space, field) for field in members]


class OptimalSystem(Typeset, list):
    """
    A list of vector fields that represent the one-dimensional subalgebras.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: found = DifferentialSystem("u_t + u*u_x = u_xx").symmetries().optimal_system()
        sage: len(found), found.is_minimal()
        (5, True)
    """

    _stored = "_is_minimal _remarks"

    def __init__(self, fields: Iterable[Any] = (), is_minimal: bool = False, remarks: Iterable[str] = ()) -> None:
        super().__init__(fields)
        self._is_minimal, self._remarks = is_minimal, list(remarks)

    def is_minimal(self) -> bool:
        """Return whether it is proven that no two of the subalgebras are conjugate."""
        return self._is_minimal

    def __repr__(self) -> str:
        return "\n".join([*map(repr, self), *(f"({remark})" for remark in self._remarks)]) or "No subalgebras"

    def _latex_(self) -> str:
        return latex_lines([*(field._latex_() for field in self), *(latex_text(f"({r})") for r in self._remarks)])


def remarks_of(system: OptimalSystem) -> list[str]:
    return system._remarks


def entry_parts(entry: TableEntry) -> tuple[list[tuple[Tree, int]], VectorField | None]:
    return entry._terms, entry._rest


class TableEntry(SageObject):
    """A combination of the generators, by their indices, plus a field from the families."""

    def __init__(self, terms: list[tuple[Tree, int]], rest: VectorField | None = None) -> None:
        self._terms, self._rest = terms, rest

    def _repr_(self) -> str:
        text = linear_combination([(tree, f"X{index + 1}") for tree, index in self._terms], to_text, "*")
        return self._joined(text, repr(self._rest))

    def _latex_(self) -> str:
        text = linear_combination([(tree, f"X_{{{index + 1}}}") for tree, index in self._terms], to_latex, r" \, ")
        return self._joined(text, "" if self._rest is None else self._rest._latex_())

    def _joined(self, combination: str, rest: str) -> str:
        if self._rest is None:
            return combination
        return f"{combination} + {rest}".replace("+ -", "- ") if self._terms else rest
