"""The baselines of the literature, on networks whose right answer is plain."""

import numpy as np
import pytest

import covsched
from covsched import InputError, PilotProblem, solve
from covsched.solvers.pilots.local_search import DEFAULT_CALLS

BASELINES = ("k-means", "colouring", "hungarian", "tabu")


def villages(**options):
    """Four far places with three users each, in random order. Neighbours must get different pilots."""
    village = np.random.default_rng(0).permutation(12) // 3
    gains = np.where(village[:, None] == np.arange(4), 100.0, 0.01)
    positions = np.column_stack((1000 * village, np.arange(12)))
    return PilotProblem(gains, 3, **{"positions": positions} | options), village


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("group_size", [None, 4])
def test_neighbours_get_different_pilots(method, group_size):
    problem, village = villages(group_size=group_size)
    assert len(set(zip(village, solve(problem, method).assignment, strict=True))) == 12


@pytest.mark.parametrize("method", ["k-means", "hungarian"])
def test_without_positions_the_gains_serve_and_it_is_said(method):
    problem, village = villages(positions=None)
    with pytest.warns(UserWarning, match="no positions"):
        assert len(set(zip(village, solve(problem, method).assignment, strict=True))) == 12


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize(("n_users", "n_groups"), [(1, 1), (2, 5), (5, 1), (6, 2)])
def test_users_at_one_place_and_odd_sizes(method, n_users, n_groups):
    problem = PilotProblem(np.ones((n_users, 2)), n_groups, positions=np.zeros((n_users, 2)))
    assert solve(problem, method).value > 0.95 * solve(problem, "brute-force").value


def test_the_positions_are_those_behind_the_gains():
    users, points, side = covsched.cell_free_positions(seed=3, index=2)
    apart = np.abs(users[:, None] - points)
    distances = np.hypot(np.linalg.norm(np.minimum(apart, side - apart), axis=2), 10)
    shadowing = 10 * np.log10(covsched.cell_free_gains(seed=3, index=2)) + 30.5 + 36.7 * np.log10(distances)
    assert shadowing.std() == pytest.approx(4, abs=0.2)
    with pytest.raises(InputError, match="cell_free_positions"):
        covsched.Drop(covsched.load_scenario("cell-free").settings[0].radio)


def test_tabu_runs_until_it_settles_unless_it_is_given_a_limit():
    calls = []

    def rates(pilots):
        calls.append(pilots)
        return np.ones(len(pilots))

    solve(PilotProblem.from_assignments(rates, 30, 8), "tabu")
    assert len(calls) > DEFAULT_CALLS  # 30 steps with no gain, of 210 neighbours each
    calls.clear()
    solve(PilotProblem.from_assignments(rates, 30, 8), "tabu", max_calls=100)
    assert len(calls) < 150


@pytest.mark.parametrize("method", [*BASELINES, "greedy", "max-cut"])
def test_with_no_time_a_large_network_is_scored_only_a_few_times(method):
    users_scored = []

    def rates(sets):
        users_scored.append(sets.size)
        return np.full(sets.shape, 1 / sets.shape[1])

    gains, places = covsched.cell_free_gains(300, 10), covsched.cell_free_positions(300, 10)
    problem = PilotProblem.from_rates(rates, 300, 30, 11, gains=gains, positions=places)
    assert np.bincount(solve(problem, method, 0).assignment).max() <= 11
    assert sum(users_scored) < 10 * 300
