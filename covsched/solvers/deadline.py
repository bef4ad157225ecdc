"""The clock behind ``time_limit``."""

import math
import time

from covsched._jit import compile_seconds


def clock() -> float:
    """Seconds that leave out compilation, which happens once for each install and cannot be cut short."""
    return time.perf_counter() - compile_seconds()


class Deadline:
    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._end = clock() + self.seconds

    @property
    def limited(self) -> bool:
        return math.isfinite(self.seconds)

    @property
    def remaining(self) -> float:
        return max(self._end - clock(), 0.0)

    @property
    def passed(self) -> bool:
        return clock() >= self._end

    def allows(self, seconds: float) -> bool:
        """Whether a step that cannot be interrupted fits. One too short to matter always does."""
        return seconds <= self.remaining + 0.01

    def share(self, fraction: float) -> "Deadline":
        """A deadline after that fraction of the time left."""
        return Deadline(self.remaining * fraction)


NO_DEADLINE = Deadline()
