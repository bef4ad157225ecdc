"""The progress of an enumeration, and a forecast of its time."""

from collections.abc import Callable

from covsched.problems import Problem
from covsched.solvers.deadline import Deadline, clock
from covsched.solvers.pilots.notes import proof_seconds
from covsched.solvers.progress import announce

#: An enumeration is given up only after this long, in seconds and as a share of its time limit.
_LEAST_SECONDS = 0.5
_LEAST_SHARE = 0.2
_TOLERATED_OVERRUN = 1.5  # the forecast may be too high


def stopwatch(problem: Problem, total: float, noun: str, deadline: Deadline) -> Callable[[int], bool]:
    """Start timing the evaluation of ``total`` sets or assignments, as ``noun`` calls them.

    Return a function that takes the number done so far, reports the progress, and says whether time has run
    out or clearly will. It records a forecast at every call, since the deadline may pass before the next.
    """
    started = clock()
    least_seconds = max(_LEAST_SECONDS, _LEAST_SHARE * deadline.seconds)
    marks = [(0, started)]  # how many were done at what time

    def is_too_slow(n_done: int) -> bool:
        announce(problem, stage=f"valued {100 * n_done // total:.0f}% of {total:,.0f} {noun}")
        now = clock()
        n_earlier, earlier = marks[len(marks) // 2]  # the first batches are small, and so slow
        marks.append((n_done, now))
        rest = (now - earlier) * (total - n_done) / (n_done - n_earlier)
        spent = now - started
        proof_seconds.set(spent + rest if rest else 0.0)
        return deadline.passed or (spent > least_seconds and rest > _TOLERATED_OVERRUN * deadline.remaining)

    return is_too_slow
