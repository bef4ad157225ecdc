"""Signed cuts whose optimum is tiny beside their weights, against brute force in exact arithmetic."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from oracle import solve_within
from support import scaled

from covsched import CutProblem, solve
from covsched.baselines.cut.russian_dolls import search_dolls
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent


def signed(upper, n_groups, cells=None):
    upper = np.triu(upper, 1)
    return CutProblem(upper + upper.T, n_groups, cells, signed=True)


def awkward_cut(seed):
    rng = np.random.default_rng(seed)
    n_nodes, n_groups = [(8, 2), (6, 3), (5, 4)][seed % 3]
    shape = (n_nodes, n_nodes)
    normal = rng.standard_normal(shape)
    signs = rng.choice([-1, -1, 1], shape)
    weights = [
        normal - 1.2,  # often an optimum of 0
        signs * rng.choice([0.1, 0.2, 0.3], shape),  # ties, but for the last digit
        normal * 10.0 ** rng.integers(-15, 16, shape),
        signs * (1 + rng.integers(-2, 3, shape) * 2.0**-50),
        normal + signs * 10.0 ** rng.integers(6, 16) * (rng.random(shape) < 0.4),
    ][seed % 5]
    return signed(weights, n_groups, rng.permutation(n_nodes) // 2 if seed % 4 == 0 else None)


def exact_optimum(problem):
    edges = [
        (first, second, Fraction(weight)) for first, second, weight in zip(*problem.arrays.edges, strict=True)
    ]
    cells = problem.cells or range(problem.n_nodes)
    rests = itertools.product(range(problem.n_groups), repeat=problem.n_nodes - 1)
    return max(
        sum(weight for first, second, weight in edges if labels[first] != labels[second])
        for labels in ((0, *rest) for rest in rests)
        if len(set(zip(cells, labels, strict=True))) == problem.n_nodes
    )


@pytest.mark.randomised
def test_each_is_proven_by_a_bound_that_holds_exactly():
    for seed in range(scaled(60)):
        problem = awkward_cut(seed)
        optimum = exact_optimum(problem)
        by_dolls = Incumbent(problem, None)
        search_dolls(problem, by_dolls, Deadline())
        for found in (by_dolls, solve(problem, "exact"), solve(problem, "brute-force")):
            assert found.proven and found.bound >= optimum
            assert problem.value(found.groups) == pytest.approx(float(optimum), rel=1e-9, abs=0)


@pytest.mark.parametrize("heavy", [-1e15, -1e6, 1e6])
def test_a_heavy_edge_does_not_hide_the_light_ones(heavy):
    weights = np.random.default_rng(3).standard_normal((34, 34))
    weights[4, 9] = np.copysign(100, heavy)  # more than a node's other edges, so it settles the pair too
    expected = solve(signed(weights, 2), "exact").value + max(heavy - 100, 0)
    weights[4, 9] = heavy
    solution, _ = solve_within(5, signed(weights, 2), "exact")
    assert solution.proven and solution.value == pytest.approx(expected, rel=1e-9)
    assert expected * (1 - 1e-14) <= solution.bound


def test_a_large_graph_has_a_proven_optimum_of_zero():
    solution, _ = solve_within(1, signed(np.random.default_rng(0).standard_normal((60, 60)) - 1, 8), "exact")
    assert (solution.value, solution.bound) == (0, 0)


@pytest.mark.parametrize("n_groups", [3, 5, 8])
@pytest.mark.parametrize("n_nodes", [17, 20, 22])
def test_small_graphs_take_little_work(n_nodes, n_groups):
    signs = np.random.default_rng(n_nodes).choice([-1, 1], (n_nodes, n_nodes))
    assert solve_within(1, signed(signs, n_groups), "exact")[0].proven


@pytest.mark.slow
@pytest.mark.parametrize("n_groups", [7, 8])
def test_branch_and_cut_agrees_with_the_dolls_on_many_groups(n_groups, monkeypatch):
    monkeypatch.setattr("covsched.baselines.cut.exact._DOLL_NODES", 0)
    for seed in range(10):
        problem = signed(np.random.default_rng(seed).standard_normal((22, 22)) + seed % 2, n_groups)
        by_dolls = Incumbent(problem, None)
        search_dolls(problem, by_dolls, Deadline())
        solution = solve(problem, "exact")
        assert solution.proof == "semidefinite branch and cut"
        assert solution.bound >= by_dolls.value == pytest.approx(solution.value, rel=1e-9)
