"""Symmetries of differential equations, and what follows from them."""
