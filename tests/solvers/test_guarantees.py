"""For every method: the answer is feasible, the bound is valid and the stated guarantee holds."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog
from support import close, coverage_problems, cut_problems, problem_of, reference_cases, scaled

from covsched import CoverageProblem, CutProblem, method_names, solve, upper_bound
from covsched.baselines.coverage.compact import CompactCoverage
from covsched.solvers import registry
from covsched.solvers.coverage.pipage import _slope

SLACK = 1 - 1e-9


def checked(problem, method, optimum, **options):
    solution = solve(problem, method, **options)
    assert solution.value == problem.value(solution.groups)
    assert solution.value * SLACK <= optimum <= solution.bound * (1 + 1e-14)
    assert solution.status == "feasible" or solution.value == close(optimum)
    return solution


@settings(max_examples=scaled(200))
@given(coverage_problems())
def test_coverage_methods(problem):
    optimum = solve(problem, "brute-force").value
    found = {m: checked(problem, m, optimum) for m in ("greedy", "gmc", "pipage", "local-search", "auto")}
    hurried = checked(problem, "auto", optimum, time_limit=0)
    assert found["pipage"].value >= (1 - 1 / math.e) * upper_bound(problem) * SLACK
    for auto in (found["auto"], hurried):
        assert (
            auto.value >= max(found["greedy"].value, found["gmc"].value, (1 - 1 / math.e) * optimum) * SLACK
        )
        assert math.isfinite(auto.bound)
    if problem.n_groups == 1 or not problem.disjoint:
        assert found["greedy"].value >= (1 - 1 / math.e) * optimum
    has_signature = problem.weights.toarray().any(axis=1)
    assert all(
        has_signature[user] for solution in found.values() for group in solution.groups for user in group
    )


@settings(max_examples=scaled(200))
@given(cut_problems())
def test_cut_methods(problem):
    optimum = solve(problem, "brute-force").value
    found = {m: checked(problem, m, optimum) for m in ("greedy", "matching", "local-search", "auto")}
    hurried = checked(problem, "auto", optimum, time_limit=0)
    for solution in (found["matching"], found["auto"], hurried):
        assert solution.value >= (1 - 1 / problem.n_groups) * problem.total_weight * SLACK
    assert min(found["auto"].value, hurried.value) >= found["greedy"].value
    assert optimum <= upper_bound(problem) <= problem.total_weight / SLACK


@given(coverage_problems())
def test_the_pooled_bound_is_the_compact_models_relaxation(problem):
    if largest := problem.weights.max():
        milp = CompactCoverage(problem).model().milp
        bounds = [(0, upper) for upper in milp.upper]
        relaxed = linprog(-milp.objective / largest * 1e6, milp.matrix, milp.constraint_upper, bounds=bounds)
        assert upper_bound(problem) == close(-relaxed.fun * largest / 1e6)


def test_pipage_follows_the_slope_of_the_expected_value():
    rng = np.random.default_rng(0)
    problem, shares = CoverageProblem(rng.integers(0, 4, (5, 6)), 1, 5), rng.integers(0, 9, 5) / 8

    def expected(x):
        draws = (np.array([(mask >> user) & 1 for user in range(5)]) for mask in range(32))
        return sum(np.where(d, x, 1 - x).prod() * problem.value([np.flatnonzero(d)]) for d in draws)

    units = (shares[:, None] * 2**40).astype(np.int64)
    for user in range(5):
        difference = np.diff([expected(np.where(np.arange(5) == user, end, shares)) for end in (0, 1)])[0]
        assert _slope(problem.arrays.rows, problem.arrays.by_beam, units, user, 0) == pytest.approx(
            difference
        )


def test_two_cells_are_solved_by_matching_alone():
    weights = np.random.default_rng(0).random((40, 40))
    solution = solve(CutProblem(weights + weights.T, 20, np.repeat([0, 1], 20)), "matching")
    assert (solution.status, solution.proof) == ("optimal", "cell-pair bound")


def test_auto_keeps_its_guarantee_with_no_time_where_the_papers_algorithms_fail():
    problem = CoverageProblem(np.hstack((np.ones((8, 50)), np.eye(8))), 8, 8)
    assert solve(problem, "auto", time_limit=0).value >= (1 - 1 / math.e) * 8 * 51


def test_pipage_warns_when_time_runs_out_before_its_guarantee():
    with pytest.warns(UserWarning, match="does not carry its guarantee"):
        solve(CoverageProblem(np.ones((9, 3)), 8, 8), "pipage", time_limit=0)


@pytest.mark.parametrize(
    "method",
    [name for name in method_names() if {"coverage", "cut"} & set(registry.find_method(name).functions)],
)
def test_problems_with_nothing_to_gain(method):
    problems = [CoverageProblem(np.zeros(shape), 2, 2) for shape in ((0, 3), (3, 0), (3, 3))] * (
        method != "matching"
    )
    if method not in ("gmc", "pipage"):
        problems += [CutProblem(np.zeros((n, n)), 2, cells) for n, cells in ((0, None), (0, []), (2, [0, 0]))]
    assert {solve(problem, method).value for problem in problems} == {0}


@pytest.mark.parametrize("case", reference_cases())
def test_auto_and_the_bounds_on_reference_cases(case):
    problem = problem_of(case)
    if case["kind"] == "coverage":
        assert upper_bound(problem) == close(case["pooled_bound"])
    if case["family"] in ("crowd", "massive") and case["optimum"] is None:  # nobody has proven these
        solution = solve(problem, "auto")
        assert case["greedy"] * SLACK <= solution.value <= case["pooled_bound"] / SLACK
    else:
        assert checked(problem, "auto", case["optimum"] * (1 - 1e-14)).value >= 0.99 * case["optimum"]
