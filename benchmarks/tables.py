"""The time from a class of equations to its printed classification table."""

from __future__ import annotations

from functools import partial
from typing import Any

from harness import Bench, duration, memory, table

from sage_symmetry import DifferentialSystem


def _printed(problem: dict[str, Any]) -> tuple[int, int, int, int]:
    """Return the numbers of cases, of those that are open or may lack forms, of normal forms, and of printed rows."""
    cases = DifferentialSystem(problem["equations"], nonzero=problem.get("nonzero", ())).classify()
    rows = str(cases).splitlines()
    forms = [case.normal_forms() for case in cases]
    return len(cases), sum(bool(own.remarks()) for own in forms), sum(map(len, forms)), len(rows)


def tables(bench: Bench) -> str:
    results, lines = {}, []
    for problem in bench.problems("tables"):
        result = results[problem["id"]] = bench.ours(partial(_printed, problem), tuple)
        counts = map(str, result.answer) if result.ok else "----"
        lines.append((f"`{'; '.join(problem['equations'])}`", *counts, duration(result), memory(result)))
    bench.bound("each table, printed", results, 20)
    return table(("class", "cases", "unfinished", "normal forms", "printed rows", "time", "MB"), lines)
