"""
Linear problems whose unknowns depend on derivatives, and whose conditions are written in the variational calculus.

The symmetries of any order are the shortest such problem.

EXAMPLES::

    sage: from sage_symmetry.formulas.input.reading import read_system
    sage: from sage_symmetry.jets.free_derivatives import up_to_order
    sage: from sage_symmetry.jets.problems.conditions import Condition, JetProblem
    sage: from sage_symmetry.jets.model import Model
    sage: from sage_symmetry.jets.problems.solved import SolvedProblem
    sage: class Characteristics(JetProblem):
    ....:     components = ("u",)
    ....:     def conditions(self):
    ....:         return [Condition(lambda calculus, Q: calculus.linearised(calculus.equations, Q), on_solutions=True)]
    sage: kdv = Model.from_reading(read_system("u_t = u_xxx + u*u_x"))
    sage: [SolvedProblem(Characteristics(kdv, up_to_order(kdv, order))).dimension for order in (1, 3, 5)]
    [2, 4, 5]
"""

from __future__ import annotations

import operator
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from sage_symmetry.elimination.linear.forms import Form, FormAlgebra, packed
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Jet
from sage_symmetry.jets.calculus import Calculus
from sage_symmetry.jets.coordinates import JetCoordinates
from sage_symmetry.jets.free_derivatives import FreeCoordinates
from sage_symmetry.jets.manifold import doubtful_factors
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import Determining, LinearProblem, hidden_relation
from sage_symmetry.kernel.derivation import by_slot
from sage_symmetry.kernel.polynomials import Poly, factors, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.solvers.linear.simplifier import LinearSimplifier

# A problem with this many components and arguments starts with rounds on equations of at most so many terms.
_MANY_COMPONENTS, _MANY_ARGUMENTS = 3, 12
_SHORT_EQUATIONS = (4, 6, 8, 12)


class Condition(NamedTuple):
    """A linear operator from the components to forms that must vanish, on the solutions or identically."""

    operator: Callable[[Calculus, Mapping[str, Form]], Iterable[Form]]
    on_solutions: bool


@dataclass
class JetProblem(LinearProblem):
    """A subclass gives its ``components`` and its ``conditions``."""

    model: Model
    coordinates: FreeCoordinates

    @abstractmethod
    def conditions(self) -> list[Condition]:
        """Return the conditions. Each is imposed on what the earlier ones have left, so cheap ones come first."""

    @property
    def arguments(self) -> tuple[str, ...]:
        return tuple(map(to_text, self.coordinates.listed))

    def unknowns(self) -> dict[str, tuple[str, ...]]:
        """Return the arguments of each component."""
        return dict.fromkeys(self.components, self.arguments)

    def for_model(self, model: Model) -> Self:
        return replace(self, model=model, coordinates=self.coordinates.for_model(model))

    def jets(self, space: Space) -> JetCoordinates:
        """Return the meaning of the variables of a space that holds answers."""
        return JetCoordinates(self.model, space, [tree for tree in self.coordinates.listed if isinstance(tree, Jet)])

    def _imposed(
        self, condition: Condition, jets: JetCoordinates, algebra: FormAlgebra, values: Mapping[str, Form]
    ) -> Iterator[Form]:
        for sheet in self.coordinates.sheets if condition.on_solutions else [None]:
            calculus = Calculus(jets, algebra, sheet)
            free = {name: calculus.restricted_form(form) for name, form in values.items()}
            yield from map(calculus.reduced, condition.operator(calculus, free))

    def determining(self, classifying: bool = False) -> Determining:
        model = self.model
        jets = self.jets(Space(model.variables))
        space = jets.space
        conditions = self.conditions()
        sheets = self.coordinates.sheets if any(condition.on_solutions for condition in conditions) else []
        divisors = [jets.out_of(sheet.space).of_poly(p).num for sheet in sheets for p in sheet.divisors]
        equations = list(map(jets.out_of(model.space), model.equations))
        # A special function can imitate any function of its arguments. So completion, which records what it
        # divides by, treats those variables, and they are not split by.
        inside = [atom.variables for atom in space.atoms if atom.kind == Kind.ARBITRARY]
        unsplit = sorted(frozenset().union(*inside), key=space.variables.index)
        variables = tuple(dict.fromkeys([*self.arguments, *unsplit]))
        nonzero = _symbol_factors(jets, equations, classifying)
        simplifier = LinearSimplifier(space, variables, self.unknowns(), nonzero, unsplit)
        first = conditions[0]
        if first.on_solutions and len(self.components) >= _MANY_COMPONENTS and len(variables) >= _MANY_ARGUMENTS:
            # Deriving the long equations again is cheaper than carrying them through every step.
            for longest in _SHORT_EQUATIONS:
                simplifier.impose_short(list(self._imposed(first, jets, simplifier, simplifier.solution)), longest)
        for condition in conditions:
            simplifier.impose(list(self._imposed(condition, jets, simplifier, simplifier.solution)))
        if any(simplifier.variables_of(form).difference(variables) for form in simplifier.equations):
            raise hidden_relation()
        table = simplifier.table()
        rows = [{key: space.lift(p) for key, p in packed(table, form).items()} for form in simplifier.equations]
        found = dict.fromkeys(factor for p in (*divisors, *simplifier.assumed) for factor, _ in factors(p))
        return Determining(space, table, simplifier.solution, rows, list(found))

    def holds(self, space: Space, answers: Sequence[Mapping[str, Rational]]) -> bool:
        return all(self.is_answer(self.jets(space.copy()), answer) for answer in answers)

    def is_answer(self, jets: JetCoordinates, answer: Mapping[str, Rational]) -> bool:
        """Decide the conditions for values that may hold any derivatives of the coordinates."""
        algebra = FormAlgebra(jets.space, (), {"1": ()})
        family = {name: {algebra.term("1"): value} if value else {} for name, value in answer.items()}
        forms = (form for condition in self.conditions() for form in self._imposed(condition, jets, algebra, family))
        return all(decide_zero(jets.space, value.num) for form in forms for value in form.values())

    def residuals(self, determining: Determining, algebra: FormAlgebra, family: Mapping[str, Form]) -> Iterator[Form]:
        jets = self.jets(algebra.space)
        for condition in self.conditions():
            yield from self._imposed(condition, jets, algebra, family)


def _symbol_factors(jets: JetCoordinates, equations: list[Rational], classifying: bool) -> list[Poly]:
    """Return the doubtful factors in the coefficients of the derivatives that have no higher one beside them."""
    space, found = jets.space, []
    for value in equations:
        present = {slot: own for slot in space.closure(value.slots()) if (own := jets.derivative_at(slot))}
        for slot, (name, orders) in present.items():
            if sum(name == other and all(map(operator.ge, higher, orders)) for other, higher in present.values()) == 1:
                slope = space.normal(by_slot(space, slot)(value))
                found += doubtful_factors(space, slope.num) + doubtful_factors(space, slope.den)

    def is_derived(p: Poly) -> bool:
        return any(space.atoms[slot].kind == Kind.ARBITRARY and any(space.atoms[slot].orders) for slot in slots(p))

    # The conditions of a case may annul the derivative of a function, although the model does not show it.
    return [p for p in found if not (classifying and is_derived(p))]
