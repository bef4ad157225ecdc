"""Exact optima of coverage."""
