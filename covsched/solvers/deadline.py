"""Limits on wall-clock time and on deterministic time.

Deterministic time, as in CP-SAT, is a count of work that is scaled to be roughly seconds. Each step computes
its share from its own size. So a limit on it, unlike one on the clock, ends a search at the same point on
every run and on every machine.
"""

import math
import time
from dataclasses import dataclass

from covsched.kernels.compile_clock import compile_clock

#: A step's usual share of the time that is left.
HALF = 0.5
#: The share for a step that the proof depends on, and that gives nothing if it is cut short.
MOST = 0.9


def clock() -> float:
    """Return the wall-clock time in seconds, less all the time spent compiling.

    Compilation happens once for each install and cannot be interrupted, so no time limit counts it.
    """
    return time.perf_counter() - compile_clock.seconds


@dataclass
class _Budget:
    """One limit on deterministic time, and the time spent under it. Nested deadlines share the object."""

    limit: float
    spent: float = 0.0


@dataclass
class _Cancellation:
    """The time at which the user ended a solve. All of its deadlines share the object."""

    time: float = math.inf


class _Expiry(_Cancellation):
    """A cancellation that takes effect when another deadline passes."""

    def __init__(self, deadline: "Deadline") -> None:
        self._deadline = deadline

    @property
    def time(self) -> float:  # type: ignore[override]
        return 0.0 if self._deadline.passed else math.inf


class Deadline:
    """A wall-clock limit, together with any limits on deterministic time that enclose it.

    Args:
        seconds: the wall-clock limit, counted from now, or None for no limit.
        budgets: the enclosing deterministic limits; see `with_deterministic_limit`.
        cancellation: that of the enclosing deadline; see `cancel`.
    """

    def __init__(
        self,
        seconds: float | None = None,
        budgets: tuple[_Budget, ...] = (),
        cancellation: _Cancellation | None = None,
    ) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._end = clock() + self.seconds
        self._budgets = budgets
        self._cancellation = cancellation or _Cancellation()

    def with_deterministic_limit(self, deterministic_time: float) -> "Deadline":
        """Return this deadline with one more limit, of so many deterministic seconds."""
        return Deadline(self.remaining, (*self._budgets, _Budget(deterministic_time)), self._cancellation)

    @property
    def deterministic_time_left(self) -> float:
        """The deterministic seconds left under the tightest limit, or infinity if there is none."""
        if not self._budgets:
            return math.inf
        return max(min([budget.limit - budget.spent for budget in self._budgets]), 0.0)

    def spend(self, deterministic_time: float) -> None:
        """Charge deterministic seconds to every enclosing limit."""
        for budget in self._budgets:
            budget.spent += deterministic_time

    def with_allowance_of(self, other: "Deadline") -> "Deadline":
        """Return a deadline under this one's limits that allows what ``other`` has left, of both times.

        It charges nothing to ``other``. So a task ends at the same point, whatever other threads spend.
        """
        budgets = (*self._budgets, _Budget(other.deterministic_time_left))
        return Deadline(other.remaining, budgets, other._cancellation)  # noqa: SLF001

    @property
    def spent(self) -> float:
        """The deterministic seconds spent under the innermost limit."""
        return self._budgets[-1].spent

    def stop(self) -> None:
        """End the innermost limit on deterministic time now, and with it every deadline under that limit."""
        self._budgets[-1].limit = 0.0

    def cancel(self) -> None:
        """End the wall-clock time now, for every deadline of this solve and on every thread."""
        self._cancellation.time = min(self._cancellation.time, clock())

    @property
    def cancelled(self) -> bool:
        """True once the solve has been cancelled."""
        return self._cancellation.time < math.inf

    @property
    def overdue(self) -> bool:
        """True once an outside solver, which has been told to stop, is no longer worth waiting for."""
        return clock() > min(self._end + 0.05 + 0.03 * self.seconds, self._cancellation.time + 1.0)

    @property
    def limited(self) -> bool:
        """True if there is a wall-clock limit."""
        return math.isfinite(self.seconds)

    @property
    def remaining(self) -> float:
        """The wall-clock seconds left, or infinity if there is no limit."""
        return max(min(self._end, self._cancellation.time) - clock(), 0.0)

    @property
    def passed(self) -> bool:
        """True once either the wall-clock time or the deterministic time has run out."""
        return clock() >= min(self._end, self._cancellation.time) or not self.deterministic_time_left

    def allows(self, seconds: float) -> bool:
        """Return whether a step that cannot be interrupted fits in the time left, give or take 10 ms."""
        return seconds <= self.remaining + 0.01

    def share(self, fraction: float = HALF) -> "Deadline":
        """Return a deadline after that fraction of the wall-clock time left, under the same other limits."""
        return self.with_time_limit(self.remaining * fraction)

    def hidden(self) -> "Deadline":
        """Return a deadline that passes with this one, but shows no limit that a method could plan for."""
        return Deadline(cancellation=_Expiry(self))

    def with_time_limit(self, seconds: float) -> "Deadline":
        """Return a deadline after so many wall-clock seconds, under the same other limits."""
        return Deadline(seconds, self._budgets, self._cancellation)


NO_DEADLINE = Deadline()
