"""Answers and starts that have names go by those names."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import run_here

import covsched
from covsched import CoverageProblem, CutProblem, InfeasibleError, InputError, PilotProblem, solve

FRAME = pd.DataFrame([[4, 0], [0, 4], [5, 0], [0, 3]], index=["a", "b", "c", "d"])
PROBLEM = CoverageProblem(FRAME, 2, 2)
BEST = ((0, 3), (1, 2))


@pytest.mark.parametrize(
    "answer",
    [
        pd.Series({"a": 0, "d": 0, "c": 1, "b": 1}),
        pd.Series([0, 1, 1, 0]),
        {"d": "left", "c": "right", "b": "right", "a": "left"},
        {1: ["c", "b"], 0: {"d", "a"}},
        [["d", "a"], ("c", "b")],
        (16, ({"a", "d"}, {"b", "c"})),
    ],
)
def test_each_form_is_read_as_a_start_as_an_answer_and_for_its_value(answer):
    assert PROBLEM.check(answer) == solve(PROBLEM, start=answer).groups == BEST
    assert covsched.compare(PROBLEM, ["greedy"], answers={"mine": answer}).solutions[-1].groups == BEST


def test_a_solution_follows_its_users_into_another_order():
    solution = solve(PROBLEM, start=BEST)
    covsched.write_solution("saved.json", PROBLEM, solution)
    reordered = CoverageProblem(FRAME.loc[["b", "a", "c", "d"]], 2, 2)
    for answer in (
        solution,
        covsched.read_solution("saved.json"),
        covsched.read_solution("saved.json", reordered),
    ):
        assert reordered.labels(solve(reordered, start=answer)) == [["a", "d"], ["b", "c"]]
        assert reordered.value(answer) == 16


def test_a_start_may_name_users_who_have_gone_but_an_answer_may_not():
    solution = solve(PROBLEM, start=BEST)
    fewer = CoverageProblem(FRAME.drop("a"), 2, 2)
    with pytest.warns(UserWarning, match="such as 'a'"):
        assert fewer.labels(solve(fewer, start=solution)) == [["d"], ["b", "c"]]
    with pytest.raises(InfeasibleError, match="no member is called 'a'"):
        fewer.value(solution)
    with pytest.raises(InfeasibleError, match="several members are called 'a'"):
        CoverageProblem(FRAME.to_numpy(), 2, 2, user_names=list("aabc")).value([["a"], ["b"]])


def test_a_series_of_pilots_goes_by_name():
    gains = pd.DataFrame([[9, 0], [8, 1], [0, 7]], index=["u", "v", "w"])
    assert PilotProblem(gains, 2).check(pd.Series({"w": 0, "v": 1, "u": 0})) == ((0, 2), (1,))
    assert PilotProblem(gains.to_numpy(), 2).check(pd.Series({2: 0, 0: 0, 1: 1})) == ((0, 2), (1,))


@pytest.mark.filterwarnings("ignore:the graph's nodes are integers")
@pytest.mark.parametrize(
    "graph", [nx.grid_2d_graph(3, 3), nx.path_graph(range(7, 0, -1)), nx.petersen_graph()]
)
def test_the_partition_that_networkx_returns(graph):
    found = nx.approximation.one_exchange(graph, seed=1)
    problem = CutProblem(graph, 2)
    assert problem.value(found) == problem.value(found[1]) == found[0]


@pytest.mark.parametrize("key", ["w", "Weight"])
def test_edges_whose_numbers_have_another_name_bring_a_question(key):
    graph = nx.Graph([(0, 1, {key: 7}), (1, 2, {key: 5}), (2, 0, {key: 1})])
    with pytest.raises(InputError, match=f"no edge has the attribute .*{key}"):
        CutProblem(graph, 2)
    values = [solve(CutProblem.from_networkx(graph, 2, weight=each)).value for each in (key, None)]
    assert values == [12, 2]


def started_from(text):
    FRAME.set_axis(["left", "right"], axis=1).rename_axis("user").to_csv("weights.csv")
    Path("start.csv").write_bytes(text.encode())
    return run_here(
        "solve", "weights.csv", "--n-groups=2", "--group-size=2", "--layout=matrix", "--start=start.csv"
    )


@pytest.mark.parametrize(
    "text",
    [
        '\ufeff"group";"user";"name";"value"\r\n0;0;"a";4,5\r\n0;3;"d";3\r\n1;1;"b";4\r\n1;2;"c";5\r\n;;;\r\n',
        '"","group","user","name"\n"1",0,0,"a"\n"2",0,3,"d"\n"3",1,1,"b"\n"4",1,2,"c"\n',
        "My start\n\nUser\tGroup\n0\t0.0\n3\t0.0\n1\t1.0\n2\t1.0\n",
        "group,user,name\n0,0,d\n0,1,a\n1,2,b\n1,3,c\n",
        '"","x"\n"1",0\n"2",1\n"3",1\n"4",0\n',
        "name,label\nd,0\nc,1\nb,1\na,0\n",
        "0 1 1 0\n",
    ],
)
def test_a_start_that_another_program_has_saved(text):
    assert "group 0: a, d\ngroup 1: b, c" in started_from(text).stdout


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("group,user,name,value,beams\n", "no row begins with a member"),
        ("group,user\n2,0\n", "line 2 has '2', which is not"),
        ("name,label\na,#REF!\nb,1\n", "Each member needs a label"),
    ],
)
def test_a_faulty_start_is_refused(text, cause):
    refused = started_from(text)
    assert refused.returncode == 2 and cause in refused.stderr


def test_a_study_notices_a_changed_series():
    def run(labels):
        answers = {"mine": [pd.Series(labels, index=FRAME.index)]}
        return covsched.compare([PROBLEM], ["greedy"], answers=answers, out="study")

    assert run(np.array([0, 1, 1, 0])).drops == run([0, 1, 1, 0]).drops == 1
    with pytest.raises(InputError, match="has changed"):
        run([0, 1, 0, 1])
