"""Rules that are hard to satisfy, around a planted assignment, and limits on slow formulas."""

import itertools
from unittest import mock

import numpy as np
import pytest

from covsched import InfeasibleError, PilotProblem, TooLargeError, compare, solve, verify
from covsched.problems import sharing


def planted(n_users, n_groups, density, is_full=False, n_fixed=0):
    rng = np.random.default_rng(5)
    pilots = rng.permutation(n_users) % n_groups
    is_apart = np.triu((rng.random((n_users, n_users)) < density) & (pilots[:, None] != pilots), 1)
    return pilots, {
        "gains": 10 ** rng.uniform(-2, 2, (n_users, 4)),
        "n_groups": n_groups,
        "apart": np.argwhere(is_apart).tolist(),
        "group_size": n_users // n_groups if is_full else None,
        "fixed": dict(enumerate(pilots[:n_fixed].tolist())),
        "positions": rng.random((n_users, 2)),
    }


@pytest.mark.parametrize(("n_groups", "density"), [(4, 0.1), (8, 0.3), (12, 0.5)])
@pytest.mark.parametrize(("is_full", "n_fixed"), [(False, 0), (True, 0), (True, 6)])
def test_the_constructor_finds_a_planted_assignment(n_groups, density, is_full, n_fixed):
    problem = PilotProblem(**planted(120, n_groups, density, is_full, n_fixed)[1])
    problem.check(problem.arrays.sharing.feasible)


def test_every_method_is_feasible_with_no_time_and_no_repair():
    problem = PilotProblem(**planted(120, 8, 0.3, True, 6)[1])
    methods = ["random", "least-contamination", "greedy", "max-cut", "local-search", "auto", "exact"]
    with mock.patch.object(sharing, "_WORK_A_ROUND", 0):
        for method in [*methods, "k-means", "colouring", "hungarian", "tabu"]:
            problem.check(solve(problem, method, 0).groups)


def test_an_open_question_goes_on_in_solve_and_is_never_called_infeasible(monkeypatch):
    monkeypatch.setattr(sharing, "_ROUNDS_IN_THE_CONSTRUCTOR", 0)
    pilots, keywords = planted(120, 8, 0.3)
    with pytest.raises(TooLargeError, match="longer time_limit, or a feasible start"):
        solve(PilotProblem(**keywords), time_limit=0)
    problem = PilotProblem(**keywords)
    assert solve(problem, time_limit=0, start=pilots).value >= problem.value(pilots)
    problem.check(solve(PilotProblem(**keywords), "random").groups)


@pytest.mark.parametrize(
    "more",
    [list(itertools.combinations(range(50, 63), 2)), [(0, user) for user in range(1, 112)]],
    ids=["13 users on 12 pilots", "too few to fill the pilot of user 0"],
)
def test_a_small_cause_among_many_rules_is_proven(more):
    _, keywords = planted(120, 12, 0.25, is_full=True)
    with pytest.raises(InfeasibleError, match="no assignment to 12 pilots"):
        PilotProblem(**keywords | {"apart": keywords["apart"] + more})


@pytest.mark.parametrize(
    "judge",
    [
        lambda problem: compare(problem, ["random"], proof_time_limit=50),
        lambda problem: verify([problem], methods=["random"], proof_time_limit=50),
    ],
)
def test_a_search_in_place_of_a_proof_keeps_the_limit_of_the_proof(judge):
    calls = []

    def rates(pilots):
        calls.append(pilots)
        return 1 / np.bincount(pilots)[pilots]

    with mock.patch("covsched.solvers.deadline.clock", lambda: len(calls)):  # a call takes a second
        judge(PilotProblem.from_assignments(rates, 40, 10))
    assert 40 < len(calls) < 60
