"""What each user gets: the sums over fading draws, and the `Uplink` that they give."""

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
    """What each user gets. Every array is (cell, user), and 0 for a user who is not scheduled.

    The six powers are measured after the receiver, relative to its noise, and averaged over the draws.
    With one draw, or with ``se="uatf"``, ``sinr`` is ``signal`` over the sum of the other five.

    Attributes:
        scheduled: whether the user sends a pilot and data.
        nmse: ‖F ĝ - g‖² / ‖g‖², truncation error included; 1 for a user who is not heard.
        sinr: linear.
        se: spectral efficiency in bit/s/Hz, less the pilots' share of the coherence interval.
        intra_cell, inter_cell: interference from users on the same pilot, in this cell and in others.
        other_pilots: interference from all users on other pilots.
        uncertainty: with ``se="uatf"``, the variance of the user's own gain. With ``se="conditional"``,
            what all estimation errors leak. Otherwise 0.
        has_channel: whether the user's own station hears it at all.
        measure: says in words how the SE was measured, and what that is worth.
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
        """Over every user who has a channel, with those left out at 0: exp(mean log(SE + 0.01)) - 0.01."""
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
    """Return each of its arrays by name."""
    return {name: values for name, values in vars(uplink).items() if isinstance(values, np.ndarray)}


def geometric_mean(se: Floats) -> float:
    return FAIR_FLOOR * math.expm1(np.log1p(se / FAIR_FLOOR).mean()) if len(se) else 0.0


@kernel
def _sparse_gains(combiners: Complexes, channels: Complexes, links: Ints) -> Complexes:
    """Return the gains of projected combiners, each of which costs only its own beams."""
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
    """Return v†g of eqs. (6) and (7) for the listed links, as (draw, combiner, sender)."""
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
    """Add one station's draws to ``sums`` (figure, sender), and v†g to ``own_gain``.

    The station's own senders begin at ``first``. ``channels`` is (draw, link, beam), and ``links`` and
    ``amplitudes`` give each sender's place there and the root of its data power. ``uncertainty`` is
    (draw, own sender), and counts as interference.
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
    if other == sender:
        return _SIGNAL
    if pilot[other] != pilot[sender]:
        return _OTHER_PILOTS
    return _INTRA_CELL if cell[other] == cell[sender] else _INTER_CELL


def summarise(figures: Floats, own_gain: Complexes, link: Link, n_pilots: int) -> Floats:
    """Turn the means over the draws of what `accumulate` adds up into the figures of `Uplink`, in place."""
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
    """Return the quotient, which is 0 where the denominator is."""
    return np.divide(numerator, denominator, out=np.zeros(numerator.shape), where=denominator > 0)
