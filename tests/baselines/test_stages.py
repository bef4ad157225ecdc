"""Each stage of ``exact`` on its own against brute force.

The annealer solves small instances outright, which would hide a stage that cuts off the optimum. So these
tests switch it off, or start one step short of the optimum.
"""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.linalg import block_diag
from support import close, coverage_problems, cut_problems

from covsched import CutProblem, solve
from covsched.baselines import exact_coverage, exact_cut
from covsched.baselines.cp_sat import solve_cp_sat
from covsched.baselines.last_resort import solve_compact
from covsched.baselines.windows import open_window, surviving_entries, window_model
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.grid import find_grid, safe_bound
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.lagrangian import at_prices, improve_prices, quick_prices

crowded = coverage_problems(min_users=7, max_users=11, max_beams=12, disjoint=True)
graphs = cut_problems(min_nodes=7, max_nodes=11)


def assert_exact(problem, **patches):
    optimum = solve(problem, "brute-force").value
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Annealer, "run", lambda *_, **__: None)
        for name, value in patches.items():
            patch.setattr(exact_cut if problem.kind == "cut" else exact_coverage, name, value)
        solution = solve(problem, "exact")
    assert (solution.status, solution.value) == ("optimal", close(optimum))
    assert solution.bound >= optimum * (1 - 1e-14)
    return solution


@pytest.mark.parametrize(
    "patches",
    [{}, {"_SMALL_PACKING_WORK": 0}, {"_FIRST_BRANCHING_COLUMNS": 1}, {"_MAX_POOLED_ENTRIES": -1}],
    ids=["packing", "windows", "few columns", "compact"],
)
@settings(max_examples=120)
@given(problem=crowded)
def test_coverage_stages_find_the_optimum_unaided(patches, problem):
    assert_exact(problem, **patches)


@pytest.mark.parametrize(
    "patches",
    [{}, {"_FIRST_BRANCHING_COLUMNS": 1}, {"_partition_fits": lambda *_: False}],
    ids=["partition", "few columns", "compact"],
)
@given(problem=graphs)
def test_cut_stages_find_the_optimum_unaided(patches, problem):
    assert_exact(problem, **patches)


@settings(max_examples=150)
@given(crowded, st.integers(0, 10**6))
def test_no_window_model_loses_the_optimum_at_the_tightest_gap(problem, seed):
    rng, optimum = np.random.default_rng(seed), solve(problem, "brute-force").value
    prices = improve_prices(problem, quick_prices(problem), optimum, int(rng.integers(50)))
    prices = at_prices(problem, prices.beams * rng.choice([1, 1, 0.9, 1.1], problem.n_beams))
    assert safe_bound(problem, prices.bound) >= optimum
    gap, part = prices.bound * (1 + 1e-11) - optimum, rng.integers(0, rng.integers(1, 4), problem.n_beams)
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
