"""How time and memory grow with the order, the variables, the functions and the number of analyses; import time."""

from __future__ import annotations

import gc
import os
import subprocess
import sys
from functools import partial
from math import log
from typing import Any

from comparisons import dimension, generators, plain
from harness import Bench, duration, memory, table
from measuring import Result

from sage_symmetry import DifferentialSystem

_ANALYSES = 1000
_IMPORT = """
import time, sage.all
start = time.process_time()
import sage_symmetry
print(time.process_time() - start)
"""


def _problem(equations: list[str], independent: Any, dependent: Any, size: int) -> dict[str, Any]:
    return {"equations": equations, "independent": list(independent), "dependent": list(dependent), "dimension": size}


def kdv(order: int) -> dict[str, Any]:
    return _problem([f"u_t + u*u_x + u_{'x' * order} = 0"], "xt", "u", 4)


def wave(count: int) -> dict[str, Any]:
    """The Poincare algebra and a scaling; in four variables the cubic term is conformal."""
    spatial = "xyzabcdpq"[: count - 1]
    equation = f"u_tt = {' + '.join(f'u_{v}{v}' for v in spatial)} + u^3"
    return _problem([equation], spatial + "t", "u", 15 if count == 4 else count * (count + 1) // 2 + 1)


def coupled(count: int) -> dict[str, Any]:
    """A ring of Burgers equations, each carried by the next: translations, the Galilean boost and a scaling."""
    names = [f"u{index}" for index in range(1, count + 1)]
    equations = [f"{u}_t + {v}*{u}_x = {u}_xx" for u, v in zip(names, names[1:] + names[:1])]
    return _problem(equations, "xt", names, 4)


SERIES = {
    "`u_t + u*u_x + u_x...x = 0`, order": (kdv, (3, 7, 11, 15)),
    "`u_tt = u_xx + u_yy + ... + u^3`, variables": (wave, (2, 4, 7, 10)),
    "`ui_t + uj*ui_x = ui_xx` with `j = i + 1`, functions": (coupled, (2, 5, 10, 20)),
}


def _resident() -> float:
    gc.collect()
    kilobytes = subprocess.run(["ps", "-o", "rss=", "-p", str(os.getpid())], capture_output=True, check=True).stdout
    return int(kilobytes) / 1024


def _many_analyses() -> list[tuple[int, float]]:
    """All equations differ, and so do the names of their parameters."""
    templates = (
        "u_t + {k}*u*u_x + a{k}*u_xxx = 0",
        "u_t = (u^({k}/7)*u_x)_x",
        "u_tt = u_xx + exp({k}*u)",
        "u_t = {k}*u_xx + c{k}*u_x",
        "y''' + {k}*y*y'' + b{k}*y'^2 = 0",
        "u_t + u*u_x + v_x = 0; v_t + (u*v)_x + {k}*u_xxx = 0",
    )
    marks = []
    for number in range(1, _ANALYSES + 1):
        repr(DifferentialSystem(templates[number % len(templates)].format(k=number)).symmetries())
        if number % (_ANALYSES // 5) == 0:
            marks.append((number, _resident()))
    return marks


def growth(bench: Bench) -> str:
    lines, is_right = [], True
    for title, (family, sizes) in SERIES.items():
        previous = None
        for size in sizes:
            problem = family(size)
            first = bench.ours(partial(dimension, problem), plain)
            second = bench.ours(partial(generators, problem), dict)
            is_right &= first.answer == problem["dimension"] and second.ok and second.answer["complete"]
            slope = f"{log(second.seconds / previous[1]) / log(size / previous[0]):.1f}" if previous else ""
            label = "" if previous else title
            lines.append((label, size, first.answer, duration(first), duration(second), slope, memory(first, second)))
            previous = size, second.seconds
    bench.target("right dimension and complete generators at every size", "yes" if is_right else "no", is_right)
    header = ("family", "size", "dimension", "to dimension", "to generators", "exponent of growth", "MB")
    many = bench.ours(_many_analyses, list, limit=300)
    marks = many.answer if many.ok else []
    gain = marks[-1][1] - marks[0][1] if marks else 0
    measured = f"{gain:+.1f} MB from the {marks[0][0]}th on" if marks else duration(many)
    bench.target(f"{_ANALYSES:,} different analyses in one process: flat memory (2 MB)", measured, many.ok and gain < 2)
    return table(header, lines)


def importing(bench: Bench) -> str:
    # The first run writes the bytecode, as installing would.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, "-c", _IMPORT]
    runs = [subprocess.run(command, capture_output=True, check=True, env=environment) for _ in range(bench.repeats + 1)]
    best = Result("ok", min(float(run.stdout) for run in runs))
    bench.bound("`import sage_symmetry` in a running Sage", {"import": best}, 0.2)
    return ""
