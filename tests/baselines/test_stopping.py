"""Time limits and Ctrl-C."""

import math
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import ROOT, channel_problem, hard_problem, posix_only

import covsched
from covsched import CutProblem, solve
from covsched.baselines import compact_stage
from covsched.baselines.coverage import exact as exact_coverage
from covsched.baselines.milp.compact import compact_model
from covsched.baselines.milp.cp_sat import solve_cp_sat
from covsched.solvers.deadline import Deadline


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
import signal, sys, time, covsched, support
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.unraisablehook = lambda dropped: print("dropped", dropped.exc_type.__name__, flush=True)
problem = support.hard_problem()
covsched.solve(problem, {method!r}, time_limit=0.3)
for work in (lambda: covsched.solve(problem, {method!r}, time_limit=100), lambda: time.sleep(100)):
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
                # Python drops an exception that lands in a finaliser, as one may while a library loads.
                while (line := child.stdout.readline()) == "dropped KeyboardInterrupt\n":
                    time.sleep(0.2)
                    child.send_signal(signal.SIGINT)
                assert line == "stopped\n"
            assert child.wait(60) == 0
        finally:
            child.kill()


def test_cp_sat_stops_at_an_answer_that_meets_a_known_bound():
    upper = np.triu(np.random.default_rng(0).random((24, 24)), 1)
    problem, deadline = CutProblem(upper + upper.T, 4), Deadline(40)
    values, bound = solve_cp_sat(compact_model(problem).milp, deadline, enough=1)
    assert values is not None and not deadline.passed
    assert bound > solve(problem).value


@pytest.mark.parametrize("kind", ["coverage", "cut"])
def test_exact_searches_on_when_no_stage_can_take_the_problem(kind, monkeypatch):
    monkeypatch.setattr(compact_stage, "MAX_NONZEROS", 0)
    monkeypatch.setattr(exact_coverage, "_MAX_POOLED_ENTRIES", 0)
    upper = np.triu(np.random.default_rng(0).random((120, 120)), 1)
    problem = hard_problem() if kind == "coverage" else covsched.CutProblem(upper + upper.T, 4)
    solution = covsched.solve(problem, "exact", 3)
    assert solution.status == "feasible" and solution.runtime >= 2.7
