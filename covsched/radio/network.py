"""The two views of a network: `Network` for schedulers, and `ChannelDrop` for the link simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from covsched.kernels.arrays import Bools, Complexes, Floats, frozen
from covsched.radio.signatures import Signatures
from covsched.radio.statistics import Statistics
from covsched.radio.streams import Streams
from covsched.settings.link import Link


@dataclass(frozen=True, eq=False)
class Network:
    """A scheduler's input: beam powers and the kind of link, but no phases and no noise.

    Attributes:
        signatures: every link's beam powers and signature.
        cell_sizes: the users in each cell. Smaller cells are padded, in the arrays, with users of no power.
        link: the SNR, estimator and receiver under which the schedule will run.

    Example:
        >>> import covsched
        >>> drop = covsched.Drop(covsched.Radio(cells=2, users=3, antennas=8))
        >>> covsched.Network(drop.signatures, drop.cell_sizes, covsched.Link()).gains.shape
        (2, 2, 3)
    """

    signatures: Signatures
    cell_sizes: tuple[int, ...]
    link: Link

    def __post_init__(self) -> None:
        frozen(self.powers)  # one scheduler must not change what the next one sees
        frozen(self.masks)

    @property
    def powers(self) -> Floats:
        """Each link's linear beam powers (ζ) at unit transmit power: shape (station, cell, user, beam)."""
        return self.signatures.powers

    @property
    def masks(self) -> Bools:
        """The signatures, True on each link's beams: shape (station, cell, user, beam)."""
        return self.signatures.masks

    @property
    def gains(self) -> Floats:
        """Each link's linear power per antenna (β): shape (station, cell, user)."""
        return np.asarray(self.powers.mean(axis=3))

    @property
    def has_channel(self) -> Bools:
        """The mask of users whose channel to their own station is not zero: shape (cell, user)."""
        return self.signatures.has_channel

    @property
    def can_be_served(self) -> Bools:
        """The mask of users who can be served: shape (cell, user).

        They have a channel and, under the ``projected`` estimator, a signature that is not empty.
        """
        return self.signatures.has_signature if self.link.estimator == "projected" else self.has_channel


class ChannelDrop(Statistics, Protocol):
    """One drop of any channel source. Station b serves cell b."""

    @property
    def streams(self) -> Streams: ...

    @property
    def signatures(self) -> Signatures: ...

    @property
    def cell_sizes(self) -> tuple[int, ...]: ...

    def data_draws(self, se: str, fading_draws: int) -> range:
        """Return the indices of the fading draws that carry data under that measure of SE."""

    def beams(self, draws: Sequence[int]) -> Complexes:
        """Return those draws' channels in the beam domain, as (draw, station, cell, user, beam)."""
