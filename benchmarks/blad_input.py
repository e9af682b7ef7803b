"""Our determining equations in BLAD's jet notation, and the dimension that its answer stands for."""

from __future__ import annotations

import re
from typing import Any

from sage_symmetry import DifferentialSystem
from sage_symmetry.elimination import initial_data
from sage_symmetry.kernel.derivation import jet_variables, total_derivative
from sage_symmetry.kernel.polynomials import Poly, primitive, slots
from sage_symmetry.kernel.space import Kind, Space
from sage_symmetry.symmetry.nonclassical.equations import derive
from sage_symmetry.symmetry.nonclassical.reading import read_problem
from sage_symmetry.symmetry.point.criterion import determining_equations


def _jet(name: str, variables: Any) -> str:
    return f"{name}[{','.join(variables)}]" if variables else name


def _name(space: Space, slot: int) -> str:
    atom = space.atoms[slot]
    if atom.kind == Kind.JET:
        return _jet(atom.name, jet_variables(space, slot))
    return f"fn{slot}" if atom.kind == Kind.FUNCTION else atom.name


def _text(space: Space, p: Poly) -> str:
    return re.sub(r"z(\d+)", lambda match: _name(space, int(match[1])), str(p))


def classical(system: DifferentialSystem) -> dict[str, Any]:
    """Return the simplified determining system that ``symmetries()`` completes, under the same orderly ranking."""
    found = determining_equations(system._model, system._sheets, simplified=True)
    space, table = found.space, found.table

    def derivative(key: int) -> str:
        return _jet(table.name(key), [v for v, order in zip(table.variables, table.orders(key)) for _ in range(order)])

    equations = [" + ".join(f"({_text(space, p)})*{derivative(key)}" for key, p in e.items()) for e in found.equations]
    # An elementary function becomes an element of the base field, defined by its derivatives.
    functions = space.closure(slot for e in found.equations for p in e.values() for slot in slots(p))
    functions = [slot for slot in functions if space.atoms[slot].kind == Kind.FUNCTION]
    relations = []
    for slot in functions:
        if slot in space.relations:
            relations.append(_text(space, space.relations[slot]))
            continue
        for variable in table.variables:
            slope = total_derivative(space, variable).of_slot(slot)
            relations.append(f"({_text(space, slope.den)})*fn{slot}[{variable}] - ({_text(space, slope.num)})")
    used = sorted({*re.findall(r"fn\d+", " ".join(equations + relations))}, key=lambda name: -int(name[2:]))
    parameters = list(system._model.parameters())
    return {
        "derivations": table.variables,
        "blocks": [list(table.unknowns), *([name] for name in used + parameters)],
        "equations": sorted(equations, key=len),
        "nonzero": [],
        "parameters": parameters,
        "field": used + parameters,
        "relations": relations,
    }


def dimension(request: dict[str, Any], chains: list[list[str]]) -> Any:
    if len(chains) != 1:
        return f"{len(chains)} chains"
    variables, unknowns = request["derivations"], request["blocks"][0]
    leaders: dict[str, list[tuple[int, ...]]] = {}
    for leader in chains[0]:
        name, *by = re.findall(r"\w+", leader)
        leaders.setdefault(name, []).append(tuple(map(by.count, variables)))
    cones = initial_data.all_cones(leaders, dict.fromkeys(unknowns, variables))
    return "infinite" if any(free for _, (_, free) in cones) else len(cones)


def nonclassical(system: DifferentialSystem) -> dict[str, dict[str, Any]]:
    """Return the determining equations for ``tau = 1`` under an elimination ranking and an orderly one."""
    model = system._model
    problem = read_problem(model, "t", None)
    case = derive(problem)
    space = case.assumed.space
    unknowns = [problem.names[v] for v in (*model.dependent, *model.independent) if v in problem.names]
    functions = model.arbitrary_functions()
    lower = [[name] for name in (*functions, *model.parameters())]
    common = {
        "derivations": model.variables[::-1],
        "equations": sorted((_text(space, primitive(p)) for p in case.equations), key=len),
        "nonzero": [_text(space, p) for p in case.all_nonzero()],
        "parameters": [*model.parameters(), *(f"{name}({','.join(own)})" for name, own in functions.items())],
        "field": [],
        "relations": [],
    }
    return {
        "elimination": {**common, "blocks": [[name] for name in unknowns] + lower},
        "orderly": {**common, "blocks": [unknowns, *lower]},
    }
