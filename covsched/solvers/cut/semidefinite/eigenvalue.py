"""A lower bound on a symmetric matrix's least eigenvalue that holds in spite of rounding."""

import math

import numpy as np
from scipy.linalg import eigvalsh
from scipy.linalg.lapack import dpotrf

from covsched.kernels.arrays import Floats
from covsched.solvers.rounding import rounding_error


def least_eigenvalue(matrix: Floats) -> float:
    """Return a verified lower bound on the least eigenvalue, or -inf if the verification fails.

    LAPACK's eigenvalue is only a guess. A value just below it is verified by Cholesky's factorisation of A =
    matrix - value × I. If that succeeds, RᵀR = A + E with |E| ≤ (n + 1) ε |R|ᵀ|R| (Higham, Accuracy and
    Stability of Numerical Algorithms, Theorem 10.3). So A has no eigenvalue below about -(n + 1) ε tr(A).
    """
    guess = float(eigvalsh(matrix, subset_by_index=(0, 0), check_finite=False)[0])
    largest_row = float(np.abs(matrix).sum(axis=1).max())
    floor = guess - rounding_error(8 * len(matrix), largest_row) - 1e-200
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= floor
    trace = float(shifted.trace())
    factor, failure = dpotrf(shifted.T, overwrite_a=True, clean=False)
    if failure or not np.isfinite(factor.diagonal()).all():
        return -math.inf
    return floor - rounding_error(len(matrix) + 4, trace + abs(floor))
