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
from sage_symmetry.jets.model import Model
from sage_symmetry.solutions.check import Verdict
from sage_symmetry.solutions.solution import Solution
from sage_symmetry.symmetry.checks import read_solution
from sage_symmetry.symmetry.complex_checks import read_complex_solution
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.complex_frames import Frame, is_holomorphic, polar_field, turned
from sage_symmetry.symmetry.reduction.coordinates import expressions_of, new_names, trees_of
from sage_symmetry.symmetry.solutions.complex_families import ComplexSolution
from sage_symmetry.symmetry.vector_field import VectorField


def _in_frame(field: VectorField) -> tuple[Frame, VectorField]:
    """Return a field with complex unknowns as a real one, in polar form if that suits it."""
    door = field._door()
    frame, trees = polar_field(door, field._trees) or (Frame.cartesian(door), field._trees)
    return frame, VectorField(door.independent, frame.unknowns, trees)


def _as_holomorphic(field: VectorField) -> VectorField | None:
    """Return a field with complex unknowns as one on these themselves, if it holds no conjugate."""
    door, shown = field._door(), field._shown()
    is_plain = is_holomorphic(shown.values(), door.pairs)
    return VectorField(door.independent, tuple(door.unknowns), shown) if is_plain else None


def invariants(field: VectorField) -> tuple[Expression, ...]:
    if field._door().is_complex:
        frame, real = _in_frame(field)
        return Entries(to_symbolic(frame.shown(from_symbolic(f))) for f in invariants(real))
    found = first_integrals(expressions_of(field._trees), leading=len(field._independent))
    if found is None:
        raise UnsupportedError(f"the characteristics of {field} could not be integrated")
    return Entries(found)


def _parameter(field: VectorField, given: Any, taken: Collection[str] = ()) -> Tree:
    if given is None:
        return Name(new_names(1, {*taken, *field._trees, *all_names(field._trees.values())}, "epsilon")[0])
    door = field._door()
    tree = door.real(door.read(given), "the parameter of a flow")
    if clash := sorted(all_names([tree]) & set(field._trees)):
        raise InputError(f"the parameter of a flow cannot hold the variable {clash[0]}")
    return tree


def _moved(field: VectorField, time: Tree) -> dict[str, Tree]:
    field._require_no_signs()
    found = flow(expressions_of(field._trees), to_symbolic(time))
    if found is None:
        raise UnsupportedError(f"the flow of {field} could not be integrated, or has a pole at this parameter")
    return trees_of(found)


def flow_of(field: VectorField, parameter: Any) -> Formulas:
    time, door = _parameter(field, parameter), field._door()
    if not door.is_complex:
        return Formulas(_moved(field, time))
    if (plain := _as_holomorphic(field)) is not None:
        with suppress(UnsupportedError):
            return Formulas({name: arranged(tree) for name, tree in _moved(plain, time).items()})
    frame, real = _in_frame(field)
    moved = _moved(real, time)
    if not frame.polar:
        return Formulas(door.join_values(moved))
    for name, (modulus, phase) in zip(door.pairs, frame.polar):
        growth = lifting.written(multiply([moved.pop(modulus), Power(Name(modulus), MINUS_ONE)]))
        turn = lifting.written(add([moved.pop(phase), negate(Name(phase))]))
        moved[name] = turned(multiply([growth, Name(name)]), turn)
    return Formulas({name: frame.shown(moved[name]) for name in (*door.independent, *door.unknowns)})


def _complex_transform(field: VectorField, given: Any, parameter: Any) -> Solution:
    door, model = field._door(), Model.from_trees(field._independent, field._dependent, ())
    formulas = read_complex_solution(model, given)
    base = given if isinstance(given, Solution) else Solution(formulas, door.independent)
    time = _parameter(field, parameter, all_names(base._all_trees()))
    if (plain := _as_holomorphic(field)) is not None:
        image = transform(plain, base, time)
        image = image._replace(formulas={name: arranged(tree) for name, tree in image._trees.items()})
    else:
        parts = base._replace(formulas=door.split_values(formulas))
        image = transform(VectorField(door.independent, tuple(door.dependent), field._trees), parts, time)
        image = image._replace(formulas=door.join_values(image._trees))
    if not isinstance(given, ComplexSolution):
        return image
    return ComplexSolution(image, [tree for tree in given._positive if all_names([tree]).isdisjoint(door.independent)])


def transform(field: VectorField, given: Any, parameter: Any) -> Solution:
    if field._door().is_complex:
        return _complex_transform(field, given, parameter)
    model = Model.from_trees(field._independent, field._dependent, ())
    image = _image(model, field, given, parameter)
    if lifting.verdict(model, image) is Verdict.UNDEFINED:
        raise InputError("the image of this solution is no graph of a function")
    return image


def _image(model: Model, field: VectorField, given: Any, parameter: Any) -> Solution:
    """Move the graph: a point lies on the new one if the inverse flow takes it to the old."""
    if isinstance(given, Solution) and set(given._trees) == set(model.dependent):
        solution = Solution(**given._data())
    else:
        solution = Solution(read_solution(model, given), model.independent)
    if any(name in solution._functions for name in model.dependent):
        raise UnsupportedError("only a solution with a formula for each dependent variable can be transformed")
    if not all_names(solution._trees.values()).isdisjoint(model.dependent):
        raise InputError("the formulas of a solution cannot hold a dependent variable")
    known = all_names([*solution._all_trees(), *field._trees.values()])
    time = _parameter(field, parameter, known)
    before = _moved(field, negate(time))
    moved = {x: before[x] for x in model.independent if before[x] != Name(x)}
    bound = {node.variable for tree in solution._trees.values() for node in walk(tree) if isinstance(node, Integral)}
    if not bound.union(*solution._functions.values()).isdisjoint(moved) and (bound or solution._remaining):
        raise UnsupportedError("the flow moves the variable of an unevaluated integral or of a remaining equation")

    def pulled(tree: Tree) -> Tree:
        return lifting.written(with_values(tree, moved))

    base = solution._replace(
        constants=[*solution._constants, *sorted(names_in([time]) - known)],
        invariants={name: pulled(tree) for name, tree in solution._invariants.items()},
        nonzero=map(pulled, solution._nonzero),
    )
    values = {u: with_values(tree, moved) for u, tree in solution._trees.items()}
    if names_in(moved.values()).isdisjoint(model.dependent):
        after = _moved(field, time)
        return base._replace(formulas={u: lifting.written(with_values(after[u], moved | values)) for u in values})
    relations = [from_symbolic(to_symbolic(add([before[u], negate(values[u])]))) for u in values]
    found = lifting.implicit(model, relations, base)
    if not found:
        raise InputError("the image of this solution is no graph of a function")
    # Of several branches, take the one that is the given solution at the start.
    return next((s for s in found if _starts_at(s, solution, time)), found[0])


def _starts_at(image: Solution, solution: Solution, time: Tree) -> bool:
    if not isinstance(time, Name):
        return False
    try:
        return all(vanishes(substitute(image[u], {to_symbolic(time): ZERO}) - solution[u]) for u in solution._trees)
    except ZeroDivisionError:
        return False
