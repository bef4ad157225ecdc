"""The one loop under every study: resume, run, store and summarise drops."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, Protocol

from covsched.display.progress import counting
from covsched.harness.engine.description import AnySeries, Study
from covsched.harness.engine.fingerprints import deep_fingerprint
from covsched.harness.engine.records import Body, Failure, Record
from covsched.harness.engine.result import StudyResult
from covsched.harness.engine.runner import Placement, Work, one_blas_thread, running
from covsched.harness.engine.store import open_store, read_records
from covsched.system.files import PathLike


class Tally(Protocol[Body]):
    """Gathers the figures of one kind of record."""

    kind: type[Body]

    def add(self, drop: int, body: Body) -> None: ...


class Ledger(Generic[AnySeries, Body]):
    """Counts each drop once and passes the good ones to a tally. No figure depends on their order."""

    def __init__(self, study: Study[AnySeries], tally: Tally[Body]) -> None:
        self._study = study
        self._tally = tally
        self.seen: set[int] = set()
        self._failed: dict[int, str] = {}

    def add(self, record: Record[Body]) -> None:
        if record.drop in self.seen or record.drop >= self._study.series.drops:
            return
        self.seen.add(record.drop)
        if isinstance(record.body, Failure):
            self._failed[record.drop] = record.body.error
        else:
            self._tally.add(record.drop, record.body)

    def outcome(self) -> StudyResult[AnySeries]:
        study = self._study
        failed = dict(sorted(self._failed.items()))
        command = study.series.command(study.kind, study.flags)
        return StudyResult(study.series, len(self.seen) - len(failed), failed, command, study.versions)


def summarise_folder(folder: PathLike, study: Study[AnySeries], tally: Tally[Body]) -> StudyResult[AnySeries]:
    ledger = Ledger(study, tally)
    for record, _ in read_records(folder, tally.kind):
        ledger.add(record)
    return ledger.outcome()


def run_study(
    study: Study[AnySeries],
    work: Work[Body],
    tally: Tally[Body],
    placement: Placement,
    check_inputs: Callable[[Study[AnySeries]], None],
) -> StudyResult[AnySeries]:
    """``check_inputs`` may refuse the study. It runs before anything is written, once the code is digested.

    After Ctrl-C, the ``KeyboardInterrupt`` has the ``outcome`` of the drops that had finished.
    """
    out = placement.out
    drops = study.series.drops
    with contextlib.ExitStack() as stack:
        if out is not None:
            study = replace(study, code=stack.enter_context(deep_fingerprint(work.plug_ins)))
        with one_blas_thread():  # as in the drops themselves
            check_inputs(study)
        runner = stack.enter_context(running(work, placement.jobs, placement.cluster))
        store = None if out is None else stack.enter_context(open_store(out, study))
        if store:
            study = replace(study, flags=store.study.flags, versions=store.study.versions)
        ledger = Ledger(study, tally)
        for record in store.stored(tally.kind) if store else ():
            ledger.add(record)

        show_count = stack.enter_context(
            counting(drops, len(ledger.seen), study.series.UNIT, placement.progress)
        )
        missing = (index for index in range(drops) if index not in ledger.seen)
        try:
            for record in stack.enter_context(contextlib.closing(runner.records(missing))):
                if store:
                    store.append(record)
                ledger.add(record)
                show_count(len(ledger.seen))
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["outcome"] = ledger.outcome()
            raise
    return ledger.outcome()
