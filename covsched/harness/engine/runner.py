"""Running drops in this process, on local workers or on a Dask cluster."""

import contextlib
import os
import pickle
import threading
import time
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any, Generic

from threadpoolctl import threadpool_limits

from covsched.display.documents import Document
from covsched.errors import InputError, MethodError
from covsched.harness.engine.records import Body, Failure, Record, require_finite
from covsched.harness.engine.shipping import pack
from covsched.harness.engine.workers import Workers, on_cluster, on_this_machine
from covsched.io.saved import json_if_savable
from covsched.kernels.compile_clock import compile_clock
from covsched.messages import message_of
from covsched.settings.checks import checked_integer, shortest
from covsched.solvers.threads import using_threads
from covsched.system.blas import one_blas_thread
from covsched.system.files import PathLike
from covsched.system.plug_ins import PlugIn
from covsched.system.version import VERSION

#: From a drop's index and its input to its figures.
_Run = Callable[[int, Any], Body]
_TRIES_ALONE = 2
_DIED = "the worker died while running this drop (a crash, or out of memory)"


@dataclass(frozen=True)
class Work(Generic[Body]):
    """The work of a study, as the engine runs it.

    Attributes:
        read: returns a drop's input, given its index. It runs in the main process.
        run: computes a drop's results from its index and input. It runs in a worker.
        plug_ins: the user's functions that ``run`` calls.
        input_code: for each drop, the user's functions that its input holds.
        timed: the methods whose results may depend on the wall clock.
        earlier: if a stored study gains methods, its design and its plug-ins so far.
        unfinished: returns the stored drops that lack a method. It is called once the records are read.
    """

    read: Callable[[int], Any]
    run: _Run[Body]
    plug_ins: list[PlugIn]
    input_code: Sequence[Sequence[PlugIn]] = ()
    timed: Collection[str] = ()
    earlier: tuple[Document, list[PlugIn]] | None = None
    unfinished: Callable[[], Collection[int]] = tuple


@dataclass(frozen=True)
class Placement:
    """Where a study runs and is stored. None of it changes a drop's record.

    No drop begins after ``total_time_limit``. With ``allow_unrepeatable``, a study resumes without running
    any stored drop again.
    """

    jobs: int = 1
    cluster: str | None = None
    out: PathLike | None = None
    progress: bool = False
    total_time_limit: float | None = None
    allow_unrepeatable: bool = False

    def __post_init__(self) -> None:
        shortest(total_time_limit=self.total_time_limit)
        if checked_integer("jobs", self.jobs, -1) == 0:
            raise InputError("jobs must be at least 1, or -1 for every core")
        if self.cluster is not None and self.jobs != 1:
            raise InputError("give jobs or cluster, not both: a cluster uses all of its workers")


#: A drop's index and its input.
_Job = tuple[int, Any]


@contextlib.contextmanager
def running(work: Work[Body], jobs: int, cluster: str | None) -> Iterator["Runner[Body]"]:
    """Connect to the workers, and yield a `Runner`. A single job runs in this process."""
    if cluster is None and jobs == 1:
        with one_blas_thread():
            yield Runner(lambda waiting: (_record(work.run, job) for job in waiting), work.read)
        return
    remotely = partial(
        _work,
        pack(work.run, work.plug_ins),
        VERSION,
        None if cluster else os.getpid(),
        compile_clock.may_announce,
    )
    with on_cluster(cluster, remotely) if cluster else on_this_machine(jobs, remotely) as workers:
        yield Runner(
            workers, partial(_read_and_pack, work) if cluster and any(work.input_code) else work.read
        )


class _Packed(bytes):
    """A drop's input, pickled with its code for a worker that lacks the user's modules."""


def _read_and_pack(work: Work[Any], index: int) -> _Packed:
    return _Packed(pack(work.read(index), work.input_code[index]))


@dataclass
class Runner(Generic[Body]):
    """A driver that hands drops to the workers, and retries those whose worker died."""

    workers: Workers[_Job, Record[Body]]
    read: Callable[[int], Any]

    def records(self, indices: Iterable[int]) -> Generator[Record[Body], None, None]:
        """Yield one record for each index, in the order in which they finish.

        If a worker dies, each unfinished drop is run alone, up to `_TRIES_ALONE` times, before it counts as
        failed.
        """
        waiting = iter(indices)
        while in_flight := (yield from self._until_a_worker_dies(waiting)):
            for index in sorted(in_flight):  # alone, to tell a drop that kills its worker from a bystander
                for _ in range(_TRIES_ALONE):
                    if not (yield from self._until_a_worker_dies(iter([index]))):
                        break
                else:
                    yield Record(index, Failure(_DIED))

    def _until_a_worker_dies(self, waiting: Iterator[int]) -> Generator[Record[Body], None, set[int]]:
        """Yield records until the drops run out or a worker dies, and return the unfinished indices."""
        in_flight: set[int] = set()

        def handed_out() -> Iterator[_Job]:
            for index in waiting:
                in_flight.add(index)
                yield index, self.read(index)

        records = self.workers(handed_out())
        with contextlib.suppress(BrokenProcessPool), contextlib.closing(records):
            for record in records:
                in_flight.discard(record.drop)
                yield record
        return in_flight


def _record(run: _Run[Body], job: _Job) -> Record[Body]:
    """Run one drop, and turn any exception into a record of its failure."""
    index, given = job
    try:
        body = run(index, pickle.loads(given) if isinstance(given, _Packed) else given)
        require_finite(body)
        return Record(index, body)
    except MethodError as error:
        return Record(index, Failure(message_of(error), json_if_savable(error.problem)))
    except Exception as error:
        return Record(index, Failure(f"{type(error).__name__}: " + message_of(error)))


def _work(payload: bytes, version: str, parent: int | None, may_announce: bool, job: _Job) -> Record[Any]:
    """Run one drop in a worker. ``payload`` is the pickled function, and ``parent`` a local parent's id."""
    if version != VERSION:
        raise InputError(f"a worker has covsched {VERSION} but this run uses {version}; install the same one")
    if parent and parent != os.getpid():
        _exit_with(parent)
    compile_clock.may_announce &= may_announce and job[0] == 0  # so only one worker says that it compiles
    with using_threads(1):  # the other workers take the other cores
        return _record(_unpack(payload), job)


@lru_cache(maxsize=4)
def _unpack(payload: bytes) -> _Run[Any]:
    """Unpickle a study's function, once in each worker, and limit BLAS to one thread."""
    try:
        run: _Run[Any] = pickle.loads(payload)
    except ImportError as error:
        raise InputError(f"a worker cannot load a plug-in ({error}); install it there too") from None
    threadpool_limits(1)
    return run


@cache
def _exit_with(parent: int) -> None:
    """Start a thread that ends this worker when its parent dies, which it would otherwise outlive."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
