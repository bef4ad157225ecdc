"""Exact optima: the MILP formulations, their solver back ends, brute force and ``exact``."""
