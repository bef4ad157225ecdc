"""The cut's annealer under costs, forbidden groups and capacities, against brute force."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

from covsched import CutProblem, solve
from covsched.problems.groups import groups_of
from covsched.solvers.annealing import Annealer, Moves, Slice
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.penalties import penalties_of

N_NODES = 9
N_GROUPS = 3


def anneal(problem, costs, allowed, capacity, start):
    """Return the best labels of one cooling, and the value that the kernel claims for them."""
    n_nodes, n_groups = allowed.shape
    sizes = sparse.hstack([sparse.eye(n_groups)] * n_nodes)
    limits = np.zeros(n_groups), np.full(n_groups, float(capacity))
    moves = CutMoves(problem, penalties_of(sizes, *limits, -costs, allowed, 1.0))
    state, best, n_moves = start.copy(), start.copy(), 200_000
    cooling = (moves.cold / moves.hot) ** (1 / n_moves)
    return best, moves.run(
        state, best, Slice(n_moves, 2**62 + 12345, moves.hot, cooling, -math.inf, math.inf)
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("density", [0.3, 1])
@pytest.mark.parametrize(("has_cells", "capacity"), [(False, 3), (False, 4), (True, 3)])
def test_it_reaches_the_optimum_from_a_forbidden_start(seed, density, has_cells, capacity):
    rng = np.random.default_rng(seed)
    edges = np.triu(rng.integers(1, 9, (N_NODES, N_NODES)) * (rng.random((N_NODES, N_NODES)) < density), 1)
    nodes = np.arange(N_NODES)
    problem = CutProblem(edges + edges.T, N_GROUPS, nodes // N_GROUPS if has_cells else None)
    costs = rng.integers(-3, 6, (N_NODES, N_GROUPS)).astype(float)
    allowed = rng.random(costs.shape) < 0.7
    allowed[nodes, nodes % N_GROUPS] = True
    start = (nodes + 1) % N_GROUPS
    allowed[0, start[0]] = False

    every = np.array(list(itertools.product(range(N_GROUPS), repeat=N_NODES)))
    totals = ((every[:, :, None] != every[:, None, :]) * edges).sum(axis=(1, 2)) - costs[nodes, every].sum(1)
    is_feasible = allowed[nodes, every].all(axis=1) & (np.eye(N_GROUPS)[every].sum(1).max(1) <= capacity)
    if has_cells:
        is_feasible &= (np.sort(every.reshape(len(every), -1, N_GROUPS)) == range(N_GROUPS)).all(axis=(1, 2))

    labels, value = anneal(problem, costs, allowed, capacity, start)
    found = np.ravel_multi_index(labels, [N_GROUPS] * N_NODES)
    assert is_feasible[found]
    assert value == pytest.approx(totals[found])
    assert totals[found] == totals[is_feasible].max()


@pytest.mark.parametrize("time_limit", [1e-3, 0.2])
def test_a_large_plan_is_feasible_under_any_time_limit(time_limit):
    rng = np.random.default_rng(0)
    n_nodes, n_groups = 600, 6
    edges = np.triu(rng.random((n_nodes, n_nodes)) < 0.03, 1) * 1.0
    planted = np.arange(n_nodes) % n_groups
    allowed = (rng.random((n_nodes, n_groups)) < 0.7) | (planted[:, None] == range(n_groups))
    apart = np.array([pair for pair in rng.integers(n_nodes, size=(200, 2)) if np.ptp(planted[pair])])
    problem = CutProblem(edges + edges.T, n_groups, allowed=allowed, apart=apart, group_size=100)
    labels = solve(problem, time_limit=time_limit).assignment
    assert allowed[np.arange(n_nodes), labels].all()
    assert np.bincount(labels).max() == 100
    assert np.ptp(labels[apart], axis=1).all()


class _Recorder(Moves):
    """Moves that note each slice's temperature, and take a second on a clock of their own."""

    sweep = work_per_move = table_size = 1
    hot, cold = 8.0, 1.0

    def __init__(self, problem):
        self._problem = problem
        self.temperatures = []

    def run(self, state, best, plan):
        self.temperatures.append(plan.temperature)
        return plan.best_value


def test_one_cooling_fills_the_time_limit(monkeypatch):
    problem = CutProblem(1 - np.eye(3), 2)
    moves = _Recorder(problem)
    monkeypatch.setattr("covsched.solvers.deadline.clock", lambda: len(moves.temperatures))
    annealer = Annealer(Incumbent(problem, groups_of(np.array([0, 0, 1]), 2)), moves, seed=0)
    annealer.cool_until(Deadline())
    assert not moves.temperatures
    annealer.cool_until(Deadline(100))
    assert moves.temperatures[:90:30] == pytest.approx([8, 4, 2])
    assert moves.temperatures[91:] == [0] * 9
