import threading

import numpy as np
import pytest
from scipy import sparse
from support import channel_problem

from covsched import CoverageProblem, CutProblem, solve
from covsched.solvers import annealing
from covsched.solvers.annealing import Annealer
from covsched.solvers.cut import search
from covsched.solvers.cut.moves import CutMoves
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.threads import using_threads


def graph(n_nodes, n_groups=2):
    upper = sparse.triu(sparse.random_array((n_nodes, n_nodes), density=20 / n_nodes, rng=0), 1)
    return CutProblem(upper + upper.T, n_groups)


@pytest.fixture
def pools(monkeypatch):
    opened = []
    task_pool = annealing.task_pool
    monkeypatch.setattr(annealing, "task_pool", lambda time: opened.append(time) or task_pool(time))
    return opened


@pytest.mark.parametrize("kind", ["cut", "coverage"])
def test_the_number_of_threads_does_not_change_the_result(kind, pools):
    weights = sparse.random_array((150, 100), density=0.07, rng=0)
    problem = graph(300) if kind == "cut" else CoverageProblem(weights, 4, 15)
    assert len({solve(problem, threads=threads).groups for threads in (1, 2, 5)}) == 1
    assert len(pools) == 3


def test_a_small_solve_opens_no_pool(pools):
    solve(channel_problem(0, 8, 3), threads=2)
    solve(graph(60), "local-search", threads=2)
    assert not pools


class LuckyElsewhere(CutMoves):
    """Moves that improve only on other threads. The main thread waits for that, and then may raise."""

    def __init__(self, problem, error=None):
        super().__init__(problem)
        self.error = error
        self.found = 0.0
        self.has_found = threading.Event()

    def run(self, state, best, plan):
        if threading.current_thread() is not threading.main_thread():
            self.found = super().run(state, best, plan)
            self.has_found.set()
            return self.found
        if plan.moves >= 400_000:  # so the other chain has begun
            assert self.has_found.wait(60)
            if self.error:
                raise self.error
        return plan.best_value


def all_on_one_pilot(problem):
    return Incumbent(problem, (tuple(range(problem.n_nodes)), ()))


def test_an_interrupt_keeps_what_another_thread_found_in_the_middle_of_a_round():
    problem = graph(300)
    incumbent, moves = all_on_one_pilot(problem), LuckyElsewhere(problem, KeyboardInterrupt)
    with using_threads(2), pytest.raises(KeyboardInterrupt):
        Annealer(incumbent, moves, 0).run(1e9, Deadline(), rounds=2, max_work=np.inf)
    assert incumbent.value == pytest.approx(moves.found)
    assert incumbent.value > problem.total_weight / 2


def test_under_a_time_limit_the_calling_thread_reports_what_the_others_find():
    problem = graph(300)
    incumbent = all_on_one_pilot(problem)
    incumbent.bound = problem.total_weight / 2  # any annealed cut passes it, which ends the run
    with using_threads(2):
        Annealer(incumbent, LuckyElsewhere(problem), 0).finish(0, 0, Deadline(1e6))
    assert incumbent.value > problem.total_weight / 2


def test_a_round_that_falls_behind_the_clock_still_cools(monkeypatch):
    problem = graph(300)
    moves, temperatures = CutMoves(problem), []
    monkeypatch.setattr("covsched.solvers.deadline.clock", lambda: len(temperatures))
    monkeypatch.setattr(moves, "run", lambda *given: temperatures.append(given[2].temperature) or 0.0)
    deadline = Deadline(20)
    Annealer(all_on_one_pilot(problem), moves, 0)._round(10**9, deadline, pace=deadline)
    assert temperatures[-1] == 0 < temperatures[-4] < 2 * moves.cold


@pytest.mark.parametrize("method", ["auto", "local-search", "exact"])
def test_a_bound_that_takes_all_the_time_leaves_an_annealed_cut(method, monkeypatch):
    problem = graph(400)
    matched = solve(problem, "matching").value
    now = [0.0]

    def slow_bound(problem, deadline):
        now[0] = np.inf
        return problem.total_weight, "total weight"

    monkeypatch.setattr("covsched.solvers.deadline.clock", lambda: min(now[0], 1e9))
    monkeypatch.setattr(search, "cut_bound", slow_bound)
    assert solve(problem, method, time_limit=5).value > 1.03 * matched
