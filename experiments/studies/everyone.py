"""`joint` against the best simple baseline, with everyone served, by an achievable SE and the instantaneous one."""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import covsched
from covsched._tables import plus_minus
from covsched.harness.simulate.intervals import mean_and_ci95
from covsched.report.style import series
from experiments.datasets import data_file
from experiments.drawing import save, save_table
from experiments.measuring import show

LINKS = ("projected/mr", "beam-mmse/m-mmse", "beam-mmse/rzf")
RULES = ("none", "fractional:0.5", *(f"window:{db}" for db in (0, 10, 20, 30, 40)))
#: The least gains in percent under uatf with projected/mr.
TARGETS = {"paper": 7, "wide": 11, "crowd": 13}
HEADER = (
    *("Channels", "Link", "Measure", "Best simple", "Which", "`joint`", "Gain in %"),
    *("Least SE, baseline", "Least SE, `joint`", "Its τ", "Its sum SE"),
)


class Channels(NamedTuple):
    name: str
    keys: dict
    users: int
    group_sizes: tuple


class Contest(NamedTuple):
    joint: covsched.SchemeResult
    simple: covsched.SchemeResult
    rule: str

    @property
    def gain(self):
        """In percent, with half its paired 95% interval."""
        differences = self.joint.geometric_means - self.simple.geometric_means
        return mean_and_ci95(100 * differences / self.simple.geometric_mean_se)


def networks(seed):
    rays = {"signature": "statistical", "seed": seed, "se": ["uatf", "instantaneous"], "fading_draws": 80}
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
    }
    yield Channels("3GPP UMa", stored, 20, (2, 3, 5))  # they have too few draws for uatf


def aware_for_all(network, n_groups, group_size):
    """The paper's `aware`. Whoever it leaves out takes the free seat with the least power on its beams."""
    cells = []
    for cell in range(len(network.cell_sizes)):
        weights = network.signatures.weights(cell, aware=True)
        problem = covsched.CoverageProblem(weights, n_groups, group_size)
        groups = [list(group) for group in covsched.solve(problem, "gmc").groups]
        powers = network.powers[cell, cell]
        for user in sorted(set(range(len(weights))).difference(*groups)):
            open_groups = [group for group in groups if len(group) < group_size]
            min(open_groups, key=lambda group: powers[group].sum(axis=0) @ powers[user]).append(user)
        cells.append(groups)
    return cells


def contests(channels, links):
    """For each link and measure: `joint`, and the baseline that is fairest in hindsight."""
    covsched.register("aware-for-all")(aware_for_all)

    def run(schemes, size, rules):
        result = covsched.simulate(
            schemes=[f"{scheme}@{link}" for link in links for scheme in schemes],
            n_groups=-(-channels.users // size),
            group_size=size,
            power_control=rules,
            jobs=-1,
            **channels.keys,
        )
        assert not result.failed_drops
        settings = result.scenario.settings
        return [(row, settings[row.setting_index].radio.power_control) for row in result.results]

    first, *other_sizes = channels.group_sizes
    baselines = run(["orthogonal", "aware-for-all"], first, RULES)
    for size in other_sizes:
        baselines += run(["aware-for-all"], size, RULES)

    def terms(row):
        return f"{row.estimator}/{row.receiver}", row.se_measure

    for joint, _ in run(["joint"], first, RULES[:1]):
        rivals = [(row, rule) for row, rule in baselines if terms(row) == terms(joint)]
        simple, rule = max(rivals, key=lambda rival: rival[0].geometric_mean_se)
        assert simple.share_served == 1
        yield (channels.name, *terms(joint)), Contest(joint, simple, rule)


def table_row(name, link, measure, contest):
    joint, simple, rule = contest
    which = "`orthogonal`" if "orthogonal" in simple.scheme else f"`aware` {simple.n_groups} × {simple.group_size}"
    return (
        *(name, f"`{link}`", f"`{measure}`"),
        f"{simple.geometric_mean_se:.3g}",
        which if rule == "none" else f"{which}, `{rule}`",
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
        for number, (label, row) in enumerate({"joint": contest.joint, "best simple baseline": contest.simple}.items()):
            se = np.quantile(np.concatenate([users.se for users in row.users]), shares)
            ax.plot(se, shares, label=label, **series(number, marked=False, linewidth=1.8))
        ax.set(title=link, xlabel="A user's uatf SE (bit/s/Hz)", xlim=(0, None), ylim=(0, 1))
        ax.grid(color="0.9")
    axes[0].set_ylabel("Share of users at or below")
    axes[0].legend(loc="lower right", frameon=False)
    save(figure, "everyone")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2027)
    parser.add_argument("--mr-only", action="store_true", help="a quick run, which saves nothing")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", ".*empty signature")
    found = {}
    for channels in networks(arguments.seed):
        found.update(contests(channels, LINKS[:1] if arguments.mr_only else LINKS))
    rows = [table_row(*key, contest) for key, contest in found.items()]
    show("The fair SE", HEADER, rows)
    if not arguments.mr_only:
        save_table("everyone", HEADER, rows)
        draw(found)
    for name, target in TARGETS.items():
        contest = found[name, "projected/mr", "uatf"]
        assert contest.gain[0] >= target, f"{name} gains less than {target}%"
        assert contest.joint.least_se >= contest.simple.least_se, f"{name}'s worst user loses"
