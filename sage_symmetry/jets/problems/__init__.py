"""Linear determining problems, and the way from one to its dimension and its basis."""
