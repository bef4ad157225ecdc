"""`joint-min` against `joint` and the simple baselines, by the `uatf` SE of each drop's worst user.

Baseline A has the highest fair SE, and baseline B gives the worst user the most.
"""

import argparse
import warnings

import numpy as np

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.simulate.scheme_result import least_of_each
from experiments.measuring import show
from experiments.studies.everyone import simple_schemes, simulated_networks

LINKS = ("beam-mmse/rzf", "beam-mmse/m-mmse")
DROPS = {"paper": 24, "crowd": 8}
DRAWS = 60


def worst_users(row):
    """The geometric mean over the drops."""
    return np.exp(np.log(least_of_each(row.users)).mean())


def contest(channels, link):
    schemes = [f"{scheme}@{link}" for scheme in ("joint-min", "joint", *simple_schemes(channels))]
    keys = channels.keys | {"se": "uatf", "fading_draws": DRAWS, "drops": DROPS[channels.name]}
    result = covsched.simulate(schemes=schemes, n_groups=1, group_size=1, jobs=-1, **keys)
    assert not result.failed_drops
    ours, joint, *baselines = result.results[: len(schemes)]
    baseline_a = max(baselines, key=lambda row: row.geometric_mean_se)
    baseline_b = max(baselines, key=worst_users)
    gain = mean_and_ci95(
        100 * (ours.geometric_means - baseline_a.geometric_means) / baseline_a.geometric_mean_se
    )
    return (
        *(channels.name, f"`{link}`"),
        *(f"{worst_users(row):.2g}" for row in (baseline_a, baseline_b, joint, ours)),
        f"{worst_users(ours) / max(worst_users(baseline_a), worst_users(joint)):.1f}×",
        plus_minus(*gain, "+", 1),
        f"{100 * (ours.geometric_mean_se / joint.geometric_mean_se - 1):+.1f}",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4051)
    warnings.filterwarnings("ignore", ".*empty signature")
    header = (
        *("Channels", "Link", "Baseline A", "Baseline B", "`joint`", "`joint-min`", "Factor"),
        *("Fair SE over the baseline's, in %", "Over `joint`'s"),
    )
    chosen = [channels for channels in simulated_networks(parser.parse_args().seed) if channels.name in DROPS]
    show("The worst user", header, [contest(channels, link) for channels in chosen for link in LINKS])
