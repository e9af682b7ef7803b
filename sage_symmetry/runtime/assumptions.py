"""Keeping the user's ``assume`` and ``var(..., domain=...)`` away from a computation, which shares Sage's symbols."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from sage_symmetry.runtime.alarm import in_main_thread

T = TypeVar("T")


def without_assumptions(function: Callable[..., T], *arguments: Any) -> T:
    """Return ``function(*arguments)``, computed while Sage assumes nothing. The assumptions are then made again."""
    module = sys.modules.get("sage.symbolic.assumptions")
    # Other threads may not call Maxima, and hand their work to a process that has no assumptions.
    if module is None or not (made := module.assumptions()) or not in_main_thread():
        return function(*arguments)
    try:
        module.forget()
        return function(*arguments)
    finally:
        left = module.assumptions()
        module.assume(*(assumption for assumption in made if not any(assumption is other for other in left)))
