"""Least-squares (LS) and minimum mean square error (MMSE) channel estimators, in the beam domain.

On one pilot, a station receives y = Σ_j √q_j g_j + n, where j runs over the pilot's senders, q_j is a
sender's share of the full pilot power, and n is CN(0, I/ρ_p). Each estimator returns an estimate ĝ_k of
√p_k g_k, the channel as the data see it, and the covariance C_k of its error::

    ls          ĝ_k = √(p_k/q_k) y                   C_k taken as 0
    projected   the same on k's signature, else 0    C_k taken as 0
    beam-mmse   ĝ_k = √(p_k/q_k) a_k y               C_k = p_k ζ_k (1 - a_k)
    mmse        ĝ_k = √(p_k q_k) R_k Ψ y             C_k = p_k R_k - p_k q_k R_k Ψ R_k

R_k is the covariance of g_k, ζ_k is its diagonal, and Ψ = (Σ_j q_j R_j + I/ρ_p)⁻¹. ``beam-mmse`` treats each
beam alone, with a_k = q_k ζ_k / (Σ_j q_j ζ_j + 1/ρ_p). See Björnson, Hoydis and Sanguinetti, Massive MIMO
Networks (2017), chapter 3.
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
    """The LS estimator (``ls``) of one station, and the base class of the others.

    The attributes are all that an estimator may use. Each method takes ``chosen``, a slice of the senders.

    Attributes:
        station: the station's index.
        senders: the scheduled users of the network.
        received: shape (draw, pilot, beam): the received pilot signal y.
        noise_power: the noise power in y on each beam, 1/ρ_p.
        masks: shape (cell, user, beam): the signatures at this station.
        statistics: the channels' covariances, which only the MMSE estimators and ``s-mmse`` read.
    """

    station: int
    senders: Senders
    received: Complexes
    noise_power: float
    masks: Bools
    statistics: Statistics

    def estimates(self, chosen: slice) -> Complexes:
        """Return the estimates ĝ, with shape (draw, chosen sender, beam)."""
        estimates = self.received.take(self.senders.pilot[chosen], axis=1)
        scale = np.sqrt(ratio(self.senders.data_power, self.senders.pilot_power))
        estimates *= (scale * self._beam_factors)[chosen].astype(np.complex128)
        return estimates

    def error(self, chosen: slice) -> Covariance:
        """Return the sum of the senders' error covariances C. Without statistics it is taken as 0."""
        return np.zeros(self.received.shape[2])

    def covariance(self, chosen: slice) -> Covariance:
        """Return Σ p R over the senders. Only ``mmse`` knows more than the diagonal."""
        return np.asarray(self.senders.data_power[chosen, 0] @ self._mean_powers[chosen])

    @cached_property
    def _beam_factors(self) -> Any:
        """The factor on y for each sender and beam: shape (sender, beam), or one number for all."""
        return 1.0

    @cached_property
    def _mean_powers(self) -> Floats:
        """The mean beam powers ζ at this station, with shape (sender, beam)."""
        return np.asarray(self.statistics.mean_powers[self.station, self.senders.cell, self.senders.user])


class Projected(Estimator):
    """The paper's estimator (``projected``), eq. (5): LS, projected on the user's signature."""

    @cached_property
    def _beam_factors(self) -> Any:
        return self.masks[self.senders.cell, self.senders.user]


class BeamMmse(Estimator):
    """The element-wise MMSE estimator (``beam-mmse``), which ignores correlation between beams."""

    @cached_property
    def _beam_factors(self) -> Any:
        senders = self.senders
        powers = senders.pilot_power * self._mean_powers
        on_pilot = (np.arange(senders.n_pilots)[:, None] == senders.pilot) @ powers
        return powers / (on_pilot + self.noise_power)[senders.pilot]

    def error(self, chosen: slice) -> Covariance:
        return np.asarray(
            (self.senders.data_power * self._mean_powers * (1 - self._beam_factors))[chosen].sum(axis=0)
        )


@dataclass(eq=False)
class Mmse(Estimator):
    """The MMSE estimator (``mmse``), which uses each link's full covariance matrix."""

    def __post_init__(self) -> None:
        """Factorise each pilot's covariance Ψ⁻¹ by Cholesky, and compute Ψy."""
        senders = self.senders
        beams = self.received.shape[2]
        self._covariances = self.statistics.covariances(self.station, senders.cell, senders.user)
        self._amplitudes = np.sqrt(senders.pilot_power * senders.data_power)[..., None]
        self._whitening: dict[int, Complexes] = {}  # W with W†W = Ψ, for each pilot in use
        self._filtered = np.zeros_like(self.received)  # Ψy
        self._errors: dict[tuple[int, int], Covariance] = {}
        for pilot in np.unique(senders.pilot):
            sending = senders.pilot == pilot
            pilot_covariance = np.tensordot(senders.pilot_power[sending, 0], self._covariances[sending], 1)
            pilot_covariance[np.diag_indices(beams)] += max(
                self.noise_power, SINGULAR * pilot_covariance.trace().real
            )
            whitening = solve_triangular(np.linalg.cholesky(pilot_covariance), np.eye(beams), lower=True)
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
