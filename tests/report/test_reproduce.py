"""A report's command gives the study again, also where a scheduler or a method was written in Python."""

import importlib
import json
import shlex
import sys
from pathlib import Path

import pytest
from support import QUICK, SMALL

import covsched
from covsched.cli.main import main

MINE = """
def in_turn(network, n_groups, group_size):
    return [[[pilot] for pilot in range(n_groups)] for _ in network.cell_sizes]


def first_users(problem):
    return [[group] for group in range(problem.n_groups)]
"""


@pytest.fixture
def mine(monkeypatch):
    Path("my folder").mkdir()
    Path("my folder/by_hand.py").write_text(MINE)
    monkeypatch.syspath_prepend("my folder")
    yield importlib.import_module("by_hand")
    del sys.modules["by_hand"]


def _again(result, capsys):
    assert main([*shlex.split(result.command)[1:], "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_simulate_writes_a_report_whose_command_finds_the_functions(mine, capsys):
    result = covsched.simulate(schemes=mine.in_turn, methods=mine.first_users, drops=2, out="study", **QUICK)
    assert "my folder/by_hand.py:in_turn" in Path("study/report.html").read_text()
    rows = zip(result.to_json()["results"], _again(result, capsys)["results"], strict=True)
    assert all(first["sum_se_mean"] == second["sum_se_mean"] for first, second in rows)


def test_the_command_of_verify_finds_the_method(mine, capsys):
    result = covsched.verify(methods=[mine.first_users], drops=2, **SMALL)
    assert _again(result, capsys)["claims"][0]["worst_ratio"] == result.claims[0].worst_ratio


def test_the_report_says_so_where_a_function_is_in_no_file():
    def nobody_else(network, n_groups, group_size):
        return [[[pilot] for pilot in range(n_groups)] for _ in network.cell_sizes]

    result = covsched.simulate(schemes=nobody_else, drops=1, out="study", **QUICK)
    assert "YOUR_FILE.py:nobody_else" in result.command
    assert "is in no file" in Path("study/report.html").read_text()
