"""What ``solve --out`` writes comes back as ``--answer`` and as ``--start``, for every kind of problem."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import run_here

import covsched
from covsched.io.reading import read_instances
from covsched.io.starts import load_start
from covsched.io.writing import write_solutions

WEIGHTS = np.random.default_rng(0).uniform(0.1, 9, (6, 6)).round(2)
NAMES = ["ann", "=bo", "007", "c, d", "Zoë", "fay"]
PROBLEMS = {
    "coverage": lambda: covsched.CoverageProblem(WEIGHTS, 2, 2, user_names=NAMES),
    "cut": lambda: covsched.CutProblem(np.triu(WEIGHTS, 1) + np.triu(WEIGHTS, 1).T, 3),
    "pilots": lambda: covsched.PilotProblem(WEIGHTS, 3, user_names=NAMES),
    "rate": lambda: covsched.RateProblem(WEIGHTS.reshape(2, 2, 3, 3), 2, 1),
}


@pytest.mark.parametrize("name", ["out.csv", "out.json"])
@pytest.mark.parametrize("make", PROBLEMS.values(), ids=PROBLEMS)
def test_a_written_solution_is_read_back(make, name):
    problem = make()
    solution = covsched.solve(problem)
    covsched.write_problem("problem.json", problem)
    covsched.write_solution(name, problem, solution)
    [(reread, answer)] = read_instances("problem.json", answer=name)
    assert reread.check(answer) == problem.check(load_start(name, problem)) == solution.groups


def test_inline_labels_may_be_longer_than_a_file_name():
    problem = covsched.CutProblem(np.zeros((400, 400)), 2)
    assert load_start(",".join("01" * 200), problem) == [0, 1] * 200


@pytest.mark.parametrize("keyword", ["serving", "powers", "answer"])
def test_a_value_too_long_for_a_file_name_is_bad_input(keyword):
    np.save("gains.npy", WEIGHTS)
    with pytest.raises(covsched.InputError, match="no such file"):
        read_instances("gains.npy", 3, problem="pilots", **{keyword: "x" * 400})


def test_each_instance_gets_its_own_rows():
    np.save("gains.npy", [WEIGHTS, WEIGHTS.T])
    options = {"problem": "pilots", "axes": "drop user station"}
    problems = [each.problem for each in read_instances("gains.npy", 3, **options)]
    solutions = [covsched.solve(problem, "random", seed=seed) for seed, problem in enumerate(problems)]
    write_solutions("out.csv", problems, solutions)
    found = read_instances("gains.npy", 3, answer="out.csv", **options)
    assert [problem.check(answer) for problem, answer in found] == [each.groups for each in solutions]


def test_a_solution_for_other_users_is_refused():
    problem = PROBLEMS["coverage"]()
    solution = covsched.solve(covsched.CoverageProblem(WEIGHTS, 2, 2, user_names=list("uvwxyz")))
    with pytest.raises(covsched.InfeasibleError, match="To go by position"):
        problem.value(solution)
    assert problem.value(solution.groups) == solution.value


def test_a_built_model_is_not_saved_without_its_constraints():
    with pytest.raises(covsched.InputError, match="export_model"):
        covsched.write_problem("model.json", covsched.build_model(PROBLEMS["coverage"]()))
    assert not Path("model.json").exists()


@pytest.mark.slow
def test_the_command_scores_its_own_csv():
    pd.DataFrame(WEIGHTS, NAMES).to_csv("w.csv")
    flags = ("w.csv", "--n-groups=2", "--group-size=2", "--json")
    value = json.loads(run_here("solve", *flags, "--out=out.csv").stdout)["value"]
    methods = json.loads(run_here("compare", *flags, "--answer=out.csv").stdout)["results"]
    assert [row["value"] for row in methods if row["method"] == "out.csv"] == [value]


def test_a_tie_for_a_beam_goes_to_the_first_user_and_an_empty_group_has_no_rows():
    problem = covsched.CoverageProblem(
        [[2, 1, 0, 0], [2, 3, 0, 4], [0, 1, 0, 0]], 2, 3, beam_names=list("wxyz")
    )
    solution = covsched.Solution(((0, 1, 2), ()), 9.0, 9.0, "mine", 0.0)
    covsched.write_solution("out.csv", problem, solution)
    covsched.write_solution("out.json", problem, solution)
    rows = pd.read_csv("out.csv", keep_default_na=False)[["user", "value", "beams"]].to_numpy().tolist()
    assert rows == [[0, 2, "w"], [1, 7, "x | z"], [2, 0, ""]]
    assert json.loads(Path("out.json").read_text())["beam_names"] == [["w", "x", "z"], []]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("name,label\na,#REF!\nb,1\nc,0\n", 2),
        ("My start\n\nname,label\na,0\nb,\nc,0\n", 5),
        ("0\n1\n#REF!\n", 3),
        ("0,#REF!,1\n", 1),
        ("0,1,#REF!\n", 1),
        ("group,user\n0,0\n#REF!,1\n1,2\n", 3),
        ("group,user\n#REF!,#REF!\n0,1\n1,2\n", 2),
    ],
)
def test_the_refusal_of_a_bad_cell_names_its_line(text, line, tmp_path):
    problem = covsched.CoverageProblem(np.eye(3), 2, 2, user_names=["a", "b", "c"])
    (tmp_path / "start.csv").write_text(text)
    with pytest.raises(covsched.InputError, match=f"line {line} has"):
        load_start(str(tmp_path / "start.csv"), problem)


@pytest.mark.parametrize("text", ["0 1 1\n", "x\n0\n1\n1\n", ",0\n0,0\n1,1\n2,1\n", "0;1;1\n"])
def test_labels_as_programs_write_them(text):
    Path("start.txt").write_text(text)
    assert load_start("start.txt", covsched.CutProblem(np.zeros((3, 3)), 2)) == [0, 1, 1]
