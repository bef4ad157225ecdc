import csv

import numpy as np
import pytest
from support import ROOT, SMALL

import covsched
from covsched.harness.claims import has_counterexample


@pytest.fixture(scope="module")
def result():
    return covsched.verify(drops=2, alpha=0.01, **SMALL | {"n_groups": [2, 3], "group_size": 3})


def test_the_first_view_fits_a_screen_and_draws_a_conclusion(result):
    lines = str(result).splitlines()
    assert len(lines) <= 26 and max(map(len, lines[1:])) <= 110 and "(10)" not in str(result)
    assert lines[-1].endswith("covsched worst-case --claim theorem-1")
    assert "Table I" in result.details() and "τ=3" in result.details()


def test_a_claims_row_pools_its_settings(result):
    ratios = np.concatenate([row.ratios for row in result.claims if row.id == "theorem-1"])
    _, _, _, worst, mean, verdict = next(
        r for r in str(result).splitlines() if r.startswith("theorem-1")
    ).split(None, 5)
    assert (float(worst), float(mean)) == pytest.approx((ratios.min(), ratios.mean()), abs=1e-4)
    assert verdict == f"held on {len(ratios)} instances, but false in general"


@pytest.mark.parametrize(
    ("keys", "false"),
    [
        ({"n_groups": 3, "group_size": 3}, ["theorem-1", "theorem-2-reciprocal"]),
        ({"n_groups": 3, "group_size": 3, "disjoint": False}, ["theorem-2-reciprocal"]),
        ({"n_groups": 10, "group_size": 2}, []),
    ],
)
def test_a_claim_is_called_false_only_where_it_is(keys, false):
    claims = ["theorem-1", "theorem-2-reciprocal"]
    text = str(covsched.verify(claims=claims, drops=1, alpha=0.01, **SMALL | keys))
    assert [line.split()[0] for line in text.splitlines() if "but false in general" in line] == false
    assert ("False in general" in text) == bool(false)


def test_where_a_claim_is_false_agrees_with_the_tables():
    for claim in ("theorem-1", "theorem-2-reciprocal"):
        with (ROOT / "docs" / "tables" / f"{claim}.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                assert has_counterexample(claim, int(row["τ"]), int(row["U"]), True) == (
                    row["Verdict"] == "refuted"
                )


def test_a_users_own_method_comes_first():
    def mine(problem):
        return covsched.solve(problem, "greedy").groups

    text = str(covsched.verify(methods=[mine], factor=0.5, drops=1, alpha=0.01, **SMALL))
    assert text.index("mine") < text.index("theorem-1") and text.index("mine reached") < text.index("paper's")
