"""Channel sources other than the ray model: users' arrays, a cell-free network and 3GPP models."""
