"""Point transformations: changes of variables, and maps to linear systems."""
