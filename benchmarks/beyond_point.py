"""Conservation laws, first integrals, Lagrangians, and contact, higher and potential symmetries."""

from __future__ import annotations

import tomllib
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

from harness import HERE, Bench, duration, memory, system_of, table
from measuring import Result
from sage.rings.infinity import Infinity

from sage_symmetry import DifferentialSystem, Lagrangian

Problem = dict[str, Any]

_KDV = "u_t + 6*u*u_x + u_xxx = 0"
_ORDERS = range(1, 12)


def _first_integrals(problem: Problem) -> Any:
    options = {name: problem[name] for name in ("degree", "polynomial_in", "coefficients_depend_on")}
    return system_of(problem).first_integrals(**options)


def _potential(problem: Problem) -> Any:
    """Find all potential symmetries. The listed dimension is that of the first potential system."""
    return system_of(problem).potential_symmetries()[0].system().symmetries()


TABLES: dict[str, Callable[[Problem], Any]] = {
    "conservation": lambda problem: system_of(problem).conservation_laws(depends_on=problem["depends_on"]),
    "first_integrals": _first_integrals,
    "noether": lambda p: Lagrangian(p["lagrangian"], p["independent"], p["dependent"]).symmetries(),
    "contact": lambda problem: system_of(problem).contact_symmetries(),
    "generalised": lambda problem: system_of(problem).higher_symmetries(depends_on=problem["depends_on"]),
    "potential": _potential,
}


def _written_out(compute: Callable[..., Any], *arguments: Any) -> list[Any]:
    """Return the dimension and the completeness of a result, after printing it with its basis and fluxes."""
    found = compute(*arguments)
    repr(found)
    return ["infinite" if found.dimension() is Infinity else int(found.dimension()), bool(found.is_complete())]


def _kdv(method: str, order: int) -> Any:
    return getattr(DifferentialSystem(_KDV), method)(order)


def _growth(bench: Bench) -> str:
    """KdV has a new multiplier at each even order, and a new symmetry at each odd one."""
    laws, symmetries = (
        {order: bench.ours(partial(_written_out, _kdv, method, order), list) for order in _ORDERS}
        for method in ("conservation_laws", "higher_symmetries")
    )
    bench.bound("KdV, multipliers to order 6", {"kdv": laws[6]}, 2)
    bench.bound("KdV, symmetries to order 7", {"kdv": symmetries[7]}, 2)
    is_right = all(
        laws[order].answer == [3 + order // 2, True]
        and symmetries[order].answer == [2 if order < 3 else 3 + (order - 1) // 2, True]
        for order in _ORDERS
    )
    bench.target("KdV: right dimension and a complete basis at every order", "yes" if is_right else "no", is_right)

    def cells(result: Result) -> tuple[Any, str]:
        return result.answer[0] if result.ok else "", duration(result)

    rows = [(n, *cells(laws[n]), *cells(symmetries[n]), memory(laws[n], symmetries[n])) for n in _ORDERS]
    return table(("KdV, order", "laws", "time", "symmetries", "time", "MB"), rows)


def beyond_point(bench: Bench) -> str:
    results: dict[str, Result] = {}
    outcomes, rows = {}, []
    for name, compute in TABLES.items():
        (problems,) = tomllib.loads((HERE / f"{name}.toml").read_text()).values()
        own = {}
        for problem in bench.chosen(problems):
            result = own[problem["id"]] = bench.ours(partial(_written_out, compute, problem), list)
            results[f"{name} {problem['id']}"] = result
            outcomes[f"{name} {problem['id']}"] = result.answer == [problem["dimension"], True]
        if own:
            slowest = max(own, key=lambda key: own[key].seconds)
            middle = Result("ok", median(result.seconds for result in own.values()))
            rows.append(
                (name, len(own), duration(middle), f"{duration(own[slowest])} ({slowest})", memory(*own.values()))
            )
    bench.each("right dimension and a complete basis", outcomes, ())
    if results:
        bench.bound("median", {"all": Result("ok", median(result.seconds for result in results.values()))}, 0.2)
    bench.bound("every problem", results, 20, 2048)
    figures = table(("table", "problems", "median", "slowest", "MB"), rows)
    return figures if bench.only else f"{figures}\n\n{_growth(bench)}"
