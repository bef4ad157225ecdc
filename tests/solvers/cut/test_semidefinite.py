import math

import networkx as nx
import numpy as np
import oracle
import pytest
from support import REFERENCE, needs_reference

from covsched import CutProblem, read_problem, upper_bound
from covsched.solvers.cut.bounds import cut_bound
from covsched.solvers.cut.semidefinite import admm
from covsched.solvers.deadline import Deadline


@pytest.mark.parametrize(
    ("graph", "value"),
    [(nx.cycle_graph(5), 25 / 8 + 5 * math.sqrt(5) / 8), (nx.petersen_graph(), 12.5), (nx.star_graph(6), 6)],
)
def test_known_values_of_the_semidefinite_programme(graph, value):
    assert value <= cut_bound(CutProblem(graph, 2))[0] < 1.003 * value
    assert upper_bound(CutProblem(graph, 2)) == math.floor(value)  # the optimum, by elimination


def test_a_complete_graph_with_three_pilots():
    assert 27 <= cut_bound(CutProblem(nx.complete_graph(9), 3))[0] < 27.1


@pytest.mark.slow
@needs_reference
@pytest.mark.parametrize(("name", "best_known"), [("g05_60.0", 536), ("G1.txt", 11624), ("G14.txt", 3064)])
def test_public_graphs(name, best_known):
    assert (
        best_known <= upper_bound(read_problem(REFERENCE / "data" / "maxcut" / name, 2)) < 1.06 * best_known
    )


@pytest.mark.parametrize("n_groups", [5, 10])
def test_the_signs_bound_what_many_groups_leave_uncut(n_groups):
    """An edge weighs the sum of its ends' strengths, so the best groups are runs in the order of strength."""
    strengths = np.sort(10 ** np.random.default_rng(0).uniform(-2, 0, 40))
    least = [0.0] + [math.inf] * 40
    for _ in range(n_groups):
        runs = (range(end) for end in range(1, 41))
        least[1:] = [
            min(least[a] + (len(run) - a - 1) * strengths[a : len(run)].sum() for a in run) for run in runs
        ]
    problem = CutProblem(strengths[:, None] + strengths, n_groups)
    assert 0.95 * least[40] < problem.total_weight - upper_bound(problem) <= least[40]


@pytest.mark.parametrize("deterministic_limit", [0.0, 1e-3, 1e-2])
def test_the_signs_give_a_valid_bound_whenever_they_stop(deterministic_limit, monkeypatch):
    monkeypatch.setattr(admm, "_LEAST_STEPS", 0)
    for seed in range(20):
        upper = np.triu(oracle.awkward_weights(np.random.default_rng(seed), (8, 8)), 1)
        problem, _ = CutProblem(upper + upper.T, 3, np.arange(8) // (1 + seed % 3)).normalised()
        bound = admm.signed_bound(problem, Deadline().with_deterministic_limit(deterministic_limit))
        assert oracle.Truth(problem).optimum <= bound
