"""Equations with several parameters, whose determining systems swell under plain elimination."""

from __future__ import annotations

from functools import partial
from typing import Any

from comparisons import plain
from harness import Bench, duration, system_of, table

_ODE = {"independent": ["x"], "dependent": ["y"]}
_MOTION = {"independent": ["t"], "dependent": ["x", "y"], "dimension": 1}
_SUN, _MOON = "((x + b)^2 + y^2)^(3/2)", "((x - a)^2 + y^2)^(3/2)"
PROBLEMS: dict[str, dict[str, Any]] = {
    "Painleve III": {**_ODE, "dimension": 0, "equations": ["y_xx = y_x^2/y - y_x/x + (a*y^2 + b)/x + c*y^3 + d/y"]},
    "Painleve V": {
        **_ODE,
        "dimension": 0,
        "equations": [
            "y_xx = (1/(2*y) + 1/(y - 1))*y_x^2 - y_x/x + (y - 1)^2/x^2*(a*y + b/y) + c*y/x + d*y*(y + 1)/(y - 1)"
        ],
    },
    "Painleve VI": {
        **_ODE,
        "dimension": 0,
        "equations": [
            "y_xx = (1/y + 1/(y - 1) + 1/(y - x))*y_x^2/2 - (1/x + 1/(x - 1) + 1/(y - x))*y_x"
            " + y*(y - 1)*(y - x)/(x^2*(x - 1)^2)*(a + b*x/y^2 + c*(x - 1)/(y - 1)^2 + d*x*(x - 1)/(y - x)^2)"
        ],
    },
    "restricted three-body problem": {
        **_MOTION,
        "equations": [
            f"x_tt - 2*y_t = x - a*(x + b)/{_SUN} - b*(x - a)/{_MOON}",
            f"y_tt + 2*x_t = y - a*y/{_SUN} - b*y/{_MOON}",
        ],
    },
    "double pendulum": {
        **_MOTION,
        "equations": [
            "(a + b)*x_tt + b*y_tt*cos(x - y) + b*y_t^2*sin(x - y) + (a + b)*g*sin(x) = 0",
            "y_tt + x_tt*cos(x - y) - x_t^2*sin(x - y) + g*sin(y) = 0",
        ],
    },
}


def _algebra(problem: dict[str, Any]) -> Any:
    return system_of(problem).symmetries()


def _summary(algebra: Any) -> tuple[Any, bool]:
    return plain(algebra.dimension()), "generic" not in str(algebra.assumptions())


def swelling(bench: Bench) -> str:
    lines, is_right = [], True
    for name, problem in PROBLEMS.items():
        result = bench.ours(partial(_algebra, problem), _summary)
        size, is_stated = result.answer if result.ok else ("-", False)
        is_right &= size == problem["dimension"]
        lines.append((name, size, duration(result), "all" if is_stated else "all but one"))
    bench.target("right dimension of each", "yes" if is_right else "no", is_right)
    return table(("equation", "dimension", "to dimension", "assumptions written out"), lines)
