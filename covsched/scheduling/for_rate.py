"""``rate`` and ``fair``: the whole network's users and pilots, by a model of the link."""

from covsched.problems import RateProblem
from covsched.radio.network import Network
from covsched.radio.schedule import Schedule
from covsched.scheduling.plan import Plan, Request
from covsched.solvers.method import Method


def for_rate(network: Network, request: Request, method: Method, objective: str) -> Plan:
    link = network.link
    problem = RateProblem(
        network.powers,
        request.n_groups,
        request.group_size,
        link.snr_db,
        receiver=link.receiver,
        estimator=link.estimator,
        objective=objective,
        priorities=request.priorities,
        fill=request.fill,
        masks=network.signatures.own_masks,
        coherence=link.coherence,
        pilot_gain=link.pilot_gain,
    )
    solution = request.solve(problem, method)
    return Plan(Schedule(problem.by_cell(solution.groups)), rate=solution)
