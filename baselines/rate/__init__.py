"""Exact optima of the rate problem's model."""
