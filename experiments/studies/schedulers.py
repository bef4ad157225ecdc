"""Every scheme on three kinds of channel and three links: the tables and figures of docs/schedulers.md."""

import argparse
from collections import defaultdict
from statistics import median

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import covsched
from covsched._tables import plus_minus
from covsched.harness.scenarios.requests import request_for
from covsched.harness.scenarios.sources import Sources
from covsched.harness.simulate.result import mean_and_ci95
from covsched.report.style import series
from covsched.scheduling.planner import Planner
from covsched.scheduling.schemes import parse_scheme
from experiments.drawing import save
from experiments.measuring import duration, show, timed

SCHEMES = [
    *("aware", "agnostic", "random", "similarity"),
    *("conventional", "smart", "colouring", "least-contamination", "rate", "fair"),
]
LINKS = ["projected/mr", "beam-mmse/rzf", "beam-mmse/m-mmse"]
CHANNELS = {
    "The paper's radio": (
        "paper",
        {"n_groups": 4, "group_size": 5, "signature": "statistical", "drops": 150},
    ),
    "Wide beams": ("wide", {"signature": "statistical", "drops": 60}),
    "3GPP UMa": ("paper", {"channels": "3gpp-uma", "n_groups": 4, "group_size": 4, "drops": 30}),
}
TIMED_DROPS = 8


def times_and_predictions(scenario):
    """On the first drops: each scheme's median time, and the model's sum SE for its schedules."""
    (setting,), sources = scenario.settings, Sources(scenario.settings, scenario.seed)
    seconds, predicted = defaultdict(list), defaultdict(list)
    for index in range(TIMED_DROPS):
        ((drop, _),) = sources.drops(index, {})
        for name in (f"{scheme}@{link}" for link in LINKS for scheme in SCHEMES):
            scheme = parse_scheme(name)
            link = setting.link_for(scheme)
            network = covsched.Network(drop.signatures, drop.cell_sizes, link)
            took, plan = timed(Planner(request_for(scenario, setting, drop)).plan, network, scheme)
            seconds[name].append(took)
            if scheme.scheduler.name in ("aware", "rate"):
                options = {
                    "receiver": link.receiver,
                    "estimator": link.estimator,
                    "masks": drop.signatures.own_masks,
                }
                problem = covsched.RateProblem(
                    network.powers, setting.n_groups, setting.group_size, link.snr_db, **options
                )
                pilots = plan.schedule.pilots(problem.n_users).ravel()
                predicted[name].append(
                    problem.rates(np.flatnonzero(pilots == k) for k in range(setting.n_groups)).sum()
                )
    return {name: median(each) for name, each in seconds.items()}, predicted


def compare(title, scenario, axes):
    result = covsched.simulate(scenario, schemes=[f"{s}@{link}" for link in LINKS for s in SCHEMES], jobs=-1)
    assert not result.failed_drops
    rows = {row.scheme: row for row in result.results}
    with threadpool_limits(1):
        seconds, predicted = times_and_predictions(scenario)
    table, errors = [], []
    for link, ax in zip(LINKS, axes, strict=True):
        for number, scheme in enumerate(SCHEMES):
            row = rows[name := f"{scheme}@{link}"]
            gain = (
                plus_minus(*mean_and_ci95(row.sum_se - rows[f"aware@{link}"].sum_se), "+") if number else ""
            )
            figures = (f"{row.sum_se_mean:.1f}", gain, f"{row.share_served:.0%}", f"{row.user_se_p5:.2g}")
            table.append((f"`{link}`" * (number == 0), f"`{scheme}`", *figures, duration(seconds[name])))
            style = series(number, linestyle="none", markersize=7)
            ax.plot(
                row.user_se_p5,
                row.sum_se_mean,
                label=scheme,
                **style | ({"markerfacecolor": style["color"]} if number > 7 else {}),
            )
            if name in predicted:
                errors.append(f"{np.mean(predicted[name]) / row.sum_se[:TIMED_DROPS].mean() - 1:+.0%}")
        ax.set_title(f"{title}, {link}", size=9)
        ax.set_xlim(left=0)
        ax.locator_params("x", nbins=4)
        ax.ticklabel_format(axis="x", scilimits=(-2, 3), useMathText=True)
        ax.grid(color="0.9")
    header = ("Link", "Scheme", "Mean SE", "Against `aware`", "Served", "5% user SE", "Time")
    show(f"{title}, {result.drops} drops", header, table)
    return title, *(", ".join(errors[start : start + 2]) for start in range(0, len(errors), 2))


def gains_over_the_paper(seed):
    links = ["projected/mr", "projected/rzf", *LINKS[1:]]
    schemes = [f"{scheme}@{link}" for link in links for scheme in ("aware", "rate", "fair")]
    settings = [{"n_groups": 4, "group_size": 5}, {"n_groups": 10, "group_size": 2}]
    result = covsched.simulate(
        {"settings": settings}, schemes=schemes, signature="statistical", drops=100, seed=seed, jobs=-1
    )
    table = []
    for aware, *others in zip(*[iter(result.results)] * 3, strict=True):
        assert all(row.share_served >= aware.share_served for row in others)
        gains = (
            plus_minus(*mean_and_ci95(100 * (row.sum_se - aware.sum_se) / aware.sum_se_mean), "+")
            for row in others
        )
        link = aware.scheme.partition("@")[2]
        table.append((aware.setting, f"`{link}`", *gains, f"{others[1].user_se_p5 / aware.user_se_p5:.1f}×"))
    show("Gains over aware", ("Setting", "Link", "`rate`, %", "`fair`, %", "`fair`'s 5% user SE"), table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=2026)
    seed = parser.parse_args().seed
    gains_over_the_paper(seed)
    figure = Figure(figsize=(10, 9), layout="constrained")
    errors = [
        compare(title, covsched.load_scenario(name, seed=seed, **keys), axes)
        for (title, (name, keys)), axes in zip(CHANNELS.items(), figure.subplots(3, 3), strict=True)
    ]
    show(
        "The model's error in sum SE, for aware and for rate",
        ("Channels", *(f"`{link}`" for link in LINKS)),
        errors,
    )
    figure.supxlabel("5th percentile of a served user's SE (bit/s/Hz)")
    figure.supylabel("Mean network SE (bit/s/Hz)")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
    )
    save(figure, "schedulers")
