"""Factoring numbers, the one use that the kernel's arithmetic has for PARI."""

from __future__ import annotations

from typing import Any

from sage_symmetry.runtime.threads import thread_safe


@thread_safe
def prime_powers(number: Any) -> list[tuple[Any, int]]:
    """Return the primes of a positive rational number, with their exponents."""
    return list(number.factor())
