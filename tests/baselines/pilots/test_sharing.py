"""apart and fixed, against every assignment."""

import itertools
import pickle
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest
from support import close, scaled

import covsched
from covsched import InfeasibleError, InputError, PilotProblem, compare, solve
from covsched.baselines.pilots import exact

HEURISTICS = (
    *("random", "least-contamination", "greedy", "max-cut", "local-search", "auto"),
    *("k-means", "colouring", "hungarian", "tabu"),
)


def random_rules(seed):
    rng = np.random.default_rng(seed)
    n_users, n_groups = [(7, 2), (6, 3), (7, 3), (5, 4)][seed % 4]
    rules = {
        "apart": [rng.choice(n_users, 2, replace=False).tolist() for _ in range(rng.integers(5))],
        "fixed": {int(user): int(rng.integers(n_groups)) for user in rng.choice(n_users, rng.integers(5))},
        "group_size": [None, -(-n_users // n_groups)][rng.integers(2)],
        "positions": rng.random((n_users, 2)),
    }
    return 10 ** rng.uniform(-2, 2, (n_users, 3)), n_groups, rules


def obeys(pilots, rules):
    fits = np.bincount(pilots).max() <= (rules["group_size"] or len(pilots))
    are_apart = all(pilots[first] != pilots[second] for first, second in rules["apart"])
    return fits and are_apart and all(pilots[user] == pilot for user, pilot in rules["fixed"].items())


def made(model, gains, n_groups, objective, **rules):
    if model in ("lsfd", "mr"):
        return PilotProblem(gains, n_groups, objective=objective, model=model, **rules)
    free = PilotProblem(gains, n_groups, model="downlink")
    sizes = {"n_users": len(gains), "n_groups": n_groups, "objective": objective, "gains": gains}
    if model == "rates":
        return PilotProblem.from_rates(free.arrays.set_rates, **sizes, **rules)

    def rates(pilots):
        groups = [np.flatnonzero(pilots == pilot) for pilot in range(n_groups)]
        return free.rates(groups) * (1 + 0.1 * pilots * (model == "numbered"))

    return PilotProblem.from_assignments(rates, **sizes, **rules, interchangeable_pilots=model == "splits")


def cases(model, objective, count):
    for seed in range(count):
        gains, n_groups, rules = random_rules(seed)
        every = map(np.array, itertools.product(range(n_groups), repeat=len(gains)))
        obedient = [pilots for pilots in every if obeys(pilots, rules)]
        if not obedient:
            with pytest.raises(InfeasibleError):
                made(model, gains, n_groups, objective, **rules)
            continue
        free = made(model, gains, n_groups, objective)
        optimum = max(free.value(dict(enumerate(pilots.tolist()))) for pilots in obedient)
        yield made(model, gains, n_groups, objective, **rules), rules, optimum


@pytest.mark.randomised
@pytest.mark.parametrize("objective", ["sum", "fair", "min"])
@pytest.mark.parametrize("model", ["lsfd", "mr", "rates", "splits", "numbered"])
def test_each_proof_agrees_with_enumeration(model, objective):
    for problem, rules, optimum in cases(model, objective, scaled(30)):
        found = [solve(problem, "exact"), solve(problem, "brute-force")]
        with ExitStack() as patches:  # with no help from a search, and no turn to enumeration
            patches.enter_context(mock.patch.object(exact, "enumeration_seconds", lambda _: np.inf))
            patches.enter_context(mock.patch.object(exact, "improve_pilots"))
            patches.enter_context(mock.patch("covsched.solvers.annealing.Annealer.run"))
            found.append(solve(problem, "exact"))
        for solution in found:
            assert obeys(solution.assignment, rules)
            assert solution.proven and solution.value == close(optimum) and solution.bound >= optimum


@pytest.mark.randomised
@pytest.mark.parametrize("model", ["lsfd", "rates"])
def test_every_heuristic_obeys(model):
    ratios = []
    for problem, rules, optimum in cases(model, "sum", scaled(30)):
        found = {method: solve(problem, method) for method in HEURISTICS}
        assert [method for method in found if not obeys(found[method].assignment, rules)] == []
        assert found["auto"].value >= found["least-contamination"].value
        ratios.append(found["auto"].value / optimum)
    assert np.mean(ratios) > 0.98  # in a few, a chain of pairs leaves no move or swap


def test_an_answer_that_breaks_a_rule_is_scored_and_marked():
    gains, *_ = random_rules(0)
    problem = PilotProblem(gains, 2, apart=[(0, 1)], fixed={2: 1})
    answers = {"together": [0, 0, 1, 1, 1, 0, 0], "moved": [0, 1, 0, 1, 1, 0, 0]}
    assert compare(problem, ["auto"], answers=answers).outside_limit == ("together", "moved")
    for pilots in answers.values():
        with pytest.raises(InfeasibleError, match="strict=False"):
            problem.value(pilots)
        assert problem.value(pilots, strict=False) == PilotProblem(gains, 2).value(pilots)


def test_rules_and_positions_survive_a_file_and_a_pickle_and_tell_studies_apart():
    gains, *_ = random_rules(0)
    places = covsched.cell_free_positions(7, 3)
    problem = PilotProblem(
        gains, 2, user_names=list("abcdefg"), apart=[("b", 0)], fixed={"c": 1}, positions=places
    )
    covsched.write_problem("problem.json", problem)
    for copy in (covsched.read_problem("problem.json"), pickle.loads(pickle.dumps(problem))):
        assert (copy.apart, copy.fixed, copy.positions.side) == (((0, 1),), {2: 1}, 1000)
        assert np.array_equal(copy.positions.users, places.users)
    compare([PilotProblem(gains, 2, fixed={2: 1})], ["random"], out="study")
    with pytest.raises(InputError, match="has changed"):
        compare([PilotProblem(gains, 2, fixed={2: 0})], ["random"], out="study")


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"apart": (0, 1)}, "pairs"),
        ({"apart": [(1, 1)]}, "different users"),
        ({"apart": [(0, 7)]}, "from 0 to 6"),
        ({"fixed": {0: 2}}, "from 0 to 1"),
        ({"fixed": [0, 1]}, "must map"),
        ({"apart": [(0, 1), (1, 2), (0, 2)]}, "no assignment to 2 pilots"),
        ({"apart": [(0, 1)], "fixed": {0: 1, 1: 1}}, "only the fixed users, users 0 and 1 share pilot 1"),
        ({"positions": np.zeros((2, 7))}, "each of the 7 users"),
    ],
)
def test_bad_rules_are_named(rules, message):
    with pytest.raises(InputError, match=message):
        PilotProblem(random_rules(0)[0], 2, **rules)
