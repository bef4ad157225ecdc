"""Costs and side constraints: their small tables, the saved problem, and the command line."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from support import run_here

import covsched
from covsched import InputError, checker
from covsched.io.saved import problem_to_json
from covsched.io.starts import load_start

GSET = "4 4\n1 2 3\n2 3 1\n3 4 2\n1 4 5\n"
USERS = "user,b0,b1,b2\nann,3,1,0\nbo,2,2,0\ncy,0,0,4\ndi,1,5,1\n"
COSTS = [[0, 0], [1.5, -2], [0, 0], [4, 0.25]]


@pytest.fixture(autouse=True)
def problem_files():
    Path("g.txt").write_text(GSET)
    Path("w.csv").write_text(USERS)


def with_table(keyword, text, file="w.csv", n_groups=2):
    Path("t.csv").write_text(text)
    value = ("t.csv", 5) if keyword == "budget" else "t.csv"
    options = {"problem": "cut", "header": True} if file == "g.txt" else {}
    return covsched.read_problem(file, n_groups, 4, **options, **{keyword: value})


@pytest.mark.parametrize(
    "text",
    [
        "di,4,0.25\nbo,1.5,-2\n",
        "member,0,1\ndi,4,0.25\nbo,1.5,-2\n",
        ",0,1\ndi,4,0.25\nbo,1.5,-2\n",
        "user,g2,g1\ndi,0.25,4\nbo,-2,1.5\n",
        "low,high,user\n4,0.25,di\n1.5,-2,bo\n",
        ",user,low,high\n0,di,4,0.25\n1,bo,1.5,-2\n",
        "Costs of May\n\nSender;rot;blau\nDI;4;0,25\n\nBo;1,5;-2\n",
        "di 4 0.25\nbo 1.5 -2\n",
        "0,0\n1.5,-2\n0,0\n4,0.25\n",
    ],
)
def test_costs_go_by_name_and_default_to_zero(text):
    assert with_table("costs", text).costs.tolist() == COSTS


def test_the_other_tables():
    assert with_table("allowed", "cy,TRUE,0\n").allowed.tolist() == [[1, 1], [1, 1], [1, 0], [1, 1]]
    assert with_table("fixed", "group,user\n1,cy\n0,ann\n").fixed == {2: 1, 0: 0}
    for text in ("ann;di\ncy;bo\n", "first,second\nann,di\ncy,bo\n", "user1\tuser2\nann\tdi\ncy\tbo"):
        assert with_table("apart", text).apart == ((0, 3), (1, 2))
    for text in ("site,price\ndi,4\ncy,3\nbo,2\nann,1\n", "price\n1\n2\n3\n4\n"):
        assert with_table("budget", text).budget[0].tolist() == [1, 2, 3, 4]


def test_arrays_workbooks_and_values():
    savemat("plan.mat", {"C": COSTS, "other": np.eye(4)})
    pd.DataFrame(COSTS, ["ann", "bo", "cy", "di"])[::-1].to_excel("c.xlsx")
    for costs in ("plan.mat:C", Path("c.xlsx"), COSTS):
        assert covsched.read_problem("w.csv", 2, 2, costs=costs).costs.tolist() == COSTS


def test_a_numbered_node_goes_by_its_name_and_an_unnamed_one_by_its_index():
    assert with_table("fixed", "node,group\n1,1\n4,0\n", "g.txt").fixed == {0: 1, 3: 0}
    assert with_table("apart", "1 2\n", "g.txt").apart == ((0, 1),)
    assert with_table("costs", "Knoten,0,1\n4,4,0.25\n2,1.5,-2\n", "g.txt").costs.tolist() == COSTS
    np.savetxt("pairs.txt", [[1, 4], [2, 3]])
    assert with_table("apart", Path("pairs.txt").read_text(), "g.txt").apart == ((0, 3), (1, 2))
    np.save("w.npy", np.eye(4))
    assert with_table("fixed", "1,1\n3,0\n", "w.npy").fixed == {1: 1, 3: 0}


@pytest.mark.parametrize(
    ("keyword", "text", "message"),
    [
        ("allowed", "anm,0,1\nbo,1,0\n", "line 1 has 'anm'"),
        ("allowed", "user1,0,1\nbo,1,0\n", "line 1 has 'user1'"),
        ("apart", "user1,ann\ncy,bo\n", "line 1 has 'user1'"),
        ("allowed", "ann,2,1\n", "True or False"),
        ("apart", "anm,dj\ncy,bo\n", "line 1 has 'anm'"),
        ("apart", "ann,di\ncy,cy\n", "line 2 keeps a member apart from itself"),
        ("apart", "ann,di,bo\n", "two columns"),
        ("costs", "ann,1,2\nTotal,1,2\n", "line 2 has 'Total'"),
        ("costs", "ann,1,2\nbo,1,2\nAnn,1,2\n", "line 3 repeats 'Ann' of line 1"),
        ("costs", "ann,1,2\nbo,,2\n", "line 2, column 2 is empty"),
        ("costs", "user,group,cost\nann,1,2\n", "then 2 of numbers"),
        ("costs", "0,5\n1,7\n2,1\n3,1\n", "then 2 of numbers"),
        ("costs", "ann\t1,234\t2\n", "could be"),
        ("costs", "user,a,b\n", "no row begins with a member"),
        ("fixed", "ann,2\n", "line 1 has '2', which is not the number of a group"),
        ("fixed", "user,group\n,1\nann,1\n", "line 2 has ''"),
        ("fixed", "0,1\n", "line 1 has '0'"),
        ("budget", "ann,1\nbo,1\ndi,1\n", "no price for 'cy'"),
    ],
)
def test_what_does_not_fit_is_refused(keyword, text, message):
    with pytest.raises(InputError, match=message):
        with_table(keyword, text)


def test_pilots_take_fixed_and_apart():
    Path("f.csv").write_text("di,1\n")
    Path("a.csv").write_text("bo,ann\n")
    problem = covsched.read_problem("w.csv", 2, problem="pilots", fixed="f.csv", apart="a.csv", snr_db=10)
    assert (dict(problem.fixed), list(problem.apart)) == ({3: 1}, [(0, 1)])


KEYWORDS = {"costs": COSTS, "allowed": [[1, 0], [1, 1], [1, 1], [1, 1]], "fixed": {2: 1}, "apart": [(0, 1)]}
WEIGHTS = np.ones((4, 4)) + np.diag([1, 2, 3, 4])


@pytest.mark.parametrize("keyword", [*KEYWORDS, "limit"])
@pytest.mark.parametrize("kind", ["cut", "coverage"])
def test_a_saved_problem_keeps_each_keyword_under_a_new_version(kind, keyword):
    if kind == "cut":
        given = {keyword: KEYWORDS[keyword]} if keyword in KEYWORDS else {"group_size": [1, 3]}
        problem = covsched.CutProblem(WEIGHTS, 2, node_names=["4", "3", "2", "1"], **given)
    else:
        given = {keyword: KEYWORDS[keyword]} if keyword in KEYWORDS else {"budget": ([1, 2, 3, 4], 5)}
        problem = covsched.CoverageProblem(WEIGHTS, 2, 3, **given)
    covsched.write_problem("p.json", problem)
    document = json.loads(Path("p.json").read_text())
    assert (document["format_version"], problem_to_json(problem.unconstrained())["format_version"]) == (2, 1)
    np.testing.assert_equal(covsched.read_problem("p.json").keywords, problem.keywords)
    with pytest.raises(checker.Unreadable, match="side constraints"):
        checker.Problem(document)


@pytest.mark.parametrize(("group_size", "expected"), [(None, 4), (2, 2)])
def test_a_larger_budget_lifts_only_the_size_that_followed_from_the_saved_one(group_size, expected):
    covsched.write_problem("p.json", covsched.CoverageProblem(WEIGHTS, 1, group_size, budget=([1] * 4, 2)))
    assert covsched.read_problem("p.json", budget=([1] * 4, 4)).group_sizes == (expected,)


def test_a_saved_solution_has_its_costs_and_may_be_negative():
    problem = covsched.CoverageProblem(np.eye(2), 1, 2, costs=[[3], [0]], fixed={0: 0})
    covsched.write_solution("s.json", problem, covsched.Solution(((0, 1),), -1.0, -1.0, "mine", 0.0))
    document = json.loads(Path("s.json").read_text())
    assert (document["coverage"], document["costs"]) == (2, 3)
    assert covsched.read_solution("s.json", problem).value == -1
    with pytest.raises(InputError, match="are worth 2"):
        covsched.read_solution("s.json", problem.unconstrained())


@pytest.mark.parametrize("flags", [["--costs", "t.csv"], ["--budget", "t.csv", "3"], ["--apart", "t.csv"]])
def test_no_output_replaces_a_table(flags):
    Path("t.csv").write_text("1\n2\n3\n4\n")
    result = run_here("solve", "w.csv", "--n-groups=1", "--group-size=2", *flags, "--out=t.csv")
    assert result.returncode == 2 and "never overwritten" in result.stderr
    problem = covsched.read_problem("w.csv", 1, budget=("t.csv", 3))
    with pytest.raises(InputError, match="never overwritten"):
        covsched.write_solution("t.csv", problem, covsched.Solution(((0,),), 4.0, 9.0, "mine", 0.0))


@pytest.mark.slow
def test_the_command_finds_the_optimum_of_brute_force():
    Path("c.csv").write_text("2,1.5,-2\n4,4,0.25\n")
    Path("f.csv").write_text("1,1\n")
    edges = [(0, 1, 3), (1, 2, 1), (2, 3, 2), (0, 3, 5)]
    optimum = max(
        sum(w for i, j, w in edges if x[i] != x[j]) - sum(COSTS[i][x[i]] for i in range(4))
        for x in itertools.product((0, 1), repeat=4)
        if x[0] == 1 and sum(x) == 2
    )
    flags = [
        "g.txt",
        "--header",
        "--problem=cut",
        "--n-groups=2",
        "--group-size=2",
        "--costs=c.csv",
        "--fixed=f.csv",
    ]
    found = json.loads(run_here("solve", *flags, "--json", "--out=s.csv").stdout)
    assert (found["value"], found["cut"] - found["costs"], found["status"]) == (optimum, optimum, "optimal")
    results = json.loads(run_here("compare", *flags, "--json", "--answer=s.csv").stdout)["results"]
    assert [row["value"] for row in results if row["method"] == "s.csv"] == [optimum]


def test_a_start_beside_an_empty_column_numbered_names_or_a_total():
    problem = covsched.CutProblem(WEIGHTS, 2, node_names=list("1234"))

    def start_from(text):
        Path("s.csv").write_text(text)
        return load_start("s.csv", problem)

    assert start_from(",0\n,1\n,1\n,0\n") == [0, 1, 1, 0]
    assert problem.check(start_from("4,0\n1,0\n2,1\n3,1\n")) == ((0, 3), (1, 2))
    with pytest.warns(UserWarning, match="Total"):
        start = start_from("1,0\n2,1\n3,1\n4,0\nTotal,2\n")
        assert problem.solution_converter(2).by_position(start, is_start=True) == [[0, 3], [1, 2]]
