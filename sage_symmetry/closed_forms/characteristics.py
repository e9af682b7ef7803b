"""Invariants and flows of vector fields. Both are checked by substitution before they are returned."""

from sage_symmetry.closed_forms.flows import flow
from sage_symmetry.closed_forms.invariants import first_integrals

__all__ = ["first_integrals", "flow"]
