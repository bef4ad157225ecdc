"""The threads of a solve, on which independent tasks run side by side. Kernels release the GIL.

A result must not depend on the number of threads. So a caller fixes its tasks and their seeds without regard
to that number, and takes their results in a fixed order. No task's result may depend on another's progress.
Threads exist only while a `task_pool` is open, so a solve that opens none pays nothing.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context, ContextVar
from functools import cache, partial
from typing import Any, TypeVar

from covsched.solvers.deadline import Deadline
from covsched.system.blas import one_blas_thread

Result = TypeVar("Result")
#: A piece of work, which takes its own deadline.
Task = Callable[[Deadline], Result]

_threads = ContextVar[int | None]("threads", default=None)


@contextlib.contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Set the number of threads within the block. None keeps the number that is in force."""
    token = _threads.set(count or _threads.get())
    try:
        with one_blas_thread() if count == 1 else contextlib.nullcontext():
            yield
    finally:
        _threads.reset(token)


def thread_count() -> int:
    """Return the number of threads in force. The default is one for each core that the process may use."""
    return _threads.get() or _usable_cores()


def stated_threads() -> int:
    """Return the number of threads that the caller has asked for, or 1 if it has left that open."""
    return _threads.get() or 1


@cache
def _usable_cores() -> int:
    import joblib  # slow to import, but it knows a container's quota

    return int(joblib.cpu_count())


@contextlib.contextmanager
def task_pool(deadline: Deadline) -> Iterator[Callable[[Task[Any]], Callable[[], Any]]]:
    """Yield a function that starts a task, and returns a function that waits for its result.

    Each task may spend the deterministic time that is left at its start, and is charged when its result is
    taken. With one thread, that is also when it runs. Leaving the block stops the tasks that still run.
    """
    n_threads = thread_count()
    common = Deadline().with_deterministic_limit(math.inf)  # no limit, until it is stopped

    def start(task: Task[Result]) -> Callable[[], Result]:
        own = common.with_allowance_of(deadline)
        run = partial(Context().run, _run_alone, task, own)  # an empty context, which reports no progress
        wait = pool.submit(run).result if n_threads > 1 else run

        def result() -> Result:
            outcome = wait()
            deadline.spend(own.spent)
            return outcome

        return result

    with one_blas_thread(), ThreadPoolExecutor(n_threads, "covsched") as pool:
        try:
            yield start
        finally:
            common.stop()


def _run_alone(task: Task[Result], deadline: Deadline) -> Result:
    """Run a task, which starts no threads of its own."""
    _threads.set(1)
    return task(deadline)


def in_parallel(tasks: Iterable[Task[Result]], deadline: Deadline) -> list[Result]:
    """Run a batch of tasks on the solve's threads, and return their results in order."""
    with task_pool(deadline) as start:
        started = [start(task) for task in tasks]
        return [result() for result in started]
