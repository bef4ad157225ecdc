"""The schemes for rate, the literature's schedulers, and users' own."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, QUICK_FLAGS, run_command

import covsched
from covsched import InputError, schedule_from_channels, simulate

AXES = "station cell user antenna"
ALL = [
    "rate",
    "fair",
    "rate/greedy",
    "similarity",
    "smart",
    "colouring",
    "colouring/exact",
    "least-contamination",
]


def channels_with(powers, seed=0):
    """Channels with these beam powers and random phases."""
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(np.shape(powers)))
    return np.fft.ifft(np.sqrt(powers) * phases, norm="ortho")


def pilots_for(scheme, powers, n_groups, group_size, seed=0):
    plan = schedule_from_channels(
        channels_with(powers), n_groups, group_size, axes=AXES, scheme=scheme, seed=seed
    )
    return plan.schedule.pilots(np.shape(powers)[2])


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["mr", "m-mmse"])
@pytest.mark.parametrize("scheme", ["rate", "fair"])
def test_the_schemes_see_neither_phases_nor_pilot_noise(monkeypatch, scheme, receiver):
    powers = covsched.Drop(covsched.Radio(cells=2, users=8, antennas=32)).signatures.powers
    options = {"scheme": scheme, "receiver": receiver, "estimator": "beam-mmse", "axes": f"sample {AXES}"}
    plans = [schedule_from_channels(channels_with([powers] * 2, seed), 3, 2, **options) for seed in (1, 2)]
    assert plans[0].schedule == plans[1].schedule and plans[0].evaluate().sum_se != plans[1].evaluate().sum_se

    # In a study too: other fading and other noise leave the problem, and so the answer, as it was.
    seen = []

    @covsched.register(problem="rate")
    def spy(problem, seed):
        seen.append((problem.powers.tolist(), covsched.solve(problem, seed=seed).groups))
        return seen[-1][1]

    study = {
        "schemes": f"{scheme}/spy",
        "signature": "statistical",
        "receiver": receiver,
        "drops": 1,
        **QUICK,
    }
    first = simulate(**study).results[0].sum_se_mean
    fading = covsched.Drop.fading
    monkeypatch.setattr(covsched.Drop, "fading", lambda self, draw: fading(self, draw + 7))
    monkeypatch.setattr(
        "covsched.harness.simulate.task.draw_pilot_noise", lambda _, shape: np.ones(shape, complex)
    )
    assert simulate(**study).results[0].sum_se_mean != first and seen[0] == seen[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "gain"), [("projected/mr", 1.15), ("projected/rzf", 1.1), ("beam-mmse/m-mmse", 1.15)]
)
def test_rate_beats_the_paper_on_the_link_with_as_many_served(link, gain):
    schemes = [f"{scheme}@{link}" for scheme in ("aware", "rate", "fair")]
    aware, rate, fair = simulate(
        schemes=schemes, n_groups=4, group_size=5, signature="statistical", drops=10, se="instantaneous"
    ).results
    assert rate.sum_se_mean > gain * aware.sum_se_mean and rate.share_served >= aware.share_served
    assert min(fair.user_se_p5, rate.user_se_p5) > 2 * aware.user_se_p5


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:.*empty signature")
def test_every_scheme_copes_with_few_users_and_empty_signatures():
    result = simulate(schemes=ALL, alpha=[0.05, 1], drops=2, **QUICK | {"users": [2, 8], "cells": [1, 3]})
    assert not result.failed_drops and json.dumps(result.to_json(), allow_nan=False)
    flat = covsched.Drop(covsched.Radio(cells=3, users=3, antennas=16)).channels.reshape(3, 9, 16)
    for scheme in ALL:
        plan = schedule_from_channels(
            flat,
            2,
            2,
            axes="station user antenna",
            serving=[0] * 7 + [2] * 2,
            scheme=scheme,
            se="instantaneous",
        )
        assert plan.evaluate().scheduled.sum(axis=1).tolist() == [4, 0, 2]


@pytest.mark.parametrize("seed", range(4))
def test_similarity_parts_alike_users(seed):
    (pilots,) = pilots_for(
        "similarity", [[[[9, 1, 0, 0], [8, 2, 0, 0], [0, 0, 1, 5], [0, 0, 1, 3]]]], 2, 2, seed
    )
    assert pilots[0] != pilots[1] and pilots[2] != pilots[3]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scheme", ["smart", "colouring", "colouring/exact"])
def test_the_two_edge_users_get_different_pilots(scheme, seed):
    centre_and_edge, from_afar = [[100], [1]], [[0.01], [0.9]]
    pilots = pilots_for(scheme, [[centre_and_edge, from_afar], [from_afar, centre_and_edge]], 1, 2, seed)
    assert pilots[0, 1] != pilots[1, 1] and sorted(pilots.ravel()) == [0, 0, 1, 1]


def test_least_contamination_gives_a_lone_user_the_quietest_pilot():
    channels = channels_with([[[5], [5], [5], [1]], [[3], [0.1], [2], [5]]])
    options = {"axes": "station user antenna", "serving": [0, 0, 0, 1], "scheme": "least-contamination"}
    pilots = schedule_from_channels(channels, 3, 1, **options).schedule.pilots(4)
    assert pilots[1, 3] == pilots[0, 1]


PLUG_IN = """
import covsched

def strongest(network, n_groups, group_size):
    orders = [(-network.gains[c, c]).argsort()[: n_groups * group_size] for c in range(len(network.gains))]
    return [[order[k::n_groups] for k in range(n_groups)] for order in orders]
"""


@pytest.mark.slow
def test_a_users_scheduler_runs_by_every_route():
    Path("theirs.py").write_text(PLUG_IN)
    (info := Path("theirs-1.0.dist-info")).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[covsched.schedulers]\ninstalled = theirs:strongest\n")
    exec(PLUG_IN, names := {})
    covsched.register("named")(names["strongest"])
    rows = simulate(schemes=[names["strongest"], "named+matching@rzf"], drops=3, **QUICK).results
    assert "named" not in covsched.method_names() and rows[1].sum_se_mean > rows[0].sum_se_mean
    done = run_command(
        "simulate",
        *QUICK_FLAGS,
        "--drops=3",
        "--jobs=2",
        "--json",
        "--scheme=installed,./theirs.py:strongest",
    )
    assert [row["sum_se_mean"] for row in json.loads(done.stdout)["results"]] == [rows[0].sum_se_mean] * 2


def test_a_function_serves_as_a_method():
    def copied(problem):
        return covsched.solve(problem, "gmc").groups

    aware, _, mine = simulate(schemes="aware", methods=[copied], drops=2, **QUICK).results
    assert (mine.scheme, mine.sum_se_mean) == ("aware/copied", aware.sum_se_mean)
    with pytest.raises(InputError, match=r"no scheduler.*aware/copied"):
        simulate(schemes=[copied])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda network: 1 / 0, "ZeroDivisionError: division by zero (test_schedulers.py, line"),
        (lambda network: network.powers.fill(0), "read-only"),
        (lambda network: None, "infeasible schedule"),
        (lambda network: [[[0], [1], [2]]], "1 cells, not 2"),
        (lambda network: [[[0, 1, 2], [], []]] * 2, "in cell 0, group 0 has 3 users"),
        (lambda network: [[[0], [0], []]] * 2, "user 0 is in groups 0 and 1"),
        (lambda network: [[[8], [], []]] * 2, "outside 0..7"),
    ],
)
def test_a_schedulers_failure_names_it_and_its_drop(answer, message):
    calls = iter(range(3))

    def mine(network, n_groups, group_size):
        return answer(network) if next(calls) == 1 else [[[0], [], []]] * 2

    result = simulate(schemes=["aware", mine], drops=3, **QUICK)
    ((drop, error),) = result.failed_drops.items()
    assert (drop, result.drops) == (1, 2) and error.startswith("scheduler 'mine' failed") and message in error


@pytest.mark.parametrize("cells", [1, 3])
def test_smart_orders_equally_strong_users_whatever_the_rounding(cells):
    channels = covsched.Drop(covsched.Radio(cells=cells, users=8, antennas=16)).channels
    keys = {"axes": "station cell user antenna", "scheme": "smart", "power_control": "window:0"}
    schedules = {
        schedule_from_channels(scale * channels, 4, 2, **keys).schedule for scale in (1, 0.7, 1.1, 3)
    }
    assert len(schedules) == 1
