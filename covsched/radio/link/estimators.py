"""Channel estimators. They work in the beam domain, where projecting on a signature is choosing beams.

Each estimates a channel as the data see it, which is times the root of the data's power.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from covsched.kernels.arrays import Complexes, Floats
from covsched.radio.link.metrics import ratio
from covsched.radio.link.training import Training

#: Shape (beam, beam), or (beam,) for a diagonal one.
Covariance = NDArray[Any]
#: Noise below this share of a matrix's size is raised to it, or the matrix could be singular in doubles.
SINGULAR = 1e-13


class LeastSquares:
    """``ls``: the received pilot itself. The other estimators refine it."""

    def __init__(self, training: Training) -> None:
        self._training = training
        self._listed = listed = training.senders
        #: What multiplies a sender's pilot, as (sender, beam) or (sender, 1).
        self._weights = np.sqrt(ratio(listed.data_power, listed.pilot_power))

    def estimates(self, senders: slice) -> Complexes:
        """Shape (draw, sender, beam): ĝ."""
        estimates = self._training.received.take(self._listed.pilot[senders], axis=1)
        estimates *= self._weights[senders].astype(np.complex128)
        return estimates

    def error(self, senders: slice) -> Covariance:
        """The sum of the error covariances C. An estimator without statistics takes them as 0."""
        return np.zeros(self._training.received.shape[2])

    def covariance(self, senders: slice) -> Covariance:
        """The sum of the channels' covariances R, of which only ``mmse`` knows more than the diagonal."""
        return np.asarray(self._listed.data_power[senders, 0] @ self._mean_powers[senders])

    @cached_property
    def _mean_powers(self) -> Floats:
        powers = self._training.statistics.mean_powers[self._training.station]
        return np.asarray(powers[self._listed.cell, self._listed.user])


class Projected(LeastSquares):
    """``projected``: the paper's eq. (5), which keeps the beams of the user's signature."""

    def __init__(self, training: Training) -> None:
        super().__init__(training)
        self._weights = self._weights * training.masks[self._listed.cell, self._listed.user]


class BeamMmse(LeastSquares):
    """``beam-mmse``: on each beam, the user's share of the pilot's mean power."""

    def __init__(self, training: Training) -> None:
        super().__init__(training)
        listed = self._listed
        powers = listed.pilot_power * self._mean_powers
        on_pilot = (np.arange(listed.n_pilots)[:, None] == listed.pilot) @ powers
        share = powers / (on_pilot + training.noise_power)[listed.pilot]
        self._weights = self._weights * share
        self._errors = listed.data_power * self._mean_powers * (1 - share)

    def error(self, senders: slice) -> Covariance:
        return np.asarray(self._errors[senders].sum(axis=0))


class Mmse(LeastSquares):
    """``mmse``: RΨy, with Ψ the inverse covariance of the received pilot."""

    def __init__(self, training: Training) -> None:
        super().__init__(training)
        listed = self._listed
        beams = training.received.shape[2]
        self._covariances = training.statistics.covariances(training.station, listed.cell, listed.user)
        self._amplitudes = np.sqrt(listed.pilot_power * listed.data_power)[..., None]
        self._whitening: dict[int, Complexes] = {}  # W with W†W = Ψ, for each pilot in use
        self._filtered = np.zeros_like(training.received)  # Ψy
        self._errors: dict[tuple[int, int], Covariance] = {}
        for pilot in np.unique(listed.pilot).tolist():
            sending = listed.pilot == pilot
            heard = np.tensordot(listed.pilot_power[sending, 0], self._covariances[sending], 1)
            heard[np.diag_indices(beams)] += max(training.noise_power, SINGULAR * heard.trace().real)
            whitening = solve_triangular(np.linalg.cholesky(heard), np.eye(beams), lower=True)
            self._whitening[pilot] = whitening
            self._filtered[:, pilot] = training.received[:, pilot] @ whitening.T @ whitening.conj()

    def estimates(self, senders: slice) -> Complexes:
        filtered = self._filtered[:, self._listed.pilot[senders]].transpose(1, 2, 0)
        estimates = self._amplitudes[senders] * (self._covariances[senders] @ filtered)
        return np.ascontiguousarray(estimates.transpose(2, 0, 1))

    def error(self, senders: slice) -> Covariance:
        if (span := (senders.start, senders.stop)) not in self._errors:
            error = self.covariance(senders)
            for sender in range(len(self._covariances))[senders]:
                coherent = self._amplitudes[sender] * self._covariances[sender]
                explained = self._whitening[self._listed.pilot[sender]] @ coherent
                error -= explained.conj().T @ explained
            self._errors[span] = error
        return self._errors[span]

    def covariance(self, senders: slice) -> Covariance:
        return np.tensordot(self._listed.data_power[senders, 0], self._covariances[senders], 1)


Estimator = LeastSquares
ESTIMATORS: dict[str, type[Estimator]] = {
    "ls": LeastSquares,
    "projected": Projected,
    "beam-mmse": BeamMmse,
    "mmse": Mmse,
}
