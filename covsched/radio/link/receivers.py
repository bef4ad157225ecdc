"""Linear receive combining: from a station's estimates to a combining vector for each of its users.

Let Ĝ have the estimates ĝ of the station's own users as its columns, C be an estimate's error covariance, R a
channel's covariance, and ρ the SNR. The combining vectors are the columns of::

    mr       Ĝ
    zf       Ĝ(Ĝ†Ĝ)⁺
    rzf      Ĝ(Ĝ†Ĝ + I/ρ)⁻¹
    s-mmse   (ĜĜ† + Σ_{own cell} C + Σ_{other cells} R + I/ρ)⁻¹ Ĝ
    m-mmse   (Σ_{all senders} (ĝĝ† + C) + I/ρ)⁻¹ Ĝ

See Björnson, Hoydis and Sanguinetti, Massive MIMO Networks (2017), chapter 4.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from covsched.kernels.arrays import Complexes
from covsched.radio.link.estimators import SINGULAR, Covariance, Estimator

#: Takes the estimator, the station's own senders and ρ. Returns shape (draw, own sender, beam).
Receiver = Callable[[Estimator, slice, float], Complexes]
EVERYONE = slice(None)
_LARGE_MATRIX = 32


def maximum_ratio(estimator: Estimator, own: slice, snr: float) -> Complexes:
    """Return the maximum-ratio (MR) combiners, which are the estimates themselves."""
    return estimator.estimates(own)


def zero_forcing(estimator: Estimator, own: slice, snr: float) -> Complexes:
    """Compute the zero-forcing (ZF) combiners, Ĝ(Ĝ†Ĝ)⁺.

    Users on one pilot can have parallel estimates, so this needs the pseudo-inverse.
    """
    estimates = estimator.estimates(own)
    combiners = np.linalg.pinv(estimates, rtol=1e-10).conj().swapaxes(1, 2)
    # A user with no estimate has no combiner, though rounding leaves it a tiny one.
    return combiners * estimates.any(axis=2, keepdims=True)


def regularised_zero_forcing(estimator: Estimator, own: slice, snr: float) -> Complexes:
    """Compute the regularised zero-forcing (RZF) combiners, Ĝ(Ĝ†Ĝ + I/ρ)⁻¹."""
    estimates = estimator.estimates(own)
    return _mmse_combiners(estimates, EVERYONE, np.zeros(estimates.shape[2]), snr)


def single_cell_mmse(estimator: Estimator, own: slice, snr: float) -> Complexes:
    """Compute the S-MMSE combiners, from the own cell's estimates and the other cells' covariances."""
    others = estimator.covariance(slice(own.start)) + estimator.covariance(slice(own.stop, None))
    return _mmse_combiners(estimator.estimates(own), EVERYONE, estimator.error(own) + others, snr)


def multi_cell_mmse(estimator: Estimator, own: slice, snr: float) -> Complexes:
    """Compute the M-MMSE combiners, from the estimates of every sender in the network."""
    return _mmse_combiners(estimator.estimates(EVERYONE), own, estimator.error(EVERYONE), snr)


def _mmse_combiners(estimates: Complexes, wanted: slice, unknown: Covariance, snr: float) -> Complexes:
    """Compute (Σ ĝĝ† + unknown + I/ρ)⁻¹ ĝ for each wanted estimate, as (draw, wanted sender, beam).

    ``estimates`` has shape (draw, sender, beam). ``unknown`` is the covariance of all that they leave out.
    """
    _, count, beams = estimates.shape
    if unknown.ndim == 1 and count <= beams:  # the same by the push-through identity, on a smaller matrix
        whitening = 1 / np.sqrt(unknown + 1 / snr)
        whitened = estimates * whitening
        return (_gram_inverse(whitened, wanted).swapaxes(1, 2) @ whitened) * whitening
    columns = estimates.swapaxes(1, 2)
    matrix = columns @ estimates.conj() + (np.diag(unknown) if unknown.ndim == 1 else unknown)
    return _solve(matrix, 1 / snr, columns[..., wanted]).swapaxes(1, 2)


def _gram_inverse(rows: Complexes, wanted: slice) -> Complexes:
    """Compute the wanted columns of (I + A)⁻¹ in each draw, where A is the Gram matrix of the rows."""
    targets = np.eye(rows.shape[1], dtype=np.complex128)[:, wanted]
    if len(targets) >= _LARGE_MATRIX:  # using the symmetry halves the work, but takes a call for each draw
        solved = []
        for draw in rows:
            gram = blas.zherk(1.0, draw.T, trans=2)
            _add_diagonal_loading(gram[None], 1.0)
            solved.append(lapack.zposv(gram, targets, overwrite_a=True)[1:])
        if not any(failed for _, failed in solved):
            return np.stack([columns for columns, _ in solved])
    return _solve(rows.conj() @ rows.swapaxes(1, 2), 1.0, targets[None])


def _add_diagonal_loading(matrices: Complexes, loading: float) -> None:
    """Add ``loading`` to each matrix's diagonal, in place, or more where rounding would lose it."""
    diagonals = np.einsum("dii->di", matrices)
    diagonals += np.maximum(loading, SINGULAR * np.abs(diagonals))


def _solve(matrices: Complexes, loading: float, targets: Covariance) -> Complexes:
    """Solve (matrix + loading · I) x = targets in each draw. The matrices are overwritten."""
    _add_diagonal_loading(matrices, loading)
    return np.asarray(np.linalg.solve(matrices, targets))


RECEIVERS: dict[str, Receiver] = {
    "mr": maximum_ratio,
    "zf": zero_forcing,
    "rzf": regularised_zero_forcing,
    "s-mmse": single_cell_mmse,
    "m-mmse": multi_cell_mmse,
}
