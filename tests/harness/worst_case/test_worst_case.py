import copy

import pytest
from support import close, naive_optimum, scaled

import covsched
from covsched import InputError, check_witness, worst_case
from covsched.io.saved import problem_from_json


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claim", "fill"),
    [("theorem-1", True), ("theorem-1", False), ("theorem-2-reciprocal", True), ("max-cut", True)],
)
def test_the_papers_claims_are_refuted_by_small_witnesses(claim, fill):
    result = worst_case(claim, fill=fill, instances=1000, time_limit=None, out="witness.json")
    assert result.refuted and check_witness("witness.json", rerun=True).valid
    problem = problem_from_json(result.witness["problem"])
    assert problem.weights.shape[0] <= 5
    assert result.witness["better"]["value"] == close(naive_optimum(problem))


@pytest.mark.slow
@pytest.mark.randomised
@pytest.mark.parametrize(("claim", "disjoint"), [("pipage", True), ("matching", True), ("theorem-1", False)])
def test_true_claims_survive(claim, disjoint):
    result = worst_case(claim, disjoint=disjoint, instances=scaled(1000), time_limit=None)
    assert not result.refuted and result.instances == scaled(1000) and result.lowest_ratio >= result.factor


def first_come(problem):
    return [[k] if k < problem.n_users else [] for k in range(problem.n_groups)]


@pytest.fixture(scope="module")
def witness():
    return worst_case(method=first_come, factor=0.3, instances=200).witness


def test_a_poor_plug_in_is_caught_and_a_crashing_one_reported(witness):
    assert check_witness(witness).valid
    unknown = covsched.check(witness, rerun=True)
    assert unknown.valid and "'first_come' was not rerun" in unknown.summary
    assert covsched.check(witness, method=first_come).valid
    assert "exact reaches" in covsched.check(witness, method="exact").faults[0]
    crashed = worst_case(method=lambda problem: 1 / 0, factor=0.5, witness_dir="found")
    assert "ZeroDivisionError" in crashed.failure["reason"] and crashed.path.exists() and not crashed.refuted
    with pytest.raises(InputError, match="claims no factor"):
        worst_case(method=first_come)


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda w: w["better"].update(value=w["better"]["value"] + 1), "not the stated"),
        (lambda w: w["better"].update(groups=[[0, 0]] * w["problem"]["n_groups"]), "infeasible"),
        (lambda w: w.update(answer=w["answer"] | w["better"]), "is not below"),
        (lambda w: w.update(ratio=0.29), "the ratio is"),
        (lambda w: w.update(claim="pipage"), "promises"),
    ],
)
def test_a_forged_witness_fails_its_check(witness, forge, fault):
    forge(forged := copy.deepcopy(witness))
    assert fault in check_witness(forged).faults[0]
