"""
Group classification as a partition of all parameters and functions into regions, on each of which a linear
problem has a constant number of answers.

On an irreducible set of conditions, the linear determining system is completed over that set's function field.
The result holds wherever its pivots are nonzero; each pivot's vanishing is decomposed and treated afresh.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from sage_symmetry.elimination import initial_data
from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.errors import InputError, TooLargeError, UnsupportedError
from sage_symmetry.jets.coordinates import coordinate_rule
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.problems.determining import LinearProblem, free_data
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.driver import Case, Finished
from sage_symmetry.symmetry.classification.restriction import Restriction, leading_variable, plain_variable

_SIZE_LIMIT = 6200
# The numbers of free derivatives up to these orders tell infinite spaces apart.
_ORDERS = (30, 31, 32, 33)

# Why a region has no size.
OPEN, DEGENERATE, UNDEFINED = "open", "degenerate", "undefined"


@dataclass(eq=False)
class Region:
    """
    The solutions of ``leaf``, with its inequations, and the size of the space of answers there.

    ``failure`` says why there is no size: the system degenerates or is undefined, or the case stayed open.
    """

    leaf: Branch
    dimension: Any = None
    growth: tuple[int, ...] = ()
    failure: str = ""
    # The number of the class that this is a region of, if several are split at once.
    part: int = 0

    def size(self) -> tuple[tuple[int, ...], str]:
        """Return what the regions of one row have in common."""
        return self.growth, self.failure


@dataclass
class Conditions(Case):
    """Conditions on their way to irreducible chains."""

    problem: LinearProblem
    branch: Branch
    part: int = 0

    def size(self) -> int:
        return self.branch.size()

    def describe(self) -> str:
        return self.branch.describe()

    def step(self) -> list[Case | Finished]:
        found: list[Case | Finished] = []
        for outcome in self.branch.step():
            if isinstance(outcome, Branch):
                found.append(Conditions(self.problem, outcome, self.part))
            elif isinstance(outcome, Finished):
                leaf = outcome.value
                found.append(
                    self._without_size(leaf, OPEN) if leaf.is_open else Completion(self.problem, leaf, self.part)
                )
        return found

    def _without_size(self, leaf: Branch, failure: str) -> Finished:
        return Finished(Region(leaf, failure=failure, part=self.part))


class Completion(Conditions):
    """Irreducible conditions, under which the determining system is to be completed."""

    def step(self) -> list[Case | Finished]:
        leaf = self.branch.copy()
        try:
            restriction = Restriction(self.problem.model, leaf.space, leaf.images, leaf.chain)
            determining = restriction.determining(self.problem, classifying=True)
        except ZeroDivisionError:
            return [self._without_size(leaf, UNDEFINED)]
        except TooLargeError:
            return [self._without_size(leaf, OPEN)]
        except InputError:
            return [self._without_size(leaf, DEGENERATE)]
        except UnsupportedError:
            if not leaf.chain.elements:
                raise
            return [self._without_size(leaf, OPEN)]
        divisors = [leaf.chain.reduce(p) for p in determining.divisors]
        if not all(divisors):
            return [self._without_size(leaf, OPEN)]
        known = [factor for p in divisors for factor in leaf.doubtful_factors(p)]
        system = determining.completed(
            leaf.chain.reduce_jointly if leaf.chain.elements else None, [*leaf.nonzero, *known]
        )
        pivots = list(dict.fromkeys(known + [factor for p in system.pivots for factor in leaf.doubtful_factors(p)]))
        cones = free_data(system)
        growth = tuple(initial_data.growth(cones, order) for order in _ORDERS)
        special = [
            Conditions(self.problem, leaf.extended([p], pivots[:index]), self.part) for index, p in enumerate(pivots)
        ]
        leaf.nonzero.update(dict.fromkeys(pivots))
        return [Finished(Region(leaf, initial_data.dimension(cones), growth, part=self.part)), *special]


def _function_arguments(model: Model, space: Space) -> dict[str, Any]:
    """Return the arguments of each arbitrary function, in a space where derivatives are variables."""
    move = Substitution(model.space, space, rule=coordinate_rule(model.space, space))
    found: dict[str, Any] = {}
    for slot in model.slots():
        atom = model.space.atoms[slot]
        if atom.kind != Kind.ARBITRARY:
            continue
        arguments = tuple(map(move, atom.arguments))
        names = [plain_variable(space, argument) for argument in arguments]
        inside = [space.atoms[s] for argument in arguments for s in space.closure(argument.slots())]
        is_simple = None not in names and len(set(names)) == len(names) or len(names) == 1
        if (
            found.setdefault(atom.name, arguments) != arguments
            or not is_simple
            or any(map(space.is_constant, arguments))
        ):
            raise UnsupportedError(
                f"to be classified, {atom.name} must always have the same arguments: distinct variables, or one formula"
            )
        if any(inner.kind == Kind.ARBITRARY for inner in inside):
            raise UnsupportedError(f"{atom.name} has an arbitrary function in its argument, so it cannot be classified")
    return dict(sorted(found.items()))


def root_conditions(problem: LinearProblem, part: int = 0) -> Conditions:
    """Return the case of all parameters and functions for which the system is defined."""
    model = problem.model
    space = Space(model.variables)
    arguments = _function_arguments(model, space)
    equations: list[Poly] = []
    nonzero: list[Poly] = []
    for name, values in arguments.items():
        plain = [plain_variable(space, value) for value in values]
        if None not in plain:
            space.unknowns[name] = tuple(map(str, plain))
            continue
        # A function of one formula is a function of its variables that is constant where the formula is.
        (argument,) = values
        own = space.unknowns[name] = tuple(
            v for v in space.variables if v in space.variables_of(argument.num * argument.den)
        )
        main, function = leading_variable(space, argument), space.value(space.jet(name))
        slope, speed = (differentiate(space, value, [main]) for value in (function, argument))
        nonzero.append(speed.num)
        for variable in own:
            other = differentiate(space, function, [variable]) * speed - slope * differentiate(
                space, argument, [variable]
            )
            equations.append(space.normal(other).num)
    move = Restriction(model, space, {}).move
    nonzero += [move.of_poly(p).num for p in (*model.nonzero, *(value.den for value in model.equations))]
    for value in model.equations:
        move(value)
    ranking = Ranking.orderly(space.variables, list(arguments))
    return Conditions(problem, Branch(space, ranking, equations, nonzero, size_limit=_SIZE_LIMIT), part)
