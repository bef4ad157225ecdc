"""A cell-free network's gains in a file, and what is stored beside them."""
