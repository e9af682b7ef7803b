"""
Completion of linear homogeneous systems, the fast path behind every classical symmetry computation.

An equation is a dictionary from derivatives to polynomial coefficients. A derivative is one integer, packed so
that comparing integers is an orderly ranking and differentiating is an addition.
"""

from __future__ import annotations

import heapq
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import count

from sage_symmetry.kernel.circular import without_circular_content
from sage_symmetry.kernel.derivation import total_derivative
from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.polynomials import (
    Poly,
    content,
    factors,
    gcd,
    joint_remainder,
    multiply,
    partial,
    size,
    slots,
)
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import depends_on_parameters, may_vanish
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.limits import checkpoint

Equation = dict[int, Poly]
Modulus = Callable[[list[Poly]], list[Poly]]

_BITS = 10
_FIELD = (1 << _BITS) - 1
_SHORT_PIVOT = 4


class Derivatives:
    """The packing of derivatives. Variables and unknowns are listed from highest to lowest."""

    def __init__(self, variables: Sequence[str], unknowns: Mapping[str, Sequence[str]]) -> None:
        self.variables = tuple(variables)
        self.unknowns = {name: tuple(own) for name, own in unknowns.items()}
        self.names = list(reversed(self.unknowns))
        self.shifts = [_BITS * position for position in reversed(range(len(variables)))]
        self.name_shift = _BITS * len(variables)
        self.order_shift = self.name_shift + 2 * _BITS
        self.steps = [(1 << self.order_shift) + (1 << shift) for shift in self.shifts]
        self.guards = sum(1 << (shift + _BITS - 1) for shift in self.shifts)
        self._fields = (1 << self.name_shift) - 1
        self.depends = [[variable in self.unknowns[name] for variable in variables] for name in self.names]
        self._numbers = {name: number for number, name in enumerate(self.names)}

    def key(self, name: str, orders: Sequence[int] = ()) -> int:
        """Pack a derivative, given by its orders in all the variables."""
        return (self._numbers[name] << self.name_shift) + sum(map(operator.mul, orders, self.steps))

    def number(self, key: int) -> int:
        return (key >> self.name_shift) & ((1 << 2 * _BITS) - 1)

    def name(self, key: int) -> str:
        return self.names[self.number(key)]

    def orders(self, key: int) -> tuple[int, ...]:
        return tuple([(key >> shift) & _FIELD for shift in self.shifts])

    def order(self, key: int) -> int:
        return key >> self.order_shift

    def derives(self, key: int, leader: int) -> bool:
        """Whether ``key`` is a derivative of ``leader``, for two derivatives of the same unknown."""
        return ((key | self.guards) - leader) & self.guards == self.guards

    def divisors(self, key: int, leaders: list[int]) -> list[int]:
        """Return the leaders of which ``key`` is a derivative, all for the same unknown."""
        guards = self.guards
        key |= guards
        return [leader for leader in leaders if (key - leader) & guards == guards]

    def meeting(self, first: int, second: int) -> int:
        """Return the lowest common derivative of two derivatives of the same unknown."""
        differences = (second & self._fields | self.guards) - (first & self._fields)
        ahead = differences & self.guards
        excess = differences & (ahead - (ahead >> _BITS - 1))
        # Casting out nines gives the sum of the fields.
        return first + excess + (excess % _FIELD << self.order_shift)


class LinearSystem:
    """
    A linear system that :meth:`complete` makes passive.

    The coefficients live in ``space``, modulo the prime ideal that ``modulus`` reduces by. ``pivots`` collects the
    factors that were divided by and that vanish for special parameters, functions or jets of that space.
    """

    def __init__(self, space: Space, derivatives: Derivatives, modulus: Modulus | None = None) -> None:
        self.space = space
        self.derivatives = derivatives
        self.modulus = modulus
        self.basis: dict[int, Equation] = {}
        self.pivots: dict[Poly, None] = {}
        # The slots of one more such factor, if it was too long to compute.
        self.unstated: list[int] = []
        self.deferred: list[Equation] = []
        self._done: set[tuple[int, int]] = set()
        self._leaders: list[list[int]] = [[] for _ in derivatives.names]
        self._sources: dict[int, int | None] = {}
        self._asked: list[list[int]] = [[] for _ in derivatives.names]
        self._prolonged: dict[int, Equation] = {}
        self._doubts: dict[Poly, list[Poly]] = {}

    def clean(self, equation: Equation) -> Equation:
        if equation and (self.modulus or self.space.relations or self.space.identities):
            polys = list(equation.values())
            reduced = self.modulus(polys) if self.modulus else self.space.reduce_jointly(polys, with_identities=False)
            is_zero = self.space.vanishes if self.space.identities else operator.not_
            return {key: p for key, p in zip(equation, reduced) if not is_zero(p)}
        return equation

    def differentiate(self, equation: Equation, position: int) -> Equation:
        """Differentiate by the variable at a position, up to a nonzero factor."""
        table = self.derivatives
        step = table.steps[position]
        result = {key + step: p for key, p in equation.items() if table.depends[table.number(key)][position]}
        varying = [(key, p) for key, p in equation.items() if not p.is_constant()]
        if not varying:
            return result
        space, variable = self.space, table.variables[position]
        if space.functions or space.unknowns:
            derivation = total_derivative(space, variable)
            slopes, den = common_denominator([derivation.of_poly(p) for _, p in varying])
            if not den.is_one():
                result = {key: p * den for key, p in result.items()}
        else:
            generator = space.poly(space.variable(variable))
            slopes = [space.lift(p)._derivative(generator) for _, p in varying]
        for (key, _), slope in zip(varying, slopes):
            if slope:
                accumulate(result, key, slope)
        return self.clean(result)

    def source(self, key: int) -> int | None:
        """Return the leader of the shortest equation that reduces a derivative."""
        if key not in self._sources:
            number = self.derivatives.number(key)
            found = self.derivatives.divisors(key, self._leaders[number])
            if len(found) > 1:
                found.sort(key=lambda leader: len(self.basis[leader]))
            self._sources[key] = found[0] if found else None
            self._asked[number].append(key)
        return self._sources[key]

    def _lifted(self, leader: int, key: int) -> Equation:
        """Differentiate the equation of ``leader`` until ``key`` leads it."""
        if key == leader:
            return self.basis[leader]
        table = self.derivatives
        position = next(index for index, order in enumerate(table.orders(key - leader)) if order)
        lower = key - table.steps[position]
        below = self._reducer(lower) if self.source(lower) == leader else self._lifted(leader, lower)
        return self.differentiate(below, position)

    def _reducer(self, key: int) -> Equation:
        leader = self.source(key)
        assert leader is not None
        equation = self.basis[key] if leader == key else self._prolonged.get(key) or self._lifted(leader, key)
        if any(other != key and self.source(other) is not None for other in equation):
            equation = self._primitive(self.reduce(equation, keep=key), key)
        (self.basis if leader == key else self._prolonged)[key] = equation
        return equation

    def reduce(self, equation: Equation, keep: int | None = None) -> Equation:
        """Return the remainder, up to a nonzero factor. The derivative ``keep`` is left alone."""
        source, basis = self.source, self.basis
        result, reducible = {}, []
        for key, p in equation.items():
            leader = None if key == keep else source(key)
            if leader is None:
                result[key] = p
            elif len(basis[leader]) > 1:
                result[key] = p
                reducible.append(key)
        for key in sorted(reducible, reverse=True):
            checkpoint()
            reducer = self._reducer(key)
            factor, pivot = result.pop(key), reducer[key]
            if not pivot.is_one():
                if pivot.is_constant():
                    factor = factor * ~pivot.lc()
                else:
                    common = gcd(factor, pivot)
                    factor, pivot = quotient(factor, common), quotient(pivot, common)
                    result = {other: multiply(p, pivot) for other, p in result.items()}
            factor = -factor
            for other, p in reducer.items():
                if other != key:
                    accumulate(result, other, multiply(factor, p))
        return self.clean(result) if reducible else result

    def normal_form(self, key: int) -> dict[int, Rational]:
        """Write a derivative in the parametric ones."""
        if self.source(key) is None:
            return {key: self.space.number(1)}
        equation = self._reducer(key)
        return {other: Rational.of(-p, equation[key]) for other, p in equation.items() if other != key}

    def _eliminable(self) -> tuple[Poly, int] | None:
        """Return the only relation and a parameter that it can be solved for, if it defines a constant root."""
        space = self.space
        if len(space.relations) == 1 and not self.modulus:
            ((root, relation),) = space.relations.items()
            for slot in () if space.atoms[root].variables else slots(relation):
                if space.atoms[slot].kind == Kind.PARAMETER and partial(relation, slot).is_constant():
                    return space.lift(relation), slot
        return None

    def _primitive(self, equation: Equation, leader: int) -> Equation:
        """Divide by the content. That divides the pivot, so no new assumption is needed."""
        if size(equation[leader]) > _SHORT_PIVOT and (found := self._eliminable()):
            # A root hides common factors. They show once the parameter is written in terms of the root.
            polys = joint_remainder(list(map(self.space.lift, equation.values())), *found)
            equation = self.clean(_without_content(dict(zip(equation, polys)), leader))
        if size(equation[leader]) > _SHORT_PIVOT and self.space.relations:
            polys = without_circular_content(self.space, list(equation.values()))
            equation = dict(zip(equation, self.modulus(polys) if self.modulus else polys))
        return _without_content(equation, leader)

    def _doubtful(self, p: Poly) -> list[Poly]:
        """Return the factors of a coefficient that may vanish."""
        if p.is_constant():
            return []
        if p not in self._doubts:
            space = self.space
            if not space.unknowns and not depends_on_parameters(space, p):
                self._doubts[p] = []
            elif len(parts := factors(p)) == 1 and parts[0][0] == p:
                self._doubts[p] = [p] if coefficient_may_vanish(space, p) else []
            else:
                self._doubts[p] = [doubt for factor, _ in parts for doubt in self._doubtful(factor)]
        return self._doubts[p]

    def _insert(self, equation: Equation, leader: int) -> list[Equation]:
        table = self.derivatives
        number = table.number(leader)
        guards, leaders, asked = table.guards, self._leaders[number], self._asked[number]
        gone = [old for old in leaders if ((old | guards) - leader) & guards == guards]
        displaced = [self.basis.pop(old) for old in gone]
        self.basis[leader] = equation
        self._leaders[number] = [*(filter(self.basis.__contains__, leaders) if gone else leaders), leader]
        for key in [key for key in asked if ((key | guards) - leader) & guards == guards]:
            del self._sources[key]
            self._prolonged.pop(key, None)
            asked.remove(key)
        return displaced

    def _pairs(self, done: set[tuple[int, int]]) -> Iterator[tuple[int, int, int]]:
        """Yield (rank, leader, other leader or ~position of a foreign variable) for each open condition."""
        table = self.derivatives
        for number, leaders in enumerate(self._leaders):
            for position, depends in enumerate(table.depends[number]):
                if not depends:
                    yield from ((leader, leader, ~position) for leader in leaders if (leader, ~position) not in done)
            # Two one-term equations have no condition.
            for index, one in enumerate(leaders):
                if len(self.basis[one]) > 1:
                    pairs = [(other, one) for other in leaders[:index] if len(self.basis[other]) == 1]
                    pairs += [(one, other) for other in leaders[index + 1 :]]
                    yield from [(table.meeting(*pair), *pair) for pair in pairs if pair not in done]

    def _condition(self, top: int, first: int, second: int) -> Equation:
        table = self.derivatives
        if second < 0:
            return self.differentiate(self._reducer(first), ~second)
        for third in table.divisors(top, self._leaders[table.number(top)]):
            # Buchberger's chain criterion.
            if third not in (first, second) and table.meeting(first, third) != top != table.meeting(second, third):
                return {}
        source = self.source(top)
        conditions = [self._lifted(leader, top) for leader in (first, second) if leader != source]
        if len(conditions) == 1:
            return conditions[0]
        a, b = conditions
        return self.clean(difference(b[top], a, a[top], b))

    def copy(self) -> LinearSystem:
        twin = LinearSystem(self.space, self.derivatives, self.modulus)
        twin.basis, twin.pivots, twin.deferred = dict(self.basis), dict(self.pivots), list(self.deferred)
        twin._leaders, twin._done, twin._doubts = list(map(list, self._leaders)), set(self._done), self._doubts
        return twin

    def assume_nonzero(self, polys: Iterable[Poly]) -> None:
        self.pivots.update(dict.fromkeys(factor for p in polys for factor in self._doubtful(p)))

    def complete(self, equations: Iterable[Equation] = ()) -> None:
        """Add equations and all integrability conditions: shortest first, long and doubtful divisors last."""
        self.add(equations)
        while self.deferred:
            self.divide()
        for leader in sorted(self.basis):
            self._reducer(leader)

    def add(self, equations: Iterable[Equation]) -> None:
        """Add equations, and do all that needs no long or doubtful divisor. The rest is left ``deferred``."""
        waiting = [equation for equation in map(self.clean, equations) if equation]
        while waiting:
            self.deferred += self._insert_easy(waiting)
            waiting = self._lowest_conditions(self._done)
            if not waiting:
                reduced = [equation for equation in map(self.reduce, self.deferred) if equation]
                waiting = sorted(filter(self._is_easy, reduced), key=_weight)
                self.deferred = [equation for equation in reduced if not self._is_easy(equation)]

    def divide(self) -> Poly:
        """Solve the cheapest deferred equation for its leader, go on as :meth:`add` does, and return the divisor."""
        best = self._take_cheapest(self.deferred)
        leader = max(best)
        self.assume_nonzero([best[leader]])
        primitive = self._primitive(best, leader)
        # The equation reduces to zero, but starts the search for conditions.
        self.add([best, *self._insert(primitive, leader)])
        return primitive[leader]

    def _is_easy(self, equation: Equation) -> bool:
        pivot = equation[max(equation)]
        if pivot.is_constant():
            return True
        # Beside a root of parameters, equations that wait swell by factors that no gcd finds.
        is_urgent = len(equation) == 1 or self._eliminable() is not None
        return (size(pivot) == 1 or is_urgent) and all(f in self.pivots for f in self._doubtful(pivot))

    def _take_cheapest(self, equations: list[Equation]) -> Equation:
        """Remove the equation whose pivot has the simplest new doubtful factors, and of those the lightest."""
        equations.sort(key=_weight)
        costs = []
        for equation in equations:
            new = [factor for factor in self._doubtful(equation[max(equation)]) if factor not in self.pivots]
            costs.append(sum(size(factor) * factor.degree() for factor in new))
            if not new:
                break
        return equations.pop(costs.index(min(costs)))

    def _insert_easy(self, equations: list[Equation]) -> list[Equation]:
        """Insert what needs no division worth the name, and return the rest."""
        ticket = count()
        queue = [(len(equation), next(ticket), equation) for equation in equations]
        heapq.heapify(queue)
        deferred = []
        while queue:
            checkpoint()
            length, _, given = heapq.heappop(queue)
            equation = self.reduce(given)
            if not equation:
                continue
            if queue and len(equation) > max(length, queue[0][0]):
                heapq.heappush(queue, (len(equation), next(ticket), equation))
            elif self._is_easy(equation):
                for displaced in self._insert(self._primitive(equation, max(equation)), max(equation)):
                    heapq.heappush(queue, (len(displaced), next(ticket), displaced))
            else:
                deferred.append(equation)
        return deferred

    def _lowest_conditions(self, done: set[tuple[int, int]]) -> list[Equation]:
        """Return the nonzero integrability conditions of the lowest order that has any."""
        found: list[Equation] = []
        order = 0
        for top, first, second in sorted(self._pairs(done)):
            if found and self.derivatives.order(top) > order:
                break
            if first not in self.basis or second >= 0 and second not in self.basis:
                continue
            done.add((first, second))
            if (condition := self._condition(top, first, second)) and (condition := self.reduce(condition)):
                found.append(condition)
                order = self.derivatives.order(top)
                if len(condition) == 1 and self._is_easy(condition):
                    # Used at once, it spares many of the other conditions.
                    found += self._insert(dict.fromkeys(condition, self.space.ring.one()), max(condition))
        return found

    def leading_orders(self) -> dict[str, list[tuple[int, ...]]]:
        """Return, for each unknown, the orders of its leaders in its own variables."""
        table = self.derivatives
        return {
            name: [
                tuple(table.orders(leader)[table.variables.index(variable)] for variable in table.unknowns[name])
                for leader in leaders
            ]
            for name, leaders in zip(table.names, self._leaders)
        }


def coefficient_may_vanish(space: Space, factor: Poly) -> bool:
    """Whether a coefficient vanishes for special parameters, arbitrary functions or unknowns of its space."""
    if space.unknowns and any(space.atoms[slot].kind == Kind.JET for slot in space.closure(Rational(factor).slots())):
        return True
    return may_vanish(space, factor, lambda slot: space.atoms[slot].kind == Kind.VARIABLE)


def accumulate(equation: Equation, key: int, p: Poly) -> None:
    if key in equation:
        p = equation[key] + p
        if not p:
            del equation[key]
            return
    equation[key] = p


def difference(a: Poly, first: Equation, b: Poly, second: Equation) -> Equation:
    """Return ``a*first - b*second``, for nonzero ``a`` and ``b``."""
    found = {key: multiply(p, a) for key, p in first.items()}
    for key, p in second.items():
        accumulate(found, key, -multiply(p, b))
    return found


def term_count(equation: Equation) -> int:
    return sum(map(size, equation.values()))


def _weight(equation: Equation) -> tuple[int, int]:
    return term_count(equation), max(equation)


def _without_content(equation: Equation, leader: int) -> Equation:
    """Divide by the content, which divides the pivot, and make the pivot monic."""
    pivot = equation[leader]
    common = pivot if pivot.is_constant() else content(equation.values())
    if not common.is_constant():
        equation = {key: quotient(p, common) for key, p in equation.items()}
    scale = equation[leader].lc()
    if scale != 1:
        scale = ~scale
        equation = {key: p * scale for key, p in equation.items()}
    return equation
