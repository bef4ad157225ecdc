import copy
from fractions import Fraction

import numpy as np
import oracle
import pytest
from support import needs_reference

import covsched
from covsched import CoverageProblem, checker, solve
from covsched.harness.certificates import make_certificate
from covsched.solvers.coverage import one_group, search
from experiments import datasets, families


@pytest.mark.slow
@needs_reference
@pytest.mark.parametrize("number", datasets.PMED_COSTS)
def test_published_p_median_optima(number):
    problem, published = datasets.pmed(number)
    solution = solve(problem, "exact")
    assert (solution.value, solution.status) == (published, "optimal")


def weak_bound(seed, size=4):
    return CoverageProblem(np.random.default_rng(seed).random((24, 60)) ** 3, 1, size)


@pytest.mark.parametrize("seed", range(6))
def test_the_tree_agrees_with_brute_force_and_can_be_stopped(seed, monkeypatch):
    problem = weak_bound(seed)
    optimum = solve(problem, "brute-force").value
    for seconds in (1e-9, 1e-6, 1):
        monkeypatch.setattr(search, "_TREE_SECONDS_A_WEIGHT", seconds)
        assert (solution := solve(problem)).bound >= optimum
    assert (solution.value, solution.proof) == (pytest.approx(optimum, rel=1e-9), one_group.PROOF)


@pytest.mark.slow
def test_certificates_of_awkward_weights_carry_the_tree():
    trees = 0
    for seed in range(150):
        problem = CoverageProblem(oracle.awkward_weights(np.random.default_rng(seed), (10, 25)), 1, 3)
        document = make_certificate(problem, solve(problem, "greedy" if seed % 3 else "exact"))
        assert checker.check(document).valid and Fraction(document["bound"]) >= oracle.Truth(problem).optimum
        trees += document["proof"]["kind"] == "one-group"
    assert trees > 10


@pytest.mark.slow
def test_no_edit_of_a_tree_proves_less_than_the_optimum():
    problem, rng = weak_bound(0), np.random.default_rng(0)
    document = make_certificate(problem, solve(problem, "exact"))
    assert checker.check(document).optimal and len(document["proof"]["nodes"]) > 3
    read, refused = checker.Problem(document["problem"]), 0
    for _ in range(400):
        nodes = copy.deepcopy(document["proof"]["nodes"])
        node, user = nodes[place := rng.integers(len(nodes))], int(rng.integers(problem.n_users))
        match rng.integers(5):
            case 0:
                del nodes[place]
            case 1:
                node["branch"] = None if node["branch"] is not None else user
            case 2:
                node["prices"] = (np.array(node["prices"]) * rng.random()).tolist()
            case kind:
                node["seat" if kind == 3 else "bar"].append(user)
        try:
            bound = checker.Bounds(read, 10**8).of_problem({"kind": "one-group", "nodes": nodes})
        except checker.Unreadable:
            refused += 1
        else:
            assert Fraction(bound, read.scale) >= read.value(document, "the solution")
    assert 0 < refused < 400


@pytest.mark.slow
def test_a_measured_table_is_proven_by_pricing():
    problem = CoverageProblem(families.measured_table(60, 1, 4), 4, 8)
    solution = solve(problem, "exact")
    assert (solution.status, solution.proof) == ("optimal", "priced set packing")
    assert (
        solve(problem, "gmc").value
        < solve(problem).value
        <= solution.bound
        < 0.995 * covsched.upper_bound(problem)
    )
