"""
Group classification, as a table.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: for case in DifferentialSystem("u_t + u^n*u_x + u_xxx = 0").classify():
    ....:     print(case.conditions(), case.dimension())
    () 3
    (n - 1,) 4
    (n,) +Infinity
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.jets.assumptions import notes, parts_note
from sage_symmetry.runtime.driver import Goal, run
from sage_symmetry.symmetry.classification.case import ClassificationCase, Question, condition_text
from sage_symmetry.symmetry.classification.layout import ClassificationTable
from sage_symmetry.symmetry.classification.partition import DEGENERATE, UNDEFINED, Region, root_conditions
from sage_symmetry.symmetry.classification.rows import Partition, TableRow
from sage_symmetry.symmetry.classification.sign_cases import Bound, Side, sides

# A row, with the signs that it must state.
_Entry = tuple[TableRow, list[Bound]]


def _in_order(rows: list[_Entry]) -> list[_Entry]:
    """Return the general row of each side first, and the others by growing algebra."""
    general = {row.head.part: (row, bounds) for row, bounds in reversed(rows)}
    first = [general[part] for part in sorted(general)]
    rest = [entry for entry in rows if entry[0] is not general[entry[0].head.part][0]]
    return first + sorted(rest, key=lambda entry: (bool(entry[0].head.failure), entry[0].head.growth))


@dataclass
class Classifying(Goal):
    question: Question
    sides: list[Side]
    roots: list[Branch]

    def _case(
        self, row: TableRow, bounds: Sequence[Bound], later: Mapping[Region, int], place: tuple[int, int] | None = None
    ) -> ClassificationCase:
        return ClassificationCase(self.question, self.sides[row.head.part], row, bounds, later, place)

    def present(self, value: Region) -> ClassificationCase:
        row = Partition(self.roots[value.part], [value]).alone(value)
        return self._case(row, self.sides[value.part].bounds, {})

    def _rows(self, part: int, values: list[Region]) -> list[_Entry]:
        side, regions = self.sides[part], [region for region in values if region.part == part]
        if side.bounds or self.question.problem.model.translation.is_complex:
            regions = [region for region in regions if not side.is_empty_on(region.leaf)]
        partition = Partition(self.roots[part], regions)
        return [(row, side.needed_bounds(partition.solutions(row)) if side.bounds else []) for row in partition.rows()]

    def conclude(self, values: list[Region]) -> ClassificationTable:
        rows = [entry for part in range(len(self.sides)) for entry in self._rows(part, values)]
        listed = _in_order([entry for entry in rows if entry[0].head.failure not in (DEGENERATE, UNDEFINED)])
        numbers = {region: number for number, (row, _) in enumerate(listed, 1) for region in row.regions}
        cases = [
            self._case(
                row,
                bounds,
                {region: other for region, other in numbers.items() if other > number},
                (number, len(listed)),
            )
            for number, (row, bounds) in enumerate(listed, 1)
        ]
        degenerate = [self._case(row, bounds, {}) for row, bounds in rows if row.head.failure == DEGENERATE]
        remarks = [f"The system degenerates for {condition_text(case)}" for case in degenerate]
        if self.question.problem.model.arbitrary_functions() and any(case.is_open() for case in cases):
            remarks.append("A higher effort= may decide the open cases")
        if len(self.sides) > 1 or self.question.problem.model.translation.is_complex:
            remarks.append("Parameters and arbitrary functions are real")
        if self.question.problem.model.arbitrary_functions():
            remarks += [f"Here {text}" for text in parts_note(self.question.problem.model)]
        return ClassificationTable(cases, remarks=[*remarks, *self._notes()])

    def _notes(self) -> list[str]:
        """Return what the whole table rests on, apart from the bounds that its rows state."""
        found = []
        for side in self.sides:
            space, stated = side.model.space.copy(), bool(side.bounds)
            space.taken_positive[:] = [v for v in space.taken_positive if not (stated and space.is_constant(v))]
            found += notes(replace(side.model, space=space))
        return [note[0].upper() + note[1:] for note in dict.fromkeys(found)]


def classify(question: Question, options: Mapping[str, Any]) -> ClassificationTable:
    problem, _, effort = question
    parts = sides(problem.model)
    roots = [root_conditions(problem.for_model(side.model), part, effort) for part, side in enumerate(parts)]
    return run(roots, Classifying(question, parts, [root.branch for root in roots]), **options)
