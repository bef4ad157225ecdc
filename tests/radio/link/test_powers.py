"""Pilot and data powers, against closed forms and against channels that are scaled by hand."""

import numpy as np
import pytest

import covsched
from covsched.radio.powers import controlled_powers

GROUPS = [[[0], [1]], [[1], [0]]]


def network(draws, antennas=8):
    rng = np.random.default_rng(0)
    gains = rng.uniform(0.1, 1, (2, 2, 2))
    fading = rng.standard_normal((draws, 2, 2, 2, antennas, 2)) @ [1, 1j] / np.sqrt(2)
    return (
        fading * np.sqrt(gains[..., None]),
        gains[..., None, None] * np.eye(antennas),
        *rng.uniform(0.1, 1, (2, 2, 2)),
    )


@pytest.mark.parametrize("estimator", ["ls", "beam-mmse", "mmse"])
def test_use_and_then_forget_matches_the_closed_form(estimator):
    channels, covariances, q, p = network(20_000)
    link = {"covariances": covariances, "estimator": estimator, "se": "uatf", "snr_db": 0}
    uplink = covsched.evaluate_uplink(channels, GROUPS, pilot_powers=q, data_powers=p, **link)
    for cell, user in np.ndindex(2, 2):
        gains, mate = covariances[cell, :, :, 0, 0], (1 - cell, 1 - user)
        received = q[cell, user] * gains[cell, user] + q[mate] * gains[mate] + 1
        coherent = 8 * p * q * gains**2 / received
        assert uplink.sinr[cell, user] == pytest.approx(
            coherent[cell, user] / (coherent[mate] + (p * gains).sum() + 1), rel=0.05
        )


@pytest.mark.parametrize("estimator", ["ls", "projected", "beam-mmse", "mmse"])
@pytest.mark.parametrize("receiver", ["mr", "zf", "rzf", "s-mmse", "m-mmse"])
def test_equal_powers_are_weaker_channels(estimator, receiver):
    channels, covariances, q, _ = network(3)
    link = {"estimator": estimator, "receiver": receiver, "masks": np.abs(channels[0]) > 0.2}
    link["se"] = "conditional" if estimator == "mmse" else "instantaneous"
    powered = covsched.evaluate_uplink(
        channels, GROUPS, covariances=covariances, pilot_powers=q, data_powers=q, **link
    )
    scaled = covsched.evaluate_uplink(
        channels * np.sqrt(q[..., None]), GROUPS, covariances=covariances * q[..., None, None], **link
    )
    assert powered.sinr == pytest.approx(scaled.sinr, rel=1e-8) and powered.nmse == pytest.approx(scaled.nmse)


@pytest.mark.parametrize("estimator", ["beam-mmse", "mmse"])
def test_multi_cell_mmse_with_unequal_powers_by_hand(estimator, set_pilot_noise):
    set_pilot_noise(np.zeros(8))
    channels, covariances, q, p = network(1)
    link = {"covariances": covariances, "estimator": estimator, "receiver": "m-mmse", "snr_db": 0}
    link["se"] = "instantaneous"
    uplink = covsched.evaluate_uplink(channels, GROUPS, pilot_powers=q, data_powers=p, **link)
    g, gains, q, p = channels[0, 0].reshape(4, 8), covariances[0, :, :, 0, 0].ravel(), q.ravel(), p.ravel()
    mates = np.equal.outer([0, 1, 1, 0], [0, 1, 1, 0])
    received = mates @ (q * gains) + 1
    estimates = (np.sqrt(q) * gains / received)[:, None] * (mates @ (np.sqrt(q)[:, None] * g))
    unknown = p @ (gains - q * gains**2 / received) + 1
    combiner = np.linalg.solve((p * estimates.T) @ estimates.conj() + unknown * np.eye(8), estimates[0])
    heard = p * np.abs(g @ combiner.conj()) ** 2
    assert uplink.sinr[0, 0] == pytest.approx(heard[0] / (heard[1:].sum() + np.vdot(combiner, combiner).real))


@pytest.mark.parametrize("estimator", ["ls", "beam-mmse", "mmse"])
def test_a_silent_user_is_as_good_as_absent(estimator):
    channels, covariances, q, _ = network(2)
    q[1, 1], link = 0, {"covariances": covariances, "estimator": estimator, "receiver": "m-mmse"}
    silent, absent = (
        covsched.evaluate_uplink(channels, groups, pilot_powers=q, data_powers=q, **link).se
        for groups in (GROUPS, [GROUPS[0], [[], [0]]])
    )
    assert silent == pytest.approx(absent) and silent[1, 1] == 0


@pytest.mark.parametrize("powers", [1.5, -0.1, np.nan, np.ones(3), "full", [[1], [1, 1]]])
def test_powers_are_shares(powers):
    with pytest.raises(covsched.InputError, match="data_powers"):
        covsched.evaluate_uplink(network(1)[0], GROUPS, data_powers=powers)


@pytest.mark.parametrize(
    ("rule", "shares"),
    [("none", [1, 1, 1, 1]), ("fractional:0.5", [1, 0.5, 0.1, 1]), ("window:10", [1, 1, 0.1, 1])],
)
def test_the_rules(rule, shares):
    assert controlled_powers(rule, np.array([[2.0, 8, 200, 0]]))[0] == pytest.approx(shares)


@pytest.mark.parametrize(
    "rule", ["window", "window:-3", "fractional:2", "fractional:nan", "none:1", "windw:3", 3]
)
def test_a_bad_rule_is_refused(rule):
    with pytest.raises(covsched.InputError, match="power_control"):
        covsched.Radio(power_control=rule)


def test_zero_forcing_gives_no_rate_to_a_user_whose_pilot_is_off():
    channels = covsched.Drop(covsched.Radio(cells=1, users=4, antennas=16)).channels
    pilot_powers = [0, 1, 1, 1]
    uplink = covsched.evaluate_uplink(
        channels, [[[0], [1], [2], [3]]], receiver="zf", se="instantaneous", pilot_powers=pilot_powers
    )
    assert (uplink.se[0] > 0).tolist() == [False, True, True, True]
