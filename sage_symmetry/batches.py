"""One method on many systems."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any

from sage_symmetry.errors import InputError, SymmetryError
from sage_symmetry.jets.system import equation_lines
from sage_symmetry.runtime import stored
from sage_symmetry.runtime.driver import Case, Finished, Goal, run
from sage_symmetry.runtime.limits import read_seconds
from sage_symmetry.system import DifferentialSystem


@dataclass(frozen=True)
class Batch(stored.Storable):
    """The call as a whole, which a partial result keeps in order to redo it."""

    method: str
    systems: tuple[Any, ...]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]
    seconds: float | None

    def results(self, *, timeout: float | None = None, verbose: bool | None = None, executor: Any = None) -> list[Any]:
        # Each case carries only its own system to a worker.
        items = [
            _Item(Batch(self.method, (system,), self.arguments, self.keywords, self.seconds), number)
            for number, system in enumerate(self.systems)
        ]
        return run(items, Goal(), timeout=timeout, verbose=verbose, executor=executor)


@dataclass(frozen=True)
class _Item(Case):
    call: Batch
    number: int

    def describe(self) -> str:
        (system,) = self.call.systems
        text = "; ".join(equation_lines(system)) if isinstance(system, DifferentialSystem) else system
        return f"systems[{self.number}]: {text}"

    def step(self) -> list[Case | Finished]:
        try:
            return [Finished(self._result())]
        except SymmetryError as error:
            return [Finished(error.with_traceback(None))]

    def _result(self) -> Any:
        call, (given,) = self.call, self.call.systems
        method = getattr(given if isinstance(given, DifferentialSystem) else DifferentialSystem(given), call.method)
        is_limited = "timeout" in signature(method).parameters
        return method(*call.arguments, **call.keywords, **({"timeout": call.seconds} if is_limited else {}))


def batch(
    method: str,
    systems: Iterable[Any],
    *arguments: Any,
    timeout_each: float | None = None,
    timeout: float | None = None,
    verbose: bool | None = None,
    executor: Any = None,
    **keywords: Any,
) -> list[Any]:
    """
    Return the results of a method of :class:`DifferentialSystem` for many systems, in their order.

    Where the package raises an error for one system, that error takes the place of its result.

    INPUT:

    - ``method`` -- a name such as ``"symmetries"``; further arguments and keywords are passed to it
    - ``systems`` -- systems, or their equations
    - ``timeout_each`` -- (optional) seconds for one system, whose result is then a ``ComputationTimeout``
    - ``timeout``, ``verbose``, ``executor`` -- for the batch as a whole, in which each system is a case

    EXAMPLES::

        sage: from sage_symmetry import batch
        sage: burgers, broken = batch("symmetries", ["u_t + u*u_x = u_xx", "u_t = (u_xx"])
        sage: burgers.dimension(), isinstance(broken, ValueError)
        (5, True)
        sage: batch("is_symmetry", ["u_t = u_xx", "u_t = x*u_xx"], {"x": 1})
        [True, False]
    """
    if not isinstance(method, str) or method.startswith("_") or not callable(getattr(DifferentialSystem, method, None)):
        raise InputError(f'method must name a method of DifferentialSystem, such as "symmetries", not {method!r}')
    if isinstance(systems, (str, Mapping, set, frozenset)) or not isinstance(systems, Iterable):
        raise InputError("systems must be a list of systems or of their equations")
    call = Batch(method, tuple(systems), arguments, keywords, read_seconds(timeout_each, "timeout_each"))
    return call.results(timeout=timeout, verbose=verbose, executor=executor)


stored.writers.append(lambda value: ("batch", dict(vars(value))) if isinstance(value, Batch) else None)
stored.readers["batch"] = lambda data: Batch(**data)
