import copy
import json
from pathlib import Path

import numpy as np
import pytest
from support import close, naive_optimum, scaled

import covsched
from covsched import CoverageProblem, CutProblem, InputError, check, worst_case
from covsched.cli.main import main
from covsched.harness.factors import parse_factor
from covsched.harness.worst_case import spaces
from covsched.harness.worst_case.instance import Space
from covsched.harness.worst_case.mutations import mutate
from covsched.io.saved import problem_from_json


@pytest.mark.slow
@pytest.mark.parametrize(
    ("claim", "fill"),
    [("theorem-1", True), ("theorem-1", False), ("theorem-2-reciprocal", True), ("max-cut", True)],
)
def test_the_papers_claims_are_refuted_by_small_witnesses(claim, fill):
    result = worst_case(claim, fill=fill, instances=1000, total_time_limit=np.inf, out="witness.json")
    assert result.refuted and check("witness.json", rerun=True).valid
    problem = problem_from_json(result.witness["problem"])
    assert problem.weights.shape[0] <= 5
    assert result.witness["better"]["value"] == close(naive_optimum(problem))


@pytest.mark.slow
@pytest.mark.randomised
@pytest.mark.parametrize(("claim", "disjoint"), [("pipage", True), ("matching", True), ("theorem-1", False)])
def test_true_claims_survive(claim, disjoint):
    result = worst_case(claim, disjoint=disjoint, instances=scaled(1000), total_time_limit=np.inf)
    assert not result.refuted and result.instances == scaled(1000) and result.worst_ratio >= result.factor


def first_come(problem):
    return [[k] if k < problem.n_users else [] for k in range(problem.n_groups)]


@pytest.fixture(scope="module")
def witness():
    return worst_case(method=first_come, factor=0.3, instances=200).witness


def test_a_forged_witness_does_not_pass_a_rerun(witness, capsys):
    forged = witness | {"answer": witness["answer"] | {"method": "rival:best"}}
    Path("forged.json").write_text(json.dumps(forged))
    assert main(["check", "forged.json", "--rerun"]) == 2
    printed = capsys.readouterr()
    assert "Valid" not in printed.out and "--method" in printed.err
    assert main(["check", "forged.json", "--method=exact"]) == 1


def test_a_poor_plug_in_is_caught_and_a_crashing_one_reported(witness):
    assert check(witness).valid
    with pytest.raises(InputError, match="'first_come' cannot be rerun"):
        covsched.check(witness, rerun=True)
    assert covsched.check(witness, method=first_come).valid
    assert "exact reaches" in covsched.check(witness, method="exact").faults[0]
    crashed = worst_case(method=lambda problem: 1 / 0, factor=0.5, witness_dir="found")
    assert "ZeroDivisionError" in crashed.failure["reason"] and crashed.path.exists() and not crashed.refuted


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
    assert fault in check(forged).faults[0]


def table_one(problem):
    return covsched.solve(problem, "greedy").groups


def true_ratio(method, problem):
    return covsched.solve(problem, method).value / naive_optimum(problem)


def test_a_map_has_a_small_exact_instance_for_each_size():
    found = worst_case(
        method=table_one, problem="agnostic", n_groups=[2, 3], group_size=[1, 3], instances=250, out="map"
    )
    assert [(each.n_groups, each.group_size) for each in found.by_size] == [(2, 1), (2, 3), (3, 1), (3, 3)]
    for each in found.by_size:
        assert each.worst_ratio == close(1 / min(each.n_groups, each.group_size)) and each.proven
        saved = covsched.read_problem(each.path)
        assert saved.n_users <= 3 and true_ratio(table_one, saved) == close(each.worst_ratio)
    assert (found.worst_ratio, found.instances, found.refuted) == (close(1 / 3), 1000, False)
    assert list(found.to_frame()["worst_ratio"]) == [each.worst_ratio for each in found.by_size]
    json.dumps(found.to_json(), allow_nan=False)
    labels = [text.get_text() for text in covsched.plot_worst_cases(found).axes[0].texts]
    assert labels == ["1.000", "0.500", "1.000", "0.333"]


def test_a_factor_that_is_one_for_lone_users_does_not_trap_the_search(capsys):
    flags = ["--method=gmc", "--problem=aware", "--n-groups=2", "--instances=300", "--json"]
    assert main(["worst-case", *flags, "--factor=1-(1-1/U)**U", "--fail-on-violation"]) == 1
    assert covsched.check(json.loads(capsys.readouterr().out)["witness"], rerun=True).valid


def test_a_start_is_shrunk_and_keeps_its_ratio():
    weights = np.zeros((12, 9))
    weights[:3, 0] = 3.7e-12  # three twins, among users of no account
    weights[3:, 1:] = np.random.default_rng(0).random((9, 8)) * 1e-15
    start = CoverageProblem(weights, 3, [3, 3, 4])
    found = worst_case(method=first_three, start=start, instances=1)
    assert (
        found.worst_ratio <= covsched.solve(start, first_three).value / covsched.solve(start, "exact").value
    )
    assert found.problem.n_users <= 4 and found.problem.group_sizes == (3, 3, 4)
    assert true_ratio(first_three, found.problem) == close(found.worst_ratio)


def first_three(problem):
    return [range(min(problem.n_users, 3)), [], []]


def test_shrinking_obeys_the_time_limit(monkeypatch):
    calls = []

    def dear(problem):
        calls.append(problem)
        return first_come(problem)

    monkeypatch.setattr("covsched.solvers.deadline.clock", lambda: len(calls))  # a second for each call
    start = CoverageProblem(np.random.default_rng(0).random((30, 30)), 2, 2)
    assert worst_case(method=dear, factor=0.99, start=start, total_time_limit=30).refuted and len(calls) <= 32


@pytest.mark.parametrize("keywords", [{}, {"n_groups": 8}])
def test_the_calls_of_earlier_releases_keep_their_budget(keywords, monkeypatch):
    assert spaces._FEW_INSTANCES == 6000
    monkeypatch.setattr(spaces, "_FEW_INSTANCES", 40)
    assert worst_case("matching", **keywords).instances == worst_case("gmc-seats", **keywords).instances == 40


@pytest.mark.randomised
@pytest.mark.parametrize("problem", ["agnostic", "aware", "cut"])
@pytest.mark.parametrize("sizes", [(None, None), (1, 1), (3, 2)])
def test_edits_keep_an_instance_valid(problem, sizes):
    rng = np.random.default_rng(0)
    space = Space((problem,), sizes[0], 1 if problem == "cut" else sizes[1])
    instance = space.draw(rng)
    for _ in range(scaled(500)):
        instance = mutate(instance, space, rng)
        weights = instance.build(disjoint=True).weights.data
        assert np.array_equal(weights, np.rint(weights)) and len(instance.incumbent) == len(instance.weights)
        assert weights.max(initial=1) <= (1 if problem == "agnostic" else 1000)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"problem": "cut", "group_size": 2}, "the cut has no group_size"),
        ({"n_groups": []}, "empty"),
        ({"group_size": [2, 0]}, "group_size must be at least 1"),
        ({"start": [[1]]}, "start must be"),
        ({"start": CoverageProblem([[1]], 1, 1), "n_groups": 2}, "the start sets the sizes"),
        ({"start": CoverageProblem([[2]], 1, 1), "problem": "agnostic"}, "weights of 0 and 1"),
        ({"start": CutProblem([[0, 1], [1, 0]], 2), "problem": "aware"}, "but the start is a CutProblem"),
    ],
)
def test_bad_sizes_and_starts_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        worst_case(method=first_come, **keywords)


def test_a_formula_is_parsed():
    assert parse_factor("0.5") == 0.5
    assert parse_factor("1-(1-1/U)**U")(7, 2) == parse_factor("1 - (1 - 1/tau)^tau")(2) == 0.75
    assert parse_factor("1/min(tau, U) + -log(e)")(4, 5) == -0.75


@pytest.mark.parametrize(
    "text",
    [
        "open('made', 'w')",
        "tau.real",
        "[1][0]",
        "k",
        "'1'",
        "1 +",
        "1 < 2",
        "True",
        "1.5.e",
        "min",
        "1,2",
        "",
    ],
)
def test_a_formula_is_never_run(text, tmp_path):
    with pytest.raises(InputError, match="--factor"):
        parse_factor(text)
    assert not list(tmp_path.iterdir())


def test_a_vast_power_in_a_formula_is_refused():
    with pytest.raises(InputError, match="OverflowError"):
        worst_case(method="greedy", factor=parse_factor("9**9**9**tau"), n_groups=2, group_size=2)


def test_a_start_with_the_smallest_weights():
    start = covsched.CoverageProblem(np.array([[1, 1, 0], [1, 0, 0], [0, 1, 1]]) * 5e-324, 1, 2)
    assert 0 < covsched.worst_case(method="greedy", start=start, instances=300).worst_ratio <= 1
