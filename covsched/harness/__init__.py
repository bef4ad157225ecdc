"""Scenarios, claims, ratios, the worst-case search, and running and storing drops."""
