"""A floor under a symmetric matrix's least eigenvalue, which no rounding can spoil."""

import math

import numpy as np
from scipy.linalg import eigvalsh
from scipy.linalg.lapack import dpotrf

from covsched.kernels.arrays import Floats
from covsched.solvers.rounding import rounding_error


def least_eigenvalue(matrix: Floats) -> float:
    """LAPACK's value is only a guess here. Cholesky's factorisation confirms one just below it."""
    guess = float(eigvalsh(matrix, subset_by_index=(0, 0), check_finite=False)[0])
    largest_row = float(np.abs(matrix).sum(axis=1).max())
    floor = guess - rounding_error(len(matrix) ** 2, largest_row) - 1e-200
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= floor
    trace = float(shifted.trace())
    factor, failure = dpotrf(shifted.T, overwrite_a=True, clean=False)
    if failure or not np.isfinite(factor.diagonal()).all():
        return -math.inf
    return floor - rounding_error(len(matrix) + 4, trace + abs(floor))
