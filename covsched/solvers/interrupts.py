"""Ctrl-C during a solve, which ends it as a time limit would, so that the best solution is not lost."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator

from covsched.solvers.deadline import Deadline

#: One key press can arrive twice, from the terminal and from a parent process.
_SECONDS_OF_ONE_PRESS = 0.5


@contextlib.contextmanager
def cancelling_on_ctrl_c(deadline: Deadline, is_wanted: bool) -> Iterator[list[float]]:
    """Make Ctrl-C cancel the deadline within the block, and yield a list of the times at which it came.

    A second Ctrl-C raises `KeyboardInterrupt` at once. So does an error that follows the first, such as the
    lack of any solution. A program's own signal handler is left in place.
    """
    presses: list[float] = []

    def cancel(*_: object) -> None:
        presses.append(time.monotonic())
        deadline.cancel()
        if presses[-1] > presses[0] + _SECONDS_OF_ONE_PRESS:
            raise KeyboardInterrupt

    if not (
        is_wanted
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    ):
        yield presses
        return
    signal.signal(signal.SIGINT, cancel)
    try:
        yield presses
    except Exception as error:
        if presses:
            raise KeyboardInterrupt from error
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
