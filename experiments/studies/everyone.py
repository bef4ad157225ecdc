"""`joint` against the best simple baseline, with everyone served."""

import argparse
import warnings

import numpy as np
from matplotlib.figure import Figure

import covsched
from covsched._tables import plus_minus
from covsched.harness.simulate.result import mean_and_ci95
from covsched.report.style import series
from experiments.datasets import data_file
from experiments.drawing import save, save_table
from experiments.measuring import show

LINKS = ("projected/mr", "beam-mmse/m-mmse", "beam-mmse/rzf")
RULES = ("none", "fractional:0.5", *(f"window:{db}" for db in (0, 10, 20, 30, 40)))


def networks(seed):
    """Each kind of channel: its keys, the users in a cell, and the group sizes that `aware` tries."""
    rays = {"signature": "statistical", "seed": seed}
    yield "paper", {"scenario": "paper", "drops": 40, **rays}, 25, (2, 3, 5)
    yield "wide", {"scenario": "wide", "drops": 30, **rays}, 30, (2, 3, 5)
    yield "crowd", {"scenario": "crowd", "drops": 8, **rays}, 100, (5, 10)
    stored = {
        "channels": data_file("uma", "uma_drops.npz"),
        "variable": "ula_h",
        "tx_dbm": 20,
        "noise_dbm": -94,
    }
    yield "3GPP UMa", {"axes": "drop sample station cell user antenna", "seed": seed, **stored}, 20, (2, 3, 5)


def measured(keys, users, sizes):
    """For each link and scheme, the results that it may choose from."""
    found = {}

    def run(schemes, size, rules):
        names = [f"{scheme}@{link}" for link in LINKS for scheme in schemes]
        result = covsched.simulate(
            schemes=names, n_groups=-(-users // size), group_size=size, power_control=rules, jobs=-1, **keys
        )
        assert not result.failed_drops
        for row in result.results:
            scheme, link = row.scheme.split("@")
            found.setdefault((link, scheme), []).append((row, rules[row.setting_index]))

    run(["joint"], sizes[0], RULES[:1])
    run(["orthogonal", "aware"], sizes[0], RULES)
    for size in sizes[1:]:
        run(["aware"], size, RULES)
    return found


def fairest(candidates):
    return max(candidates, key=lambda candidate: candidate[0].geometric_mean_se)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2027)
    warnings.filterwarnings("ignore", ".*empty signature")
    figure, rows, gains = Figure(figsize=(7.2, 3.2), layout="constrained"), [], {}
    axes = figure.subplots(1, 2, sharey=True)
    for name, *network in networks(parser.parse_args().seed):
        found = measured(*network)
        for link in LINKS:
            ((joint, _),) = found[link, "joint"]
            plain, _ = fairest([each for each in found[link, "aware"] if each[1] == "none"])
            simple, rule = fairest(found[link, "orthogonal"] + found[link, "aware"])
            which = (
                "`orthogonal`"
                if "orth" in simple.scheme
                else f"`aware` {simple.n_groups} × {simple.group_size}"
            )
            gain = mean_and_ci95(
                100 * (joint.geometric_means - simple.geometric_means) / simple.geometric_mean_se
            )
            gains[name, link] = gain[0]
            rows.append(
                (
                    name,
                    f"`{link}`",
                    f"{plain.geometric_mean_se:.3g}",
                    f"{simple.geometric_mean_se:.3g}",
                    which + f", `{rule}`" * (rule != "none"),
                    f"{joint.geometric_mean_se:.3g}",
                    plus_minus(*gain, "+", 1),
                    f"{joint.mean_pilots:.0f}",
                    f"{joint.sum_se_mean / simple.sum_se_mean - 1:+.0%}",
                )
            )
            if name == "paper" and link in LINKS[:2]:
                ax = axes[LINKS.index(link)]
                for number, (label, row) in enumerate(
                    {"joint": joint, "best simple baseline": simple, "the paper's aware": plain}.items()
                ):
                    se = np.quantile(
                        np.concatenate([users.se for users in row.users]), shares := np.linspace(0, 1, 201)
                    )
                    ax.plot(se, shares, label=label, **series(number, marked=False, linewidth=1.8))
                ax.set(title=link, xlabel="A user's SE (bit/s/Hz)", xlim=(0, np.ceil(se[-8])), ylim=(0, 1))
                ax.grid(color="0.9")
    header = (
        "Channels",
        "Link",
        "`aware`",
        "Best simple",
        "Which",
        "`joint`",
        "Gain in %",
        "Its τ",
        "Its sum SE",
    )
    show("The fair SE", header, rows)
    save_table("everyone", header, rows)
    axes[0].set_ylabel("Share of users at or below")
    axes[0].legend(loc="lower right", frameon=False)
    save(figure, "everyone")
    eight = [gain for (_, link), gain in gains.items() if link in LINKS[:2]]
    print(f"Without RZF, the least gain is {min(eight):.1f}%, and the mean {np.mean(eight):.1f}%.")
    assert min(eight) >= 7 and np.mean(eight) >= 13
