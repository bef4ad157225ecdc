"""The schedulers ``rate``, ``fair``, ``joint`` and ``joint-min``, which optimise a model of the SE."""

import math
import time
from typing import Any

import numpy as np

from covsched.problems import RateProblem, Solution
from covsched.problems.rate.models import FAIR_FLOOR
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.radio.streams import Stream
from covsched.scheduling.plan import Plan, Request
from covsched.settings.link import MODELLED_KEYS
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Method
from covsched.solvers.rate.joint import JointProblem, solve_jointly
from covsched.solvers.rate.joint_min import solve_for_the_worst


def _model_keywords(network: Network) -> dict[str, Any]:
    """Return the keywords of a `RateProblem` that describe the network's signatures and link."""
    link = {name: getattr(network.link, name) for name in MODELLED_KEYS}
    return {"masks": network.signatures.own_masks, **link}


def for_rate(network: Network, request: Request, method: Method, objective: str) -> Plan:
    """Schedule all cells together by solving a `RateProblem` with the objective ``sum`` or ``fair``."""
    problem = RateProblem(
        network.powers,
        request.n_groups,
        request.group_size,
        objective=objective,
        priorities=request.priorities,
        fill=request.fill,
        **_model_keywords(network),
    )
    solution = request.solve(problem, method)
    return Plan(Schedule(problem.by_cell(solution.groups)), rate=solution)


def joint(network: Network, request: Request, favours_the_worst: bool = False) -> Plan:
    """Serve every user who has a channel, and optimise the pilot length, the pilots and both powers.

    The objective is proportional fairness. ``favours_the_worst`` selects ``joint-min``, which protects the
    weakest users. Both are heuristics, so the plan's solution has an infinite bound.
    """
    started = time.perf_counter()

    def problem_with(priorities: Any) -> JointProblem:
        return JointProblem(
            network.powers, 1, 1, objective="fair", priorities=priorities, **_model_keywords(network)
        )

    problem = problem_with(request.priorities)
    seed = request.streams.integer(Stream.METHODS)
    deadline = Deadline(request.time_limit)
    if favours_the_worst:
        found = solve_for_the_worst(problem_with, problem.priorities, network.link, seed, deadline)
    else:
        found = solve_jointly(problem, network.link.coherence - 1, seed, deadline)

    planned = problem.derived(group_sizes=(problem.n_users,) * len(found.groups), shares=found.shares)
    # The search has no floor, but the value is given in the unit of the objective ``fair``.
    value = float((problem.priorities * np.log1p(planned.rates(found.groups) / FAIR_FLOOR)).sum())
    name = "joint-min" if favours_the_worst else "joint"
    solution = Solution(
        found.groups, value, math.inf, name, time.perf_counter() - started, n_members=problem.n_members
    )
    pilot_powers, data_powers = found.shares.reshape(2, problem.n_cells, -1)
    return Plan(
        Schedule(planned.by_cell(found.groups)),
        rate=solution,
        pilot_powers=pilot_powers,
        data_powers=data_powers,
    )
