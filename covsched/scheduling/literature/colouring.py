"""``colouring``: the weighted graph colouring of Zhu, Dai, Wang and Wang (IEEE TVT, 2017)."""

from dataclasses import replace

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem
from covsched.problems.groups import labels_of
from covsched.radio.network import Network
from covsched.scheduling.at_random import drawn_users
from covsched.scheduling.plan import Plan, Request, plan_of
from covsched.solvers.method import Method

_LARGEST_RATIO = 1e50  # for a user whom its own station cannot hear


def colouring(network: Network, request: Request, method: Method | None = None) -> Plan:
    """Assign pilots by the authors' greedy colouring, or by a cut ``method`` on the same graph."""
    users = drawn_users(network, request)
    if not any(map(len, users)):
        return plan_of(users, users, request.capacity)
    graph = contamination_graph(network.gains, users, request.capacity)
    solution = None
    if method is None:
        pilots = _greedy_colours(graph)
    else:
        solution = request.solve(graph, method)
        pilots = labels_of(solution.groups, graph.n_nodes)
    by_cell = np.split(pilots, np.cumsum(list(map(len, users)))[:-1])
    return replace(plan_of(users, by_cell, request.capacity), cut=solution)


def contamination_graph(gains: Floats, users: list[Ints], n_pilots: int) -> CutProblem:
    """Build the graph of potential pilot contamination, with a node for each listed user.

    For u in cell b and v in another cell c, the weight is (β[c,u] / β[c,v])² + (β[b,v] / β[b,u])². ``gains``
    has β, with shape (station, cell, user), and ``users`` lists each cell's users.
    """
    cell = np.repeat(np.arange(len(users)), list(map(len, users)))
    at_victim = gains[:, cell, np.concatenate(users)][cell]
    own = np.maximum(np.diagonal(at_victim), max(gains.max() / _LARGEST_RATIO, np.finfo(float).tiny))
    contamination = (at_victim / own[:, None]) ** 2 * (cell[:, None] != cell)
    return CutProblem(contamination + contamination.T, n_pilots, cell)


def _greedy_colours(graph: CutProblem) -> Ints:
    """Colour the graph greedily, and return each node's pilot.

    The first user is an end of the heaviest edge. Each next one has the most weight to the users already
    coloured. It takes the pilot, among those free in its cell, to whose users it has the least weight.
    """
    weights = graph.weights.toarray()
    cell = graph.arrays.cell
    pilots = np.full(graph.n_nodes, -1)
    weight_to_pilot = np.zeros((graph.n_nodes, graph.n_groups))
    weight_to_coloured = np.zeros(graph.n_nodes)
    user = weights.max(axis=1, initial=0).argmax()
    for _ in range(graph.n_nodes):
        pilots[user] = pilot = weight_to_pilot[user].argmin()
        weight_to_pilot[:, pilot] += np.where(cell == cell[user], np.inf, weights[user])
        weight_to_coloured += weights[user]
        user = np.where(pilots < 0, weight_to_coloured, -1).argmax()
    return pilots
