"""Contact and higher symmetries, by their characteristics."""
