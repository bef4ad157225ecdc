"""Heuristics and bounds for coverage."""
