import networkx as nx
import numpy as np
import pytest

from covsched import CutProblem, InfeasibleError, InputError, solve

TRIANGLE = np.array([[0, 2, 1], [2, 0, 5], [1, 5, 0]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 1], [2, 0]], 2), r"not symmetric: weights\[\d, \d\]"),
        (([[0, 1e-12], [2e-12, 0]], 2), "not symmetric"),
        (([[0, 1], [0, 0]], 2), "not symmetric"),
        ((np.ones((2, 3)), 2), "square"),
        ((TRIANGLE, 2, ["a", "a", "a"]), "cell a has 3 groups .* 2 pilots"),
        ((TRIANGLE, 2, [0, 1]), "one label for each of 3 nodes"),
        ((TRIANGLE, 2, [0, 1, np.nan]), "NaN"),
        ((nx.Graph([(0, 1, {"weight": -1})]), 2), r"edge \(0, 1\) weighs -1"),
        ((nx.DiGraph([(0, 1)]), 2), "not symmetric"),
        ((nx.path_graph(2), 2, "cell"), "no cell for node 0"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        CutProblem(*arguments)


def test_groups_must_place_every_node_and_separate_a_cell():
    problem = CutProblem(TRIANGLE, 2, cells=[7, 7, 3])
    assert problem.value([[0, 2], [1]]) == 7
    with pytest.raises(InfeasibleError, match="nodes 0 and 1 of one cell"):
        problem.value([[0, 1], [2]])
    with pytest.raises(InfeasibleError, match="node 2 is in no group"):
        problem.value([[0], [1]])


def test_self_loops_count_for_nothing():
    assert CutProblem(TRIANGLE + 9 * np.eye(3), 2).total_weight == 8


def test_a_networkx_graph_keeps_names_cells_and_parallel_edges():
    graph = nx.MultiGraph([("a", "b", {"load": 2}), ("a", "b", {"load": 3}), ("b", "c", {})])
    nx.set_node_attributes(graph, {"a": "x", "b": "y", "c": "x"}, "site")
    problem = CutProblem.from_networkx(graph, 2, "site", weight="load")
    assert problem.node_names == ("a", "b", "c")
    assert solve(problem).value == 5


def test_the_petersen_graph_has_its_known_maximum_cut():
    assert solve(CutProblem(nx.petersen_graph(), 2), "exact").value == 12


@pytest.mark.parametrize("method", ["auto", "exact", "cbc", "brute-force"])
def test_assignments_are_checked_and_take_effect(method):
    problem = CutProblem(TRIANGLE, 2)
    assert solve(problem, method).value == 7
    problem.cells = ["a", "b", "a"]
    assert (problem.cells, solve(problem, method).value) == ((0, 1, 0), 6)
    for name, value in (("n_groups", 1), ("cells", [0, 0, 0])):
        with pytest.raises(InputError, match="pilots"):
            setattr(problem, name, value)
    problem.n_groups = 3
    assert solve(problem, method).value == 8
