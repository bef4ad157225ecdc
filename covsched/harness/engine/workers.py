"""Worker processes on this machine, through joblib, or on a Dask cluster."""

import contextlib
import itertools
import logging
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, TypeVar

import joblib

from covsched.errors import InputError
from covsched.system.locks import GLOBAL_SETTINGS

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_COUNTS = 0.5
_DROPS_A_THREAD = 2
#: joblib takes a large import, such as PyTorch, for a leak and restarts that worker, which loses no drop.
#: It also remarks on the drops that an interrupt cancels.
_JOBLIBS_REMARKS = "A worker stopped while some jobs|.*adjusting the input task iterator"


#: Yields each job's result as it finishes, and raises `BrokenProcessPool` if a worker dies.
Workers = Callable[[Iterator[Job]], Generator[Result, None, None]]


@contextlib.contextmanager
def on_this_machine(jobs: int, work: Callable[[Job], Result]) -> Iterator[Workers[Job, Result]]:
    """Yield a pool of ``jobs`` local processes that apply ``work`` to each job."""

    def run(waiting: Iterator[Job]) -> Generator[Result, None, None]:
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        yield from parallel(map(joblib.delayed(work), waiting))

    with joblib.parallel_config("loky", inner_max_num_threads=1), _ignoring(_JOBLIBS_REMARKS):
        yield run


@contextlib.contextmanager
def _ignoring(message: str) -> Iterator[None]:
    """Ignore the warnings that match ``message`` inside the block.

    Unlike ``catch_warnings``, this does not undo the filters that another thread sets meanwhile.
    """
    with GLOBAL_SETTINGS:
        warnings.filterwarnings("ignore", message)
        added = warnings.filters[0]
    try:
        yield
    finally:
        with GLOBAL_SETTINGS, contextlib.suppress(ValueError):
            warnings.filters.remove(added)  # type: ignore[attr-defined]


def _once(work: Callable[[Job], Result], job: Job, token: str) -> Result:
    """Run a job, or raise `BrokenProcessPool` if an earlier attempt at it never finished.

    Dask would hand a job that kills its worker to three more. An event at the scheduler, which is set while
    the job runs, prevents that.
    """
    from distributed import Event

    is_begun = Event(f"covsched-{token}")
    try:
        if is_begun.is_set():
            raise BrokenProcessPool
        is_begun.set()
        return work(job)
    finally:
        is_begun.clear()


@contextlib.contextmanager
def on_cluster(address: str, work: Callable[[Job], Result]) -> Iterator[Workers[Job, Result]]:
    """Connect to a Dask scheduler, and yield a pool that applies ``work`` to each job.

    Workers may join at any time, so they are counted repeatedly. joblib would count them only once.
    """
    try:
        from distributed import Client, KilledWorker, wait
    except ImportError:
        raise InputError(
            'a cluster needs Dask: install the "cluster" extra, pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    def run(waiting: Iterator[Job]) -> Generator[Result, None, None]:
        futures: set[Any] = set()
        try:
            while True:
                free_slots = _DROPS_A_THREAD * max(sum(client.nthreads().values()), 1) - len(futures)
                for job in itertools.islice(waiting, max(free_slots, 0)):
                    futures.add(client.submit(partial(_once, work), job, uuid.uuid4().hex, pure=False))
                if not futures:
                    return
                with contextlib.suppress(TimeoutError), client.as_current():
                    wait(futures, _SECONDS_BETWEEN_COUNTS, "FIRST_COMPLETED")
                finished = [future for future in futures if future.done()]
                futures.difference_update(finished)
                yield from client.gather(finished)
        except KilledWorker as error:
            raise BrokenProcessPool from error
        finally:
            client.cancel(list(futures))

    with client, _ignoring("Sending large graph"):  # a drop's channels, which go out only once
        if not client.nthreads():
            logging.getLogger("covsched").warning("The scheduler at %s has no worker yet; waiting.", address)
        yield run
