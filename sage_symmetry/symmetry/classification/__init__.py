"""Group classification: the parameters and functions that give more."""
