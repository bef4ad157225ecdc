"""The map of docs/findings/guarantees.md, and the limits behind it against brute force."""

import csv
import math
from itertools import product

import pytest
from hypothesis import given, settings
from support import ROOT, coverage_problems, scaled

from covsched import Claim, InputError, register, solve, verify, worst_case
from experiments.studies import verdicts


@pytest.mark.slow
def test_the_map_has_no_open_cell_and_is_the_one_in_the_docs():
    with (ROOT / "docs" / "tables" / "theorem-1.csv").open(encoding="utf-8") as file:
        stated = {(int(row["τ"]), int(row["U"])): row["Worst ratio"] for row in csv.DictReader(file)}
    assert stated == {
        place: verdicts.cell("theorem-1", *place).strip("*") for place in product(verdicts.SIZES, repeat=2)
    }
    for t in verdicts.SIZES:
        for u in verdicts.SIZES:
            assert verdicts.verdict("theorem-1", t, u) == ("proved" if min(t, u) <= 2 else "refuted")
            is_true = u == 1 or (u == 2 and t > 1)
            assert verdicts.verdict("theorem-2-reciprocal", t, u) == ("proved" if is_true else "refuted")


@settings(max_examples=scaled(200))
@given(coverage_problems(min_users=3))
def test_the_papers_algorithms_reach_their_lower_limits(problem):
    optimum, size = solve(problem, "brute-force").value * (1 - 1e-9), max(problem.group_sizes)
    limit = (
        verdicts.table_one_limits(problem.n_groups, size)[0]
        if len(set(problem.group_sizes)) == 1
        else 1 / size
    )
    assert min(solve(problem, "greedy", fill=fill).value for fill in (True, False)) >= limit * optimum
    assert solve(problem, "gmc").value >= optimum / size


@pytest.mark.randomised
@pytest.mark.parametrize("claim", ["greedy-seats", "gmc-seats"])
def test_the_search_for_counterexamples_cannot_break_the_repaired_theorems(claim):
    found = worst_case(claim, instances=scaled(1500), total_time_limit=math.inf)
    assert (found.failure, found.instances) == (None, scaled(1500))
    assert not found.refuted and found.worst_ratio >= found.factor * (1 - 1e-9)


def test_a_factor_may_depend_on_the_size_and_one_of_tau_alone_still_works():
    register("sized", factor=lambda n_groups, group_size: 1 / (n_groups + group_size))(
        lambda p: solve(p).groups
    )
    old = Claim("old", "gmc", "aware", lambda n_groups, scale=0.5: scale / n_groups)
    rows = verify(claims=["sized", "gmc-seats", old], n_groups=4, group_size=[2, 6], cells=1, drops=1).claims
    assert [row.factor for row in rows] == [1 / 6, 1 / 2, 1 / 8, 1 / 10, 1 / 6, 1 / 8]
    with pytest.raises(InputError, match="only coverage has"):
        verify(claims=[Claim("sized", "greedy", "cut", lambda t, u: 1 / u)])
