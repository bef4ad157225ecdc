import dataclasses
import json
from pathlib import Path

import pytest
from support import SMALL

import covsched
from covsched import Answer, InputError, check, solve, verify
from covsched.harness.claims import falls_short, find_claim, verdict_of
from covsched.harness.ratios import Score
from covsched.solvers import registry


def rows(result):
    return {row.id: row for row in result.claims}


def replace_built_in(monkeypatch, name, function):
    method = registry.find_method(name)
    functions = dict.fromkeys(method.functions, function)
    monkeypatch.setitem(registry._registered, name, dataclasses.replace(method, functions=functions))


@pytest.mark.parametrize(
    ("claim", "n_groups", "factor"),
    [
        ("theorem-1", 8, 0.4149),
        ("theorem-1", 1, 0.6321),
        ("theorem-2", 1, 1.6565),
        ("theorem-2-reciprocal", 1, 0.6037),
        ("max-cut", 8, 0.875),
    ],
)
def test_factors(claim, n_groups, factor):
    assert find_claim(claim).factor_at(n_groups) == pytest.approx(factor, abs=5e-5)


@pytest.mark.parametrize(
    ("factor", "value", "best", "bound", "verdict"),
    [
        (0.5, 5, 10, 10, "held"),
        (0.5, 4, 10, 20, "violated"),
        (0.5, 6, 10, 20, "undecided"),
        (0.5, 6, 10, 12, "held"),
        (1.01, 10, 10, 10, "impossible"),
        (0.5, 0, 0, 0, "held"),
        (0.5, 0, 0, 3, "undecided"),
    ],
)
def test_verdicts(factor, value, best, bound, verdict):
    ratios = Score(value, best, bound).ratios
    assert verdict_of(factor, ratios, 0, int(falls_short(ratios[1], factor))) == verdict


def test_the_figures_equal_a_direct_calculation():
    row = rows(verify(drops=4, seed=7, **SMALL))["theorem-1"]
    radio = covsched.Radio(cells=2, users=8, antennas=32, rays=10)
    cells = [
        covsched.Drop(radio, 7, drop).signatures.weights(cell, False) for drop in range(4) for cell in (0, 1)
    ]
    problems = [covsched.CoverageProblem(weights, 3, 2) for weights in cells]
    ratios = [solve(p, "greedy").value / solve(p, "brute-force").value for p in problems]
    assert row.ratios.tolist() == sorted(ratios) and min(ratios) < 1
    assert (row.worst_ratio, row.mean_ratio) == (min(ratios), pytest.approx(sum(ratios) / 8))
    assert (row.optimal, row.proven, row.verdict) == (ratios.count(1), 8, "held")


def test_a_hotspot_violates_theorem_1_only_with_disjoint_filled_groups():
    crowded = {"users": 8, "sector_deg": 1, "group_size": 8, "drops": 2}
    result = verify(crowded, witness_dir="found")
    assert rows(result)["theorem-1"].verdict == "violated" and result.sound and not result.passed
    assert check(result.files["theorem-1"], rerun=True).valid
    assert result.witnesses["theorem-1"]["ratio"] == rows(result)["theorem-1"].worst_ratio
    for reading in ({"disjoint": False}, {"fill": False}):
        assert rows(verify(crowded, **reading))["theorem-1"].verdict == "held"


def test_unproven_optima_give_intervals():
    row = rows(
        verify(
            "wide", drops=1, cells=1, proof_time_limit=0, methods="greedy", factor=0.99, problem="agnostic"
        )
    )["greedy"]
    assert (row.verdict, row.proven, row.optimal) == ("undecided", 0, 0)
    assert row.worst_ratio_interval[0] < row.worst_ratio_interval[1]


def test_a_plug_ins_failure_is_reported_with_its_instance_and_spares_the_rest():
    @covsched.register(problem="cut", factor=lambda n_groups: 1 / n_groups)
    def one_pilot(problem):
        return [range(problem.n_nodes), [], []]

    result = verify(drops=2, witness_dir="found", **SMALL)
    assert (rows(result)["one_pilot"].verdict, rows(result)["matching"].verdict) == ("failed", "held")
    saved = json.loads(result.files["one_pilot-failure"].read_text())
    assert "of one cell" in saved["reason"] and saved["problem"]["shape"] == [6, 6] and not result.sound


def test_a_violation_of_our_own_guarantee_is_unsound(monkeypatch):
    replace_built_in(monkeypatch, "pipage", lambda problem: [[]] * problem.n_groups)
    result = verify(drops=1, **SMALL)
    assert rows(result)["pipage"].verdict == "violated" and not result.sound


@pytest.mark.parametrize("checker", ["cp-sat", "cbc"])
def test_the_cross_check_catches_a_false_proof(monkeypatch, checker):
    options = {"drops": 4, "seed": 7, "claims": "theorem-1", "cross_check": checker, **SMALL}
    assert verify(**options).sound

    def overconfident(problem):
        solution = solve(problem, "greedy")
        return Answer(solution.groups, solution.value)

    replace_built_in(monkeypatch, "exact", overconfident)
    result = verify(**options)
    assert {note["method"] for note in result.disagreements} == {"exact"} and not result.sound


def test_a_folder_that_cannot_take_witnesses_is_refused_before_the_work():
    Path("taken").write_text("a file")
    asked = []
    with pytest.raises(InputError, match="cannot write there"):
        verify(asked.append, witness_dir="taken")
    assert not asked
