"""Branch and price for a set partition, which the cut and a cell-free network both are."""
