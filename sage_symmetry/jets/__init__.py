"""Equations and vector fields on a jet space."""
