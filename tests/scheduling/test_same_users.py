"""No scheme is handicapped, and no user or oddity of the link goes unmentioned."""

import warnings
from functools import partial

import numpy as np
import pytest
from support import QUICK

import covsched
from covsched import InputError, schedule_from_channels, simulate
from covsched.scheduling.schedulers import BUILT_IN_SCHEDULERS

AXES = "station cell user antenna"


def rayleigh(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", BUILT_IN_SCHEDULERS)
@pytest.mark.parametrize("blocked", [[0, 2, 3, 5], list(range(6))])
def test_no_scheme_seats_a_blocked_user(scheme, blocked):
    channels = covsched.Drop(covsched.Radio(cells=2, users=6, antennas=32)).channels.copy()
    channels[:, 0, blocked] = 0
    sizes = () if BUILT_IN_SCHEDULERS[scheme].serves_everyone else (2, 1)
    plan = schedule_from_channels(channels, *sizes, axes=AXES, scheme=scheme)
    assert {user for group in plan.schedule.groups[0] for user in group} == set(range(6)) - set(blocked)


def test_users_without_a_signature_are_counted_aloud():
    channels = rayleigh(20, 128)
    powers = np.abs(np.fft.fft(channels)) ** 2
    lacking = (powers.max(axis=1) < 0.05 * powers.sum(axis=1)).sum()
    said = f"{lacking} of the 20 users .* lower alpha"
    for call in (schedule_from_channels, covsched.problem_from_channels):
        with pytest.warns(UserWarning, match=said):
            call(channels, 5, 4, axes="user antenna")
    for study in (covsched.verify, simulate):
        with pytest.warns(UserWarning, match=said):
            result = study(
                channels=channels, axes="user antenna", n_groups=5, group_size=4, se="instantaneous"
            )
    assert "lower alpha" in str(result)
    with warnings.catch_warnings(action="error"):  # least squares needs no signature
        plan = schedule_from_channels(channels, 5, 4, axes="user antenna", scheme="conventional")
    assert plan.evaluate(se="instantaneous").scheduled.all()


def test_a_threshold_that_leaves_nobody_a_signature_is_refused():
    with pytest.raises(InputError, match=r"4 of the 4 users .* lower alpha"):
        covsched.problem_from_channels(rayleigh(4, 8), 2, 2, axes="user antenna", alpha=0.99)


def test_an_mmse_receiver_gets_an_estimator_that_reports_its_errors():
    rows = simulate(receiver="m-mmse", estimator=["auto", "beam-mmse", "paper"], drops=1, **QUICK).results
    assert [row.sum_se_mean for row in rows[:3]] == [row.sum_se_mean for row in rows[3:6]]
    assert [row.estimator for row in rows[6:]] == ["ls", "projected", "projected"]

    channels = rayleigh(6, 4, 8)
    for asked, used in ((None, "beam-mmse"), ("ls", "ls")):
        plan = schedule_from_channels(channels, 2, 2, axes="sample user antenna", estimator=asked)
        by_hand = partial(covsched.evaluate_uplink, channels[:, None, None], plan.schedule, receiver="s-mmse")
        expected = by_hand(estimator=used).sum_se
        assert plan.evaluate(receiver="s-mmse").sum_se == expected == by_hand(estimator=asked).sum_se


def test_sizes_are_refused_where_the_scheme_chooses_them():
    with pytest.raises(InputError, match="leave out n_groups and group_size"):
        schedule_from_channels(rayleigh(4, 8), 2, 2, axes="user antenna", scheme="orthogonal")


def test_drops_are_not_averaged():
    with pytest.raises(InputError, match="call that axis 'sample'"):
        schedule_from_channels(rayleigh(3, 4, 8), 2, 2, axes="drop user antenna")


def test_channels_that_are_zero_or_have_no_phases():
    with pytest.raises(InputError, match="all zero"):
        schedule_from_channels(np.zeros((4, 8), complex), 2, 2, axes="user antenna")
    for magnitudes in (np.abs(rayleigh(4, 8)), np.abs(rayleigh(4, 8)) + 0j):
        with pytest.raises(InputError, match="no phases"):
            schedule_from_channels(magnitudes, 2, 2, axes="user antenna")
        assert schedule_from_channels(1j * magnitudes, 2, 2, axes="user antenna").total_coverage > 0
