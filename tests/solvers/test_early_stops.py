"""``gap=``, ``threads=``, a progress function that stops the solve, and the solution that Ctrl-C leaves."""

import itertools
import json
import os
import signal

import numpy as np
import pytest
from scipy.linalg import block_diag
from support import hard_problem, posix_only, run_here

import covsched
from covsched import CoverageProblem, CutProblem, InputError, build_model, solve
from covsched.solvers import deadline
from covsched.solvers.threads import thread_count


def graph(nodes, seed=0, low=0.0):
    upper = np.triu(np.random.default_rng(seed).uniform(low, 1, (nodes, nodes)), 1)
    return upper + upper.T


def uneven_problem():
    rng = np.random.default_rng(0)
    return CoverageProblem(rng.random((40, 30)) * (rng.random((40, 30)) < 0.25), 4, 4)


def small_problem(kind):
    rng = np.random.default_rng(1)
    weights = rng.random((14, 12)) * (rng.random((14, 12)) < 0.4)
    return {
        "coverage": lambda: CoverageProblem(weights * 1e-12, 3, 3),
        "overlap": lambda: CoverageProblem(weights, 2, [3, 4], disjoint=False),
        "cut": lambda: CutProblem(graph(12), 3),
        "signed": lambda: CutProblem(graph(12, low=-1), 3, signed=True),
        "parts": lambda: CutProblem(block_diag(graph(22), graph(23, 1)), 2),
        "losses": lambda: CutProblem(graph(9), 3, costs=5 + rng.random((9, 3))),
        "budget": lambda: CoverageProblem(weights, 3, 3, budget=(rng.random(14), 2.0)),
        "pilots": lambda: covsched.PilotProblem(covsched.cell_free_gains(9), 3, snr_db=114),
    }[kind]()


def assert_valid(solution, optimum):
    slack = 1e-9 * abs(optimum)
    assert solution.value - slack <= optimum <= solution.bound + slack
    assert not solution.proven or solution.value >= optimum - slack


SMALL = [
    *itertools.product(["coverage", "overlap", "cut", "signed", "parts", "losses", "pilots"], ["exact"]),
    *(
        pytest.param(kind, method, marks=pytest.mark.slow)
        for kind in ("coverage", "cut", "signed", "losses", "budget")
        for method in ("cp-sat", "cbc")
    ),
]


@pytest.mark.parametrize(("kind", "method"), SMALL)
def test_a_gap_is_kept_and_its_bound_is_valid(kind, method):
    problem = small_problem(kind)
    optimum = solve(problem, "exact").value
    for gap in (0.5, 0.1, 0.01):
        solution = solve(problem, method, gap=gap)
        assert solution.gap <= gap
        assert_valid(solution, optimum)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "method", "options"),
    [
        (hard_problem, "exact", {"gap": 0.06}),
        (uneven_problem, "cp-sat", {"gap": 0.12}),
        (uneven_problem, "cbc", {"gap": 0.12}),
        (lambda: build_model(uneven_problem(), "cp-sat"), "cp-sat", {"gap": 0.2}),
        (lambda: CoverageProblem(graph(300) > 0.96, 2, [25, 30], disjoint=False), "exact", {"gap": 0.2}),
        (lambda: CutProblem(graph(150), 3), "exact", {"gap": 0.05}),
        (lambda: CutProblem(block_diag(graph(130), graph(140, 1)), 3), "exact", {"gap": 0.05}),
        (lambda: CutProblem(graph(120), 3, costs=graph(120)[:, :3]), "exact", {"gap": 0.05}),
        (lambda: build_model(hard_problem()), "exact", {"gapRel": 0.2}),
        (lambda: build_model(hard_problem(), "cp-sat"), "exact", {"relative_gap_limit": 0.2}),
    ],
)
def test_a_gap_ends_a_hopeless_proof_at_one_point_whatever_the_threads(make, method, options):
    first, second = (solve(make(), method, threads=threads, **options) for threads in (1, 2))
    assert first.status == "feasible" and first.gap <= max(options.values())
    assert (first.groups, first.bound) == (second.groups, second.bound)


@pytest.mark.parametrize(("kind", "method"), SMALL)
def test_a_solve_that_is_cancelled_anywhere_has_a_valid_bound(kind, method, monkeypatch):
    problem = small_problem(kind)
    optimum = solve(problem, "exact").value
    passed = deadline.Deadline.passed.fget

    def cancelling(self):
        if next(looks) >= last_look and self._cancellation is not deadline.NO_DEADLINE._cancellation:
            self.cancel()
        return passed(self)

    monkeypatch.setattr(deadline.Deadline, "passed", property(cancelling))
    for last_look in (0, 3, 10, 30, 100):  # noqa: B007 (read above)
        looks = itertools.count()
        try:
            assert_valid(solve(problem, method), optimum)
        except covsched.MethodError as error:
            assert "no feasible solution before it stopped" in error.reason


def test_a_progress_function_can_end_the_solve():
    heard = []

    def stop_at_the_third(report):
        heard.append(report)
        if len(heard) == 3:
            raise StopIteration

    solution = solve(hard_problem(), "exact", progress=stop_at_the_third)
    assert len(heard) == 3 and heard[-1].value <= solution.value < solution.bound <= heard[-1].bound


def test_a_method_of_yours_gets_the_settings_that_it_names():
    seen = []

    def named(problem, threads=None, gap=None):
        seen.append((threads, gap))
        return [[0], [1]]

    def unnamed(problem):
        seen.append(thread_count())
        return [[0], [1]]

    problem = CoverageProblem(np.eye(2), 2, 1)
    solve(problem, named, threads=-1, gap=7)
    solve(problem, unnamed, threads=5, gap=0.1)
    assert seen == [(-1, 7), 5]


@pytest.mark.parametrize("bad", [{"gap": -0.1}, {"gap": 5}, {"gap": "1%"}, {"threads": 0}, {"threads": 1.5}])
def test_a_bad_setting_is_refused(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} must be"):
        solve(hard_problem(), "greedy", **bad)


@pytest.fixture
def ctrl_c():
    """A function that sends this process the signal, under Python's usual handler."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda *_: os.kill(os.getpid(), signal.SIGINT)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@posix_only
def test_ctrl_c_carries_the_best_solution_but_not_that_of_a_methods_own_solve(ctrl_c):
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(hard_problem(), "exact", progress=ctrl_c)
    assert caught.value.result.value == hard_problem().value(caught.value.result)

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(small_problem("cut"), lambda _: solve(hard_problem(), "exact", progress=ctrl_c))
    assert not hasattr(caught.value, "result")


@posix_only
def test_the_command_prints_and_writes_the_best_solution_at_ctrl_c(ctrl_c, monkeypatch):
    covsched.write_problem("hard.json", hard_problem())
    monkeypatch.setattr("covsched.solvers.stages.announce", lambda *_, **__: ctrl_c())
    run = run_here("solve", "hard.json", "--method", "exact", "--json", "--out", "best.json", "--threads", 1)
    printed = json.loads(run.stdout)
    assert run.returncode == 130 and printed["status"] == "feasible"
    assert hard_problem().value(covsched.read_solution("best.json")) == printed["value"]


def test_ctrl_c_during_the_certificate_keeps_the_solution(monkeypatch):
    def interrupted(*_, **__):
        assert thread_count() == 3
        raise KeyboardInterrupt

    monkeypatch.setattr("covsched.harness.certificates.make_certificate", interrupted)
    problem = CoverageProblem(np.eye(2), 2, 1)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(problem, threads=3, certificate="proof.json")
    assert caught.value.result.value == 2

    covsched.write_problem("easy.json", problem)
    run = run_here("solve", "easy.json", "--json", "--certificate", "proof.json", "--threads", 3)
    assert (run.returncode, json.loads(run.stdout)["value"]) == (130, 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_gap_holds_for_the_true_model_where_cbc_closes_it_on_a_rounded_one(seed):
    rng = np.random.default_rng(seed)
    built = build_model(CutProblem(graph(6, seed), 2))
    loads = rng.integers(10**7, 9 * 10**7, 12).tolist()
    load = sum(each * variable for each, variable in zip(loads, built.x.flat, strict=True))
    excess = built.model.add_variable("excess", 0, sum(loads))
    built.model += load - excess <= sum(loads) // 5
    built.add_objective(-1e-8 * excess)
    assert solve(built, "cbc", gap=0.01).gap <= 0.01
