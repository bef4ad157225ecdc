"""Heuristics and bounds for the rate problem."""
