"""Optional searches that speed elimination up. Each only adds consequences of the equations."""
