"""``start=``: never worse than it, and as near to it as costs nothing."""

import itertools
import json

import numpy as np
import pytest
from support import channel_problem, close, run_here

import covsched
from covsched import (
    CoverageProblem,
    CutProblem,
    InfeasibleError,
    InputError,
    PilotProblem,
    RateProblem,
    solve,
)

RNG = np.random.default_rng(0)
UPPER = np.triu(RNG.random((9, 9)), 1)
PROBLEMS = {
    "coverage": CoverageProblem(RNG.random((9, 12)) * (RNG.random((9, 12)) < 0.4), 3, [2, 2, 3]),
    "overlapping": CoverageProblem(RNG.random((9, 12)), 3, [2, 2, 3], disjoint=False),
    "cut": CutProblem(UPPER + UPPER.T, 3, np.arange(9) // 3),
    "rate": RateProblem(RNG.random((2, 2, 4, 5)) ** 3, 3, 1, receiver="rzf"),
    "pilots": PilotProblem(10 ** RNG.uniform(-2, 1, (9, 5)), 3, group_size=3),
    "worst user": PilotProblem(10 ** RNG.uniform(-2, 1, (9, 5)), 3, objective="min"),
}
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
each_method = pytest.mark.parametrize(
    "method", ["auto", "exact", pytest.param("local-search", marks=pytest.mark.slow)]
)


@each_problem
@each_method
@pytest.mark.parametrize("time_limit", [None, 0])
def test_an_optimal_start_comes_back_as_it_is(problem, method, time_limit):
    first, second, third = solve(problem, "exact").groups
    start = (second, first, third)
    assert solve(problem, method, time_limit, start=start).groups == start


@each_problem
@each_method
@pytest.mark.parametrize("start", [[[0], [1]], [], "labels"])
def test_a_start_may_leave_members_out(problem, method, start):
    labels = [0, None, 1] + [-1] * (problem.n_members - 3)
    solution = solve(problem, method, start=labels if start == "labels" else start)
    optimum = solve(problem, "brute-force").value
    assert solution.value <= optimum <= solution.bound
    assert solution.value == close(optimum) if method == "exact" else solution.value > 0.95 * optimum


@each_problem
def test_a_poor_start_costs_auto_none_of_its_promises(problem):
    baseline = {"coverage": "gmc", "cut": "matching", "pilots": "least-contamination"}.get(problem.kind)
    floor = solve(problem, baseline or "auto", 0)
    assert solve(problem, "auto", 0, start=[[0], [1], [2]]).value >= floor.value


@pytest.mark.parametrize("name", ["cut", "rate", "pilots"])
def test_no_other_numbering_moves_fewer_members(name):
    problem = PROBLEMS[name]
    start = np.resize([0, 1, 2, -1], problem.n_members) if name == "rate" else np.arange(9) % 3
    found = solve(problem, "exact", start=start).assignment

    def staying(numbers):
        return np.sum(np.array([*numbers, -2])[found] == start)

    assert staying(range(3)) == max(map(staying, itertools.permutations(range(3))))


def test_drifting_gains_move_few_users():
    rng = np.random.default_rng(1)
    weights = channel_problem(0, 8, 3).weights.toarray()
    previous = solve(CoverageProblem(weights, 8, 3))
    moved = []
    for _ in range(10):
        weights *= 1 + 0.02 * rng.standard_normal(weights.shape)
        solution = solve(problem := CoverageProblem(weights, 8, 3), start=previous)
        assert solution.value >= problem.value(previous)
        moved.append(np.sum(solution.assignment != previous.assignment))
        previous = solution
    assert np.mean(moved) < 3


def test_pilots_whose_numbers_matter_are_not_renumbered():
    problem = PilotProblem.from_assignments(lambda pilots: 1.0 + (pilots == [0, 0, 1]), 3, 2)
    assert solve(problem, "exact", start=[1, 1, 0]).assignment.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("name", "start", "fault"),
    [
        ("coverage", [0, 1], "2 labels"),
        ("coverage", [[0, 1, 2]], "start: group 0 has 3 users"),
        ("cut", [[0, 1]], "start: nodes 0 and 1 of one cell"),
        ("cut", [[0], [0]], "start: member 0 is in groups 0 and 1"),
        ("pilots", [[0, 1, 2, 3]], "start: pilot 0 has 4 users"),
        ("pilots", "012", "not a str"),
    ],
)
def test_a_bad_start_is_named(name, start, fault):
    with pytest.raises(InfeasibleError, match=fault):
        solve(PROBLEMS[name], start=start)


def test_a_solution_gives_its_assignment_and_stands_for_its_groups():
    problem = CoverageProblem([[2, 0], [0, 1], [0, 0]], 2, 1)
    covsched.write_solution("s.json", problem, solution := solve(problem, "greedy"))
    assert solution.assignment.tolist() == covsched.read_solution("s.json").assignment.tolist() == [0, 1, -1]
    assert problem.value(solution) == 3
    for each in (PROBLEMS["rate"], PROBLEMS["pilots"]):
        assert each.rates(found := solve(each)).tolist() == each.rates(found.groups).tolist()
    with pytest.raises(InputError, match="overlap"):
        _ = solve(PROBLEMS["overlapping"]).assignment


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *itertools.product(["coverage", "cut", "rate", "pilots"], ["s.json", "s.csv", None]),
        ("pilots", "s.mat"),
    ],
)
def test_the_command_starts_from_its_own_output(name, file):
    covsched.write_problem("p.json", problem := PROBLEMS[name])
    first, second, third = solve(problem, "exact").groups
    start = solve(problem, lambda _: (second, first, third))
    if file:
        covsched.write_solution(file, problem, start)
    done = run_here("solve", "p.json", "--json", "--start", file or ",".join(map(str, start.assignment)))
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["groups"] == list(map(list, start.groups))
