"""Serving everyone: the fair measure, `orthogonal`, `joint`, and schedulers that choose their own powers."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import QUICK

import covsched
from covsched.cli.main import main
from covsched.problems.rate.slopes import value_and_gradient
from covsched.solvers.rate.joint import JointProblem

AXES = "sample station cell user antenna"


def channels(seed=0, draws=6):
    drop = covsched.Drop(covsched.Radio(cells=2, users=8, antennas=32), seed)
    return np.array([drop.fading(draw) for draw in range(draws)])


@pytest.mark.slow
@pytest.mark.parametrize("low_se", [0.0, 0.3])
@pytest.mark.parametrize("receiver", ["mr", "rzf", "s-mmse", "m-mmse"])
def test_the_slopes_are_those_of_the_model(receiver, low_se):
    rng = np.random.default_rng(0)
    groups = [[0, 1, 5, 10], [2, 6, 7, 11, 12], [3, 8, 9, 13]]
    powers = rng.random((3, 3, 5, 8)) ** 3 * 10 ** rng.uniform(-1, 1, (3, 3, 5, 1))
    logs = rng.uniform(-3, 0, (2, 15))
    problem = JointProblem(powers, 3, 3, receiver=receiver, priorities=rng.random(15))

    def arrays_at(change):
        arrays = problem.derived(group_sizes=(3,) * 3, shares=np.exp(logs + change)).arrays
        return replace(arrays, model=arrays.model._replace(low_se=low_se))

    found, slopes = value_and_gradient(arrays_at(0).model, arrays_at(0).loads_of(groups)[0])
    steps = 1e-5 * np.eye(30).reshape(30, 2, 15)
    numeric = [(arrays_at(step).score(groups) - arrays_at(-step).score(groups)) / 2e-5 for step in steps]
    assert found == pytest.approx(arrays_at(0).score(groups))
    assert slopes.ravel() == pytest.approx(numeric, rel=1e-6, abs=1e-8 * abs(found))


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["mr", "rzf", "m-mmse"])
def test_no_model_of_joint_pays_a_user_whose_pilot_is_off(receiver):
    powers = np.random.default_rng(0).random((2, 2, 2, 8))
    shares = np.ones((2, 4))
    shares[0, 0] = 1e-9
    rates = (
        JointProblem(powers, 2, 1, receiver=receiver)
        .derived(group_sizes=(1,) * 2, shares=shares)
        .rates([[0, 2], [1, 3]])
    )
    assert rates[0, 0] < 1e-6 and rates.ravel()[1:].min() > 0.1


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ls", "projected"])
def test_the_achievable_model_is_the_simulated_uatf_in_independent_fading(estimator):
    rng = np.random.default_rng(0)
    powers = rng.random((2, 2, 3, 12)) ** 2
    shares = rng.uniform(0.2, 1, (2, 6))
    problem = JointProblem(powers, 2, 2, estimator=estimator).derived(group_sizes=(2,) * 2, shares=shares)
    groups = [[0, 1, 3], [2, 4, 5]]
    beams = rng.standard_normal((40_000, *powers.shape, 2)) @ [1, 1j] * np.sqrt(powers / 2)
    pilot_powers, data_powers = shares.reshape(2, 2, 3)
    uplink = covsched.evaluate_uplink(
        np.fft.ifft(beams, norm="ortho"),
        problem.by_cell(groups),
        problem.masks,
        estimator=estimator,
        se="uatf",
        pilot_powers=pilot_powers,
        data_powers=data_powers,
    )
    assert problem.rates(groups) == pytest.approx(uplink.se, rel=0.04)


@pytest.mark.slow
def test_under_mmse_the_weakest_user_of_paper_does_better_than_with_orthogonal_pilots():
    """There the uatf bound is loose for some user under any scheme, so no fixed level tells."""
    schemes = ["joint@beam-mmse/m-mmse", "orthogonal@beam-mmse/m-mmse"]
    keys = {"n_groups": 1, "group_size": 1, "signature": "statistical", "fading_draws": 50}
    joint, orthogonal, _ = covsched.simulate(schemes=schemes, drops=2, **keys).results
    assert joint.share_served == 1 and joint.least_se > orthogonal.least_se


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "least", "link"),
    [
        *(("paper", 0.1, link) for link in ("projected/mr", "projected/rzf")),
        *(("wide", 0.4, link) for link in ("projected/mr", "projected/rzf", "beam-mmse/m-mmse")),
    ],
)
def test_joint_leaves_nobody_near_zero_at_an_achievable_rate(scenario, least, link):
    """With 50 draws, a user whose pilot is off seems to get about 0.03."""
    keys = {"n_groups": 1, "group_size": 1, "signature": "statistical", "fading_draws": 50}
    drops = 6 if link == "projected/mr" else 2
    row, _ = covsched.simulate(scenario, schemes=f"joint@{link}", drops=drops, **keys).results
    assert row.share_served == 1
    assert row.least_se == pytest.approx(min(users.se.min() for users in row.users), rel=1e-4)
    assert row.least_se > least


@pytest.mark.slow
def test_joint_plans_alike_whatever_is_measured_and_is_the_default():
    named = covsched.schedule_from_channels(channels(), axes=AXES, scheme="joint")
    for link in ({}, {"se": "instantaneous"}, {"contamination": False}):
        plan = covsched.schedule_from_channels(channels(), axes=AXES, **link)
        assert plan.schedule == named.schedule and np.array_equal(plan.data_powers, named.data_powers)
    with pytest.raises(covsched.InputError, match="needs n_groups"):
        covsched.schedule_from_channels(channels(), axes=AXES, method="gmc")


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["mr", "rzf", "m-mmse"])
def test_on_the_model_equal_powers_are_weaker_channels(receiver):
    rng, groups = np.random.default_rng(1), [[0, 1, 3], [2, 4, 5]]
    powers, shares = rng.random((2, 2, 3, 6)), rng.random(6)
    full, weaker = (
        covsched.RateProblem(each, 2, 2, receiver=receiver)
        for each in (powers, powers * shares.reshape(2, 3, 1))
    )
    assert full.derived(group_sizes=(2,) * 2, shares=np.array([shares, shares])).value(
        groups
    ) == pytest.approx(weaker.value(groups))


@pytest.mark.slow
@pytest.mark.parametrize("link", ["projected/mr", "projected/rzf", "beam-mmse/m-mmse"])
@pytest.mark.parametrize("seed", range(3))
def test_joint_serves_all_who_are_heard_and_beats_own_pilots_on_its_model(link, seed):
    h = channels(seed)
    h[:, :, 1, 2] = 0
    joint, plain = (
        covsched.schedule_from_channels(h, axes=AXES, scheme=f"{name}@{link}")
        for name in ("joint", "orthogonal")
    )
    for plan in (joint, plain):
        assert np.argwhere(plan.schedule.pilots(8) < 0).tolist() == [[1, 2]]
        assert np.all((plan.pilot_powers > 0) & (plan.pilot_powers <= 1) & (plan.data_powers <= 1))
    powers = (np.abs(np.fft.fft(h, norm="ortho")) ** 2).mean(axis=0)
    estimator, receiver = link.split("/")
    model = JointProblem(powers, 8, 1, masks=plain.masks, estimator=estimator, receiver=receiver)
    own_pilots = model.rates(np.flatnonzero(plain.schedule.pilots(8) == k) for k in range(8))
    assert joint.rate.value > np.log1p(own_pilots / 0.01).sum()


@pytest.mark.slow
def test_a_user_with_an_empty_signature_is_served_too():
    h = np.random.default_rng(0).standard_normal((20, 6, 128, 2)) @ [1, 1j]
    plan = covsched.schedule_from_channels(h, axes="sample user antenna", scheme="joint")
    assert plan.evaluate().se.min() > 0.5


@pytest.mark.slow
def test_one_command_gives_pilots_powers_and_se(capsys):
    np.save("h.npy", h := channels())
    assert main(["schedule", "h.npy", "--axes", AXES, "--out", "plan.json"]) == 0
    assert "data power" in capsys.readouterr().out
    with open("plan.json") as file:  # noqa: PTH123
        saved = json.load(file)
    masks = covsched.schedule_from_channels(h, axes=AXES, scheme="joint").masks
    again = covsched.evaluate_uplink(
        h, saved["groups"], masks, pilot_powers=saved["pilot_powers"], data_powers=saved["data_powers"]
    )
    assert [row["se"] for row in saved["users"]] == pytest.approx(
        [again.se[row["cell"], row["user"]] for row in saved["users"]]
    )
    assert len(saved["users"]) == 16 and min(row["data_power"] for row in saved["users"]) < 1
    assert main(["schedule", "h.npy", "--axes", AXES, "--n-groups", "3"]) == 2


def test_the_fair_measure_counts_those_left_out_and_survives_storage():
    result = covsched.simulate(schemes=["aware", "orthogonal"], drops=3, out="study", **QUICK)
    users = covsched.load_study("study").to_frame("users")
    assert len(users) == 2 * 3 * 16 and not users[~users.served].se.any() and (~users.served).sum() >= 12
    assert not users.duplicated(["scheme", "drop", "cell", "user"]).any()
    fair = np.exp(np.log(users.se + 0.01).groupby([users.scheme, users["drop"]]).mean()) - 0.01
    for row in result.results:
        assert row.geometric_mean_se == pytest.approx(fair[row.scheme].mean(), rel=1e-5)
    assert result.results[0].everyone_se_p5 == 0 < result.results[1].everyone_se_p5
    assert result.differences[0].geometric_mean_se == pytest.approx(
        (fair["orthogonal"] - fair["aware"]).mean(), rel=1e-4
    )


def test_a_scheduler_with_its_own_pilots_and_powers_equals_the_rule():
    def mine(network, n_groups, group_size):
        gains = np.einsum("bbu->bu", network.gains)
        shares = np.sqrt(gains.min(axis=1, keepdims=True) / gains)
        return covsched.Plan([[[user] for user in range(8)]] * 2, pilot_powers=shares, data_powers=shares)

    keys = {
        "channels": channels()[None],
        "axes": f"drop {AXES}",
        "n_groups": 2,
        "estimator": "beam-mmse",
        "receiver": "m-mmse",
    }
    own = covsched.simulate(schemes=mine, **keys).results[0]
    ruled = covsched.simulate(schemes="orthogonal", power_control="fractional:0.5", **keys).results[0]
    assert own.mean_pilots == 8 and own.sum_se_mean == pytest.approx(ruled.sum_se_mean)


def test_a_plan_under_a_rule_is_a_plan_on_weaker_channels():
    h, keys = (
        channels().reshape(6, 2, 16, 32),
        {"axes": "sample station user antenna", "serving": [0] * 7 + [1] * 9},
    )
    ruled = covsched.schedule_from_channels(h, 3, 2, power_control="window:3", **keys)
    weaker = covsched.schedule_from_channels(
        h * np.sqrt(ruled.data_powers.sum(axis=0))[:, None], 3, 2, **keys
    )
    assert ruled.data_powers[0, :7].min() < 1 and ruled.schedule == weaker.schedule
    assert ruled.evaluate().se == pytest.approx(weaker.evaluate().se)


@pytest.mark.slow
def test_a_crowded_cell_is_searched_as_well_as_by_the_plain_moves(monkeypatch):
    """One search varies by a few percent with its seed, so this compares means."""
    drops = (
        covsched.Drop(covsched.Radio(cells=1, users=100, signature="statistical"), 0, n) for n in range(20)
    )
    problems = [covsched.RateProblem(drop.signatures.powers, 8, 10) for drop in drops]
    steered = sum(covsched.solve(problem).value for problem in problems)
    monkeypatch.setattr("covsched.solvers.rate.moves._CROWD", 1000)
    assert steered > 0.995 * sum(covsched.solve(problem).value for problem in problems)
