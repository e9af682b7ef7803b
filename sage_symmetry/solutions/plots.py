"""Pictures of solutions. Formulas are sampled here, so that poles and complex values leave gaps instead of errors."""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.input.reading import read_formula
from sage_symmetry.formulas.names import is_collection, variable_name
from sage_symmetry.formulas.operations import names_in, walk, with_values
from sage_symmetry.formulas.printing import name_to_latex, to_text
from sage_symmetry.formulas.tree import (
    Arbitrary,
    Integral,
    Scope,
    Tree,
)
from sage_symmetry.solutions.record import SolutionRecord

Range = tuple[float, float]

_DEFAULT_RANGE = (-5.0, 5.0)
_POINTS = {"curve": 400, "surface": 50, "density": 100, "contour": 100}
_OPTIONS = ("unknown", "kind", "part", "clip", "plot_points")
_PARTS: dict[str | None, Callable[[complex], float]] = {
    None: lambda z: z.real if abs(z.imag) <= 1e-8 * (1 + abs(z.real)) else math.nan,
    "real": lambda z: z.real,
    "imag": lambda z: z.imag,
    "abs": abs,
}


def _heights(tree: Tree, part: str | None, grid: Mapping[str, list[float]]) -> list[float]:
    """Return the height at each point, whose coordinates are listed by variable."""
    # NumPy takes long to load.
    import numpy

    from sage_symmetry.solutions.floating import value_at

    point = {x: numpy.array(values, dtype=complex) for x, values in grid.items()}
    with numpy.errstate(all="ignore"):
        try:
            values = value_at(tree, point)
        except ArithmeticError:
            values = math.nan
    row = numpy.broadcast_to(values, len(next(iter(grid.values()))))
    return [_PARTS[part](complex(z)) if cmath.isfinite(z) else math.nan for z in row]


def _window(heights: list[float], clip: Any) -> Range:
    """Return the heights to show: all, unless a few lie far outside the rest, as they do near a pole."""
    if clip is not None:
        return _range("clip", clip)
    ordered = sorted(height for height in heights if not math.isnan(height))
    if not ordered:
        raise InputError('the solution has no real value in this range; choose another, or pass part="real" or "abs"')
    low, high = ordered[len(ordered) // 12], ordered[-1 - len(ordered) // 12]
    # A narrow wave also stands out from the rest, but its top is flat.
    reach, top, bottom = 2 * (high - low), ordered[-1 - len(ordered) // 100], ordered[len(ordered) // 100]
    is_steep_above = ordered[-1] - high > max(reach, 2 * (top - high))
    is_steep_below = low - ordered[0] > max(reach, 2 * (low - bottom))
    return low - reach / 2 if is_steep_below else ordered[0], high + reach / 2 if is_steep_above else ordered[-1]


def _range(name: str, ends: Any) -> Range:
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        raise InputError(f"the range of {name} must be two real numbers") from None
    if not -math.inf < low < high < math.inf:
        raise InputError(f"the range of {name} must run from a lower number to a higher one")
    return low, high


def _grid(ends: Range, count: int) -> list[float]:
    return [ends[0] + (ends[1] - ends[0]) * k / (count - 1) for k in range(count)]


def _formula(solution: SolutionRecord, unknown: str, values: Mapping[str, Any]) -> Tree:
    """Return the formula at the given values, in the running variables alone."""
    constants = {name: value for name, value in values.items() if name not in solution.variables}
    member = solution.member(solution.read_values(constants, {}))
    fixed = {name: read_formula(value, Scope()) for name, value in values.items() if name in solution.variables}
    tree = with_values(member.formulas[unknown], fixed)
    if missing := sorted(names_in([tree]) - (set(solution.variables) - set(fixed))):
        example = ", ".join(f"{name}=1" for name in missing)
        raise InputError(
            f"give {'values' if missing[1:] else 'a value'} for {', '.join(missing)}, as in plot({example})"
        )
    for node in walk(tree):
        if isinstance(node, Arbitrary | Integral):
            raise InputError(f"only closed formulas can be drawn, and {unknown} holds {to_text(node)}")
    return tree


def plot_solution(solution: SolutionRecord, triples: Sequence[Any], options: Mapping[str, Any]) -> Any:
    options, variables = dict(options), solution.variables
    values = {name: options.pop(name) for name in (*variables, *solution.parameters()) if name in options}
    unknown, kind, part, clip, count = (options.pop(name, None) for name in _OPTIONS)
    if unknown is None and len(solution.formulas) > 1:
        raise InputError(
            f'choose one of {", ".join(solution.formulas)}, as in plot(unknown="{[*solution.formulas][0]}")'
        )
    unknown = next(iter(solution.formulas)) if unknown is None else variable_name(unknown)
    solution.formula(unknown)
    if kind not in (None, *_POINTS) or part not in _PARTS:
        raise InputError(f"kind is one of {', '.join(_POINTS)}, and part one of real, imag, abs")
    ranges = {x: _range(x, values.pop(x)) for x in variables if isinstance(values.get(x), tuple)}
    for triple in triples:
        if not is_collection(triple) or len(triple) != 3 or variable_name(triple[0]) not in variables:
            raise InputError(f"a range is a variable with two numbers, as in ({variables[0]}, -5, 5)")
        ranges[variable_name(triple[0])] = _range(variable_name(triple[0]), triple[1:])
    listed = [name for name, value in values.items() if is_collection(value)]
    if len(listed) > 1 or not all(values[name] for name in listed):
        raise InputError("only one name can have a list of values, and that list cannot be empty")
    choices = [{**values, name: value} for name in listed for value in values[name]] or [values]
    trees = [_formula(solution, unknown, choice) for choice in choices]
    running = [*ranges, *(x for x in variables if x in names_in(trees) and x not in ranges)]
    kind = kind or ("curve" if len(running) < 2 else "surface")
    dimension = 1 if kind == "curve" else 2
    running += [x for x in variables if x not in running and x not in values][: max(0, dimension - len(running))]
    if len(running) > dimension:
        extra = running[dimension:]
        raise InputError(f"a {kind} plot needs {', '.join(extra)} fixed, as in plot({extra[0]}=1)")
    if len(running) < dimension or listed and dimension > 1:
        raise InputError(f"a {kind} plot needs {dimension} running variables, and only curves take a list of values")
    axes = {x: _grid(ranges.get(x, _DEFAULT_RANGE), max(2, int(count or _POINTS[kind]))) for x in running}
    if kind == "curve":
        labels = [f"${name_to_latex(name)} = {_short(value)}$" for name in listed for value in values[name]] or [None]  # type: ignore[list-item]
        return _curves(dict(zip(labels, trees)), unknown, axes, part, clip, options)
    return _field(trees[0], kind, axes, part, clip, options)


def _short(value: Any) -> str:
    """Sage prints 0.6 with fifteen digits."""
    return re.sub(r"(\.[0-9]+?)0+\b", r"\1", str(value))


def _curves(
    trees: Mapping[Any, Tree], unknown: str, axes: dict[str, list[float]], part: Any, clip: Any, options: dict[str, Any]
) -> Any:
    from sage.plot.graphics import Graphics
    from sage.plot.line import line

    ((x, grid),) = axes.items()
    rows = {label: _heights(tree, part, axes) for label, tree in trees.items()}
    low, high = _window([height for row in rows.values() for height in row], clip)
    colours = ("#1f77b4", "#d62728", "#2ca02c", "#9467bd", "#ff7f0e", "#8c564b")
    picture = Graphics()
    for index, (label, row) in enumerate(rows.items()):
        pieces: list[list[tuple[float, float]]] = [[]]
        for position, height in zip(grid, row):
            last = pieces[-1][-1][1] if pieces[-1] else height
            # The two sides of a pole must not be joined.
            if math.isnan(height) or min(last, height) < low and max(last, height) > high:
                pieces.append([])
            if not math.isnan(height):
                pieces[-1].append((position, height))
        for number, piece in enumerate(filter(None, pieces)):
            style = {"color": colours[index % len(colours)], "legend_label": None if number else label, **options}
            picture += line(piece, **style)
    margin = (high - low) / 20 or 1
    picture.set_axes_range(grid[0], grid[-1], options.get("ymin", low - margin), options.get("ymax", high + margin))
    picture.axes_labels([f"${name_to_latex(x)}$", f"${name_to_latex(unknown)}$"])
    return picture


def _field(tree: Tree, kind: str, axes: dict[str, list[float]], part: Any, clip: Any, options: dict[str, Any]) -> Any:
    (x, across), (y, along) = axes.items()
    heights = _heights(tree, part, {x: across * len(along), y: [b for b in along for _ in across]})
    low, high = _window(heights, clip)
    heights = [height if math.isnan(height) else min(max(height, low), high) for height in heights]
    size = len(across)
    if kind == "surface":
        from sage.plot.plot3d.index_face_set import IndexFaceSet

        corners = [(across[k % size], along[k // size], height) for k, height in enumerate(heights)]
        cells = [(k, k + 1, k + size + 1, k + size) for k in range(len(heights) - size) if (k + 1) % size]
        faces = [[corners[k] for k in cell] for cell in cells if _is_smooth([heights[k] for k in cell], low, high)]
        if not faces:
            raise InputError("too few points have real values for a surface; choose another range or more plot_points")
        extent = [across[-1] - across[0], along[-1] - along[0], 1.5 * (high - low) or 1]
        surface = IndexFaceSet(faces, **options)
        surface.aspect_ratio(options.get("aspect_ratio", [1 / length for length in extent]))
        return surface
    from matplotlib import colormaps
    from sage.plot.contour_plot import contour_plot
    from sage.plot.density_plot import density_plot

    def lookup(a: float, b: float) -> float:
        column, row = (round((v - grid[0]) / (grid[1] - grid[0])) for v, grid in ((a, across), (b, along)))
        return heights[row * size + column]

    draw = density_plot if kind == "density" else contour_plot
    labels = [f"${name_to_latex(name)}$" for name in axes]
    style = {
        "cmap": colormaps["viridis"],
        "aspect_ratio": "automatic",
        "frame": True,
        "axes": False,
        "axes_labels": labels,
    }
    return draw(lookup, (across[0], across[-1]), (along[0], along[-1]), plot_points=size, **{**style, **options})


def _is_smooth(heights: list[float], low: float, high: float) -> bool:
    """Whether a cell has real values throughout, and neither lies outside the window nor spans it at a pole."""
    if any(map(math.isnan, heights)):
        return False
    return low == high or not (min(heights) <= low and max(heights) >= high)
