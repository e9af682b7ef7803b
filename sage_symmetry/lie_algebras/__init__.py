"""
Finite-dimensional Lie algebras given by structure constants.

Throughout, ``[X_i, X_j]`` is the sum of ``constants[i][j][k] * X_k``.
"""

from sage_symmetry.lie_algebras.adjoint import adjoint_matrices
from sage_symmetry.lie_algebras.optimal import Representatives, optimal_system
from sage_symmetry.lie_algebras.sage_algebra import sage_lie_algebra

__all__ = ["Representatives", "adjoint_matrices", "optimal_system", "sage_lie_algebra"]
