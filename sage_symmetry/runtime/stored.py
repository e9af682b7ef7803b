"""
The envelope in which objects are saved.

Every file names :func:`restore` and nothing else of the package, so that function must stay where it is. It gets the
format's version, the kind of object, and plain data. Private state is stored only as a :func:`snapshot` beside them.
"""

from __future__ import annotations

import copy
import copyreg
import io
import os
import pickle
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, wraps
from inspect import signature
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

from sage_symmetry.errors import ComputationTimeout, UnsupportedError

VERSION = 1
OPTIONS = ("timeout", "verbose", "executor")

Form = tuple[str, dict[str, Any]]
# The higher layers enter their own classes here. A writer returns ``None`` for an object that is not its own.
writers: list[Callable[[Any], Form | None]] = []
readers: dict[str, Callable[[dict[str, Any]], Any]] = {}
# How Sage's own classes are pickled for transport, where Sage's way would not do.
reducers: dict[type, Callable[[Any], Any]] = {}

_is_transport: ContextVar[bool] = ContextVar("is_transport", default=False)
is_transport = _is_transport.get
_IMPORTED = time.time()


class Origin(NamedTuple):
    """A public call: ``getattr(receiver, method)(*arguments, **keywords)``."""

    receiver: Any
    method: str
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def redo(self, **options: Any) -> Any:
        method = getattr(self.receiver, self.method)
        accepted = signature(method).parameters
        return method(*self.arguments, **self.keywords, **{k: v for k, v in options.items() if k in accepted})


class Resumable:
    """A partial result. Its origin is the outermost public call that was stopped, if one is known."""

    _origin: Origin | None = None


def _noting(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def noting(self: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(self, *arguments, **keywords)
        except (ComputationTimeout, KeyboardInterrupt) as error:
            if (partial := getattr(error, "partial", None)) is not None:
                given = {name: _kept(value) for name, value in keywords.items() if name not in OPTIONS}
                partial._origin = Origin(self, method.__name__, tuple(map(_kept, arguments)), given)
            raise

    return noting


def _kept(value: Any) -> Any:
    return copy.copy(value) if type(value) in (list, dict) else value


class Storable:
    """
    An object that is pickled in its stable form, if a writer knows one.

    Its public methods with a keyword ``timeout`` note their call in a partial result, so that any release can redo
    it. Each of them must therefore return just what its driver returns.
    """

    # The attributes that a class adds to the stored form. Users' files hold these names, without the underscore.
    _stored = ""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, method in list(vars(cls).items()):
            if isinstance(method, FunctionType) and name[0] != "_" and "timeout" in (method.__kwdefaults__ or ()):
                setattr(cls, name, _noting(method))

    def _fields_to_store(self) -> dict[str, Any]:
        """Return the stored fields. A class that keeps them in another way overrides this and the next method."""
        return {name.lstrip("_"): getattr(self, name) for name in self._stored_names()}

    def _set_stored_fields(self, fields: dict[str, Any]) -> None:
        """Fill an empty object. An attribute that older files lack needs a default in the class."""
        for name in self._stored_names():
            if name.lstrip("_") in fields or not hasattr(type(self), name):
                setattr(self, name, fields[name.lstrip("_")])

    @classmethod
    def _stored_names(cls) -> list[str]:
        return [name for base in reversed(cls.__mro__) for name in vars(base).get("_stored", "").split()]

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not _is_transport.get():
            for writer in writers:
                if (form := writer(self)) is not None:
                    return restore, (VERSION, *form)
        return super().__reduce_ex__(protocol)


def fields_of(value: Storable) -> dict[str, Any]:
    fields = value._fields_to_store()
    return {**fields, "items": tuple(value)} if isinstance(value, list) else fields


def from_fields(cls: type, fields: dict[str, Any]) -> Any:
    # A class with a mixin before SageObject inherits a __new__ that Python refuses to call.
    value: Any = list.__new__(cls) if issubclass(cls, list) else object.__new__(cls)
    value._set_stored_fields(fields)
    if isinstance(value, list):
        value.extend(fields["items"])
    return value


def restore(version: int, kind: str, data: dict[str, Any]) -> Any:
    if version > VERSION or kind not in readers:
        raise UnsupportedError(
            f"this {kind} was saved by a newer sage_symmetry, in format {version}; "
            f"this one reads formats up to {VERSION}, so upgrade it"
        )
    return readers[kind](data)


def for_transport(value: Any) -> bytes:
    """Pickle with all private state, for a process that runs the same code."""
    stream = io.BytesIO()
    pickler = pickle.Pickler(stream, pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | reducers
    token = _is_transport.set(True)
    try:
        pickler.dump(value)
        return stream.getvalue()
    finally:
        _is_transport.reset(token)


@cache
def fingerprint() -> str:
    """Identify the running code. Any change counts: state whose layout still fits may have changed its meaning."""
    from hashlib import sha256

    from sage.version import version

    digest, package = sha256(version.encode()), Path(__file__).parent.parent
    for path in sorted(package.rglob("*.py")):
        digest.update(path.read_bytes())
        if path.stat().st_mtime > _IMPORTED:
            # The package was replaced under this process.
            return os.urandom(16).hex()
    return digest.hexdigest()[:32]


def snapshot(value: Any) -> tuple[str, bytes]:
    return fingerprint(), for_transport(value)


def from_snapshot(saved: tuple[str, bytes]) -> Any:
    """Return the value, or ``None`` if other code has saved it."""
    return pickle.loads(saved[1]) if saved[0] == fingerprint() else None
