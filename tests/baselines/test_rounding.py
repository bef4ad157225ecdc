"""No bound falls below the optimum, in exact arithmetic, however awkward the weights."""

import itertools
from fractions import Fraction

import numpy as np
import oracle
import pytest
from support import REFERENCE, close, naive_optimum, needs_reference, scaled, slow_but_for

import covsched
from covsched import CoverageProblem, CutProblem, Solution, solve, upper_bound
from covsched.baselines.milp.model import MilpResult
from covsched.solvers.rounding import sum_of_bounds

BOUNDED = ["auto", "exact", "local-search", "pipage", "brute-force"]


def awkward(seed, count):
    return (oracle.awkward_problem(np.random.default_rng([seed, index])) for index in range(count))


@pytest.mark.slow
@pytest.mark.randomised
@pytest.mark.parametrize("route", slow_but_for("as shipped", oracle.ROUTES))
def test_exact_and_auto_against_the_integer_oracle(route):
    # Under a time limit, a busy machine would change which stages run. Only the compact model needs one.
    proofs, limit = set(), oracle.FORCED_EFFORT if route == "compact" else None
    for number, problem in enumerate(awkward(list(oracle.ROUTES).index(route), 90)):
        if number >= scaled(90) and oracle.PROOFS_REACHED[route] <= proofs:
            break
        faults, found = oracle.examine(problem, [route], forced_effort=limit)
        assert faults == [], problem.weights.toarray().tolist()
        proofs.update(found)
    assert oracle.PROOFS_REACHED[route] <= proofs


@pytest.mark.randomised
@pytest.mark.parametrize("method", ["cp-sat", "cbc", "brute-force", "local-search"])
def test_the_other_methods_against_the_integer_oracle(method):
    for problem in awkward(100, scaled(40)):
        assert oracle.examine(problem, [], [method])[0] == [], problem.weights.toarray().tolist()


@pytest.mark.randomised
def test_the_oracle_is_right_and_notices_a_bound_one_rounding_too_low():
    for problem in awkward(101, scaled(60)):
        if problem.weights.shape[0] <= 6 and problem.weights.max() > 1e-300:
            assert float(oracle.Truth(problem).optimum) == close(naive_optimum(problem))
    truth = oracle.Truth(CoverageProblem([[1, 2.0**-60], [0.5, 0]], 1, 1))
    assert truth.faults(Solution(((0,),), 1.0, 1.0, "", 0), True) == ["its bound is below the optimum"]
    assert "it is falsely optimal" in truth.faults(Solution(((1,),), 0.5, 0.5, "", 0), True)


@pytest.mark.slow
@pytest.mark.parametrize("weight", [0.3, 0.1])
@pytest.mark.parametrize("method", BOUNDED)
def test_long_sums_over_beams(method, weight):
    weights = np.zeros((3, 56_000))
    weights[0, :28_000] = weights[1, 28_000:] = weights[2, 1:28_002] = weight
    problem, optimum = CoverageProblem(weights, 1, 2), 56_000 * Fraction(weight)
    solution = solve(problem, method)
    assert Fraction(solution.bound) >= optimum
    assert method != "pipage" or Fraction(upper_bound(problem)) >= optimum  # which is the same for all
    assert (solution.value, solution.status) == (float(optimum), "optimal")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["matching", "exact"])
def test_long_sums_over_pairs_of_cells(method):
    cells = np.arange(760) // 2
    problem = CutProblem(0.1 * (cells[:, None] != cells), 2, cells)
    optimum = 380 * 379 * Fraction(0.1)
    solution = solve(problem, method)
    assert Fraction(solution.bound) >= optimum and solution.status == "optimal"
    assert method == "exact" or Fraction(upper_bound(problem)) >= optimum


@pytest.mark.slow
def test_cbc_beside_thousands_of_weights_below_its_tolerance():
    weights = np.zeros((2, 20_001))
    weights[0, 0], weights[1, 1:] = 1, 9e-14
    solution = solve(CoverageProblem(weights, 1, 2), "cbc")
    assert Fraction(solution.bound) >= 1 + 20_000 * Fraction(9e-14)


@pytest.mark.parametrize("scale", [1e-303, 1e-310, 5e-324, 1e290])
@pytest.mark.parametrize("method", ["exact", "cp-sat", "cbc", "brute-force"])
def test_extreme_scales(method, scale):
    rows = ["9006600", "0070005", "7607085", "8776006", "0580080"]
    solution = solve(CoverageProblem(np.array([list(map(int, row)) for row in rows]) * scale, 1, 2), method)
    assert (solution.value, solution.status) == (close(43 * scale), "optimal")


@pytest.mark.slow
def test_a_solver_that_keeps_returning_no_improvement_ends_the_stage(monkeypatch):
    calls = itertools.count()

    def idle(milp, *_):
        assert next(calls) < 1000
        return MilpResult(np.zeros(len(milp.objective)), np.inf)

    monkeypatch.setattr(oracle.refinement, "branch", idle)
    for seed in range(10):
        problem = CoverageProblem(np.random.default_rng(seed).integers(0, 9, (9, 30)), 3, 3)
        assert oracle.solve_by("columns", problem)[0].value == oracle.Truth(problem).optimum
    assert next(calls) > 0


@pytest.mark.parametrize("n_groups", [3, 4])
def test_a_level_complete_graph_is_proven(n_groups):
    upper = np.triu(np.random.default_rng(0).uniform(1, 1.2, (13, 13)), 1)
    problem = CutProblem(upper + upper.T, n_groups)
    solution = solve(problem, "exact")
    assert (solution.status, solution.value) == ("optimal", solve(problem, "brute-force").value)


def test_a_sum_of_bounds_rounds_upwards_only_if_it_must():
    assert (sum_of_bounds([1.0, 2.0]), sum_of_bounds([1.0, 2.0**-60])) == (3, 1 + 2.0**-52)


@pytest.mark.slow
@needs_reference
def test_cbc_bounds_the_optimum_on_near_ties():
    problem = covsched.read_problem(REFERENCE / "inputs" / "cbc_near_ties.json")
    assert covsched.solve(problem, "cbc").bound >= covsched.solve(problem, "brute-force").value
