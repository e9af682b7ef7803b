"""Reducing a system by a symmetry, and carrying solutions back."""
