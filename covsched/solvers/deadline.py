"""The clock behind ``time_limit``."""

import math
import time
from dataclasses import dataclass

from covsched.kernels.compile_clock import compile_clock

#: A step's usual share of the time that is left.
HALF = 0.5
#: The share of a step on which the proof hangs, and which gives nothing if it is cut short.
MOST = 0.9


def clock() -> float:
    """Seconds that leave out compilation, which happens once for each install and cannot be cut short."""
    return time.perf_counter() - compile_clock.seconds


@dataclass
class _Effort:
    left: float


class Deadline:
    """A limit on the clock, and optionally on effort.

    Effort is counted in nominal seconds, which each step works out from its size. Unlike the clock, it ends
    a search at the same point on every run.
    """

    def __init__(self, seconds: float | None = None, efforts: tuple[_Effort, ...] = ()) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._end = clock() + self.seconds
        self._efforts = efforts

    def with_deterministic_limit(self, deterministic_time: float) -> "Deadline":
        return Deadline(self.remaining, (*self._efforts, _Effort(deterministic_time)))

    @property
    def deterministic_time_left(self) -> float:
        return max(min([budget.left for budget in self._efforts]), 0.0) if self._efforts else math.inf

    def spend(self, deterministic_time: float) -> None:
        for deterministic_limit in self._efforts:
            deterministic_limit.left -= deterministic_time

    @property
    def limited(self) -> bool:
        return math.isfinite(self.seconds)

    @property
    def remaining(self) -> float:
        return max(self._end - clock(), 0.0)

    @property
    def passed(self) -> bool:
        return clock() >= self._end or not self.deterministic_time_left

    def allows(self, seconds: float) -> bool:
        """Whether a step that cannot be interrupted fits. One too short to matter always does."""
        return seconds <= self.remaining + 0.01

    def share(self, fraction: float = HALF) -> "Deadline":
        """A deadline after that fraction of the time left. It draws on the same effort."""
        return Deadline(self.remaining * fraction, self._efforts)


NO_DEADLINE = Deadline()
