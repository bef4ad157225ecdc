import numpy as np
import oracle
import pytest
from support import channel_problem, scaled

from covsched import CoverageProblem, solve, upper_bound
from covsched.baselines.coverage import sweep_graph
from covsched.baselines.coverage.exact import exact_coverage
from covsched.baselines.coverage.sweep_pricing import SweepPricing
from covsched.solvers.coverage.lagrangian import at_duals
from covsched.solvers.deadline import NO_DEADLINE


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(scaled(40)))
def test_the_bound_holds_wherever_the_circle_is_cut_and_with_stray_beams(monkeypatch, seed):
    monkeypatch.setattr(sweep_graph, "_MOST_OUTSIDE", 1)
    rng = np.random.default_rng(seed)
    weights = oracle.arcs_of_beams(rng, 9)
    problem = CoverageProblem(
        0.3 * (weights | (rng.random(weights.shape) < seed % 2 / 20)), 2, [2 + seed % 5, 3]
    )
    pricing = SweepPricing(
        problem, sweep_graph.sweep_of(problem, -rng.random(9)), at_duals(problem, 0 * weights[0] + 0.1)
    )
    assert min(pricing.bounds(NO_DEADLINE)) >= oracle.Truth(problem).optimum


@pytest.mark.slow
def test_a_large_cell_gets_a_far_closer_bound_than_the_pooled_one():
    problem = channel_problem(0, 10, 20, aware=False, users=300)
    answer = exact_coverage(problem, deadline=NO_DEADLINE.with_deterministic_limit(1))
    assert solve(problem).value <= answer.bound < upper_bound(problem) - 5
