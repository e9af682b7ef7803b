"""
Forms of the arbitrary functions from classifying equations.

An extra symmetry makes a function ``f(z)`` solve a linear equation ``A*f' + B*f = P``, whose polynomial coefficients
hold the constants of the symmetry. The conditions of a case arise by eliminating those constants, and are far harder
to integrate. So a Wronskian first proves that all members of a case solve such an equation. Its real solutions are
written down by the zeros of ``A``, and the conditions then only have to be solved for constants.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

from sage.functions.log import exp, log
from sage.functions.trig import arctan, sin
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.formulas.operations import add, names_in, negate, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import slots
from sage_symmetry.kernel.space import Kind
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.solvers.linearisation import independent_count
from sage_symmetry.symmetry.equivalence.constants import ConstantSolver
from sage_symmetry.symmetry.equivalence.elements import Elements
from sage_symmetry.symmetry.equivalence.families import MemberFamily
from sage_symmetry.symmetry.equivalence.transformations import Trees

# The work for one Wronskian, for putting one choice of solutions into the conditions, and for all choices.
_WRONSKIAN_WORK = MILLION // 2
_SPECIALISING_WORK = MILLION
_LEAF_WORK = 3 * MILLION
# No solution of a classifying equation has more constants.
_MAX_CONSTANTS = 7


class Degrees(NamedTuple):
    """The degrees of ``A`` and ``P``; that of ``B`` is below the first, and -1 stands for 0."""

    slope: int
    source: int


# Stands for the equations of second order with constant coefficients, which higher symmetries lead to.
_SECOND_ORDER = Degrees(0, -1)


_EQUATIONS = (Degrees(1, -1), Degrees(1, 0), Degrees(1, 1), Degrees(2, -1), Degrees(1, 2), Degrees(1, 3), _SECOND_ORDER)
# These are tried for a function that is not proven to solve any; beside other functions, only the first.
_GUESSES = (Degrees(1, 0), Degrees(2, -1))


class _Shape(NamedTuple):
    """A formula that is a new one only where none of ``nonzero`` vanishes. It is shortest in ``z + shift``."""

    formula: Expression
    nonzero: Sequence[Expression] = ()
    shift: Expression | None = None


def _solutions(degrees: Degrees, z: Expression, constants: Sequence[Expression]) -> Iterator[_Shape]:
    """Yield all real solutions of the equations of these degrees. Powers are those of absolute values."""
    factor, shift, a, *others = constants
    w = z + shift

    def polynomial(variable: Expression, degree: int) -> Expression:
        return sum((c * variable**k for k, c in zip(range(degree, -1, -1), [*others, a])), SR(0))

    if degrees == _SECOND_ORDER:
        b, other = others[:2]
        yield _Shape(factor * exp(a * z))
        yield _Shape(factor * w * exp(a * z), [factor])
        yield _Shape(factor * exp(a * z) + other * exp(b * z), [factor, other, a - b])
        yield _Shape(factor * exp(a * z) * sin(b * z + shift), [factor, b])
        return
    yield _Shape(polynomial(z, degrees.source + 1))
    yield _Shape(factor * exp(a * z) + polynomial(z, degrees.source), [factor, a])
    integers = [a - k for k in range(degrees.source + 2)]
    yield _Shape(factor * w**a + polynomial(w, degrees.source), [factor, *integers], shift)
    for k in range(degrees.source + 1):
        yield _Shape(factor * w**k * log(w) + polynomial(w, degrees.source), [factor], shift)
    if degrees.slope == 2:
        b, gap = others[:2]
        yield _Shape(factor * exp(a * z**2 + b * z), [factor, a])
        yield _Shape(factor * w**a * exp(b * z), [factor, a, b], shift)
        yield _Shape(factor * w**a * exp(b / w), [factor, b], shift)
        yield _Shape(factor * w**a * (w + gap) ** b, [factor, a, b, gap], shift)
        yield _Shape(factor * (w**2 + gap**2) ** a * exp(b * arctan(w / gap)), [factor, gap], shift)


def _solves(leaf: Branch, name: str, degrees: Degrees) -> bool:
    """Whether a function solves an equation of these degrees for every solution of an irreducible leaf."""
    chain = leaf.chain.copy()
    space = chain.space
    (variable,) = space.unknowns[name]
    z, value, slope = (space.value(s) for s in (space.variable(variable), space.jet(name), space.jet(name, (1,))))
    functions = [z**k for k in range(degrees.source + 1)]
    functions += [z**k * value for k in range(degrees.slope)] + [z**k * slope for k in range(degrees.slope + 1)]
    if degrees == _SECOND_ORDER:
        functions = [value, slope, space.value(space.jet(name, (2,)))]
    count = within(_WRONSKIAN_WORK, independent_count, chain, functions, variable)
    return count is not None and count < len(functions)


class ClassifyingEquations:
    """
    The classifying equations of a leaf, for the functions that its conditions hold and that are not ``fixed``.

    They are ``proven`` if each function solves one. ``is_complete`` tells whether the families found are all.
    """

    def __init__(self, elements: Elements, leaf: Branch, fixed: Mapping[str, Tree]) -> None:
        self.elements, self.leaf, self.fixed = elements, leaf, dict(fixed)
        atoms = [leaf.space.atoms[slot] for p in leaf.equations() for slot in leaf.space.closure(slots(p))]
        held = {atom.name for atom in atoms if atom.kind == Kind.JET}
        self.functions = [name for name in elements.arguments if name in held and name not in fixed]
        # A function that the conditions hold but do not determine has no such equation.
        determined = {*leaf.images, *(leaf.space.atoms[slot].name for slot in leaf.chain.leaders())}
        self.is_applicable = bool(self.functions) and all(
            name in determined and len(elements.arguments[name]) == 1 and isinstance(elements.arguments[name][0], Name)
            for name in self.functions
        )
        self._degrees = {name: self._degrees_of(name) for name in self.functions if self.is_applicable}
        self.is_proven = self.is_complete = self.is_applicable and None not in self._degrees.values()

    def _degrees_of(self, name: str) -> Degrees | None:
        return next((degrees for degrees in _EQUATIONS if _solves(self.leaf, name, degrees)), None)

    def families(self) -> list[MemberFamily]:
        """Return families that solve the leaf's equations."""
        if not self.is_applicable:
            return []
        names = (name for name in self.elements.model.fresh_names("C") if name != "C")
        constants = {name: list(islice(names, _MAX_CONSTANTS)) for name in self.functions}
        guesses = _GUESSES[:1] if len(self.functions) > 1 else _GUESSES
        choices = []
        for name, degrees in self._degrees.items():
            z, own = symbol(*self.elements.variables_of(name)), list(map(symbol, constants[name]))
            solutions = (s for tried in ([degrees] if degrees else guesses) for s in _solutions(tried, z, own))
            choices.append(list(solutions))
        everything = [*self.elements.parameters, *(c for own in constants.values() for c in own)]
        found: list[MemberFamily] = []

        def search() -> bool:
            for choice in product(*choices):
                families = within(_SPECIALISING_WORK, self._specialised, dict(zip(self.functions, choice)), everything)
                self.is_complete &= families is not None
                found.extend(families or [])
            return True

        if not within(_LEAF_WORK, search):
            self.is_complete = False
        return found

    def _specialised(self, choice: Mapping[str, _Shape], constants: list[str]) -> list[MemberFamily]:
        elements = self.elements
        formulas = elements.completed(self.fixed | {name: from_symbolic(s.formula) for name, s in choice.items()})
        origins: Trees = {}
        for name, solution in choice.items():
            if solution.shift is not None:
                (z,) = elements.variables_of(name)
                origins.setdefault(z, add([Name(z), negate(from_symbolic(solution.shift))]))
        # The conditions are far shorter around the singular point.
        space = elements.space()
        values = {name: evaluate(space, with_values(formulas[name], origins)) for name in (*choice, *self.fixed)}
        values |= {z: evaluate(space, tree) for z, tree in origins.items()}
        move = Substitution(self.leaf.space.copy(), space, values)
        try:
            equations = [move.of_poly(p).num for p in self.leaf.equations()]
        except ZeroDivisionError:
            return []
        nonzero = [evaluate(space, from_symbolic(p)).num for solution in choice.values() for p in solution.nonzero]
        used = names_in(formulas.values())
        general = MemberFamily(elements, formulas, tuple(name for name in constants if name in used))
        solver = ConstantSolver(general.constants[::-1])
        families = [general.at(values) for values in solver.solutions(space, equations, nonzero)]
        self.is_complete &= solver.is_complete
        return [family for family in families if family is not None]
