"""A user's own scheduler, with its answer checked."""

import numpy as np

from covsched.errors import InfeasibleError, InputError, SchedulerError, describe_exception
from covsched.problems import CoverageProblem
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Plan, Request
from covsched.solvers.method import Method, keywords_of
from covsched.solvers.registry import SCHEDULE


def run_plug_in(method: Method, network: Network, request: Request) -> Plan:
    function, sizes = (
        method.function_for(SCHEDULE),
        np.broadcast_to(request.group_size, request.n_groups).tolist(),
    )
    offered = {"seed": request.streams.integer(Stream.METHODS), "rng": request.streams.rng(Stream.METHODS, 1)}
    wanted = {name: value for name, value in offered.items() if name in keywords_of(function)[0]}
    try:
        answer = function(
            network, request.n_groups, sizes[0] if len(set(sizes)) == 1 else tuple(sizes), **wanted
        )
    except (Exception, SystemExit) as error:
        raise SchedulerError(method.name, describe_exception(error)) from error
    try:
        schedule = answer if isinstance(answer, Schedule) else Schedule(answer)
        _require_feasible(schedule, network.cell_sizes, sizes)
    except InputError as error:
        raise SchedulerError(method.name, f"infeasible schedule: {error}") from error
    return Plan(schedule)


def _require_feasible(schedule: Schedule, cell_sizes: tuple[int, ...], sizes: list[int]) -> None:
    if (len(schedule.groups), schedule.n_pilots) != (len(cell_sizes), len(sizes)):
        raise InputError(
            f"it has {len(schedule.groups)} cells of {schedule.n_pilots} pilots, "
            f"not {len(cell_sizes)} cells of {len(sizes)}"
        )
    for cell, (groups, users) in enumerate(zip(schedule.groups, cell_sizes, strict=True)):
        try:
            CoverageProblem(np.zeros((users, 0)), len(sizes), sizes).check(groups)
        except InfeasibleError as error:
            raise InputError(f"in cell {cell}, {error}") from None
