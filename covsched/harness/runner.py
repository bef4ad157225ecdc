"""Running drops in this process, on local workers or on a Dask cluster, all through joblib."""

import contextlib
import os
import pickle
import threading
import time
import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from functools import cache, lru_cache
from typing import Any, Protocol

import joblib
from threadpoolctl import threadpool_limits

from covsched._version import VERSION
from covsched.errors import InputError, MethodError
from covsched.harness.shipping import pack
from covsched.io.documents import FORMAT_VERSION, Document, problem_to_json
from covsched.problems.checks import whole_number
from covsched.solvers.method import Method

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 3600  # a batch queue may take its time
_TRIES_ALONE = 2


class Task(Protocol):
    """The work of one drop. Its result must depend on the drop's index alone."""

    @property
    def methods(self) -> Iterable[Method]: ...

    def run(self, index: int) -> Document: ...


def check_placement(jobs: int, cluster: str | None) -> None:
    if whole_number("jobs", jobs, -1) == 0:
        raise InputError("jobs must be at least 1, or -1 for every core")
    if cluster is not None and jobs != 1:
        raise InputError("give jobs or cluster, not both: a cluster uses all of its workers")


@contextlib.contextmanager
def running(task: Task, jobs: int, cluster: str | None) -> Iterator["Runner"]:
    """Connect to the workers."""
    with contextlib.ExitStack() as stack:
        lost: tuple[type[BaseException], ...] = (BrokenProcessPool,)
        if cluster is not None:
            lost = stack.enter_context(_dask_backend(cluster))
        elif jobs == 1:
            stack.enter_context(threadpool_limits(1))
        else:
            stack.enter_context(joblib.parallel_config("loky", inner_max_num_threads=1))
        payload = None if jobs == 1 and cluster is None else pack(task, task.methods)
        yield Runner(task, payload, -1 if cluster else jobs, None if cluster else os.getpid(), lost)


class Runner:
    def __init__(
        self,
        task: Task,
        payload: bytes | None,
        jobs: int,
        parent: int | None,
        lost: tuple[type[BaseException], ...],
    ) -> None:
        self._task, self._payload, self._jobs, self._parent, self._lost = task, payload, jobs, parent, lost

    def records(self, indices: Iterable[int]) -> Generator[Document, None, None]:
        """One record for each index, as each finishes. A worker's death loses none."""
        if self._payload is None:
            yield from (_record(self._task, index) for index in indices)
            return
        waiting = iter(indices)
        while in_flight := (yield from self._until_a_worker_dies(waiting)):
            for index in sorted(in_flight):  # alone, to tell a drop that kills its worker from a bystander
                for _ in range(_TRIES_ALONE):
                    if not (yield from self._until_a_worker_dies(iter([index]))):
                        break
                else:
                    yield _failed(
                        index, "the worker died while running this drop (a crash, or out of memory)"
                    )

    def _until_a_worker_dies(self, waiting: Iterator[int]) -> Generator[Document, None, set[int]]:
        in_flight: set[int] = set()

        def calls() -> Iterator[Any]:
            for index in waiting:
                in_flight.add(index)
                yield joblib.delayed(_work)(self._payload, index, VERSION, self._parent)

        results = None
        try:
            results = joblib.Parallel(self._jobs, return_as="generator_unordered", batch_size=1)(calls())
            for record in results:
                in_flight.discard(record["drop"])
                yield record
        except self._lost:
            pass
        finally:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # joblib remarks on the drops that an interrupt cancels
                if results is not None:
                    results.close()
        return in_flight


@contextlib.contextmanager
def _dask_backend(address: str) -> Iterator[tuple[type[BaseException], ...]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            'a cluster needs Dask: install the "cluster" extra, pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client, joblib.parallel_config("dask", client=client, wait_for_workers_timeout=_WORKER_WAIT_SECONDS):
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no worker yet; waiting for one", stacklevel=2)
        yield (KilledWorker,)


def _failed(index: int, error: str) -> Document:
    return {
        "format_version": FORMAT_VERSION,
        "drop": index,
        "status": "failed",
        "error": error,
        "results": [],
    }


def _record(task: Task, index: int) -> Document:
    try:
        return {"format_version": FORMAT_VERSION, "drop": index, "status": "ok", **task.run(index)}
    except MethodError as error:
        return _failed(index, str(error)) | {"problem": problem_to_json(error.problem)}
    except Exception as error:
        return _failed(index, f"{type(error).__name__}: {error}")


def _work(payload: bytes, index: int, version: str, parent: int | None) -> Document:
    if version != VERSION:
        raise InputError(f"a worker has covsched {VERSION} but this run uses {version}; install the same one")
    if parent is not None and parent != os.getpid():
        _exit_with(parent)
    return _record(_unpack(payload), index)


@lru_cache(maxsize=4)
def _unpack(payload: bytes) -> Task:
    try:
        task: Task = pickle.loads(payload)
    except ImportError as error:
        raise InputError(f"a worker cannot load a plug-in ({error}); install it there too") from None
    threadpool_limits(1)
    return task


@cache
def _exit_with(parent: int) -> None:
    """A local worker outlives a parent that was killed outright, unless it watches for that."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
