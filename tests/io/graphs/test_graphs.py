"""Edge lists and GraphML."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import REFERENCE, needs_reference

from covsched import InputError, read_problem


def test_an_edge_list_with_a_stray_token_and_untidy_lines():
    Path("g05_3.0").write_bytes(b"3 2 7 \r\n1 2 1.5\r\n\r\n3\t2  4 ")
    graph = read_problem("g05_3.0", 2)
    assert graph.weights.toarray().tolist() == [[0, 1.5, 0], [1.5, 0, 4], [0, 4, 0]]
    assert graph.node_names == ("1", "2", "3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n1 2 1\n", "line 1 declares 2 entries, but the file has 1"),
        ("3 1\n1 2 1\n2 3 1\n", "line 1 declares 1 entries, but the file has 2"),
        ("3 2\n1 2 1\n2 3", "line 3 should have 3 numbers"),
        ("3 1\n0 3 1\n", r"line 2: index 3 is outside 0\.\.2"),
        ("3 2 1\n1 2 1\n2 1 5\n", "line 3 repeats the entry of line 2.*--repeated-edges"),
        ("3 1\n1 2 -1\n", "line 2: '-1' is negative"),
        ("3 2\n1 2 1\n2 1 5\n", "line 3 repeats the entry of line 2.*--repeated-edges"),
    ],
)
def test_a_mistaken_edge_list(text, message):
    Path("graph.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_problem("graph.txt", 2)


def test_repeated_edges_mean_what_the_user_says():
    Path("graph.txt").write_text("3 2\n1 2 1\n2 1 5\n")
    assert [read_problem("graph.txt", 2, repeated_edges=rule).total_weight for rule in ("sum", "last")] == [
        6,
        5,
    ]


def test_graphml_keeps_names_and_cells_and_never_guesses_the_weight():
    graph = nx.Graph([("é", "b", {"load": 2.5}), ("b", "c", {"load": 1.0})])
    nx.set_node_attributes(graph, {"é": 0, "b": 1, "c": 0}, "Cell")
    nx.write_graphml(graph, "g.graphml", encoding="iso-8859-1")
    with pytest.raises(InputError, match="--weight-key"):
        read_problem("g.graphml", 2)
    problem = read_problem("g.graphml", 2, weight_key="load")
    assert (problem.node_names, problem.cells, problem.total_weight) == (("é", "b", "c"), (0, 1, 0), 3.5)
    assert read_problem("g.graphml", 2, weight_key="none").total_weight == 2


@pytest.mark.parametrize("name", ["q.sparse", "q.csv", "q.npy", "q.graphml"])
def test_a_qubo_is_not_cut_without_its_diagonal(name):
    qubo = np.array([[-3.0, 2, 0], [2, 1, -4], [0, -4, 0]])
    Path("q.sparse").write_text("3 4\n1 1 -3\n1 2 2\n2 2 1\n2 3 -4\n")
    np.savetxt("q.csv", qubo, delimiter=",")
    np.save("q.npy", qubo)
    nx.write_graphml(nx.Graph(qubo), "q.graphml")
    with pytest.raises(InputError, match="diagonal"):
        read_problem(name, 2, problem="cut", signed=True, layout="matrix" if name == "q.csv" else None)


def test_correlations_and_plain_loops_are_no_qubo():
    np.save("r.npy", [[1, -0.5], [-0.5, 1]])
    assert read_problem("r.npy", 2, problem="cut", signed=True).value([[0], [1]]) == -0.5
    Path("loop.txt").write_text("a a 7\na b 2\n")
    assert read_problem("loop.txt", 2).total_weight == 2


def test_integers_of_both_signs_under_counts_are_a_signed_graph():
    Path("G.txt").write_text("3 2\n1 2 1\n2 3 -1\n")
    assert read_problem("G.txt", 2).value([[0, 1], [2]]) == -1
    assert read_problem("G.txt", 2, db=True).total_weight == pytest.approx(10**0.1 + 10**-0.1)
    with pytest.raises(InputError, match="negative"):
        read_problem("G.txt", 2, signed=False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3 2\n1 2 -80\n2 3 0\n", "decibels"),
        ("3 2\n1 2 3.5\n2 3 -7.5\n", "decibels"),
        ("a b 1\nb c -1\n", "decibels"),
        ("3 2\n1 1 -3\n2 3 1\n", "QUBO"),
    ],
)
def test_other_negative_weights_are_refused(text, cause):
    Path("G.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_problem("G.txt", 2)


@needs_reference
def test_the_public_signed_graphs_need_no_flag_and_the_qubos_are_refused():
    graphs = [path for path in (REFERENCE / "data" / "biqmac").iterdir() if path.suffix != ".csv"]
    assert graphs
    for path in graphs:
        assert read_problem(path, 2).total_weight == np.loadtxt(path, skiprows=1)[:, 2].sum()
    with pytest.raises(InputError, match="QUBO"):
        read_problem(REFERENCE / "data" / "qubo" / "bqp250-1.sparse", 2)
