"""Complex unknowns, which the algorithms get as their real and imaginary parts."""
