"""The argument ``effort``. This file does without Sage, for the sake of ``--help``."""

import math
from typing import Any

from sage_symmetry.errors import InputError


def read_effort(given: Any) -> float:
    """Return the factor on an allowance of work."""
    try:
        effort = math.nan if isinstance(given, str | bytes | bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        effort = math.nan
    if not effort > 0:
        raise InputError(f"effort must be a positive number or infinity, not {given!r}")
    return effort
