"""Public methods that run under the options ``timeout`` and ``verbose``."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from inspect import unwrap
from typing import Any, TypeVar, cast

from sage_symmetry.runtime.driver import run_call

Method = TypeVar("Method", bound=Callable[..., Any])


def long_call(method: Method) -> Method:
    """Run the body of a method through :func:`run_call`. It lists the options in its signature, but never uses them."""

    @wraps(method)
    def limited(
        self: object, *given: Any, timeout: float | None = None, verbose: bool | None = None, **named: Any
    ) -> Any:
        return run_call(_body, self, method.__name__, given, named, timeout=timeout, verbose=verbose)

    return cast(Method, limited)


def _body(receiver: object, name: str, given: tuple[Any, ...], named: dict[str, Any]) -> Any:
    # Other processes get the name, since the undecorated function cannot be pickled.
    return unwrap(getattr(type(receiver), name))(receiver, *given, **named)
