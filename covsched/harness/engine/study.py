"""The one loop under `verify` and `simulate`: resume, run, store and summarise drops."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any, Generic, Protocol

from covsched.display.progress import counting
from covsched.harness.engine.description import Study
from covsched.harness.engine.fingerprints import deep_fingerprint, fingerprint
from covsched.harness.engine.records import Body, Failure, Record, require_finite
from covsched.harness.engine.result import StudyResult
from covsched.harness.engine.runner import Task, Work, check_placement, running
from covsched.harness.engine.store import open_store, read_records
from covsched.harness.scenarios.sources import Reader, Sources, Stored
from covsched.system.files import PathLike


class Tally(Protocol[Body]):
    """Gathers the figures of one kind of record."""

    kind: type[Body]

    def add(self, drop: int, body: Body) -> None: ...


class Ledger(Generic[Body]):
    """Counts each drop once and passes the good ones to a tally. No figure depends on their order."""

    def __init__(self, study: Study, tally: Tally[Body]) -> None:
        self._study = study
        self._tally = tally
        self.seen: set[int] = set()
        self._failed: dict[int, str] = {}

    def add(self, record: Record[Body]) -> None:
        if record.drop in self.seen or record.drop >= self._study.scenario.drops:
            return
        self.seen.add(record.drop)
        if isinstance(record.body, Failure):
            self._failed[record.drop] = record.body.error
        else:
            self._tally.add(record.drop, record.body)

    def outcome(self) -> StudyResult:
        study = self._study
        failed = dict(sorted(self._failed.items()))
        return StudyResult(
            study.scenario, len(self.seen) - len(failed), failed, study.command, study.versions
        )


def summarise_folder(folder: PathLike, study: Study, tally: Tally[Body]) -> StudyResult:
    ledger = Ledger(study, tally)
    for record, _ in read_records(folder, tally.kind):
        ledger.add(record)
    return ledger.outcome()


def run_study(
    study: Study,
    task: Task[Body],
    tally: Tally[Body],
    jobs: int,
    cluster: str | None,
    out: PathLike | None,
    progress: bool,
) -> StudyResult:
    check_placement(jobs, cluster)
    scenario = study.scenario
    drops = scenario.drops
    sources = Sources(scenario.settings, scenario.seed)
    with contextlib.ExitStack() as stack:
        reader = Reader(scenario.settings, drops, stack)
        if out is not None:
            functions = [fingerprint([function]) for function in sources.functions.values()]
            code = stack.enter_context(deep_fingerprint([*task.plug_ins, *sources.functions.values()]))
            study = replace(study, channels=reader.digests() + functions, code=code)
        _try_first_drop(task, sources, reader)
        plug_ins = [*task.plug_ins, *sources.functions.values()]
        work = Work(reader.read, partial(_run_drop, task, sources), plug_ins)
        runner = stack.enter_context(running(work, jobs, cluster))
        store = None if out is None else stack.enter_context(open_store(out, study))
        if store:
            study = replace(study, flags=store.study.flags, versions=store.study.versions)
        ledger = Ledger(study, tally)
        for record in store.stored(tally.kind) if store else ():
            ledger.add(record)
        show_count = stack.enter_context(counting(drops, len(ledger.seen), "drop", progress))
        missing = (index for index in range(drops) if index not in ledger.seen)
        for record in stack.enter_context(contextlib.closing(runner.records(missing))):
            if store:
                store.append(record)
            ledger.add(record)
            show_count(len(ledger.seen))
    return ledger.outcome()


def _run_drop(task: Task[Body], sources: Sources, index: int, stored: Stored) -> Body:
    body = task.run(sources.drops(index, stored))
    require_finite(body)
    return body


def _try_first_drop(task: Task[Any], sources: Sources, reader: Reader) -> None:
    """Refuse the channels now if they cannot serve, instead of failing on every drop."""
    for drop, settings in sources.drops(0, reader.read(0)):
        for _, setting in settings:
            task.check(drop, setting)
