from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats
from support import QUICK

import covsched
from covsched.harness.simulate.intervals import interval95

RADIO = {key: value for key, value in QUICK.items() if key not in ("n_groups", "group_size")}


@pytest.fixture(scope="module")
def result():
    return covsched.simulate(schemes=["aware", "random"], seats=6, drops=12, alpha=0.01, **RADIO)


def test_seats_sweep_the_pilots_and_give_connected_curves(result):
    assert [(s.n_groups, s.group_size) for s in result.scenario.settings] == [(1, 6), (2, 3), (3, 2), (6, 1)]
    lines = covsched.plot_sweep(result, "n_groups").axes[0].lines
    assert {line.get_label(): list(line.get_xdata()) for line in lines} == {
        "aware": [1, 2, 3, 6],
        "random": [1, 2, 3, 6],
    }
    assert lines[0].get_markersize() != lines[1].get_markersize()


def test_seats_that_do_not_fit_are_refused_and_a_stored_sweep_opens(tmp_path):
    for keys in ({"n_groups": 3}, {"group_size": 2}):
        with pytest.raises(covsched.InputError, match="seats"):
            covsched.load_scenario(seats=20, **keys)
    stored = covsched.simulate(seats=4, drops=1, out=tmp_path, alpha=0.01, **RADIO)
    assert covsched.load_study(tmp_path).scenario == stored.scenario and "--seats 4" in stored.command


def test_a_sweep_draws_students_interval(result):
    row = result.results[0]
    bars = covsched.plot_sweep(result, "n_groups").axes[0].collections[0].get_segments()
    assert bars[0][:, 1] == pytest.approx(
        stats.t.interval(0.95, 11, row.sum_se.mean(), stats.sem(row.sum_se))
    )
    for figure in (
        "geometric_mean_se",
        "everyone_se_p5",
        "sum_se_p5",
        "user_se_p5",
        "nmse_mean",
        "share_served",
    ):
        low, high = interval95(row, figure)
        if figure in ("sum_se_p5", "everyone_se_p5"):  # twelve drops are too few, and the unserved all have 0
            assert np.isnan([low, high]).all()
            continue
        assert low - 1e-4 <= getattr(row, figure) <= high + 1e-4


@pytest.mark.slow
def test_a_percentiles_interval_covers_the_truth(result):
    rng, covered = np.random.default_rng(0), 0
    for _ in range(300):
        draws = rng.random(400)
        row = replace(result.results[0], drops=400, sum_se=draws, sum_se_p5=np.percentile(draws, 5))
        low, high = interval95(row, "sum_se_p5")
        covered += low <= 0.05 <= high
    assert 0.9 < covered / 300 < 0.99


@pytest.mark.slow
def test_pyplot_knows_the_latest_figures_but_not_a_reports(result, tmp_path):
    figures = [covsched.plot_user_se(result, [0]) for _ in range(25)]
    assert pyplot.gcf() is figures[-1] and len(pyplot.get_fignums()) < 20
    covsched.save_figure(figures[0], tmp_path / "first.png")
    pyplot.close("all")
    covsched.simulate(drops=1, out=tmp_path / "study", alpha=0.01, **QUICK)
    covsched.write_report(tmp_path / "study")
    assert not pyplot.get_fignums()
