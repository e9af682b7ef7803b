"""The classical and nonclassical problems beside the peers, and the classifications."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from statistics import geometric_mean
from typing import Any

import blad_input
from harness import Bench, duration, memory, system_of, table
from measuring import Result
from sage.all import Infinity

from sage_symmetry import DifferentialSystem

# BLAD finishes these nonclassical problems.
DECOMPOSED = ("burgers", "cubic-heat", "huxley", "fitzhugh-nagumo", "kdv", "boussinesq")
# The open targets. Take a problem off its list once it meets the target, so that falling back fails the run.
SLOWER_THAN_BLAD = ("burgers", "cubic-heat", "huxley", "fitzhugh-nagumo", "kdv")
WITH_OPEN_CASES = ("coupled-kdv",)
CLASSES = [
    {"id": "heat-with-source", "equations": ["u_t = u_xx + f(u)"]},
    {"id": "nonlinear-diffusion", "equations": ["u_t = (K(u)*u_x)_x"]},
    {"id": "potential-system", "equations": ["v_x = u_t + u^mu", "v_t = F(u)*u_x"]},
    {"id": "burgers-type", "equations": ["u_t - u*u_x - u_xx + f(u) = 0"]},
    {"id": "generalised-kdv", "equations": ["u_t + u^n*u_x + u_xxx = 0"]},
]


def plain(dimension: Any) -> Any:
    return "infinite" if dimension is Infinity else int(dimension)


def dimension(problem: dict[str, Any]) -> Any:
    return system_of(problem).symmetries().dimension()


def generators(problem: dict[str, Any]) -> dict[str, Any]:
    algebra = system_of(problem).symmetries()
    return {"count": len(algebra.generators()), "families": len(algebra.families()), "complete": algebra.is_complete()}


def _less_printing(bench: Bench, request: dict[str, Any], result: Result) -> Result:
    """Do not hold against BLAD the time in which its wrapper turns SymPy's expressions into text."""
    printing = bench.peer("printing", request)
    return replace(result, seconds=result.seconds - printing.seconds) if printing.seconds < result.seconds else result


def _classical_row(bench: Bench, problem: dict[str, Any]) -> dict[str, Result]:
    row = {
        "dimension": bench.ours(partial(dimension, problem), plain),
        "generators": bench.ours(partial(generators, problem), dict),
    }
    is_pde_system = len(problem["dependent"]) > 1 and len(problem["independent"]) > 1
    for task in ("dimension", "generators"):
        row[f"delierium {task}"] = Result("n/a") if is_pde_system else bench.peer(task, problem)
    # In a fork, so that this process never sees the problem.
    request = bench.ours(dict, lambda _: blad_input.classical(system_of(problem))).answer if bench.peers else {}
    row["BLAD"] = bench.peer("blad", request)
    if row["BLAD"].ok:
        row["BLAD"] = _less_printing(bench, request, row["BLAD"])
        row["BLAD"].answer = blad_input.dimension(request, row["BLAD"].answer)
    return row


def _disagreements(expected: Any, row: dict[str, Result]) -> list[str]:
    programs = {"dimension": "we find", "delierium dimension": "delierium finds", "BLAD": "BLAD finds"}
    notes = [f"{who} {row[key].answer}" for key, who in programs.items() if row[key].ok and row[key].answer != expected]
    if row["generators"].ok and not row["generators"].answer["complete"]:
        notes.append("our generators are incomplete")
    theirs = row["delierium generators"]
    if theirs.ok and not theirs.answer["complete"]:
        notes.append(f"delierium gives only {theirs.answer['count']} generators")
    return notes


def _speed_target(bench: Bench, text: str, rows: list[dict[str, Result]], ours: str, theirs: str, goal: int) -> None:
    ratios = [row[theirs].seconds / row[ours].seconds for row in rows if row[ours].ok and row[theirs].ok]
    text += f": {goal} times faster"
    if not ratios:
        return bench.target(text, "", None)
    mean = geometric_mean(ratios)
    spread = f"{len(ratios)} problems, from {min(ratios):.1f} to {max(ratios):.0f}"
    return bench.target(text, f"{mean:.1f} times ({spread})", mean >= goal)


def classical(bench: Bench) -> str:
    found = [(problem, _classical_row(bench, problem)) for problem in bench.problems("classical")]
    rows = [row for _, row in found]
    _speed_target(bench, "dimension, against delierium", rows, "dimension", "delierium dimension", 30)
    _speed_target(bench, "dimension, against BLAD's completion alone", rows, "dimension", "BLAD", 2)
    _speed_target(bench, "generators, against delierium", rows, "generators", "delierium generators", 20)
    right = sum(
        row["dimension"].answer == problem["dimension"]
        and row["generators"].ok
        and row["generators"].answer["complete"]
        for problem, row in found
    )
    bench.target("right dimension and complete generators", f"{right} of {len(found)}", right == len(found))
    scalar = {problem["id"]: row for problem, row in found if len(problem["dependent"]) == 1}
    systems = {problem["id"]: row["generators"] for problem, row in found if len(problem["dependent"]) > 1}
    bench.bound("dimension of each scalar problem", {name: row["dimension"] for name, row in scalar.items()}, 0.2)
    bench.bound("generators of each scalar problem", {name: row["generators"] for name, row in scalar.items()}, 1)
    bench.bound("generators of each system", systems, 30, 2048)
    for name, seconds in (("navier-stokes-3d", 3), ("ideal-mhd", 10)):
        bench.bound(f"generators of {name}", {name: systems[name]} if name in systems else {}, seconds, 1024)
    columns = ("dimension", "delierium dimension", "BLAD", "generators", "delierium generators")
    lines = [
        (
            problem["id"],
            problem["dimension"],
            *(duration(row[key]) for key in columns),
            "; ".join(_disagreements(problem["dimension"], row)) or "agree",
        )
        for problem, row in found
    ]
    header = ("problem", "dimension", "to dimension", "delierium", "BLAD", "to generators", "delierium", "answers")
    return table(header, lines)


def _best_ranking(bench: Bench, problem: dict[str, Any]) -> tuple[Result, str]:
    if bench.peers is None:
        return Result("not run"), ""
    best, winner = Result("failed"), ""
    requests = bench.ours(dict, lambda _: blad_input.nonclassical(system_of(problem))).answer
    for name, request in requests.items():
        # A ranking that is slower than the best so far need not finish.
        result = bench.peer("blad", request, best.seconds if best.ok else None)
        if (not result.ok, result.seconds) <= (not best.ok, best.seconds):
            best, winner = result, name
    if not best.ok:
        return best, ""
    return _less_printing(bench, requests[winner], best), f" ({len(best.answer)})"


def _faster(ours: Result, theirs: Result) -> str:
    if ours.ok and theirs.ok:
        ratio = theirs.seconds / ours.seconds
        return f"we, {ratio:.1f} times" if ratio > 1 else f"BLAD, {1 / ratio:.1f} times"
    return "only we finish" if ours.ok and theirs.status == "timeout" else "only BLAD finishes" if theirs.ok else "-"


def _components(problem: dict[str, Any], found: Any) -> dict[str, int]:
    """Count the components, the open ones, and those of them where no divisor of the determining equations vanishes."""
    undecided = [set(map(str, component.equations())) for component in found if component.is_open()]
    divisors = set(map(str, system_of(problem).nonclassical_determining_equations("t").nonzero()))
    return {"count": len(found), "open": len(undecided), "regular": sum(map(divisors.isdisjoint, undecided))}


def nonclassical(bench: Bench) -> str:
    decomposed, solved, is_faster, is_closed, lines = {}, {}, {}, {}, []
    for problem in bench.problems("nonclassical"):
        name, first = problem["id"], "-"
        if name in DECOMPOSED:
            result = decomposed[name] = bench.ours(
                lambda p=problem: system_of(p).nonclassical_determining_equations("t").decompose(), len
            )
            first = duration(result) + (f" ({result.answer})" if result.ok else "")
        result = solved[name] = bench.ours(
            lambda p=problem: system_of(p).nonclassical_symmetries("t"), partial(_components, problem)
        )
        second = duration(result) + (f" ({result.answer['count']})" if result.ok else "")
        is_closed[name] = result.ok and not result.answer["open"]
        if result.ok and result.answer["open"]:
            second += f", {result.answer['open']} open"
            if result.answer["regular"]:
                result.status = "open cases"
        (blad, note), ours = _best_ranking(bench, problem), decomposed.get(name, result)
        if blad.ok or blad.status == "timeout":
            is_faster[name] = ours.ok and (not blad.ok or ours.seconds < blad.seconds)
        lines.append((name, first, second, duration(blad) + note, _faster(ours, blad)))
    bench.each("faster than BLAD on each problem", is_faster, SLOWER_THAN_BLAD)
    bench.each("no open case, even where a divisor vanishes", is_closed, WITH_OPEN_CASES)
    small = {name: result for name, result in solved.items() if name in DECOMPOSED}
    large = {name: result for name, result in solved.items() if name not in DECOMPOSED}
    bench.bound("`decompose()` of each that BLAD finishes", decomposed, 1)
    bench.bound("`nonclassical_symmetries()` of each that BLAD finishes", small, 1)
    bench.bound("`nonclassical_symmetries()` of each other one", large, 20, 4096)
    return table(("problem", "`decompose()`", "`nonclassical_symmetries()`", "BLAD", "faster"), lines)


def _classified(equations: list[str]) -> list[Any]:
    cases = DifferentialSystem(equations).classify()
    for case in cases:
        for form in case.forms():
            case.symmetries(form).generators()
    return [plain(case.dimension()) for case in cases]


def classification(bench: Bench) -> str:
    results, lines = {}, []
    for problem in bench.chosen(CLASSES):
        equations = problem["equations"]
        cases = bench.ours(lambda e=equations: DifferentialSystem(e).classify(), len)
        whole = results[problem["id"]] = bench.ours(partial(_classified, equations), list)
        dimensions = ", ".join(map(str, whole.answer)) if whole.ok else "-"
        lines.append((f"`{'; '.join(equations)}`", dimensions, duration(cases), duration(whole), memory(cases, whole)))
    bench.bound("each classification, with forms and generators", results, 60, 4096)
    return table(("class", "dimensions of the cases", "`classify()`", "with forms and generators", "MB"), lines)
