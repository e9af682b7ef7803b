"""Searches for closed forms on Sage expressions: integrals, roots, invariants, flows and solutions of ODEs."""
