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

from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import replace
from itertools import combinations
from typing import Any

from sage.rings.infinity import Infinity
from sage.structure.sage_object import SageObject

from sage_symmetry.elimination import initial_data
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.display import Entries, Typeset, indented, latex_lines, latex_text
from sage_symmetry.formulas.printing import to_latex, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.assumptions import notes, unproven, unstated_assumption, written_factors
from sage_symmetry.jets.fields import VectorField, bracket_values, linear_combination
from sage_symmetry.jets.manifold import Sheet, doubtful_factors
from sage_symmetry.jets.model import Model, functions_as_unknowns
from sage_symmetry.jets.problems.basis import Field, expand_in_basis
from sage_symmetry.jets.problems.integration import Generators, RawFamily, integrate, simple_members
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.symbolic import to_expression
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.symmetry.families import Family
from sage_symmetry.symmetry.point.criterion import determining_equations, free_data

# For each pair of generators: the weights of their commutator, and its part in the families.
Brackets = dict[tuple[int, int], tuple[list[Rational], Field | None]]


def as_vector_field(model: Model, space: Space, field: Field) -> VectorField:
    exporter = Exporter(space)
    return VectorField(
        model.independent, model.dependent, {name: exporter.tree(value) for name, value in field.items()}
    )


def _family(model: Model, space: Space, raw: RawFamily) -> Family:
    target = Space(model.variables, raw.functions)
    move = Substitution(space, target, rule=lambda slot: functions_as_unknowns(space, target, slot))
    polys = [move.of_poly(p).num for p in raw.constraints]
    ring = ring_of(target, polys=polys) if polys else None
    constraints = [ring._equation(target, p) for p in polys] if ring is not None else []
    return Family(as_vector_field(model, space, raw.field), raw.functions, constraints)


class SymmetryAlgebra(Typeset, SageObject):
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

    def __init__(self, model: Model, pieces: list[Sheet], dimension: Any = None) -> None:
        """With a ``dimension``, stand for a larger algebra of which only the model's part can be written down."""
        self._model, self._pieces, self._is_partial = model, pieces, dimension is not None
        self._determining = determining_equations(model, pieces, simplified=True)
        self._system = self._determining.completed(must_state=False)
        self._dimension = initial_data.dimension(free_data(self._system)) if dimension is None else dimension
        self._found: Generators | None = None
        self._brackets: tuple[Brackets, Space] | None = None

    def _integrated(self) -> Generators:
        if self._found is None:
            self._found = run_call(integrate, self._model, self._pieces, self._determining, self._system, verbose=None)
        return self._found

    def _names(self) -> list[str]:
        return [f"X{number}" for number in range(1, len(self._integrated().basis) + 1)]

    def _title(self) -> str:
        size = "infinite dimension" if self._dimension is Infinity else f"dimension {self._dimension}"
        return f"Symmetry algebra of {size}"

    def _remarks(self, stated: Collection[str]) -> list[str]:
        found = self._integrated()
        remarks = [note for note in notes(self._model) if note not in stated]
        if any(to_text(tree) not in stated for tree in unstated_assumption(self._system)):
            remarks.append("generic(...) stands for a polynomial that was too long to compute")
        if found.searched_degree is not None:
            remarks.append(
                f"not complete: the search covered polynomial generators up to degree {found.searched_degree}"
            )
            remarks.append("finding the rest is as hard as solving the system; families() has their equations")
        elif not self._is_complete():
            integrated = self._dimension is not Infinity and found.families
            remarks.append("the last constraints could not be integrated" if integrated else "not proven complete")
        return remarks

    def _repr_(self) -> str:
        return "\n".join([self._title(), *map(indented, self._lines())])

    def _latex_(self) -> str:
        return latex_lines([latex_text(self._title()), *self._latex_lines()])

    def _unstated(self, stated: Collection[str]) -> list[Tree]:
        """Return the assumptions that the surrounding text does not give already."""
        return [tree for tree in self._assumed() if to_text(tree) not in stated]

    def _shown_families(self) -> list[Family]:
        """Leave out the families that only restate the problem."""
        is_unsolved = self._integrated().searched_degree is not None
        return [family for family in self.families() if not (is_unsolved and family.constraints())]

    def _lines(self, stated: Collection[str] = ()) -> list[str]:
        lines = [f"{name} = {field}" for name, field in zip(self._names(), self.generators())]
        lines += [f"family: {family}" for family in self._shown_families()]
        if assumed := self._unstated(stated):
            lines.append("assuming " + ", ".join(f"{to_text(tree)} != 0" for tree in assumed))
        return lines + self._remarks(stated)

    def _latex_lines(self, stated: Collection[str] = ()) -> list[str]:
        lines = [f"X_{{{number}}} = {field._latex_()}" for number, field in enumerate(self.generators(), 1)]
        lines += [latex_text("family: ") + family._latex_() for family in self._shown_families()]
        if assumed := self._unstated(stated):
            lines.append(latex_text("assuming ") + r",\quad ".join(rf"{to_latex(tree)} \neq 0" for tree in assumed))
        return [*lines, *map(latex_text, self._remarks(stated))]

    def dimension(self) -> Any:
        """
        Return the dimension or ``Infinity``, without integrating anything.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: [DifferentialSystem(e).symmetries().dimension() for e in ("y'' = 0", "y'' = 6*y^2 + x", "u_t = u_xx")]
            [8, 0, +Infinity]
        """
        return self._dimension

    def generators(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[VectorField, ...]:
        """
        Return a basis, or the finite part of an infinite algebra. Each field was checked against the equations.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y''' + y*y'' = 0").symmetries().generators()
            (d/dx, x*d/dx - y*d/dy)
        """
        return run_call(self._generators, timeout=timeout, verbose=verbose)

    def _generators(self) -> tuple[VectorField, ...]:
        found = self._integrated()
        return Entries(as_vector_field(self._model, found.space, field) for field in found.basis)

    def families(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Family, ...]:
        """
        Return the generators that hold functions: the infinite part, and whatever could not be integrated.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_xt = exp(u)").symmetries().families()
            (f(x)*d/dx - f'(x)*d/du, g(t)*d/dt - g'(t)*d/du)
        """
        return run_call(self._families, timeout=timeout, verbose=verbose)

    def _families(self) -> tuple[Family, ...]:
        found = self._integrated()
        return Entries(_family(self._model, found.space, raw) for raw in found.families)

    def _members(self) -> tuple[VectorField, ...]:
        """Return the members of the families whose functions are constant or linear."""
        solver = copy(self._integrated().solver)
        solver.space = solver.space.copy()
        found = replace(self._integrated(), space=solver.space, solver=solver)
        members = simple_members(self._model, self._determining, found)
        return tuple(as_vector_field(self._model, found.space, field) for field in members)

    def is_complete(self, *, timeout: float | None = None, verbose: bool | None = None) -> bool:
        """
        Return whether the generators and families are proven to be all. A finite algebra needs an explicit basis.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' + y = 0").symmetries().is_complete()
            True
            sage: DifferentialSystem("y'' + f(x)*y = 0", dependent="y").symmetries().is_complete()
            False
        """
        return run_call(self._is_complete, timeout=timeout, verbose=verbose)

    def _is_complete(self) -> bool:
        found = self._integrated()
        if self._is_partial or found.searched_degree is not None:
            return False
        return found.is_exact if self._dimension is Infinity else len(found.basis) == self._dimension

    def _assumed(self) -> list[Tree]:
        found, model = self._integrated(), self._model
        space = found.space.copy()
        polys = [*self._determining.divisors, *self._system.pivots, *found.assumed]
        written = written_factors(space, polys)
        defined = [value.den for value in model.equations]
        defined += [argument.den for atom in model.space.atoms for argument in atom.arguments]
        own = model.space.copy()
        extra = written_factors(own, [f for p in defined for f in doubtful_factors(own, p)])
        known = set(map(to_text, written))
        written += [tree for tree in [*extra, *unproven(model)] if to_text(tree) not in known]
        return [*map(model.translation.join, written), *unstated_assumption(self._system)]

    def assumptions(self, *, timeout: float | None = None, verbose: bool | None = None) -> tuple[Any, ...]:
        """
        Return the expressions in parameters and arbitrary functions that were taken as nonzero.

        Where one vanishes the algebra may differ; :meth:`DifferentialSystem.classify` tells where it does.
        ``generic(a, b)`` stands for a nonzero polynomial in ``a`` and ``b`` that was too long to compute.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = u_xx + u^2 + c").symmetries().assumptions()
            (c,)
        """
        return run_call(self._assumptions, timeout=timeout, verbose=verbose)

    def _assumptions(self) -> tuple[Any, ...]:
        return Entries(map(to_symbolic, self._assumed()))

    def _commutators(self) -> tuple[Brackets, Space]:
        found = self._integrated()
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

    def _table(self, corner: str, rows: list[list[Any]]) -> Any:
        from sage.misc.table import table

        names = [TableEntry([(from_symbolic(1), index)]) for index in range(len(rows))]
        return table(
            [[corner, *names], *([name, *row] for name, row in zip(names, rows))], header_row=True, header_column=True
        )

    def commutator_table(self, *, timeout: float | None = None, verbose: bool | None = None) -> Any:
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
        return run_call(self._commutator_table, timeout=timeout, verbose=verbose)

    def _commutator_table(self) -> Any:
        table, space = self._commutators()

        def entry(weights: list[Rational], rest: Field | None) -> TableEntry:
            terms = [(to_tree(space, weight), index) for index, weight in enumerate(weights) if weight]
            return TableEntry(terms, as_vector_field(self._model, space, rest) if rest else None)

        size = range(len(self._names()))
        return self._table("[ , ]", [[entry(*table[i, j]) for j in size] for i in size])

    def adjoint_table(self, parameter: Any = None, *, timeout: float | None = None, verbose: bool | None = None) -> Any:
        """
        Return the table whose row ``Xi`` and column ``Xj`` holds ``Ad(exp(epsilon*Xi)) Xj``.

        The convention is Olver's: ``Ad(exp(epsilon*X)) Y = Y - epsilon*[X, Y] + ...``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y''' + y*y'' = 0").symmetries().adjoint_table()
              Ad ... X1                X2
            ...
              X1 ... X1                -epsilon*X1 + X2
              X2 ... exp(epsilon)*X1   X2
        """
        return run_call(self._adjoint_table, parameter, timeout=timeout, verbose=verbose)

    def _adjoint_table(self, parameter: Any) -> Any:
        from sage_symmetry.lie_algebras import adjoint_matrices

        epsilon = symbol(str(parameter or next(self._model.fresh_names("epsilon"))))
        rows = [
            [
                TableEntry([(from_symbolic(w), k) for k, w in enumerate(column) if not w.is_trivial_zero()])
                for column in matrix.columns()
            ]
            for matrix in adjoint_matrices(self._structure_constants(), epsilon)
        ]
        return self._table("Ad", rows)

    def lie_algebra(self, *, timeout: float | None = None, verbose: bool | None = None) -> Any:
        """
        Return the span of the generators as a Sage ``LieAlgebra`` on ``X1, X2, ...``.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: g = DifferentialSystem("y''' + y*y'' = 0").symmetries().lie_algebra()
            sage: X1, X2 = g.gens()
            sage: X1.bracket(X2)
            X1
        """
        return run_call(self._lie_algebra, timeout=timeout, verbose=verbose)

    def _lie_algebra(self) -> Any:
        from sage_symmetry.lie_algebras import sage_lie_algebra

        return sage_lie_algebra(self._structure_constants(), self._names())

    def optimal_system(self, *, timeout: float | None = None, verbose: bool | None = None) -> OptimalSystem:
        """
        Return fields such that each combination of the generators is conjugate to a real multiple of one of them.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: found = DifferentialSystem("y''' + y*y'' = 0").symmetries().optimal_system()
            sage: sorted(map(str, found)), found.is_minimal()
            (['d/dx', 'x*d/dx - y*d/dy'], True)
        """
        return run_call(self._optimal_system, timeout=timeout, verbose=verbose)

    def _optimal_system(self) -> OptimalSystem:
        from sage_symmetry.lie_algebras import optimal_system

        found, basis = optimal_system(self._structure_constants(), sorted(self._model.space.names())), self.generators()
        fields = [
            sum(field * weight for weight, field in zip(weights, basis) if not weight.is_trivial_zero())
            for weights in found.representatives
        ]
        remarks = [] if found.is_minimal else ["complete, but not proven minimal"]
        remarks += [f"assuming {to_text(from_symbolic(condition))} != 0" for condition in found.assumptions]
        remarks += ["for the generators only, without the families"] if self._integrated().families else []
        return OptimalSystem(fields, found.is_minimal, remarks)


class OptimalSystem(Typeset, list):
    """
    A list of vector fields that represent the one-dimensional subalgebras.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: found = DifferentialSystem("u_t + u*u_x = u_xx").symmetries().optimal_system()
        sage: len(found), found.is_minimal()
        (5, True)
    """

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
