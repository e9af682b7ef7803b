"""Solving a reduced system by whichever method suits it, giving up on attempts that take too much work."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, TypeVar

from sage.functions.log import exp
from sage.functions.trig import arctan
from sage.symbolic.expression import Expression
from sage.symbolic.ring import SR

from sage_symmetry.closed_forms.algebraic import algebraic_roots
from sage_symmetry.closed_forms.expressions import (
    HALF,
    ZERO,
    as_integer,
    as_power,
    head,
    linear_slope,
    parts,
    same,
    substitute,
)
from sage_symmetry.closed_forms.simplify import fraction, irreducible_factors, tidy
from sage_symmetry.errors import SymmetryError
from sage_symmetry.formulas.operations import all_names, names_in, rewritten, with_values
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic, symbol, to_symbolic
from sage_symmetry.formulas.tree import Arbitrary, Diff, Jet, Name, Tree
from sage_symmetry.jets.model import Model, jet_space
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.polynomials import slots
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.space import Kind
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.rings.element import element_of
from sage_symmetry.rings.ring import ring_of
from sage_symmetry.runtime.cpu_limit import CutShort, GaveUp
from sage_symmetry.runtime.limits import isolated
from sage_symmetry.runtime.work import limited, uncounted
from sage_symmetry.solutions.check import Verdict
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.solutions.solution import record_of
from sage_symmetry.solutions.solving import solve_ideal
from sage_symmetry.solvers.bridge import OdeFamily, ode_families
from sage_symmetry.symmetry.reduction.coordinates import numbered
from sage_symmetry.symmetry.reduction.lifting import as_jets, unsolved, verdict
from sage_symmetry.symmetry.solutions.lists import with_fresh_names

T = TypeVar("T")


@dataclass(frozen=True)
class Effort:
    """
    ``work`` is the allowance of one attempt. Only if ``thorough`` is Maxima asked.

    ``is_exhaustive`` says that all solutions are wanted, so that a remark says where that is not proven.
    Unless ``is_deep``, a reduced PDE is reduced again only by translations.
    """

    work: int
    thorough: bool
    is_exhaustive: bool
    is_deep: bool = True


def equation_trees(model: Model) -> list[Tree]:
    exporter = Exporter(model.space)
    return [exporter.equation(value.num) for value in model.equations]


def shown(model: Model) -> str:
    text = ", ".join(f"{to_text(tree)} = 0" for tree in equation_trees(model))
    return text if len(text) <= 100 else text[:97] + "..."


def outline(solution: SolutionRecord) -> str:
    """Return the beginning of a solution, for a remark."""
    formulas = [f"{name} = {to_text(tree)}" for name, tree in solution.shown().items()]
    text = ", ".join([*formulas, *(f"{to_text(tree)} = 0" for tree in solution.remaining)])
    return text if len(text) <= 200 else text[:197] + "..."


def whole(model: Model) -> SolutionRecord:
    return unsolved(model.independent, model.dependent, equation_trees(model))


def is_polynomial(model: Model) -> bool:
    atoms = model.space.atoms
    inside = (s for slot in model.slots() if atoms[slot].kind > Kind.JET for s in atoms[slot].support)
    return not any(atoms[slot].kind == Kind.JET for slot in inside)


def _as_ideal(model: Model) -> tuple[Any, list[Any]]:
    ring = ring_of(model.space)
    ideal = ring.ideal([element_of(ring, model.space, Rational(value.num)) for value in model.equations])
    divisors = [*model.nonzero, *(value.den for value in model.equations if not value.den.is_one())]
    return ideal, [element_of(ring, model.space, Rational(p)) for p in divisors]


def _by_elimination(model: Model, thorough: bool) -> list[SolutionRecord]:
    # Rings are shared, so the work in one depends on what it has seen.
    ideal, nonzero = uncounted(_as_ideal, model)
    return [*map(record_of, solve_ideal(ideal, nonzero, generic=True, thorough=thorough))]


class SolutionSearch:
    """The state of the work on one generator: the names in use, and what must be said about the result."""

    def __init__(
        self,
        effort: Effort,
        taken: Collection[str],
        reduce_again: Callable[[SolutionSearch, Model], list[SolutionRecord]],
    ) -> None:
        self.effort, self.taken, self.reduce_again = effort, set(taken), reduce_again
        self.remarks: list[str] = []

    def attempt(self, what: str, function: Callable[..., T], *arguments: Any, apart: bool = False) -> T | None:
        """Return the result, or ``None`` with a remark. Work that may hang in a library is done ``apart``."""
        try:
            if apart:
                return limited(self.effort.work, isolated, function, *arguments, is_attempt=True)
            return limited(self.effort.work, function, *arguments)
        except GaveUp as error:
            self.remarks.append(f"gave up on {what}" + (f", as {error}" if isinstance(error, CutShort) else ""))
        except (SymmetryError, ArithmeticError, RuntimeError) as error:
            # Sage's symbolic ring reports poles and missing derivatives as runtime errors.
            self.remarks.append(f"gave up on {what}" + (f": {error}" if str(error) else ""))
        return None

    def sentences(self) -> tuple[str, ...]:
        return tuple(remark[0].upper() + remark[1:] for remark in self.remarks)

    def passes(self, model: Model, solution: SolutionRecord) -> bool:
        """Check a solution in its final form. One that is neither confirmed nor undefined leaves a remark."""
        found = self.attempt(f"checking {outline(solution)}", verdict, model, solution)
        if found in (Verdict.REFUTED, Verdict.UNDECIDED):
            self.remarks.append(f"left out {outline(solution)}, which substitution did not confirm")
        return found is Verdict.HOLDS

    def solve(self, model: Model, adjustable: Sequence[str] = ()) -> list[SolutionRecord]:
        """Return families that make up the solutions for generic parameters, or that need values of ``adjustable``."""
        self.taken |= model.space.names()
        if not model.independent:
            return self._algebraic(model)
        if not model.equations:
            return [whole(model)]
        if any(not _unknowns_of(model, value) for value in model.equations):
            return []
        if (block := _closed_block(model)) is not None:
            return self._in_two_steps(model, block)
        if len(model.independent) == len(model.dependent) == len(model.equations) == 1:
            return self._ordinary(model, adjustable)
        found = self.eliminate(model)
        if found is not None and all(solution.is_explicit() for solution in found):
            return found
        return [*([whole(model)] if found is None else found), *self.reduce_again(self, model)]

    def eliminate(self, model: Model) -> list[SolutionRecord] | None:
        """Use the involutive solver, if the system is polynomial."""
        if not is_polynomial(model):
            return None
        found = self.attempt(f"solving {shown(model)}", _by_elimination, model, self.effort.thorough, apart=True)
        return None if found is None else [with_fresh_names(solution, self.taken) for solution in found]

    def _ordinary(self, model: Model, adjustable: Sequence[str]) -> list[SolutionRecord]:
        (x,), (y,), (equation,) = model.independent, model.dependent, equation_trees(model)
        derivatives = (Jet(y, (x,) * k) for k in range(model.order() + 1))
        jets: dict[str, Tree] = {str(to_symbolic(jet)): jet for jet in derivatives}
        problem, free = (equation, x, tuple(jets)), tuple(adjustable)
        found = self.attempt(f"solving {shown(model)}", ode_families, *problem, False, free)
        if found and self.effort.thorough and not (found.exhaustive or any(f.is_general for f in found.members)):
            better = self.attempt(f"asking Maxima about {shown(model)}", ode_families, *problem, True, free)
            found = better if better and better.members else found
        solutions = [_from_ode(family, x, y, jets, self.taken) for family in found.members] if found else []
        if found is None or not (found.exhaustive or any(_is_whole(family, jets) for family in found.members)):
            solutions.append(whole(model))
        elif not found.exhaustive and self.effort.is_exhaustive:
            self.remarks.append(f"it is not proven that {shown(model)} has no other solutions")
        return solutions

    def _in_two_steps(self, model: Model, block: tuple[str, ...]) -> list[SolutionRecord]:
        """Solve the equations in some of the unknowns, and put each solution into the others."""
        inner = [value for value in model.equations if _unknowns_of(model, value) <= set(block)]
        outer = [value for value in model.equations if value not in inner]
        rest = tuple(name for name in model.dependent if name not in block)
        found = []
        for first in self.solve(_moved(model, block, inner, {})):
            if any(name in first.functions for name in block):
                later = whole(replace(model, dependent=rest, equations=tuple(outer), given=()))
                found.append(_joined(model, first, later))
                continue
            try:
                second = _moved(model, rest, outer, first.formulas)
            except ZeroDivisionError:
                continue
            self.taken |= all_names(first.all_trees())
            if first.functions or any(not _unknowns_of(second, value) for value in second.equations):
                found.append(_joined(model, first, whole(second)))
            else:
                found += [_joined(model, first, later) for later in self.solve(second)]
        return found

    def _algebraic(self, model: Model) -> list[SolutionRecord]:
        """The unknowns are constants. Equations that cannot be solved become conditions on them."""
        names = dict(zip(model.dependent, numbered("C", self.taken)))
        constants = {symbol(old): symbol(new) for old, new in names.items()}
        equations = [substitute(to_symbolic(tree), constants) for tree in equation_trees(model)]
        found = self.attempt(
            f"solving {shown(model)}", lambda: list(algebraic_roots(equations, list(constants.values())))
        )
        return [
            SolutionRecord(
                {old: from_symbolic(values.get(symbol(new), symbol(new))) for old, new in names.items()},
                (),
                constants=[new for new in names.values() if symbol(new) not in values],
                conditions=[*map(from_symbolic, left)],
            )
            for values, left in ([({}, equations)] if found is None else found)
        ]


def _highest_jet(family: OdeFamily, jets: Collection[str]) -> tuple[int, str]:
    names = names_in([family.formula])
    return max((order, name) for order, name in enumerate(jets) if not order or name in names)


def _is_whole(family: OdeFamily, jets: Collection[str]) -> bool:
    """Whether the family is as wide as the general solution, even if it is only a first integral."""
    return not family.conditions and len(family.constants) + _highest_jet(family, jets)[0] >= len(jets) - 1


def _separants(family: OdeFamily, x: str, y: str, jets: Collection[str]) -> list[Tree]:
    """A first integral implies the equation only where it can be solved for its highest derivative."""
    order, top = _highest_jet(family, jets)
    if not order:
        return []
    slope = fraction(to_symbolic(family.formula).diff(symbol(top)))[0]
    singular = [base for base, _ in irreducible_factors(slope) if base.has(symbol(top))]
    functions: dict[str, Tree] = {name: Arbitrary(y, (Name(x),), (order,)) for order, name in enumerate(jets)}
    return [with_values(from_symbolic(base), functions) for base in singular]


def _as_kink(family: OdeFamily, x: Expression) -> Tree:
    """Write ``arccos(1 - 2*sech(k*x + C)^2)`` as ``4*arctan(exp(k*x + C))``, which is smooth at its centre."""
    value = to_symbolic(family.formula)
    waves = [
        base for base, power in map(as_power, parts(value)) if head(base) in ("sech", "sec") and as_integer(power) == 2
    ]
    if head(value) != "arccos" or len(waves) != 1:
        return family.formula
    (wave,), (angle,) = waves, waves[0].operands()
    rate = linear_slope(angle, x)
    if rate is not None and str(shift := substitute(angle, {x: ZERO})) in family.constants:
        kink = 4 * arctan(exp((rate if head(wave) == "sech" else tidy(-(rate**2)) ** HALF) * x + shift))
        for sign, offset in ((1, ZERO), (-1, SR.pi())):
            if same(value.operands()[0], sign * (1 - 2 * wave**2)):
                return from_symbolic(kink - offset)
    return family.formula


def _from_ode(family: OdeFamily, x: str, y: str, jets: dict[str, Tree], taken: Collection[str]) -> SolutionRecord:
    if family.is_explicit:
        solution = SolutionRecord({y: _as_kink(family, symbol(x))}, [x])
    else:
        solution = unsolved([x], [y], [with_values(family.formula, jets)])
    nonzero = dict.fromkeys([*family.nonzero, *_separants(family, x, y, jets)])
    solution = solution.replace(constants=family.constants, nonzero=nonzero, conditions=family.conditions)
    return solution.renamed(dict(zip(family.constants, numbered("C", taken))))


def _unknowns_of(model: Model, value: Rational) -> set[str]:
    atoms = (model.space.atoms[slot] for slot in model.space.closure(slots(value.num)))
    return {atom.name for atom in atoms if atom.kind == Kind.JET}


def _closed_block(model: Model) -> tuple[str, ...] | None:
    """Return a few unknowns with equations of their own, such that the other equations do not constrain them."""
    present = [_unknowns_of(model, value) for value in model.equations]
    for width in range(1, min(len(model.dependent), 5)):
        for block in combinations(model.dependent, width):
            outer = [names for names in present if not names <= set(block)]
            rest = set().union(*outer) - set(block)
            if len(present) - len(outer) >= width and len(outer) <= len(rest):
                return block
    return None


def _moved(model: Model, unknowns: tuple[str, ...], equations: list[Rational], known: dict[str, Tree]) -> Model:
    space = jet_space(model.independent, unknowns)
    move = Substitution(model.space, space, {name: evaluate(space, tree) for name, tree in known.items()})
    values = (move(value) for value in equations)
    return Model(model.independent, unknowns, space, tuple(v for v in values if not space.vanishes(v.num)))


def _joined(model: Model, first: SolutionRecord, second: SolutionRecord) -> SolutionRecord:
    formulas, functions = first.formulas | second.formulas, first.functions | second.functions
    solved = {name: tree for name, tree in first.formulas.items() if name not in functions}
    remaining = [as_jets(_with_solved(tree, solved), functions) for tree in second.remaining]
    return SolutionRecord(
        {name: formulas[name] for name in model.dependent},
        model.independent,
        constants=(*first.constants, *second.constants),
        functions=functions,
        invariants=first.invariants | second.invariants,
        conditions=(*first.conditions, *second.conditions),
        nonzero=list(dict.fromkeys((*first.nonzero, *second.nonzero))),
        remaining=(*first.remaining, *remaining),
        is_residual=first.is_residual or second.is_residual,
    )


def _with_solved(tree: Tree, solved: dict[str, Tree]) -> Tree:
    def rule(node: Tree) -> Tree:
        if not isinstance(node, Jet) or node.name not in solved:
            return node
        return Diff(solved[node.name], node.variables) if node.variables else solved[node.name]

    return rewritten(tree, rule)
