"""The general solution of a linear homogeneous system."""
