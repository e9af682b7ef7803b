"""The values of its constants at which a normal form leaves its case, as a table prints them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sage_symmetry.formulas.printing import name_to_latex, to_latex, to_text
from sage_symmetry.formulas.tree import Name, Tree
from sage_symmetry.jets.problems.solution_space import Row
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.polynomials import Poly
from sage_symmetry.kernel.space import Space
from sage_symmetry.symmetry.classification.members import at_member, centred
from sage_symmetry.symmetry.classification.normal_forms import CaseMembers, as_member
from sage_symmetry.symmetry.equivalence.constants import ConstantSolver
from sage_symmetry.symmetry.equivalence.families import MemberFamily
from sage_symmetry.symmetry.equivalence.transformations import Trees, substituted


def special_values(form: MemberFamily, space: Space, systems: Sequence[Sequence[Poly]]) -> list[Trees] | None:
    """Return the values of a form's constants and signs that solve one of the systems, or ``None`` if not all show."""
    solver = ConstantSolver([*reversed(form.constants), *form.signs])
    found = [values for system in systems for values in solver.solutions(space, system)]
    found = [values for values in found if all(form.is_sign(values[name]) for name in form.signs if name in values)]
    kept: list[Trees] = []
    for values in sorted(found, key=len):
        if not any(_implies(form, values, other) for other in kept):
            kept.append(values)
    return kept if solver.is_complete else None


def _implies(form: MemberFamily, values: Trees, other: Trees) -> bool:
    space = form.elements.space()
    try:
        left = substituted(space, {name: Name(name) for name in other}, values)
        right = substituted(space, other, values)
    except ZeroDivisionError:
        return False
    return all(space.equal(evaluate(space, left[name]), evaluate(space, right[name])) for name in other)


def excluded_values(members: CaseMembers, form: MemberFamily) -> list[Trees] | None:
    """Return the values at which a form is undefined or fails an inequation of its row."""
    member = as_member(members.elements, form.formulas)
    move = at_member(centred(member), members.row.space)
    space = move.target
    images = [[move.of_poly(p) for p in inequation] for inequation in members.row.inequations]
    values = [*member.values.values(), *(value for own in images for value in own)]
    inner = space.closure(slot for value in values for slot in value.slots())
    values += [argument for slot in inner for argument in space.atoms[slot].arguments]
    poles = dict.fromkeys(value.den for value in values if not value.den.is_constant())
    return special_values(form, space, [*([value.num for value in own] for own in images), *([p] for p in poles)])


def exclusion_rows(excluded: Sequence[Trees]) -> Iterator[Row]:
    """Yield one inequation for the values of each constant, as ``n != 0, 1``, or of each set of constants."""
    by_names: dict[tuple[str, ...], list[Trees]] = {}
    for values in excluded:
        by_names.setdefault(tuple(sorted(values)), []).append(values)
    for names, own in sorted(by_names.items(), key=lambda pair: (len(pair[0]), pair[0])):
        points = sorted(([values[name] for name in names] for values in own), key=_simplest_first)
        text = ", ".join(_tuple([*map(to_text, point)]) for point in points)
        latex = r",\ ".join(_tuple([*map(to_latex, point)]) for point in points)
        yield Row(f"{_tuple(names)} != {text}", rf"{_tuple([*map(name_to_latex, names)])} \neq {latex}")


def _simplest_first(point: Sequence[Tree]) -> tuple[int, str]:
    text = " ".join(map(to_text, point))
    return len(text), text


def _tuple(entries: Sequence[str]) -> str:
    return entries[0] if len(entries) == 1 else f"({', '.join(entries)})"
