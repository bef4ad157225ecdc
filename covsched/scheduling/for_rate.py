"""``rate`` and ``fair``: the whole network's users and pilots, by a model of the link."""

from typing import Any

from covsched.problems import RateProblem
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.scheduling.plan import Plan, Request
from covsched.settings.link import MODELLED_KEYS
from covsched.solvers.method import Method


def for_rate(network: Network, request: Request, method: Method, objective: str) -> Plan:
    link = {name: getattr(network.link, name) for name in MODELLED_KEYS}
    asked: dict[str, Any] = {"objective": objective, "priorities": request.priorities, "fill": request.fill}
    problem = RateProblem(
        network.powers,
        request.n_groups,
        request.group_size,
        masks=network.signatures.own_masks,
        **asked | link,
    )
    solution = request.solve(problem, method)
    return Plan(Schedule(problem.by_cell(solution.groups)), rate=solution)
