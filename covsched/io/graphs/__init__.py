"""Graphs and sparse matrices from text."""
