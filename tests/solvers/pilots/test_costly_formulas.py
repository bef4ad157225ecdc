"""Surrogates, the cache of a formula's values, and the notes on a weakened run."""

import itertools
import math
import pickle
import re
from functools import partial

import numpy as np
import pytest

import covsched
from covsched import InputError, PilotProblem, solve
from covsched.kernels.compile_clock import compile_clock
from covsched.problems.pilots import arrays
from covsched.solvers import deadline

SEARCHES = ["auto", "local-search", "max-cut", "hungarian", "tabu", "greedy"]
RULES = ["k-means", "colouring", "least-contamination"]


def model(users=12, n_groups=3, **options):
    gains, places = covsched.cell_free_gains(users, 12), covsched.cell_free_positions(users, 12)
    return PilotProblem(gains, n_groups, snr_db=114, positions=places, **options)


def harms(users):
    return np.random.default_rng(1).random((users, users))


def of_assignment(harm, pilots):
    """Its SEs are far above those of `model`, so a bound from a surrogate would be violated."""
    return 100 / (harm * (pilots[:, None] == pilots)).sum(axis=1)


def of_sets(harm, sets):
    return 100 / harm[sets[:, :, None], sets[:, None]].sum(axis=2)


def with_surrogate(users=12, objective="sum", surrogate=None, **options):
    rates = partial(of_assignment, harms(users))
    surrogate = surrogate or model(users)
    return PilotProblem.from_assignments(rates, users, 3, objective, surrogate=surrogate, **options)


@pytest.fixture
def spend(monkeypatch):
    """Make the solvers' clock advance 0.1 ms at each reading, and return a function that adds seconds."""
    now = [0.0]

    class CountedTime:
        @staticmethod
        def perf_counter():
            return move_on(1e-4) + compile_clock.seconds

    def move_on(seconds):
        now[0] += seconds
        return now[0]

    monkeypatch.setattr(deadline, "time", CountedTime)
    return move_on


@pytest.mark.parametrize("method", SEARCHES[2:] + RULES)
def test_the_surrogate_chooses_and_the_formula_scores(method):
    solution = solve(with_surrogate(objective="min"), method)
    assert solution.groups == solve(model(objective="min"), method).groups
    assert solution.value == of_assignment(harms(12), solution.assignment).min()
    assert solution.note == ("searched on the surrogate" if method in SEARCHES else None)


@pytest.mark.parametrize("method", ["auto", "local-search"])
def test_the_surrogates_proof_is_not_reported(method):
    easy = PilotProblem(np.eye(3), 3)
    assert solve(easy, method).proven
    bounds = []
    solution = solve(with_surrogate(3, surrogate=easy), method, progress=lambda now: bounds.append(now.bound))
    assert (solution.bound, solution.proof) == (math.inf, None) and set(bounds) <= {math.inf}


def test_exact_proves_the_formulas_own_optimum_and_a_search_keeps_it():
    problem = with_surrogate(6)
    optimum = max(map(problem.value, itertools.product(range(3), repeat=6)))
    solution = solve(problem, "exact")
    assert (solution.value, solution.proof, solution.note) == (optimum, "enumeration", None)
    assert solve(problem).value < optimum == solve(problem, start=solution).value


@pytest.mark.parametrize("in_comparison", [True, False])
def test_without_a_proof_exact_is_no_worse_than_any_baseline(spend, in_comparison):
    truth = model(24, model="mr")

    def slow(pilots):
        spend(1)
        return truth.rates(pilots)

    problem = PilotProblem.from_assignments(slow, 24, 3, surrogate=model(24))
    best = max(solve(problem, method).value for method in SEARCHES + RULES)
    started = spend(0)
    if in_comparison:
        found = covsched.compare(problem, ["exact"], proof_time_limit=20).solutions[0]
    else:
        found = solve(problem, "exact", 20)
    assert found.value >= best and found.bound == math.inf and spend(0) - started <= 20


@pytest.mark.parametrize("method", SEARCHES + RULES)
def test_the_problems_constraints_hold_and_not_the_surrogates(method):
    surrogate = model(fixed={0: 0, 1: 0, 2: 0}, group_size=9)
    problem = with_surrogate(surrogate=surrogate, group_size=4, apart=[(0, 1)], fixed={2: 1})
    pilots = solve(problem, method).assignment
    assert pilots[0] != pilots[1] and pilots[2] == 1 and np.bincount(pilots).max() == 4


@pytest.mark.parametrize(
    ("surrogate", "words"),
    [
        (model(11), "with 12 users"),
        (model(12, 4), "n_groups=3"),
        (model(user_names=list("lkjihgfedcba")), "same user_names"),
        ("lsfd", "must be a PilotProblem"),
    ],
)
def test_a_surrogate_that_does_not_match_is_refused(surrogate, words):
    with pytest.raises(InputError, match=words):
        with_surrogate(surrogate=surrogate, user_names=list("abcdefghijkl"))


def test_a_pickle_keeps_the_surrogate():
    problem = with_surrogate()
    assert solve(pickle.loads(pickle.dumps(problem)), "tabu").groups == solve(problem, "tabu").groups


def test_a_stored_study_notices_another_surrogate():
    covsched.compare([with_surrogate(5)], ["tabu"], out="study")
    covsched.compare([with_surrogate(5)], ["tabu"], out="study")
    with pytest.raises(InputError):
        covsched.compare([with_surrogate(5, surrogate=model(5, antennas=1))], ["tabu"], out="study")


def test_a_set_is_evaluated_once_but_for_the_checks(monkeypatch):
    asked = []

    def rates(sets):
        asked.extend(map(tuple, sets.tolist()))
        return of_sets(harms(12), sets)

    problem = PilotProblem.from_rates(rates, 12, 3)
    solution = solve(problem, "tabu")
    n_asked = len(asked)
    assert len(set(asked)) < n_asked < 1.3 * len(set(asked))
    monkeypatch.setattr(arrays, "_CACHE_BYTES", 2000)
    assert solve(problem, "tabu").groups == solution.groups and len(asked) > 2.5 * n_asked


@pytest.mark.parametrize(
    ("make", "formula"), [(PilotProblem.from_rates, of_sets), (PilotProblem.from_assignments, of_assignment)]
)
def test_the_cache_ends_with_the_solve(make, formula):
    harm = harms(6)
    problem = make(partial(formula, harm), 6, 2)
    before = solve(problem, "tabu")
    harm *= 2
    assert solve(problem, "tabu").value == problem.value(before) == before.value / 2


@pytest.mark.parametrize("make", [PilotProblem.from_rates, PilotProblem.from_assignments])
def test_the_cache_does_not_hide_a_random_formula(make):
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="two values"):
        solve(make(lambda given: rng.random(given.shape), 6, 2), "tabu")


@pytest.mark.parametrize("method", [*SEARCHES, "k-means", "colouring"])
def test_a_method_says_when_it_was_cut_short(method):
    problem = model(13, model="mr")
    assert solve(problem, method).note is None
    solution = solve(problem, method, 0)
    assert solution.note == solution.to_json()["note"] == "cut short by the time limit"
    assert solution.note in str(solution)


def test_a_weaker_variant_says_so():
    problem = PilotProblem.from_assignments(partial(of_assignment, harms(12)), 12, 3, gains=model().gains)
    assert solve(problem, "tabu", max_calls=50).note == "cut short by max_calls"
    with pytest.warns(UserWarning, match="no positions"):
        assert solve(problem, "hungarian").note == "by geometry alone; by gains, for lack of positions"


@pytest.mark.parametrize(
    ("make", "formula", "users", "count"),
    [
        (partial(PilotProblem.from_rates, group_size=5), of_sets, 15, 4943),
        (PilotProblem.from_assignments, of_assignment, 7, 3**7),
    ],
)
def test_an_unfinished_proof_names_a_limit_that_is_enough(spend, make, formula, users, count):
    harm = harms(users)

    def slow(given):
        spend(0.01 * len(np.atleast_2d(given)))
        return formula(harm, given)

    problem = make(slow, users, 3)
    note = solve(problem, "exact", 5).note
    needed, limit = re.fullmatch(r"a proof would need about (\d+) s, so try time_limit=(\d+)", note).groups()
    assert int(needed) == pytest.approx(0.01 * count, rel=0.2)
    solution = solve(problem, "exact", int(limit))
    assert solution.proven and solution.note is None
    assert "so try proof_time_limit=" in str(covsched.compare(problem, ["exact"], proof_time_limit=5))


def test_a_file_keeps_the_note_of_the_run_beside_that_of_the_problem():
    problem = model(group_size=5)
    covsched.write_solution("first.json", problem, solve(problem, "tabu", 0))
    first = covsched.read_solution("first.json")
    covsched.write_solution("second.json", problem, first)
    assert first.note.startswith("cut short by the time limit. This is for group_size=5 only")
    assert covsched.read_solution("second.json").note == first.note
