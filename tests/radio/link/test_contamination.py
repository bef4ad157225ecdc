"""The link with no contamination, and the ceiling that it gives."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, QUICK_FLAGS

import covsched
from covsched.cli.main import main
from covsched.settings.link import ESTIMATORS, RECEIVERS


def fading(draws, cells=2, users=3, antennas=8):
    rng = np.random.default_rng(0)
    powers = rng.random((cells, cells, users, antennas)) ** 2
    return rng.standard_normal((draws, *powers.shape, 2)) @ [1, 1j] * np.sqrt(powers)


@pytest.mark.parametrize("receiver", RECEIVERS)
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_it_is_a_pilot_for_everyone_charged_as_the_schedule(estimator, receiver):
    channels = fading(24)
    masks = np.random.default_rng(1).random(channels.shape[1:]) < 0.7
    link = {"estimator": estimator, "receiver": receiver, "coherence": 20}
    clean = covsched.evaluate_uplink(
        channels, [[[0, 1], [2]], [[0], [1, 2]]], masks, contamination=False, **link
    )
    apart = [[[0], [2], [1], [], [], []], [[], [], [], [0], [1], [2]]]
    expected = covsched.evaluate_uplink(channels, apart, masks, **link)
    assert clean.se == pytest.approx(expected.se * 18 / 14)
    assert not clean.intra_cell.any() and not clean.inter_cell.any()


def test_a_pilot_still_gains_the_schedules_length_and_only_noise_spoils_it(set_pilot_noise):
    channels = fading(2000, cells=1)
    keys = {"estimator": "ls", "contamination": False}
    gaining = covsched.evaluate_uplink(channels, [[[0, 1], [2]]], pilot_gain=True, **keys)
    plain = covsched.evaluate_uplink(channels, [[[0, 1], [2]]], **keys)
    assert gaining.nmse == pytest.approx(plain.nmse / 2)
    set_pilot_noise(np.zeros(8))
    assert covsched.evaluate_uplink(channels, [[[0, 1], [2]]], **keys).nmse.max() < 1e-20


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ls", "projected"])
def test_no_assignment_beats_the_ceiling_for_any_user(estimator):
    channels = fading(4000, users=2)
    masks = np.random.default_rng(1).random((2, 2, 8)) < 0.7
    link = {"estimator": estimator, "se": "uatf"}
    ceiling = covsched.evaluate_uplink(channels, [[[0], [1]]] * 2, masks, contamination=False, **link).se
    for pilots in np.reshape(list(itertools.product(range(2), repeat=4)), (-1, 2, 2)):
        schedule = [[np.flatnonzero(cell == pilot) for pilot in range(2)] for cell in pilots]
        assert np.all(covsched.evaluate_uplink(channels, schedule, masks, **link).se < 1.02 * ceiling)


@pytest.mark.slow
def test_the_share_is_that_of_a_second_run_and_changes_no_other_figure():
    keys = {
        "schemes": ["aware", "conventional", "joint"],
        "drops": 3,
        **QUICK,
    }
    covsched.simulate(ceiling=True, out="study", **keys)
    result = covsched.load_study("study")
    swept = covsched.simulate(contamination=[True, False], **keys).results
    for row, plain, clean in zip(result.results[:3], swept[:3], swept[4:7], strict=True):
        assert row.sum_se_mean == pytest.approx(plain.sum_se_mean, rel=1e-12)
        assert row.fair_se_share == pytest.approx(plain.geometric_mean_se / clean.geometric_mean_se, rel=1e-4)
        assert row.sum_se_share == pytest.approx(plain.sum_se_mean / clean.sum_se_mean)
        assert row.uncontaminated_role == "ceiling" and 0 < row.fair_se_share_ci95 < 0.5
    assert result.to_frame().fair_se_share.tolist() == [row.fair_se_share for row in result.results]
    with pytest.raises(covsched.InputError, match="ceiling differs"):
        covsched.simulate(out="study", **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "role"),
    [
        (["--se=uatf"], "ceiling"),
        (["--se=instantaneous"], "reference"),
        (["--se=uatf", "--receiver=rzf"], "reference"),
        (["--se=uatf", "--estimator=beam-mmse"], "reference"),
    ],
)
def test_only_a_proven_bound_is_called_a_ceiling(capsys, flags, role):
    assert main(["simulate", *QUICK_FLAGS, *flags, "--ceiling", "--drops=2", "--out=study"]) == 0
    other = "reference" if role == "ceiling" else "ceiling"
    page = Path("study/report.html").read_text("utf-8").partition("<h2>Reproduce")[0]
    for text in (capsys.readouterr().out, page):
        assert f"A {role} is" in text and f"A {other} is" not in text and f" {other} " not in text
