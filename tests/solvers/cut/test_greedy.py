"""Table IV against its definition and the known counterexample."""

import itertools

import numpy as np
from hypothesis import given, strategies as st
from support import close, cut_problems

from covsched import CutProblem, solve
from covsched.solvers.cut.greedy import place_in_order


@given(cut_problems(), st.randoms())
def test_table_four_takes_the_lightest_allowed_pilot(problem, random):
    weights, cells = problem.weights.toarray(), problem.cells or range(problem.n_nodes)
    order = random.sample(range(problem.n_nodes), problem.n_nodes)
    groups = [[] for _ in range(problem.n_groups)]
    for node in order:
        allowed = [group for group in groups if all(cells[other] != cells[node] for other in group)]
        min(allowed, key=lambda group: sum(weights[node, sorted(group)].tolist())).append(node)
    assert problem.value(place_in_order(problem, np.array(order))) == close(problem.value(groups))


def test_table_four_starts_with_the_first_cell_and_follows_its_seed():
    weights = np.random.default_rng(0).random((12, 12))
    problem = CutProblem(weights + weights.T, 3, np.repeat(range(4), 3))
    answers = [solve(problem, "greedy", seed=seed).groups for seed in (0, 1, 2, 3, 0)]
    assert all(pilot in groups[pilot] for groups in answers for pilot in range(3))
    assert answers[0] == answers[-1] and len(set(answers)) > 1


def test_table_four_misses_its_factor_even_on_average_over_the_order():
    weights = np.zeros((6, 6))
    weights[[1, 1, 0, 0, 3], [2, 4, 3, 5, 5]] = [1, 1, 1, 1, 100]
    problem = CutProblem(weights + weights.T, 2, [0, 0, 1, 1, 2, 2])
    orders = itertools.permutations(range(2, 6))
    values = [problem.value(place_in_order(problem, np.array([0, 1, *order]))) for order in orders]
    assert sorted(values) == [4] * 16 + [102] * 8
    assert solve(problem, "brute-force").value == 102
