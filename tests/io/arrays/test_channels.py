import numpy as np
import pytest
from scipy.linalg import dft
from support import REFERENCE, needs_reference

import covsched
from covsched import Drop, InputError, Radio, problem_from_channels
from covsched.radio.sources.axes import PRESETS

RNG = np.random.default_rng(0)
CHANNELS = (
    RNG.standard_normal((5, 12, 3)) + 1j * RNG.standard_normal((5, 12, 3))
) * 1e-6  # user antenna tone
DROP = Drop(Radio(cells=3, users=6, antennas=32))


def weights(channels, axes, **options):
    return problem_from_channels(channels, 2, 2, axes=axes, **options).weights.toarray()


def expected(transform):
    powers = np.mean(np.abs(transform @ CHANNELS) ** 2, axis=2)
    return pytest.approx(powers * (powers >= 0.05 * powers.sum(axis=1, keepdims=True)), rel=1e-9, abs=0)


def test_extra_axes_are_averaged_in_power_in_any_order():
    assert weights(CHANNELS, "user antenna subcarrier") == expected(dft(12, scale="sqrtn"))
    assert weights(CHANNELS.T, ["Snapshot", "antenna", "user"]) == expected(dft(12, scale="sqrtn"))


@pytest.mark.parametrize("planar", [None, (3, 4)])
def test_covariances_and_planar_arrays(planar):
    transform = np.kron(*(dft(n, scale="sqrtn") for n in planar or (1, 12)))
    covariances = CHANNELS @ CHANNELS.conj().swapaxes(1, 2) / 3
    assert weights(CHANNELS, "user antenna tone", planar=planar) == expected(transform)
    assert weights(covariances, "user antenna antenna", planar=planar) == expected(transform)


LAYOUTS = {
    "bjornson": CHANNELS.transpose(1, 2, 0)[..., None, None],
    "deepmimo": CHANNELS[:, None],
    "quadriga-downlink": CHANNELS[:, None, :, :, None],
    "quadriga-uplink": CHANNELS[:, :, None, None],
    "sionna-downlink": CHANNELS[None, :, None, None, :, None],
    "sionna-uplink": CHANNELS.swapaxes(0, 1)[None, None, :, :, None, None],
}


@pytest.mark.parametrize("preset", PRESETS)
def test_presets(preset):
    assert weights(LAYOUTS[preset], preset) == expected(dft(12, scale="sqrtn"))


@pytest.mark.parametrize(
    ("channels", "axes", "message"),
    [
        (CHANNELS, None, "name the axes"),
        (CHANNELS, "user antenna", "2 axes"),
        (CHANNELS, "users antenna tone", "if you mean 'user'"),
        (CHANNELS, "user antenna cells", "if you mean 'cell'"),
        (CHANNELS, "user tone time", "'antenna' once"),
        (CHANNELS, "sionna", "which end is the station"),
        (CHANNELS, "user antenna station", "give serving"),
        (CHANNELS, "user antenna cell", "need a 'station' axis"),
        (CHANNELS[:, :3], "user antenna antenna", "not Hermitian"),
        (CHANNELS * np.nan, "user antenna tone", "NaN"),
        (DROP.channels, "station cell user antenna", "--cell"),
    ],
)
def test_nothing_ambiguous_is_guessed(channels, axes, message):
    with pytest.raises(InputError, match=message):
        weights(channels, axes)


@needs_reference
def test_berlins_strongest_beams_point_at_the_users():
    path = REFERENCE / "data" / "channels" / "BERLIN_UMA_LOS.mat"
    strongest = covsched.read_problem(path, 8, 3, axes="antenna user").weights.toarray().argmax(axis=1)
    x, y, _ = covsched.read_array(path, "location")
    error = (strongest - 16 * y / np.hypot(x, y) + 16) % 32 - 16
    assert np.median(np.abs(error)) < 0.5 and np.mean(np.abs(error) < 1.5) > 0.9
