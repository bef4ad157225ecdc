"""What a station knows of the channels before it hears a pilot."""

from typing import Protocol

from covsched.kernels.arrays import Complexes, Floats, Ints


class Statistics(Protocol):
    """The second moments of every link, in the beam domain."""

    @property
    def samples(self) -> float:
        """How many draws they were measured on; infinite if they are exact."""

    @property
    def mean_powers(self) -> Floats:
        """Shape (station, cell, user, beam): the diagonals of the covariances (ζ)."""

    def covariances(self, station: int, cells: Ints, users: Ints) -> Complexes:
        """Shape (link, beam, beam): the covariance R of each listed user at one station."""
