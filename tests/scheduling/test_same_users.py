"""No scheme is handicapped, and no user or oddity of the link goes unmentioned."""

import warnings

import numpy as np
import pytest
from support import SMALL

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
    plan = schedule_from_channels(channels, 2, 1, axes=AXES, scheme=scheme)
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
            result = study(channels=channels, axes="user antenna", n_groups=5, group_size=4)
    assert "lower alpha" in str(result)
    with warnings.catch_warnings(action="error"):  # least squares needs no signature
        plan = schedule_from_channels(channels, 5, 4, axes="user antenna", scheme="conventional")
    assert plan.evaluate().scheduled.all()


def test_an_mmse_receiver_on_the_default_estimator_is_named_and_warned_of():
    with pytest.warns(UserWarning, match='estimator="beam-mmse"'):
        result = simulate(receiver="m-mmse", drops=1, **SMALL)
    assert "ls/m-mmse for conventional; projected/m-mmse for agnostic, aware" in str(result)
    with pytest.warns(UserWarning, match='estimator="beam-mmse"'):
        schedule_from_channels(rayleigh(4, 8), 2, 2, axes="user antenna", receiver="s-mmse")
    with warnings.catch_warnings(action="error"):
        simulate(receiver="m-mmse", estimator=["projected", "beam-mmse"], drops=1, **SMALL)


def test_channels_that_are_zero_or_have_no_phases():
    with pytest.raises(InputError, match="all zero"):
        schedule_from_channels(np.zeros((4, 8), complex), 2, 2, axes="user antenna")
    for magnitudes in (np.abs(rayleigh(4, 8)), np.abs(rayleigh(4, 8)) + 0j):
        with pytest.warns(UserWarning, match="no phases"):
            schedule_from_channels(magnitudes, 2, 2, axes="user antenna")
