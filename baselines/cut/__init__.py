"""Exact optima of the cut."""
