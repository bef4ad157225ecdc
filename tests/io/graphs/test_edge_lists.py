from pathlib import Path

import networkx as nx
import pytest

from covsched import InputError, read_problem

EDGES = {("0", "1"): 2.5, ("0", "2"): 1.0, ("1", "3"): 4.0}
NAMED = {("UE 7", "UE 8"): 2.5, ("UE 7", "UE 9"): 1.0}


def edges_of(name, content=None, **options):
    if content is not None:
        Path(name).write_text(content)
    problem = read_problem(name, 2, **options)
    names, weights = problem.node_names or "012", problem.weights.todok()
    return {(names[i], names[j]): weight for (i, j), weight in weights.items() if i < j}


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_weighted_edgelist])
@pytest.mark.parametrize("name", ["g.edgelist", "g.txt.gz"])
def test_what_networkx_writes(write, name):
    graph = nx.Graph()
    graph.add_weighted_edges_from((*ends, weight) for ends, weight in EDGES.items())
    write(graph, name)
    assert edges_of(name) == EDGES


@pytest.mark.parametrize(
    "content",
    [
        "source,target,weight\nUE 7,UE 8,2.5\nUE 7,UE 9,1\n",
        "Weight;From;To\n2,5;UE 7;UE 8\n1;UE 7;UE 9\n",
        "UE 7\tUE 8\t2.5\nUE 7\tUE 9\t1\n",
    ],
)
def test_a_table_of_edges(content):
    assert edges_of("g.csv", content, problem="cut") == NAMED


def test_dimacs_counts_an_edge_in_both_directions_once():
    assert edges_of("g.col", "c a path\np edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n") == {
        ("1", "2"): 1,
        ("2", "3"): 1,
    }


def test_a_symmetric_square_is_a_matrix_although_it_starts_like_a_header():
    assert edges_of("g.txt", "0 1 2\n1 0 9\n2 9 0\n", problem="cut") == {
        ("0", "1"): 1,
        ("0", "2"): 2,
        ("1", "2"): 9,
    }


@pytest.mark.parametrize("content", ["4 3\n1 2 1\n2 3 1\n", "4 3\n1 2\n2 3\n", "p edge 4 3\ne 1 2\ne 2 3\n"])
def test_a_counted_list_that_lost_a_line_is_not_read(content):
    with pytest.raises(InputError):
        edges_of("g.txt", content)


def test_a_weight_is_not_taken_for_a_node():
    with pytest.raises(InputError, match="--layout long"):
        edges_of("g.csv", "target,weight\nUE 8,1.5\nUE 9,2\n", problem="cut")


@pytest.mark.parametrize(("name", "mark"), [("g.txt", " "), ("g.txt", ";"), ("g.csv", ",")])
def test_a_line_of_counts_never_becomes_an_edge(name, mark):
    def read(text, **options):
        return edges_of(name, text.replace(" ", mark), problem="cut", **options)

    assert read("4 2\n1 2\n3 4\n") == {("1", "2"): 1, ("3", "4"): 1}
    assert read("4 3\n0 1 2.5\n0 2 1\n1 3 4\n") == EDGES
    from_zero = "4 2\n0 1\n1 3\n"
    with pytest.raises(InputError, match="--header or --no-header"):
        read(from_zero)
    assert read(from_zero, header=True) == {("0", "1"): 1, ("1", "3"): 1}
    assert read(from_zero, header=False) == {("0", "1"): 1, ("1", "3"): 1, ("2", "4"): 1}


@pytest.mark.parametrize("header", ["source,target,year", "first,second,year"])
def test_a_column_is_a_weight_only_if_its_heading_or_the_user_says_so(header):
    with pytest.raises(InputError, match=r"--weight-key year.*--weight-key none"):
        edges_of("g.csv", f"{header}\na,b,1999\n", problem="cut")
    assert edges_of("g.csv", problem="cut", weight_key="year") == {("a", "b"): 1999}
    assert edges_of("g.csv", problem="cut", weight_key="none") == {("a", "b"): 1}


def test_a_symmetric_square_with_a_diagonal_is_not_plainly_a_matrix():
    assert edges_of("path.txt", "0 1\n1 2\n") == {("0", "1"): 1, ("1", "2"): 1}
    with pytest.raises(InputError, match="--layout matrix or --layout long"):
        edges_of("g.txt", "5 1 2\n1 0 9\n2 9 0\n", header=False)


def test_a_table_of_optima_is_no_graph():
    with pytest.raises(InputError, match=r"table of results.*--header"):
        edges_of("optima.csv", "name,optimum\nG1,11624\n", problem="cut")
    assert edges_of("optima.csv", problem="cut", header=True) == {("G1", "11624"): 1}
