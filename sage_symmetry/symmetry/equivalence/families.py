"""Families of members of a class: formulas for its elements, with free constants and signs."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from sage_symmetry.formulas.operations import MINUS_ONE, ONE, all_names, names_in, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.evaluation import UndefinedError, evaluate
from sage_symmetry.kernel.inequalities import is_complex
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.runtime.work import MILLION, within
from sage_symmetry.symmetry.equivalence.constants import ConstantSolver
from sage_symmetry.symmetry.equivalence.elements import Elements
from sage_symmetry.symmetry.equivalence.transformations import Trees, substituted

# A member that takes more work to find in a family counts as not lying in it.
_FIT_WORK = MILLION // 2


@dataclass(frozen=True)
class MemberFamily:
    """A formula for every element. The ``constants`` are real, and each of the ``signs`` is 1 or -1."""

    elements: Elements
    formulas: Trees
    constants: tuple[str, ...]
    signs: tuple[str, ...] = ()

    def restricted(self) -> list[str]:
        """Return the elements that are not left arbitrary functions. A parameter counts as a constant."""
        elements, formulas = self.elements, self.formulas
        return [
            name
            for name, tree in formulas.items()
            if name in elements.parameters
            or tree != elements.general(name)
            or name in all_names(formulas[other] for other in formulas if other != name)
        ]

    def at(self, values: Mapping[str, Tree], signs: Collection[str] = ()) -> MemberFamily | None:
        """Return the members with these values, or ``None`` at a pole. ``signs`` are constants that become signs."""
        try:
            formulas = substituted(self.elements.space(), self.formulas, values)
        except (ZeroDivisionError, UndefinedError):
            return None
        used = names_in(formulas.values())
        constants = tuple(name for name in self.constants if name in used and name not in signs)
        return MemberFamily(self.elements, formulas, constants, tuple(n for n in (*self.signs, *signs) if n in used))

    def complexity(self) -> tuple[int, int, str]:
        text = ", ".join(map(to_text, self.formulas.values()))
        return len(self.constants), len(text), text

    def is_sign(self, tree: Tree) -> bool:
        """Whether a formula is a product of this family's signs, up to sign."""
        space = self.elements.space()
        value = evaluate(space, tree)
        is_term = value.num.number_of_terms() == value.den.number_of_terms() == 1
        return is_term and names_in([tree]) <= set(self.signs) and abs(value.num.lc()) == 1

    def values_for(self, other: MemberFamily, is_real: bool = True) -> Trees | None:
        """
        Return values of the constants and signs that give the members of another family, if some are found.

        Unless ``is_real``, the values may hold the complex factors that powers of negative numbers bring.
        """
        return within(_FIT_WORK, self._values_for, other, is_real)

    def _values_for(self, other: MemberFamily, is_real: bool) -> Trees | None:
        own = {name: Name(f"own {name}") for name in (*self.constants, *self.signs)}
        formulas = {name: with_values(self.formulas[name], own) for name in self.restricted()}
        space = self.elements.space()
        differences = []
        for name, tree in formulas.items():
            mine, theirs = evaluate(space, tree), evaluate(space, other.formulas[name])
            differences.append((mine - theirs).num)
            # For products of powers the logarithmic derivatives are rational, and so give the exponents and bases.
            for variable in self.elements.variables_of(name) if mine and theirs else ():
                mismatch = (
                    differentiate(space, mine, [variable]) / mine - differentiate(space, theirs, [variable]) / theirs
                )
                if all(space.atoms[slot].kind < Kind.JET for slot in mismatch.slots()) and _has_functions(space, mine):
                    differences.append(mismatch.num)
        for solution in ConstantSolver([tree.name for tree in own.values()]).solutions(space, differences):
            # What is left open may have any value at which the family is defined.
            for choice in (ONE, MINUS_ONE):
                rest = {tree.name: choice for tree in own.values() if tree.name not in solution}
                values = {name: with_values(solution.get(tree.name, tree), rest) for name, tree in own.items()}
                if self._gives(values, other, is_real):
                    return substituted(self.elements.space(), values, {})
        return None

    def _gives(self, values: Trees, other: MemberFamily, is_real: bool) -> bool:
        if (member := self.at(values)) is None or not all(other.is_sign(values[name]) for name in self.signs):
            return False
        space = self.elements.space()
        if not is_real:
            # Logarithms of opposite values, made apart, need not agree on their branch.
            return True
        return not any(is_complex(space, evaluate(space, tree)) for tree in values.values()) and all(
            space.equal(evaluate(space, member.formulas[name]), evaluate(space, other.formulas[name]))
            for name in self.restricted()
        )


def _has_functions(space: Space, value: Rational) -> bool:
    return any(space.atoms[slot].kind == Kind.FUNCTION and space.atoms[slot].variables for slot in value.slots())


def without_special(families: Iterable[MemberFamily]) -> list[MemberFamily]:
    """Return those families that lie in no other one, the simplest first."""
    distinct = {family.complexity(): family for family in families}
    kept = [distinct[key] for key in sorted(distinct)]
    for family in reversed(list(kept)):
        larger = (other for other in kept if other is not family and _may_hold(other, family))
        if any(other.values_for(family) is not None for other in larger):
            kept = [other for other in kept if other is not family]
    return kept


def _may_hold(family: MemberFamily, other: MemberFamily) -> bool:
    return set(family.restricted()) <= set(other.restricted())
