"""Interrupting code that reaches no checkpoint, by the signal that Sage's libraries already listen to."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from cysignals.pysignals import getossignal, setossignal, setsignal
from cysignals.signals import AlarmInterrupt, init_cysignals, python_check_interrupt

T = TypeVar("T")

# An exception that is raised inside a destructor is dropped, so the alarm repeats.
_REPEAT = 0.3
_TAKEN_BY_CYSIGNALS = ("HUP", "INT", "ALRM", "TERM", "QUIT", "ILL", "ABRT", "FPE", "BUS", "SEGV")
_MAIN_THREAD = threading.main_thread().ident


class Rang(BaseException):
    """The alarm of :func:`with_alarm` went off."""


def in_main_thread() -> bool:
    """Tell whether Sage was started in this thread. After a fork, Python calls any forking thread the main one."""
    return threading.get_ident() == _MAIN_THREAD


@cache
def _handler() -> Any:
    """Return the C handler of cysignals, which the user may have replaced, and leave theirs in place."""
    numbers = [getattr(signal, f"SIG{name}") for name in _TAKEN_BY_CYSIGNALS]
    actions, in_python = [getossignal(number) for number in numbers], signal.getsignal(signal.SIGINT)
    try:
        init_cysignals()
        return getossignal(signal.SIGALRM)
    finally:
        if in_python is not None:
            signal.signal(signal.SIGINT, in_python)
        for number, action in zip(numbers, actions):
            setossignal(number, action)


class _Alarm:
    def __init__(self, seconds: float) -> None:
        self.start = time.monotonic()
        self.seconds = seconds
        self.timer = signal.getitimer(signal.ITIMER_REAL)
        self.action = getossignal(signal.SIGALRM)
        self.on_interrupt = signal.getsignal(signal.SIGINT)

    def set(self) -> None:
        setossignal(signal.SIGALRM, _handler())
        # cysignals reports an alarm through Python's handler of SIGINT, which Jupyter and asyncio replace.
        if self.on_interrupt not in (python_check_interrupt, None):
            setsignal(signal.SIGINT, self._interrupted)
        signal.setitimer(signal.ITIMER_REAL, self.seconds, _REPEAT)

    def _interrupted(self, number: int, frame: Any) -> None:
        python_check_interrupt(number, frame)
        if callable(self.on_interrupt):
            self.on_interrupt(number, frame)

    def restore(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, 0)
        setossignal(signal.SIGALRM, self.action)
        if self.on_interrupt not in (python_check_interrupt, None):
            setsignal(signal.SIGINT, self.on_interrupt)
        delay, interval = self.timer
        if delay:
            signal.setitimer(signal.ITIMER_REAL, max(delay - (time.monotonic() - self.start), 1e-3), interval)


def with_alarm(seconds: float, function: Callable[..., T], *arguments: Any) -> T:
    """
    Return ``function(*arguments)``, or raise :class:`Rang` wherever it is after so many seconds.

    An alarm that is due earlier is left alone, and a later one is put back. Other threads get no alarm.
    """
    if seconds > 1e8 or not in_main_thread():
        return function(*arguments)
    alarm = _Alarm(max(seconds, 1e-3))
    if 0 < alarm.timer[0] <= alarm.seconds:
        return function(*arguments)
    try:
        try:
            alarm.set()
            return function(*arguments)
        finally:
            alarm.restore()
    except KeyboardInterrupt as interrupt:
        # The interrupt may have hit the first attempt.
        alarm.restore()
        if isinstance(interrupt, AlarmInterrupt) and time.monotonic() >= alarm.start + alarm.seconds:
            raise Rang from None
        raise
