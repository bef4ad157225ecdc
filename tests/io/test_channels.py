import numpy as np
import pytest
from scipy.linalg import dft
from support import REFERENCE, close, needs_reference

import covsched
from covsched import Drop, InputError, Radio, problem_from_channels, schedule_from_channels
from covsched.io.axes import PRESETS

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


def test_a_network_in_one_call_equals_the_simulations_own_steps():
    options = {"method": "gmc", "cut_method": "exact", "mean_power": 32 * DROP.gains}
    plan = schedule_from_channels(DROP.channels, 2, 2, axes="station cell user antenna", **options)
    problems = [covsched.CoverageProblem(DROP.signatures.weights(cell, True), 2, 2) for cell in range(3)]
    solutions = [covsched.solve(problem, "gmc") for problem in problems]
    schedule = covsched.Schedule(solution.groups for solution in solutions)
    cut = covsched.solve(covsched.interference_graph(DROP.signatures, schedule, "leakage"), "exact")
    assert plan.value == close(sum(solution.value for solution in solutions))
    assert plan.schedule == schedule.with_pilots(cut.groups)


def test_serving_splits_one_user_axis_into_uneven_cells():
    flat, serving = DROP.channels.reshape(3, 18, 32)[:, 2:], np.repeat(range(3), 6)[2:]
    plan = schedule_from_channels(flat, 2, 9, axes="station user antenna", serving=serving)
    assert [sorted(sum(cell, ())) for cell in plan.schedule.groups] == [
        [*range(4)],
        [*range(4, 10)],
        [*range(10, 16)],
    ]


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
