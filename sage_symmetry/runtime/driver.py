"""
The one driver that works through a tree of cases.

EXAMPLES::

    sage: from sage_symmetry.runtime.driver import run_call
    sage: run_call(gcd, 12, 18, timeout=10)
    6
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from contextvars import copy_context
from typing import Any

from sage.structure.sage_object import SageObject

from sage_symmetry.errors import ComputationTimeout, InputError, SymmetryError, TooLargeError, UnsupportedError
from sage_symmetry.latex.prose import latex_sentence, plural
from sage_symmetry.latex.rows import Shown, labelled, latex_lines, latex_text
from sage_symmetry.runtime import stored
from sage_symmetry.runtime.alarm import in_main_thread
from sage_symmetry.runtime.assumptions import without_assumptions
from sage_symmetry.runtime.case_tree import EPOCH, Case, Finished, FunctionCall, Goal, Path, Single, Tree
from sage_symmetry.runtime.limits import OutOfMemory, OutOfTime, Watch, read_seconds, remaining, strictly, watching
from sage_symmetry.runtime.stored import OPTIONS, Origin
from sage_symmetry.runtime.threads import ThreadSafe
from sage_symmetry.runtime.work import OutOfWork

__all__ = ["EPOCH", "FunctionCall", "Case", "Finished", "Goal", "Partial", "Path", "Single", "run", "run_call"]

_SHOWN = 20
# Printing a finished case may solve it. After this many seconds in all, the rest show only their equations.
_PRINTING = 5.0
_last: list[Partial] = []


class Partial(Shown, stored.Storable, stored.Resumable, ThreadSafe, SageObject):
    """
    The state of a computation that was stopped: its finished cases and its open ones. It can be saved.

    EXAMPLES::

        sage: from sage_symmetry import ComputationTimeout, DifferentialPolynomialRing
        sage: I = DifferentialPolynomialRing(QQ, "y", derivations="x").ideal(["y_x^2 - 4*y"])
        sage: try:
        ....:     I.decompose(timeout=0)
        ....: except ComputationTimeout as error:
        ....:     partial = error.partial
        sage: partial
        Partial result with 0 finished cases and 1 open case
        Open 1: y_x^2 - 4*y = 0
        sage: partial.finished(), partial.open()
        ([], ['y_x^2 - 4*y = 0'])
        sage: len(loads(dumps(partial)).resume())
        2
    """

    def __init__(self, tree: Tree | None, origin: Origin | None = None) -> None:
        self._tree, self._origin = tree, origin
        # All that is left of the cases if another release has saved them.
        self._texts: tuple[list[str], list[str]] = [], []

    def finished(self) -> list[Any]:
        """Return the results of the finished cases, as text if another release saved them; see the class's example."""
        if self._tree is None:
            return list(self._texts[0])
        return [self._present(self._tree, path) for path in sorted(self._tree.finished)]

    @staticmethod
    def _present(tree: Tree, path: Path) -> Any:
        try:
            return tree.goal.present(tree.finished[path])
        except SymmetryError as error:
            # One such case must not hide the others; `resume` raises the error.
            return error

    def open(self) -> list[str]:
        """Return a description of each open case; the class has an example."""
        if self._tree is None:
            return list(self._texts[1])
        return [] if self._tree.settled else [self._tree.open[path].describe() for path in sorted(self._tree.open)]

    def _rows(self) -> tuple[str, list[tuple[str, Any]], list[str]]:
        """Return the title, the labelled cases and the remarks."""
        finished, waiting = self.finished(), self.open()
        title = f"Partial result with {plural(len(finished), 'finished case')} and {plural(len(waiting), 'open case')}"
        rows, remarks = [], []
        for label, items in (("Finished", finished), ("Open", waiting)):
            rows += [(f"{label} {number}:", item) for number, item in enumerate(items[:_SHOWN], 1)]
            if len(items) > _SHOWN:
                remarks.append(f"{label.lower()}() has {len(items) - _SHOWN} more")
        if self._tree is None:
            remarks.append("Saved by another release: resume() starts afresh")
        elif not waiting:
            remarks.append("The cases are yet to be combined")
        return title, rows, remarks

    def _repr_(self) -> str:
        title, rows, remarks = self._rows()
        texts = zip((label for label, _ in rows), _written([item for _, item in rows], str, str))
        lines = [
            f"{label}\n{text}".replace("\n", "\n  ") if "\n" in text else f"{label} {text}" for label, text in texts
        ]
        return "\n".join([title, *lines, *remarks])

    def _latex_(self) -> str:
        title, rows, remarks = self._rows()
        texts = _written([item for _, item in rows], _typeset, latex_sentence)
        cases = [labelled(label, text) for (label, _), text in zip(rows, texts)]
        return latex_lines([latex_text(title), *cases, *map(latex_text, remarks)])

    def resume(self, timeout: float | None = None, verbose: bool | None = None, executor: Any = None) -> Any:
        """Go on, and return what the stopped call would have; this object stays as it is. The class has an example."""
        if self._tree is not None:
            return _drive(self._tree.copy(), self._origin, timeout=timeout, verbose=verbose, executor=executor)
        if self._origin is None:
            raise UnsupportedError("another release saved this partial result, and no public call made it")
        return self._origin.redo(timeout=timeout, verbose=verbose, executor=executor)


def _written(items: list[Any], write: Callable[[Any], str], write_text: Callable[[str], str]) -> list[str]:
    until = time.monotonic() + _PRINTING

    def written(item: Any) -> str:
        equations = getattr(item, "equations", None) or getattr(item, "conditions", None)
        if equations is None:
            return write(item)
        try:
            return copy_context().run(strictly, max(until - time.monotonic(), 0.05), write, item)
        except (OutOfTime, SymmetryError):
            lines = [f"{p} = 0" for p in equations()] + [f"{p} != 0" for p in getattr(item, "nonzero", tuple)()]
            return write_text("\n".join(lines) or "no conditions")

    return list(map(written, items))


def _typeset(item: Any) -> str:
    return item._latex_() if hasattr(item, "_latex_") else latex_sentence(str(item))


def _write(partial: Any) -> stored.Form | None:
    if not isinstance(partial, Partial):
        return None
    return "partial result", {
        "call": None if partial._origin is None else tuple(partial._origin),
        "finished": _written(partial.finished(), str, str),
        "open": partial.open(),
        "state": None if partial._tree is None else stored.snapshot(partial._tree),
    }


def _read(data: dict[str, Any]) -> Partial:
    partial = Partial(data["state"] and stored.from_snapshot(data["state"]), data["call"] and Origin(*data["call"]))
    partial._texts = data["finished"], data["open"]
    return partial


stored.writers.append(_write)
stored.readers["partial result"] = _read


def last_partial() -> Partial | None:
    """
    Return the partial result of the last computation that Ctrl-C, a timeout or the memory limit has stopped.

    EXAMPLES::

        sage: from sage_symmetry import DifferentialSystem, last_partial
        sage: DifferentialSystem("u_t + u*u_x = u_xx").symmetries(timeout=0)
        Traceback (most recent call last):
        ...
        ComputationTimeout: out of time after 0 s...
        sage: last_partial().resume().dimension()
        5
    """
    return _last[0] if _last else None


def _finish(tree: Tree, executor: Any, by_helper: bool) -> Any:
    if executor is not None or by_helper:
        from sage_symmetry.runtime import workers

        if executor is not None:
            workers.Spread(tree, executor).advance()
        if by_helper:
            return workers.finish_for_thread(tree)
    tree.advance()
    return _finish(tree, executor, by_helper) if tree.reopen() else tree.conclusion()


def _watched(watch: Watch | None, seconds: float | None, *arguments: Any) -> Any:
    if watch is None:
        return strictly(seconds, _finish, *arguments)
    watching.set(watch)
    return without_assumptions(strictly, seconds, _finish, *arguments)


def _drive(tree: Tree, origin: Origin | None, **options: Any) -> Any:
    timeout, verbose, executor = map(options.get, OPTIONS)
    seconds = read_seconds(timeout)
    if verbose is not None and verbose not in (True, False):
        raise InputError(f"verbose must be True, False or None, not {verbose!r}")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if hasattr(executor, "get_executor"):
        # Dask's client has futures of its own kind.
        executor = options["executor"].get_executor()
    watch = Watch(verbose if verbose is None else bool(verbose), tree.counts) if watching.get() is None else None
    by_helper = watch is not None and bool(options) and not in_main_thread()

    def partial() -> Partial:
        tree.mend()
        _last[:] = [Partial(tree, origin)]
        return _last[0]

    twin: Any = None
    is_out_of_memory = False
    try:
        # In a context of its own, no interrupt can leave a deadline behind.
        return copy_context().run(_watched, watch, seconds, tree, executor, by_helper)
    except OutOfTime:
        outer = remaining()
        if seconds is None or outer is not None and outer <= 0:
            raise
        reason = f"out of time after {seconds:g} s"
    except OverflowError as error:
        if watch is None:
            raise
        # Singular's exponents are machine words, and any product may exceed them.
        raise TooLargeError("a power is too large to compute with; use a parameter for the exponent") from error
    except OutOfWork as error:
        tree.mend()
        error.partial = Partial(tree, origin)
        raise
    except (OutOfMemory, MemoryError) as error:
        if watch is None:
            raise
        reason, is_out_of_memory = f"out of memory: {error}".removesuffix(": "), True
    except KeyboardInterrupt as interrupt:
        if watch is None:
            raise
        # While the exception that cysignals raised is alive, Sage 9.5 collects garbage at every integer it frees.
        twin = type(interrupt)(*interrupt.args)
    finally:
        if watch is not None:
            watch.close()
    # Raised here, it keeps no traceback with the large polynomials of the step alive.
    result = partial()
    if twin is not None:
        twin.partial = result
        raise twin
    done, waiting = tree.counts()
    message = f"{reason}, with {plural(done, 'case')} finished and {waiting} open"
    raise ComputationTimeout(message, result, is_out_of_memory)


def run(cases: Iterable[Case], goal: Goal | None = None, **options: Any) -> Any:
    """
    Work through the cases. The options are those of :meth:`Partial.resume`.

    With options it may all happen in another process, so only the result counts, and no side effect.
    """
    return _drive(Tree(goal or Goal(), cases), None, **options)


def run_call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Return ``function(*arguments)``, under the options of :meth:`Partial.resume`."""
    return run([FunctionCall(function, arguments)], Single(), **options)
