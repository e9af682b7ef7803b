"""
The stable forms in which public objects are saved.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: X = DifferentialSystem("u_t = u_xx").vector_field({"x": "2*t", "u": "-x*u"})
    sage: loads(dumps(X))
    2*t*d/dx - x*u*d/du
"""

from __future__ import annotations

from functools import partial
from typing import Any

from sage_symmetry.runtime import stored
from sage_symmetry.runtime.threads import thread_safe
from sage_symmetry.storage import plain, rebuilt
from sage_symmetry.storage.kinds import KINDS, class_of, kind_of


def _write(value: Any) -> stored.Form | None:
    kind = kind_of(value)
    if kind is None:
        return None
    if kind in rebuilt.FORMS:
        data = {name: plain.encode(entry) for name, entry in rebuilt.FORMS[kind][0](value).items()}
        return kind, {**data, "state": stored.snapshot(value)} if kind in rebuilt.COMPUTED else data
    return kind, plain.encode(stored.fields_of(value))


def _read(kind: str, data: dict[str, Any]) -> Any:
    if kind not in rebuilt.FORMS:
        return stored.from_fields(class_of(kind), plain.decode(data))
    if "state" in data and (value := stored.from_snapshot(data["state"])) is not None:
        return value
    return _rebuilt(kind, data)


@thread_safe
def _rebuilt(kind: str, data: dict[str, Any]) -> Any:
    return rebuilt.FORMS[kind][1](**{name: plain.decode(entry) for name, entry in data.items() if name != "state"})


stored.writers.append(_write)
stored.readers.update({kind: partial(_read, kind) for kind in KINDS})
