"""Each user's SINR and spectral efficiency (SE), from sums over the fading draws.

Let v be user k's combining vector, g_j the channel of sender j times the root of its data power, and ρ the
SNR. The three measures are::

    instantaneous   SINR = ρ|v†g_k|² / (ρ Σ_{j≠k} |v†g_j|² + ‖v‖²)
    conditional     SINR = ρ|v†ĝ_k|² / (ρ Σ_{j≠k} |v†ĝ_j|² + ρ v†(Σ_j C_j)v + ‖v‖²)
    uatf            SINR = ρ|E v†g_k|² / (ρ Σ_j E|v†g_j|² - ρ|E v†g_k|² + E‖v‖²)

Here ĝ_j is an estimate, C_j is its error covariance, and E is the mean over the draws. With τ pilots in a
coherence interval of T samples, SE = (1 - τ/T) log₂(1 + SINR), which the first two measures average over the
draws. ``uatf`` is the use-and-then-forget bound. It and ``conditional`` are derived in Björnson, Hoydis and
Sanguinetti, Massive MIMO Networks (2017), chapter 4.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from covsched.display.results import Row, Tabular
from covsched.display.tables import Block, Table
from covsched.kernels.arrays import Bools, Complexes, Floats, Ints
from covsched.kernels.jit import kernel, squared, step, vector_kernel
from covsched.problems.rate.models import FAIR_FLOOR
from covsched.radio.signatures import power
from covsched.settings.link import Link

#: The rows of the sums that `accumulate` adds to, in the order of the figures in `Uplink`.
N_FIGURES = 9
_SIGNAL, _INTRA_CELL, _INTER_CELL, _OTHER_PILOTS, _NOISE, _UNCERTAINTY, _NMSE, _SINR, _SE = range(N_FIGURES)
_N_POWERS = _UNCERTAINTY + 1


@dataclass(frozen=True, eq=False, repr=False)
class Uplink(Tabular):
    """Each user's SE, SINR and estimation error, as `evaluate_uplink` and `Plan.evaluate` return them.

    Every array has shape (cell, user), and is 0 for a user who is not scheduled. The six powers are linear,
    measured after combining, relative to the noise there, and averaged over the draws. With one draw, or with
    ``se="uatf"``, ``sinr`` is ``signal`` over the sum of the other five.

    Attributes:
        scheduled: whether the user sends a pilot and data.
        has_channel: whether the user's channel to its own station is not zero.
        measure: says in words how the SE was measured, and whether a receiver can achieve it.
        signal: the power of the desired signal.
        intra_cell, inter_cell: interference from users on the same pilot, in this cell and in others.
        other_pilots: interference from all users on other pilots.
        noise: the noise power, which is 1 on this scale.
        uncertainty: with ``se="uatf"``, the variance of the user's own effective channel. With
            ``se="conditional"``, the interference from all estimation errors. Otherwise 0.
        nmse: the normalised mean square error ‖F ĝ - g‖² / ‖g‖², truncation error included. It is 1 for a
            user who has no channel.
        sinr: the signal to interference and noise ratio, linear.
        se: the spectral efficiency in bit/s/Hz, after the pilots' share of the coherence interval.

    Example:
        >>> import covsched
        >>> drop = covsched.Drop(covsched.Radio(cells=1, users=3, antennas=8))
        >>> uplink = covsched.evaluate_uplink(drop.channels, [[[0], [2]]], se="instantaneous")
        >>> uplink.scheduled.tolist()
        [[True, False, True]]
    """

    scheduled: Bools
    has_channel: Bools | None
    measure: str
    signal: Floats
    intra_cell: Floats
    inter_cell: Floats
    other_pilots: Floats
    noise: Floats
    uncertainty: Floats
    nmse: Floats
    sinr: Floats
    se: Floats

    @property
    def sum_se(self) -> float:
        """The network's spectral efficiency in bit/s/Hz."""
        return float(self.se.sum())

    @property
    def geometric_mean_se(self) -> float:
        """The fair SE in bit/s/Hz, exp(mean log(SE + 0.01)) - 0.01.

        The mean is over every user who has a channel. A user who is not scheduled counts with an SE of 0.
        """
        return geometric_mean(self.se.ravel() if self.has_channel is None else self.se[self.has_channel])

    def _blocks(self) -> list[Block]:
        rows = [
            [
                str(cell),
                str(served.sum()),
                f"{se.sum():.2f}",
                f"{se[served].min():.3f}" if served.any() else "–",
            ]
            for cell, (served, se) in enumerate(zip(self.scheduled, self.se, strict=True))
        ]
        return [
            Table(("cell", "users served", "sum SE", "lowest user SE"), rows, range(4)),
            f"The sum SE is {self.sum_se:.2f} bit/s/Hz, and the geometric mean {self.geometric_mean_se:.3f}.",
            self.measure,
        ]

    def _rows(self, table: str) -> list[Row]:
        figures = {name: values for name, values in arrays_of(self).items() if values.dtype != bool}
        served = np.argwhere(self.scheduled).tolist()
        return [
            {"cell": c, "user": u} | {name: each[c, u] for name, each in figures.items()} for c, u in served
        ]


def arrays_of(uplink: Uplink) -> dict[str, Any]:
    """Return the uplink's arrays by name."""
    return {name: values for name, values in vars(uplink).items() if isinstance(values, np.ndarray)}


def geometric_mean(se: Floats) -> float:
    """Return the fair SE, exp(mean log(SE + 0.01)) - 0.01, or 0 if there are no users."""
    return FAIR_FLOOR * math.expm1(np.log1p(se / FAIR_FLOOR).mean()) if len(se) else 0.0


@kernel
def _sparse_gains(combiners: Complexes, channels: Complexes, links: Ints) -> Complexes:
    """Compute `gains_of` for sparse combiners, such as projected ones, by visiting only their beams."""
    n_draws, n_combiners, _ = combiners.shape
    gains = np.empty((n_draws, n_combiners, len(links)), np.complex128)
    # The combiners in compressed sparse rows. Unsigned indices need no test for a negative one.
    starts = np.zeros(n_combiners + 1, np.uint64)
    beams = np.empty(combiners[0].size, np.uint64)
    weights = np.empty(len(beams), np.complex128)
    for draw in range(n_draws):
        count = 0
        for own in range(n_combiners):
            for beam, weight in enumerate(combiners[draw, own]):
                if weight:
                    beams[count] = beam
                    weights[count] = weight.conjugate()
                    count += 1
            starts[own + 1] = count
        for sender, link in enumerate(links):
            channel = channels[draw, link]
            for own in range(n_combiners):
                gain = 0j
                for entry in range(starts[own], starts[own + 1]):
                    gain += weights[entry] * channel[beams[entry]]
                gains[draw, own, sender] = gain
    return gains


def gains_of(combiners: Complexes, channels: Complexes, links: Ints) -> Complexes:
    """Compute the effective channels v†g of eqs. (6) and (7), with shape (draw, combiner, sender).

    ``combiners`` has shape (draw, combiner, beam), and ``channels`` (draw, link, beam). ``links`` has each
    sender's index into ``channels``.
    """
    if np.count_nonzero(combiners[0, 0]) * 4 < combiners.shape[2]:
        return _sparse_gains(combiners, channels, links)
    return combiners.conj() @ channels.take(links, axis=1).swapaxes(1, 2)


@vector_kernel
def accumulate(
    gains: Complexes,
    combiners: Complexes,
    uncertainty: Floats,
    estimates: Complexes,
    channels: Complexes,
    first: int,
    cell: Ints,
    pilot: Ints,
    links: Ints,
    amplitudes: Floats,
    snr: float,
    normalise: bool,
    sums: Floats,
    own_gain: Complexes,
) -> None:
    """Add the powers, NMSE, SINR and log(1 + SINR) of one station's users to the running sums.

    Args:
        gains: shape (draw, own sender, sender): the effective channels v†g, data powers included.
        combiners: shape (draw, own sender, beam): the combining vectors v.
        uncertainty: shape (draw, own sender): v†(ΣC)v, which counts as interference.
        estimates: shape (draw, own sender, beam): the estimates ĝ.
        channels: shape (draw, link, beam): the true channels at this station.
        first: the index, among all senders, of the station's first own sender.
        cell, pilot, links: shape (sender,): each one's cell, pilot and index into ``channels``.
        amplitudes: shape (sender,): the root of each one's share of the data power.
        snr: ρ, linear.
        normalise: whether to divide each draw's powers by ‖v‖². The ``uatf`` bound takes the means first.
        sums: shape (figure, sender): the running sums, updated in place.
        own_gain: shape (sender,): the running sum of each one's own v†g, updated in place.
    """
    powers = np.empty(_N_POWERS)
    for draw in range(len(gains)):
        for own in range(gains.shape[1]):
            sender = first + own
            noise = 0.0  # ‖v‖²
            own_power = 0.0  # ‖g‖²
            error = 0.0  # ‖ĝ - g‖²
            combiner = combiners[draw, own].view(np.float64)  # real and imaginary parts count alike
            estimate = estimates[draw, own].view(np.float64)
            channel = channels[draw, links[sender]].view(np.float64)
            amplitude = amplitudes[sender]
            for part in range(len(channel)):
                heard = amplitude * channel[part]
                noise += squared(combiner[part])
                own_power += squared(heard)
                error += squared(estimate[part] - heard)

            powers.fill(0.0)
            powers[_NOISE] = noise
            powers[_UNCERTAINTY] = snr * uncertainty[draw, own]
            for other in range(len(cell)):
                gain = gains[draw, own, other]
                received = squared(gain.real) + squared(gain.imag)
                powers[_source_of_power(other, sender, pilot, cell)] += snr * received
            impairments = 0.0
            for source in range(_SIGNAL + 1, _N_POWERS):
                impairments += powers[source]
            sinr = powers[_SIGNAL] / impairments if noise > 0 else 0.0

            for source in range(_N_POWERS):
                sums[source, sender] += powers[source] / noise if normalise and noise > 0 else powers[source]
            sums[_NMSE, sender] += error / own_power if own_power > 0 else 1.0
            sums[_SINR, sender] += sinr
            sums[_SE, sender] += np.log1p(sinr)
            own_gain[sender] += gains[draw, own, sender]


@step
def _source_of_power(other: int, sender: int, pilot: Ints, cell: Ints) -> int:
    """Return the figure to which the power of ``other`` counts in the combiner of ``sender``."""
    if other == sender:
        return _SIGNAL
    if pilot[other] != pilot[sender]:
        return _OTHER_PILOTS
    return _INTRA_CELL if cell[other] == cell[sender] else _INTER_CELL


def summarise(figures: Floats, own_gain: Complexes, link: Link, n_pilots: int) -> Floats:
    """Convert the means of `accumulate`'s sums to the figures of `Uplink`, in place.

    ``figures`` has shape (figure, sender), and ``own_gain`` is E v†g, with shape (sender,).
    """
    coherent = ratio(link.snr * power(own_gain), figures[_NOISE])
    figures[:_N_POWERS] = ratio(figures[:_N_POWERS], figures[_NOISE])
    figures[_NOISE] = 1.0
    if link.se == "uatf":
        figures[_UNCERTAINTY] = np.maximum(figures[_SIGNAL] - coherent, 0.0)
        figures[_SIGNAL] = coherent
        figures[_SINR] = coherent / figures[_INTRA_CELL:_N_POWERS].sum(axis=0)
        figures[_SE] = np.log1p(figures[_SINR])
    figures[_SE] *= (1 - n_pilots / link.coherence) / np.log(2)
    return figures


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divide element by element, and give 0 where the denominator is 0."""
    return np.divide(numerator, denominator, out=np.zeros(numerator.shape), where=denominator > 0)
