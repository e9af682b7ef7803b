"""Point maps to linear systems: whether one exists, and its construction."""
