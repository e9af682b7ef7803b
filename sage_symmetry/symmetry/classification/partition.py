"""
Group classification as a partition of all parameters and functions into regions, on each of which a linear
problem has a constant number of answers.

On an irreducible set of conditions, the linear determining system is completed over that set's function field.
The result holds wherever its pivots are nonzero; each pivot's vanishing is decomposed and treated afresh.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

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
from sage_symmetry.runtime.work import MILLION, room, within
from sage_symmetry.symmetry.classification.restriction import Restriction, leading_variable, plain_variable

_SIZE_LIMIT = 6200
# The work from the general case down to one special case, after which that stays open. Most classes need far less.
_CASE_WORK = 5 * MILLION // 2
# The numbers of free derivatives up to these orders tell infinite spaces apart.
_ORDERS = (30, 31, 32, 33)

# Why a region has no size.
OPEN, DEGENERATE, UNDEFINED = "open", "degenerate", "undefined"


class Ancestor(NamedTuple):
    """A special case of a general one, which has the ``growth``. The ``key`` identifies it in every process."""

    key: tuple[object, ...]
    branch: Branch
    growth: tuple[int, ...]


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
    ancestor: Ancestor | None = None

    def size(self) -> tuple[tuple[int, ...], str]:
        """Return what the regions of one row have in common."""
        return self.growth, self.failure


@dataclass
class Conditions(Case):
    """Conditions on their way to irreducible chains. The ``allowance`` is the work left for them and their cases."""

    problem: LinearProblem
    branch: Branch
    part: int = 0
    allowance: int = _CASE_WORK
    # The general case has none.
    ancestor: Ancestor | None = None

    def size(self) -> int:
        return self.branch.size()

    def describe(self) -> str:
        return self.branch.describe()

    def step(self) -> list[Case | Finished]:
        # Only conditions on functions can have ever more special cases.
        if self.ancestor is None or not self.branch.space.unknowns:
            return self._outcomes()
        found = within(self.allowance, self._charged_outcomes)
        return [self._without_size(self.branch.abandon().value, OPEN)] if found is None else found

    def _charged_outcomes(self) -> list[Case | Finished] | None:
        before = room()
        found = self._outcomes()
        # A dear step with many special cases foretells many dear steps, so each is charged for all.
        left = self.allowance - int(before - room()) * sum(isinstance(case, Conditions) for case in found)
        if left <= 0:
            return None
        return [replace(case, allowance=left) if isinstance(case, Conditions) else case for case in found]

    def _outcomes(self) -> list[Case | Finished]:
        found: list[Case | Finished] = []
        for outcome in self.branch.step():
            if isinstance(outcome, Branch):
                found.append(replace(self, branch=outcome))
            elif isinstance(outcome, Finished):
                leaf = outcome.value
                completion = Completion(self.problem, leaf, self.part, self.allowance, self.ancestor)
                found.append(self._without_size(leaf, OPEN) if leaf.is_open else completion)
        return found

    def _without_size(self, leaf: Branch, failure: str) -> Finished:
        return Finished(Region(leaf, failure=failure, part=self.part, ancestor=self.ancestor))


class Completion(Conditions):
    """Irreducible conditions, under which the determining system is to be completed."""

    def _outcomes(self) -> list[Case | Finished]:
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
        special = []
        for index, p in enumerate(pivots):
            branch = leaf.extended([p], pivots[:index])
            ancestor = self.ancestor or Ancestor((self.part, leaf.trail, index), branch, growth)
            special.append(Conditions(self.problem, branch, self.part, self.allowance, ancestor))
        leaf.nonzero.update(dict.fromkeys(pivots))
        return [
            Finished(Region(leaf, initial_data.dimension(cones), growth, part=self.part, ancestor=self.ancestor)),
            *special,
        ]


def coarsened(regions: Sequence[Region]) -> list[Region]:
    """Replace the pieces of a special case by one open region, if several are open and the rest show nothing new."""
    found = [region for region in regions if region.ancestor is None]
    pieces: dict[tuple[object, ...], tuple[Ancestor, list[Region]]] = {}
    for region in regions:
        if region.ancestor is not None:
            pieces.setdefault(region.ancestor.key, (region.ancestor, []))[1].append(region)
    for ancestor, own in pieces.values():
        settled = [region for region in own if region.failure != OPEN]
        if len(own) - len(settled) > 1 and all(region.growth == ancestor.growth for region in settled):
            found.append(Region(ancestor.branch.abandon().value, failure=OPEN, part=own[0].part))
        else:
            found += own
    return sorted(found, key=lambda region: regions.index(region) if region in regions else len(regions))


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


def root_conditions(problem: LinearProblem, part: int = 0, effort: float = 1) -> Conditions:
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
    branch = Branch(space, ranking, equations, nonzero, size_limit=_SIZE_LIMIT)
    return Conditions(problem, branch, part, int(min(effort * _CASE_WORK, sys.maxsize)))
