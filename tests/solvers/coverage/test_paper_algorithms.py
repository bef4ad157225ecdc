"""Tables I to III against plain transcriptions, reference values and the known counterexamples."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import close, problem_of, reference_cases, scaled

from covsched import CoverageProblem, solve


def table_one(weights, sizes, disjoint, fill):
    groups, remaining = [], [user for user in range(len(weights)) if weights[user].any()]
    for size in sizes:
        group, held = [], np.zeros(weights.shape[1])
        while len(group) < size and (free := [user for user in remaining if user not in group]):
            gains = [np.maximum(weights[user] - held, 0).sum() for user in free]
            if max(gains) == 0 and not fill:
                break
            group.append(free[np.argmax(gains)])
            held = np.maximum(held, weights[group[-1]])
        groups.append(tuple(sorted(group)))
        remaining = [user for user in remaining if not disjoint or user not in group]
    return tuple(groups)


def tables_two_and_three(weights, sizes, disjoint):
    def density(user, held):
        covered = np.maximum(weights[user] - held, 0)[held > 0].sum()
        strongest = np.cumsum([0, *sorted(weights[user, held == 0], reverse=True)])
        return max((covered + strongest) / np.arange(1, len(strongest) + 1))

    groups, remaining = [], [user for user in range(len(weights)) if weights[user].any()]
    for size in sizes:
        group, held = [], np.zeros(weights.shape[1])
        by_power = sorted(remaining, key=lambda user: -weights[user].sum())
        while len(group) < size and any((weights[user] > held).any() for user in remaining):
            group.append(remaining[np.argmax([density(user, held) for user in remaining])])
            held = np.maximum(held, weights[group[-1]])
            for user in by_power:
                if len(group) < size and (weights[user] > held)[weights[user] > 0].all():
                    group.append(user)
                    held = np.maximum(held, weights[user])
        if by_power and weights[by_power[0]].sum() > held.sum():
            group = by_power[:1]
        groups.append(tuple(sorted(group)))
        remaining = [user for user in remaining if not disjoint or user not in group]
    return tuple(groups)


@settings(max_examples=scaled(150))
@given(
    st.integers(0, 10**6),
    st.integers(1, 70),
    st.lists(st.integers(1, 9), min_size=1, max_size=5),
    st.booleans(),
)
def test_the_kernels_follow_the_tables_tie_for_tie(seed, users, sizes, disjoint):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, rng.choice([2, 4, 50]), (users, 12)) * (rng.random((users, 12)) < 0.25)
    problem = CoverageProblem(weights, len(sizes), sizes, disjoint=disjoint)
    for fill in (True, False):
        assert solve(problem, "greedy", fill=fill).groups == table_one(weights, sizes, disjoint, fill)
    assert solve(problem, "gmc").groups == tables_two_and_three(weights, sizes, disjoint)


@pytest.mark.parametrize("case", reference_cases("paper", "hotspot", "wide", "crowd", "massive"))
def test_reference_values(case):
    problem = problem_of(case)
    assert solve(problem, "greedy").value == close(case["greedy"])
    if case["aware"]:  # the cases give gmc's value for problem (11) alone
        assert solve(problem, "gmc").value == close(case["gmc"])


@pytest.mark.parametrize("method", ["greedy", "gmc"])
def test_users_who_share_beams_are_worth_more_apart(method):
    problem = CoverageProblem(np.hstack((np.ones((4, 20)), np.eye(4))), 4, 4)
    assert (solve(problem, method).value, solve(problem, "brute-force").value) == (24, 84)
