"""Networks whose statistics are measured on given channels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Complexes, Floats, Ints
from covsched.problems.weights import non_negative
from covsched.radio.powers import controlled_powers, own_gains
from covsched.radio.signatures import Signatures
from covsched.radio.sources.cells import Cells
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.streams import Streams
from covsched.settings.checks import real_number
from covsched.settings.radio import Radio


@dataclass(frozen=True, eq=False)
class Measured:
    """The sample statistics of a channel array, as `Statistics`.

    Attributes:
        channels: the array.
        cells: the association of its users with cells.
        mean_powers: shape (station, cell, user, beam): linear beam powers, with users numbered within cells.
        draws: the draws that the statistics are measured on.
    """

    channels: ChannelArray
    cells: Cells
    mean_powers: Floats
    draws: Ints | slice

    @classmethod
    def of(cls, channels: ChannelArray, serving: Any = None) -> "Measured":
        """Measure the statistics on all draws. ``serving`` is as for `Cells.of`."""
        powers = channels.beam_powers()
        cells = Cells.of(powers, serving)
        return cls(channels, cells, cells.split(powers, 1), slice(None))

    def without(self, left_out: Ints) -> "Measured":
        """Return the statistics of all the array's draws but those listed."""
        draws = np.setdiff1d(np.arange(self.channels.n_draws), left_out)
        return replace(self, mean_powers=self.cells.split(self.channels.beam_powers(draws), 1), draws=draws)

    @property
    def samples(self) -> float:
        return math.inf if self.channels.is_covariance else len(np.arange(self.channels.n_draws)[self.draws])

    def covariances(self, station: int, cells: Ints, users: Ints) -> Complexes:
        return self.channels.covariances(station, *self.cells.locate(cells, users), self.draws)

    def signatures(self, alpha: float, mean_power: Any = None) -> Signatures:
        """Compute the signatures of eq. (3). Tr R is ``mean_power`` if given, and otherwise measured."""
        traces = self.mean_powers.sum(axis=3)
        if mean_power is not None:
            given = non_negative("mean_power", mean_power)
            shape = self.channels.link_shape[:3]
            squeezed = tuple(length for length in shape if length > 1)
            if given.squeeze().shape not in ((), squeezed):
                raise InputError(f"mean_power must have the shape {squeezed}")
            traces = self.cells.split(np.resize(given, shape), 1)
        return Signatures.from_powers(self.mean_powers, traces, real_number("alpha", alpha, 0, 1))


class GivenDrop:
    """A `ChannelDrop` of given channels, with the radio's power control applied.

    The statistics come from ``covariances`` if there are any, or else from the first half of the samples.
    Without either, the channels that carry the data give the signatures too, and there are no statistics.
    """

    def __init__(
        self,
        channels: ChannelArray,
        covariances: ChannelArray | None,
        serving: Any,
        radio: Radio,
        streams: Streams,
    ) -> None:
        if channels.is_covariance:
            raise InputError("a study needs channel vectors to carry its data, not covariance matrices alone")
        known = covariances or channels
        channels.require_same_links(known, "covariances")
        self._data = channels
        half = channels.values.shape[3] // 2
        if covariances is None and half:
            first, rest = np.split(channels.values, [half], axis=3)
            known = replace(channels, values=first)
            self._data = replace(channels, values=rest)
        self.statistics = measured = Measured.of(known, serving)
        self.streams = streams
        self.samples = 0 if known is channels else measured.samples
        self._shares = controlled_powers(radio.power_control, own_gains(measured.mean_powers))
        self.mean_powers = measured.mean_powers * self._shares[..., None]
        self.signatures = measured.signatures(radio.alpha).at_powers(self._shares)
        self.cell_sizes = measured.cells.sizes

    def covariances(self, station: int, cells: Ints, users: Ints) -> Complexes:
        return self.statistics.covariances(station, cells, users) * self._shares[cells, users, None, None]

    def data_draws(self, se: str, fading_draws: int) -> range:
        return range(self._data.n_draws)

    def beams(self, draws: Sequence[int]) -> Complexes:
        return np.asarray(
            self.statistics.cells.split(self._data.beams(draws), 2) * np.sqrt(self._shares[..., None])
        )
