import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from support import coverage_problems, cut_problems

import covsched
from covsched import CoverageProblem, InputError, read_problem, solve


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
        ({"format_version": 3}, "newer"),
        ({"cels": []}, "unknown key 'cels'"),
        ({"entries": [[0, 3, 1]]}, r"entries\[0\]: index 3 is outside"),
        ({"entries": [[0, 2, "1"]]}, r"Expected `float`.*entries\[0\]"),
        ({"entries": [[0, 2, 1], [2, 0, 1]]}, r"entries\[1\] repeats"),
        ({"entries": [[0, 2, -1]]}, "negative"),
        ({"entries": [[0, 2, float("nan")]]}, "finite"),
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
    covsched.write_problem("w.json", covsched.CoverageProblem([[1.5, 0], [0, 2]], 1, 1))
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


@pytest.mark.parametrize(
    "change", [{"value": "5"}, {"bound": 4.0}, {"runtime": -1}, {"groups": [[0, 0.5]]}, {"variables": [1]}]
)
def test_a_damaged_solution_is_refused_by_its_key(change):
    problem = CoverageProblem([[5]], 1, 1)
    covsched.write_solution("s.json", problem, solve(problem, "greedy"))
    Path("s.json").write_text(json.dumps(json.loads(Path("s.json").read_text()) | change))
    with pytest.raises(InputError, match=next(iter(change))):
        covsched.read_solution("s.json")
