"""Each stage of ``exact`` on its own against brute force.

The annealer solves small instances outright, which would hide a stage that cuts off the optimum. So these
tests switch it off, or start one step short of the optimum.
"""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from oracle import ROUTES, solve_by
from scipy.linalg import block_diag
from support import close, coverage_problems, cut_problems

from covsched import CutProblem, solve
from covsched.baselines.cp_sat import solve_cp_sat
from covsched.baselines.last_resort import solve_compact
from covsched.baselines.windows import affordable_loss, open_window, surviving_entries, window_model
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.grid import find_grid, floored
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.lagrangian import at_prices, improve_prices, quick_prices

crowded = coverage_problems(min_users=7, max_users=11, max_beams=12, disjoint=True)
graphs = cut_problems(min_nodes=7, max_nodes=11)


@pytest.mark.parametrize("route", [route for route in ROUTES if route != "as shipped"])
@settings(max_examples=100)
@given(problem=crowded | graphs)
def test_each_stage_finds_the_optimum_unaided(route, problem):
    optimum, solution = solve(problem, "brute-force").value, solve_by(route, problem, time_limit=None)
    assert (solution.status, solution.value) == ("optimal", close(optimum))
    assert solution.bound >= optimum


@settings(max_examples=150)
@given(crowded, st.integers(0, 10**6))
def test_no_window_model_loses_the_optimum_at_the_tightest_gap(problem, seed):
    rng, optimum = np.random.default_rng(seed), solve(problem, "brute-force").value
    prices = improve_prices(problem, quick_prices(problem), optimum, int(rng.integers(50)))
    prices = at_prices(problem, prices.beams * rng.choice([1, 1, 0.9, 1.1], problem.n_beams))
    assert floored(problem, prices.bound) >= optimum
    gap, part = (
        affordable_loss(problem, prices, optimum),
        rng.integers(0, rng.integers(1, 4), problem.n_beams),
    )
    opened = (open_window(problem, np.flatnonzero(part == k), prices, gap, 1e8, NO_DEADLINE) for k in (0, 1))
    model = window_model(problem, surviving_entries(problem, prices, gap), [w for w in opened if w])
    bound = solve_cp_sat(model.milp, NO_DEADLINE).bound
    assert bound >= optimum * (1 - 1e-14)
    if not part.any():
        assert bound == close(optimum)


@given(coverage_problems(disjoint=True) | cut_problems())
def test_symmetry_breaking_keeps_an_optimum(problem):
    best = Incumbent(problem, solve(problem, "greedy").groups)
    solve_compact(best, 0, NO_DEADLINE)
    assert best.value == close(solve(problem, "brute-force").value)


def test_independent_parts_are_solved_apart():
    rng = np.random.default_rng(0)
    blocks = [block + block.T for block in rng.random((12, 9, 9))]
    solution = solve(CutProblem(block_diag(*blocks), 3, np.arange(108) // 3), "exact")
    parts = [solve(CutProblem(block, 3, np.arange(9) // 3), "brute-force").value for block in blocks]
    assert (solution.status, solution.value) == ("optimal", close(sum(parts)))
    assert solution.proof.startswith("independent parts")


@pytest.mark.parametrize(
    ("weights", "step"),
    [([4, 6, 10], 2), ([0.5, 1.5], 0.5), ([1e-12, 3e-12], 1e-12), ([1, 1 + 1e-10], 0), ([0.3, 0.7], 0)],
)
def test_the_grid_that_bounds_are_floored_to(weights, step):
    assert find_grid(np.array(weights, float)).step == step
