"""Exact methods for max-τ-cut. `exact` decides which of them run on which graph."""
