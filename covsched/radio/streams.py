"""A drop's independent random streams."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The purposes that have a random stream each. Stored studies depend on these numbers."""

    POSITIONS = 0
    FADING = 1
    PREAMBLE = 2
    PILOT_NOISE = 3
    RANDOM_USERS = 4
    METHODS = 5
    ANGLES = 6


@dataclass(frozen=True)
class Streams:
    """All the randomness of one drop, fixed by the study's seed and the drop's index."""

    seed: int
    index: int

    def rng(self, stream: Stream, draw: int = 0) -> np.random.Generator:
        """Return a new generator at the start of that stream and draw."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.index, stream, draw)))

    def integer(self, stream: Stream) -> int:
        """Return an integer seed from the stream, for code that takes no generator."""
        return int(self.rng(stream).integers(2**31))
