"""
The last resort against a library call that does not come back: a limit on the CPU time of a forked process.

This is the only clock that can change an answer, so it is far above what any success needs, and it always warns.
"""

from __future__ import annotations

import signal
import warnings
from collections.abc import Iterable
from contextvars import ContextVar

# CPU seconds from one checkpoint to the next.
SECONDS = 30.0

# How many attempts were cut short, so that no cache keeps what came of them.
cuts = 0
# A process that works for another one collects its warnings here, and sends them along with the result.
collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class GaveUp(Exception):
    """An attempt used up its own allowance or died; the caller's deadline has not passed."""


class CutShort(GaveUp):
    """The process that made an attempt was ended by the guard, or has died."""


def restart() -> None:
    """Let the system end this process unless that is called again in time. No library can delay or catch that."""
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)


def cut_short(has_rung: bool) -> CutShort:
    """Warn that an attempt has lost its process, and return the exception to raise."""
    reason = f"a library call took more than {SECONDS:g} s of CPU time" if has_rung else "its process died"
    warn([f"an attempt was cut short, as {reason}; another run may find more"])
    return CutShort(reason)


def warn(messages: Iterable[str]) -> None:
    global cuts
    for message in messages:
        cuts += 1
        if (waiting := collected.get()) is not None:
            waiting.append(message)
        else:
            # Unlike `warn`, this does not keep quiet the second time.
            warnings.warn_explicit(message, RuntimeWarning, "sage_symmetry", 0)
