"""The one-parameter group of a vector field, and its action on solutions."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from sage.symbolic.expression import Expression

from sage_symmetry.closed_forms.expressions import ZERO, substitute
from sage_symmetry.closed_forms.flows import flow
from sage_symmetry.closed_forms.invariants import first_integrals
from sage_symmetry.closed_forms.simplify import vanishes
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.display import Entries, Formulas
from sage_symmetry.formulas.operations import MINUS_ONE, add, all_names, multiply, names_in, negate, walk, with_values
from sage_symmetry.formulas.sage_bridge import from_symbolic, to_symbolic
from sage_symmetry.formulas.tree import Integral, Name, Power, Tree
from sage_symmetry.jets.complex.writing import arranged
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.solutions.check import Verdict
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.simplify import simplified
from sage_symmetry.solutions.solution import Solution, record_of, solution_like
from sage_symmetry.symmetry.checks import read_solution
from sage_symmetry.symmetry.complex_checks import read_complex_solution
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.complex_frames import in_frame, is_holomorphic, turned
from sage_symmetry.symmetry.reduction.coordinates import expressions_of, new_names, trees_of


def _as_holomorphic(field: PointField) -> PointField | None:
    """Return a field with complex unknowns as one on these themselves, if it holds no conjugate."""
    door, shown = field.translation, field.shown()
    is_plain = is_holomorphic(shown.values(), door.pairs)
    return PointField(door.independent, tuple(door.unknowns), shown) if is_plain else None


def invariants(field: PointField) -> tuple[Expression, ...]:
    if field.translation.is_complex:
        frame, real = in_frame(field)
        return Entries(to_symbolic(frame.shown(from_symbolic(f))) for f in invariants(real))
    found = first_integrals(expressions_of(field.trees), leading=len(field.independent))
    if found is None:
        raise UnsupportedError(f"the characteristics of {field} could not be integrated")
    return Entries(found)


def _parameter(field: PointField, given: Any, taken: Collection[str] = ()) -> Tree:
    if given is None:
        return Name(new_names(1, {*taken, *field.trees, *all_names(field.trees.values())}, "epsilon")[0])
    door = field.translation
    tree = door.real(door.read(given), "the parameter of a flow")
    if clash := sorted(all_names([tree]) & set(field.trees)):
        raise InputError(f"the parameter of a flow cannot hold the variable {clash[0]}")
    return tree


def _moved(field: PointField, time: Tree) -> dict[str, Tree]:
    field.require_no_signs()
    found = flow(expressions_of(field.trees), to_symbolic(time))
    if found is None:
        raise UnsupportedError(f"the flow of {field} could not be integrated, or has a pole at this parameter")
    return trees_of(found)


def flow_of(field: PointField, parameter: Any) -> Formulas:
    time, door = _parameter(field, parameter), field.translation
    if not door.is_complex:
        return Formulas(_moved(field, time))
    if (plain := _as_holomorphic(field)) is not None:
        with suppress(UnsupportedError):
            return Formulas({name: arranged(tree) for name, tree in _moved(plain, time).items()})
    frame, real = in_frame(field)
    moved = _moved(real, time)
    if not frame.polar:
        return Formulas(door.join_values(moved))
    for name, (modulus, phase) in zip(door.pairs, frame.polar):
        growth = simplified(multiply([moved.pop(modulus), Power(Name(modulus), MINUS_ONE)]))
        turn = simplified(add([moved.pop(phase), negate(Name(phase))]))
        moved[name] = turned(multiply([growth, Name(name)]), turn)
    return Formulas({name: frame.shown(moved[name]) for name in (*door.independent, *door.unknowns)})


def _complex_transform(field: PointField, given: Any, parameter: Any) -> Solution:
    door, model = field.translation, Model.from_trees(field.independent, field.dependent, ())
    formulas = read_complex_solution(model, given)
    base = record_of(given) if isinstance(given, Solution) else SolutionRecord(formulas, door.independent)
    time = _parameter(field, parameter, all_names(base.all_trees()))
    if (plain := _as_holomorphic(field)) is not None:
        image = image_under(plain, base, time)
        formulas = {name: arranged(tree) for name, tree in image.formulas.items()}
    else:
        parts = base.replace(formulas=door.split_values(formulas))
        image = image_under(PointField(door.independent, tuple(door.dependent), field.trees), parts, time)
        formulas = door.join_values(image.formulas)
    positive = [tree for tree in base.positive if all_names([tree]).isdisjoint(door.independent)]
    image = image.replace(formulas=formulas, positive=positive)
    return solution_like(given, image) if isinstance(given, Solution) else Solution(image)


def transform(field: PointField, given: Any, parameter: Any) -> Solution:
    if field.translation.is_complex:
        return _complex_transform(field, given, parameter)
    model = Model.from_trees(field.independent, field.dependent, ())
    if isinstance(given, Solution) and set(record_of(given).formulas) == set(model.dependent):
        solution = record_of(given)
    else:
        solution = SolutionRecord(read_solution(model, given), model.independent)
    return Solution(image_under(field, solution, parameter))


def image_under(field: PointField, solution: SolutionRecord, parameter: Any) -> SolutionRecord:
    """Return the image of a family under the flow of a real field."""
    model = Model.from_trees(field.independent, field.dependent, ())
    image = _image(model, field, solution, parameter)
    if lifting.verdict(model, image) is Verdict.UNDEFINED:
        raise InputError("the image of this solution is no graph of a function")
    return image


def _image(model: Model, field: PointField, solution: SolutionRecord, parameter: Any) -> SolutionRecord:
    """Move the graph: a point lies on the new one if the inverse flow takes it to the old."""
    if any(name in solution.functions for name in model.dependent):
        raise UnsupportedError("only a solution with a formula for each dependent variable can be transformed")
    if not all_names(solution.formulas.values()).isdisjoint(model.dependent):
        raise InputError("the formulas of a solution cannot hold a dependent variable")
    known = all_names([*solution.all_trees(), *field.trees.values()])
    time = _parameter(field, parameter, known)
    before = _moved(field, negate(time))
    moved = {x: before[x] for x in model.independent if before[x] != Name(x)}
    bound = {node.variable for tree in solution.formulas.values() for node in walk(tree) if isinstance(node, Integral)}
    if not bound.union(*solution.functions.values()).isdisjoint(moved) and (bound or solution.remaining):
        raise UnsupportedError("the flow moves the variable of an unevaluated integral or of a remaining equation")

    def pulled(tree: Tree) -> Tree:
        return simplified(with_values(tree, moved))

    base = solution.replace(
        constants=[*solution.constants, *sorted(names_in([time]) - known)],
        invariants={name: pulled(tree) for name, tree in solution.invariants.items()},
        nonzero=map(pulled, solution.nonzero),
    )
    values = {u: with_values(tree, moved) for u, tree in solution.formulas.items()}
    if names_in(moved.values()).isdisjoint(model.dependent):
        after = _moved(field, time)
        return base.replace(formulas={u: simplified(with_values(after[u], moved | values)) for u in values})
    relations = [from_symbolic(to_symbolic(add([before[u], negate(values[u])]))) for u in values]
    found = lifting.implicit(model, relations, base)
    if not found:
        raise InputError("the image of this solution is no graph of a function")
    # Of several branches, take the one that is the given solution at the start.
    return next((s for s in found if _starts_at(s, solution, time)), found[0])


def _starts_at(image: SolutionRecord, solution: SolutionRecord, time: Tree) -> bool:
    if not isinstance(time, Name):
        return False
    try:
        start = {u: substitute(to_symbolic(tree), {to_symbolic(time): ZERO}) for u, tree in image.formulas.items()}
        return all(vanishes(start[u] - to_symbolic(tree)) for u, tree in solution.formulas.items())
    except ZeroDivisionError:
        return False
