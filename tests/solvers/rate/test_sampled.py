"""The sampled link behind joint-min, against differences and against the simulation."""

import numpy as np
import pytest

import covsched
from covsched import Link
from covsched.solvers.rate import sampled
from covsched.solvers.rate.joint import JointProblem

GROUPS = ((0, 4), (1, 2, 5), (3,))


def link_of(estimator, receiver):
    rng = np.random.default_rng(0)
    powers = rng.uniform(0.3, 1, (2, 2, 3, 6)) * np.where(np.eye(2), 1, 0.2)[..., None, None]
    shares = rng.uniform(0.2, 1, (2, 6))
    keys = {"estimator": estimator, "receiver": receiver, "snr_db": 10}
    problem = JointProblem(powers, 1, 1, objective="fair", **keys).derived(
        group_sizes=(3,) * 3, shares=shares
    )
    return sampled.SampledLink(problem.arrays.model, Link(**keys), GROUPS, 0), powers, shares, keys


@pytest.mark.parametrize(
    "names", [("beam-mmse", "rzf"), ("beam-mmse", "s-mmse"), ("beam-mmse", "m-mmse"), ("ls", "rzf")]
)
def test_its_slopes_and_its_rates(names, monkeypatch):
    monkeypatch.setattr(sampled, "_MOST_DRAWS", 4000)
    link, powers, shares, keys = link_of(*names)
    p = shares[1]
    _, slopes = link.value_and_gradient(p, lambda rates: (np.log(rates).sum(), 1 / rates))
    differences = [
        np.log(link.rates(p + step) / link.rates(p - step)).sum() / 2e-3 for step in 1e-3 * np.eye(6)
    ]
    assert slopes == pytest.approx(differences, abs=2e-3)

    # No beam is a side lobe here, so the draws are independent ones.
    parts = np.random.default_rng(1).standard_normal((2, 4000, *powers.shape))
    beams = (parts[0] + 1j * parts[1]) * np.sqrt(powers / 2)
    schedule = [[[0], [1, 2], []], [[1], [2], [0]]]
    q, p = shares.reshape(2, 2, 3)
    uplink = covsched.evaluate_uplink(
        beams, schedule, array="polarisation:6", pilot_powers=q, data_powers=p, se="uatf", **keys
    )
    assert link.rates(shares[1]) == pytest.approx(uplink.se.ravel(), rel=0.1)


@pytest.mark.slow
def test_joint_min_lifts_the_users_who_share_few_beams():
    keys = {"cells": 2, "users": 20, "antennas": 48, "signature": "statistical", "fading_draws": 60}
    link = {"estimator": "beam-mmse", "receiver": "rzf", "se": "uatf", "n_groups": 1, "group_size": 1}
    result = covsched.simulate(schemes=["joint", "joint-min"], drops=2, **keys, **link)
    joint, ours, _ = result.results
    assert ours.least_se > 2 * joint.least_se and ours.share_served == 1
    assert "least SE" in str(result)
    (line, *_) = covsched.plot_sweep(result, y="least_se").axes[0].lines
    assert list(line.get_ydata()) == [joint.least_se]
