"""Lie's determining equations, by pseudo-reduction of the prolonged field's action on the equations."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

from sage_symmetry.elimination.linear.completion import Derivatives, Equation, accumulate
from sage_symmetry.elimination.linear.forms import Form, FormAlgebra, form_of
from sage_symmetry.jets.coordinates import coordinate_rule
from sage_symmetry.jets.manifold import Sheet, is_derivative, sheets
from sage_symmetry.jets.model import Model, jet_name
from sage_symmetry.jets.problems.determining import Determining, LinearProblem, hidden_relation
from sage_symmetry.jets.prolongation import GeneralField, Orders, prolonged_field
from sage_symmetry.kernel.derivation import jet_variables
from sage_symmetry.kernel.division import quotient
from sage_symmetry.kernel.polynomials import Monomial, Poly, factors, size, slots
from sage_symmetry.kernel.rational import Rational, common_denominator
from sage_symmetry.kernel.separation import are_independent, degeneracies
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.kernel.zero_test import decide_zero
from sage_symmetry.runtime.limits import checkpoint

# Below this size, splitting a condition in stages costs more than it saves.
_FEW_TERMS = 80

# The terms beside one monomial in the derivatives: a derivative of a coefficient, the other factors, and a number.
_Row = list[tuple[int, Monomial, Any]]


@dataclass
class PointSymmetries(LinearProblem):
    """
    The fields on the space of the variables that preserve a system. Its ``pieces`` are found if they are not given.

    ``names`` are those of the coefficients in the determining equations.
    """

    model: Model
    pieces: list[Sheet] | None = None
    names: Sequence[str] | None = None

    @property
    def components(self) -> tuple[str, ...]:
        return self.model.basis_order

    @property
    def arguments(self) -> tuple[str, ...]:
        return self.model.variables

    def _sheets(self) -> list[Sheet]:
        if self.pieces is None:
            self.pieces = sheets(self.model)
        return self.pieces

    def for_model(self, model: Model) -> PointSymmetries:
        return PointSymmetries(model, names=self.names or self.model.coefficient_names())

    def determining(self, classifying: bool = False) -> Determining:
        return determining_equations(self.model, self._sheets(), self.names, classifying, simplified=not classifying)

    def holds(self, space: Space, answers: Sequence[Mapping[str, Rational]]) -> bool:
        return leaves_invariant(self._sheets(), space, *answers)

    def residuals(self, determining: Determining, algebra: FormAlgebra, family: Mapping[str, Form]) -> list[Form]:
        # An unknown that was never replaced keeps its name, and stands for itself.
        compose = algebra.composer({name: family[variable] for variable, name in determining.names.items()})
        return [compose(form_of(determining.table, equation)) for equation in determining.equations]


def determining_equations(
    model: Model,
    pieces: Sequence[Sheet] | None = None,
    names: Sequence[str] | None = None,
    classifying: bool = False,
    simplified: bool = False,
) -> Determining:
    """
    Return the determining equations.

    When ``classifying``, a derivative inside an arbitrary function stays a variable, since a special function
    could cancel its powers. If ``simplified``, the derivatives that vanish for all parameters are left out of
    later equations, which gives an equivalent system that is far smaller.
    """
    named = dict(zip(model.variables, names or model.coefficient_names()))
    kept = _inside_arbitrary_functions(model) if classifying else {}
    space = Space((*model.variables, *kept.values()))
    # Ranking the coefficients of the dependent variables highest leaves the free data where textbooks have them.
    unknowns = [named[variable] for variable in (*model.dependent, *model.independent)]
    table = Derivatives(space.variables[::-1], dict.fromkeys(unknowns, model.variables))
    rows = _Rows(space, table, named, simplified)
    divisors: dict[Poly, None] = {}
    for piece in sheets(model) if pieces is None else pieces:
        sheet = piece.copy()
        field = GeneralField(sheet.space, model.independent, model.dependent)
        move = Substitution(sheet.space, space, rule=coordinate_rule(sheet.space, space))
        doubts = list(sheet.divisors)
        for p in sheet.equations:
            action = field.action(p, rows.zeros)
            doubts += rows.split(field, move, dict(zip(action, sheet.reduce_point_action(list(action.values())))), kept)
        divisors.update({factor: None for p in doubts for factor, _ in factors(move.of_poly(p).num)})
    if not are_independent(space, space.functions, range(len(model.variables))):
        raise hidden_relation()
    plain = (0,) * len(table.variables)
    components = {variable: {(name, plain): space.number(1)} for variable, name in named.items()}
    return Determining(space, table, components, rows.equations(), list(divisors))


def _inside_arbitrary_functions(model: Model) -> dict[int, str]:
    space = model.space
    inside = {slot for atom in space.atoms if atom.kind == Kind.ARBITRARY for slot in atom.support}
    return {
        slot: jet_name(space.atoms[slot].name, jet_variables(space, slot))
        for slot in sorted(inside)
        if is_derivative(space, slot)
    }


def _signature(equation: Equation) -> Any:
    if len(equation) == 1 and next(iter(equation.values())).is_constant():
        return next(iter(equation))
    scale = ~equation[max(equation)].lc()
    return frozenset((key, p * scale) for key, p in equation.items())


class _Rows:
    """Collects the coefficients of independent functions of the derivatives, as equations."""

    def __init__(self, space: Space, table: Derivatives, names: Mapping[str, str], simplified: bool) -> None:
        self.space = space
        self.table = table
        self.simplified = simplified
        # For each variable, the derivatives of its coefficient that are known to vanish.
        self.zeros: dict[str, list[Orders]] = {name: [] for name in names}
        self._keys = {variable: table.key(name) for variable, name in names.items()}
        self._variables = {table.number(key): variable for variable, key in self._keys.items()}
        self._steps = dict(zip(table.variables, table.steps))
        self._found: list[Equation] = []
        self._leaders: dict[str, list[int]] = {name: [] for name in names}

    def equations(self) -> list[Equation]:
        lift = self.space.lift
        found = [{key: lift(p) for key, p in equation.items()} for equation in self._found]
        return found if self.simplified else list({_signature(equation): equation for equation in found}.values())

    def split(
        self, field: GeneralField, move: Substitution, action: dict[str, Poly], kept: Collection[int]
    ) -> list[Poly]:
        """Add the equations of one invariance condition, and return what had to be nonzero to split it."""
        space = field.space
        coordinates = {slot for slot in range(len(space.atoms)) if is_derivative(space, slot) and slot not in kept}
        chosen = {slot for slot, atom in enumerate(space.atoms) if not atom.support.isdisjoint(coordinates)}
        has_functions = any(space.atoms[slot].kind == Kind.FUNCTION for slot in chosen)
        # The highest derivatives give one-term equations, and these wipe out most of the other terms.
        stages = sorted(coordinates, key=lambda slot: (sum(space.atoms[slot].orders), slot))
        while self.simplified and not has_functions and stages and sum(map(size, action.values())) > _FEW_TERMS:
            jet = space.poly(stages.pop())
            part = {name: q for name, p in action.items() if (q := quotient(space.lift(p), jet))}
            known = {name: len(self.zeros[name]) for name in action}
            self._add(move, self._by_monomial(field, part, chosen))
            for name, p in action.items():
                rest = p - part[name] * jet if name in part else p
                action[name] = field.without(rest, self.zeros[name][known[name] :])
        rows = self._by_monomial(field, action, chosen)
        if has_functions and not are_independent(space, {slot for row in rows for slot, _ in row}, coordinates):
            raise hidden_relation()
        self._add(move, rows)
        return degeneracies(space, sorted(rows), coordinates) if has_functions else []

    def _by_monomial(self, field: GeneralField, action: Mapping[str, Poly], chosen: set[int]) -> dict[Monomial, _Row]:
        steps = {slot: self._steps[name] for name, slot in field.symbols.items()}
        rows: dict[Monomial, _Row] = {}
        for name, p in action.items():
            for exponents, value in p.dict().items():
                key, monomial, rest = self._keys[name], [], []
                for pair in exponents.sparse_iter():
                    if pair[0] in chosen:
                        monomial.append(pair)
                    elif pair[0] in steps:
                        key += steps[pair[0]] * pair[1]
                    else:
                        rest.append(pair)
                rows.setdefault(tuple(monomial), []).append((key, tuple(rest), value))
            checkpoint()
        return rows

    def _add(self, move: Substitution, rows: Mapping[Monomial, _Row]) -> None:
        if not rows:
            return
        one = self.space.number(1)
        rests = dict.fromkeys(rest for row in rows.values() for _, rest, _ in row)
        images = [prod((move.of_slot(slot) ** power for slot, power in rest), start=one) for rest in rests]
        numerators = dict(zip(rests, map(self.space.lift, common_denominator(images)[0])))
        # Short rows and low derivatives first: their vanishing covers the most.
        for row in sorted(rows.values(), key=lambda row: (len(row), row[0][0])) if self.simplified else rows.values():
            checkpoint()
            equation: Equation = {}
            for key, rest, value in row:
                if not self._vanishes(key):
                    accumulate(equation, key, numerators[rest] * value)
            if self.simplified and len(equation) == 1:
                ((key, p),) = equation.items()
                if all(self.space.atoms[slot].kind == Kind.VARIABLE for slot in slots(p)):
                    equation = {key: one.num}
                    self._note_zero(key)
            if equation:
                self._found.append(equation)

    def _note_zero(self, key: int) -> None:
        variable = self._variables[self.table.number(key)]
        self._leaders[variable].append(key)
        self.zeros[variable].append(self.table.orders(key)[::-1])

    def _vanishes(self, key: int) -> bool:
        table = self.table
        return bool(table.divisors(key, self._leaders[self._variables[table.number(key)]]))


def leaves_invariant(pieces: Sequence[Sheet], source: Space, *fields: Mapping[str, Rational]) -> bool:
    """Decide Lie's criterion for fields whose coefficients live in a space where ``u`` is a variable."""
    for piece in pieces:
        sheet = piece.copy()
        move = Substitution(source, sheet.space)
        for coefficients in fields:
            field = prolonged_field(sheet.space, {name: move(value) for name, value in coefficients.items()})
            for p in sheet.equations:
                action = field.of_poly(p).num
                if action and not decide_zero(sheet.space, sheet.reduce_point_action([action])[0]):
                    return False
    return True
