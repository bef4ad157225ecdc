"""The one loop under every study: resume, run, store and summarise drops."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from covsched.display.progress import counting
from covsched.harness.engine.description import AnySeries, Study
from covsched.harness.engine.fingerprints import hash_for_a_run
from covsched.harness.engine.records import Body, Failure, Record
from covsched.harness.engine.reruns import require_same_answers
from covsched.harness.engine.result import StudyResult
from covsched.harness.engine.runner import Placement, Work, one_blas_thread, running
from covsched.harness.engine.store import open_store, read_records, study_to_extend
from covsched.solvers.deadline import Deadline
from covsched.system.files import PathLike

Result = TypeVar("Result", covariant=True)


class Tally(Protocol[Body, Result]):
    """Gathers the figures of one kind of record. It is made from its study."""

    kind: type[Body]

    def add(self, drop: int, body: Body) -> None: ...

    def result(self, outcome: StudyResult[Any]) -> Result: ...


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in a study, with the ``result`` of the drops that had finished."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


class Ledger(Generic[Body, Result]):
    """Counts each drop once and passes the good ones to a tally. No figure depends on their order."""

    def __init__(self, study: Study[Any], tally: Tally[Body, Result]) -> None:
        self._study = study
        self._tally = tally
        self._wanted = study.series.indices()
        self.seen: set[int] = set()
        self._failed: dict[int, str] = {}

    def add(self, record: Record[Body]) -> None:
        if record.drop not in self._wanted or (record.drop in self.seen and not record.replaces):
            return
        self.seen.add(record.drop)
        if isinstance(record.body, Failure):
            self._failed[record.drop] = record.body.error
        else:
            self._tally.add(record.drop, record.body)

    def result(self) -> Result:
        study = self._study
        failed = dict(sorted(self._failed.items()))
        command = study.series.command(study.kind, study.flags)
        n_good = len(self.seen) - len(failed)
        return self._tally.result(StudyResult(study.series, n_good, failed, command, study.versions))


def summarise_folder(folder: PathLike, study: Study[Any], tally: Tally[Body, Result]) -> Result:
    ledger = Ledger(study, tally)
    for record, _ in read_records(folder, tally.kind):
        ledger.add(record)
    return ledger.result()


def run_study(
    study: Study[AnySeries],
    work: Work[Body],
    tally: Tally[Body, Result],
    placement: Placement,
    check_inputs: Callable[[], None],
) -> Result:
    """``check_inputs`` may refuse the study. It runs once the code is hashed, before any writing."""
    deadline = Deadline(placement.total_time_limit)
    out = placement.out
    indices = study.series.indices()
    with contextlib.ExitStack() as stack:
        stored = None
        if out is not None:
            code = stack.enter_context(hash_for_a_run(work.plug_ins))
            formulas = [stack.enter_context(hash_for_a_run(each)) for each in work.input_code]
            study = replace(study, code=code, formulas=formulas)
            if work.earlier:
                design, plug_ins = work.earlier
                with hash_for_a_run(plug_ins) as code:
                    study = replace(study, earlier=replace(study, design=design, code=code))
            stored = study_to_extend(Path(out), study)
        with one_blas_thread():  # as in the drops themselves
            check_inputs()
        runner = stack.enter_context(running(work, placement.jobs, placement.cluster))
        if out is not None and stored and not placement.allow_unrepeatable:
            require_same_answers(out, study, tally.kind, runner, work, study.versions[0] in stored.versions)
        store = None if out is None else stack.enter_context(open_store(Path(out), study))
        if store:
            study = replace(study, flags=store.study.flags, versions=store.study.versions)
        ledger = Ledger(study, tally)
        for record in store.stored(tally.kind) if store else ():
            ledger.add(record)

        unfinished = work.unfinished()
        n_done = len(ledger.seen) - len(unfinished)
        show_count = stack.enter_context(
            counting(len(indices), n_done, study.series.UNIT, placement.progress)
        )
        missing = (index for index in indices if index not in ledger.seen or index in unfinished)
        due = (index for index in missing if not deadline.passed)
        try:
            for record in stack.enter_context(contextlib.closing(runner.records(due))):
                record = replace(
                    record, replaces=record.drop in unfinished and not isinstance(record.body, Failure)
                )
                if store:
                    store.append(record)
                ledger.add(record)
                n_done += 1
                show_count(n_done)
        except KeyboardInterrupt as interrupt:
            raise Interrupted(ledger.result()) from interrupt
    return ledger.result()
