"""
Other real coordinates for complex unknowns than their two parts: modulus and phase, or the parts of an amplitude.

A rotation of the phase is a translation in the former and disappears in the latter, so the algorithms for real
systems find short reductions there.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from sage_symmetry.formulas.functions import COMPLEX_PARTS
from sage_symmetry.formulas.operations import MINUS_ONE, ZERO, add, all_names, multiply, names_in, rewritten, walk
from sage_symmetry.formulas.tree import Call, Diff, Jet, Name, Power, Tree
from sage_symmetry.jets.complex.parts import IMAGINARY_UNIT, is_integer
from sage_symmetry.jets.complex.real_form import part_names
from sage_symmetry.jets.complex.translation import Translation
from sage_symmetry.jets.fields import PointField
from sage_symmetry.jets.model import Model, jet_space
from sage_symmetry.jets.system import SystemBase, avoiding, model_of
from sage_symmetry.kernel import elementary
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter, to_tree
from sage_symmetry.kernel.polynomials import size
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Space


def with_unknowns(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """Replace unknowns, and their derivatives by those of the values."""

    def rule(node: Tree) -> Tree:
        if not isinstance(node, Jet | Name) or node.name not in values:
            return node
        return (
            Diff(values[node.name], node.variables) if isinstance(node, Jet) and node.variables else values[node.name]
        )

    return rewritten(tree, rule)


def turned(modulus: Tree, phase: Tree) -> Tree:
    if ZERO in (modulus, phase):
        return modulus
    return multiply([modulus, Call("exp", (multiply([IMAGINARY_UNIT, phase]),))])


def is_holomorphic(trees: Iterable[Tree], unknowns: Collection[str]) -> bool:
    calls = (node for tree in trees for node in walk(tree) if isinstance(node, Call))
    return not any(
        call.name in (*COMPLEX_PARTS, "abs") and not all_names([call]).isdisjoint(unknowns) for call in calls
    )


@dataclass(frozen=True, eq=False)
class Frame:
    """
    The user's unknowns as ``formulas`` in other, real ``unknowns``. If known, ``inverse`` has those in the former.

    ``polar`` names the modulus and the phase of each unknown that is written with them.
    """

    door: Translation
    unknowns: tuple[str, ...]
    formulas: dict[str, Tree]
    inverse: dict[str, Tree]
    polar: tuple[tuple[str, str], ...] = ()

    @staticmethod
    def cartesian(door: Translation) -> Frame:
        formulas: dict[str, Tree] = {name: Jet(name) for name in door.unknowns}
        for name, (real, imaginary) in door.pairs.items():
            formulas[name] = add([Jet(real), multiply([IMAGINARY_UNIT, Jet(imaginary)])])
        return Frame(door, tuple(door.dependent), formulas, {part: door.join(Jet(part)) for part in door.dependent})

    @staticmethod
    def in_polar_form(door: Translation, taken: Collection[str]) -> Frame:
        used = {*taken, *door.independent, *door.dependent, *door.unknowns}
        formulas: dict[str, Tree] = {}
        inverse: dict[str, Tree] = {}
        polar = []
        for name in door.unknowns:
            if name not in door.pairs:
                formulas[name] = inverse[name] = Jet(name)
                continue
            modulus, phase = part_names(name, used, door.independent, ("abs", "arg"))
            used |= {modulus, phase}
            polar.append((modulus, phase))
            formulas[name] = multiply([Jet(modulus), Call("exp", (multiply([IMAGINARY_UNIT, Jet(phase)]),))])
            inverse[modulus] = Call("abs", (Jet(name),))
            inverse[phase] = Call("imag", (Call("log", (Jet(name),)),))
        return Frame(door, tuple(inverse), formulas, inverse, tuple(polar))

    def _real_values(self) -> tuple[dict[str, Tree], list[Tree]]:
        """Return the real dependent variables in the new unknowns, and the phase of each complex formula."""
        split = Translation(self.door.independent, self.unknowns).splitter(list(self.formulas.values()))
        values: dict[str, Tree] = {}
        phases = []
        for name, formula in self.formulas.items():
            values.update(zip(self.door.unknowns[name], split(formula)))
            exponents = dict.fromkeys(exponent for node in walk(formula) if (exponent := _exponent(node)) is not None)
            phases.append(add(split(exponent).imaginary for exponent in exponents))
        return values, [phase for phase in phases if phase != ZERO]

    def equations(self, model: Model) -> tuple[list[Tree], list[Tree]]:
        """Return the equations and inequations in the new unknowns, with common phase factors taken out."""
        values, phases = self._real_values()
        space = jet_space(self.door.independent, self.unknowns)

        def moved(value: Rational) -> Rational:
            return evaluate(space, with_unknowns(to_tree(model.space, value), values))

        turns = [elementary.cos_and_sin(space, evaluate(space, phase)) for phase in phases]
        equations = []
        for _, group in groupby(zip(model.origins, model.equations), key=lambda pair: pair[0][0]):
            equations += _unturned(space, [moved(value) for _, value in group], turns)
        exporter = Exporter(space)
        nonzero = [moved(Rational(p)).num for p in model.nonzero]
        nonzero += [moved(Rational(value.den)).num for value in model.equations if not value.den.is_constant()]
        written = [exporter.equation(value.num) for value in equations if value]
        return written, [exporter.equation(p) for p in dict.fromkeys(nonzero)]

    def coefficients(self, real: Mapping[str, Tree]) -> dict[str, Tree]:
        """Return a field in a polar or Cartesian frame, given its coefficients of the real variables."""
        if not self.polar:
            return dict(real)
        values, space = self._real_values()[0], jet_space(self.door.independent, self.unknowns)
        found = {name: evaluate(space, with_unknowns(tree, values)) for name, tree in real.items()}
        for (u, v), (modulus, phase) in zip(self.door.pairs.values(), self.polar):
            cosine, sine = elementary.cos_and_sin(space, evaluate(space, Jet(phase)))
            a, b = found.pop(u), found.pop(v)
            found[modulus] = space.normal(a * cosine + b * sine)
            found[phase] = space.normal((b * cosine - a * sine) / evaluate(space, Jet(modulus)))
        return {name: to_tree(space, value) for name, value in found.items()}

    def shown_coefficients(self, own: Mapping[str, Tree]) -> dict[str, Tree]:
        """Return the coefficients of the user's variables, given those in a polar or Cartesian frame."""
        if not self.polar:
            return self.door.join_values(own)
        found, space = dict(own), jet_space(self.door.independent, self.unknowns)
        for name, (modulus, phase) in zip(self.door.pairs, self.polar):
            growth = to_tree(space, evaluate(space, multiply([found.pop(modulus), Power(Jet(modulus), MINUS_ONE)])))
            found[name] = multiply([add([growth, multiply([IMAGINARY_UNIT, found.pop(phase)])]), Jet(name)])
        return {name: self.shown(tree) for name, tree in found.items()}

    def shown(self, tree: Tree) -> Tree:
        """Return a formula in the jets of the new unknowns as one in the user's."""
        if not self.polar:
            return self.door.join(tree)

        def rule(node: Tree) -> Tree:
            if not isinstance(node, Jet | Name) or node.name not in self.inverse:
                return node
            value = self.inverse[node.name]
            if isinstance(node, Name) or not node.variables:
                return value
            if not isinstance(value, Call):
                return node
            (unknown,) = all_names([value])
            rate = multiply([Jet(unknown, node.variables[:1]), Power(Jet(unknown), MINUS_ONE)])
            slope = Call("imag", (rate,)) if value.name == "imag" else multiply([value, Call("real", (rate,))])
            return Diff(slope, node.variables[1:]) if node.variables[1:] else slope

        return rewritten(tree, rule)

    def holds_phase(self, trees: Iterable[Tree]) -> bool:
        """Whether a phase occurs other than through its derivatives."""
        phases = {phase for _, phase in self.polar}
        return any(node in (Jet(phase), Name(phase)) for tree in trees for node in walk(tree) for phase in phases)

    def solution(self, values: Mapping[str, Tree]) -> dict[str, Tree]:
        """Return the user's unknowns for formulas of the new ones."""
        if not self.polar:
            return {name: self.door.join(with_unknowns(tree, values)) for name, tree in self.formulas.items()}
        found = {name: values.get(name, ZERO) for name in self.formulas}
        for name, (modulus, phase) in zip(self.door.pairs, self.polar):
            found[name] = turned(values[modulus], values[phase])
        return found


def _exponent(node: Tree) -> Tree | None:
    if isinstance(node, Call) and node.name == "exp":
        return node.arguments[0]
    if isinstance(node, Power) and not is_integer(node.exponent) and IMAGINARY_UNIT in walk(node):
        return multiply([node.exponent, Call("log", (node.base,))])
    return None


def _unturned(space: Space, parts: list[Rational], turns: list[tuple[Rational, Rational]]) -> list[Rational]:
    """Multiply both parts of a complex equation by that phase factor which makes them shortest."""
    if len(parts) != 2:
        return parts
    real, imaginary = parts
    options = [parts]
    for cosine, sine in turns:
        for signed in (sine, -sine):
            product = (real * cosine + imaginary * signed, imaginary * cosine - real * signed)
            options.append([space.normal(value) for value in product])
    return min(options, key=lambda option: sum(size(value.num) for value in option))


def polar_field(door: Translation, real: Mapping[str, Tree]) -> tuple[Frame, dict[str, Tree]] | None:
    """Return the polar frame and the field in it, if the field turns a phase at a rate that depends on none."""
    frame = Frame.in_polar_form(door, all_names(real.values()))
    coefficients = frame.coefficients(real)
    turns = any(coefficients[phase] != ZERO for _, phase in frame.polar)
    return (frame, coefficients) if turns and not frame.holds_phase(coefficients.values()) else None


def in_frame(field: PointField) -> tuple[Frame, PointField]:
    """Return a field with complex unknowns as a real one, in polar form if that suits it."""
    door = field.translation
    frame, trees = polar_field(door, field.trees) or (Frame.cartesian(door), field.trees)
    return frame, PointField(door.independent, frame.unknowns, trees)


def system_in(frame: Frame, system: SystemBase) -> Any:
    """Return a system with complex unknowns as a real one in the unknowns of the frame."""
    model = model_of(system)
    equations, nonzero = frame.equations(model)
    parameters = sorted(
        names_in([*equations, *nonzero]) - {*model.independent, *frame.unknowns} | {*model.parameters()}
    )
    return avoiding(type(system)(equations, model.independent, frame.unknowns, nonzero, parameters), model.names())
