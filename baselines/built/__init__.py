"""The compact MILP as a live model in PuLP or CP-SAT, with the user's own rows."""
