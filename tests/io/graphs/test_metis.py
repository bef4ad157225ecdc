from pathlib import Path

import pytest

from covsched import InputError, read_problem, solve

RING = "6 6\n2 6\n1 3\n2 4\n3 5\n4 6\n5 1\n"


def read(name, text, **options):
    Path(name).write_text(text)
    return read_problem(name, 2, **options)


def test_a_ring_fits_both_formats_so_the_name_or_the_user_decides():
    assert solve(read("ring.graph", RING), "exact").value == 6
    assert solve(read("ring.txt", RING, format="metis"), "exact").value == 6
    assert solve(read("ring.txt", RING, format="edges"), "exact").value == 4
    with pytest.raises(InputError, match="--format metis or --format edges"):
        read("ring.txt", RING)


@pytest.mark.parametrize("ending", ["", "\n% the end\n", "\n\n%\n\n", "% the end"])
def test_comments_and_blank_lines_at_the_end_change_nothing(ending):
    assert solve(read("ring.graph", RING + ending), "exact").value == 6
    assert solve(read("path.GRAPH", "3 2\n2\n1 3\n2\n" + ending), "exact").value == 2
    with pytest.raises(InputError, match="--format metis or --format edges"):
        read("ring.txt", RING + ending)


def test_the_ending_chooses_the_reader():
    with pytest.raises(InputError, match=r"read as a METIS file.*--format edges"):
        read("list.graph", "3 3\n1 2\n2 3\n1 3\n")
    with pytest.raises(InputError, match="--format metis"):
        read("path.txt", "3 2\n2\n1 3\n2\n")


@pytest.mark.parametrize(
    "text",
    [
        "% a comment\n5 2 1\n3 7\n\n1 7 4 2\n3 2\n\n",
        "5 2 001\n3 7\n\n1 7 4 2\n3 2",
        "5 2 11 2\n9 9 3 7\n9 9\n9 9 1 7 4 2\n9 9 3 2\n9 9\n",
    ],
)
def test_weights_and_lone_nodes(text):
    problem = read("five.graph", text)
    assert (problem.n_nodes, problem.total_weight, problem.weights[0, 2]) == (5, 9, 7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4 5\n2 3 4\n1 3\n1 2\n1\n", "the file has 8 ends"),
        ("4 4\n2 3 4\n1 3\n1 2\n2\n", "nodes 1 and 4 do not list"),
    ],
)
def test_counts_that_do_not_fit_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read("damaged.graph", text)


@pytest.mark.parametrize("group_size", [None, 2])
def test_other_problems_formats_are_named(group_size):
    with pytest.raises(InputError, match="set covering file of the OR-Library"):
        read("scp.txt", "3 4\n1 2 1 1\n2\n1 2\n1\n3\n3\n2 3 4\n", group_size=group_size)
    with pytest.raises(InputError, match=r"\.qubo file"):
        read("small.txt", "c a comment\np qubo 0 2 2 1\n0 0 1.5\n1 1 2\n0 1 -1\n", group_size=group_size)
