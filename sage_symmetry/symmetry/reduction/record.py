"""A reduction as plain trees, which is what the algorithms pass around."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from sage_symmetry.formulas.operations import MINUS_ONE, all_names, rewritten, walk, with_values
from sage_symmetry.formulas.tree import Diff, Integral, Jet, Name, Power, Product, Tree
from sage_symmetry.jets.model import Model, jet_space
from sage_symmetry.kernel.evaluation import evaluate
from sage_symmetry.kernel.export import Exporter
from sage_symmetry.kernel.rational import Rational
from sage_symmetry.solutions.record import SolutionRecord
from sage_symmetry.symmetry.reduction import lifting
from sage_symmetry.symmetry.reduction.coordinates import (
    Chart,
)
from sage_symmetry.symmetry.reduction.reduced_equations import Reduced


class WrittenReduction(Protocol):
    """What is shown of a reduction, for real or for complex unknowns."""

    def ansatz(self) -> dict[str, Tree] | None: ...

    def similarity(self) -> dict[str, Tree]: ...

    def invariants(self) -> dict[str, Tree]: ...

    def equations(self) -> Sequence[Tree]: ...

    def nonzero(self) -> list[Tree]: ...


@dataclass(frozen=True, eq=False)
class ReductionRecord:
    """A system in a chart. For an ODE, ``slope`` is the derivative of the canonical parameter in the new unknown."""

    model: Model
    chart: Chart
    reduced: Reduced
    slope: Tree | None = None

    def ansatz(self) -> dict[str, Tree] | None:
        chart = self.chart
        if self.slope is None:
            trees = chart.branches[0] if chart.branches else None
        else:
            (z,), (time,), slope = chart.similarity, chart.along, self.slope
            value = Jet(slope.name) if isinstance(slope, Jet) and slope.variables else Integral(slope, z)
            source = chart.branches[0] if chart.branches else {x: chart.old[x] for x in self.model.variables}
            trees = {name: with_values(tree, {time: value}) for name, tree in source.items()}

        def rule(node: Tree) -> Tree:
            if isinstance(node, Name | Jet) and node.name in chart.unknowns:
                return lifting.applied(node.name, list(chart.similarity))
            return node

        return None if trees is None else {name: rewritten(tree, rule) for name, tree in trees.items()}

    def invariants(self) -> dict[str, Tree]:
        chart, slope = self.chart, self.slope
        found = chart.similarity | chart.invariants
        if slope is not None:
            clock = found.pop(chart.along[0])
            if isinstance(slope, Jet) and slope.variables:
                return found | {slope.name: clock}
            rates = [Diff(tree, self.model.independent) for tree in (clock, *chart.similarity.values())]
            above, below = rates if isinstance(slope, Jet) else reversed(rates)
            found[chart.unknowns[0]] = self._in_jets(Product((above, Power(below, MINUS_ONE))))
        return found

    def _in_jets(self, tree: Tree) -> Tree:
        space = jet_space(self.model.independent, self.model.dependent)
        return Exporter(space).tree(evaluate(space, tree))

    def nonzero(self) -> list[Tree]:
        found = list(self.reduced.assumed)
        if self.slope is not None:
            space = jet_space(self.model.independent, self.model.dependent)
            (variable,) = self.chart.similarity.values()
            speed = evaluate(space, Diff(variable, self.model.independent))
            tree = Exporter(space).tree(Rational(Exporter(space).tidy(speed.num)))
            found += [tree] if any(isinstance(node, Jet) for node in walk(tree)) else []
        return found

    def equations(self) -> Sequence[Tree]:
        return self.reduced.equations

    def similarity(self) -> dict[str, Tree]:
        return self.chart.similarity

    def reduced_model(self) -> Model:
        reduced = self.reduced
        return Model.from_trees(list(self.chart.similarity), self.chart.unknowns, reduced.equations, reduced.nonzero)

    def names(self) -> set[str]:
        chart = self.chart
        return {*self.model.names(), *chart.unknowns, *chart.along, *all_names(chart.old.values())}

    def lifted(self, solution: SolutionRecord) -> list[SolutionRecord]:
        """Return the unchecked solutions of the old system, of which there are none at a pole of the chart."""
        try:
            if self.slope is not None:
                solution = lifting.integrated(solution, self.chart, self.slope, self.names())
            found = lifting.lift(self.model, self.chart, solution, self.names())
        except ZeroDivisionError:
            return []
        return [s.replace(nonzero=dict.fromkeys([*self.reduced.assumed, *s.nonzero])) for s in found]
