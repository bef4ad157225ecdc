"""Running a task, such as `verify`'s or `simulate`'s, on every drop of a scenario."""

import contextlib
from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol

from covsched.harness.engine.description import Study
from covsched.harness.engine.records import Body
from covsched.harness.engine.runner import Placement, Work
from covsched.harness.engine.study import Result, Tally, run_study
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.scenarios.setting import Setting
from covsched.harness.scenarios.sources import Drops, Sources, Stored, open_stores
from covsched.radio.network import ChannelDrop
from covsched.solvers.method import Method


class Task(Protocol[Result]):
    """The work of one drop. Its result must depend on the drop's channels and random streams alone."""

    def check(self, drop: ChannelDrop, setting: Setting) -> None:
        """Raise `InputError`, or warn, if such channels do not suit the task."""

    def run(self, drops: Drops) -> Result: ...


def run_scenario(
    study: Study[Scenario],
    task: Task[Body],
    tally: Tally[Body, Result],
    placement: Placement,
    methods: Iterable[Method],
    timed: list[str],
) -> Result:
    """Run the task on each drop, and return the result that ``tally`` makes of the records.

    The task runs the ``methods``. ``timed`` names the methods or schemes whose solutions may depend on
    wall-clock time.

    Stored channels are read in this process. All other channels are drawn by the workers.
    """
    scenario = study.series
    sources = Sources(scenario.settings, scenario.seed)
    with contextlib.ExitStack() as stack:
        stores = open_stores(scenario.settings, stack, scenario.drops)
        if placement.out is not None:
            study = replace(study, channels=[store.compute_hash() for store in stores.values()])

        def read(index: int) -> Stored:
            return {key: (store.read(index), store.axes) for key, store in stores.items()}

        def run(index: int, stored: Stored) -> Body:
            return task.run(sources.drops(index, stored))

        def try_first_drop() -> None:
            """Refuse the channels now if they cannot serve, instead of failing on every drop."""
            for drop, settings in sources.drops(0, read(0)):
                for _, setting in settings:
                    task.check(drop, setting)

        plug_ins = [function for method in methods for function in method.plug_ins]
        work = Work(read, run, [*plug_ins, *sources.functions.values()], timed=timed)
        return run_study(study, work, tally, placement, try_first_drop)
