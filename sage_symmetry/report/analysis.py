"""The order of the sections of a report, and the work and the share of the time that each gets."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from sage_symmetry.errors import InputError
from sage_symmetry.jets.assumptions import notes
from sage_symmetry.jets.system import model_of
from sage_symmetry.report import read_sections, sections
from sage_symmetry.report.blocks import Content
from sage_symmetry.report.budget import Budget
from sage_symmetry.report.report import Report, Section
from sage_symmetry.runtime.effort import read_effort
from sage_symmetry.runtime.limits import read_seconds
from sage_symmetry.runtime.work import MILLION
from sage_symmetry.symmetry.nonclassical.normalisation import all_cases

_MAX_ROUNDS = 10


class _Job(NamedTuple):
    name: str
    weight: float
    work: float
    write: Callable[[Budget], Content]


def _nonclassical_jobs(system: Any) -> list[_Job]:
    if len(model_of(system).independent) == 1:
        titles = {"determining": "Nonclassical equations", "nonclassical": "Nonclassical symmetries"}
        return [
            _Job(name, 0.1, math.inf, partial(sections.ordinary_section, name, title)) for name, title in titles.items()
        ]
    # Papers mostly treat the regular case, so it gets more.
    cases = all_cases(model_of(system))
    weights = [2, *[1 / (len(cases) - 1)] * (len(cases) - 1)]
    return [
        _Job(name, weight, 1.5 * weight * MILLION, partial(write, system, case))
        for name, write in (
            ("determining", sections.determining_section),
            ("nonclassical", sections.nonclassical_section),
        )
        for case, weight in zip(cases, weights)
    ]


def _jobs(system: Any, names: tuple[str, ...]) -> list[_Job]:
    """
    Time that a section does not use goes to those after it, so the weights of the quick ones are generous.

    The algebra is what a report is for, so only the clock stops it.
    """
    # An ODE has no nonclassical sections, and a complex system is solved in several real forms.
    is_plain_pde = len(model_of(system).independent) > 1 and not model_of(system).translation.is_complex
    solving = 3.2 * MILLION if is_plain_pde else 7 * MILLION
    jobs = [
        _Job("algebra", 24, math.inf, partial(sections.algebra_section, system)),
        _Job("commutators", 3, math.inf, partial(sections.commutator_section, system)),
        _Job("classification", 4, 6 * MILLION, partial(sections.classification_section, system)),
        *_nonclassical_jobs(system),
        _Job("reductions", 1.5, 1.5 * MILLION, partial(sections.reduction_section, system)),
        _Job("solutions", 3, solving, partial(sections.solution_section, system)),
        _Job("conservation", 1.5, 3 * MILLION, partial(sections.conservation_section, system)),
    ]
    return [job for job in jobs if job.name in names]


def analyse(
    system: Any,
    chosen: Any,
    timeout: Any,
    verbose: bool | None,
    show: Callable[[Section], None] | None = None,
    effort: Any = 1,
) -> Report:
    """Return the report. ``show`` gets the sections in their order, each as soon as it is final."""
    if verbose not in (None, True, False):
        raise InputError(f"verbose must be True, False or None, not {verbose!r}")
    seconds, factor = read_seconds(timeout), read_effort(effort)
    jobs, budget = _jobs(system, read_sections(chosen)), Budget(seconds, verbose)
    written = {-1: sections.system_section(system)}
    assumed = notes(model_of(system))
    unshown = list(range(-1, len(jobs)))

    def flush(is_last: bool) -> None:
        while show and unshown and unshown[0] in written and (is_last or not written[unshown[0]].is_late):
            show(Section(written[unshown.pop(0)]))

    waiting = list(range(len(jobs)))
    for _ in range(_MAX_ROUNDS):
        steps = budget.steps
        for position, index in enumerate(waiting):
            flush(False)
            if verbose:
                print(f"Working on: {jobs[index].name}", file=sys.stderr, flush=True)
            share = jobs[index].weight / sum(jobs[later].weight for later in waiting[position:])
            budget.begin_turn(share if budget.is_sharing else 1, factor * jobs[index].work)
            content = jobs[index].write(budget)
            content.note(assumed)
            # A search that came further, but left no time to write out its cases, must not cost the earlier ones.
            if index not in written or not content.is_late or _size(content) >= _size(written[index]):
                written[index] = content
        waiting = [index for index in waiting if written[index].is_late]
        if not waiting or budget.steps == steps and not budget.is_sharing:
            break
        budget.is_sharing &= budget.steps > steps
    flush(True)
    return Report(list(written.values()), seconds)


def _size(content: Content) -> int:
    return len(content.blocks) - len(content.gaps())
