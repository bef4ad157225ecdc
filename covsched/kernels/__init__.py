"""What compiled code needs: array types, numba's decorators, and the cache on disk."""
