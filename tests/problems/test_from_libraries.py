"""Weights and labels that come from pandas, NetworkX, SciPy and masked arrays."""

import warnings
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import covsched
from covsched import CoverageProblem, CutProblem, InputError


def test_a_weight_that_no_edge_has_is_an_error():
    with pytest.raises(InputError, match="'W'"):
        CutProblem.from_networkx(nx.path_graph(3), 2, weight="W")


def test_a_series_of_cells_goes_by_node():
    cells = {"c": 0, "a": 1, "b": 1}
    graph = nx.path_graph("abc")
    assert CutProblem(graph, 2, cells=pd.Series(cells)).cells == CutProblem(graph, 2, cells=cells).cells
    first, second, third = CutProblem(graph, 2, cells=pd.Series(cells)).cells
    assert first == second != third


def test_masked_channels_are_refused():
    channels = np.ma.masked_greater(np.arange(6.0).reshape(3, 2), 4)
    with pytest.raises(InputError, match="mask"):
        covsched.problem_from_channels(channels, 1, 1, axes="antenna user")


def test_a_repeated_true_is_still_one():
    matrix = sparse.coo_array(([True, True], ([0, 0], [1, 1])), shape=(1, 2))
    assert CoverageProblem(matrix, 1, 1).weights.toarray().tolist() == [[0, 1]]


def test_a_frame_keeps_its_labels():
    problem = CoverageProblem(pd.DataFrame([[1, 0], [2, 3]], ["UE 7", "UE 9"], ["Beam 0", "Beam 1"]), 1, 1)
    assert problem.beam_names == ("Beam 0", "Beam 1")
    assert problem.labels(covsched.solve(problem).groups) == [["UE 9"]]


def test_labels_give_a_graphs_own_nodes():
    problem = CutProblem(nx.path_graph([2, 0, 1]), 2)
    assert sorted(map(sorted, problem.labels(covsched.solve(problem).groups))) == [[0], [1, 2]]


@pytest.mark.parametrize("build", [CutProblem, CutProblem.from_networkx])
def test_nodes_from_zero_are_their_own_positions(build):
    graph = nx.Graph([(2, 0, {"weight": 1}), (0, 1, {"weight": 8})])
    with warnings.catch_warnings(action="error"):
        problem = build(graph, 2, cells={0: "a", 1: "b", 2: "a"})
    assert (problem.value([[0], [1, 2]]), problem.cells) == (9, (0, 1, 0))
    assert nx.cut_size(graph, covsched.solve(problem, "exact").groups[0], weight="weight") == 9
    with pytest.raises(covsched.InputError, match=r"order of list\(graph\), which begins \[2, 0, 1\]"):
        build(graph, 2, cells=["a", "a", "b"])
    assert CutProblem(graph, 2, node_names=dict(zip(graph, "xyz", strict=True))).node_names == ("y", "z", "x")


def test_other_labels_that_look_like_positions_bring_a_warning():
    with pytest.warns(UserWarning, match=r"not 0 to 2.*problem\.labels"):
        CutProblem(nx.path_graph([1, 2, 3]), 2)
    with pytest.warns(UserWarning, match="index is 0 to 1 in another order"):
        CoverageProblem(pd.DataFrame([[1, 0], [2, 3]], [1, 0]), 1, 1)
    with warnings.catch_warnings(action="error"):
        CutProblem(nx.path_graph([101, 103, 102]), 2)


def test_symmetry_is_judged_in_the_matrixs_own_precision():
    weights = np.array([[0, 1], [1 + 2**-23, 0]], np.float32)
    assert CutProblem(weights, 2).total_weight == pytest.approx(1)
    with pytest.raises(InputError, match="symmetric"):
        CutProblem(weights.astype(float), 2)


FRAME = pd.DataFrame(np.random.default_rng(0).uniform(0.1, 9, (5, 5)), list("vwxyz"), list("ABCDE"))
WITH_SUMMARIES = {
    "Total": pd.concat([FRAME, FRAME.sum().to_frame("Total").T]),
    "Summe": FRAME.assign(Summe=1.0),
    "All": FRAME.assign(All=FRAME.sum(axis=1)),
    "5": pd.concat([FRAME, FRAME.mean().to_frame().T], ignore_index=True),
}


@pytest.mark.parametrize("name", WITH_SUMMARIES)
@pytest.mark.parametrize("build", [partial(CoverageProblem, group_size=2), covsched.PilotProblem])
def test_a_frames_totals_are_no_users_and_no_beams(name, build):
    frame = WITH_SUMMARIES[name]
    with pytest.raises(InputError, match=f"'{name}' seems to be a total"):
        build(frame, 2)
    assert build(frame.to_numpy(), 2).n_users == len(frame)
    assert build(FRAME.rename({"z": "Max"}), 2).user_names[-1] == "Max"


def test_the_margins_of_a_crosstab_are_no_node():
    ends = pd.Series(list("abcabc")), pd.Series(list("bcacab"))
    with pytest.raises(InputError, match="'All' seems to be a total"):
        CutProblem(pd.crosstab(*ends, margins=True), 2)
