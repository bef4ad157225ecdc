"""Certificates: made for awkward problems, accepted when true, and never accepted below the optimum."""

import copy
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pytest
from hypothesis import given, settings, strategies as st
from support import (
    REFERENCE,
    ROOT,
    SMALL,
    channel_problem,
    needs_reference,
    problem_of,
    reference_cases,
    scaled,
)

import covsched
from covsched import InputError, check, checker, solve
from covsched.baselines.cut import proof as cut_proofs
from covsched.cli.main import main
from covsched.harness.certificates import make_certificate
from covsched.io.saved import problem_to_json


def certified(problem, method="exact"):
    return json.loads(json.dumps(make_certificate(problem, solve(problem, method))))


def nodes_of(tree):
    yield tree
    for child in [tree[key] for key in ("together", "apart") if key in tree] + [
        s["proof"] for s in tree.get("sizes", ())
    ]:
        yield from nodes_of(child)


@pytest.mark.slow
def test_awkward_problems_get_true_certificates_of_every_kind():
    kinds, optimal = set(), 0
    for index in range(250):
        problem = oracle.awkward_problem(np.random.default_rng([7, index]))
        result = check(certificate := certified(problem))
        assert result.valid and Fraction(certificate["bound"]) >= oracle.Truth(problem).optimum
        kinds.update(node["kind"] for node in nodes_of(certificate["proof"]))
        optimal += result.optimal
    assert (
        kinds - {"semidefinite"} == {"pooled", "packing", "partition", "split", "each-size", "one-group"}
        and optimal >= 245
    )


def branching_problem(seed):
    rng = np.random.default_rng(seed)
    if seed % 2:
        upper = np.triu(rng.integers(1, 9, (9, 9)), 1)
        return covsched.CutProblem(upper + upper.T, 3, [0, 0, 0, 1, 1, 1, 2, 2, 3] if seed % 4 == 1 else None)
    return covsched.CoverageProblem(rng.integers(0, 4, (9, 12)) * (rng.random((9, 12)) < 0.6), 3, [2, 3, 2])


def alter(certificate, rng):
    node = rng.choice(list(nodes_of(certificate["proof"])))
    holder, entries = (
        node if "prices" in node else next(iter(node.get("blocks", ())), {}),
        certificate["problem"]["entries"],
    )
    match rng.integers(7):
        case 0:
            entries[rng.integers(len(entries))][2] += int(rng.integers(1, 20))
        case 1 if holder:
            holder["prices"][rng.integers(len(holder["prices"]))] += rng.normal(0, 3)
        case 2 if holder:
            holder["prices"] = (np.array(holder["prices"]) * rng.uniform(0, 2)).tolist()
        case 3 if "pair" in node:
            node["together"], node["apart"] = node["apart"], node["together"]
        case 4 if "pair" in node:
            node.update(node[rng.choice(["together", "apart"])])
        case 5 if "blocks" in node:
            node["blocks"] += node["blocks"]
        case _:
            pair = rng.choice(9, 2, replace=False).tolist()
            node.update(kind="split", pair=pair, together=copy.deepcopy(node), apart=copy.deepcopy(node))


@settings(max_examples=scaled(150))
@given(st.integers(0, 39), st.integers(0, 10**6))
def test_no_altered_certificate_is_accepted_below_the_optimum(instance, seed):
    certificate, rng = certified(branching_problem(instance)), np.random.default_rng(seed)
    for _ in range(rng.integers(4)):
        alter(certificate, rng)
    Path("problem.json").write_text(json.dumps(certificate["problem"]))
    optimum = oracle.Truth(covsched.read_problem("problem.json")).optimum
    del certificate["value"], certificate["status"], certificate["gap"]
    try:
        result = checker.check(certificate | {"bound": float(np.nextafter(float(optimum), 0))})
    except checker.Unreadable:
        return
    assert not result.valid and "the proof gives only" in result.faults[0]


@given(st.integers(0, 10**6))
def test_the_checkers_pruned_search_finds_the_most_profitable_group(seed):
    rng, problem = np.random.default_rng(seed), branching_problem(2 * seed)
    duals, together, apart = rng.integers(0, 9, 9), [(0, 1), (1, 2)][: seed % 3], [(3, 4), (0, 5)]
    members = [[user for user in range(9) if mask >> user & 1] for mask in range(512)]
    profits = [
        (len(group), value - duals[group].sum())
        for group, value in zip(
            members, oracle.group_values(problem, oracle.whole_weights(problem)[0]), strict=True
        )
        if all((u in group) == (v in group) for u, v in together)
        and not any({u, v} <= set(group) for u, v in apart)
    ]
    read = checker.Problem(certified(problem)["problem"])
    integer_duals = read.duals({"prices": duals.tolist()}, 9)
    bound = checker.Bounds(read, 10**6).packing(integer_duals, [2, 5], together, apart)
    assert Fraction(bound, read.scale) == duals.sum() + sum(
        max(p for size, p in profits if size <= u) for u in (2, 5)
    )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"groups": [[0, 1, 2], [], []]}, "infeasible"),
        ({"value": 1}, "not the stated"),
        ({"bound": 1000}, "its relative gap is"),
        ({"bound": 1000, "gap": 1}, "says that the solution is optimal"),
    ],
)
def test_other_forgeries_fail(change, fault):
    assert fault in check(certified(branching_problem(0)) | change).faults[0]


def test_a_certificate_that_would_take_too_long_is_refused():
    certificate = certified(covsched.CutProblem(np.eye(60)[::-1], 2))
    certificate["proof"]["blocks"] = [{"cells": list(range(60)), "prices": [0] * 60}]
    with pytest.raises(InputError, match="limit of 100,000,000 steps"):
        check(certificate)


@pytest.mark.parametrize("case", reference_cases("wide"))
def test_the_wide_reference_cases_are_certified_optimal(case):
    assert check(certified(problem_of(case))).optimal


@pytest.mark.parametrize("checked", [10**6, 0])
def test_a_graph_too_large_to_list_gets_the_best_bound_that_can_be_written(monkeypatch, checked):
    monkeypatch.setattr(cut_proofs, "MAX_COLUMNS_LISTED", 0)
    monkeypatch.setattr(cut_proofs, "MAX_COLUMNS_CHECKED", checked)
    monkeypatch.setattr(cut_proofs, "can_relax", lambda *_: False)
    upper = np.triu(np.random.default_rng(1).random((28, 28)), 1)
    problem = covsched.CutProblem(upper + upper.T, 4, np.arange(28) // 4)
    with pytest.warns(UserWarning, match="cannot be written down"):
        solution = solve(problem, "exact", certificate="proof.json")
    result = check("proof.json")
    assert result.valid and not result.optimal and "note" in json.loads(Path("proof.json").read_text())
    assert solution.value < result.bound <= covsched.solve(problem, "matching").bound * (1 + 1e-9)


def test_the_checker_runs_alone_and_through_the_command(capsys):
    covsched.write_problem(
        "cell.json", channel_problem(0, 6, 3, users=20, sector_deg=30, spread_deg=15, alpha=0.01)
    )
    assert main(["solve", "cell.json", "--method=exact", "--certificate=proof.json"]) == 0
    witnesses = [str(path) for path in (ROOT / "docs" / "witnesses").glob("*.json")]
    assert main(["check", "proof.json", *witnesses]) == 0
    assert "proof.json: Valid: the solution is optimal" in capsys.readouterr().out
    Path("forged.json").write_text(json.dumps(json.loads(Path("proof.json").read_text()) | {"bound": 0}))
    shutil.copy(checker.__file__, "copied.py")
    for files, code in ((["proof.json", *witnesses], 0), (["forged.json"], 1), (["cell.json"], 2)):
        done = subprocess.run(
            [sys.executable, "-I", "-S", "copied.py", *files], capture_output=True, text=True
        )
        assert (done.returncode, done.stdout.count("\n"), done.stderr) == (code, len(files), "")
        assert main(["check", *files]) == code


def test_verify_certifies_every_bound():
    result = covsched.verify(drops=3, certify=True, out="study", **SMALL)
    assert (
        result.certified == covsched.load_study("study").certified == {"optimal": 15, "bound": 0}
        and result.sound
    )
    with pytest.raises(InputError, match="certify"):
        covsched.verify(drops=4, out="study", **SMALL)


def steps_to_check(problem, proof):
    bounds = checker.Bounds(checker.Problem(problem_to_json(problem)), checker.MAX_STEPS)
    return bounds.of_problem(proof) / bounds.problem.scale, bounds.steps


def test_cells_that_do_not_exist_cost_nothing():
    proof = {"kind": "partition", "blocks": [{"cells": list(range(50_000)), "prices": [0, 0]}]}
    bound, steps = steps_to_check(covsched.CutProblem([[0, 1], [1, 0]], 2), proof)
    assert bound == 1 and steps < 1000


def test_the_splits_above_a_leaf_are_paid_for():
    problem, leaf = covsched.CoverageProblem(np.eye(4), 1, 2), {"kind": "packing", "prices": [0] * 4}
    proof = leaf
    for _ in range(300):
        proof = {"kind": "split", "pair": [0, 1], "together": leaf, "apart": proof}
    bound, steps = steps_to_check(problem, proof)
    assert bound == 2 and steps > 300**2 / 2


@needs_reference
@pytest.mark.parametrize("name", ["many_cells", "many_splits"])
def test_small_certificates_take_few_steps(name):
    document = json.loads((REFERENCE / "inputs" / f"certificate_{name}.json").read_text())
    assert checker.check(document, max_steps=10_000_000).valid
