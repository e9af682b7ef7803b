"""
Elimination that integrates as it goes, by the steps that can be undone.

If an unknown is polynomial in a variable, its coefficients become the unknowns; if an equation gives an unknown
outright, it is substituted. The equations then separate by powers of the variable, which often turns a hopeless
system into a small one. Each new unknown is a differential polynomial in the original ones, so results translate back.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import count
from operator import mul
from typing import Any, NamedTuple

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.case_state import Outcome, Rule
from sage_symmetry.elimination.ranking import Ranking
from sage_symmetry.kernel.derivation import differentiate, jet_variables
from sage_symmetry.kernel.polynomials import Poly, from_terms, partial, size, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.solvers.linear.odes import GeneralSolution, solve_ode_in_space


class LinearOde(NamedTuple):
    """``sum(coefficients[k] * k-th derivative of the unknown) = right_side``, with the last coefficient 1."""

    equation: Poly
    name: str
    variable: str
    coefficients: list[Rational]
    right_side: Rational
    initial: Poly
    undecided: list[Poly]


class IntegratingBranch(Branch):
    """
    A branch whose unknowns change.

    ``images`` gives the original unknowns in the present ones. ``inverses`` gives the present unknowns, and
    ``definitions`` the equations that were used up, both in the space ``origin`` of the original unknowns.
    The ``given`` unknowns belong to the problem's data, like arbitrary functions, and are never expressed by others.
    In the ``separable`` variables, linear ODEs with solutions other than polynomials are integrated too.
    """

    def __init__(
        self,
        space: Space,
        ranking: Ranking,
        equations: Iterable[Poly],
        nonzero: Iterable[Poly] = (),
        *,
        given: Collection[str] = (),
        separable: Collection[str] = (),
        **options: Any,
    ) -> None:
        # Unknowns are eliminated as equations allow, so the ranking need not force it.
        blocks = [tuple(name for name in ranking.unknowns() if (name in given) == low) for low in (False, True)]
        ranking = Ranking(ranking.derivations, tuple(block for block in blocks if block))
        super().__init__(space, ranking, equations, nonzero, **options)
        self.origin = space.copy()
        self.given = set(given)
        self.separable = set(separable)
        self._unsolved: set[Poly] = set()
        self.inverses: dict[str, Rational] = {}
        self.definitions: list[Poly] = []

    def to_origin(self) -> Substitution:
        return Substitution(self.space, self.origin, self.inverses)

    def original_equations(self) -> list[Poly]:
        back = self.to_origin()
        return [*self.definitions, *(back.of_poly(p).num for p in self.equations())]

    def origin_denominators(self) -> list[Poly]:
        return [value.den for value in self.inverses.values()]

    def _rules(self) -> list[Rule]:
        separate, *others = super()._rules()
        position = others.index(self._cross_differentiate)
        return [separate, self._integrate, *others[:position], self._integrate_in_cases, *others[position:]]

    def _integrate_in_cases(self, allowance: int) -> Outcome:
        return self._integrate(allowance, may_split=True)

    def _is_overdetermined(self) -> bool:
        space = self.space
        used = [{space.atoms[s].name for s in slots(p) if space.atoms[s].kind == Kind.JET} for p in self.equations()]
        functions = [found for names in used if (found := {n for n in names - self.given if space.unknowns[n]})]
        return len(functions) > len(set().union(*functions))

    def _is_worthwhile(self, ode: LinearOde) -> bool:
        """Putting in derivatives for an unknown raises orders, which only an overdetermined system repays."""
        raises_order = any(any(self.space.atoms[slot].orders) for slot in slots(ode.right_side.num))
        return bool(ode.variable) or not raises_order or size(ode.equation) <= 3 or self._is_overdetermined()

    def _integrate(self, allowance: int, may_split: bool = False) -> Outcome:
        ready = [entry.poly for entry, parts in self._ready(allowance) if len(parts) == 1]
        odes = [ode for p in ready + self.chain.polynomials() if size(p) <= allowance for ode in self._linear_odes(p)]
        for ode in sorted(odes, key=self._cost):
            if ode.undecided and not may_split or not self._is_worthwhile(ode):
                continue
            found = self._general_solution(ode)
            if found is None:
                self._unsolved.add(ode.equation)
                continue
            undecided = ode.undecided + [
                factor for p in found.nonzero for factor in self.doubtful_factors(self.chain.reduce(p))
            ]
            if undecided:
                # A pending equation may be this very factor, from the last split; it must join the chain first.
                waiting = [entry.poly for entry in self.pending if entry.parts]
                if undecided[0] in waiting or any(map(self._is_about_constants, waiting)):
                    continue
                return self._either(undecided[0])
            self._replace(ode, found)
            return [self]
        return None

    def _cost(self, ode: LinearOde) -> tuple[int, ...]:
        position = self.chain.ranking.unknowns().index(ode.name)
        return (
            len(ode.undecided),
            any(ode.coefficients[:-1]),
            size(ode.equation) > 1,
            len(ode.coefficients),
            size(ode.equation),
            position,
        )

    def _linear_odes(self, p: Poly) -> Iterator[LinearOde]:
        """Yield the ways to read an equation as a linear ODE with known coefficients, or as one of order 0."""
        space = self.space
        if p in self._unsolved:
            return
        jets: dict[str, list[int]] = {}
        for slot in slots(p):
            if space.atoms[slot].kind == Kind.JET:
                jets.setdefault(space.atoms[slot].name, []).append(slot)
        variables = space.variables_of(p)
        for name, own in jets.items():
            directions = {variable for slot in own for variable in jet_variables(space, slot)}
            if len(directions) > 1 or not variables.issubset(space.unknowns[name]):
                continue
            if name in self.given and not self.given.issuperset(jets):
                continue
            if any(not directions.isdisjoint(space.unknowns[other]) for other in jets if other != name):
                continue
            parts = {sum(space.atoms[slot].orders): partial(p, slot) for slot in own}
            inner = [space.atoms[slot] for part in parts.values() for slot in slots(part)]
            if any(atom.kind == Kind.JET and (atom.variables or atom.name == name) for atom in inner):
                continue
            initial = parts[max(parts)]
            undecided = self.doubtful_factors(initial)
            if not undecided or space.unknowns[name] and all(map(self._is_about_constants, undecided)):
                rest = p - sum(space.poly(slot) * partial(p, slot) for slot in own)
                scaled = [Rational.of(parts.get(order, 0 * p), initial) for order in range(max(parts) + 1)]
                yield LinearOde(
                    p, name, min(directions, default=""), scaled, Rational.of(-rest, initial), initial, undecided
                )

    def _general_solution(self, ode: LinearOde) -> GeneralSolution | None:
        """Solve in functions that keep later separations simple: powers, logarithms and exponentials."""
        if not all(map(self.chain.reduce, ode.undecided)):
            return None
        if not ode.variable:
            return GeneralSolution([], [ode.right_side], [])
        space, side = self.space, ode.right_side
        if not any(ode.coefficients[:-1]):
            found = solve_ode_in_space(space, ode.variable, ode.coefficients, [side], effort=0)
            if found is not None:
                return found
        # A solution in other variables, or of the data, tells elimination little and complicates the answer.
        if ode.name in self.given or ode.variable not in self.separable:
            return None
        if any(
            space.atoms[s].kind == Kind.JET for value in (*ode.coefficients, Rational(side.den)) for s in value.slots()
        ):
            return None
        groups = split(side.num, {slot for slot in slots(side.num) if space.atoms[slot].kind == Kind.JET})
        scratch = space.copy()
        sides = [Rational.of(part, side.den) for part in groups.values()]
        found = solve_ode_in_space(scratch, ode.variable, ode.coefficients, sides, effort=1)
        new = [atom for atom in scratch.atoms[len(space.atoms) :] if atom.kind == Kind.FUNCTION]
        if found is None or not all(
            atom.name in ("exp", "log") or atom.name == "root" and atom.variables for atom in new
        ):
            return None
        self.chain.space = scratch
        if not all(self.chain.reduce(p) for p in found.nonzero):
            return None
        parts = (part * from_terms(scratch.ring, [(key, 1)]) for key, part in zip(groups, found.particular))
        return GeneralSolution(found.basis, [sum(parts, scratch.number(0))], found.nonzero)

    def fresh_unknowns(self, stem: str, number: int) -> list[str]:
        used = self.space.names() | self.origin.names()
        stem = stem.rstrip("0123456789")
        names = (name for index in count() if (name := f"{stem}{index}") not in used)
        return [next(names) for _ in range(number)]

    def _replace(self, ode: LinearOde, found: GeneralSolution) -> None:
        space, name, (particular,) = self.space, ode.name, found.particular
        successors = self.fresh_unknowns(name, len(found.basis))
        self.required += [p for p in (ode.initial, *found.nonzero) if not p.is_constant()]
        back = self.to_origin()
        self.definitions.append(back.of_poly(ode.equation).num)
        constants = constants_of_combination(
            space, space.value(space.jet(name)) - particular, found.basis, ode.variable
        )
        kept = {other: value for other, value in self.inverses.items() if other != name}
        self.inverses = kept | dict(zip(successors, map(back, constants)))
        if name in self.given:
            self.given.update(successors)

        unknowns = {other: variables for other, variables in space.unknowns.items() if other != name}
        own = tuple(variable for variable in space.unknowns[name] if variable != ode.variable)
        target = Space(space.variables, {**unknowns, **dict.fromkeys(successors, own)})
        move = Substitution(space, target)
        value = move(particular)
        for successor, member in zip(successors, found.basis):
            value += target.value(target.jet(successor)) * move(member)
        self._unsolved = set()
        self.substitute(target, self.chain.ranking.replacing(name, successors), {name: value})
        if name not in self.origin.unknowns:
            del self.images[name]


def constants_of_combination(space: Space, value: Rational, basis: list[Rational], variable: str) -> list[Rational]:
    """Return the coefficients of a combination of the basis, in terms of its derivatives."""
    if not basis:
        return []
    first, *others = basis
    slope, *reduced = (differentiate(space, member / first, [variable]) for member in (value, *others))
    later = constants_of_combination(space, slope, reduced, variable)
    return [space.normal((value - sum(map(mul, later, others), space.number(0))) / first), *later]
