"""Writing LaTeX, without Sage."""
