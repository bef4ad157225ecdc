"""Time limits and Ctrl-C."""

import math
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from support import ROOT, channel_problem, hard_problem, posix_only

import covsched
from covsched import CutProblem, solve
from covsched.baselines.coverage import refinement
from covsched.baselines.cut.compact import CompactCut
from covsched.baselines.milp import cbc, compact_stage, cp_sat
from covsched.baselines.milp.cp_sat import solve_cp_sat
from covsched.solvers import annealing, deadline as deadlines, threads
from covsched.solvers.deadline import Deadline


class WorkClock:
    """Time passes by the work that the searches count, and by a little at each look."""

    def __init__(self):
        self.now = 0.0
        self.longest_unseen = 0.0
        self._last_look = 0.0

    def look(self):
        self.longest_unseen = max(self.longest_unseen, self.now - self._last_look)
        self.now += 2e-5
        self._last_look = self.now
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock, spend = WorkClock(), Deadline.spend

    def counted(deadline, seconds):
        is_repeated = sys._getframe(1).f_globals is vars(threads)  # a pool charges its task's work again
        clock.now += seconds if math.isfinite(seconds) and not is_repeated else 0.0
        spend(deadline, seconds)

    for module in (deadlines, annealing, cbc):
        monkeypatch.setattr(module, "clock", clock.look)
    monkeypatch.setattr(Deadline, "spend", counted)
    return clock


def hard_problems():
    upper = np.triu(np.random.default_rng(0).random((70, 70)), 1)
    return {
        "coverage": hard_problem(),
        "cut": CutProblem(upper + upper.T, 3),
        "rate": covsched.RateProblem(covsched.Drop(covsched.Radio()).signatures.powers, 4, 5),
        "pilots": covsched.PilotProblem(covsched.cell_free_gains(80), 10, snr_db=114),
    }


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("kind", ["coverage", "cut", "rate", "pilots"])
def test_a_search_uses_its_time_and_no_more_and_often_looks_up(kind, method, clock, monkeypatch):
    """Python sees a Ctrl-C whenever it looks at the clock. CP-SAT keeps its own, and has the next test."""
    monkeypatch.setattr(cp_sat, "solve_cp_sat", lambda *_, **__: cp_sat.MilpResult(None, math.inf))
    assert solve(hard_problems()[kind], method, time_limit=0.6, threads=1).status == "feasible"
    assert 0.5 < clock.now < 0.7
    assert clock.longest_unseen < 0.1


def test_the_milp_solvers_are_given_no_more_than_the_time_left(clock, monkeypatch):
    given, start_process = [], subprocess.Popen

    def in_thread(solver, *_):
        given.append(solver.parameters.max_time_in_seconds)
        return cp_sat.cp_model.UNKNOWN

    def in_process(command, **options):
        given.append(float(command[command.index("seconds") + 1]))
        clock.now += 10.5  # and it does not keep to them
        return start_process([sys.executable, "-c", "import time; time.sleep(1e6)"], **options)

    monkeypatch.setattr(cp_sat, "_solve_in_thread", in_thread)
    monkeypatch.setattr(subprocess, "Popen", in_process)
    for method in ("cp-sat", "cbc"):
        solve(hard_problem(), method, time_limit=10)
    assert len(given) == 2 and min(given) > 8 and max(given) <= 10


@pytest.mark.slow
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


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("method", ["cp-sat", "cbc", "exact", "auto"])
def test_ctrl_c_stops_a_solve_and_still_works_afterwards(method):
    code = f"""
import signal, sys, time, covsched, support
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.unraisablehook = lambda dropped: print("dropped", dropped.exc_type.__name__, flush=True)
problem = support.hard_problem()
covsched.solve(problem, {method!r}, time_limit=0.3)
for work in (lambda: covsched.solve(problem, {method!r}, time_limit=1e6), lambda: time.sleep(1e6)):
    try:
        print("working", flush=True)
        work()
    except KeyboardInterrupt as interrupt:
        best = getattr(interrupt, "result", None)
        print("stopped", best and best.value == problem.value(best) < best.bound < 1e9, flush=True)
"""
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=ROOT / "tests", stdout=subprocess.PIPE, text=True
    ) as child:
        # Neither piece of work would ever end by itself, so only the interrupt can bring "stopped".
        watchdog = threading.Timer(200, child.kill)
        watchdog.start()
        try:
            for pause, has_solution in ((2.0, True), (0.2, None)):
                assert child.stdout.readline() == "working\n"
                time.sleep(pause)
                child.send_signal(signal.SIGINT)
                # Python drops an exception that lands in a finaliser, as one may while a library loads.
                while (line := child.stdout.readline()) == "dropped KeyboardInterrupt\n":
                    time.sleep(0.2)
                    child.send_signal(signal.SIGINT)
                assert line == f"stopped {has_solution}\n"
            assert child.wait(60) == 0
        finally:
            watchdog.cancel()
            child.kill()


def test_cp_sat_stops_at_an_answer_that_meets_a_known_bound():
    upper = np.triu(np.random.default_rng(0).random((24, 24)), 1)
    problem, deadline = CutProblem(upper + upper.T, 4), Deadline(40)
    values, bound = solve_cp_sat(CompactCut(problem).model().milp, deadline, enough=1)
    assert values is not None and not deadline.passed
    assert bound > solve(problem).value


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["coverage", "cut"])
def test_exact_searches_on_when_no_stage_can_take_the_problem(kind, clock, monkeypatch):
    monkeypatch.setattr(compact_stage, "MAX_NONZEROS", 0)
    monkeypatch.setattr(refinement, "_MAX_POOLED_ENTRIES", 0)
    upper = np.triu(np.random.default_rng(0).random((120, 120)), 1)
    problem = hard_problem() if kind == "coverage" else covsched.CutProblem(upper + upper.T, 4)
    solution = covsched.solve(problem, "exact", 1, threads=1)
    assert solution.status == "feasible" and clock.now >= 0.9
