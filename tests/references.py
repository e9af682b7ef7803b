"""The reference problems in ``benchmarks``, and comparing spans of formulas without the package's own algebra."""

import random
import tomllib
from pathlib import Path

import pytest
from sage.all import QQ, SR, ComplexField, Infinity, matrix

_FIELD = ComplexField(200)


def table(name, slow=()):
    problems = tomllib.loads((Path(__file__).parents[1] / "benchmarks" / f"{name}.toml").read_text())["problem"]
    marks = {key: [pytest.mark.slow] for key in slow}
    return [pytest.param(problem, id=problem["id"], marks=marks.get(problem["id"], [])) for problem in problems]


def dimension(value):
    return Infinity if value == "infinite" else value


def numerical_rank(rows):
    """Return the dimension of the span over the constants of tuples of formulas, from their values at some points."""
    rows = [[SR(entry) for entry in row] for row in rows]
    symbols = sorted({symbol for row in rows for entry in row for symbol in entry.variables()}, key=str)
    chance = random.Random(1)
    points = [{symbol: QQ(chance.randint(20, 99)) / 53 for symbol in symbols} for _ in range(len(rows) + 2)]
    values = matrix(_FIELD, [[_FIELD(entry.subs(point)) for point in points for entry in row] for row in rows])
    rank, rest = 0, values.rows()
    while rest:
        row = rest.pop()
        pivot = max(range(len(row)), key=lambda index: abs(row[index]))
        if abs(row[pivot]) > 1e-35:
            rank, rest = rank + 1, [other - other[pivot] / row[pivot] * row for other in rest]
    return rank


def assert_same_span(found, listed, constants=()):
    """The ``constants`` get fixed values, since they may occur in the weights."""
    values = {symbol: QQ(7 + 4 * index) / 5 for index, symbol in enumerate(constants)}
    found, listed = ([[SR(entry).subs(values) for entry in row] for row in rows] for rows in (found, listed))
    assert numerical_rank(found) == numerical_rank(found + listed) == len(found) == len(listed)
