"""Channel estimators. They work in the beam domain, where projecting on a signature is choosing beams.

Each estimates a channel as the data see it, which is times the root of the data's power.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from covsched.kernels.arrays import Complexes, Floats
from covsched.radio.link.training import Training

#: Shape (beam, beam), or (beam,) for a diagonal one.
Covariance = NDArray[Any]
#: Noise below this share of a matrix's size is raised to it, or the matrix could be singular in doubles.
SINGULAR = 1e-13


class LeastSquares:
    """``ls``: the received pilot itself. The other estimators refine it."""

    def __init__(self, training: Training) -> None:
        self._training = training
        self._scaled = training.senders.scaled

    def estimates(self, senders: slice) -> Complexes:
        """Shape (draw, sender, beam): ĝ."""
        received = self._training.received.take(self._training.senders.pilot[senders], axis=1)
        return np.asarray(self._scaled(received, -0.5, 0.5, senders, axis=1))

    def error(self, senders: slice) -> Covariance:
        """The sum of the error covariances C. An estimator without statistics takes them as 0."""
        return np.zeros(self._training.received.shape[2])

    def covariance(self, senders: slice) -> Covariance:
        """The sum of the channels' covariances R, of which only ``mmse`` knows more than the diagonal."""
        return np.asarray(self._scaled(self._mean_powers[senders], 0, 1, senders).sum(axis=0))

    @cached_property
    def _mean_powers(self) -> Floats:
        training = self._training
        assert training.statistics is not None
        powers = training.statistics.mean_powers[training.station]
        return np.asarray(powers[training.senders.cell, training.senders.user])


class Projected(LeastSquares):
    """``projected``: the paper's eq. (5), which keeps the beams of the user's signature."""

    def estimates(self, senders: slice) -> Complexes:
        masks = self._training.masks
        listed = self._training.senders
        assert masks is not None
        return super().estimates(senders) * masks[listed.cell[senders], listed.user[senders]]


class BeamMmse(LeastSquares):
    """``beam-mmse``: on each beam, the user's share of the pilot's mean power."""

    def __init__(self, training: Training) -> None:
        super().__init__(training)
        pilot = training.senders.pilot
        powers = self._scaled(self._mean_powers, 1, 0)
        on_pilot = (np.arange(training.senders.n_pilots)[:, None] == pilot) @ powers
        self._share = powers / (on_pilot + training.noise_power)[pilot]

    def estimates(self, senders: slice) -> Complexes:
        return np.asarray(super().estimates(senders) * self._share[senders])

    def error(self, senders: slice) -> Covariance:
        missed = self._mean_powers[senders] * (1 - self._share[senders])
        return np.asarray(self._scaled(missed, 0, 1, senders).sum(axis=0))


class Mmse(LeastSquares):
    """``mmse``: RΨy, with Ψ the inverse covariance of the received pilot."""

    def __init__(self, training: Training) -> None:
        super().__init__(training)
        listed = training.senders
        beams = training.received.shape[2]
        assert training.statistics is not None
        self._covariances = training.statistics.covariances(training.station, listed.cell, listed.user)
        self._whitening: dict[int, Complexes] = {}  # W with W†W = Ψ, for each pilot in use
        self._filtered = np.zeros_like(training.received)  # Ψy
        self._errors: dict[tuple[int, int, int], Covariance] = {}
        as_sent = self._scaled(self._covariances, 1, 0)
        for pilot in np.unique(listed.pilot).tolist():
            heard = as_sent[listed.pilot == pilot].sum(axis=0)
            heard[np.diag_indices(beams)] += max(training.noise_power, SINGULAR * heard.trace().real)
            whitening = solve_triangular(np.linalg.cholesky(heard), np.eye(beams), lower=True)
            self._whitening[pilot] = whitening
            self._filtered[:, pilot] = training.received[:, pilot] @ whitening.T @ whitening.conj()

    def estimates(self, senders: slice) -> Complexes:
        filtered = self._filtered[:, self._training.senders.pilot[senders]].transpose(1, 2, 0)
        estimates = self._scaled(self._covariances[senders] @ filtered, 0.5, 0.5, senders)
        return np.ascontiguousarray(estimates.transpose(2, 0, 1))

    def error(self, senders: slice) -> Covariance:
        pilots = self._training.senders.pilot
        if (span := senders.indices(len(pilots))) not in self._errors:
            error = self.covariance(senders)
            coherent = self._scaled(self._covariances[senders], 0.5, 0.5, senders)
            for covariance, pilot in zip(coherent, pilots[senders].tolist(), strict=True):
                explained = self._whitening[pilot] @ covariance
                error -= explained.conj().T @ explained
            self._errors[span] = error
        return self._errors[span]

    def covariance(self, senders: slice) -> Covariance:
        return np.asarray(self._scaled(self._covariances[senders], 0, 1, senders).sum(axis=0))


Estimator = LeastSquares
ESTIMATORS: dict[str, type[Estimator]] = {
    "ls": LeastSquares,
    "projected": Projected,
    "beam-mmse": BeamMmse,
    "mmse": Mmse,
}
