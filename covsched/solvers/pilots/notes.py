"""What a method records about an early end, for `Solution.note`."""

from contextvars import ContextVar

from covsched.solvers.deadline import Deadline

#: Why the running method stopped before its own end. It is empty if the method did not.
early_end = ContextVar[str]("early_end")
#: The seconds that an unfinished enumeration would need in all, or 0.
proof_seconds = ContextVar[float]("proof_seconds")


def must_stop(deadline: Deadline, seconds: float = 0.0) -> bool:
    """Return whether the deadline leaves no time for a step of so many seconds, and if so record why."""
    if not deadline.passed and deadline.allows(seconds):
        return False
    limit = "the time limit" if deadline.deterministic_time_left else "max_calls"
    early_end.set("interrupted" if deadline.cancelled else f"cut short by {limit}")
    return True
