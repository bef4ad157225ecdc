"""Each use of the rate problem, under RZF alone.

Every receiver's model compiles kernels of its own, so the thorough tests of all the models are slow.
"""

import numpy as np
import pytest
from support import QUICK, close

import covsched
from covsched import RateProblem, solve


@pytest.fixture(params=["sum", "fair"])
def problem(request):
    powers = np.random.default_rng(0).random((2, 2, 4, 5)) ** 3
    return RateProblem(powers, 2, 1, receiver="rzf", objective=request.param)


def test_the_methods_against_brute_force(problem):
    optimum = solve(problem, "brute-force").value
    exact = solve(problem, "exact")
    assert (exact.status, exact.value) == ("optimal", close(optimum))
    assert solve(problem, "greedy").value <= solve(problem).value <= optimum <= covsched.upper_bound(problem)


def test_it_survives_a_file(problem):
    covsched.write_problem("rate.json", problem)
    groups = solve(problem).groups
    assert covsched.read_problem("rate.json").rates(groups).tolist() == problem.rates(groups).tolist()


def test_the_schemes_that_plan_on_it_beat_random_pilots():
    schemes = ["random", "rate", "fair", "joint"]
    result = covsched.simulate(
        schemes=schemes, receiver="rzf", drops=4, se="instantaneous", ceiling=True, **QUICK
    )
    random, rate, fair, joint, _ = result.results
    assert min(rate.sum_se_mean, fair.sum_se_mean) > random.sum_se_mean
    assert joint.share_served == 1 and joint.geometric_mean_se > random.geometric_mean_se
