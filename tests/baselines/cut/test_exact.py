"""The stages of ``exact`` that only the cut has."""

import itertools

import numpy as np
import pytest
from hypothesis import given, strategies as st
from support import close, cut_problems

import covsched
from covsched import solve
from covsched.baselines.cut.pricing import CutPricer
from covsched.solvers.deadline import NO_DEADLINE


@given(cut_problems(min_nodes=3), st.integers(0, 10**6), st.integers(1, 40))
def test_the_cheapest_columns_are_those_of_a_full_list(problem, seed, room):
    if problem.total_weight:
        pricer = CutPricer(problem)
        prices = pricer.integer_duals(
            np.random.default_rng(seed).normal(0, problem.total_weight / 9, problem.n_nodes)
        )
        every = np.array(list(itertools.product(*map(range, pricer.starts[:-1], pricer.starts[1:]))))
        costs = np.sort([pricer.weights[np.ix_(c, c)].sum() // 2 - prices[c].sum() for c in every])
        columns, floor = pricer.cheapest(prices, int(np.median(costs)), room, NO_DEADLINE)
        assert columns.costs.tolist() == costs[costs <= int(np.median(costs))][:room].tolist()
        assert (costs[len(columns.costs) :] >= floor).all()


def network_graph(cells, n_groups, weighting):
    signatures = covsched.Drop(covsched.Radio(cells=cells, users=3 * n_groups + 2), 4).signatures
    problems = (
        covsched.CoverageProblem(signatures.weights(cell, True), n_groups, 3) for cell in range(cells)
    )
    return covsched.interference_graph(
        signatures, covsched.Schedule(solve(p, "gmc").groups for p in problems), weighting
    )


@pytest.mark.slow
@pytest.mark.parametrize("weighting", ["chordal", "leakage"])
def test_pricing_agrees_with_the_fully_listed_model(weighting):
    problem = network_graph(6, 5, weighting)
    assert solve(problem, "exact").value == close(solve(problem, "cbc").value)


@pytest.mark.slow
@pytest.mark.parametrize(("cells", "n_groups", "weighting"), [(7, 10, "chordal"), (19, 4, "leakage")])
def test_standard_layouts_are_proven_and_keep_valid_bounds_when_cut_short(cells, n_groups, weighting):
    problem = network_graph(cells, n_groups, weighting)
    solution = solve(problem, "exact")
    assert solution.status == "optimal" and solution.bound >= solve(problem, time_limit=0.5).value
    assert all(
        solve(problem, "exact", share * solution.runtime).bound >= solution.value for share in (0.2, 0.5, 0.8)
    )
