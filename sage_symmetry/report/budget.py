"""
Sharing work and time among the steps of a report, and remembering how far each has come.

Counted work decides what a report covers. The clock only bounds it: a step that it stops is late, and says so.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from sage_symmetry.errors import ComputationTimeout, SymmetryError
from sage_symmetry.runtime.alarm import in_main_thread
from sage_symmetry.runtime.driver import run_call
from sage_symmetry.runtime.work import Meter, OutOfWork, on_meter

OUT_OF_WORK = "that takes more work than the report allows"


@dataclass
class Attempt:
    """How a step went. ``problem`` is empty if it has a ``value``; if it ``is_late``, more time may help."""

    value: Any = None
    problem: str = "out of time"
    is_late: bool = True
    is_exhausted: bool = False
    partial: Any = None
    seconds: float = 0.0
    tries: int = 0
    allowance: float = math.inf
    spent: float = 0


class _Counted(NamedTuple):
    """The end of a step under an allowance. ``value`` is the partial result if the step was stopped."""

    value: Any
    spent: float
    is_exhausted: bool = False
    # What ran out, if not the allowance.
    shortage: str = ""


def _shortage(error: ComputationTimeout) -> str:
    return "out of memory" if error.is_out_of_memory else "out of time"


def _counted(allowance: float, function: Callable[..., Any], *arguments: Any, **options: Any) -> _Counted:
    meter = Meter(allowance)
    if allowance < math.inf:
        function = partial(on_meter, meter, function)
    try:
        return _Counted(function(*arguments, **options), meter.spent)
    except OutOfWork as error:
        return _Counted(error.partial, allowance, is_exhausted=True)
    except ComputationTimeout as error:
        return _Counted(error.partial, meter.spent, shortage=_shortage(error))


class Budget:
    """
    Runs steps until a deadline. A step that is asked for again is not repeated: it is looked up, or resumed.

    So a section is written by a plain function, which is simply called again if time is left over.
    """

    def __init__(self, seconds: float | None, verbose: bool | None) -> None:
        self._end = self._turn_end = time.monotonic() + (math.inf if seconds is None else seconds)
        self._work = math.inf
        self._verbose = verbose
        self._attempts: dict[Hashable, Attempt] = {}
        self.steps = 0
        # Once shares have become too small to be of use, a call may have all the time that is left.
        self.is_sharing = True

    def left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    def begin_turn(self, share: float, work: float) -> None:
        """Let the next steps together have this share of the time that is left, and so much work."""
        self._turn_end = time.monotonic() + share * self.left()
        self._work = work

    def _offer(self, share: float) -> float:
        return min(share, 1.0) * max(self._turn_end - time.monotonic(), 0.0)

    def _attempt(self, key: Hashable, allowance: float) -> Attempt:
        """Look a step up. An earlier one that was late may have left it another allowance than it has now."""
        known = self._attempts.get(key, Attempt())
        if known.spent > allowance or known.is_exhausted and known.allowance != allowance:
            known = Attempt(tries=known.tries)
        known.allowance = allowance
        self._attempts[key] = known
        return known

    def call(
        self, key: Hashable, function: Callable[..., Any], *arguments: Any, share: float = 1.0, is_counted: bool = True
    ) -> Attempt:
        """Try a function within a share of this turn. As it starts afresh, it is tried again only with more time."""
        attempt = self._attempt(key, min(share, 1.0) * self._work if is_counted else math.inf)
        seconds = self._offer(share if self.is_sharing else 1)
        if attempt.is_late and seconds > 1.2 * attempt.seconds:
            self._try(attempt, partial(run_call, _counted, attempt.allowance, function, *arguments), seconds)
            attempt.partial = None
        self._work -= attempt.spent
        return attempt

    def search(self, key: Hashable, method: Callable[..., Any], share: float = 1.0) -> Attempt:
        """Try a public method that splits into cases, or go on where it stopped."""
        attempt, seconds = self._attempt(key, min(share, 1.0) * self._work), self._offer(share)
        if attempt.is_late and seconds > attempt.seconds / 4:
            is_resumed, before = attempt.partial is not None, attempt.spent
            if is_resumed:
                self._try(attempt, partial(_search, attempt.allowance - before, attempt.partial.resume), seconds)
                attempt.spent += before
            # The step that the clock cut short was charged twice, so only a fresh start shows where the work ends.
            if not is_resumed or attempt.is_exhausted:
                self._try(attempt, partial(_search, attempt.allowance, method), self._offer(share))
        self._work -= attempt.spent
        return attempt

    def _try(self, attempt: Attempt, method: Callable[..., _Counted], seconds: float) -> None:
        self.steps += 1
        attempt.tries += 1
        attempt.seconds = max(attempt.seconds, seconds)
        try:
            end = method(timeout=seconds, verbose=self._verbose)
        except ComputationTimeout as error:
            end = _Counted(None, 0, shortage=_shortage(error))
        except SymmetryError as error:
            attempt.problem, attempt.is_late, attempt.partial = str(error), False, None
            return
        attempt.spent, attempt.is_late, attempt.is_exhausted = end.spent, bool(end.shortage), end.is_exhausted
        attempt.problem = end.shortage or (OUT_OF_WORK if end.is_exhausted else "")
        attempt.value, attempt.partial = (None, end.value) if attempt.problem else (end.value, None)


def _search(allowance: float, method: Callable[..., Any], *, timeout: float, verbose: bool | None) -> _Counted:
    if in_main_thread():
        return _counted(allowance, method, timeout=timeout, verbose=verbose)
    # A thread's calls are made by another process, so the meter has to be set there.
    return run_call(partial(_counted, allowance, method, timeout=timeout), verbose=verbose)
