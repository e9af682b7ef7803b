"""
Symmetries, reductions and exact solutions of differential equations.

EXAMPLES::

    sage: from sage_symmetry import DifferentialSystem
    sage: DifferentialSystem("u_t + u*u_x = u_xx").symmetries().dimension()
    5
"""

import os.path
import sys
import threading


def _is_command() -> bool:
    """Tell whether this process is ``sage-symmetry`` or ``python -m sage_symmetry``."""
    program = next(iter(sys.argv), "")
    if program == "-m":
        return sys.orig_argv[-len(sys.argv)] == __name__
    return os.path.basename(program) == "sage-symmetry"


# The command loads Sage itself, once it has answered --help and can handle Ctrl-C or a missing Sage.
if not _is_command():
    if "sage.all" not in sys.modules and threading.current_thread() is not threading.main_thread():
        raise ImportError(
            "Sage can start only in the main thread, so import sage_symmetry there first; "
            "under Dask, start the workers with preload=['sage_symmetry']"
        )
    # Sage's modules cannot be imported one by one in a bare Python.
    import sage.all  # noqa: F401

    from sage_symmetry import storage  # noqa: F401
    from sage_symmetry.batches import batch
    from sage_symmetry.errors import ComputationTimeout, SymmetryError
    from sage_symmetry.rings.ring import DifferentialPolynomialRing
    from sage_symmetry.runtime.driver import last_partial
    from sage_symmetry.system import DifferentialSystem, Lagrangian

__all__ = [
    "ComputationTimeout",
    "DifferentialPolynomialRing",
    "DifferentialSystem",
    "Lagrangian",
    "SymmetryError",
    "batch",
    "last_partial",
]
