"""Files as other programs leave them."""

import subprocess
import sys
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pytest
from scipy.io import savemat

from covsched import InputError, read_array, read_problem


def test_counts_and_nodes_written_as_floats():
    np.savetxt("graph.txt", [[3, 2, 1], [1, 2, 0.5], [2, 3, 4]])
    problem = read_problem("graph.txt", 2)
    assert (problem.n_nodes, problem.total_weight) == (3, 4.5)


def test_an_edges_id_is_not_its_weight():
    Path("edges.csv").write_text("Source,Target,Id\na,b,7\nb,c,8\n")
    assert read_problem("edges.csv", 2, problem="cut").total_weight == 2
    Path("edges.csv").write_text("Source,Target,Jahr\na,b,7\nb,c,8\n")
    with pytest.raises(InputError, match="--weight-key Jahr"):
        read_problem("edges.csv", 2, problem="cut")


def test_gml_and_graphml_with_padded_values():
    graph = nx.Graph([("Zoë", "b", {"weight": 1e-05}), ("b", "c", {"weight": 2.0})])
    nx.set_node_attributes(graph, True, "on")
    nx.write_gml(graph, "g.gml")
    Path("h.gml").write_text(Path("g.gml").read_text().replace("1.E-05", "1e-05"))
    Path("g.graphml").write_text(
        "\n".join(nx.generate_graphml(graph)).replace(">True<", ">\n  true\n<"), "utf-8"
    )
    for name in ("g.gml", "h.gml", "g.graphml"):
        problem = read_problem(name, 2)
        assert (problem.node_names, problem.total_weight) == (("Zoë", "b", "c"), 2.00001)


def test_a_matlab_cell_keeps_its_axes():
    values, cell = np.arange(120.0).reshape(2, 3, 4, 5), np.empty((2, 3), object)
    for place in np.ndindex(cell.shape):
        cell[place] = values[place]
    savemat("h.mat", {"H": cell})
    assert np.array_equal(read_array("h.mat"), values)
    assert np.array_equal(read_array("h.mat", "H{2}"), values[1, 0])


def test_an_hdf5_file_that_is_in_use():
    with h5py.File("h.h5", "w") as file:
        file["H"] = np.ones((2, 2))
    code = "import h5py; file = h5py.File('h.h5', 'a'); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="in use"):
            read_array("h.h5")
        writer.communicate(b"\n")
