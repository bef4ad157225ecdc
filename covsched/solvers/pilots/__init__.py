"""Heuristics for pilot assignment in cell-free networks."""
