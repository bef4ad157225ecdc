"""Costs and side constraints as keywords of the cut and of coverage."""

import copy
import itertools
import pickle

import networkx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from covsched import CoverageProblem, CutProblem, InfeasibleError, InputError

TRIANGLE = np.array([[0, 2, 1], [2, 0, 5], [1, 5, 0]])
COSTS = np.array([[0, 1], [2, -3], [0.5, 0]])
NAMES = ["a", "b", "c"]


def test_the_value_is_the_objective_less_the_costs():
    assert CutProblem(TRIANGLE, 2, costs=COSTS).value([[0, 2], [1]]) == 7 - 0.5 + 3
    assert CoverageProblem(TRIANGLE, 2, 2, costs=COSTS).value([[1], []]) == 7 - 2
    assert CoverageProblem(TRIANGLE, 2, 2, costs=COSTS, disjoint=False).value([[1], [1]]) == 14 - 2 + 3


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"allowed": [[1, 1], [1, 0], [1, 1]]}, "node b is in group 1"),
        ({"fixed": {"a": 1}}, "node a is in group 0"),
        ({"apart": [("c", 0)]}, "node a and node c must be apart"),
        ({"group_size": [1, 2]}, "group 0 has 2 nodes"),
    ],
)
def test_check_names_the_constraint_that_a_cut_violates(keywords, message):
    problem = CutProblem(TRIANGLE, 2, node_names=NAMES, **keywords)
    with pytest.raises(InfeasibleError, match=message):
        problem.value([[0, 2], [1]])
    assert problem.unconstrained().value([[0, 2], [1]]) == 7


def test_a_fixed_user_must_be_served_in_its_group_alone():
    problem = CoverageProblem(TRIANGLE, 2, 2, fixed={1: 0}, disjoint=False)
    problem.check([[0, 1], [0]])
    for groups in ([[0], [2]], [[1], [1]]):
        with pytest.raises(InfeasibleError, match="user 1"):
            problem.check(groups)


def test_a_budget_is_exact_in_integers_and_forgives_rounding_otherwise():
    problem = CoverageProblem(TRIANGLE, 1, budget=([0.1, 0.2, 0.3], 0.3))
    assert problem.check([[0, 1]]) and problem.group_sizes == (2,)
    with pytest.raises(InfeasibleError, match="budget"):
        CoverageProblem(TRIANGLE, 1, 3, budget=([10**12, 1, 1], 10**12)).check([[0, 1]])
    with pytest.raises(InfeasibleError, match="add up to 4"):
        CoverageProblem(TRIANGLE, 2, budget=([2, 2, 2], 3), disjoint=False).check([[0], [0]])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"costs": COSTS.T}, "shape"),
        ({"costs": [1, 2, 3]}, "shape"),
        ({"costs": COSTS * np.nan}, "finite"),
        ({"costs": [[0, np.inf]] * 3}, "use allowed"),
        ({"costs": [["a", "b"]] * 3}, "numbers"),
        ({"allowed": COSTS}, "True or False"),
        ({"fixed": {3: 0}}, "user 3"),
        ({"fixed": {0: 2}}, "from 0 to 1"),
        ({"fixed": [0, 1, 0]}, "must map"),
        ({"apart": [(1, 1)]}, "different"),
        ({"apart": (0, 1)}, "pairs"),
        ({"budget": 3}, "pair"),
        ({"budget": ([1, 2], 3)}, "a row for each user"),
        ({"budget": ([1, -2, 1], 3)}, "non-negative"),
        ({"budget": ([1, 2, 1], np.nan)}, "finite"),
        ({"budget": ([1, 2, 1], -1)}, "at least 0"),
        ({"costs": pd.DataFrame(COSTS, index=["a", "b", "x"])}, "'x'"),
        ({"costs": pd.DataFrame(COSTS, index=["a", "b", "b"])}, "once"),
        (
            {
                "costs": pd.DataFrame(COSTS, None, ["x", "y"]),
                "allowed": pd.DataFrame(COSTS, None, ["y", "x"]),
            },
            "one order",
        ),
        ({"group_size": None}, "group_size, a budget"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        CoverageProblem(TRIANGLE, 2, user_names=NAMES, **{"group_size": 2} | keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"allowed": [[1, 1], [0, 0], [1, 1]]}, "node 1 has no allowed group"),
        ({"allowed": [[1, 1], [1, 0], [1, 1]], "fixed": {1: 1}}, "node 1 .* is fixed in one that is not"),
        ({"fixed": {0: 1, 2: 1}, "apart": [(0, 2)]}, "node 0 and node 2 must be apart"),
        ({"fixed": {0: 1, 2: 1}, "cells": [0, 1, 0]}, "nodes 0 and 2 of one cell"),
        ({"fixed": {0: 0, 2: 0}, "group_size": [1, 2]}, "no choice of group, group 0 has 2 nodes"),
        ({"group_size": 1}, "at least 2"),
    ],
)
def test_plain_contradictions_are_named(keywords, message):
    with pytest.raises(InfeasibleError, match=message):
        CutProblem(TRIANGLE, 2, **keywords)


def test_fixed_users_must_fit_the_budget():
    with pytest.raises(InfeasibleError, match="add up to 5, but the budget is 4"):
        CoverageProblem(TRIANGLE, 1, budget=([2, 3, 1], 4), fixed={0: 0, 1: 0})


def test_frames_and_series_go_by_label():
    problem = CoverageProblem(
        pd.DataFrame(TRIANGLE, index=NAMES),
        2,
        costs=pd.DataFrame(COSTS, index=NAMES).iloc[::-1, ::-1],
        fixed=pd.Series({"c": 1}),
        apart=pd.DataFrame({"first": ["c"], "second": ["a"]}),
        budget=(pd.Series({"c": 3, "a": 1, "b": 2}), 5),
    )
    assert np.array_equal(problem.costs, COSTS)
    assert (problem.fixed, problem.apart, list(problem.budget[0])) == ({2: 1}, ((0, 2),), [1, 2, 3])
    assert np.array_equal(CutProblem(TRIANGLE, 2, costs=pd.DataFrame(COSTS).iloc[::-1]).costs, COSTS)
    assert np.array_equal(CutProblem(TRIANGLE, 2, node_names=NAMES, costs=pd.DataFrame(COSTS)).costs, COSTS)
    assert CutProblem(TRIANGLE, 2, group_size={1: 1, 0: 2}).group_size == (2, 1)


def test_integer_nodes_are_labels_and_stay_so_in_a_pickle():
    with pytest.warns(UserWarning, match="integers"):
        problem = CutProblem.from_networkx(networkx.path_graph([1, 2, 3]), 2, fixed={1: 1}, apart=[(2, 3)])
    for each in (problem, pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert (each.fixed, each.apart, each.labels([[0]])) == ({0: 1}, ((1, 2),), [[1]])
    with pytest.raises(InputError, match="their labels"):
        CutProblem(TRIANGLE, 2, node_names=[1, 2, 3], fixed={0: 1})


def test_a_table_in_an_ambiguous_order_is_refused():
    graph = networkx.path_graph([2, 0, 1])
    with pytest.raises(InputError, match="costs could be in the order"):
        CutProblem(graph, 2, costs=COSTS)
    assert np.array_equal(CutProblem(graph, 2, costs=dict(zip(graph, COSTS, strict=True))).costs[2], COSTS[0])


def test_assigning_a_setting_leaves_no_stale_constraint():
    cut = CutProblem(TRIANGLE, 2, fixed={0: 1}, group_size=2)
    cut.n_groups = 3
    assert cut.side_constraints.allowed.shape == (3, 3) and list(cut.side_constraints.capacities) == [2] * 3
    coverage = CoverageProblem(TRIANGLE, 2, 2, costs=COSTS, fixed={0: 1, 1: 1})
    for problem, name, value in [
        (cut, "n_groups", 1),
        (coverage, "n_groups", 3),
        (coverage, "group_size", 1),
    ]:
        before = repr(problem)
        with pytest.raises(InputError):
            setattr(problem, name, value)
        assert repr(problem) == before
    for name in ("costs", "allowed", "fixed", "apart", "group_size"):
        with pytest.raises(AttributeError):
            setattr(cut, name, None)


def test_copies_keep_the_keywords():
    problem = CoverageProblem(TRIANGLE, 2, costs=COSTS, apart=[(0, 1)], budget=([1, 2, 3], 3))
    for each in (copy.copy(problem), pickle.loads(pickle.dumps(problem))):
        assert repr(each) == "CoverageProblem(3 users × 3 beams, n_groups=2, with costs, apart, budget)"
        assert each.value([[0], [1]]) == 3 + 7 + 3
    assert CutProblem(TRIANGLE, 2, fixed={}, apart=[]).side_constraints is None


@pytest.mark.parametrize("convert", [np.array, sparse.coo_array, pd.DataFrame])
def test_a_qubo_has_minus_its_quadratic_form_as_the_value(convert):
    q = np.random.default_rng(0).integers(-9, 10, (5, 5))
    problem = CutProblem.from_qubo(convert(q))
    for x in itertools.product((0, 1), repeat=5):
        assert problem.value(dict(enumerate(x))) == -(x @ q @ x)
    with pytest.raises(InputError, match="square"):
        CutProblem.from_qubo(convert(q[:4]))
