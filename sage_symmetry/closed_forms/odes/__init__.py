"""Ordinary differential equations in closed form. Every answer is substituted back before it is returned."""

from sage_symmetry.closed_forms.odes.equation import OdeSolution, OdeSolutions
from sage_symmetry.closed_forms.odes.inhomogeneous import particular_solution
from sage_symmetry.closed_forms.odes.linear import solve_linear_ode
from sage_symmetry.closed_forms.odes.solver import solve_ode

__all__ = ["OdeSolution", "OdeSolutions", "particular_solution", "solve_linear_ode", "solve_ode"]
