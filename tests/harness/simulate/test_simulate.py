import json

import numpy as np
import pytest
from scipy import stats
from support import QUICK

import covsched
from covsched import InputError, simulate
from covsched.harness.scenarios.requests import method_seed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("n_groups", "group_size", "snr_db", "means"),
    [(10, 2, 0, (144.8, 242.6, 240.8)), (5, 4, 10, (168.4, 253.8, 253.0)), (4, 5, 10, (168.4, 254.6, 254.0))],
)
def test_the_means_of_a_separate_implementation(n_groups, group_size, snr_db, means):
    result = simulate(n_groups=n_groups, group_size=group_size, snr_db=snr_db, drops=250, se="instantaneous")
    assert [row.sum_se_mean for row in result.results] == pytest.approx(means, rel=0.02)


def test_a_scheme_equals_its_steps_done_by_hand():
    row = simulate(
        schemes="aware/exact+exact/leakage", drops=1, snr_db=200, se="instantaneous", **QUICK
    ).results[0]
    drop = covsched.Drop(covsched.Radio(cells=2, users=8, antennas=32, rays=10))
    problems = [covsched.CoverageProblem(drop.signatures.weights(cell, True), 3, 2) for cell in (0, 1)]

    schedule = covsched.Schedule(covsched.solve(p, "exact", seed=method_seed(drop)).groups for p in problems)
    cut = covsched.solve(covsched.interference_graph(drop.signatures, schedule, "leakage"), "exact")
    uplink = covsched.evaluate_uplink(
        drop.channels,
        schedule.with_pilots(cut.groups),
        drop.signatures.own_masks,
        snr_db=200,
        se="instantaneous",
    )
    served = uplink.scheduled
    assert (row.sum_se_mean, row.nmse_mean) == pytest.approx((uplink.sum_se, uplink.nmse[served].mean()))
    assert row.user_se_p5 == pytest.approx(np.percentile(uplink.se[served], 5), rel=1e-3)
    assert (row.share_served, row.share_proven, row.sum_se_ci95) == (served.mean(), 1, None)
    assert sum(row.impairments.values()) == pytest.approx(1)


def test_schemes_see_the_same_drops_whatever_else_runs():
    alone = simulate(schemes=["aware"], drops=8, **QUICK).results[0]
    result = simulate(schemes=["random", "aware", "aware/gmc", "conventional+matching"], drops=8, **QUICK)
    random, aware, _, _ = result.results
    assert np.array_equal(alone.sum_se, aware.sum_se)
    paired = {(d.scheme, d.baseline): d for d in result.differences}
    assert (paired["aware/gmc", "aware"].mean, paired["aware/gmc", "aware"].ci95) == (0, 0)
    gain = paired["aware", "random"]
    interval = stats.ttest_rel(aware.sum_se, random.sum_se).confidence_interval()
    assert (gain.mean - gain.ci95, gain.mean + gain.ci95) == pytest.approx(tuple(interval))


def test_use_and_then_forget_is_lower_than_the_instantaneous_se():
    instantaneous, uatf = simulate(
        schemes="conventional", se=["instantaneous", "uatf"], drops=5, **QUICK | {"fading_draws": 30}
    ).results
    assert 0 < uatf.sum_se_mean < instantaneous.sum_se_mean


@pytest.mark.filterwarnings("error", "ignore:.*empty signature")
def test_empty_signatures_and_extreme_snrs_give_strict_json():
    schemes = ["conventional", "random", "agnostic+matching/leakage", "aware/exact"]
    result = simulate(schemes=schemes, alpha=[0.05, 1], snr_db=[-500, 500], drops=2, **QUICK | {"users": 2})
    assert not result.failed_drops and json.dumps(result.to_json(), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_groups": 16, "group_size": 8}, r"'conventional': the pilot length \(128\)"),
        ({"disjoint": False}, "one pilot"),
        ({"schemes": "awre"}, "did you mean 'aware'"),
        ({"schemes": "aware/matching"}, "solves cut problems"),
        ({"schemes": "aware+greedy/cordal"}, "unknown weighting"),
        ({"schemes": "random/exact"}, "only agnostic and aware"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_input_is_refused_before_any_drop(options, message):
    with pytest.raises(InputError, match=message):
        simulate(drops=10**9, **options)


def test_one_run_compares_links_as_separate_runs_do():
    schemes = ["conventional@beam-mmse/m-mmse", "aware@rzf", "aware+matching@ls"]
    together = simulate(schemes=schemes, drops=3, **QUICK).results
    links = [{"estimator": "beam-mmse", "receiver": "m-mmse"}, {"receiver": "rzf"}, {"estimator": "ls"}]
    for row, link in zip(together, links, strict=True):
        (alone,) = simulate(schemes=row.scheme.partition("@")[0], drops=3, **QUICK | link).results
        assert np.array_equal(row.sum_se, alone.sum_se)


@pytest.mark.slow
def test_the_ray_models_covariances_are_those_of_its_draws():
    drop = covsched.Drop(covsched.Radio(cells=1, users=2, antennas=8, rays=20, spread_deg=20))
    beams = drop.beams(range(1, 4001))[:, 0, 0]
    measured = np.einsum("dum,dun->umn", beams, beams.conj()) / len(beams)
    exact = drop.covariances(0, np.array([0, 0]), np.array([0, 1]))
    assert (np.abs(measured - exact).max(axis=(1, 2)) < 0.06 * np.abs(exact).max(axis=(1, 2))).all()
    assert np.einsum("umm->um", exact).real == pytest.approx(drop.mean_powers[0, 0])


def test_a_swept_key_overwrites_no_figure_of_the_same_name():
    radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
    result = simulate(radio, schemes="orthogonal", se=["uatf", "instantaneous"], drops=1)
    rows = result.to_rows("users")
    assert {row["over_se"] for row in rows} == {"uatf", "instantaneous"}
    assert sum(row["se"] for row in rows) == pytest.approx(sum(r.sum_se_mean for r in result.results), 1e-4)
