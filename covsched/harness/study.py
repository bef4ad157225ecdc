"""The one loop under `verify` and `simulate`: resume, run, store and summarise drops."""

import contextlib
import json
import platform
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import metadata
from typing import Protocol

from tqdm import tqdm

from covsched._files import PathLike
from covsched._version import VERSION
from covsched.harness.runner import Task, check_placement, running
from covsched.harness.scenario import Scenario, load_scenario
from covsched.harness.store import open_store
from covsched.io.documents import Document, stamp

_LIBRARIES = ("numpy", "scipy", "numba", "ortools", "pulp", "highspy", "joblib")


def versions() -> dict[str, str]:
    return {"covsched": VERSION, "python": platform.python_version()} | {
        n: metadata.version(n) for n in _LIBRARIES
    }


def describe(kind: str, scenario: Scenario, design: Document, flags: Sequence[str]) -> Document:
    """The content of ``study.json``. ``design`` is whatever else decides the records."""
    study = {
        "kind": kind,
        "scenario": scenario.to_json(),
        "design": design,
        "flags": [*scenario.flags, *flags],
    }
    return stamp("study") | dict(json.loads(json.dumps(study))) | {"versions": [versions()]}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What the results of `verify` and `simulate` share.

    Attributes:
        drops: how many drops are in the figures.
        failed_drops: the reason for each drop that gave none, by index.
        command: the command line that runs the study again.
        versions: of Python and the libraries; more than one set if they changed between resumes.
    """

    scenario: Scenario
    drops: int
    failed_drops: dict[int, str]
    command: str
    versions: list[dict[str, str]] = field(repr=False)

    def _json(self, kind: str) -> Document:
        failed = [{"drop": index, "error": error} for index, error in self.failed_drops.items()]
        head = {"scenario": self.scenario.to_json(), "command": self.command, "versions": self.versions[-1]}
        return stamp(kind) | head | {"drops": self.drops, "failed_drops": failed}


class Tally(Protocol):
    def add(self, record: Document) -> None: ...


class Ledger:
    """Counts each drop once and passes the good ones to a tally. No figure depends on their order."""

    def __init__(self, study: Document, tally: Tally) -> None:
        self._study, self._tally = study, tally
        self.scenario = load_scenario(study["scenario"])
        self.seen: set[int] = set()
        self._failed: dict[int, str] = {}

    def add(self, record: Document) -> None:
        if record["drop"] in self.seen or record["drop"] >= self.scenario.drops:
            return
        self.seen.add(record["drop"])
        if record["status"] == "ok":
            self._tally.add(record)
        else:
            self._failed[record["drop"]] = record["error"]

    def outcome(self) -> Outcome:
        scenario, study = self.scenario, self._study
        words = [
            "covsched",
            study["kind"],
            *study["flags"],
            f"--drops={scenario.drops}",
            f"--seed={scenario.seed}",
        ]
        words += [f"--time-limit={scenario.time_limit:g}"] * (scenario.time_limit != Scenario.time_limit)
        failed = dict(sorted(self._failed.items()))
        return Outcome(scenario, len(self.seen) - len(failed), failed, shlex.join(words), study["versions"])


def run_study(
    study: Document,
    task: Task,
    tally: Tally,
    jobs: int,
    cluster: str | None,
    out: PathLike | None,
    progress: bool,
) -> Outcome:
    check_placement(jobs, cluster)
    ledger = Ledger(study, tally)
    drops = ledger.scenario.drops
    with contextlib.ExitStack() as stack:
        runner = stack.enter_context(running(task, jobs, cluster))
        store = None if out is None else stack.enter_context(open_store(out, study))
        for record in store.stored() if store else ():
            ledger.add(record)
        bar = tqdm(total=drops, initial=len(ledger.seen), unit="drop", disable=not progress, mininterval=0.5)
        stack.enter_context(bar)
        missing = (index for index in range(drops) if index not in ledger.seen)
        for record in stack.enter_context(contextlib.closing(runner.records(missing))):
            if store:
                store.append(record)
            ledger.add(record)
            bar.update()
    return ledger.outcome()
