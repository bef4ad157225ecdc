"""One drop: where the users are, and the channel of every link."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from covsched._arrays import Complexes, Floats
from covsched.problems.checks import whole_number
from covsched.radio.channel import correlation, draw_rays, sum_rays
from covsched.radio.layout import station_positions, user_offsets
from covsched.radio.settings import Radio
from covsched.radio.signatures import Signatures, power, to_beams, toeplitz_beam_powers


class Stream(IntEnum):
    """A drop's independent random streams. Stored studies depend on these numbers."""

    POSITIONS = 0
    FADING = 1
    PREAMBLE = 2
    PILOT_NOISE = 3
    RANDOM_USERS = 4
    METHODS = 5
    ANGLES = 6


@dataclass(frozen=True, eq=False)
class Drop:
    """One random placement of the users and its channels, fixed by ``seed`` and ``index`` alone.

    Everything is computed on first use. Links are indexed (station, cell, user).

    >>> Drop(Radio(cells=3, users=5, antennas=16)).channels.shape
    (3, 3, 5, 16)
    """

    radio: Radio
    seed: int = 0
    index: int = 0

    def __post_init__(self) -> None:
        whole_number("seed", self.seed, 0)
        whole_number("index", self.index, 0)

    def _rng(self, stream: Stream, draw: int = 0) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.index, stream, draw)))

    @cached_property
    def stations(self) -> Complexes:
        """Shape (station,): x + jy in metres."""
        return station_positions(self.radio.cells, self.radio.radius_m)

    @cached_property
    def positions(self) -> Complexes:
        """Shape (cell, user): x + jy in metres."""
        return self.stations[:, None] + user_offsets(self.radio, self._rng(Stream.POSITIONS))

    @cached_property
    def gains(self) -> Floats:
        """Each link's mean power per antenna (μ²), after power control."""
        distance = np.abs(self.positions - self.stations[:, None, None])
        gains: Floats = (distance / self.radio.reference_distance_m) ** -self.radio.path_loss_exponent
        if self.radio.power_control == "inversion":
            return np.asarray(gains / np.einsum("bbu->bu", gains))
        return gains

    @cached_property
    def mean_angles(self) -> Floats:
        """Each link's mean angle from broadside, in radians."""
        angles = np.angle(self.positions - self.stations[:, None, None])
        if self.radio.angle_model == "geometry":
            return angles
        # A user's own link is already random, and keeping it keeps the meaning of sector_deg.
        own = np.eye(self.radio.cells, dtype=bool)[..., None]
        return np.where(own, angles, self._rng(Stream.ANGLES).uniform(-np.pi, np.pi, angles.shape))

    @cached_property
    def channels(self) -> Complexes:
        """Shape (station, cell, user, antenna): the draw of eq. (1) that carries the data."""
        return self.fading(0)

    def fading(self, draw: int) -> Complexes:
        """Another draw of the rays of every link, for the same users. Draw 0 is `channels`."""
        return self._draw(self._rng(Stream.FADING, draw))

    @cached_property
    def signatures(self) -> Signatures:
        """Every link's signature, in the radio's signature mode."""
        radio = self.radio
        if radio.signature == "statistical":
            spread = np.radians(radio.spread_deg)
            stations = zip(self.mean_angles, self.gains, strict=True)
            lags = (correlation(angles, gains, spread, radio.antennas) for angles, gains in stations)
            powers = np.stack([toeplitz_beam_powers(station) for station in lags])
        elif radio.signature == "preamble":
            powers = power(to_beams(self._draw(self._rng(Stream.PREAMBLE))))
        else:
            powers = power(self._beams)
        return Signatures.from_powers(powers, radio.antennas * self.gains, radio.alpha)

    @cached_property
    def _beams(self) -> Complexes:
        return to_beams(self.channels)

    def _draw(self, rng: np.random.Generator) -> Complexes:
        radio = self.radio
        channels = np.empty((*self.gains.shape, radio.antennas), np.complex128)
        for station in range(radio.cells):
            spread = np.radians(radio.spread_deg)
            rays = draw_rays(self.mean_angles[station], self.gains[station], spread, radio.rays, rng)
            channels[station] = sum_rays(*rays, radio.antennas)
        return channels
