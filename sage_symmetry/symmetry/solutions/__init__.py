"""Invariant solutions."""
