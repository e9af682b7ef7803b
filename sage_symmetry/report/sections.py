"""Writing each section of a report within its budget. Whatever is missing is admitted in its place."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from json import dumps
from typing import Any

from sage_symmetry.errors import InputError
from sage_symmetry.formulas.operations import ZERO, with_values
from sage_symmetry.jets.problems.solution_space import heading_of
from sage_symmetry.jets.system import model_of, reading_of
from sage_symmetry.latex.prose import plural
from sage_symmetry.latex.rows import latex_lines, latex_text, rows_of
from sage_symmetry.report import json
from sage_symmetry.report.blocks import Content, Display, Table, display
from sage_symmetry.report.budget import Attempt, Budget
from sage_symmetry.report.json import Record
from sage_symmetry.rings.component import condition_latex, condition_lines
from sage_symmetry.symmetry.classification.case import outline_of
from sage_symmetry.symmetry.nonclassical.components import component_outline
from sage_symmetry.symmetry.nonclassical.normalisation import Normalisation
from sage_symmetry.symmetry.point.algebra import commutator_entries, remarks_of, with_headings
from sage_symmetry.symmetry.reduction.reduction import is_vertical
from sage_symmetry.symmetry.solutions.candidates import constants_of
from sage_symmetry.symmetry.solutions.lists import distinct_solutions
from sage_symmetry.symmetry.vector_field import VectorField, field_of

Entry = tuple[Display, Record]

# A search leaves the rest of its turn for writing out what it has found.
_SEARCH = 0.7
_MAX_OPEN = 3


def _failed(content: Content, attempt: Attempt, what: str, source: str = "") -> bool:
    """Admit it if the attempt has no value. ``source`` is the call that has no allowance of work."""
    if attempt.problem:
        content.is_late |= attempt.is_late
        advice = f"; use {source or 'a larger effort'}" if attempt.is_exhausted else ""
        content.admit(f"{what}: {attempt.problem.rstrip('.')}{advice}.")
    return bool(attempt.problem)


def _share(index: int, items: Sequence[Any]) -> float:
    """Most items take no time, so each may have more than its even share."""
    return 2 / (len(items) - index + 1)


def _found(content: Content, budget: Budget, key: str, attempt: Attempt, what: str) -> tuple[Hashable, list[Any]]:
    """Return the result of the call ``key`` or its finished cases, with a key that tells one stage from another."""
    if not _failed(content, attempt, what, key):
        return key, list(attempt.value)
    if attempt.partial is None:
        return key, []
    stage = key, attempt.tries
    cases = budget.call(stage, _cases_of, attempt.partial, share=0.5)
    if cases.problem:
        return stage, []
    finished, waiting = cases.value
    content.data["open"] = waiting
    if waiting:
        shown = [textwrap.shorten(text, 80, placeholder=" ...") for text in waiting[:_MAX_OPEN]]
        more = "; ..." if len(waiting) > _MAX_OPEN else ""
        content.admit(f"{plural(len(waiting), 'case')} left open: {'; '.join(shown)}{more}")
    # Among the cases may be remarks and errors.
    for remark in dict.fromkeys(str(case) for case in finished if isinstance(case, str | Exception)):
        content.admit(f"{remark}.")
    finished = [case for case in finished if not isinstance(case, str | Exception)]
    if any(not isinstance(case, list) or case for case in finished):
        content.say("What follows was finished by then; it may overlap, and is not all.")
    return stage, finished


def _cases_of(stopped: Any) -> tuple[list[Any], list[str]]:
    return stopped.finished(), stopped.open()


def _entry(value: Any, record: Callable[[Any], Record], source: str, label: str = "") -> Entry:
    # The record comes first: it asks for all that printing might give up on.
    data = record(value)
    return display(value, source, label), data


def _outline(heading: str, equations: Any, nonzero: Any, source: str, label: str) -> Display:
    text = "\n".join([heading, *condition_lines(equations, nonzero)])
    rows = rows_of(latex_lines([latex_text(heading), *condition_latex(equations, nonzero)]))
    return Display(text, tuple(rows), source, label)


def _cases(
    content: Content,
    budget: Budget,
    stage: Hashable,
    cases: list[Any],
    outline: Callable[[Any, str], Entry],
    whole: Callable[[Any, str], Entry | None],
) -> list[Record]:
    """Show each case with its generators, or else with its conditions only. Those come first, as they are cheap."""
    labels = [f"Case {number}" for number in range(1, len(cases) + 1)]
    outlines = [budget.call((stage, n, "outline"), outline, case, n, share=0.5) for case, n in zip(cases, labels)]
    found = []
    for index, (case, label, brief) in enumerate(zip(cases, labels, outlines)):
        attempt = budget.call((stage, label), whole, case, label, share=_share(index, cases))
        if (entry := attempt.value or brief.value) is not None:
            content.blocks.append(entry[0])
            found.append(entry[1])
        if not _failed(content, attempt, f"{label} was not solved for its generators") and entry is None:
            _failed(content, brief, f"{label} was not written out")
    return found


def _is_class(system: Any) -> bool:
    reading = reading_of(system)
    return bool(reading.parameters or reading.functions)


def system_section(system: Any) -> Content:
    return Content("system", "System", [display(system, "S")], json.system(system))


def _algebra(system: Any, budget: Budget) -> tuple[Attempt, Attempt]:
    """Return the attempts at the dimension and at the generators."""
    found = budget.call("dimension", system.symmetries, is_counted=False)
    if found.problem:
        return found, found
    return found, budget.call("generators", _integrated, found.value, is_counted=False)


def _integrated(algebra: Any) -> tuple[Any, Entry]:
    return algebra, _entry(algebra, json.algebra, "S.symmetries()")


def algebra_section(system: Any, budget: Budget) -> Content:
    content = Content("algebra", "Point symmetries")
    size, generators = _algebra(system, budget)
    if _failed(content, size, "The symmetry algebra was not determined"):
        return content
    if generators.problem:
        content.data["dimension"] = json.dimension(size.value.dimension())
        content.say(f"{heading_of(size.value)}, for generic parameters and functions.")
        _failed(content, generators, "The generators were not found")
        return content
    shown, record = generators.value[1]
    content.blocks.append(shown)
    content.data.update(record)
    if not record["is_complete"]:
        content.admit("These are not proven to be all generators in explicit form.")
    elif _is_class(system):
        content.say("These are all point symmetries, for generic parameters and functions.")
    else:
        content.say("These are all point symmetries.")
    return content


def _commutators(algebra: Any) -> tuple[Table, list[list[Record]]]:
    rows = with_headings("[ , ]", commutator_entries(algebra))
    text = tuple(tuple(map(str, row)) for row in rows)
    latex = tuple(tuple(r"[\,\cdot\,,\cdot\,]" if isinstance(c, str) else c._latex_() for c in row) for row in rows)
    return Table(text, latex), [[json.table_entry(cell) for cell in row[1:]] for row in rows[1:]]


def commutator_section(system: Any, budget: Budget) -> Content:
    content = Content("commutators", "Commutators")
    generators = _algebra(system, budget)[1]
    if _failed(content, generators, "The generators are missing"):
        return content
    algebra, (_, record) = generators.value
    if not record["generators"]:
        content.data["table"] = []
        content.say("There are no generators to tabulate.")
    elif not _failed(content, table := budget.call("table", _commutators, algebra), "The table was not computed"):
        content.blocks.append(table.value[0])
        content.data["table"] = table.value[1]
    if record["families"]:
        content.say("The families are not in the table.")
    return content


def _case_outline(case: Any, label: str) -> Entry:
    shown = _outline(outline_of(case).heading, case.conditions(), case.nonzero(), "S.classify()", label)
    return shown, json.case_outline(case)


def _case(case: Any, label: str) -> Entry:
    return _entry(case, json.case, "S.classify()", label)


def classification_section(system: Any, budget: Budget) -> Content:
    content = Content("classification", "Special cases")
    if not _is_class(system):
        content.data["cases"] = []
        content.say("There are none: the system has no parameters and no arbitrary functions.")
        return content
    attempt = budget.search("classify", system.classify, _SEARCH)
    stage, cases = _found(content, budget, "S.classify()", attempt, "The classification was not finished")
    found = content.data["cases"] = _cases(content, budget, stage, cases, _case_outline, _case)
    content.data["remarks"] = list(attempt.value.remarks()) if not attempt.problem else []
    for remark in content.data["remarks"]:
        content.say(f"{remark}.")
    if any(case.is_open() for case in cases):
        content.admit("The symmetries of the open cases were not determined.")
    if any(not form["algebra"]["is_complete"] for case in found for form in case.get("forms", ())):
        content.admit("In some cases the dimension is known, but not every generator is explicit.")
    return content


def _case_content(name: str, title: str, case: Normalisation) -> Content:
    content = Content(name, f"{title}, case {case.axis}", data={"variable": case.axis, "case": case.spelled_out()})
    zeros = f", and {'those' if case.zeros[1:] else 'that'} of {', '.join(case.zeros)} 0" if case.zeros else ""
    content.say(f"The coefficient of {case.axis} is 1{zeros}.")
    return content


def _call_text(method: str, case: Normalisation) -> str:
    return f"S.{method}({dumps(case.spelled_out())})"


def ordinary_section(name: str, title: str, budget: Budget) -> Content:
    content = Content(name, title)
    content.say("The nonclassical method is for partial differential equations; it was not applied.")
    return content


def _determining(system: Any, case: Normalisation) -> Entry:
    source = _call_text("nonclassical_determining_equations", case)
    return _entry(system.nonclassical_determining_equations(case.spelled_out()), json.ideal, source)


def _special_cases(system: Any, case: Normalisation) -> list[Entry]:
    source = _call_text("nonclassical_determining_equations", case) + ".special_cases()"
    ideals = system.nonclassical_determining_equations(case.spelled_out()).special_cases()
    return [_entry(ideal, json.ideal, source, f"Special case {number}") for number, ideal in enumerate(ideals, 1)]


def determining_section(system: Any, case: Normalisation, budget: Budget) -> Content:
    content = _case_content("determining", "Nonclassical determining equations", case)
    attempt = budget.call(("determining", case), _determining, system, case)
    if _failed(content, attempt, "The equations were not derived"):
        return content
    content.blocks.append(attempt.value[0])
    content.data.update(attempt.value[1])
    if content.data["nonzero"]:
        special = budget.call(("special", case), _special_cases, system, case)
        if not _failed(content, special, "The cases in which a divisor vanishes were not derived"):
            content.blocks += [shown for shown, _ in special.value]
            content.data["special_cases"] = [record for _, record in special.value]
    return content


def _component_outline(source: str, component: Any, label: str) -> Entry:
    outline = component_outline(component)
    heading = f"{outline.verdict}, {outline.problem.scope()}"
    shown = _outline(heading, component.equations(), component.nonzero(), source, label)
    return shown, json.component_outline(component)


def _component(source: str, component: Any, label: str) -> Entry | None:
    return None if component.is_open() else _entry(component, json.component, source, label)


def _verdict(content: Content, system: Any, case: Normalisation, budget: Budget) -> None:
    attempt = budget.search(("verdict", case), partial(system.has_nonclassical_symmetries, case.spelled_out()), 0.5)
    content.data["exists"] = None if attempt.problem else bool(attempt.value)
    if not _failed(
        content, attempt, "Undecided whether there are any", _call_text("has_nonclassical_symmetries", case)
    ):
        generic = _is_class(system)
        start = "For generic parameters and functions there" if generic else "There"
        rest = "are some that are not multiples of" if attempt.value else "are none, apart from multiples of"
        content.say(f"{start} {rest} classical symmetries.")


def nonclassical_section(system: Any, case: Normalisation, budget: Budget) -> Content:
    content = _case_content("nonclassical", "Nonclassical symmetries", case)
    _verdict(content, system, case, budget)
    source = _call_text("nonclassical_symmetries", case)
    attempt = budget.search(source, partial(system.nonclassical_symmetries, case.spelled_out()), _SEARCH)
    stage, components = _found(content, budget, source, attempt, "The search for generators was not finished")
    others = [component for component in components if component.is_open() or not component.is_classical()]
    if multiples := len(components) - len(others):
        content.say(f"Not listed: {plural(multiples, 'case')} with only multiples of classical symmetries.")
    outline, whole = partial(_component_outline, source), partial(_component, source)
    found = content.data["components"] = _cases(content, budget, stage, others, outline, whole)
    if not attempt.problem:
        for remark in attempt.value.remarks():
            content.admit(f"{remark}.")
    if any(component.is_open() for component in others):
        content.admit(f"The open cases were not decomposed; {source[:-1]}, effort=10) works longer on them.")
    if any(family["remaining"] for component in found for family in component.get("families", ())):
        content.admit("The equations marked as remaining were not solved.")
    return content


def _reduction(system: Any, field: Any) -> Entry | str:
    """Return the reduction, or why the field has none."""
    try:
        reduction = system.reduce(field)
    except InputError as error:
        return str(error)
    shown, record = _entry(reduction, json.reduction, "S.reduce(X)")
    text = shown.text.removeprefix("Reduction by ")
    rows = (*rows_of(latex_text("by ") + field._latex_()), *shown.rows)
    return shown._replace(text=f"by {field}\n{text}", rows=rows), {"generator": json.field(field), **record}


def _members_left_out(system: Any, field: Any, nonzero: Sequence[str]) -> Iterator[Any]:
    """Yield the field with 0 for each of its constants that its reduction took as nonzero."""
    for name in constants_of(model_of(system), field_of(field)):
        if name in nonzero:
            trees = {x: with_values(tree, {name: ZERO}) for x, tree in field_of(field).trees.items()}
            member = VectorField(model_of(system).independent, model_of(system).dependent, trees)
            if not is_vertical(field_of(member)):
                yield member


def reduction_section(system: Any, budget: Budget) -> Content:
    content = Content("reductions", "Reductions")
    generators = _algebra(system, budget)[1]
    if _failed(content, generators, "The generators are missing"):
        return content
    algebra, (_, record) = generators.value
    fields = list(algebra.generators())
    if fields:
        optimal = budget.call("optimal", algebra.optimal_system, share=0.4)
        content.data["is_optimal_system"] = not optimal.problem
        if not _failed(content, optimal, "The generators are used in place of an optimal system"):
            fields = list(optimal.value)
            remarks = "".join(f"; {remark}" for remark in remarks_of(optimal.value))
            content.say(f"By an optimal system of {plural(len(fields), 'subalgebra')} of dimension 1{remarks}.")
            if constants := sorted(
                {name for field in fields for name in constants_of(model_of(system), field_of(field))}
            ):
                content.say(f"Any real value may be given to {', '.join(constants)}.")
    else:
        content.say("There is no generator to reduce by.")
    if len(reading_of(system).independent) > 1 and (
        idle := [field for field in fields if is_vertical(field_of(field))]
    ):
        content.say(f"Left out: {plural(len(idle), 'field')} moving no independent variable.")
        fields = [field for field in fields if not is_vertical(field_of(field))]
    found = content.data["reductions"] = []
    attempts = []
    # The list grows by the members that a reduction had to leave out.
    for index, field in enumerate(fields):
        attempt = budget.call(("reduce", repr(field)), _reduction, system, field, share=_share(index, fields))
        attempts.append(attempt)
        if isinstance(attempt.value, tuple):
            members = _members_left_out(system, field, attempt.value[1]["nonzero"])
            fields[index + 1 : index + 1] = [member for member in members if member not in fields]
    for field, attempt in zip(fields, attempts):
        if isinstance(attempt.value, str):
            content.say(f"{attempt.value}.")
        elif attempt.value is not None:
            found.append(attempt.value[1])
            content.blocks.append(attempt.value[0]._replace(label=f"Reduction {len(found)}"))
        elif not attempt.is_late:
            _failed(content, attempt, f"No reduction by {field}")
    if late := [attempt for attempt in attempts if attempt.is_late]:
        _failed(content, late[0], f"Not reduced by {plural(len(late), 'field')}")
    if record["families"]:
        content.say("The families were not used here; S.reduce(X) takes any of their members.")
    return content


def solution_section(system: Any, budget: Budget) -> Content:
    content = Content("solutions", "Exact solutions")
    attempt = budget.search("solutions", system.exact_solutions, 0.95)
    stage, solutions = _found(content, budget, "S.exact_solutions()", attempt, "The search was not finished")
    lists = solutions if attempt.problem else [attempt.value]
    if attempt.problem:
        solutions = [solution for listing in lists for solution in listing]
        solutions = budget.call((stage, "repeats"), distinct_solutions, solutions, share=0.8).value or solutions
    source = "S.exact_solutions()"
    entries = [_entry(s, json.solution, source, f"Solution {number}") for number, s in enumerate(solutions, 1)]
    content.blocks += [shown for shown, _ in entries]
    content.data["solutions"] = [record for _, record in entries]
    if entries:
        content.say("These are the solutions that were found; the system may have others.")
    elif not attempt.problem:
        content.say("None was found, which does not prove that there is none.")
    for remark in dict.fromkeys(remark for listing in lists for remark in listing.remarks()):
        content.admit(f"{remark}.")
    if not all(solution.is_explicit() for solution in solutions):
        content.admit("The equations marked as remaining were not solved.")
    return content


def _conservation_laws(system: Any) -> Entry:
    return _entry(system.conservation_laws(), json.conservation_laws, "S.conservation_laws()")


def conservation_section(system: Any, budget: Budget) -> Content:
    content = Content("conservation", "Conservation laws")
    if len(model_of(system).independent) == 1:
        content.say("Those of an ODE are its first integrals; use S.first_integrals().")
        return content
    attempt = budget.call("conservation", _conservation_laws, system)
    if not _failed(content, attempt, "The conservation laws were not determined", "S.conservation_laws()"):
        shown, record = attempt.value
        content.blocks.append(shown)
        content.data.update(record)
        if not record["is_complete"]:
            content.admit("These are not proven to be all laws with such multipliers in explicit form.")
    return content
