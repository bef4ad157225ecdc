"""Guarantees in expectation: true ones survive unlucky draws, and false ones fall to fresh draws."""

import copy
from itertools import permutations

import numpy as np
import pytest
from support import close, naive_optimum, scaled

import covsched
from covsched import Claim, CutProblem, verify, worst_case
from covsched.checker import upper_confidence_limit
from covsched.solvers.cut.greedy import place_in_order

EDGE = CutProblem([[0, 1], [1, 0]], 2)


def coin(problem, rng):
    """A uniformly random cut, in which each cell gets distinct pilots."""
    cells = np.array(problem.cells or range(problem.n_nodes))
    pilots = np.empty(problem.n_nodes, int)
    for cell in set(cells):
        pilots[cells == cell] = rng.permutation(problem.n_groups)[: np.sum(cells == cell)]
    return [np.flatnonzero(pilots == pilot) for pilot in range(problem.n_groups)]


def test_one_draw_is_named_as_the_cause_and_the_mean_survives():
    unlucky = worst_case(method=coin, factor=0.5, problem="cut", n_groups=2, instances=50)
    assert unlucky.refuted and "One random draw" in str(unlucky) and "in_expectation=True" in str(unlucky)
    assert covsched.check(unlucky.witness, method=coin).valid

    once = verify([EDGE] * 12, methods=[coin], factor=0.5)
    assert once.claims[0].verdict == "violated" and "in_expectation=True" in str(once)
    covsched.register("coin", problem="cut", factor=0.5, in_expectation=True)(coin)
    on_average = verify([EDGE] * 12, claims=["coin"])
    assert on_average.claims[0].worst_ratio < 0.5 and on_average.claims[0].verdict == "held"
    assert "one in a million" in str(on_average)


@pytest.fixture(scope="module")
def witness():
    result = verify([EDGE], methods=[coin], factor=0.9, in_expectation=True)
    assert result.claims[0].verdict == "violated" and not result.passed
    return result.witnesses["coin"]


def test_a_statistical_witness_says_so_and_its_draws_repeat(witness):
    checked = covsched.check(witness, method=coin)
    assert checked.valid and "statistical" in checked.summary and witness["format_version"] == 2
    forged = copy.deepcopy(witness)
    forged["draws"]["first_seed"] += 10_000
    assert covsched.check(forged).valid and "have the mean" in covsched.check(forged, method=coin).faults[0]


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda w: w["draws"].update(count=20), "the upper limit is"),
        (lambda w: w["draws"]["certificate"].update(bound=0.5), "its certificate"),
        (lambda w: w["draws"]["certificate"]["problem"].update(entries=[]), "its certificate"),
        (lambda w: w.update(factor=0.51), "is not below"),
    ],
)
def test_a_forged_one_fails_its_check(witness, forge, fault):
    forge(forged := copy.deepcopy(witness))
    assert fault in covsched.check(forged).faults[0]


@pytest.mark.parametrize("chance", [0.01, 0.5, 0.99])
def test_the_limit_keeps_its_confidence_on_coins(chance):
    """By the binomial distribution itself. A rare large value is the hard case, as no draw may show it."""
    from scipy.stats import binom

    count, risk = 200, 1e-3
    means = np.arange(count + 1) / count
    deviations = np.sqrt(means * (1 - means) * count / (count - 1))
    is_too_low = upper_confidence_limit(means, deviations, count, 1.0, risk) < chance
    assert binom.pmf(np.arange(count + 1), count, chance)[is_too_low].sum() <= risk


def test_a_scenario_keeps_a_claims_means_apart_from_its_draws():
    claims = ["max-cut", Claim("mean", "greedy", "cut", lambda tau: 1 - 1 / tau, in_expectation=True)]
    result = verify(claims=claims, n_groups=4, group_size=2, drops=2, out="study")
    frame = covsched.load_study("study").to_frame("instances")
    assert list(frame["id"]) == ["max-cut", "max-cut", "mean", "mean"] and list(frame["drop"]) == [0, 1, 0, 1]
    assert list(frame["ratio"]) == close(list(frame["value"] / frame["best"]))
    assert frame["ratio"][2:].min() == result.claims[1].worst_ratio != result.claims[0].worst_ratio


@pytest.mark.slow
@pytest.mark.randomised
def test_the_search_cannot_refute_a_random_cut():
    found = worst_case(
        method=coin, factor=lambda tau: 1 - 1 / tau, problem="cut", in_expectation=True, instances=scaled(100)
    )
    assert not found.refuted and found.failure is None


@pytest.mark.slow
def test_the_search_finds_that_table_four_fails_on_average():
    found = worst_case("max-cut", in_expectation=True, n_groups=2, instances=500, total_time_limit=np.inf)
    assert found.refuted and covsched.check(found.witness, rerun=True).valid

    problem = found.problem
    first = [node for node, cell in enumerate(problem.cells) if cell == 0]
    orders = permutations(sorted(set(range(problem.n_nodes)) - set(first)))
    values = [problem.value(place_in_order(problem, np.array([*first, *order]))) for order in orders]
    assert np.mean(values) < naive_optimum(problem) / 2


@pytest.mark.parametrize(
    ("problem", "cause"), [("cutt", "unknown problem"), ("sum", "for coverage or the cut")]
)
def test_a_claim_in_expectation_names_what_is_wrong_with_its_problem(problem, cause):
    with pytest.raises(covsched.InputError, match=cause):
        Claim("mean", "greedy", problem, 0.5, in_expectation=True)
