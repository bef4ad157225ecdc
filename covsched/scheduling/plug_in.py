"""Running a user's own scheduler, with a feasibility check of its schedule."""

import numpy as np

from covsched.errors import InfeasibleError, InputError, SchedulerError, describe_exception
from covsched.problems import CoverageProblem
from covsched.radio.network import Network
from covsched.radio.powers import checked_powers
from covsched.radio.schedule import Schedule
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Plan, Request
from covsched.settings.checks import one_size_if_equal
from covsched.settings.link import require_room_for_data
from covsched.solvers.method import Method, keywords_of
from covsched.solvers.registry import SCHEDULE


def run_plug_in(method: Method, network: Network, request: Request) -> Plan:
    """Call the user's scheduler, and return its validated plan.

    The group sizes are enforced only on a bare schedule with the requested number of pilots. An exception or
    an infeasible schedule raises `SchedulerError`.
    """
    function = method.function_for(SCHEDULE)
    sizes = np.broadcast_to(request.group_size, request.n_groups).tolist()
    offered = {"seed": request.streams.integer(Stream.METHODS), "rng": request.streams.rng(Stream.METHODS, 1)}
    wanted = {name: value for name, value in offered.items() if name in keywords_of(function)[0]}
    try:
        returned = function(network, request.n_groups, one_size_if_equal(tuple(sizes)), **wanted)
    except (Exception, SystemExit) as error:
        raise SchedulerError(method.name, describe_exception(error)) from error
    try:
        plan = returned if isinstance(returned, Plan) else Plan(returned)
        schedule = plan.schedule if isinstance(plan.schedule, Schedule) else Schedule(plan.schedule)
        has_own_sizes = plan is returned or schedule.n_pilots != len(sizes)
        _require_feasible(schedule, network.cell_sizes, None if has_own_sizes else sizes)
        require_room_for_data(schedule.n_pilots, network.link.coherence)
        pilot, data = checked_powers(plan.pilot_powers, plan.data_powers, network.has_channel.shape)
    except InputError as error:
        raise SchedulerError(method.name, f"infeasible schedule: {error}") from error
    return Plan(schedule, pilot_powers=pilot, data_powers=data)


def _require_feasible(schedule: Schedule, cell_sizes: tuple[int, ...], sizes: list[int] | None) -> None:
    """Raise `InputError` unless each cell's groups are disjoint, of its users, and within any ``sizes``."""
    if len(schedule.groups) != len(cell_sizes):
        raise InputError(f"it has {len(schedule.groups)} cells, not {len(cell_sizes)}")
    for cell, (groups, users) in enumerate(zip(schedule.groups, cell_sizes, strict=True)):
        try:
            CoverageProblem(np.zeros((users, 0)), len(groups), sizes or users + 1).check(groups)
        except InfeasibleError as error:
            advice = "; return a covsched.Plan to be free of the sizes" if "its size is" in str(error) else ""
            raise InputError(f"in cell {cell}, {error}{advice}") from None
