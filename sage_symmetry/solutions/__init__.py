"""Families of solutions: assembled, simplified, checked, and without repeats."""
