"""Reduced-cost fixing and the window relaxations against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import close, coverage_problems, scaled

from covsched import solve
from covsched.baselines.coverage.windows import affordable_loss, open_window, surviving_entries, window_model
from covsched.baselines.milp.cp_sat import solve_cp_sat
from covsched.solvers.coverage.lagrangian import at_duals, improve_duals, quick_duals
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.value_steps import floored


@pytest.mark.slow
@settings(max_examples=scaled(150))
@given(coverage_problems(min_users=7, max_users=11, max_beams=12, disjoint=True), st.integers(0, 10**6))
def test_no_window_model_loses_the_optimum_at_the_tightest_gap(problem, seed):
    rng, optimum = np.random.default_rng(seed), solve(problem, "brute-force").value
    duals = improve_duals(problem, quick_duals(problem), optimum, int(rng.integers(50)))
    duals = at_duals(problem, duals.beams * rng.choice([1, 1, 0.9, 1.1], problem.n_beams))
    assert floored(problem, duals.bound) >= optimum
    gap, part = (
        affordable_loss(problem, duals, optimum),
        rng.integers(0, rng.integers(1, 4), problem.n_beams),
    )
    opened = (open_window(problem, np.flatnonzero(part == k), duals, gap, 1e8, NO_DEADLINE) for k in (0, 1))
    model = window_model(problem, surviving_entries(problem, duals, gap), [w for w in opened if w])
    bound = solve_cp_sat(model.milp, NO_DEADLINE).bound
    assert bound >= optimum * (1 - 1e-14)
    if not part.any():
        assert bound == close(optimum)
