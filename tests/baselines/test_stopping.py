"""Time limits, Ctrl-C and the solver packages' known traps."""

import importlib
import math
import signal
import subprocess
import sys
import tempfile
import time

import numpy as np
import pytest
from support import ROOT, channel_problem, close, hard_problem, posix_only

from covsched import CutProblem, solve
from covsched.baselines.solver_import import import_solver


@pytest.mark.parametrize("limit", [0, 0.7])
@pytest.mark.parametrize("method", ["cp-sat", "cbc", "exact"])
def test_a_time_limit_gives_a_feasible_answer_and_a_valid_bound(method, limit):
    upper = np.triu(np.random.default_rng(0).random((70, 70)), 1)
    for problem in (hard_problem(), CutProblem(upper + upper.T, 3)):
        solution = solve(problem, method, time_limit=limit)
        assert (solution.status, solution.proof) == ("feasible", None)
        assert 0 < solution.value < solution.bound < math.inf
        assert solution.bound >= solve(problem, "local-search").value


def test_brute_force_out_of_time_claims_nothing():
    problem = channel_problem(0, 4, 3, users=14, sector_deg=2)
    solution = solve(problem, "brute-force", time_limit=0)
    assert solution.status == "feasible" and solution.bound >= solve(problem, "exact").value


@posix_only
@pytest.mark.parametrize("method", ["cp-sat", "cbc", "exact", "auto"])
def test_ctrl_c_stops_a_solve_and_still_works_afterwards(method):
    code = f"""
import signal, time, covsched, support
signal.signal(signal.SIGINT, signal.default_int_handler)
problem = support.hard_problem()
covsched.solve(problem, {method!r}, time_limit=0.3)
for work in (lambda: covsched.solve(problem, {method!r}, time_limit=3600), lambda: time.sleep(3600)):
    try:
        print("working", flush=True)
        work()
    except KeyboardInterrupt:
        print("stopped", flush=True)
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=ROOT / "tests", stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            for pause in (2.0, 0.2):
                assert child.stdout.readline() == "working\n"
                time.sleep(pause)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "stopped\n"
            assert child.wait(60) == 0
        finally:
            child.kill()


def test_cbc_works_in_a_temporary_folder_with_a_space(tmp_path, monkeypatch):
    (folder := tmp_path / "my temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    problem = channel_problem(0, 4, 3)
    assert solve(problem, "cbc").value == close(solve(problem, "exact").value)
    assert not list(folder.iterdir())


def test_cp_sat_repeats_its_groups():
    problem = channel_problem(2, 8, 3, aware=False)
    assert len({solve(problem, "cp-sat").groups for _ in range(3)}) == 1


def test_the_clash_with_an_old_highspy_is_named(monkeypatch):
    def clash(name):
        raise ImportError("libortools.so.9: undefined symbol: _Z19setLocalOptionValue")

    monkeypatch.setattr(importlib, "import_module", clash)
    with pytest.raises(ImportError, match=r"highspy .* cannot share a process"):
        import_solver("ortools")
