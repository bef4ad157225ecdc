import gzip
import json

import numpy as np
import oracle
import pytest
from pilot_oracle import awkward_network
from support import REFERENCE, needs_reference

import covsched
from covsched import PilotProblem, solve


def network(users, n_groups, objective="sum", index=0, points=100):
    gains = covsched.cell_free_gains(users, points, seed=5, index=index)
    return PilotProblem(gains, n_groups, snr_db=114, objective=objective)


@pytest.mark.parametrize("route", ["as shipped", "columns", "few columns", "windows"])
def test_awkward_networks_against_exact_fractions(route):
    proofs = set()
    for seed in range(60):
        problem = awkward_network(np.random.default_rng([len(route), seed]))
        faults, reached = oracle.examine(problem, [route], ("auto", "max-cut", "brute-force"))
        assert not faults, (seed, problem)
        proofs.update(reached)
    assert {"set partition", "backtracking on the worst user"} <= proofs


@pytest.mark.parametrize("objective", ["sum", "fair", "min"])
def test_the_search_alone_finds_what_brute_force_does(objective):
    for index in range(8):
        problem = network(12, 2 + index % 3, objective, index, points=12)
        found, truth = oracle.solve_by("few columns", problem, None), solve(problem, "brute-force")
        assert (found.status, found.value) == ("optimal", pytest.approx(truth.value, rel=1e-9))


@needs_reference
@pytest.mark.parametrize("number", range(3))
def test_the_reference_networks(number):
    with gzip.open(REFERENCE / "cases" / "cell_free.json.gz") as file:
        case = json.load(file)[number]
    problem = PilotProblem(case["gains"], case["n_groups"], case["antennas"], coherence=case["coherence"])
    assert solve(problem, "least-contamination").value == pytest.approx(case["least_contamination"])
    solution = solve(problem, "exact")
    assert solution.status == "optimal"
    assert case["best_known"] * (1 - 1e-8) <= solution.value <= case["bound"] * (1 + 1e-8)
    assert case["least_contamination"] < solve(problem).value <= solution.bound


@pytest.mark.parametrize("objective", ["sum", "min"])
def test_a_bound_holds_at_any_time_limit(objective):
    problem = network(26, 5, objective, points=25)
    optimum = solve(problem, "exact")
    assert optimum.status == "optimal"
    for limit in (0, 0.003, 0.02, 0.1, 0.3):
        assert solve(problem, "exact", limit).bound >= optimum.value


def test_a_function_of_ones_own_is_compared_with_the_optimum():
    def in_turn(problem):
        return [range(pilot, problem.n_users, problem.n_groups) for pilot in range(problem.n_groups)]

    problem = network(12, 3)
    result = covsched.compare(problem, ["least-contamination", in_turn])
    assert result.proven and result.best == pytest.approx(solve(problem, "brute-force").value)
    assert result.ratio(result.solutions[1])[1] == problem.value(in_turn(problem)) / result.best < 1


def test_ngos_rule_leaves_the_worst_user_on_its_quietest_pilot():
    problem = PilotProblem([[1], [2], [50], [60]], 2)
    for seed in range(8):
        groups = solve(problem, "greedy", seed=seed).groups
        worst = problem.rates(groups).argmin()
        loads = {worst in group: sum(problem.gains[u, 0] for u in group if u != worst) for group in groups}
        assert loads[True] <= loads[False]
