"""
Allowances of counted work, which end a search at the same point on every machine and under any load.

A unit takes about a microsecond. A charge may depend on the operands at hand and on nothing else: not on a clock, on
the order of a set, or on whether a cache knew the answer. So a cache of charged work is :func:`remembered`, or is
filled :func:`uncounted`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from contextvars import ContextVar, copy_context
from functools import wraps
from typing import Any, TypeVar

from sage_symmetry.runtime import cpu_limit

T = TypeVar("T")

MILLION = 1_000_000
_REMEMBERED = 256


class OutOfWork(BaseException):
    """An allowance is used up. No ``except Exception`` may mistake that for a dead end of one method."""

    # The state of the outermost tree of cases that it has stopped. It stays in this process.
    partial: Any = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()


class Meter:
    """The work done under one allowance."""

    __slots__ = ("limit", "spent")

    def __init__(self, limit: float) -> None:
        self.limit, self.spent = limit, 0

    def charge(self, units: int) -> None:
        self.spent += units
        if self.spent > self.limit:
            raise OutOfWork


_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)
# The meter in force. The hottest loops ask for it themselves, so that they pay nothing outside a search.
metering = _meter.get


def charge(units: int) -> None:
    """Count work that is about to be done, or raise :class:`OutOfWork` in its place."""
    if (meter := metering()) is not None:
        meter.charge(units)


def room() -> float:
    """Return the work that is left."""
    meter = metering()
    return math.inf if meter is None else meter.limit - meter.spent


def on_meter(meter: Meter, function: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Return the result of a call that charges this meter alone."""
    # In a context of its own, no interrupt can leave the meter behind.
    context = copy_context()
    context.run(_meter.set, meter)
    return context.run(function, *arguments, **options)


def limited(allowance: int, function: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Return the result of a call, or raise :class:`guard.GaveUp` if it needs more than the allowance."""
    meter = Meter(min(allowance, room()))
    try:
        return on_meter(meter, function, *arguments, **options)
    except OutOfWork:
        raise cpu_limit.GaveUp("the attempt took too much work") from None
    finally:
        # How far the last charge overshot depends on the caches. If the caller's allowance ran out, this raises.
        charge(allowance if meter.spent > meter.limit else meter.spent)


def within(allowance: int, search: Callable[..., T], *arguments: Any, **options: Any) -> T | None:
    """Return what a search finds with its allowance, or ``None``."""
    try:
        return limited(allowance, search, *arguments, **options)
    except cpu_limit.GaveUp:
        return None


def uncounted(function: Callable[..., T], *arguments: Any) -> T:
    """Return the result of a call whose work depends on what was computed before, and so must not count."""
    return function(*arguments) if metering() is None else on_meter(Meter(math.inf), function, *arguments)


def remembered(search: Callable[..., T]) -> Callable[..., T]:
    """Keep the latest answers of a search without side effects. A known answer is charged what it cost to find."""
    # A search that ran out has no answer, and is known to cost at least so much.
    known: dict[Hashable, tuple[int, list[T]]] = {}

    @wraps(search)
    def remembering(*arguments: Hashable) -> T:
        cost, answer = known.get(arguments, (0, []))
        if answer or cost > room():
            charge(cost)
            return answer[0]
        meter, cuts, answer = Meter(room()), cpu_limit.cuts, []
        try:
            answer.append(on_meter(meter, search, *arguments))
            return answer[0]
        finally:
            if cpu_limit.cuts == cuts and (answer or meter.spent > meter.limit):
                if len(known) >= _REMEMBERED:
                    del known[next(iter(known))]
                known[arguments] = meter.spent if answer else int(meter.limit) + 1, answer
            charge(meter.spent)

    return remembering
