"""Proofs and searches for models that are functions, against plain enumeration."""

import gzip
import itertools
import json
import math
import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import oracle
import pytest
import scipy.optimize
from pilot_oracle import random_table
from support import REFERENCE, needs_reference, scaled, slow_but_for

import covsched
from covsched import InputError, PilotProblem, TooLargeError, solve
from covsched.baselines.pilots import assignments, parts
from covsched.solvers.deadline import Deadline
from covsched.solvers.pilots.local_search import first_assignment


def network(users, n_groups, index=0, **options):
    return PilotProblem(
        covsched.cell_free_gains(users, 16, seed=5, index=index), n_groups, snr_db=114, **options
    )


@pytest.mark.randomised
@pytest.mark.parametrize("route", slow_but_for("columns", ["as shipped", "columns", "few columns"]))
def test_random_tables_against_enumeration(route):
    proofs = set()
    wanted = set() if route == "as shipped" else {"set partition", "bisection on the set partition"}
    for seed in range(30):
        if seed >= scaled(30) and wanted <= proofs:
            break
        problem = random_table(np.random.default_rng([len(route), seed]))
        faults, reached = oracle.examine(problem, [route], ("auto", "brute-force"))
        assert not faults, (seed, problem)
        proofs.update(proof.partition(",")[0] for proof in reached if proof)
    assert wanted <= proofs


@pytest.mark.slow
@needs_reference
@pytest.mark.parametrize("number", range(5))
def test_the_reference_models(number):
    with gzip.open(REFERENCE / "cases" / "models.json.gz") as file:
        case = json.load(file)[number]
    options = {key: case[key] for key in ("model", "group_size", "antennas", "coherence", "powers")}
    problem = PilotProblem(case["gains"], case["n_groups"], **options)
    assert problem.rates(case["groups"]) == pytest.approx(case["se"], rel=1e-9)
    solution = solve(problem, "exact")
    assert (solution.status, solution.value) == ("optimal", pytest.approx(case["optimum"], rel=1e-8))
    assert (f"group_size={case['group_size']}" in solution.proof) == (case["group_size"] is not None)


@pytest.mark.parametrize("model", ["lsfd", "mr", "downlink"])
def test_every_method_keeps_to_the_group_size(model):
    problem = network(11, 4, model=model, group_size=3)
    result = covsched.compare(problem)
    assert result.proven and not result.failures and "group_size=3" in str(result)
    assert result.best == pytest.approx(solve(problem, "brute-force").value)
    assert solve(problem).value == pytest.approx(result.best)


def test_there_is_no_bound_until_every_set_is_valued():
    problem = PilotProblem.from_rates(lambda sets: np.full(sets.shape, sets.shape[1]), 40, 10, 5)
    solution, ran_out = oracle.solve_within(0.2, problem, "exact")
    assert ran_out and (solution.status, solution.bound) == ("feasible", math.inf)
    assert covsched.upper_bound(problem) == math.inf


def test_too_many_sets_are_refused_unless_there_is_a_time_limit():
    problem = PilotProblem.from_rates(lambda sets: np.ones(sets.shape), 60, 15, 9)
    with pytest.raises(TooLargeError, match="group_size=5 would fit"):
        solve(problem, "exact")
    assert solve(problem, "exact", 0.1).status == "feasible"


def spoilt(value):
    return lambda sets: np.where((sets == 4) & (sets.shape[1] == 2) & (sets[:, :1] == 1), value, 1.0)


def fails_on_one_set(sets):
    if [1, 4] in sets.tolist():
        raise ZeroDivisionError("no power")
    return np.ones(sets.shape)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (lambda sets: np.ones(len(sets)), r"shape .* the set \["),
        (lambda sets: None, "real numbers"),
        (spoilt(np.nan), r"gave nan for user 4 in the set \[1, 4\]"),
        (spoilt(-1), r"gave -1 for user 4 in the set \[1, 4\]"),
        (fails_on_one_set, r"the set \[1, 4\]: ZeroDivisionError: no power"),
        (lambda sets: np.random.default_rng().random(sets.shape), "two values for the set"),
    ],
)
def test_a_faulty_function_is_named_with_its_set(rates, words):
    with pytest.raises(InputError, match=words):
        solve(PilotProblem.from_rates(rates, 6, 3, 2), "exact")


def whole_assignment(n_users, calls):
    """Everyone's SE depends on every pilot, but not on how the pilots are numbered."""
    harm = np.random.default_rng(3).random((n_users, n_users))

    def rates(pilots):
        calls.append(pilots)
        contamination = (harm * (pilots[:, None] == pilots)).sum(axis=1)
        return 1 / (contamination + contamination.std())

    return rates


@pytest.mark.parametrize(("objective", "combine"), [("sum", np.sum), ("min", np.min)])
def test_few_assignments_are_enumerated(objective, combine):
    rates = whole_assignment(6, [])
    optimum = max(combine(rates(np.array(pilots))) for pilots in itertools.product(range(3), repeat=6))
    problem = PilotProblem.from_assignments(rates, 6, 3, objective)
    solution = solve(problem, "exact")
    assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum))


def first_pilot_is_special(pilots):
    """Renumbering changes nothing unless some user has a pilot alone, which chance seldom gives."""
    load = np.bincount(pilots)[pilots]
    return np.arange(1.0, len(pilots) + 1) / load * np.where((pilots == 0) & (load == 1), 2, 1)


@pytest.mark.slow
def test_the_pilots_numbers_count_unless_the_user_says_otherwise():
    solution = solve(PilotProblem.from_assignments(first_pilot_is_special, 10, 3), "exact")
    assert (solution.value, solution.proof) == (pytest.approx(2 * 10 + 9 + 4.5), "enumeration")


@pytest.mark.parametrize("method", ["exact", "brute-force"])
def test_one_numbering_of_each_split_is_no_proof(method):
    problem = PilotProblem.from_assignments(first_pilot_is_special, 7, 7)
    with pytest.raises(TooLargeError, match=r"more than 200,000 assignments.* interchangeable_pilots=True"):
        solve(problem, method)


def test_a_proof_says_that_it_rests_on_a_declaration():
    rates = whole_assignment(6, calls := [])
    declared = PilotProblem.from_assignments(rates, 6, 3, interchangeable_pilots=True)
    solution = solve(pickle.loads(cloudpickle.dumps(declared)), "exact")
    assert solution.value == pytest.approx(solve(PilotProblem.from_assignments(rates, 6, 3), "exact").value)
    calls.clear()
    comparison = covsched.compare(declared, ["exact"])
    assert comparison.proven and len(calls) < 3**6 / 4
    covsched.write_solution("best.json", declared, solution)
    for shown in (solution, comparison, comparison.to_json(), Path("best.json").read_text()):
        assert "your declaration" in str(shown)


def test_a_declaration_that_is_seen_to_be_false_is_refused():
    problem = PilotProblem.from_assignments(first_pilot_is_special, 5, 3, interchangeable_pilots=True)
    with pytest.raises(InputError, match="interchangeable_pilots=True is false"):
        solve(problem, "exact")


@pytest.mark.parametrize(("n_users", "n_groups", "size"), [(4, 4, 1), (5, 3, 2), (3, 5, 3), (6, 2, 4)])
def test_only_the_assignments_that_fit_are_counted(n_users, n_groups, size):
    everything = itertools.product(range(n_groups), repeat=n_users)
    fitting = sum(np.bincount(pilots).max() <= size for pilots in everything)
    problem = PilotProblem.from_assignments(np.ones_like, n_users, n_groups, group_size=size)
    assert assignments.count_assignments(problem.arrays) == fitting


def test_seven_users_on_seven_pilots_of_size_one_are_proven():
    worth = np.random.default_rng(0).random((7, 7))
    problem = PilotProblem.from_assignments(lambda pilots: worth[range(7), pilots], 7, 7, group_size=1)
    solution = solve(problem, "exact")
    optimum = worth[scipy.optimize.linear_sum_assignment(worth, maximize=True)].sum()
    assert (solution.status, solution.value) == ("optimal", pytest.approx(optimum))


def test_a_search_keeps_to_its_calls_and_improves_any_start():
    calls = []
    problem = PilotProblem.from_assignments(whole_assignment(24, calls), 24, 5)
    start = [1] * 20 + [2, 3, 4, 5]
    solution = solve(problem, "local-search", start=start, max_calls=300)
    assert 150 < len(calls) <= 300
    assert solution.value > problem.value(start)


def test_without_a_proof_compare_says_best_found():
    problem = PilotProblem.from_assignments(whole_assignment(24, []), 24, 5)
    text = str(covsched.compare(problem, proof_time_limit=0.1))
    assert "best found" in text and "optimal" not in text and "optimum is not proven" in text


def test_a_method_that_needs_gains_says_so():
    rates = whole_assignment(6, [])
    with pytest.raises(InputError, match="gains"):
        solve(PilotProblem.from_assignments(rates, 6, 3), "least-contamination")
    gains = np.random.default_rng(0).random((6, 4))
    with_gains = PilotProblem.from_assignments(rates, 6, 3, gains=gains)
    built_in = PilotProblem(gains, 3)
    assert solve(with_gains, "least-contamination").groups == solve(built_in, "least-contamination").groups


@pytest.mark.parametrize("objective", ["sum", "fair"])
def test_the_bound_by_parts_lies_between_the_optimum_and_each_user_alone(objective):
    for index in range(4):
        powers = np.linspace(0.3, 1, 13) if index % 2 else None
        problem = network(13, 3, index, objective=objective, powers=powers)
        best = first_assignment(problem)
        alone = best.bound
        parts.bound_by_parts(problem, problem.arrays, best, 0, Deadline())
        assert solve(problem, "brute-force").value <= best.bound < alone
