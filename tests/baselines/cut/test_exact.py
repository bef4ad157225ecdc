"""The stages of ``exact`` that only the cut has."""

import itertools

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.linalg import block_diag
from support import close, cut_problems

import covsched
from covsched import CutProblem, solve
from covsched.baselines.cut.pricing import CutPricer
from covsched.solvers.deadline import NO_DEADLINE


@pytest.mark.slow
def test_independent_parts_are_solved_apart():
    rng = np.random.default_rng(0)
    blocks = [block + block.T for block in rng.random((12, 9, 9))]
    solution = solve(CutProblem(block_diag(*blocks), 3, np.arange(108) // 3), "exact")
    parts = [solve(CutProblem(block, 3, np.arange(9) // 3), "brute-force").value for block in blocks]
    assert (solution.status, solution.value) == ("optimal", close(sum(parts)))
    assert solution.proof.startswith("independent parts")


def test_a_chain_of_cliques_is_proven_block_by_block():
    weights = np.zeros((61, 61))
    for first in range(0, 60, 6):
        weights[first : first + 7, first : first + 7] = 1
    solution = solve(CutProblem(weights, 3), "exact")
    # Groups of 3, 2 and 2 leave 5 of a clique's 21 edges uncut.
    assert (solution.status, solution.value) == ("optimal", 10 * 16)


@pytest.mark.parametrize("seed", range(20))
def test_blocks_that_share_nodes_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    weights = np.zeros((11, 11))
    for new in ([1, 2, 3], [4, 5, 6], [7, 8, 9], [10]):
        block = [rng.integers(new[0]), *new]
        weights[np.ix_(block, block)] = rng.random((len(block), len(block)))
    order = rng.permutation(11)
    cells = np.arange(11)
    cells[rng.choice(11, seed % 4, replace=False)] = 11  # a cell may tie some blocks together
    problem = CutProblem((weights + weights.T)[np.ix_(order, order)], 3, cells)
    solution = solve(problem, "exact")
    assert (solution.status, solution.value) == ("optimal", close(solve(problem, "brute-force").value))


@given(cut_problems(min_nodes=3), st.integers(0, 10**6), st.integers(1, 40))
def test_the_cheapest_columns_are_those_of_a_full_list(problem, seed, room):
    if problem.total_weight:
        pricer = CutPricer(problem)
        prices = pricer.whole(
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
