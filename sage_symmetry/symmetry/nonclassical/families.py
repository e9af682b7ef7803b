"""Nonclassical symmetries that depend on constants or functions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import essential_inequations, into_leaf
from sage_symmetry.formulas.display import indented, latex_lines
from sage_symmetry.formulas.operations import rewritten, walk
from sage_symmetry.formulas.tree import Jet, Name, Tree
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.family import Family
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.solvers.steps.composition import written
from sage_symmetry.symmetry.classification.members import Form
from sage_symmetry.symmetry.nonclassical.equations import NonclassicalProblem
from sage_symmetry.symmetry.vector_field import VectorField, field_of


class NonclassicalFamily(Family):
    """
    Nonclassical symmetries with free constants or functions, for the parameters and functions of :meth:`member`.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: found = DifferentialSystem("u_t = u_xx + u*(1 - u)*(u - a)").nonclassical_symmetries()
        sage: sorted({family.member()["a"] for C in found for family in C.families() if family.conditions()})
        [-1, 1/2, 2]
        sage: (family,) = found[0].families()
        sage: family.generator(), family.constants(), family.functions(), family.nonzero()
        (C1*d/dx + d/dt, (C1,), (), ())
    """

    _stored = "_member _solution _rest"

    def __init__(self, model: Model, names: Mapping[str, str], known: Mapping[str, Tree], solution: Any) -> None:
        formulas = solution._formulas_()
        trees = {**known, **{variable: formulas[name] for variable, name in names.items()}}
        super().__init__(VectorField(model.independent, model.dependent, trees), {}, solution.remaining())
        data = {name: tree for name, tree in record_of(solution).shown().items() if name in model.arbitrary_functions()}
        self._member = Form(model, {**data, **record_of(solution).values})
        self._solution = solution
        # All that the solution says beside the coefficients.
        self._rest = Solution(record_of(solution).replace(formulas={name: formulas[name] for name in data}))

    def _has_rest(self) -> bool:
        rest = record_of(self._rest)
        return bool(rest.formulas or rest.conditions or rest.nonzero or rest.remaining or rest.functions)

    def _repr_(self) -> str:
        return "\n".join([repr(self._generator), *([indented(repr(self._rest))] if self._has_rest() else [])])

    def _latex_(self) -> str:
        rest = [r"\qquad " + self._rest._latex_()] if self._has_rest() else []
        return latex_lines([self._generator._latex_(), *rest])

    def functions(self) -> tuple[Any, ...]:
        """Return the free and the constrained functions, as for a solution."""
        return self._solution.functions()

    def constants(self) -> tuple[Any, ...]:
        """Return the free constants, as for a solution."""
        return self._solution.constants()

    def conditions(self) -> tuple[Any, ...]:
        """Return the equations that parameters and constants must satisfy; the class has an example."""
        return self._solution.conditions()

    def nonzero(self) -> tuple[Any, ...]:
        """Return the expressions that must not vanish, as for a solution."""
        return self._solution.nonzero()

    def member(self) -> Form:
        """Return the parameters and functions of the system that this family fixes; the class has an example."""
        return self._member


def is_real(family: NonclassicalFamily) -> bool:
    """Whether this is a field for a system with complex unknowns, whose determining equations hold more."""
    field, solution = field_of(family.generator()), record_of(family._solution)
    if not field.translation.is_complex:
        return True
    door, trees = Translation(tuple(field.trees), ()), [*field.trees.values(), *solution.values.values()]
    if any(IMAGINARY_UNIT in walk(tree) for tree in (*solution.remaining, *solution.conditions)):
        return False
    return door.real_region(trees) is not None


def solution_behind(family: NonclassicalFamily) -> Solution:
    return family._solution


def unsolved(problem: NonclassicalProblem, leaf: Branch) -> Solution:
    """Write a finished leaf as one solution, whose remaining equations are the leaf's chain."""
    space, origin = leaf.space, problem.space()
    exporter = Exporter(space, leaf.chain.rank)
    move = into_leaf(origin, leaf)
    formulas = {
        name: written(space, leaf.chain.normal_form(move(origin.value(origin.jet(name))))) for name in origin.unknowns
    }
    equations = [Rational(exporter.tidy(p)) for p in leaf.chain.polynomials()]
    constants = [name for name, own in space.unknowns.items() if not own]
    names: dict[Tree, Tree] = {Jet(name): Name(name) for name in constants}

    def as_equation(value: Rational) -> Tree:
        return rewritten(exporter.collected(value), lambda node: names.get(node, node))

    record = SolutionRecord(
        formulas,
        problem.model.variables,
        constants=constants,
        functions={name: own for name, own in space.unknowns.items() if own},
        conditions=[written(space, value) for value in equations if space.is_constant(value)],
        nonzero=[written(space, Rational(exporter.tidy(p))) for p in essential_inequations(leaf)],
        remaining=[as_equation(value) for value in equations if not space.is_constant(value)],
        values={name: written(space, value) for name, value in leaf.images.items() if name not in origin.unknowns},
    )
    return Solution(record)
