"""``rate``, ``fair`` and ``joint``: the whole network's plan, by a model of the link."""

import math
import time
from typing import Any

from covsched.problems import RateProblem, Solution
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Plan, Request
from covsched.settings.link import MODELLED_KEYS
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Method
from covsched.solvers.rate.joint import solve_jointly


def _problem(network: Network, n_groups: int, group_size: int | tuple[int, ...], **asked: Any) -> RateProblem:
    link = {name: getattr(network.link, name) for name in MODELLED_KEYS}
    return RateProblem(
        network.powers, n_groups, group_size, masks=network.signatures.own_masks, **asked | link
    )


def for_rate(network: Network, request: Request, method: Method, objective: str) -> Plan:
    problem = _problem(
        network,
        request.n_groups,
        request.group_size,
        objective=objective,
        priorities=request.priorities,
        fill=request.fill,
    )
    solution = request.solve(problem, method)
    return Plan(Schedule(problem.by_cell(solution.groups)), rate=solution)


def joint(network: Network, request: Request) -> Plan:
    """Everyone who has a channel, with the pilot length, the pilots and both powers chosen for fairness."""
    started, problem = (
        time.perf_counter(),
        _problem(network, 1, 1, objective="fair", priorities=request.priorities),
    )
    seed, deadline = request.streams.integer(Stream.METHODS), Deadline(request.time_limit)
    groups, shares, value = solve_jointly(problem, network.link.coherence - 1, seed, deadline)
    cells = problem.varied(len(groups), problem.n_users, shares).by_cell(groups)
    pilot, data = shares.reshape(2, problem.n_cells, -1)
    solution = Solution(groups, value, math.inf, "joint", time.perf_counter() - started)
    return Plan(Schedule(cells), rate=solution, pilot_powers=pilot, data_powers=data)
