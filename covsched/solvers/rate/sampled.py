"""A Monte Carlo estimate of the use-and-then-forget SE, with its gradient in the data powers.

The closed-form models count each beam as a dimension of its own, and ignore fading. So they overrate, up to
a thousandfold, users who crowd onto one or two beams. Channels drawn from the beam powers show that.
Numbered as in docs/reference/rate.md::

    (R7)  v_k = S⁻¹ e_k,    S = Σ_{j suppressed} p_j e_j e_j† + diag(Σ_j p_j c_j) + I / ρ
    (R8)  SINR_k = a_k / (t_k - a_k),    a_k = p_k |E(v_k† h_k)|²,
          t_k = Σ_j p_j E|v_k† h_j|² + E‖v_k‖² / ρ

User j has the channel h_j, its estimate e_j, the data power p_j, and on each beam the power c_j that the
receiver knows to be unexplained. v_k is the combiner, ρ is the SNR, and E is the mean over the draws.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import Groups
from covsched.problems.groups import labels_of
from covsched.problems.rate.loads import RateModel
from covsched.problems.rate.models import DISTORTION
from covsched.settings.link import Link

#: A beam with less than this share of a link's strongest is a side lobe, which fades with that one.
_SIDE_LOBE = 0.1
_MOST_DRAWS = 32
_LEAST_DRAWS = 8
_MOST_CHANNELS = 30_000_000
_LEAST_SINR = 1e-12

#: From each user's SE to a value, and that value's derivative by each SE.
Objective = Callable[[Floats], tuple[float, Floats]]


class _Station(NamedTuple):
    """One station's channels and estimates at unit data power, as (draw, user, beam) or (user, beam)."""

    own: slice
    nulled: slice  # the users whose estimates the receiver suppresses
    channels: Any  # h
    estimates: Any  # e, of the nulled users
    own_estimates: Any
    errors: Floats  # c, the power that the receiver knows to be left unexplained


class _Combined(NamedTuple):
    """The intermediate values of one station's SINRs, which the gradient reuses."""

    inverse: Any  # S⁻¹, as (draw, beam, beam)
    combiners: Any  # v, as (draw, beam, own user)
    gains: Any  # v†h, as (draw, own user, user)
    mean_gain: Any  # of each own user's own channel
    mean_squares: Floats  # (own user, user)
    total: Floats  # all the power after combining
    rest: Floats  # that power less the signal


class SampledLink:
    """Channel draws for fixed pilots and pilot powers, under any receiver but MR. The seed fixes them."""

    def __init__(self, model: RateModel, link: Link, groups: Groups, seed: int) -> None:
        self._model = model
        self._link = link
        self._pilots = labels_of(groups, model.powers.shape[1])
        self._n_pilots = len(groups)
        self._n_draws = int(np.clip(_MOST_CHANNELS // model.powers.size, _LEAST_DRAWS, _MOST_DRAWS))
        self._stations = [
            self._station(number, np.random.default_rng([seed, number]))
            for number in range(len(model.powers))
        ]

    def _station(self, number: int, rng: np.random.Generator) -> _Station:
        """Draw one station's channels and pilot noise, and estimate the channels as its receiver would."""
        model = self._model
        z = model.powers[number] * (self._pilots >= 0)[:, None]
        q = model.pilot_power[:, None]
        cell_size = len(z) // len(model.powers)
        own = slice(number * cell_size, (number + 1) * cell_size)

        fading = _gaussian(rng, self._n_draws, *z.shape)
        of_the_strongest = np.take_along_axis(fading, z.argmax(axis=1)[None, :, None], axis=2)
        is_side_lobe = z < _SIDE_LOBE * z.max(axis=1, keepdims=True)
        channels = np.where(is_side_lobe, of_the_strongest, fading) * np.sqrt(z)
        sends = np.arange(self._n_pilots)[:, None] == self._pilots  # (pilot, user)
        noise = _gaussian(rng, self._n_draws, self._n_pilots, z.shape[1]) * np.sqrt(model.pilot_noise)
        received = sends @ (np.sqrt(q) * channels) + noise

        receiver = self._link.receiver
        errors = np.zeros_like(z)
        if "mmse" in self._link.estimator:
            share = q * z / (sends @ (q * z) + model.pilot_noise)[self._pilots]
            errors = z * (1 - share) if "mmse" in receiver else errors
        else:
            share = np.zeros_like(z)
            users = np.repeat(np.arange(len(z)), np.diff(model.beam_starts))
            share[users, model.beams] = self._pilots[users] >= 0
            receiver = "rzf"
        if receiver == "s-mmse":  # which has no estimate of other cells' users
            errors = np.concatenate((z[: own.start], errors[own], z[own.stop :]))
        nulled = slice(None) if receiver == "m-mmse" else own

        estimates = (received[:, self._pilots] * share / np.sqrt(q)).astype(np.complex64)
        return _Station(
            own,
            nulled,
            channels.astype(np.complex64),
            estimates[:, nulled].copy(),
            estimates[:, own].copy(),
            errors,
        )

    def rates(self, p: Floats) -> Floats:
        """Return each user's SE at the data powers ``p``."""
        return self._rates([self._combined(station, p) for station in self._stations])

    def value_and_gradient(self, p: Floats, objective: Objective) -> tuple[float, Floats]:
        """Return the objective at the data powers ``p``, and its gradient with respect to them."""
        combined = [self._combined(station, p) for station in self._stations]
        value, by_se = objective(self._rates(combined))
        by_nats = by_se * self._model.bits
        pairs = zip(self._stations, combined, strict=True)
        return value, np.sum(
            [self._gradient(station, each, p, by_nats[station.own]) for station, each in pairs], axis=0
        )

    def _rates(self, combined: list[_Combined]) -> Floats:
        nats = np.concatenate([np.log(each.total / each.rest) for each in combined])
        return np.asarray(self._model.bits * np.maximum(nats, _LEAST_SINR))

    def _combined(self, station: _Station, p: Floats) -> _Combined:
        """Evaluate equations (R7) and (R8) at one station."""
        noise = self._model.noise
        amplified = station.estimates * np.sqrt(p[station.nulled])[:, None]
        load = amplified.swapaxes(1, 2) @ amplified.conj()
        diagonal = np.einsum("dss->ds", load)
        diagonal += p @ station.errors + noise + DISTORTION**2 * diagonal.real
        inverse = np.linalg.inv(load) * noise  # any factor on a combiner cancels, and this keeps it in range
        combiners = inverse @ station.own_estimates.swapaxes(1, 2)

        gains = combiners.conj().swapaxes(1, 2).astype(np.complex64) @ station.channels.swapaxes(1, 2)
        mean_gain = np.einsum("dkk->k", gains[:, :, station.own], dtype=np.complex128) / len(gains)
        mean_squares = np.square(np.abs(gains), dtype=np.float64).mean(axis=0)
        mean_length = np.square(np.abs(combiners)).sum(axis=1).mean(axis=0)
        total = np.maximum(mean_squares @ p + noise * mean_length, np.finfo(float).tiny)
        rest = np.maximum(total - p[station.own] * np.abs(mean_gain) ** 2, DISTORTION * total)
        return _Combined(inverse, combiners, gains, mean_gain, mean_squares, total, rest)

    def _gradient(self, station: _Station, combined: _Combined, p: Floats, by_nats: Floats) -> Floats:
        """Return one station's part of the gradient, by the chain rule on log(total / (total - signal)).

        That logarithm is the rate in nats. ``by_x`` is the objective's derivative with respect to x.
        """
        noise = self._model.noise
        inverse, combiners, gains, mean_gain, mean_squares, total, rest = combined
        by_signal = by_nats / rest
        by_total = by_nats / total - by_signal

        # With the combiners held still.
        by_p = by_total @ mean_squares
        by_p[station.own] += by_signal * np.abs(mean_gain) ** 2

        # Through the combiners, which change by -S⁻¹ dS v.
        channels = station.channels.swapaxes(1, 2)
        by_gains = gains.conj() * (by_total[:, None] * p)
        by_combiners = channels @ by_gains.swapaxes(1, 2) + noise * by_total * combiners
        by_combiners += channels[:, :, station.own] * (by_signal * p[station.own] * mean_gain.conj())
        back = inverse @ by_combiners / (noise * len(gains))
        estimates = station.estimates.conj()
        by_p[station.nulled] -= 2 * ((estimates @ combiners) * (estimates @ back).conj()).real.sum(
            axis=(0, 2)
        )
        by_p -= 2 * station.errors @ (back.conj() * combiners).real.sum(axis=(0, 2))
        return by_p


def _gaussian(rng: np.random.Generator, *shape: int) -> Any:
    """Draw circularly symmetric complex Gaussian numbers of unit variance."""
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * np.sqrt(0.5)
