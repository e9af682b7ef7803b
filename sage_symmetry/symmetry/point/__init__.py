"""Lie point symmetries."""
