"""How much memory a computation may use, and how much a process does use."""

from __future__ import annotations

import os
import re
import resource
import sys
from functools import cache
from pathlib import Path

from sage_symmetry.errors import InputError

VARIABLE = "SAGE_SYMMETRY_MEMORY"

# Between two looks, a sum of polynomials holds its operands and its result. Singular exits if that does not fit.
_SHARE = 0.5
_SHARE_OF_ADDRESSES = 0.3
# A process that was large before is not stopped for a computation that adds less than this.
_SLACK = 64 << 20
_PAGE = resource.getpagesize()


def usage(process: int | None = None) -> tuple[int, int]:
    """Return the resident and the virtual size in bytes; what the system does not tell is zero."""
    try:
        with open(f"/proc/{process or 'self'}/statm", "rb") as stream:
            virtual, resident = stream.read().split()[:2]
    except OSError:
        return 0, 0
    return int(resident) * _PAGE, int(virtual) * _PAGE


def _peak() -> int:
    """Return the largest resident size that this process ever had, in bytes, which is all that macOS tells."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss if sys.platform == "darwin" else 0


def cgroup_limits(membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> list[int]:
    """Return the limits of this process's control group and of those above it."""
    found = []
    for line in _text(membership).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        base, name = (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
        inner = Path(group.lstrip("/"))
        found += [_text(base / folder / name).strip() for folder in (inner, *inner.parents)]
    return [int(text) for text in found if text.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


@cache
def _machine_limit() -> float:
    return _SHARE * min([os.sysconf("SC_PHYS_PAGES") * _PAGE, *cgroup_limits()])


def chosen_limit() -> float | None:
    """Return the limit that the user has set, in bytes."""
    text = os.environ.get(VARIABLE, "").strip()
    if not text:
        return None
    if text.lower() == "none":
        return float("inf")
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT])(?:I?B)?", text.upper())
    if match is None:
        raise InputError(f'{VARIABLE} must be a size such as "4G" or "500M", or "none", not {text!r}')
    return float(match[1]) * 1024 ** (1 + "KMGT".index(match[2]))


class Gauge:
    """Compares processes with the limits that are in force when it is made."""

    def __init__(self) -> None:
        resident, virtual = usage()
        self._earlier_peak = _peak()
        resident = resident or self._earlier_peak
        chosen, space = chosen_limit(), resource.getrlimit(resource.RLIMIT_AS)[0]
        self._resident = max(_machine_limit(), resident + _SLACK) if chosen is None else chosen
        # Sage reserves gigabytes of addresses at its start, so the share is taken of what is left.
        left = float("inf") if space == resource.RLIM_INFINITY else space - virtual
        self._virtual = virtual + _SHARE_OF_ADDRESSES * left

    def complaint(self, process: int | None = None) -> str | None:
        resident, virtual = usage(process)
        # A peak tells the present size only while it rises. One that an earlier computation left says nothing.
        if not resident and process is None and (peak := _peak()) > self._earlier_peak:
            resident = peak
        if resident > self._resident:
            return f"{resident >> 20} MB in use, and the limit is {int(self._resident) >> 20} MB (set {VARIABLE})"
        if virtual > self._virtual:
            return f"{virtual >> 20} MB of addresses in use, and ulimit -v leaves too few for the next steps"
        return None
