"""Equivalence transformations of a class of equations, and normal forms of its members."""
