"""The semidefinite tree against every labelling, from the worst solution and with no annealing."""

import itertools
import subprocess
import sys
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from cut_support import all_answers, random_cut
from support import REFERENCE, needs_reference, scaled

from covsched import CutProblem, read_problem, solve
from covsched.problems.groups import groups_of
from covsched.solvers.annealing import Annealer
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.cut.semidefinite import eigenvalue, tree
from covsched.solvers.cut.semidefinite.exploration import Explorer
from covsched.solvers.cut.semidefinite.inequalities import MAX_SUPPORT, Inequalities, right_sides_of
from covsched.solvers.cut.semidefinite.relaxation import Relaxation
from covsched.solvers.cut.semidefinite.subproblem import Subproblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.threads import using_threads


def from_the_worst(problem, deadline, is_rounded=True):
    problem = problem.normalised()[0]
    labels, values = all_answers(problem)
    worst = labels[values.argmin()]
    incumbent = Incumbent(problem, groups_of(worst, problem.n_groups))
    rounding = Explorer._rounded if is_rounded else lambda *_: worst
    with mock.patch.object(Annealer, "run"), mock.patch.object(Explorer, "_rounded", rounding):
        tree.Tree(problem, incumbent, CutMoves(problem), 0).search(deadline)
    problem.check(incumbent.groups)
    return incumbent, problem.value(groups_of(labels[values.argmax()], problem.n_groups))


@pytest.mark.randomised
@pytest.mark.parametrize("n_groups", [2, 3, 4, 5])
@pytest.mark.parametrize("is_rounded", [True, False])
def test_the_tree_finds_and_proves_the_optimum(n_groups, is_rounded):
    for seed in range(scaled(16)):
        incumbent, optimum = from_the_worst(random_cut(seed, n_groups), Deadline(), is_rounded)
        assert incumbent.proven and incumbent.bound >= optimum, seed
        assert incumbent.value == pytest.approx(optimum, rel=1e-9, abs=0), seed


@pytest.mark.parametrize("deterministic_limit", [0.0, 0.003, 0.02])
def test_the_bound_holds_at_any_stop(deterministic_limit):
    for seed in range(12):
        best, optimum = from_the_worst(
            random_cut(seed, 2 + seed % 4), Deadline().with_deterministic_limit(deterministic_limit), False
        )
        assert optimum <= best.bound < np.inf, seed


def test_a_full_memory_loses_no_subproblem(monkeypatch):
    monkeypatch.setattr(tree, "_MAX_BYTES", 0)
    for seed in range(4):
        for deterministic_limit in (0.05, np.inf):
            incumbent, optimum = from_the_worst(
                random_cut(seed, 3), Deadline().with_deterministic_limit(deterministic_limit), False
            )
            assert optimum <= incumbent.bound
        assert incumbent.proven


@pytest.mark.parametrize("n_groups", [2, 3, 4])
def test_each_right_hand_side_is_the_least_over_all_labellings(n_groups):
    signs = np.zeros((1, MAX_SUPPORT), np.int8)
    for n_plus, n_minus in [(2, 0), (2, 1), (3, 2), (5, 0), (1, 4)]:
        b = np.array([1] * n_plus + [-1] * n_minus)
        signs[0] = np.pad(b, (0, MAX_SUPPORT - len(b)))
        labellings = map(np.array, itertools.product(range(n_groups), repeat=len(b)))
        least = min(b @ np.where(each[:, None] == each, 1, -1 / (n_groups - 1)) @ b for each in labellings)
        inequality = Inequalities.blank(1, len(b))._replace(nodes=np.arange(MAX_SUPPORT)[None], signs=signs)
        assert right_sides_of(inequality, n_groups)[0] == pytest.approx(least, abs=1e-12)


def test_triangle_inequalities_close_the_gap_of_an_odd_cycle():
    cycle = np.roll(np.eye(5), 1, axis=0)
    problem = CutProblem(cycle + cycle.T, 2)
    rng = np.random.default_rng(0)
    relaxation = Relaxation(problem, Subproblem.root(problem, rng), rng)
    assert 4 <= min(duals.bound for duals in relaxation.bounds(lambda: 3.9, 200, Deadline())) < 4.01


def test_a_wrong_guess_of_the_eigenvalue_is_not_believed(monkeypatch):
    matrix = np.array([[2.0, 1.0], [1.0, 2.0]]) / 3
    least = Fraction(matrix[0, 0]) - Fraction(matrix[0, 1])
    assert least - Fraction(1, 10**13) < eigenvalue.least_eigenvalue(matrix) < least
    monkeypatch.setattr(eigenvalue, "eigvalsh", lambda *_, **__: [1 / 3 + 1e-9])
    assert eigenvalue.least_eigenvalue(matrix) == -np.inf


@needs_reference
@pytest.mark.parametrize(("name", "optimum"), [("maxcut/g05_60.0", 536), ("biqmac/pm1s_80.0", 79)])
def test_published_optima(name, optimum):
    problem = read_problem(REFERENCE / "data" / name, 2, signed=True)
    solution = solve(CutProblem(problem.weights * 2.0**-40, 2, signed=True), "exact")
    assert (solution.value, solution.proof) == (optimum * 2.0**-40, tree.PROOF)


@pytest.mark.slow
def test_small_and_sparse_cuts_do_not_load_the_trees_kernels():
    code = """
import covsched, networkx
from covsched.solvers.cut.semidefinite import descent
for graph, count in [(networkx.complete_graph(12), 3), (networkx.gnp_random_graph(18, 0.6, 0), 2),
                     (networkx.grid_2d_graph(9, 9), 2), (networkx.random_regular_graph(3, 60, 0), 2)]:
    assert covsched.solve(covsched.CutProblem(graph, count), "exact").proven
assert not descent.descend.signatures
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def symmetric(matrix):
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


def proves_within(problem, deterministic_time):
    """Return whether the tree alone proves the optimum in so much work, which is the same on any machine."""
    problem = problem.normalised()[0]
    incumbent = Incumbent(problem, solve(problem).groups)
    deadline = Deadline().with_deterministic_limit(deterministic_time)
    tree.Tree(problem, incumbent, CutMoves(problem), 0).search(deadline)
    return incumbent.proven


def test_a_graph_with_one_heavy_node_converges():
    rng = np.random.default_rng(5)
    weights = symmetric(rng.integers(-50, 51, (81, 81)).astype(float))
    weights[0] = weights[:, 0] = -weights[:, 1:].sum(axis=1)
    weights[0, 0] = 0
    assert proves_within(CutProblem(weights, 2, signed=True), 1.0)


@pytest.mark.parametrize("scale", [1e5, 1e7, 1e9])
@pytest.mark.parametrize(("n_nodes", "n_groups"), [(80, 2), (24, 3)])
def test_large_integer_weights_do_not_stall_at_the_last_unit(n_nodes, n_groups, scale):
    rng = np.random.default_rng(1)
    distance = np.abs(np.subtract.outer(range(n_nodes), range(n_nodes))) + np.eye(n_nodes)
    weights = symmetric(np.round(scale * rng.standard_normal(distance.shape) / distance**2.5))
    assert proves_within(CutProblem(weights, n_groups, signed=True), 1.0)


@pytest.mark.parametrize("deterministic_limit", [0.06, np.inf])
def test_the_tree_is_the_same_on_any_number_of_threads(deterministic_limit):
    problem = CutProblem(symmetric(np.random.default_rng(2).random((34, 34))), 3).normalised()[0]
    results = []
    for threads in (1, 2, 5):
        incumbent = Incumbent(problem, solve(problem, "greedy").groups)
        deadline = Deadline().with_deterministic_limit(deterministic_limit)
        with using_threads(threads):
            tree.Tree(problem, incumbent, CutMoves(problem), 0).search(deadline)
        results.append((incumbent.groups, incumbent.bound, deadline.spent))
    assert results[0] == results[1] == results[2]
    assert incumbent.proven == (deterministic_limit == np.inf)


@needs_reference
@pytest.mark.slow
@pytest.mark.parametrize(("name", "minimum"), [("be100.1", -19412), ("bqp250-3", -49037)])
def test_published_qubo_optima(name, minimum):
    rows, columns, values = np.loadtxt(REFERENCE / "data" / "qubo" / f"{name}.sparse", int, skiprows=1).T
    matrix = np.zeros((columns.max(),) * 2)
    matrix[rows - 1, columns - 1] = matrix[columns - 1, rows - 1] = values
    solution = solve(CutProblem.from_qubo(matrix), "exact", 60)
    assert solution.proven and solution.value == -minimum
