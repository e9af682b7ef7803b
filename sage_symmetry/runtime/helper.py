"""
Processes that compute on behalf of threads.

Sage cannot compute outside the main thread: PARI crashes there, Singular's options are global, and no signal arrives.
A fork would inherit PARI's trouble, so these are fresh interpreters. They are kept for the next request.
"""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from sage_symmetry.runtime.cpu_limit import GaveUp
from sage_symmetry.runtime.limits import outcome_of, receive, send

_START = "import sys; sys.path[:] = sys.argv[3:]; from sage_symmetry.runtime.helper import serve; serve()"
_is_helper = False


class _Helper:
    def __init__(self) -> None:
        (theirs_in, self.requests), (self.replies, theirs_out) = os.pipe(), os.pipe()
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, str(theirs_in), str(theirs_out), *map(str, sys.path)],
            pass_fds=(theirs_in, theirs_out),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        os.close(theirs_in)
        os.close(theirs_out)
        self.is_ready = False

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        os.close(self.requests)
        os.close(self.replies)


_idle: list[_Helper] = []
os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def _take() -> _Helper:
    with suppress(IndexError):
        while (helper := _idle.pop()).process.poll() is not None:
            helper.end()
        return helper
    return _Helper()


def ask(meanwhile: Callable[[], None], function: Callable[..., Any], *arguments: Any) -> Any:
    """Return ``function(*arguments)``. ``meanwhile`` is called often, and ends the wait by raising."""
    request = pickle.dumps((function, arguments, dict(os.environ)))
    helper, reply = _take(), None
    is_busy = False
    try:
        helper.is_ready = helper.is_ready or receive(helper.replies, meanwhile) is not None
        is_busy = True
        with suppress(BrokenPipeError):
            send(helper.requests, request)
            reply = receive(helper.replies, meanwhile)
    finally:
        # One that is still starting is kept, or short timeouts would never get anywhere.
        if is_busy and reply is None:
            helper.end()
        else:
            _idle.append(helper)
    if reply is None:
        raise GaveUp("the worker process died")
    (succeeded, value), messages = pickle.loads(reply)
    for message in messages:
        warnings.warn(message, stacklevel=2)
    if succeeded:
        return value
    raise value


def is_helper() -> bool:
    """Tell whether what this process computes is unpickled in a thread, where PARI cannot be used."""
    return _is_helper


def serve() -> None:
    global _is_helper
    _is_helper = True
    requests, replies = int(sys.argv[1]), int(sys.argv[2])
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    with suppress(BrokenPipeError):
        send(replies, b"")
        while (request := receive(requests, lambda: None)) is not None:
            function, arguments, environment = pickle.loads(request)
            os.environ.clear()
            os.environ.update(environment)
            with warnings.catch_warnings(record=True) as caught:
                outcome = outcome_of(function, *arguments)
            send(replies, pickle.dumps((outcome, [warning.message for warning in caught])))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(0)
