"""
Reductions of systems with complex unknowns: those of a real system in a suitable frame, written in complex form.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("I*psi_t + psi_xx + abs(psi)^2*psi = 0").reduce({"t": 1, "psi": "I*psi"})
    Reduction by psi = w(z)*exp(I*t) with z = x, for complex w:
      w_zz + abs(w)^2*w - w = 0
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations
from typing import Any

from sage_symmetry.closed_forms.expressions import depends, dummy, same, substitute
from sage_symmetry.closed_forms.flows import flow
from sage_symmetry.closed_forms.quadrature import antiderivative
from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.names import variable_name
from sage_symmetry.formulas.operations import (
    ZERO,
    add,
    all_names,
    functions_in,
    multiply,
    negate,
    rewritten,
    walk,
    with_values,
)
from sage_symmetry.formulas.printing import signed_sum, to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Call, Jet, Scope, Sum, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT, Parts
from sage_symmetry.jets.complex.real_form import part_names
from sage_symmetry.jets.complex.translation import RealParts, Translation
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.system import SystemBase, model_of, reading_of
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.symmetry.complex_checks import read_complex_solution, real_solution
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.complex_frames import (
    Frame,
    in_frame,
    is_holomorphic,
    system_in,
    with_unknowns,
)
from sage_symmetry.symmetry.reduction.coordinates import Chart, expressions_of, is_projectable, numbered, orbit_charts
from sage_symmetry.symmetry.reduction.record import ReductionRecord, WrittenReduction
from sage_symmetry.symmetry.reduction.reduction import (
    Reduction,
    names_of,
    read_ansatz,
    reduce_by_ansatz,
    reduce_system,
    reduction_of,
    require_reducing,
)
from sage_symmetry.symmetry.solutions.families import ComplexSolution

# The old unknowns in terms of new ones, and the new ones in terms of the old.
Amplitudes = tuple[dict[str, Tree], dict[str, Tree]]


def _with_positive_start(tree: Tree) -> Tree:
    terms = tree.terms if isinstance(tree, Sum) else (tree,)
    return add(map(negate, terms)) if signed_sum(terms[0])[0] else tree


def _joined_equations(door: Translation, equations: Sequence[Tree]) -> list[Tree]:
    """Write two real equations as the parts of one complex equation where that is shorter."""
    if not door.pairs:
        return [_with_positive_start(door.join(tree)) for tree in equations]
    left, found = list(equations), []
    while left:
        first = left.pop(0)
        alone = door.join(first)
        options: list[tuple[int, Tree, Tree | None]] = [(0, alone, None)]
        for second in left:
            apart = len(to_text(alone)) + len(to_text(door.join(second)))
            for real, imaginary in permutations((first, second)):
                joined = (door.join(real, imaginary), door.join(real, negate(imaginary)))
                options += [(len(to_text(tree)) - apart, tree, second) for tree in joined]
        _, tree, partner = min(options, key=lambda option: option[0])
        found.append(_with_positive_start(tree))
        left = [other for other in left if other is not partner]
    return found


@dataclass(frozen=True, eq=False)
class _ComplexForm:
    """The ``real`` reduction in a frame, written in the user's unknowns."""

    model: Model
    frame: Frame
    real: ReductionRecord
    dependent: RealParts

    def door(self) -> Translation:
        return Translation(tuple(self.real.chart.similarity), self.dependent)

    def similarity(self) -> dict[str, Tree]:
        return {name: self.in_old_unknowns(tree) for name, tree in self.real.chart.similarity.items()}

    def in_old_unknowns(self, tree: Tree) -> Tree:
        frame = self.frame
        if all_names([tree]).isdisjoint(frame.unknowns):
            return tree
        return frame.shown(tree) if frame.polar else with_unknowns(tree, frame.inverse)

    def ansatz(self) -> dict[str, Tree] | None:
        real, door = self.real.ansatz(), self.door()
        if real is None:
            return None
        whole = {pair[0]: lifting.applied(name, door.independent) for name, pair in door.pairs.items()}
        whole |= {pair[1]: ZERO for pair in door.pairs.values()}
        values = {
            name: whole.get(tree.name, tree) if isinstance(tree, Arbitrary) else tree for name, tree in real.items()
        }
        parametric = {x: real[x] for x in self.model.independent if x in real}
        return parametric | self.frame.solution(values)

    def invariants(self) -> dict[str, Tree]:
        real, door, frame = self.real.invariants(), self.door(), self.frame
        found = {name: self.in_old_unknowns(tree) for name, tree in real.items()}
        for name, pair in door.pairs.items():
            if pair[0] in real:
                parts = [with_unknowns(real[part], frame.inverse) for part in pair]
                split = frame.door.split(add([parts[0], multiply([IMAGINARY_UNIT, parts[1]])]))
                found = {key: tree for key, tree in found.items() if key not in pair} | {name: frame.door.join(*split)}
        return found

    def nonzero(self) -> list[Tree]:
        return [self.in_old_unknowns(tree) for tree in self.real.nonzero()]

    def equations(self) -> list[Tree]:
        return _joined_equations(self.door(), self.real.reduced.equations)


class ComplexReduction(Reduction):
    """
    A reduction of a system with complex unknowns, with the methods of any other. New unknowns are real unless named.

    Its ``equations()`` are those for the real and imaginary parts.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem
        sage: S = DifferentialSystem("I*psi_t + psi_xx + abs(psi)^2*psi = 0")
        sage: reduction = S.reduce({"t": 1, "psi": "I*psi"})
        sage: reduction.ansatz(), reduction.similarity_variables(), reduction.invariants(), reduction.nonzero()
        ({psi: w(z)*exp(I*t)}, {z: x}, {z: x, w: psi*exp(-I*t)}, ())
        sage: reduction.system()
        Differential system for complex w(z):
          w_zz + abs(w)^2*w - w = 0
        sage: len(reduction.equations()), S.is_solution(reduction.lift("sqrt(2)*sech(z)"))
        (2, True)
    """

    def __init__(self, model: Model, frame: Frame, real: Reduction, dependent: RealParts) -> None:
        """``real`` reduces the system in the frame, and ``dependent`` groups its new unknowns."""
        self._real, self._record = real, reduction_of(real)
        self._form = _ComplexForm(model, frame, self._record, dependent)

    def _fields_to_store(self) -> dict[str, Any]:
        form = self._form
        return {"model": form.model, "frame": form.frame, "real": self._real, "dependent": form.dependent}

    def _set_stored_fields(self, fields: dict[str, Any]) -> None:
        ComplexReduction.__init__(self, **fields)

    def _written(self) -> WrittenReduction:
        return self._form

    def _notes(self) -> list[str]:
        return notes(self._form.model)

    def _kinds(self) -> dict[str, list[str]]:
        door = self._form.door()
        kinds = {"complex": list(door.pairs), "real": [name for name in door.unknowns if name not in door.pairs]}
        return {kind: names for kind, names in kinds.items() if names}

    def system(self) -> SystemBase:
        """Return the reduced system, which can be analysed and reduced again; the class has an example."""
        real, door = self._real.system(), self._form.door()
        nonzero = [door.join(tree) for tree in reading_of(real).nonzero]
        arguments = (door.independent, list(door.unknowns), nonzero, reading_of(real).parameters)
        return type(real)(self._form.equations(), *arguments, complex=list(door.pairs))

    def _checked_lift(self, given: Any, branch: int) -> Solution:
        door = self._form.door()
        reduced = Model.from_trees(door.independent, door.dependent, ())
        formulas = read_complex_solution(reduced, given)
        parts = real_solution(reduced, formulas, door.splitter(list(formulas.values())))
        if parts is None:
            raise InputError("that is no solution of the reduced system: a real unknown has a complex value")
        family = record_of(given) if isinstance(given, Solution) else None
        lifted = record_of(
            self._real.lift(parts if family is None else Solution(family.replace(formulas=parts)), branch)
        )
        if door.pairs and self._record.slope is None and (ansatz := self._form.ansatz()) and not lifted.functions:
            # The given formulas read better than their parts put together again.
            values = {name: with_values(tree, self._form.similarity()) for name, tree in formulas.items()}
            shown = {name: rewritten(tree, lambda n: _value_of(n, values)) for name, tree in ansatz.items()}
        else:
            shown = self._form.frame.solution(lifted.formulas)
        positive = [with_values(tree, self._form.similarity()) for tree in (family.positive if family else ())]
        return ComplexSolution(lifted.replace(formulas=shown, positive=positive))


def _value_of(node: Tree, values: Mapping[str, Tree]) -> Tree:
    return values.get(node.name, node) if isinstance(node, Arbitrary) else node


def _as_amplitudes(door: Translation, formulas: Mapping[str, Tree], new: Mapping[str, tuple[str, ...]]) -> Frame:
    """Return the frame for formulas in some ``new`` unknowns, each with the names of its real coordinates."""
    values = {name: Parts(*map(Jet, parts)).whole() for name, parts in new.items()}
    unknowns = tuple(part for parts in new.values() for part in parts)
    return Frame(door, unknowns, {name: with_unknowns(tree, values) for name, tree in formulas.items()}, {})


def _new_parts(names: Collection[str], taken: Collection[str], variables: Sequence[str]) -> dict[str, tuple[str, ...]]:
    used, found = {*taken, *names}, {}
    for name in names:
        found[name] = part_names(name, used, variables)
        used.update(found[name])
    return dict(found)


def _is_affine(trees: Iterable[Tree], names: Sequence[str]) -> bool:
    symbols = [symbol(name) for name in names]
    return not any(depends(to_symbolic(tree).diff(w), *symbols) for tree in trees for w in symbols)


def _chart_amplitudes(chart: Chart) -> Amplitudes | None:
    if not chart.branches:
        return None
    return {name: with_values(tree, chart.similarity) for name, tree in chart.branches[0].items()}, chart.invariants


def _flow_amplitudes(field: PointField, names: Sequence[str]) -> Amplitudes | None:
    """Take the values that the unknowns have on a cross-section. These enter linearly where the field is linear."""
    values = expressions_of(field.trees)
    old = [symbol(name) for name in field.dependent]
    for x in map(symbol, reversed(field.independent)):
        if values[x].is_trivial_zero() or depends(values[x], *(other for other in values if not same(other, x))):
            continue
        clock = antiderivative(1 / values[x], x, thorough=False)
        if clock is None:
            continue
        time = dummy("s", *values, *values.values())
        back, ahead = flow(values, -clock), flow(values, time)
        if back is not None and ahead is not None:
            start = {**back, **dict(zip(old, map(symbol, names))), time: clock}
            formulas = {str(u): from_symbolic(substitute(ahead[u], start)) for u in old}
            return formulas, {name: from_symbolic(back[u]) for name, u in zip(names, old)}
    return None


def _by_amplitudes(system: SystemBase, field: PointField, taken: set[str]) -> ComplexReduction | None:
    """Where the field is holomorphic, the invariants that hold the complex unknowns become the new complex unknowns."""
    model = model_of(system)
    door, shown = model.translation, field.shown()
    real_unknowns = [name for name in door.unknowns if name not in door.pairs]
    moving = {name: shown[name] for name in (*door.independent, *door.pairs)}
    if not is_holomorphic(shown.values(), door.pairs) or not all_names(moving.values()).isdisjoint(real_unknowns):
        return None
    plain = PointField(door.independent, tuple(door.pairs), moving)
    chart = next(orbit_charts(plain, taken, True), None)
    if chart is None or not is_projectable(chart, list(door.pairs)):
        return None
    amplitudes = _chart_amplitudes(chart)
    if amplitudes is None or not _is_affine(amplitudes[0].values(), chart.unknowns):
        amplitudes = _flow_amplitudes(plain, chart.unknowns) or amplitudes
    if amplitudes is None:
        return None
    formulas, invariants = amplitudes
    new = _new_parts(chart.unknowns, taken, (*door.independent, *chart.similarity))
    frame = _as_amplitudes(door, formulas | {u: Jet(u) for u in real_unknowns}, new | {u: (u,) for u in real_unknowns})
    frame.inverse.update({name: Jet(name) for name in real_unknowns})
    for name, pair in new.items():
        frame.inverse.update(zip(pair, (Call(side, (invariants[name],)) for side in ("real", "imag"))))
    rest = {name: shown[name] for name in (*door.independent, *real_unknowns)}
    real = reduce_system(system_in(frame, system), PointField(door.independent, frame.unknowns, rest))
    return ComplexReduction(model, frame, real, _grouped(real, new))


def _grouped(real: Reduction, pairs: Mapping[str, tuple[str, ...]]) -> RealParts:
    """Two new unknowns are the parts of a complex one if the reduction leaves the parts of an amplitude as they are."""
    ansatz = reduction_of(real).ansatz() or {}
    single: dict[str, tuple[str, ...]] = {name: (name,) for name in reduction_of(real).chart.unknowns}
    grouped: dict[str, tuple[str, ...]] = {}
    for name, pair in pairs.items():
        parts = tuple(tree.name for part in pair if isinstance(tree := ansatz.get(part), Arbitrary))
        others = functions_in(tree for key, tree in ansatz.items() if key not in pair)
        if len(set(parts)) == 2 and others.isdisjoint(parts) and (name not in single or name in parts):
            grouped[name] = parts
            single = {key: value for key, value in single.items() if key not in parts}
    return RealParts(grouped | single)


def complex_reduction(system: SystemBase, field: PointField) -> ComplexReduction:
    """Return the reduction by a symmetry."""
    model = model_of(system)
    taken = names_of(model, field)
    require_reducing(system, field)
    if len(model.independent) > 1:
        with suppress(UnsupportedError):
            if (found := _by_amplitudes(system, field, taken)) is not None:
                return found
    frame, real_field = in_frame(field)
    real = reduce_system(system_in(frame, system), real_field)
    return ComplexReduction(model, frame, real, _grouped(real, {}))


def complex_reduction_by_ansatz(system: SystemBase, ansatz: Any, similarity: Any) -> ComplexReduction:
    """With one new function for each unknown, those of the complex unknowns are complex. Otherwise all are real."""
    model = model_of(system)
    door = model.translation
    if not isinstance(similarity, Mapping) or not similarity:
        raise InputError('expected a dictionary of similarity variables, such as {"z": "x - c*t"}')
    variables = {variable_name(z): door.real(door.read(f), "a similarity variable") for z, f in similarity.items()}
    given = read_ansatz(ansatz, door.unknowns, Scope((*model.independent, *variables)), is_complex=True)
    if not all_names(given.values()).isdisjoint({*door.unknowns, *door.dependent}):
        raise InputError("an ansatz and its similarity variables cannot hold a dependent variable")
    functions = sorted(functions_in(given.values()) - model.names())
    applied = {node for tree in given.values() for node in walk(tree) if isinstance(node, Arbitrary)}
    applied = {node for node in applied if node.name in functions}
    if not functions or len(applied) > len(functions) or any(any(node.orders) for node in applied):
        raise InputError(f"the ansatz needs new functions of {', '.join(variables)}, and none of their derivatives")
    formulas = {
        name: with_values(rewritten(given[name], lambda n: Jet(n.name) if n in applied else n), variables)
        for name in door.unknowns
    }
    in_real = all_names(tree for name, tree in formulas.items() if name not in door.pairs)
    amplitudes = [name for name in functions if len(functions) == len(formulas) and name not in in_real]
    taken = model.names() | all_names(given.values()) | set(variables)
    new = {name: (name,) for name in functions} | _new_parts(amplitudes, taken, (*door.independent, *variables))
    # The frame's unknowns are functions of the old variables, so they need other names than the new functions.
    stand_ins = numbered("U", taken.union(*new.values()))
    own = {name: tuple(next(stand_ins) for _ in parts) for name, parts in new.items()}
    frame = _as_amplitudes(door, formulas, own)
    arguments = {node.name: node for node in applied}
    plain = {
        stand_in: Arbitrary(part, arguments[name].arguments, arguments[name].orders)
        for name in functions
        for stand_in, part in zip(own[name], new[name])
    }
    real = reduce_by_ansatz(system_in(frame, system), plain, variables)
    return ComplexReduction(model, frame, real, _grouped(real, {name: own[name] for name in amplitudes}))
