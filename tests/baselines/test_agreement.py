"""The exact methods against a naive oracle, each other and published optima."""

import pytest
from hypothesis import given, settings
from support import close, coverage_problems, cut_problems, naive_optimum, problem_of, reference_cases, scaled

from covsched import solve
from covsched.baselines.cut import kind as cut_kind


def assert_proves(problem, method, optimum):
    solution = solve(problem, method)
    assert solution.status == "optimal" and solution.proof
    assert solution.value == close(optimum)
    assert solution.bound >= optimum * (1 - 1e-14)
    return solution


@settings(max_examples=scaled(120))
@given(coverage_problems(max_users=5) | cut_problems(max_nodes=6))
def test_brute_force_matches_the_naive_oracle(problem):
    assert_proves(problem, "brute-force", naive_optimum(problem))


@pytest.mark.parametrize("method", ["cp-sat", "cbc", "exact"])
@settings(max_examples=scaled(150))
@given(problem=coverage_problems() | cut_problems())
def test_each_solver_matches_brute_force(method, problem):
    assert_proves(problem, method, solve(problem, "brute-force").value)


@pytest.mark.parametrize("method", ["cp-sat", "cbc"])
@given(problem=cut_problems(max_nodes=7))
def test_the_compact_cut_model_matches_brute_force(method, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cut_kind, "MAX_PARTITION_COLUMNS", 0)
        assert_proves(problem, method, solve(problem, "brute-force").value)


@pytest.mark.parametrize("method", ["cp-sat", "cbc"])
@pytest.mark.parametrize("case", reference_cases("paper", "pilots"))
def test_the_plain_models_give_the_reference_optima(method, case):
    assert "MILP" in assert_proves(problem_of(case), method, case["optimum"]).proof


@pytest.mark.parametrize("case", reference_cases("paper", "hotspot", "wide", "crowd", "pilots"))
def test_exact_proves_the_reference_cases(case):
    if case["family"] != "crowd" or case["optimum"] is not None:
        assert_proves(problem_of(case), "exact", case["optimum"])
    else:
        solution = solve(problem_of(case), "exact")
        assert solution.status == "optimal"
        assert case["textbook"]["value"] * (1 - 1e-12) <= solution.value <= case["pooled_bound"]
