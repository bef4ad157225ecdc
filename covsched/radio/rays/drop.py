"""One drop: where the users are, and the channel of every link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from covsched.errors import InputError
from covsched.kernels.arrays import Complexes, Floats, Ints
from covsched.radio.powers import controlled_powers
from covsched.radio.rays.channel import correlation, draw_rays, sum_rays
from covsched.radio.rays.layout import station_positions, user_offsets
from covsched.radio.signatures import (
    Signatures,
    power,
    toeplitz_beam_covariances,
    toeplitz_beam_powers,
)
from covsched.radio.streams import Stream, Streams
from covsched.settings.checks import checked_integer
from covsched.settings.radio import CellFreeRadio, Radio


@dataclass(frozen=True, eq=False)
class Drop:
    """One random placement of the users in the paper's ray model, with the channel of every link.

    The arguments fix it completely, and everything is computed on first use.

    Args:
        radio: the layout, the array and the propagation model.
        seed: the study's seed.
        index: the drop's number in that study.

    Raises:
        InputError: the radio is that of a cell-free scenario, or the seed or the index is not a non-negative
            integer.

    Example:
        >>> Drop(Radio(cells=3, users=5, antennas=16)).channels.shape
        (3, 3, 5, 16)
    """

    radio: Radio
    seed: int = 0
    index: int = 0
    samples = math.inf  # the statistics are exact, as if measured on endless draws

    def __post_init__(self) -> None:
        if isinstance(self.radio, CellFreeRadio):
            raise InputError(
                "a Drop is a network of cells, but this radio is a cell-free scenario's. For its drops, use "
                "cell_free_gains and cell_free_positions"
            )
        checked_integer("seed", self.seed, 0)
        checked_integer("index", self.index, 0)

    @property
    def streams(self) -> Streams:
        """The drop's independent random streams."""
        return Streams(self.seed, self.index)

    @property
    def cell_sizes(self) -> tuple[int, ...]:
        """The number of users in each cell."""
        return (self.radio.users,) * self.radio.cells

    @cached_property
    def stations(self) -> Complexes:
        """The stations' positions, as x + jy in metres: shape (station,)."""
        return station_positions(self.radio.cells, self.radio.radius_m)

    @cached_property
    def positions(self) -> Complexes:
        """The users' positions, as x + jy in metres: shape (cell, user)."""
        return self.stations[:, None] + user_offsets(self.radio, self.streams.rng(Stream.POSITIONS))

    @cached_property
    def gains(self) -> Floats:
        """Each link's linear gain per antenna (μ²), after power control: shape (station, cell, user)."""
        distance = np.abs(self.positions - self.stations[:, None, None])
        gains: Floats = (distance / self.radio.reference_distance_m) ** -self.radio.path_loss_exponent
        return gains * controlled_powers(self.radio.power_control, np.einsum("bbu->bu", gains))

    @cached_property
    def mean_angles(self) -> Floats:
        """Each link's mean angle from broadside, in radians: shape (station, cell, user)."""
        angles = np.angle(self.positions - self.stations[:, None, None])
        if self.radio.angle_model == "geometry":
            return angles
        # A user's own link is already random, and keeping it keeps the meaning of sector_deg.
        own = np.eye(self.radio.cells, dtype=bool)[..., None]
        return np.where(own, angles, self.streams.rng(Stream.ANGLES).uniform(-np.pi, np.pi, angles.shape))

    @cached_property
    def channels(self) -> Complexes:
        """The complex channels of eq. (1) in draw 0: shape (station, cell, user, antenna)."""
        return self.fading(0)

    def fading(self, draw: int) -> Complexes:
        """Return an independent realisation of the small-scale fading, for the same users.

        Args:
            draw: the realisation's number. Draw 0 is `channels`.

        Returns:
            The complex channels, with shape (station, cell, user, antenna).
        """
        return self._draw(Stream.FADING, [draw])[:, 0]

    @cached_property
    def signatures(self) -> Signatures:
        """Every link's beam powers and signature, from the source that ``radio.signature`` names."""
        radio = self.radio
        if radio.signature == "statistical":
            powers = self.mean_powers
        else:
            channels = (
                self._draw(Stream.PREAMBLE, [0])[:, 0] if radio.signature == "preamble" else self.channels
            )
            powers = power(fft.fft(channels, norm="ortho"))
        return Signatures.from_powers(powers, radio.antennas * self.gains, radio.alpha)

    @cached_property
    def mean_powers(self) -> Floats:
        """Each link's mean linear power on each beam, f†Rf: shape (station, cell, user, beam)."""
        return np.stack([toeplitz_beam_powers(station) for station in self._correlations])

    def covariances(self, station: int, cells: Ints, users: Ints) -> Complexes:
        """Return some links' covariance matrices in the beam domain, F†RF.

        Args:
            station: the receiving station.
            cells, users: shape (link,): each link's cell, and its user within that cell.

        Returns:
            The matrices, with shape (link, beam, beam).
        """
        return toeplitz_beam_covariances(self._correlations[station][cells, users])

    def data_draws(self, se: str, fading_draws: int) -> range:
        """Return the indices of the fading draws that carry data.

        Args:
            se: the measure of SE. ``uatf`` leaves out draw 0, on which the schedule may depend. The other
                measures use draw 0 alone.
            fading_draws: the number of draws for ``uatf``.
        """
        return range(1, fading_draws + 1) if se == "uatf" else range(1)

    def beams(self, draws: Sequence[int]) -> Complexes:
        """Return draws of `fading` in the beam domain.

        Args:
            draws: their indices.

        Returns:
            The complex channels F†g, with shape (draw, station, cell, user, beam).
        """
        channels = self.channels[:, None].copy() if list(draws) == [0] else self._draw(Stream.FADING, draws)
        return np.asarray(fft.fft(channels, norm="ortho", overwrite_x=True)).swapaxes(0, 1)

    @cached_property
    def _correlations(self) -> list[Complexes]:
        """The first columns of the covariances, for each station: shape (cell, user, lag)."""
        spread = np.radians(self.radio.spread_deg)
        stations = zip(self.mean_angles, self.gains, strict=True)
        return [correlation(angles, gains, spread, self.radio.antennas) for angles, gains in stations]

    def _draw(self, stream: Stream, draws: Sequence[int]) -> Complexes:
        """Draw channels from a stream, with shape (station, draw, cell, user, antenna).

        The station comes first so that the link simulation can use one station's draws without a copy.
        """
        radio = self.radio
        spread = np.radians(radio.spread_deg)
        channels = np.empty(
            (radio.cells, len(draws), radio.cells, radio.users, radio.antennas), np.complex128
        )
        for place, draw in enumerate(draws):
            rng = self.streams.rng(stream, draw)
            for station in range(radio.cells):
                rays = draw_rays(self.mean_angles[station], self.gains[station], spread, radio.rays, rng)
                channels[station, place] = sum_rays(*rays, radio.antennas)
        return channels
