"""`compare`: several methods against the optimum, on one problem or on many."""
