"""Exhaustive search, for problems that are small enough."""
