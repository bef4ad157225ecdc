"""A network as a scheduler sees it, and as the link does."""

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
    """What a scheduler knows: beam powers and the kind of link, but no phases and no noise.

    Attributes:
        signatures: every link's beam powers and signature.
        cell_sizes: the users in each cell. Smaller cells are padded, in the arrays, with users of no power.
        link: the SNR, estimator and receiver under which the schedule will run.
    """

    signatures: Signatures
    cell_sizes: tuple[int, ...]
    link: Link

    def __post_init__(self) -> None:
        frozen(self.powers)  # one scheduler must not change what the next one sees
        frozen(self.masks)

    @property
    def powers(self) -> Floats:
        """Shape (station, cell, user, beam): each link's power on each beam (ζ), for unit transmit power."""
        return self.signatures.powers

    @property
    def masks(self) -> Bools:
        """Shape (station, cell, user, beam): whether the beam is in the link's signature."""
        return self.signatures.masks

    @property
    def gains(self) -> Floats:
        """Shape (station, cell, user): each link's power per antenna (β)."""
        return np.asarray(self.powers.mean(axis=3))

    @property
    def has_channel(self) -> Bools:
        """Shape (cell, user): whether the user's own station hears it at all."""
        return self.signatures.has_channel

    @property
    def can_be_served(self) -> Bools:
        """Shape (cell, user): who has a channel and, if the link projects its estimates, a signature."""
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
        """The numbers of the draws that carry data."""

    def beams(self, draws: Sequence[int]) -> Complexes:
        """Shape (draw, station, cell, user, beam)."""
