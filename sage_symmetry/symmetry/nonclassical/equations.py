"""The determining equations of the nonclassical method, with the cases where a divisor vanishes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.linear.completion import LinearSystem
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.assumptions import title_notes
from sage_symmetry.jets.model import Model, functions_as_unknowns
from sage_symmetry.jets.problems.determining import Determining
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import Poly, factors, monic, size, slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import depends_on_parameters
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.driver import run
from sage_symmetry.symmetry.nonclassical.normalisation import evolution_order
from sage_symmetry.symmetry.nonclassical.surface_condition import Slice
from sage_symmetry.symmetry.point.criterion import determining_equations


@dataclass(frozen=True)
class NonclassicalProblem:
    """
    One case of the method: ``axis`` has the coefficient 1, the variables in ``names`` unknown ones, and the rest 0.

    If ``generic``, parameters and arbitrary functions are coefficients; otherwise they are unknowns too.
    ``ansatz`` holds further equations, in which the ``auxiliary`` functions and constants are unknowns.
    """

    model: Model
    axis: str
    names: dict[str, str]
    generic: bool = False
    ansatz: tuple[Tree, ...] = ()
    auxiliary: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def zeros(self) -> tuple[str, ...]:
        return tuple(name for name in self.model.variables if name != self.axis and name not in self.names)

    def independent(self) -> tuple[str, ...]:
        """Return the independent variables in the order for rankings, which the case decides."""
        declared = self.model.independent
        free = [name for name in declared if name in self.names]
        return (*free, self.axis, *(name for name in self.zeros() if name in declared))

    def general_field(self) -> str:
        """Return the general field of this case, as text."""
        return field_text(self.model, {**self.names, self.axis: "1"})

    def scope(self) -> str:
        """Return the words that say which fields this case covers, and what was assumed of the equations."""
        zeros = f", with the coefficient 0 for {', '.join(self.zeros())}" if self.zeros() else ""
        kind = "real fields" if self.model.translation.is_complex else "fields"
        return ", ".join([f"among the {kind} {self.general_field()}{zeros}", *title_notes(self.model)])

    def functions(self) -> dict[str, tuple[str, ...]]:
        """Return the arbitrary functions that count as unknowns."""
        found = {} if self.generic else self.model.arbitrary_functions()
        return {name: arguments for name, arguments in found.items() if arguments}

    def space(self) -> Space:
        variables = self.model.variables
        return Space(variables, {**dict.fromkeys(self.names.values(), variables), **self.auxiliary, **self.functions()})

    def ranking(self) -> Ranking:
        model = self.model
        unknowns = [self.names[name] for name in (*model.dependent, *model.independent) if name in self.names]
        blocks = ((*unknowns, *self.auxiliary), *((name,) for name in self.functions()))
        return Ranking((*self.independent(), *model.dependent)[::-1], blocks)

    @cached_property
    def classical(self) -> tuple[Determining, LinearSystem] | None:
        """
        The passive classical determining equations, which hold for all parameters that annul none of their divisors.

        ``None`` if special values could change the functions in them, and so the way they were split.
        """
        model, space = self.model, self.model.space
        if any(depends_on_parameters(space, space.poly(slot)) for slot in space.functions):
            return None
        return determining_equations(model, simplified=True).passive()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "classical"}

    def parameters(self) -> set[str]:
        return {*self.model.parameters(), *self.auxiliary}

    def ansatz_in(self, space: Space, values: Mapping[str, Rational]) -> list[Poly]:
        source = self.space()
        equations = [evaluate(source, tree) for tree in self.ansatz]
        move = Substitution(source, space, values, lambda slot: functions_as_unknowns(source, space, slot))
        return [move(equation).num for equation in equations]

    def coefficients(self, space: Space) -> dict[str, Rational]:
        return {
            name: space.value(space.jet(self.names[name])) if name in self.names else space.number(name == self.axis)
            for name in self.model.variables
        }


def field_text(model: Model, coefficients: Mapping[str, str]) -> str:
    return " + ".join(f"{coefficients[v]}*d/d{v}".removeprefix("1*") for v in model.variables if v in coefficients)


@dataclass
class DeterminingCase:
    """
    Determining equations that hold where the ``assumed`` branch does and the ``divisors`` are nonzero.

    All polynomials live in the space of that branch.
    """

    problem: NonclassicalProblem
    assumed: Branch
    equations: list[Poly]
    divisors: list[Poly]
    # Whether some equations only keep the system from shrinking to a relation without derivatives.
    has_relations: bool

    def all_equations(self) -> list[Poly]:
        return self.assumed.equations() + self.equations

    def all_nonzero(self) -> list[Poly]:
        return [*self.assumed.nonzero, *self.divisors]

    def side_branches(self) -> list[Branch]:
        """Return the disjoint cases in which a divisor vanishes."""
        return [self.assumed.extended([p], self.divisors[:index]) for index, p in enumerate(self.divisors)]

    def special_cases(self) -> list[DeterminingCase]:
        """Derive those cases afresh, with all their own special cases."""
        found = []
        for leaf in run(self.side_branches()):
            if (case := derive(self.problem, leaf)) is not None:
                found += [case, *case.special_cases()]
        return found


def derive(problem: NonclassicalProblem, assumed: Branch | None = None) -> DeterminingCase | None:
    """Return the determining equations under the assumptions, or ``None`` if these make the system undefined."""
    branch = (
        Branch(problem.space(), problem.ranking(), [], generic=problem.generic) if assumed is None else assumed.copy()
    )
    # The slice adds the derivatives of the dependent variables to its space, so it works in a copy.
    chain = branch.chain.copy()
    try:
        piece = Slice(
            problem.model, chain.space, problem.axis, problem.coefficients(chain.space), branch.images, chain.reduce
        )
        conditions = piece.conditions()
    except ZeroDivisionError:
        return None
    except UnsupportedError as error:
        raise UnsupportedError(f"{problem.scope()}, {error}") from None
    denominators = [chain.reduce(p) for p in piece.denominators]
    if not all(denominators):
        return None
    back = Substitution(chain.space, branch.space)

    def doubtful(polys: list[Poly]) -> list[Poly]:
        plain = [factor for p in polys for factor, _ in factors(p) if piece.free_of_jets(factor)]
        return list(dict.fromkeys(factor for p in plain for factor in branch.doubtful_factors(back.of_poly(p).num)))

    required = doubtful(denominators)
    branch.required += required
    branch.nonzero.update(dict.fromkeys(required))
    reduced = [chain.reduce(p) for p in piece.divisors]
    if not all(reduced):
        raise UnsupportedError(
            f"{problem.scope()}, exponents coincide where {branch.describe()}; put in those values and try again"
        )
    divisors = doubtful(reduced)
    equations = [_without(back.of_poly(p).num, branch, divisors) for p in piece.relations + conditions if p]
    return DeterminingCase(problem, branch, sorted(dict.fromkeys(equations), key=size), divisors, bool(piece.relations))


def _without(p: Poly, branch: Branch, divisors: Sequence[Poly]) -> Poly:
    """Drop the factors that are known to be nonzero."""
    space = branch.space
    p = space.lift(p)
    candidates = [*divisors, *branch.nonzero]
    candidates += [space.poly(slot) for slot in slots(p) if space.atoms[slot].kind != Kind.JET]
    for factor in map(space.lift, candidates):
        if factor in divisors or branch.is_unit(factor):
            while not (division := p.quo_rem(factor))[1]:
                p = division[0]
    return monic(p)


def is_nonclassical(model: Model, source: Space, coefficients: Mapping[str, Rational]) -> bool:
    """Decide the nonclassical symmetry condition for a field that has a nonzero horizontal part."""
    space = source.copy()
    axis = next(name for name in evolution_order(model) if not decide_zero(space, coefficients[name].num))
    scaled = {name: space.normal(value / coefficients[axis]) for name, value in coefficients.items()}
    try:
        piece = Slice(model, space, axis, scaled)
    except ZeroDivisionError:
        return False
    for p in piece.divisors:
        decide_zero(space, p)
    if piece.relations:
        return _preserves_relations(model, piece)
    return all(decide_zero(space, p) for p in piece.conditions())


def _preserves_relations(model: Model, piece: Slice) -> bool:
    """Where the system shrinks to an algebraic relation, ask whether the field is tangent to it."""
    space = piece.space
    parts = [f for p in piece.relations for f, _ in factors(p) if not space.variables_of(f).isdisjoint(model.dependent)]
    if not parts or len(model.equations) > 1:
        return False
    return all(not space.lift(space.reduce(piece.action(f))[0]).quo_rem(space.lift(f))[1] for f in parts)
