"""Differential polynomial rings, their elements and the components of systems in them, as Sage objects."""
