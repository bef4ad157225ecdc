"""Heuristics and bounds for max-τ-cut.

A solution gives each node of a weighted graph one of τ pilots, which are the groups (``n_groups``). An edge
is cut if its ends have different pilots, and the total weight of the cut edges is maximised. Nodes of one
cell, "cell-mates", must have different pilots. Without cells, each node counts as a cell of its own.
"""
