"""Heuristics and bounds for the cut."""
