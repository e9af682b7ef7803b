"""
Report, for each published solution with a generator, whether ``invariant_solutions`` finds it, and the time.

Usage: ``python benchmarks/solutions.py [-v] [PART_OF_ID ...]``. A solution counts as found if the constants of an
explicit family can be fitted to it at 60 digits, at generic values of its own constants, and the fit holds elsewhere.
"""

from __future__ import annotations

import sys
import time
import tomllib
from pathlib import Path
from typing import Any

from sage_symmetry import DifferentialSystem, SymmetryError
from sage_symmetry.formulas.operations import add, multiply, names_in, rewritten, walk, with_values
from sage_symmetry.formulas.tree import Arbitrary, Name, Tree
from sage_symmetry.solutions.membership import contains, is_cheap, taken_apart
from sage_symmetry.solutions.solution import record_of
from sage_symmetry.symmetry.checks import read_solution

DATA = Path(__file__).resolve().parent.parent / "tests" / "data" / "published"


def entries(kind: str) -> list[dict[str, Any]]:
    results = [entry for path in sorted(DATA.glob("*.toml")) for entry in tomllib.loads(path.read_text())["result"]]
    return [entry for entry in results if entry["kind"] == kind and entry["status"] != "refuted"]


def has_member(system: Any, family: Any, formulas: dict[str, str]) -> bool:
    """A free function ``F(z)`` of the family may become ``a*f(k*z) + b*z`` for a function ``f`` of the member."""
    if not family.is_explicit() or family.conditions():
        return False
    member = list(read_solution(system._model, formulas).values())
    functions = sorted({node.name for tree in member for node in walk(tree) if isinstance(node, Arbitrary)})
    own = {name: Name(f"fit {name}") for name in record_of(family).constants}

    def rule(node: Tree) -> Tree:
        if not isinstance(node, Arbitrary) or node.name not in record_of(family).functions or node.orders != (0,):
            return node
        a, k, b = (Name(f"fit {node.name} {part}") for part in "akb")
        inner = Arbitrary(functions[0] if functions else node.name, (multiply([k, node.arguments[0]]),), (0,))
        return add([multiply([a, inner]), multiply([b, node.arguments[0]])])

    trees = [rewritten(with_values(record_of(family).formulas[u], own), rule) for u in system._model.dependent]
    constants = sorted(name for name in names_in(trees) if name.startswith("fit "))
    starts = 40 if is_cheap(trees, constants) else 4
    variables = system._model.independent
    (plain, names), (wanted, others) = taken_apart(trees), taken_apart(member)
    if names and names == others and contains(plain, constants, wanted, [*variables, *names], real=False):
        return True
    return any(contains(trees, constants, member, variables, real=False, starts=starts, seed=seed) for seed in range(4))


def main(arguments: list[str]) -> None:
    parts = [argument for argument in arguments if argument != "-v"]
    chosen = [e for e in entries("solution") if "generator" in e and any(part in e["id"] for part in parts or [""])]
    missed = []
    for entry in chosen:
        system = DifferentialSystem(entry["equations"], entry["independent"], entry["dependent"])
        start, note = time.perf_counter(), ""
        try:
            families = system.invariant_solutions(entry["generator"], timeout=60)
        except SymmetryError as error:
            families, note = [], f"  {type(error).__name__}: {error}"
        seconds = time.perf_counter() - start
        found = any(has_member(system, family, entry["solution"]) for family in families)
        missed += [] if found else [entry["id"]]
        print(f"{entry['id']:34} {'found' if found else 'MISSED':7}{seconds:6.1f} s {len(families):3} families{note}")
        if "-v" in arguments:
            print(families)
    print(f"{len(chosen) - len(missed)} of {len(chosen)} found" + (f"; missed: {', '.join(missed)}" if missed else ""))


if __name__ == "__main__":
    main(sys.argv[1:])
