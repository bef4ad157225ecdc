import csv
import json
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import io, sparse
from support import coverage_problems, cut_problems

import covsched
from covsched import CoverageProblem, InputError, TooLargeError, read_array, read_problem, solve

WEIGHTS = np.array([[1.5, 0, 0.25], [0, 2, 1e-12]])


def save_v73(name, **variables):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, array in variables.items():
            if sparse.issparse(array):
                group = file.create_group(key)
                group.attrs["MATLAB_sparse"] = array.shape[0]
                group["data"], group["ir"], group["jc"] = array.data, array.indices, array.indptr
            elif np.iscomplexobj(array):
                file[key] = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
            else:
                file[key] = array.T
            file[key].attrs["MATLAB_class"] = np.bytes_("double")


WRITERS = {
    "w.npy": lambda name: np.save(name, np.asfortranarray(WEIGHTS)),
    "w.npz": lambda name: np.savez_compressed(name, w=WEIGHTS, note=np.arange(3)),
    "sparse.npz": lambda name: sparse.save_npz(name, sparse.csr_array(WEIGHTS)),
    "v5.mat": lambda name: io.savemat(name, {"w": WEIGHTS, "alpha": 0.05, "note": "text"}),
    "sparse5.mat": lambda name: io.savemat(name, {"w": sparse.csc_array(WEIGHTS)}),
    "v73.mat": lambda name: save_v73(name, w=WEIGHTS),
    "sparse73.mat": lambda name: save_v73(name, w=sparse.csc_array(WEIGHTS)),
    "array.mtx": lambda name: io.mmwrite(name, WEIGHTS),
    "coordinate.mtx": lambda name: io.mmwrite(name, sparse.coo_array(WEIGHTS)),
    "w.json": lambda name: covsched.write_problem(name, CoverageProblem(WEIGHTS, 1, 1)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_reads_whole_and_refuses_to_be_read_in_half(name):
    WRITERS[name](name)
    assert np.array_equal(read_problem(name, 1, 2).weights.toarray(), WEIGHTS)
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match=f"^{name}: ") as caught:
        read_problem(name, 1, 2)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_symmetric_matrix_market_is_mirrored(form):
    graph = np.array([[0, 2, 1], [2, 0, 5], [1, 5, 0]])
    io.mmwrite("graph.mtx", form(graph), symmetry="symmetric")
    assert np.array_equal(read_problem("graph.mtx", 2, problem="cut").weights.toarray(), graph)


def test_matlab_73_restores_axes_and_complex_numbers():
    channels = np.arange(24).reshape(2, 3, 4) * (1 + 2j)
    save_v73("h.mat", H=channels, location=np.ones((3, 4)))
    assert np.array_equal(read_array("h.mat"), channels)
    save_v73("two.mat", a=WEIGHTS, b=WEIGHTS)
    with pytest.raises(InputError, match=r"a \(2×3\), b \(2×3\).*--variable"):
        read_array("two.mat")


def test_pickles_are_never_loaded():
    np.save("objects.npy", np.array([[{}]], dtype=object))
    np.savez("objects.npz", w=np.array([[{}]], dtype=object))
    for name in ("objects.npy", "objects.npz"):
        with pytest.raises(InputError, match="pickled"):
            read_array(name)


def test_declared_sizes_are_refused_before_allocation():
    Path("graph.txt").write_text("1000000000 1\n1 2 1\n")
    Path("w.mtx").write_text("%%MatrixMarket matrix array real general\n1000000 1000000\n1\n")
    with Path("w.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
        )
    with h5py.File("w.mat", "w") as file:
        file.create_dataset("w", (10**6, 10**6), "f8", chunks=(10, 10))
    WRITERS["w.json"]("w.json")
    Path("w.json").write_text(Path("w.json").read_text().replace("[2, 3]", "[2000000000, 3]"))
    for name in ("graph.txt", "w.mtx", "w.npy", "w.mat", "w.json"):
        with pytest.raises(TooLargeError, match="limit"):
            read_problem(name, 2)


def test_an_edge_list_with_a_stray_token_and_untidy_lines():
    Path("g05_3.0").write_bytes(b"3 2 7 \r\n1 2 1.5\r\n\r\n3\t2  4 ")
    graph = read_problem("g05_3.0", 2)
    assert graph.weights.toarray().tolist() == [[0, 1.5, 0], [1.5, 0, 4], [0, 4, 0]]
    assert graph.node_names == ("1", "2", "3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n1 2 1\n", "line 2: the file ends after 1 of 2"),
        ("3 1\n1 2 1\n2 3 1\n", "line 3: more entries"),
        ("3 2\n1 2 1\n2 3", "line 3: expected 3 numbers"),
        ("3 1\n0 2 1\n", r"line 2: index 0 is outside 1\.\.3"),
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


def test_the_or_librarys_repeated_edges_follow_its_convention_with_a_warning():
    Path("pmed.txt").write_text("3 2 1\n1 2 1\n2 1 5\n")
    with pytest.warns(UserWarning, match="last weight counts"):
        assert read_problem("pmed.txt", 2).total_weight == 5


def test_graphml_keeps_names_and_cells_and_never_guesses_the_weight():
    graph = nx.Graph([("é", "b", {"load": 2.5}), ("b", "c", {"load": 1.0})])
    nx.set_node_attributes(graph, {"é": 0, "b": 1, "c": 0}, "Cell")
    nx.write_graphml(graph, "g.graphml", encoding="iso-8859-1")
    with pytest.raises(InputError, match="--weight-key"):
        read_problem("g.graphml", 2)
    problem = read_problem("g.graphml", 2, weight_key="load")
    assert (problem.node_names, problem.cells, problem.total_weight) == (("é", "b", "c"), (0, 1, 0), 3.5)


@given(coverage_problems() | cut_problems())
def test_json_round_trips_exactly(problem):
    solution = solve(problem, "greedy")
    covsched.write_problem("p.json", problem)
    covsched.write_solution("s.json", problem, solution)
    again = read_problem("p.json")
    assert repr(again) == repr(problem) and (again.weights != problem.weights).nnz == 0
    assert covsched.read_solution("s.json", again) == solution


VERSION_1 = {
    "format": "covsched-problem",
    "format_version": 1,
    "kind": "cut",
    "n_groups": 2,
    "cells": [0, 0, 1],
    "node_names": ["a", "b", "c"],
    "shape": [3, 3],
    "entries": [[0, 2, 1.0], [1, 2, 5.0]],
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer"),
        ({"cels": []}, "unknown key 'cels'"),
        ({"entries": [[0, 3, 1]]}, r"entries\[0\] lies outside"),
        ({"entries": [[0, 2, "1"]]}, r"entries\[0\] must be a finite number"),
        ({"entries": [[0, 2, 1], [2, 0, 1]]}, "each edge once"),
    ],
)
def test_version_1_opens_and_its_corruptions_do_not(change, message):
    Path("p.json").write_text(json.dumps(VERSION_1))
    assert solve(read_problem("p.json")).value == 5
    Path("p.json").write_text(json.dumps(VERSION_1 | change))
    with pytest.raises(InputError, match=message):
        read_problem("p.json")


def test_names_stay_text_in_csv():
    problem = CoverageProblem(np.eye(2), 1, 2, user_names=["=SUM(A1)", 'a,"b"'], beam_names=["@x", "y"])
    covsched.write_solution("out.csv", problem, solve(problem))
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [(row["name"], row["beams"]) for row in rows] == [("'=SUM(A1)", "'@x"), ('a,"b"', "y")]


def test_the_input_is_never_overwritten_and_a_failed_write_leaves_the_old_file(monkeypatch):
    WRITERS["w.json"]("w.json")
    before, problem = Path("w.json").read_text(), read_problem("w.json")
    Path("link.json").symlink_to("w.json")
    with pytest.raises(InputError, match="never overwritten"):
        covsched.write_solution("link.json", problem, solve(problem))

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"w\.json"):
        covsched.write_problem("w.json", CoverageProblem([[1]], 1, 1))
    assert Path("w.json").read_text() == before
    assert sorted(path.name for path in Path().iterdir()) == ["link.json", "w.json"]
