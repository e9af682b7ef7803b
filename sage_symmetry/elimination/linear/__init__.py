"""Completion of linear systems."""
