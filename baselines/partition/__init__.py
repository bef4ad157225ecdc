"""Branch and price for set partitioning, which both the cut and cell-free pilot assignment reduce to."""
