"""
Solutions for complex unknowns: those of a real system in a suitable frame, as far as they are real.

The solvers work over the complex numbers, so they also find formulas that solve only the complexified system.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any

from sage_symmetry.closed_forms.expressions import looks_negative
from sage_symmetry.errors import InputError, UndecidedError, UnsupportedError
from sage_symmetry.formulas.display import Listing
from sage_symmetry.formulas.functions import COMPLEX_PARTS
from sage_symmetry.formulas.operations import HALF, ZERO, all_names, names_in, negate, walk
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import to_symbolic
from sage_symmetry.formulas.tree import Call, Jet, Name, Power, Sum, Tree
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT, may_be_imaginary
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model
from sage_symmetry.jets.system import model_of, reading_of
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.sampling import is_nonzero
from sage_symmetry.runtime.driver import Case, Finished, run
from sage_symmetry.runtime.work import MILLION, room
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.simplify import simplified
from sage_symmetry.symmetry.complex_checks import real_solution
from sage_symmetry.symmetry.nonclassical.normalisation import evolution_order
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.complex_frames import Frame, is_holomorphic, polar_field, system_in
from sage_symmetry.symmetry.reduction.reduction import require_symmetry
from sage_symmetry.symmetry.solutions import candidates
from sage_symmetry.symmetry.solutions.exact import first_case
from sage_symmetry.symmetry.solutions.families import ComplexSolution
from sage_symmetry.symmetry.solutions.invariant import THOROUGH, Invariance, Outcome, Solutions, reduce_again
from sage_symmetry.symmetry.solutions.lists import InvariantRecord, led_to
from sage_symmetry.symmetry.solutions.rationing import Rationed
from sage_symmetry.symmetry.solutions.reduced_systems import Effort, SolutionSearch, equation_trees, outline
from sage_symmetry.symmetry.vector_field import VectorField, read_field

_WAVES = Effort(15 * MILLION, thorough=False, is_exhaustive=False, is_deep=False)
# The part of a caller's allowance of work that goes into waves with a linear phase.
_WAVE_SHARE = 0.4
_NOT_REAL = "left out families that are solutions only for complex variables, or for complex values of their constants"


def _with_linear_phases(frame: Frame, model: Model) -> Model:
    """
    Restrict a model in polar form to phases that are linear in space.

    For a wave that leaves one equation for the modulus, which has the solitons and the periodic waves as solutions.
    """
    space, variables = model.space.copy(), evolution_order(model)[1:] or model.independent
    pairs = [
        tuple(x for x in model.independent for y in pair if x == y)
        for pair in combinations_with_replacement(variables, 2)
    ]
    flat = [evaluate(space, Jet(phase, pair)) for _, phase in frame.polar for pair in pairs]
    return replace(model, space=space, equations=(*model.equations, *flat))


def _diffuses(frame: Frame, model: Model) -> bool:
    """
    Whether the highest derivative of a modulus is in both parts of an equation, as in the Ginzburg-Landau equation.

    A linear phase then leaves two equations for it, which take long to show that only plane waves solve them.
    """
    jets = [[node for node in walk(tree) if isinstance(node, Jet)] for tree in equation_trees(model)]
    for modulus, phase in frame.polar:
        own = [found for found in jets if any(jet.name == phase for jet in found)]
        orders = [max((len(jet.variables) for jet in found if jet.name == modulus), default=0) for found in own]
        if orders and max(orders) > 1 and orders.count(max(orders)) > 1:
            return True
    return False


def _needs_positive_moduli(frame: Frame, model: Model) -> bool:
    """A negative modulus only shifts the phase, unless the equations hold a root or a function of ``abs(psi)^2``."""
    roots = (node for tree in model.given for node in walk(tree) if isinstance(node, Power))
    parts = {part for pair in frame.door.pairs.values() for part in pair}
    return any(
        may_be_imaginary(replace(root, base=Name("x"))) and not all_names([root.base]).isdisjoint(parts)
        for root in roots
    )


def _wanted_real(solution: SolutionRecord, positive: list[Tree]) -> list[Tree]:
    roots = [Power(tree, HALF) for tree in positive if tree != ZERO]
    return [*solution.formulas.values(), *solution.invariants.values(), *solution.values.values(), *roots]


def _real_member(solution: SolutionRecord, positive: list[Tree]) -> SolutionRecord | None:
    """Return the family on a region where it is real, or ``None`` if sampling meets no such region."""
    door = Translation(tuple(solution.variables), tuple(solution.functions))
    wanted = _wanted_real(solution, positive)
    split = door.real_region(wanted)
    if split is None:
        return None
    if not split.negative_radicands and not any(IMAGINARY_UNIT in walk(tree) for tree in wanted):
        return solution
    return solution.replace(formulas={u: simplified(split(tree).real) for u, tree in solution.formulas.items()})


def _without_idle_phases(frame: Frame, solution: SolutionRecord, may_turn: bool) -> SolutionRecord:
    """A zero has no phase, and a free constant in the phase makes up for the sign of the modulus."""
    formulas = dict(solution.formulas)
    for modulus, phase in frame.polar:
        angle = formulas[phase]
        terms = angle.terms if isinstance(angle, Sum) else (angle,)
        others = [*(tree for name, tree in formulas.items() if name != phase), *solution.conditions]
        is_free = any(
            Name(name) in terms and name not in names_in([*others, *(term for term in terms if term != Name(name))])
            for name in solution.constants
        )
        if formulas[modulus] == ZERO:
            formulas[phase] = ZERO
        elif may_turn and is_free and looks_negative(to_symbolic(formulas[modulus])):
            formulas[modulus] = simplified(negate(formulas[modulus]))
    used = all_names([*formulas.values(), *solution.remaining, *solution.conditions])
    return solution.replace(
        formulas=formulas,
        invariants=solution.invariants if not used.isdisjoint(solution.functions) else {},
        constants=[name for name in solution.constants if name in used],
        functions={name: own for name, own in solution.functions.items() if name in used},
        nonzero=[tree for tree in solution.nonzero if all_names([tree]).intersection(solution.constants) <= used],
    )


@dataclass(frozen=True)
class _RealOutcome(Outcome):
    framed: _Framed | None = None


@dataclass(frozen=True, eq=False)
class _Framed:
    """A system with complex unknowns, and the frame in which it is solved."""

    model: Model
    frame: Frame
    in_frame: Model

    def _is_refuted(self, solution: SolutionRecord) -> bool:
        """Evaluate the given equations on the formulas as they are shown, at a point of their region."""
        if solution.remaining or solution.conditions:
            return False
        formulas, door = self.frame.solution(solution.formulas), self.frame.door
        region = Translation(door.independent, ()).real_region(_wanted_real(solution, self._positive(solution)))
        if region is None:
            return True
        split = door.splitter_at(region.point)
        parts = real_solution(self.model, formulas, split)
        if parts is None:
            return True
        point = region.point.changed(formulas=parts)
        return any(is_nonzero(point.of_tree(tree)) for tree in self.model.given) and not point.has_guessed

    def _positive(self, solution: SolutionRecord) -> list[Tree]:
        is_needed = _needs_positive_moduli(self.frame, self.model)
        return [solution.formulas[modulus] for modulus, _ in self.frame.polar if is_needed]

    def kept(self, outcome: Outcome, explicit_only: bool) -> Outcome:
        """Keep the real solutions that pass the check in the form in which they will be shown."""
        search = SolutionSearch(_WAVES if explicit_only else THOROUGH, self.model.names(), reduce_again)
        found = []
        for solution in outcome.solutions:
            if solution.is_explicit() or not explicit_only:
                real = search.attempt(f"the real members of {outline(solution)}", self._real, search, solution)
                found += [] if real is None else [real]
        remarks = [] if explicit_only else list(outcome.remarks)
        remarks += search.sentences()
        is_exhaustive = explicit_only or (outcome.is_exhaustive and not search.remarks)
        return _RealOutcome(tuple(found), tuple(remarks), is_exhaustive, self)

    def _real(self, search: SolutionSearch, given: InvariantRecord) -> InvariantRecord | None:
        solution = _without_idle_phases(self.frame, given, may_turn=not self._positive(given))
        has_real_equations = not any(IMAGINARY_UNIT in walk(p) for p in (*given.remaining, *given.conditions))
        real = _real_member(solution, self._positive(solution)) if has_real_equations else None
        if real is None:
            search.remarks += [_NOT_REAL] if search.effort.is_exhaustive and given.constants else []
            return None
        real = _without_idle_phases(self.frame, real, may_turn=not self._positive(given))
        # The frame's equations are equivalent to the given ones, and spare the check the addition theorems.
        if real.formulas != given.formulas and not search.passes(self.in_frame, real):
            return None
        if self._is_refuted(real):
            search.remarks.append(f"left out {outline(real)}, which substitution did not confirm")
            return None
        return led_to(lifting.with_notes(self.model, real), given.generator, given.values, given.is_shown)

    def _generator(self, field: PointField | None) -> VectorField | None:
        if field is None:
            return None
        try:
            return read_field(self.model.independent, self.model.dependent, self.frame.shown_coefficients(field.trees))
        except (InputError, UndecidedError):
            # The solver may have given a constant of the generator a complex value that cancels in the solution.
            return None

    def shown(self, found: Sequence[InvariantRecord], given: Sequence[str]) -> Listing:
        solutions = []
        for solution in found:
            written = solution.replace(
                formulas=self.frame.solution(solution.formulas), positive=self._positive(solution)
            )
            solutions.append(ComplexSolution(written, self._generator(solution.generator), solution.is_shown))
        remarks = list(given)
        if any(name in remark for remark in remarks for name in self.frame.unknowns if name not in self.frame.formulas):
            forms = (f"{name} = {to_text(self.frame.formulas[name])}" for name in self.frame.door.pairs)
            remarks.append(f"In these remarks, {', '.join(forms)}")
        return Listing(solutions, "solution", remarks)


@dataclass(frozen=True, eq=False)
class _InFrame(Case):
    """A case of the real system, of whose solutions only the real ones are kept."""

    framed: _Framed
    case: Case
    explicit_only: bool = False

    def describe(self) -> str:
        return self.case.describe()

    def size(self) -> int:
        return self.case.size()

    def step(self) -> list[Case | Finished]:
        return [
            Finished(self.framed.kept(item.value, self.explicit_only))
            if isinstance(item, Finished)
            else replace(self, case=item)
            for item in self.case.step()
        ]


@dataclass(frozen=True, eq=False)
class _FrameChoice(Case):
    """Chooses the frame. Without a generator, all symmetries are used."""

    system: Any
    generator: PointField | None
    nonclassical: bool = False
    allowance: float = math.inf

    def describe(self) -> str:
        return "the real form of the system" if self.generator is None else str(self.generator)

    def _frame(self) -> Frame:
        model = model_of(self.system)
        door, field = model.translation, {} if self.generator is None else self.generator.trees
        polar = Frame.in_polar_form(door, {*model.names(), *all_names(field.values())})
        if self.generator is not None and polar.holds_phase(polar.coefficients(field).values()):
            return Frame.cartesian(door)
        if field and polar_field(door, field) is not None:
            return polar
        return Frame.cartesian(door) if polar.holds_phase(polar.equations(model)[0]) else polar

    def step(self) -> list[Case | Finished]:
        if self.generator is not None:
            require_symmetry(self.system, self.generator)
        frame = self._frame()
        real = system_in(frame, self.system)
        model = model_of(real)
        framed = _Framed(model_of(self.system), frame, model)
        taken = frozenset(framed.model.names())
        if self.generator is None:
            main = first_case(real, self.nonclassical, (1 - _WAVE_SHARE) * self.allowance, direct=False)
            waves = candidates.translations(model, taken | model.names())
        else:
            field = PointField(model.independent, model.dependent, frame.coefficients(self.generator.trees))
            main, waves = Invariance(model, field, THOROUGH, False, taken), [field]
        extra = (
            self._linear_phase_cases(frame, real, waves, taken) if frame.polar and not _diffuses(frame, model) else []
        )
        return [*(_InFrame(framed, case, explicit_only=True) for case in extra), _InFrame(framed, main)]

    def _linear_phase_cases(
        self, frame: Frame, real: Any, waves: list[PointField], taken: frozenset[str]
    ) -> list[Case]:
        flat, allowance = _with_linear_phases(frame, model_of(real)), _WAVE_SHARE * self.allowance
        if len(flat.independent) == 1:
            if self.generator is not None or model_of(real).order() < 2:
                return []
            moduli = [Jet(modulus) for modulus, _ in frame.polar]
            try:
                system = type(real)(equation_trees(flat), flat.independent, flat.dependent, moduli, flat.parameters())
            except (InputError, UnsupportedError):
                return []
            return [first_case(system, False, allowance)]
        time, *space = evolution_order(model_of(real))
        moving = [wave for wave in waves if wave.trees[time] != ZERO]
        if allowance < math.inf and self.generator is None:
            # Standing waves take far less work than those with a symbolic speed.
            still = dict.fromkeys(space, ZERO)
            moving = [PointField(flat.independent, flat.dependent, wave.trees | still) for wave in moving]
        cases: list[Case] = [Invariance(flat, wave, _WAVES, self.generator is None, taken) for wave in moving]
        return [Rationed(tuple(cases), _equal_complexity, int(allowance))] if allowance < math.inf else cases


def _equal_complexity(case: Case) -> int:
    return 0


@dataclass
class _RealSolutions(Solutions):
    """Removes repeats in the frame, where all formulas are real, and then writes them for the user."""

    def listing(self, solutions: Sequence[InvariantRecord], remarks: Sequence[str], outcomes: list[Any]) -> Listing:
        return outcomes[0].framed.shown(solutions, remarks)


def _as_holomorphic(system: Any) -> Any | None:
    """Return the system without ``complex=``, if that changes none of its solutions."""
    reading, door = reading_of(system), model_of(system).translation
    trees = [*reading.equations, *reading.nonzero]
    calls = {node.name for tree in trees for node in walk(tree) if isinstance(node, Call)}
    if door.pairs.keys() != door.unknowns.keys() or not calls.isdisjoint((*COMPLEX_PARTS, "abs")):
        return None
    return type(system)(reading.equations, reading.independent, reading.dependent, reading.nonzero, reading.parameters)


def complex_solutions(system: Any, generator: PointField | None, nonclassical: bool, **options: Any) -> Listing:
    """Return the solutions that a generator leaves invariant, or without one those that all symmetries lead to."""
    plain, shown = _as_holomorphic(system), {} if generator is None else generator.shown()
    if plain is None or not is_holomorphic(shown.values(), reading_of(system).dependent):
        return run(
            [_FrameChoice(system, generator, nonclassical, room())],
            _RealSolutions(generator, notes(model_of(system))),
            **options,
        )
    if generator is None:
        found = plain.exact_solutions(nonclassical=nonclassical, **options)
    else:
        found = plain.invariant_solutions(shown, **options)
    return Listing(found, "solution", [*found.remarks(), "Constants and functions of integration may be complex"])
