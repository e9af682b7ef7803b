"""
The one place that knows about deadlines and the memory limit.

A :func:`time_limit` is noticed at checkpoints only. The ``timeout`` of a public call is a :func:`strictly` kept one: an
alarm backs it. Either ends the whole call; a search that may give up and go on has an allowance of work instead.
"""

from __future__ import annotations

import ctypes
import math
import os
import pickle
import select
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from sage_symmetry.errors import InputError
from sage_symmetry.runtime import cpu_limit, progress
from sage_symmetry.runtime.alarm import Rang, with_alarm
from sage_symmetry.runtime.cpu_limit import CutShort, GaveUp
from sage_symmetry.runtime.memory import Gauge
from sage_symmetry.runtime.stored import for_transport
from sage_symmetry.runtime.work import Meter, OutOfWork, charge, metering, on_meter, room

T = TypeVar("T")

# Seconds between looks at the memory and the display.
TICK = 0.05
# Seconds in which a checkpoint may notice the deadline. The alarm is the last resort, as it jumps out of C code.
_GRACE = 0.6
_UNHURRIED = 200
_PR_SET_PDEATHSIG = 1
# The work of one round of a loop, and of a library call of weight 1.
_ROUND_WORK = 25
_HEAVY_WORK = 5000


class OutOfTime(BaseException):
    """The deadline has passed. No ``except Exception`` may mistake that for a failed attempt."""


class OutOfMemory(BaseException):
    """The memory limit is reached. Only the outermost driver catches this, so no answer depends on the machine."""


class Watch:
    """Looks after the memory and the progress display of one outermost computation."""

    _gauge: Gauge | None = None
    _display: progress.ProgressDisplay | None = None
    _next_report = 0.0
    largest = 0

    def __init__(self, verbose: bool | None = False, counts: Callable[[], tuple[int, int]] = lambda: (0, 1)) -> None:
        self._verbose, self._counts = verbose, counts
        self._start = time.monotonic()
        self.due = self._start + (0 if verbose else TICK)

    def look(self, now: float) -> None:
        self.due = now + TICK
        self.check_memory()
        if now >= self._next_report and (
            self._verbose or self._verbose is None and now - self._start >= progress.PATIENCE
        ):
            self._display = self._display or progress.display_for(self._verbose)
            self._next_report = now + self._display.interval if self._display else math.inf
            if self._display:
                self._display.show(self._status())

    def check_memory(self, process: int | None = None) -> None:
        self._gauge = self._gauge or Gauge()
        if complaint := self._gauge.complaint(process):
            raise OutOfMemory(complaint)

    def _status(self) -> str:
        return progress.status(time.monotonic() - self._start, *self._counts(), self.largest)

    def close(self) -> None:
        if self._display is not None:
            self._display.close(self._status() if self._verbose else None)


class _Guarded(Watch):
    """The watch of a forked process that must reach checkpoints to stay alive."""

    def __init__(self) -> None:
        super().__init__()
        cpu_limit.restart()

    def look(self, now: float) -> None:
        cpu_limit.restart()
        super().look(now)


_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)
watching: ContextVar[Watch | None] = ContextVar("watch", default=None)


def read_seconds(timeout: Any, name: str = "timeout") -> float | None:
    """Return a user's timeout as a float, or ``None`` if there is no limit."""
    if timeout is None:
        return None
    try:
        seconds = math.nan if isinstance(timeout, (str, bytes, bool)) else float(timeout)
    except (TypeError, ValueError):
        seconds = math.nan
    except OverflowError:
        seconds = math.inf if timeout > 0 else math.nan
    if not seconds >= 0:
        raise InputError(f"{name} must be a number of seconds that is not negative, or None, not {timeout!r}")
    return None if seconds == math.inf else seconds


def remaining() -> float | None:
    """Return the seconds left, or ``None`` without a deadline."""
    deadline = _deadline.get()
    return None if deadline is None else deadline - time.monotonic()


def checkpoint(terms: int = 0, work: int = _ROUND_WORK) -> None:
    """
    Charge some work, and raise at a limit of work, time or memory. ``terms`` is the size of a polynomial at hand.

    A loop whose number of rounds depends on a clock must charge no ``work``.
    """
    if (meter := metering()) is not None:
        meter.charge(work)
    deadline, watch, now = _deadline.get(), watching.get(), time.monotonic()
    if deadline is not None and now >= deadline:
        raise OutOfTime
    if watch is not None:
        if terms > watch.largest:
            watch.largest = terms
        if now >= watch.due:
            watch.look(now)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Run the block under a deadline, which can only be earlier than the one in force."""
    if seconds is None:
        yield
        return
    outer = _deadline.get()
    deadline = time.monotonic() + float(seconds)
    try:
        _deadline.set(deadline if outer is None else min(outer, deadline))
        yield
    finally:
        _deadline.set(outer)


def strictly(seconds: float | None, function: Callable[..., T], *arguments: Any) -> T:
    """Return ``function(*arguments)``, or raise :class:`OutOfTime` even where it reaches no checkpoint."""
    if seconds is None:
        return function(*arguments)
    try:
        with time_limit(seconds):
            return with_alarm(seconds + _GRACE, function, *arguments)
    except Rang:
        raise OutOfTime from None


def heavy(function: Callable[..., T], *arguments: Any, weight: float, work: int | None = None) -> T:
    """
    Return the result of a library call without side effects. From ``weight`` 1 on, it may take seconds.

    Such a call is done in another process, while this one watches time and memory: an alarm would have to jump out
    of the library, perhaps out of ``malloc``. Without a limit that is worth its price only for far larger calls.
    The estimated ``work`` is charged first, so a search never starts a call that it cannot afford.
    """
    if (meter := metering()) is not None:
        meter.charge(int(_HEAVY_WORK * weight) if work is None else work)
    if weight < (_UNHURRIED if meter is None and _deadline.get() is None else 1):
        return function(*arguments)
    try:
        return isolated(function, *arguments, is_attempt=meter is not None, may_die=False)
    except CutShort:
        raise
    except GaveUp:
        # Singular exits when it gets no memory.
        raise OutOfMemory("the process that did a large step has died") from None


def isolated(function: Callable[..., T], *arguments: Any, is_attempt: bool = False, may_die: bool = True) -> T:
    """
    Return ``function(*arguments)``, computed in a forked process that is killed when time or memory runs out.

    This is for code that cannot be interrupted or that leaves state behind: Singular and Maxima. Its work is
    charged and its exceptions are raised here; :class:`GaveUp` is raised if the process dies. What ``is_attempt``
    runs under the guard, and warns and raises :class:`CutShort` if that ends it, or if it ``may_die`` and does.
    """
    checkpoint(work=0)
    reading, writing = os.pipe()
    child, status, is_over = None, None, False
    try:
        try:
            child = os.fork()
            if child == 0:
                _answer(writing, function, arguments, is_attempt)
        finally:
            if child == 0:
                os._exit(0)
            os.close(writing)
        payload = receive(reading, lambda: _supervise(child))
        is_over = True
    finally:
        if child:
            status = _ended(child, is_over)
        os.close(reading)
    if payload is None:
        has_rung = status == -signal.SIGPROF
        if is_attempt and (has_rung or may_die or status is None):
            raise cpu_limit.cut_short(has_rung)
        raise GaveUp("the worker process died")
    (succeeded, value), spent, messages = pickle.loads(payload)
    cpu_limit.warn(messages)
    charge(spent)
    if succeeded:
        return value
    raise value


def _ended(child: int, is_over: bool) -> int | None:
    """End a child and return its exit code. There is none if the user ignores ``SIGCHLD``, or collects all children."""
    # The number of a child that has ended and was collected may be another process's by now.
    if not is_over:
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except ChildProcessError:
        return None


def _supervise(child: int) -> None:
    checkpoint(work=0)
    if (watch := watching.get()) is not None:
        watch.check_memory(child)


def _answer(pipe: int, function: Callable[..., Any], arguments: tuple[Any, ...], is_attempt: bool) -> None:
    # Ctrl-C is for the parent, which would take the death of this process for a failed attempt.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    silence = os.open(os.devnull, os.O_RDWR)
    for stream in (0, 1, 2):
        os.dup2(silence, stream)
    watching.set(_Guarded() if is_attempt else Watch())
    messages: list[str] = []
    cpu_limit.collected.set(messages)
    meter = Meter(room())
    outcome = outcome_of(function if metering() is None else partial(on_meter, meter, function), *arguments)
    send(pipe, for_transport((outcome, meter.spent, messages)))


def outcome_of(function: Callable[..., Any], *arguments: Any) -> tuple[bool, Any]:
    """Return whether a call succeeded, with its result or its exception, to be raised in another process."""
    try:
        return True, function(*arguments)
    except (Exception, OutOfTime, OutOfMemory, OutOfWork) as error:
        return False, error


def send(pipe: int, message: bytes) -> None:
    with open(pipe, "wb", closefd=False) as stream:
        stream.write(len(message).to_bytes(8, "big"))
        stream.write(message)


def receive(pipe: int, meanwhile: Callable[[], None]) -> bytes | None:
    """Return one whole message, or ``None`` if the sender is gone."""
    poll = select.poll()
    poll.register(pipe, select.POLLIN)

    def read(count: int) -> bytes | None:
        chunks = []
        while count:
            meanwhile()
            if poll.poll(1000 * TICK):
                chunks.append(os.read(pipe, min(count, 1 << 20)))
                if not chunks[-1]:
                    return None
                count -= len(chunks[-1])
        return b"".join(chunks)

    header = read(8)
    return None if header is None else read(int.from_bytes(header, "big"))
