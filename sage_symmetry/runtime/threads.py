"""
Calls from threads other than the main one.

PARI has no stack there and crashes, and Sage reaches it in unforeseeable places: in a prime, a binomial, an arctangent.
So such a thread computes nothing itself, apart from polynomial arithmetic. It asks a helper process.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from functools import wraps
from inspect import signature
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

from sage_symmetry.errors import ComputationTimeout
from sage_symmetry.runtime.alarm import in_main_thread
from sage_symmetry.runtime.cpu_limit import GaveUp
from sage_symmetry.runtime.helper import ask
from sage_symmetry.runtime.limits import checkpoint
from sage_symmetry.runtime.stored import for_transport, is_transport

P = ParamSpec("P")
T = TypeVar("T")

_PRINTING = ("_repr_", "__repr__", "_latex_")
# These compute nothing exact, and their arguments or results may not be pickled.
_IN_ANY_THREAD = ("get", "plot")

_is_unpacking: ContextVar[bool] = ContextVar("is_unpacking", default=False)


def _answer(request: bytes) -> bytes:
    function, arguments, keywords = pickle.loads(request)
    return for_transport(function(*arguments, **keywords))


def _unpacked(reply: bytes) -> Any:
    _is_unpacking.set(True)
    return pickle.loads(reply)


def _by_helper(function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    try:
        reply = ask(lambda: checkpoint(work=0), _answer, for_transport((function, arguments, keywords)))
    except GaveUp:
        raise ComputationTimeout(
            "out of memory: the process that did the work has died", is_out_of_memory=True
        ) from None
    return copy_context().run(_unpacked, reply)


def thread_safe(function: Callable[P, T]) -> Callable[P, T]:
    """Let other threads have this function of a module run by a helper process. Only its result comes back."""

    @wraps(function)
    def delegating(*arguments: P.args, **keywords: P.kwargs) -> T:
        if in_main_thread():
            return function(*arguments, **keywords)
        return _by_helper(delegating, arguments, keywords)

    return delegating


def _has_driver(method: Callable[..., Any]) -> bool:
    return "timeout" in signature(method).parameters


def _thread_safe_method(method: Callable[..., T]) -> Callable[..., T]:
    @wraps(method)
    def delegating(*arguments: Any, **keywords: Any) -> T:
        # Pickling reads an object through its accessors, and must not start another transport.
        if in_main_thread() or is_transport() or _is_unpacking.get():
            return method(*arguments, **keywords)
        return _by_helper(delegating, arguments, keywords)

    return delegating


class ThreadSafe:
    """
    An object whose public methods and printing may be used in any thread.

    Methods with a ``timeout`` are left alone, as the driver delegates their work and keeps what is finished.
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, method in list(vars(cls).items()):
            is_public = name in _PRINTING or not name.startswith("_") and name not in _IN_ANY_THREAD
            if is_public and isinstance(method, FunctionType) and not _has_driver(method):
                setattr(cls, name, _thread_safe_method(method))
