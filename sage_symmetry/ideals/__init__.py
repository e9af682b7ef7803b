"""Differential ideals, and the results that only their methods give."""
