"""Results as data for JSON. Every formula is text in the input notation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from sage.rings.infinity import Infinity
from sage.symbolic.expression import Expression

from sage_symmetry.conservation.law import ConservationLaw, trees_of_law
from sage_symmetry.conservation.laws import ConservationLaws, searched_arguments
from sage_symmetry.formulas.printing import to_text
from sage_symmetry.formulas.sage_bridge import from_symbolic
from sage_symmetry.formulas.tree import Tree
from sage_symmetry.jets.problems.family import functions_of
from sage_symmetry.jets.problems.solution_space import solved_problem
from sage_symmetry.jets.system import equation_lines, notes_of, reading_of
from sage_symmetry.rings.presentation import presentation
from sage_symmetry.solutions.solution import Solution, record_of
from sage_symmetry.symmetry.classification.case import algebras_of, outline_of
from sage_symmetry.symmetry.classification.members import form_entries, form_inequations
from sage_symmetry.symmetry.nonclassical.families import solution_behind
from sage_symmetry.symmetry.point.algebra import entry_parts
from sage_symmetry.symmetry.reduction.reduction import written_form
from sage_symmetry.symmetry.vector_field import field_of

Record = dict[str, Any]


def _texts(trees: Iterable[Tree]) -> list[str]:
    return [to_text(tree) for tree in trees]


def _formulas(trees: Mapping[str, Tree]) -> dict[str, str]:
    return {name: to_text(tree) for name, tree in trees.items()}


def _polynomials(elements: Iterable[Any]) -> list[str]:
    return [str(p) for p in elements]


def _functions(functions: Mapping[str, tuple[str, ...]]) -> dict[str, list[str]]:
    return {name: list(variables) for name, variables in functions.items()}


def dimension(size: Any) -> int | str:
    return "infinite" if size is Infinity else int(size)


def system(value: Any) -> Record:
    reading = reading_of(value)
    return {
        "equations": equation_lines(value),
        "independent": list(reading.independent),
        "dependent": list(reading.dependent),
        "parameters": list(reading.parameters),
        "functions": list(reading.functions),
        "nonzero": _texts(reading.nonzero),
        "notes": [note.removeprefix("Note: ") for note in notes_of(value)],
    }


def field(value: Any) -> dict[str, str]:
    return _formulas(field_of(value).shown())


def algebra(value: Any) -> Record:
    families = [
        {
            "generator": field(family.generator()),
            "functions": _functions(functions_of(family)),
            "constraints": _polynomials(family.constraints()),
        }
        for family in value.families()
    ]
    return {
        "dimension": dimension(value.dimension()),
        "generators": [field(generator) for generator in value.generators()],
        "families": families,
        "assumptions": _texts(solved_problem(value).assumed()),
        "is_complete": bool(value.is_complete()),
    }


def law(value: ConservationLaw) -> Record:
    multipliers, fluxes = trees_of_law(value)
    return {"multipliers": _texts(multipliers), "fluxes": None if fluxes is None else _formulas(fluxes)}


def conservation_laws(value: ConservationLaws) -> Record:
    families = [
        {
            **law(family.generator()),
            "functions": _functions(functions_of(family)),
            "constraints": [
                to_text(from_symbolic(p)) if isinstance(p, Expression) else str(p) for p in family.constraints()
            ],
        }
        for family in value.families()
    ]
    return {
        "depends_on": _texts(searched_arguments(value)),
        "dimension": dimension(value.dimension()),
        "laws": list(map(law, value.laws())),
        "families": families,
        "assumptions": _texts(map(from_symbolic, value.assumptions())),
        "is_complete": bool(value.is_complete()),
    }


def table_entry(value: Any) -> Record:
    terms, rest = entry_parts(value)
    weights = {f"X{index + 1}": to_text(tree) for tree, index in terms}
    return weights if rest is None else {**weights, "rest": field(rest)}


def case_outline(value: Any) -> Record:
    return {
        "conditions": _polynomials(value.conditions()),
        "nonzero": _polynomials(value.nonzero()),
        "excluded": list(outline_of(value).excluded),
        "dimension": None if value.is_open() else dimension(value.dimension()),
    }


def case(value: Any) -> Record:
    forms = [
        {
            "values": form_entries(form),
            "nonzero": _texts(form_inequations(form)),
            "remaining": _polynomials(form.remaining()),
            "algebra": algebra(symmetries),
        }
        for form, symmetries in algebras_of(value)
    ]
    return {**case_outline(value), "forms": forms}


def ideal(value: Any) -> Record:
    return {
        "unknowns": list(presentation(value.ring()).declarations()),
        "equations": _polynomials(value.gens()),
        "nonzero": _polynomials(value.nonzero()),
    }


def _side_conditions(solution: Solution) -> Record:
    record = record_of(solution)
    return {
        "constants": list(record.constants),
        "functions": _functions(record.functions),
        "similarity_variables": _formulas(record.invariants),
        "conditions": _texts(record.conditions),
        "nonzero": _texts(record.nonzero),
        "remaining": _texts(record.remaining),
        "notes": list(record.notes),
    }


def component_outline(value: Any) -> Record:
    return {
        "is_classical": None if value.is_open() else value.is_classical(),
        "equations": _polynomials(value.equations()),
        "nonzero": _polynomials(value.nonzero()),
    }


def component(value: Any) -> Record:
    families = [
        {"generator": field(f.generator()), "values": form_entries(f.member()), **_side_conditions(solution_behind(f))}
        for f in value.families()
    ]
    return {**component_outline(value), "families": families}


def reduction(value: Any) -> Record:
    written = written_form(value)
    ansatz = written.ansatz()
    return {
        "ansatz": None if ansatz is None else _formulas(ansatz),
        "similarity_variables": _formulas(written.similarity()),
        "invariants": _formulas(written.invariants()),
        "equations": _texts(written.equations()),
        "nonzero": _texts(written.nonzero()),
    }


def solution(value: Any) -> Record:
    generator = value.generator()
    return {
        "formulas": _formulas(record_of(value).formulas),
        **_side_conditions(value),
        "positive": _texts(record_of(value).positive),
        "generator": None if generator is None else field(generator),
    }
