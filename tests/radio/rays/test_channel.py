import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import dft, toeplitz

from covsched import Drop, InputError, Radio
from covsched.radio.rays.channel import correlation, draw_rays, sum_rays
from covsched.radio.rays.layout import station_positions


def steering(angle, antennas):
    return np.exp(1j * np.pi * np.multiply.outer(np.sin(angle), np.arange(antennas)))


def covariance(angle, gain, spread, antennas):
    column = quad_vec(lambda theta: steering(theta, antennas), angle - spread, angle + spread)[0]
    return toeplitz(column * gain / (2 * spread))


@pytest.mark.parametrize(("rays", "antennas"), [(100, 128), (1, 1), (17, 1024)])
def test_the_kernel_equals_equation_one(rays, antennas):
    rng = np.random.default_rng(0)
    angles, amplitudes = draw_rays(rng.uniform(-4, 4, 20), np.ones(20), 0.3, rays, rng)
    direct = (steering(angles, antennas) * amplitudes[..., None]).sum(axis=1)
    assert np.abs(sum_rays(angles, amplitudes, antennas) - direct).max() < 1e-10


def test_the_sample_covariance_matches_the_theoretical_one():
    draws, spread = 20_000, np.radians(4)
    rays = draw_rays(np.full(draws, 0.5), np.full(draws, 3.0), spread, 100, np.random.default_rng(0))
    channels = sum_rays(*rays, 32)
    sample = channels.T @ channels.conj() / draws
    assert np.abs(sample - covariance(0.5, 3.0, spread, 32)).max() < 4 * 3.0 / np.sqrt(draws)


@pytest.mark.parametrize("spread_deg", [4, 15, 180])
def test_the_quadrature_matches_adaptive_integration(spread_deg):
    spread = np.radians(spread_deg)
    column = correlation(np.array([0.1]), np.array([2.0]), spread, 128)[0]
    assert column == pytest.approx(covariance(0.1, 2.0, spread, 128)[:, 0], abs=1e-7)


def test_the_three_signature_modes_follow_equation_three():
    drops = {
        mode: Drop(Radio(cells=2, users=4, antennas=32, signature=mode))
        for mode in ("instantaneous", "preamble", "statistical")
    }
    beams = dft(32, scale="sqrtn").conj()
    now, earlier, statistical = drops.values()
    assert now.signatures.powers == pytest.approx(np.abs(now.channels.conj() @ beams) ** 2)
    assert np.array_equal(earlier.channels, now.channels)
    assert not np.allclose(earlier.signatures.powers, now.signatures.powers)
    link = covariance(now.mean_angles[1, 0, 2], now.gains[1, 0, 2], np.radians(4), 32)
    assert statistical.signatures.powers[1, 0, 2] == pytest.approx(
        np.diag(beams.conj().T @ link @ beams).real
    )
    for drop in drops.values():
        shares = drop.signatures.powers / (32 * drop.gains[..., None])
        assert np.array_equal(drop.signatures.masks, shares >= 0.05)


@pytest.mark.parametrize(("cells", "neighbouring_pairs"), [(1, 0), (3, 3), (4, 5), (7, 12), (19, 42)])
def test_cells_tile_the_plane(cells, neighbouring_pairs):
    centres = station_positions(cells, 500)
    distances = np.abs(centres[:, None] - centres)[np.triu_indices(cells, 1)]
    assert (distances > 865).all() and np.isclose(distances, 500 * 3**0.5).sum() == neighbouring_pairs


@pytest.mark.slow
def test_users_are_uniform_over_their_own_hexagon():
    drop = Drop(Radio(cells=7, users=3000, antennas=1, rays=1))
    distance = np.abs(drop.positions - drop.stations[:, None, None])
    own = np.einsum("bbu->bu", distance)
    assert np.array_equal(distance.min(axis=0), own) and own.min() >= 35 and own.max() <= 500
    share_within_300_m = np.pi * (300**2 - 35**2) / (1.5 * 3**0.5 * 500**2 - np.pi * 35**2)
    assert np.mean(own < 300) == pytest.approx(share_within_300_m, abs=0.012)
    assert drop.gains == pytest.approx((distance / 500) ** -3.5)


def test_sectors_power_control_and_random_angles():
    drop = Drop(Radio(sector_deg=1, power_control="inversion", angle_model="random"))
    assert np.abs(np.einsum("bbu->bu", drop.mean_angles)).max() <= np.radians(1)
    assert np.einsum("bbu->bu", drop.gains) == pytest.approx(1)
    assert np.ptp(drop.mean_angles[0, 1]) > 3


def test_a_drop_depends_on_its_seed_and_index_alone():
    first, again, other = (Drop(Radio(users=2), 5, index).channels for index in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other)


@pytest.mark.parametrize(
    "setting", [{"cells": 0}, {"alpha": 2}, {"signature": "x"}, {"min_distance_m": 450}, {"users": 10**9}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Radio(**setting)


def test_beams_are_the_transforms_of_the_fading_draws():
    drop = Drop(Radio(cells=2, users=3, antennas=15))
    for draws in ([0], [1, 2]):
        assert np.allclose(drop.beams(draws), np.fft.fft([drop.fading(d) for d in draws], norm="ortho"))
