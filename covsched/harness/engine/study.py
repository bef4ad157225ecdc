"""The main loop of every study: resume, run, store and summarise drops."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from covsched.display.progress import counting
from covsched.errors import Interrupted
from covsched.harness.engine.description import AnySeries, Study
from covsched.harness.engine.hashing import hash_for_a_run
from covsched.harness.engine.records import Body, Failure, Record
from covsched.harness.engine.reruns import require_same_results
from covsched.harness.engine.result import StudyResult
from covsched.harness.engine.runner import Placement, Work, running
from covsched.harness.engine.store import append, open_store, stored_records, study_to_extend
from covsched.solvers.deadline import Deadline
from covsched.system.blas import one_blas_thread
from covsched.system.files import PathLike

Result = TypeVar("Result", covariant=True)


class Tally(Protocol[Body, Result]):
    """An accumulator of one ``kind`` of record, which builds a study's result from them."""

    kind: type[Body]

    def add(self, drop: int, body: Body) -> None: ...

    def result(self, outcome: StudyResult[Any]) -> Result: ...


class RecordCollector(Generic[Body, Result]):
    """A filter that counts each drop once, and passes the successful ones to a tally.

    No statistic depends on the order in which the records arrive.
    """

    def __init__(self, study: Study[Any], tally: Tally[Body, Result], folder: PathLike | None) -> None:
        """Begin with the records in the folder, if there is one."""
        self._study = study
        self._tally = tally
        self.wanted = study.series.indices()
        self.seen: set[int] = set()
        self._failed: dict[int, str] = {}
        for record in stored_records(folder, tally.kind) if folder else ():
            self.add(record)

    def add(self, record: Record[Body]) -> None:
        """Count a record, unless its drop is not wanted, or is counted already and not being replaced."""
        drop = record.drop
        body = record.body
        if drop not in self.wanted or (drop in self.seen and not record.replaces):
            return
        self.seen.add(drop)
        if isinstance(body, Failure):
            self._failed[drop] = body.error
        else:
            self._tally.add(drop, body)

    def result(self) -> Result:
        """Return the study's result for the records so far."""
        study = self._study
        failed = dict(sorted(self._failed.items()))
        command = study.series.command(study.kind, study.flags)
        n_good = len(self.seen) - len(failed)
        return self._tally.result(StudyResult(study.series, n_good, failed, command, study.versions))


def run_study(
    study: Study[AnySeries],
    work: Work[Body],
    tally: Tally[Body, Result],
    placement: Placement,
    check_inputs: Callable[[], None],
) -> Result:
    """Run the drops that are not stored yet, and return the result over all drops.

    ``check_inputs`` may refuse the study. It runs after the code is hashed, and before anything is written.

    Raises:
        Interrupted: on Ctrl-C, with the result of the finished drops.
    """
    deadline = Deadline(placement.total_time_limit)
    folder = None if placement.out is None else Path(placement.out)
    with contextlib.ExitStack() as stack:
        if folder:
            code, *formulas = (
                stack.enter_context(hash_for_a_run(each)) for each in (work.plug_ins, *work.input_code)
            )
            study = replace(study, code=code, formulas=formulas)
            if work.earlier:
                design, plug_ins = work.earlier
                with hash_for_a_run(plug_ins) as code:
                    study = replace(study, earlier=replace(study, design=design, code=code))
            stored = study_to_extend(folder, study)
        with one_blas_thread():  # as in the drops themselves
            check_inputs()
        runner = stack.enter_context(running(work, placement.jobs, placement.cluster))
        if folder:
            if stored and not placement.allow_unrepeatable:
                has_same_libraries = study.versions[0] in stored.versions
                require_same_results(folder, study.series, tally.kind, runner, work, has_same_libraries)
            merged, records = stack.enter_context(open_store(folder, study))
            study = replace(study, flags=merged.flags, versions=merged.versions)

        collector = RecordCollector(study, tally, folder)
        unfinished = work.unfinished()
        done = collector.seen.difference(unfinished)
        show_count = stack.enter_context(
            counting(len(collector.wanted), len(done), study.series.UNIT, placement.progress)
        )
        due = (index for index in collector.wanted if index not in done and not deadline.passed)
        try:
            for count, record in enumerate(
                stack.enter_context(contextlib.closing(runner.records(due))), len(done) + 1
            ):
                if record.drop in unfinished and not isinstance(record.body, Failure):
                    record = replace(record, replaces=True)
                if folder:
                    append(records, record)
                collector.add(record)
                show_count(count)
        except KeyboardInterrupt as interrupt:
            raise Interrupted(collector.result()) from interrupt
    return collector.result()
