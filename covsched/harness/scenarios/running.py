"""A task on a scenario's channels, as work for the engine."""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeVar

from covsched.harness.engine.description import Study
from covsched.harness.engine.records import Body
from covsched.harness.engine.runner import Placement, Work
from covsched.harness.engine.study import Tally, run_study
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.scenarios.setting import Setting
from covsched.harness.scenarios.sources import Reader, Sources, Stored
from covsched.radio.network import ChannelDrop

Result = TypeVar("Result", covariant=True)


class Task(Protocol[Result]):
    """The work of one drop. Its result must depend on the drop's channels and random streams alone."""

    @property
    def plug_ins(self) -> Iterable[Callable[..., Any]]: ...

    @property
    def timed(self) -> Collection[str]:
        """The methods or schemes whose answers may depend on the clock."""

    def check(self, drop: ChannelDrop, setting: Setting) -> None:
        """Raise `InputError`, or warn, if such channels do not suit the task."""

    def run(self, drops: Iterator[tuple[ChannelDrop, list[tuple[int, Setting]]]]) -> Result: ...


def run_scenario(
    study: Study[Scenario], task: Task[Body], tally: Tally[Body, Result], placement: Placement
) -> Result:
    scenario = study.series
    sources = Sources(scenario.settings, scenario.seed)
    with contextlib.ExitStack() as stack:
        reader = Reader(scenario.settings, scenario.drops, stack)
        if placement.out is not None:
            study = replace(study, channels=reader.digests())
        plug_ins = [*task.plug_ins, *sources.functions.values()]
        work = Work(reader.read, partial(_run_drop, task, sources), plug_ins, timed=task.timed)
        return run_study(study, work, tally, placement, lambda: _try_first_drop(task, sources, reader))


def _run_drop(task: Task[Body], sources: Sources, index: int, stored: Stored) -> Body:
    return task.run(sources.drops(index, stored))


def _try_first_drop(task: Task[Any], sources: Sources, reader: Reader) -> None:
    """Refuse the channels now if they cannot serve, instead of failing on every drop."""
    for drop, settings in sources.drops(0, reader.read(0)):
        for _, setting in settings:
            task.check(drop, setting)
