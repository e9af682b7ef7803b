"""
Separation of an equation that mixes arbitrary functions of one variable with unknowns free of that variable.

Such an equation reads ``sum(a[i] * g[i]) = 0``, with the ``a[i]`` free of the variable and the ``g[i]`` functions of
it alone. Either the ``g[i]`` are linearly independent and every ``a[i]`` vanishes, or a first one is a constant
combination of those before it. Naming those constants keeps both the conditions on the functions and the equations
for the other unknowns small, where plain elimination would carry Wronskians through every step.
"""

from __future__ import annotations

from operator import mul
from typing import Any

from sage_symmetry.elimination.case_state import Outcome, Pending, Rule
from sage_symmetry.elimination.chain import Swell
from sage_symmetry.kernel.polynomials import Poly, from_terms, size, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import varying_slots
from sage_symmetry.kernel.space import Kind
from sage_symmetry.solvers.integrating_branch import IntegratingBranch, constants_of_combination
from sage_symmetry.solvers.linear.odes import wronskian_quotients

# The Wronskian of more terms with arbitrary functions than this is worse than elimination.
_MAX_TERMS = 4


class SeparatingBranch(IntegratingBranch):
    """An integrating branch that also separates by the ``given`` functions."""

    def _rules(self) -> list[Rule]:
        separate, integrate, *others = super()._rules()
        return [separate, integrate, self._separate_by_functions, *others]

    def _separate_by_functions(self, allowance: int) -> Outcome:
        if any(self._is_about_data(entry.poly) for entry, _ in self._ready(allowance)):
            return None
        for entry in sorted(self.pending, key=lambda entry: size(entry.poly)):
            if entry.parts is None or len(entry.parts) > 1 or size(entry.poly) > 4 * allowance:
                continue
            variable = self._lone_variable(entry.poly)
            if variable is not None:
                try:
                    outcome = self._separate_by(entry, variable, allowance)
                except Swell:
                    continue
                if outcome is not None:
                    return outcome
        return None

    def _lone_variable(self, p: Poly) -> str | None:
        """Return a variable such that each slot depends on it alone or not at all, and only data depend on it."""
        atoms = [self.space.atoms[slot] for slot in slots(p)]
        data = [
            atom for atom in atoms if atom.kind == Kind.JET and atom.name in self.given and len(atom.variables) == 1
        ]
        if self._is_about_data(p):
            return None
        for variable in sorted({variable for atom in data for variable in atom.variables}):
            varying = [atom for atom in atoms if variable in atom.variables]
            if all(atom in data or atom.kind == Kind.VARIABLE for atom in varying):
                return variable
        return None

    def _separate_by(self, entry: Pending, variable: str, allowance: int) -> Outcome:
        space, chain = self.space, self.chain
        groups = split(entry.poly, varying_slots(space, [entry.poly], [variable]))

        def key(monomial: Any) -> Any:
            return sorted(((chain.rank(slot) or (), power) for slot, power in monomial), reverse=True)

        ordered = sorted(groups, key=key)
        functions = [Rational(from_terms(space.ring, [(monomial, 1)])) for monomial in ordered]
        if sum(chain.leader(function.num) is not None for function in functions) > _MAX_TERMS:
            return None
        wronskians = []
        for index, first in enumerate(wronskian_quotients(space, functions, variable, chain.normal_form)):
            if not first or size(first.num) > allowance:
                return None
            wronskians.append(first.num)
            if undecided := self.doubtful_factors(first.num):
                if not self._is_free(functions[index].num):
                    return self._either(undecided[0])
                dependent = self.copy()
                weights = dependent.relate(functions[: index + 1], wronskians, variable)
                if index == len(functions) - 1:
                    dependent.pending.remove(entry)
                    top = groups[ordered[-1]]
                    dependent.pending += [Pending(groups[m] - weight * top) for m, weight in zip(ordered, weights)]
                return [self.extended(nonzero=[first.num]), dependent]
        self.pending.remove(entry)
        self.pending += [Pending(groups[monomial]) for monomial in ordered]
        return [self]

    def _is_free(self, p: Poly) -> bool:
        """Whether no equation so far constrains the functions in ``p``."""
        atoms = self.space.atoms
        conditions = [q for q in self.equations() if self._is_about_data(q)]
        return {atoms[slot].name for slot in slots(p) if atoms[slot].kind == Kind.JET}.isdisjoint(
            atoms[slot].name for q in conditions for slot in slots(q)
        )

    def _is_about_data(self, p: Poly) -> bool:
        return all(self.space.atoms[s].kind != Kind.JET or self.space.atoms[s].name in self.given for s in slots(p))

    def relate(self, functions: list[Rational], wronskians: list[Poly], variable: str) -> list[Poly]:
        """Add ``last + sum(weights * others) = 0`` for the functions, and return the new constant weights."""
        space = self.space
        *earlier, last = functions
        names = self.fresh_unknowns("k", len(earlier))
        back = self.to_origin()
        self.definitions.append(back.of_poly(wronskians[-1]).num)
        self.inverses.update(zip(names, map(back, constants_of_combination(space, -last, earlier, variable))))
        self.given.update(names)
        space.unknowns.update(dict.fromkeys(names, ()))
        self.chain.rerank(self.chain.ranking.with_lowest(names))
        weights = [space.value(space.jet(name)) for name in names]
        self.pending.append(Pending((last + sum(map(mul, weights, earlier), space.number(0))).num))
        self.required += wronskians[:-1]
        return [weight.num for weight in weights]
