"""The channel statistics that a station knows before it receives a pilot."""

from typing import Protocol

from covsched.kernels.arrays import Complexes, Floats, Ints


class Statistics(Protocol):
    """The second moments of every link, in the beam domain."""

    @property
    def samples(self) -> float:
        """The number of draws that they were measured on, which is infinite if they are exact."""

    @property
    def mean_powers(self) -> Floats:
        """The diagonals of the covariances (ζ), linear: shape (station, cell, user, beam)."""

    def covariances(self, station: int, cells: Ints, users: Ints) -> Complexes:
        """Return the covariance R of each listed user at one station, with shape (link, beam, beam)."""
