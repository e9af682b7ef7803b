"""Reports for a terminal, a notebook, LaTeX and JSON. This file does without Sage, for the sake of ``--help``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sage_symmetry.errors import InputError

# Only an upper bound, far above what the counted work of a report takes on a slow and busy machine.
DEFAULT_TIMEOUT = 120
SECTIONS = (
    "algebra",
    "commutators",
    "classification",
    "determining",
    "nonclassical",
    "reductions",
    "solutions",
    "conservation",
)


def read_sections(given: Any) -> tuple[str, ...]:
    """Return the chosen sections in their order; ``None`` stands for all."""
    if given is None:
        return SECTIONS
    if isinstance(given, str):
        given = given.replace(",", " ").split()
    names = list(given) if isinstance(given, Iterable) else [given]
    unknown = [name for name in names if name not in SECTIONS]
    if unknown or not names:
        cause = f"there is no section {unknown[0]!r}" if unknown else "no section is named"
        raise InputError(f"{cause}; choose from {', '.join(SECTIONS)}")
    return tuple(name for name in SECTIONS if name in names)


def version() -> str:
    """Return the version of the installed package."""
    from importlib import metadata

    try:
        return metadata.version("sage_symmetry")
    except metadata.PackageNotFoundError:
        return "(not installed)"
