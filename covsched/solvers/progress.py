"""Reports from a running solve: the time so far, the incumbent's value and the bound."""

import contextlib
import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial

from covsched.display.progress import can_redraw
from covsched.problems import Problem
from covsched.problems.solution import relative_gap
from covsched.solvers.deadline import Deadline

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 10.0


@dataclass(frozen=True)
class Progress:
    """The state of a running solve, which `solve` passes to a function given as ``progress``.

    Attributes:
        seconds: the wall-clock time since the method began.
        value: the incumbent's objective value, in the problem's own units.
        bound: the tightest upper bound so far, or ``inf`` until there is one.
        stage: what the method is doing, or how far a long enumeration has come.

    >>> print(Progress(seconds=3.0, value=98.0, bound=100.0, stage="annealing"))
    3 s: value 98, bound 100, gap 2.000%, annealing
    """

    seconds: float
    value: float
    bound: float
    stage: str = ""

    def __str__(self) -> str:
        gap = f", gap {relative_gap(self.value, self.bound):.3%}" if math.isfinite(self.bound) else ""
        stage = self.stage and f", {self.stage}"
        return f"{self.seconds:.0f} s: value {self.value:.10g}, bound {self.bound:.10g}{gap}{stage}"


Listener = Callable[[Progress], object]
#: A function to call with each `Progress`, or True for a status line on stderr.
ProgressOption = bool | Listener | None
_watcher: ContextVar[tuple[Problem, Callable[[float, float, str | None], None]] | None] = ContextVar(
    "watcher", default=None
)


def announce(
    problem: Problem, value: float = -math.inf, bound: float = math.inf, stage: str | None = None
) -> None:
    """Report a new value, bound or stage to whoever is `watching` this problem.

    A report on any other problem is dropped, since the values of a subproblem are not those of the whole.
    """
    if (watcher := _watcher.get()) and watcher[0] is problem:
        watcher[1](value, bound, stage)


@contextlib.contextmanager
def watching(problem: Problem, progress: ProgressOption, deadline: Deadline) -> Iterator[None]:
    """Relay what methods `announce` within the block: to a function or, for True, to stderr.

    Built-in methods solve the normalised problem, so their values are scaled back to the user's units. A
    function that raises `StopIteration` cancels the deadline, and is not called again.
    """
    if not progress:
        yield
        return
    scaled, exponent = problem.normalised()
    started = time.perf_counter()
    latest = Progress(0.0, -math.inf, math.inf)
    with contextlib.ExitStack() as stack:
        listener = progress if callable(progress) else stack.enter_context(_status_line(started))

        def relay(value: float, bound: float, stage: str | None) -> None:
            nonlocal latest
            value = max(latest.value, math.ldexp(value, -exponent))
            bound = max(value, min(latest.bound, math.ldexp(bound, -exponent)))
            before, latest = latest, Progress(0.0, value, bound, latest.stage if stage is None else stage)
            if latest != before and value > -math.inf and not deadline.cancelled:
                try:
                    listener(replace(latest, seconds=time.perf_counter() - started))
                except StopIteration:
                    deadline.cancel()

        stack.callback(_watcher.reset, _watcher.set((scaled, relay)))
        yield


@contextlib.contextmanager
def _status_line(started: float) -> Iterator[Listener]:
    """Yield a listener whose latest report a thread shows on stderr.

    The thread keeps the time running while a solver is silent. A short solve shows nothing.
    """
    latest = deque[Progress](maxlen=1)
    done = threading.Event()
    in_place = can_redraw()
    write = partial(print, end="\r" if in_place else "\n", file=sys.stderr, flush=True)

    def show() -> None:
        width = 0  # of the line that the next must cover
        pause = _QUIET_SECONDS
        while not done.wait(pause):
            seconds = time.perf_counter() - started
            line = str(replace(latest[0], seconds=seconds)) if latest else f"{seconds:.0f} s"
            write(line.ljust(width))
            width, pause = (len(line), 0.5) if in_place else (0, _SECONDS_BETWEEN_LINES)
        if width:
            write(" " * width)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield latest.append
    finally:
        done.set()
        thread.join()
