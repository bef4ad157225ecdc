import gzip
import itertools
import json

import numpy as np
import oracle
import pytest
from pilot_oracle import awkward_network
from support import REFERENCE, close, needs_reference, scaled, slow_but_for

import covsched
from covsched import PilotProblem, solve
from covsched.baselines.pilots.enumeration import enumeration_seconds
from covsched.baselines.pilots.pricing import LsfdPricer
from covsched.baselines.pilots.worst_user import maximise_least_se
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.pilots.finishing import finished
from covsched.solvers.pilots.local_search import first_assignment
from covsched.solvers.pilots.rules import pair_losses


def network(users, n_groups, objective="sum", index=0, points=100):
    gains = covsched.cell_free_gains(users, points, seed=5, index=index)
    return PilotProblem(gains, n_groups, snr_db=114, objective=objective)


@pytest.mark.randomised
@pytest.mark.parametrize(
    "route", slow_but_for("columns", ["as shipped", "columns", "few columns", "windows"])
)
def test_awkward_networks_against_exact_fractions(route):
    proofs, wanted = set(), {"set partition", "backtracking on the worst user"}
    for seed in range(40):
        if seed >= scaled(40) and wanted <= proofs:
            break
        problem = awkward_network(np.random.default_rng([len(route), seed]))
        faults, reached = oracle.examine(problem, [route], ("auto", "max-cut", "brute-force"))
        assert not faults, (seed, problem)
        proofs.update(reached)
    assert wanted <= proofs


@pytest.mark.slow
@pytest.mark.randomised
@pytest.mark.parametrize("objective", ["sum", "fair", "min"])
def test_the_search_alone_finds_what_brute_force_does(objective):
    for index in range(scaled(8)):
        problem = network(12, 2 + index % 3, objective, index, points=12)
        found, truth = oracle.solve_by("few columns", problem)[0], solve(problem, "brute-force")
        assert (found.status, found.value) == ("optimal", pytest.approx(truth.value, rel=1e-9))


@pytest.mark.slow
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


@pytest.mark.slow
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


def neighbours(pilots, n_groups):
    for user, pilot in itertools.product(range(len(pilots)), range(n_groups)):
        yield [pilot if other == user else old for other, old in enumerate(pilots)]
    for first, second in itertools.combinations(range(len(pilots)), 2):
        swapped = list(pilots)
        swapped[first], swapped[second] = pilots[second], pilots[first]
        yield swapped


@pytest.mark.parametrize("method", ["auto", "local-search", "exact", "brute-force"])
def test_the_worst_users_optimum_wastes_nothing_of_the_others(method):
    for index in range(6):
        problem = network(11, 4, "min", index, points=12)
        groups = solve(problem, method).groups
        se = problem.rates(groups)
        for pilots in neighbours(labels_of(groups, 11).tolist(), 4):
            other = problem.rates(groups_of(np.array(pilots), 4))
            assert other.min() < se.min() * (1 - 1e-13) or other.sum() <= se.sum() * (1 + 1e-11)


@needs_reference
def test_the_reference_tie_of_the_worst_user():
    path = REFERENCE / "inputs" / "gains" / "min_ties.csv"
    problem = covsched.read_problem(path, 3, problem="pilots", db=True, snr_db=114, objective="min")
    se = problem.rates(solve(problem, "exact").groups)
    assert (se.min(), se.sum()) == (pytest.approx(0.41271011), pytest.approx(18.25, abs=0.005))


def test_a_user_whom_nobody_hears_is_named():
    with pytest.warns(UserWarning, match="no serving access point hears user b, so its SE is 0"):
        PilotProblem([[1, 2], [0, 0], [3, 1]], 2, objective="min", user_names=["a", "b", "c"])
    with pytest.warns(UserWarning, match="no serving access point hears user 2"):
        PilotProblem([[1, 2], [1, 1], [3, 0]], 2, serving=np.array([[1, 1], [1, 1], [0, 1]], bool))


@pytest.mark.parametrize("method", ["auto", "exact", "brute-force"])
def test_a_gain_past_the_limit_brings_a_warning_and_no_false_proof(method):
    with pytest.warns(UserWarning, match=r"gains\[1, 0\].*limit of 1e-60"):
        problem = PilotProblem([[1e-3], [1e-61], [9], [1e-3]], 2, objective="min")
    solution = solve(problem, method)
    assert solution.status == "feasible" and min(solution.bound, covsched.upper_bound(problem)) > 1e-122


@pytest.mark.slow
def test_near_twins_cost_little_more_than_enumeration():
    rng = np.random.default_rng(0)
    kinds = rng.integers(4, size=14)
    gains = rng.lognormal(0, 2, (4, 7))[kinds] * (1 + 1e-5 * rng.standard_normal((14, 7)))
    problem = PilotProblem(gains, 4, antennas=64)
    solution, ran_out = oracle.solve_within(2 * enumeration_seconds(problem.arrays) + 0.2, problem, "exact")
    assert not ran_out and solution.status == "optimal"
    assert solution.value == pytest.approx(solve(problem, "brute-force").value, rel=1e-9)


def test_the_worst_user_is_proven_where_the_capacity_is_just_enough():
    gains = covsched.cell_free_gains(users=30, access_points=30, seed=2)
    problem = PilotProblem(gains, 8, snr_db=114, objective="min", group_size=4)
    solution, _ = oracle.solve_within(5, problem, "exact")
    assert (solution.status, solution.value) == ("optimal", pytest.approx(0.5401166, abs=1e-7))


@pytest.mark.randomised
def test_backtracking_counts_capacity_rightly():
    for index in range(scaled(30)):
        gains = covsched.cell_free_gains(9 + index % 4, 6, seed=3, index=index)
        problem = PilotProblem(gains, 3 + index % 2, snr_db=114, objective="min", group_size=4 - index % 2)
        incumbent = first_assignment(problem)
        maximise_least_se(problem.arrays, incumbent, NO_DEADLINE)
        assert incumbent.proven and incumbent.value == close(solve(problem, "brute-force").value)


def test_the_quick_search_for_columns_stops_at_the_deadline():
    problem = network(200, 10)
    pricer = LsfdPricer(problem.arrays)
    options = pricer.columns_from(solve(problem, "least-contamination").groups)
    found = pricer.improve(pricer.integer_duals(np.zeros(200)), options, 1, Deadline(0))
    assert sorted(found.tolist()) == sorted(options.tolist())


@pytest.mark.slow
def test_raising_the_others_takes_a_large_network_a_small_effort():
    problem = network(200, 10, "min")
    deadline = Deadline().with_deterministic_limit(1000)
    finished(problem, first_assignment(problem), deadline)
    assert 1000 - deadline.deterministic_time_left < 1


def test_max_cut_stops_weighing_pairs_at_the_deadline():
    problem = network(60, 5)
    weighed, hurried = (
        pair_losses(problem.arrays, Deadline(seconds))[np.triu_indices(60, 1)] for seconds in (None, 0)
    )
    assert np.array_equal(hurried[:500], weighed[:500])
    assert hurried[500:] == pytest.approx(weighed[:500].mean())
    assert np.bincount(solve(problem, "max-cut", 0).assignment).min() > 0
