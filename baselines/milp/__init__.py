"""The matrix form of a MILP, its back ends, and column generation."""
