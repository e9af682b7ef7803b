"""Objects that are stored as what defines them, and built again when they are loaded."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from sage.rings.rational_field import QQ
from sage.symbolic.ring import SR

from sage_symmetry.elimination.branch import Branch
from sage_symmetry.elimination.components import without_included
from sage_symmetry.errors import UnsupportedError
from sage_symmetry.jets.problems.solution_space import solved_problem
from sage_symmetry.jets.system import added_notes, with_notes
from sage_symmetry.rings.component import described_by, leaf_of, root_case
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.runtime.driver import run
from sage_symmetry.storage import plain
from sage_symmetry.storage.kinds import class_of, kind_of_class
from sage_symmetry.symmetry.determining_ideal import origin_of
from sage_symmetry.symmetry.nonclassical.equations import DeterminingCase, NonclassicalProblem, derive
from sage_symmetry.symmetry.point.criterion import PointSymmetries
from sage_symmetry.symmetry.vector_field import field_of

Data = dict[str, Any]

# Building these takes a computation, which a snapshot of their state saves the release that stored them.
COMPUTED = {
    "determining ideal",
    "component",
    "involutive case",
    "nonclassical component",
    "classification case",
    "algebra",
}


def _by_arguments(kind: str, names: str) -> tuple[Callable[[Any], Data], Callable[..., Any]]:
    """Store the arguments that the class reduces to, under these names. Older files lack the last ones."""
    return (
        lambda value: dict(zip(names.split(), value.__reduce__()[1], strict=True)),
        lambda **data: class_of(kind)(*(data[name] for name in names.split() if name in data)),
    )


def _with_notes(
    write: Callable[[Any], Data], read: Callable[..., Any]
) -> tuple[Callable[[Any], Data], Callable[..., Any]]:
    return (
        lambda system: write(system) | {"notes": added_notes(system)},
        lambda notes=(), **data: with_notes(read(**data), notes),
    )


def _ring_data(ring: Any) -> Data:
    given = presentation(ring)
    return {
        "unknowns": tuple(given.unknowns.items()),
        "derivations": given.derivations,
        "parameters": given.parameters,
        "ranking": given.ranking,
        "functions": given.scope.functions,
        "is_polynomial": given.is_polynomial,
    }


def _ring(unknowns: Any, derivations: Any, parameters: Any, ranking: Any, functions: Any, is_polynomial: bool) -> Any:
    return class_of("ring")(QQ, unknowns, derivations, parameters, ranking, functions, is_polynomial)


def _determining_data(ideal: Any) -> Data:
    title, case, is_classical = origin_of(ideal)
    return {
        "ideal": ideal.ring().ideal(ideal),
        "title": title,
        "is_classical": is_classical,
        "setting": None if case is None else case.problem,
        "has_divisors": case is not None and bool(case.divisors),
    }


@dataclass
class _Underived:
    """Stands for the main case of a problem until its special cases are asked for."""

    problem: NonclassicalProblem
    divisors: bool

    def special_cases(self) -> list[DeterminingCase]:
        case = derive(self.problem)
        return [] if case is None else case.special_cases()


def _determining(
    ideal: Any, title: str, setting: NonclassicalProblem | None, has_divisors: bool, is_classical: bool | None = None
) -> Any:
    # In the first files only the title tells.
    is_classical = title.startswith("Determining") if is_classical is None else is_classical
    case = None if setting is None else _Underived(setting, has_divisors)
    return class_of("determining ideal")(ideal.ring(), ideal.gens(), ideal.nonzero(), title, case, is_classical)


def _component_data(component: Any) -> Data:
    return {
        "ideal": component.ring().ideal(component.equations(), nonzero=component.nonzero()),
        "generic": not leaf_of(component).chain.ranks_parameters,
        "is_open": component.is_open(),
    }


def _leaf(ideal: Any, generic: bool, is_open: bool) -> Branch:
    """Make the stored conditions passive again. Should they now split, they stay exact as one open case."""
    start = root_case(ideal, Branch, generic=generic)
    if is_open:
        return start.abandon().value
    leaves = without_included(run([start]))
    return leaves[0] if len(leaves) == 1 else start.abandon().value


def _component(ideal: Any, **state: bool) -> Any:
    return described_by(class_of("component")(ideal.ring(), _leaf(ideal, **state)), ideal)


def _involutive(ideal: Any, **state: bool) -> Any:
    return class_of("involutive case")(ideal.ring(), _leaf(ideal, **state))


def _nonclassical_data(component: Any) -> Data:
    from sage_symmetry.symmetry.nonclassical.components import component_outline

    outline = component_outline(component)
    return {**_component_data(component), "setting": outline.problem, "is_classical": outline.is_classical}


def _nonclassical(ideal: Any, setting: NonclassicalProblem, is_classical: bool | None, **state: bool) -> Any:
    from sage_symmetry.symmetry.nonclassical.search import SearchLeaf

    return described_by(
        class_of("nonclassical component")(setting, SearchLeaf(_leaf(ideal, **state), is_classical)), ideal
    )


def _case_data(case: Any) -> Data:
    from sage_symmetry.symmetry.classification.case import outline_of, question_of

    outline, (problem, result, effort) = outline_of(case), question_of(case)
    data = {"model": outline.model, "conditions": case.conditions(), "text": outline.heading, "effort": effort}
    return data if isinstance(problem, PointSymmetries) else {**data, "question": (problem, kind_of_class(result))}


@lru_cache(maxsize=1)
def _classification(model: str, question: str, effort: float) -> Any:
    """The rows of one table are loaded one after another, and share this."""
    from ast import literal_eval

    from sage_symmetry.symmetry.classification.case import Question
    from sage_symmetry.symmetry.classification.table import classify

    asked = plain.decode(literal_eval(question))
    problem, kind = asked or (PointSymmetries(plain.decode(literal_eval(model))), "algebra")
    return classify(Question(problem, class_of(kind), effort), {})


def _case(model: Any, conditions: tuple[Any, ...], text: str, question: Any = None, effort: float = math.inf) -> Any:
    """Find a stored case again. Releases that stored no ``effort`` had no limit on the work."""
    from sage_symmetry.symmetry.classification.case import defining_equations

    cases = _classification(repr(plain.encode(model)), repr(plain.encode(question)), effort)
    texts = set(map(str, conditions))
    found = [case for case in cases if set(map(str, case.conditions())) == texts]
    # Early releases stored only the defining equations.
    found = found or [case for case in cases if set(map(str, defining_equations(case))) == texts]
    found = found or [case for case in cases if _have_same_zeros(defining_equations(case), conditions)]
    if len(found) != 1:
        written = ", ".join(f"{p} = 0" for p in conditions) or "no conditions"
        raise UnsupportedError(f"the stored case ({text}; {written}) is no row of the present classification")
    return found[0]


def _have_same_zeros(first: tuple[Any, ...], second: tuple[Any, ...]) -> bool:
    if not first or not second or any(p.parent() is not first[0].parent() or p.parent() is SR for p in first + second):
        return False
    ring = first[0].parent()
    return all(ring.ideal(a).radical_contains(p) for a, b in ((first, second), (second, first)) for p in b)


def _algebra_data(algebra: Any) -> Data:
    solved = solved_problem(algebra)
    return {
        "model": solved.model,
        "dimension": solved.dimension if solved.is_partial else None,
        "generators": None if solved.found is None else algebra.generators(),
    }


def _algebra(model: Any, dimension: Any, generators: tuple[Any, ...] | None) -> Any:
    algebra = class_of("algebra")(PointSymmetries(model), dimension)
    # Tables refer to the generators by number, so the stored basis stays, unless this release finds a longer one.
    if generators is not None and generators != algebra.generators() and len(generators) == len(algebra.generators()):
        found = solved_problem(algebra).integrated()
        found.basis = [field_of(field).values(found.space) for field in generators]
    return algebra


def _reduction_data(reduction: Any) -> Data:
    from sage_symmetry.symmetry.reduction.reduction import reduction_of

    record = reduction_of(reduction)
    return {"model": record.model, "chart": record.chart, "reduced": record.reduced, "slope": record.slope}


def _reduction(**data: Any) -> Any:
    from sage_symmetry.symmetry.reduction.record import ReductionRecord

    return class_of("reduction")(class_of("system"), ReductionRecord(**data))


FORMS: dict[str, tuple[Callable[[Any], Data], Callable[..., Any]]] = {
    "lagrangian": _by_arguments("lagrangian", "formula independent dependent parameters complex"),
    "system": _with_notes(*_by_arguments("system", "equations independent dependent nonzero parameters complex")),
    "formulas": _by_arguments("formulas", "trees"),
    "prolongation": _by_arguments("prolongation", "field order"),
    "series": _by_arguments("series", "trees data conditions nonzero"),
    "form": _by_arguments("form", "model trees solution"),
    "ring": (_ring_data, _ring),
    "polynomial": (lambda p: {"ring": p.parent(), "text": str(p)}, lambda ring, text: ring(text)),
    "determining ideal": (_determining_data, _determining),
    "component": (_component_data, _component),
    "involutive case": (_component_data, _involutive),
    "nonclassical component": (_nonclassical_data, _nonclassical),
    "classification case": (_case_data, _case),
    "algebra": (_algebra_data, _algebra),
    "reduction": (_reduction_data, _reduction),
}
