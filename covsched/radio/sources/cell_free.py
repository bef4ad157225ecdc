"""The cell-free network of Demir, Björnson and Sanguinetti's running example.

The source is Foundations of User-Centric Cell-Free Massive MIMO (2021). Users and access points lie uniformly
on a square of 1 km with wrap-around, and the access points are 10 m higher. At d metres the gain is -30.5 -
36.7 log₁₀(d) dB, plus 4 dB of log-normal shadowing. The shadowing is independent between access points, and
has the correlation 2^(-δ/9) between users who are δ metres apart.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Complexes, Floats, Ints
from covsched.problems.pilots.inputs import MAX_GAINS, MAX_USERS
from covsched.problems.pilots.positions import Positions
from covsched.radio.powers import controlled_powers
from covsched.radio.signatures import Signatures
from covsched.radio.streams import Stream, Streams
from covsched.settings.checks import checked_integer
from covsched.settings.radio import Radio

_SIDE_M = 1000.0
_HEIGHT_M = 10.0
_SHADOWING_DB = 4.0
_DECORRELATION_M = 9.0
#: Default powers, for 3GPP channels too. The noise is that of 20 MHz at a figure of 7 dB.
POWERS: dict[str, Any] = {"tx_dbm": 20.0, "noise_dbm": -94.0}


def cell_free_gains(users: int = 40, access_points: int = 100, *, seed: int = 0, index: int = 0) -> Floats:
    """Draw the gains of one drop of the scenario ``cell-free``, for a `PilotProblem` with ``snr_db=114``.

    Args:
        users, access_points: how many lie, uniformly, on a wrapped square of 1 km.
        seed, index: the study's seed and the drop's number.

    Returns:
        Shape (user, access point): the gains, with path loss and shadowing, in linear units.

    Raises:
        InputError: a count is not a positive integer, or the seed or the index is negative.
        TooLargeError: the network is larger than a `PilotProblem` allows.

    Example:
        >>> cell_free_gains(users=4, access_points=9).shape
        (4, 9)
    """
    (places, points, _), rng = _draw_positions(users, access_points, seed, index)
    assert points is not None

    def distances(to: Floats) -> Floats:
        """Return the wrap-around distances in metres, with shape (user, point of ``to``)."""
        apart = np.abs(places[:, None] - to)
        return np.asarray(np.linalg.norm(np.minimum(apart, _SIDE_M - apart), axis=2))

    between_users = np.linalg.cholesky(2 ** (-distances(places) / _DECORRELATION_M))
    shadowing = _SHADOWING_DB * between_users @ rng.standard_normal((users, access_points))
    path_loss = 30.5 + 36.7 * np.log10(np.hypot(distances(points), _HEIGHT_M))
    return 10 ** ((shadowing - path_loss) / 10)


def cell_free_positions(
    users: int = 40, access_points: int = 100, *, seed: int = 0, index: int = 0
) -> Positions:
    """Return the positions in the drop that `cell_free_gains` gives for the same arguments.

    Args:
        users, access_points, seed, index: as for `cell_free_gains`.

    Returns:
        The coordinates in metres, and the side of the wrapped square. `PilotProblem` takes it as
        ``positions``.

    Raises:
        InputError: as for `cell_free_gains`.

    Example:
        >>> users, access_points, side = cell_free_positions(users=4, access_points=9)
        >>> users.shape, access_points.shape, side
        ((4, 2), (9, 2), 1000.0)
    """
    return _draw_positions(users, access_points, seed, index)[0]


def _draw_positions(
    users: int, access_points: int, seed: int, index: int
) -> tuple[Positions, np.random.Generator]:
    """Draw the positions, and return them with the generator that goes on to draw the shadowing."""
    require_size(checked_integer("users", users), checked_integer("access_points", access_points))
    rng = Streams(checked_integer("seed", seed, 0), checked_integer("index", index, 0)).rng(Stream.POSITIONS)
    points, places = (rng.uniform(0, _SIDE_M, (count, 2)) for count in (access_points, users))
    return Positions(places, points, _SIDE_M), rng


def require_size(users: int, antennas: int) -> None:
    """Raise `TooLargeError` if a cell-free network has too many users, or links to antennas."""
    if users > MAX_USERS or users * antennas > MAX_GAINS:
        raise TooLargeError(
            f"a cell-free network has at most {MAX_USERS:,} users, and {MAX_GAINS:,} links to antennas"
        )


class CellFreeDrop:
    """A `ChannelDrop` of the cell-free network, with independent Rayleigh fading.

    It is modelled as one cell with one station. No DFT is applied, so each antenna of each access point
    counts as a beam.
    """

    samples = math.inf

    def __init__(self, radio: Radio, access_points: int, streams: Streams) -> None:
        gains = cell_free_gains(radio.users, access_points, seed=streams.seed, index=streams.index)
        gains *= controlled_powers(radio.power_control, gains.sum(axis=1)[None]).T
        self.streams = streams
        self.cell_sizes = (radio.users,)
        self.mean_powers: Floats = np.repeat(gains, radio.antennas, axis=1)[None, None]
        # An access point's antennas join a signature together, if it holds the share alpha of the power.
        self.signatures = Signatures.from_powers(self.mean_powers, gains.sum(axis=1)[None, None], radio.alpha)

    def covariances(self, station: int, cells: Ints, users: Ints) -> Complexes:
        powers = self.mean_powers[station, cells, users]
        return np.asarray(powers[:, None] * np.eye(powers.shape[1]), np.complex128)

    def data_draws(self, se: str, fading_draws: int) -> range:
        return range(fading_draws)

    def beams(self, draws: Sequence[int]) -> Complexes:
        parts = [
            self.streams.rng(Stream.FADING, draw).standard_normal((*self.mean_powers.shape, 2))
            for draw in draws
        ]
        return np.array(parts).view(np.complex128)[..., 0] * np.sqrt(self.mean_powers / 2)
