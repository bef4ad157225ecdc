"""A study is not resumed once what its methods or formulas do has changed, wherever the change lies."""

import contextlib
import importlib
import json
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

import covsched
from covsched import CoverageProblem, InputError, PilotProblem
from covsched.cli.main import main
from covsched.system.plug_ins import import_function

PROBLEMS = [CoverageProblem(np.diag([9, 5, 2]), 1, 1)] * 2
HEAD = """
import argparse, collections, dataclasses, functools
import networkx, numpy as np, pandas, scipy.sparse
"""
#: How a module can hold the number 1, and how its method reads it.
PLACES = {
    "namespace": ("held = argparse.Namespace(user=1)", "held.user"),
    "series": ("held = pandas.Series([1])", "held[0]"),
    "frame": ("held = pandas.DataFrame({'user': [1], 'name': ['a']})", "held.user[0]"),
    "sparse": ("held = scipy.sparse.csr_array([[1]])", "held.sum()"),
    "graph": ("held = networkx.Graph([('a', 'b', {'user': 1})])", "held.edges['a', 'b']['user']"),
    "deque": ("held = collections.deque([1])", "held[0]"),
    "slots": ("@dataclasses.dataclass(slots=True)\nclass Held:\n    user: int\nheld = Held(1)", "held.user"),
    "private": ("class Held:\n    _user = 1", "Held._user"),
    "attribute": ("def held(): pass\nheld.user = 1", "held.user"),
    "cached": ("class Held:\n    @functools.cached_property\n    def user(self): return 1", "Held().user"),
    "vectorised": ("held = np.vectorize(lambda zero: zero + 1)", "held(0)"),
}


@pytest.mark.parametrize("place", PLACES)
def test_a_digest_notices_a_constant_that_changes_no_stored_answer(monkeypatch, place):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    definition, use = PLACES[place]

    def run(number, drops):
        method = f"\ndef mine(problem):\n    return [[0 * int({use})]]\n"
        Path("holder.py").write_text(HEAD + definition.replace("1", number) + method)
        sys.modules.pop("holder", None)
        with warnings.catch_warnings(action="error"):
            mine = importlib.import_module("holder").mine
            return covsched.compare(PROBLEMS, [mine], drops=drops, out="study").drops

    assert (run("1", 1), run("1", 2)) == (1, 2)
    with pytest.raises(InputError, match="helper or a constant"):
        run("22", 2)


def from_a_file(problem):
    return [[int(Path("user.txt").read_text())]]


def test_a_rerun_notices_what_no_digest_can():
    Path("user.txt").write_text("0")
    assert (
        covsched.verify(PROBLEMS, methods=[from_a_file], factor=0.9, out="study").claims[0].verdict == "held"
    )
    Path("user.txt").write_text("2")
    with pytest.raises(InputError, match="from_a_file no longer gives the result stored for instance 0"):
        covsched.verify(PROBLEMS, methods=[from_a_file], factor=0.9, out="study")


def unrepeatable(problem):
    count = Path("count.txt")
    count.write_text(count.read_text() + "." if count.exists() else "")
    return [[len(count.read_text()) % 3]]


def test_a_method_that_does_not_repeat_resumes_only_if_that_is_allowed():
    covsched.compare(PROBLEMS, [unrepeatable], drops=1, out="study")
    with pytest.raises(InputError, match="allow_unrepeatable=True"):
        covsched.compare(PROBLEMS, [unrepeatable], out="study")
    assert covsched.compare(PROBLEMS, [unrepeatable], out="study", allow_unrepeatable=True).drops == 2


def test_a_change_is_noticed_in_a_method_with_its_own_generator_and_a_time_limit(capsys):
    Path("noisy.py").write_text(
        "import numpy as np, covsched\n"
        "rng = np.random.default_rng()\n"
        "def make(seed):\n    return covsched.CoverageProblem(np.diag(np.arange(1, 41)), 1, 1)\n"
        "def pick(problem, time_limit=None):\n"
        "    return [[int(open('first.txt').read()) + int(rng.integers(20))]]\n"
    )
    words = ["compare", "noisy:make", "--method=noisy:pick", "--solve-time-limit=5", "--out=study"]
    Path("first.txt").write_text("0")
    covsched.compare(
        import_function("noisy:make", "function"), ["noisy:pick"], solve_time_limit=5, drops=1, out="study"
    )
    Path("first.txt").write_text("20")
    assert main(words) == 2
    assert "add --allow-unrepeatable" in capsys.readouterr().err


@pytest.mark.parametrize("change", [0, 1])
def test_another_library_goes_on_only_if_it_gives_the_stored_results(change):
    covsched.compare(PROBLEMS, ["greedy"], drops=1, out="study")
    study, record = (json.loads(Path("study", name).read_text()) for name in ("study.json", "records.jsonl"))
    study["versions"][0]["numpy"] = "1.0"
    record["results"][0]["value"] -= change
    Path("study/study.json").write_text(json.dumps(study))
    Path("study/records.jsonl").write_text(json.dumps(record) + "\n")
    with pytest.raises(InputError, match="a library has changed") if change else contextlib.nullcontext():
        assert len(covsched.compare(PROBLEMS, ["greedy"], out="study").versions) == 2


def test_a_study_of_another_release_opens_but_is_not_extended():
    covsched.compare(PROBLEMS, ["greedy"], drops=1, out="study")
    study = json.loads(Path("study/study.json").read_text())
    study["versions"][0]["covsched"] = "0.6.0"
    Path("study/study.json").write_text(json.dumps(study))
    with pytest.raises(InputError, match=r"covsched 0\.6\.0 began this study"):
        covsched.compare(PROBLEMS, ["greedy"], out="study")
    assert json.loads(Path("study/study.json").read_text()) == study
    assert covsched.load_study("study").drops == 1


def test_a_function_loads_from_a_file_whose_name_is_no_identifier():
    Path("2nd-try.py").write_text("class Rules:\n    best = max\n")
    assert import_function("2nd-try.py:Rules.best", "method") is max


def test_a_method_with_a_value_that_cannot_be_hashed_resumes():
    guard = threading.Lock()

    def guarded(problem):
        with guard:
            return [[0]]

    for drops in (1, 2):
        with warnings.catch_warnings(action="error"):
            assert covsched.compare(PROBLEMS, [guarded], drops=drops, out="study").drops == drops


def test_a_formulas_change_that_spares_its_probes_is_noticed_in_any_set_up():
    def problem(bonus):
        def rates(sets):
            return 1 + bonus * np.repeat((sets[:, :1] == 0) & (sets[:, -1:] == 3), sets.shape[1], axis=1)

        return PilotProblem.from_rates(rates, n_users=4, n_groups=2, group_size=2)

    covsched.compare([problem(1), problem(1)], ["random"], out="study")
    with pytest.raises(InputError, match="the formula of instance 1"):
        covsched.compare([problem(1), problem(2)], ["random"], out="study")
