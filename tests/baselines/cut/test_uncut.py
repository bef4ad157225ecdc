import numpy as np
import oracle
import pytest

import covsched


def graph_of_many_decades(seed):
    upper = np.triu(10 ** np.random.default_rng(seed).uniform(-30, 0, (9, 9)), 1)
    return covsched.CutProblem(upper + upper.T, 4)


@pytest.mark.parametrize("seed", range(10))
def test_a_tiny_uncut_weight_is_proven_too(seed):
    problem = graph_of_many_decades(seed)
    solution, least = covsched.solve(problem, "exact"), float(oracle.Truth(problem).least_uncut)
    assert least < 1e-9 * problem.total_weight
    assert solution.least_uncut == solution.uncut == pytest.approx(least, rel=1e-6, abs=0)


def test_a_proven_cut_alone_claims_nothing_of_it():
    problem = graph_of_many_decades(0)
    quick = covsched.solve(problem, "auto")
    assert quick.status == "optimal" and quick.least_uncut < quick.uncut and "too small" in str(quick)
    comparison = covsched.compare(problem, ["auto"])
    times = quick.uncut / float(oracle.Truth(problem).least_uncut)
    assert comparison.uncut_ratio(quick) == pytest.approx((times, times))
