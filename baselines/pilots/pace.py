"""The progress of an enumeration, and a forecast of its time."""

from covsched.problems import Problem
from covsched.solvers.deadline import Deadline, clock
from covsched.solvers.pilots.notes import proof_seconds
from covsched.solvers.progress import announce

#: An enumeration is given up only after this long, in seconds and as a share of its time limit.
_LEAST_SECONDS = 0.5
_LEAST_SHARE = 0.2
_TOLERATED_OVERRUN = 1.5  # the forecast may be too high


class Pace:
    """A stopwatch for the evaluation of ``total`` sets or assignments, as ``noun`` calls them."""

    def __init__(self, problem: Problem, total: float, noun: str, deadline: Deadline) -> None:
        self._problem = problem
        self._total = total
        self._noun = noun
        self._deadline = deadline
        self._started = clock()
        self._marks = [(0, self._started)]  # how many were done at what time

    def gives_up(self, n_done: int) -> bool:
        """Report progress, and return whether time has run out or clearly will.

        The forecast is recorded at every call, since the deadline may pass before the next.
        """
        announce(
            self._problem,
            stage=f"valued {100 * n_done // self._total:.0f}% of {self._total:,.0f} {self._noun}",
        )
        now = clock()
        n_earlier, earlier = self._marks[len(self._marks) // 2]  # the first batches are small, and so slow
        self._marks.append((n_done, now))
        rest = (now - earlier) * (self._total - n_done) / (n_done - n_earlier)
        spent = now - self._started
        can_tell = spent > max(_LEAST_SECONDS, _LEAST_SHARE * self._deadline.seconds)
        proof_seconds.set(spent + rest if rest else 0.0)
        return self._deadline.passed or (can_tell and rest > _TOLERATED_OVERRUN * self._deadline.remaining)
