"""Exact methods for pilot assignment in cell-free networks."""
