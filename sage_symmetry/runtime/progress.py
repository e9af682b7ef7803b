"""Showing that a computation is alive, in a terminal or a notebook."""

from __future__ import annotations

import os
import sys
from typing import Any

from sage_symmetry.latex.prose import plural

# Seconds before progress appears unasked.
PATIENCE = 3.0


class ProgressDisplay:
    """Plain lines on standard error, for logs."""

    interval = 5.0

    def show(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def close(self, text: str | None) -> None:
        """Leave a last line, or nothing."""
        if text is not None:
            self.show(text)


class Terminal(ProgressDisplay):
    interval = 0.25

    def show(self, text: str) -> None:
        try:
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        except (OSError, ValueError):
            width = 80
        # A line that wraps could not be overwritten.
        print(f"\r{text[: width - 1]}\x1b[K", end="", file=sys.stderr, flush=True)

    def close(self, text: str | None) -> None:
        print("\r\x1b[K", end="" if text is None else text + "\n", file=sys.stderr, flush=True)


class Notebook(ProgressDisplay):
    interval = 0.5
    _handle: Any = None

    def show(self, text: str) -> None:
        self._publish({"text/plain": text})

    def close(self, text: str | None) -> None:
        self._publish({"text/plain": text or ""})

    def _publish(self, data: dict[str, str]) -> None:
        from IPython.display import display

        if self._handle is None:
            self._handle = display(data, raw=True, display_id=True)
        else:
            self._handle.update(data, raw=True)


def display_for(verbose: bool | None) -> ProgressDisplay | None:
    """Return where progress goes, or ``None`` if nobody is watching."""
    if getattr(sys.modules.get("sage.doctest"), "DOCTEST_MODE", False):
        return ProgressDisplay() if verbose else None
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return Notebook()
    if sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        return Terminal()
    return ProgressDisplay() if verbose else None


def status(seconds: float, finished: int, waiting: int, terms: int) -> str:
    largest = f", largest polynomial {plural(terms, 'term')}" if terms else ""
    return f"{seconds:.0f} s: {plural(finished, 'case')} done, {waiting} open{largest}"
