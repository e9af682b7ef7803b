"""Writing a system in the coordinates of a chart, and splitting off the variables that must drop out."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from sage_symmetry.errors import InputError, UnsupportedError
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.chain_rule import ChainRule
from sage_symmetry.jets.model import Model
from sage_symmetry.kernel.derivation import differentiate
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.linear_algebra import null_space
from sage_symmetry.kernel.polynomials import Monomial, Poly, content, factors, size, slots, split
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.kernel.separation import are_independent, depends_on_parameters, varying_slots
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.kernel.substitution import Substitution
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.symmetry.reduction.coordinates import Chart


@dataclass(frozen=True)
class Reduced:
    """
    Equations in the new variables whose solutions solve the old system, if nothing in ``assumed`` vanishes.

    ``obstruction`` is a consequence without unknowns: then there are no solutions. ``nonzero`` are inequations.
    """

    equations: tuple[Tree, ...]
    nonzero: tuple[Tree, ...]
    assumed: tuple[Tree, ...]
    obstruction: Tree | None = None


class _Change:
    """Carries the old jets into the new coordinates. With a ``slope``, the parameter is a function of the variable."""

    def __init__(self, model: Model, chart: Chart, slope: Tree | None) -> None:
        variables = tuple(chart.similarity)
        self.along = chart.along
        self.space = space = Space((*variables, *chart.along), dict.fromkeys(chart.unknowns, variables))
        self.old = {name: evaluate(space, tree) for name, tree in chart.old.items()}
        self.slope = None if slope is None else evaluate(space, slope)
        chain = ChainRule(model, space, self.old, self._gradient)
        self.volume, self.move = chain.volume, Substitution(model.space, space, rule=chain.image)

    def _gradient(self, value: Rational) -> list[Rational]:
        parts = [differentiate(self.space, value, [x]) for x in self.space.variables]
        return parts if self.slope is None else [self.space.normal(parts[0] + self.slope * parts[1])]

    def rows(self, p: Poly) -> list[Poly]:
        """Return the coefficients of the functions of the parameters: where all vanish, ``p`` does."""
        (p,) = self.space.reduce_jointly([p])
        found = split(p, varying_slots(self.space, [p], self.along)).values() if p else []
        return sorted(found, key=lambda row: (size(row), row.degree(), str(row)))


def _unknown_slots(space: Space, p: Poly) -> set[int]:
    return {slot for slot in slots(p) if any(space.atoms[s].kind == Kind.JET for s in space.atoms[slot].support)}


def _order(space: Space, p: Poly) -> int:
    atoms = (space.atoms[slot] for slot in space.closure(slots(p)))
    return max((sum(atom.orders) for atom in atoms if atom.kind == Kind.JET), default=-1)


def _is_unit(space: Space, p: Poly) -> bool:
    atom = space.atoms[slots(p)[0]]
    return size(p) == 1 and atom.kind == Kind.FUNCTION and atom.name in ("exp", "root")


def _independent_rows(space: Space, rows: Iterable[Poly]) -> list[Poly]:
    """Drop multiples of earlier rows, and their combinations with functions of the new variables."""
    kept: list[Poly] = []
    columns: list[dict[Monomial, Rational]] = []
    for row in rows:
        checkpoint()
        if any(_order(space, other) >= 0 and not space.lift(row) % space.lift(other) for other in kept):
            continue
        column = {key: Rational(part) for key, part in split(row, _unknown_slots(space, row)).items()}
        if not columns or not null_space(space, [*columns, column]):
            kept.append(row)
            columns.append(column)
    return kept


def _common_factor(space: Space, rows: list[Poly]) -> list[Poly]:
    """A change of variables multiplies an equation by something in the unknown and its first derivatives."""
    if not rows:
        return rows
    common = content(rows)
    return [common] if _order(space, common) == max(_order(space, row) for row in rows) >= 0 else rows


def _has_angle(space: Space, p: Poly) -> bool:
    """The kernel takes ``sin(x + c)`` apart, and so divides by ``cos(c)`` where no formula does."""
    return any(
        space.atoms[slot].kind == Kind.FUNCTION and space.atoms[slot].name in ("sin", "cos") for slot in slots(p)
    )


def doubtful(space: Space, polys: Iterable[Poly]) -> list[Tree]:
    """Return the factors that vanish identically for special values of the parameters."""
    exporter, found = Exporter(space), []
    queue = [p for p in polys if not p.is_constant()]
    for p in queue:
        for factor, _ in factors(p):
            if _is_unit(space, factor):
                atom = space.atoms[slots(factor)[0]]
                queue += [atom.arguments[0].num] if atom.name == "root" else []
                continue
            varying = {slot for slot in slots(factor) if space.atoms[slot].variables}
            if _has_angle(space, factor) or any(space.atoms[slot].kind == Kind.FUNCTION for slot in varying):
                continue
            if all(depends_on_parameters(space, part) for part in split(factor, varying).values()):
                found.append(exporter.tree(Rational(exporter.tidy(factor))))
    return sorted(set(found), key=lambda tree: (len(to_text(tree)), to_text(tree)))


def singular_parts(space: Space, values: Iterable[Rational]) -> list[Poly]:
    """Return the denominators in the values, at any depth, and what their logarithms are taken of."""
    values = list(values)
    found = [value.den for value in values]
    for slot in space.closure(slot for value in values for slot in value.slots()):
        atom = space.atoms[slot]
        found += [argument.den for argument in atom.arguments]
        found += [atom.arguments[0].num] if atom.kind == Kind.FUNCTION and atom.name == "log" else []
    return found


def assumed_in(trees: Iterable[Tree], variables: Sequence[str], hidden: Collection[str] = ()) -> list[Tree]:
    """Return what must not vanish identically for the formulas to be defined. ``hidden`` names are unknowns."""
    space = Space(variables, dict.fromkeys(hidden, tuple(variables)))
    parts = singular_parts(space, [evaluate(space, tree) for tree in trees])
    return doubtful(space, (factor for p in parts for factor, _ in factors(p) if _order(space, factor) < 0))


def _splits_faithfully(space: Space, values: list[Rational], along: Sequence[str]) -> bool:
    """Whether surplus equations are real, and do not come from a relation between functions that the kernel missed."""
    varying = varying_slots(space, [value.num for value in values], along)
    plain = all(space.atoms[s].kind != Kind.FUNCTION or space.atoms[s].name in ("exp", "log") for s in varying)
    return len(values) > 1 and plain and are_independent(space, varying, [space.variable(x) for x in along])


def reduce_equations(model: Model, chart: Chart, slope: Tree | None = None) -> Reduced:
    """Substitute the chart. The result is a proof: each old equation is a combination of the new ones."""
    change = _Change(model, chart, slope)
    space = change.space
    try:
        values = [change.move(value) for value in model.equations]
        inequations = [change.rows(change.move.of_poly(p).num) for p in model.nonzero]
    except ZeroDivisionError:
        raise InputError("the equations are undefined on the functions of this form") from None
    groups = [change.rows(value.num) for value in values]
    rows = _independent_rows(space, (row for group in groups for row in group))
    if len(rows) > len(groups):
        rows = _independent_rows(space, (row for group in groups for row in _common_factor(space, group)))
    if len(rows) > len(groups) and chart.invariants and not _splits_faithfully(space, values, chart.along):
        raise UnsupportedError(f"{', '.join(chart.along)} could not be made to drop out of the reduced equations")
    exporter = Exporter(space)
    divided = [change.volume.num, *singular_parts(space, [change.volume, *change.old.values()])]
    divided = [content(change.rows(p)) for p in divided if p]
    equations, obstruction = [], None
    for row in rows:
        product = space.ring.one()
        for factor, _ in factors(row):
            if _order(space, factor) < 0:
                divided.append(factor)
            elif not _is_unit(space, factor):
                product *= factor
        if product.is_one():
            obstruction = exporter.equation(row)
        else:
            equations.append(exporter.equation(product))
    if any(not group for group in inequations):
        raise InputError("the functions of this form break an inequation of the system")
    nonzero = [group[0] for group in inequations if len(group) == 1 and _order(space, group[0]) >= 0]
    # Only conditions on constants mean the same in the old variables and in the new.
    free = [f for p in divided if not p.is_constant() for f, _ in factors(p) if _order(space, f) < 0]
    constant = [min(split(f, varying_slots(space, [f], space.variables)).values(), key=_plainness) for f in free]
    assumed = doubtful(space, constant) + assumed_in(
        [*chart.similarity.values(), *chart.invariants.values()], model.independent, model.dependent
    )
    written = tuple(exporter.tree(Rational(exporter.tidy(p))) for p in nonzero)
    return Reduced(tuple(equations), written, tuple(dict.fromkeys(assumed)), obstruction)


def _plainness(p: Poly) -> tuple[int, int, str]:
    return p.degree(), size(p), str(p)
