"""Handing parts of a tree to an executor, or to a helper process. The scheduling is the executor's."""

from __future__ import annotations

import os
import pickle
import time
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextvars import Context
from typing import Any

from sage_symmetry.runtime import cpu_limit, stored
from sage_symmetry.runtime.alarm import in_main_thread
from sage_symmetry.runtime.assumptions import without_assumptions
from sage_symmetry.runtime.case_tree import EPOCH, Path, Tree
from sage_symmetry.runtime.cpu_limit import GaveUp
from sage_symmetry.runtime.helper import ask
from sage_symmetry.runtime.limits import (
    TICK,
    OutOfMemory,
    OutOfTime,
    Watch,
    checkpoint,
    remaining,
    strictly,
    watching,
)

# A task goes on for this many seconds before it hands back cases that others could share, or results.
_SLICE = 0.25
# A single line of steps reports back after this many seconds, so that little is lost with a worker.
_LONG_SLICE = 2.0
# Seconds to wait, after the deadline, for what the workers have finished.
_LAST_CALL = 0.5
# Beyond this many tasks, cases are sent in groups.
_TASKS = 64
_ATTEMPTS = 2

# The computations that this process no longer waits for; its threads stop working on them.
_called_off: set[bytes] = set()


def _wall_deadline() -> float | None:
    """Return the deadline by the clock that processes share, since a task may wait in a queue."""
    seconds = remaining()
    return None if seconds is None else time.time() + seconds


def _slice(payload: bytes, deadline: float | None, is_part: bool) -> bytes:
    """Advance a tree for a while. Return it with its conclusion, in a list, the limit that stopped it, and warnings."""
    tree: Tree = pickle.loads(payload)
    start, known = time.monotonic(), len(tree.finished)

    def is_enough(tree: Tree) -> bool:
        has_news = is_part and len(tree.open) > 1 or len(tree.finished) > known
        return time.monotonic() - start > (_SLICE if has_news else _LONG_SLICE)

    def work() -> list[Any]:
        if not is_part and tree.is_done() and not tree.reopen():
            return [tree.conclusion()]
        tree.advance(is_enough, is_part)
        return []

    watch = Watch()
    watching.set(watch)
    messages: list[str] = []
    cpu_limit.collected.set(messages)
    answer: list[Any] = []
    limit: BaseException | None = None
    try:
        answer = strictly(None if deadline is None else max(deadline - time.time(), 0), work)
    except (OutOfTime, OutOfMemory) as error:
        limit = error
    tree.mend()
    tree.largest = max(tree.largest, watch.largest)
    return stored.for_transport((tree, answer, limit, messages))


def _received(reply: bytes) -> tuple[Tree, list[Any], BaseException | None]:
    tree, answer, limit, messages = pickle.loads(reply)
    cpu_limit.warn(messages)
    return tree, answer, limit


def _fresh_slice(payload: bytes, deadline: float | None, is_part: bool) -> bytes:
    return Context().run(without_assumptions, _slice, payload, deadline, is_part)


def task(name: bytes, payload: bytes, deadline: float | None) -> bytes:
    """What an executor runs. Only bytes pass through its threads, which may not touch Sage's objects."""
    if in_main_thread():
        return _fresh_slice(payload, deadline, True)

    def meanwhile() -> None:
        if name in _called_off or deadline is not None and time.time() > deadline + _LAST_CALL:
            raise CancelledError

    return ask(meanwhile, _fresh_slice, payload, deadline, True)


def _by_helper(tree: Tree, is_part: bool) -> tuple[Tree, list[Any], BaseException | None]:
    deadline = _wall_deadline()

    def meanwhile() -> None:
        try:
            checkpoint(tree.largest)
        except OutOfTime:
            if deadline is None or time.time() > deadline + _LAST_CALL:
                raise

    checkpoint()
    try:
        return _received(ask(meanwhile, _fresh_slice, stored.for_transport(tree), deadline, is_part))
    except GaveUp:
        raise OutOfMemory("the process that did the work has died") from None


def finish_for_thread(tree: Tree) -> Any:
    """Return the conclusion of a tree that a thread other than the main one has asked for."""
    while True:
        paths = [*tree.open, *tree.finished]
        later, answer, limit = _by_helper(tree, False)
        if answer:
            return answer[0]
        later.spent, later.steps = later.spent - tree.spent, later.steps - tree.steps
        tree.join(paths, later)
        tree.epoch, tree.is_exhausted = later.epoch, later.is_exhausted
        if limit is not None:
            raise limit


class Spread:
    """
    Advances a tree through an executor.

    A case stays in the tree until its replacement has arrived. If its task fails twice, for whatever reason, it is
    worked on here, where a real error is raised as it would be without an executor.
    """

    def __init__(self, tree: Tree, executor: Any) -> None:
        self._tree, self._executor = tree, executor
        self._name = os.urandom(8)
        self._running: dict[Future[bytes], list[Path]] = {}
        self._failures: dict[Path, int] = {}
        self._is_broken = False

    def advance(self) -> None:
        try:
            while not self._tree.is_done():
                checkpoint(self._tree.largest)
                if not self._hand_out():
                    self._collect(wait(self._running, TICK, FIRST_COMPLETED).done)
        except OutOfTime:
            self._collect(wait(self._running, _LAST_CALL).done)
            raise
        finally:
            self._call_off()

    def _call_off(self) -> None:
        name, running = self._name, list(self._running)
        if not running:
            return

        def forget(_: Future[bytes]) -> None:
            if all(future.done() for future in running):
                _called_off.discard(name)

        _called_off.add(name)
        for future in running:
            future.cancel()
            future.add_done_callback(forget)

    def _hand_out(self) -> bool:
        """Submit the cases that wait. Return whether some work was done here instead."""
        tree = self._tree
        if len(self._running) > _TASKS // 2:
            return False
        busy = {path for paths in self._running.values() for path in paths}
        waiting = sorted((c.work() // EPOCH, c.size(), path) for path, c in tree.open.items() if path not in busy)
        if not busy:
            tree.enter(waiting[0][0])
        ready = [path for epoch, _, path in waiting if tree.may_advance(epoch)]
        is_alone = len(ready) == 1 and not busy and in_main_thread()
        here = [path for path in ready if is_alone or self._is_broken or self._failures.get(path, 0) >= _ATTEMPTS]
        if here:
            self._work_here(here[0])
            return True
        length = 1 + len(ready) // _TASKS
        for start in range(0, len(ready), length):
            self._submit(ready[start : start + length])
        return False

    def _work_here(self, path: Path) -> None:
        part, limit = self._tree.part([path]), None
        if in_main_thread():
            part.advance(lambda _: True, is_part=True)
        else:
            part, _, limit = _by_helper(part, True)
        self._tree.join([path], part)
        if limit is not None:
            raise limit

    def _submit(self, paths: list[Path]) -> None:
        checkpoint()
        payload = stored.for_transport(self._tree.part(paths))
        try:
            # A pool may fork here, and its workers must not inherit this deadline.
            future = Context().run(self._executor.submit, task, self._name, payload, _wall_deadline())
        except RuntimeError:
            self._is_broken = True
        else:
            self._running[future] = paths

    def _collect(self, done: set[Future[bytes]]) -> None:
        for future in sorted(done, key=self._running.__getitem__):
            paths = self._running.pop(future)
            has_failed = future.cancelled() or future.exception() is not None
            part = None if has_failed else _received(future.result())[0]
            if part is not None and part.steps:
                self._tree.join(paths, part)
            else:
                self._failures.update({path: self._failures.get(path, 0) + 1 for path in paths})
