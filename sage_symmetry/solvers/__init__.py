"""Solvers for systems, which alternate between elimination and integration."""
