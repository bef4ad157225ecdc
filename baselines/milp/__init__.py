"""The matrix form of a MILP, its solver back ends (CP-SAT, CBC and HiGHS), and column generation."""
