"""Plain graphs, large symmetric finds, and instances that can be printed and checked."""

import json
from pathlib import Path

import numpy as np
import pytest

import covsched
from covsched import CutProblem, InputError, MethodError, worst_case


def by_degree(problem):
    """It knows nothing of cells."""
    weights = problem.weights.toarray()
    pilots = np.full(len(weights), -1)
    for node in np.argsort(-weights.sum(axis=1), kind="stable"):
        pilots[node] = np.bincount(pilots + 1, weights[node], problem.n_groups + 1)[1:].argmin()
    return [np.flatnonzero(pilots == pilot) for pilot in range(problem.n_groups)]


def strongest(problem):
    return [np.argsort(-problem.weights.sum(axis=1), kind="stable")[:2]]


def test_a_plain_cut_meets_no_cells_and_falls_on_a_large_product():
    found = worst_case(
        method=by_degree, problem="cut", n_groups=3, cells=False, instances=1000, total_time_limit=np.inf
    )
    assert found.failure is None and found.problem.cells is None
    assert 2 / 3 <= found.worst_ratio <= 33 / 45  # that of the tensor product of K10 and K3


def test_the_search_follows_a_start_with_no_cells():
    start = CutProblem(1 - np.eye(6), 3)
    assert worst_case(method=by_degree, start=start, instances=200).failure is None
    with pytest.raises(InputError, match="the start has cells"):
        worst_case(method=by_degree, start=CutProblem(start.weights, 3, [0, 0, 1, 1, 2, 2]), cells=False)


@pytest.mark.parametrize("factor", [None, 0.9])
def test_one_instance_of_small_numbers_is_printed_kept_and_checked(factor):
    sizes = {"n_groups": 1, "group_size": 2}
    found = worst_case(
        method=strongest, problem="aware", factor=factor, instances=1500, out="it.json", **sizes
    )
    weights = found.problem.weights.toarray()
    assert weights.max() <= 3 and len(weights) == 3
    assert all(" ".join(f"{weight:4g}" for weight in row) in str(found) for row in weights)
    optimum = covsched.solve(found.problem, "brute-force").value
    assert found.worst_ratio == found.problem.value(strongest(found.problem)) / optimum == 0.5
    checked = covsched.check("it.json", method=strongest)
    assert checked.valid and checked.value / checked.bound == 0.5


def test_a_file_of_a_map_is_a_problem_whose_ratio_is_checked():
    worst_case(method=strongest, problem="aware", n_groups=[1], group_size=[2], instances=300, out="map")
    (path,) = Path("map").iterdir()
    assert covsched.read_problem(path).n_groups == 1
    document = json.loads(path.read_text())
    document["worst_case"]["ratio"] /= 2
    assert "not the stated" in covsched.check(document).faults[0]


def test_taking_the_sparse_weights_for_an_array_is_explained():
    with pytest.raises(MethodError, match=r"toarray\(\)"):
        covsched.solve(CutProblem(1 - np.eye(3), 2), lambda problem: np.asarray(problem.weights)[0, 1])
