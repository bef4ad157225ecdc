"""`joint` against the best simple baseline, with everyone served, under `uatf` and `instantaneous`."""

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

LINKS = ("projected/mr", "beam-mmse/m-mmse", "beam-mmse/rzf")
#: A weak user's uatf SE is very noisy on few draws. MR is cheap enough for many.
DRAWS = {LINKS[:1]: 400, LINKS[1:]: 50}
#: The least gains in percent under uatf with projected/mr.
TARGETS = {"paper": 7, "wide": 11, "crowd": 13}
HEADER = (
    *("Channels", "Link", "Measure", "Best simple", "Which", "`joint`", "Gain in %"),
    *("Least SE, baseline", "Least SE, `joint`", "Its τ", "Its sum SE"),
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
        """In percent, with half its paired 95% interval."""
        differences = self.joint.geometric_means - self.simple.geometric_means
        return mean_and_ci95(100 * differences / self.simple.geometric_mean_se)


def networks(seed):
    rays = {"signature": "statistical", "seed": seed, "se": ["uatf", "instantaneous"]}
    yield Channels("paper", {"scenario": "paper", "drops": 20, **rays}, 25, (2, 3, 5))
    yield Channels("wide", {"scenario": "wide", "drops": 20, **rays}, 30, (2, 3, 5))
    yield Channels("crowd", {"scenario": "crowd", "drops": 6, **rays}, 100, (5, 10))
    stored = {
        "channels": data_file("uma", "uma_drops.npz"),
        "variable": "ula_h",
        "axes": "drop sample station cell user antenna",
        "tx_dbm": 20,
        "noise_dbm": -94,
        "seed": seed,
        "se": "instantaneous",
    }
    yield Channels("3GPP UMa", stored, 20, (2, 3, 5))  # they have too few draws for uatf


def simple_scheme(network, n_groups, group_size, *, size, rule):
    """Groups of that size, or pilots of their own for size 1, at the powers of a rule.

    The plan carries the powers, so that all baselines share one simulation of the channels.
    """
    return simple_plan(network, -(-max(network.cell_sizes) // size), size, rule)


def simple_schemes(channels):
    """Registers every simple baseline, and returns their names."""
    schemes = []
    for size in (1, *channels.group_sizes):
        grouping = "orthogonal" if size == 1 else f"aware {-(-channels.users // size)} × {size}"
        for rule in POWER_RULES:
            schemes.append(f"{grouping} with {rule.replace(':', ' ')}")
            covsched.register(schemes[-1])(partial(simple_scheme, size=size, rule=rule))
    return schemes


def contests(channels, links, draws):
    """For each link and measure: `joint`, and the baseline that is fairest in hindsight."""
    schemes = ["joint", *simple_schemes(channels)]
    keys = channels.keys | ({"fading_draws": draws} if "scenario" in channels.keys else {})
    on_links = [f"{scheme}@{link}" for link in links for scheme in schemes]
    result = covsched.simulate(schemes=on_links, n_groups=1, group_size=1, jobs=-1, **keys)
    assert not result.failed_drops

    by_terms = {}
    for row in (row for row in result.results if row.scheme in on_links):
        assert row.share_served == 1
        by_terms.setdefault((f"{row.estimator}/{row.receiver}", row.se_measure), []).append(row)
    for terms, (joint, *baselines) in by_terms.items():
        yield (channels.name, *terms), Contest(joint, max(baselines, key=lambda row: row.geometric_mean_se))


def table_row(name, link, measure, contest):
    joint, simple = contest
    return (
        *(name, f"`{link}`", f"`{measure}`"),
        f"{simple.geometric_mean_se:.3g}",
        simple.scheme.partition("@")[0].removesuffix(" with none"),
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
        contest = found["paper", link, "uatf"]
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
    parser.add_argument("--mr-only", action="store_true", help="a shorter run, which saves nothing")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*empty signature")
    found = {}
    for channels in networks(arguments.seed):
        for links, draws in list(DRAWS.items())[: 1 if arguments.mr_only else None]:
            found.update(contests(channels, links, draws))
    rows = [table_row(*key, contest) for key, contest in found.items()]
    show("The fair SE", HEADER, rows)
    if not arguments.mr_only:
        save_table("everyone", HEADER, rows)
        draw(found)
    for name, target in TARGETS.items():
        contest = found[name, "projected/mr", "uatf"]
        assert contest.gain[0] >= target, f"{name} gains less than {target}%"
        assert contest.joint.least_se >= contest.simple.least_se, f"{name}'s worst user loses"
