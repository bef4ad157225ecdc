"""Channel estimators. They work in the beam domain, where projecting on a signature is choosing beams.

Each estimates a channel as the data see it, which is times the root of the data's power.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from covsched.kernels.arrays import Bools, Complexes, Floats
from covsched.radio.link.metrics import ratio
from covsched.radio.link.training import Senders
from covsched.radio.statistics import Statistics

#: Shape (beam, beam), or (beam,) for a diagonal one.
Covariance = NDArray[Any]
#: Noise below this share of a matrix's size is raised to it, or the matrix could be singular in doubles.
SINGULAR = 1e-13


@dataclass(eq=False)
class Estimator:
    """``ls``: the received pilot itself. The other estimators refine it.

    The attributes are all that one station's estimator may use. Methods take a slice of the senders.

    Attributes:
        received: shape (draw, pilot, beam): the sum of each pilot's channels, plus noise.
        noise_power: that noise's power on each beam, 1 / ρ_p.
        masks: shape (cell, user, beam): the signatures at this station.
    """

    station: int
    senders: Senders
    received: Complexes
    noise_power: float
    masks: Bools
    statistics: Statistics

    def estimates(self, chosen: slice) -> Complexes:
        """Shape (draw, sender, beam): ĝ."""
        estimates = self.received.take(self.senders.pilot[chosen], axis=1)
        scale = np.sqrt(ratio(self.senders.data_power, self.senders.pilot_power))
        estimates *= (scale * self._kept)[chosen].astype(np.complex128)
        return estimates

    def error(self, chosen: slice) -> Covariance:
        """The sum of the error covariances C. An estimator without statistics takes them as 0."""
        return np.zeros(self.received.shape[2])

    def covariance(self, chosen: slice) -> Covariance:
        """The sum of the channels' covariances R, of which only ``mmse`` knows more than the diagonal."""
        return np.asarray(self.senders.data_power[chosen, 0] @ self._mean_powers[chosen])

    @cached_property
    def _kept(self) -> Any:
        """The share of its received pilot that each sender keeps on each beam."""
        return 1.0

    @cached_property
    def _mean_powers(self) -> Floats:
        return np.asarray(self.statistics.mean_powers[self.station, self.senders.cell, self.senders.user])


class Projected(Estimator):
    """``projected``: the paper's eq. (5), which keeps the beams of the user's signature."""

    @cached_property
    def _kept(self) -> Any:
        return self.masks[self.senders.cell, self.senders.user]


class BeamMmse(Estimator):
    """``beam-mmse``: on each beam, the user's share of the pilot's mean power."""

    @cached_property
    def _kept(self) -> Any:
        senders = self.senders
        powers = senders.pilot_power * self._mean_powers
        on_pilot = (np.arange(senders.n_pilots)[:, None] == senders.pilot) @ powers
        return powers / (on_pilot + self.noise_power)[senders.pilot]

    def error(self, chosen: slice) -> Covariance:
        return np.asarray(
            (self.senders.data_power * self._mean_powers * (1 - self._kept))[chosen].sum(axis=0)
        )


@dataclass(eq=False)
class Mmse(Estimator):
    """``mmse``: RΨy, with Ψ the inverse covariance of the received pilot."""

    def __post_init__(self) -> None:
        senders = self.senders
        beams = self.received.shape[2]
        self._covariances = self.statistics.covariances(self.station, senders.cell, senders.user)
        self._amplitudes = np.sqrt(senders.pilot_power * senders.data_power)[..., None]
        self._whitening: dict[int, Complexes] = {}  # W with W†W = Ψ, for each pilot in use
        self._filtered = np.zeros_like(self.received)  # Ψy
        self._errors: dict[tuple[int, int], Covariance] = {}
        for pilot in np.unique(senders.pilot):
            sending = senders.pilot == pilot
            heard = np.tensordot(senders.pilot_power[sending, 0], self._covariances[sending], 1)
            heard[np.diag_indices(beams)] += max(self.noise_power, SINGULAR * heard.trace().real)
            whitening = solve_triangular(np.linalg.cholesky(heard), np.eye(beams), lower=True)
            self._whitening[pilot] = whitening
            self._filtered[:, pilot] = self.received[:, pilot] @ whitening.T @ whitening.conj()

    def estimates(self, chosen: slice) -> Complexes:
        filtered = self._filtered[:, self.senders.pilot[chosen]].transpose(1, 2, 0)
        estimates = self._amplitudes[chosen] * (self._covariances[chosen] @ filtered)
        return np.ascontiguousarray(estimates.transpose(2, 0, 1))

    def error(self, chosen: slice) -> Covariance:
        if (span := (chosen.start, chosen.stop)) not in self._errors:
            error = self.covariance(chosen)
            for sender in range(len(self._covariances))[chosen]:
                coherent = self._amplitudes[sender] * self._covariances[sender]
                explained = self._whitening[self.senders.pilot[sender]] @ coherent
                error -= explained.conj().T @ explained
            self._errors[span] = error
        return self._errors[span]

    def covariance(self, chosen: slice) -> Covariance:
        return np.tensordot(self.senders.data_power[chosen, 0], self._covariances[chosen], 1)


ESTIMATORS: dict[str, type[Estimator]] = {
    "ls": Estimator,
    "projected": Projected,
    "beam-mmse": BeamMmse,
    "mmse": Mmse,
}
