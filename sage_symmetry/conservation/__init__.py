"""Conservation laws, first integrals, Lagrangians and potentials."""
