"""DIMACS files as they occur in public collections."""

import csv
import warnings
from pathlib import Path

import pytest
from support import REFERENCE, needs_reference

from covsched import InputError, read_problem

SQUARE = "e 1 2\ne 2 3\ne 3 4\ne 4 1\n"


def read(text, name="g.col"):
    Path(name).write_text(text, "utf-8")
    return read_problem(name, 2)


@pytest.mark.parametrize(
    "head",
    [
        "p edge 4 4",
        "p 4 4",
        "p edge 4",
        "p 4",
        "p col 4 8",
        "p max cut 4 4",
        "p edge 4 4 0",
        "P EDGE 4 4",
        "c no counts",
        "p edge",
        "p band 4 4\nn 1 7",
        "c-- a\ncFILE: b\np 4 4",
        "c\n" * 1500 + "p edge 4 4",
    ],
    ids=lambda head: head[-14:],
)
def test_any_problem_line(head):
    with warnings.catch_warnings(action="error"):
        problem = read(f"{head}\n{SQUARE}")
    assert (problem.node_names, problem.value([[0, 2], [1, 3]])) == (("1", "2", "3", "4"), 4)


@pytest.mark.parametrize(
    ("head", "fault"),
    [
        ("p 4 5", "declares 5 entries, but the file has 4"),
        ("p 3", "index 4 is outside"),
        ("p 4 4\np 4 4", "second p line"),
        ("p 4 4\nx 1 2", "line 2"),
    ],
)
def test_a_file_that_contradicts_itself_is_refused(head, fault):
    with pytest.raises(InputError, match=fault):
        read(f"{head}\n{SQUARE}")


def test_a_count_that_leaves_out_the_lone_nodes():
    assert read("p 3 2\ne 1 4\ne 4 7\n").node_names == ("1", "4", "7")


def test_nodes_may_be_called_as_dimacs_lines_are():
    problem = read("p e 2\ne c 3\nc a 4\n", "g.edgelist")
    assert (problem.node_names, problem.total_weight) == (("p", "e", "c", "a"), 9)


@pytest.mark.parametrize(("first", "second"), [("Ana", "ana"), ("Jos\u00e9", "Jose\u0301")])
def test_two_spellings_of_a_node_are_refused(first, second):
    content = f"{first} Bo 1\nBo {second} 2\n"
    with pytest.raises(InputError, match=r"spelled in two ways.*--layout long"):
        read(content, "g.edgelist")
    assert read_problem("g.edgelist", 2, layout="long").n_nodes == 3


@needs_reference
def test_the_public_colouring_graphs_are_read_whole():
    folder = REFERENCE / "data" / "maxkcut"
    with (folder / "optima.csv").open() as file:
        names = {row["file"] for row in csv.DictReader(file)}
    assert names
    for name in names:
        lines = [line.split() for line in (folder / name).read_text().splitlines()]
        (n_nodes,) = (int(words[1]) for words in lines if words[:1] == ["p"])
        problem = read_problem(folder / name, 3)
        total = sum(int(words[3]) for words in lines if words[:1] == ["e"])
        assert (problem.n_nodes, problem.total_weight) == (n_nodes, total)
