"""
The equivalence algebra of a class of equations.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("u_t = (K(u)*u_x)_x").equivalence_algebra()
    Equivalence algebra of dimension 6
      X1 = d/dx
      X2 = d/dt
      X3 = d/du
      X4 = u*d/du
      X5 = x*d/dx + 2*K*d/dK
      X6 = t*d/dt - K*d/dK
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from sage.structure.sage_object import SageObject
from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.flows import flow
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.display import Entries, Formulas, Listing, Typeset
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.operations import ZERO, all_names, names_in, walk
from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Call, Tree
from sage_symmetry.jets.fields import linear_combination
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import Answer
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.jets.problems.integration import RawFamily
from sage_symmetry.jets.problems.solution_space import Row, SolutionSpace, constraints_of
from sage_symmetry.jets.problems.solved import SolvedProblem
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import to_tree
from sage_symmetry.kernel.space import Space
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.symmetry.equivalence.elements import Elements, flattened
from sage_symmetry.symmetry.equivalence.problem import EquivalenceProblem
from sage_symmetry.symmetry.equivalence.transformations import flow_map, readable


def for_users(elements: Elements, trees: Mapping[str, Tree]) -> dict[str, Tree]:
    """Return formulas for the user's variables and then for the elements, of those that are given."""
    names = [name for name in (*elements.model.variables, *elements.names) if name in trees]
    return elements.model.translation.join_values({name: elements.with_jets(trees[name]) for name in names})


class EquivalenceGenerator(Typeset, SageObject):
    """
    A vector field on the variables and the arbitrary elements of a class. A function goes by its bare name.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: X = DifferentialSystem("u_t = (K(u)*u_x)_x").equivalence_algebra().generators()[-1]
        sage: X, X["t"], X["K"]
        (t*d/dt - K*d/dK, t, -K)
    """

    _stored = "_model _trees"

    def __init__(self, model: Model, trees: Mapping[str, Tree]) -> None:
        self._model, self._trees = model, dict(trees)

    def _shown(self) -> dict[str, Tree]:
        return for_users(Elements(self._model), self._trees)

    def _terms(self) -> list[tuple[str, Tree]]:
        return [(name, tree) for name, tree in self._shown().items() if tree != ZERO]

    def _repr_(self) -> str:
        return linear_combination([(tree, f"d/d{name}") for name, tree in self._terms()], to_text, "*")

    def _latex_(self) -> str:
        terms = [(tree, rf"\partial_{{{name_to_latex(name)}}}") for name, tree in self._terms()]
        return linear_combination(terms, to_latex, r" \, ")

    def __getitem__(self, key: object) -> Expression:
        name, shown = variable_name(str(key).partition("(")[0]), self._shown()
        if name not in shown:
            raise InputError(f"{name} is no variable or arbitrary element of the class; those are {', '.join(shown)}")
        return to_symbolic(shown[name])

    __iter__ = None

    def __eq__(self, other: object) -> bool:
        """Compare the fields as they are written."""
        return self._trees == other._trees if isinstance(other, EquivalenceGenerator) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self._trees.items()))

    def coefficients(self) -> Formulas:
        """
        Return the dictionary from each variable and element to its coefficient.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = f(y)").equivalence_algebra().generators()[-1].coefficients()
            {x: 0, y: y, f: f}
        """
        return Formulas(self._shown())

    def flow(self, parameter: object = None, *, timeout: float | None = None, verbose: bool | None = None) -> Formulas:
        """
        Return the finite transformation: the new value of each variable and element, in the old ones.

        INPUT:

        - ``parameter`` -- (default: ``epsilon``) a name, number or constant formula for the group's parameter

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("u_t = (K(u)*u_x)_x").equivalence_algebra().generators()[-1].flow("log(c)")
            {x: x, t: c*t, u: u, K: K/c}
        """
        return run_call(self._flow, parameter, timeout=timeout, verbose=verbose)

    def _flow(self, parameter: object) -> Formulas:
        problem = EquivalenceProblem(self._model)
        elements, space = problem.elements, problem.elements.extended_space()
        given = next(self._model.fresh_names("epsilon")) if parameter is None else parameter
        time = flattened(self._model.translation.read(given))
        if clashes := sorted(all_names([time]) & self._model.names()):
            raise InputError(f"the parameter of the flow cannot hold {clashes[0]}, which the class uses")
        if (moved := self._holomorphic_flow(time)) is not None:
            return Formulas(moved)
        field = problem.prolonged(space, {name: evaluate(space, tree) for name, tree in self._trees.items()})
        found = flow_map(elements, {name: to_tree(space, value) for name, value in field.items()}, time)
        if found is None:
            raise UnsupportedError(f"no closed form was found for the flow of {self}")
        return Formulas(for_users(elements, readable(found.forward, space.variables)))

    def _holomorphic_flow(self, time: Tree) -> dict[str, Tree] | None:
        """Return the flow in the complex unknowns themselves, if the field holds nothing else of them."""
        shown = {name: flattened(tree) for name, tree in self._shown().items()}
        are_plain = not any(isinstance(node, Call) for tree in shown.values() for node in walk(tree))
        if not (self._model.translation.is_complex and are_plain and names_in(shown.values()) <= shown.keys()):
            return None
        moved = flow({symbol(name): to_symbolic(tree) for name, tree in shown.items()}, to_symbolic(time))
        return None if moved is None else {name: from_symbolic(moved[symbol(name)]) for name in shown}


class EquivalenceAlgebra(SolutionSpace):
    """
    The infinitesimal point transformations that take each member of a class of equations to a member.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: E = DifferentialSystem("u_t + f(t)*u*u_x + g(t)*u_xxx = 0").equivalence_algebra()
        sage: E.dimension(), E.is_complete(), E.families()
        (+Infinity, True, (h(t)*d/dt - f*h'(t)*d/df - g*h'(t)*d/dg,))
    """

    _members = "generators"

    def _fields_to_store(self) -> dict[str, object]:
        return {"model": self._model}

    def _set_stored_fields(self, fields: dict[str, Any]) -> None:
        self._model = fields["model"]
        self._solved = run_call(SolvedProblem, EquivalenceProblem(self._model))

    def _title(self) -> str:
        return f"Equivalence algebra of {self._size()}"

    def _basis_rows(self) -> list[Row]:
        return [Row(f"X{n} = {X}", f"X_{{{n}}} = {X._latex_()}") for n, X in enumerate(self.generators(), 1)]

    def _generator(self, space: Space, answer: Answer) -> EquivalenceGenerator:
        return EquivalenceGenerator(self._model, {name: to_tree(space, value) for name, value in answer.items()})

    def _family(self, space: Space, raw: RawFamily) -> Family:
        return Family(self._generator(space, raw.member), raw.functions, constraints_of(self._solved, raw))

    def __len__(self) -> int:
        return len(self.generators())

    def __bool__(self) -> bool:
        return bool(self.dimension() != 0)

    def __iter__(self) -> Iterator[EquivalenceGenerator]:
        return iter(self.generators())

    def __getitem__(self, index: int) -> EquivalenceGenerator:
        return self.generators()[index]

    def generators(
        self, *, timeout: float | None = None, verbose: bool | None = None
    ) -> tuple[EquivalenceGenerator, ...]:
        """
        Return a basis, or the finite part of an infinite algebra. Each field was checked against the class.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = f(y)").equivalence_algebra().generators()
            (d/dx, d/dy, x*d/dx - 2*f*d/df, y*d/dy + f*d/df)
        """
        return run_call(self._generators, timeout=timeout, verbose=verbose)

    def _generators(self) -> tuple[EquivalenceGenerator, ...]:
        found = self._solved.integrated()
        return Entries(self._generator(found.space, answer) for answer in found.basis)

    def transformations(self, *, timeout: float | None = None, verbose: bool | None = None) -> Listing:
        """
        Return the flow of each generator. With the families, they generate the connected equivalence group.

        EXAMPLES::

            sage: from sage_symmetry import DifferentialSystem
            sage: DifferentialSystem("y'' = f(y)").equivalence_algebra().transformations()[-1]
            {x: x, y: exp(epsilon)*y, f: exp(epsilon)*f}
        """
        return run_call(self._transformations, timeout=timeout, verbose=verbose)

    def _transformations(self) -> Listing:
        remarks = ["The families give further transformations"] if self.families() else []
        return Listing([field.flow() for field in self.generators()], "transformation", remarks)
