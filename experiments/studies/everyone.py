"""`joint` against the best simple baseline, when every user is served."""

import argparse
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import covsched
from covsched.display.tables import plus_minus
from covsched.harness.engine.means import mean_and_ci95
from covsched.report.style import series
from covsched.scheduling.simple_baselines import POWER_RULES, simple_plan
from experiments.datasets import data_file
from experiments.drawing import save, save_table
from experiments.measuring import show

LINKS = ("projected/mr", "beam-mmse/rzf", "beam-mmse/m-mmse")
#: `best-simple` ranks its candidates on few draws, and may choose badly. Each link therefore also gets a
#: fixed baseline: the one of `simple_schemes` with the highest mean fair SE in a run of them all.
FIXED_BASELINES = {
    "paper": ("aware 9 × 3 with window 0", "orthogonal with none", "orthogonal with window 30"),
    "wide": ("orthogonal with window 0", "orthogonal with window 20", "orthogonal with window 30"),
    "crowd": ("aware 20 × 5 with window 0", "aware 10 × 10 with window 0", "aware 20 × 5 with window 10"),
    "3GPP UMa": ("aware 7 × 3 with window 30", "orthogonal with window 40", "orthogonal with window 40"),
}
HEADER = (
    *("Channels", "Link", "Measure", "Drops", "Baseline", "Fair SE of the baseline", "Fair SE of `joint`"),
    *("Gain in %", "Least SE of the baseline", "Least SE of `joint`", "Pilots of `joint`", "Gain in sum SE"),
)


class Channels(NamedTuple):
    name: str
    keys: dict
    users: int  # in a cell
    group_sizes: tuple


class Contest(NamedTuple):
    joint: covsched.SchemeResult
    simple: covsched.SchemeResult

    @property
    def gain(self):
        """Return the gain in the fair SE in percent, with half its paired 95% interval."""
        differences = self.joint.geometric_means - self.simple.geometric_means
        return mean_and_ci95(100 * differences / self.simple.geometric_mean_se)


def simulated_networks(seed):
    rays = {"signature": "statistical", "seed": seed}
    yield Channels("paper", {"scenario": "paper", "drops": 12, **rays}, 25, (2, 3, 5))
    yield Channels("wide", {"scenario": "wide", "drops": 6, **rays}, 30, (2, 3, 5))
    yield Channels("crowd", {"scenario": "crowd", "drops": 4, **rays}, 100, (5, 10))


def stored_network(seed):
    """Return stored 3GPP channels, which hold too few fading draws for `uatf`."""
    keys = {
        "channels": data_file("uma", "uma_drops.npz"),
        "variable": "ula_h",
        "axes": "drop sample station cell user antenna",
        "tx_dbm": 20,
        "noise_dbm": -94,
        "seed": seed,
        "se": "instantaneous",
    }
    return Channels("3GPP UMa", keys, 20, (2, 3, 5))


def simple_scheme(network, n_groups, group_size, *, size, rule):
    """Groups of that size, or pilots of their own for size 1, at the powers of a rule.

    The plan carries the powers, so that all baselines share one simulation of the channels.
    """
    return simple_plan(network, -(-max(network.cell_sizes) // size), size, rule)


def simple_schemes(channels):
    """Register every simple baseline, and return their names."""
    schemes = []
    for size in (1, *channels.group_sizes):
        grouping = "orthogonal" if size == 1 else f"aware {-(-channels.users // size)} × {size}"
        for rule in POWER_RULES:
            schemes.append(f"{grouping} with {rule.replace(':', ' ')}")
            covsched.register(schemes[-1])(partial(simple_scheme, size=size, rule=rule))
    return schemes


def contests(channels):
    """Yield `joint` on each link, with the stronger of `best-simple` and the fixed baseline."""
    simple_schemes(channels)
    fixed = dict(zip(LINKS, FIXED_BASELINES[channels.name], strict=True))
    schemes = [f"{scheme}@{link}" for link in LINKS for scheme in ("joint", fixed[link])]
    result = covsched.simulate(schemes=schemes, n_groups=1, group_size=1, jobs=-1, **channels.keys)
    assert not result.failed_drops
    assert all(row.share_served == 1 for row in result.results)

    rows = {row.scheme: row for row in result.results}
    for link in LINKS:
        baselines = (rows[f"best-simple@{link}"], rows[f"{fixed[link]}@{link}"])
        strongest = max(baselines, key=lambda row: row.geometric_mean_se)
        yield (channels.name, link), Contest(rows[f"joint@{link}"], strongest)


def table_row(name, link, contest):
    joint, simple = contest
    return (
        *(name, f"`{link}`", f"`{joint.se_measure}`", joint.drops),
        simple.scheme.partition("@")[0].removesuffix(" with none"),
        f"{simple.geometric_mean_se:.3g}",
        f"{joint.geometric_mean_se:.3g}",
        plus_minus(*contest.gain, "+", 1),
        f"{simple.least_se:.2g}",
        f"{joint.least_se:.2g}",
        f"{joint.mean_pilots:.0f}",
        f"{joint.sum_se_mean / simple.sum_se_mean - 1:+.0%}",
    )


def draw(found):
    figure = Figure(figsize=(7.2, 3.2), layout="constrained")
    axes = figure.subplots(1, 2, sharey=True)
    shares = np.linspace(0, 1, 201)
    for ax, link in zip(axes, LINKS, strict=False):
        contest = found["paper", link]
        for number, (label, row) in enumerate(
            {"joint": contest.joint, "best simple baseline": contest.simple}.items()
        ):
            se = np.quantile(np.concatenate([users.se for users in row.users]), shares)
            ax.plot(se, shares, label=label, **series(number, marker=None, linewidth=1.8))
        ax.set(title=link, xlabel="A user's uatf SE (bit/s/Hz)", xlim=(0, None), ylim=(0, 1))
        ax.grid(color="0.9")
    axes[0].set_ylabel("Share of users at or below")
    axes[0].legend(loc="lower right", frameon=False)
    save(figure, "everyone")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=4051)
    seed = parser.parse_args().seed
    warnings.filterwarnings("ignore", ".*empty signature")
    found = {}
    for channels in (stored_network(seed), *simulated_networks(seed)):
        found.update(contests(channels))
    rows = [table_row(*key, contest) for key, contest in found.items()]
    show("The fair SE", HEADER, rows)
    save_table("everyone", HEADER, rows)
    draw(found)
